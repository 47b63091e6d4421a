"""What the tests of equal skill share: their input, their result and the rule for rounding."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from simstudy.inference.checks import require_finite, same_cases
from simstudy.numerics.arrays import Array, Mask

Alternative = Literal["two-sided", "less", "greater"]

NOISE = 1e-11
"""Score differences below this share of the scores themselves are rounding noise."""


@dataclass(frozen=True)
class SkillTest:
    """The result of a test of equal skill: scalars for one sample, arrays for many.

    Attributes
    ----------
    statistic
        The standardised statistic. A negative one favours the first forecaster.
    pvalue
        The p-value against the chosen alternative.
    variance
        The variance that standardises the statistic.
    negative_variance
        Whether its estimate was not positive. There the statistic and the p-value are NaN by
        default.
    standard_error
        That of the mean difference, with any correction, so that their ratio is the statistic.
        None for a test that is not of the mean.
    """

    statistic: Array
    pvalue: Array
    variance: Array
    negative_variance: Mask
    standard_error: Array | None = None


@dataclass(frozen=True)
class PairedScores:
    """Finite scores with a row for each sample, in a `unit` in which they can be squared."""

    first: Array
    second: Array
    unit: Array
    squares: Array  # Σ first² + Σ second²
    shape: tuple[int, ...]  # the caller's leading axes

    def result(self, statistic: Array, pvalue: Array, variance: Array, negative: Mask) -> SkillTest:
        return SkillTest(
            statistic.reshape(self.shape)[()],
            pvalue.reshape(self.shape)[()],
            variance.reshape(self.shape)[()],
            negative.reshape(self.shape)[()],
        )


def paired_scores(first: ArrayLike, second: ArrayLike) -> PairedScores:
    a, b = same_cases(first=first, second=second, at_least=2)
    shape = a.shape
    a, b = a.reshape(-1, shape[-1]), b.reshape(-1, shape[-1])
    squares = row_products(a, a) + row_products(b, b)
    unit = np.ones(len(a))
    # The sums reveal NaN, overflow and underflow, so ordinary rows need no further pass.
    odd = np.flatnonzero(~((squares > 1e-200) & (squares < 1e200)))
    if odd.size:
        largest = np.maximum(np.abs(a[odd]).max(axis=1), np.abs(b[odd]).max(axis=1))
        if not np.isfinite(largest).all():
            require_finite(a.reshape(shape), "first")
            require_finite(b.reshape(shape), "second")
        if largest.any():
            unit[odd] = np.ldexp(0.5, np.frexp(largest)[1])  # a power of two divides exactly
            a, b = a / unit[:, None], b / unit[:, None]
            squares = row_products(a, a) + row_products(b, b)
    return PairedScores(a, b, unit, squares, shape[:-1])


def row_products(a: Array, b: Array) -> Array:
    """Σ a·b along the last axis."""
    with np.errstate(all="ignore"):
        products: Array = np.vecdot(a, b)
    return products


def is_rounding_noise(difference_squares: Array, score_squares: Array) -> Mask:
    """Whether rms(first − second) ≤ NOISE · rms(both scores), from Σd² and Σfirst² + Σsecond²."""
    return difference_squares <= NOISE**2 / 2 * score_squares


def tail_probability(statistic: Array, alternative: Alternative, df: int | None = None) -> Array:
    """The p-value of a standard normal statistic, or of one that has Student's t with `df`."""
    if alternative == "two-sided":
        return 2 * tail_probability(-np.abs(statistic), "less", df)
    lower = statistic if alternative == "less" else -statistic
    return special.ndtr(lower) if df is None else special.stdtr(df, lower)
