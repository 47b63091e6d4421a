"""The plain functions of the expression language."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from simstudy.distributions import Choice, Distribution, Ensemble, Mixture, as_distribution
from simstudy.errors import InputError
from simstudy.scores.functionals import median
from simstudy.spec.operations import aligned, numbers

MAX_POINTS = 100_000
MAX_DRAWS = 10_000


def whole(value: Any, name: str, low: int, high: int) -> int:
    """`value` as a whole number from `low` to `high`."""
    is_number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
    # A product such as 0.07 * 100 is whole but for rounding.
    if not (is_number and low <= value <= high and abs(value - round(value)) < 1e-9):
        shown = f"{value:g}" if is_number else f"{value!r:.40}"
        raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {shown}")
    return round(float(value)) if not isinstance(value, int) else value


def _decimal(value: Any) -> Fraction:
    if not math.isfinite(numbers(value)):
        raise InputError("the ends and the step of a grid must be finite")
    return Fraction(repr(float(value)))


def linspace(start: float, stop: float, count: int) -> Any:
    """Evenly spaced values, each the float nearest to its decimal value: 0.3, not 0.30000004."""
    count = whole(count, "the count of linspace", 1, MAX_POINTS)
    first, step = _decimal(start), (_decimal(stop) - _decimal(start)) / max(count - 1, 1)
    return np.array([float(first + index * step) for index in range(count)])


def geomspace(start: float, stop: float, count: int) -> Any:
    count = whole(count, "the count of geomspace", 1, MAX_POINTS)
    return np.array([float(f"{value:.12g}") for value in np.geomspace(start, stop, count)])


def arange(start: float, stop: float | None = None, step: float = 1) -> Any:
    """From `start` up to, and without, `stop`."""
    first, end = (Fraction(0), _decimal(start)) if stop is None else map(_decimal, (start, stop))
    if step == 0:
        raise InputError("the step of a range cannot be 0")
    count = whole(math.ceil((end - first) / _decimal(step)), "the length of a range", 1, MAX_POINTS)
    values = [first + index * _decimal(step) for index in range(count)]
    return np.array([int(value) if value.denominator == 1 else float(value) for value in values])


def rounded(x: Any, digits: int = 0) -> Any:
    return np.round(numbers(x), whole(digits, "the digits of round", -15, 15))[()]


def where(condition: Any, a: Any, b: Any) -> Any:
    """`a` or `b`. With one condition for all cases they may be distributions, weights or scores."""
    if np.ndim(condition) == 0:
        return a if condition else b
    return np.where(*aligned(condition, a, b))


@dataclass(frozen=True)
class Draws:
    """A latent variable with several independent values a case, such as an ensemble's members."""

    distribution: Distribution
    count: int


def draws(distribution: Any, count: int) -> Draws:
    return Draws(as_distribution(distribution), whole(count, "the count of draws", 1, MAX_DRAWS))


def _on_last_axis(values: Any) -> Any:
    """A list of per-case values, as the alternatives of each case."""
    if isinstance(values, list) and any(isinstance(item, np.ndarray) for item in values):
        return np.stack(np.broadcast_arrays(*map(numbers, values)), axis=-1)
    return values


def _unary(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda x: function(numbers(x))


def _binary(function: np.ufunc) -> Callable[[Any, Any], Any]:
    return lambda a, b: function(*aligned(a, b))


def _method_at(name: str) -> Callable[[Any, Any], Any]:
    return lambda distribution, x: getattr(as_distribution(distribution), name)(numbers(x))[()]


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{
        name: _unary(getattr(np, name))
        for name in ("sqrt", "exp", "log", "log10", "abs", "sign", "floor", "ceil", "sin", "cos")
    },
    **{name: _method_at(name) for name in ("cdf", "sf", "pdf", "quantile")},
    "mean": lambda distribution: as_distribution(distribution).mean(),
    "median": lambda distribution: median(as_distribution(distribution)),
    "sd": lambda distribution: as_distribution(distribution).sd(),
    "minimum": _binary(np.minimum),
    "maximum": _binary(np.maximum),
    "round": rounded,
    "where": where,
    "linspace": linspace,
    "geomspace": geomspace,
    "range": arange,
    "draws": draws,
    "Ensemble": lambda members: Ensemble(_on_last_axis(members)),
    "Choice": lambda values, probabilities=None: Choice(
        _on_last_axis(values), _on_last_axis(probabilities)
    ),
    "Mixture": lambda components, weights=None: Mixture(
        components, _on_last_axis(weights), axis=-1
    ),
}
CONSTANTS = {"inf": math.inf, "pi": math.pi, "true": True, "false": False}
