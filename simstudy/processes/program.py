"""A recursion's step as a list of operations on rows, one value for each replication."""

import ast
import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from simstudy import distributions as laws
from simstudy.distributions.counts import Counts
from simstudy.distributions.family import declared_family
from simstudy.language.expressions import PREVIOUS, Expression
from simstudy.language.functions import ELEMENTWISE
from simstudy.language.operations import BINARY, COMPARISONS, UNARY
from simstudy.language.scope import Scope
from simstudy.language.signatures import accepts, parameter_names, unwrapped
from simstudy.language.values import OF_BLOCK, Value
from simstudy.numerics.arrays import Array, Shape
from simstudy.numerics.compiling import kernels_for
from simstudy.processes.graph import Graph


def _where(condition: Array, a: Array, b: Array, out: Array) -> None:
    out[:] = np.where(condition, a, b)


EXACT: tuple[Any, ...] = (
    *(np.add, np.subtract, np.multiply, np.divide, np.positive, np.sqrt, np.abs, np.minimum),
    *(np.maximum, np.less, np.less_equal, np.greater, np.greater_equal, np.equal, _where),
)
"""What the kernel knows. These round alike everywhere, so the two paths give the same bytes."""
_CONDITIONS = {*COMPARISONS.values(), np.logical_and, np.logical_or, np.logical_not}
_SECONDS_AN_OPERATION = 2.5e-6


class NotSimple(Exception):
    """The step needs the general interpreter."""


@dataclass(eq=False)
class _Slot:
    """Rows of the memory: one for each step if `is_series`, and else one for all."""

    is_series: bool
    values: Any = None
    fill: Callable[[Array], object] | None = None
    """Draws the values, once it is sure that the program will run."""
    start: Any = None
    """What the `longest_lag` rows before the first step hold."""
    longest_lag: int = 0
    row: int = 0
    is_condition: bool = False


class _Operand(NamedTuple):
    slot: _Slot
    lag: int = 0


class Program:
    """What does not depend on the recursion is worked out beforehand, for all steps at once."""

    def __init__(
        self,
        graph: Graph,
        loop: Sequence[Expression],
        scope: Scope,
        shape: Shape,
        rngs: Mapping[str, np.random.Generator],
    ) -> None:
        self._graph, self._scope, self._shape = graph, scope, shape
        self._series = {each.text: _Slot(True) for each in loop}
        self._named: dict[str, _Operand] = {}
        self._steps: list[tuple[Callable[..., Any], list[_Operand]]] = []
        self._scales: dict[str, _Slot] = {}
        for series in loop:
            definition = self._resolved(graph.definition(series))
            rng = rngs.get(series.text)
            result = rng and self._drawn(series.text, definition, rng)
            result = result or self._operand(definition)
            own = self._series[series.text]
            starts_as_one = not result.lag or np.isin(result.slot.start, (0, 1)).all()
            own.is_condition = result.slot.is_condition and bool(starts_as_one)
            if (
                self._steps
                and self._steps[-1][1][-1] == result not in self._named.values()
                and not result.slot.is_series
            ):
                self._steps[-1][1][-1] = _Operand(own)
            else:
                self._steps.append((np.positive, [result, _Operand(own)]))

    def run(self, blocks: int) -> tuple[dict[str, Array], dict[str, Array]]:
        """Each series, and the scales that it was drawn with; time runs down their rows."""
        memory, length = self._memory(), self._shape[1]

        def rows(operand: _Operand) -> Any:
            first = operand.slot.row - operand.lag
            is_series = operand.slot.is_series
            return memory[first : first + length] if is_series else itertools.repeat(memory[first])

        seconds = blocks * length * len(self._steps) * _SECONDS_AN_OPERATION
        is_exact = all(function in EXACT for function, _ in self._steps)
        if kernels := is_exact and kernels_for("simstudy.processes.kernels", seconds):
            codes = np.array([EXACT.index(function) for function, _ in self._steps])
            padded = [[own[-1], *(own[:-1] * 3)[:3]] for _, own in self._steps]
            places = [[(o.slot.row - o.lag, o.slot.is_series) for o in own] for own in padded]
            kernels.run(memory, codes, np.array(places, np.int64), length)
        else:
            calls = [
                map(function, *map(rows, own))
                if function not in (np.minimum, np.maximum)
                else map(lambda a, b, out, f=function: f(a, b, out=out), *map(rows, own))
                for function, own in self._steps
            ]
            for _ in zip(range(length), *calls, strict=False):
                pass
        series, scales = (
            {text: rows(_Operand(slot)) for text, slot in slots.items()}
            for slots in (self._series, self._scales)
        )
        return series, scales

    def is_condition(self, series: str) -> bool:
        return self._series[series].is_condition

    def _memory(self) -> Array:
        slots, size = dict.fromkeys(o.slot for _, own in self._steps for o in own), 0
        for slot in slots:
            slot.row = size + slot.longest_lag
            size = slot.row + (self._shape[1] if slot.is_series else 1)
        memory = np.empty((size, self._shape[0]))
        for slot in slots:
            if slot.longest_lag:
                memory[slot.row - slot.longest_lag : slot.row] = np.transpose(slot.start)
            own = memory[slot.row : slot.row + (self._shape[1] if slot.is_series else 1)]
            if slot.fill:
                slot.fill(own)
            elif slot.values is not None:
                own[:] = np.transpose(slot.values)
        return memory

    def _is_fixed(self, expression: Expression) -> bool:
        return not any(each.text in self._series for each, _ in self._graph.inputs(expression))

    def _resolved(self, expression: Expression) -> Expression:
        """Through the names that only stand for another expression, and through a fixed choice."""
        node, names, point = expression.tree, self._scope.names, self._scope.point
        if self._is_fixed(expression):
            return expression
        if isinstance(node, ast.Name) and node.id not in self._graph.variables:
            if node.id not in names.axes:
                return self._resolved(names.definitions[node.id])
            meaning = names.axes[node.id].meanings.get(point[node.id])
            return self._resolved(meaning or Expression.parse(repr(point[node.id]), expression.key))
        if isinstance(node, ast.Call) and expression.calls[0] == "where" and len(node.args) == 3:
            condition, a, b = map(expression.part, node.args)
            if not names.varies_by_case(condition) and not np.ndim(self._scope.evaluate(condition)):
                return self._resolved(a if self._scope.evaluate(condition) else b)
        return expression

    def _operand(self, expression: Expression) -> _Operand:
        if (text := expression.text) not in self._named:
            found = self._compiled(self._resolved(expression))
            if not isinstance(expression.tree, ast.Name):
                return found
            self._named[text] = found
        return self._named[text]

    def _compiled(self, expression: Expression) -> _Operand:
        if self._is_fixed(expression):
            values = _numbers(self._scope.compute(expression))
            is_series = np.shape(values)[1:] not in ((), (1,))
            return _Operand(_Slot(is_series, values, is_condition=values.dtype == bool))

        def own(*nodes: ast.expr) -> list[_Operand]:
            return [self._operand(expression.part(node)) for node in nodes]

        match expression.tree:
            case ast.Name(id=name):
                return _Operand(self._series[name])
            case ast.BinOp(left, ast.Pow(), ast.Constant(2)):
                return self._apply(np.multiply, *own(left) * 2)
            case ast.BinOp(left, operation, right):
                return self._apply(BINARY[type(operation)], *own(left, right))
            case ast.UnaryOp(ast.USub(), operand):
                return self._apply(np.multiply, *own(ast.Constant(-1), operand))
            case ast.UnaryOp(operation, operand):
                return self._apply(UNARY[type(operation)], *own(operand))
            case ast.BoolOp(operation, values):
                return reduce(partial(self._apply, BINARY[type(operation)]), own(*values))
            case ast.Compare(left, [operation], [right]):
                return self._apply(COMPARISONS[type(operation)], *own(left, right))
            case ast.Call(ast.Name(id=name)) if name == PREVIOUS:
                return self._lagged(expression)
            case ast.Call(ast.Name(id="where"), [_, _, _] as arguments, []):
                return self._apply(_where, *own(*arguments))
            case ast.Call(ast.Name(id=name), arguments, []) if name in ELEMENTWISE:
                if len(arguments) == ELEMENTWISE[name].nin:
                    return self._apply(ELEMENTWISE[name], *own(*arguments))
        raise NotSimple

    def _lagged(self, call: Expression) -> _Operand:
        series, lag, start = self._graph.lagged(call, self._scope)
        slot, first, lag = self._series[series.text], _numbers(start), min(lag, self._shape[1])
        if slot.longest_lag and not np.array_equal(slot.start, first):
            raise NotSimple
        slot.start, slot.longest_lag = first, max(lag, slot.longest_lag)
        return _Operand(slot, lag)

    def _apply(self, function: Any, *operands: _Operand) -> _Operand:
        result = _Operand(_Slot(False, is_condition=function in _CONDITIONS))
        self._steps.append((function, [*operands, result]))
        return result

    def _drawn(self, name: str, call: Expression, rng: np.random.Generator) -> _Operand | None:
        """A family's standard draws are made beforehand, and each step moves and scales them."""
        node = call.tree
        if not isinstance(node, ast.Call):
            return None
        word = self._scope.functions[call.calls[0]]
        declared = declared_family(unwrapped(word))
        if not (declared or (isinstance(word, type) and issubclass(word, Counts))):
            return None
        family: Any = declared or word
        keywords = {str(keyword.arg): call.part(keyword.value) for keyword in node.keywords}
        if not accepts(word, len(node.args), keywords):
            raise NotSimple
        names = [*declared.parameters] if declared else parameter_names(family)
        given = dict(zip(names, map(call.part, node.args), strict=False)) | keywords
        roles = {role: key for key, role in declared.parameters.items()} if declared else {}
        loc = roles.get("location", "")
        scale = roles.get("scale") or roles.get("rate", "")
        form = {key: part for key, part in given.items() if key not in (loc, scale)}
        if scale not in names or not all(map(self._is_fixed, form.values())):

            def sample(*rows: Array) -> None:
                try:
                    if family is laws.Poisson:  # NumPy's own check of the mean will do.
                        rows[-1][:] = rng.poisson(rows[0])
                    else:
                        law = family(**dict(zip(given, rows, strict=False)))
                        rows[-1][:] = law.sample(rows[-1].shape, rng)
                except ValueError:  # The interpreter words it.
                    raise NotSimple from None

            return self._apply(sample, *map(self._operand, given.values()))
        fixed = {
            key: np.transpose(_numbers(self._scope.compute(part))) for key, part in form.items()
        }
        standard = family(**fixed, **{k: v for k, v in ((loc, 0.0), (scale, 1.0)) if k in names})

        def fill(rows: Array) -> None:
            if family is laws.Normal:
                rng.standard_normal(out=rows)
            else:
                rows[:] = standard.sample(rows.shape, rng)

        result = _Operand(_Slot(True, fill=fill))
        if scale in given:
            factor = self._operand(given[scale])
            if factor.slot.values is None or not (factor.slot.values > 0).all():
                if factor.slot.values is not None or factor.lag:
                    factor = self._apply(np.positive, factor)
                factor.slot.is_series = True  # So that it can be checked afterwards.
                self._scales[name] = factor.slot
            if factor.slot.values is None or (factor.slot.values != 1).any():
                result = self._apply(np.divide if "rate" in roles else np.multiply, result, factor)
        shift = self._operand(given[loc]) if loc in given else None
        is_zero = not shift or (shift.slot.values is not None and not shift.slot.values.any())
        return self._apply(np.add, shift, result) if shift and not is_zero else result


def _numbers(value: Value) -> Any:
    is_number = isinstance(value.content, int | float | np.generic | np.ndarray)
    if not is_number or value.dims not in ((), OF_BLOCK):
        raise NotSimple
    return np.asarray(value.content)
