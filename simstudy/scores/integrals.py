"""The integral of a loss over thresholds: by sorting, from tables, or by quadrature."""

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions import Distribution, Mixture
from simstudy.distributions.base import FAR
from simstudy.distributions.discrete import Discrete
from simstudy.distributions.fallbacks import integral
from simstudy.distributions.parameters import patch
from simstudy.numerics.arrays import Array, quiet
from simstudy.numerics.containers import numbers
from simstudy.numerics.running_integral import RunningIntegral
from simstudy.scores.arguments import times
from simstudy.scores.counts import count_score
from simstudy.scores.ensembles import discrete_score
from simstudy.scores.losses import BRIER, Loss, Power
from simstudy.weights import Indicator, Weight, above
from simstudy.weights.measure import recentred
from simstudy.weights.smooth import Smooth

EVERYWHERE = above(-np.inf)
# A difference of tabulated values is kept if it is at least this share of them.
LEAST_SHARE = 1e-3


@quiet
def tail_integral(forecast: Distribution, z: ArrayLike, *, power: int, upper: bool) -> Array:
    """∫ S^power from z to ∞ if `upper`, and otherwise ∫ F^power from −∞ to z.

    These four functions, for powers 1 and 2, give every CRPS with an indicator weight. They keep
    their relative accuracy in the tails, and are inf where they diverge. A fixed forecast or a
    location-scale family is tabulated once.
    """
    z, form = numbers(z), standard_form(forecast)
    if form is None:
        low, high = (z, numbers(np.inf)) if upper else (numbers(-np.inf), z)
        return _directly(forecast, Power(power), None, low, high, upper)
    standard, loc, scale = form
    return scale * _read(_table(standard, Power(power), None, upper), (z - loc) / scale, upper)


@quiet
def tabulated_tail_integral(standard: Distribution, z: Array, *, power: int, upper: bool) -> Array:
    """`tail_integral` of a fixed forecast as far as its table gives it, and NaN elsewhere."""
    value, least_trusted = _table(standard, Power(power), None, upper).estimate(z.ravel())
    return np.where(value >= least_trusted, value, np.nan).reshape(z.shape)


def standard_form(forecast: Distribution) -> tuple[Distribution, Array, Array] | None:
    """A fixed distribution whose tables serve the forecast, with the location and the scale."""
    form = forecast.standard_form_hook()
    if form is not None or forecast.shape or forecast.has_counts_hook():
        return form
    return *forecast.centred_hook(), numbers(1.0)[()]


def threshold_score(forecast: Distribution, y: Array, loss: Loss, weight: Weight) -> Array:
    """∫ w(z) loss(z) dz; y has the shape of the result."""
    if isinstance(forecast, Discrete):
        return discrete_score(forecast, y, loss, weight)
    if parts := regimes(forecast):
        result = np.empty(y.shape)
        for chosen, part in parts:
            result = patch(result, chosen, threshold_score, part, y, loss, weight)
        return result
    if forecast.has_counts_hook():
        return count_score(forecast, y, loss, weight)
    if isinstance(weight, Indicator):
        first, *second = (_on_interval(forecast, y, loss, *ends) for ends in weight.intervals)
        return sum(second, first)
    forecast, weight, origin = recentred(forecast, weight)
    y = y - origin
    if forecast.shape or weight.shape or loss.shape:
        below = _directly(forecast, loss, weight, numbers(-np.inf), y, False)
        return below + _directly(forecast, loss, weight, y, numbers(np.inf), True)
    lower, upper = (_table(forecast, loss, weight, side) for side in (False, True))
    return (lower(numbers(y)) + upper(numbers(y)))[()]


def completed(
    closed: Array | None, forecast: Distribution, y: Array, loss: Loss, weight: Weight
) -> Array:
    """The closed form, and `threshold_score` in the cases where there is none."""
    if closed is None:
        return threshold_score(forecast, y, loss, weight)
    missing = np.isnan(closed)
    if not missing.any():
        return closed[()]
    return patch(closed, missing & ~np.isnan(y), threshold_score, forecast, y, loss, weight)


def tabulated_crps(forecast: Distribution, y: Array) -> Array:
    """The CRPS of a fixed forecast as far as its tables give it, and NaN elsewhere.

    Far out, one of the two integrals is too small to need digits of its own.
    """
    lower, upper = (_table(forecast, BRIER, None, side).estimate(y) for side in (False, True))
    total = lower[0] + upper[0]
    return np.where(total >= lower[1] + upper[1], total, np.nan)


def regimes(forecast: Distribution) -> list[tuple[Array, Distribution]]:
    """The cases of each component, if the forecast is a mixture that only switches among them."""
    if isinstance(forecast, Mixture) and isinstance(forecast.components, tuple):
        weights = forecast.weights
        if ((weights == 0) | (weights == 1)).all():
            return list(zip(np.moveaxis(weights, -1, 0) == 1, forecast.components, strict=True))
    return []


def _on_interval(forecast: Distribution, y: Array, loss: Loss, low: Array, high: Array) -> Array:
    if forecast.shape or loss.shape or np.ndim(low) or np.ndim(high):
        return _from_within(forecast, np.clip(y, low, high), loss, low, high)

    # All outcomes on one side of the interval have the same score.
    def at_end(end: Array) -> float:
        key = None if loss.key is None else (loss.key, float(low), float(high), float(end))
        return float(
            forecast.cached_hook(key, lambda: _from_within(forecast, end, loss, low, high))
        )

    before, after = y <= low, y >= high
    result = np.full(y.shape, at_end(low) if before.any() else np.nan)
    if after.any():
        result = np.where(after, at_end(high), result)
    inside = np.flatnonzero(~(before | after))
    if inside.size:
        result.reshape(-1)[inside] = _from_within(forecast, y.take(inside), loss, low, high)
    return result[()]


def _from_within(forecast: Distribution, y: Array, loss: Loss, low: Array, high: Array) -> Array:
    """The score on [low, high] of outcomes in it."""

    def directly(some: Distribution, y: Array, loss: Loss, low: Array, high: Array) -> Array:
        below = _directly(some, loss, None, low, y, False)
        return below + _directly(some, loss, None, y, high, True)

    form = None if loss.shape else standard_form(forecast)
    if form is None:
        return directly(forecast, y, loss, low, high)
    standard, loc, scale = form
    z = (y - loc) / scale
    total, lost = np.zeros(np.shape(z)), np.zeros(())
    for upper, end in [(False, low), (True, high)]:
        empty = y == end
        if not np.all(empty):
            table = _table(standard, loss, None, upper)
            beyond = _read(table, (end - loc) / scale, upper)
            if np.any(empty):
                total += patch(np.zeros(total.shape), ~empty, table, z)
                lost = lost + np.where(empty, 0.0, beyond)
            else:
                total += table(numbers(z))
                lost = lost + beyond
    total -= lost
    doubtful = ~(total >= LEAST_SHARE * lost) & ~np.isnan(y)
    return patch(total * scale, doubtful, directly, forecast, y, loss, low, high)


def _read(table: RunningIntegral, z: Array, upper: bool) -> Array:
    nothing = np.all(z == (np.inf if upper else -np.inf))
    return np.zeros(np.shape(z)) if nothing else table(numbers(z))


def _integrand(
    z: Array, forecast: Distribution, loss: Loss, weight: Weight | None, upper: bool
) -> Array:
    values = loss.at(forecast, z, upper)
    if weight is None:
        return values
    factor = weight(z)
    if isinstance(weight, Smooth):  # It is positive even where it underflows.
        factor = np.where(values == np.inf, 1.0, factor)
    return np.where(values == 0, 0.0, times(factor, values))


def _marks(forecast: Distribution, loss: Loss, weight: Weight | None) -> list[ArrayLike]:
    of_weight = [] if weight is None else weight.marks_hook(*forecast.bulk_hook())
    return [*forecast.marks_hook(), *loss.marks(forecast), *of_weight]


def _table(
    forecast: Distribution, loss: Loss, weight: Weight | None, upper: bool
) -> RunningIntegral:
    def tabulate() -> RunningIntegral:
        centre, spread = forecast.bulk_hook()
        return RunningIntegral(
            lambda z: _integrand(z, forecast, loss, weight, upper),
            _marks(forecast, loss, weight),
            float(centre),
            float(spread),
            upper=upper,
        )

    # A user's function may change between calls.
    cacheable = loss.key is not None and (weight is None or isinstance(weight, Smooth))
    return forecast.cached_hook((loss.key, repr(weight), upper) if cacheable else None, tabulate)


def _directly(
    forecast: Distribution, loss: Loss, weight: Weight | None, low: Array, high: Array, upper: bool
) -> Array:
    centre, spread = forecast.bulk_hook()
    far = np.abs(centre) > FAR * spread
    if weight is None and np.any(far):
        origin = np.clip(centre, low, high)
        origin = np.where(far & np.isfinite(origin), origin, 0.0)[()]
        if (moved := forecast.moved_hook(origin)) is not None:
            forecast, low, high = moved, low - origin, high - origin
    arguments = (forecast, loss, weight, upper)
    return integral(_integrand, arguments, low, high, _marks(forecast, loss, weight), spread)
