"""Scores of the predictive density. At an atom, f is the mass there."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions import Distribution, Normal
from simstudy.distributions.parameters import checked, patch, require
from simstudy.distributions.vectors import VectorForecast
from simstudy.numerics.arrays import Array, quiet
from simstudy.scores.arguments import prepared, refuse, times, weighted
from simstudy.scores.declarations import of_density
from simstudy.scores.multivariate import vector_logs
from simstudy.weights import Weight


@of_density
@quiet
def logs(forecast: Any, y: ArrayLike) -> Array:
    """The logarithmic score, −log f(y) (Good, 1952); inf outside the support.

    Parameters
    ----------
    forecast
        The predictive distribution, of numbers or of vectors. At an atom, f is the mass there.
    y
        The outcomes, which broadcast with the forecast. Vectors run along the last axis.

    Returns
    -------
    numpy.ndarray
        The score of each case; lower is better.

    References
    ----------
    - Good (1952). Rational decisions. *Journal of the Royal Statistical Society B* 14.

    Examples
    --------
    >>> print(f"{logs(Normal(0, 1), 40):.4f}")
    800.9189
    """
    if isinstance(forecast, VectorForecast):
        return vector_logs(forecast, y)
    forecast, y = prepared(forecast, y)
    value: Array = -forecast.logpdf(y)
    return value


def _log_density(name: str, forecast: Distribution, y: Array, weight: Weight, w: Array) -> Array:
    """log f(y) where y has weight, and 0 elsewhere. Members without weight do no harm."""
    if not forecast.has_members_hook():
        return patch(np.zeros(y.shape), w > 0, lambda d, y: d.logpdf(y), forecast, y)
    for atom in forecast.atoms_hook():
        reason = (
            "the forecast puts probability on single points that have weight, so it has no "
            "density there. Use twcrps."
        )
        refuse(weight(atom) > 0, name, reason)
    return patch(np.zeros(y.shape), w > 0, lambda d, y: d.log_density_hook(y), forecast, y)


@of_density
@quiet
def cl(forecast: Any, y: ArrayLike, weight: Any) -> Array:
    """The conditional likelihood score, −w(y) log(f(y) / ∫ w f) (Diks et al., 2011).

    It is undefined if the outcome has weight and the forecast gives the region no probability.

    Parameters
    ----------
    forecast
        The predictive distribution, with density f. At an atom, f is the mass there.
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
    - Diks, Panchenko and van Dijk (2011). Likelihood-based scoring rules for comparing density
      forecasts in tails. *Journal of Econometrics* 163.

    Examples
    --------
    >>> from simstudy.weights import above
    >>> print(f"{cl(Normal(0, 1), 41, above(40)):.4f}")
    36.8105
    """
    forecast, y, weight = weighted(forecast, y, weight)
    w = weight(y)
    log_density, log_mass = (
        _log_density("cl", forecast, y, weight, w),
        weight.log_mass_hook(forecast),
    )
    reason = "the outcome has weight, but the forecast gives the region no probability. Use csl."
    refuse((w > 0) & (log_mass == -np.inf), "cl", reason)
    return times(w, log_mass - log_density)


@of_density
@quiet
def csl(forecast: Any, y: ArrayLike, weight: Any) -> Array:
    """The censored likelihood score (Diks et al., 2011).

    −w(y) log f(y) − (1 − w(y)) log(1 − ∫ w f), for 0 ≤ w ≤ 1.

    Parameters
    ----------
    forecast
        The predictive distribution, with density f. At an atom, f is the mass there.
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
    - Diks, Panchenko and van Dijk (2011). Likelihood-based scoring rules for comparing density
      forecasts in tails. *Journal of Econometrics* 163.

    Examples
    --------
    >>> from simstudy.weights import above
    >>> print(f"{csl(Normal(0, 1), -1, above(0)):.4f}")
    0.6931
    """
    forecast, y, weight = weighted(forecast, y, weight)
    w = weight(y)
    inside = w * _log_density("csl", forecast, y, weight, w)
    value: Array = times(weight.rest_hook(y), -weight.log_rest_hook(forecast)) - inside
    return value


@of_density
@quiet
def pwl(forecast: Any, y: ArrayLike, weight: Any) -> Array:
    """The penalised weighted likelihood score, −w(y) log f(y) − w(y) + ∫ w f (Pelenis, 2014).

    Parameters
    ----------
    forecast
        The predictive distribution, with density f. At an atom, f is the mass there.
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
    - Pelenis (2014). Weighted scoring rules for comparison of density forecasts on subsets of
      interest. Preprint.
    - Holzmann and Klar (2017). Focusing on regions of interest in forecast evaluation. *Annals of
      Applied Statistics* 11.

    Examples
    --------
    >>> from simstudy.weights import above
    >>> print(f"{pwl(Normal(0, 1), -1, above(0)):.4f}")
    0.5000
    """
    forecast, y, weight = weighted(forecast, y, weight)
    w = weight(y)
    value: Array = np.exp(weight.log_mass_hook(forecast)) - w * (
        1 + _log_density("pwl", forecast, y, weight, w)
    )
    return value


@of_density
@quiet
def linear(forecast: Any, y: ArrayLike) -> Array:
    """The linear score, −f(y), which is improper (Gneiting and Raftery, 2007).

    Parameters
    ----------
    forecast
        The predictive distribution, with density f. At an atom, f is the mass there.
    y
        The outcomes, which broadcast with the forecast.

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
    >>> print(f"{linear(Normal(0, 1), 0):.4f}")
    -0.3989
    """
    forecast, y = prepared(forecast, y)
    value: Array = -forecast.pdf(y)
    return value


@of_density
@quiet
def quadratic(forecast: Any, y: ArrayLike) -> Array:
    """The quadratic score, ∫ f² − 2 f(y) (Gneiting and Raftery, 2007).

    Parameters
    ----------
    forecast
        The predictive distribution, with density f. At an atom, f is the mass there.
    y
        The outcomes, which broadcast with the forecast.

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
    >>> print(f"{quadratic(Normal(0, 1), 0):.4f}")
    -0.5158
    """
    forecast, y = prepared(forecast, y)
    density = forecast.pdf(y)
    value: Array = np.exp(forecast.log_power_integral_hook(np.asarray(2.0))) - 2 * density
    return value


@of_density
@quiet
def pseudospherical(forecast: Any, y: ArrayLike, alpha: ArrayLike = 2) -> Array:
    """The pseudospherical score, −(f(y) / ‖f‖_α)^(α − 1), α > 1; for α = 2 the spherical score.

    Parameters
    ----------
    forecast
        The predictive distribution, with density f. At an atom, f is the mass there.
    y
        The outcomes, which broadcast with the forecast.
    alpha
        The exponent α, greater than 1. ∫ f^α must be finite.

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
    >>> print(f"{pseudospherical(Normal(0, 1), 0):.4f}")
    -0.7511
    """
    power = checked("pseudospherical", "alpha", alpha, "finite")
    require("pseudospherical", "alpha", power, power > 1, "greater than 1")
    forecast, y = prepared(forecast, y, alpha)
    log_density, log_area = forecast.logpdf(y), forecast.log_power_integral_hook(power)
    refuse(log_area == np.inf, "pseudospherical", "f^alpha has no finite integral. Lower alpha.")
    value: Array = -np.exp((power - 1) * (log_density - log_area / power))
    return value


def moments(name: str, forecast: Distribution) -> tuple[Array, Array]:
    """The mean and the standard deviation, which must be finite and positive."""
    mean, sd = forecast.mean(), forecast.sd()
    refuse(sd == np.inf, name, "the forecast has no finite variance. Use crps or logs.")
    refuse(sd == 0, name, "the forecast has no spread. Use crps or squared_error.")
    return mean, sd


def _approximated(name: str, score: Any, forecast: Any, y: ArrayLike, *weight: Any) -> Array:
    forecast, y = weighted(forecast, y, *weight)[:2] if weight else prepared(forecast, y)
    mean, sd = moments(name, forecast)
    empty = np.isnan(sd)
    normal = Normal(np.where(empty, 0.0, mean), np.where(empty, 1.0, sd))
    return np.where(empty, np.nan, score(normal, y, *weight))[()]


def logs_quadratic(forecast: Any, y: ArrayLike) -> Array:
    """The LogS of the normal with the forecast's mean and sd, which is proper.

    It equals (dss + log 2π) / 2.

    Parameters
    ----------
    forecast
        The predictive distribution, with a finite, positive variance.
    y
        The outcomes, which broadcast with the forecast.

    Returns
    -------
    numpy.ndarray
        The score of each case; lower is better.

    References
    ----------
    - Dawid and Sebastiani (1999). Coherent dispersion criteria for optimal experimental design.
      *Annals of Statistics* 27.
    - Lerch, Thorarinsdottir, Ravazzolo and Gneiting (2017). Forecaster's dilemma: extreme events
      and forecast evaluation. *Statistical Science* 32.

    Examples
    --------
    >>> from simstudy.distributions import Ensemble
    >>> print(f"{logs_quadratic(Ensemble([-1, 1]), 0):.4f}")
    0.9189
    """
    return _approximated("logs_quadratic", logs, forecast, y)


def cl_quadratic(forecast: Any, y: ArrayLike, weight: Any) -> Array:
    """The CL of the normal with the forecast's mean and sd, which is improper.

    See Lerch et al. (2017), Appendix A.

    Parameters
    ----------
    forecast
        The predictive distribution, with a finite, positive variance.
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

    Examples
    --------
    >>> from simstudy.distributions import Ensemble
    >>> from simstudy.weights import above
    >>> print(f"{cl_quadratic(Ensemble([-1, 1]), 0, above(0)):.4f}")
    0.2258
    """
    return _approximated("cl_quadratic", cl, forecast, y, weight)


def csl_quadratic(forecast: Any, y: ArrayLike, weight: Any) -> Array:
    """The CSL of the normal with the forecast's mean and sd, which is improper.

    See Lerch et al. (2017), Appendix A.

    Parameters
    ----------
    forecast
        The predictive distribution, with a finite, positive variance.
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
    - Lerch, Thorarinsdottir, Ravazzolo and Gneiting (2017). Forecaster's dilemma: extreme events
      and forecast evaluation. *Statistical Science* 32.

    Examples
    --------
    >>> from simstudy.distributions import Ensemble
    >>> from simstudy.weights import above
    >>> print(f"{csl_quadratic(Ensemble([-1, 1]), -1, above(0)):.4f}")
    0.6931
    """
    return _approximated("csl_quadratic", csl, forecast, y, weight)
