"""Forecasts that keep chosen features of a normal truth, and change the rest."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.polynomial import legendre

from simstudy.distributions import Distribution, Mixture, Normal, Truncated
from simstudy.numerics.arrays import Array
from simstudy.weights import Indicator

Interval = tuple[float, float]
_Piece = tuple[Distribution, float, float, float]
"""A shape, the ends between which it holds, and the probability there."""

WHOLE_LINE = ((-np.inf, np.inf),)
_MOMENTS_KEPT = 3


def inside(region: Indicator) -> list[Interval]:
    return [(float(low), float(high)) for low, high in region.intervals if high > low]


def gaps(intervals: Sequence[Interval]) -> list[Interval]:
    ends = [-np.inf, *itertools.chain(*intervals), np.inf]
    return [(low, high) for low, high in zip(ends[::2], ends[1::2], strict=True) if high > low]


def same_on(truth: Distribution, region: Sequence[Interval]) -> Iterator[Distribution]:
    """Forecasts with the truth's density on the region, and another off it."""
    kept, free = _pieces(truth, region), _pieces(truth, gaps(region))
    centre = float(truth.mean())
    if free:
        for shape in (Normal(centre + 1, 2), Normal(centre - 0.5, 0.7)):
            yield _joined([*kept, *((shape, *piece[1:]) for piece in free)])
    if len(free) > 1:
        yield _joined([*kept, *_tilted(free)])


def proportional_on(truth: Distribution, region: Sequence[Interval]) -> Iterator[Distribution]:
    """A forecast whose density on the region is a multiple of the truth's, if one can be."""
    kept, free = _pieces(truth, region), _pieces(truth, gaps(region))
    mass = sum(piece[3] for piece in kept)
    if free:
        wanted = mass / 2 if mass > 0.3 else 2 * mass
        yield _joined([*_scaled(kept, wanted / mass), *_scaled(free, (1 - wanted) / (1 - mass))])


def reshaped_on(
    truth: Distribution, region: Sequence[Interval], windows: Sequence[Interval]
) -> Iterator[Distribution]:
    """Forecasts that are no multiple of the truth on the region, and hard to tell from it.

    Each differs within one window, given as shares of a stretch of the region, and has the
    truth's first three moments. So a score of a few moments, quantiles and probabilities cannot
    see the change, unless one of them lies in the window.
    """
    for (low, high), shares in zip(itertools.cycle(region), windows):
        start, end = truth.cdf([low, high])
        ends = truth.quantile(start + (end - start) * np.array(shares))
        edges = np.linspace(float(ends[0]), float(ends[1]), _MOMENTS_KEPT + 3).round(5)
        if not (np.diff(edges) > 0).all():
            continue
        cells = _pieces(truth, list(itertools.pairwise(edges)))
        changed = [
            (*cell[:3], cell[3] * (1 + change))
            for cell, change in zip(cells, _unseen_change(truth, edges), strict=True)
        ]
        yield _joined([*changed, *_pieces(truth, gaps([(edges[0], edges[-1])]))])
    if len(region) > 1:
        yield _joined([*_tilted(_pieces(truth, region)), *_pieces(truth, gaps(region))])


def _unseen_change(truth: Distribution, edges: Array) -> Array:
    """Relative changes of the cells' probabilities that leave the moments as they are."""
    nodes, weights = legendre.leggauss(24)
    half = np.diff(edges)[:, None] / 2
    y = edges[:-1, None] + half * (nodes + 1)
    z = (y - edges.mean()) / np.ptp(edges)
    moments = [(z**k * truth.pdf(y) * half) @ weights for k in range(_MOMENTS_KEPT + 1)]
    direction: Array = np.linalg.svd(moments)[2][-1]
    return 0.8 * direction / direction[np.abs(direction).argmax()]  # type: ignore[no-any-return]


def _pieces(truth: Distribution, intervals: Sequence[Interval]) -> list[_Piece]:
    return [
        (
            truth,
            low,
            high,
            float(np.exp(truth.log_interval_hook(np.asarray(low), np.asarray(high)))),
        )
        for low, high in intervals
    ]


def _scaled(pieces: Sequence[_Piece], factor: float) -> list[_Piece]:
    return [(*piece[:3], piece[3] * factor) for piece in pieces]


def _tilted(pieces: Sequence[_Piece]) -> list[_Piece]:
    """Two pieces, with half of the first one's probability moved to the second."""
    first, second = pieces
    return [(*first[:3], first[3] / 2), (*second[:3], second[3] + first[3] / 2)]


def _joined(pieces: Sequence[_Piece]) -> Distribution:
    ordered = sorted(pieces, key=lambda piece: piece[1])
    return Mixture([Truncated(*piece[:3]) for piece in ordered], [piece[3] for piece in ordered])
