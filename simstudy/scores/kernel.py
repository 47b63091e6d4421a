"""Scores made of expected distances, and those distances for the authors of others."""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions import Distribution, as_distribution
from simstudy.distributions.parameters import checked, patch
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, quiet
from simstudy.numerics.containers import numbers
from simstudy.scores.arguments import prepared, refuse, weighted
from simstudy.scores.declarations import non_negative
from simstudy.scores.integrals import EVERYWHERE, completed, threshold_score
from simstudy.scores.losses import DISTANCE, SPREAD
from simstudy.scores.ranked import twcrps
from simstudy.scores.reweighted import given
from simstudy.weights import Indicator, Weight

_NO_MEAN = "the forecast has no finite mean. Use crps or twcrps."


@quiet
def mean_distance(forecast: Any, y: ArrayLike, weight: Any = None) -> Array:
    """The expected distance of a draw from the outcome, E|X − y|.

    With a weight it is E|v(X) − v(y)|, where v′ = w. As a score it is improper.

    Parameters
    ----------
    forecast
        The predictive distribution.
    y
        The outcomes, which broadcast with the forecast.
    weight
        The weight w of the outcome, such as ``above(r)``. By default v is the identity.

    Returns
    -------
    numpy.ndarray
        The expected distance for each case.

    Examples
    --------
    >>> from simstudy.distributions import Uniform
    >>> print(f"{mean_distance(Uniform(0, 4), 1):.2f}")
    1.25
    """
    if weight is None:
        forecast, y = prepared(forecast, y)
        return completed(forecast.distance_hook(y), forecast, y, DISTANCE, EVERYWHERE)
    forecast, y, weight = weighted(forecast, y, weight)
    return threshold_score(forecast, y, DISTANCE, weight)


@quiet
def mean_spread(distribution: Any, weight: Any = None) -> Array:
    """The expected distance between two independent draws, E|X − X′|.

    With a weight it is E|v(X) − v(X′)|, where v′ = w.

    Parameters
    ----------
    distribution
        The distribution of X and X′.
    weight
        The weight w of the outcome, such as ``above(r)``. By default v is the identity.

    Returns
    -------
    numpy.ndarray
        The expected distance for each case.

    Examples
    --------
    >>> from simstudy.distributions import Uniform
    >>> print(f"{mean_spread(Uniform(0, 3)):.2f}")
    1.00
    """
    forecast = as_distribution(distribution)
    forecast, centre, region = weighted(forecast, forecast.bulk_hook()[0], weight or EVERYWHERE)
    closed = forecast.spread_hook() if weight is None else None
    return completed(closed, forecast, centre, SPREAD, region)


def _scaled(name: str, forecast: Any, y: ArrayLike, weight: Any) -> Array:
    distance, spread = mean_distance(forecast, y, weight), mean_spread(forecast, weight)
    refuse(spread == np.inf, name, _NO_MEAN)
    where = "" if weight is None else " where the weight is positive, or next to none"
    refuse(spread == 0, name, f"the forecast has no spread{where}. Use crps or twcrps.")
    value: Array = distance / spread + np.log(spread) / 2
    return value


@quiet
def scrps(forecast: Any, y: ArrayLike) -> Array:
    """The scaled CRPS, E|X − y| / E|X − X′| + ½ log E|X − X′| (Bolin and Wallin, 2023).

    Parameters
    ----------
    forecast
        The predictive distribution. E|X − X′| must be positive and finite.
    y
        The outcomes, which broadcast with the forecast.

    Returns
    -------
    numpy.ndarray
        The score of each case; lower is better.

    References
    ----------
    - Bolin and Wallin (2023). Local scale invariance and robustness of proper scoring rules.
      *Statistical Science* 38.

    Examples
    --------
    >>> from simstudy.distributions import Uniform
    >>> print(f"{scrps(Uniform(0, 3), 0):.2f}")
    1.50
    """
    return _scaled("scrps", forecast, y, None)


@quiet
def swcrps(forecast: Any, y: ArrayLike, weight: Any) -> Array:
    """The scaled weighted CRPS: `scrps` of v(X) at v(y), where v′ = w (Olafsdottir et al., 2024).

    Parameters
    ----------
    forecast
        The predictive distribution. E|v(X) − v(X′)| must be positive and finite.
    y
        The outcomes, which broadcast with the forecast.
    weight
        The weight w of the outcome, such as ``above(r)``, or any non-negative function.

    Returns
    -------
    numpy.ndarray
        The score of each case; lower is better.

    References
    ----------
    - Olafsdottir, Rootzén and Bolin (2024). Locally tail-scale invariant scoring rules for
      evaluation of extreme value forecasts. *International Journal of Forecasting* 40.

    Examples
    --------
    >>> from simstudy.distributions import Normal
    >>> from simstudy.weights import above
    >>> print(f"{swcrps(Normal(0.3, 1.2), 2.5, above(1)):.6f}")
    3.250334
    """
    return _scaled("swcrps", forecast, y, weight)


@non_negative
@quiet
def vrcrps(forecast: Any, y: ArrayLike, weight: Any, centre: ArrayLike = 0) -> Array:
    """The vertically re-scaled CRPS (Allen, Ginsbourger and Ziegel, 2023).

    E|X − y|w(X)w(y) − ½ E|X − X′|w(X)w(X′) + (E|X − c|w(X) − |y − c|w(y)) (Ew(X) − w(y)).

    Parameters
    ----------
    forecast
        The predictive distribution.
    y
        The outcomes, which broadcast with the forecast.
    weight
        The weight w of the outcome, such as ``above(r)``, or any non-negative function.
    centre
        The point c; finite.

    Returns
    -------
    numpy.ndarray
        The score of each case; lower is better.

    References
    ----------
    - Allen, Ginsbourger and Ziegel (2023). Evaluating forecasts for high-impact events using
      transformed kernel scores. *SIAM/ASA Journal on Uncertainty Quantification* 11.

    Examples
    --------
    >>> from simstudy.distributions import Normal
    >>> from simstudy.weights import above
    >>> print(f"{vrcrps(Normal(0.3, 1.2), 2.5, above(1)):.6f}")
    1.666844
    """
    c = checked("vrcrps", "centre", centre, "finite")
    forecast, y, weight = weighted(
        forecast, prepared(forecast, y, centre)[1] if c.ndim else y, weight
    )
    w, log_mass = weight(y), weight.log_mass_hook(forecast)
    mass = np.exp(log_mass)
    # Next to 1, m − w(y) is the difference of what each lacks.
    is_near_one = (np.abs(mass - 1) < 1e-3) & (np.abs(w - 1) < 1e-3)
    gap = patch(mass - w, is_near_one, _gap, forecast, y, weight)
    if isinstance(weight, Indicator) and weight.inside:
        for sign, r, end in ((1, weight.low, weight.high), (-1, weight.high, weight.low)):
            if np.isfinite(r).all() and np.all(end == sign * np.inf):
                # With its centre at the threshold, it is the twCRPS.
                depth, shift = sign * (y - r), sign * (c - r)
                between = Indicator(*np.sort(np.broadcast_arrays(r, r + sign * shift.clip(0)), 0))
                area = mean_distance(forecast, r, between) if np.any(shift > 0) else 0.0
                moved = (
                    np.abs(shift) * mass
                    - 2 * area
                    - w * (np.abs(shift) - 2 * np.clip(depth, 0, shift.clip(0)))
                )
                return numbers(twcrps(forecast, y, weight) + moved * gap)[()]

    def moment(function: Any, wanted: Any, *point: Array) -> Array:
        """The function of F_w, times m."""

        def of_given(some: Distribution, weight: Weight, log_mass: Array, *point: Array) -> Array:
            value: Array = np.exp(log_mass) * function(given(some, weight, log_mass), *point)
            return value

        nothing = 0 * mass + np.zeros(np.broadcast_shapes(*map(np.shape, point)))
        return patch(nothing, wanted & (mass > 0), of_given, forecast, weight, log_mass, *point)

    from_centre = moment(mean_distance, True, c)
    refuse(from_centre == np.inf, "vrcrps", _NO_MEAN)
    value: Array = w * moment(mean_distance, w > 0, y) - mass * moment(mean_spread, True) / 2
    value += (from_centre - np.abs(y - c) * w) * gap
    return value


def _gap(forecast: Distribution, y: Array, weight: Weight) -> Array:
    mass, w = weight.mass(forecast), weight(y)
    if not (np.any(mass > 1) or np.any(w > 1)):
        with suppress(InputError):  # The weight may exceed 1 elsewhere.
            return numbers(weight.rest_hook(y) - np.exp(weight.log_rest_hook(forecast)))
    return numbers(mass - w)
