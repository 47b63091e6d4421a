"""Distributions on the whole numbers: Poisson, negative binomial and binomial."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from simstudy.distributions.base import UNDERFLOW, BuiltIn, Distribution
from simstudy.distributions.parameters import checked, patch, pick, require
from simstudy.distributions.positive import Gamma
from simstudy.numerics.arrays import Array, Shape, quiet
from simstudy.numerics.containers import numbers

MOST = 1e15
"""Beyond about this, floats no longer tell neighbouring counts apart."""
_BEYOND_FORMULAS = 1e300
_GAMMA = Gamma(1, 1)


class Counts(Distribution, ABC):
    """A subclass gives its formulas for whole numbers k within its support."""

    @abstractmethod
    def _log_mass(self, k: Array) -> Array: ...

    @abstractmethod
    def _tail(self, k: Array, side: int) -> Array:
        """P(Y > k) if `side` is 1, and P(Y ≤ k) if it is −1."""

    def _within(self, x: ArrayLike, side: int) -> Array:
        k, (low, high) = np.floor(numbers(x)), self.support()
        before, after = k < low, k >= np.minimum(high, _BEYOND_FORMULAS)
        if not (before.any() or after.any()):
            return self._tail(k, side)[()]
        outside = np.where(after, side < 0, side > 0) + np.zeros(self.shape)
        return patch(outside, ~(before | after), lambda d, k: d._tail(k, side), self, k)

    @quiet
    def cdf(self, x: ArrayLike) -> Array:
        return self._within(x, -1)

    @quiet
    def sf(self, x: ArrayLike) -> Array:
        return self._within(x, 1)

    def cdf_below(self, y: ArrayLike) -> Array:
        return self.cdf(np.ceil(numbers(y)) - 1)

    @quiet
    def logpdf(self, x: ArrayLike) -> Array:
        """The log of the mass."""
        x = numbers(x)
        return np.where(np.isnan(x), np.nan, self.log_atom_hook(x))[()]

    def log_atom_hook(self, x: Array) -> Array:
        low, high = self.support()
        is_atom = (x >= low) & (x <= high) & (x == np.floor(x)) & (x < np.inf)
        if np.all(is_atom):
            return self._log_mass(x)
        nothing = np.full(np.broadcast_shapes(self.shape, is_atom.shape), -np.inf)
        return patch(nothing, is_atom, lambda d, k: d._log_mass(k), self, x)

    def log_density_hook(self, x: Array) -> Array:
        return np.where(np.isnan(x), np.nan, np.full(self.shape, -np.inf))

    def has_counts_hook(self) -> bool:
        return True

    def _is_whole(self) -> bool:
        return True

    def marks_hook(self) -> list[ArrayLike]:
        return [self.bulk_hook()[0]]

    def log_power_integral_hook(self, power: Array) -> Array:
        total = self.sum_hook(lambda k, d, a: np.exp(a * d._log_mass(k)), -np.inf, np.inf, power)
        return np.log(total)

    def _log_tail(self, x: Array, side: int) -> Array:
        k, (low, high) = np.floor(x), self.support()
        p = self._within(k, side)
        result = self._log_near_one(np.log(p), x, side)
        lost = (p < UNDERFLOW) & (k >= low) & (k < high)
        return patch(result, lost, Counts._log_summed_tail, self, k, side)

    def _log_summed_tail(self, k: Array, side: int) -> Array:
        """From the masses, relative to the first of them."""
        first = k + (side > 0)
        top = np.nan_to_num(self._log_mass(first), neginf=0.0)
        ends = (first, np.inf) if side > 0 else (-np.inf, first)
        return top + np.log(self.sum_hook(lambda j, d, t: np.exp(d._log_mass(j) - t), *ends, top))

    def tail_point_hook(self, p: Array, upper: bool) -> Array:
        """Steps that double from a normal guess until they pass the point, and then halve."""

        def reaches(some: Counts, k: Array, p: Array) -> Any:
            # A level that is a step of the cdf but for rounding is that step.
            return some.sf(k) <= p * (1 + 4e-15) if upper else some.cdf(k) >= p * (1 - 4e-15)

        (centre, spread), (first, last) = self.bulk_hook(), self.support()
        z = special.ndtri(p) * (-1 if upper else 1)
        trial = np.array(np.clip(np.round(centre + spread * np.clip(z, -40, 40)), first, last))
        low, high = np.full(trial.shape, -np.inf), np.full(trial.shape, np.inf)
        step = 1.0
        while (is_open := (trial > low) & (trial < high)).any():
            reached = patch(np.zeros(trial.shape), is_open, reaches, self, trial, p) > 0
            high = np.where(is_open & reached, trial, high)
            low = np.where(is_open & ~reached, trial, low)
            stride = np.maximum(step, 1e-15 * np.abs(trial))
            trial = np.where(high == np.inf, low + stride, np.floor((low + high) / 2))
            trial, step = np.where(low == -np.inf, high - stride, trial), 2 * step
        return np.where(np.isnan(p), np.nan, np.clip(high, first, last))[()]


class _Panjer(Counts, BuiltIn, ABC):
    """The three families whose variance is mean + excess × mean²."""

    @abstractmethod
    def _moments(self) -> tuple[Array, Array, Array | float]:
        """The mean, the variance and the excess."""

    def support(self) -> tuple[Array | float, Array | float]:
        return 0.0, np.inf

    def mean(self) -> Array:
        return self._moments()[0] + np.zeros(self.shape)

    def sd(self) -> Array:
        return np.sqrt(self._moments()[1])

    def bulk_hook(self) -> tuple[Array, Array]:
        return self.mean(), self.sd()

    def lattice_masses_hook(self, positions: Array) -> Array:
        """By Panjer's recursion, f(k) / f(k − 1) = (1 + (k − 1) excess) mean² / (k variance)."""
        mean, variance, excess = self._moments()
        first = int(max(-positions[0], 0))
        if first >= len(positions):
            return super().lattice_masses_hook(positions)
        masses = np.zeros((len(positions), *(self.shape or (1,))))
        masses[first] = np.exp(self.log_atom_hook(positions[first]))
        k = positions[first + 1 :, np.newaxis]
        factors = np.maximum(1 + (k - 1) * excess, 0) / k
        np.multiply(factors, mean**2 / variance, out=masses[first + 1 :])
        for place in range(first + 1, len(positions)):
            masses[place] *= masses[place - 1]
        # The first mass may have underflowed, or the variance be 0.
        if (lost := np.flatnonzero(~((masses[first] > UNDERFLOW) & (variance > 0)))).size:
            some = pick(self, self.shape, (lost,))
            masses[:, lost] = Distribution.lattice_masses_hook(some, positions)
        return masses

    def distance_hook(self, y: Array) -> Array:
        (mean, _, excess), k = self._moments(), np.floor(y)
        shortfall = mean * (1 + k * excess) * np.exp(self.log_atom_hook(k))  # Σ (mean − j) f(j)
        value: Array = (y - mean) * (2 * self.cdf(k) - 1) + 2 * shortfall
        return np.where((value > 1e-5 * np.abs(y - mean)) & (value > 1e-5), value, np.nan)

    def crps_hook(self, y: Array) -> Array:
        distance = self.distance_hook(y)
        value = distance - self.spread_hook() / 2
        return np.where(value > 1e-4 * distance, value, np.nan)

    def spread_hook(self) -> Array:
        """(1/π) ∫ (1 − |φ(2θ)|²) / sin²θ dθ over a right angle, φ the characteristic function.

        The midpoint rule with M nodes is exact up to |X − X′| = 2M, and φ is 0 after the first few.
        """
        _, variance, excess = self._moments()
        count = np.ceil(8 * np.sqrt(variance)) + 10
        total: Any = 2 * count**2  # Σ 1 / sin²θ
        for node in np.arange(min(32, int(np.max(count, initial=0)))) + 0.5:
            square = np.sin(np.pi / 2 * node / count) ** 2
            power = np.exp(-np.log1p(4 * variance * excess * square) / excess)
            total = total - np.where(node < count, power / square, 0.0)
        return np.where(variance > 1e-3, total / (2 * count), np.nan)


def _log_poisson(k: Array, mean: Array) -> Array:
    """For any real k ≥ 0, and with its digits however large that is."""
    return _GAMMA._with(k=k + 1).standard_logpdf(mean)


def _log_binomial(hits: Array, misses: Array, p: Array, q: Array) -> Array:
    """As a ratio of Poisson masses, in which no large terms cancel (Loader, 2000)."""
    n = hits + misses
    return _log_poisson(hits, n * p) + _log_poisson(misses, n * q) - _log_poisson(n, n)


def _incomplete_beta(a: Array, b: Array, x: Array, rest: Array) -> Array:
    """I_x(a, b), where `rest` is 1 − x with all its digits."""
    is_near_one = rest < np.minimum(3e-5 * np.sqrt(b), 0.5)
    return patch(special.betainc(a, b, x), is_near_one, special.betaincc, b, a, rest)


def _count(owner: str, name: str, value: ArrayLike) -> Array:
    found = checked(owner, name, value, "finite")
    require(owner, name, found, (found >= 0) & (found <= MOST), f"from 0 to {MOST:g}")
    return found


class Poisson(_Panjer):
    """The Poisson distribution: counts whose variance is their mean.

    Parameters
    ----------
    mean
        The mean, from 0 to 1e15.

    Examples
    --------
    >>> print(f"{Poisson(2).cdf(1):.4f}")
    0.4060
    """

    def __init__(self, mean: ArrayLike) -> None:
        self.rate = _count("Poisson", "mean", mean)

    def _arguments(self) -> list[object]:
        return [self.rate]

    def _moments(self) -> tuple[Array, Array, float]:
        return self.rate, self.rate, 0.0

    def _log_mass(self, k: Array) -> Array:
        return _log_poisson(k, self.rate)

    def _tail(self, k: Array, side: int) -> Array:
        waiting = _GAMMA._with(k=k + 1)
        return waiting.standard_cdf(self.rate) if side > 0 else waiting.standard_sf(self.rate)

    def _sample(self, shape: Shape, rng: np.random.Generator) -> Array:
        return rng.poisson(self.rate, shape).astype(float)

    def spread_hook(self) -> Array:
        twice = 2 * self.rate
        value: Array = twice * (special.i0e(twice) + special.i1e(twice))
        return value


class NegativeBinomial(_Panjer):
    """The negative binomial distribution: counts with the variance mean + mean² / size.

    Parameters
    ----------
    mean
        The mean, from 0 to 1e15.
    size
        Positive. The larger it is, the nearer the distribution is to Poisson's.

    Examples
    --------
    >>> print(NegativeBinomial(2, 2).sd())
    2.0
    """

    def __init__(self, mean: ArrayLike, size: ArrayLike) -> None:
        self.rate = _count("NegativeBinomial", "mean", mean)
        self.size = checked("NegativeBinomial", "size", size, "positive")
        _ = self.shape

    def _arguments(self) -> list[object]:
        return [self.rate, self.size]

    def _moments(self) -> tuple[Array, Array, Array]:
        return self.rate, self.rate + self.rate**2 / self.size, 1 / self.size

    def _shares(self) -> tuple[Array, Array]:
        return self.size / (self.size + self.rate), self.rate / (self.size + self.rate)

    def _log_mass(self, k: Array) -> Array:
        return _log_binomial(self.size, k, *self._shares()) - np.log1p(k / self.size)

    def _tail(self, k: Array, side: int) -> Array:
        p, q = self._shares()
        if side > 0:
            return _incomplete_beta(k + 1, self.size, q, p)
        return _incomplete_beta(self.size, k + 1, p, q)

    def _sample(self, shape: Shape, rng: np.random.Generator) -> Array:
        return rng.poisson(rng.gamma(self.size, self.rate / self.size, shape)).astype(float)

    def spread_hook(self) -> Array:
        def by_series(variance: Array, size: Array) -> Array:
            z, gap = 4 * variance / size, np.abs(size % 1 - 0.5)
            # SciPy's function loses digits at and near a size of 1/2, 3/2, …
            is_sound = (z < 2) | ((gap == 0) & (z < 1e4)) | ((gap > 1e-4) & (z < 1e15))
            return np.where(is_sound, 2 * variance * special.hyp2f1(size + 1, 0.5, 2, -z), np.nan)

        result, is_light = np.empty(self.shape), self.size >= 30
        result = patch(result, ~is_light, by_series, self._moments()[1], self.size)
        return patch(result, is_light, _Panjer.spread_hook, self)


class Binomial(_Panjer):
    """The binomial distribution of the number of successes in independent trials.

    Parameters
    ----------
    trials
        The number of trials; a whole number from 0 to 1e15.
    probability
        The probability of success, from 0 to 1.

    Examples
    --------
    >>> print(Binomial(2, 0.5).cdf(1))
    0.75
    """

    def __init__(self, trials: ArrayLike, probability: ArrayLike) -> None:
        self.trials = _count("Binomial", "trials", trials)
        self.probability = p = checked("Binomial", "probability", probability, "finite")
        require("Binomial", "trials", self.trials, self.trials % 1 == 0, "a whole number")
        require("Binomial", "probability", p, (p >= 0) & (p <= 1), "from 0 to 1")
        _ = self.shape

    def support(self) -> tuple[float, Array]:
        return 0.0, self.trials

    def _moments(self) -> tuple[Array, Array, Array]:
        mean = self.trials * self.probability
        return mean, mean * (1 - self.probability), -1 / np.maximum(self.trials, 1)

    def _log_mass(self, k: Array) -> Array:
        return _log_binomial(k, self.trials - k, self.probability, 1 - self.probability)

    def _tail(self, k: Array, side: int) -> Array:
        p, rest = self.probability, self.trials - k
        if side > 0:
            return _incomplete_beta(k + 1, rest, p, 1 - p)
        return _incomplete_beta(rest, k + 1, 1 - p, p)

    def _sample(self, shape: Shape, rng: np.random.Generator) -> Array:
        return rng.binomial(self.trials.astype(np.int64), self.probability, shape).astype(float)
