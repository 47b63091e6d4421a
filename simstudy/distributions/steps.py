"""Strictly monotone functions, each with its inverse and its slope."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from simstudy.distributions.parameters import Parametrised, expression
from simstudy.numerics.arrays import Array
from simstudy.numerics.containers import numbers

RISES = np.float64(1)


def _is_always(value: Array, number: float) -> bool:
    return not np.ndim(value) and value == number


class Step(Parametrised, ABC):
    """It computes what the user wrote, so that an outcome so transformed falls on its atom."""

    sign: Any = RISES
    """1 in the cases where it rises, and −1 where it falls."""
    may_jump = False

    @abstractmethod
    def __call__(self, x: Array) -> Array: ...

    @abstractmethod
    def inverse(self, z: Array) -> Array: ...

    @abstractmethod
    def log_slope(self, x: Array) -> Array:
        """log |g′(x)|."""

    @abstractmethod
    def written(self, inner: str) -> str:
        """The step of `inner`, as it is written in an experiment."""

    def for_points(self) -> Self:
        """The step, for arrays with an axis after those of the cases."""
        return self.pick_hook(self.shape, (..., None))

    def marks(self) -> list[float]:
        """Where its slope is 0 or infinite."""
        return []


class Linear(Step, ABC):
    stretch: Any = RISES
    """The size of the slope."""

    def log_slope(self, x: Array) -> Array:
        value: Array = np.log(self.stretch)
        return value

    @abstractmethod
    def of_location_and_scale(self, loc: Array, scale: Array) -> tuple[Array, Array]:
        """What it makes of them. Those of a standard form cost no pass over the cases."""

    @abstractmethod
    def keeps_whole_numbers(self) -> bool:
        """Whether it takes the whole numbers onto themselves."""


class Shift(Linear):
    def __init__(self, by: Array) -> None:
        self.by = by

    def __call__(self, x: Array) -> Array:
        return x + self.by

    def inverse(self, z: Array) -> Array:
        return z - self.by

    def written(self, inner: str) -> str:
        return f"({inner} + {expression(self.by)})"

    def of_location_and_scale(self, loc: Array, scale: Array) -> tuple[Array, Array]:
        return self.by if _is_always(loc, 0) else self(loc), scale

    def keeps_whole_numbers(self) -> bool:
        return bool(np.all(self.by % 1 == 0))


class Scale(Linear):
    def __init__(self, by: Array, *, divides: bool = False) -> None:
        self.by, self.divides = by, divides
        size = by
        if not by.min(initial=1) > 0:
            self.sign, size = np.sign(by), np.abs(by)
        self.stretch = 1 / size if divides else size

    def __call__(self, x: Array) -> Array:
        return x / self.by if self.divides else x * self.by

    def inverse(self, z: Array) -> Array:
        return z * self.by if self.divides else z / self.by

    def written(self, inner: str) -> str:
        return f"({inner} {'/' if self.divides else '*'} {expression(self.by)})"

    def of_location_and_scale(self, loc: Array, scale: Array) -> tuple[Array, Array]:
        moved = loc if _is_always(loc, 0) else self(loc)
        return moved, self.stretch if _is_always(scale, 1) else self.stretch * scale

    def keeps_whole_numbers(self) -> bool:
        return bool(np.all(self.stretch == 1))


MIRROR = Scale(numbers(-1.0)[()])


class Raised(Step):
    """x ** exponent, for x ≥ 0, or for any x if the exponent is odd and positive."""

    def __init__(self, exponent: Array) -> None:
        self.exponent, self.sign = exponent, np.sign(exponent)

    def __call__(self, x: Array) -> Array:
        return np.power(x + 0.0, self.exponent)  # Adding 0 drops the sign of a zero.

    def inverse(self, z: Array) -> Array:
        return np.copysign(np.abs(z) ** (1 / self.exponent), z)

    def log_slope(self, x: Array) -> Array:
        value: Array = np.log(np.abs(self.exponent)) + special.xlogy(self.exponent - 1, np.abs(x))
        return value

    def written(self, inner: str) -> str:
        return f"({inner} ** {expression(self.exponent)})"

    def marks(self) -> list[float]:
        return [0.0]


class Ratio(Step):
    """numerator / x, for x ≥ 0."""

    def __init__(self, numerator: Array) -> None:
        self.numerator, self.sign = numerator, -np.sign(numerator)

    def __call__(self, x: Array) -> Array:
        return self.numerator / np.abs(x)

    def inverse(self, z: Array) -> Array:
        return np.abs(self.numerator / z)

    def log_slope(self, x: Array) -> Array:
        value: Array = np.log(np.abs(self.numerator)) - 2 * np.log(np.abs(x))
        return value

    def written(self, inner: str) -> str:
        return f"({expression(self.numerator)} / {inner})"


class Exponent(Step):
    """base ** x."""

    def __init__(self, base: Array) -> None:
        self.base, self.sign = base, np.sign(base - 1)

    def __call__(self, x: Array) -> Array:
        return np.power(self.base, x)

    def inverse(self, z: Array) -> Array:
        return np.log(z) / np.log(self.base)

    def log_slope(self, x: Array) -> Array:
        return x * np.log(self.base) + np.log(np.abs(np.log(self.base)))

    def written(self, inner: str) -> str:
        return f"({expression(self.base)} ** {inner})"


class Rule(NamedTuple):
    inverse: Callable[[Array], Any]
    log_slope: Callable[[Array], Any]
    low: float = -np.inf
    high: float = np.inf


def _log_logistic_slope(x: Array) -> Array:
    return special.log_expit(x) + special.log_expit(-x)


RULES: dict[np.ufunc, Rule] = {
    np.exp: Rule(np.log, lambda x: x),
    np.expm1: Rule(np.log1p, lambda x: x),
    np.log: Rule(np.exp, lambda x: -np.log(x), low=0),
    np.log1p: Rule(np.expm1, lambda x: -np.log1p(x), low=-1),
    np.log2: Rule(np.exp2, lambda x: -np.log(x * np.log(2)), low=0),
    np.log10: Rule(lambda z: 10.0**z, lambda x: -np.log(x * np.log(10)), low=0),
    np.sqrt: Rule(np.square, lambda x: -np.log(4 * x) / 2, low=0),
    special.expit: Rule(special.logit, _log_logistic_slope),
    special.logit: Rule(special.expit, lambda x: -np.log(x) - np.log1p(-x), low=0, high=1),
}
"""Rising functions of one number, with their domains."""


class Named(Step):
    def __init__(self, function: np.ufunc) -> None:
        self.function = function

    def __call__(self, x: Array) -> Array:
        value: Array = self.function(x)
        return value

    def inverse(self, z: Array) -> Array:
        value: Array = RULES[self.function].inverse(z)
        return value

    def log_slope(self, x: Array) -> Array:
        value: Array = RULES[self.function].log_slope(x)
        return value

    def written(self, inner: str) -> str:
        return f"{self.function.__name__}({inner})"
