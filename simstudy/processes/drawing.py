"""One variable's values in a block."""

import math
from dataclasses import replace

import numpy as np

from simstudy.distributions import as_distribution
from simstudy.distributions.vectors import VectorForecast
from simstudy.errors import InputError
from simstudy.language.functions import Draws
from simstudy.language.operations import MAX_ELEMENTS
from simstudy.language.values import (
    OF_BLOCK,
    Dim,
    Value,
    at_cases,
    laid_out,
    numbers,
    per_case,
    stacked,
    tagged,
)
from simstudy.numerics.arrays import Shape


def draw(value: Value, shape: Shape, rng: np.random.Generator) -> Value:
    """A read-only array: draws from a distribution, or else the values themselves."""
    content, dims = value.content, value.dims
    if isinstance(content, Draws):
        law, count = content.distribution, content.count
    else:
        law, count = content, 0
    if isinstance(law, VectorForecast) or Dim.COMPONENT in (dims or ()):
        return _vectors(stacked(value) if value.items else Value(law, dims), shape, count, rng)
    if count:
        distribution = per_case(Value(law, dims), shape)
        _check_size((*shape, count))
        drawn = np.moveaxis(distribution.sample((count, *shape), rng), 0, -1)
    elif isinstance(content, int | float | list | np.ndarray | np.generic):
        drawn = np.asarray(laid_out(value, dims or ()))
        if drawn.dtype != bool:
            drawn = numbers(drawn)
        # Only the axes of replications and cases are checked, as each case may have members.
        per_case(Value(np.broadcast_to(0, drawn.shape[:2]), dims and dims[:2]), shape)
    else:
        drawn = as_distribution(per_case(value, shape)).sample(shape, rng)
    return tagged(np.broadcast_to(drawn, shape + drawn.shape[len(shape) :]), OF_BLOCK)


def is_law(value: Value) -> bool:
    """Whether `draw` takes random numbers for it."""
    return isinstance(value.content, Draws | VectorForecast) or hasattr(value.content, "cdf")


def lengthened(law: Value, cases: int, length: int) -> Value:
    """A law for some cases, with that of the last one repeated up to `length`."""
    if isinstance(draws := law.content, Draws):
        inner = lengthened(Value(draws.distribution, law.dims), cases, length)
        return Value(replace(draws, distribution=inner.content), law.dims)
    return at_cases(law, slice(None), np.minimum(np.arange(length), cases - 1))


def leading_members(value: Value) -> int:
    """How many members `draw` takes one after another, each for all cases. 0 for vectors."""
    if not isinstance(value.content, Draws) or Dim.COMPONENT in (value.dims or ()):
        return 0
    return 0 if isinstance(value.content.distribution, VectorForecast) else value.content.count


def _vectors(value: Value, shape: Shape, count: int, rng: np.random.Generator) -> Value:
    """Draw a vector for each case, or `count` of them as its members if `count` is not 0."""
    law = value.content
    has_members = Dim.MEMBER in (value.dims or ())
    if has_members and count:
        raise InputError("these are members already. Draw from one vector's distribution")
    outer = (*OF_BLOCK, Dim.MEMBER) if has_members or count else OF_BLOCK
    dims = (*outer, Dim.COMPONENT)
    cases = (*shape, count) if count else shape
    if isinstance(law, VectorForecast):
        per_case(value, shape)
        _check_size((*cases, law.components))
        drawn = laid_out(Value(law, OF_BLOCK if law.shape else ()), outer).sample(cases, rng)
    elif isinstance(law, np.ndarray):
        drawn = np.broadcast_to(law, shape + law.shape[2 - len(dims) :])
    else:
        law = as_distribution(laid_out(value, dims))
        size = cases + law.shape[len(cases) - len(dims) :]
        _check_size(size)
        drawn = law.sample(size, rng)
    return Value(np.broadcast_to(drawn, drawn.shape), dims)


def _check_size(shape: Shape) -> None:
    if math.prod(shape) > MAX_ELEMENTS:
        raise InputError(f"that is over the limit of {MAX_ELEMENTS:,} draws. Lower n")
