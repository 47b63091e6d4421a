"""A distribution confined to an interval, by conditioning or by clipping."""

from abc import ABC
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions.base import Composite, Distribution
from simstudy.distributions.mixture import as_distribution
from simstudy.distributions.parameters import checked, patch, require
from simstudy.distributions.symmetric import Symmetric
from simstudy.numerics.arrays import Array, Shape, quiet
from simstudy.numerics.containers import at_thresholds, numbers
from simstudy.numerics.running_integral import RunningIntegral


class Bounded(Composite, ABC):
    _locations = ("low", "high")

    def __init__(self, base: Any, low: ArrayLike = -np.inf, high: ArrayLike = np.inf) -> None:
        name = type(self).__name__
        self.base = as_distribution(base)
        self.low, self.high = checked(name, "low", low, "any"), checked(name, "high", high, "any")
        _ = self.shape
        self.low, self.high = map(self.base.on_atoms_hook, (self.low, self.high))
        require(name, "high", self.high, self.high > self.low, "greater than low")

    def parts(self) -> tuple[Distribution, ...]:
        return (self.base,)

    def at_thresholds_hook(self, thresholds: Sequence[ArrayLike]) -> Self:
        parts: dict[str, object]
        parts = {
            end: at_thresholds(self._narrow, getattr(self, end), thresholds)
            for end in self._locations
        }
        parts["base"] = self.base.at_thresholds_hook(thresholds)
        is_same = all(part is getattr(self, name) for name, part in parts.items())
        return self if is_same else self._with(**parts)

    def _holds(self, x: Array) -> bool:
        """Whether all these points are within the bounds of all the cases."""
        return bool(x.min() >= self.low.max() and x.max() < self.high.min())

    def clip(self, x: ArrayLike) -> Array:
        return np.clip(numbers(x), self.low, self.high)

    def support(self) -> tuple[Array, Array]:
        low, high = self.base.support()
        return self.clip(low), self.clip(high)

    def marks_hook(self) -> list[ArrayLike]:
        return [*(self.clip(mark) for mark in self.base.marks_hook()), self.low, self.high]

    def bulk_hook(self) -> tuple[Array, Array]:
        centre, spread = self.base.bulk_hook()
        return self.clip(centre), np.minimum(spread, (self.high - self.low) / 4)


class Truncated(Bounded):
    """`base`, given that it lies in [low, high]; however little probability that has.

    Parameters
    ----------
    base
        The distribution to truncate. It must have some probability between the ends.
    low, high
        The ends, with low < high. Either may be infinite.

    Examples
    --------
    >>> from simstudy.distributions import Normal
    >>> print(f"{Truncated(Normal(0, 1), 0, np.inf).mean():.6f}")
    0.797885
    """

    @quiet
    def __init__(self, base: Any, low: ArrayLike = -np.inf, high: ArrayLike = np.inf) -> None:
        super().__init__(base, low, high)
        if not self._plainly_has_mass():
            domain = "such that base has some probability between low and high"
            require("Truncated", "low", self.low, self.log_mass != -np.inf, domain)

    def _plainly_has_mass(self) -> bool:
        """Whether that shows without the mass, which costs more than a CRPS."""
        if not isinstance(self.base, Symmetric) or 0 in self.shape:
            return False
        loc = self.base.loc
        gap = max(self.low.max() - loc.min(), loc.max() - self.high.min())
        return bool(gap < 1e6 * self.base.scale.min())

    @classmethod
    def unchecked(cls, base: Distribution, low: Array, high: Array) -> Self:
        result = object.__new__(cls)
        vars(result).update(base=base, low=low, high=high)
        return result

    @cached_property
    @quiet
    def log_mass(self) -> Array:
        return self.base.log_interval_hook(self.base.just_below_hook(self.low), self.high)

    def log_interval_hook(self, low: Array, high: Array) -> Array:
        start = np.maximum(low, self.base.just_below_hook(self.low))
        part = self.base.log_interval_hook(start, np.minimum(high, self.high))
        return np.minimum(part - self.log_mass, 0.0)

    @quiet
    def cdf(self, x: ArrayLike) -> Array:
        return np.exp(self.log_interval_hook(np.asarray(-np.inf), numbers(x)))

    @quiet
    def sf(self, x: ArrayLike) -> Array:
        return np.exp(self.log_interval_hook(numbers(x), np.asarray(np.inf)))

    def quick_tail_hook(self, x: Array, upper: bool) -> tuple[Array, Array | float]:
        base = self.base
        low = base.just_below_hook(self.low)
        near, far = (low, self.high) if upper else (self.high, low)
        whole, error = base.quick_tail_hook(near, upper)
        cut = base.quick_tail_hook(far, upper)[0] if np.isfinite(far).any() else 0.0
        if np.any(cut > 0.999):  # The differences of this tail have lost their digits.
            return super().quick_tail_hook(x, upper)
        inside = x if self._holds(x) else np.clip(x, low, self.high)
        tail = base.quick_tail_hook(inside, upper)[0]
        tail = (tail - cut if np.any(cut) else tail) * (1 / (whole - cut))
        return tail, (3 * error + 2e-12 * cut * (1.001 - cut)) / (whole - cut)

    def _log_tail(self, x: Array, side: int) -> Array:
        end = np.asarray(side * np.inf)
        result = self.log_interval_hook(x, end) if side > 0 else self.log_interval_hook(end, x)
        return self._log_near_one(result, x, side)

    def log_density_hook(self, x: Array) -> Array:
        outside = (x < self.low) | (x > self.high)
        return np.where(outside, -np.inf, self.base.log_density_hook(x) - self.log_mass)

    def log_atom_hook(self, x: Array) -> Array:
        outside = (x < self.low) | (x > self.high)
        return np.where(outside, -np.inf, self.base.log_atom_hook(x) - self.log_mass)

    def slopes_hook(self, x: Array) -> tuple[Array, Array]:
        return self.base.slopes_hook(x)

    def log_power_integral_hook(self, power: Array) -> Array:
        """A family's comes from a table of its standard form's tail."""
        form, upper = self.base.standard_form_hook(), bool(np.all(self.high == np.inf))
        if not (self.shape and form and not power.ndim and (upper or np.all(self.low == -np.inf))):
            return super().log_power_integral_hook(power)
        standard, loc, scale = form

        def tabulate() -> RunningIntegral:
            def height(z: Array) -> Array:
                return np.exp(power * standard.log_density_hook(z))

            centre, spread = map(float, standard.bulk_hook())
            return RunningIntegral(height, standard.marks_hook(), centre, spread, upper=upper)

        table = standard.cached_hook(("power", float(power), upper), tabulate)
        area = table(numbers(((self.low if upper else self.high) - loc) / scale))
        result = np.log(area) + (1 - power) * np.log(scale) - power * self.log_mass
        return patch(result, area < 1e-250, Composite.log_power_integral_hook, self, power)

    def tail_point_hook(self, p: Array, upper: bool) -> Array:
        mass = np.exp(self.log_mass)
        below = self.base.cdf_below(self.low) + mass * (1 - p if upper else p)
        above = self.base.sf(self.high) + mass * (p if upper else 1 - p)
        tail = np.minimum(below, above)
        # The quantile of the base will do unless the share of p in its level is lost to rounding.
        direct = (mass * p > 1e-5 * tail) & (tail > 1e-290) & (not self.has_atoms_hook())
        result = np.full(np.shape(tail), np.nan)
        for side in (False, True):
            chosen = direct & ((above < below) == side)
            result = patch(
                result, chosen, lambda d, p, s: d.tail_point_hook(p, s), self.base, tail, side
            )
        return patch(self.clip(result), ~direct, Distribution.tail_point_hook, self, p, upper)

    @quiet
    def bulk_hook(self) -> tuple[Array, Array]:
        centre, spread = super().bulk_hook()
        if not self.has_density_hook() or self.has_counts_hook():
            return centre, spread
        # Far out in a light tail the mass is close to the edge.
        width = np.exp(-self.log_density_hook(centre))
        return centre, np.where(width > 0, np.clip(width, 1e-6 * spread, spread), spread)

    def atoms_hook(self) -> list[Array]:
        return [np.where(self.clip(atom) == atom, atom, np.nan) for atom in self.base.atoms_hook()]


class Censored(Bounded):
    """`base` clipped to [low, high]: the probability beyond each end becomes an atom there.

    Parameters
    ----------
    base
        The distribution to censor.
    low, high
        The ends, with low < high. Either may be infinite.

    Examples
    --------
    >>> from simstudy.distributions import Normal
    >>> print(Censored(Normal(0, 1), 0, np.inf).cdf(0))
    0.5
    """

    def _outside(self, x: Array, below: float, inside: Array, above: float) -> Array:
        x = self.on_atoms_hook(x) if self.has_counts_hook() else x
        return np.where(x < self.low, below, np.where(x >= self.high, above, inside))[()]

    def cdf(self, x: ArrayLike) -> Array:
        return self._outside(numbers(x), 0.0, self.base.cdf(x), 1.0)

    def sf(self, x: ArrayLike) -> Array:
        return self._outside(numbers(x), 1.0, self.base.sf(x), 0.0)

    def quick_tail_hook(self, x: Array, upper: bool) -> tuple[Array, Array | float]:
        tail, error = self.base.quick_tail_hook(x, upper)
        if self._holds(x):
            return tail, error
        return self._outside(x, float(upper), tail, float(not upper)), error

    def _log_tail(self, x: Array, side: int) -> Array:
        if side > 0:
            return self._outside(x, 0.0, self.base.logsf(x), -np.inf)
        return self._outside(x, -np.inf, self.base.logcdf(x), 0.0)

    def log_interval_hook(self, low: Array, high: Array) -> Array:
        ends = (self._outside(end, -np.inf, end, np.inf) for end in (low, high))
        return self.base.log_interval_hook(*ends)

    def log_density_hook(self, x: Array) -> Array:
        return np.where((x < self.low) | (x > self.high), -np.inf, self.base.log_density_hook(x))

    def log_atom_hook(self, x: Array) -> Array:
        base = self.base
        mass = np.where((x > self.low) & (x < self.high), base.log_atom_hook(x), -np.inf)
        mass = patch(mass, x == self.low, lambda d, x: d.logcdf(x), base, x)
        return patch(mass, x == self.high, lambda d, x: d.logsf(d.just_below_hook(x)), base, x)

    @quiet
    def _is_whole(self) -> bool:
        if not self.base._is_whole():
            return False
        low, high = map(self.lattice_hook().position, (self.low, self.high))
        is_off_lattice = (low % 1 > 0) | (high % 1 > 0) | (low == np.inf) | (high == -np.inf)
        return not is_off_lattice.any()

    def expect(self, function: Callable[[Array], Any]) -> Array:
        if self.is_on_integers_hook() or not self.base.is_on_integers_hook():
            return super().expect(function)
        return self.base.expect(lambda x: function(self.clip(x)))

    def tail_point_hook(self, p: Array, upper: bool) -> Array:
        return self.clip(self.base.tail_point_hook(p, upper))

    def _sample(self, shape: Shape, rng: np.random.Generator) -> Array:
        return self.clip(self.base.sample(shape, rng))

    def has_atoms_hook(self) -> bool:
        return True

    def atoms_hook(self) -> list[Array]:
        low, high = self.base.support()
        return [
            np.where(self.low > numbers(low), self.low, np.nan),
            np.where(self.high < numbers(high), self.high, np.nan),
            *(self.clip(atom) for atom in self.base.atoms_hook()),
        ]
