"""A shared panel, cut up for the one case whose forecast is too rough on it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from simstudy.distributions import Distribution
from simstudy.distributions.parameters import pick
from simstudy.fast.nodes import panels
from simstudy.fast.nodes.integrands import Integrand
from simstudy.fast.nodes.levels import Levels
from simstudy.fast.nodes.panels import Panels
from simstudy.numerics.arrays import Array, Index, Mask

_MOST_CUTS = 40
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
        return self.start + self.width * panels.POSITIONS[:, np.newaxis]

    def counts_for(self, integrand: Integrand, y: Array) -> Mask:
        """Whether it lies on a side of the outcome that the integrand is for."""
        if not integrand.side:
            return np.ones(len(self), bool)
        return (self.bounds.low >= y[self.case]) == (integrand.side > 0)

    def by_case(self, values: Array, count: int) -> Array:
        """Each row's sums over the pieces of each of so many cases."""
        rows = np.atleast_2d(values)
        places = self.case + count * np.arange(len(rows))[:, np.newaxis]
        sums = np.bincount(places.ravel(), rows.ravel(), len(rows) * count)
        return sums.reshape(*values.shape[:-1], count)

    def by_pair(self, values: Array, shape: tuple[int, int]) -> Array:
        """The sums over the pieces of each panel and case."""
        sums = np.bincount(self.panel * shape[1] + self.case, values, shape[0] * shape[1])
        return sums.reshape(shape)


class Cutter:
    """Cuts the panels of some cases at their own marks, and then in halves."""

    def __init__(self, forecast: Distribution, y: Array, shared: Panels) -> None:
        self._forecast, self._y, self._shared = forecast, y, shared
        self._centre, self._spread = (np.broadcast_to(x, y.shape) for x in forecast.bulk_hook())
        marks = [*forecast.marks_hook(), *forecast.atoms_hook(), *forecast.support()]
        self._marks = np.array([np.broadcast_to(mark, y.shape) for mark in marks], dtype=float)

    def cut(self, is_rough: Mask, allowed: Mapping[Integrand, Array]) -> Pieces:
        """Cut until each integrand has at most its error. All are by panel and case."""
        panel, case = np.nonzero(is_rough)
        bounds, finished = self._shared[panel], []
        room = _MOST_A_CASE * len(self._y)
        for cuts in range(_MOST_CUTS + 1):
            bounds = bounds.cut(self._points(bounds, case))
            pieces = self._sampled(bounds, np.tile(case, 2), np.tile(panel, 2))
            again = self._are_rough(pieces, allowed)
            room -= len(pieces)
            if cuts == _MOST_CUTS or 2 * again.sum() > room:
                again[:] = False
            finished.append((pieces, ~again))
            if not again.any():
                break
            bounds, case, panel = bounds[again], pieces.case[again], pieces.panel[again]
        return self.joined(finished)

    def _points(self, bounds: Panels, case: Index) -> Array:
        """The outcome; else the most central mark, or flank of a sharp forecast; else the middle."""
        point = middle = bounds.point(0.5)
        centre, reach = self._centre[case], _FLANK * self._spread[case]
        reach = np.where(bounds.high - bounds.low > 3 * reach, reach, np.nan)
        flanks = np.array([centre - reach, centre + reach])
        for candidates in (flanks, self._marks[:, case], self._y[np.newaxis, case]):
            is_inside = (candidates > bounds.low) & (candidates < bounds.high)
            nearest = np.where(is_inside, np.abs(candidates - middle), np.inf).argmin(axis=0)
            chosen = candidates[nearest, np.arange(len(case))]
            point = np.where(is_inside.any(axis=0), chosen, point)
        return point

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

        def of(name: str, owners: list[Any]) -> Any:
            pairs = zip(owners, parts, strict=True)
            return np.concatenate([getattr(each, name)[..., kept] for each, (_, kept) in pairs], -1)

        sets, levels = [part for part, _ in parts], [part.levels for part, _ in parts]
        case = of("case", sets)
        fields = (of(name, levels) for name in ("z", "slope", "tail", "is_upper", "error"))
        return Pieces(
            Panels.joined([part.bounds[kept] for part, kept in parts]),
            case,
            *(of(name, sets) for name in ("panel", "start", "width")),
            Levels(self._of(case), *fields),
        )
