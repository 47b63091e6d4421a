"""The loop of every adaptive integral and sum: split the panels that are too rough, and repeat.

A panel is a stretch of the range of integration. Panels are the columns of an array whose first
row numbers the case, that is the integral, to which each belongs. The other rows, the quadrature
rule and the test of accuracy are the caller's.
"""

from collections.abc import Callable, Iterator

import numpy as np

from simstudy.numerics.arrays import Array, Index


def refine(
    panels: Array,
    too_rough: Callable[[Array, int], Index],
    split: Callable[[Array, int], Array],
    *,
    most_rounds: int,
    most_panels: int,
) -> Iterator[Array]:
    """Yield the final panels, a group of cases at a time, as the cases are finished.

    `too_rough` gives the columns that have to be split, and `split` gives the measured parts of
    those panels. Both also take the number of the round. A case is finished when none of its
    panels is too rough. The last group is the array that `too_rough` saw last, and may be short
    of its accuracy if a limit was reached.
    """
    for round_ in range(most_rounds + 1):
        rough = too_rough(panels, round_)
        if not rough.size or panels.shape[1] > most_panels or round_ == most_rounds:
            break
        case = panels[0].astype(np.intp)
        is_open = np.bincount(case[rough], minlength=case.max() + 1)[case] > 0
        if not is_open.all():
            yield panels[:, ~is_open]
        is_open[rough] = False
        panels = np.concatenate([panels[:, is_open], split(panels[:, rough], round_)], axis=1)
    yield panels


def finite_edges(edges: Array) -> Array:
    """Sort each case's column of edges, and keep them within the limits in the first two rows.

    An edge that is not finite becomes a copy of the largest finite one, or 0 if there is none.
    """
    edges = np.clip(edges, edges[0], edges[1])
    is_finite = np.isfinite(edges)
    largest = np.where(is_finite, edges, -np.inf).max(axis=0)
    return np.sort(np.where(is_finite, edges, np.where(largest > -np.inf, largest, 0.0)), axis=0)
