"""Scores under above(r) or below(r), with the outcome and r kept apart.

Outside the region such a score is a function of r alone. Inside, it is

    slope(r) feature(y) + shift(r),   plus |y − r| for the scores of the CRPS kind,

so a sweep needs special functions once for each outcome and once for each threshold. The feature
is −log f(y), or the integral of the tail beyond y. A likelihood score under a smooth weight w is
w times the one part, plus 1 − w times the other.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple, Self

import numpy as np

from simstudy.distributions import Distribution, as_distribution
from simstudy.distributions.discrete import Discrete
from simstudy.fast.quintics import tail_integrals
from simstudy.numerics.arrays import Array, quiet
from simstudy.scores.integrals import LEAST_SHARE, tail_integral
from simstudy.scores.likelihood import cl, csl, pwl
from simstudy.scores.ranked import twcrps, wcrps, wscrps
from simstudy.weights import Indicator, above, below
from simstudy.weights.smooth import NormalAbove

_OF_DENSITY = cl, csl, pwl
_OF_TAIL = twcrps, wcrps, wscrps
_LEAST_MASS = 1e-100
FLOOR = 1e-70
"""The absolute error that a tabulated term may have, however small it is."""


class Terms(NamedTuple):
    """The functions of the threshold. They are not finite where the split does not hold."""

    slope: Array
    shift: Array
    outside: Array
    cancelled: Array
    """The size of the part of `shift` that cancels against the feature."""


class Factor(IntEnum):
    """The term of a case that multiplies a function of the standard form."""

    ONE, UNIT, EXCESS = range(3)


_FACTORS: dict[object, tuple[list[Factor], list[Factor]]] = {
    cl: ([Factor.ONE], []),
    csl: ([], [Factor.ONE]),
    pwl: ([Factor.ONE], [Factor.ONE]),
    twcrps: ([Factor.UNIT], [Factor.UNIT]),
    wcrps: ([Factor.EXCESS, Factor.UNIT], []),
    wscrps: ([Factor.EXCESS, Factor.UNIT, Factor.ONE], [Factor.ONE]),
}


@dataclass(frozen=True)
class OneSided:
    """A score, and whether its region lies above the threshold."""

    score: Callable[..., Array]
    upper: bool
    sd: float = 0.0
    """The standard deviation of a smooth weight, or 0 for an indicator."""

    @classmethod
    def recognise(cls, score: Any, weight: Any) -> tuple[Self, float] | None:
        """The form of `score` with `weight`, and the threshold; None if it has no such form."""
        known = any(score is other for other in (*_OF_DENSITY, *_OF_TAIL))
        if known and type(weight) is Indicator and weight.inside and not weight.shape:
            if weight.high == np.inf:
                return cls(score, True), float(weight.low)
            if weight.low == -np.inf:
                return cls(score, False), float(weight.high)
        if known and score in _OF_DENSITY and isinstance(weight, NormalAbove) and not weight.shape:
            return cls(score, weight.sign > 0, float(weight.sd)), float(weight.loc)
        return None

    @property
    def of_density(self) -> bool:
        return self.score in _OF_DENSITY

    @property
    def sign(self) -> float:
        return 1.0 if self.upper else -1.0

    @property
    def has_excess_in_base(self) -> bool:
        return self.score is twcrps

    @property
    def factors(self) -> tuple[list[Factor], list[Factor]]:
        """What multiplies each of the `tabulated` functions: inside the region, and outside it."""
        return _FACTORS[self.score]

    def tabulated(self, standard: Distribution, z: Array) -> list[Array]:
        """The functions of a standard form's threshold z, in the order of their `factors`.

        A score of the CRPS kind has the depth of y from 0, and not from z, as its part inside that
        is not tabulated.
        """
        weight = above(z) if self.upper else below(z)
        if self.score is csl:
            return [-weight.log_rest_hook(standard)]
        if self.score is twcrps:
            excess, square = tail_integrals(standard, z, upper=self.upper, floor=FLOOR)
            return [square - 2 * excess - self.sign * z, square]
        log_mass = weight.log_mass_hook(standard)
        if self.score is cl:
            return [log_mass]
        mass = np.exp(log_mass)
        if self.score is pwl:
            return [np.expm1(log_mass), mass]
        excess, square = tail_integrals(standard, z, upper=self.upper, floor=0)
        slope = np.where(mass > _LEAST_MASS, 2 / mass, np.nan)
        conditional = [slope, square / mass**2 - slope * excess - self.sign * z]
        if self.score is wcrps:
            return conditional
        return [*conditional, np.expm1(log_mass) ** 2, mass**2]

    def suits(self, forecast: Distribution) -> bool:
        if isinstance(forecast, Discrete) or as_distribution(forecast).has_counts_hook():
            return False
        return not self.of_density or (
            forecast.has_density_hook() and not forecast.has_atoms_hook()
        )

    @quiet
    def feature(self, forecast: Distribution, y: Array) -> Array:
        """Return the term of each outcome: −log f(y), or the integral of the tail beyond y."""
        if self.of_density:
            return -forecast.log_density_hook(y)
        return tail_integral(forecast, y, power=1, upper=self.upper)

    @quiet
    def terms(self, forecast: Distribution, r: Array) -> Terms:
        weight = above(r) if self.upper else below(r)
        zero, one = np.zeros(np.shape(r)), np.ones(np.shape(r))

        def beyond(power: int) -> Array:
            return tail_integral(forecast, r, power=power, upper=self.upper)

        if self.score is csl:
            return Terms(one, zero, -weight.log_rest_hook(forecast), zero)
        if self.score is twcrps:
            square = beyond(2)
            loss = 2 * beyond(1)
            return Terms(2 * one, square - loss, square, loss)
        log_mass = weight.log_mass_hook(forecast)
        if self.score is cl:
            return Terms(one, log_mass, zero, zero)
        mass = np.exp(log_mass)
        if self.score is pwl:
            return Terms(one, mass - 1, mass, zero)
        slope = np.where(mass > _LEAST_MASS, 2 / mass, np.nan)
        loss = slope * beyond(1)
        shift = beyond(2) / mass**2 - loss
        if self.score is wcrps:
            return Terms(slope, shift, zero, loss)
        brier = np.exp(2 * weight.log_rest_hook(forecast))
        return Terms(slope, shift + brier, np.exp(2 * log_mass), loss)

    @quiet
    def inside(self, terms: Terms, feature: Array, t: Array, edge: float) -> Array | None:
        """The scores of outcomes in the region of one threshold; None if digits are lost.

        `t` and `edge` are y and r, with their signs changed if the region lies below r.
        """
        scores = terms.slope * feature
        scores += terms.shift
        if not self.of_density:
            scores += t - edge
            if not scores.min(initial=np.inf) >= LEAST_SHARE * terms.cancelled:
                return None
        return scores if np.isfinite(scores.sum()) else None
