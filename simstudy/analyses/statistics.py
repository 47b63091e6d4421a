"""Statistics of each replication, written as expressions, and how they vary over replications."""

import itertools
import math
from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from simstudy.analyses.base import (
    DENSITY,
    Analysis,
    Contest,
    Measure,
    boxes,
    check_known,
    first_draws,
    gap,
    histogram,
    plain,
)
from simstudy.analyses.power import N_NEEDED, PowerOption
from simstudy.config.schema import Source
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases, Setting
from simstudy.experiment.comparability import refuse_unlike
from simstudy.experiment.formulas import CURVE, Evaluator, Formulas, Found, gives_p_values
from simstudy.experiment.grid import Experiment, parse_section
from simstudy.experiment.scores_in_formulas import applied_in, scores_behind
from simstudy.experiment.statistic import Statistic, Statistics
from simstudy.inference import summaries
from simstudy.language.expressions import Expression
from simstudy.language.scope import failure
from simstudy.language.values import Value, numbers
from simstudy.numerics.arrays import Array
from simstudy.runtime.host import warn
from simstudy.scores.combinators import Score
from simstudy.scores.events import events_behind


class SampleStatistics(PowerOption, Analysis):
    define: dict[str, Source] = {}
    """Steps on the way, which get no row."""
    values: Annotated[dict[str, Source], Field(min_length=1)]
    """The table has the mean of each, which for a condition is the share that meet it."""
    positions: Source = None
    """What `position` runs over, in a value that is a curve."""
    sd: list[str] = []
    histograms: dict[str, Source] = {}
    """The edges of the bins."""
    keep: dict[str, Annotated[int, Field(ge=1, le=100_000)]] = {}
    """How many of the first replications' values go to `samples.csv`."""

    def check(self, cases: Cases, n: int) -> None:
        experiment = cases.experiment
        super().check(cases, n)
        if self._uses("score", experiment):
            self.need_scores(experiment)
        for option in ("sd", "histograms", "keep"):
            check_known(option, getattr(self, option), self.values)
        self.check_power(cases)
        if self.power and N_NEEDED in self.values:
            raise InputError(f"values.{N_NEEDED}: power gives rows of that name. Choose another.")
        for name in self.histograms:
            self._edges(name, experiment)
        formulas, names = self._formulas(experiment), self.chosen_forecasters(experiment)
        if not cases.can_replicate:
            return
        for expression in formulas.ranked:
            for setting in (at for block in cases.trial_blocks() for at in block.settings()):
                rules = list(applied_in(formulas.steps_of(expression), setting, names[0]))
                refuse_unlike(setting, rules, f"{expression.key}: its score", names)

    def idle_options(self, experiment: Experiment) -> dict[str, str]:
        formulas = self._formulas(experiment)
        used = formulas.names_behind(formulas.by_name[name].expression for name in self.values)
        idle = {f"define.{name}": "no value uses it" for name in self.define if name not in used}
        if "position" not in used:
            idle["positions"] = "no value uses the name position"
        return idle

    def statistics(self) -> Statistics:
        drawn = {
            f"{name} histogram": Statistic(
                layout=histogram(name), bounds=DENSITY, edges=self.histograms.get(name)
            )
            for name in self.values
        }
        values = {
            name: Statistic(is_p_value=gives_p_values(expression))
            for name, expression in parse_section(self.values, "values").items()
        }
        values = {name: self.with_target(statistic) for name, statistic in values.items()}
        drawn |= {f"{name} draws": boxes(name) for name in self.keep}
        spreads = plain(*(f"{name} sd" for name in self.sd))
        return {**drawn, **values, **spreads, **self.of_sizes_needed()}

    def labels_of_tests(self) -> list[str]:
        return list(self.values) if self.power else []

    def needs_trial(self) -> bool:
        return self.power is not None

    def used_forecasters(self, experiment: Experiment) -> list[str]:
        return self.chosen_forecasters(experiment) if self._uses("forecast", experiment) else []

    def used_scores(self, experiment: Experiment) -> list[str]:
        return self.chosen_scores(experiment) if self._uses("score", experiment) else []

    def contests(self, experiment: Experiment) -> Iterator[Contest]:
        formulas = self._formulas(experiment)
        ranked = formulas.names_behind(formulas.ranked)
        for label in experiment.scores:
            if label in ranked or ("score" in ranked and label in self.chosen_scores(experiment)):
                yield label, self.chosen_forecasters(experiment)

    def _uses(self, name: str, experiment: Experiment) -> bool:
        return any(name in item.uses for item in self._formulas(experiment).by_name.values())

    def keeps_draws(self) -> bool:
        return bool(self.keep)

    def measure(self, block: Block) -> Iterator[Measure]:
        has_share = False
        for measure in self._of_values(block):
            has_share |= measure.summary.kind == "share" and measure.positions is None
            yield measure
        if self.power and not has_share:
            problem = "no value is one condition for each replication. Add one, as in 'p < 0.05'"
            raise failure("power", {}, InputError(problem))

    def _of_values(self, block: Block) -> Iterator[Measure]:
        experiment = block.experiment
        formulas, forecasters = self._formulas(experiment), self.chosen_forecasters(experiment)
        evaluator = Evaluator(formulas, forecasters)
        uses = {name: formulas.by_name[name].uses for name in self.values}
        # Values that share their steps follow each other, while those steps are at hand.
        for forecaster, score in itertools.product(
            ["", *forecasters], ["", *self.chosen_scores(experiment)]
        ):
            for name, used in uses.items():
                if ("forecast" in used, "score" in used) != (bool(forecaster), bool(score)):
                    continue
                axes = tuple(axis for axis in experiment.names.axes if axis in used)
                for points in experiment.group(block.points, axes):
                    setting = Setting(block, points)
                    value = evaluator.found(name, setting, forecaster, score)
                    places = formulas.positions_at(setting) if "position" in used else None
                    labels = {"forecaster": forecaster, "score": score}
                    yield from self._measures(name, value, setting, places, labels)

    def _measures(
        self,
        name: str,
        value: Found,
        setting: Setting,
        places: Array | None,
        labels: dict[str, Any],
    ) -> Iterator[Measure]:
        points, block = setting.points, setting.block
        x = _by_replication(name, value.value, block.shape[0])
        failed = np.zeros(x.shape, dtype=bool)
        for cause, mask in value.failures:
            new = ~failed & (mask if mask.shape == x.shape else mask.any(axis=1, keepdims=True))
            text = f"replications have no value of '{name}' ({cause}); its summaries omit them"
            yield from gap(points, text, int(new.any(axis=1).sum()), **labels)
            failed |= new
        infinite = int((np.isinf(x) & ~failed).any(axis=1).sum())
        text = f"replications have an infinite '{name}', so its mean is not finite"
        yield from gap(points, text, infinite, **labels)
        for doubt, count in value.doubts.items():
            whose = ", ".join(filter(None, (name, *labels.values())))
            warn(f"The {count:,} {doubt} ({whose}).")

        is_curve = x.shape[1] > 1
        positions = places.tolist() if is_curve and places is not None else None
        found = np.ma.masked_array(x, failed)
        summary = summaries.mean(found)
        if np.asarray(value.value.content).dtype == bool:
            summary = summaries.share(found.filled(0).sum(axis=0), (~failed).sum(axis=0))
        elif block.cases.can_replicate and setting.y.shape == block.shape:
            events = events_behind(self._scores_in(name, setting, labels), setting.y)
            summary = summaries.resting_on(summary, events)
        measure = Measure(points, name, summary, positions=positions, **labels)
        yield measure
        if summary.kind == "share" and not is_curve:
            yield from self.sizes_needed(block, measure, found[:, 0].filled(0) > 0, test=name)
        if name in self.sd:
            spread = summaries.spread(found)
            yield Measure(points, f"{name} sd", spread, positions=positions, **labels)
        if is_curve and (name in self.histograms or name in self.keep):
            raise InputError(f"values.{name}: a curve has no histogram or kept values. Sweep it.")
        if name in self.histograms:
            yield from self._histogram(name, found[:, 0], setting, labels)
        if kept := first_draws(block, found[:, 0].filled(np.nan), self.keep.get(name, 0)):
            draws, numbered = kept
            yield Measure(points, f"{name} draws", draws, positions=numbered, **labels)

    def _scores_in(self, name: str, setting: Setting, labels: dict[str, Any]) -> Iterator[Score]:
        experiment, forecaster = setting.block.experiment, labels["forecaster"]
        if not forecaster:
            return
        formulas = self._formulas(experiment)
        expression = formulas.by_name[name].expression
        used = formulas.names_behind([expression])
        for label in experiment.scores:
            if label in used or ("score" in used and label == labels["score"]):
                yield from scores_behind(setting, label, forecaster)
        yield from applied_in(formulas.steps_of(expression), setting, forecaster)

    def _histogram(
        self,
        name: str,
        found: "np.ma.MaskedArray[Any, Any]",
        setting: Setting,
        labels: dict[str, Any],
    ) -> Iterator[Measure]:
        edges, x = self._edges(name, setting.block.experiment), found.filled(np.nan)[:, np.newaxis]
        inside = (x >= edges[:-1]) & np.hstack([x < edges[1:-1], x <= edges[-1]])
        summary = summaries.frequencies(inside, ~np.isnan(x[:, 0]), np.diff(edges))
        middles = [float(f"{middle:.12g}") for middle in (edges[1:] + edges[:-1]) / 2]
        yield Measure(setting.points, f"{name} histogram", summary, positions=middles, **labels)
        text = f"replications have a '{name}' outside its histogram"
        yield from gap(setting.points, text, int(found.count() - inside.sum()), **labels)

    def _edges(self, name: str, experiment: Experiment) -> Array:
        expression = Expression.parse(self.histograms[name], f"histograms.{name}")
        is_fixed = not experiment.names.axes_of([expression])
        edges: Array = numbers(experiment.scope(0).evaluate(expression) if is_fixed else [])
        is_list = edges.ndim == 1 and 2 <= edges.size <= 1001 and np.isfinite(edges).all()
        if not is_list or (np.diff(edges) <= 0).any():
            raise InputError(
                f"{expression.key}: give the rising edges of up to 1,000 bins, the same at every "
                "setting, such as linspace(0, 1, 21)."
            )
        return edges

    def _formulas(self, experiment: Experiment) -> Formulas:
        """Read once in each process."""

        def read() -> Formulas:
            places = (
                None if self.positions is None else Expression.parse(self.positions, "positions")
            )
            formulas = Formulas(experiment, places)
            for section in ("define", "values"):
                for name, expression in parse_section(getattr(self, section), section).items():
                    formulas.add(name, expression)
            return formulas

        return experiment.memo.recall(("formulas", repr(self)), read)


def _by_replication(name: str, value: Value, replications: int) -> Array:
    """One row a replication, with one column, or one for each position."""
    x, dims = np.asarray(value.content), value.dims or ()
    sizes = dict(zip(dims, x.shape, strict=False))
    shape = [sizes.get(dim, 1) for dim in CURVE]
    if x.dtype.kind not in "biuf" or x.size != math.prod(shape):
        raise InputError(
            f"values.{name}: it must be one number for each replication. Reduce the cases, as in "
            "sample_mean(outcome) or tail_shape(fit), or move it to 'define'."
        )
    return np.broadcast_to(x.astype(float).reshape(shape), (replications, shape[1]))
