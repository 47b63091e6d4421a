"""A forecast's probabilities below and above the nodes of panels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simstudy.distributions import Distribution
from simstudy.distributions.parameters import pick
from simstudy.fast.nodes import panels
from simstudy.fast.nodes.panels import Panels
from simstudy.numerics.arrays import Array, Index, Mask

_ROUNDING = 1e-15


@dataclass(frozen=True)
class Levels:
    """One tail of the forecasts, by node. The other is 1 less it."""

    forecast: Distribution
    z: Array
    slope: Array
    """dz/du, where u is the position in a shared panel."""
    tail: Array
    is_upper: bool | Mask
    error: Array
    """A bound on the error of both tails, for all the nodes of a panel."""

    @classmethod
    def on_shared(
        cls, forecast: Distribution, count: int, shared: Panels, by_density: Mask, *, upper: bool
    ) -> "Levels":
        """By node, panel and case. In some panels the tail may be the integral of the density."""
        z = shared.nodes[..., np.newaxis]
        slope = shared.slope(shared.nodes)[..., np.newaxis]
        if not by_density.any():
            tail, error = _tail(forecast, z, count, upper)
            return cls(forecast, z, slope, tail, upper, error)
        tail, error = np.empty((*shared.nodes.shape, count)), np.empty((len(shared), count))
        tail[:, by_density], error[by_density] = _integrated(
            forecast, z[:, by_density], slope[:, by_density], count, upper
        )
        if not by_density.all():
            rest = ~by_density
            tail[:, rest], error[rest] = _tail(forecast, z[:, rest], count, upper)
        return cls(forecast, z, slope, tail, upper, error)

    @classmethod
    def on_pieces(cls, forecast: Distribution, z: Array, slope: Array, is_upper: Mask) -> "Levels":
        """By node and piece, with a forecast and a tail for each piece."""
        tail, error = np.empty(z.shape), np.empty(is_upper.size)
        for upper in (False, True):
            if (chosen := np.flatnonzero(is_upper == upper)).size:
                some = pick(forecast, is_upper.shape, (chosen,))
                tail[:, chosen], error[chosen] = _tail(some, z[:, chosen], chosen.size, upper)
        return cls(forecast, z, slope, tail, is_upper, error)

    @cached_property
    def _other(self) -> Array:
        return 1 - self.tail

    def beyond(self, upper: bool) -> Array:
        """S if `upper`, and otherwise F."""
        if isinstance(self.is_upper, bool):
            return self.tail if self.is_upper == upper else self._other
        return np.where(self.is_upper == upper, self.tail, self._other)

    @cached_property
    def ends(self) -> "tuple[Levels, Levels]":
        """The first and the last node alone; and the same, moved by their error."""
        z, slope, tail = (part[:: panels.SIZE - 1] for part in (self.z, self.slope, self.tail))
        moved = tail + np.copysign(self.error, 0.5 - tail)
        return (
            Levels(self.forecast, z, slope, tail, self.is_upper, self.error),
            Levels(self.forecast, z, slope, moved, self.is_upper, self.error),
        )

    @cached_property
    def outermost(self) -> "Levels":
        """In the first and the last shared panel alone."""
        z, slope, tail = (part[:, [0, -1]] for part in (self.z, self.slope, self.tail))
        return Levels(self.forecast, z, slope, tail, self.is_upper, self.error[[0, -1]])

    @cached_property
    def masses(self) -> Array:
        """The probability within each panel."""
        masses: Array = np.abs(self.tail[0] - self.tail[-1])
        return masses

    @cached_property
    def density(self) -> Array:
        return _density(self.forecast, self.z)

    def derivative(self) -> Array:
        """dF by the position in each panel or piece, which takes no density."""
        found = panels.apply(panels.DERIVATIVE, self.tail - self.tail[0])
        found *= np.where(self.is_upper, -1.0, 1.0)
        return found


def _rows(z: Array) -> Array:
    """Users' formulas get nodes along one axis, and cases along the other."""
    return z.reshape(-1, z.shape[-1])


def _density(forecast: Distribution, z: Array) -> Array:
    return np.exp(forecast.log_density_hook(_rows(z))).reshape(*z.shape[:-1], -1)


def _tail(forecast: Distribution, z: Array, count: int, upper: bool) -> tuple[Array, Array]:
    found, error = forecast.quick_tail_hook(_rows(z), upper)
    tail = np.broadcast_to(found.reshape(*z.shape[:-1], -1), (*z.shape[:-1], count))
    return tail, error + _ROUNDING * tail[0 if upper else -1]


def _integrated(
    forecast: Distribution, z: Array, slope: Array, count: int, upper: bool
) -> tuple[Array, Array]:
    """The tail at the ends of each panel, and from there the integral of the density."""
    ends: Array = z[:: panels.SIZE - 1]
    if not forecast.has_atoms_hook():
        # Adjoining panels then share an end.
        ends = np.stack([ends[0], np.nextafter(np.nextafter(ends[1], np.inf), np.inf)])
    distinct, place = _distinct(ends)
    found, error = forecast.quick_tail_hook(distinct, upper)
    at_ends = np.broadcast_to(found, (len(distinct), count))[place]
    near, far = (0, -1) if upper else (-1, 0)

    density = _density(forecast, z) * slope
    running = panels.WEIGHTS - panels.RUNNING if upper else panels.RUNNING
    tail = panels.apply(running, density) + at_ends[far]
    missed = np.abs(tail[near] - at_ends[near])
    tail[near] = at_ends[near]
    roughness = panels.total_and_error(density)[1]
    return tail, error + _ROUNDING * at_ends[near] + roughness + missed


def _distinct(points: Array) -> tuple[Array, Index]:
    distinct, place = np.unique(points, return_inverse=True)
    return distinct[:, np.newaxis], place.reshape(points.shape[:-1])
