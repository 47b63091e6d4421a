"""The integral of a loss over thresholds, for a forecast of counts: a sum over its steps."""

from functools import partial

import numpy as np

from simstudy.distributions import Distribution
from simstudy.distributions.fallbacks import integral, whole_sum
from simstudy.distributions.parameters import patch
from simstudy.numerics.arrays import Array
from simstudy.numerics.containers import numbers
from simstudy.scores.arguments import times
from simstudy.scores.losses import Loss
from simstudy.weights import Indicator, Weight

_INFINITY = numbers(np.inf)


def count_score(forecast: Distribution, y: Array, loss: Loss, weight: Weight) -> Array:
    """∫ w(z) loss(z) dz; y has the shape of the result."""
    between = partial(_between, forecast, loss, weight)
    if forecast.shape or weight.shape or loss.shape or y.size < 2:
        return (between(-_INFINITY, y, False) + between(y, _INFINITY, True))[()]
    # One forecast: the stretch between neighbouring outcomes is summed once.
    is_known = ~np.isnan(y)
    points, place = np.unique(y[is_known], return_inverse=True)
    edges, result = np.concatenate([[-np.inf], points, [np.inf]]), np.full(y.shape, np.nan)
    below = np.cumsum(between(edges[:-2], points, False))
    above = np.cumsum(between(points, edges[2:], True)[::-1])[::-1]
    result[is_known] = (below + above)[place]
    return result


def _between(
    forecast: Distribution, loss: Loss, weight: Weight, low: Array, high: Array, upper: bool
) -> Array:
    """From low to high, on one side of the outcome."""
    regions = weight.intervals if isinstance(weight, Indicator) else [(-_INFINITY, _INFINITY)]
    first, last = map(numbers, forecast.support())
    lattice = forecast.lattice_hook()
    total = np.where(np.isnan(low) | np.isnan(high), np.nan, np.zeros(forecast.shape))
    for ends in regions:
        start, stop = np.clip(low, *ends), np.clip(high, *ends)
        # Past the support the loss is constant: 0 on the side that the forecast is right about.
        past = (start, np.minimum(stop, first)) if upper else (np.maximum(start, last), stop)
        length = patch(
            np.zeros(np.broadcast(total, start).shape), past[1] > past[0], _area, weight, *past
        )
        total = total + times(length, loss.of_level(numbers(1.0), upper))
        start, stop = np.clip(start, first, last), np.clip(stop, first, last)
        is_endless = (start == -np.inf) & (stop > start) if upper else stop == np.inf
        total = total + np.where(is_endless & (stop > start), np.inf, 0.0)
        marks = [*forecast.marks_hook(), *loss.marks(forecast), start, stop]
        if not isinstance(weight, Indicator):
            marks += weight.marks_hook(*forecast.bulk_hook())
        arguments = forecast, loss, weight, start, stop, upper
        is_empty = ~(stop > start) | is_endless
        first_step = np.where(is_empty, 1.0, np.floor(lattice.position(start)))
        last_step = np.where(is_empty, 0.0, np.ceil(lattice.position(stop)) - 1)
        positions, spread = list(map(lattice.position, marks)), lattice.spread(forecast)
        total = total + whole_sum(_step, arguments, first_step, last_step, positions, spread)
    return total


def _area(weight: Weight, low: Array, high: Array) -> Array:
    return weight.integral_hook(low, high)


def _height(z: Array, forecast: Distribution, loss: Loss, weight: Weight, upper: bool) -> Array:
    return times(weight(z), loss.at(forecast, z, upper))


def _step(
    k: Array,
    forecast: Distribution,
    loss: Loss,
    weight: Weight,
    low: Array,
    high: Array,
    upper: bool,
) -> Array:
    """From the point at k to the next, where the loss is constant if there are only counts."""
    lattice = forecast.lattice_hook()
    point = lattice.point(k)
    start, stop = np.maximum(point, low), np.minimum(lattice.point(k + 1), high)
    if not forecast.is_on_integers_hook():
        marks = [*forecast.marks_hook(), *loss.marks(forecast)]
        if not isinstance(weight, Indicator):
            marks += weight.marks_hook(*forecast.bulk_hook())
        arguments, spread = (forecast, loss, weight, upper), forecast.bulk_hook()[1]
        within = integral(_height, arguments, start, stop, marks, spread)
        return patch(within, k + 1 == k, _height, point, *arguments)
    losses = loss.at(forecast, point, upper)
    if isinstance(weight, Indicator):
        return times(np.where(k + 1 > k, stop - start, 1.0), losses)
    area = patch(np.array(weight(point)), (losses > 0) & (k + 1 > k), _area, weight, start, stop)
    return times(area, losses)
