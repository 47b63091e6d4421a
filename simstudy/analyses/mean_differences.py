"""Mean scores, and each forecaster's paired difference from one of them."""

from collections.abc import Iterable, Iterator

import numpy as np

from simstudy.analyses import summaries
from simstudy.analyses.base import Analysis, Measure, check_known, gap, is_series
from simstudy.arrays import Array
from simstudy.spec.block import Block, Sample
from simstudy.spec.experiment import Experiment


class MeanDifferences(Analysis):
    """`difference` is a forecaster's mean score less that of `baseline`, with its own error.

    A score that is NaN for a case leaves its mean empty, and the cases are counted.
    """

    baseline: str

    def check(self, experiment: Experiment, n: int) -> None:
        super().check(experiment, n)
        self.need_scores(experiment)
        check_known("baseline", [self.baseline], self.chosen_forecasters(experiment))

    def statistics(self) -> Iterable[str]:
        return ["mean", "difference"]

    def measure(self, block: Block) -> Iterator[Measure]:
        forecasters = self.chosen_forecasters(block.experiment)
        for label in self.chosen_scores(block.experiment):
            for sample in block.scored_samples(label, forecasters):
                scores = {name: sample.score(label, name, allow_nan=True) for name in forecasters}
                for name, values in scores.items():
                    yield from self._measures(sample, label, name, values, scores[self.baseline])

    def _measures(
        self, sample: Sample, label: str, name: str, values: Array, baseline: Array
    ) -> Iterator[Measure]:
        points = sample.points
        own = summaries.pooled(values, is_series=is_series(sample.block, label, name))
        yield Measure(points, "mean", own, name, score=label)
        if name != self.baseline:
            with np.errstate(invalid="ignore"):
                summary = summaries.pooled(
                    values - baseline, is_series=is_series(sample.block, label, name, self.baseline)
                )
            yield Measure(points, "difference", summary, name, self.baseline, label)
        for cause, test in (("a score that is NaN", np.isnan), ("an infinite score", np.isinf)):
            number = int(np.ma.filled(test(values), False).sum())
            yield from gap(points, f"cases with {cause}", number, forecaster=name, score=label)
