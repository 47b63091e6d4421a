"""The compiled loops of a sweep. Importing this starts Numba.

They go one replication at a time, whose cases then stay in the processor's first cache. `by_case`
has the same arithmetic in NumPy, for jobs that are over before Numba has started.
"""

from typing import Any

import numpy as np

from simstudy.compiling import compiled

# These are `by_case.Laid` as a tuple, which Numba types by its content.
Laid = Any


@compiled(inline="always")
def add_terms(out: Any, laid: Laid, terms: Any, row: int, r: float, cases: Any, work: Any) -> None:
    """Add factor × table(z) for a range of terms, to a range of one replication's cases."""
    arrays, _, factors, _, tables, (centre, offset, shift, first, per_side) = laid
    start, stop = np.uint64(cases[0]), np.uint64(cases[1])
    cell, within = work
    if terms[0] < terms[1]:
        # On its own, this loop runs on vectors.
        for j in range(start, stop):
            u = (r - arrays[0, row, j]) * arrays[1, row, j] - centre
            size = abs(u) + offset
            leading = np.float64(size).view(np.int64) >> shift
            within[j] = size - np.int64(leading << shift).view(np.float64)
            cell[j] = min(leading - first, per_side) + (per_side + 1) * (u < 0)
    for term in range(terms[0], terms[1]):
        table, factor = tables[term], arrays[factors[term], row]
        for j in range(start, stop):
            c, t = cell[j], within[j]
            high = ((table[c, 0] * t + table[c, 1]) * t + table[c, 2]) * t + table[c, 3]
            out[j] += factor[j] * ((high * t + table[c, 4]) * t + table[c, 5])


@compiled(inline="always")
def _score(out: Any, laid: Laid, row: int, r: float, size: int, smooth: Any, work: Any) -> None:
    """One replication's scores in sorted order. The first `size` cases are in the region."""
    base, inside, every, n = laid[1], laid[3], len(laid[2]), len(out)
    for j in range(size):
        out[j] = base[row, j]
    out[size:] = 0.0
    add_terms(out, laid, (0, inside), row, r, (0, size), work)
    if not len(smooth):
        add_terms(out, laid, (inside, every), row, r, (size, n), work)
        return
    smooth[2] = 0.0
    add_terms(smooth[2], laid, (inside, every), row, r, (0, n), work)
    for j in range(n):
        out[j] = smooth[0, j] * out[j] + smooth[1, j] * smooth[2, j]


@compiled(inline="always")
def _weigh(smooth: Any, weight: Laid, row: int, r: float, work: Any) -> None:
    """A smooth weight, and 1 less it."""
    for side in range(len(smooth) - 1):
        smooth[side] = 0.0
        add_terms(smooth[side], weight, (side, side + 1), row, r, (0, smooth.shape[1]), work)


@compiled()
def scores(
    out: Any, laid: Laid, weight: Laid, is_smooth: bool, r: Any, sizes: Any, order: Any
) -> None:
    """Fill `out[threshold, replication, case]`."""
    n = order.shape[1]
    own, smooth = np.empty(n), np.empty((3 * is_smooth, n))
    work = np.empty(n, np.uint32), np.empty(n)
    for row in range(len(order)):
        for k in range(len(r)):
            _weigh(smooth, weight, row, r[k], work)
            _score(own, laid, row, r[k], sizes[row, k], smooth, work)
            for j in range(n):
                out[k, row, order[row, j]] = own[j]


@compiled(fastmath={"reassoc", "contract"})
def sums(
    out: Any, pair: Any, weight: Laid, is_smooth: bool, r: Any, sizes: Any, order: Any, test: Any
) -> None:
    """Fill `out[sum, threshold, replication]` with the sums of `decisions.Sums`."""
    (lag_weights, centred), n = test, order.shape[1]
    a, b, d, smooth = np.empty(n), np.empty(n), np.empty(n), np.empty((3 * is_smooth, n))
    work = np.empty(n, np.uint32), np.empty(n)
    for row in range(len(order)):
        for k in range(len(r)):
            _weigh(smooth, weight, row, r[k], work)
            _score(a, pair[0], row, r[k], sizes[row, k], smooth, work)
            _score(b, pair[1], row, r[k], sizes[row, k], smooth, work)
            total = squares = size = lagged = 0.0
            for j in range(n):
                total += a[j] - b[j]
                squares += (a[j] - b[j]) * (a[j] - b[j])
                size += a[j] * a[j] + b[j] * b[j]
            if len(lag_weights):
                mean = total / n * centred
                for j in range(n):
                    d[order[row, j]] = a[j] - b[j] - mean
                for lag in range(1, len(lag_weights) + 1):
                    later, product = d[lag:], 0.0
                    for j in range(n - lag):
                        product += later[j] * d[j]
                    lagged += 2 * lag_weights[lag - 1] * product
            out[0, k, row], out[1, k, row] = total, squares
            out[2, k, row], out[3, k, row] = size, lagged
