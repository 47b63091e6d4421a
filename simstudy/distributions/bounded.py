"""A distribution confined to an interval, by conditioning or by clipping."""

from abc import ABC
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from simstudy.arrays import Array, Shape
from simstudy.containers import numbers
from simstudy.distributions import numerics
from simstudy.distributions.base import Composite, Distribution
from simstudy.distributions.foreign import as_distribution
from simstudy.distributions.parameters import checked, patch, require
from simstudy.quadrature import quiet


class Bounded(Composite, ABC):
    _locations = ("low", "high")

    def __init__(self, base: Any, low: ArrayLike = -np.inf, high: ArrayLike = np.inf) -> None:
        name = type(self).__name__
        self.base = as_distribution(base)
        self.low, self.high = checked(name, "low", low, "any"), checked(name, "high", high, "any")
        _ = self.shape
        require(name, "high", self.high, self.high > self.low, "greater than low")

    def _parts(self) -> tuple[Distribution, ...]:
        return (self.base,)

    def _clip(self, x: ArrayLike) -> Array:
        return np.clip(numbers(x), self.low, self.high)

    def support(self) -> tuple[Array, Array]:
        low, high = self.base.support()
        return self._clip(low), self._clip(high)

    def _marks(self) -> list[ArrayLike]:
        return [*(self._clip(mark) for mark in self.base._marks()), self.low, self.high]

    def _bulk(self) -> tuple[Array, Array]:
        centre, spread = self.base._bulk()
        return self._clip(centre), np.minimum(spread, (self.high - self.low) / 4)


class Truncated(Bounded):
    """`base`, given that it lies in [low, high]; however little probability that has.

    >>> from simstudy.distributions import Normal
    >>> print(f"{Truncated(Normal(0, 1), 0, np.inf).mean():.6f}")
    0.797885
    """

    @quiet
    def __init__(self, base: Any, low: ArrayLike = -np.inf, high: ArrayLike = np.inf) -> None:
        super().__init__(base, low, high)
        self._log_mass = self.base._log_interval(self.base._just_below(self.low), self.high)
        domain = "such that base has some probability between low and high"
        require("Truncated", "low", self.low, self._log_mass != -np.inf, domain)

    @classmethod
    def _unchecked(cls, base: Distribution, low: Array, high: Array) -> Self:
        result = object.__new__(cls)
        log_mass = base._log_interval(base._just_below(low), high)
        vars(result).update(base=base, low=low, high=high, _log_mass=log_mass)
        return result

    def _log_interval(self, low: Array, high: Array) -> Array:
        start = np.maximum(low, self.base._just_below(self.low))
        part = self.base._log_interval(start, np.minimum(high, self.high))
        return np.minimum(part - self._log_mass, 0.0)

    @quiet
    def cdf(self, x: ArrayLike) -> Array:
        return np.exp(self._log_interval(np.asarray(-np.inf), numbers(x)))

    @quiet
    def sf(self, x: ArrayLike) -> Array:
        return np.exp(self._log_interval(numbers(x), np.asarray(np.inf)))

    def _log_tail(self, x: Array, side: int) -> Array:
        end = np.asarray(side * np.inf)
        result = self._log_interval(x, end) if side > 0 else self._log_interval(end, x)
        return self._log_near_one(result, x, side)

    def _log_density(self, x: Array) -> Array:
        outside = (x < self.low) | (x > self.high)
        return np.where(outside, -np.inf, self.base._log_density(x) - self._log_mass)

    def _tail_point(self, p: Array, upper: bool) -> Array:
        mass = np.exp(self._log_mass)
        below = self.base.cdf_below(self.low) + mass * (1 - p if upper else p)
        above = self.base.sf(self.high) + mass * (p if upper else 1 - p)
        tail = np.minimum(below, above)
        # The quantile of the base will do unless the share of p in its level is lost to rounding.
        direct = (mass * p > 1e-5 * tail) & (tail > 1e-290) & (not self._has_atoms())
        result = np.full(np.shape(tail), np.nan)
        for side in (False, True):
            chosen = direct & ((above < below) == side)
            result = patch(
                result, chosen, lambda d, p, s: d._tail_point(p, s), self.base, tail, side
            )
        return patch(
            self._clip(result), ~direct, lambda d, p: numerics.invert(d, p, upper=upper), self, p
        )

    @quiet
    def _bulk(self) -> tuple[Array, Array]:
        centre, spread = super()._bulk()
        if not self._has_density():
            return centre, spread
        # Far out in a light tail the mass is close to the edge.
        width = np.exp(-self._log_density(centre))
        return centre, np.where(width > 0, np.clip(width, 1e-6 * spread, spread), spread)

    def _atoms(self) -> list[Array]:
        return [np.where(self._clip(atom) == atom, atom, np.nan) for atom in self.base._atoms()]


class Censored(Bounded):
    """`base` clipped to [low, high]: the probability beyond each end becomes an atom there.

    >>> from simstudy.distributions import Normal
    >>> print(Censored(Normal(0, 1), 0, np.inf).cdf(0))
    0.5
    """

    def _outside(self, x: Array, below: float, inside: Array, above: float) -> Array:
        return np.where(x < self.low, below, np.where(x >= self.high, above, inside))[()]

    def cdf(self, x: ArrayLike) -> Array:
        return self._outside(numbers(x), 0.0, self.base.cdf(x), 1.0)

    def sf(self, x: ArrayLike) -> Array:
        return self._outside(numbers(x), 1.0, self.base.sf(x), 0.0)

    def _log_tail(self, x: Array, side: int) -> Array:
        if side > 0:
            return self._outside(x, 0.0, self.base.logsf(x), -np.inf)
        return self._outside(x, -np.inf, self.base.logcdf(x), 0.0)

    def _log_interval(self, low: Array, high: Array) -> Array:
        ends = (self._outside(end, -np.inf, end, np.inf) for end in (low, high))
        return self.base._log_interval(*ends)

    def _log_density(self, x: Array) -> Array:
        return np.where((x < self.low) | (x > self.high), -np.inf, self.base._log_density(x))

    def _tail_point(self, p: Array, upper: bool) -> Array:
        return self._clip(self.base._tail_point(p, upper))

    def _sample(self, shape: Shape, rng: np.random.Generator) -> Array:
        return self._clip(self.base.sample(shape, rng))

    def _has_atoms(self) -> bool:
        return True

    def _atoms(self) -> list[Array]:
        low, high = self.base.support()
        return [
            np.where(self.low > numbers(low), self.low, np.nan),
            np.where(self.high < numbers(high), self.high, np.nan),
            *(self._clip(atom) for atom in self.base._atoms()),
        ]
