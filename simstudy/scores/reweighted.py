"""A forecast as a weight sees it: given its region, or with all else gathered in one atom."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions import Censored, Choice, Distribution, Ensemble, Mixture, Truncated
from simstudy.distributions.base import BuiltIn
from simstudy.distributions.discrete import Discrete
from simstudy.distributions.lattice import Lattice
from simstudy.distributions.parameters import patch, pick
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, quiet
from simstudy.numerics.containers import numbers
from simstudy.numerics.lookup import Lookup
from simstudy.scores.reweighted_crps import reweighted_crps
from simstudy.weights import Indicator, Weight
from simstudy.weights.measure import variable_for
from simstudy.weights.smooth import Smooth

ELSEWHERE = np.inf
"""The outcome that stands for all those outside the region."""


def given(forecast: Distribution, weight: Weight, log_mass: Array) -> Distribution:
    """F_w, with dF_w = w dF / m. It has no meaning in the cases where m is 0."""
    is_fixed = isinstance(weight, Indicator | Smooth) and not (forecast.shape or weight.shape)
    # Kept with the forecast, so that its tables are made once.
    key = ("given", repr(weight)) if is_fixed else None
    return forecast.cached_hook(key, lambda: _given(forecast, weight, log_mass))


def _given(forecast: Distribution, weight: Weight, log_mass: Array) -> Distribution:
    if isinstance(forecast, Discrete):
        logs = pick(weight, weight.shape, (..., None)).log_hook(forecast.values)
        if isinstance(forecast, Ensemble) and isinstance(weight, Indicator):
            return Ensemble(np.where(logs == 0, forecast.values, np.nan))
        masses = forecast.chances() * np.exp(logs - numbers(log_mass)[..., None])
        return Choice.unchecked(forecast.values, masses)
    if not isinstance(weight, Indicator):
        return Reweighted(forecast, weight, log_mass)
    if weight.inside:
        if isinstance(forecast, Censored) and _holds_all_of(weight, forecast):
            return forecast  # Its CRPS may have a formula, which the truncated one lacks.
        return Truncated.unchecked(forecast, weight.low, weight.high)
    # Where the two sides touch, an atom at the joint belongs to one of them only.
    (bottom, low), (high, top) = weight.intervals
    high = np.where(high == low, np.nextafter(high, np.inf), high)[()]
    sides = [Truncated.unchecked(forecast, bottom, low), Truncated.unchecked(forecast, high, top)]
    shares = np.exp(np.stack([side.log_mass - log_mass for side in sides], axis=-1))
    shares = np.nan_to_num(shares, nan=0.5)
    return Mixture.unchecked(sides, shares / shares.sum(axis=-1, keepdims=True))


def _holds_all_of(region: Indicator, forecast: Censored) -> bool:
    return bool(np.all(region.low <= forecast.low) and np.all(forecast.high <= region.high))


class _Weighted(BuiltIn):
    def __init__(self, base: Distribution, weight: Weight, log_mass: Array) -> None:
        self.base, self.weight, self.log_mass = base, weight, log_mass

    def has_members_hook(self) -> bool:
        return self.base.has_members_hook()


class Reweighted(_Weighted):
    """F_w for a weight that is no indicator. Each value of its cdf is an integral."""

    def _total(self, low: ArrayLike, high: ArrayLike, factor: Any = None, *more: Any) -> Array:
        """∫ factor(z, self, *more) dF_w over low < z ≤ high."""
        base, variable = self.base, variable_for(self.base)

        def height(t: Array, base: Distribution, some: Reweighted, *more: Any) -> Array:
            z, log_density = variable.point(base, t)
            logs = log_density + some.weight.log_hook(z) - some.log_mass
            value = np.where(log_density < -1e4 + some.log_mass, 0.0, np.exp(logs))
            return np.where(value == 0, 0.0, value * factor(z, some, *more)) if factor else value

        ends = variable.position(base, low), variable.position(base, high)
        return variable.total(height, (base, self, *more), ends, variable.marks(base, self.weight))

    @quiet
    def cdf(self, x: ArrayLike) -> Array:
        return np.minimum(self._total(-np.inf, x), 1.0)

    @quiet
    def sf(self, x: ArrayLike) -> Array:
        return np.minimum(self._total(x, np.inf), 1.0)

    def cdf_below(self, y: ArrayLike) -> Array:
        return self.cdf(self.base.just_below_hook(y))

    def _reweighted(self, logs: Array, x: Array) -> Array:
        return np.where(logs == -np.inf, logs, logs + self.weight.log_hook(x) - self.log_mass)[()]

    @quiet
    def logpdf(self, x: ArrayLike) -> Array:
        return self._reweighted(self.base.logpdf(x), numbers(x))

    def log_density_hook(self, x: Array) -> Array:
        return self._reweighted(self.base.log_density_hook(x), x)

    def slopes_hook(self, x: Array) -> tuple[Array, Array]:
        first, second = self.base.slopes_hook(x)
        of_weight = self.weight.slopes_hook(x, self.bulk_hook()[1])
        return first + of_weight[0], second + of_weight[1]

    def log_atom_hook(self, x: Array) -> Array:
        return self._reweighted(self.base.log_atom_hook(x), x)

    @quiet
    def expect(self, function: Callable[[Array], Any]) -> Array:
        def weighted(x: Array) -> Array:
            factor = np.exp(self.weight.log_hook(x) - self.log_mass)
            return np.where(factor == 0, 0.0, factor * function(x))

        return self.base.expect(weighted)

    @quiet
    def mean(self) -> Array:
        centre = self.bulk_hook()[0]
        below, above = self._distances(centre)
        return centre + (above - below)

    @quiet
    def sd(self) -> Array:
        return np.sqrt(self._total(-np.inf, np.inf, lambda z, _, c: (z - c) ** 2, self.mean()))

    def _distances(self, y: Array) -> tuple[Array, Array]:
        def gap(z: Array, _: Distribution, y: Array) -> Array:
            return np.abs(z - y)

        return self._total(-np.inf, y, gap, y), self._total(y, np.inf, gap, y)

    def distance_hook(self, y: Array) -> Array:
        def distance(y: Array) -> Array:
            return np.add(*self._distances(y))

        if self.shape or y.size < 4 * Lookup.WORTHWHILE or self.has_atoms_hook():
            return distance(y)
        return Lookup(distance, *map(float, self.bulk_hook()))(y)

    def spread_hook(self) -> Array | None:
        mean = numbers(self.mean())
        crps = self.crps_hook(mean)
        return None if crps is None else 2 * (self.distance_hook(mean) - crps)

    def crps_hook(self, y: Array) -> Array | None:
        if self.is_on_integers_hook():
            return None
        return reweighted_crps(self.base, y, self.weight, self.log_mass)

    def log_power_integral_hook(self, power: Array) -> Array:
        def lower_power(z: Array, some: Distribution, power: Array) -> Array:
            return np.exp((power - 1) * some.logpdf(z))

        return np.log(self._total(-np.inf, np.inf, lower_power, power))

    def support(self) -> tuple[Array | float, Array | float]:
        return self.base.support()

    def bulk_hook(self) -> tuple[Array, Array]:
        return self.base.bulk_hook()

    def marks_hook(self) -> list[ArrayLike]:
        return [*self.base.marks_hook(), *self.weight.marks_hook(*self.bulk_hook())]

    def has_density_hook(self) -> bool:
        return self.base.has_density_hook()

    def has_atoms_hook(self) -> bool:
        return self.base.has_atoms_hook()

    def atoms_hook(self) -> list[Array]:
        return self.base.atoms_hook()

    def has_counts_hook(self) -> bool:
        return self.base.has_counts_hook()

    def lattice_hook(self) -> Lattice:
        return self.base.lattice_hook()

    def is_on_integers_hook(self) -> bool:
        return self.base.is_on_integers_hook()


class Gathered(_Weighted):
    """The density w f, and the rest of the probability in an atom at `ELSEWHERE`."""

    def cdf(self, x: ArrayLike) -> Array:
        raise InputError(
            "censored takes a score of the density, such as logs, quadratic or pseudospherical. "
            "The censored form of the CRPS is twcrps."
        )

    def bulk_hook(self) -> tuple[Array, Array]:
        return self.cdf(0), self.cdf(0)

    def _log_rest(self) -> Array:
        return self.cached_hook("rest", lambda: self.weight.log_rest_hook(self.base))

    @quiet
    def logpdf(self, x: ArrayLike) -> Array:
        x = numbers(x)
        if np.all(x == ELSEWHERE):
            return self._log_rest() + np.zeros(x.shape)
        inside = self.base.logpdf(x) + self.weight.log_hook(x)
        return np.where(x == ELSEWHERE, self._log_rest(), inside)[()]

    def log_power_integral_hook(self, power: Array) -> Array:
        def of_region(base: Distribution, weight: Weight, log_mass: Array, power: Array) -> Array:
            return power * log_mass + given(base, weight, log_mass).log_power_integral_hook(power)

        def compute() -> Array:
            self.base.logpdf(0.0)  # An ensemble says why it has no density.
            nothing = np.full(np.broadcast_shapes(self.shape, power.shape), -np.inf)
            parts = self.base, self.weight, self.log_mass, power
            inside = patch(nothing, self.log_mass > -700, of_region, *parts)
            value: Array = np.logaddexp(inside, power * self._log_rest())
            return value

        is_fixed = isinstance(self.weight, Indicator | Smooth) and not (self.shape or power.ndim)
        key = ("gathered", repr(self.weight), float(power)) if is_fixed else None
        return self.base.cached_hook(key, compute)
