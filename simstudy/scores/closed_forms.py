"""Formulas that are faster than quadrature. Each is NaN in the cases where it would cancel."""

import itertools

import numpy as np
from scipy import special

from simstudy.distributions import GEV, Distribution, Mixture, Normal
from simstudy.distributions.bounded import Bounded
from simstudy.distributions.image import LinearImage
from simstudy.distributions.parameters import by_case
from simstudy.distributions.pearson import Pearson
from simstudy.distributions.symmetric import normal_density
from simstudy.numerics.arrays import Array
from simstudy.numerics.containers import numbers
from simstudy.numerics.lookup import Lookup
from simstudy.scores.integrals import EVERYWHERE, LEAST_SHARE, standard_form, tail_integral
from simstudy.scores.intervals import interval_crps
from simstudy.weights import Indicator, Weight
from simstudy.weights.smooth import Centre, NormalAbove, Tails, normal_excess

_STANDARD = Normal(0, 1)
# A series passes over its arrays many times, and so many cases stay in the cache.
_MOST_AT_ONCE = 16384
# A sum of terms that are right to the last digit is kept if it is at least this share of them.
_LEAST_SHARE_OF_EXACT = 2e-7


def closed_crps(forecast: Distribution, y: Array) -> Array | None:
    if isinstance(forecast, Bounded):
        return interval_crps(forecast, y, EVERYWHERE.low, EVERYWHERE.high)
    if isinstance(forecast, LinearImage):
        of_base = closed_crps(forecast.base, forecast.step.inverse(y))
        return None if of_base is None else forecast.step.stretch * of_base
    if _normals(forecast):
        return by_case(_normal_mixture_crps, forecast, y)
    if y.size > _MOST_AT_ONCE and forecast.shape == y.shape and isinstance(forecast, Pearson | GEV):
        return by_case(lambda some, y: some.crps_hook(y), forecast, y, chunk=_MOST_AT_ONCE)
    return forecast.crps_hook(y)


def _normals(forecast: Distribution) -> list[tuple[Array, Normal]]:
    """The weights and components, if the forecast is a mixture of a few normals."""
    if not isinstance(forecast, Mixture) or not isinstance(forecast.components, tuple):
        return []
    normals = [part for part in forecast.components if type(part) is Normal]
    if len(normals) < len(forecast.components):
        return []
    return list(zip(np.moveaxis(forecast.weights, -1, 0), normals, strict=True))


def _mean_size(z: Array) -> Array:
    """E|z + Z| for a standard normal Z."""
    value: Array = z * special.erf(z * 0.5**0.5) + 2 * normal_density(z)
    return value


_MEAN_SIZE = Lookup(_mean_size, 0.0, 2.0)


def _normal_mixture_crps(forecast: Mixture, y: Array) -> Array:
    """E|X − y| − E|X − X′| / 2 (Grimit et al., 2006)."""

    def distance(gap: Array, sd: Array) -> Array:
        z = gap / sd
        return sd * (_MEAN_SIZE(z) if z.size >= Lookup.WORTHWHILE else _mean_size(z))

    parts = _normals(forecast)
    error = sum(w * distance(y - part.loc, part.scale) for w, part in parts)
    crps = error - sum(w * w * np.pi**-0.5 * part.scale for w, part in parts)
    for (v, one), (w, other) in itertools.combinations(parts, 2):
        crps -= v * w * distance(one.loc - other.loc, np.sqrt(one.scale**2 + other.scale**2))
    return np.where(crps > LEAST_SHARE * error, crps, np.nan)


def closed_twcrps(forecast: Distribution, y: Array, weight: Weight) -> Array | None:
    """For forecasts that differ by case; a fixed one is better served by its tables."""
    if not forecast.shape:
        return None
    if type(forecast) is Normal and isinstance(weight, NormalAbove | Centre | Tails):
        return by_case(_normal_twcrps, forecast, y, weight)
    if not isinstance(weight, Indicator):
        return None
    if weight.inside and 0 < len(_normals(forecast)) <= 4:
        if np.all(weight.high == np.inf):
            return by_case(_normal_mixture_twcrps, forecast, y, weight.low, 1)
        if np.all(weight.low == -np.inf):
            return by_case(_normal_mixture_twcrps, forecast, y, weight.high, -1)
    if type(forecast) is not Normal and standard_form(forecast) is not None:
        return None
    first, *second = (interval_crps(forecast, y, *ends) for ends in weight.intervals)
    return first if first is None else sum((part for part in second if part is not None), first)


def _normal_mixture_twcrps(forecast: Mixture, y: Array, r: Array, sign: int) -> Array:
    """(y − r) − 2 ∫ S from r to y, plus ∫ S² from r on, for y raised to r; mirrored if sign < 0."""
    parts = [(w, sign * (part.loc - r), part.scale) for w, part in _normals(forecast)]
    depth = np.maximum(sign * (y - r), 0)
    total, size = depth, depth
    for w, mean, sd in parts:
        at_r, at_y = sd * normal_excess(mean / sd), sd * normal_excess((mean - depth) / sd)
        square = sd * tail_integral(_STANDARD, -mean / sd, power=2, upper=True)
        total = total + w * (w * square - 2 * (at_r - at_y))
        size = size + np.where(depth > 0, at_r, 0.0)
    for (v, one, s), (w, other, t) in itertools.combinations(parts, 2):
        # E min(X, X′)⁺ for a draw from each of the two.
        h, k = one / s, other / t
        both = np.hypot(s, t)  # The standard deviation of X − X′.
        gap = (one - other) / both
        first, second = special.ndtr(h), special.ndtr(k)
        cross = s * normal_density(h) * second + t * normal_density(k) * first
        cross += one * first * second - gap * both * _bivariate(k, gap, -t / both, s / both)
        cross -= both * normal_density(gap) * special.ndtr((h * t + k * s) / both)
        total, size = total + 2 * v * w * cross, size + v * w * np.abs(one - other)
    return np.where(total > _LEAST_SHARE_OF_EXACT * size, total, np.nan)


def _normal_twcrps(forecast: Normal, y: Array, weight: NormalAbove | Centre | Tails) -> Array:
    """In standard units, with X and X′ standard normal and W ~ N(r, s²)."""
    sign = weight.sign if isinstance(weight, NormalAbove) else 1
    z, r = sign * forecast.standardised(y), sign * forecast.standardised(weight.loc)
    s = weight.sd / forecast.scale
    q, t = np.hypot(1, s), (z - r) / s
    h, narrow = -r / q, np.sqrt(1 + 2 * s * s)
    under_both = special.ndtr(h) - 2 * special.owens_t(h, 1 / narrow)  # P(W < X, W < X′)
    size: Array | float
    if isinstance(weight, NormalAbove):
        # E(min(X, X′) − W)⁺ − 2 E(min(X, z) − W)⁺ + E(z − W)⁺
        height, chain = q * normal_density(h), s * normal_excess(t)
        both = 2 * height * special.ndtr(h / narrow) - r * under_both
        both -= special.ndtr(-r * 2**0.5 / narrow) / np.pi**0.5
        one = chain * special.ndtr(-z) - normal_density(z) * special.ndtr(t)
        one += height * special.ndtr((z * q + h) / s) - r * _bivariate(z, h, -1 / q, s / q)
        value, size, unit = both - 2 * one + chain, q + np.abs(r), forecast.scale
    else:
        value = under_both - 2 * _bivariate(t, h, s / q, 1 / q) + special.ndtr(t)
        size, unit = 1.0, numbers(1.0)
        if isinstance(weight, Tails):
            size, unit = s * (2 * np.pi) ** 0.5, forecast.scale
            value = forecast.standard_crps(z) - size * value
    return np.where(
        (value > _LEAST_SHARE_OF_EXACT * size) & (s > 1e-3) & (s < 1e3), value * unit, np.nan
    )


def _bivariate(h: Array, k: Array, correlation: Array, root: Array) -> Array:
    """The bivariate normal cdf by Owen (1956); `root` is √(1 − correlation²)."""
    h, k = np.where(h == 0, 1e-100, h), np.where(k == 0, 1e-100, k)
    first = special.owens_t(h, (k / h - correlation) / root)
    second = special.owens_t(k, (h / k - correlation) / root)
    result: Array = (special.ndtr(h) + special.ndtr(k) - ((h < 0) != (k < 0))) / 2 - first - second
    return result
