"""The scores of the CRPS kind integrate, over all thresholds z, a loss for the event Y ≤ z.

Below the outcome the loss is a function of F(z), and above it a function of S(z) = 1 − F(z).
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions import Distribution
from simstudy.distributions.parameters import Parametrised
from simstudy.numerics.arrays import Array
from simstudy.weights import QuantileWeight


class Loss(Parametrised, ABC):
    @property
    def key(self) -> Hashable:
        """What tables of this loss are cached under; None if they are not to be."""
        return repr(self)

    @abstractmethod
    def of_level(self, p: Array, upper: bool) -> Array:
        """The loss when the side on which the outcome did not fall has probability p."""

    def at(self, forecast: Distribution, z: Array, upper: bool) -> Array:
        """The loss at thresholds below the outcome, or above it if `upper`."""
        return self.of_level(forecast.sf(z) if upper else forecast.cdf(z), upper)

    def marks(self, forecast: Distribution) -> list[ArrayLike]:
        return []


class Power(Loss):
    """The second power is the Brier score."""

    def __init__(self, power: int) -> None:
        self.power = power

    @property
    def key(self) -> Hashable:
        return self.power

    def of_level(self, p: Array, upper: bool) -> Array:
        return p**self.power


class Spread(Loss):
    """2 F (1 − F), whatever the outcome. Its integral is E|X − X′|."""

    def of_level(self, p: Array, upper: bool) -> Array:
        return 2 * p * (1 - p)

    def at(self, forecast: Distribution, z: Array, upper: bool) -> Array:
        return 2 * forecast.cdf(z) * forecast.sf(z)


class Logarithmic(Loss):
    def of_level(self, p: Array, upper: bool) -> Array:
        return -np.log1p(-p)

    def at(self, forecast: Distribution, z: Array, upper: bool) -> Array:
        return -(forecast.logcdf(z) if upper else forecast.logsf(z))


class QuantileLoss(Loss):
    """The quantile-weighted CRPS, with the order of integration changed."""

    def __init__(self, weight: QuantileWeight) -> None:
        self.weight = weight

    @property
    def key(self) -> Hashable:
        return repr(self) if type(self.weight) is QuantileWeight else None

    def of_level(self, p: Array, upper: bool) -> Array:
        return self.weight.moment_hook(p, upper) + self.weight.last_moment_hook(
            lambda: 1 - p, upper
        )

    def at(self, forecast: Distribution, z: Array, upper: bool) -> Array:
        near, far = (forecast.sf, forecast.cdf) if upper else (forecast.cdf, forecast.sf)
        return self.weight.moment_hook(near(z), upper) + self.weight.last_moment_hook(
            lambda: far(z), upper
        )

    def marks(self, forecast: Distribution) -> list[ArrayLike]:
        return [forecast.quantile(knot) for knot in self.weight.knots_hook()]


DISTANCE, BRIER, LOGARITHMIC, SPREAD = Power(1), Power(2), Logarithmic(), Spread()
