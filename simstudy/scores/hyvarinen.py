"""The Hyvärinen score, which needs the density only up to a constant factor."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions import Distribution, Mixture
from simstudy.distributions.parameters import patch, pick
from simstudy.distributions.vectors import VectorForecast
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, quiet
from simstudy.numerics.containers import numbers
from simstudy.runtime.host import warn
from simstudy.scores.arguments import prepared, times, weighted
from simstudy.scores.declarations import of_density
from simstudy.scores.multivariate import over_vectors
from simstudy.weights import Indicator, Weight
from simstudy.weights.smooth import Smooth

_STEPS = np.array([-2.0, -1, 1, 2])
_LEAST_BREAK = 1e-4
"""A jump of the density, or of its slope, counts from this size, in units of the spread."""


@of_density
@quiet
def hyvarinen(forecast: Any, y: ArrayLike) -> Array:
    """The score of Hyvärinen (2005), 2 (log f)″ + ((log f)′)² at y, summed over any components.

    It is proper among smooth densities that die out smoothly at the ends of their support. Any
    other density gets a warning. Outside the support it is inf.

    Parameters
    ----------
    forecast
        The predictive distribution, of numbers or of vectors, with a density f and no atoms.
    y
        The outcomes, which broadcast with the forecast. Vectors run along the last axis.

    Returns
    -------
    numpy.ndarray
        The score of each case; lower is better.

    References
    ----------
    - Hyvärinen (2005). Estimation of non-normalized statistical models by score matching. *Journal
      of Machine Learning Research* 6.
    - Parry, Dawid and Lauritzen (2012). Proper local scoring rules. *Annals of Statistics* 40.

    Examples
    --------
    >>> from simstudy.distributions import Normal
    >>> print(hyvarinen(Normal(0, 1), 3))
    7.0
    """
    if isinstance(forecast, VectorForecast):
        return over_vectors("hyvarinen", _of_vectors, forecast, y)
    forecast, y = prepared(forecast, y)
    _check_density(forecast)
    if _has_break(forecast):
        _warn_of_break(f"the density of {forecast!r:.60}")
    return _of_numbers(forecast, y)


@quiet
def conditional_hyvarinen(forecast: Any, y: ArrayLike, weight: Weight) -> Array:
    """w(y) times the score of the density w f (Holzmann and Klar, 2017), whose mass cancels."""
    if isinstance(weight, Indicator):
        raise InputError(
            f"conditional(hyvarinen) needs a smooth weight, as it is improper with {weight!r:.60}. "
            "Use normal_above(r, sd), say."
        )
    if isinstance(forecast, VectorForecast):
        by_component = pick(weight, weight.shape, (..., None))
        return over_vectors("conditional(hyvarinen)", _of_vectors, forecast, y, by_component)
    forecast, y, weight = weighted(forecast, y, weight)
    _check_density(forecast)
    if _has_break(forecast) or not isinstance(weight, Smooth):
        centre, spread = forecast.bulk_hook()
        marks = [*forecast.marks_hook(), *weight.marks_hook(centre, spread)]
        shape = np.broadcast_shapes(forecast.shape, weight.shape)
        if _breaks(lambda z: forecast.pdf(z) * weight(z), marks, spread + np.zeros(shape)):
            _warn_of_break(f"the density of {forecast!r:.60} times the weight")
    w = weight(y)
    return times(w, patch(0 * w + 0 * y, w > 0, _of_numbers, forecast, y, weight))


def _of_numbers(forecast: Distribution, y: Array, weight: Weight | None = None) -> Array:
    first, second = forecast.slopes_hook(y)
    if weight is not None:
        of_weight = weight.slopes_hook(y, forecast.bulk_hook()[1])
        first, second = first + of_weight[0], second + of_weight[1]
    value = np.where(forecast.log_density_hook(y) == -np.inf, np.inf, 2 * second + first**2)
    return np.where(np.isnan(y), np.nan, value)[()]


def _of_vectors(forecast: VectorForecast, y: Array, weight: Weight | None = None) -> Array:
    first, second = forecast.slopes_hook(y)
    if weight is None:
        value: Array = (2 * second + first**2).sum(axis=-1)
        return value
    of_weight = weight.slopes_hook(y, np.maximum(np.abs(y), np.abs(second) ** -0.5))
    first, second = first + of_weight[0], second + of_weight[1]
    return times(weight(y).prod(axis=-1), (2 * second + first**2).sum(axis=-1))


def _check_density(forecast: Distribution) -> None:
    if forecast.has_atoms_hook():
        raise InputError(
            f"hyvarinen needs a smooth density, but {forecast!r:.60} puts probability on single "
            "points. Use crps, or logs for counts."
        )


def _warn_of_break(what: str) -> None:
    warn(
        f"hyvarinen: {what} has a jump or a kink, within or at an end of its support. The score "
        "is not proper for such forecasts, and should not rank them. Use logs or crps."
    )


def _has_break(forecast: Distribution) -> bool:
    if isinstance(forecast, Mixture):
        return any(map(_has_break, forecast.parts()))
    form = forecast.standard_form_hook()
    law = form[0] if form else forecast.centred_hook()[0]

    def search() -> bool:
        return _breaks(law.pdf, law.marks_hook(), law.bulk_hook()[1] + np.zeros(law.shape))

    return law.cached_hook("has a break", search)


def _breaks(density: Callable[[Array], Array], marks: Sequence[ArrayLike], spread: Array) -> bool:
    """Whether the two sides of a mark differ in height or slope, however closely one looks."""

    def mismatch(mark: Array, closeness: float) -> Array:
        offsets = _STEPS.reshape(-1, *(1 for _ in spread.shape)) * closeness * spread
        far_left, left, right, far_right = density(mark + offsets) * spread
        kink = ((far_right - right) - (left - far_left)) / closeness
        value: Array = np.abs(right - left) + np.abs(kink)
        return value

    for mark in map(numbers, marks):
        if np.isfinite(mark).any():
            close, closer = mismatch(mark, 1e-5), mismatch(mark, 1e-7)
            if np.any((closer > _LEAST_BREAK) & (closer > close / 2)):
                return True
    return False
