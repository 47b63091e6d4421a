"""Expected scores under the outcome's distribution, by integration."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from simstudy.analyses.base import Analysis, Measure, gap, plain
from simstudy.distributions import Distribution, as_distribution
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases, Setting
from simstudy.experiment.rules import free_rule
from simstudy.experiment.statistic import Statistics
from simstudy.inference import summaries
from simstudy.language.scope import failure
from simstudy.propriety.expectation import Expectation, Rule, Truth, TruthWithAtoms, truth_of

_ACCURACY = 1e-8
_FINENESS = 2


class ExpectedScores(Analysis):
    """`expected` is a forecaster's expected score, and `excess` that less the truth's own.

    A negative excess shows that the score is improper. Nothing may differ by case.
    """

    uses_scores = True
    takes_vectors = False

    def check(self, cases: Cases, n: int) -> None:
        experiment = cases.experiment
        super().check(cases, n)
        tied = filter(experiment.is_tied_to_cases, self.chosen_scores(experiment))
        for expression in (
            experiment.names.definitions["outcome"],
            *(experiment.forecasters[name] for name in self.chosen_forecasters(experiment)),
            *(experiment.scores[label] for label in tied),
        ):
            if experiment.names.varies_by_case(expression):
                raise InputError(
                    f"kind: expected_scores integrates over the outcome alone, but "
                    f"{expression.key} differs by case. Use mean_scores."
                )

    def statistics(self) -> Statistics:
        return plain("expected", "excess")

    def measure(self, block: Block) -> Iterator[Measure]:
        if not block.is_first:
            return
        experiment, scope = block.experiment, block.experiment.scope(block.points[0])
        definition = experiment.names.definitions["outcome"]
        try:
            outcomes = truth_of(as_distribution(scope.evaluate(definition)))
        except InputError as error:
            raise scope.failure(definition, error) from error
        forecasters = self.chosen_forecasters(experiment)
        for label in self.chosen_scores(experiment):
            for shared in block.settings(experiment.scores[label]):
                score = _Score(outcomes, label, free_rule(experiment.scores[label], shared.scope))
                of_truth = score.expect(shared, "the truth", outcomes.truth)
                for name in forecasters:
                    for setting in block.at(shared.points).forecast_settings([name]):
                        found = score.expect(setting, f"'{name}'", setting.forecast(name))
                        yield from _measures(setting.points, found, of_truth, name, label)


@dataclass(frozen=True)
class _Score:
    outcomes: Truth | TruthWithAtoms
    label: str
    rule: Rule

    def expect(self, setting: Setting, whose: str, forecast: Distribution) -> Expectation:
        try:
            return self.outcomes.expect(self.rule, forecast, tolerance=1e-10, fineness=_FINENESS)
        except Exception as error:
            raise failure(f"score '{self.label}' of {whose}", setting.scope.point, error) from error


def _measures(
    points: tuple[int, ...], found: Expectation, of_truth: Expectation, forecaster: str, score: str
) -> Iterator[Measure]:
    for statistic, value in (("expected", found.value), ("excess", found.value - of_truth.value)):
        yield Measure(points, statistic, summaries.exact(value), forecaster, score=score)
    both = (found, of_truth)
    causes = {
        "integrals that are not finite": sum(not np.isfinite(each.value) for each in both),
        f"integrals that missed a relative accuracy of {_ACCURACY:g}": sum(
            each.error > _ACCURACY * (abs(each.value) + each.spread) for each in both
        ),
    }
    for cause, number in causes.items():
        yield from gap(points, cause, number, forecaster=forecaster, score=score)
