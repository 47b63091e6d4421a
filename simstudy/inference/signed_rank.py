"""Wilcoxon's signed-rank test, by one sort of each sample."""

from functools import cache, lru_cache
from importlib import import_module
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simstudy.inference.paired import (
    NOISE,
    Alternative,
    SkillTest,
    paired_scores,
    row_products,
    tail_probability,
)
from simstudy.numerics.arrays import Array, Index, Mask
from simstudy.numerics.checks import require_choice
from simstudy.numerics.compiling import kernels_for

Method = Literal["auto", "normal"]

# The most non-zero differences for which the exact distribution is used; SciPy's limits.
EXACT_WITHOUT_TIES = 50
EXACT_WITH_TIES = 13
# Temporaries of this many values stay in the processor's cache.
_CHUNK = 2**15
_TIED_SHARE = 1e-6
_KERNELS, SECONDS_A_RANK = "simstudy.inference.rank_kernels", 2.5e-8


def wilcoxon(
    first: ArrayLike,
    second: ArrayLike,
    *,
    alternative: Alternative = "two-sided",
    method: Method = "auto",
) -> SkillTest:
    """Test whether score differences are symmetric about zero (Wilcoxon, 1945).

    Differences that are zero up to rounding are dropped. The other m are ranked by size, with
    mid-ranks for ties, also for ties up to rounding. With W the sum of the ranks of the positive
    ones, the statistic is (W − m(m + 1)/4)/σ, where σ² = m(m + 1)(2m + 1)/24 − Σ(t³ − t)/48 over
    groups of t ties. A negative statistic favours `first`. With m = 0 it is 0, and p = 1. The cases
    must be independent.

    Parameters
    ----------
    first, second
        Finite scores of the same n ≥ 2 cases, on the last axis. Other axes run over samples.
    alternative
        "two-sided", "less" (`first` has the lower scores) or "greater".
    method
        "auto" gives the p-value of `scipy.stats.wilcoxon` on the non-zero differences: exact for
        m ≤ 50 without ties and for m ≤ 13 with them, and otherwise normal, with no continuity
        correction. "normal" uses the normal throughout.

    Returns
    -------
    SkillTest
        The statistic, the p-value and σ² for each sample.

    References
    ----------
    - Wilcoxon (1945). Individual comparisons by ranking methods. *Biometrics Bulletin* 1.

    Examples
    --------
    >>> test = wilcoxon([1, 2, 3, 4, 5, 6], [2, 4, 6, 8, 10, 6])
    >>> print(f"{test.statistic:.4f} {test.pvalue:.4f}")
    -2.0226 0.0625
    """
    require_choice(alternative, "alternative", get_args(Alternative))
    require_choice(method, "method", get_args(Method))
    scores = paired_scores(first, second)
    rows, n = scores.first.shape
    found, step = np.empty((4, rows)), max(1, _CHUNK // n)
    for start in range(0, rows, step):
        part = slice(start, start + step)
        found[:, part] = _ranks(scores.first[part], scores.second[part], scores.squares[part])
    return scores.result(*of_ranks(found, alternative, method), np.zeros(rows, dtype=np.bool_))


def of_ranks(
    ranks: Array, alternative: Alternative = "two-sided", method: Method = "auto"
) -> tuple[Array, Array, Array]:
    """The statistic, the p-value and the variance, from the result of `_ranks`."""
    m, rank_sum, ties, pattern = ranks
    variance = m * (m + 1) * (2 * m + 1) / 24 - ties / 48
    statistic = (rank_sum - m * (m + 1) / 4) / np.sqrt(np.where(m > 0, variance, 1))
    pvalue = tail_probability(statistic, alternative)
    if method == "auto":
        few = np.flatnonzero(m <= np.where(ties > 0, EXACT_WITH_TIES, EXACT_WITHOUT_TIES))
        if few.size:
            count, tied = m[few].astype(np.intp), pattern[few].astype(np.intp)
            pvalue[few] = _exact_pvalue(rank_sum[few], count, tied, alternative)
    pvalue[m == 0] = 1
    return statistic, pvalue, variance


def ranks_of_keys(keys: NDArray[np.uint64], squares: Array) -> Array:
    """`_ranks`, from `rank_kernels.fill_keys` and Σ first² + Σ second²."""
    found, tolerance = np.empty((4, len(keys))), NOISE * np.sqrt(squares / (2 * keys.shape[1]))
    keys.sort(axis=1)
    import_module(_KERNELS).add_ranks(found, keys, tolerance, _TIED_SHARE, EXACT_WITH_TIES)
    return found


def prepare_for(differences: float) -> None:
    """Start the compiled loops, if so many differences are to be ranked."""
    kernels_for(_KERNELS, in_run=differences * SECONDS_A_RANK)


def _ranks(first: Array, second: Array, squares: Array) -> Array:
    """Each row's m, W and Σ(t³ − t), and as bits, which of its largest differences tie."""
    if kernels := kernels_for(_KERNELS, now=first.size * SECONDS_A_RANK):
        keys, flat = np.empty(first.shape, np.uint64), (first.flatten(), second.flatten())
        kernels.fill_keys(keys.ravel(), *flat, NOISE)
        return ranks_of_keys(keys, squares)
    tolerance = NOISE * np.sqrt(squares / (2 * first.shape[1]))
    count, positive, tied = _sort_by_size(first, second, tolerance)
    last = tied[:, -EXACT_WITH_TIES:]
    pattern = last @ (1 << np.arange(EXACT_WITH_TIES))[-last.shape[1] :]
    rank_sum = _rank_sum(positive, tied, tied.shape[1] - count)
    return np.array([count, rank_sum, _tie_term(tied), pattern])


def _sort_by_size(first: Array, second: Array, tolerance: Array) -> tuple[Index, Mask, Mask]:
    """Each row's count of non-zero differences and, in order of size with the zeros leading,
    which differences are positive and which tie with the one before."""
    d = np.subtract(first, second, order="C")
    size, noise = np.abs(d), np.abs(first)
    noise *= NOISE
    real = size > noise
    if not real.all():
        size *= real
    # Non-negative floats sort as their bits do. With the sign as the last bit, a plain sort
    # carries it along, several times faster than argsort.
    keys = size.view(np.uint64)
    keys <<= 1
    keys |= d > 0
    keys.sort(axis=1)
    positive = (keys.astype(np.uint8) & 1).view(np.bool_)
    keys >>= 1
    nonzero = size > 0
    count = np.where(nonzero[:, -1], size.shape[1] - nonzero.argmax(axis=1), 0)

    gap = d
    np.subtract(size.ravel()[1:], size.ravel()[:-1], out=gap.ravel()[1:])
    gap[:, 0] = np.inf
    # Small differences of small scores are distinct even if the sample also has large scores.
    tied = gap <= tolerance[:, None]
    if tied.any():
        size *= _TIED_SHARE
        tied &= gap < size
    return count, positive & nonzero, tied


def _rank_sum(positive: Mask, tied: Mask, zeros: Index) -> Array:
    places = np.arange(1.0, positive.shape[1] + 1)
    total, positives = (positive @ np.stack([places, np.ones_like(places)], axis=1)).T
    # Mid-ranks change the sum only where differences of both signs tie.
    mixed = tied[:, 1:] & (positive[:, 1:] != positive[:, :-1])
    if mixed.any():
        rows = mixed.any(axis=1)
        total[rows] = row_products(_mid_ranks(tied[rows]), positive[rows].astype(np.float64))
    rank_sum: Array = total - zeros * positives
    return rank_sum


def _mid_ranks(tied: Mask) -> Array:
    starts = np.flatnonzero(~tied)
    lengths = np.diff(starts, append=tied.size)
    return np.repeat(starts % tied.shape[1] + (lengths + 1) / 2, lengths).reshape(tied.shape)


def _tie_term(tied: Mask) -> Array:
    """Σ(t³ − t) over each row's groups of t ties."""
    padded = np.append(tied, False)
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    t = edges[1::2] - edges[::2] + 1.0
    rows = edges[::2] // tied.shape[1]
    return np.bincount(rows, t * (t * t - 1), minlength=len(tied)).astype(np.float64)


def _exact_pvalue(rank_sum: Array, count: Index, pattern: Index, alternative: Alternative) -> Array:
    # In half ranks, so that mid-ranks are whole. The distribution is symmetric.
    below = np.rint(2 * rank_sum).astype(np.intp)
    above = count * (count + 1) - below
    tail = {"less": below, "greater": above, "two-sided": np.minimum(below, above)}[alternative]
    pvalue: Array = _untied_cdfs()[count, tail]

    tied = np.flatnonzero(pattern)
    kinds, kind_of = np.unique(pattern[tied] << 4 | count[tied], return_inverse=True)
    for number, kind in enumerate(kinds.tolist()):
        rows = tied[kind_of == number]
        pvalue[rows] = _tied_cdf(kind >> 4, kind % 16)[tail[rows]]
    return np.minimum(1, 2 * pvalue) if alternative == "two-sided" else pvalue


@lru_cache(maxsize=4096)
def _tied_cdf(pattern: int, m: int) -> Array:
    tied = (pattern >> np.arange(EXACT_WITH_TIES - m, EXACT_WITH_TIES) & 1).astype(bool)
    return _sum_cdf(tuple((2 * _mid_ranks(tied[np.newaxis])[0]).astype(int).tolist()))


def _sum_cdf(terms: tuple[int, ...]) -> Array:
    """The distribution function of a sum that takes each term with probability 1/2."""
    ways = np.zeros(sum(terms) + 1)
    ways[0] = 1
    for term in terms:
        ways[term:] = ways[term:] + ways[:-term]
    return np.cumsum(ways) * 0.5 ** len(terms)


@cache
def _untied_cdfs() -> Array:
    """Row m is the distribution function of 2W for m differences without ties."""
    most = EXACT_WITHOUT_TIES
    table = np.ones((most + 1, most * (most + 1) + 1))
    for m in range(most + 1):
        table[m, : m * (m + 1) + 1] = _sum_cdf(tuple(range(2, 2 * m + 1, 2)))
    return table
