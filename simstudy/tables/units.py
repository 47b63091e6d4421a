"""Forecasts in per cent, in kelvin or on another scale lie far from all their outcomes."""

import math

import numpy as np

from simstudy.distributions import Distribution, Ensemble, Quantiles
from simstudy.distributions.family import Family
from simstudy.numerics.arrays import Array
from simstudy.runtime.host import warn
from simstudy.tables.keys import listing

_LEAST_CASES = 8
_MOST_CASES = 500
_MOST_RATIO = 30


class Units:
    """Gathers the forecasters that seem to have another unit, for one warning."""

    def __init__(self) -> None:
        self._odd: dict[str, str] = {}

    def add(self, name: str, forecast: Distribution, y: Array) -> None:
        if len(y) < _LEAST_CASES or name in self._odd:
            return
        some = slice(None, None, math.ceil(len(y) / _MOST_CASES))
        if isinstance(forecast, Quantiles | Ensemble):
            values = forecast.values if isinstance(forecast, Quantiles) else forecast.members
        elif isinstance(forecast, Family):
            values = np.asarray(forecast.bulk_hook()[0])[..., np.newaxis]
        else:
            return
        values = np.broadcast_to(values, (1, len(y), values.shape[-1]))[0, some]
        y = y[some]
        values = np.sort(values[~np.isnan(values)])
        if not (len(values) and np.ptp(y) and np.ptp(values)):
            return
        low, middle, high = values[[len(values) // 10, len(values) // 2, -1 - len(values) // 10]]
        is_apart = max(low - y.max(), y.min() - high) > np.ptp(y) / 2
        ratio = middle / np.median(y) if min(y.min(), low) > 0 else 1
        if is_apart or not 1 / _MOST_RATIO < ratio < _MOST_RATIO:
            self._odd[name] = (
                f"most of {name}'s lie from {low:.3g} to {high:.3g}, and the outcomes from "
                f"{y.min():.3g} to {y.max():.3g}"
            )

    def tell(self) -> None:
        if self._odd:
            warn(
                f"The forecasts of {listing(self._odd)} are far from their outcomes: "
                f"{next(iter(self._odd.values()))}. Check that they have the same unit and scale."
            )
