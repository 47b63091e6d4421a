"""Diebold–Mariano decisions at lag 0 for nested regions, from running sums over the regions.

The test needs Σd and Σd² only: it rejects where (Σd)² > κ Σd². Within a region each score is
linear in one feature of the outcome, so both sums follow from the features' moments. A bound on
the error goes with each cell, and a decision that it could overturn is left open.
"""

import itertools
from functools import cached_property

import numpy as np

from simstudy.fast.decisions import Verdicts
from simstudy.fast.terms import Terms
from simstudy.inference.paired import NOISE, is_rounding_noise
from simstudy.numerics.arrays import Array, Index

# The sums of a cell. u is the first forecaster's feature, and w is that less the second's, which
# keeps small differences from cancelling.
OUTSIDE, INSIDE, U, W, UU, UW, WW = range(7)
# How far a score may be from its plain value, as a share of its terms. As this is above NOISE,
# a difference that is sure to be rejected is also sure not to count as zero.
_SCORE_ERROR = 2 * NOISE
_UNDERFLOW = 1e-290
_ETA = 1e-6


class Regions:
    """The regions t ≥ edge, for falling `edges`, of `shape[0]` samples of `shape[1]` cases.

    `t` falls too, and holds at least the cases of the widest region. `sample` says whose they are.
    """

    def __init__(self, t: Array, sample: Index, edges: Array, shape: tuple[int, int]) -> None:
        self.t = t
        self.edges = edges
        self.samples, self.n = shape
        sizes = t.size - np.searchsorted(t[::-1], edges)
        self._cell = np.repeat(np.arange(edges.size) * self.samples, np.diff(sizes, prepend=0))
        self._cell += sample[: self._cell.size]

    def moments(self, first: Array, second: Array) -> Array:
        """The sums of two forecasters' features, of shape (regions, sums, samples)."""
        with np.errstate(all="ignore"):
            u = first[: self._cell.size]
            w = u - second[: self._cell.size]
            sums = self._running(self._counts, self._counts, *map(self._bin, _products(u, w)))
        np.subtract(self.n, sums[:, OUTSIDE], out=sums[:, OUTSIDE])
        return sums

    @cached_property
    def depths(self) -> Array:
        """Σ (t − edge) over the cases inside."""
        sums = self._running(self._counts, self._bin(self.t[: self._cell.size]))
        depths: Array = sums[:, 1] - self.edges[:, None] * sums[:, 0]
        return depths

    @cached_property
    def _counts(self) -> Array:
        return self._bin(None)

    def _bin(self, values: Array | None) -> Array:
        sums = np.bincount(self._cell, values, self.edges.size * self.samples)
        return sums.astype(float, copy=False).reshape(self.edges.size, self.samples)

    def _running(self, *binned: Array) -> Array:
        sums = np.stack(binned, axis=1)
        if sums[0].size < 200:
            return np.cumsum(sums, axis=0, out=sums)
        for before, after in itertools.pairwise(sums):  # On long rows this beats cumsum.
            after += before
        return sums


def _products(u: Array, w: Array) -> tuple[Array, ...]:
    return u, w, u * u, u * w, w * w


def decide(
    regions: Regions, moments: Array, a: Terms, b: Terms, bound: float, *, with_depth: bool
) -> Verdicts:
    """Decide the test in each region and sample, given the terms a and b of two forecasters.

    `bound` is κ. If `with_depth`, both scores have t − edge as a further term inside.
    """
    with np.errstate(all="ignore"):
        deepest = np.maximum(regions.t[:1].max(initial=-np.inf) - regions.edges, 0)
        depth = deepest if with_depth else np.zeros_like(deepest)
        total, squares, rounding, terms = _factors(a, b, depth, regions.n)
        # Errors of the scores move Σd by at most e, and (Σd)² − κ Σd² by at most 2e (|Σd| + e).
        squares = bound * squares
        rounding = bound * rounding
        e_squared = ((regions.n**0.5 + bound**0.5) * _SCORE_ERROR) ** 2 * terms

        # First with 2e |Σd| ≤ η (Σd)² + e² / η, which is linear in the sums, and so quick.
        doubt = rounding + e_squared * (2 + 1 / _ETA)
        limits = (squares - doubt) / (1 + _ETA), (squares + doubt) / (1 - _ETA)
        sums, low, high = _combined(moments, total, *limits)
        favours_first = sums < 0
        sums *= sums
        rejects = sums > high
        sure = (rejects | (sums < low)) & (high < np.inf)
        # With no case in the region, the two often have exactly the same scores.
        same = np.flatnonzero((a.outside == b.outside) & np.isfinite(a.outside))
        sure[same] |= moments[same, INSIDE] == 0

        if (k := np.flatnonzero(~sure.all(axis=1))).size:
            factors = total[:, k], squares[:, k], rounding[:, k], e_squared[:, k]
            sums, squares, rounding, e_squared = _combined(moments[k], *factors)
            margin = sums * sums - squares
            doubt = rounding + 2 * (np.sqrt(e_squared) * np.abs(sums) + e_squared)
            rejects[k] |= margin > doubt
            least = _least_squares(moments[k], a, b, k, regions.depths[k] if with_depth else 0.0)
            # Half the tolerance, since the plain scores have rounding errors of their own.
            zero = is_rounding_noise(4 / bound * (squares + rounding), least)
            sure[k] |= ((np.abs(margin) > doubt) | zero) & np.isfinite(margin + least)
    never = np.zeros(sure.shape, bool)
    return Verdicts(rejects & favours_first, rejects & ~favours_first, sure, never)


def _combined(moments: Array, *factors: Array) -> Array:
    """Combine each cell's sums linearly, once for each array of factors by sum and region."""
    combined = np.empty((len(factors), *moments[:, 0].shape))
    by_region = np.ascontiguousarray(np.transpose(factors, (2, 0, 1)))
    np.matmul(by_region, moments, out=combined.swapaxes(0, 1))
    return combined


def _factors(a: Terms, b: Terms, depth: Array, n: int) -> Array:
    """Return the factors that turn a region's sums into four totals.

    These are Σd, Σd², the rounding error of Σd², and Σ (size of the terms)².
    """
    # Inside, d = shift + of_u × u + of_w × w.
    outside = a.outside - b.outside
    shift = a.shift - b.shift
    of_u = a.slope - b.slope
    of_w = b.slope
    factors = np.zeros((4, 7, len(shift)))
    total, squares, rounding, terms = factors
    total[[OUTSIDE, INSIDE, U, W]] = outside, shift, of_u, of_w
    squares[[OUTSIDE, INSIDE, U, W]] = outside**2, shift**2, 2 * shift * of_u, 2 * shift * of_w
    squares[[UU, UW, WW]] = of_u**2, 2 * of_u * of_w, of_w**2

    positive = [OUTSIDE, INSIDE, UU, WW]
    rounding[positive] = 3 * (n + 20) * np.finfo(float).eps * squares[positive]
    rounding[OUTSIDE] += _UNDERFLOW
    rounding[INSIDE] += _UNDERFLOW * (1 + of_u**2 + of_w**2)

    constant = np.abs(a.shift) + np.abs(b.shift) + a.cancelled + b.cancelled + 2 * depth
    terms[OUTSIDE] = (np.abs(a.outside) + np.abs(b.outside)) ** 2
    terms[[INSIDE, UU, WW]] = 3 * constant**2, 3 * (a.slope + b.slope) ** 2, 3 * b.slope**2
    return factors


def _least_squares(moments: Array, a: Terms, b: Terms, k: Index, depths: Array | float) -> Array:
    """A lower bound on Σ first² + Σ second² in the regions k, from the scores' means inside."""
    inside = moments[:, INSIDE]
    u = moments[:, U]
    least = np.zeros(inside.shape)
    for score, features in ((a, u), (b, u - moments[:, W])):
        slope, shift, outside, _ = (term[k, None] for term in score)
        least += (slope * features + shift * inside + depths) ** 2 / np.maximum(inside, 1)
        least += outside**2 * moments[:, OUTSIDE]
    return least
