"""The truths that the search tries, each with the forecasts around it."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from simstudy.distributions import Distribution, Logistic, Mixture, Normal, SkewT, StudentT
from simstudy.numerics.arrays import Array
from simstudy.propriety.expectation import Truth
from simstudy.weights import Weight

LEAST_MASS = 1e-3
"""A truth says little about a weight under which it has less probability."""


@dataclass(frozen=True)
class TrialFamily:
    """A truth, `make(loc, scale, *shape)`, and the forecasts of the same family around it.

    All have a smooth density that is positive everywhere.
    """

    make: Callable[..., Distribution]
    loc: float = 0
    scale: float = 1
    shape: tuple[float, ...] = ()

    @property
    def size(self) -> int:
        return 2 + len(self.shape)

    @property
    def truth(self) -> Distribution:
        return self.at(np.zeros(self.size))

    def at(self, step: Array) -> Distribution:
        """The truth, shifted by step[0] scales, and with the rest times exp(step[1:])."""
        loc = self.loc + _short(self.scale * step[0])
        rest = np.array([self.scale, *self.shape]) * np.exp(step[1:])
        return self.make(round(loc, 10), *map(_short, rest))


def _short(value: float) -> float:
    return float(f"{value:.6g}")


def _skewed(loc: float, scale: float, spare_df: float, skew: float) -> Distribution:
    return SkewT(round(2 + spare_df, 10), skew, loc, scale)


def _two_modes(loc: float, scale: float, gap: float, ratio: float, odds: float) -> Distribution:
    second = Normal(round(loc + _short(scale * gap), 10), _short(scale * ratio))
    share = round(odds / (1 + odds), 6)
    return Mixture([Normal(loc, scale), second], [round(1 - share, 6), share])


STANDARD = TrialFamily(Normal)
HEAVY = (
    TrialFamily(functools.partial(StudentT, 5)),
    TrialFamily(functools.partial(StudentT, 4), 0.5, 0.5),
)
SKEWED = (
    TrialFamily(_skewed, shape=(4, 2)),
    TrialFamily(_two_modes, -1, 0.6, (3.5, 1.5, 0.5)),
    TrialFamily(_skewed, 0.5, 1.5, (8, 0.5)),
)
OTHERS = (
    TrialFamily(Normal, -2, 5),
    TrialFamily(Normal, 0.6, 0.2),
    TrialFamily(Logistic, 1.5, 1),
)
NO_VARIANCE = TrialFamily(functools.partial(StudentT, 2))
# Far from the weights, so only for a score that takes none.
UNWEIGHTED = (
    TrialFamily(Normal, 20, 3),
    TrialFamily(Normal, -0.05, 0.02),
    TrialFamily(Logistic, -30, 40),
)

OFF_CENTRE = 0.3
"""The mean of a truth on the ladder of scales, in standard deviations."""


def _ladder(scales: Iterable[float]) -> list[tuple[float, float]]:
    """Return a mean for each scale, on either side of 0 in turn.

    A score that changes beyond some point is improper only for truths that reach across it.
    Wherever the point is, some truth of the ladder does.
    """
    rounded = (float(f"{scale:.1g}") for scale in scales)
    return [(_short((-1) ** k * OFF_CENTRE * scale), scale) for k, scale in enumerate(rounded)]


REMOTE = (
    *((1e3, 1.0), (-1e3, 1.0), (1e6, 1.0), (-1e6, 1.0)),
    *_ladder(np.geomspace(0.1, 1e-6, 11)),
    *_ladder(np.geomspace(10, 1e9, 17)),
)
"""The means and scales of normal truths far from the standard one. The widest come last."""


def families(number: int, count: int, weight: Weight | None) -> list[TrialFamily]:
    """Choose the truths for one of `count` variants of a score. Many variants share them out."""
    if count <= 3:
        chosen = [STANDARD, *HEAVY, *SKEWED, *OTHERS, *(UNWEIGHTED if weight is None else ())]
    else:
        plain = (STANDARD, *OTHERS)
        chosen = [kind[number % len(kind)] for kind in (plain, HEAVY, SKEWED)]
    if number == 0:  # Its integrals are the most costly.
        chosen.append(NO_VARIANCE)
    if weight is None:
        return chosen
    origin = origin_for(weight)
    moved = (replace(family, loc=family.loc + origin) for family in chosen)
    return [family for family in moved if weight.mass(outcomes_of(family).truth) > LEAST_MASS]


def origin_for(weight: Weight) -> float:
    """Return the point around which truths have to lie if the weight is to matter."""
    if weight.mass(Normal(0, 1)) > LEAST_MASS and weight.log_rest_hook(Normal(0, 1)) > -7:
        return 0.0
    marks = np.array(weight.marks_hook(np.asarray(0.0), np.asarray(1.0)), dtype=float)
    finite = marks[np.isfinite(marks)].tolist()
    return float(round(max(finite, key=lambda mark: float(weight(mark))))) if finite else 0.0


@functools.lru_cache(maxsize=128)
def outcomes_of(family: TrialFamily) -> Truth:
    return Truth(family.truth)
