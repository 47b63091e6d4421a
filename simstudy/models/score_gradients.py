"""The CRPS and the negative log-likelihood of three families, each with its gradient.

Each function takes outcomes, locations, positive scales and one further number: the point of
truncation, or the shape. It returns the score of every case and its derivatives with respect
to the location, the scale and the shape. A score that is not finite marks parameters that a fit
has to avoid; callers silence the floating-point warnings that come with it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from simstudy.numerics.arrays import Array

_LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)
# Rounding error in the gradient grows as the fourth power of the standardised truncation point.
_FARTHEST_TRUNCATION = 200.0
_SHAPE_STEP = 3e-5


class Scored(NamedTuple):
    """The score of each case, with its derivatives in the location, the scale and the shape."""

    value: Array
    by_loc: Array
    by_scale: Array
    by_shape: Array | float = 0.0


Score = Callable[[Array, Array, Array, float], Scored]


def _truncation(loc: Array, scale: Array, low: float) -> tuple[Array, Array, Array]:
    """The standardised truncation point, the log of the mass above it and the hazard there."""
    edge = (low - loc) / scale
    log_mass = np.where(edge < _FARTHEST_TRUNCATION, special.log_ndtr(-edge), np.nan)
    return edge, log_mass, np.exp(-0.5 * edge**2 - _LOG_ROOT_2PI - log_mass)


def truncated_normal_nll(y: Array, loc: Array, scale: Array, low: float) -> Scored:
    z = (y - loc) / scale
    edge, log_mass, hazard = _truncation(loc, scale, low)
    value = np.log(scale) + 0.5 * z**2 + _LOG_ROOT_2PI + log_mass
    return Scored(value, (hazard - z) / scale, (1 - z**2 + edge * hazard) / scale)


def truncated_normal_crps(y: Array, loc: Array, scale: Array, low: float) -> Scored:
    """The CRPS of a truncated normal, for y ≥ low (Thorarinsdottir and Gneiting, 2010)."""
    z = (y - loc) / scale
    edge, log_mass, hazard = _truncation(loc, scale, low)
    survival = np.exp(special.log_ndtr(-z) - log_mass)
    density = np.exp(-0.5 * z**2 - _LOG_ROOT_2PI - log_mass)
    overlap = np.exp(special.log_ndtr(-np.sqrt(2) * edge) - 2 * log_mass) / np.sqrt(np.pi)
    by_z = 1 - 2 * survival
    by_edge = 2 * hazard * (density - z * survival - overlap + hazard)
    rest = 2 * density - overlap
    return Scored(scale * (z * by_z + rest), -by_z - by_edge, rest - edge * by_edge)


def _reduced(z: Array, shape: float) -> Array:
    """u = log(1 + ξz)/ξ, infinite outside the support: Gumbel for a GEV, exponential for a GPD."""
    reduced: Array = np.log1p(np.maximum(shape * z, -1)) / shape
    return reduced


def _reduced_by_shape(z: Array, u: Array, shape: float) -> Array:
    return (z / (1 + shape * z) - u) / shape


def _off_zero(shape: float) -> float:
    return shape if abs(shape) > 1e-9 else 1e-9


def _extreme_nll(y: Array, loc: Array, scale: Array, shape: float, *, maxima: bool) -> Scored:
    z = (y - loc) / scale
    shape = _off_zero(shape)
    u = _reduced(z, shape)
    minus_log_cdf = np.exp(-u) if maxima else np.zeros_like(u)
    by_u = 1 + shape - minus_log_cdf
    by_z = by_u / (1 + shape * z)
    return Scored(
        np.log(scale) + (1 + shape) * u + minus_log_cdf,
        -by_z / scale,
        (1 - z * by_z) / scale,
        u + by_u * _reduced_by_shape(z, u, shape),
    )


def gev_nll(y: Array, loc: Array, scale: Array, shape: float) -> Scored:
    return _extreme_nll(y, loc, scale, shape, maxima=True)


def gpd_nll(y: Array, loc: Array, scale: Array, shape: float) -> Scored:
    """The negative log-likelihood of a generalised Pareto distribution, for y ≥ loc."""
    return _extreme_nll(y, loc, scale, shape, maxima=False)


def _standard_gev_crps(z: Array, shape: float) -> tuple[Array, Array]:
    minus_log_cdf = np.exp(-_reduced(z, shape))
    by_z = 2 * np.exp(-minus_log_cdf) - 1
    gammas = special.gamma(1 - shape) * (2**shape - 2 * special.gammainc(1 - shape, minus_log_cdf))
    return z * by_z + (by_z - gammas) / shape, by_z


def gev_crps(y: Array, loc: Array, scale: Array, shape: float) -> Scored:
    """The CRPS of a GEV distribution with shape < 1 (Friederichs and Thorarinsdottir, 2012).

    The incomplete gamma function has no handy derivative in its order, so everything comes from
    two shapes close on either side. They are kept away from zero, where the formula cancels.
    """
    z = (y - loc) / scale
    step = _SHAPE_STEP if abs(shape) > 2 * _SHAPE_STEP else 3 * _SHAPE_STEP
    below, by_z_below = _standard_gev_crps(z, shape - step)
    above, by_z_above = _standard_gev_crps(z, shape + step)
    value, by_z = (below + above) / 2, (by_z_below + by_z_above) / 2
    return Scored(scale * value, -by_z, value - z * by_z, scale * (above - below) / (2 * step))


def gpd_crps(y: Array, loc: Array, scale: Array, shape: float) -> Scored:
    """The CRPS of a GPD, for y ≥ loc and shape < 1 (Friederichs and Thorarinsdottir, 2012)."""
    z = (y - loc) / scale
    shape = _off_zero(shape)
    u = _reduced(z, shape)
    order = 1 - shape
    tail = np.exp(-order * u)
    tail_by_shape = np.where(tail > 0, tail * (u - order * _reduced_by_shape(z, u, shape)), 0)
    value = z - 2 * (1 - tail) / order + 1 / (2 - shape)
    by_z = 1 - 2 * np.exp(-u)
    by_shape = 2 * tail_by_shape / order - 2 * (1 - tail) / order**2 + 1 / (2 - shape) ** 2
    return Scored(scale * value, -by_z, value - z * by_z, scale * by_shape)
