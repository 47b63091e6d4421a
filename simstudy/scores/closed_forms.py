"""Formulas that are faster than quadrature. Each is NaN in the cases where it would cancel."""

import itertools

import numpy as np
from scipy import special

from simstudy.arrays import Array
from simstudy.containers import numbers
from simstudy.distributions import Distribution, Mixture, Normal, Truncated
from simstudy.distributions.parameters import by_case, patch
from simstudy.distributions.symmetric import normal_density
from simstudy.quadrature import Lookup
from simstudy.scores.integrals import LEAST_SHARE, standard_form, tail_integral
from simstudy.weights import Indicator, Weight
from simstudy.weights.smooth import Centre, NormalAbove, Tails, normal_excess

_STANDARD = Normal(0, 1)
# A sum of terms that are right to the last digit is kept if it is at least this share of them.
_LEAST_SHARE_OF_EXACT = 2e-7


def closed_crps(forecast: Distribution, y: Array) -> Array | None:
    if isinstance(forecast, Truncated) and standard_form(forecast.base) is not None:
        return _truncated_crps(forecast, y)
    if _normals(forecast):
        return by_case(_normal_mixture_crps, forecast, y)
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


def _truncated_crps(forecast: Truncated, y: Array) -> Array:
    """From the integrals of the base's tail, on the side where that tail is the smaller."""

    def from_tail(some: Truncated, y: Array, upper: bool) -> Array:
        base, mass = some.base, np.exp(some.log_mass)
        near, far = (some.low, some.high) if upper else (some.high, some.low)
        inside = some.clip(y)
        depth = np.abs(inside - near)
        at_near, at_y = (tail_integral(base, z, power=1, upper=upper) for z in (near, inside))
        square = tail_integral(base, near, power=2, upper=upper)
        gain = depth + 2 * at_y / mass + square / mass**2
        loss = 2 * at_near / mass
        if np.isfinite(far).any():
            cut = (base.sf(far) if upper else base.cdf_below(far)) / mass
            at_far = tail_integral(base, far, power=1, upper=upper) / mass
            gain = gain + cut * (
                2 * depth + 2 * at_far + cut * np.where(cut > 0, np.abs(far - near), 0)
            )
            loss = loss * (1 + cut) + tail_integral(base, far, power=2, upper=upper) / mass**2
        crps = gain - loss
        trusted = (crps > LEAST_SHARE * loss) & (mass > 1e-100)
        return np.where(trusted, crps + np.abs(y - inside), np.nan)

    base, result = forecast.base, np.full(np.shape(y), np.nan)
    if np.all(forecast.high == np.inf):
        return from_tail(forecast, y, True) if np.any(forecast.low > -np.inf) else result
    upper = (forecast.low > -np.inf) & (base.sf(forecast.low) <= base.cdf(forecast.high))
    result = patch(result, upper, from_tail, forecast, y, True)
    return patch(result, ~upper, from_tail, forecast, y, False)


def closed_twcrps(forecast: Distribution, y: Array, weight: Weight) -> Array | None:
    """For forecasts that differ by case; a fixed one is better served by its tables."""
    if not forecast.shape:
        return None
    if type(forecast) is Normal and isinstance(weight, NormalAbove | Centre | Tails):
        return by_case(_normal_twcrps, forecast, y, weight)
    single = type(forecast) is Normal
    if (
        isinstance(weight, Indicator)
        and weight.inside
        and (single or 0 < len(_normals(forecast)) <= 4)
    ):
        one_sided = _normal_tail_twcrps if single else _normal_mixture_twcrps
        if np.all(weight.high == np.inf):
            return by_case(one_sided, forecast, y, weight.low, 1)
        if np.all(weight.low == -np.inf):
            return by_case(one_sided, forecast, y, weight.high, -1)
    return None


def _normal_tail_twcrps(forecast: Normal, y: Array, r: Array, sign: int) -> Array:
    """∫ S² from r on if y ≤ r, and otherwise the CRPS less ∫ F² up to r; mirrored if sign < 0."""
    z, edge = np.broadcast_arrays(sign * forecast.standardised(y), sign * forecast.standardised(r))
    inside = ~(z <= edge)
    square = _SCALED_SQUARE if z.size >= Lookup.WORTHWHILE else _scaled_square
    start = np.where(inside, -edge, edge)
    score = square(start) * np.exp(-(np.maximum(start, 0) ** 2))
    whole = forecast.standard_crps(z[inside])
    rest = whole - score[inside]
    score[inside] = np.where(rest > LEAST_SHARE * whole, rest, np.nan)
    return np.asarray(score * forecast.scale)


def _scaled_square(z: Array) -> Array:
    """∫ S² from z on for the standard normal, times exp(z²) if z is positive."""
    size = np.minimum(np.abs(z), 40)  # Further out the tails underflow.
    mills, bell = special.erfcx(size * 0.5**0.5) / 2, np.exp(-size * size / 2)
    excess = (2 * np.pi) ** -0.5 - size * mills
    scaled = mills * (excess + (2 * np.pi) ** -0.5) - special.erfcx(size) / (2 * np.pi**0.5)
    value: Array = np.where(
        z < 0, 2 * bell * excess - z - np.pi**-0.5 - scaled * bell * bell, scaled
    )
    return value


_SCALED_SQUARE = Lookup(_scaled_square, 0.0, 2.0)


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
        h, k, both = one / s, other / t, np.hypot(s, t)
        gap, first, second = (one - other) / both, special.ndtr(h), special.ndtr(k)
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
