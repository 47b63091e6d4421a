"""The CRPS on an interval, of a plain, censored or truncated forecast, from its tail integrals."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from simstudy.distributions import Censored, Distribution, Logistic, Normal, Truncated
from simstudy.distributions.family import ONE, ZERO, ClosedFormFamily
from simstudy.distributions.parameters import by_case, patch
from simstudy.distributions.tails import TINY, Tail
from simstudy.numerics.arrays import Array, Mask
from simstudy.numerics.lookup import Lookup
from simstudy.scores.integrals import standard_form, tail_integral

# A score is kept if the bound on its error is at most this share of it.
_TOLERANCE = 4e-9
_MOST_AT_ONCE = 32768
_Ends = tuple[Array, Array]


def interval_crps(forecast: Distribution, y: Array, low: Array, high: Array) -> Array | None:
    """∫ (F(z) − 1{y ≤ z})² dz from low to high; NaN in the cases where the formula cancels."""
    base = forecast
    while isinstance(base, Censored):
        base = base.base
    # Tables span whole tails, which a user's cdf may not resolve and a censored score can avoid.
    if not isinstance(base, ClosedFormFamily | Truncated) or base.has_counts_hook():
        return None
    base = base.base if isinstance(base, Truncated) else base
    if base.tail_hook(ZERO, ONE) is None and standard_form(base) is None:
        return None
    if y.ndim == 1 and 0 < y.size <= _MOST_AT_ONCE:
        return _with_bounds(forecast, y, low, high)
    return by_case(_with_bounds, forecast, y, low, high, chunk=_MOST_AT_ONCE)


def _clip(x: Array, low: Array, high: Array) -> Array:
    """Quicker than NumPy's, and x itself if there are no bounds."""
    x = np.maximum(x, low) if low.ndim or low != -np.inf else x
    return np.minimum(x, high) if high.ndim or high != np.inf else x


def _with_bounds(forecast: Distribution, y: Array, low: Array, high: Array) -> Array:
    """Beyond the forecast's bounds F is 0 or 1, and so is the integrand."""
    y = inside = _clip(y, low, high)
    base, bounds = forecast, None
    while bounds is None and isinstance(base, Censored | Truncated):
        bounds = (base.low, base.high) if isinstance(base, Truncated) else None
        low, high = _clip(base.low, low, high), _clip(base.high, low, high)
        base, inside = base.base, _clip(y, low, high)
    bottom, top = base.support()
    open_low, open_high = low <= bottom, high >= top
    # Work from the tail that needs one end only, or else from the smaller one.
    if open_high.all() or open_low.all():
        side = ONE if open_high.all() else -ONE
    else:
        side = 2.0 * (open_high | (~open_low & (low + high > 2 * base.bulk_hook()[0]))) - 1
    score = _from_tail(base, inside, side, (low, high), bounds, ~(open_low | open_high))
    score = patch(score, open_low & open_high, _whole, base, inside, score)
    score = patch(score, low == high, lambda y: 0 * y, inside)
    return score if inside is y else score + np.abs(y - inside)


def _whole(base: Distribution, y: Array, otherwise: Array) -> Array:
    score = base.crps_hook(y)
    return otherwise if score is None else score


def _near_and_far(side: Array, low: Array, high: Array) -> _Ends:
    if not side.ndim:
        return (low, high) if side > 0 else (high, low)
    low, high = side * low, side * high
    return side * np.minimum(low, high), side * np.maximum(low, high)


def _from_tail(
    base: Distribution, y: Array, side: Array, ends: _Ends, bounds: _Ends | None, closed: Mask
) -> Array:
    """|y − near| − 2 ∫ T from near to y, plus ∫ T² from near to far, where T is the tail.

    `bounds` are those of a truncation. The base has no mass beyond the far end unless `closed`.
    """
    tail = quickest_tails(base, y.size)

    def drop(first: Array, base: Distribution, y: Array, side: Array) -> Array:
        return first - tail(base, y, side).first

    def if_closed(part: Callable[[], Array]) -> Array:
        return part() if closed.all() else closed * part() if closed.any() else ZERO

    near, far = _near_and_far(side, *ends)
    far = far if closed.all() or not closed.any() else np.where(closed, far, near)
    start, end = tail(base, near, side), tail(base, far, side)
    depth = np.abs(y - near) / start.scale
    # At the near end the first integral is empty, whatever the errors of its two terms.
    within = depth > 0
    if 3 * np.count_nonzero(within) > 2 * within.size:
        first = within * drop(start.first, base, y, side)
    else:
        first = patch(np.zeros(y.shape), within, drop, start.first, base, y, side)
    score = start.second - if_closed(lambda: end.second)
    # The size of the terms that cancel, which their errors are in proportion to.
    size, unit = np.abs(start.second) + TINY, start.scale
    if bounds is None:
        score = depth - 2 * first + score
        size = size + within * (2 * start.first)
    else:
        # T = (S − cut) / mass, and the sum is taken in units of 1 / mass².
        if bounds[0] is ends[0] and bounds[1] is ends[1] and not base.has_atoms_hook():
            whole, cut = start.mass, if_closed(lambda: end.mass)
        else:
            inner, outer = _near_and_far(side, base.just_below_hook(bounds[0]), bounds[1])
            whole, cut = tail(base, inner, side).mass, ZERO
            if np.isfinite(outer).any():
                cut = if_closed(lambda: tail(base, outer, side).mass)
        mass = patch(whole - cut, whole < 1e-100, lambda: np.nan)  # Its square soon underflows.
        score = mass * ((whole + cut) * depth - 2 * first) + score
        if cut.any():
            score += cut * (cut * np.abs(far - near) / unit - 2 * (start.first - end.first))
        size, unit = size + 2 * (within * mass + cut) * start.first, unit / (mass * mass)
    trusted = (start.error() * np.abs(size) < _TOLERANCE / 2 * (score + 10 * TINY)) & (score >= 0)
    return patch(score * unit, ~trusted, lambda: np.nan)


def quickest_tails(base: Distribution, size: int) -> Callable[..., Tail[Distribution]]:
    """Formulas, unless there are none or so many cases share one shape that tables are quicker."""
    many = size >= Lookup.WORTHWHILE and not isinstance(base, Normal | Logistic)
    if base.tail_hook(ZERO, ONE) is None or (many and standard_form(base) is not None):
        return _Tabulated
    return lambda base, x, side: base.tail_hook(x, side)


class _Tabulated(Tail[Distribution]):
    """From the tables of a fixed forecast or of a standard form."""

    scale = 1.0

    def _on_each_side(self, upper: Callable[..., Array], lower: Callable[..., Array]) -> Array:
        if not self.side.ndim:
            return (upper if self.side > 0 else lower)(self.law, self.x)
        result = np.empty(np.broadcast_shapes(self.law.shape, self.x.shape, self.side.shape))
        for chosen, function in [(self.side > 0, upper), (self.side < 0, lower)]:
            result = patch(result, chosen, function, self.law, self.x)
        return result

    def _integral(self, power: int) -> Array:
        sides = (partial(tail_integral, power=power, upper=upper) for upper in (True, False))
        return self._on_each_side(*sides)

    @cached_property
    def mass(self) -> Array:
        return self._on_each_side(type(self.law).sf, type(self.law).cdf)

    @cached_property
    def first(self) -> Array:
        return self._integral(1)

    @cached_property
    def second(self) -> Array:
        return self._integral(2)

    def error(self) -> float:
        return 2e-12
