"""The variance of a sum over cases that may depend on their neighbours."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from simstudy.inference import variances
from simstudy.numerics.arrays import Array, Index

_MOST_STRETCHES = 2048


def stretches(n: int) -> Index:
    """Where each stretch of neighbouring cases starts. In a short sample, each case is one."""
    return np.arange(0, n, -(-n // _MOST_STRETCHES))


@dataclass(frozen=True)
class DependentCases:
    """Cases that may depend on their neighbours, in stretches that begin at `starts`."""

    starts: Index
    are_times: bool = False
    """Whether each stretch is one time, and so one observation."""
    horizon: int | None = None
    """How many time steps ahead the forecasts are, if the stretches are the times of a table."""

    def sums(self, values: ArrayLike) -> Array:
        """Over each stretch of the last axis."""
        return np.add.reduceat(np.asarray(values), self.starts, axis=-1, dtype=float)

    def squares(self, sums: Array, sizes: Array, squares: float) -> float:
        """In place of the cases' `squares`, from each stretch's sum of deviations and its size."""
        if not self.are_times:
            return long_run_squares(sums, squares)
        cases, times = sizes.sum(), np.count_nonzero(sizes)
        if times < 2:
            return np.nan
        if self.horizon and not variances.is_long_and_one_step(len(self.starts), self.horizon):
            series = sums[sizes > 0]  # A restricted score has no case at some times.
            estimator = variances.default_for(series, self.horizon)
            return float(estimator.of_sum(series) * (cases - 1) / cases)
        degrees = times / (times - 1) * (cases - 1) / cases
        return float(long_run_squares(sums, (sums**2).sum()) * degrees)


def long_run_squares(deviations: Array, squares: float) -> float:
    """What takes the place of `squares`, Σ deviations², if the rows are series.

    It is the initial monotone sequence estimate of Geyer (1992), Statistical Science 7, from the
    sums over stretches. Where no dependence shows, `squares` is the better estimate, and stays.
    """
    if deviations.shape[1] < 4 or not 0 < squares < np.inf:
        return squares
    sums = np.add.reduceat(deviations, stretches(deviations.shape[1]), axis=1) / np.sqrt(squares)
    size = sums.shape[1]
    spectrum = (np.abs(np.fft.rfft(sums, 2 * size)) ** 2).sum(axis=0)
    products = np.fft.irfft(spectrum)[: size // 2 * 2]
    pairs = products.reshape(-1, 2).sum(axis=1)
    count = max(int(np.argmax(np.append(pairs, 0) <= 0)), 1)
    factor = 2 * np.minimum.accumulate(pairs[:count]).sum() - products[0]
    # The standard errors are those under independence.
    noise = variances.EVIDENCE / np.sqrt(sums.size)
    shows = abs(products[1]) > noise * products[0] or abs(factor - 1) > noise * np.sqrt(
        8 * count - 2
    )
    return float(squares * max(factor, 1 / size)) if shows else squares
