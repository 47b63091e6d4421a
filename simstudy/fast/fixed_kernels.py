"""The compiled loops of a sweep of fixed forecasts. Importing this starts Numba.

A pair is a `fixed._Pair`, as a plain tuple.
"""

from typing import Any

import numpy as np

from simstudy.inference.rank_kernels import fill_keys
from simstudy.numerics.compiling import compiled, inner

COMPILE_SECONDS = 1.0


@inner(forceinline=True)
def _scores(out: Any, pair: Any, row: int, k: int) -> float:
    """Fill `out` with both forecasters' scores, and return the sum of their squares.

    The scores are those of `OneSided.inside` to the last digit. The sum is NaN where digits are
    lost, also by overflow or underflow.
    """
    outcomes, features, terms, edges, with_depth = pair
    t = outcomes[row]
    edge = edges[k]
    lost = 0
    for side in range(2):
        slope, shift = terms[side, k, 0], terms[side, k, 1]
        outside, least = terms[side, k, 2], terms[side, k, 3]
        scores = out[side]
        feature = features[side][row]
        for j in range(np.uint64(len(t))):
            inside = slope * feature[j] + shift + (t[j] - edge if with_depth else 0.0)
            scores[j] = inside if t[j] >= edge else outside
            lost += (t[j] >= edge) & (inside < least)
    size = _product(out[0], out[0]) + _product(out[1], out[1])
    if size == 0:
        for j in range(len(t)):
            lost += out[0, j] != out[1, j]
    return size if not lost and (size == 0 or 1e-200 < size < 1e200) else np.nan


@inner(fastmath={"reassoc", "contract"})
def _product(a: Any, b: Any) -> float:
    total = 0.0
    for j in range(np.uint64(len(a))):
        total += a[j] * b[j]
    return total


@compiled()
def sums(out: Any, both: Any, pair: Any, lag_weights: Any, centred: bool) -> None:
    """Fill `out[sum, threshold, replication]` with `decisions.Sums`. `both` has three rows of 1."""
    rows, n = pair[0].shape
    d = both[0]
    second = both[1]
    ones = both[2]
    for row in range(rows):
        for k in range(out.shape[1]):
            size = _scores(both, pair, row, k)
            for j in range(np.uint64(n)):
                d[j] -= second[j]
            total = _product(d, ones)
            squares = _product(d, d)
            lagged = 0.0
            mean = total / n if centred else 0.0
            for j in range(np.uint64(n)):
                d[j] -= mean
            for lag in range(1, len(lag_weights) + 1):
                lagged += 2 * lag_weights[lag - 1] * _product(d[lag:], d)
            out[0, k, row] = total
            out[1, k, row] = squares
            out[2, k, row] = size
            out[3, k, row] = lagged


@compiled()
def keys(out: Any, sizes: Any, both: Any, pair: Any, first_row: int, noise: float) -> None:
    """Fill `out[replication, threshold, case]` for Wilcoxon's test, and the scores' `sizes`."""
    for row in range(len(out)):
        for k in range(out.shape[1]):
            sizes[row, k] = _scores(both, pair, first_row + row, k)
            fill_keys(out[row, k], both[0], both[1], noise)
