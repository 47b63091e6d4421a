"""The compiled loops of a sweep. Importing this starts Numba.

They go one replication at a time, whose cases then stay in the processor's first cache. `by_case`
has the same arithmetic in NumPy, for jobs that would not repay Numba's start.
"""

from typing import Any

from simstudy.fast.lanes import WIDTH, leave_loops_alone, load, locate, read, same, store, total
from simstudy.fast.sorted_cases import INVERSE, LOC
from simstudy.numerics.compiling import compiled, inner

COMPILE_SECONDS = 1.0
# The planes of `work`. Each tabulated score has two: for inside the region, and for outside it.
_FIRST, _SECOND, _WEIGHT = 0, 2, 4


def _score(out: Any, offset: int, tabulated: Any, region: Any, row: int) -> None:
    """Put one replication's scores in `out[plane, threshold, offset + sorted case]`.

    `tabulated` has what `TabulatedScore.plain` returns, for two forecasters and a smooth weight.
    Only those whose numbers are `wanted` are read. At each threshold, `sizes` of the cases are in
    the region, and `counts` of them are scored. The last three parts of `region` are scratch.
    """
    leave_loops_alone()
    wanted, is_smooth, thresholds, sizes, counts, work, within, cells = region
    # The two sides of an indicator are different cases, so they go straight into one plane.
    sides = work if is_smooth else out
    at = 0 if is_smooth else offset
    for number in wanted:
        arrays, base, factors, ends, tables, grid = tabulated[number]
        for side in range(2):
            plane = 2 * number + side * is_smooth
            first = ends[side]
            last = ends[side + 1]
            for k in range(len(thresholds)):
                r = same(thresholds[k])
                start = sizes[row, k] if side and not is_smooth else 0
                cases = range(start, counts[row, k] if side else sizes[row, k], WIDTH)
                # To locate and to read in one loop would take half as long again.
                for j in cases:
                    if first < last:
                        z = (r - load(arrays, LOC, row, j)) * load(arrays, INVERSE, row, j)
                        store(locate(z, grid, cells, j), within, j)
                    else:
                        score = same(0.0) if side else load(arrays, base, row, j)
                        store(score, sides, plane, k, at + j)
                for term in range(first, last):
                    factor = factors[term]
                    for j in cases:
                        if term > first:
                            score = load(sides, plane, k, at + j)
                        else:
                            score = same(0.0) if side else load(arrays, base, row, j)
                        value = read(tables, term, load(within, j), cells, j)
                        store(score + load(arrays, factor, row, j) * value, sides, plane, k, at + j)
        plane = 2 * number
        if is_smooth and plane != _WEIGHT:
            for k in range(len(thresholds)):
                for j in range(0, counts[row, k], WIDTH):
                    inside = load(work, _WEIGHT, k, j) * load(work, plane, k, j)
                    outside = load(work, _WEIGHT + 1, k, j) * load(work, plane + 1, k, j)
                    store(inside + outside, out, plane, k, offset + j)


# Scores must round as they do in NumPy. Sums have a bound on their error, and may fuse operations.
_score_as_numpy = inner()(_score)
_score_fused = inner(fastmath={"contract"})(_score)


@compiled()
def scores(out: Any, tabulated: Any, region: Any, rows: int, n: int) -> None:
    """Fill `out[0, threshold, case]` with one forecaster's scores. It has room to spare."""
    for row in range(rows):
        _score_as_numpy(out, row * n, tabulated, region, row)


@compiled(fastmath={"contract"})
def sums(
    out: Any, tabulated: Any, region: Any, order: Any, lag_weights: Any, centred: bool
) -> None:
    """Fill `out[sum, threshold, replication]`, which is 0, with the sums of `decisions.Sums`."""
    leave_loops_alone()
    counts, work, ordered = region[4:7]
    zero = same(0.0)
    for row in range(len(counts)):
        _score_fused(work, 0, tabulated, region, row)
        for k in range(out.shape[1]):  # The last four lanes may reach beyond the cases.
            store(zero, work, _FIRST, k, counts[row, k])
            store(zero, work, _SECOND, k, counts[row, k])
        for k in range(out.shape[1]):
            n = counts[row, k]
            plain = squares = size = zero
            for j in range(0, n, WIDTH):
                a = load(work, _FIRST, k, j)
                b = load(work, _SECOND, k, j)
                d = a - b
                plain = plain + d
                squares = squares + d * d
                size = size + (a * a + b * b)
            out[0, k, row] = total(plain)
            out[1, k, row] = total(squares)
            out[2, k, row] = total(size)
            if lag_weights is not None:  # With None, this part is not compiled.
                lagged = zero
                mean = total(plain) / n * centred
                for j in range(n):
                    ordered[order[row, j]] = work[_FIRST, k, j] - work[_SECOND, k, j] - mean
                store(zero, ordered, n)
                for lag in range(len(lag_weights)):
                    weight = same(2 * lag_weights[lag])
                    for j in range(0, n - lag - 1, WIDTH):
                        lagged = lagged + weight * load(ordered, j + lag + 1) * load(ordered, j)
                out[3, k, row] = total(lagged)
