"""The functions of a forecast that are integrated over thresholds, and their samples on panels."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simstudy.fast.nodes import panels
from simstudy.fast.nodes.levels import Levels
from simstudy.numerics.arrays import Array

UNKNOWN = 1e150
"""The error of a value that is not finite. Unlike inf, it vanishes under a weight of 0."""
RELATIVE_ERROR = 1e-12
"""What a quick formula for a tail may lose, as a share of its value."""
Probability = Callable[[], Array]
LossOfLevels = Callable[[Array, Probability], Array]
"""From the probability of the side on which the outcome did not fall, and from that of its side."""


def distance(wrong: Array, right: Probability) -> Array:
    return wrong


def brier(wrong: Array, right: Probability) -> Array:
    return wrong * wrong


def spread(wrong: Array, right: Probability) -> Array:
    return 2 * wrong * right()


def logarithmic(wrong: Array, right: Probability) -> Array:
    return -log_of_rest(wrong, right())


def log_of_rest(p: Array, rest: Array) -> Array:
    """log(rest), with the digits of p = 1 − rest if that is small. It is quicker than log1p."""
    lost = rest - 1
    lost += p
    value = np.log(rest)
    value -= lost
    return value


class Sample(NamedTuple):
    """An integrand at the nodes, and for each panel or piece its integral over the position."""

    values: Array
    totals: Array
    roughness: Array
    """The part of the error that more nodes would remove."""
    noise: Array
    """The part that comes from the errors of the values."""

    @classmethod
    def of(cls, values: Array, noise: Array, missed: Array | float = 0.0) -> "Sample":
        totals, roughness = panels.total_and_error(values)
        roughness += missed
        noise = noise + RELATIVE_ERROR * np.abs(totals)
        is_unknown = ~(roughness + noise < UNKNOWN)
        if is_unknown.any():
            values = np.where(is_unknown, 0.0, values)
            totals[is_unknown], roughness[is_unknown], noise[is_unknown] = 0, UNKNOWN, 0
        return cls(values, totals, roughness, noise)


class Integrand(ABC):
    side = 0
    """−1 if only the thresholds below the outcome count, and 1 if only those above it."""

    @abstractmethod
    def sample(self, levels: Levels, width: Array | float = 1.0) -> Sample:
        """`width` is the share of its shared panel that each piece takes."""


@dataclass(frozen=True)
class OfTail(Integrand):
    """loss(S) dz if `upper`, and otherwise loss(F) dz."""

    loss: LossOfLevels
    upper: bool
    side: int = 0

    def _at(self, levels: Levels) -> Array:
        wrong = levels.beyond(self.upper)
        return self.loss(wrong, lambda: levels.beyond(not self.upper)) * levels.slope

    def sample(self, levels: Levels, width: Array | float = 1.0) -> Sample:
        exact, moved = map(self._at, levels.ends)
        return Sample.of(self._at(levels), np.abs(moved - exact).max(axis=0))


@dataclass(frozen=True)
class TailItself(Integrand):
    """S or F, to integrate against dw."""

    upper: bool

    def sample(self, levels: Levels, width: Array | float = 1.0) -> Sample:
        return Sample.of(levels.beyond(self.upper), levels.error)


@dataclass(frozen=True)
class PowerOfDensity(Integrand):
    """f^power dz."""

    power: float

    def sample(self, levels: Levels, width: Array | float = 1.0) -> Sample:
        density, slope = np.broadcast_to(levels.density, levels.tail.shape), levels.slope
        # A peak between two nodes shows as probability that the density does not account for.
        mass = panels.apply(panels.WEIGHTS, density * slope)
        doubt = 4 * levels.error + RELATIVE_ERROR * levels.masses
        missed = np.maximum(np.abs(mass - levels.masses / width) - doubt / width, 0)
        height = density.max(axis=0) + missed / slope.max(axis=0)
        values = density**self.power * slope
        return Sample.of(values, np.zeros(mass.shape), missed * height ** (self.power - 1))
