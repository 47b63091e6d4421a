"""Values with bounds on their errors, which remember where those errors came from."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from simstudy.fast.nodes.integrands import Integrand
from simstudy.numerics.arrays import Array, Mask

Factors = Array | Mask | float


class Blame(NamedTuple):
    """What one integral adds to the error of each case's score, as shares of the tolerance."""

    of_tails: Array
    """By side and case: from what lies beyond the nodes."""
    of_forecasts: Array = np.zeros(0)
    """By panel and case: from the roughness of the integrand."""
    of_weights: Array = np.zeros(0)
    """The same, from the roughness of the weights."""
    integrand: Integrand | None = None


def _nobody(cost: Array) -> Iterable[Blame]:
    return ()


@dataclass(frozen=True)
class ErrorBound:
    """Bounds can be added, and multiplied by factors that are not negative."""

    size: Array | float = 0.0
    blame: Callable[[Array], Iterable[Blame]] = _nobody
    """It takes the share of the tolerance that a unit of this error costs, by weight and case."""
    __array_ufunc__ = None

    @property
    def is_zero(self) -> bool:
        """Then arithmetic with it costs nothing."""
        return isinstance(self.size, float) and self.size == 0

    def __add__(self, other: "ErrorBound") -> "ErrorBound":
        if self.is_zero or other.is_zero:
            return other if self.is_zero else self
        size = self.size + other.size
        return ErrorBound(size, lambda cost: chain(self.blame(cost), other.blame(cost)))

    def __mul__(self, factor: Factors) -> "ErrorBound":
        if self.is_zero:
            return self
        return ErrorBound(
            np.multiply(factor, self.size), lambda cost: self.blame(times(cost, factor))
        )

    __rmul__ = __mul__

    def by(self, factor: Array) -> "ErrorBound":
        """The product with the size of a factor of either sign."""
        return self if self.is_zero else self * np.abs(factor)

    def __truediv__(self, divisor: Array) -> "ErrorBound":
        return self if self.is_zero else self * (1 / np.abs(divisor))

    def where(self, factor: Array | Mask) -> "ErrorBound":
        """The product with a factor that cancels even an infinite bound where it is 0."""
        if self.is_zero:
            return self
        return ErrorBound(times(factor, self.size), lambda cost: self.blame(times(factor, cost)))


class Approximation(NamedTuple):
    """By weight and case. The error broadcasts with the values."""

    value: Array
    error: ErrorBound = ErrorBound()

    def where(self, factor: Array | Mask) -> "Approximation":
        return Approximation(times(factor, self.value), self.error.where(factor))


def known_cost(cost: Array, error: Array) -> Array:
    """Where a score is not even finite yet, its errors are taken to be far too large."""
    return np.where(cost < np.inf, cost, 1e4 / (error + 1e-300))


def added(terms: list[Approximation]) -> Approximation:
    value, error = terms[0]
    for term in terms[1:]:
        value, error = value + term.value, error + term.error
    return Approximation(value, error)


def either(is_first: Mask, first: Array | float, second: Array | float) -> Array:
    """`np.where` for finite values, in half its time."""
    value: Array = is_first * first + ~is_first * second
    return value


def times(factor: Array | Mask, values: Factors, *, in_place: bool = False) -> Array:
    """The product, in which a factor of 0 cancels even an infinite or undefined value."""
    is_smaller = np.size(values) < factor.size
    is_finite = is_smaller and np.isfinite(values).all()
    out = values if in_place and isinstance(values, np.ndarray) else None
    product: Array = np.multiply(factor, values, out=out, dtype=float)
    if not is_finite and np.isnan(product.min(initial=0)):
        np.copyto(product, 0.0, where=factor == 0)
    return product
