"""Scores of vector outcomes. They go a few cases at a time, so that memory stays bounded."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, special

from simstudy.distributions import MultivariateNormal, VectorEnsemble
from simstudy.distributions.parameters import checked, pick, require
from simstudy.distributions.symmetric import LOG_ROOT_2PI
from simstudy.distributions.vectors import VectorForecast, cholesky_root
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, quiet
from simstudy.numerics.containers import case_shape, labels_of, numbers
from simstudy.scores.arguments import refuse, times
from simstudy.scores.declarations import non_negative
from simstudy.weights import Weight, as_weight
from simstudy.weights.base import FunctionWeight

_VALUES_AT_ONCE = 2**17
_MANY_MEMBERS = 30
_STEP = 0.35
_RATES = np.exp(np.arange(-20, 50, _STEP))


def as_vector_forecast(name: str, forecast: Any) -> VectorForecast:
    if isinstance(forecast, VectorForecast):
        return forecast
    raise InputError(
        f"{name} scores vectors, so it needs a VectorEnsemble or a MultivariateNormal, not "
        f"{forecast!r:.60}. For one number at a time, use crps or twcrps."
    )


def _by_case(
    name: str,
    score: Callable[..., Array],
    forecast: Any,
    y: ArrayLike,
    weight: Weight | None = None,
) -> Array:
    """`score(forecast, y[, weight])`, for chunks with one axis of cases."""
    law, outcomes = as_vector_forecast(name, forecast), numbers(y, "y")
    size, of_weight = law.components, () if weight is None else weight.shape
    if outcomes.shape[-1:] != (size,) or of_weight[-1:] not in ((), (1,), (size,)):
        what, found = (
            ("the weight", of_weight) if outcomes.shape[-1:] == (size,) else ("y", outcomes.shape)
        )
        raise InputError(
            f"{name}: the forecast has {size} components, but {what} has the shape {found}. Its "
            "last axis must run over the components."
        )
    shapes, labels = (law.shape, outcomes.shape[:-1], of_weight[:-1]), labels_of(y)[:-1]
    shape = case_shape("the forecast and y", shapes, (law.case_labels, labels))
    members = law.members.shape[-2] if isinstance(law, VectorEnsemble) else len(_RATES)
    full, step = shape or (1,), max(_VALUES_AT_ONCE // (size * max(members, size)), 1)
    result = np.empty(int(np.prod(full)))
    for start in range(0, result.size, step):
        index = np.unravel_index(np.arange(start, min(start + step, result.size)), full)
        parts = pick((outcomes, weight), (*full, size), (*index, slice(None)))
        result[start : start + step] = score(
            law.pick_hook(full, index), *parts[: 1 + (weight is not None)]
        )
    return result.reshape(shape)[()]


def _length(vectors: Array) -> Array:
    squares: Array = np.einsum("...i,...i->...", vectors, vectors)
    return np.sqrt(squares)


def _energy_of(members: Array, chances: Array, y: Array) -> Array:
    count = members.shape[-2]
    if count >= _MANY_MEMBERS:
        from scipy.spatial.distance import pdist, squareform

        def half_spread(of_one_case: Array, p: Array) -> Any:
            distances = pdist(of_one_case)
            return (
                distances.sum() * p[0] ** 2
                if p.min() == p.max()
                else p @ squareform(distances) @ p / 2
            )

        members, chances = np.broadcast_arrays(members, chances[..., None])
        rows = members.reshape(-1, *members.shape[-2:]), chances[..., 0].reshape(-1, count)
        half, chances = np.array(list(map(half_spread, *rows))), chances[..., 0]
    else:
        half = np.zeros(())
        for k in range(1, count):
            gaps = _length(members[..., k:, :] - members[..., :-k, :])
            half = half + np.vecdot(gaps, chances[..., k:] * chances[..., :-k])
    value: Array = np.vecdot(chances, _length(members - y[:, None])) - half
    return value


def _mean_length(variances: Array, squares: Array) -> Array:
    """E‖X‖ for independent normal components, given their variances and squared means.

    ‖x‖ = ∫ (1 − exp(−t‖x‖²)) t^(−3/2) dt / (2√π), and E exp(−t‖X‖²) is known. Less its value at
    the root mean square, the integrand dies out fast in log t, where the trapezoidal rule is exact.
    """
    total = (variances + squares).sum(axis=-1)
    rates = (_RATES / total[..., None])[..., None]
    wider = 2 * rates * variances[..., None, :]
    logs = (np.log1p(wider) / 2 + rates * squares[..., None, :] / (1 + wider)).sum(axis=-1)
    excess = (np.exp(-_RATES) - np.exp(-logs)) @ _RATES**-0.5 * _STEP / (2 * np.pi**0.5)
    return np.where(total == np.inf, np.inf, np.sqrt(total) * (1 + excess))


@non_negative
@quiet
def energy(forecast: Any, y: ArrayLike) -> Array:
    """The energy score, E‖X − y‖ − ½ E‖X − X′‖ (Gneiting and Raftery, 2007).

    Parameters
    ----------
    forecast
        A `VectorEnsemble` or a `MultivariateNormal`.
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

    def score(some: Any, y: Array) -> Array:
        if isinstance(some, VectorEnsemble):
            return _energy_of(*some.filled(), y)
        variances, axes = np.linalg.eigh(some.covariance())
        variances, offsets = np.maximum(variances, 0), ((y - some.loc)[:, None] @ axes)[:, 0]
        half = _mean_length(2 * variances, 0 * variances) / 2
        return _mean_length(variances, offsets**2) - half

    return _by_case("energy", score, forecast, y)


def _members_only(name: str, forecast: Any) -> None:
    if isinstance(forecast, MultivariateNormal):
        raise InputError(
            f"{name} has no formula for a MultivariateNormal. Give a VectorEnsemble of its draws."
        )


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
    return _by_case("twenergy", score, forecast, y, as_weight(weight))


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
    result = _by_case("conditional(energy)", score, forecast, y, weight)
    reason = "the outcome has weight, but no member has. Use twenergy, or more members."
    refuse(result == -np.inf, "conditional(energy)", reason)
    return result


@non_negative
@quiet
def variogram(forecast: Any, y: ArrayLike, order: ArrayLike = 0.5) -> Array:
    """The variogram score of order p (Scheuerer and Hamill, 2015).

    Σ (|yᵢ − yⱼ|^p − E|Xᵢ − Xⱼ|^p)² over all ordered pairs of components.

    Parameters
    ----------
    forecast
        A `VectorEnsemble` or a `MultivariateNormal`.
    y
        The outcomes, with the components on the last axis.
    order
        The exponent p; one positive number.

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

    def expected(some: Any, members: Array, chances: Array, lag: int) -> Any:
        if isinstance(some, VectorEnsemble):
            gaps = np.abs(members[..., lag:, :] - members[..., :-lag, :])
            gaps **= p
            return (gaps @ chances[..., None])[..., 0]
        variances, covariances = (np.diagonal(some.covariance(), k, -2, -1) for k in (0, lag))
        twice = 2 * (variances[..., lag:] + variances[..., :-lag] - 2 * covariances)
        gap = some.loc[..., lag:] - some.loc[..., :-lag]
        moment = twice ** (p / 2) * special.gamma((p + 1) / 2) / np.pi**0.5
        return moment * special.hyp1f1(-p / 2, 0.5, -(gap**2) / twice)

    def score(some: Any, y: Array) -> Array:
        members, chances = some.filled() if isinstance(some, VectorEnsemble) else (y, y)
        members, total = np.ascontiguousarray(members.mT), 0 * y[:, 0]
        for lag in range(1, y.shape[-1]):
            errors = np.abs(y[:, lag:] - y[:, :-lag]) ** p - expected(some, members, chances, lag)
            total += 2 * np.vecdot(errors, errors)
        return total

    return _by_case("variogram", score, forecast, y)


def vector_dss(name: str, forecast: VectorForecast, y: ArrayLike) -> Array:
    """log det Σ + (y − μ)′ Σ⁻¹ (y − μ)."""

    def score(some: Any, y: Array) -> Array:
        gap, is_singular = y - some.mean(), False
        if isinstance(some, MultivariateNormal):
            root = some.root
        else:
            covariance = some.covariance()
            known = np.where(np.isnan(covariance), np.eye(some.components), covariance)
            root, is_singular = cholesky_root(known)
        if np.any(is_singular):
            return np.where(is_singular, -np.inf, np.zeros(len(y)))
        if root.ndim == 2:
            z = linalg.solve_triangular(root, gap.T, lower=True, check_finite=False).T
        else:
            z = np.linalg.solve(root, gap[..., None])[..., 0]
        sizes = np.log(np.diagonal(root, axis1=-2, axis2=-1)).sum(axis=-1)
        return np.where(np.isinf(gap).any(axis=-1), np.inf, 2 * sizes + np.vecdot(z, z))

    result = _by_case(name, score, forecast, y)
    reason = "the members' covariance is singular. Use more members than components, or energy."
    refuse(result == -np.inf, name, reason)
    return result


def vector_logs(forecast: VectorForecast, y: ArrayLike) -> Array:
    if isinstance(forecast, VectorEnsemble):
        raise InputError("VectorEnsemble has no density. Use energy, variogram or dss.")
    return vector_dss("logs", forecast, y) / 2 + forecast.components * LOG_ROOT_2PI
