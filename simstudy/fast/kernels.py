"""The compiled loops of a sweep. Importing this starts Numba.

They go one replication at a time, whose cases then stay in the processor's first cache. `by_case`
has the same arithmetic in NumPy, for jobs that are over before Numba has started.
"""

from typing import Any

import numpy as np

from simstudy.fast.lanes import WIDTH, load, locate, quintic, same, store, total
from simstudy.numerics.compiling import compiled

PlainScore = Any
"""The tuple that `sorted_cases.TabulatedScore.plain` returns."""
Lanes = Any


# Inlined, each caller has its own rounding rules. Counting references would double the time.
_inlined = compiled(inline="always")


@_inlined
def _add_terms(out: Any, begun: Any, tabulated: PlainScore, terms: Any, span: Any, at: Any) -> None:
    """Store `begun`, plus factor × table(z) for a range of terms, for a span of cases."""
    arrays, _, factors, _, _, tables, centre, cells = tabulated
    row, r, rows, within = at
    start, stop = span
    if terms[0] == terms[1]:
        for j in range(start, stop, WIDTH):
            store(out, j, load(begun, j))
        return
    loc = arrays[0, row]
    inverse = arrays[1, row]
    for j in range(start, stop, WIDTH):
        u = (same(r) - load(loc, j)) * load(inverse, j) - same(centre)
        locate(rows, within, j, u, *cells)
    for term in range(terms[0], terms[1]):
        table = tables[term]
        factor = arrays[factors[term], row]
        for j in range(start, stop, WIDTH):
            store(out, j, load(begun, j) + load(factor, j) * quintic(table, rows, within, j))
        begun = out


@_inlined
def _score(
    out: Any, tabulated: PlainScore, at: Any, size: int, n: int, room: Any, is_smooth: bool
) -> None:
    """One replication's scores in sorted order. The first `size` cases are in the region."""
    arrays, base, _, inside, every = tabulated[:5]
    row = at[0]
    zeros = room[0]
    _add_terms(out, arrays[base, row], tabulated, (0, inside), (0, size), at)
    if not is_smooth:
        _add_terms(out, zeros, tabulated, (inside, every), (size, n), at)
        return
    w = room[1]
    rest = room[2]
    outside = room[3]
    if inside < every:
        _add_terms(outside, zeros, tabulated, (inside, every), (0, n), at)
    for j in range(0, n, WIDTH):
        score = load(w, j) * load(out, j)
        store(out, j, score + load(rest, j) * load(outside, j) if inside < every else score)


@_inlined
def _scores(outs: Any, forecasters: Any, region: Any, row: int, k: int, n: int) -> None:
    weight, is_smooth, thresholds, sizes, _, room, rows = region
    at = row, thresholds[k], rows, room[4]
    # A smooth weight needs w, and also 1 − w if the score has terms outside the region.
    sides = 0
    if is_smooth:
        sides = 2 if forecasters[0][3] < forecasters[0][4] else 1
    for side in range(sides):
        _add_terms(room[1 + side], room[0], weight, (side, side + 1), (0, n), at)
    for number in range(len(forecasters)):
        _score(outs[number], forecasters[number], at, sizes[row, k], n, room, is_smooth)


@compiled(_nrt=False)
def scores(out: Any, tabulated: PlainScore, region: Any) -> None:
    """Fill `out[threshold, case]`, whose rows have room to spare."""
    n = region[4]
    for row in range(len(region[3])):
        for k in range(len(out)):
            _scores((out[k, row * n :],), (tabulated,), region, row, k, n)


@compiled(_nrt=False, fastmath={"reassoc", "contract"})
def sums(out: Any, pair: Any, region: Any, order: Any, lag_weights: Any, centred: bool) -> None:
    """Fill `out[sum, threshold, replication]` with the sums of `decisions.Sums`."""
    zero = same(0.0)
    is_zero_outside = pair[0][3] == pair[0][4] and not len(lag_weights)
    first = region[5][5]
    second = region[5][6]
    d = region[5][7]
    for row in range(len(order)):
        for k in range(out.shape[1]):
            n = region[3][row, k] if is_zero_outside else region[4]
            _scores((first, second), pair, region, row, k, n)
            store(first, n, zero)
            store(second, n, zero)
            plain = squares = size = zero
            for j in range(0, n, WIDTH):
                a, b = load(first, j), load(second, j)
                plain = plain + (a - b)
                squares = squares + (a - b) * (a - b)
                size = size + (a * a + b * b)
            lagged = 0.0
            if len(lag_weights):
                mean = total(plain) / n if centred else 0.0
                for j in range(np.uint64(n)):
                    d[order[row, j]] = first[j] - second[j] - mean
                for lag in range(1, len(lag_weights) + 1):
                    product = 0.0
                    for j in range(np.uint64(n - lag)):
                        product += d[j + np.uint64(lag)] * d[j]
                    lagged += 2 * lag_weights[lag - 1] * product
            out[0, k, row] = total(plain)
            out[1, k, row] = total(squares)
            out[2, k, row] = total(size)
            out[3, k, row] = lagged
