"""Mean scores, and each forecaster's paired difference from one of them."""

from collections.abc import Iterator

import numpy as np

from simstudy.analyses.base import Analysis, Measure, check_known, gap
from simstudy.analyses.mean_scores import MEAN, mean_score
from simstudy.experiment.cases import Block, Cases, Setting
from simstudy.experiment.statistic import Statistic, Statistics
from simstudy.numerics.arrays import Array


class MeanDifferences(Analysis):
    """`difference` is a forecaster's mean score less that of `baseline`, with its own error.

    A score that is NaN for a case leaves its mean empty, and the cases are counted.
    """

    baseline: str
    uses_scores = True

    def check(self, cases: Cases, n: int) -> None:
        experiment = cases.experiment
        super().check(cases, n)
        check_known("baseline", [self.baseline], self.chosen_forecasters(experiment))

    def statistics(self) -> Statistics:
        return {
            "mean": MEAN,
            "difference": Statistic(
                "Difference in mean score", pair="{} less {}", of_scores="difference"
            ),
        }

    def measure(self, block: Block) -> Iterator[Measure]:
        forecasters = self.chosen_forecasters(block.experiment)
        for label in self.chosen_scores(block.experiment):
            for setting in block.scored_settings(label, forecasters):
                scores = {name: setting.score(label, name, allow_nan=True) for name in forecasters}
                for name, values in scores.items():
                    yield from self._measures(setting, label, name, values, scores[self.baseline])

    def _measures(
        self, setting: Setting, label: str, name: str, values: Array, baseline: Array
    ) -> Iterator[Measure]:
        points = setting.points
        mean = mean_score(setting, label, values, name)
        yield Measure(points, "mean", mean, name, score=label)
        if name != self.baseline:
            with np.errstate(invalid="ignore"):
                summary = mean_score(setting, label, values - baseline, name, self.baseline)
            yield Measure(points, "difference", summary, name, self.baseline, label)
        for cause, test in (("a score that is NaN", np.isnan), ("an infinite score", np.isinf)):
            number = int(np.ma.filled(test(values), False).sum())
            yield from gap(points, f"cases with {cause}", number, forecaster=name, score=label)
