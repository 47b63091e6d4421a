"""Running sums over the cases whose point forecast and outcome lie either side of a threshold."""

from functools import cached_property

import numpy as np

from simstudy.fast.nodes.step_functions import count_of, running_sums
from simstudy.numerics.arrays import Array

_LEAST_SHARE = 1e-6
"""A sum is trusted if it is at least this share of the terms that came and went."""


class Crossings:
    """The thresholds are in order, and the cases have their replications end to end.

    A case crosses those from the smaller of its two values up to, but without, the larger.
    """

    def __init__(self, point: Array, y: Array, thresholds: Array, replications: int) -> None:
        self._thresholds = thresholds
        self._shape = len(thresholds) + 1, 2, replications
        start, end = (count_of(thresholds[:, np.newaxis] < each) for each in (point, y))
        crossing = np.flatnonzero(start != end)
        start, end, self._y = start[crossing], end[crossing], y[crossing]
        cell = crossing // (len(y) // replications) + replications * (end < start)
        self._first = cell + 2 * replications * np.minimum(start, end)
        self._past = cell + 2 * replications * np.maximum(start, end)

    def _sums(self, values: Array | None) -> Array:
        """By direction, threshold and replication. The first is that of outcomes above."""
        size = int(np.prod(self._shape))
        entering, leaving = (np.bincount(each, values, size) for each in (self._first, self._past))
        changes = np.subtract(entering, leaving, dtype=float)
        return running_sums(changes.reshape(self._shape)[:-1], upper=False)[1:].swapaxes(0, 1)

    @cached_property
    def counts(self) -> Array:
        return self._sums(None)

    def distances(self) -> Array | None:
        """The sums of |y − threshold|; None if they have lost digits."""
        middle = self._thresholds[len(self._thresholds) // 2]
        y, thresholds = self._y - middle, (self._thresholds - middle)[:, np.newaxis]
        above, below = (self._sums(y) - thresholds * self.counts) * (self.counts > 0)
        found: Array = above - below
        is_crossed = self.counts.any(axis=0)
        size = (np.abs(y).sum() + len(y) * np.abs(thresholds).max()) / self._shape[2]
        is_sound = found.sum(axis=1) >= _LEAST_SHARE * size * np.count_nonzero(is_crossed, axis=1)
        return found if is_sound.all() else None
