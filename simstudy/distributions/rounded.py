"""A distribution rounded to whole numbers."""

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions.base import BuiltIn, Distribution
from simstudy.distributions.counts import Counts
from simstudy.numerics.arrays import Array, Shape
from simstudy.numerics.containers import numbers

_REACH: dict[np.ufunc, float] = {np.floor: 1.0, np.ceil: 0.0, np.rint: 0.5}
"""How far above a whole number the values lie that are rounded to it."""


class Rounded(Counts, BuiltIn):
    """The distribution of `rounding(X)`, which is NumPy's floor, ceil or rint."""

    def __init__(self, base: Distribution, rounding: np.ufunc) -> None:
        self.base, self.rounding = base, rounding

    def __repr__(self) -> str:
        return f"{self.rounding.__name__.replace('rint', 'round')}({self.base!r})"

    def _whole(self, x: ArrayLike) -> Array:
        return numbers(self.rounding(x))

    def _upper_edge(self, k: Array) -> Array:
        """The greatest x that rounds to k."""
        edge = k + _REACH[self.rounding]
        return np.where(self._whole(edge) > k, self.base.just_below_hook(edge), edge)

    def _log_mass(self, k: Array) -> Array:
        return self.base.log_interval_hook(self._upper_edge(k - 1), self._upper_edge(k))

    def _tail(self, k: Array, side: int) -> Array:
        return (self.base.sf if side > 0 else self.base.cdf)(self._upper_edge(k))

    def support(self) -> tuple[Array, Array]:
        low, high = self.base.support()
        return self._whole(low), self._whole(high)

    def bulk_hook(self) -> tuple[Array, Array]:
        centre, spread = self.base.bulk_hook()
        return self._whole(centre), np.maximum(spread, 0.5)

    def marks_hook(self) -> list[ArrayLike]:
        return [self.bulk_hook()[0], *map(self._whole, self.base.marks_hook())]

    def has_members_hook(self) -> bool:
        return self.base.has_members_hook()

    def _sample(self, shape: Shape, rng: np.random.Generator) -> Array:
        return self._whole(self.base.sample(shape, rng))
