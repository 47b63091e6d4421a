"""The checks that every score makes of its arguments."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions import Distribution, Quantiles, as_distribution
from simstudy.distributions.parameters import checked, require
from simstudy.errors import CaseError, InputError
from simstudy.numerics.arrays import Array
from simstudy.numerics.checks import first_position
from simstudy.numerics.containers import at_thresholds, case_shape, labels_of, narrow_type, numbers
from simstudy.weights import Indicator, Weight, as_weight


def prepared(
    forecast: Any, y: ArrayLike, *others: Any, of_quantiles: bool = False, jumps: bool = True
) -> tuple[Distribution, Array]:
    """The forecast as a distribution, and y in the shape of the result.

    A score that `jumps` at the forecast's atoms needs the outcomes to lie on them exactly.
    """
    distribution, outcomes = as_distribution(forecast), numbers(y, "y")
    if isinstance(distribution, Quantiles) and not of_quantiles:
        distribution.cdf(0)  # It says what to use.
    what = "the forecast, y and the score's parameters" if others else "the forecast and y"
    shape = case_shape(
        what,
        (distribution.shape, outcomes.shape, *map(np.shape, others)),
        map(labels_of, (distribution, y, *others)),
    )
    if jumps:
        outcomes = distribution.on_atoms_hook(outcomes)
    return distribution, outcomes if outcomes.shape == shape else np.broadcast_to(outcomes, shape)


def weighted(forecast: Any, y: ArrayLike, weight: Any) -> tuple[Distribution, Array, Weight]:
    region = as_weight(weight)
    distribution, outcomes = prepared(forecast, y, region)
    if isinstance(region, Indicator):
        ends = region.low, region.high
        distribution = distribution.at_thresholds_hook(ends)
        outcomes = at_thresholds(narrow_type(y), outcomes, ends)
        low, high = map(distribution.on_atoms_hook, ends)
        if low is not ends[0] or high is not ends[1]:
            region = Indicator(low, high, inside=region.inside)
    return distribution, outcomes, region


def at_threshold(
    forecast: Any, y: ArrayLike, threshold: Array, *others: Any, of_quantiles: bool = False
) -> tuple[Distribution, Array, Array]:
    """`prepared`, and the threshold, for a score that jumps there.

    The `others` are the score's raw parameters.
    """
    distribution, outcomes = prepared(forecast, y, *others, of_quantiles=of_quantiles)
    outcomes = at_thresholds(narrow_type(y), outcomes, [threshold])
    distribution = distribution.at_thresholds_hook([threshold])
    return distribution, outcomes, distribution.on_atoms_hook(threshold)


def checked_level(name: str, level: ArrayLike) -> Array:
    value = checked(name, "level", level, "finite")
    require(name, "level", value, (value > 0) & (value < 1), "strictly between 0 and 1")
    return value


def refuse(undefined: Any, score: str, reason: str) -> None:
    """Say why the score is undefined, if it is so in any case."""
    if np.any(undefined):
        if not np.ndim(undefined):
            raise InputError(f"{score} is undefined: {reason}")
        index = first_position(undefined)
        problem = (
            f"{score} is undefined in {np.sum(undefined)} of {np.size(undefined)} cases (first "
        )
        raise CaseError().about(index, problem, f"at {', '.join(map(str, index))}", f"): {reason}")


def times(factor: ArrayLike, value: ArrayLike) -> Array:
    """The product, where a factor of 0 cancels even an infinite or undefined value."""
    return np.where(numbers(factor) == 0, 0.0, numbers(factor) * numbers(value))[()]
