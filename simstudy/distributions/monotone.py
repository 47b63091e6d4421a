"""Which steps make up an operation on a forecast's support, or why it is not monotone there."""

from typing import Any

import numpy as np

from simstudy.distributions.operators import Operation
from simstudy.distributions.parameters import refuse_cases, require
from simstudy.distributions.steps import (
    MIRROR,
    RULES,
    Exponent,
    Linear,
    Named,
    Raised,
    Ratio,
    Scale,
    Shift,
    Step,
)
from simstudy.numerics.arrays import Array

MEND = (
    "Censor or truncate it first. Or draw a latent variable, or an ensemble's members, and "
    "transform the draws."
)
_SAME_AS: dict[np.ufunc, Operation] = {
    np.square: Operation(np.power, np.float64(2)),
    np.reciprocal: Operation(np.divide, np.float64(1), is_number_first=True),
}


def linear_steps(operation: Operation) -> list[Linear] | None:
    """The steps of a sum, a difference, a product or a quotient by a number; else None."""
    function, number = operation.function, operation.number
    if function is np.positive:
        return []
    if function is np.negative:
        return [MIRROR]
    if function is np.add:
        return [Shift(number)]
    if function is np.subtract:
        return [MIRROR, Shift(number)] if operation.is_number_first else [Shift(-number)]
    if function is np.multiply:
        return [Scale(number)]
    if function is np.divide and not operation.is_number_first:
        require("A forecast's divisor", "it", number, number != 0, "other than 0")
        return [Scale(number, divides=True)]
    return None


def other_steps(operation: Operation, low: Array, high: Array) -> list[Step] | None:
    """The steps on the support from low to high; None for a function that has no rule."""
    operation = _SAME_AS.get(operation.function, operation)
    function, number = operation.function, operation.number
    if function in RULES:
        name, rule = function.__name__, RULES[function]
        problem = f"{name} is not defined on all the forecast's support, which reaches {{:.6g}}"
        refuse_cases(low < rule.low, problem, low, MEND)
        refuse_cases(high > rule.high, problem, high, MEND)
        return [Named(function)]
    if function is np.absolute:
        return _turned(_side("abs", low, high))
    if function is np.divide:
        require("A number over a forecast", "the number", number, number != 0, "other than 0")
        side = _side("A number over the forecast", low, high)
        return [*_turned(side), Ratio(side * number)]
    if function is np.power and operation.is_number_first:
        is_valid = (number > 0) & (number != 1)
        require("A forecast as an exponent", "the base", number, is_valid, "positive and not 1")
        return [Exponent(number)]
    return _power(number, low, high) if function is np.power else None


def _power(exponent: Array, low: Array, high: Array) -> list[Step]:
    require("A power of a forecast", "the exponent", exponent, exponent != 0, "other than 0")
    problem = (
        "A fractional power is not defined on all the forecast's support, which reaches {:.6g}"
    )
    refuse_cases((exponent % 1 != 0) & (low < 0), problem, low, MEND)
    is_odd = exponent % 2 == 1
    side = _side("This power", np.where(is_odd & (exponent > 0), 0.0, low), high)
    return [*_turned(side), Raised(exponent), *_turned(np.where(is_odd, side, 1.0)[()])]


def _side(name: str, low: Array, high: Array) -> Any:
    """−1 in the cases where the support is below 0, and else 1."""
    problem = f"{name} is not monotone on the forecast's support, which is on both sides of {{:g}}"
    refuse_cases((low < 0) & (high > 0), problem, 0.0, MEND)
    return np.where(low < 0, -1.0, 1.0)[()]


def _turned(side: Array) -> list[Step]:
    return [] if np.all(side > 0) else [MIRROR if np.all(side < 0) else Scale(side)]
