"""A value knows its dimensions, so no two are mixed up for being equally long."""

import itertools
from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from simstudy.distributions import as_distribution
from simstudy.distributions.parameters import Parametrised, pick
from simstudy.distributions.vectors import VectorForecast
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, Index, Shape
from simstudy.runtime.host import warn


class Dim(IntEnum):
    """In the order in which an array has them."""

    REPLICATION, CASE, POSITION, MEMBER, COMPONENT = range(5)


Dims = tuple[Dim, ...]
OF_BLOCK: Dims = (Dim.REPLICATION, Dim.CASE)
MATRIX: Dims = (Dim.MEMBER, Dim.COMPONENT)
_INNER = MATRIX


class Value(NamedTuple):
    """A number, array, distribution, weight or score, with the dimensions of its shape.

    They are None for what a plugin made from nothing: that broadcasts by NumPy's rule.
    """

    content: Any
    dims: Dims | None = ()
    items: "tuple[Value, ...]" = ()
    """If the content is a list, the value of each item."""


def shape_of(content: Any) -> Shape:
    if isinstance(content, (np.ndarray, Parametrised)):
        return content.shape
    has_cdf = hasattr(content, "cdf") and not isinstance(content, type)
    return as_distribution(content).shape if has_cdf else ()


def with_inner(outer: Dims, count: int) -> Dims:
    """The dimensions of an array with `count` more than the `outer` ones."""
    free = [dim for dim in _INNER if dim not in outer]
    if count > len(free):
        raise InputError("lists and members nest more than two deep. Flatten them")
    return (*outer, *free[: max(count, 0)])


def tagged(content: Any, outer: Dims) -> Value:
    """An array that is known to start with the `outer` dimensions, unless it has none."""
    rank = len(shape_of(content))
    return Value(content, with_inner(outer, rank - len(outer)) if rank else ())


def listed(items: Sequence[Value]) -> Value:
    """A list runs along a dimension of its own. In a list of plain lists, it is the outer one."""
    return Value([item.content for item in items], with_inner(union(items), 1), tuple(items))


def union(values: Iterable[Value]) -> Dims:
    return tuple(sorted({dim for value in values for dim in value.dims or ()}))


def laid_out(value: Value, dims: Dims) -> Any:
    """The content, made to broadcast against what has all of `dims`."""
    content, present = value.content, value.dims
    if not present or (present == dims and not value.items):
        return content
    if any(item.dims != () and not item.items for item in value.items) or _has_laws(value):
        inner = union(value.items)
        content = [laid_out(item, inner) for item in value.items]
        if _has_laws(value):
            return content
        content = np.stack(np.broadcast_arrays(*map(numbers, content)), axis=-1)
        present = present[-content.ndim :]
    following = dims[dims.index(present[0]) :]
    if following == present:
        return content
    index = tuple(slice(None) if dim in present else None for dim in following)
    if hasattr(content, "cdf"):
        content = as_distribution(content)
    elif isinstance(content, list):
        content = numbers(content)
    return pick(content, shape_of(content), index)


def stacked(value: Value) -> Value:
    """A list as one array. In a list of lists or of vectors, the inner axis is the component."""
    if not value.items:
        return value
    parts = [as_vector(item) for item in value.items]
    dims = union(parts)
    if Dim.MEMBER in dims:
        raise InputError("lists and members nest more than two deep. Flatten them")
    try:
        arrays = np.broadcast_arrays(*(numbers(laid_out(part, dims)) for part in parts))
    except ValueError as error:
        if isinstance(error, InputError):
            raise
        raise InputError("the items of a list differ in size. Give them one size") from None
    array = np.stack(arrays, axis=-2 if Dim.COMPONENT in dims else -1)
    return Value(array, tuple(sorted((*dims, Dim.MEMBER)))[-array.ndim :])


def as_vector(value: Value) -> Value:
    """The value as a vector: a single list then runs over components, and not over members."""
    value = stacked(value)
    if not value.dims or Dim.COMPONENT in value.dims:
        return value
    dims = tuple(Dim.COMPONENT if dim == Dim.MEMBER else dim for dim in value.dims)
    return Value(value.content, dims)


def beside_vectors(operands: Sequence[Value]) -> Sequence[Value]:
    """Next to a vector, a plain list is a vector too."""
    if not any(Dim.COMPONENT in (operand.dims or ()) for operand in operands):
        return operands
    for _, dims, items in operands:
        if dims and dims[-1] == Dim.MEMBER and Dim.CASE in dims and not items:
            raise InputError(
                "a vector meets values that run over members. If they are components, write "
                "vector(...) round them"
            )
    return [operand if _has_laws(operand) else as_vector(operand) for operand in operands]


def _has_laws(value: Value) -> bool:
    """Whether it is a list of distributions or scores, which stays a list."""
    return any(callable(item.content) or is_forecast(item) for item in value.items)


def is_forecast(value: Value) -> bool:
    content = value.content
    has_cdf = hasattr(content, "cdf") and not isinstance(content, type)
    return has_cdf or isinstance(content, VectorForecast)


def of_result(content: Any, operands: Sequence[Value], dims: Dims) -> Value:
    """What came of the operands, when they were laid out for `dims`."""
    rank = len(shape_of(content))
    if any(operand.dims is None for operand in operands) or rank > len(dims):
        return inferred(content, operands)
    return Value(content, dims[len(dims) - rank :])


def inferred(content: Any, operands: Sequence[Value], name: str = "") -> Value:
    """What a plugin made of the operands. Only its shape can tell which dimensions it kept."""
    if isinstance(content, list | tuple):
        return listed([inferred(item, operands, name) for item in content])
    shape = shape_of(content)
    sizes: dict[Dim, int] = {}
    for operand in itertools.chain.from_iterable(each.items or [each] for each in operands):
        for dim, size in zip(operand.dims or (), shape_of(operand.content), strict=False):
            sizes[dim] = max(size, sizes.get(dim, 1))
    outer = tuple(dim for dim in sorted(sizes) if dim not in _INNER)
    if not shape or not sizes:
        return Value(content, None if shape else ())

    def fits(dims: Dims) -> bool:
        """Each axis has the operands' size or 1. Members and components may have any size."""
        keeps_outer = dims[: len(outer)] == outer
        return all(
            size in (sizes.get(dim), 1) or (dim in _INNER and keeps_outer)
            for dim, size in zip(dims, shape, strict=True)
        )

    candidates = itertools.combinations(with_inner(outer, 2), len(shape))
    readings = [dims for dims in candidates if fits(dims)]
    if name and readings[:2] == [(Dim.REPLICATION,), (Dim.CASE,)] and shape != (1,):
        warn(
            f"{name} gave {shape[0]} values, and there are as many replications as cases. They are "
            "taken as one for each replication. Keep both axes, as keepdims=True does."
        )
    return Value(content, readings[0] if readings else None)


def per_case(value: Value, cases: Shape) -> Any:
    """The content, which must be one for all the cases of a block, or one for each."""
    shape = shape_of(value.content)
    if value.dims == OF_BLOCK and shape == (cases[0], 1) != cases:  # One for each replication.
        return pick(laid_out(value, OF_BLOCK), cases, (slice(None), slice(None)))
    # A table's fitted forecasts have no dimension for its one replication.
    fits = shape in ((), cases) or (1, *shape) == cases
    if not fits or value.dims not in (None, (), OF_BLOCK, (Dim.CASE,)):
        raise InputError(
            "it does not give one value or one distribution for each case. To try several values, "
            "sweep them; the members of an ensemble go in a list, as in Ensemble([a, b])"
        )
    return value.content


def over_cases(value: Value, cases: Shape) -> Value:
    """The value for each of a block's cases, with its other dimensions after those."""
    value = stacked(value)
    inner = [dim for dim in value.dims or () if dim not in OF_BLOCK]
    dims = (*OF_BLOCK, *inner)
    content = laid_out(value, dims)
    shape = shape_of(content)
    whole = cases + shape[len(shape) - len(inner) :]
    return Value(pick(content, whole, (slice(None), slice(None))), dims)


def shifted(values: Array, lag: int, first: Any) -> Array:
    """A block's values `lag` cases earlier, or `first` where there are none."""
    is_condition = values.dtype == bool and np.isin(first, (0, 1)).all()
    earlier = np.empty(values.shape, bool if is_condition else float)
    earlier[:, :lag] = first
    earlier[:, lag:] = values[:, :-lag]
    return earlier


def at_cases(value: Value, replications: slice, cases: slice | Index) -> Value:
    """Some of a block's values. An axis of length 1 holds for all, and stays as it is."""
    if value.items:
        return listed([at_cases(item, replications, cases) for item in value.items])
    shape = shape_of(value.content)
    dims = OF_BLOCK if value.dims is None and len(shape) > 1 else value.dims or ()
    wanted: dict[Dim, slice | Index] = {Dim.REPLICATION: replications, Dim.CASE: cases}
    if wanted.keys().isdisjoint(dims):
        return value
    index = tuple(
        wanted.get(dim, slice(None)) if size > 1 else slice(None)
        for dim, size in zip(dims, shape, strict=False)
    )
    has_cdf = hasattr(value.content, "cdf")
    content = as_distribution(value.content) if has_cdf else value.content
    return Value(pick(content, shape, index), value.dims)


def numbers(value: Any) -> Array:
    """`value` as an array of floats."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError("the items of a list differ in size. Give them one size") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{describe(value)} is not a number. Put a number in its place")
    return array.astype(float, copy=False)


def describe(value: object) -> str:
    if isinstance(value, np.ndarray) and value.ndim:
        return "an array"
    if isinstance(value, float):
        return f"{value:g}"
    return f"{getattr(value, '__name__', None) or value!r:.60}"
