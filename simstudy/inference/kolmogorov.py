"""The law of the two-sided Kolmogorov–Smirnov statistic, for many values at once.

Which method serves where follows Simard and L'Ecuyer (2011), Journal of Statistical Software 39.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from simstudy.numerics.arrays import Array

_EXACT_UP_TO = 140
_CHUNK = 2**16


def ks_log_pvalue(statistic: Array, n: int) -> Array:
    """log P(D ≥ statistic) for a one-dimensional array of statistics."""
    exact = n <= _EXACT_UP_TO
    # Here the chance of straying that far on both sides is negligible, or nil.
    far = (n * statistic**2 >= (4 if exact else 2.2)) | (statistic >= 0.5)
    result = np.empty_like(statistic)
    result[far] = np.log(2) + _log_one_sided(statistic[far], n)
    cdf = (_durbin if exact else _pelz_good)(statistic[~far], n)
    result[~far] = np.log1p(-np.maximum(cdf, 0))
    return np.minimum(result, 0)


def _log_one_sided(d: Array, n: int) -> Array:
    """Birnbaum and Tingey (1951): P(D⁺ ≥ d) = d Σⱼ C(n, j)(1 − d − j/n)ⁿ⁻ʲ(d + j/n)ʲ⁻¹."""
    result = np.full_like(d, -np.inf)
    possible = np.flatnonzero(d < 1)
    j = np.arange(n, dtype=np.float64)
    step = max(1, _CHUNK // n)
    for start in range(0, possible.size, step):
        rows = possible[start : start + step]
        reached = d[rows, None] + j / n
        with np.errstate(divide="ignore"):
            terms = (n - j) * np.log(np.maximum(1 - reached, 0)) + (j - 1) * np.log(reached)
        terms += _log_binomials(n)
        top = terms.max(axis=1)
        total = np.exp(np.maximum(terms - top[:, None], -700)).sum(axis=1)  # underflow is slow
        result[rows] = np.log(d[rows] * total) + top
    return result


@lru_cache(maxsize=4)
def _log_binomials(n: int) -> Array:
    log_factorials = special.gammaln(np.arange(1.0, n + 2))
    logs: Array = log_factorials[n] - log_factorials[:n] - log_factorials[:0:-1]
    return logs


def _durbin(d: Array, n: int) -> Array:
    """P(D < d) exactly, as an entry of the nth power of Durbin's (1973) matrix."""
    cdf = np.empty_like(d)
    bands = np.ceil(n * d).astype(int)
    for k in np.unique(bands):
        size = 2 * k - 1
        order = np.arange(1, size + 1)
        inner = special.rgamma(order[:, None] - order + 2.0)
        members = np.flatnonzero(bands == k)
        for rows in np.array_split(members, 1 + members.size * size**2 // _CHUNK):
            h = k - n * d[rows]
            edge = h[:, None] ** order * inner[:, 0]
            matrix = np.tile(inner, (rows.size, 1, 1))
            matrix[:, :, 0] -= edge
            matrix[:, -1, :] -= edge[:, ::-1]
            matrix[:, -1, 0] += np.maximum(2 * h - 1, 0) ** size * inner[-1, 0]
            cdf[rows] = np.linalg.matrix_power(matrix, n)[:, k - 1, k - 1]
    return cdf * np.prod(np.arange(1, n + 1) / n)


def _pelz_good(d: Array, n: int) -> Array:
    """P(D < d) by the expansion of Pelz and Good (1976) in powers of 1/√n, for n·d² < 2.2."""
    v = n * d[:, None] ** 2
    z = np.sqrt(v)
    a, b = (np.pi * (np.arange(6) + 0.5)) ** 2, (np.pi * np.arange(1, 7)) ** 2
    first = (a - v) / (6 * v**2)
    second = (6 * v**3 + 2 * v**2 + a * (2 * v**2 - 5 * v) + a**2 * (1 - 2 * v)) / (72 * z * v**3)
    third = (
        a**3 * (5 - 30 * v)
        + a**2 * (212 * v**2 - 60 * v)
        + a * (135 * v**2 - 96 * v**3)
        - (30 * v**3 + 90 * v**4)
    ) / (6480 * v**5)
    half = 1 / z + first / n**0.5 + second / n + third / n**1.5
    whole = -b / (36 * z * v * n) + b * (3 * v - b) / (216 * v**3 * n**1.5)
    terms = half * np.exp(-a / (2 * v)) + whole * np.exp(-b / (2 * v))
    cdf: Array = np.sqrt(2 * np.pi) * terms.sum(axis=1)
    return cdf
