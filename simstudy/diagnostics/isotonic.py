"""Isotonic regression of the mean or of a quantile, for many samples at once."""

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import InputError
from simstudy.inference.checks import require_finite
from simstudy.numerics.arrays import Array, Index, Mask
from simstudy.numerics.containers import case_shape, labels_of, numbers

_ROUNDING = 1e-14


def isotonic_fit(x: ArrayLike, y: ArrayLike, *, level: float | None = None) -> Array:
    """The non-decreasing function of x that fits y best, at each case.

    If x are forecasts, these are their recalibrated values. Cases whose x are equal, or differ only
    by rounding, get the same value.

    Parameters
    ----------
    x, y
        The forecasts and the outcomes; finite, with the cases on the last axis.
    level
        The level of a quantile, to minimise the quantile score and not the squared error. Of
        several best fits, it gives the lowest.

    Returns
    -------
    numpy.ndarray
        The fitted value of each case.

    References
    ----------
    - Dimitriadis, Gneiting and Jordan (2021). Stable reliability diagrams for probabilistic
      classifiers. *Proceedings of the National Academy of Sciences* 118.
    - Gneiting and Resin (2023). Regression diagnostics meets forecast evaluation: conditional
      calibration, reliability diagrams, and coefficient of determination. *Electronic Journal of
      Statistics* 17.

    Examples
    --------
    >>> isotonic_fit([1, 2, 2, 3], [0, 1, 5, 0]).tolist()
    [0.0, 2.0, 2.0, 2.0]
    >>> isotonic_fit([1, 2, 2, 3], [0, 1, 5, 0], level=0.5).tolist()
    [0.0, 1.0, 1.0, 1.0]
    """
    if level is not None and not 0 < level < 1:
        raise InputError(f"level must be strictly between 0 and 1, not {level}.")
    given = numbers(x, "x"), numbers(y, "y")
    shape = case_shape("x and y", [each.shape for each in given], map(labels_of, (x, y)))
    if not shape or 0 in shape:
        raise InputError("x and y need at least one case, on their last axis.")
    for name, values in zip("xy", given, strict=True):
        require_finite(values, name)
    forecasts, outcomes = (np.broadcast_to(each, shape).reshape(-1, shape[-1]) for each in given)
    order = np.argsort(forecasts, axis=1)
    is_new = _starts_of_ties(np.take_along_axis(forecasts, order, 1))
    outcomes = np.take_along_axis(outcomes, order, 1)
    in_order = _means(outcomes, is_new) if level is None else _quantiles(outcomes, is_new, level)
    fitted = np.empty(outcomes.shape)
    np.put_along_axis(fitted, order, in_order, 1)
    return fitted.reshape(shape)


def _starts_of_ties(ordered: Array) -> Mask:
    """The mean of the same members in another order may differ in its last digits."""
    sizes = np.abs(ordered)
    # Near 0, the rounding is that of the larger numbers that cancelled.
    usual = np.quantile(sizes, 0.9, axis=1, keepdims=True, method="lower")
    steps = np.diff(ordered, axis=1, prepend=-np.inf)
    return np.asarray(steps > _ROUNDING * np.maximum(sizes, usual))


def _runs(is_start: Mask) -> tuple[Index, Index]:
    """Where each run of the flattened cases starts, and its length."""
    starts = np.flatnonzero(is_start)
    return starts, np.diff(starts, append=is_start.size)


def _means(y: Array, is_new: Mask) -> Array:
    from scipy.optimize import isotonic_regression  # It is slow to import.

    starts, lengths = _runs(is_new)
    # Neighbours with equal outcomes get equal fits, so giving ties their mean pools them.
    pooled = np.repeat(np.add.reduceat(y.ravel(), starts) / lengths, lengths).reshape(y.shape)
    return np.array([isotonic_regression(sample).x for sample in pooled])


def _quantiles(y: Array, is_new: Mask, level: float) -> Array:
    """Each fitted value is one of the outcomes, and all are found together by bisection.

    The fit is at most t on the leading cases that maximise Σ (1{y ≤ t} − level). That cuts a run of
    cases in two, and each part goes on with half of the candidates.
    """
    samples, n = y.shape
    outcomes, candidates = y.ravel(), np.sort(y, axis=1).ravel()
    places = np.arange(y.size)
    ends_a_tie = np.roll(is_new.ravel(), -1)
    low = np.repeat(np.arange(samples) * n, n)
    high = low + n - 1
    for _ in range((n - 1).bit_length()):
        middle = (low + high) // 2
        starts, lengths = _runs(np.diff(low, prepend=-1) > 0)
        is_below = outcomes <= candidates[middle]
        below = np.cumsum(is_below)
        below -= np.repeat((below - is_below)[starts], lengths)
        gain = below - level * (places + 1 - np.repeat(starts, lengths))
        gain[~ends_a_tie] = -np.inf
        best = np.maximum(np.maximum.reduceat(gain, starts), 0)
        is_best = gain >= np.repeat(best - _ROUNDING * lengths, lengths)
        cuts = np.maximum.reduceat(np.where(is_best, places, -1), starts)
        goes_down = (places <= np.repeat(cuts, lengths)) | (low == high)
        low, high = np.where(goes_down, low, middle + 1), np.where(goes_down, middle, high)
    return np.take(candidates, low).reshape(y.shape)
