"""What the weighted scores are made of, for some cases under all the weights of a sweep."""

from abc import ABC, abstractmethod
from enum import IntEnum
from typing import NamedTuple

from simstudy.distributions import Distribution
from simstudy.fast.nodes.estimates import Approximation, Blame
from simstudy.fast.nodes.integrands import LossOfLevels
from simstudy.numerics.arrays import Array, Mask


class Needs(IntEnum):
    """What a score needs of a forecast. Each includes those before it."""

    NOTHING = 0
    MASS = 1
    TAILS = 2
    """Under indicators, the integrals of a tail and of its square."""
    NODES = 3


class PastQuantiles(NamedTuple):
    """By level and case, with T for the tail beyond each quantile."""

    quantiles: Array
    first: Approximation
    """∫ T from the quantile to the outcome, if that lies beyond it."""
    second: Approximation
    """∫ T² from the quantile on."""


class Weighed(ABC):
    """The forecasts of some cases under each weight w. X and X′ are draws from a forecast."""

    def __init__(self, forecast: Distribution, y: Array) -> None:
        self.forecast = forecast
        self.y = y

    @abstractmethod
    def mass(self, wanted: Mask | None = None) -> Approximation:
        """E w(X). Where it is not `wanted`, it may be any number between 0 and 1."""

    @abstractmethod
    def integral(self, loss: LossOfLevels) -> Approximation:
        """∫ w(z) loss dz, with the loss of F(z) below the outcome and of S(z) above it."""

    def symmetric_integral(self, loss: LossOfLevels) -> Approximation:
        """`integral`, for a loss that is the same on both sides."""
        return self.integral(loss)

    @abstractmethod
    def distance(self, point: float | None = None) -> Approximation:
        """E |X − x| w(X), where x is the point, or by default the outcome."""

    @abstractmethod
    def spread(self, divided: Mask | None = None) -> Approximation:
        """E |X − X′| w(X) w(X′). Where it will be `divided` by the mass, it needs its digits."""

    @abstractmethod
    def power_integral(self, power: float) -> Approximation:
        """∫ (w f)^power, with the masses of any atoms as values of f."""

    def past_quantiles(self, levels: Array, upper: bool) -> PastQuantiles:
        """For a column of levels. Each weight has to be an indicator of a tail that holds all."""
        raise AssertionError("It takes indicators.")

    def doubtful(self) -> Mask | None:
        """If it bounds no errors: the scores that may have lost digits, by case or in all."""
        return None

    def improved(self, blames: list[Blame]) -> "Weighed | None":
        """The same with more nodes where the errors came from, if that can help."""
        return None


class Method(ABC):
    """Weighs one forecaster's cases, some at a time, and keeps the nodes that they need."""

    @property
    @abstractmethod
    def cases_at_once(self) -> int:
        """So many keep the arrays within the processor's cache."""

    def with_bounds(self) -> "Method":
        """One that bounds the error of every score."""
        return self

    @abstractmethod
    def weighed(self, forecast: Distribution, y: Array) -> Weighed:
        """For a flat array of outcomes, and their forecasts."""
