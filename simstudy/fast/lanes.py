"""Four numbers at a time, for compiled loops. Importing this starts Numba.

The compiler does not vectorise a loop that reads a table, and written out it is three times as
fast. No function here checks its indices, or changes a digit from the same arithmetic in NumPy.
The arrays must be contiguous, and the indices are those of the first of the four numbers.
"""

import operator
from collections.abc import Callable
from importlib import import_module
from typing import Any

from simstudy.numerics.quintic_cells import TERMS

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
                    context.make_array(kind)(context, builder, value)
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


def _address(builder: Any, array: Any, indices: Any, kind: Any = _FLOATS) -> Any:
    offset = indices[0]
    for axis, index in enumerate(indices[1:], 1):
        offset = builder.add(builder.mul(offset, builder.extract_value(array.shape, axis)), index)
    return builder.bitcast(builder.gep(array.data, [offset]), kind.as_pointer())


same = _instruction(_LANES)(_same)


def _overload(operation: Callable[[Any, Any], Any]) -> None:
    """Let compiled code apply an arithmetic operator to two sets of lanes."""
    _extending.type_callable(operation)(lambda _: lambda a, b: _LANES if a == b == _LANES else None)
    _extending.lower_builtin(operation, _LANES, _LANES)(
        lambda _, builder, __, values: getattr(builder, f"f{operation.__name__}")(*values)
    )


for _operator in (operator.add, operator.sub, operator.mul):
    _overload(_operator)


@_instruction(_types.none)
def leave_loops_alone(builder: Any) -> None:
    """Keep the compiler from unrolling the caller's loops, which takes long and gains nothing."""
    builder.function.attributes.add("optsize")


@_instruction(_LANES)
def load(builder: Any, array: Any, *indices: Any) -> Any:
    return builder.load(_address(builder, array, indices), align=8, typ=_FLOATS)


@_instruction(_types.none)
def store(builder: Any, values: Any, array: Any, *indices: Any) -> None:
    builder.store(values, _address(builder, array, indices), align=8)


@_instruction(_types.float64)
def total(builder: Any, values: Any) -> Any:
    a, b, c, d = (builder.extract_element(values, _ir.IntType(32)(k)) for k in range(WIDTH))
    return builder.fadd(builder.fadd(a, b), builder.fadd(c, d))


@_instruction(_LANES)
def locate(builder: Any, z: Any, grid: Any, cells: Any, index: Any) -> Any:
    """`Cells.locate`. The first of its two results goes into `cells`."""
    centre, offset, limit, shift, first, middle = (
        _same(builder, builder.extract_value(grid, k)) for k in range(6)
    )
    bits = builder.bitcast(builder.fsub(centre, z), _INTEGERS)
    size = builder.fadd(builder.bitcast(builder.and_(bits, _INTEGERS(2**63 - 1)), _FLOATS), offset)
    size = builder.select(builder.fcmp_ordered("<", size, limit), size, limit)
    leading = builder.lshr(builder.bitcast(size, _INTEGERS), shift)
    row = builder.xor(builder.sub(leading, first), builder.ashr(bits, _INTEGERS(63)))
    # A product of 32 bits is one instruction.
    row = builder.and_(builder.add(row, middle), _INTEGERS(2**32 - 1))
    start = builder.mul(row, _INTEGERS(TERMS))
    builder.store(start, _address(builder, cells, [index], _INTEGERS), align=8)
    return builder.fsub(size, builder.bitcast(builder.shl(leading, shift), _FLOATS))


@_instruction(_LANES)
def read(builder: Any, tables: Any, number: Any, within: Any, cells: Any, index: Any) -> Any:
    """`Quintics.read`, at four located points."""
    pair = _ir.VectorType(_ir.DoubleType(), 2)
    table = _address(builder, tables, [number, number.type(0), number.type(0)], _ir.DoubleType())
    places = (builder.gep(cells.data, [builder.add(index, index.type(k))]) for k in range(WIDTH))
    starts = (builder.gep(table, [builder.load(place, typ=index.type)]) for place in places)
    rows = [builder.bitcast(start, pair.as_pointer()) for start in starts]
    value = None
    for place in map(_ir.IntType(32), range(3)):
        a, b, c, d = (builder.load(builder.gep(row, [place]), align=8, typ=pair) for row in rows)
        ac, bd = _shuffled(builder, a, c, [0, 1, 2, 3]), _shuffled(builder, b, d, [0, 1, 2, 3])
        for lanes in ([0, 4, 2, 6], [1, 5, 3, 7]):
            term = _shuffled(builder, ac, bd, lanes)
            value = term if value is None else builder.fadd(builder.fmul(value, within), term)
    return value
