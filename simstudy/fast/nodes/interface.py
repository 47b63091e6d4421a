"""What the weighted scores are made of, for some cases under all the weights of a sweep."""

from abc import ABC, abstractmethod

from simstudy.distributions import Distribution
from simstudy.fast.nodes.estimates import Blame, Estimate
from simstudy.fast.nodes.integrands import LossOfLevels
from simstudy.numerics.arrays import Array, Mask


class Weighed(ABC):
    """The forecasts of some cases under each weight w. X and X′ are draws from a forecast."""

    def __init__(self, forecast: Distribution, y: Array) -> None:
        self.forecast = forecast
        self.y = y

    @abstractmethod
    def mass(self, wanted: Mask | None = None) -> Estimate:
        """E w(X). Where it is not `wanted`, it may be any number between 0 and 1."""

    @abstractmethod
    def integral(self, loss: LossOfLevels) -> Estimate:
        """∫ w(z) loss dz, with the loss of F(z) below the outcome and of S(z) above it."""

    def symmetric_integral(self, loss: LossOfLevels) -> Estimate:
        """`integral`, for a loss that is the same on both sides."""
        return self.integral(loss)

    @abstractmethod
    def distance(self, point: float | None = None) -> Estimate:
        """E |X − x| w(X), where x is the point, or by default the outcome."""

    @abstractmethod
    def spread(self) -> Estimate:
        """E |X − X′| w(X) w(X′)."""

    @abstractmethod
    def power_integral(self, power: float) -> Estimate:
        """∫ (w f)^power, with the masses of any atoms as values of f."""

    def improved(self, blames: list[Blame]) -> "Weighed | None":
        """The same with more nodes where the errors came from, if that can help."""
        return None


class Method(ABC):
    """Weighs one forecaster's cases, some at a time, and keeps the nodes that they need."""

    @property
    @abstractmethod
    def cases_at_once(self) -> int:
        """So many keep the arrays within the processor's cache."""

    @abstractmethod
    def weighed(self, forecast: Distribution, y: Array) -> Weighed:
        """For a flat array of outcomes, and their forecasts."""
