"""Expected scores under the outcome's distribution, by integration."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from simstudy.analyses import summaries
from simstudy.analyses.base import Analysis, Measure, gap
from simstudy.distributions import Distribution, as_distribution
from simstudy.errors import InputError
from simstudy.propriety.expectation import Expectation, Outcomes, Rule
from simstudy.spec.block import Block, Sample
from simstudy.spec.experiment import Experiment
from simstudy.spec.scope import failure

_ACCURACY = 1e-8
_FINENESS = 2


class ExpectedScores(Analysis):
    """`expected` is a forecaster's expected score, and `excess` that less the truth's own.

    A negative excess shows that the score is improper. Nothing may differ by case.
    """

    def check(self, experiment: Experiment, n: int) -> None:
        super().check(experiment, n)
        self.need_scores(experiment)
        if not experiment.is_simulated:
            raise InputError("kind: expected_scores needs a process, not data. Use mean_scores.")
        for expression in (
            experiment.names.definitions["outcome"],
            *(experiment.forecasters[name] for name in self.chosen_forecasters(experiment)),
            *(experiment.scores[label] for label in self.chosen_scores(experiment)),
        ):
            if experiment.names.varies_by_case(expression):
                raise InputError(
                    f"kind: expected_scores integrates over the outcome alone, but "
                    f"{expression.key} differs by case. Use mean_scores."
                )

    def statistics(self) -> Iterable[str]:
        return ["expected", "excess"]

    def measure(self, block: Block) -> Iterator[Measure]:
        if block.number:
            return
        experiment, scope = block.experiment, block.scope(block.points[0])
        definition = experiment.names.definitions["outcome"]
        try:
            outcomes = Outcomes(as_distribution(scope.evaluate(definition)))
        except InputError as error:
            raise scope.failure(definition, error) from error
        forecasters = self.chosen_forecasters(experiment)
        for label in self.chosen_scores(experiment):
            for setting in block.samples(experiment.scores[label]):
                score = _Score(outcomes, label, setting.rule(label, forecasters[0]))
                own = score.expect(setting, "the truth", outcomes.truth)
                for name in forecasters:
                    for sample in block.at(setting.points).samples(experiment.forecasters[name]):
                        found = score.expect(sample, f"'{name}'", sample.forecast(name))
                        yield from _measures(sample.points, found, own, name, label)


@dataclass(frozen=True)
class _Score:
    outcomes: Outcomes
    label: str
    rule: Rule

    def expect(self, sample: Sample, whose: str, forecast: Distribution) -> Expectation:
        try:
            return self.outcomes.expect(self.rule, forecast, tolerance=1e-10, fineness=_FINENESS)
        except Exception as error:
            raise failure(f"score '{self.label}' of {whose}", sample.scope.point, error) from error


def _measures(
    points: tuple[int, ...], found: Expectation, own: Expectation, forecaster: str, score: str
) -> Iterator[Measure]:
    for statistic, value in (("expected", found.value), ("excess", found.value - own.value)):
        yield Measure(points, statistic, summaries.exact(value), forecaster, score=score)
    both = (found, own)
    causes = {
        "integrals that are not finite": sum(not np.isfinite(each.value) for each in both),
        f"integrals that missed a relative accuracy of {_ACCURACY:g}": sum(
            each.error > _ACCURACY * (abs(each.value) + each.spread) for each in both
        ),
    }
    for cause, number in causes.items():
        yield from gap(points, cause, number, forecaster=forecaster, score=score)
