"""Mean scores over all cases and replications."""

from collections.abc import Iterable, Iterator

import numpy as np

from simstudy import weights
from simstudy.analyses import summaries
from simstudy.analyses.base import Analysis, Measure, gap, is_series
from simstudy.analyses.heavy_tails import doubts_about_mean
from simstudy.analyses.thresholds import scored
from simstudy.arrays import Array
from simstudy.host import warn
from simstudy.spec.block import Block, Sample
from simstudy.spec.experiment import Experiment


class MeanScores(Analysis):
    plain: bool = False
    """Score each threshold from scratch, as a check on the fast path."""

    def check(self, experiment: Experiment, n: int) -> None:
        super().check(experiment, n)
        self.need_scores(experiment)

    def statistics(self) -> Iterable[str]:
        return ["mean"]

    def measure(self, block: Block) -> Iterator[Measure]:
        for forecaster in self.chosen_forecasters(block.experiment):
            for score in self.chosen_scores(block.experiment):
                for sample, scores in scored(block, score, [forecaster], plain=self.plain):
                    values = scores[forecaster]
                    summary = summaries.pooled(
                        values, is_series=is_series(block, score, forecaster)
                    )
                    yield Measure(sample.points, "mean", summary, forecaster, score=score)
                    if not np.isfinite(summary.fields[summaries.A]):
                        infinite = int(np.ma.filled(np.isinf(values), False).sum())
                        cause = "cases with an infinite score, so the mean is not finite"
                        yield from gap(
                            sample.points, cause, infinite, forecaster=forecaster, score=score
                        )
                    elif block.number == 0 and _can_be_judged(sample, score):
                        _warn_of_heavy_tail(values, score, forecaster)


def _can_be_judged(sample: Sample, score: str) -> bool:
    """A weight on a rare region makes a few large values too, however light the tails are."""
    is_weighted = not set(weights.__all__).isdisjoint(sample.block.experiment.scores[score].calls)
    return not is_weighted or bool(doubts_about_mean(sample.y))


def _warn_of_heavy_tail(values: Array, score: str, forecaster: str) -> None:
    for doubt, count in doubts_about_mean(np.ma.compressed(values)).items():
        message = f"The {count:,} {doubt} ({score}, {forecaster})."
        warn(message)
