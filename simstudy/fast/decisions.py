"""Tests' decisions, mostly from sums of scores that are known up to a bound on their error."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from simstudy.inference.paired import NOISE, is_rounding_noise
from simstudy.inference.variances import Autocovariances
from simstudy.numerics.arrays import Array, Mask, quiet


class Verdicts(NamedTuple):
    """Rejections in favour of each, by threshold and replication. They hold where `settled`."""

    first: Mask
    second: Mask
    settled: Mask
    negative: Mask
    """Whether there is no test, since the variance is negative."""


class Sums(NamedTuple):
    """Over each replication's cases, with d = first − second."""

    total: Array
    squares: Array
    size: Array
    """Σ first² + Σ second²."""
    lagged: Array
    """What the autocovariances add to n times the variance."""


@dataclass(frozen=True)
class Wilcoxon:
    """The two-sided signed-rank test at a level."""

    level: float
    is_by_sums: ClassVar[bool] = False

    def of_scores(self, first: Array, second: Array) -> Verdicts:
        """None is settled: one threshold's ranks cost as much as the test itself."""
        return Verdicts(*np.zeros((4, 1, len(first)), bool))


@dataclass(frozen=True)
class DieboldMariano:
    """The two-sided Diebold–Mariano test at a level."""

    n: int
    critical_value: float
    lag_weights: Array
    centred: bool
    skips_negative: bool = True
    """If not, a negative variance leaves the decision to the test itself."""
    is_for_any_n: bool = False
    """Whether all this holds for samples of any other size too."""
    is_by_sums: ClassVar[bool] = True
    """Whether sums of scores with small errors can decide it."""

    @property
    def critical(self) -> float:
        """It rejects where (Σd)² is over this, times n times the variance."""
        return self.critical_value**2

    def sums(self, first: Array, second: Array) -> Sums:
        d = first - second
        total, squares = np.einsum("...j->...", d), np.vecdot(d, d)
        if self.centred and self.lag_weights.size:
            d -= total[..., None] / self.n
        lagged = Autocovariances(self.lag_weights).of_lags(d)
        return Sums(total, squares, np.vecdot(first, first) + np.vecdot(second, second), lagged)

    @quiet
    def of_scores(self, first: Array, second: Array) -> Verdicts:
        """From one threshold's scores, with fewer passes over them than the test itself takes."""
        sums = self.sums(first[np.newaxis], second[np.newaxis])
        if (tiny := sums.size[0] < 1e-200).any():  # Squares underflow.
            sums.size[0, tiny] = np.where((first[tiny] == second[tiny]).all(axis=1), 0, np.nan)
        return self.of_exact(sums)

    @quiet
    def of_exact(self, sums: Sums) -> Verdicts:
        """From the scores that the test itself would get, and count as equal up to their noise."""
        return self.decide(sums, 2 * NOISE * np.sqrt(sums.size) * (sums.squares > 0))

    @quiet
    def of_rough(self, sums: Sums, error: Array, sizes: Array | None = None) -> Verdicts:
        """From scores whose errors in each replication have at most that Euclidean length.

        If it `is_for_any_n`, the samples may have smaller `sizes`, filled up with scores of 0.
        """
        # The test counts differences as 0 if they are rounding noise.
        is_noise = is_rounding_noise(4 * (np.sqrt(sums.squares) + error) ** 2, sums.size)
        is_noise &= (sums.size > 1e-200) & (sums.size < np.inf)
        is_lost = (sums.size < 1e-200) & ((sums.size > 0) | (sums.total != 0))  # By underflow.
        noise = 2 * NOISE * np.sqrt(sums.size) * (sums.squares > 0)
        found = self.decide(sums, np.where(is_lost, np.nan, error + noise), sizes)
        first, second, settled, negative = (each & ~is_noise for each in found)
        settled |= is_noise
        return Verdicts(
            first, second, settled if sizes is None else settled & (sizes > 1), negative
        )

    @quiet
    def decide(self, sums: Sums, error: Array, sizes: Array | None = None) -> Verdicts:
        """`error` bounds the Euclidean length of the errors in each replication's d."""
        total, squares, _, lagged = sums
        n = self.n if sizes is None else sizes
        variance = squares - self.centred * total**2 / n + lagged
        noise = error * (2 * np.sqrt(squares) + error) + 1e-15 * (self.n + 200) * squares + 1e-290
        doubt, reach = (1 + 2 * self.lag_weights.sum()) * noise, np.sqrt(self.n) * error
        rejects = np.maximum(np.abs(total) - reach, 0) ** 2 > self.critical * (variance + doubt)
        keeps = (np.abs(total) + reach) ** 2 < self.critical * (variance - doubt)
        negative = (variance + doubt < 0) & self.skips_negative
        # Bartlett's weights fall, and keep the variance positive. Truncated ones need not.
        if (self.lag_weights == 1).any():
            rejects &= variance > doubt
        is_zero = (error == 0) & (squares == 0)
        sure = (rejects | keeps | negative | is_zero) & np.isfinite(variance + doubt)
        return Verdicts(rejects & (total < 0), rejects & (total > 0), sure, negative)


QuickTest = DieboldMariano | Wilcoxon
