"""The forecast that the future will be distributed like the training window."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from simstudy.distributions import Distribution, Ensemble
from simstudy.models import training
from simstudy.models.base import Fit, Model, Window
from simstudy.numerics.arrays import Array
from simstudy.numerics.checks import finite_number, whole_number


@dataclass(frozen=True, kw_only=True)
class Climatology(Model):
    """The empirical distribution of the training outcomes, as an ensemble.

    Parameters
    ----------
    threshold
        Keep only the outcomes that are at least this, such as the reported gusts.
    size
        The most members. A window with more outcomes is summed up by its quantiles at the levels
        (i − ½)/size, which move no probability by more than 1/(2·size). The diagnostic `thinned`
        says so.

    Examples
    --------
    >>> window = Window(np.array([7.0, np.nan, 3.0, 5.0]), {}, {})
    >>> Climatology(size=4).fit(window, np.random.default_rng()).parameters["members"]
    array([[ 3.,  5.,  7., nan]])
    """

    threshold: float | None = None
    size: int = 500

    def __post_init__(self) -> None:
        if self.threshold is not None:
            finite_number(self.threshold, "threshold", type(self).__name__)
        whole_number(self.size, "Climatology: size", 1)

    def fit(self, window: Window, rng: np.random.Generator, start: Array | None = None) -> Fit:
        y = training.finite_or_missing(window.outcomes, "the outcomes")
        used = training.reaches(y, self.threshold)
        size = int(self.size)
        training.require_cases(used, 1)
        kept = np.sort(y[used])
        thinned = len(kept) > size
        if thinned:
            kept = kept[(2 * np.arange(size) + 1) * len(kept) // (2 * size)]
        # Every window gives the same number of columns, so that their forecasts can be joined.
        members = np.full((window.forecast_count, size), np.nan)
        members[:, : len(kept)] = kept
        diagnostics = training.case_counts(used, np.isnan(y)) | {"thinned": float(thinned)}
        return Fit({"members": members}, diagnostics)

    def forecast_all(
        self, series: Array, first: int, longest: int | None, horizon: int
    ) -> Distribution | None:
        size = longest or series.shape[1]
        if self.threshold is not None or size > self.size:
            return None
        padded = np.pad(series, [(0, 0), (size, 0)], constant_values=np.nan)
        return Ensemble(np.lib.stride_tricks.sliding_window_view(padded[:, first:], size, axis=1))

    def distribution(self, parameters: Mapping[str, Array]) -> Distribution:
        members = parameters["members"]
        return Ensemble(members[..., : max(np.sum(~np.isnan(members), axis=-1).max(initial=0), 1)])
