"""Four numbers at a time, for compiled loops. Importing this starts Numba.

The compiler does not vectorise a loop that reads a table, and written out it is three times as
fast. No function here checks its indices, or changes a digit from the same arithmetic in NumPy.
Numba's cache does not see an edit here: touch `kernels.py` after one.
"""

import operator
from collections.abc import Callable
from importlib import import_module
from typing import Any

_ir = import_module("llvmlite.ir")
_types = import_module("numba.types")
_extending = import_module("numba.extending")
WIDTH = 4
_FLOATS, _INTEGERS = (_ir.VectorType(t, WIDTH) for t in (_ir.DoubleType(), _ir.IntType(64)))


class _Lanes(_types.Type):  # type: ignore[name-defined,misc]
    pass


_LANES = _Lanes("lanes")
_extending.register_model(_Lanes)(
    lambda manager, kind: _extending.models.PrimitiveModel(manager, kind, _FLOATS)
)


def _instruction(result: object) -> Callable[[Callable[..., Any]], Any]:
    """Makes a function for compiled code out of one that writes its instructions."""

    def decorate(write: Callable[..., Any]) -> Any:
        def typed(_: object, *given: Any) -> tuple[object, object]:
            def generate(context: Any, builder: Any, _: object, packed: Any) -> Any:
                values = (builder.extract_value(packed[0], k) for k in range(len(given)))
                arguments = [
                    context.make_array(kind)(context, builder, value).data
                    if isinstance(kind, _types.Array)
                    else value
                    for kind, value in zip(given, values, strict=True)
                ]
                return write(builder, *arguments) or context.get_dummy_value()

            return result(_types.StarArgTuple.from_types(given)), generate  # type: ignore[operator]

        return _extending.intrinsic(typed)

    return decorate


def _shuffled(builder: Any, first: Any, second: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(first, second, _ir.VectorType(_ir.IntType(32), 4)(places))


def _same(builder: Any, value: Any) -> Any:
    one = builder.insert_element(_ir.VectorType(value.type, 1)(None), value, _ir.IntType(32)(0))
    return _shuffled(builder, one, one, [0] * WIDTH)


def _address(builder: Any, array: Any, index: Any, kind: Any = _FLOATS) -> Any:
    return builder.bitcast(builder.gep(array, [index]), kind.as_pointer())


same = _instruction(_LANES)(_same)


def _overload(operation: Callable[[Any, Any], Any]) -> None:
    """Let compiled code apply an arithmetic operator to two sets of lanes."""
    instruction = f"f{operation.__name__}"
    apply = _instruction(_LANES)(lambda builder, a, b: getattr(builder, instruction)(a, b))

    def applied(a: Any, b: Any) -> Any:
        return apply(a, b)

    def implementation(a: Any, b: Any) -> Any:
        return applied if a == b == _LANES else None

    _extending.overload(operation)(implementation)


for _operator in (operator.add, operator.sub, operator.mul):
    _overload(_operator)


def _load(builder: Any, array: Any, index: Any) -> Any:
    return builder.load(_address(builder, array, index), align=8, typ=_FLOATS)


load = _instruction(_LANES)(_load)


@_instruction(_types.none)
def store(builder: Any, array: Any, index: Any, values: Any) -> None:
    builder.store(values, _address(builder, array, index), align=8)


@_instruction(_types.float64)
def total(builder: Any, values: Any) -> Any:
    a, b, c, d = (builder.extract_element(values, _ir.IntType(32)(k)) for k in range(WIDTH))
    return builder.fadd(builder.fadd(a, b), builder.fadd(c, d))


@_instruction(_types.none)
def locate(builder: Any, rows: Any, within: Any, index: Any, u: Any, *cells: Any) -> None:
    """Store `Cells.locate` of the distances u from the cells' centre."""
    offset, limit, shift, first, side = (_same(builder, part) for part in cells)
    size = builder.and_(builder.bitcast(u, _INTEGERS), _INTEGERS(2**63 - 1))
    size = builder.fadd(builder.bitcast(size, _FLOATS), offset)
    size = builder.select(builder.fcmp_ordered("<", size, limit), size, limit)
    cell = builder.lshr(builder.bitcast(size, _INTEGERS), shift)
    left = builder.select(builder.fcmp_ordered("<", u, _FLOATS(0.0)), side, _INTEGERS(0))
    row = builder.add(builder.sub(cell, first), left)
    row = builder.add(builder.shl(row, _INTEGERS(2)), builder.add(row, row))
    builder.store(row, _address(builder, rows, index, _INTEGERS), align=8)
    rest = builder.fsub(size, builder.bitcast(builder.shl(cell, shift), _FLOATS))
    builder.store(rest, _address(builder, within, index), align=8)


@_instruction(_LANES)
def quintic(builder: Any, tables: Any, rows: Any, within: Any, index: Any) -> Any:
    """Evaluate a table as `Quintics.read` does, at the four located points from `index` on."""
    pair = _ir.VectorType(_ir.DoubleType(), 2)
    value = None
    within = _load(builder, within, index)
    places = (builder.gep(rows, [builder.add(index, index.type(k))]) for k in range(WIDTH))
    starts = [builder.load(place, typ=index.type) for place in places]
    for power in (0, 2, 4):
        table = builder.gep(tables, [_ir.IntType(32)(power)])
        a, b, c, d = (
            builder.load(_address(builder, table, k, pair), align=8, typ=pair) for k in starts
        )
        ac, bd = _shuffled(builder, a, c, [0, 1, 2, 3]), _shuffled(builder, b, d, [0, 1, 2, 3])
        for lanes in ([0, 4, 2, 6], [1, 5, 3, 7]):
            term = _shuffled(builder, ac, bd, lanes)
            value = term if value is None else builder.fadd(builder.fmul(value, within), term)
    return value
