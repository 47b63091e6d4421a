"""The uncertainty that is drawn round a series. It stays within what is possible."""

import math
import re
from collections.abc import Mapping

import numpy as np

from simstudy.analyses.base import Statistic
from simstudy.numerics.arrays import Array
from simstudy.output.figures.curves import Curve

BAND = 2
"""Bands and error bars reach this many standard errors each way."""
_NEVER_NEGATIVE = re.compile(
    r"(?:(?:restricted|outcome_weighted)\(\s*)?(interval_coverage|(?:tw|w|qw|ws|vr)?crps|wis\w*|"
    r"absolute_error|squared_error|brier|quantile_score|interval_\w+|elementary_\w+|"
    r"(?:tw)?energy|variogram)\s*(?:$|[(,])(?![^()]*\)\s*-)"
)


def is_share(series: Curve, statistic: Statistic) -> bool:
    """A user's own statistic shows that it is one by its binomial errors."""
    y, error, count = series.y, series.error, series.replications
    is_binomial = np.allclose(error**2 * count, y * (1 - y), 1e-6, 0) and bool(error.any())
    return bool(count.min() > 1) and (statistic.is_share or is_binomial)


def band(
    series: Curve, statistic: Statistic, scores: Mapping[str, object], *, is_log: bool
) -> tuple[Array, Array]:
    """The lower and the upper edge. A share has Wilson's interval, so even 0 has one."""
    y, error = series.y, np.nan_to_num(series.error, posinf=0)
    with np.errstate(all="ignore"):
        if is_share(series, statistic):
            n = np.where(error > 0, y * (1 - y) / error**2, series.replications)
            pull = BAND**2 / n
            centre, reach = y + pull / 2, BAND * np.sqrt(error**2 + pull / (4 * n))
            return np.clip((centre - reach) / (1 + pull), 0, y), np.clip(
                (centre + reach) / (1 + pull), y, 1
            )
        edges = y - BAND * error, y + BAND * error
        if is_log:
            factor = np.exp(BAND * np.nan_to_num(error / y))
            edges = y / factor, y * factor
    low, high = statistic.bounds
    if series.row["statistic"] == "mean" and np.nanmin(y, initial=0) >= 0:
        known = _NEVER_NEGATIVE.match(str(scores.get(series.row["score"], "")))
        low, high = (
            (0, 1 if known[1] == "interval_coverage" else math.inf) if known else (low, high)
        )
    return np.clip(edges[0], low, high), np.clip(edges[1], low, high)
