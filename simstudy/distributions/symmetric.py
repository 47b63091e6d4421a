"""The normal, logistic, Laplace and uniform distributions."""

from abc import ABC
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from simstudy.distributions.family import ClosedFormFamily
from simstudy.distributions.parameters import patch, require
from simstudy.distributions.tails import MANY, ROUNDING, Tail
from simstudy.numerics.arrays import Array, Shape, quiet
from simstudy.numerics.containers import common_shape, numbers
from simstudy.numerics.lookup import Lookup, Place

LOG_ROOT_2PI = float(np.log(2 * np.pi) / 2)


def normal_density(z: Array) -> Array:
    return np.exp(-0.5 * z * z - LOG_ROOT_2PI)


def _normal_first(z: Array) -> Array:
    """∫ Φ up to z."""
    value: Array = normal_density(z) + z * special.ndtr(z)
    return value


def _normal_second(z: Array) -> Array:
    """∫ Φ² up to z."""
    both = special.ndtr(z) * (_normal_first(z) + normal_density(z))
    value: Array = both - special.ndtr(z * 2**0.5) / np.pi**0.5
    return value


_CDF, _FIRST, _SECOND = (Lookup(f, 0.0, 1.0) for f in (special.ndtr, _normal_first, _normal_second))


def normal_cdf(z: Array) -> Array:
    return _CDF(z) if z.size >= MANY else _CDF.function(z)


def _where_exp_is_regular(law: ClosedFormFamily, crps: Array) -> Array | None:
    """NaN where exp(X) has no mean, is so narrow that digits cancel, or nearly overflows."""
    is_regular = (law.scale < 1) & (law.scale > 1e-5) & (np.abs(law.loc) < 600)
    return np.where(is_regular, crps, np.nan) if is_regular.any() else None


class _MirroredTail(Tail[ClosedFormFamily], ABC):
    """By symmetry either tail is a lower one."""

    @cached_property
    def z(self) -> Array:
        return (self.law.loc - self.x) / (self.law.scale * self.side)


class _NormalTail(_MirroredTail):
    @cached_property
    def place(self) -> Place:
        return _CDF.locate(self.z.ravel())

    def _from(self, lookup: Lookup) -> Array:
        if self.z.size < MANY:
            return lookup.function(self.z)
        return lookup.read(self.z.ravel(), self.place).reshape(self.z.shape)

    @cached_property
    def mass(self) -> Array:
        return self._from(_CDF)

    @cached_property
    def first(self) -> Array:
        return self._from(_FIRST)

    @cached_property
    def second(self) -> Array:
        return self._from(_SECOND)

    def error(self) -> Array:
        return 6 * ROUNDING * (1 + np.clip(self.z, -40, 0) ** 2) ** 2


class _LogisticTail(_MirroredTail):
    @cached_property
    def odds(self) -> Array:
        return np.exp(self.z if self._is_moderate else np.minimum(self.z, 40))

    @cached_property
    def _is_moderate(self) -> bool:
        return bool(self.z.max(initial=0) <= 40)

    @cached_property
    def _total(self) -> Array:
        return 1 + self.odds

    @cached_property
    def mass(self) -> Array:
        return self.odds / self._total

    @cached_property
    def first(self) -> Array:
        # log1p, at half its cost: the second term makes up for the rounding of the sum.
        lost = 1 - self._total
        lost += self.odds
        lost /= self._total
        lost += np.log(self._total)
        return lost if self._is_moderate else np.maximum(lost, self.z)

    @cached_property
    def second(self) -> Array:
        def series(p: Array) -> Array:
            return p * p * np.polyval(1 / np.arange(7.0, 1.0, -1), p)

        return patch(self.first - self.mass, self.mass < 0.002, series, self.mass)

    def error(self) -> Array:
        return 6 * ROUNDING / np.clip(self.mass, 0.002, 1)


class Symmetric(ClosedFormFamily, ABC):
    """A family whose standard form is symmetric about zero."""

    def standard_sf(self, z: Array) -> Array:
        return self.standard_cdf(-z)

    def _logsf(self, z: Array) -> Array:
        return self._logcdf(-z)

    def standard_upper_quantile(self, p: Array) -> Array:
        return -self.standard_quantile(p)


class Normal(Symmetric):
    """The normal distribution.

    Parameters
    ----------
    mean
        The mean; finite.
    sd
        The standard deviation, not the variance; positive.

    Examples
    --------
    >>> print(f"{Normal(0, 2).quantile(0.975):.4f}")
    3.9199
    """

    parameters = {"mean": "location", "sd": "scale"}

    def __init__(self, mean: ArrayLike, sd: ArrayLike) -> None:
        self.loc = self._check("mean", mean, "finite")
        self.scale = self._check("sd", sd, "positive")
        _ = self.shape

    def _arguments(self) -> list[object]:
        return [self.loc, self.scale]

    def standard_cdf(self, z: Array) -> Array:
        return special.ndtr(z)

    def _logcdf(self, z: Array) -> Array:
        return special.log_ndtr(z)

    def standard_logpdf(self, z: Array) -> Array:
        value = -0.5 * z
        value *= z
        value -= LOG_ROOT_2PI
        return value

    def _standard_slopes(self, z: Array) -> tuple[ArrayLike, ArrayLike]:
        return -z, -1.0

    def standard_quantile(self, p: Array) -> Array:
        return special.ndtri(p)

    def standard_moments(self) -> tuple[ArrayLike, ArrayLike]:
        return 0.0, 1.0

    def standard_sample(self, shape: Shape, rng: np.random.Generator) -> Array:
        return rng.standard_normal(shape)

    def standard_crps(self, z: Array) -> Array:
        value: Array = z * special.erf(z * 0.5**0.5) + 2 * normal_density(z) - np.pi**-0.5
        return value

    def distance_hook(self, y: Array) -> Array:
        value: Array = self.scale * (self.standard_crps(self.standardised(y)) + np.pi**-0.5)
        return value

    def spread_hook(self) -> Array:
        return self._each_case(self.scale * (2 / np.pi**0.5))

    def tail_hook(self, x: Array, side: Array) -> Tail[ClosedFormFamily]:
        return _NormalTail(self, x, side)

    def _standard_log_power(self, power: Array) -> Array:
        return (1 - power) * LOG_ROOT_2PI - np.log(power) / 2


class Logistic(Symmetric):
    """The logistic distribution: F(x) = 1 / (1 + exp(−(x − loc) / scale)).

    Parameters
    ----------
    loc
        The mean and median.
    scale
        Positive. The standard deviation is scale π / √3.

    Examples
    --------
    >>> print(f"{Logistic(0, 1).cdf(1):.4f}")
    0.7311
    """

    parameters = {"loc": "location", "scale": "scale"}
    _is_tail_costly = False

    def __init__(self, loc: ArrayLike, scale: ArrayLike) -> None:
        self._place(loc, scale)

    # NumPy's exponential works on several values at once, and SciPy's `expit` on one.
    @np.errstate(over="ignore")
    def standard_cdf(self, z: Array) -> Array:
        value: Array = 1 / (1 + np.exp(-z))
        return value

    def _logcdf(self, z: Array) -> Array:
        value: Array = np.minimum(z, 0) - np.log1p(np.exp(-np.abs(z)))
        return value

    def standard_logpdf(self, z: Array) -> Array:
        lower = -np.abs(z)
        # The sum is at most −log 4, so `log1p`, at twice the time, would add no digit.
        value: Array = lower - 2 * np.log(1 + np.exp(lower))
        return value

    def _standard_slopes(self, z: Array) -> tuple[ArrayLike, ArrayLike]:
        return -np.tanh(z / 2), -2 * np.exp(self.standard_logpdf(z))

    def standard_quantile(self, p: Array) -> Array:
        return special.logit(p)

    def standard_moments(self) -> tuple[ArrayLike, ArrayLike]:
        return 0.0, np.pi / 3**0.5

    def _middle(self) -> tuple[ArrayLike, ArrayLike]:
        return 0.0, 2.0

    def standard_crps(self, z: Array) -> Array:
        return -self.standard_logpdf(z) - 1

    def crps_of_exp_hook(self, y: Array) -> Array | None:
        """With p = F(y) and the quantiles Q, it is y(2p − 1) + 2 ∫ (1 − α) Q − 2 ∫ Q up to p.

        Here Q(α) = exp(loc) (α / (1 − α))^scale, so both integrals are beta functions.
        """
        s, p = self.scale, self.cdf(np.log(np.maximum(y, 0)))
        mean = np.exp(self.loc) * np.pi * s / np.sin(np.pi * np.minimum(s, 1 - s))
        crps = y * (2 * p - 1) + mean * (1 - s - 2 * special.betainc(1 + s, 1 - s, p))
        return _where_exp_is_regular(self, crps)

    def tail_hook(self, x: Array, side: Array) -> Tail[ClosedFormFamily]:
        return _LogisticTail(self, x, side)


class Laplace(Symmetric):
    """The Laplace distribution: f(x) = exp(−|x − loc| / scale) / (2 scale).

    Parameters
    ----------
    loc
        The mean and median.
    scale
        The mean absolute deviation; positive.

    Examples
    --------
    >>> print(f"{Laplace(0, 1).sf(1):.4f}")
    0.1839
    """

    parameters = {"loc": "location", "scale": "scale"}
    _is_tail_costly = False

    def __init__(self, loc: ArrayLike, scale: ArrayLike) -> None:
        self._place(loc, scale)

    def standard_cdf(self, z: Array) -> Array:
        tail = np.exp(-np.abs(z)) / 2
        return np.where(z < 0, tail, 1 - tail)

    def _logcdf(self, z: Array) -> Array:
        return np.where(z < 0, z - np.log(2), np.log1p(-np.exp(-z) / 2))

    def standard_logpdf(self, z: Array) -> Array:
        return -np.abs(z) - float(np.log(2))

    def standard_quantile(self, p: Array) -> Array:
        return np.where(p <= 0.5, np.log(2 * p), -np.log(2 * (1 - p)))

    def standard_moments(self) -> tuple[ArrayLike, ArrayLike]:
        return 0.0, 2**0.5

    def standard_crps(self, z: Array) -> Array:
        size = np.abs(z)
        value: Array = np.exp(-size) + size - 0.75
        return value

    def crps_of_exp_hook(self, y: Array) -> Array | None:
        """The CRPS at the median, plus ∫ (2F − 1) from there to y, where each tail is a power."""
        s, z = self.scale, self.standardised(np.log(np.maximum(y, 0)))
        median, rate = np.exp(self.loc), 1 - np.sign(z) * s
        rest = 1 / (4 - s * s) + np.expm1(-rate * np.abs(z)) / rate
        return _where_exp_is_regular(self, np.abs(y - median) + median * s * rest)


class Uniform(ClosedFormFamily):
    """The uniform distribution on [low, high].

    Parameters
    ----------
    low, high
        The finite ends, with low < high.

    Examples
    --------
    >>> print(Uniform(1, 5).cdf(2))
    0.25
    """

    parameters = {"low": "real", "high": "real"}
    _is_tail_costly = False

    @quiet
    def __init__(self, low: ArrayLike, high: ArrayLike) -> None:
        low, high = numbers(low, "Uniform: low")[()], numbers(high, "Uniform: high")[()]
        common_shape("the parameters of Uniform", low.shape, high.shape)
        self.loc, self.scale, self.high = low, high - low, high
        # A sound width shows that both ends are sound.
        if not (self.scale.min(initial=1) > 0 and self.scale.max(initial=1) < np.inf):
            low, high = self._check("low", low, "finite"), self._check("high", high, "finite")
            require("Uniform", "high", high, high > low, "greater than low")
            self._place(low, high - low)

    def _arguments(self) -> list[object]:
        return [self.loc, self.high]

    def standard_cdf(self, z: Array) -> Array:
        return np.clip(z, 0, 1)

    def standard_sf(self, z: Array) -> Array:
        return np.clip(1 - z, 0, 1)

    def _logcdf(self, z: Array) -> Array:
        return np.log(self.standard_cdf(z))

    def _logsf(self, z: Array) -> Array:
        return np.log1p(-self.standard_cdf(z))

    def standard_logpdf(self, z: Array) -> Array:
        return np.where((z < 0) | (z > 1), -np.inf, 0 * z)

    def standard_quantile(self, p: Array) -> Array:
        return p

    def standard_upper_quantile(self, p: Array) -> Array:
        return 1 - p

    def standard_moments(self) -> tuple[ArrayLike, ArrayLike]:
        return 0.5, 12**-0.5

    def standard_support(self) -> tuple[ArrayLike, ArrayLike]:
        return 0.0, 1.0

    def _middle(self) -> tuple[ArrayLike, ArrayLike]:
        return 0.5, 0.25

    def standard_crps(self, z: Array) -> Array:
        inside = self.standard_cdf(z)
        crps = np.abs(z - inside)
        inside -= 0.5
        inside *= inside
        crps += inside
        crps += 1 / 12
        return crps
