"""Scores of ensembles and other discrete forecasts, as sums over the sorted points."""

import numpy as np

from simstudy.distributions import Ensemble
from simstudy.distributions.discrete import Discrete, count_up_to, gather
from simstudy.distributions.parameters import by_case, pick
from simstudy.numerics.arrays import Array
from simstudy.numerics.containers import numbers
from simstudy.scores.arguments import times
from simstudy.scores.losses import BRIER, Loss
from simstudy.weights import Indicator, Weight

_VALUES_AT_ONCE = 2**15


def discrete_score(forecast: Discrete, y: Array, loss: Loss, weight: Weight) -> Array:
    """∫ w(z) loss(z) dz, where the loss is constant between neighbouring points."""
    if not (forecast.shape or loss.shape or weight.shape):
        return _by_gaps(forecast, y, loss, weight)
    equal = forecast.masses is None
    if isinstance(forecast, Ensemble) and equal and loss is BRIER and isinstance(weight, Indicator):
        first, *second = (ensemble_crps(forecast, y, *ends) for ends in weight.intervals)
        return sum(second, first)
    chunk = max(1, 8 * _VALUES_AT_ONCE // forecast.values.shape[-1])
    return by_case(_by_gaps, forecast, y, loss, weight, chunk=chunk)


def _by_gaps(forecast: Discrete, y: Array, loss: Loss, weight: Weight) -> Array:
    points, below, above = forecast.steps()
    wide_loss, wide_weight = (pick(part, part.shape, (..., None)) for part in (loss, weight))
    lower, upper = wide_loss.of_level(below, False), wide_loss.of_level(above, True)
    gaps = wide_weight.integral_hook(points[..., :-1], points[..., 1:])
    left, right = times(gaps, lower[..., 1:-1]), times(gaps, upper[..., 1:-1])
    zeros = np.zeros((*left.shape[:-1], 2))
    before = np.cumsum(np.concatenate([zeros, left], axis=-1), axis=-1)
    after = np.cumsum(np.concatenate([zeros, right[..., ::-1]], axis=-1), axis=-1)[..., ::-1]

    gap, size = count_up_to(points, y), points.shape[-1]
    start = np.minimum(gather(points, np.asarray(np.maximum(gap - 1, 0))), y)
    end = np.maximum(gather(points, np.asarray(np.minimum(gap, size - 1))), y)
    total = gather(before, gap) + gather(after, gap)
    total = total + times(weight.integral_hook(start, y), gather(lower, gap))
    total = total + times(weight.integral_hook(y, end), gather(upper, gap))
    return np.where(np.isnan(y) | np.isnan(start), np.nan, total)[()]


def ensemble_crps(
    forecast: Ensemble, y: Array, low: Array, high: Array, fair: bool = False
) -> Array:
    """The CRPS on [low, high]: each member's distance from y, times a factor of its rank."""
    size = forecast.values.shape[-1]
    ranks = np.arange(size, dtype=float)

    def factors(count: Array | int) -> tuple[Array, Array]:
        pairs, with_itself = (count * (count - 1), 0) if fair else (count * count, 1)
        return (2 * ranks + with_itself) / pairs, (2 * (count - 1 - ranks) + with_itself) / pairs

    def score(some: Ensemble, y: Array, low: Array, high: Array) -> Array:
        y = np.clip(y, low, high).reshape(-1, 1)
        errors = np.empty((y.size if y.size > 1 else max(some.shape, default=1), size))
        members = some.values
        if np.any(low > -np.inf):
            members = np.maximum(members, numbers(low)[..., None], out=errors)
        if np.any(high < np.inf):
            members = np.minimum(members, numbers(high)[..., None], out=errors)
        np.subtract(members, y, out=errors)
        errors.sort(axis=-1)
        ahead, behind = np.maximum(errors, 0.0), np.minimum(errors, 0.0, out=errors)
        if not np.isnan(errors[:, -1]).any():
            rising, falling = factors(size)
            result = ahead @ falling - behind @ rising
        else:
            count = (~np.isnan(errors)).sum(axis=-1, keepdims=True).astype(float)
            rising, falling = factors(count)
            result = np.nansum(ahead * falling - behind * rising, axis=-1)
            result[count[:, 0] == 0] = np.nan
        infinite = np.isinf(y[:, 0])
        return (
            np.where(infinite, np.where(low == high, 0.0, np.inf), result)
            if infinite.any()
            else result
        )

    return by_case(score, forecast, y, low, high, chunk=max(1, _VALUES_AT_ONCE // size))
