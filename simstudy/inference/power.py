"""Size-adjusted power, and the sample size that reaches a power, with their standard errors.

Rates from the same draws are dependent, so both take each replication's own result. Replications
of the same number may share their draws, and all others are independent.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from simstudy.numerics.arrays import Array, Mask

_RESAMPLES = 2000
_HIGHEST_SCORE = 37
"""Of a p-value of 1e-299."""


def evidence_of(statistic: Array, pvalue: Array) -> Array:
    """The normal score of a two-sided p-value, with the statistic's sign. NaN is no test.

    P-values that underflow come after all others, in the order of their statistics.
    """
    scores = -special.ndtri(np.minimum(pvalue, 1) / 2)
    beyond = _HIGHEST_SCORE + np.log1p(np.abs(statistic))
    return np.asarray(np.where(scores > _HIGHEST_SCORE, beyond, scores) * np.sign(statistic))


class AdjustedTest:
    """A test whose critical value gives it its level exactly, in the replications of a null.

    At ties it is randomised. `sign` is that of the evidence which rejects, or 0 for either.
    """

    def __init__(self, null: Array, level: float, sign: int) -> None:
        self._sign = sign
        self.is_one_sided = sign != 0
        self._ordered = np.sort(self._strength(null))
        self._level = level
        self._step = min(3 * math.sqrt(level * (1 - level) / len(null)), 0.7 * level)
        self.in_null = self.rejects(null)

    def own_size(self) -> float:
        """How often the test rejects under the null with its own critical value."""
        critical = -special.ndtri(self._level if self.is_one_sided else self._level / 2)
        return float(np.mean(self._ordered >= critical * (1 - 1e-6)))

    def rejects_too_often(self) -> bool:
        """Whether its own size is half as much again as the level, and not just by chance."""
        error = math.sqrt(self._level * (1 - self._level) / len(self._ordered))
        return self.own_size() > self._level + max(self._level / 2, 3 * error)

    @property
    def exists(self) -> bool:
        """False if under the null the test has too seldom a result, or any evidence at all."""
        critical, _ = self._critical(self._level)
        return critical not in (0, -math.inf) and self._level * len(self._ordered) >= 1

    def _strength(self, evidence: Array) -> Array:
        strength = self._sign * evidence if self._sign else np.abs(evidence)
        return np.where(np.isnan(strength), -np.inf, strength)

    def _critical(self, level: float) -> tuple[float, float]:
        """The critical value, and the probability of rejecting at it."""
        ordered, wanted = self._ordered, level * len(self._ordered)
        critical = ordered[-max(math.ceil(wanted - 1e-9), 1)]
        below, up_to = (np.searchsorted(ordered, critical, side) for side in ("left", "right"))
        return float(critical), float((wanted - (len(ordered) - up_to)) / (up_to - below))

    def rejects(self, evidence: Array, steps: int = 0) -> Array:
        """The probability that it rejects in each replication, at a level so many steps higher."""
        critical, at_tie = self._critical(self._level + steps * self._step)
        strength = self._strength(evidence)
        return np.asarray((strength > critical) + at_tie * (strength == critical))

    def slope(self, evidence: Array, counted: Mask) -> float:
        """How fast the rate in the `counted` replications rises with the level."""
        rise = self.rejects(evidence, 1) - self.rejects(evidence, -1)
        return float(np.mean(rise * counted)) / (2 * self._step)


def adjusted_rate(evidence: Array, ways: Sequence[tuple[AdjustedTest, int]]) -> tuple[float, float]:
    """The rate at which the tests reject, each with evidence of its sign, and its standard error.

    A rejection too many under the null lowers the rate by the slope of the power in the level.
    """
    rejections, shifts = np.zeros(len(evidence)), np.zeros(len(ways[0][0].in_null))
    for test, sign in ways:
        counted = (sign * evidence > 0) | test.is_one_sided
        rejections += test.rejects(evidence) * counted
        shifts += test.slope(evidence, counted) * test.in_null
    rate = float(rejections.mean())
    influence = np.zeros(max(len(rejections), len(shifts)))
    influence[: len(rejections)] += (rejections - rate) / len(rejections)
    influence[: len(shifts)] -= (shifts - shifts.mean()) / len(shifts)
    error = math.sqrt(np.sum(influence**2))
    return rate, error if error > 1e-12 else 0.0


class SizeNeeded(NamedTuple):
    n: float
    """Outside the sizes tried, the nearest of them."""
    error: float
    relation: Literal["about", "at most", "over"]
    is_rough: bool = False
    """Whether a rate of 0 or 1 lies next to it, so that the curve between is unknown."""


class PowerCurve(NamedTuple):
    """Rejection rates at rising sample sizes."""

    sizes: Array
    rates: Array
    errors: Array
    replications: Array
    decisions: Array
    """By size, the first replications' decisions, from which the rates' correlations follow."""

    def size_for(self, power: float) -> SizeNeeded:
        """The n from which the rate stays at `power` or above, by its probit against √n.

        The standard error is the spread of that n over curves with normal errors round this one.
        The errors are correlated as the first replications' decisions are.
        """
        short = np.flatnonzero(~(self.rates >= power))
        if not short.size:
            return SizeNeeded(int(self.sizes[0]), math.nan, "at most")
        if (last := short[-1]) == len(self.sizes) - 1:
            return SizeNeeded(int(self.sizes[-1]), math.nan, "over")
        curves = np.vstack([self.rates, self.rates + self._noise()])
        found = self._crossings(curves, power, last)
        error = float(found[1:].std())
        is_rough = not (self.rates[last] > 0 and self.rates[last + 1] < 1)
        if is_rough:  # It may lie anywhere between the two sizes.
            low, high = self.sizes[last : last + 2]
            error = math.hypot(error, (high - low) / math.sqrt(12), (low + high) / 2 - found[0])
        return SizeNeeded(float(found[0]), error, "about", is_rough)

    def _noise(self) -> Array:
        deviations = self.decisions - self.decisions.mean(axis=1, keepdims=True)
        lengths = np.sqrt(np.vecdot(deviations, deviations))[:, np.newaxis]
        unit = deviations / np.where(lengths > 0, lengths, 1)
        counts = np.sqrt(self.replications)
        shared = np.minimum.outer(counts, counts) / np.maximum.outer(counts, counts)
        correlations = np.einsum("ik,jk->ij", unit, unit) * shared
        np.fill_diagonal(correlations, 1 + 1e-9)
        normals = np.random.default_rng(0).standard_normal((_RESAMPLES, len(self.sizes)))
        correlated = np.einsum("rj,ij->ri", normals, np.linalg.cholesky(correlations))
        return np.asarray(correlated * np.nan_to_num(self.errors))

    def _crossings(self, curves: Array, power: float, last: int) -> Array:
        """The n of each curve. Beyond the sizes, it goes on as the first one does after `last`."""
        half_a_hit = np.minimum(0.5 / self.replications, min(power, 1 - power) / 2)
        bounded = np.clip(np.nan_to_num(curves), half_a_hit, 1 - half_a_hit)
        probits, roots = special.ndtri(bounded) - special.ndtri(power), np.sqrt(self.sizes)
        slopes = np.diff(probits, axis=1) / np.diff(roots)
        is_short, rows = probits < 0, np.arange(len(curves))
        lasts = np.where(
            is_short.any(axis=1), len(roots) - 1 - is_short[:, ::-1].argmax(axis=1), -1
        )
        is_within = (lasts >= 0) & (lasts < len(roots) - 1)
        starts = np.maximum(lasts, 0)
        slope = np.where(is_within, slopes[rows, np.where(is_within, lasts, 0)], slopes[0, last])
        return np.asarray(np.maximum(roots[starts] - probits[rows, starts] / slope, 0) ** 2)
