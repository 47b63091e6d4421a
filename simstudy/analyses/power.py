"""The options `power` and `size_at`, whose rows take the results of several designs.

An analysis yields each replication's result with its aim. The engine makes the rows at the end.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from simstudy.analyses.base import Measure, check_known
from simstudy.config.validation import Schema
from simstudy.errors import InputError, first_few
from simstudy.experiment.cases import Block, Cases
from simstudy.experiment.grid import Experiment
from simstudy.experiment.rows import level_text
from simstudy.experiment.statistic import Statistic, Statistics
from simstudy.inference.summaries import Summary
from simstudy.language.names import Level
from simstudy.numerics.arrays import Mask

N_NEEDED = "n_needed"
SIZE_ADJUSTED = "size_adjusted"
EITHER = "_either"
"""Ends the statistic of a row that counts the rejections in favour of both forecasters."""
_DECISIONS_KEPT = 2000
"""They only show how the rates at different sizes are correlated."""


class TargetPower(NamedTuple):
    """The aim of decisions: the n from which their share stays at `power`."""

    power: float
    share: str
    test: str
    """`share` and `test` are the labels of the share's rows."""


class NominalLevel(NamedTuple):
    """The aim of a pair's evidence: its rates, with the critical values of the setting `null`."""

    level: float
    is_one_sided: bool
    null: tuple[tuple[str, Level], ...]
    signs: tuple[int, ...]
    """A row for each: −1 for the first forecaster, 1 for the second, and 0 for either."""
    has_p_values: bool = True
    """Whether the evidence comes from p-values, and so tells the test's own size."""


@dataclass(frozen=True)
class Replicates(Summary):
    """Its `fields` are one value for each point and replication."""

    aim: TargetPower | NominalLevel


class PowerOption(Schema):
    power: Annotated[float, Field(gt=0, lt=1)] | None = None
    """Add rows `n_needed`: the n from which a share stays at or above this."""

    def check_power(self, cases: Cases) -> None:
        if self.power is None:
            return
        require_replications(cases, "power")
        axes = cases.experiment.size_axes
        sizes = cases.experiment.memo.recall(
            "sizes", lambda: {each.size_at(p) for each in cases.designs for p in each.points}
        )
        if len(sizes) < 2:
            raise InputError(
                "power: it needs at least two sample sizes. Sweep them, as in "
                "'sweep: {n: [50, 100, 200, 400]}'."
            )
        if len(axes) > 1:
            raise InputError(
                f"power: n depends on the axes {' and '.join(axes)}, so there is no one curve of "
                "power against n. Sweep n itself."
            )

    def with_target(self, share: Statistic) -> Statistic:
        """A share, whose figures show the target."""
        return replace(share, power=self.power)

    def of_sizes_needed(self, ending: str = "") -> Statistics:
        """How the rows are shown."""
        if self.power is None:
            return {}
        statistic = Statistic(
            "Sample size needed",
            "Sample sizes needed",
            bounds=(0, math.inf),
            pair="In favour of {} or {}" if ending else "In favour of {} over {}",
            pair_of_two="In favour of either" if ending else "In favour of {}",
            power=self.power,
            is_of_all_sizes=True,
        )
        return {N_NEEDED + ending: statistic}

    def sizes_needed(
        self, block: Block, share: Measure, hits: Mask, ending: str = "", test: str = ""
    ) -> Iterator[Measure]:
        """What the rows need of a share. `hits` has its decisions, by point and replication."""
        wanted = _DECISIONS_KEPT - block.first_replication
        if self.power is not None and wanted > 0:
            aim = TargetPower(self.power, share.statistic, share.test)
            decisions = Replicates("replicates", hits[..., :wanted].astype(float), aim)
            name, label = N_NEEDED + ending, test or share.test
            yield replace(share, statistic=name, summary=decisions, test=label)


def require_replications(cases: Cases, option: str) -> None:
    if not cases.can_replicate:
        raise InputError(
            f"{option}: a table is one sample, and this needs a simulation. Remove it."
        )


def null_setting(size_at: Mapping[str, Any], experiment: Experiment) -> dict[str, Level]:
    """The levels of the grid that the option names."""
    axes = experiment.names.axes
    try:
        check_known("size_at", size_at, axes)
    except InputError as error:
        raise InputError(f"{error} It takes axes of the sweep, each with one level.") from None
    found = {}
    for axis, wanted in size_at.items():
        levels = axes[axis].levels
        if isinstance(wanted, list | dict):
            raise InputError(f"size_at.{axis}: give one level, as in '{axis}: {levels[0]}'.")
        if not (matches := _matching(levels, wanted)):
            raise InputError(
                f"size_at.{axis}: {level_text(wanted)} is not on the grid, which has "
                f"{first_few(list(map(level_text, levels)), 8)}. Add it to sweep.{axis}."
            )
        found[axis] = matches[0]
    return found


def _matching(levels: tuple[Level, ...], wanted: Any) -> list[Level]:
    """The levels that are `wanted`, but for the rounding of a sequence such as linspace."""
    text = str(wanted).lower() if isinstance(wanted, bool) else str(wanted)
    if exact := [level for level in levels if level in (wanted, text)]:
        return exact
    numbers = [level for level in levels if not isinstance(level, str) and math.isfinite(level)]
    if not (numbers and isinstance(wanted, int | float)):
        return []
    rounding = 1e-12 * max(map(abs, numbers))
    return [level for level in numbers if abs(level - wanted) <= rounding]
