"""`signed_rank._ranks` as compiled loops, with the same result. Importing this starts Numba."""

from typing import Any

import numpy as np

from simstudy.numerics.compiling import compiled

COMPILE_SECONDS = 0.5


@compiled()
def fill_keys(keys: Any, first: Any, second: Any, noise: float) -> None:
    """The bits of each difference's size, and then its sign."""
    for j in range(np.uint64(len(keys))):
        d = first[j] - second[j]
        key = np.float64(abs(d)).view(np.uint64) << np.uint64(1) | np.uint64(d > 0)
        keys[j] = key if abs(d) > abs(first[j]) * noise else np.uint64(0)


@compiled()
def add_ranks(out: Any, keys: Any, tolerance: Any, share: float, last: int) -> None:
    """From rows of sorted keys."""
    n, one = keys.shape[1], np.uint64(1)
    for row in range(len(keys)):
        zeros = 0
        while zeros < n and not keys[row, zeros]:
            zeros += 1
        ranks = ties = before = 0.0
        group = positives = pattern = 0
        for j in range(zeros, n):
            key = keys[row, np.uint64(j)]
            size = np.uint64(key >> one).view(np.float64)
            is_positive = 1 if key & one else 0
            if j and size - before <= tolerance[row] and size - before < size * share:
                # One more in a group moves its mid-rank by a half.
                ranks += positives / 2 - is_positive * group / 2
                ties += 3.0 * group * (group + 1)
                if j >= n - last:
                    pattern |= 1 << (j - n + last)
                group, positives = group + 1, positives + is_positive
            else:
                group, positives = 1, is_positive
            ranks += is_positive * (j - zeros + 1)
            before = size
        out[0, row], out[1, row], out[2, row], out[3, row] = n - zeros, ranks, ties, pattern
