"""How many of a sample's outcomes a score turns on, if it turns on an event that may be rare."""

import numpy as np

from simstudy.arrays import Array
from simstudy.scores.combinators import Bound, Combination, weight_of
from simstudy.scores.functionals import brier
from simstudy.weights import Indicator


def count_of_events(score: object, y: Array) -> int:
    """The outcomes in the region of its weight, or on the rarer side of Brier's threshold.

    Any other score turns on them all.
    """
    if isinstance(score, Combination):
        return max(count_of_events(term, y) for term in score.scores)
    if isinstance(score, Bound) and score.function is brier:
        [threshold] = (*score.arguments, *score.keywords.values())
        above = int(np.count_nonzero(y > threshold))
        return min(above, y.size - above)
    if isinstance(weight := weight_of(score), Indicator):
        return int(np.count_nonzero(weight.contains(y)))
    return y.size
