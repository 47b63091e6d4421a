"""The continuous ranked probability score and its weighted forms."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions import (
    Distribution,
    Ensemble,
    Exponential,
    Laplace,
    Truncated,
    Uniform,
)
from simstudy.distributions.base import Composite
from simstudy.distributions.bounded import Bounded
from simstudy.distributions.discrete import Discrete
from simstudy.distributions.image import Image, LinearImage
from simstudy.distributions.parameters import by_case, patch
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, quiet
from simstudy.numerics.containers import numbers
from simstudy.numerics.lookup import Lookup
from simstudy.scores.arguments import prepared, refuse, times, weighted
from simstudy.scores.closed_forms import closed_crps, closed_twcrps
from simstudy.scores.declarations import non_negative
from simstudy.scores.ensembles import ensemble_crps
from simstudy.scores.integrals import (
    EVERYWHERE,
    completed,
    regimes,
    standard_form,
    tabulated_crps,
    threshold_score,
)
from simstudy.scores.losses import BRIER, LOGARITHMIC, QuantileLoss
from simstudy.scores.reweighted import given
from simstudy.weights import Indicator, QuantileWeight, Weight, as_weight
from simstudy.weights.quantile import QuantileFunction

_QUICKER_THAN_LOOKUP = (Discrete, Exponential, Laplace, Uniform)


@non_negative
@quiet
def crps(forecast: Any, y: ArrayLike) -> Array:
    """The continuous ranked probability score (Matheson and Winkler, 1976).

    ∫ (F(z) − 1{y ≤ z})² dz. It is inf if a tail decays as 1 / √z or more slowly.

    Parameters
    ----------
    forecast
        The predictive distribution.
    y
        The outcomes, which broadcast with the forecast.

    Returns
    -------
    numpy.ndarray
        The score of each case; lower is better.

    Notes
    -----
    The method of this score and of its weighted forms depends on the forecast.

    - `Ensemble` and `Choice` are sums over the sorted points. So are counts, in which a long smooth
      run of terms is summed as a polynomial.
    - There are closed forms for the CRPS of counts, of small normal mixtures and of every family
      but `SkewT`. So there are for the twCRPS of normals with the smooth weights, and of small
      normal mixtures with `above` or `below`. Cases in which they would cancel are integrated.
    - With an indicator weight, a `Normal`, `Logistic`, `StudentT`, `Gamma`, `Beta`, `LogNormal` or
      `GEV` takes differences of the tail integrals ∫ S and ∫ S², also if censored or truncated.
      Cases whose error bound exceeds 4e-9 are integrated. That is so for an interval narrower than
      a few hundredths of the spread, a truncation that keeps under 1e-100 of the probability, `df`
      up to 1.001, `sdlog` above 3.1, and a GEV shape outside (−2, 0.999).
    - A forecast that is the same for all cases is tabulated once. With an indicator weight, so is
      a family with one shape for all cases.
    - All else takes adaptive Clenshaw–Curtis quadrature for each case, which is by far the slowest.

    References
    ----------
    - Matheson and Winkler (1976). Scoring rules for continuous probability distributions.
      *Management Science* 22.
    - Gneiting and Raftery (2007). Strictly proper scoring rules, prediction, and estimation.
      *Journal of the American Statistical Association* 102.

    Examples
    --------
    >>> from simstudy.distributions import Normal
    >>> print(f"{crps(Normal(0, 1), 0):.6f}")
    0.233695
    """
    forecast, y = prepared(forecast, y, jumps=False)
    many = y.size >= Lookup.WORTHWHILE and not isinstance(forecast, _QUICKER_THAN_LOOKUP)
    form = standard_form(forecast) if many else None
    if form is None and isinstance(forecast, LinearImage):
        value: Array = forecast.step.stretch * crps(forecast.base, forecast.step.inverse(y))
        return value
    if form is None:
        return _crps(forecast, y)
    standard, loc, scale = form
    lookup = standard.cached_hook("crps", lambda: _crps_lookup(standard))
    z = y - loc
    z /= scale
    result = lookup(z)
    result *= scale
    return result


def _crps_lookup(standard: Distribution) -> Lookup:
    centre, spread = map(float, standard.bulk_hook())
    integrated = not regimes(standard) and closed_crps(standard, np.array([centre])) is None
    sample = partial(tabulated_crps, standard) if integrated else None
    return Lookup(partial(_crps, standard), centre, spread, sample=sample)


def _crps(forecast: Distribution, y: Array) -> Array:
    if parts := regimes(forecast):
        result = np.empty(y.shape)
        for chosen, part in parts:
            result = patch(result, chosen, crps, part, y)
        return result
    return completed(closed_crps(forecast, y), forecast, y, BRIER, EVERYWHERE)


@quiet
def fair_crps(forecast: Any, y: ArrayLike) -> Array:
    """The unbiased estimate of the CRPS of the distribution that an ensemble is drawn from.

    Σ|xᵢ − y| / m − ΣΣ|xᵢ − xⱼ| / (2m(m − 1)) (Ferro, 2014). The members may be censored or
    truncated. A forecast with no ensemble in it gets its CRPS.

    Parameters
    ----------
    forecast
        An `Ensemble` with m ≥ 2 members in each case, or a distribution with no ensemble in it.
    y
        The outcomes, which broadcast with the forecast.

    Returns
    -------
    numpy.ndarray
        The score of each case; lower is better.

    References
    ----------
    - Ferro (2014). Fair scores for ensemble forecasts. *Quarterly Journal of the Royal
      Meteorological Society* 140.

    Examples
    --------
    >>> print(fair_crps(Ensemble([1, 3]), 4))
    1.0
    """
    forecast, y = prepared(forecast, y)
    if (ensemble := _as_ensemble(forecast)) is None:
        return crps(forecast, y)
    forecast = ensemble
    alone = ((~np.isnan(forecast.values)).sum(axis=-1) == 1) & ~np.isnan(y)
    refuse(alone, "fair_crps", "the ensemble has one member, and two are needed. Use crps.")
    return ensemble_crps(forecast, y, EVERYWHERE.low, EVERYWHERE.high, fair=True)


def _as_ensemble(forecast: Distribution) -> Ensemble | None:
    """The members that the forecast is made of; None if it has none."""
    if isinstance(forecast, Ensemble):
        return forecast
    parts = forecast.parts() if isinstance(forecast, Composite) else ()
    inner = next(filter(None, map(_as_ensemble, parts)), None)
    if inner is None:
        return None
    if isinstance(forecast, Image):
        return Ensemble(forecast.step.for_points()(inner.members))
    if not isinstance(forecast, Bounded):
        raise InputError(
            f"fair_crps is undefined for an ensemble within a {type(forecast).__name__}, whose "
            "members are not one sample. Use crps, or pool the members in one Ensemble."
        )
    members = np.clip(inner.members, forecast.low[..., None], forecast.high[..., None])
    if isinstance(forecast, Truncated):
        members = np.where(members == inner.members, members, np.nan)
    return Ensemble(members)


@non_negative
@quiet
def twcrps(forecast: Any, y: ArrayLike, weight: Any) -> Array:
    """The threshold-weighted CRPS, ∫ w(z) (F(z) − 1{y ≤ z})² dz (Gneiting and Ranjan, 2011).

    Parameters
    ----------
    forecast
        The predictive distribution.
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
    - Matheson and Winkler (1976). Scoring rules for continuous probability distributions.
      *Management Science* 22.
    - Gneiting and Ranjan (2011). Comparing density forecasts using threshold- and quantile-weighted
      scoring rules. *Journal of Business and Economic Statistics* 29.

    Examples
    --------
    >>> from simstudy.distributions import Normal
    >>> from simstudy.weights import above
    >>> print(f"{twcrps(Normal(0.3, 1.2), 2.5, above(1)):.6f}")
    1.148205
    """
    forecast, y, weight = weighted(forecast, y, weight)
    if isinstance(forecast, LinearImage) and isinstance(weight, Indicator):
        step = forecast.step
        ends = step.inverse(weight.low), step.inverse(weight.high)
        region = Indicator(np.minimum(*ends), np.maximum(*ends), inside=weight.inside)
        value: Array = step.stretch * twcrps(forecast.base, step.inverse(y), region)
        return value
    return completed(closed_twcrps(forecast, y, weight), forecast, y, BRIER, weight)


@quiet
def twcrls(forecast: Any, y: ArrayLike, weight: Any) -> Array:
    """The threshold-weighted continuous ranked logarithmic score (Lerch et al., 2017, eq. 2.14).

    −∫ w(z) log |F(z) − 1{y > z}| dz. It is infinite if the forecast rules out, with weight,
    what lies between its support and y.

    Parameters
    ----------
    forecast
        The predictive distribution.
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
    - Lerch, Thorarinsdottir, Ravazzolo and Gneiting (2017). Forecaster's dilemma: extreme events
      and forecast evaluation. *Statistical Science* 32.
    - Tödter and Ahrens (2012). Generalization of the ignorance score: continuous ranked version and
      its decomposition. *Monthly Weather Review* 140.

    Examples
    --------
    >>> from simstudy.distributions import Normal
    >>> from simstudy.weights import above
    >>> print(f"{twcrls(Normal(0, 1), 2, above(1)):.6f}")
    2.749893
    """
    forecast, y, weight = weighted(forecast, y, weight)
    return threshold_score(forecast, y, LOGARITHMIC, weight)


@non_negative
@quiet
def qwcrps(forecast: Any, y: ArrayLike, weight: Any) -> Array:
    """The quantile-weighted CRPS (Gneiting and Ranjan, 2011).

    ∫ v(α) 2 (1{y ≤ q} − α) (q − y) dα, where q is the α-quantile and v is a quantile weight or a
    function on (0, 1).

    Parameters
    ----------
    forecast
        The predictive distribution.
    y
        The outcomes, which broadcast with the forecast.
    weight
        A weight of the level, such as ``quantile_above(0.9)``, or a non-negative function of it.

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
    >>> from simstudy.distributions import Normal
    >>> from simstudy.weights import quantile_above
    >>> print(f"{qwcrps(Normal(0, 1), 0, quantile_above(0.5)):.6f}")
    0.116847
    """
    if not isinstance(weight, QuantileWeight):
        if not callable(weight) or isinstance(weight, Weight):
            raise InputError(
                f"qwcrps needs a weight of quantile levels, such as quantile_above(0.9), not "
                f"{weight!r:.60}. A weight of the outcome goes with twcrps."
            )
        as_weight(weight)
        weight = QuantileFunction(weight)
    forecast, y = prepared(forecast, y, weight)
    if (tail := weight.side_hook()) and np.all(tail[0] == (0 if tail[1] else 1)):
        return crps(forecast, y)
    return threshold_score(forecast, y, QuantileLoss(weight), EVERYWHERE)


@non_negative
@quiet
def wcrps(forecast: Any, y: ArrayLike, weight: Any) -> Array:
    """The outcome-weighted CRPS, w(y) CRPS(F_w, y) (Holzmann and Klar, 2017, Theorem 3).

    F_w is the forecast given the region: dF_w = w dF / ∫ w dF. The score is undefined if the
    outcome has weight and the forecast gives the region no probability.

    Parameters
    ----------
    forecast
        The predictive distribution.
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
    - Holzmann and Klar (2017). Focusing on regions of interest in forecast evaluation. *Annals of
      Applied Statistics* 11.

    Examples
    --------
    >>> from simstudy.distributions import Normal
    >>> from simstudy.weights import above
    >>> print(f"{wcrps(Normal(0, 1), 10.1, above(10)):.6f}")
    0.023528
    """
    forecast, y, weight = weighted(forecast, y, weight)
    return _wcrps("wcrps", forecast, y, weight, weight(y), weight.log_mass_hook(forecast))


@non_negative
@quiet
def wscrps(forecast: Any, y: ArrayLike, weight: Any) -> Array:
    """The wCRPS plus the Brier score of the region (Holzmann and Klar, 2017, eq. 13).

    wCRPS + w(y) (1 − m)² + (1 − w(y)) m², where m = ∫ w dF and 0 ≤ w ≤ 1.

    Parameters
    ----------
    forecast
        The predictive distribution.
    y
        The outcomes, which broadcast with the forecast.
    weight
        The weight w of the outcome, such as ``above(r)``, with values from 0 to 1.

    Returns
    -------
    numpy.ndarray
        The score of each case; lower is better.

    References
    ----------
    - Holzmann and Klar (2017). Focusing on regions of interest in forecast evaluation. *Annals of
      Applied Statistics* 11.

    Examples
    --------
    >>> from simstudy.distributions import Normal
    >>> from simstudy.weights import above
    >>> print(f"{wscrps(Normal(0, 1), -1, above(0)):.2f}")
    0.25
    """
    forecast, y, weight = weighted(forecast, y, weight)
    w, log_mass = weight(y), weight.log_mass_hook(forecast)
    brier = w * np.exp(2 * weight.log_rest_hook(forecast)) + weight.rest_hook(y) * np.exp(
        2 * log_mass
    )
    value: Array = _wcrps("wscrps", forecast, y, weight, w, log_mass) + brier
    return value


def _wcrps(
    name: str, forecast: Distribution, y: Array, weight: Weight, w: Array, log_mass: Array
) -> Array:
    counted = w > 0
    reason = "the outcome has weight, but the forecast gives the region no probability. Use twcrps."
    refuse(counted & (log_mass == -np.inf), name, reason)
    result = patch(
        0 * w + 0 * np.exp(log_mass), counted, _conditional_crps, forecast, y, weight, log_mass
    )
    return result if isinstance(weight, Indicator) else times(w, result)


def _conditional_crps(forecast: Distribution, y: Array, weight: Weight, log_mass: Array) -> Array:
    def of_chunk(some: Distribution, y: Array, weight: Weight, log_mass: Array) -> Array:
        return _crps(given(some, weight, log_mass), numbers(y))

    if isinstance(forecast, Discrete) and (forecast.shape or weight.shape):
        chunk = max(1, 2**18 // forecast.values.shape[-1])
        return by_case(of_chunk, forecast, y, weight, log_mass, chunk=chunk)
    return of_chunk(forecast, y, weight, log_mass)
