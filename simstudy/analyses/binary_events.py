"""Contingency tables of the event "outcome ≥ threshold", and their measures."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal, get_args

import numpy as np
from pydantic import Field

from simstudy.analyses.base import SHARE, Analysis, Measure, gap
from simstudy.diagnostics import binary
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases, Setting
from simstudy.experiment.statistic import Statistic, Statistics
from simstudy.inference import summaries
from simstudy.inference.checks import require_finite
from simstudy.inference.dependence import DependentCases
from simstudy.language.expressions import Expression
from simstudy.language.values import numbers
from simstudy.numerics.arrays import Array, Mask

Cell = Literal["hits", "misses", "false_alarms", "correct_negatives"]
Name = Literal[Cell, binary.MeasureName, "event_threshold", "prediction_threshold"]
_ONLY_RECALIBRATED = "edi_standard_error"


class BinaryEvents(Analysis):
    """With several replications, each row is the mean over those in which it is defined.

    The `score` column says whether the forecasts are "as issued" or "recalibrated".
    """

    threshold: float | None = None
    base_rate: Annotated[float, Field(gt=0, lt=1)] | None = None
    """In place of a threshold: the events are this share of each sample's largest outcomes."""
    prediction: str = "median(forecast)"
    """A number for each case, which forecasts the event if it reaches the threshold; or a
    condition, which is the forecast itself."""
    recalibrate: bool = False
    """Move the predictions' threshold so that as many events are forecast as observed."""
    measures: list[Name] | None = None
    """All of them by default."""
    takes_vectors = False
    compares = "none"

    def check(self, cases: Cases, n: int) -> None:
        super().check(cases, n)
        if (self.threshold is None) == (self.base_rate is None):
            raise InputError("threshold: give either this or base_rate, as in threshold: 25.")
        if _ONLY_RECALIBRATED in (self.measures or ()) and not self.recalibrate:
            raise InputError(
                f"measures: {_ONLY_RECALIBRATED} holds for recalibrated forecasts only. "
                "Add recalibrate: true."
            )
        used = cases.experiment.names.reach(Expression.parse(self.prediction, "prediction"))
        if "forecast" not in used or "outcome" in used:
            raise InputError(
                "prediction: it must use forecast and not outcome, as in mean(forecast)."
            )

    def statistics(self) -> Statistics:
        bounds = dict.fromkeys(("eds", "edi", "heidke_skill_score"), (-1.0, 1.0))
        bounds |= {
            name: SHARE for name in get_args(Name) if name.endswith(("rate", "correct", "index"))
        }
        words = {"eds": "Extreme dependency score", "edi": "Extremal dependence index"}
        return {
            name: Statistic(
                words.get(name, name.replace("_", " ").capitalize()),
                bounds=bounds.get(name, (-np.inf if "threshold" in name else 0, np.inf)),
            )
            for name in get_args(Name)
        }

    def measure(self, block: Block) -> Iterator[Measure]:
        experiment = block.experiment
        prediction = Expression.parse(self.prediction, "prediction")
        for forecaster in self.chosen_forecasters(experiment):
            for setting in block.settings(prediction, experiment.forecasters[forecaster]):
                event_threshold, observed = self._observed(setting.y)
                predictions = setting.by_case(prediction, forecaster)
                try:
                    found = self._tabulated(predictions, observed, event_threshold, block)
                except InputError as error:
                    raise setting.scope.failure(prediction, error) from error
                yield from self._rows(setting, forecaster, found)

    def _observed(self, y: Array) -> tuple[Array, Mask]:
        """Each replication's threshold, and its events."""
        if self.base_rate is None:
            thresholds = np.full(len(y), self.threshold)
            return thresholds, y >= thresholds[:, np.newaxis]
        chosen = binary.most_extreme(y, int(self.base_rate * y.shape[1] + 0.5))
        return chosen.threshold, chosen.events

    def _tabulated(
        self, predictions: object, observed: Mask, threshold: Array, block: Block
    ) -> dict[str, binary.ContingencyMeasure]:
        """Every statistic of each replication's table."""
        values = np.broadcast_to(numbers(predictions), observed.shape)
        require_finite(values, "it")
        found = {"event_threshold": _threshold(threshold, "the event never occurred")}
        if np.asarray(predictions).dtype == bool:
            if self.recalibrate:
                raise InputError("a condition cannot be recalibrated. Give a number for each case")
            said = values > 0
        else:
            if self.recalibrate:
                threshold = binary.recalibrate(values, observed).threshold
            said = values >= threshold[:, np.newaxis]
            found["prediction_threshold"] = _threshold(threshold, "the event was never forecast")
        table = binary.contingency_table(said, observed)
        cells = {
            name: binary.ContingencyMeasure(counts, np.full(len(counts), ""))
            for name, counts in vars(table).items()
        }
        names = [name for name in binary.MEASURES if self.recalibrate or name != _ONLY_RECALIBRATED]
        measures: dict[str, binary.ContingencyMeasure] = {
            name: table.measure(name) for name in names
        }
        if self.recalibrate and block.times is not None:
            error = measures[_ONLY_RECALIBRATED]
            series = DependentCases(block.times, are_times=True, horizon=block.horizon)
            factor = _design_effect(said, observed, series)
            measures[_ONLY_RECALIBRATED] = replace(error, value=error.value * factor)
        return cells | measures | found

    def _rows(
        self, setting: Setting, forecaster: str, found: dict[str, binary.ContingencyMeasure]
    ) -> Iterator[Measure]:
        score = "recalibrated" if self.recalibrate else "as issued"
        labels = {"forecaster": forecaster, "score": score}
        is_one_table = not setting.block.cases.can_replicate
        wanted = set(found if self.measures is None else self.measures)
        if "edi" in wanted and is_one_table:
            wanted.add(_ONLY_RECALIBRATED)  # It is the index's mcse, so its gaps have to show.
        for name, measure in found.items():
            if name not in wanted:
                continue
            summary = summaries.mean(np.ma.masked_invalid(measure.value))
            if is_one_table and name == "edi" and self.recalibrate:
                summary = summaries.exact(measure.value[0], found[_ONLY_RECALIBRATED].value[0])
            yield Measure(setting.points, name, summary, forecaster, score=score)
            for reason, number in zip(*np.unique(measure.reason, return_counts=True), strict=True):
                if reason:
                    cause = f"tables with no {name}: {reason}"
                    yield from gap(setting.points, cause, int(number), **labels)


def _design_effect(said: Mask, observed: Mask, series: DependentCases) -> float:
    """By how much shared times widen the error of the hit rate, from which the index's follows."""
    hits = np.ma.masked_array(said, ~observed, float)
    wide, plain = (
        summaries.estimate("mean", summaries.pooled(hits, order).fields)[1]
        for order in (series, None)
    )
    return float(wide / plain) if plain > 0 else 1.0


def _threshold(values: Array, reason: str) -> binary.ContingencyMeasure:
    unreached = np.isinf(values)
    return binary.ContingencyMeasure(
        np.where(unreached, np.nan, values), np.where(unreached, reason, "")
    )
