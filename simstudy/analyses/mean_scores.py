"""Mean scores over all cases and replications."""

from collections.abc import Iterator

import numpy as np

from simstudy.analyses.base import Analysis, Measure, Statistic, Statistics, gap, is_series
from simstudy.arrays import Array
from simstudy.diagnostics.heavy_tails import doubts_about_mean
from simstudy.experiment.cases import Block, Setting
from simstudy.fast.sweeps import scored
from simstudy.host import warn
from simstudy.inference import summaries
from simstudy.scores.combinators import parts_of
from simstudy.weights import QuantileWeight, Weight

MEAN = Statistic("Mean score", "Mean scores; lower is better")


class MeanScores(Analysis):
    plain: bool = False
    """Score each threshold from scratch, as a check on the fast path."""
    uses_scores = True

    def statistics(self) -> Statistics:
        return {"mean": MEAN}

    def measure(self, block: Block) -> Iterator[Measure]:
        for forecaster in self.chosen_forecasters(block.experiment):
            for score in self.chosen_scores(block.experiment):
                for setting, scores in scored(block, score, [forecaster], plain=self.plain):
                    values = scores[forecaster]
                    summary = summaries.pooled(
                        values, is_series=is_series(block, score, forecaster)
                    )
                    yield Measure(setting.points, "mean", summary, forecaster, score=score)
                    if not np.isfinite(summary.fields[summaries.A]):
                        infinite = int(np.ma.filled(np.isinf(values), False).sum())
                        cause = "cases with an infinite score, so the mean is not finite"
                        yield from gap(
                            setting.points, cause, infinite, forecaster=forecaster, score=score
                        )
                    elif block.number == 0 and _can_be_judged(setting, score, forecaster):
                        _warn_of_heavy_tail(values, score, forecaster)


def _can_be_judged(setting: Setting, score: str, forecaster: str) -> bool:
    """A weight on a rare region makes a few large values too, however light the tails are."""
    parts = parts_of(setting.rule(score, forecaster))
    is_weighted = any(isinstance(part, Weight | QuantileWeight) for part in parts)
    return not is_weighted or bool(doubts_about_mean(setting.y))


def _warn_of_heavy_tail(values: Array, score: str, forecaster: str) -> None:
    for doubt, count in doubts_about_mean(np.ma.compressed(values)).items():
        message = f"The {count:,} {doubt} ({score}, {forecaster})."
        warn(message)
