"""The uncertainty that is drawn round a series. It stays within what is possible."""

import numpy as np

from simstudy.experiment.statistic import Statistic
from simstudy.numerics.arrays import Array
from simstudy.output.figures.curves import Curve

BAND = 2
"""Bands and error bars reach this many standard errors each way."""


def is_share(series: Curve, statistic: Statistic) -> bool:
    """One replication gives a decision, and no share."""
    return statistic.is_share and bool(series.replications.min() > 1)


@np.errstate(all="ignore")
def band(series: Curve, statistic: Statistic, *, is_log: bool) -> tuple[Array, Array]:
    """The lower and the upper edge. A share has Wilson's interval, so even 0 has one."""
    y = series.y
    error = np.nan_to_num(series.error, posinf=0)
    if is_share(series, statistic):
        return _wilson(y, error, series.replications)
    lower, upper = y - BAND * error, y + BAND * error
    if is_log and statistic.is_p_value:
        factor = np.exp(BAND * np.nan_to_num(error / y))
        lower, upper = y / factor, y * factor
    # A user's score may pass the bounds that it declares. Its band then starts at the value.
    low, high = np.fmin(statistic.bounds[0], y), np.fmax(statistic.bounds[1], y)
    return np.clip(lower, low, high), np.clip(upper, low, high)


def _wilson(share: Array, error: Array, replications: Array) -> tuple[Array, Array]:
    """For as many replications as would give that error, which may be more than binomial."""
    n = np.where(error > 0, share * (1 - share) / error**2, replications)
    pull = BAND**2 / n
    centre = (share + pull / 2) / (1 + pull)
    reach = BAND * np.sqrt(error**2 + pull / (4 * n)) / (1 + pull)
    return np.clip(centre - reach, 0, share), np.clip(centre + reach, share, 1)
