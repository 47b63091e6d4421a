"""Weights that are 1 on a region and 0 off it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions import Distribution
from simstudy.distributions.parameters import checked, expression, require
from simstudy.numerics.arrays import Array, Mask
from simstudy.numerics.containers import numbers
from simstudy.weights.base import BuiltInWeight

INFINITY = np.float64(np.inf)
_LARGEST = np.finfo(float).max


class Indicator(BuiltInWeight):
    """A weight that is 1 on a region and 0 off it.

    `above`, `below`, `between` and `outside` make one, and check its ends.

    Parameters
    ----------
    low, high
        The ends, which belong to the region and may be infinite.
    inside
        If true, the region is [low, high]. Otherwise it runs up to `low` and from `high` on.
    """

    _locations = ("low", "high")

    def __init__(self, low: ArrayLike, high: ArrayLike, *, inside: bool = True) -> None:
        self.low = numbers(low)[()]
        self.high = numbers(high)[()]
        self.inside = inside
        _ = self.shape

    @property
    def intervals(self) -> list[tuple[Array, Array]]:
        """The ends of the closed intervals that make up the region."""
        if self.inside:
            return [(self.low, self.high)]
        return [(numbers(-INFINITY), self.low), (self.high, numbers(INFINITY))]

    def contains(self, z: ArrayLike) -> Mask:
        """Whether z is in the region; False for NaN."""
        z = numbers(z)
        if self.inside:
            return (z >= self.low) & (z <= self.high)
        return (z <= self.low) | (z >= self.high)

    def __call__(self, z: ArrayLike) -> Array:
        z = numbers(z)
        values = np.asarray(self.contains(z), dtype=float)
        np.copyto(values, np.nan, where=np.isnan(z))
        return values[()]

    def chaining(self, z: ArrayLike) -> Array:
        z = numbers(z, "z")
        if self.inside:
            return np.clip(z, np.minimum(self.low, _LARGEST), np.maximum(self.high, -_LARGEST))
        return z - np.clip(z, self.low, self.high)

    def log_mass_hook(self, forecast: Distribution, rest: bool = False) -> Array:
        def compute() -> Array:
            if self.inside:
                low, high = forecast.just_below_hook(self.low), self.high
            else:
                low, high = self.low, forecast.just_below_hook(self.high)
            if self.inside != rest:
                return forecast.log_interval_hook(low, high)
            value: Array = np.minimum(np.logaddexp(forecast.logcdf(low), forecast.logsf(high)), 0.0)
            return value

        if self.shape or forecast.shape:
            return compute()
        return forecast.cached_hook(
            ("mass", float(self.low), float(self.high), self.inside, rest), compute
        )

    def log_rest_hook(self, forecast: Distribution) -> Array:
        one_sided = np.all(self.low == -np.inf) or np.all(self.high == np.inf)
        if not (self.inside and one_sided):
            return super().log_rest_hook(forecast)
        if np.all(self.low == -np.inf):
            return forecast.logsf(self.high)
        return forecast.logcdf(forecast.just_below_hook(self.low))

    def marks_hook(self, centre: Array, spread: Array) -> list[ArrayLike]:
        return [self.low, self.high]

    def integral_hook(self, low: Array, high: Array) -> Array:
        total: Any = 0.0
        for start, end in self.intervals:
            first, last = np.clip(low, start, end), np.clip(high, start, end)
            total = total + np.where(last == first, 0.0, last - first)
        return numbers(total)

    def __repr__(self) -> str:
        if self.inside and np.all(self.high == np.inf):
            return f"above({expression(self.low)})"
        if self.inside and np.all(self.low == -np.inf):
            return f"below({expression(self.high)})"
        name = "between" if self.inside else "outside"
        return f"{name}({expression(self.low)}, {expression(self.high)})"


def above(r: ArrayLike) -> Indicator:
    """The indicator of the right tail, w(z) = 1{z ≥ r}.

    Parameters
    ----------
    r
        The threshold. It may be infinite, and may differ by case.

    Returns
    -------
    Indicator
        The weight, a function of the outcome.

    Examples
    --------
    >>> print(above(1)([0, 1, 2]))
    [0. 1. 1.]
    """
    checked("above", "r", r, "any")
    return Indicator(r, INFINITY)


def below(r: ArrayLike) -> Indicator:
    """The indicator of the left tail, w(z) = 1{z ≤ r}.

    Parameters
    ----------
    r
        The threshold. It may be infinite, and may differ by case.

    Returns
    -------
    Indicator
        The weight, a function of the outcome.

    Examples
    --------
    >>> print(below(1)([0, 1, 2]))
    [1. 1. 0.]
    """
    checked("below", "r", r, "any")
    return Indicator(-INFINITY, r)


def between(a: ArrayLike, b: ArrayLike) -> Indicator:
    """The indicator of an interval, w(z) = 1{a ≤ z ≤ b}.

    Parameters
    ----------
    a, b
        The ends, with a ≤ b. They may be infinite, and may differ by case.

    Returns
    -------
    Indicator
        The weight, a function of the outcome.

    Examples
    --------
    >>> print(between(0, 1)([0, 1, 2]))
    [1. 1. 0.]
    """
    return _two_sided("between", a, b)


def outside(a: ArrayLike, b: ArrayLike) -> Indicator:
    """The indicator of both tails, w(z) = 1{z ≤ a or z ≥ b}: below(a) and above(b) together.

    Parameters
    ----------
    a, b
        The thresholds, with a ≤ b. They may be infinite, and may differ by case.

    Returns
    -------
    Indicator
        The weight, a function of the outcome.

    Examples
    --------
    >>> print(outside(0, 2)([0, 1, 2]))
    [1. 0. 1.]
    """
    return _two_sided("outside", a, b)


def _two_sided(name: str, a: ArrayLike, b: ArrayLike) -> Indicator:
    low, high = checked(name, "a", a, "any"), checked(name, "b", b, "any")
    weight = Indicator(a, b, inside=name == "between")
    require(name, "b", high, high >= low, "at least a")
    return weight
