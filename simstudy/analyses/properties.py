"""Which of Holzmann and Klar's five properties survive a search for counterexamples."""

from collections.abc import Callable, Iterator, Sequence
from typing import Literal

from simstudy.analyses.base import Analysis, Measure, gap
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases
from simstudy.experiment.grid import Experiment
from simstudy.experiment.rules import free_rule
from simstudy.experiment.statistic import Statistic, Statistics
from simstudy.inference import summaries
from simstudy.language.expressions import Expression
from simstudy.language.names import Names
from simstudy.language.scope import Scope, failure
from simstudy.language.vocabulary import built_in
from simstudy.propriety.search import ONE_SIDED_WEIGHTS, PROPERTIES, WEIGHTS, Search, search
from simstudy.propriety.trials import ScoreFailure, Variant
from simstudy.scores.combinators import name_of, weight_of, with_weight

_TRIED = {"any": WEIGHTS, "one-sided": ONE_SIDED_WEIGHTS, "written": ()}


class Properties(Analysis):
    """A row for each property that applies: 0 if it is violated, 1 if no violation is found.

    The search brings its own truths and forecasts. It puts weights of its own in the place of a
    score's, unless `weights` is "written".
    """

    weights: Literal["any", "one-sided", "written"] = "any"
    uses_scores = True
    takes_vectors = False

    def check(self, cases: Cases, n: int) -> None:
        experiment = cases.experiment
        super().check(cases, n)
        for label in self.chosen_scores(experiment):
            if experiment.is_tied_to_cases(label):
                raise InputError(
                    f"scores: '{label}' differs by case, so it has no properties of its own. "
                    "Leave it out of this analysis."
                )

    def used_forecasters(self, experiment: Experiment) -> list[str]:
        return []

    def statistics(self) -> Statistics:
        title = "Properties; yes means that no violation was found"
        shown = Statistic(joint_table=title, words={1: "yes", 0: "no"}, is_drawn=False)
        return dict.fromkeys(PROPERTIES, shown)

    def measure(self, block: Block) -> Iterator[Measure]:
        if not block.is_first:
            return
        for label in self.chosen_scores(block.experiment):
            expression = block.experiment.scores[label]
            for setting in block.settings(expression):
                found = searched(label, variants(expression, setting.scope, _TRIED[self.weights]))
                for name, finding in found.findings.items():
                    if finding.verdict != "not applicable":
                        summary = summaries.exact(float(finding.verdict != "violated"))
                        yield Measure(setting.points, name, summary, score=label)
                cause = "comparisons of the search that decided nothing"
                yield from gap(setting.points, cause, found.undecided, score=label)


def searched(
    label: str, tried: Sequence[Variant], how: Callable[[Sequence[Variant]], Search] = search
) -> Search:
    """The search, with a failure of the score as an error that names it and its input."""
    try:
        return how(tried)
    except ScoreFailure as error:
        raise failure(f"score '{label}' on {error}", {}, error.__cause__ or error) from None
    except InputError as error:
        raise failure(f"score '{label}'", {}, error) from None


def variants(expression: Expression, scope: Scope, others: Sequence[str] = ()) -> list[Variant]:
    """A score as it is, or with each of the `others` in the place of its weight."""
    rules = [free_rule(expression, scope)]
    if others and weight_of(rules[0]):
        bare = Scope(Names({}, {}, (), built_in()), {})
        weights = (bare.evaluate(Expression.parse(text, expression.key)) for text in others)
        rules = [with_weight(rules[0], weight) for weight in weights]
    return [Variant(name_of(rule), rule, weight_of(rule)) for rule in rules]
