"""Weights that are users' functions: calling them, and finding their jumps and peaks."""

from collections.abc import Callable
from typing import Any

import numpy as np

from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, Index, quiet

_SEARCH = np.sinh(np.linspace(-12, 12, 16385))
_LADDER = 2.0 ** np.arange(0, 100, 0.25)
_ZOOM = np.linspace(0, 1, 65)[:, None]
_MOST_JUMPS = 200
_MOST_PEAKS = 20


@quiet
def evaluate(function: Callable[[Any], Any], z: Array) -> Array:
    """Evaluate a user's weight at every z, and refuse negative values."""
    flat = z.ravel()
    values = _call(function, flat)
    if np.isnan(values).any():
        _fill_overflows(function, flat, values)
    if (values < 0).any():
        first = np.argmax(values < 0)
        raise InputError(
            f"A weight cannot be negative, but is {values[first]:.4g} at {flat[first]:.6g}."
        )
    return values.reshape(z.shape)[()]


def _fill_overflows(function: Callable[[Any], Any], z: Array, values: Array) -> None:
    """Put the function's limit in place of the `values` that are NaN because it overflows.

    For example, exp(z) / (1 + exp(z)) has reached its limit long before it overflows.
    """
    for side in (-1, 1):
        broken = np.isnan(values) & (side * z > 1)
        if broken.any() and _overflows(function, z[broken][:1]):
            ladder = _call(function, side * _LADDER)
            last = np.flatnonzero(~np.isnan(ladder))[-2:]
            if last.size == 2 and np.ptp(ladder[last]) < 1e-14:
                values[broken & (side * z > _LADDER[last[1]])] = ladder[last[1]]


def _call(function: Callable[[Any], Any], z: Array) -> Array:
    """Call the function on all points at once, or on one at a time if it takes no arrays."""

    def at(point: float) -> float:
        try:
            return float(function(point)) if point == point else np.nan
        except OverflowError:
            return np.nan

    try:
        values = np.asarray(function(z.copy()), dtype=float)
    except (TypeError, ValueError, OverflowError):
        values = None
    # A single value for many points is a constant, or a function that sums over its argument.
    if values is None or (
        values.ndim == 0 and any(at(x) != values for x in z[:: 1 + z.size // 16])
    ):
        try:
            values = np.array([at(point) for point in z.tolist()])
        except TypeError as error:
            raise InputError(f"A weight must take a number and give a number: {error}") from error
    if values.shape not in ((), z.shape):
        raise InputError(
            f"A weight must give one value for each point, but {z.size} points gave the shape "
            f"{values.shape}. For a threshold that differs by case, use above(thresholds)."
        )
    return np.where(np.isnan(z), np.nan, values)


def _overflows(function: Callable[[Any], Any], z: Array) -> bool:
    try:
        with np.errstate(over="raise"):
            function(z[0])
    except (FloatingPointError, OverflowError):
        return True
    except (TypeError, ValueError, IndexError):
        return False
    return bool(np.isinf(z[0]))


@quiet
def features(function: Callable[[Array], Array], centre: float, scale: float) -> Array:
    """The jumps, onsets, kinks and peaks that show on a grid whose finest step is 0.0015 `scale`.

    Quadrature finds a lone jump by itself, but could step over a narrow window.
    """
    z = centre + scale * _SEARCH
    values = function(z)
    steps = np.abs(np.diff(values))
    step, before, after = steps[1:-1], steps[:-2], steps[2:]
    abrupt = (step > 4 * np.minimum(before, after)) & (2 * step > np.maximum(before, after))
    jumps = np.flatnonzero(abrupt & (step > 1e-9 * values[1:-2]) & (step > 1e-290)) + 1
    # Next to a flat stretch, a kink passes for a jump.
    is_sure = steps[jumps] > 3 * np.maximum(steps[jumps - 1], steps[jumps + 1])
    kinks = _apart(_kinks(z, values), jumps[is_sure])
    jumps = _apart(jumps, kinks)
    onsets = np.setdiff1d(np.flatnonzero(np.diff(values == 0) & (steps > 1e-290)), jumps)
    rise = values[1:-1] - values[:-2]
    peaks = np.flatnonzero((rise > 1e-12 * values[1:-1]) & (values[1:-1] >= values[2:])) + 1
    is_flat = values[peaks] == values[peaks + 1]
    peaks = np.union1d(peaks[~is_flat], _apart(peaks, jumps))
    return np.concatenate(
        [
            _sharpest(function, z, _nearest(_apart(kinks, onsets), _MOST_PEAKS)),
            _steepest(function, z, _nearest(jumps, _MOST_JUMPS)),
            _steepest(lambda x: np.sign(function(x)), z, _nearest(onsets, _MOST_PEAKS)),
            z[_nearest(_apart(peaks, kinks), _MOST_PEAKS)],
        ]
    )


def _kinks(z: Array, values: Array) -> Index:
    """The points of the grid at which the slope changes far more than it does nearby."""
    bends = np.abs(np.diff(np.diff(values) / np.diff(z)))
    bend, around = bends[2:-2], np.maximum(bends[:-4], bends[4:])
    is_kink = (bend > 20 * around) & (bend >= bends[1:-3]) & (bend > bends[3:-1])
    return np.flatnonzero(is_kink & (bend * np.diff(z)[2:-3] > 1e-9 * values[3:-3] + 1e-290)) + 3


def _steepest(function: Callable[[Array], Array], z: Array, cells: Index) -> Array:
    """The point in each cell of the grid at which the function changes most."""
    low = z[cells]
    high = z[cells + 1]
    column = np.arange(cells.size)
    if not cells.size:
        return high
    for _ in range(11):
        points = low + (high - low) * _ZOOM
        points[-1] = high
        row = np.abs(np.diff(function(points), axis=0)).argmax(axis=0)
        low, high = points[row, column], points[row + 1, column]
    return high


def _sharpest(function: Callable[[Array], Array], z: Array, places: Index) -> Array:
    """The point next to each of the grid at which the function's slope changes most."""
    low, high, column = z[places - 1], z[places + 1], np.arange(places.size)
    for _ in range(8 if places.size else 0):
        points = low + (high - low) * (3 * _ZOOM - 1)
        row = np.abs(np.diff(function(points), 2, axis=0)).argmax(axis=0)
        low, high = points[row, column], points[row + 2, column]
    middle: Array = (low + high) / 2
    return middle


def _apart(places: Index, others: Index) -> Index:
    """Those that are not next to any of the others."""
    return np.setdiff1d(places, others[:, np.newaxis] + np.arange(-2, 3))


def _nearest(cells: Index, count: int) -> Index:
    return cells[np.argsort(np.abs(cells - _SEARCH.size // 2))[:count]]
