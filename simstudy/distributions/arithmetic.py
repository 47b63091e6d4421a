"""Transformed forecasts: arithmetic with numbers, and monotone functions, on a distribution."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions.base import Distribution
from simstudy.distributions.bounded import Censored
from simstudy.distributions.discrete import Choice, Discrete, Ensemble
from simstudy.distributions.family import Family, declared_family
from simstudy.distributions.image import Image, LinearImage
from simstudy.distributions.mixture import Mixture, as_distribution
from simstudy.distributions.monotone import linear_steps, other_steps
from simstudy.distributions.numerical_step import NumericalStep
from simstudy.distributions.operators import Operand, Operation, operated_on
from simstudy.distributions.parameters import DomainError, checked, one_if_equal, refuse_cases
from simstudy.distributions.piecewise import Quantiles
from simstudy.distributions.positive import Exponential, Gamma, LogNormal
from simstudy.distributions.rounded import Rounded
from simstudy.distributions.steps import Linear, Named, Shift, Step
from simstudy.distributions.symmetric import Normal, Symmetric, Uniform
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, quiet
from simstudy.numerics.containers import agreed_labels, case_shape, labels_of, numbers
from simstudy.runtime.host import warn

_CLIPS = (np.maximum, np.minimum)
_ROUNDINGS = (np.floor, np.ceil, np.rint)
_WEAKLY_RISING = (*_CLIPS, *_ROUNDINGS, np.sign)
_COMPARISONS = (np.less, np.less_equal, np.greater, np.greater_equal)
_LOST_MASS = 1e-9


def Transformed(forecast: Any, function: Callable[..., Any], *arguments: ArrayLike) -> Any:
    """The forecast of `function(X)`, for a function that is monotone on the forecast's support.

    Operators and NumPy's functions do the same: ``1 + 2 * forecast``, ``np.log(forecast + 1)``.
    A function that is made of those keeps their formulas. Any other is checked on a grid, and
    inverted numerically, which is slower; it must be strictly monotone, and a jump costs digits.

    Parameters
    ----------
    forecast
        A distribution, an ensemble or quantiles.
    function
        It works on arrays, point by point.
    *arguments
        Further arguments of the function: numbers, or arrays with one for each case.

    Returns
    -------
    Distribution
        Of the forecast's own family if that holds the result, and else a distribution of its own.

    References
    ----------
    - Bosse et al. (2023). Scoring epidemiological forecasts on transformed scales. *PLOS
      Computational Biology* 19.

    Examples
    --------
    >>> Transformed(Normal(0, 1), lambda x: 1 + 2 * x)
    Normal(1, 2)
    >>> print(f"{Transformed(Normal(0, 1), np.sinh).quantile(0.975):.4f}")
    3.4791
    """
    if not callable(function):
        raise InputError(f"Transformed: expected a function such as log, not {function!r:.60}.")
    if not isinstance(forecast, Operand):
        forecast = as_distribution(forecast)
    values = tuple(checked("Transformed", "an argument", each, "finite") for each in arguments)
    if not isinstance(forecast, Distribution):
        return function(forecast, *values)
    # Whatever the function cannot do to a distribution, it is asked to do to numbers.
    with suppress(Exception):
        if isinstance(result := function(forecast, *values), Distribution):
            return result
    return _numerically(forecast, function, values)


@operated_on.register(object)
def _of_scipy(forecast: Any, operation: Operation) -> Distribution:
    return _of_distribution(as_distribution(forecast), operation)


@operated_on.register
@quiet
def _of_distribution(law: Distribution, operation: Operation) -> Distribution:
    labels = law.case_labels
    if (number := operation.number) is not None:
        what = "the forecast and the number"
        domain: Any = "any" if operation.function in _CLIPS else "finite"
        value = checked("Arithmetic on a forecast", "the number", number, domain)
        case_shape(what, (law.shape, value.shape))
        labels = agreed_labels(what, [labels, labels_of(number)])
        operation = replace(operation, number=value)
    result = _operated(law, operation)
    return result._with(_labels=labels) if labels else result


def _operated(law: Distribution, operation: Operation) -> Distribution:
    function, number = operation.function, operation.number
    if function in _COMPARISONS:
        raise InputError(
            "A forecast cannot be compared with a number. For the probability of the event, use "
            "its cdf or sf; for its centre, its mean or median."
        )
    if function is np.floor_divide and not operation.is_number_first:
        return _operated(_operated(law, Operation(np.divide, number)), Operation(np.floor))
    if function in _WEAKLY_RISING:
        return _weakly_rising(law, operation)
    is_product = function is np.multiply and not isinstance(law, Discrete | Quantiles)
    if is_product and np.any(number == 0):
        return _times_some_zeros(law, number)
    steps: Sequence[Step] | None = linear_steps(operation)
    if steps is None:
        steps = other_steps(operation, *_ends(law))
    if steps is None:
        is_first = operation.is_number_first
        flipped = (lambda x, number: function(number, x)) if is_first else function
        return _numerically(law, flipped, () if number is None else (number,))
    return reduce(_through, steps, law)


def _ends(law: Distribution) -> tuple[Array, Array]:
    """The support. Of quantiles, only the range of the values is known."""
    if isinstance(law, Quantiles):
        return np.fmin.reduce(law.values, axis=-1), np.fmax.reduce(law.values, axis=-1)
    low, high = law.support()
    return numbers(low), numbers(high)


@quiet
def _numerically(
    law: Distribution, function: Callable[..., Any], arguments: tuple[Array, ...]
) -> Distribution:
    if not isinstance(law, Discrete | Quantiles):
        return _through(law, NumericalStep(function, arguments, law))

    def over(low: Array, high: Array) -> Step:
        """All that lies between the values counts, but a function may be flat there."""
        between = Uniform(low, np.maximum(high, np.nextafter(low, np.inf)))
        return NumericalStep(function, arguments, between, may_be_flat=True)

    low, high = _ends(law)
    least, most = np.nan_to_num([np.fmin.reduce(low, axis=None), np.fmax.reduce(high, axis=None)])
    try:
        step = over(least, most)  # One check will do, if it is monotone over all the cases.
    except DomainError:
        step = over(np.nan_to_num(low, nan=most), np.nan_to_num(high, nan=most))
    return _through(law, step)


def _weakly_rising(law: Distribution, operation: Operation) -> Distribution:
    function, number = operation.function, operation.number
    if isinstance(law, Discrete | Quantiles):
        by_point = operation if number is None else replace(operation, number=number[..., None])
        return _with_values(law, by_point(law.values))
    if function in _CLIPS:
        return Censored(law, low=number) if function is np.maximum else Censored(law, high=number)
    if function in _ROUNDINGS:
        return Rounded(law, function)
    masses = [law.cdf_below(0.0), np.exp(law.log_atom_hook(numbers(0.0))), law.sf(0.0)]
    return Choice.unchecked(np.array([-1.0, 0, 1]), np.stack(np.broadcast_arrays(*masses), -1))


def _times_some_zeros(law: Distribution, factor: Array) -> Distribution:
    is_zero = factor == 0
    if is_zero.all():
        return Ensemble(np.zeros((*np.broadcast_shapes(law.shape, factor.shape), 1)))
    others = _operated(law, Operation(np.multiply, np.where(is_zero, 1.0, factor)))
    return Mixture([Choice([0.0]), others], np.stack([is_zero, ~is_zero], axis=-1), axis=-1)


def _with_values(law: Discrete | Quantiles, values: Array) -> Distribution:
    is_lost = (~np.isfinite(values) & ~np.isnan(law.values)).any(axis=-1)
    if np.any(is_lost):
        before = np.where(np.isfinite(values), np.nan, law.values)
        _refuse_infinite(is_lost, np.fmax.reduce(before, axis=-1))
    return law._with(values=values)


def _refuse_infinite(is_lost: Any, at: Array) -> None:
    problem = "The function is infinite at {:.6g}, a value that the forecast may well take"
    refuse_cases(is_lost, problem, at, "Move it first, as in log(forecast + 1).")


def _through(law: Distribution, step: Step) -> Distribution:
    """The distribution of `step(X)`, in the kind that has the most formulas."""
    if isinstance(law, Quantiles):
        return _of_quantiles(law, step)
    if isinstance(law, Discrete):
        return _with_values(law, step.for_points()(law.values))
    if isinstance(step, Linear):
        return _moved_or_stretched(law, step)
    function = step.function if isinstance(step, Named) else None
    if function is np.exp and type(law) is Normal and np.all(np.abs(law.loc) < 700):
        return LogNormal(law.loc, law.scale)
    if function is np.log and type(law) is LogNormal:
        return Normal(law.meanlog, law.sdlog)
    _check_ends(law, step)
    return Image(law, step)


def _of_quantiles(law: Quantiles, step: Step) -> Distribution:
    """A falling step takes the quantile at p to the one at 1 − p."""
    moved = _with_values(law, step.for_points()(law.values))
    assert isinstance(moved, Quantiles)
    falls = np.asarray(step.sign < 0)
    if not falls.any():
        return moved
    levels = np.round(1 - law.levels[::-1], 15)
    if not (falls.all() or np.allclose(levels, law.levels, 0, 1e-9)):
        raise InputError(
            "The function rises in some cases and falls in others, so the quantiles would have "
            "other levels in each. Transform the two kinds of cases apart."
        )
    values = np.where(falls[..., None], moved.values[..., ::-1], moved.values)
    return moved._with(levels=levels, values=values)


def _moved_or_stretched(law: Distribution, step: Linear) -> Distribution:
    if isinstance(law, Family) and declared_family(type(law)) and _holds(law, step):
        loc, scale = step.of_location_and_scale(law.loc, law.scale)
        if isinstance(law, Gamma | Exponential):
            return law._with(scale=scale, rate=1 / scale)
        return law._with(loc=loc, scale=scale)
    if type(law) is Uniform and not np.ndim(step.sign):
        loc, scale = step.of_location_and_scale(law.loc, law.scale)
        low, high = (loc, step(law.high)) if step.sign > 0 else (step(law.high), loc)
        return law._with(loc=low, scale=scale, high=high)
    if type(law) is Mixture and not law.has_counts_hook():
        if isinstance(law.components, tuple):
            return law._with(components=tuple(_through(part, step) for part in law.components))
        return law._with(components=_through(law.components, step.for_points()))
    return LinearImage(law, step)


def _holds(law: Family, step: Linear) -> bool:
    """Whether the family has a parameter that does what the step does."""
    if isinstance(step, Shift):
        return bool(law.parameter_with_role("location"))
    has_scale = law.parameter_with_role("scale") or law.parameter_with_role("rate")
    return bool(has_scale) and (isinstance(law, Symmetric) or bool(np.all(step.sign > 0)))


def _check_ends(law: Distribution, step: Step) -> None:
    """Where the step is infinite at an end of the support, no probability may sit on that end."""
    low, high = map(one_if_equal, _ends(law))
    centre = np.clip(law.bulk_hook()[0], low, high)
    problem = "The function overflows at {:.6g}, the centre of the forecast"
    is_inside = (centre > low) & (centre < high)
    refuse_cases(is_inside & np.isinf(step(centre)), problem, centre, "Check the forecast's scale.")
    for end, side in ((low, 1), (high, -1)):
        has_pole = np.isinf(step(end))
        if not np.any(has_pole):
            continue
        if law.has_atoms_hook():
            _refuse_infinite(has_pole & np.isfinite(end) & (law.log_atom_hook(end) > -np.inf), end)
        gap = np.maximum(np.spacing(np.abs(end) + (law._rounding_offset() or 0.0)), 1e-307)
        last_number = np.where(np.isinf(end), -side * 1e300, end + side * gap)
        lost = np.where(has_pole, (law.cdf if side > 0 else law.sf)(last_number), 0.0).max(
            initial=0
        )
        if lost > _LOST_MASS:
            warn(
                f"A probability of {lost:.1g} lies closer to an end of the forecast's support than "
                "numbers can tell, and the function is infinite there. Its scores may be off by "
                "about as much. Censor the forecast short of that end."
            )
