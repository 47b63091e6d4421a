"""Scores of a fixed forecast under above(r) or below(r), with the outcome and r kept apart.

Outside the region such a score is a function of r alone. Inside, it is

    slope(r) feature(y) + shift(r),   plus |y − r| for the scores of the CRPS kind,

so a sweep needs special functions once for each outcome and once for each threshold. The feature
is −log f(y), or the integral of the tail beyond y.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from simstudy.arrays import Array
from simstudy.distributions import Distribution
from simstudy.distributions.discrete import Discrete
from simstudy.quadrature import quiet
from simstudy.scores.integrals import LEAST_SHARE, tail_integral
from simstudy.scores.likelihood import cl, csl, pwl
from simstudy.scores.ranked import twcrps, wcrps, wscrps
from simstudy.weights import Indicator, above, below

_OF_DENSITY, _OF_TAIL = (cl, csl, pwl), (twcrps, wcrps, wscrps)
_LEAST_MASS = 1e-100


class Terms(NamedTuple):
    """The functions of the threshold. They are not finite where the split does not hold."""

    slope: Array
    shift: Array
    outside: Array
    cancelled: Array
    """The size of the part of `shift` that cancels against the feature."""


@dataclass(frozen=True)
class OneSided:
    """A score, and whether its region lies above the threshold."""

    score: Callable[..., Array]
    upper: bool

    @classmethod
    def recognise(cls, score: Any, weight: Any) -> tuple[Self, float] | None:
        """The form of `score` with `weight`, and the threshold; None if it has no such form."""
        known = any(score is other for other in (*_OF_DENSITY, *_OF_TAIL))
        if known and type(weight) is Indicator and weight.inside and not weight.shape:
            if weight.high == np.inf:
                return cls(score, True), float(weight.low)
            if weight.low == -np.inf:
                return cls(score, False), float(weight.high)
        return None

    @property
    def of_density(self) -> bool:
        return self.score in _OF_DENSITY

    def suits(self, forecast: Distribution) -> bool:
        if forecast.shape or isinstance(forecast, Discrete):
            return False
        return not self.of_density or (
            forecast.has_density_hook() and not forecast.has_atoms_hook()
        )

    @quiet
    def feature(self, forecast: Distribution, y: Array) -> Array:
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
            square, loss = beyond(2), 2 * beyond(1)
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
