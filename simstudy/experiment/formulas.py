"""Named expressions over whole replications: what each depends on, and its value in a block."""

import ast
import copy
import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import ClassVar

import numpy as np

from simstudy import diagnostics
from simstudy.distributions import Distribution
from simstudy.errors import InputError, suggestion
from simstudy.experiment.cases import Setting
from simstudy.experiment.grid import Experiment
from simstudy.experiment.reductions import REDUCTIONS, Reduction, Replications, unrestricted
from simstudy.experiment.running import RUNNING, lagged
from simstudy.experiment.tail_reductions import TAIL_REDUCTIONS
from simstudy.language.expressions import PREVIOUS, Expression, Functions, arguments_of_previous
from simstudy.language.names import Names
from simstudy.language.operations import (
    Deferred,
    OnValues,
    call,
    is_given_in_full,
    operate,
)
from simstudy.language.scope import failure
from simstudy.language.signatures import is_score
from simstudy.language.users_functions import UsersFunction
from simstudy.language.values import OF_BLOCK, Dim, Value, is_forecast, laid_out, numbers
from simstudy.numerics.arrays import Array, Mask
from simstudy.numerics.checks import whole_number
from simstudy.runtime.memo import Memo

_REDUCTIONS = REDUCTIONS | TAIL_REDUCTIONS
_ACROSS = {"of": 'of(sample_mean(CRPS), "perfect")', "rank": "rank(sample_mean(CRPS))"}
"""The functions that evaluate their first argument for other forecasters, with an example."""
_CASE_ARRAYS_KEPT = 16
CURVE = (Dim.REPLICATION, Dim.POSITION)


@dataclass(frozen=True)
class Formula:
    expression: Expression
    uses: frozenset[str]
    """The axes that it depends on, and which of `forecast`, `score` and `position`."""


def gives_p_values(expression: Expression) -> bool:
    """Whether its outermost call is of a function that declares so."""
    is_call = isinstance(expression.tree, ast.Call)
    reduction = _REDUCTIONS.get(expression.calls[0]) if is_call else None
    return reduction is not None and reduction.gives_p_values


class Formulas:
    """Each may use the experiment's names, the score labels and the formulas before it."""

    def __init__(self, experiment: Experiment, positions: Expression | None) -> None:
        self.experiment = experiment
        self.positions = positions
        self.by_name: dict[str, Formula] = {}
        self.ranked: list[Expression] = []
        """The arguments of `rank`."""
        names = experiment.names
        running = {name: RUNNING[name] for name in RUNNING if name not in experiment.users_words}
        self.reductions: Mapping[str, Callable[..., Value]] = {**running, **_REDUCTIONS}
        forecasts = experiment.forecasters.values()
        defined = (name for name, item in names.definitions.items() if item not in forecasts)
        self.taken = {*names.axes, *defined, *names.by_case}
        self._forecast_axes = frozenset(names.axes_of(experiment.forecasters.values()))
        of_forecast = self._forecast_axes | {"forecast"}
        given = {
            label: of_forecast.union(names.axes_of([expression]))
            for label, expression in experiment.scores.items()
        }
        given["score"] = frozenset({"forecast", "score"}).union(*given.values())
        given["pit"] = of_forecast
        if positions:
            given["position"] = frozenset({"position", *names.axes_of([positions])})
        self.given = {name: uses for name, uses in given.items() if name not in self.taken}
        self.given["forecast"] = of_forecast

    def add(self, name: str, expression: Expression) -> None:
        if name in self.by_name or name in self.given or name in self.taken:
            raise InputError(f"{expression.key}: the name '{name}' is taken. Choose another.")
        self.by_name[name] = self._formula(expression)

    def _formula(self, expression: Expression) -> Formula:
        uses: set[str] = set()
        tree = copy.deepcopy(expression.tree)
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and (called := ast.unparse(node.func)) in _ACROSS:
                if not node.args:
                    raise InputError(f"{expression.key}: write it as in {_ACROSS[called]}.")
                inner = Expression.parse(ast.unparse(node.args[0]), expression.key)
                # The argument becomes a formula of its own, under a name that no user can write.
                hidden = f"({inner.text})"
                self.by_name[hidden] = self._formula(inner)
                node.args[0] = ast.Constant(hidden)
                uses |= self.by_name[hidden].uses - {"forecast"}
                if called == "rank":
                    uses |= self.given["forecast"]
                    self.ranked.append(self.by_name[hidden].expression)
        calls_in_process = filter(self.is_in_process, ast.walk(tree))
        in_process = {part for node in calls_in_process for part in ast.walk(node)}
        comparisons = [node for node in ast.walk(tree) if isinstance(node, ast.Compare)]
        for node in (node for node in comparisons if node not in in_process):
            # A comparison would turn NaN into false, so its sides are looked at first.
            sides = (node.left, *node.comparators)
            wrapped: list[ast.expr] = [ast.Call(ast.Name("_noted"), [x], []) for x in sides]
            node.left, *node.comparators = wrapped
        outer = Expression.parse(ast.unparse(tree), expression.key)
        names = self.experiment.names
        uses_by_name = {name: item.uses for name, item in self.by_name.items()} | self.given
        calls: Functions = {**names.functions, **self.reductions, **_Evaluation.FUNCTIONS}
        definitions = {
            name: item for name, item in names.definitions.items() if name not in uses_by_name
        }
        known = Names(definitions, names.axes, {*names.by_case, *uses_by_name}, calls)
        uses |= set(known.axes_of([outer]))
        for name in known.reach(outer):
            uses.update(uses_by_name.get(name, ()))
        return Formula(outer, frozenset(uses))

    def is_in_process(self, node: ast.AST) -> bool:
        """Whether it is a call that looks back into the process, which has a past of its own."""
        deferred = self.experiment.names.deferred
        if not (isinstance(node, ast.Call) and ast.unparse(node.func) in deferred):
            return False
        words = {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}
        return words.isdisjoint((*self.by_name, *self.given, *self.reductions, *_ACROSS))

    def steps_of(self, expression: Expression) -> list[Expression]:
        """The expression and the formulas that it uses, with those inside `of` and `rank`."""
        steps = [expression]
        for step in steps:
            for word in (*step.names, *step.texts):
                if word in self.by_name and self.by_name[word].expression not in steps:
                    steps.append(self.by_name[word].expression)
        return steps

    def names_behind(self, expressions: Iterable[Expression]) -> set[str]:
        """The names and quoted texts in the expressions, and in the formulas that they use."""
        steps = itertools.chain(*map(self.steps_of, expressions))
        return {word for step in steps for word in (*step.names, *step.texts)}

    def positions_at(self, setting: Setting) -> Array:
        places: Array = numbers(setting.scope.evaluate(self.positions) if self.positions else [])
        if places.ndim != 1 or not np.isfinite(places).all() or (np.diff(places) <= 0).any():
            raise InputError("positions: give rising numbers, such as linspace(0.75, 0.99, 20).")
        return places


@dataclass(frozen=True)
class Found:
    """A formula's value, with where it or anything that it uses failed, and why."""

    value: Value
    failures: Sequence[tuple[str, Mask]] = ()
    doubts: Mapping[str, int] = field(default_factory=dict)


class Evaluator:
    """Works formulas out in one block, each once for the settings that it tells apart."""

    def __init__(self, formulas: Formulas, forecasters: Sequence[str]) -> None:
        self.formulas = formulas
        self.forecasters = forecasters
        self._small: dict[tuple[object, ...], Found] = {}
        self._large = Memo(_CASE_ARRAYS_KEPT)

    def found(self, name: str, setting: Setting, forecaster: str, score: str) -> Found:
        formulas = self.formulas
        if name == "score":
            name = score
        formula = formulas.by_name.get(name)
        uses = formula.uses if formula else formulas.given.get(name, formulas.given.get("score"))
        levels = {**setting.scope.point, "forecast": forecaster, "score": score}
        key = (name, *(level for axis, level in levels.items() if axis in (uses or ())))

        def find() -> Found:
            if formula:
                return _Evaluation(self, setting, forecaster, score).result(formula.expression)
            return Found(self._given(name, setting, forecaster))

        if key not in self._small:
            found = self._large.recall(key, find)
            # Only a few arrays over the cases are kept at a time. All smaller values are kept.
            content, dims, _ = found.value
            if isinstance(content, Distribution) or Dim.CASE in (dims or ()):
                return found
            self._small[key] = self._large.forget(key)
        return self._small[key]

    def _given(self, name: str, setting: Setting, forecaster: str) -> Value:
        if name == "forecast":
            return setting.forecast_value(forecaster)
        if name == "position":
            return Value(self.formulas.positions_at(setting), (Dim.POSITION,))
        if name == "pit":
            rng = setting.block.rng("pit", setting.block.shape[1])
            return Value(
                diagnostics.pit(setting.forecast(forecaster), setting.y, rng=rng), OF_BLOCK
            )
        return Value(unrestricted(setting.score(name, forecaster)), OF_BLOCK)


class _Evaluation:
    """The evaluation of one formula, for one forecaster and score."""

    def __init__(self, evaluator: Evaluator, setting: Setting, forecaster: str, score: str) -> None:
        self._evaluator = evaluator
        self._forecaster = forecaster
        self._score = score
        self._on = Replications(setting)

    def result(self, expression: Expression) -> Found:
        on = self._on
        scope = on.setting.scope
        try:
            with scope.drawing(f"{expression.key} of {self._forecaster}"):
                value = self._noted(self._value(expression))
        except Exception as error:
            raise failure(expression.key, scope.point, error) from error
        distinct_failures = {
            (why, mask.shape, mask.tobytes()): (why, mask)
            for why, mask in on.failures
            if mask.any()
        }
        return Found(value, list(distinct_failures.values()), on.doubts)

    def _value(self, expression: Expression) -> Value:
        known = self._on.setting.scope.functions_for(expression)
        functions = {name: self._function(name, expression, known) for name in expression.calls}
        return expression.evaluate(self._used, functions)

    def _previous(self, call: Expression, known: Functions) -> Value:
        """Scores and statistics have no value before the first case, so they take `start`."""
        assert isinstance(call.tree, ast.Call)
        if self._evaluator.formulas.is_in_process(call.tree):
            in_process: Value = known[PREVIOUS](call.tree)
            return in_process
        parts = map(call.part, arguments_of_previous(call.tree, call.key))
        series, lag, start = map(self._value, parts)
        steps = whole_number(lag.content, "the lag of previous", 1, 10**9)
        return lagged(self._on, series, steps, start)

    def _function(
        self, name: str, expression: Expression, known: Functions
    ) -> Callable[..., object]:
        if name in self.FUNCTIONS:
            return OnValues(partial(self.FUNCTIONS[name], self))
        if reduction := self._evaluator.formulas.reductions.get(name):
            return OnValues(partial(reduction, name, self._on))
        function = known[name]
        if name == PREVIOUS and name not in self._on.setting.block.experiment.users_words:
            return Deferred(lambda node: self._previous(expression.part(node), known))
        if isinstance(function, UsersFunction):
            return OnValues(partial(self._users, function))
        return function

    def _users(self, function: UsersFunction, /, *given: Value, **named: Value) -> Value:
        """Call a user's function: as a score if it is one, and otherwise as a statistic."""
        name = function.__name__
        takes_numbers = not (given and is_forecast(given[0]))
        is_statistic = not is_score(function) or (
            takes_numbers and is_given_in_full(function, len(given), named)
        )
        if not is_statistic:
            return call(name, function, list(given), named)
        return Reduction(function, is_plugin=True)(name, self._on, *given, **named)

    def _used(self, name: str, forecaster: str = "") -> Value:
        formulas = self._evaluator.formulas
        setting = self._on.setting
        whose = forecaster or self._forecaster
        if name not in formulas.by_name and name not in formulas.given:
            return setting.compute(Expression.parse(name, name), whose)
        found = self._evaluator.found(name, setting, whose, self._score)
        # What went wrong first is the cause, so these go before the formula's own.
        self._on.failures[:0] = found.failures
        self._on.doubts |= found.doubts
        return found.value

    def _of(self, statistic: Value, forecaster: Value) -> Value:
        name = str(forecaster.content)
        known = self._evaluator.formulas.experiment.forecasters
        if name not in known:
            raise InputError(f"there is no forecaster '{name}'. {suggestion(name, known)}")
        return self._used(statistic.content, name)

    def _rank(self, statistic: Value) -> Value:
        mine = self._used(statistic.content)
        rank = Value(1.0)
        for rival in self._evaluator.forecasters:
            is_ahead = operate(np.less, self._used(statistic.content, rival), mine)
            rank = operate(np.add, rank, is_ahead)
        return rank

    def _noted(self, value: Value) -> Value:
        """Return the value, having noted the replications and positions in which it has a NaN."""
        content, dims = value.content, value.dims
        if dims and isinstance(content, np.ndarray) and content.dtype.kind == "f":
            others = tuple(k for k, dim in enumerate(dims) if dim not in CURVE)
            kept = tuple(dim for dim in dims if dim in CURVE)
            flags = Value(np.isnan(content).any(others), kept)
            self._on.failures.append(("it is not a number", np.atleast_2d(laid_out(flags, CURVE))))
        return value

    FUNCTIONS: ClassVar[dict[str, Callable[..., Value]]] = {
        "of": _of,
        "rank": _rank,
        "_noted": _noted,
    }
