"""The exact one-step forecasts of `AR` from every window of many series, by running sums."""

from typing import Any

import numpy as np

from simstudy.distributions import StudentT
from simstudy.models.base import FitError
from simstudy.models.minnesota import INTERCEPT_SD
from simstudy.models.running_windows import reduced, stretches
from simstudy.numerics.arrays import Array, quiet

_LEAST_RESIDUAL = 1e-9
"""The least residual variance, as a share of the mean square, that rounding leaves intact."""


@quiet
def one_step_forecasts(
    series: Array, first: int, longest: int | None, lags: int, prior: tuple[float, float | None]
) -> StudentT:
    """Forecast each series after its `first` values, and after each later one.

    A window holds at most `longest` values. `prior` is the tightness and the mean of the first lag,
    as `minnesota_prior` takes them.
    """
    ends = np.arange(first, series.shape[1] + 1)
    sizes = np.minimum(ends, longest or ends[-1])
    loc, scale = np.empty((2, len(series), ends.size))
    for some, windows, cases in stretches(len(series), ends, sizes, longest):
        part = series[some, cases]
        level = part[:, : sizes[windows][0]].mean(axis=1, keepdims=True)
        centre, scale[some, windows] = _forecasts(
            part - level, ends[windows] - cases.start, sizes[windows], lags, *prior
        )
        loc[some, windows] = level + centre
    df = 3.0 + sizes - lags
    return StudentT(df[0] if longest else df, loc, scale)


def _forecasts(
    x: Array, ends: Any, sizes: Any, lags: int, tightness: float, own_lag: float | None
) -> tuple[Array, Array]:
    """Return the location and the scale of the forecast from each window.

    Each window is standardised, as `AR.fit` does it.
    """

    def total(values: Array, skipped: int, lag: int = 0) -> Array:
        """Sum values[t − lag] over the times t of each window, without the first `skipped`."""
        sums = np.zeros((len(x), x.shape[1] + 1))
        np.cumsum(values, axis=1, out=sums[:, x.shape[1] + 1 - values.shape[1] :])
        result: Array = sums[:, ends - lag] - sums[:, ends - sizes + skipped - lag]
        return result

    def products(a: int, b: int, skipped: int) -> Array:
        """Σ z[t − a] z[t − b], with a ≤ b."""
        both = total(x[:, b - a :] * x[:, : x.shape[1] - (b - a)], skipped, a)
        single = total(x, skipped, a) + total(x, skipped, b)
        result: Array = (both - centre * (single - (sizes - skipped) * centre)) / variance
        return result

    centre = total(x, 0) / sizes
    squares = total(x * x, 0) / sizes
    variance = squares - centre**2
    count = sizes - lags
    sd = np.sqrt(variance)
    # The order is the intercept, the lags, the response, and the regressors of the forecast.
    order = [*range(1, lags + 1), 0]
    size = lags + 1
    matrix = np.zeros((size + 2, size + 2, *centre.shape))
    matrix[0, 0] = count
    matrix[0, -1] = 1
    for i, a in enumerate(order, 1):
        matrix[0, i] = (total(x, lags, a) - count * centre) / sd
        matrix[i, -1] = (x[:, ends - a] - centre) / sd if a else 0
        for j, b in enumerate(order[i - 1 :], i):
            matrix[i, j] = products(min(a, b), max(a, b), lags)
    residual = reduced(matrix[:-1, :-1].copy(), size)[0, 0] / (count - size)
    if not (residual * variance > _LEAST_RESIDUAL * squares).all():
        raise FitError("the series is constant, explodes or follows exactly from its past")
    matrix[0, 0] += INTERCEPT_SD**-2
    for lag in range(1, size):
        matrix[lag, lag] += (lag / tightness) ** 2 * residual
    mean = products(0, 1, 1) / sizes if own_lag is None else own_lag
    precision = residual / tightness**2
    matrix[1, size] += precision * mean
    matrix[size, size] += precision * mean**2 + residual
    left = reduced(matrix, size)
    return centre - sd * left[0, 1], sd * np.sqrt(left[0, 0] / (3 + count) * (1 - left[1, 1]))
