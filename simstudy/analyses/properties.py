"""Which of Holzmann and Klar's five properties survive a search for counterexamples."""

import ast
import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Literal

import numpy as np

from simstudy import weights
from simstudy.analyses import summaries
from simstudy.analyses.base import Analysis, Measure, gap
from simstudy.errors import InputError
from simstudy.propriety.search import ONE_SIDED_WEIGHTS, PROPERTIES, WEIGHTS, Search, search
from simstudy.propriety.trials import ScoreFailure, Variant
from simstudy.spec.block import Block
from simstudy.spec.experiment import Experiment
from simstudy.spec.expressions import Expression
from simstudy.spec.operations import as_score
from simstudy.spec.scope import Scope, failure

_OUTCOME_WEIGHTS = {name for name in weights.__all__ if name.islower() and "quantile" not in name}
_TRIED = {"any": WEIGHTS, "one-sided": ONE_SIDED_WEIGHTS, "written": ()}


class Properties(Analysis):
    """A row for each property that applies: 0 if it is violated, 1 if no violation is found.

    The search brings its own truths and forecasts. It puts weights of its own in the place of a
    score's, unless `weights` is "written".
    """

    weights: Literal["any", "one-sided", "written"] = "any"

    def check(self, experiment: Experiment, n: int) -> None:
        super().check(experiment, n)
        self.need_scores(experiment)
        for label in self.chosen_scores(experiment):
            if experiment.names.varies_by_case(experiment.scores[label]):
                raise InputError(
                    f"scores: '{label}' differs by case, so it has no properties of its own. "
                    "Leave it out of this analysis."
                )

    def statistics(self) -> Iterable[str]:
        return PROPERTIES

    def measure(self, block: Block) -> Iterator[Measure]:
        for label in self.chosen_scores(block.experiment) if block.number == 0 else ():
            expression = block.experiment.scores[label]
            for sample in block.samples(expression):
                found = searched(label, variants(expression, sample.scope, _TRIED[self.weights]))
                for name, finding in found.findings.items():
                    if finding.verdict != "not applicable":
                        summary = summaries.exact(float(finding.verdict != "violated"))
                        yield Measure(sample.points, name, summary, score=label)
                cause = "comparisons of the search that decided nothing"
                yield from gap(sample.points, cause, found.undecided, score=label)


def searched(label: str, tried: Sequence[Variant]) -> Search:
    """The search, with a failure of the score as an error that names it and its input."""
    try:
        return search(tried)
    except ScoreFailure as error:
        raise failure(f"score '{label}' on {error}", {}, error.__cause__) from None  # type: ignore[arg-type]
    except InputError as error:
        raise failure(f"score '{label}'", {}, error) from None


def weight_in(*expressions: Expression) -> str | None:
    """The weight of the outcome that the expressions write out, if there is just one."""
    calls = {
        ast.unparse(node)
        for expression in expressions
        for node in ast.walk(expression.tree)
        if isinstance(node, ast.Call) and ast.unparse(node.func) in _OUTCOME_WEIGHTS
    }
    return calls.pop() if len(calls) == 1 else None


def variants(expression: Expression, scope: Scope, others: Sequence[str] = ()) -> list[Variant]:
    """A score as it is written, or with each of the `others` in the place of its weight."""
    own = weight_in(expression)
    changed = [rewritten(expression, {own: other}) for other in others] if own else []
    found = []
    for each in changed or [expression]:
        text = weight_in(each)
        weight = scope.evaluate(Expression.parse(text, each.key)) if text else None
        if weight is not None and np.shape(weights.as_weight(weight)(0.0)):
            raise InputError(f"{each.key}: its weight holds a list. Give it single numbers.")
        found.append(Variant(each.text, as_score(scope.evaluate(each)), weight))
    return found


def rewritten(expression: Expression, changes: Mapping[str, str]) -> Expression:
    """The expression, with the parts that read as a key replaced."""

    class Replacer(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> ast.AST:
            if isinstance(node, ast.Name | ast.Call) and (text := ast.unparse(node)) in changes:
                return Expression.parse(changes[text], expression.key).tree
            return self.generic_visit(node)

    tree = Replacer().visit(copy.deepcopy(expression.tree))
    return Expression.parse(ast.unparse(tree), expression.key)
