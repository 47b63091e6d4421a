"""The integrals of a tail, of which every CRPS on an interval is a difference."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, Generic, TypeVar

from simstudy.numerics.arrays import Array

ROUNDING = 2.0**-52
# Errors are relative to a value plus this, which allows for underflow and for a value of 0.
TINY = 1e-300
# With fewer values SciPy's one call is quicker than the many calls of a series or a lookup.
MANY = 1000
_D = TypeVar("_D", bound=Any)


class Tail(ABC, Generic[_D]):
    """What lies above x where `side` is 1, and below it where `side` is −1.

    Each part is computed when it is first asked for, and may be NaN where there is no formula.
    The integrals are in units of `scale`.
    """

    def __init__(self, law: _D, x: Array, side: Array) -> None:
        self.law, self.x, self.side = law, x, side

    @property
    def scale(self) -> Array | float:
        scale: Array = self.law.scale
        return scale

    @cached_property
    def z(self) -> Array:
        z: Array = self.law.standardised(self.x)
        return z

    @cached_property
    @abstractmethod
    def mass(self) -> Array:
        """The tail probability: S above the point, or F below it."""

    @cached_property
    @abstractmethod
    def first(self) -> Array:
        """∫ S, or ∫ F."""

    @cached_property
    @abstractmethod
    def second(self) -> Array:
        """∫ S², or ∫ F²."""

    @abstractmethod
    def error(self) -> Array | float:
        """A bound on their relative errors. Further out, the absolute errors are no larger."""
