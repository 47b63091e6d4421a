"""Scores of one feature of the forecast: a moment, a quantile, a probability or an interval."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions import Distribution, Ensemble
from simstudy.distributions.discrete import Discrete
from simstudy.distributions.parameters import checked
from simstudy.distributions.vectors import VectorForecast
from simstudy.numerics.arrays import Array, quiet
from simstudy.runtime.host import warn
from simstudy.scores.arguments import at_threshold, checked_level, prepared, refuse, times
from simstudy.scores.declarations import ScoreProperties, non_negative
from simstudy.scores.likelihood import moments
from simstudy.scores.multivariate import vector_dss


@quiet
def dss(forecast: Any, y: ArrayLike) -> Array:
    """The score of Dawid and Sebastiani (1999), 2 log σ + (y − μ)² / σ².

    Parameters
    ----------
    forecast
        The predictive distribution, with a finite, positive variance. For a forecast of vectors the
        score is log det Σ + (y − μ)′ Σ⁻¹ (y − μ).
    y
        The outcomes, which broadcast with the forecast. Vectors run along the last axis.

    Returns
    -------
    numpy.ndarray
        The score of each case; lower is better.

    References
    ----------
    - Dawid and Sebastiani (1999). Coherent dispersion criteria for optimal experimental design.
      *Annals of Statistics* 27.

    Examples
    --------
    >>> from simstudy.distributions import Normal
    >>> print(dss(Normal(0, 1), 2))
    4.0
    """
    if isinstance(forecast, VectorForecast):
        return vector_dss("dss", forecast, y)
    forecast, y = prepared(forecast, y)
    forecast, origin = forecast.centred_hook()
    mean, sd = moments("dss", forecast)
    value: Array = 2 * np.log(sd) + ((y - origin - mean) / sd) ** 2
    return value


@ScoreProperties(lowest=0, elicits="mean")
@quiet
def squared_error(forecast: Any, y: ArrayLike) -> Array:
    """The squared error of the forecast's mean, (y − mean)².

    Parameters
    ----------
    forecast
        The predictive distribution, which must have a mean.
    y
        The outcomes, which broadcast with the forecast.

    Returns
    -------
    numpy.ndarray
        The score of each case; lower is better.

    References
    ----------
    - Gneiting (2011). Making and evaluating point forecasts. *Journal of the American Statistical
      Association* 106.

    Examples
    --------
    >>> from simstudy.distributions import Exponential
    >>> print(squared_error(Exponential(1), 3))
    4.0
    """
    forecast, y = prepared(forecast, y)
    forecast, origin = forecast.centred_hook()
    value: Array = (y - origin - _mean("squared_error", forecast)) ** 2
    return value


def _mean(name: str, forecast: Distribution) -> Array:
    mean = forecast.mean()
    if np.isnan(mean).any():
        undefined = np.isnan(mean) & ~np.isnan(forecast.cdf(0.0))
        refuse(undefined, name, "the forecast has no mean. Use absolute_error.")
    return mean


@ScoreProperties(lowest=0, elicits="median")
@quiet
def absolute_error(forecast: Any, y: ArrayLike) -> Array:
    """The absolute error of the forecast's median, |y − median|.

    Where the medians fill an interval, as in an even ensemble, it is the middle.

    Parameters
    ----------
    forecast
        The predictive distribution, or `Quantiles` that have the levels needed.
    y
        The outcomes, which broadcast with the forecast.

    Returns
    -------
    numpy.ndarray
        The score of each case; lower is better.

    References
    ----------
    - Gneiting (2011). Making and evaluating point forecasts. *Journal of the American Statistical
      Association* 106.

    Examples
    --------
    >>> from simstudy.distributions import Ensemble
    >>> print(absolute_error(Ensemble([1, 2, 4, 9]), 5))
    2.0
    """
    forecast, y = prepared(forecast, y, of_quantiles=True)
    value: Array = np.abs(y - median(forecast))
    return value


def median(distribution: Distribution) -> Array:
    """Of an even ensemble, the mean of the middle two members; `quantile` gives the lower."""
    lowest = distribution.quantile(0.5)
    if isinstance(distribution, Discrete):
        return (lowest + distribution.quantile(0.5 + 1e-12)) / 2
    return lowest


@ScoreProperties(lowest=0, highest=1, elicits="probability")
@quiet
def brier(forecast: Any, y: ArrayLike, threshold: ArrayLike) -> Array:
    """The score of Brier (1950) for the event Y ≤ threshold: (F(threshold) − 1{y ≤ threshold})².

    Parameters
    ----------
    forecast
        The predictive distribution.
    y
        The outcomes, which broadcast with the forecast.
    threshold
        The value that defines the event.

    Returns
    -------
    numpy.ndarray
        The score of each case; lower is better.

    References
    ----------
    - Brier (1950). Verification of forecasts expressed in terms of probability. *Monthly Weather
      Review* 78.

    Examples
    --------
    >>> from simstudy.distributions import Normal
    >>> print(brier(Normal(0, 1), 2, threshold=0))
    0.25
    """
    z = checked("brier", "threshold", threshold, "any")
    forecast, y, z = at_threshold(forecast, y, z, threshold)
    if are_probabilities(forecast, y):
        warn(
            "brier: the forecasts look like probabilities of a 0/1 outcome, but are taken as point "
            "forecasts, so this is the share of cases on the wrong side of the threshold. The "
            "Brier score of probabilities is squared_error."
        )
    return np.where(y <= z, forecast.sf(z), np.where(y > z, forecast.cdf(z), np.nan)) ** 2


def are_probabilities(forecast: Distribution, y: Array) -> bool:
    """Whether point forecasts that lie within [0, 1] meet outcomes of 0 and 1."""
    if not (isinstance(forecast, Ensemble) and forecast.members.shape[-1] == 1):
        return False
    points = forecast.members
    is_other = (points < 0).any() or (points > 1).any() or (np.abs(y * (1 - y)) > 0).any()
    return not is_other and bool(((points > 0) & (points < 1)).any())


@ScoreProperties(lowest=0, elicits="quantile")
@quiet
def quantile_score(forecast: Any, y: ArrayLike, level: ArrayLike) -> Array:
    """The quantile score, 2 (1{y ≤ q} − level) (q − y) (Gneiting and Ranjan, 2011).

    Here q is the forecast's quantile at `level`. With the factor 2, its integral over the levels is
    the CRPS.

    Parameters
    ----------
    forecast
        The predictive distribution, or `Quantiles` that have the levels needed.
    y
        The outcomes, which broadcast with the forecast.
    level
        The level of the quantile, strictly between 0 and 1.

    Returns
    -------
    numpy.ndarray
        The score of each case; lower is better.

    References
    ----------
    - Gneiting and Ranjan (2011). Comparing density forecasts using threshold- and quantile-weighted
      scoring rules. *Journal of Business and Economic Statistics* 29.

    Examples
    --------
    >>> from simstudy.distributions import Uniform
    >>> print(quantile_score(Uniform(0, 4), 4, level=0.75))
    1.5
    """
    alpha = checked_level("quantile_score", level)
    forecast, y = prepared(forecast, y, level, of_quantiles=True)
    q = forecast.quantile(alpha)
    value: Array = 2 * ((y <= q) - alpha) * (q - y)
    return value


def _interval(
    name: str, forecast: Any, y: ArrayLike, level: ArrayLike
) -> tuple[Array, Array, Array]:
    share = checked_level(name, level)
    distribution: Distribution
    distribution, y = prepared(forecast, y, level, of_quantiles=True)
    return distribution.quantile((1 - share) / 2), y, distribution.quantile((1 + share) / 2)


@ScoreProperties(lowest=0, highest=1, is_coverage=True)
@quiet
def interval_coverage(forecast: Any, y: ArrayLike, level: ArrayLike) -> Array:
    """Whether y is in the closed central prediction interval: 1 if so, else 0.

    Lower is not better.

    Parameters
    ----------
    forecast
        The predictive distribution, or `Quantiles` that have the levels needed.
    y
        The outcomes, which broadcast with the forecast.
    level
        The probability of the interval, strictly between 0 and 1: 0.9 for a 90% interval.

    Returns
    -------
    numpy.ndarray
        1 or 0 for each case, and NaN where y is missing.

    References
    ----------
    - Gneiting, Balabdaoui and Raftery (2007). Probabilistic forecasts, calibration and sharpness.
      *Journal of the Royal Statistical Society B* 69.

    Examples
    --------
    >>> from simstudy.distributions import Normal
    >>> print(interval_coverage(Normal(0, 1), [1, 2], level=0.8))
    [1. 0.]
    """
    low, y, high = _interval("interval_coverage", forecast, y, level)
    return np.where(np.isnan(y + low), np.nan, (y >= low) & (y <= high))[()]


@ScoreProperties(lowest=0, is_descriptive=True)
@quiet
def interval_width(forecast: Any, y: ArrayLike, level: ArrayLike) -> Array:
    """The width of the central prediction interval, which measures sharpness alone.

    Parameters
    ----------
    forecast
        The predictive distribution, or `Quantiles` that have the levels needed.
    y
        The outcomes, which only set the shape and mark the missing cases.
    level
        The probability of the interval, strictly between 0 and 1: 0.9 for a 90% interval.

    Returns
    -------
    numpy.ndarray
        The width for each case, and NaN where y is missing.

    References
    ----------
    - Gneiting, Balabdaoui and Raftery (2007). Probabilistic forecasts, calibration and sharpness.
      *Journal of the Royal Statistical Society B* 69.

    Examples
    --------
    >>> from simstudy.distributions import Uniform
    >>> print(interval_width(Uniform(0, 4), 1, level=0.5))
    2.0
    """
    low, y, high = _interval("interval_width", forecast, y, level)
    return np.where(np.isnan(y), np.nan, high - low)[()]


@non_negative
@quiet
def interval_score(forecast: Any, y: ArrayLike, level: ArrayLike) -> Array:
    """The central interval's width, plus 2 / (1 − level) times the distance of y from it.

    Parameters
    ----------
    forecast
        The predictive distribution, or `Quantiles` that have the levels needed.
    y
        The outcomes, which broadcast with the forecast.
    level
        The probability of the interval, strictly between 0 and 1: 0.9 for a 90% interval.

    Returns
    -------
    numpy.ndarray
        The score of each case; lower is better.

    References
    ----------
    - Gneiting and Raftery (2007). Strictly proper scoring rules, prediction, and estimation.
      *Journal of the American Statistical Association* 102.

    Examples
    --------
    >>> from simstudy.distributions import Uniform
    >>> print(interval_score(Uniform(0, 4), 4, level=0.5))
    6.0
    """
    low, y, high = _interval("interval_score", forecast, y, level)
    distance: Array = np.maximum(low - y, 0) + np.maximum(y - high, 0)
    return high - low + 2 / (1 - checked_level("interval_score", level)) * distance


def _crossed(point: Array, y: Array, theta: Array) -> Array:
    """1 where θ lies between the point forecast and the outcome, the lower of them included."""
    return np.where(np.isnan(point) | np.isnan(y), np.nan, (theta < point) != (theta < y))[()]


@non_negative
@quiet
def elementary_mean(forecast: Any, y: ArrayLike, theta: ArrayLike) -> Array:
    """The elementary score of the mean (Ehm et al., 2016).

    It is |y − θ| / 2 if θ lies between the mean and y, and else 0. Its mean against θ is a Murphy
    diagram, and its integral is a quarter of `squared_error`.

    Parameters
    ----------
    forecast
        The predictive distribution, which must have a mean.
    y
        The outcomes, which broadcast with the forecast.
    theta
        The threshold θ; finite.

    Returns
    -------
    numpy.ndarray
        The score of each case; lower is better.

    References
    ----------
    - Ehm et al. (2016). Of quantiles and expectiles: consistent scoring functions, Choquet
      representations, and forecast rankings. *Journal of the Royal Statistical Society B* 78.

    Examples
    --------
    >>> from simstudy.distributions import Normal
    >>> print(elementary_mean(Normal(0, 1), [0.5, 3], theta=1))
    [0. 1.]
    """
    point = checked("elementary_mean", "theta", theta, "finite")
    forecast, y, point = at_threshold(forecast, y, point, theta)
    return times(_crossed(_mean("elementary_mean", forecast), y, point), np.abs(y - point) / 2)


@non_negative
@quiet
def elementary_quantile(forecast: Any, y: ArrayLike, theta: ArrayLike, level: ArrayLike) -> Array:
    """The elementary score of a quantile (Ehm et al., 2016).

    It is |1{y < q} − level| if θ lies between the quantile q and y, and else 0. Its integral over θ
    is half of `quantile_score`.

    Parameters
    ----------
    forecast
        The predictive distribution, or `Quantiles` that have the levels needed.
    y
        The outcomes, which broadcast with the forecast.
    theta
        The threshold θ; finite.
    level
        The level of the quantile, strictly between 0 and 1.

    Returns
    -------
    numpy.ndarray
        The score of each case; lower is better.

    References
    ----------
    - Ehm et al. (2016). Of quantiles and expectiles: consistent scoring functions, Choquet
      representations, and forecast rankings. *Journal of the Royal Statistical Society B* 78.

    Examples
    --------
    >>> from simstudy.distributions import Normal
    >>> print(elementary_quantile(Normal(0, 1), [0.5, 3], theta=1, level=0.75))
    [0.   0.75]
    """
    point = checked("elementary_quantile", "theta", theta, "finite")
    alpha = checked_level("elementary_quantile", level)
    forecast, y, point = at_threshold(forecast, y, point, theta, level, of_quantiles=True)
    q = forecast.quantile(alpha)
    value: Array = _crossed(q, y, point) * np.abs((y < q) - alpha)
    return value
