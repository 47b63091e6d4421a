"""What the regressions share that fit every window of many series by running sums."""

import itertools
from collections.abc import Iterator

from simstudy.numerics.arrays import Array, Index

_CASES_AT_ONCE = 2**14
_LEAST_STRETCH = 512


def stretches(
    replications: int, ends: Index, sizes: Index, longest: int | None
) -> Iterator[tuple[slice, slice, slice]]:
    """Some replications, some of the windows with these ends and sizes, and the cases in those.

    The sums start anew in each, so that a series that wanders costs no digits.
    """
    step = max(2 * longest, _LEAST_STRETCH) if longest else ends.size
    rows = max(_CASES_AT_ONCE // min(step, ends.size), 1)
    for row, start in itertools.product(range(0, replications, rows), range(0, ends.size, step)):
        windows = slice(start, start + step)
        yield slice(row, row + rows), windows, slice(ends[start] - sizes[start], ends[windows][-1])


def reduced(matrix: Array, count: int) -> Array:
    """The Schur complement of the first rows, from the upper triangle and in its place."""
    for k in range(count):
        for i in range(k + 1, len(matrix)):
            matrix[i, i:] -= matrix[k, i] / matrix[k, k] * matrix[k, i:]
    return matrix[count:, count:]
