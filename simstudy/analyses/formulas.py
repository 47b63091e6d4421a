"""Named expressions over whole replications: what each depends on, and its value in a block."""

import ast
import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from simstudy import diagnostics
from simstudy.analyses import sample_functions
from simstudy.arrays import Array, Mask
from simstudy.distributions import Distribution
from simstudy.errors import InputError, suggestion
from simstudy.spec.block import Sample
from simstudy.spec.experiment import Experiment
from simstudy.spec.expressions import Expression
from simstudy.spec.names import Names
from simstudy.spec.operations import numbers
from simstudy.spec.scope import failure

_ACROSS = {"of": 'of(sample_mean(CRPS), "perfect")', "rank": "rank(sample_mean(CRPS))"}
"""The functions that evaluate their first argument for other forecasters, with an example."""
_SPECIAL = (*_ACROSS, "_noted")
_CASE_ARRAYS_KEPT = 16


@dataclass(frozen=True)
class Formula:
    expression: Expression
    uses: frozenset[str]
    """The axes that it depends on, and which of `forecast`, `score` and `position`."""


class Formulas:
    """Each may use the experiment's names, the score labels and the formulas before it."""

    def __init__(self, experiment: Experiment, positions: Expression | None) -> None:
        self.experiment = experiment
        self.positions = positions
        self.by_name: dict[str, Formula] = {}
        names = experiment.names
        self.taken = {*names.axes, *names.definitions, *names.by_case}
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
                hidden = f"({inner.text})"
                self.by_name[hidden] = self._formula(inner)
                node.args[0] = ast.Constant(hidden)
                uses |= self.by_name[hidden].uses - {"forecast"}
                uses |= self.given["forecast"] if called == "rank" else set()
        for node in [node for node in ast.walk(tree) if isinstance(node, ast.Compare)]:
            # A comparison would turn NaN into false, so its sides are looked at first.
            sides = (node.left, *node.comparators)
            wrapped: list[ast.expr] = [ast.Call(ast.Name("_noted"), [x], []) for x in sides]
            node.left, *node.comparators = wrapped
        outer = Expression.parse(ast.unparse(tree), expression.key)
        names, own = self.experiment.names, {name: item.uses for name, item in self.by_name.items()}
        own |= self.given
        functions = dict.fromkeys([*sample_functions.NAMES, *_SPECIAL], print)
        known = Names(
            names.definitions, names.axes, {*names.by_case, *own}, {**names.functions, **functions}
        )
        uses |= set(known.axes_of([outer]))
        return Formula(outer, frozenset(uses.union(*(own.get(name, ()) for name in outer.names))))

    def positions_at(self, sample: Sample) -> Array:
        places: Array = numbers(sample.evaluate(self.positions) if self.positions else [])
        if places.ndim != 1 or not np.isfinite(places).all() or (np.diff(places) <= 0).any():
            raise InputError("positions: give rising numbers, such as linspace(0.75, 0.99, 20).")
        return places


@dataclass(frozen=True)
class Value:
    """A formula's value, with where it or anything that it uses failed, and why."""

    content: Any
    failures: Sequence[tuple[str, Mask]]
    doubts: Mapping[str, int]


class Evaluator:
    """Works formulas out in one block, each once for the settings that it tells apart."""

    def __init__(self, formulas: Formulas, forecasters: Sequence[str]) -> None:
        self._formulas = formulas
        self._forecasters = forecasters
        self._small: dict[tuple[Any, ...], Value] = {}
        self._large: dict[tuple[Any, ...], Value] = {}

    def value(self, name: str, sample: Sample, forecaster: str, score: str) -> Value:
        formulas = self._formulas
        name = score if name == "score" else name
        formula = formulas.by_name.get(name)
        uses = formula.uses if formula else formulas.given.get(name, formulas.given.get("score"))
        setting = {**sample.scope.point, "forecast": forecaster, "score": score}
        key = (name, *(level for axis, level in setting.items() if axis in (uses or ())))
        if key in self._small:
            return self._small[key]
        if key in self._large:
            value = self._large.pop(key)
        elif formula:
            value = self._evaluate(formula.expression, sample, forecaster, score)
        else:
            value = Value(self._given(name, sample, forecaster), (), {})
        size, cases = getattr(value.content, "size", 1), math.prod(sample.block.shape)
        is_large = isinstance(value.content, Distribution) or size >= cases
        (self._large if is_large else self._small)[key] = value
        if len(self._large) > _CASE_ARRAYS_KEPT:
            del self._large[next(iter(self._large))]
        return value

    def _given(self, name: str, sample: Sample, forecaster: str) -> Any:
        if name == "forecast":
            return sample.forecast(forecaster)
        if name == "position":
            return self._formulas.positions_at(sample)[np.newaxis]
        if name == "pit":
            rng = sample.block.rng("pit")
            return diagnostics.pit(sample.forecast(forecaster), sample.y, rng=rng)
        return sample_functions.unrestricted(sample.score(name, forecaster))

    def _evaluate(
        self, expression: Expression, sample: Sample, forecaster: str, score: str
    ) -> Value:
        formulas, own = self._formulas, sample_functions.SampleFunctions(sample)

        def used(name: str, whose: str = forecaster) -> Any:
            if name not in formulas.by_name and name not in formulas.given:
                return sample.scope.value(name)
            value = self.value(name, sample, whose, score)
            # What went wrong first is the cause, so these go before the formula's own.
            own.failures[:0] = value.failures
            own.doubts |= value.doubts
            return value.content

        def of(statistic: str, forecaster: str) -> Any:
            if forecaster not in (known := formulas.experiment.forecasters):
                hint = suggestion(str(forecaster), known)
                raise InputError(f"there is no forecaster '{forecaster}'. {hint}")
            return used(statistic, forecaster)

        def rank(statistic: str) -> Any:
            mine = numbers(used(statistic))
            rivals = (numbers(used(statistic, other)) for other in self._forecasters)
            return 1.0 + sum(rival < mine for rival in rivals)

        def noted(content: Any) -> Any:
            if isinstance(content, np.ndarray) and content.dtype.kind == "f" and content.ndim == 2:
                own.failures.append(("it is not a number", np.isnan(content)))
            return content

        functions = {name: own.find(name) for name in expression.calls if name not in _SPECIAL}
        # Plain functions go into a cache of signatures, where these would keep the block alive.
        functions |= {"of": partial(of), "rank": partial(rank), "_noted": partial(noted)}
        try:
            with sample.scope.drawing(f"{expression.key} of {forecaster}"):
                content = expression.evaluate(used, functions)
        except Exception as error:
            raise failure(expression.key, sample.scope.point, error) from error
        noted(content)
        failures = {(cause, id(mask)): (cause, mask) for cause, mask in own.failures if mask.any()}
        return Value(content, list(failures.values()), own.doubts)
