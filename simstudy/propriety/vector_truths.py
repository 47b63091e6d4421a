"""The multivariate normal truths that the search tries, each with the forecasts around it."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simstudy.distributions import MultivariateNormal
from simstudy.numerics.arrays import Array
from simstudy.propriety.truths import REMOTE


@dataclass(frozen=True, eq=False)
class NormalVectors:
    """A multivariate normal truth, and the normal forecasts around it.

    A step holds a shift of all the means, the log of a factor for all the standard deviations, and
    a change of all the correlations. If it `is_detailed`, those of single components follow.
    """

    means: Array
    sds: Array
    dependence: Array
    """The matrix logarithm of the correlations, up to scaling. Any symmetric matrix is valid."""
    is_detailed: bool = True

    @cached_property
    def _singled_out(self) -> list[int]:
        return sorted({0, 1, len(self.means) - 1}) if self.is_detailed else []

    @cached_property
    def _pairs(self) -> list[tuple[int, int]]:
        return list(itertools.combinations(self._singled_out, 2))

    @property
    def size(self) -> int:
        return 3 + 2 * len(self._singled_out) + len(self._pairs)

    @property
    def truth(self) -> MultivariateNormal:
        return self.at(np.zeros(self.size))

    def at(self, step: Array) -> MultivariateNormal:
        count, chosen = len(self.means), self._singled_out
        shifts, widths = np.full(count, step[0]), np.full(count, step[1])
        of_means, of_sds, of_pairs = np.split(step[3:], [len(chosen), 2 * len(chosen)])
        shifts[chosen] += of_means
        widths[chosen] += of_sds
        dependence = self.dependence + step[2] * (1 - np.eye(count)) / (count - 1)
        for (i, j), change in zip(self._pairs, of_pairs, strict=True):
            dependence[[i, j], [j, i]] += change
        logs, axes = np.linalg.eigh(dependence)
        matrix = (axes * np.exp(logs)) @ axes.T
        roots, sds = np.sqrt(np.diag(matrix)), self.sds * np.exp(widths)
        correlations = np.round((matrix + matrix.T) / (2 * np.outer(roots, roots)), 4) + 0.0
        return MultivariateNormal(
            np.round(self.means + _short(self.sds * shifts), 12),
            _short(correlations * np.outer(sds, sds)),
        )


def _short(values: Array) -> Array:
    """Round to five digits, so that a counterexample is short and can be pasted exactly."""
    return np.reshape([float(f"{value:.5g}") for value in values.flat], values.shape)


def _neighbours(count: int, strength: float) -> Array:
    return strength * (np.eye(count, k=1) + np.eye(count, k=-1))


def usual(count: int, origin: float) -> Iterator[NormalVectors]:
    """Yield truths of `count` components: correlated, independent, and uneven in every way."""
    ones, ramp = np.ones(count), np.linspace(0, 1, count)
    yield NormalVectors(origin * ones, ones, _neighbours(count, 0.55))
    yield NormalVectors(origin * ones, ones, _neighbours(count, 0))
    yield NormalVectors(origin + _short(1 - 2 * ramp), 0.5 + 2 * ramp, _neighbours(count, -0.8))
    yield NormalVectors(origin + _short(0.5 + ramp), 1.5 - ramp, np.full((count, count), 3 / count))


def remote(count: int) -> Iterator[NormalVectors]:
    """Yield truths far from 0, and of other scales."""
    ones = np.ones(count)
    for loc, scale in REMOTE:
        yield NormalVectors(loc * ones, scale * ones, _neighbours(count, 0.55), is_detailed=False)
