"""The distributions of extreme value theory. A positive shape ξ gives a heavy tail."""

from abc import ABC
from functools import cached_property
from math import factorial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from simstudy.distributions.fallbacks import log_complement
from simstudy.distributions.family import ONE, ClosedFormFamily
from simstudy.distributions.incomplete import gamma_fraction
from simstudy.distributions.parameters import patch
from simstudy.distributions.tails import ROUNDING, TINY, Tail
from simstudy.numerics.arrays import Array
from simstudy.numerics.containers import numbers

# log Γ(1 − x) = γx + x² Σ ζ(k + 2) x^k / (k + 2), highest power first.
_ORDERS = np.arange(21.0, 1.0, -1)
_LOG_GAMMA_SERIES = special.zeta(_ORDERS) / _ORDERS


def _reduced(xi: Array, z: Array) -> Array:
    """log(1 + ξz) / ξ, which is z at ξ = 0 and infinite past the end of the support."""
    return patch(np.log1p(np.maximum(xi * z, -1)) / xi, np.abs(xi) < 1e-200, lambda z: z, z)


def _expanded(xi: Array, h: Array) -> Array:
    """The inverse of `_reduced`."""
    return patch(np.expm1(xi * h) / xi, np.abs(xi) < 1e-200, lambda h: h, h)


def _log_slope(xi: Array, z: Array, h: Array) -> Array:
    """The log of −d exp(−h) / dz, on the support."""
    result = np.where(xi == -1, 0 * z, -(1 + xi) * h)
    return np.where((xi * z < -1) | np.isinf(z), -np.inf, result)


def _log_gamma_slope(xi: Array) -> Array:
    """log Γ(1 − ξ) / ξ."""
    slope = special.gammaln(1 - xi) / xi
    small = np.abs(xi) < 0.05
    return patch(slope, small, lambda x: np.euler_gamma + x * np.polyval(_LOG_GAMMA_SERIES, x), xi)


class _Shaped(ClosedFormFamily, ABC):
    _form = ("xi",)
    _is_tail_costly = False

    def __init__(self, loc: ArrayLike, scale: ArrayLike, shape: ArrayLike) -> None:
        self.xi = self._check("shape", shape, "finite")
        self._place(loc, scale)

    def _arguments(self) -> list[object]:
        return [self.loc, self.scale, self.xi]


class GPD(_Shaped):
    """The generalised Pareto distribution: P(Y > x) = (1 + ξ (x − loc) / scale)^(−1/ξ), x ≥ loc.

    Parameters
    ----------
    loc
        The lower end of the support.
    scale
        The scale; positive.
    shape
        ξ. The tail is heavy if it is positive and bounded if it is negative; 0 is the exponential.

    References
    ----------
    - Pickands (1975). Statistical inference using extreme order statistics. *Annals of Statistics*
      3.
    - Coles (2001). *An Introduction to Statistical Modeling of Extreme Values*. Springer.

    Examples
    --------
    >>> print(f"{GPD(0, 1, 0.25).sf(4):.4f}")
    0.0625
    """

    parameters = {"loc": "location", "scale": "scale", "shape": "real"}

    def _logsf(self, z: Array) -> Array:
        return -_reduced(self.xi, np.maximum(z, 0))

    def _logcdf(self, z: Array) -> Array:
        return log_complement(self._logsf(z))

    def standard_cdf(self, z: Array) -> Array:
        return -np.expm1(self._logsf(z))

    def standard_sf(self, z: Array) -> Array:
        return np.exp(self._logsf(z))

    def standard_logpdf(self, z: Array) -> Array:
        return np.where(z < 0, -np.inf, _log_slope(self.xi, z, _reduced(self.xi, z)))

    def standard_quantile(self, p: Array) -> Array:
        return _expanded(self.xi, -np.log1p(-p))

    def standard_upper_quantile(self, p: Array) -> Array:
        return _expanded(self.xi, -np.log(p))

    def standard_moments(self) -> tuple[ArrayLike, ArrayLike]:
        mean = np.where(self.xi < 1, 1 / (1 - self.xi), np.inf)
        return mean, np.where(self.xi < 0.5, mean / np.sqrt(1 - 2 * self.xi), np.inf)

    def standard_support(self) -> tuple[ArrayLike, ArrayLike]:
        return 0.0, np.where(self.xi < 0, -1 / self.xi, np.inf)

    def _middle(self) -> tuple[ArrayLike, ArrayLike]:
        return self.standard_upper_quantile(np.asarray(0.5)), 1 / np.maximum(1, -self.xi)

    def standard_crps(self, z: Array) -> Array:
        xi = self.xi
        crps = np.abs(z) + 2 * _expanded(1 - xi, self._logsf(z)) + 1 / (2 - xi)
        return patch(crps, xi >= 2, lambda z: np.inf + 0 * z, z)

    def _standard_log_power(self, power: Array) -> Array:
        return -np.log(np.maximum(power * (1 + self.xi) - self.xi, 0))


class Pareto(GPD):
    """The Pareto distribution: P(Y > x) = x^(−1/tail_index) for x ≥ 1.

    Parameters
    ----------
    tail_index
        ξ, which is positive: the larger, the heavier the tail.

    Examples
    --------
    >>> print(f"{Pareto(0.25).sf(2):.4f}")
    0.0625
    """

    parameters = {"tail_index": "positive"}

    def __init__(self, tail_index: ArrayLike) -> None:
        index = self._check("tail_index", tail_index, "positive")
        super().__init__(1.0, index, index)

    def _arguments(self) -> list[object]:
        return [self.xi]


class GEV(_Shaped):
    """The generalised extreme value distribution: F(x) = exp(−(1 + ξ (x − loc) / scale)^(−1/ξ)).

    SciPy's `genextreme` has the shape with the opposite sign.

    Parameters
    ----------
    loc
        The location; finite.
    scale
        The scale; positive.
    shape
        ξ. The right tail is heavy if it is positive and bounded if it is negative; 0 is Gumbel's.

    References
    ----------
    - Coles (2001). *An Introduction to Statistical Modeling of Extreme Values*. Springer.

    Examples
    --------
    >>> print(f"{GEV(0, 1, 0.2).cdf(0):.4f}")
    0.3679
    """

    parameters = {"loc": "location", "scale": "scale", "shape": "real"}

    def _logcdf(self, z: Array) -> Array:
        return -np.exp(-_reduced(self.xi, z))

    def _logsf(self, z: Array) -> Array:
        h = _reduced(self.xi, z)
        return np.where(h > 40, -h, log_complement(-np.exp(-h)))

    def standard_cdf(self, z: Array) -> Array:
        return np.exp(self._logcdf(z))

    def standard_sf(self, z: Array) -> Array:
        return -np.expm1(self._logcdf(z))

    def standard_logpdf(self, z: Array) -> Array:
        h = _reduced(self.xi, z)
        return np.where(h == -np.inf, -np.inf, _log_slope(self.xi, z, h) - np.exp(-h))

    def standard_quantile(self, p: Array) -> Array:
        return _expanded(self.xi, -np.log(-np.log(p)))

    def standard_upper_quantile(self, p: Array) -> Array:
        return _expanded(self.xi, -np.log(-np.log1p(-p)))

    def standard_moments(self) -> tuple[ArrayLike, ArrayLike]:
        xi = self.xi
        small = np.abs(xi) < 0.05
        once, twice = np.polyval(_LOG_GAMMA_SERIES, xi), np.polyval(_LOG_GAMMA_SERIES, 2 * xi)
        slope = _log_gamma_slope(xi)
        curve = (special.gammaln(1 - 2 * xi) - 2 * xi * slope) / xi**2
        curve = np.where(small, 4 * twice - 2 * once, curve)
        sd = np.exp(xi * slope) * np.sqrt(_expanded(xi**2, curve))
        return np.where(xi < 1, _expanded(xi, slope), np.inf), np.where(xi < 0.5, sd, np.inf)

    def standard_support(self) -> tuple[ArrayLike, ArrayLike]:
        end = -1 / self.xi
        return np.where(self.xi > 0, end, -np.inf), np.where(self.xi < 0, end, np.inf)

    def standard_crps(self, z: Array) -> Array:
        tail = _GEVTail(self._unit(), z, ONE)
        (mean, spread), sign = tail.constants, np.copysign(1, 2 - tail.t)
        return 2 * tail.outer(1) + sign * (z - mean) - spread

    def tail_hook(self, x: Array, side: Array) -> Tail["GEV"]:
        return _GEVTail(self, x, side)

    def _standard_log_power(self, power: Array) -> Array:
        k = (power - 1) * (1 + self.xi) + 1
        return np.where(k > 0, special.gammaln(k) - k * np.log(power), np.inf)


class _GEVTail(Tail[GEV]):
    """The outer tail is the upper one if t = −log F is at most 2, and otherwise the lower.

    The inner follows from it, since ∫ S − ∫ F = mean − z and ∫ S² + ∫ F² is the CRPS.
    """

    @cached_property
    def t(self) -> Array:
        return np.minimum(-self.law._logcdf(self.z), 1e3)

    @cached_property
    def inner(self) -> Array:
        inner: Array = (self.t > 2) == (self.side > 0)
        return inner

    @property
    def constants(self) -> tuple[Array, Array]:
        """The mean and E|Z − Z′| / 2; NaN for shapes at which the formulas lose digits."""

        def compute() -> tuple[Array, Array]:
            xi = np.where((self.law.xi < 0.999) & (self.law.xi > -2), self.law.xi, np.nan)
            mean = _expanded(xi, _log_gamma_slope(xi))
            return mean, (1 + xi * mean) * _expanded(xi, np.log(2))

        return self.law.cached_hook("constants", compute)

    def outer(self, power: int) -> Array:
        def lower(xi: Array, x: Array) -> Array:
            return np.exp(-x) * gamma_fraction(-xi, x)

        # The series of (1 − exp(−t))^power, integrated term by term against t^(−ξ − 1).
        xi, t = self.law.xi, np.minimum(self.t, 2)
        total = 0 * self.t
        for n in range(15 + 8 * power, 0, -1):
            total += (-1) ** n * (2**n - 2 if power == 2 else -1) / factorial(n) / (n - xi)
            total *= t
        total = patch(total, self.t > 2, lower, xi, power * self.t)
        return total * np.maximum(1 + xi * self.z, 0)

    @cached_property
    def mass(self) -> Array:
        return np.where(self.side > 0, -np.expm1(-self.t), np.exp(-self.t))

    @cached_property
    def first(self) -> Array:
        return self.outer(1) + self.inner * self.side * (self.constants[0] - self.z)

    @cached_property
    def second(self) -> Array:
        (mean, spread), outer = self.constants, self.outer(2)
        crps = 2 * self.first - self.side * (mean - self.z) - spread
        return np.where(self.inner, crps - outer, outer)

    def error(self) -> Array:
        (mean, spread), z = self.constants, np.abs(self.z)
        size = z * self.mass**2 + self.inner * (z + np.abs(mean) + spread)
        return numbers(8 * ROUNDING * (30 + self.t + size / (np.abs(self.second) + TINY)))
