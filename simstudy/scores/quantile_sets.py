"""The weighted interval score of a set of quantiles, and its parts (Bracher et al., 2021)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions import Quantiles
from simstudy.distributions.parameters import pick
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, quiet
from simstudy.scores.arguments import prepared
from simstudy.scores.declarations import ScoreProperties
from simstudy.weights import Indicator, as_weight


@ScoreProperties(lowest=0, averages_over_levels=True)
@quiet
def wis(forecast: Any, y: ArrayLike, weight: Any = None) -> Array:
    """The weighted interval score: the mean `quantile_score` over the forecast's levels.

    With a weight, it is that of v(q) at v(y), where v′ = w.

    Parameters
    ----------
    forecast
        The forecast, as `Quantiles`.
    y
        The outcomes, which broadcast with the forecast.
    weight
        The weight w of the outcome, such as ``above(r)``. By default v is the identity.

    Returns
    -------
    numpy.ndarray
        The score of each case; lower is better.

    References
    ----------
    - Bracher, Ray, Gneiting and Reich (2021). Evaluating epidemic forecasts in an interval format.
      *PLOS Computational Biology* 17.

    Examples
    --------
    >>> print(wis(Quantiles([0.25, 0.5, 0.75], [1, 2, 3]), 5))
    2.6666666666666665
    """
    others = [] if weight is None else [as_weight(weight)]
    forecast, y = _quantiles("wis", forecast, y, *others)
    q, outcomes = forecast.values, y[..., None]
    gaps = q - outcomes
    factors = (gaps >= 0) - forecast.levels
    for by_level in (pick(each, each.shape, (..., None)) for each in others):
        if isinstance(by_level, Indicator) and by_level.inside:
            gaps = np.clip(q, by_level.low, by_level.high) - np.clip(
                outcomes, by_level.low, by_level.high
            )
        else:
            low, high = np.minimum(q, outcomes), np.maximum(q, outcomes)
            gaps = np.sign(gaps) * by_level.integral_hook(low, high)
    return 2 * _over_levels(factors * gaps, forecast)


@ScoreProperties(lowest=0, averages_over_levels=True, is_descriptive=True)
@quiet
def wis_dispersion(forecast: Any, y: ArrayLike) -> Array:
    """The part of `wis` that is due to the widths of the central intervals.

    Parameters
    ----------
    forecast
        `Quantiles` whose levels pair up into central intervals, such as 0.1 and 0.9.
    y
        The outcomes, which only set the shape and mark the missing cases.

    Returns
    -------
    numpy.ndarray
        That part of the score, for each case.

    References
    ----------
    - Bracher, Ray, Gneiting and Reich (2021). Evaluating epidemic forecasts in an interval format.
      *PLOS Computational Biology* 17.

    Examples
    --------
    >>> print(wis_dispersion(Quantiles([0.25, 0.5, 0.75], [1, 2, 4]), 5))
    0.5
    """
    forecast, y = _quantiles("wis_dispersion", forecast, y)
    levels, q = forecast.levels, forecast.values
    if not is_symmetric(forecast):
        raise InputError(
            "wis_dispersion needs levels that pair up into central intervals, such as 0.1 and 0.9."
        )
    widths = np.where(levels < 0.5, q[..., ::-1] - q, 0 * q)
    return _over_levels(2 * levels * widths + 0 * y[..., None], forecast)


@ScoreProperties(lowest=0, averages_over_levels=True, is_descriptive=True)
@quiet
def wis_overprediction(forecast: Any, y: ArrayLike) -> Array:
    """The part of `wis` that is due to a median, or lower ends of intervals, above y.

    Parameters
    ----------
    forecast
        The forecast, as `Quantiles`.
    y
        The outcomes, which broadcast with the forecast.

    Returns
    -------
    numpy.ndarray
        That part of the score, for each case.

    References
    ----------
    - Bracher, Ray, Gneiting and Reich (2021). Evaluating epidemic forecasts in an interval format.
      *PLOS Computational Biology* 17.

    Examples
    --------
    >>> print(wis_overprediction(Quantiles([0.25, 0.5, 0.75], [1, 2, 4]), -1))
    2.3333333333333335
    """
    return _beyond(*_quantiles("wis_overprediction", forecast, y), side=1)


@ScoreProperties(lowest=0, averages_over_levels=True, is_descriptive=True)
@quiet
def wis_underprediction(forecast: Any, y: ArrayLike) -> Array:
    """The part of `wis` that is due to a median, or upper ends of intervals, below y.

    Parameters
    ----------
    forecast
        The forecast, as `Quantiles`.
    y
        The outcomes, which broadcast with the forecast.

    Returns
    -------
    numpy.ndarray
        That part of the score, for each case.

    References
    ----------
    - Bracher, Ray, Gneiting and Reich (2021). Evaluating epidemic forecasts in an interval format.
      *PLOS Computational Biology* 17.

    Examples
    --------
    >>> print(wis_underprediction(Quantiles([0.25, 0.5, 0.75], [1, 2, 4]), 5))
    1.6666666666666667
    """
    return _beyond(*_quantiles("wis_underprediction", forecast, y), side=-1)


def is_symmetric(forecast: Quantiles) -> bool:
    """Whether each case's levels pair up into central intervals."""
    is_absent = np.isnan(forecast.values)
    pair_up = np.allclose(forecast.levels + forecast.levels[::-1], 1, rtol=0, atol=1e-9)
    return bool(pair_up and (is_absent == is_absent[..., ::-1]).all())


def _quantiles(name: str, forecast: Any, y: ArrayLike, *others: Any) -> tuple[Quantiles, Array]:
    forecast, y = prepared(forecast, y, *others, of_quantiles=True)
    if not isinstance(forecast, Quantiles):
        raise InputError(
            f"{name} scores Quantiles, not {type(forecast).__name__}. Use crps, or take some "
            "quantiles: Quantiles(levels, quantile(forecast, levels))."
        )
    return forecast, y


def _beyond(forecast: Quantiles, y: Array, side: int) -> Array:
    factors = 1 + side * np.sign(np.round(0.5 - forecast.levels, 9))
    excess = np.maximum(side * (forecast.values - y[..., None]), 0)
    return _over_levels(factors * excess, forecast)


def _over_levels(terms: Array, forecast: Quantiles) -> Array:
    """The mean over the levels that each case has."""
    means: Array = np.einsum("...i->...", terms) / terms.shape[-1]
    if not (forecast.is_partial and np.isnan(means).any()):
        return means
    is_absent = np.isnan(forecast.values)
    return np.asarray(np.where(is_absent, 0, terms).sum(axis=-1) / (~is_absent).sum(axis=-1))[()]
