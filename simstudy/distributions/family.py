"""Parametric families: a standard form, with a location and a scale."""

from abc import ABC, abstractmethod
from functools import lru_cache
from typing import ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions.base import BuiltIn, Distribution
from simstudy.distributions.parameters import checked
from simstudy.numerics.arrays import Array, Shape, quiet
from simstudy.numerics.containers import numbers

ZERO, ONE = numbers(0.0)[()], numbers(1.0)[()]


class Family(BuiltIn, ABC):
    """Y = loc + scale Z. A family states the formulas of Z; those of Y follow here."""

    loc: Array
    scale: Array
    _locations = ("loc",)
    # The attributes that the standard form depends on.
    _form: ClassVar[tuple[str, ...]] = ()

    def _check(
        self, name: str, value: ArrayLike, domain: Literal["finite", "positive", "any"]
    ) -> Array:
        return checked(type(self).__name__, name, value, domain)

    def _place(self, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0) -> None:
        """Set the location and the scale, last of all, and check that the parameters broadcast."""
        self.loc = self._check("loc", loc, "finite")
        self.scale = self._check("scale", scale, "positive")
        _ = self.shape

    @abstractmethod
    def _cdf(self, z: Array) -> Array: ...

    @abstractmethod
    def _sf(self, z: Array) -> Array: ...

    @abstractmethod
    def _logpdf(self, z: Array) -> Array: ...

    @abstractmethod
    def _ppf(self, p: Array) -> Array: ...

    @abstractmethod
    def _isf(self, p: Array) -> Array: ...

    @abstractmethod
    def _moments(self) -> tuple[ArrayLike, ArrayLike]:
        """The mean and the standard deviation."""

    def _logcdf(self, z: Array) -> Array:
        return self._unit()._log_tail(z, -1)

    def _logsf(self, z: Array) -> Array:
        return self._unit()._log_tail(z, 1)

    def _ends(self) -> tuple[ArrayLike, ArrayLike]:
        return -np.inf, np.inf

    def _middle(self) -> tuple[ArrayLike, ArrayLike]:
        """A rough centre, at the kink if there is one, and a rough spread."""
        return 0.0, 1.0

    def standard_crps(self, z: Array) -> Array | None:
        return None

    def _draw(self, shape: Shape, rng: np.random.Generator) -> Array:
        return self._isf(np.maximum(rng.random(shape), 2.0**-54))

    def _unit(self) -> Self:
        return self._with(loc=ZERO, scale=ONE)

    def standardised(self, x: ArrayLike) -> Array:
        return (numbers(x) - self.loc) / self.scale

    def _each_case(self, value: ArrayLike) -> Array:
        return numbers(value) + np.zeros(self.shape)

    @quiet
    def cdf(self, x: ArrayLike) -> Array:
        return self._cdf(self.standardised(x))[()]

    @quiet
    def sf(self, x: ArrayLike) -> Array:
        return self._sf(self.standardised(x))[()]

    @quiet
    def logpdf(self, x: ArrayLike) -> Array:
        value = self._logpdf(self.standardised(x))
        value -= np.log(self.scale)
        return value[()]

    @quiet
    def logcdf(self, x: ArrayLike) -> Array:
        return self._logcdf(self.standardised(x))[()]

    @quiet
    def logsf(self, x: ArrayLike) -> Array:
        return self._logsf(self.standardised(x))[()]

    @quiet
    def quantile(self, p: ArrayLike) -> Array:
        return self.tail_point_hook(self._probabilities(p), False)

    @quiet
    def support(self) -> tuple[Array, Array]:
        low, high = self._ends()
        return self.loc + self.scale * numbers(low), self.loc + self.scale * numbers(high)

    @quiet
    def mean(self) -> Array:
        return self._each_case(self.loc + self.scale * numbers(self._moments()[0]))

    @quiet
    def sd(self) -> Array:
        return self._each_case(self.scale * numbers(self._moments()[1]))

    def _sample(self, shape: Shape, rng: np.random.Generator) -> Array:
        return self.loc + self.scale * self._draw(shape, rng)

    def tail_point_hook(self, p: Array, upper: bool) -> Array:
        return self.loc + self.scale * (self._isf(p) if upper else self._ppf(p))

    def bulk_hook(self) -> tuple[Array, Array]:
        centre, spread = self._middle()
        return self.loc + self.scale * numbers(centre), self.scale * numbers(spread)

    def marks_hook(self) -> list[ArrayLike]:
        ends = (numbers(end) for end in self._ends())
        finite = [self.loc + self.scale * end for end in ends if np.isfinite(end).any()]
        return [self.bulk_hook()[0], *finite]

    def log_power_integral_hook(self, power: Array) -> Array:
        return self._unit()._standard_log_power(power) + (1 - power) * np.log(self.scale)

    def _standard_log_power(self, power: Array) -> Array:
        return Distribution.log_power_integral_hook(self, power)

    def standard_form_hook(self) -> tuple[Distribution, Array, Array] | None:
        form = [getattr(self, name) for name in self._form]
        if any(np.ndim(value) for value in form):
            return None
        return _shared(type(self), tuple(form)), self.loc, self.scale

    def crps_hook(self, y: Array) -> Array | None:
        standard = self.standard_crps(self.standardised(y))
        return None if standard is None else self.scale * standard


@lru_cache(maxsize=32)
def _shared(family: type[Family], form: tuple[object, ...]) -> Family:
    """One instance of each standard form, so that its tables are made once."""
    standard = object.__new__(family)
    vars(standard).update(zip(family._form, form, strict=True), loc=ZERO, scale=ONE)
    return standard
