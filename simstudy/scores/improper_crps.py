"""Three alterations of the CRPS. None is proper; they are here to show that."""

from functools import cache
from typing import Any, cast

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from simstudy.distributions import Distribution, Mixture, Normal
from simstudy.distributions.discrete import Discrete
from simstudy.distributions.parameters import by_case, checked, patch, require
from simstudy.numerics.arrays import Array, quiet
from simstudy.scores.arguments import prepared, times
from simstudy.scores.ranked import crps


@quiet
def crps_inner_power(forecast: Any, y: ArrayLike, power: ArrayLike) -> Array:
    """The CRPS with another power inside the integral, ∫ |F(z) − 1{y ≤ z}|^power dz.

    This is type I of `taillardat_review`, section 5.2.2. It is improper unless `power` is 2: below
    that it favours forecasts that are too sharp.

    Parameters
    ----------
    forecast
        The predictive distribution.
    y
        The outcomes, which broadcast with the forecast.
    power
        The exponent; positive.

    Returns
    -------
    numpy.ndarray
        The score of each case; lower is better.

    References
    ----------
    - A master's thesis that reviews the index of Taillardat et al. (2019). Its author and title are
      not known; the experiments `taillardat_review` reproduce it.

    Examples
    --------
    >>> print(f"{crps_inner_power(Normal(0, 1), 0, 1):.6f}")
    0.797885
    """
    exponent = checked("crps_inner_power", "power", power, "positive")
    return _integral(*prepared(forecast, y, power), exponent, 0)


@quiet
def crps_outer_power(forecast: Any, y: ArrayLike, power: ArrayLike) -> Array:
    """The CRPS raised to a power, which is improper unless `power` is 1.

    This is type II of `taillardat_review`, section 5.2.2.

    Parameters
    ----------
    forecast
        The predictive distribution.
    y
        The outcomes, which broadcast with the forecast.
    power
        The exponent; positive.

    Returns
    -------
    numpy.ndarray
        The score of each case; lower is better.

    References
    ----------
    - A master's thesis that reviews the index of Taillardat et al. (2019). Its author and title are
      not known; the experiments `taillardat_review` reproduce it.

    Examples
    --------
    >>> print(f"{crps_outer_power(Normal(0, 1), 0, 2):.6f}")
    0.054613
    """
    exponent = checked("crps_outer_power", "power", power, "positive")
    return crps(*prepared(forecast, y, power)) ** exponent


@quiet
def crps_by_distance(forecast: Any, y: ArrayLike, offset: ArrayLike = 0.0) -> Array:
    """The CRPS weighted by distance from y, ∫ (F(z) − 1{y ≤ z})² (offset + |z − y|) dz.

    This is type III of `taillardat_review`, section 5.2.2. It is improper: it favours forecasts
    that are too sharp.

    Parameters
    ----------
    forecast
        The predictive distribution.
    y
        The outcomes, which broadcast with the forecast.
    offset
        The weight at z = y; zero or more.

    Returns
    -------
    numpy.ndarray
        The score of each case; lower is better.

    References
    ----------
    - A master's thesis that reviews the index of Taillardat et al. (2019). Its author and title are
      not known; the experiments `taillardat_review` reproduce it.

    Examples
    --------
    >>> from simstudy.distributions import Ensemble
    >>> print(crps_by_distance(Ensemble([3]), 1, offset=1))
    4.0
    """
    constant = checked("crps_by_distance", "offset", offset, "finite")
    require("crps_by_distance", "offset", constant, constant >= 0, "zero or more")
    forecast, y = prepared(forecast, y, offset)
    distant = _integral(forecast, y, np.asarray(2.0), 1)
    return distant + times(constant, crps(forecast, y)) if np.any(constant) else distant


def _integral(forecast: Distribution, y: Array, power: Array, degree: int) -> Array:
    """∫ |F(z) − 1{y ≤ z}|^power |z − y|^degree dz."""

    def of_finite(some: Distribution, y: Array, power: Array) -> Array:
        if isinstance(some, Discrete):
            return _over_gaps(some, y, power, degree)
        result = np.full(y.shape, np.nan)
        if _normals(some):
            for nodes in (32, 64, 128):
                result = patch(result, np.isnan(result), _by_gauss, some, y, power, degree, nodes)
        return patch(result, np.isnan(result), _adaptively, some, y, power, degree)

    def of_chunk(some: Distribution, y: Array, power: Array) -> Array:
        return patch(np.abs(y), np.isfinite(y), of_finite, some, y, power)

    return by_case(of_chunk, forecast, np.atleast_1d(y), power, chunk=2048).reshape(y.shape)[()]


def _over_gaps(forecast: Discrete, y: Array, power: Array, degree: int) -> Array:
    points, below, above = forecast.steps()
    distance = points - y[:, None]
    reach = distance * np.abs(distance) ** degree / (degree + 1)
    left = np.diff(np.minimum(reach, 0), append=0) * below[..., 1:] ** power[..., None]
    right = np.diff(np.maximum(reach, 0), prepend=0) * above[..., :-1] ** power[..., None]
    return np.asarray((left + right).sum(axis=-1))


def _adaptively(forecast: Distribution, y: Array, power: Array, degree: int) -> Array:
    if (moved := forecast.moved_hook(y)) is not None:
        forecast, y = moved, np.zeros_like(y)

    def integrand(z: Array, some: Distribution, y: Array, power: Array, right: bool) -> Array:
        if np.all(power >= 1):
            gap = (some.sf(z) if right else some.cdf(z)) ** power
        else:  # a small power keeps a tail alive long after it underflows
            gap = np.exp(power * (some.logsf(z) if right else some.logcdf(z)))
        return np.asarray(gap * np.abs(z - y) ** degree)

    below = forecast.integral_hook(integrand, -np.inf, y, y, power, False)
    return below + forecast.integral_hook(integrand, y, np.inf, y, power, True)


def _normals(forecast: Distribution) -> list[Normal]:
    """The components of a normal distribution or of a short mixture of them; otherwise none."""
    listed = isinstance(forecast, Mixture) and isinstance(forecast.components, tuple)
    parts = forecast.parts() if isinstance(forecast, Mixture) and listed else (forecast,)
    normals = [part for part in parts if type(part) is Normal]
    return normals if len(normals) == len(parts) else []


def _by_gauss(forecast: Distribution, y: Array, power: Array, degree: int, nodes: int) -> Array:
    """One Gauss rule on each side of y, for normal mixtures; NaN where it is too coarse."""
    parts = _normals(forecast)
    moved = cast(Distribution, forecast.moved_hook(y))  # normals can always be moved
    places, rules = _gauss_rule(nodes)
    narrowest = np.min(np.broadcast_arrays(*(part.scale for part in parts)), axis=0)
    # This many standard deviations out, the integrand is negligible or as good as 1.
    fades, saturates = np.sqrt(50 / power + 1.4), 6.5
    total, roughness = np.zeros((2, y.size))
    for side, tail in ((-1, moved.cdf), (1, moved.sf)):
        centres = [(side * (part.loc - y), part.scale) for part in parts]
        start = np.min([centre - saturates * sd for centre, sd in centres], axis=0).clip(0)
        width = np.max([centre + fades * sd for centre, sd in centres], axis=0).clip(0) - start
        distance = start + width * places
        values = tail(side * distance) ** power
        area, *last = width * (rules @ (values * distance if degree else values))
        total += start ** (degree + 1) / (degree + 1) + area
        roughness += np.where(width < nodes / 2 * narrowest, np.abs(last).sum(axis=0), np.inf)
    # The rule's error is about the square of the last coefficients that it can resolve.
    return np.where((roughness < 3e-7 * total) & (power >= 0.1) & (power <= 20), total, np.nan)


@cache
def _gauss_rule(nodes: int) -> tuple[Array, Array]:
    """Nodes on [0, 1], and the weights of the integral and of the last two Legendre terms."""
    x, weights = legendre.leggauss(nodes)
    rules = legendre.legvander(x, nodes - 1).T[[0, -2, -1]] * weights / 2
    return (x[:, None] + 1) / 2, rules
