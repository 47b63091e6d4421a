"""Least squares on a constant and some predictors, for one window or for all of many series."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from simstudy.distributions import Distribution, StudentT
from simstudy.errors import InputError
from simstudy.models import training
from simstudy.models.base import Fit, FitError, Model, Window
from simstudy.models.running_windows import reduced, stretches
from simstudy.numerics.arrays import Array, Index, Mask, quiet

_SINGULAR = 1e-11
"""What a column has of its own, as a share of its size, below which that is rounding error."""
_LEAST_PIVOT = 1e-7
"""The same for its square in running sums, below which the window is fitted by itself."""
_VALUES_AT_ONCE = 2**20


@dataclass(frozen=True)
class OLS(Model):
    """Least squares on a constant and the predictors, which are any keywords of its window.

    From m cases and k coefficients, the forecast at x is Student's t on m − k degrees of freedom,
    with the location x′β and the scale s √(1 + x′(X′X)⁻¹x). With no predictor, x′β is the mean.

    Parameters
    ----------
    names
        The predictors' names. `rolling`, `expanding` and `trained` fill them in. A predictor with
        several values for each case counts as so many.

    References
    ----------
    - Geisser (1993). *Predictive Inference: An Introduction*. Chapman and Hall.

    Examples
    --------
    >>> window = Window(np.array([1.0, 2, 2, 4]), {"x": np.arange(4.0)}, {"x": np.array([4.0])})
    >>> model = OLS(("x",))
    >>> fit = model.fit(window, np.random.default_rng(0))
    >>> print(model.distribution(fit.parameters).mean().round(2))
    [4.5]
    """

    names: Sequence[str] = ()

    def __post_init__(self) -> None:
        if not (
            isinstance(self.names, list | tuple) and all(isinstance(x, str) for x in self.names)
        ):
            raise InputError("give the predictors to the window, as in rolling(OLS(), 60, x=x)")

    @property
    def predictors(self) -> tuple[str, ...]:
        return tuple(self.names)

    def for_predictors(self, names: Sequence[str]) -> Self:
        return replace(self, names=tuple(self.names or names))

    def fit(self, window: Window, rng: np.random.Generator, start: Array | None = None) -> Fit:
        y = training.finite_or_missing(window.outcomes, "the outcomes")
        past = self._columns(window.predictors, y.shape)
        upcoming = self._columns(window.upcoming, (window.forecast_count,))
        is_usable = ~(np.isnan(y) | np.isnan(past).any(axis=1))
        count = int(is_usable.sum())
        _require_cases(count, past.shape[1])
        loc, scale = _by_qr(past[np.newaxis, is_usable], y[np.newaxis, is_usable], upcoming[None])
        df = np.full(len(upcoming), count - past.shape[1] - 1)
        return training.fit_with_gaps(
            {"df": df, "loc": loc[0], "scale": scale[0]},
            training.gaps_at(np.isnan(upcoming.sum(axis=1)), "a predictor is missing"),
            training.case_counts(is_usable, ~is_usable),
        )

    def distribution(self, parameters: Mapping[str, Array]) -> Distribution:
        return StudentT(parameters["df"], parameters["loc"], parameters["scale"])

    def forecast_all_from(
        self,
        series: Array,
        predictors: Mapping[str, Array],
        first: int,
        longest: int | None,
        horizon: int,
    ) -> Distribution | None:
        x = self._columns(predictors, (len(series), series.shape[1] + horizon))
        if np.isnan(x).any():  # Single fits leave such cases out.
            return None
        ends = np.arange(first, series.shape[1] + 1)
        sizes = np.minimum(ends, longest or ends[-1])
        _require_cases(sizes[0], x.shape[2])
        upcoming = x[:, first + horizon - 1 :]
        loc, scale = np.empty((2, len(series), ends.size))
        for rows, windows, cases in stretches(len(series), ends, sizes, longest):
            columns = np.array([*np.moveaxis(x[rows, cases], 2, 0), series[rows, cases]])
            loc[rows, windows], scale[rows, windows] = _by_running_sums(
                columns, upcoming[rows, windows], ends[windows] - cases.start, sizes[windows]
            )
        for row, window, in_window in _single_windows(np.isnan(scale), ends, sizes):
            past = row[:, np.newaxis], in_window
            found = _by_qr(x[past], series[past], upcoming[row, window, np.newaxis])
            loc[row, window], scale[row, window] = (each[:, 0] for each in found)
        df = sizes - x.shape[2] - 1.0
        return StudentT(df[0] if longest else df, loc, scale)

    def _columns(self, predictors: Mapping[str, Array], cases: tuple[int, ...]) -> Array:
        """The predictors side by side, on an axis after those of the cases."""
        values = (training.predictor(predictors, name).reshape(*cases, -1) for name in self.names)
        return np.concatenate([np.empty((*cases, 0)), *values], axis=-1)


def _require_cases(count: int, predictors: int) -> None:
    if count < predictors + 2:
        raise FitError(f"the window has fewer than the {predictors + 2} complete cases needed")


def _by_qr(x: Array, y: Array, upcoming: Array) -> tuple[Array, Array]:
    """Locations and scales, by window and upcoming case. `x` is by window, case and predictor."""
    count, size = x.shape[1:]
    columns = np.concatenate([x, y[..., np.newaxis]], axis=2)
    means = columns.mean(axis=1, keepdims=True)
    triangle = np.asarray(np.linalg.qr(columns - means, mode="r"))
    own = np.abs(np.diagonal(triangle, axis1=1, axis2=2))
    is_lost = own <= _SINGULAR * np.sqrt(count) * np.abs(columns).max(axis=1)
    if is_lost[:, :-1].any():
        raise FitError(
            "a window is singular, as a predictor is constant in it or follows from the others"
        )
    if is_lost.any():
        raise FitError(
            "in a window, the outcome is constant or follows exactly from the predictors"
        )
    whitened = np.linalg.solve(triangle[:, :size, :size].mT, (upcoming - means[..., :size]).mT)
    loc = means[..., size] + np.einsum("wk,wkc->wc", triangle[:, :size, size], whitened)
    leverage = 1 / count + (whitened**2).sum(axis=1)
    return loc, own[:, size:] * np.sqrt((1 + leverage) / (count - size - 1))


@quiet
def _by_running_sums(
    columns: Array, upcoming: Array, ends: Index, sizes: Index
) -> tuple[Array, Array]:
    """The same for consecutive windows. The scale is NaN where the sums lose too many digits.

    `columns` has the predictors and then the outcome, each by replication and case.
    """
    size = len(columns)
    levels = columns[..., : sizes[0]].mean(axis=2, keepdims=True)
    columns = columns - levels
    sums = np.zeros((columns.shape[1], columns.shape[2] + 1))

    def total(values: Array) -> Array:
        np.cumsum(values, axis=1, out=sums[:, 1:])
        return np.asarray(sums[:, ends[0] : ends[-1] + 1] - sums[:, ends - sizes])

    # The order is the constant, the columns, and the predictors of the forecast.
    matrix = np.zeros((size + 2, size + 2, columns.shape[1], len(ends)))
    matrix[0, 0], matrix[0, -1] = sizes, 1
    matrix[1:size, -1] = np.moveaxis(upcoming, 2, 0) - levels[:-1]
    least = []
    for i, column in enumerate(columns, 1):
        matrix[0, i] = total(column)
        for j in range(size, i - 1, -1):
            matrix[i, j] = total(column * columns[j - 1])
        rounding = sizes * (10 * _SINGULAR * levels[i - 1]) ** 2
        least.append(_LEAST_PIVOT * sums[:, ends[0] : ends[-1] + 1] + rounding)
    left = reduced(matrix, size)
    is_sure = np.all([matrix[i, i] > bound for i, bound in enumerate(least, 1)], axis=0)
    scale = np.sqrt(left[0, 0] / (sizes - size) * (1 - left[1, 1]))
    return levels[-1] - left[0, 1], np.where(is_sure, scale, np.nan)


def _single_windows(
    wanted: Mask, ends: Index, sizes: Index
) -> Iterator[tuple[Index, Index, Index]]:
    """Some windows of one length at a time: their replications, their numbers and their cases."""
    rows, windows = np.nonzero(wanted)
    for size in np.unique(sizes[windows]):
        alike = np.flatnonzero(sizes[windows] == size)
        for some in np.array_split(alike, len(alike) * size // _VALUES_AT_ONCE + 1):
            yield rows[some], windows[some], ends[windows[some], np.newaxis] + np.arange(-size, 0)
