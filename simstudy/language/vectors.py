"""The words of the expression language for vectors and matrices."""

from collections.abc import Callable
from typing import Any

import numpy as np

from simstudy.distributions import MultivariateNormal, VectorEnsemble
from simstudy.distributions.vectors import VectorForecast
from simstudy.errors import InputError
from simstudy.language.operations import OnValues
from simstudy.language.values import (
    Dim,
    Dims,
    Value,
    as_vector,
    laid_out,
    numbers,
    of_result,
    stacked,
    union,
)
from simstudy.numerics.checks import whole_number

MAX_COMPONENTS = 5000
MATRIX: Dims = (Dim.MEMBER, Dim.COMPONENT)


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


def multivariate_normal(mean: Value, covariance: Value) -> Value:
    centre = as_vector(_known(mean))
    matrix = stacked(_known(covariance))
    if not _is_matrix(matrix) or _is_matrix(centre):
        raise InputError(
            "MultivariateNormal needs a vector and a matrix, such as [[1, 0.5], [0.5, 1]], "
            "identity(3) or exp(-distances(range(5)) / 3)"
        )
    outer = _outer(centre, matrix)
    law = MultivariateNormal(
        laid_out(centre, (*outer, Dim.COMPONENT)), laid_out(matrix, (*outer, *MATRIX))
    )
    return of_result(law, (centre, matrix), outer)


def vector_ensemble(members: Value) -> Value:
    found = stacked(_known(members))
    if not _is_matrix(found):
        raise InputError(
            "VectorEnsemble needs a list of vectors, or a latent variable such as "
            "draws(MultivariateNormal(0, identity(3)), 20)"
        )
    return Value(VectorEnsemble(found.content), _outer(found))


VECTOR_WORDS: dict[str, Callable[..., Any]] = {
    "MultivariateNormal": OnValues(multivariate_normal),
    "VectorEnsemble": OnValues(vector_ensemble),
    "vector": OnValues(vector),
    "component": OnValues(component),
    "distances": OnValues(distances),
    "identity": OnValues(identity),
}
