"""Scores of vector outcomes. They go a few cases at a time, so that memory stays bounded."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions import MultivariateNormal, MultivariateT, VectorEnsemble
from simstudy.distributions.elliptical import (
    LEAST_SPARE_DF,
    cholesky_root,
    log_determinant,
    whitened,
)
from simstudy.distributions.parameters import checked, pick, require
from simstudy.distributions.vectors import VectorForecast
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, Shape, quiet
from simstudy.numerics.containers import case_shape, labels_of, numbers
from simstudy.scores.arguments import refuse, times
from simstudy.scores.declarations import non_negative
from simstudy.scores.vector_distances import (
    RATES,
    distance,
    half_spread,
    half_spread_of_members,
    length,
    mean_gaps,
)
from simstudy.weights import Weight, as_weight
from simstudy.weights.base import FunctionWeight

_VALUES_AT_ONCE = 2**17


def as_vector_forecast(name: str, forecast: Any) -> VectorForecast:
    if isinstance(forecast, VectorForecast):
        return forecast
    raise InputError(
        f"{name} scores vectors, so it needs a VectorEnsemble, a MultivariateNormal or the like, "
        f"not {forecast!r:.60}. For one number at a time, use crps or twcrps."
    )


def vector_outcomes(name: str, law: VectorForecast, y: ArrayLike) -> Array:
    outcomes = numbers(y, "y")
    if outcomes.shape[-1:] != (law.components,):
        raise _misshapen(name, law.components, "y", outcomes.shape)
    return outcomes


def _misshapen(name: str, size: int, what: str, shape: Shape) -> InputError:
    return InputError(
        f"{name}: the forecast has {size} components, but {what} has the shape {shape}. Its "
        "last axis must run over the components."
    )


def over_vectors(
    name: str,
    score: Callable[..., Array],
    forecast: Any,
    y: ArrayLike,
    weight: Weight | None = None,
) -> Array:
    """`score(forecast, y[, weight])`, for chunks with one axis of cases."""
    law = as_vector_forecast(name, forecast)
    outcomes = vector_outcomes(name, law, y)
    size, of_weight = law.components, () if weight is None else weight.shape
    if of_weight[-1:] not in ((), (1,), (size,)):
        raise _misshapen(name, size, "the weight", of_weight)
    shapes, labels = (law.shape, outcomes.shape[:-1], of_weight[:-1]), labels_of(y)[:-1]
    shape = case_shape("the forecast and y", shapes, (law.case_labels, labels))
    members = max(
        part.members.shape[-2] if isinstance(part, VectorEnsemble) else len(RATES)
        for _, part in law.parts_hook()
    )
    full, step = shape or (1,), max(_VALUES_AT_ONCE // (size * max(members, size)), 1)
    result = np.empty(int(np.prod(full)))
    for start in range(0, result.size, step):
        index = np.unravel_index(np.arange(start, min(start + step, result.size)), full)
        parts = pick((outcomes, weight), (*full, size), (*index, slice(None)))
        result[start : start + step] = score(
            law.pick_hook(full, index), *parts[: 1 + (weight is not None)]
        )
    return result.reshape(shape)[()]


def _energy_of(members: Array, chances: Array, y: Array) -> Array:
    value: Array = np.vecdot(chances, length(members - y[:, None]))
    return value - half_spread_of_members(members, chances)


def _refuse_heavy_tails(name: str, forecast: VectorForecast, order: float) -> None:
    for _, part in forecast.parts_hook():
        if isinstance(part, MultivariateT):
            least = order + LEAST_SPARE_DF
            reason = f"it needs moments that a MultivariateT has for a df from {least:g}. Use logs."
            refuse(part.df < least, name, reason)


@non_negative
@quiet
def energy(forecast: Any, y: ArrayLike) -> Array:
    """The energy score, E‖X − y‖ − ½ E‖X − X′‖ (Gneiting and Raftery, 2007).

    Parameters
    ----------
    forecast
        A forecast of vectors.
    y
        The outcomes, with the components on the last axis.

    Returns
    -------
    numpy.ndarray
        The score of each case; lower is better.

    References
    ----------
    - Gneiting and Raftery (2007). Strictly proper scoring rules, prediction, and estimation.
      *Journal of the American Statistical Association* 102.

    Examples
    --------
    >>> print(energy(VectorEnsemble([[0, 0], [3, 4]]), [0, 0]))
    1.25
    """

    law = as_vector_forecast("energy", forecast)
    _refuse_heavy_tails("energy", law, 1)
    return over_vectors("energy", distance, law, y) - _half_spread("energy", law)


def _half_spread(name: str, law: VectorForecast) -> Array:
    """For the forecast's own cases, which may be far fewer than the outcomes."""
    return over_vectors(name, lambda some, _: half_spread(some), law, np.zeros(law.components))


@quiet
def fair_energy(forecast: Any, y: ArrayLike) -> Array:
    """The unbiased energy score of an ensemble, as `fair_crps` is of the CRPS (Ferro, 2014).

    Its spread term leaves out the pairs of a member with itself. For a distribution it is `energy`.

    Parameters
    ----------
    forecast
        A forecast of vectors. An ensemble needs two members.
    y
        The outcomes, with the components on the last axis.

    Returns
    -------
    numpy.ndarray
        The score of each case; lower is better.

    References
    ----------
    - Ferro (2014). Fair scores for ensemble forecasts. *Quarterly Journal of the Royal
      Meteorological Society* 140.

    Examples
    --------
    >>> print(fair_energy(VectorEnsemble([[0, 0], [3, 4]]), [6, 8]))
    5.0
    """
    law = as_vector_forecast("fair_energy", forecast)
    if not isinstance(law, VectorEnsemble):
        if any(isinstance(part, VectorEnsemble) for _, part in law.parts_hook()):
            raise InputError(
                "fair_energy is undefined for an ensemble within a Mixture, whose members are not "
                "one sample. Use energy, or pool the members in one VectorEnsemble."
            )
        return energy(law, y)
    from_outcome = over_vectors("fair_energy", distance, law, y)
    count = (law.filled()[1] > 0).sum(axis=-1)
    reason = "the ensemble has one member, and two are needed. Use energy."
    refuse((count == 1) & ~np.isnan(from_outcome), "fair_energy", reason)
    value: Array = from_outcome - _half_spread("fair_energy", law) * count / (count - 1)
    return value


def _members_only(name: str, forecast: Any) -> None:
    if isinstance(forecast, VectorForecast) and not isinstance(forecast, VectorEnsemble):
        raise forecast.needs_members(name)


def _for_members(weight: Weight) -> Any:
    """With an axis for the members between those of the cases and of the components."""
    return pick(weight, weight.shape, (slice(None), None)) if weight.shape else weight


@non_negative
@quiet
def twenergy(forecast: Any, y: ArrayLike, weight: Any) -> Array:
    """The threshold-weighted energy score (Allen, Ginsbourger and Ziegel, 2023).

    It is `energy` of v(X) at v(y), where v′ = w acts on each component.

    Parameters
    ----------
    forecast
        A `VectorEnsemble`.
    y
        The outcomes, with the components on the last axis.
    weight
        A weight of the outcome. The last axis of its parameters runs over the components.

    Returns
    -------
    numpy.ndarray
        The score of each case; lower is better.

    References
    ----------
    - Allen, Ginsbourger and Ziegel (2023). Evaluating forecasts for high-impact events using
      transformed kernel scores. *SIAM/ASA Journal on Uncertainty Quantification* 11.

    Examples
    --------
    >>> from simstudy.weights import above
    >>> print(twenergy(VectorEnsemble([[0, 0], [3, 4]]), [0, 0], above(3)))
    0.25
    """

    def score(some: VectorEnsemble, y: Array, weight: Weight) -> Array:
        members, chances = some.filled()
        return _energy_of(_for_members(weight).chaining(members), chances, weight.chaining(y))

    _members_only("twenergy", forecast)
    return over_vectors("twenergy", score, forecast, y, as_weight(weight))


def _of_vectors(weight: Weight, vectors: Array) -> Array:
    """The product over the components, unless it is a function that takes whole vectors."""
    if isinstance(weight, FunctionWeight):
        try:
            found = np.asarray(weight.function(vectors), dtype=float)
        except (TypeError, ValueError):
            found = vectors
        if found.shape == vectors.shape[:-1]:
            require("conditional", "the weight", found, ~(found < 0), "non-negative")
            return found
    value: Array = weight(vectors).prod(axis=-1)
    return value


@quiet
def conditional_energy(forecast: Any, y: ArrayLike, weight: Weight) -> Array:
    """w(y) times the energy score of the members, weighted by w (Holzmann and Klar, 2017)."""

    def score(some: VectorEnsemble, y: Array, weight: Weight) -> Array:
        members, chances = some.filled()
        chances = chances * _of_vectors(_for_members(weight), members)
        w, mass = _of_vectors(weight, y), chances.sum(axis=-1)
        value = times(w, _energy_of(members, chances / mass[..., None], y)) + 0 * mass
        return np.where((w > 0) & (mass == 0), -np.inf, value + 0 * y.sum(axis=-1))

    _members_only("conditional(energy)", forecast)
    result = over_vectors("conditional(energy)", score, forecast, y, weight)
    reason = "the outcome has weight, but no member has. Use twenergy, or more members."
    refuse(result == -np.inf, "conditional(energy)", reason)
    return result


@non_negative
@quiet
def variogram(
    forecast: Any, y: ArrayLike, order: ArrayLike = 0.5, weights: ArrayLike | None = None
) -> Array:
    """The variogram score of order p (Scheuerer and Hamill, 2015).

    Σ wᵢⱼ (|yᵢ − yⱼ|^p − E|Xᵢ − Xⱼ|^p)² over all ordered pairs of components.

    Parameters
    ----------
    forecast
        A forecast of vectors.
    y
        The outcomes, with the components on the last axis.
    order
        The exponent p; one positive number.
    weights
        The matrix w, with a non-negative number for each pair; by default 1. Its diagonal is not
        used, so it may be one over the distances.

    Returns
    -------
    numpy.ndarray
        The score of each case; lower is better.

    References
    ----------
    - Scheuerer and Hamill (2015). Variogram-based proper scoring rules for probabilistic forecasts
      of multivariate quantities. *Monthly Weather Review* 143.

    Examples
    --------
    >>> print(variogram(VectorEnsemble([[0, 0], [3, 7]]), [0, 9]))
    8.0
    """
    power = checked("variogram", "order", order, "positive")
    if power.ndim:
        raise InputError("variogram: order must be one number.")
    p = float(power)

    law = as_vector_forecast("variogram", forecast)
    _refuse_heavy_tails("variogram", law, p)
    both_ways = _pair_weights(weights, law.components)

    def score(some: VectorForecast, y: Array) -> Array:
        total: Array = 0 * y.sum(axis=-1)
        for lag in range(1, y.shape[-1]):
            of_pairs = np.diagonal(both_ways, lag)
            if of_pairs.any():
                errors = np.abs(y[:, lag:] - y[:, :-lag]) ** p - mean_gaps(some, p, lag)
                total += errors**2 @ of_pairs
        return total

    return over_vectors("variogram", score, law, y)


def _pair_weights(weights: ArrayLike | None, size: int) -> Array:
    """wᵢⱼ + wⱼᵢ."""
    if weights is None:
        return np.full((size, size), 2.0)
    matrix = numbers(weights, "variogram: weights")
    if matrix.shape != (size, size):
        raise InputError(
            f"variogram: weights must be one matrix with a row and a column for each of the {size} "
            f"components, not an array of shape {matrix.shape}."
        )
    matrix = np.where(np.eye(size, dtype=bool), 0.0, matrix)
    is_valid = (matrix >= 0) & (matrix < np.inf)
    require("variogram", "weights", matrix, is_valid, "non-negative and finite off the diagonal")
    return matrix + matrix.T


def vector_dss(name: str, forecast: VectorForecast, y: ArrayLike) -> Array:
    """log det Σ + (y − μ)′ Σ⁻¹ (y − μ)."""

    def score(some: VectorForecast, y: Array) -> Array:
        gap, is_singular = y - some.mean(), False
        if isinstance(some, MultivariateNormal):
            root = some.root
        else:
            covariance = some.covariance()
            if np.isinf(covariance).any():
                refuse(True, name, "the forecast has no finite covariance. Use energy or logs.")
            known = np.where(np.isnan(covariance), np.eye(some.components), covariance)
            root, is_singular = cholesky_root(known)
        if np.any(is_singular):
            return np.where(is_singular, -np.inf, np.zeros(len(y)))
        z = whitened(root, gap)
        return np.where(np.isinf(gap).any(axis=-1), np.inf, log_determinant(root) + np.vecdot(z, z))

    result = over_vectors(name, score, forecast, y)
    reason = "the members' covariance is singular. Use more members than components, or energy."
    refuse(result == -np.inf, name, reason)
    return result


def vector_logs(forecast: VectorForecast, y: ArrayLike) -> Array:
    return over_vectors("logs", lambda some, y: -some.logpdf(y), forecast, y)
