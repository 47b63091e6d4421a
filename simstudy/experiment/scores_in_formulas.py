"""The scores that a formula applies, as in `twcrps(forecast, outcome, above(r)) / sd(forecast)`.

A formula's value is plain numbers, which no longer say what they are made of.
"""

import ast
from collections.abc import Iterable, Iterator
from contextlib import suppress

from simstudy.errors import InputError
from simstudy.experiment.cases import Setting
from simstudy.language.expressions import Expression
from simstudy.language.operations import COMBINATORS, Computed, as_score
from simstudy.language.signatures import is_score
from simstudy.scores.combinators import Score, parts_of
from simstudy.scores.likelihood import linear


def scores_behind(setting: Setting, label: str, forecaster: str) -> list[Score]:
    """The score itself, or those that it applies if it is a formula."""
    rule = setting.rule(label, forecaster)
    if not any(isinstance(part, Computed) for part in parts_of(rule)):
        return [rule]
    written = setting.scope.names.written_out(setting.block.experiment.scores[label])
    inner = list(applied_in(written, setting, forecaster))
    return inner if isinstance(rule, Computed) else [rule, *inner]


def applied_in(
    expressions: Iterable[Expression], setting: Setting, forecaster: str
) -> Iterator[Score]:
    """The scores that the expressions call, each bound to its further arguments.

    The density at the outcome counts as the linear score.
    """
    functions = setting.scope.names.functions
    for expression in expressions:
        for node in ast.walk(expression.tree):
            match node:
                case ast.Call(ast.Name("pdf"), [_, ast.Name("outcome")]):
                    yield linear
                case ast.Call(ast.Name(name), [_, _, *further]) if is_score(
                    functions.get(name)
                ) or (further and functions.get(name) in COMBINATORS):
                    call = expression.part(ast.Call(node.func, further, node.keywords))
                    with suppress(InputError):  # It was not applied, or uses a statistic.
                        yield as_score(setting.compute(call, forecaster).content)
