"""The expected shortfall, and the score that it shares with its quantile."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions import Distribution
from simstudy.numerics.arrays import Array, quiet
from simstudy.scores.arguments import checked_level, prepared, refuse
from simstudy.scores.integrals import threshold_score
from simstudy.scores.losses import DISTANCE
from simstudy.weights import Indicator


@quiet
def expected_shortfall(distribution: Any, level: ArrayLike) -> Array:
    """The mean above the quantile v at `level`: v + E(X − v)⁺ / (1 − level).

    So an atom at v counts with the part of it that lies above the level. For the lower tail, take
    that of ``-distribution``.

    Parameters
    ----------
    distribution
        The distribution of X.
    level
        The level of the quantile, strictly between 0 and 1.

    Returns
    -------
    numpy.ndarray
        The shortfall for each case; inf if the tail is too heavy.

    References
    ----------
    - Acerbi and Tasche (2002). On the coherence of expected shortfall. *Journal of Banking and
      Finance* 26.

    Examples
    --------
    >>> from simstudy.distributions import Normal
    >>> print(f"{expected_shortfall(Normal(0, 1), 0.975):.4f}")
    2.3378
    """
    alpha = checked_level("expected_shortfall", level)
    return _quantile_and_shortfall(prepared(distribution, 0.0, level)[0], alpha)[1]


def _quantile_and_shortfall(forecast: Distribution, level: Array) -> tuple[Array, Array]:
    standard, loc, scale = forecast.standard_form_hook() or (forecast, 0.0, 1.0)
    quantile = np.asarray(standard.quantile(level))
    excess = threshold_score(standard, quantile, DISTANCE, Indicator(quantile, np.inf))
    return loc + scale * quantile[()], loc + scale * (quantile + excess / (1 - level))


@quiet
def fissler_ziegel(forecast: Any, y: ArrayLike, level: ArrayLike) -> Array:
    """The joint score of the quantile v and the expected shortfall e (Fissler and Ziegel, 2016).

    1{y > v}(y − v) / ((1 − level) e) + v / e − 1 + log e, for losses y, whose risk is in the upper
    tail. It is the form whose differences do not depend on the unit (Nolde and Ziegel, 2017).

    Parameters
    ----------
    forecast
        The predictive distribution, whose shortfall must be positive and finite.
    y
        The outcomes, which broadcast with the forecast.
    level
        The level of the quantile, strictly between 0 and 1, such as 0.975.

    Returns
    -------
    numpy.ndarray
        The score of each case; lower is better.

    References
    ----------
    - Fissler and Ziegel (2016). Higher order elicitability and Osband's principle. *Annals of
      Statistics* 44.
    - Nolde and Ziegel (2017). Elicitability and backtesting: perspectives for banking regulation.
      *Annals of Applied Statistics* 11.

    Examples
    --------
    >>> from simstudy.distributions import Normal
    >>> print(f"{fissler_ziegel(Normal(0, 1), 0, level=0.975):.4f}")
    0.6876
    """
    alpha = checked_level("fissler_ziegel", level)
    forecast, y = prepared(forecast, y, level)
    v, e = _quantile_and_shortfall(forecast, alpha)
    reason = (
        "the expected shortfall is not positive. The score is for losses, in the upper tail; for "
        "returns, score -forecast at -outcome."
    )
    refuse(e <= 0, "fissler_ziegel", reason)
    refuse(e == np.inf, "fissler_ziegel", "the shortfall is infinite. Use quantile_score.")
    value: Array = np.maximum(y - v, 0) / ((1 - alpha) * e) + v / e - 1 + np.log(e)
    return value
