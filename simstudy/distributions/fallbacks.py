"""What a distribution falls back on when it has no formula: integration and inversion."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions.parameters import by_case, patch, pick
from simstudy.numerics.adaptive import integrate
from simstudy.numerics.arrays import Array, Index, Shape
from simstudy.numerics.containers import numbers
from simstudy.numerics.signed import summed

_GAUSS = np.polynomial.legendre.leggauss(5)
_ROOM_TO_INTEGRATE = 1e250


class Law(Protocol):
    """What these methods need of a distribution."""

    @property
    def shape(self) -> Shape: ...
    def cdf(self, x: ArrayLike) -> Array: ...
    def sf(self, x: ArrayLike) -> Array: ...
    def support(self) -> tuple[Array | float, Array | float]: ...
    def has_density_hook(self) -> bool: ...
    def has_atoms_hook(self) -> bool: ...
    def log_density_hook(self, x: Array) -> Array: ...
    def _bracket(self, p: Array, upper: bool) -> tuple[ArrayLike, ArrayLike]: ...


class _FlatCases:
    """The cases of a function's arguments and of its limits, along one axis."""

    def __init__(
        self, function: Callable[..., Array], arguments: tuple[Any, ...], *others: ArrayLike
    ) -> None:
        self._function = function
        self._arguments = arguments
        self.shape = np.broadcast_shapes(*{np.shape(part) for part in (*arguments, *others)})
        self._full = self.shape or (1,)

    def flat(self, value: ArrayLike) -> Array:
        return np.broadcast_to(np.asarray(value, dtype=float), self._full).reshape(-1)

    def values(self, case: Index, z: Array) -> Array:
        index = np.unravel_index(case, self._full)
        return self._function(z, *pick(self._arguments, self._full, index))


def integral(
    function: Callable[..., Array],
    arguments: tuple[Any, ...],
    low: ArrayLike,
    high: ArrayLike,
    marks: Sequence[ArrayLike],
    scale: ArrayLike,
    tolerance: float = 1e-9,
) -> Array:
    """The integral of `function(z, *arguments)` for each case of all that it is given."""
    cases = _FlatCases(function, arguments, low, high, scale, *marks)
    points = [cases.flat(mark) if np.ndim(mark) else mark for mark in marks]
    ends = cases.flat(low), cases.flat(high)
    total = integrate(cases.values, *ends, points, cases.flat(scale), tolerance)
    return total.reshape(cases.shape)[()]


def whole_sum(
    function: Callable[..., Array],
    arguments: tuple[Any, ...],
    low: ArrayLike,
    high: ArrayLike,
    marks: Sequence[ArrayLike],
    scale: ArrayLike,
) -> Array:
    """The sum of `function(k, *arguments)` over the whole numbers k from `low` to `high`."""
    cases = _FlatCases(function, arguments, low, high, scale, *marks)
    ends = np.ceil(cases.flat(low)), np.floor(cases.flat(high))
    total = summed(cases.values, *ends, list(map(cases.flat, marks)), cases.flat(scale))
    return total.reshape(cases.shape)[()]


def log_complement(log_p: Array) -> Array:
    """log(1 − p) from log p."""
    return np.where(log_p > -0.7, np.log(-np.expm1(log_p)), np.log1p(-np.exp(log_p)))


def log_difference(larger: Array, smaller: Array) -> Array:
    """log(p − q) from log p and log q; −inf unless p > q."""
    difference = larger + np.log(-np.expm1(smaller - larger))
    return np.where(smaller >= larger, -np.inf, difference)


def log_tail(distribution: Law, x: Array, side: int) -> Array:
    """The log of the mass beyond x (`side` is −1 or 1), from the density, however small."""
    height = distribution.log_density_hook(x)

    def from_density(some: Law, x: Array, height: Array, tolerance: float) -> Array:
        end = some.support()[side > 0]
        step = 1e-6 * np.minimum(np.abs(end - x), np.abs(x) + 1e-6)
        scale = step / np.abs(some.log_density_hook(x + side * step) - height)
        area = integral(
            lambda z, d, top: np.exp(d.log_density_hook(z) - top),
            (some, height),
            np.minimum(x, end),
            np.maximum(x, end),
            [x + side * 30 * scale],
            scale,
            tolerance,
        )
        return np.where(area > 0, height + np.log(area), height)

    # The rounding error of the log density grows with its size, as does the error that the
    # logarithm can bear. Past 1e11 the area no longer shows.
    size = np.abs(height)
    result = np.array(height)
    end = numbers(distribution.support()[side > 0])
    at_end = np.isfinite(end) & (np.abs(end - x) < 1e-5 * np.abs(end) + 1e-200) & (size < np.inf)
    result = patch(result, at_end, _log_power_tail, distribution, x, end)
    size = np.where(at_end & ~np.isnan(result), np.inf, size)
    result = np.where(np.isnan(result), height, result)[()]
    is_huge = (np.abs(x) > _ROOM_TO_INTEGRATE) & (size < 1e11)
    result = patch(result, is_huge, _log_remote_tail, distribution, x, height)
    size = np.where(is_huge, np.inf, size)
    for least, most, tolerance in [(0, 1e4, 1e-10), (1e4, 1e7, 1e-7), (1e7, 1e11, 1e-3)]:
        chosen = (size >= least) & (size < most)
        result = patch(result, chosen, from_density, distribution, x, height, tolerance)
    return result


def _log_remote_tail(distribution: Law, x: Array, height: Array) -> Array:
    """The log of the mass beyond an x next to the largest float, where f falls as a power."""
    power = (distribution.log_density_hook(x / 2) - height) / np.log(2)
    log_area: Array = height + np.log(np.abs(x) / (power - 1))
    return log_area


def _log_power_tail(distribution: Law, x: Array, end: Array) -> Array:
    """The log of the mass between x and an `end` of the support too close to integrate up to.

    At a distance d from the end, the density is taken to be f ∝ d^k e^(bd).
    The result is NaN if it does not follow that law, as when the whole support is that short.
    """
    first, second, third = (distribution.log_density_hook(end + n * (x - end)) for n in (1, 2, 4))
    slope = third - 2 * second + first
    power = (second - first - slope) / np.log(2)
    log_area = first + np.log(np.abs(end - x) / (power + 1)) - slope / (power + 2)
    return np.where(np.abs(slope) < 1e-3 * (power + 1), log_area, np.nan)


def log_narrow(distribution: Law, low: Array, high: Array) -> Array:
    """The log of the mass of an interval so short that the density is a polynomial on it."""
    half = (high - low) / 2 + np.zeros(distribution.shape)
    nodes, weights = (part.reshape((-1,) + (1,) * np.ndim(half)) for part in _GAUSS)
    heights = distribution.log_density_hook(low + half * (1 + nodes))
    result: Array = heights[2] + np.log(half * (weights * np.exp(heights - heights[2])).sum(axis=0))
    return result


def invert(distribution: Law, p: Array, *, upper: bool) -> Array:
    """The least x with cdf(x) ≥ p, or with sf(x) ≤ p if `upper`; p is the smaller tail."""
    return by_case(lambda some, p: _solve(some, p, upper), distribution, p)


def _solve(distribution: Law, p: Array, upper: bool) -> Array:
    """Newton's method on the log of the tail, kept in a bracket that bisection shrinks."""
    size = np.broadcast_shapes(distribution.shape, np.shape(p), (1,))
    p = np.broadcast_to(p, size)
    low, high = (np.broadcast_to(end, size) for end in distribution._bracket(p, upper))
    x = np.where(np.isfinite(high - low), low / 2 + high / 2, np.clip(0.0, low, high))
    low = np.nextafter(low, -np.inf)
    smooth = distribution.has_density_hook() and not distribution.has_atoms_hook()
    result = np.empty(size)
    case = np.arange(size[0])
    for round_ in range(120):
        tail = distribution.sf(x) if upper else distribution.cdf(x)
        reached = tail <= p if upper else tail >= p
        low, high = np.where(reached, low, x), np.where(reached, x, high)
        following = halfway(low, high)
        done = (following <= low) | (following >= high) | np.isnan(tail)
        answer = np.where(np.isnan(tail), np.nan, high)
        if round_ < 12:
            following = np.where(np.isfinite(high - low), low / 2 + high / 2, following)
        if smooth and round_ < 40:
            misfit = np.log(tail / p)
            density = np.exp(distribution.log_density_hook(x))
            newton = x + (misfit if upper else -misfit) * tail / density
            inside = (newton >= low) & (newton <= high)
            close = inside & ((np.abs(misfit) < 1e-13) | ((newton == x) & (np.abs(misfit) < 1e-3)))
            answer = np.where(close, newton, answer)
            done = done | close
            if round_ < 8 or round_ % 2:
                following = np.where((newton > low) & (newton < high), newton, following)
        result[case] = answer
        x = following
        if done.all():
            break
        if done.any():
            left = np.flatnonzero(~done)
            distribution = pick(distribution, done.shape, (left,))
            case = case[left]
            x = x[left]
            p = p[left]
            low = low[left]
            high = high[left]
    return result


def halfway(low: Array, high: Array) -> Array:
    """The float halfway between two others by count, so that 64 halvings reach any number."""
    first, last = (np.abs(end).view(np.int64) * np.where(end < 0, -1, 1) for end in (low, high))
    middle = (first >> 1) + (last >> 1) + (first & last & 1)
    result: Array = np.copysign(np.abs(middle).view(np.float64), middle)
    return result
