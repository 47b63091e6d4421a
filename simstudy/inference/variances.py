"""Estimators of the long-run variance of a series, and the one that a table gets by default.

Each gives n times that variance, which is the variance of the series' sum.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from simstudy.inference.paired import row_products
from simstudy.numerics.arrays import Array, Index

LONG_SERIES = 100
"""From this many times on, forecasts one step ahead get Diebold and Mariano's own test."""
EVIDENCE = 3
"""An autocorrelation shows if it is this many standard errors from 0."""
_LEAST_TIMES_FOR_DANIELL = 20


class Estimator(ABC):
    @abstractmethod
    def of_sum(self, deviations: Array) -> Array:
        """From the deviations from the mean, with the times on the last axis."""

    @property
    def degrees(self) -> int | None:
        """Of the Student's t that the mean over its standard error has. None if it is normal."""
        return None


@dataclass(frozen=True)
class Autocovariances(Estimator):
    """Their weighted sum. `weights` are those of the lags 1, 2, …"""

    weights: Array

    def of_sum(self, deviations: Array) -> Array:
        return row_products(deviations, deviations) + self.of_lags(deviations)

    def of_lags(self, deviations: Array) -> Array:
        """What the lags add to the sum of squares."""
        total = np.zeros(deviations.shape[:-1])
        for lag, weight in enumerate(self.weights, start=1):
            total += 2 * weight * row_products(deviations[..., lag:], deviations[..., :-lag])
        return total


@dataclass(frozen=True)
class SampleVariance(Estimator):
    """Of independent observations, as in Student's test."""

    n: int

    def of_sum(self, deviations: Array) -> Array:
        return row_products(deviations, deviations) * self.n / (self.n - 1)

    @property
    def degrees(self) -> int:
        return self.n - 1


@dataclass(frozen=True)
class Daniell(Estimator):
    """The mean of the first ⌊n^⅓⌋ periodogram ordinates (Coroneo and Iacone, 2020)."""

    name = "Daniell"
    n: int

    @property
    def ordinates(self) -> int:
        return _cube_root(self.n)

    def of_sum(self, deviations: Array) -> Array:
        transforms = np.fft.rfft(deviations)[..., 1 : self.ordinates + 1]
        return np.asarray((np.abs(transforms) ** 2).mean(axis=-1))

    @property
    def degrees(self) -> int:
        # The one ordinate of two observations is real, and so has one degree of freedom.
        return min(2 * self.ordinates, self.n - 1)


@dataclass(frozen=True)
class Cosine(Estimator):
    """The mean square of the first cosine transforms (Lazarus, Lewis, Stock and Watson, 2018)."""

    name = "cosine"
    terms: int

    @classmethod
    def of_length(cls, n: int) -> "Cosine":
        """With ⌊0.4 n^⅔⌋ terms, and at least one."""
        return cls(max(_cube_root(8 * n**2 // 125), 1))

    def of_sum(self, deviations: Array) -> Array:
        # Σₜ xₜ cos(πj(t + ½)/n) is the real part of a Fourier transform, shifted by half a time.
        n, j = deviations.shape[-1], np.arange(1, self.terms + 1)
        transforms = (np.fft.rfft(deviations, 2 * n)[..., j] * np.exp(-0.5j * np.pi / n * j)).real
        return 2 * row_products(transforms, transforms) / self.terms

    @property
    def degrees(self) -> int:
        return self.terms


@dataclass(frozen=True)
class AtLeastIndependent(Estimator):
    """An estimate from a few terms can be near 0 by chance, but overlap only adds variance."""

    estimator: Estimator

    def of_sum(self, deviations: Array) -> Array:
        independent = SampleVariance(deviations.shape[-1]).of_sum(deviations)
        return np.maximum(self.estimator.of_sum(deviations), independent)

    @property
    def degrees(self) -> int | None:
        return self.estimator.degrees


def is_long_and_one_step(times: int, horizon: int) -> bool:
    return horizon == 1 and times >= LONG_SERIES


def default_for(series: Array, horizon: int) -> Estimator:
    """For one series of at least two times, unless it `is_long_and_one_step`."""
    if horizon == 1 and not _shows_dependence(series):
        return SampleVariance(len(series))
    return AtLeastIndependent(for_overlap(len(series), horizon))


def for_overlap(times: int, horizon: int) -> Daniell | Cosine:
    """Daniell's has more power, and the cosine one holds its level on fewer times.

    Both take the spectrum to be flat over their terms. That of overlapping errors falls to 0 at
    the period `horizon`, which limits their number.
    """
    most_degrees = max(4 * times // (5 * horizon), 1)
    daniell = Daniell(times)
    if times >= _LEAST_TIMES_FOR_DANIELL and daniell.degrees <= most_degrees:
        return daniell
    return Cosine(min(Cosine.of_length(times).terms, most_degrees))


def effective_times(sizes: Index) -> int:
    """As many times with equal numbers of cases would say as much (Kish, 1965)."""
    return max(round(float(sizes.sum()) ** 2 / float(sizes @ sizes)), 1)


def _shows_dependence(series: Array) -> bool:
    deviations = series - series.mean()
    lagged, squares = deviations[1:] @ deviations[:-1], deviations @ deviations
    return bool(lagged > EVIDENCE * squares / math.sqrt(len(series)))


def _cube_root(number: int) -> int:
    """Rounded down. In floating point, 64 ** (1 / 3) is just below 4."""
    nearest = round(math.cbrt(number))
    return nearest if nearest**3 <= number else nearest - 1
