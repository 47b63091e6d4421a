"""The tail integrals and the CRPS that the t, gamma and beta families have in common."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Self

import numpy as np

from simstudy.distributions.family import ONE, ClosedFormFamily
from simstudy.distributions.parameters import patch
from simstudy.distributions.tails import MANY, ROUNDING, TINY, Tail
from simstudy.numerics.arrays import Array


class Pearson(ClosedFormFamily, ABC):
    """A family in which G(z) = ∫ (x − μ) f(x) dx, from z on, is the density times a polynomial.

    Then 2 G f / C, with C = E|Z − Z′| / 2, is the density of a twin from the same family, and
    by parts ∫ S = G − (z − μ) S and ∫ S² = 2 G S − (z − μ) S² − C S_twin.
    """

    @abstractmethod
    def _partial_mean(self, z: Array) -> Array:
        """G(z), the partial mean about μ from z on."""

    @abstractmethod
    def _constants(self) -> tuple[Array | float, Array]:
        """μ and C; the second is NaN for parameters at which the CRPS would cancel."""

    @abstractmethod
    def _twin(self) -> tuple[Self, Array | float]:
        """The twin, and the factor that takes z to its standard form."""

    @abstractmethod
    def _quick_mass(self, z: Array, partial: Array, side: Array) -> Array:
        """S or F at many points, given G; it may be NaN in places."""

    @abstractmethod
    def _roundings(self, z: Array) -> Array:
        """The relative error of G and of the smaller tail, in units of `ROUNDING`."""

    def _mass(self, z: Array, partial: Array, side: Array) -> Array:
        quick = partial.size >= MANY
        mass = self._quick_mass(z, partial, side) if quick else np.nan * (partial + side)
        left = np.isnan(mass)
        mass = patch(mass, left & (side > 0), type(self).standard_sf, self, z)
        return patch(mass, left & (side < 0), type(self).standard_cdf, self, z)

    def standard_crps(self, z: Array) -> Array:
        (mean, spread), partial = self._constants(), self._partial_mean(z)
        above = self._mass(z, partial, ONE)
        return (z - mean) * (1 - 2 * above) + 2 * partial - spread

    def tail_hook(self, x: Array, side: Array) -> Tail["Pearson"]:
        return _PearsonTail(self, x, side)


class _PearsonTail(Tail[Pearson]):
    @cached_property
    def partial(self) -> Array:
        return self.law._partial_mean(self.z)

    @cached_property
    def mass(self) -> Array:
        return self.law._mass(self.z, self.partial, self.side)

    @cached_property
    def first(self) -> Array:
        mean = self.law.cached_hook("constants", self.law._constants)[0]
        return self.partial - self.side * (self.z - mean) * self.mass

    @cached_property
    def second(self) -> Array:
        spread = self.law.cached_hook("constants", self.law._constants)[1]
        twin, stretch = self.law.cached_hook("twin", self.law._twin)
        z = self.z * stretch
        beyond = twin._mass(z, twin._partial_mean(z), self.side)
        return self.mass * (self.first + self.partial) - spread * beyond

    def error(self) -> Array:
        size = (self.partial + np.abs(self.first)) * self.law._roundings(self.z)
        size += np.abs(self.z) * self.mass
        return 2 * ROUNDING * size * self.mass / (np.abs(self.second) + TINY)
