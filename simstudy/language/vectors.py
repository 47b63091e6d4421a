"""The words of the expression language for vectors and matrices."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from simstudy.distributions import MultivariateNormal, MultivariateT, VectorEnsemble
from simstudy.distributions.vectors import VectorForecast
from simstudy.errors import InputError
from simstudy.language.operations import OnValues
from simstudy.language.values import (
    MATRIX,
    Dim,
    Dims,
    Value,
    as_vector,
    is_forecast,
    laid_out,
    numbers,
    of_result,
    stacked,
    union,
)
from simstudy.numerics.checks import whole_number

MAX_COMPONENTS = 5000


def _outer(*values: Value) -> Dims:
    return tuple(dim for dim in union(values) if dim not in MATRIX)


def _known(value: Value) -> Value:
    """A plugin's array that has nothing of the cases in it is a vector or a matrix."""
    is_bare = value.dims is None and np.ndim(value.content) in (1, 2)
    return Value(value.content, MATRIX[-np.ndim(value.content) :]) if is_bare else value


def _is_matrix(value: Value) -> bool:
    return (value.dims or ())[-2:] == MATRIX


def vector(x: Value) -> Value:
    found = as_vector(_known(x))
    if Dim.COMPONENT not in (found.dims or ()):
        raise InputError("vector needs a list, as in vector([a, b])")
    return found


def component(x: Value, number: Value) -> Value:
    """A component of a vector, or that margin of a vector's forecast. They count from 1."""
    if isinstance(x.content, VectorForecast):
        place = whole_number(number.content, "the number of a component", 1, x.content.components)
        return Value(x.content.marginal(place - 1), x.dims)
    content, dims, _ = vector(x)
    place = whole_number(number.content, "the number of a component", 1, content.shape[-1])
    return Value(content[..., place - 1][()], (dims or ())[:-1])


def distances(places: Value) -> Value:
    """The matrix of the distances between numbers, or between points given as a list of lists."""
    points = stacked(_known(places))
    x = numbers(points.content)
    if not _is_matrix(points):
        x = x[..., None]
    if x.ndim < 2 or x.shape[-2] > MAX_COMPONENTS:
        raise InputError(f"distances needs a list of up to {MAX_COMPONENTS:,} places")
    gaps = x[..., :, None, :] - x[..., None, :, :]
    return Value(np.sqrt(np.vecdot(gaps, gaps)), (*_outer(points), *MATRIX))


def identity(size: Value) -> Value:
    return Value(
        np.eye(whole_number(size.content, "the size of identity", 1, MAX_COMPONENTS)), MATRIX
    )


def grid(*sides: Value) -> Value:
    """The places of a grid, row by row. A side is its number of places, or their coordinates."""
    axes: list[Any] = []
    for side in map(stacked, sides):
        if side.dims not in ((), (Dim.MEMBER,)):
            raise InputError("each side of a grid is a number of places, or a list of coordinates")
        if side.dims:
            axes.append(numbers(side.content))
        else:
            axes.append(np.arange(whole_number(side.content, "a side of grid", 1, MAX_COMPONENTS)))
    if not axes or math.prod(map(len, axes)) > MAX_COMPONENTS:
        raise InputError(f"a grid has from 1 to {MAX_COMPONENTS:,} places, as grid(20, 20) has 400")
    places = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
    return Value(places.astype(float), MATRIX)


def _elliptical(family: Callable[..., Any], loc: Value, matrix: Value, *others: Value) -> Value:
    centre, matrix = as_vector(_known(loc)), stacked(_known(matrix))
    if not _is_matrix(matrix) or _is_matrix(centre):
        raise InputError(
            f"{family.__name__} needs a vector and a matrix, such as [[1, 0.5], [0.5, 1]], "
            "identity(3) or exp(-distances(range(5)) / 3)"
        )
    if not set(MATRIX).isdisjoint(union(others)):
        raise InputError(f"{family.__name__} has one df for all components. Sweep it for several")
    outer = _outer(centre, matrix, *others)
    law = family(
        *(laid_out(value, outer) for value in others),
        laid_out(centre, (*outer, Dim.COMPONENT)),
        laid_out(matrix, (*outer, *MATRIX)),
    )
    return of_result(law, (centre, matrix, *others), outer)


def _reduction(name: str, of_numbers: Callable[..., Any]) -> OnValues:
    """A word that takes a vector, or its forecast, to one number."""

    def reduced(x: Value) -> Value:
        if isinstance(x.content, VectorForecast):
            return Value(getattr(x.content, name)(), x.dims)
        found = as_vector(_known(x)) if not is_forecast(x) else Value(None)
        if Dim.COMPONENT not in (found.dims or ()):
            raise InputError(f"{name} needs a vector, or the forecast of one")
        return Value(of_numbers(numbers(found.content), axis=-1)[()], (found.dims or ())[:-1])

    return OnValues(reduced)


def vector_ensemble(members: Value) -> Value:
    found = stacked(_known(members))
    if not _is_matrix(found):
        raise InputError(
            "VectorEnsemble needs a list of vectors, or a latent variable such as "
            "draws(MultivariateNormal(0, identity(3)), 20)"
        )
    return Value(VectorEnsemble(found.content), _outer(found))


VECTOR_WORDS: dict[str, Callable[..., Any]] = {
    "MultivariateNormal": OnValues(
        lambda mean, covariance: _elliptical(MultivariateNormal, mean, covariance)
    ),
    "MultivariateT": OnValues(lambda df, loc, shape: _elliptical(MultivariateT, loc, shape, df)),
    "component_sum": _reduction("component_sum", np.sum),
    "component_mean": _reduction("component_mean", np.mean),
    "component_max": _reduction("component_max", np.max),
    "component_min": _reduction("component_min", np.min),
    "grid": OnValues(grid),
    "VectorEnsemble": OnValues(vector_ensemble),
    "vector": OnValues(vector),
    "component": OnValues(component),
    "distances": OnValues(distances),
    "identity": OnValues(identity),
}
