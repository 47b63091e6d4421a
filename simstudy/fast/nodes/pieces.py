"""A shared panel, cut up for the one case whose forecast is too rough on it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.distributions import Distribution
from simstudy.distributions.parameters import pick
from simstudy.fast.nodes import panels
from simstudy.fast.nodes.integrands import Integrand
from simstudy.fast.nodes.layout import marks_of
from simstudy.fast.nodes.levels import Levels
from simstudy.fast.nodes.panels import Panels
from simstudy.numerics.arrays import Array, Index, Mask

_MOST_HALVINGS = 40
_MOST_A_CASE = 24
_FLANK = 6
"""In spreads from the centre: about where a light tail has died away."""


@dataclass(frozen=True)
class Pieces:
    """Parts of shared panels. None has its case's outcome inside it."""

    bounds: Panels
    case: Index
    panel: Index
    start: Array
    """Its position in the shared panel."""
    width: Array
    """The share of the shared panel's positions that it takes."""
    levels: Levels

    def __len__(self) -> int:
        return len(self.case)

    @cached_property
    def positions(self) -> Array:
        """Those of its nodes in the shared panel."""
        positions: Array = self.start + self.width * panels.POSITIONS[:, np.newaxis]
        return positions

    def counts_for(self, integrand: Integrand, y: Array) -> Mask:
        """Whether it lies on a side of the outcome that the integrand is for."""
        if not integrand.side:
            return np.ones(len(self), bool)
        return np.equal(self.bounds.low >= y[self.case], integrand.side > 0)

    def by_case(self, values: Array, count: int) -> Array:
        """Each row's sums over the pieces of each of so many cases."""
        rows = np.atleast_2d(values)
        places = self.case + count * np.arange(len(rows))[:, np.newaxis]
        sums = np.bincount(places.ravel(), rows.ravel(), len(rows) * count)
        return sums.astype(float, copy=False).reshape(*values.shape[:-1], count)

    def by_pair(self, values: Array, shape: tuple[int, int]) -> Array:
        """The sums over the pieces of each panel and case."""
        sums = np.bincount(self.panel * shape[1] + self.case, values, shape[0] * shape[1])
        return sums.astype(float, copy=False).reshape(shape)


class Cutter:
    """Cuts the panels of some cases at their own marks, and then in halves."""

    def __init__(self, forecast: Distribution, y: Array, shared: Panels) -> None:
        self._forecast, self._y, self._shared = forecast, y, shared
        self._centre, self._spread = (np.broadcast_to(x, y.shape) for x in forecast.bulk_hook())
        self._marks = np.array([np.broadcast_to(x, y.shape) for x in marks_of(forecast)], float)

    def holding_marks(self) -> Mask:
        """By panel and case: whether one of the case's marks lies inside the panel."""
        marks, shared = self._marks[:, np.newaxis], self._shared[:, np.newaxis]
        return np.asarray(((marks > shared.low) & (marks < shared.high)).any(axis=0))

    def cut(self, is_rough: Mask, allowed: Mapping[Integrand, Array]) -> Pieces:
        """Cut until each integrand has at most its error. All are by panel and case."""
        panel, case = np.nonzero(is_rough)
        bounds, owner = self._at_marks(self._shared[panel], case)
        finished, room = [], _MOST_A_CASE * len(self._y)
        for halvings in range(_MOST_HALVINGS + 1):
            pieces = self._sampled(bounds, case[owner], panel[owner])
            again = self._are_rough(pieces, allowed)
            room -= len(pieces)
            if halvings == _MOST_HALVINGS or 2 * again.sum() > room:
                again[:] = False
            finished.append((pieces, ~again))
            if not again.any():
                break
            bounds, owner = bounds[again].cut(bounds[again].point(0.5)), np.tile(owner[again], 2)
        return self.joined(finished) if len(finished) > 1 else pieces

    def _at_marks(self, bounds: Panels, case: Index) -> tuple[Panels, Index]:
        """The parts of some panels, and the number of the panel that each comes from.

        They end at the outcome, the marks and the flanks of a sharp forecast; else halfway.
        """
        centre, reach = self._centre[case], _FLANK * self._spread[case]
        reach = np.where(bounds.high - bounds.low > 3 * reach, reach, np.nan)
        points = np.vstack([self._y[case], self._marks[:, case], centre - reach, centre + reach])
        is_inside = (points > bounds.low) & (points < bounds.high)
        middle = np.where(is_inside.any(axis=0), bounds.low, bounds.point(0.5))
        edges = np.vstack(
            [bounds.low, np.where(is_inside, points, bounds.low), middle, bounds.high]
        )
        edges.sort(axis=0)
        place, owner = np.nonzero(edges[1:] > edges[:-1])
        return Panels(edges[place, owner], edges[place + 1, owner], bounds.anchor[owner]), owner

    def _sampled(self, bounds: Panels, case: Index, panel: Index) -> Pieces:
        parent, z = self._shared[panel], bounds.nodes
        start = parent.position(bounds.low)
        # By the ratio of the slopes, since a difference of positions loses a short piece's digits.
        width = bounds.slope(bounds.low) / parent.slope(bounds.low)
        is_upper = bounds.point(0.5) > self._centre[case]
        levels = Levels.on_pieces(self._of(case), z, parent.slope(z), is_upper)
        return Pieces(bounds, case, panel, start, width, levels)

    def _of(self, case: Index) -> Distribution:
        some: Distribution = pick(self._forecast, self._y.shape, (case,))
        return some

    def _are_rough(self, pieces: Pieces, allowed: Mapping[Integrand, Array]) -> Mask:
        is_rough = np.zeros(len(pieces), bool)
        for integrand, most in allowed.items():
            sample = integrand.sample(pieces.levels, pieces.width)
            is_rough |= (
                pieces.counts_for(integrand, self._y)
                & (sample.roughness * pieces.width > most[pieces.panel, pieces.case] / 2)
                & (sample.roughness > 4 * sample.noise)
            )
        low, high = pieces.bounds.low, pieces.bounds.high
        return is_rough & (high - low > 1e-12 * np.maximum(high, -low))

    def joined(self, parts: list[tuple[Pieces, Mask]]) -> Pieces:
        """The chosen ones of several sets of pieces."""

        def of(field: Callable[[Pieces], NDArray[Any]]) -> NDArray[Any]:
            return np.concatenate([field(part)[..., kept] for part, kept in parts], axis=-1)

        case = of(lambda part: part.case)
        levels = Levels(
            self._of(case),
            of(lambda part: part.levels.z),
            of(lambda part: part.levels.slope),
            of(lambda part: part.levels.tail),
            of(lambda part: np.asarray(part.levels.is_upper)),
            of(lambda part: part.levels.error),
        )
        bounds = Panels.joined([part.bounds[kept] for part, kept in parts])
        start, width = of(lambda part: part.start), of(lambda part: part.width)
        return Pieces(bounds, case, of(lambda part: part.panel), start, width, levels)
