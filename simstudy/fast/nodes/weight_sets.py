"""The weights of a sweep, taken together. Results have a first axis that runs over them."""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from simstudy.numerics.arrays import Array, Index, Mask
from simstudy.numerics.containers import numbers
from simstudy.numerics.lookup import Lookup
from simstudy.weights import Indicator, Weight, above, below
from simstudy.weights.smooth import Smooth

_SDS_A_PANEL = 4
_SLIVER = 1e-13


class Intervals:
    """Indicators of one form: above, below, between or outside."""

    def __init__(self, weights: Sequence[Indicator]) -> None:
        self.weights = weights
        self.low = np.array([weight.low for weight in weights])
        self.high = np.array([weight.high for weight in weights])
        self.inside = weights[0].inside
        self.is_open_below = bool(self.low[0] == -np.inf)
        self.is_open_above = bool(self.high[0] == np.inf)
        self.upper = not self.is_open_below
        """Which tail of a forecast needs its digits."""

    @staticmethod
    def form_of(weight: Indicator) -> tuple[bool, ...]:
        """Weights that agree in this can be taken together."""
        return weight.inside, bool(weight.low == -np.inf), bool(weight.high == np.inf)

    def __len__(self) -> int:
        return len(self.weights)

    @cached_property
    def parts(self) -> "list[Intervals]":
        """The sets of single intervals that the regions are made of."""
        if self.inside:
            return [self]
        by_part = zip(*(weight.intervals for weight in self.weights), strict=True)
        return [Intervals([Indicator(*ends) for ends in part]) for part in by_part]

    @property
    def extent(self) -> tuple[float, float]:
        """Beyond these two, all the weights are 0."""
        return (self.low.min(), self.high.max()) if self.inside else (-np.inf, np.inf)

    @cached_property
    def thresholds(self) -> Array:
        ends = np.concatenate([self.low, self.high])
        return np.unique(ends[np.isfinite(ends)])

    def edges(self, centre: float, spread: float) -> Array:
        """Where panels should end, for forecasts of that bulk."""
        return np.zeros(0)

    def stacked(self, which: Index) -> Weight:
        """One weight, which in each case is that of some number."""
        low = -np.inf if self.is_open_below else self.low[which]
        high = np.inf if self.is_open_above else self.high[which]
        return Indicator(low, high, inside=self.inside)

    def ends_for(self, x: Array) -> tuple[Array, Array]:
        """`low` and `high`, with an axis more for each of x."""
        wide = (slice(None), *[np.newaxis] * x.ndim)
        return self.low[wide], self.high[wide]

    def contain(self, x: Array) -> Mask:
        low, high = self.ends_for(x)
        if not self.inside:
            return (x <= low) | (x >= high)
        if self.is_open_above:
            return x >= low
        return x <= high if self.is_open_below else (x >= low) & (x <= high)

    def at(self, x: Array) -> Array:
        return self.contain(x).astype(float)

    exactly_at = at
    of_outcomes = contain

    def heights_beyond(self, ends: Array, further: Array) -> Array:
        """By weight and side, the largest weight past two ends, given some points past each."""
        if not self.inside:
            return np.ones((len(self), 2))
        return np.stack([self.low < ends[0], self.high > ends[1]], axis=1).astype(float)


class Curves:
    """Weights of any other kind. They are called one at a time."""

    def __init__(self, weights: Sequence[Weight]) -> None:
        self.weights = weights
        self.extent = -np.inf, np.inf

    def __len__(self) -> int:
        return len(self.weights)

    @cached_property
    def thresholds(self) -> Array:
        return np.zeros(0)

    @cached_property
    def upper(self) -> bool:
        """Which tail of a forecast needs its digits."""
        left, right = self.weights[0](np.array([-1e12, 1e12]))
        return not left > right

    def edges(self, centre: float, spread: float) -> Array:
        """Where panels should end, for forecasts of that bulk: at the jumps, kinks and peaks."""
        bulk = numbers(centre), numbers(spread)
        marks = np.unique([mark for weight in self.weights for mark in weight.marks_hook(*bulk)])
        distinct: Array = marks[np.diff(marks, prepend=-np.inf) > _SLIVER * spread]
        return distinct

    def at(self, x: Array) -> Array:
        found = np.empty((len(self), *x.shape))
        for k in range(len(self)):
            found[k] = self.one_at(k, x)
        return found

    of_outcomes = at

    def exactly_at(self, x: Array) -> Array:
        """`at`, with no table."""
        return np.array([weight(x) for weight in self.weights])

    def heights_beyond(self, ends: Array, further: Array) -> Array:
        """By weight and side, the largest weight past two ends, given some points past each."""
        heights: Array = self.exactly_at(further).max(axis=2)
        return heights

    def one_at(self, k: int, x: Array) -> Array:
        return self.weights[k](x)

    def areas(self, k: int, x: Array) -> tuple[Array, Array | float]:
        """The integral of one weight from each x to the next along the first axis, with a bound."""
        return self.weights[k].integral_hook(x[:-1], x[1:]), 0.0


class SmoothCurves(Curves):
    """Smooth weights of one class, which differ in location and width alone and share a table."""

    weights: Sequence[Smooth]

    def __init__(self, weights: Sequence[Smooth]) -> None:
        super().__init__(weights)
        self._loc = np.array([weight.loc for weight in weights])
        self._sd = np.array([weight.sd for weight in weights])
        self._height, self._chaining = _tables(type(weights[0]))
        at_one_sd = [type(weight)(0.0, weight.sd)(weight.sd) for weight in weights]
        self._factor = np.array(at_one_sd) / self._height.function(numbers(1.0))

    @cached_property
    def thresholds(self) -> Array:
        return np.unique(self._loc)

    def edges(self, centre: float, spread: float) -> Array:
        """Panels a few standard deviations wide, around the locations."""
        step = _SDS_A_PANEL * self._sd.min()
        origin = (self._loc.min() + self._loc.max()) / 2 + step / 2
        places = np.floor((self._loc[:, np.newaxis] - origin) / step) + np.arange(2)
        edges: Array = origin + step * np.unique(places)
        return edges

    @cached_property
    def as_sharp(self) -> Intervals | None:
        """The indicators that they are smooth forms of, if they are equally smooth."""
        sharp = above if self.upper else below
        return None if np.ptp(self._sd) else Intervals([sharp(loc) for loc in self._loc])

    def stacked(self, which: Index) -> Weight:
        """One weight, which in each case is that of some number."""
        return type(self.weights[0])(self._loc[which], self._sd[which])

    def _standardised(self, k: int, x: Array) -> Array:
        value: Array = (x - self._loc[k]) / self._sd[k]
        return value

    def one_at(self, k: int, x: Array) -> Array:
        found = self._height(self._standardised(k, x))
        found *= self._factor[k]
        return found

    def areas(self, k: int, x: Array) -> tuple[Array, Array | float]:
        chained = self._chaining(self._standardised(k, x))
        chained *= self._factor[k] * self._sd[k]
        size = np.maximum(np.abs(chained[0]), np.abs(chained[-1]))
        return chained[1:] - chained[:-1], 1e-12 * size


@cache
def _tables(kind: type[Smooth]) -> tuple[Lookup, Lookup]:
    """The weight at the location 0 and the width 1, and its integral."""
    unit = kind(0.0, 1.0)
    return Lookup(unit, 0.0, 2.0), Lookup(unit.chaining, 0.0, 2.0)


WeightSet = Intervals | Curves
