"""Mean score = miscalibration − discrimination + uncertainty, by isotonic regression (CORP).

It uses only the public interface, so it also works as a plugin.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from simstudy.analyses import Analysis, Measure, Statistic, gap, summaries
from simstudy.diagnostics import isotonic_fit
from simstudy.errors import InputError

if TYPE_CHECKING:
    from simstudy.experiment.cases import Block, Cases, Setting
    from simstudy.experiment.functional import Functional
    from simstudy.numerics.arrays import Array

_LOWER_TAIL = np.array([0, 1, 2, 5, 10, 20, 30])
_POSITIONS = np.concatenate([_LOWER_TAIL, np.arange(50, 951, 25), 1000 - _LOWER_TAIL[::-1]]) / 1000
"""Quantile levels of a sample's forecasts. Unlike their values, these suit every block."""


class Decomposition(Analysis):
    """Each replication is decomposed by itself, and the rows are the means."""

    reliability: bool = True
    """Whether to give the reliability curve."""
    uses_scores = True
    takes_vectors = False
    compares = "none"

    def check(self, cases: "Cases", n: int) -> None:
        super().check(cases, n)
        trial = next(cases.trial_blocks())
        for score in self.chosen_scores(cases.experiment):
            for setting in trial.scored_settings(score, []):
                _functional(setting, score, trial.forecasters[0])

    def statistics(self) -> dict[str, Statistic]:
        parts = {
            "miscalibration": "Miscalibration; lower is better",
            "discrimination": "Discrimination; higher is better",
            "uncertainty": "Uncertainty",
        }
        curve = {"x": {"statistic": "forecast_value"}, "diagonal": "Calibrated", "share_y": "none"}
        return {
            **{
                name: Statistic(
                    name.capitalize(),
                    meaning,
                    bounds=(0, np.inf),
                    is_headline=True,
                    is_drawn=name != "uncertainty",
                )
                for name, meaning in parts.items()
            },
            "reliability": Statistic("Recalibrated value", "Reliability curves", curve),
            "forecast_value": Statistic("Forecast value", is_drawn=False),
        }

    def measure(self, block: "Block") -> Iterator[Measure]:
        for forecaster in self.chosen_forecasters(block.experiment):
            for score in self.chosen_scores(block.experiment):
                for setting in block.scored_settings(score, [forecaster]):
                    yield from self._measures(setting, score, forecaster)

    def _measures(self, setting: "Setting", score: str, forecaster: str) -> Iterator[Measure]:
        functional, y = _functional(setting, score, forecaster), setting.y
        issued = setting.score(score, forecaster).mean(axis=1)
        pairs = functional.pairs(setting.forecast(forecaster), y)
        is_lost = ~(np.isfinite(issued) & np.isfinite(pairs).all(axis=(0, 2)))
        predicted, observed = np.where(is_lost[:, np.newaxis], 0, pairs)
        recalibrated = isotonic_fit(predicted, observed, level=functional.level)
        constant = np.broadcast_to(_best_constant(observed, functional.level), y.shape)
        as_point, best, uncertainty = (
            functional.score(values, y).mean(axis=1)
            for values in (predicted, recalibrated, constant)
        )
        is_lost |= ~(np.isfinite(best) & np.isfinite(uncertainty))
        means = np.where(is_lost, 0, [issued, as_point, best, uncertainty])
        _check_declaration(means, score, functional.name)
        issued, _, best, uncertainty = means

        def row(name: str, values: "Array", positions: list[float] | None = None) -> Measure:
            kept = np.ma.masked_array(values)
            kept[is_lost] = np.ma.masked
            summary = summaries.mean(kept)
            return Measure(setting.points, name, summary, forecaster, "", score, positions)

        # Only rounding can take these differences below 0.
        yield row("miscalibration", np.maximum(issued - best, 0))
        yield row("discrimination", np.maximum(uncertainty - best, 0))
        yield row("uncertainty", uncertainty)
        if self.reliability:
            ranks = np.rint(_POSITIONS * (y.shape[1] - 1)).astype(int)
            # The fit rises with the forecast, so sorting each keeps them in pairs.
            for name, values in (("reliability", recalibrated), ("forecast_value", predicted)):
                yield row(name, np.sort(values, axis=1)[:, ranks], _POSITIONS.tolist())
        cause = "samples with an infinite forecast or score, which have no decomposition"
        yield from gap(
            setting.points, cause, int(is_lost.sum()), forecaster=forecaster, score=score
        )


def _functional(setting: "Setting", score: str, forecaster: str) -> "Functional":
    if functional := setting.functional(score, forecaster):
        return functional
    raise InputError(
        f"scores: '{score}' is not declared to elicit one mean, quantile or probability, so it "
        "cannot be decomposed. Use squared_error, brier(threshold), quantile_score(level) or "
        "absolute_error, with no weight or restriction, and list only those under this option. "
        "For another scale, transform the outcome and the forecasters. A "
        'function of your own can declare it, as in @ScoreProperties(elicits="mean").'
    )


def _best_constant(observed: "Array", level: float | None) -> "Array":
    if level is None:
        return np.asarray(observed.mean(axis=1, keepdims=True))
    return np.quantile(observed, level, axis=1, keepdims=True, method="inverted_cdf")


def _check_declaration(means: "Array", score: str, elicited: str) -> None:
    """A false declaration would give parts that add up, and mean nothing."""
    issued, as_point, best, uncertainty = means
    slack = 1e-4 * np.abs(means).max(axis=0) + 1e-12
    if np.any(np.abs(issued - as_point) > slack):
        fault = f"it depends on more than the forecast's {elicited}"
    elif np.any(best > np.minimum(issued, uncertainty) + slack):
        fault = f"recalibrating the {elicited} makes it worse"
    else:
        return
    raise InputError(
        f"scores.{score}: it declares that it elicits the {elicited}, but {fault}. Mend the score, "
        "or its ScoreProperties."
    )
