"""What an analysis is: options, and the measures that one block yields."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from simstudy.config.validation import Schema
from simstudy.errors import InputError, suggestion
from simstudy.experiment.cases import Block, Cases
from simstudy.experiment.grid import Experiment
from simstudy.experiment.rows import GAP
from simstudy.experiment.statistic import Statistic, Statistics
from simstudy.inference import summaries
from simstudy.inference.dependence import DependentCases, stretches
from simstudy.inference.summaries import Summary
from simstudy.inference.variances import is_long_and_one_step
from simstudy.language.expressions import Expression
from simstudy.language.names import Names
from simstudy.language.scope import Scope
from simstudy.numerics.arrays import Array

DENSITY, SHARE = (0, math.inf), (0, 1)
"""Bounds."""
Contest = tuple[str, Sequence[str]]
"""A score's label, and some forecasters."""
Layout = dict[str, object]
"""Keys of a figure."""


def plain(*names: str) -> Statistics:
    return dict.fromkeys(names, Statistic())


def histogram(xlabel: str) -> Layout:
    bars = {"mark": "bar", "lines": None, "panels": ["forecaster", "score"]}
    return {**bars, "share_y": "all", "xlabel": xlabel, "ylabel": "Density"}


def boxes(label: str) -> Statistic:
    """For the kept values of a statistic."""
    return Statistic(label, layout={"mark": "box"})


@dataclass(frozen=True)
class Measure:
    """What one block adds to some rows of the table.

    Parameters
    ----------
    points
        The points of the grid that get a row, such as ``setting.points``.
    statistic
        The row's entry in the column `statistic`.
    summary
        The block's sums, from a function of `summaries`.
    forecaster, versus, score
        The row's entries in those columns.
    positions
        For a curve, the places along it. Each gets a row.
    by_point
        Whether the summary's first axis runs over the points. By default it holds for them all.
    n
        The number of its cases, if those are not all the cases of the design.
    test
        The row's entry in the column `test`, which the table has only if some row has one.

    Examples
    --------
    >>> Measure((0,), "hit rate", summaries.share(3, 10), "ideal").statistic
    'hit rate'
    """

    points: tuple[int, ...]
    statistic: str
    summary: Summary
    forecaster: str = ""
    versus: str = ""
    score: str = ""
    positions: Sequence[float] | None = None
    by_point: bool = False
    n: int | None = None
    test: str = ""


def gap(points: tuple[int, ...], cause: str, number: int, **labels: str) -> Iterator[Measure]:
    """Count what could not be computed. The count gets a row and a note, unless it is 0.

    Parameters
    ----------
    points
        The points of the grid that it holds for.
    cause
        What is counted, such as ``"samples with no exceedance"``.
    number
        How many the block has.
    **labels
        The row's `forecaster`, `versus`, `score` and `test`.

    Returns
    -------
    iterator of Measure
        To yield from.

    Examples
    --------
    >>> [measure.statistic for measure in gap((0,), "empty samples", 2)]
    ['gap: empty samples']
    """
    if number:
        yield Measure(points, GAP + cause, summaries.count(number), **labels)  # type: ignore[arg-type]


def series_of(block: Block, score: str, *forecasters: str) -> DependentCases | None:
    """The order of the block's cases, if a standard error has to come from it."""
    horizon, n = block.horizon, block.shape[1]
    if block.times is not None:
        return DependentCases(block.times, are_times=True, horizon=horizon)
    if horizon and not is_long_and_one_step(n, horizon):
        return DependentCases(np.arange(n), are_times=True, horizon=horizon)
    is_few = block.shape[0] < summaries.ENOUGH_IF_DEPENDENT
    if is_few and not block.cases.are_independent(forecasters, score):
        return DependentCases(stretches(block.shape[1]))
    return None


class Analysis(Schema, ABC):
    """The base of every analysis. A subclass gives `measure`, and mostly `statistics` too.

    Its annotated attributes are its options in the YAML. An option that is a number or a choice
    may be swept, or be an expression.

    Examples
    --------
    >>> class MeanOutcome(Analysis):
    ...     def measure(self, block):
    ...         for setting in block.settings():
    ...             yield Measure(setting.points, "mean outcome", summaries.pooled(setting.y))
    """

    kind: str
    forecasters: list[str] | None = None
    """The forecasters that it covers: all by default."""
    scores: list[str] | None = None
    """The scores that it covers: all by default."""
    uses_scores: ClassVar[bool | None] = None
    """Whether it needs a score, or has no use for one. None if that is up to its options."""
    takes_vectors: ClassVar[bool] = True
    compares: ClassVar[Literal["none", "pairs", "all"]] = "all"
    """Which forecasters have to be seen on the same cases."""
    takes_all_sizes: ClassVar[bool] = False
    """Whether it calls `Block.by_size` itself. If not, it is given a block for each n."""

    @abstractmethod
    def measure(self, block: Block) -> Iterable[Measure]:
        """Yield what one block of replications adds to each row of the table."""

    def measure_on_own_cases(self, block: Block) -> Iterator[Measure]:
        """`measure`, where the forecasters may have forecast different cases."""
        size = functools.cache(lambda part, *names: part.size_for(filter(None, names)))
        for analysis, part in self._with_shared_cases(block):
            for measure in analysis.measure(part):
                yield replace(measure, n=size(part, measure.forecaster, measure.versus))

    def _with_shared_cases(self, block: Block) -> Iterator[tuple["Analysis", Block]]:
        """The analysis of each set of forecasters that it compares, with the cases of that set."""
        names = self.chosen_forecasters(block.experiment)
        if self.compares == "pairs":
            yield self, block
        elif self.compares == "none":
            for name in names:
                if its_cases := block.shared_by([name]):
                    yield self.model_copy(update={"forecasters": [name]}), its_cases
        elif shared := block.shared_by(names):
            yield self, shared
        else:
            raise InputError(
                f"kind: {self.kind} needs cases that all its forecasters share, and there is "
                "none. List fewer under its option 'forecasters'."
            )

    def check(self, cases: Cases, n: int) -> None:
        """Raise `InputError` if the options do not suit the experiment, before any work."""
        check_known("forecasters", self.forecasters or (), cases.experiment.forecasters)
        check_known("scores", self.scores or (), cases.experiment.scores)
        if cases.has_vectors and not self.takes_vectors:
            raise InputError(f"kind: {self.kind} needs outcomes that are single numbers.")
        if self.uses_scores:
            self.need_scores(cases.experiment)
        elif self.uses_scores is False and self.scores is not None:
            raise InputError(f"scores: {self.kind} uses no score. Remove this key.")

    def statistics(self) -> Statistics:
        """By name, the statistics that it may give rows of, and how each is shown."""
        return {}

    @classmethod
    def inner_expressions(cls, options: Mapping[str, object], names: Names) -> list[Expression]:
        """The expressions that `settle` evaluates. It is called at each level of their axes."""
        return []

    def settle(self, scope: Scope) -> None:
        """Look up what the options name, such as a test, at one setting."""

    def needs_trial(self) -> bool:
        """Whether some faults show only on cases, so that it is tried on a few before the run."""
        return False

    def labels_of_tests(self) -> list[str]:
        """The entries that its rows may have in the column `test`."""
        return []

    def keeps_draws(self) -> bool:
        """Whether it has rows for `samples.csv`."""
        return False

    def used_forecasters(self, experiment: Experiment) -> list[str]:
        """The forecasters that its rows depend on."""
        return self.chosen_forecasters(experiment)

    def used_scores(self, experiment: Experiment) -> list[str]:
        """The scores that its rows depend on, besides any that its options name."""
        return self.chosen_scores(experiment) if self.uses_scores else []

    def idle_options(self, experiment: Experiment) -> Mapping[str, str]:
        """The options that have no effect beside the others, each with the reason."""
        return {}

    def contests(self, experiment: Experiment) -> Iterable[Contest]:
        """Each score by which it tests or ranks some forecasters against each other."""
        return ()

    def chosen_forecasters(self, experiment: Experiment) -> list[str]:
        return list(experiment.forecasters if self.forecasters is None else self.forecasters)

    def chosen_scores(self, experiment: Experiment) -> list[str]:
        return list(experiment.scores if self.scores is None else self.scores)

    def need_scores(self, experiment: Experiment) -> None:
        if not self.chosen_scores(experiment):
            raise InputError(
                f"kind: {self.kind} needs a score. Add one under scores: 'CRPS: crps'."
            )


def check_known(option: str, names: Iterable[str], known: Iterable[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{option}: there is no '{name}'. {suggestion(name, known)}")


def first_draws(block: Block, values: Array, count: int) -> tuple[Summary, range] | None:
    """The values of those of the block's replications that are among the run's first `count`.

    They come with their numbers, which are their positions in `samples.csv`.
    """
    first = block.first_replication
    numbers = range(first + 1, min(first + block.shape[0], count) + 1)
    return (summaries.kept(values[..., : len(numbers)]), numbers) if numbers else None
