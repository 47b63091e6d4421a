"""The PIT values of a block: finding many quickly, and counting and sorting the selected ones."""

import math

import numpy as np

from simstudy.distributions import Distribution
from simstudy.distributions.parameters import patch
from simstudy.inference.dependence import DependentCases
from simstudy.numerics.arrays import Array, Index, Mask, quiet
from simstudy.numerics.compiling import kernels_for
from simstudy.numerics.lookup import KERNELS

# The Anderson–Darling statistic needs the digits of a PIT's distance from 0 and from 1.
_NEAR_AN_END = 1e-7
# A value that misses the edge of a bin by rounding is on it: 0.29 × 100 falls short of 29.
_ONTO_EDGE = 1 + 1e-12


@quiet
def quick_pit(forecast: Distribution, y: Array) -> Array | None:
    """F(y) by the forecast's quickest formula. None if some value is NaN or out of range."""
    pit, error = forecast.quick_tail_hook(y, upper=False)
    margin = _NEAR_AN_END + 1e10 * np.max(error)
    if margin < pit.min() and pit.max() < 1 - margin:
        return pit
    is_inner = (margin < pit) & (pit < 1 - margin)
    pit = patch(pit, ~is_inner, lambda some, y: some.cdf(y), forecast, y)
    return pit if pit.min() >= 0 and pit.max() <= 1 else None


class SelectedPits:
    """The PIT values of the cases that meet a condition."""

    def __init__(self, pit: Array, chosen: Mask) -> None:
        self.chosen = chosen
        # A condition that is the same for all cases is one broadcast value.
        self._are_all = (chosen if any(chosen.strides) else chosen[:1, :1]).all()
        self._kernels = kernels_for(KERNELS)
        # Each row starts with as many values as its size, and ones fill it up.
        self._rows, self.sizes = pit, np.full(len(chosen), chosen.shape[1])
        if self._are_all:
            return
        if not pit.size:  # Quantiles have no PIT.
            self.sizes = np.count_nonzero(chosen, axis=1)
        elif self._kernels:
            self._rows = np.empty(chosen.shape)
            self._kernels.pack_rows(pit, chosen, self._rows, self.sizes)
        else:
            self.sizes = np.count_nonzero(chosen, axis=1)
            self._rows = np.ones((len(chosen), max(self.sizes.max(), 1)))
            self._rows[self._is_used()] = pit.take(np.flatnonzero(chosen))

    def _is_used(self) -> Mask:
        return np.arange(self._rows.shape[1]) < self.sizes[:, None]

    def counts(self, bins: int, series: DependentCases | None) -> tuple[Array | Index, Index]:
        """Of each bin, and of all bins: for each replication, and in a series for each stretch."""
        replications, n = self.chosen.shape
        if self._kernels and not series:
            # The sums that follow run over the replications, and are quicker with those last.
            by_bin = np.zeros((bins, replications))
            self._kernels.count_rows(self._rows, self.sizes, bins * _ONTO_EDGE, by_bin)
            return by_bin.T, self.sizes
        values = self._rows.ravel() if self._are_all else self._rows[self._is_used()]
        cell = (values * (bins * _ONTO_EDGE)).astype(np.intp)
        cell[cell == bins] -= 1  # The last bin includes 1.
        if series:
            shape = (replications, len(series.starts), bins)
            stretch = np.repeat(np.arange(shape[1]), np.diff(series.starts, append=n))
            cell += ((np.arange(replications)[:, None] * shape[1] + stretch) * bins)[self.chosen]
            counts = np.bincount(cell, minlength=math.prod(shape)).reshape(shape)
            return counts, counts.sum(-1)
        cell *= replications
        cell += np.repeat(np.arange(replications), self.sizes)
        counts = np.bincount(cell, minlength=replications * bins)
        return counts.reshape(bins, replications).T, self.sizes

    def ordered(self) -> tuple[Array, Index | None]:
        """Each replication's values in order, and how many they are if ones fill the rows up."""
        if self._are_all:
            return np.sort(self._rows), None
        counts = np.maximum(self.sizes, 1)
        return np.sort(self._rows[:, : counts.max()]), counts
