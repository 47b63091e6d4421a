"""The law of the two-sided Kolmogorov–Smirnov statistic, for many values at once.

Which method serves where follows Simard and L'Ecuyer (2011), Journal of Statistical Software 39.
"""

import math
from functools import cache, lru_cache

import numpy as np
from scipy import special

from simstudy.numerics import smooth_cells
from simstudy.numerics.arrays import Array, Index

_EXACT_UP_TO = 140
# Short of the tail, n·d < 2√n stays below this.
_BANDS = 24
_CHUNK = 2**16
# So many statistics of one n repay a table of the tail. The choice goes by the call, never by what
# is cached, so that results repeat.
_MANY = 200


def ks_log_pvalue(statistic: Array, n: int | Index) -> Array:
    """log P(D ≥ statistic) for a one-dimensional array of statistics, each of its own n."""
    n = np.broadcast_to(n, statistic.shape)
    exact = n <= _EXACT_UP_TO
    # Here the chance of straying that far on both sides is negligible, or nil.
    far = (n * statistic**2 >= np.where(exact, 4, 2.2)) | (statistic >= 0.5)
    result = np.empty_like(statistic)
    for cdf, chosen in [(_durbin, exact & ~far), (_pelz_good, ~exact & ~far)]:
        if (rows := np.flatnonzero(chosen)).size:
            result[rows] = np.log1p(-np.maximum(cdf(statistic[rows], n[rows]), 0))
    in_tail = np.flatnonzero(far)
    in_tail = in_tail[np.argsort(n[in_tail])]
    for rows in np.split(in_tail, np.flatnonzero(np.diff(n[in_tail])) + 1):
        if rows.size:
            result[rows] = np.log(2) + _log_tail(statistic[rows], int(n[rows[0]]))
    return np.minimum(result, 0)


def _log_tail(d: Array, n: int) -> Array:
    """log P(D⁺ ≥ d). Beyond d = 1/2 it is never tabulated, as it falls to −∞ at 1."""
    inner = d < 0.5
    if np.count_nonzero(inner) < _MANY:
        return _log_one_sided(d, n)
    first, width, coefficients = _tail_table(n)
    result = np.empty_like(d)
    result[inner] = smooth_cells.read(coefficients, (n * d[inner] - first) / width)
    result[~inner] = _log_one_sided(d[~inner], n)
    return result


@lru_cache(maxsize=256)
def _tail_table(n: int) -> tuple[int, int, Array]:
    """The first cell's start and the cells' width, both in units of 1/n, and their coefficients.

    The sum loses a term wherever n·d is whole. For a large n that is too smooth to matter.
    """
    first, width = int(np.sqrt(2 * n)), max(1, n // _EXACT_UP_TO)
    starts = np.arange(first, n // 2 + 1, width)
    d = (starts[:, None] + width * smooth_cells.POSITIONS) / n
    return first, width, smooth_cells.fit(_log_one_sided(d.ravel(), n).reshape(d.shape))


def _log_one_sided(d: Array, n: int) -> Array:
    """Birnbaum and Tingey (1951): P(D⁺ ≥ d) = d Σⱼ C(n, j)(1 − d − j/n)ⁿ⁻ʲ(d + j/n)ʲ⁻¹."""
    result = np.full_like(d, -np.inf)
    possible = np.flatnonzero(d < 1)
    step = max(1, _CHUNK // n)
    for start in range(0, possible.size, step):
        rows = possible[start : start + step]
        j = np.arange(min(n, int(n * (1 - d[rows].min())) + 1), dtype=np.float64)[:, None]
        reached = d[rows] + j / n
        with np.errstate(divide="ignore"):
            terms = (n - j) * np.log(np.maximum(1 - reached, 0)) + (j - 1) * np.log(reached)
        terms += _log_binomials(n)[: len(j), None]
        top = terms.max(axis=0)
        total = np.exp(np.maximum(terms - top, -700)).sum(axis=0)  # underflow is slow
        result[rows] = np.log(d[rows] * total) + top
    return result


@lru_cache(maxsize=4)
def _log_binomials(n: int) -> Array:
    log_factorials = special.gammaln(np.arange(1.0, n + 2))
    logs: Array = log_factorials[n] - log_factorials[:n] - log_factorials[:0:-1]
    return logs


def _durbin(d: Array, n: Index) -> Array:
    """P(D < d), which is a polynomial in n·d between any two multiples of 1/2."""
    return smooth_cells.read(_durbin_table(), 2 * n * d, (n - 1) * 2 * _BANDS)


@cache
def _durbin_table() -> Array:
    """For each n in turn, the cells of P(D < d) over n·d.

    That is n!/nⁿ times the middle entry of the nth power of Durbin's (1973) matrix. The matrix
    depends only on n·d, so one run of its powers serves every n.
    """
    shares = np.append(smooth_cells.POSITIONS, 1 + smooth_cells.POSITIONS) / 2
    middles = np.empty((_EXACT_UP_TO, _BANDS, len(shares)))
    for k in range(1, _BANDS + 1):
        matrices = _durbin_matrices(k, 1 - shares)
        columns = np.zeros((_EXACT_UP_TO // 2 + 1, len(shares), 2 * k - 1, 1))
        columns[0, :, k - 1] = 1
        for power in range(1, len(columns)):
            np.matmul(matrices, columns[power - 1], out=columns[power])
        # A power's middle row is its middle column reversed, so half of the powers are enough.
        column = columns[..., 0]
        middles[0::2, k - 1] = np.vecdot(column[1:], column[:-1, :, ::-1])
        middles[1::2, k - 1] = np.vecdot(column[1:], column[1:, :, ::-1])
    factors = [math.factorial(n) / n**n for n in range(1, _EXACT_UP_TO + 1)]
    cdf = middles * np.array(factors)[:, None, None]
    return smooth_cells.fit(cdf.reshape(-1, len(smooth_cells.POSITIONS)))


def _durbin_matrices(k: int, h: Array) -> Array:
    """One for each n·d = k − h, where 0 ≤ h < 1."""
    size = 2 * k - 1
    order = np.arange(1, size + 1)
    inner = special.rgamma(order[:, None] - order + 2.0)
    edge = h[:, None] ** order * inner[:, 0]
    matrices: Array = np.tile(inner, (h.size, 1, 1))
    matrices[:, :, 0] -= edge
    matrices[:, -1, :] -= edge[:, ::-1]
    matrices[:, -1, 0] += np.maximum(2 * h - 1, 0) ** size * inner[-1, 0]
    return matrices


def _pelz_good(d: Array, n: Index) -> Array:
    """P(D < d) by the expansion of Pelz and Good (1976) in powers of 1/√n, for n·d² < 2.2."""
    v = n * d**2
    z = np.sqrt(v)
    k = np.arange(1, 7)[:, None]
    a, b = (np.pi * (k - 0.5)) ** 2, (np.pi * k) ** 2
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
    cdf: Array = np.sqrt(2 * np.pi) * terms.sum(axis=0)
    return cdf
