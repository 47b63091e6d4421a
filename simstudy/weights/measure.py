"""Integrals against a forecast's probability, dF, rather than against dz."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from simstudy.distributions import Distribution, Mixture
from simstudy.distributions.base import FAR
from simstudy.distributions.discrete import Discrete
from simstudy.distributions.fallbacks import integral, whole_sum
from simstudy.distributions.parameters import patch, pick
from simstudy.numerics.arrays import Array, Shape
from simstudy.numerics.containers import numbers


class Weighting(Protocol):
    """What these integrals need of a weight."""

    @property
    def shape(self) -> Shape: ...
    def __call__(self, z: ArrayLike) -> Array: ...
    def log_hook(self, z: Array, rest: bool = False) -> Array: ...
    def marks_hook(self, centre: Array, spread: Array) -> list[ArrayLike]: ...
    def moved_hook(self, origin: Array) -> Any: ...


W = TypeVar("W", bound=Weighting)


class OverOutcomes:
    """The outcome as the variable of integration: dF = f(t) dt."""

    def point(self, forecast: Distribution, t: Array) -> tuple[Array, Array]:
        """The outcome at t, and log dF/dt."""
        return t, forecast.log_density_hook(t)

    def position(self, forecast: Distribution, z: ArrayLike) -> Array:
        return numbers(z)

    def scale(self, forecast: Distribution) -> ArrayLike:
        return forecast.bulk_hook()[1]

    def marks(self, forecast: Distribution, weight: Weighting) -> list[ArrayLike]:
        return [*forecast.marks_hook(), *weight.marks_hook(*forecast.bulk_hook())]

    def total(
        self,
        function: Callable[..., Array],
        arguments: tuple[Any, ...],
        ends: tuple[ArrayLike, ArrayLike],
        marks: list[ArrayLike],
        tolerance: float = 1e-9,
    ) -> Array:
        """Integrate `function(t, *arguments)` between two positions.

        The first of the `arguments` is the forecast.
        """
        return integral(function, arguments, *ends, marks, self.scale(arguments[0]), tolerance)


class OverCounts(OverOutcomes):
    """A sum over the positions of the counts in place of the integral."""

    def point(self, forecast: Distribution, t: Array) -> tuple[Array, Array]:
        point = forecast.lattice_hook().point(np.round(t))
        return point, forecast.log_atom_hook(point)

    def position(self, forecast: Distribution, z: ArrayLike) -> Array:
        return np.floor(forecast.lattice_hook().position(z)) + 0.5

    def scale(self, forecast: Distribution) -> ArrayLike:
        return forecast.lattice_hook().spread(forecast)

    def marks(self, forecast: Distribution, weight: Weighting) -> list[ArrayLike]:
        return list(map(forecast.lattice_hook().position, super().marks(forecast, weight)))

    def total(
        self,
        function: Callable[..., Array],
        arguments: tuple[Any, ...],
        ends: tuple[ArrayLike, ArrayLike],
        marks: list[ArrayLike],
        tolerance: float = 1e-9,
    ) -> Array:
        first, last = map(arguments[0].lattice_hook().position, arguments[0].support())
        low, high = np.maximum(ends[0], first), np.minimum(ends[1], last)
        return whole_sum(function, arguments, low, high, marks, self.scale(arguments[0]))


class OverLevels(OverOutcomes):
    """The log odds of the quantile level as the variable: slower, but blind to atoms and poles."""

    def point(self, forecast: Distribution, t: Array) -> tuple[Array, Array]:
        p = special.expit(-np.abs(t))
        z = np.zeros(np.broadcast_shapes(forecast.shape, t.shape))
        for upper in (False, True):
            chosen = ((t > 0) == upper) & (p > 1e-300)
            z = patch(z, chosen, lambda d, p, side: d.tail_point_hook(p, side), forecast, p, upper)
        return z, np.where(p > 1e-300, np.log(p * (1 - p)), -np.inf)

    def position(self, forecast: Distribution, z: ArrayLike) -> Array:
        value: Array = np.log(forecast.cdf(z)) - np.log(forecast.sf(z))
        return value

    def scale(self, forecast: Distribution) -> ArrayLike:
        return 2.0

    def marks(self, forecast: Distribution, weight: Weighting) -> list[ArrayLike]:
        points = [
            *super().marks(forecast, weight),
            *map(forecast.just_below_hook, forecast.atoms_hook()),
        ]
        return [0.0, *(self.position(forecast, point) for point in points)]


def variable_for(forecast: Distribution) -> OverOutcomes:
    """Choose the variable of integration that suits the forecast."""

    def has_bounded_density() -> bool:
        if forecast.has_atoms_hook() or not forecast.has_density_hook():
            return False
        spread = forecast.bulk_hook()[1]
        steps = np.reshape([1e-9, -1e-9, 1e-7, -1e-7], (4,) + (1,) * len(forecast.shape)) * spread
        heights = (
            forecast.log_density_hook(numbers(mark) + steps) for mark in forecast.marks_hook()
        )
        return not any(np.any(height[:2] > height[2:] + 0.01) for height in heights)

    if forecast.is_on_integers_hook():
        return OverCounts()
    if forecast.cached_hook("bounded density", has_bounded_density):
        return OverOutcomes()
    return OverLevels()


def recentred(forecast: Distribution, weight: W) -> tuple[Distribution, W, Array]:
    """Move the forecast and the weight to the centre of the forecast, if that is far from zero.

    The third result is the new origin.
    """
    centre, spread = forecast.bulk_hook()
    far = np.abs(centre) > FAR * spread
    if np.any(far):
        origin = np.where(far & (weight(centre) > 0), centre, 0.0)[()]
        moved = forecast.moved_hook(origin)
        if moved is not None:
            return moved, weight.moved_hook(origin), origin
    return forecast, weight, np.zeros(())


def log_expectation(weight: Weighting, forecast: Distribution, rest: bool) -> Array:
    """log ∫ w dF, or log ∫ (1 − w) dF if `rest`."""
    if isinstance(forecast, Discrete):
        logs = pick(weight, weight.shape, (..., None)).log_hook(forecast.values, rest)
        chances = forecast.chances()
        terms = np.where(chances == 0, -np.inf, logs + np.log(chances))
        return numbers(special.logsumexp(terms, axis=-1))[()]
    if isinstance(forecast, Mixture):
        return forecast.log_average(lambda part, w: w.log_mass_hook(part, rest), weight)
    forecast, weight, _ = recentred(forecast, weight)
    variable = variable_for(forecast)

    def log_integrand(t: Array, some: Distribution, w: Weighting) -> Array:
        z, log_density = variable.point(some, t)
        logs = log_density + w.log_hook(z, rest)
        return np.where(np.isnan(logs) & (log_density < -1e3), -np.inf, logs)

    def log_area(some: Distribution, w: Weighting, top: ArrayLike, *peak: Array) -> Array:
        area = variable.total(
            lambda t, d, w, top: np.exp(log_integrand(t, d, w) - top),
            (some, w, top),
            (-np.inf, np.inf),
            [*variable.marks(some, w), *peak],
            1e-7 if peak else 1e-9,
        )
        return np.log(area) + numbers(top)

    def rescaled(some: Distribution, w: Weighting) -> Array:
        """Integrate relative to the peak of the integrand, for a mass that underflows."""
        by_case = np.empty(np.broadcast_shapes(some.shape, w.shape))
        marks = np.array(np.broadcast_arrays(*variable.marks(some, w), by_case)[:-1])
        marks[~np.isfinite(marks)] = np.nan
        low, high = np.fmin.reduce(marks), np.fmax.reduce(marks)
        for _ in range(8):
            grid = np.sort(
                np.concatenate([np.linspace(low, high, 65), np.fmin(np.fmax(marks, low), high)]),
                axis=0,
            )
            logs = log_integrand(grid, some, w)
            top = logs.max(axis=0)
            peak = np.take_along_axis(grid, logs.argmax(axis=0)[None], 0)[0]
            low, high = peak - (high - low) / 64, peak + (high - low) / 64
        # Past 1e9 rounding swamps the integrand, and the area no longer shows in the logarithm.
        return patch(np.array(top), top > -1e9, log_area, some, w, top, peak)

    result = log_area(forecast, weight, 0.0)
    return patch(result, result < -650, rescaled, forecast, weight)
