"""The plain functions of the expression language."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from simstudy.distributions import (
    Choice,
    Distribution,
    Ensemble,
    Histogram,
    Mixture,
    Quantiles,
    as_distribution,
)
from simstudy.distributions.vectors import VectorForecast
from simstudy.errors import InputError
from simstudy.language.operations import AsGiven, OnValues, on_forecast
from simstudy.language.values import (
    Dim,
    Value,
    beside_vectors,
    is_forecast,
    laid_out,
    numbers,
    of_result,
    union,
)
from simstudy.numerics.arrays import Array
from simstudy.numerics.checks import whole_number
from simstudy.scores.combinators import weight_of
from simstudy.scores.functionals import median

MAX_POINTS = 100_000
MAX_DRAWS = 10_000


def _decimal(value: Any) -> Fraction:
    if not math.isfinite(numbers(value)):
        raise InputError("the ends and the step of a grid must be finite")
    return Fraction(repr(float(value)))


def linspace(start: float, stop: float, count: int) -> Array:
    """Evenly spaced values, each the float nearest to its decimal value: 0.3, not 0.30000004."""
    count = whole_number(count, "the count of linspace", 1, MAX_POINTS)
    first = _decimal(start)
    step = (_decimal(stop) - first) / max(count - 1, 1)
    return np.array([float(first + index * step) for index in range(count)])


def geomspace(start: float, stop: float, count: int) -> Array:
    count = whole_number(count, "the count of geomspace", 1, MAX_POINTS)
    return np.array([float(f"{value:.12g}") for value in np.geomspace(start, stop, count)])


def arange(start: float, stop: float | None = None, step: float = 1) -> Array:
    """From `start` up to, and without, `stop`."""
    if stop is None:
        start, stop = 0, start
    first, end = _decimal(start), _decimal(stop)
    if step == 0:
        raise InputError("the step of a range cannot be 0")
    count = whole_number(
        math.ceil((end - first) / _decimal(step)), "the length of a range", 1, MAX_POINTS
    )
    values = [first + index * _decimal(step) for index in range(count)]
    return np.array([int(value) if value.denominator == 1 else float(value) for value in values])


def rounded(x: Any, digits: int = 0) -> Any:
    places = whole_number(digits, "the digits of round", -15, 15)
    if is_forecast(Value(x)):
        return round(on_forecast(np.positive, x), places)
    return np.round(numbers(x), places)[()]


def where(condition: Value, a: Value, b: Value) -> Value:
    """`a` or `b`. With one condition for all cases they may be distributions, weights or scores."""
    if np.ndim(condition.content) == 0:
        return a if condition.content else b
    operands = beside_vectors([condition, a, b])
    dims = union(operands)
    chosen = np.where(*(numbers(laid_out(operand, dims)) for operand in operands))
    return of_result(chosen, operands, dims)


@dataclass(frozen=True)
class Draws:
    """A latent variable with several independent values a case, such as an ensemble's members."""

    distribution: Distribution | VectorForecast
    count: int


def draws(distribution: Value, count: Value) -> Value:
    number = whole_number(count.content, "the count of draws", 1, MAX_DRAWS)
    law = distribution.content
    if not isinstance(law, VectorForecast):
        law = as_distribution(law)
    return Value(Draws(law, number), distribution.dims)


def _mean(distribution: Value) -> Value:
    law, dims, _ = distribution
    if isinstance(law, VectorForecast):
        return Value(law.mean(), (*(dims or ()), Dim.COMPONENT))
    return of_result(as_distribution(law).mean(), [distribution], dims or ())


def _gathered(make: Callable[..., Distribution], *operands: Value) -> Value:
    """A distribution over the last dimension of its operands, which it then no longer has."""
    dims = union(operands)
    contents = [laid_out(operand, dims) for operand in operands]
    if operands[0].items and is_forecast(operands[0].items[0]):  # Each is one component.
        contents[0] = [laid_out(item, dims[:-1]) for item in operands[0].items]
    return of_result(make(*contents, axis=-1), operands, dims[:-1])


def _grid(make: Callable[..., Array]) -> AsGiven:
    """A function such as `linspace` as a word of the language, whose values count as a list."""

    @functools.wraps(make)
    def grid(*arguments: Any, **keywords: Any) -> Value:
        return Value(make(*arguments, **keywords), (Dim.MEMBER,))

    return AsGiven(grid)


def _elementwise(function: np.ufunc) -> Callable[..., Any]:
    def apply(*operands: Any) -> Any:
        if any(is_forecast(Value(operand)) for operand in operands):
            return on_forecast(function, *operands)
        return function(*map(numbers, operands))

    if function.nin == 1:
        return lambda x: apply(x)
    return lambda a, b: apply(a, b)


def _method_at(name: str) -> Callable[[Any, Any], Any]:
    return lambda distribution, x: getattr(as_distribution(distribution), name)(numbers(x))[()]


_NONE = Value(None)
GRIDS: dict[str, Callable[..., Array]] = {
    "linspace": linspace,
    "geomspace": geomspace,
    "range": arange,
}
ELEMENTWISE: dict[str, np.ufunc] = {
    name: getattr(np, name)
    for name in "sqrt exp log log10 abs sign floor ceil sin cos minimum maximum".split()  # noqa: SIM905
}
WEIGHT_OF = "_weight_of"
"""With this, `compare` gives a new score the weight of an experiment's own."""
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _elementwise(function) for name, function in ELEMENTWISE.items()},
    **{name: _method_at(name) for name in ("cdf", "sf", "pdf", "quantile")},
    "mean": OnValues(_mean),
    "median": lambda distribution: median(as_distribution(distribution)),
    "sd": lambda distribution: as_distribution(distribution).sd(),
    "round": rounded,
    "where": OnValues(where),
    **{name: _grid(make) for name, make in GRIDS.items()},
    "draws": OnValues(draws),
    "Ensemble": OnValues(lambda members: _gathered(Ensemble, members), skips_missing_members=True),
    "Choice": OnValues(
        lambda values, probabilities=_NONE: _gathered(Choice, values, probabilities)
    ),
    "Mixture": OnValues(lambda components, weights=_NONE: _gathered(Mixture, components, weights)),
    "Histogram": OnValues(lambda edges, probabilities: _gathered(Histogram, edges, probabilities)),
    "Quantiles": OnValues(
        lambda levels, values, partial=_NONE: _gathered(
            functools.partial(Quantiles, partial=partial.content), levels, values
        )
    ),
    WEIGHT_OF: lambda score: weight_of(score),
}
CONSTANTS = {"inf": math.inf, "pi": math.pi, "true": True, "false": False}
