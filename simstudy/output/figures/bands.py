"""The uncertainty that is drawn round a series. It stays within what is possible."""

import numpy as np

from simstudy.experiment.statistic import Statistic
from simstudy.numerics.arrays import Array
from simstudy.output.figures.curves import Curve

BAND = 2
"""Bands and error bars reach this many standard errors each way."""


def is_share(series: Curve, statistic: Statistic) -> bool:
    """Whether the values are shares of replications. A single one gives a decision instead."""
    return statistic.is_share and bool(series.replications.min() > 1)


@np.errstate(all="ignore")
def band(series: Curve, statistic: Statistic, *, is_log: bool) -> tuple[Array, Array]:
    """Return the lower and the upper edge. A share gets Wilson's interval, so even 0 has one."""
    y = series.y
    error = np.nan_to_num(series.error, posinf=0)
    if is_share(series, statistic):
        return _wilson(y, error, series.replications)
    lower, upper = y - BAND * error, y + BAND * error
    if is_log and statistic.is_p_value:
        # By the delta method, log y has the standard error `error / y`.
        factor = np.exp(BAND * np.nan_to_num(error / y))
        lower, upper = y / factor, y * factor
    # A user's score may pass the bounds that it declares. Its band then starts at the value.
    low = np.fmin(statistic.bounds[0], y)
    high = np.fmax(statistic.bounds[1], y)
    return np.clip(lower, low, high), np.clip(upper, low, high)


def _wilson(share: Array, error: Array, replications: Array) -> tuple[Array, Array]:
    """Return Wilson's interval for the binomial sample size that would give this error.

    The error may be larger than the binomial one, and that size is then below `replications`.
    """
    n = np.where(error > 0, share * (1 - share) / error**2, replications)
    z_squared_over_n = BAND**2 / n
    centre = (share + z_squared_over_n / 2) / (1 + z_squared_over_n)
    half_width = BAND * np.sqrt(error**2 + z_squared_over_n / (4 * n)) / (1 + z_squared_over_n)
    return np.clip(centre - half_width, 0, share), np.clip(centre + half_width, share, 1)
