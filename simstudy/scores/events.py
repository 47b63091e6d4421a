"""How many of a sample's outcomes a score turns on, if it turns on an event that may be rare."""

import math
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, quiet
from simstudy.scores.combinators import Bound, Combination, weight_of
from simstudy.scores.functionals import brier
from simstudy.weights import Indicator, Weight
from simstudy.weights.smooth import Smooth

_FAR = 1e6
"""Times the largest outcome: a weight that levels off has done so by there."""


def count_of_events(score: object, y: Array) -> float:
    """The outcomes in the region of its weight, or on the rarer side of Brier's threshold.

    Any other score turns on them all.
    """
    if isinstance(score, Combination):
        return _of_sum(score, y)
    if isinstance(score, Bound) and score.function is brier:
        [threshold] = (*score.arguments, *score.keywords.values())
        above = int(np.count_nonzero(y > threshold))
        return min(above, y.size - above)
    weight = weight_of(score)
    if isinstance(weight, Indicator):
        return int(np.count_nonzero(weight.contains(y)))
    return y.size if weight is None else _of_smooth_weight(weight, y)


def events_behind(scores: Iterable[object], y: Array) -> float:
    """For a formula of these scores."""
    return max((count_of_events(score, y) for score in scores), default=y.size)


def _of_sum(score: Combination, y: Array) -> float:
    """That of its fullest term, unless a rare one has so large a factor that it could matter.

    By the rule of three, unseen events may add 3/N of a term, against an error near 1/√N.
    """
    terms = [(count_of_events(term, y), factor) for term, factor in score.terms()]
    most, its_factor = max(terms)
    least_factor = its_factor * math.sqrt(y.size) / 3
    return min((count for count, factor in terms if factor > least_factor), default=most)


@quiet
def _of_smooth_weight(weight: Weight, y: Array) -> float:
    """Each outcome counts by its share of the weight's peak."""
    weights = weight(y)
    peaks = [weights.max(), *(weight(weight.loc).flat if isinstance(weight, Smooth) else ())]
    far = _FAR * (np.abs(y).max() + 1)
    for end in (-far, far):
        with suppress(InputError):  # A user's function may overflow out there.
            nearer, farther = (np.max(weight(np.asarray(step * end))) for step in (1, 2))
            if np.isfinite(farther) and np.isclose(nearer, farther):
                peaks.append(farther)
    return float(weights.sum() / max(peaks)) if max(peaks) > 0 else 0.0
