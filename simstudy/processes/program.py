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
from simstudy.distributions.parameters import pick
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
"""The operations of the compiled loop, in the order of their codes.

They round alike in Numba and NumPy, so the compiled loop changes no result.
"""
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
    """A recursion as operations, each a function with its operands and, last, its result.

    What does not depend on the recursion is worked out beforehand, for all steps at once.
    """

    def __init__(
        self,
        graph: Graph,
        loop: Sequence[Expression],
        scope: Scope,
        shape: Shape,
        rngs: Mapping[str, np.random.Generator],
        common_length: int = 0,
    ) -> None:
        self._steps_drawn = max(common_length, shape[1])
        self._graph = graph
        self._scope = scope
        self._shape = shape
        self._series = {each.text: _Slot(is_series=True) for each in loop}
        self._named: dict[str, _Operand] = {}
        self._steps: list[tuple[Callable[..., Any], list[_Operand]]] = []
        self._scales: dict[str, _Slot] = {}
        for series in loop:
            definition = self._resolved(graph.definition(series))
            rng = rngs.get(series.text)
            result = self._drawn(series.text, definition, rng) if rng else None
            if result is None:
                result = self._operand(definition)
            slot = self._series[series.text]
            starts_as_condition = not result.lag or np.isin(result.slot.start, (0, 1)).all()
            slot.is_condition = result.slot.is_condition and bool(starts_as_condition)
            if self._is_latest_temporary(result):
                # The last operation writes straight into the series, which saves a copy.
                _, operands = self._steps[-1]
                operands[-1] = _Operand(slot)
            else:
                self._steps.append((np.positive, [result, _Operand(slot)]))

    def _is_latest_temporary(self, operand: _Operand) -> bool:
        """Whether it is the result of the last operation, and nothing else will read it."""
        if not self._steps:
            return False
        _, operands = self._steps[-1]
        return (
            operands[-1] == operand
            and operand not in self._named.values()
            and not operand.slot.is_series
        )

    def run(self, blocks: int) -> tuple[dict[str, Array], dict[str, Array]]:
        """Each series, and the scales that it was drawn with; time runs down their rows."""
        memory = self._memory()
        length = self._shape[1]

        def rows(operand: _Operand) -> Any:
            first = operand.slot.row - operand.lag
            is_series = operand.slot.is_series
            return memory[first : first + length] if is_series else itertools.repeat(memory[first])

        seconds = length * len(self._steps) * _SECONDS_AN_OPERATION
        kernels = None
        if all(function in EXACT for function, _ in self._steps):
            kernels = kernels_for(
                "simstudy.processes.kernels", in_run=blocks * seconds, now=seconds
            )
        if kernels:
            codes = np.array([EXACT.index(function) for function, _ in self._steps])
            places = []
            for _, (*inputs, result) in self._steps:
                # The compiled loop takes three inputs, so fewer are repeated.
                padded = [result, *(inputs * 3)[:3]]
                places.append([(slot.row - lag, slot.is_series) for slot, lag in padded])
            kernels.run(memory, codes, np.array(places, np.int64), length)
        else:
            operations = [
                map(_with_positional_out(function), *map(rows, operands))
                for function, operands in self._steps
            ]
            # The maps are lazy: each turn runs every operation once, in order, for the next time.
            for _ in zip(range(length), *operations, strict=False):
                pass
        series = {text: rows(_Operand(slot)) for text, slot in self._series.items()}
        scales = {text: rows(_Operand(slot)) for text, slot in self._scales.items()}
        return series, scales

    def is_condition(self, series: str) -> bool:
        return self._series[series].is_condition

    def _memory(self) -> Array:
        """Give each slot its rows in one array, and fill in the starts, draws and fixed values."""
        slots = dict.fromkeys(each.slot for _, operands in self._steps for each in operands)
        size = 0
        for slot in slots:
            slot.row = size + slot.longest_lag
            size = slot.row + (self._shape[1] if slot.is_series else 1)
        memory = np.empty((size, self._shape[0]))
        for slot in slots:
            if slot.longest_lag:
                memory[slot.row - slot.longest_lag : slot.row] = np.transpose(slot.start)
            rows = memory[slot.row : slot.row + (self._shape[1] if slot.is_series else 1)]
            if slot.fill:
                slot.fill(rows)
            elif slot.values is not None:
                rows[:] = np.transpose(slot.values)
        return memory

    def _is_fixed(self, expression: Expression) -> bool:
        """Whether it reads no series of the recursion."""
        return not any(each.text in self._series for each, _ in self._graph.inputs(expression))

    def _resolved(self, expression: Expression) -> Expression:
        """Replace a name by its definition, and a `where` on a constant by the chosen branch."""
        node = expression.tree
        names, point = self._scope.names, self._scope.point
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

        def operands(*nodes: ast.expr) -> list[_Operand]:
            return [self._operand(expression.part(node)) for node in nodes]

        match expression.tree:
            case ast.Name(id=name):
                return _Operand(self._series[name])
            case ast.BinOp(left, ast.Pow(), ast.Constant(2)):
                return self._apply(np.multiply, *(operands(left) * 2))
            case ast.BinOp(left, operation, right):
                return self._apply(BINARY[type(operation)], *operands(left, right))
            case ast.UnaryOp(ast.USub(), operand):
                return self._apply(np.multiply, *operands(ast.Constant(-1), operand))
            case ast.UnaryOp(operation, operand):
                return self._apply(UNARY[type(operation)], *operands(operand))
            case ast.BoolOp(operation, values):
                return reduce(partial(self._apply, BINARY[type(operation)]), operands(*values))
            case ast.Compare(left, [operation], [right]):
                return self._apply(COMPARISONS[type(operation)], *operands(left, right))
            case ast.Call(ast.Name(id=name)) if name == PREVIOUS:
                return self._lagged(expression)
            case ast.Call(ast.Name(id="where"), [_, _, _] as arguments, []):
                return self._apply(_where, *operands(*arguments))
            case ast.Call(ast.Name(id=name), arguments, []) if name in ELEMENTWISE:
                if len(arguments) == ELEMENTWISE[name].nin:
                    return self._apply(ELEMENTWISE[name], *operands(*arguments))
        raise NotSimple

    def _lagged(self, call: Expression) -> _Operand:
        series, lag, start = self._graph.lagged(call, self._scope)
        slot = self._series[series.text]
        first = _numbers(start)
        lag = min(lag, self._shape[1])
        if slot.longest_lag and not np.array_equal(slot.start, first):
            raise NotSimple
        slot.start = first
        slot.longest_lag = max(lag, slot.longest_lag)
        return _Operand(slot, lag)

    def _apply(self, function: Any, *operands: _Operand) -> _Operand:
        result = _Operand(_Slot(is_series=False, is_condition=function in _CONDITIONS))
        self._steps.append((function, [*operands, result]))
        return result

    def _drawn_and_moved(
        self, name: str, expression: Expression, rng: np.random.Generator
    ) -> _Operand | None:
        """The draw of a shifted or scaled family is the family's draw, shifted or scaled."""

        def drawn(node: ast.expr) -> _Operand | None:
            return self._drawn(name, self._resolved(expression.part(node)), rng)

        def number(node: ast.expr) -> _Operand:
            return self._operand(expression.part(node))

        match expression.tree:
            case ast.UnaryOp(ast.USub(), operand) if draw := drawn(operand):
                return self._apply(np.multiply, number(ast.Constant(-1)), draw)
            case ast.BinOp(left, ast.Add() | ast.Sub() | ast.Mult() | ast.Div() as operator, right):
                function = BINARY[type(operator)]
                if draw := drawn(left):
                    return self._apply(function, draw, number(right))
                if function is not np.divide and (draw := drawn(right)):
                    return self._apply(function, number(left), draw)
        return None

    def _drawn(self, name: str, call: Expression, rng: np.random.Generator) -> _Operand | None:
        """A family's standard draws are made beforehand, and each step moves and scales them."""
        node = call.tree
        if isinstance(node, ast.BinOp | ast.UnaryOp):
            return self._drawn_and_moved(name, call, rng)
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
        shape_parameters = {key: part for key, part in given.items() if key not in (loc, scale)}
        if scale not in names or not all(map(self._is_fixed, shape_parameters.values())):

            def sample(*rows: Array) -> None:
                try:
                    if family is laws.Poisson:  # NumPy's own check of the mean will do.
                        rows[-1][:] = rng.poisson(rows[0])
                    else:
                        law = family(**dict(zip(given, rows, strict=False)))
                        rows[-1][:] = law.sample(rows[-1].shape, rng)
                except ValueError:  # The general interpreter reports it.
                    raise NotSimple from None

            return self._apply(sample, *map(self._operand, given.values()))
        fixed = {
            key: np.transpose(_numbers(self._scope.compute(part)))
            for key, part in shape_parameters.items()
        }
        standardised = {key: value for key, value in ((loc, 0.0), (scale, 1.0)) if key in names}
        standard = family(**fixed, **standardised)

        def fill(rows: Array) -> None:
            if family is laws.Normal:
                rng.standard_normal(out=rows)
            else:
                steps = np.minimum(np.arange(self._steps_drawn), len(rows) - 1)
                is_longer = len(steps) > len(rows) and standard.shape
                law = pick(standard, rows.shape, (steps,)) if is_longer else standard
                rows[:] = law.sample((len(steps), rows.shape[1]), rng)[: len(rows)]

        result = _Operand(_Slot(is_series=True, fill=fill))
        if scale in given:
            factor = self._operand(given[scale])
            if factor.slot.values is None or not (factor.slot.values > 0).all():
                if factor.slot.values is not None or factor.lag:
                    factor = self._apply(np.positive, factor)
                factor.slot.is_series = True  # So that it can be checked afterwards.
                self._scales[name] = factor.slot
            if factor.slot.values is None or (factor.slot.values != 1).any():
                result = self._apply(np.divide if "rate" in roles else np.multiply, result, factor)
        if loc in given:
            shift = self._operand(given[loc])
            if shift.slot.values is None or shift.slot.values.any():
                result = self._apply(np.add, shift, result)
        return result


def _with_positional_out(function: Callable[..., Any]) -> Callable[..., Any]:
    """NumPy wants the output of `minimum` and `maximum` by keyword."""
    if function in (np.minimum, np.maximum):
        return lambda a, b, out: function(a, b, out=out)
    return function


def _numbers(value: Value) -> Any:
    is_number = isinstance(value.content, int | float | np.generic | np.ndarray)
    if not is_number or value.dims not in ((), OF_BLOCK):
        raise NotSimple
    return np.asarray(value.content)
