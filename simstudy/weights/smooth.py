"""The smooth weights of Gneiting and Ranjan (2011, Table 4), all built on the normal."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from simstudy.distributions import Distribution, Normal
from simstudy.distributions.fallbacks import log_complement
from simstudy.distributions.parameters import checked, expression, patch
from simstudy.distributions.symmetric import LOG_ROOT_2PI, normal_density
from simstudy.numerics.arrays import Array, quiet
from simstudy.numerics.containers import numbers
from simstudy.weights.base import BuiltInWeight, Weight


def normal_excess(t: Array) -> Array:
    """The integral of Φ up to t."""
    return np.where(t == -np.inf, 0.0, t * special.ndtr(t) + normal_density(t))


class Smooth(BuiltInWeight, ABC):
    """A weight that is a smooth function of t = (z − loc) / sd."""

    _locations = ("loc",)
    _names: ClassVar[tuple[str, str]]

    def __init__(self, loc: ArrayLike, sd: ArrayLike) -> None:
        name, location = self._names
        self.loc = checked(name, location, loc, "finite")
        self.sd = checked(name, "sd", sd, "positive")
        _ = self.shape

    def _t(self, z: ArrayLike) -> Array:
        return (numbers(z) - self.loc) / self.sd

    @abstractmethod
    def _log_normal_mass(self, gap: Array, sd: Array, rest: bool) -> Array:
        """The log mass under a normal forecast whose mean is `gap` above `loc`."""

    @abstractmethod
    def _area(self, start: Array, end: Array) -> tuple[Array, Array]:
        """Two terms whose difference is ∫ w dz between two values of t."""

    def log_mass_hook(self, forecast: Distribution, rest: bool = False) -> Array:
        if type(forecast) is Normal:
            return self._log_normal_mass(forecast.loc - self.loc, forecast.scale, rest)[()]
        if self.shape or forecast.shape:
            return Weight.log_mass_hook(self, forecast, rest)
        return forecast.cached_hook(
            ("mass", repr(self), rest), lambda: Weight.log_mass_hook(self, forecast, rest)
        )

    def marks_hook(self, centre: Array, spread: Array) -> list[ArrayLike]:
        # Much narrower than the forecast, the weight is a feature of its own.
        steps = (-8, 0, 8) if np.any(8 * self.sd < spread) else (0,)
        return [self.loc + step * self.sd for step in steps]

    def integral_hook(self, low: Array, high: Array) -> Array:
        larger, smaller = self._area(self._t(low), self._t(high))
        area = np.where(high == low, 0.0, larger - smaller)
        return patch(
            area, (high > low) & (area < 1e-5 * larger), Weight.integral_hook, self, low, high
        )

    def __repr__(self) -> str:
        return f"{self._names[0]}({expression(self.loc)}, {expression(self.sd)})"


class NormalAbove(Smooth):
    _names = ("normal_above", "r")
    sign = 1

    @quiet
    def __call__(self, z: ArrayLike) -> Array:
        return special.ndtr(self.sign * self._t(z))

    def rest_hook(self, z: Array) -> Array:
        return special.ndtr(-self.sign * self._t(z))

    def log_hook(self, z: Array, rest: bool = False) -> Array:
        return special.log_ndtr((-self.sign if rest else self.sign) * self._t(z))

    def slopes_hook(self, z: Array, spread: Array) -> tuple[Array, Array]:
        t = self.sign * self._t(z)
        hazard = (2 / np.pi) ** 0.5 / special.erfcx(-t / 2**0.5)
        return self.sign * hazard / self.sd, -hazard * (t + hazard) / self.sd**2

    def _log_normal_mass(self, gap: Array, sd: Array, rest: bool) -> Array:
        return special.log_ndtr((-self.sign if rest else self.sign) * gap / np.hypot(sd, self.sd))

    @quiet
    def chaining(self, z: ArrayLike) -> Array:
        return (self.sign * self.sd * normal_excess(self.sign * self._t(z)))[()]

    def _area(self, start: Array, end: Array) -> tuple[Array, Array]:
        smaller, larger = (start, end) if self.sign > 0 else (-end, -start)
        return self.sd * normal_excess(larger), self.sd * normal_excess(smaller)


class NormalBelow(NormalAbove):
    _names = ("normal_below", "r")
    sign = -1


def _normal_interval(start: Array, end: Array) -> tuple[Array, Array]:
    right = start > 0
    return special.ndtr(np.where(right, -start, end)), special.ndtr(np.where(right, -end, start))


class Centre(Smooth):
    _names = ("centre", "loc")

    @quiet
    def __call__(self, z: ArrayLike) -> Array:
        return normal_density(self._t(z)) / self.sd

    def log_hook(self, z: Array, rest: bool = False) -> Array:
        if rest:
            return np.log(self.rest_hook(z))
        return -(self._t(z) ** 2) / 2 - LOG_ROOT_2PI - np.log(self.sd)

    def slopes_hook(self, z: Array, spread: Array) -> tuple[Array, Array]:
        return -self._t(z) / self.sd, -1 / self.sd**2

    def rest_hook(self, z: Array) -> Array:
        self._refuse_above_one(self(self.loc))
        return 1 - self(z)

    def _log_normal_mass(self, gap: Array, sd: Array, rest: bool) -> Array:
        both = np.hypot(sd, self.sd)
        log_mass = -((gap / both) ** 2) / 2 - LOG_ROOT_2PI - np.log(both)
        return log_complement(log_mass) if rest else log_mass

    def _area(self, start: Array, end: Array) -> tuple[Array, Array]:
        return _normal_interval(start, end)


class Tails(Smooth):
    _names = ("tails", "loc")

    @quiet
    def __call__(self, z: ArrayLike) -> Array:
        return -np.expm1(-(self._t(z) ** 2) / 2)

    def slopes_hook(self, z: Array, spread: Array) -> tuple[Array, Array]:
        t = self._t(z)
        odds = 1 / np.expm1(t * t / 2)
        return t * odds / self.sd, odds * (1 - t * t * (1 + odds)) / self.sd**2

    def rest_hook(self, z: Array) -> Array:
        return np.exp(self.log_hook(z, True))

    def log_hook(self, z: Array, rest: bool = False) -> Array:
        return -(self._t(z) ** 2) / 2 if rest else np.log(self(z))

    def _log_normal_mass(self, gap: Array, sd: Array, rest: bool) -> Array:
        log_rest = -(gap**2 / (sd**2 + self.sd**2) + np.log1p((sd / self.sd) ** 2)) / 2
        return log_rest if rest else log_complement(log_rest)

    def _area(self, start: Array, end: Array) -> tuple[Array, Array]:
        larger, smaller = _normal_interval(start, end)
        root = (2 * np.pi) ** 0.5
        return self.sd * (np.maximum(end, start) - start + root * smaller), self.sd * root * larger


def normal_above(r: ArrayLike, sd: ArrayLike = 1) -> Weight:
    """The smooth weight w(z) = Φ((z − r) / sd), for the right tail.

    Parameters
    ----------
    r
        The point at which the weight is ½; finite.
    sd
        The width of the rise; positive.

    Returns
    -------
    Weight
        The weight, a function of the outcome.

    References
    ----------
    - Gneiting and Ranjan (2011). Comparing density forecasts using threshold- and quantile-weighted
      scoring rules. *Journal of Business and Economic Statistics* 29.

    Examples
    --------
    >>> print(normal_above(2, 1)(2))
    0.5
    """
    return NormalAbove(r, sd)


def normal_below(r: ArrayLike, sd: ArrayLike = 1) -> Weight:
    """The smooth weight w(z) = 1 − Φ((z − r) / sd), for the left tail.

    Parameters
    ----------
    r
        The point at which the weight is ½; finite.
    sd
        The width of the fall; positive.

    Returns
    -------
    Weight
        The weight, a function of the outcome.

    References
    ----------
    - Gneiting and Ranjan (2011). Comparing density forecasts using threshold- and quantile-weighted
      scoring rules. *Journal of Business and Economic Statistics* 29.

    Examples
    --------
    >>> print(f"{normal_below(0, 1)(1):.4f}")
    0.1587
    """
    return NormalBelow(r, sd)


def centre(loc: ArrayLike = 0, sd: ArrayLike = 1) -> Weight:
    """The normal density as a weight for the centre, w(z) = φ((z − loc) / sd) / sd.

    It passes 1 if sd is under 0.4.

    Parameters
    ----------
    loc
        The point with the most weight; finite.
    sd
        The width of the peak; positive.

    Returns
    -------
    Weight
        The weight, a function of the outcome.

    References
    ----------
    - Gneiting and Ranjan (2011). Comparing density forecasts using threshold- and quantile-weighted
      scoring rules. *Journal of Business and Economic Statistics* 29.

    Examples
    --------
    >>> print(f"{centre(0, 1)(0):.4f}")
    0.3989
    """
    return Centre(loc, sd)


def tails(loc: ArrayLike = 0, sd: ArrayLike = 1) -> Weight:
    """The smooth weight w(z) = 1 − φ((z − loc) / sd) / φ(0), for both tails.

    It is 0 at `loc` and tends to 1 on both sides.

    Parameters
    ----------
    loc
        The point with no weight; finite.
    sd
        The width of the dip; positive.

    Returns
    -------
    Weight
        The weight, a function of the outcome.

    References
    ----------
    - Gneiting and Ranjan (2011). Comparing density forecasts using threshold- and quantile-weighted
      scoring rules. *Journal of Business and Economic Statistics* 29.

    Examples
    --------
    >>> print(f"{tails(0, 1)(1):.4f}")
    0.3935
    """
    return Tails(loc, sd)
