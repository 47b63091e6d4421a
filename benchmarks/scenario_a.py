"""Scenario A of Holzmann and Klar (2017) as a careful NumPy script, with nothing from simstudy.

It finds the special functions once, and then forms each score at each threshold.
"""

import itertools

import numpy as np
from numpy.typing import NDArray
from scipy import integrate, special

Array = NDArray[np.float64]
THRESHOLDS = np.linspace(-5, 3, 81).round(1)
SCALE = 0.375 * np.sqrt(2 * np.pi)


class Forecast:
    """A normal on one side of 0 and a scaled t with 4 degrees of freedom on the other."""

    def __init__(self, y: Array, *, heavy_right: bool) -> None:
        self.heavy_right = heavy_right
        left, right = (self.half(np.zeros(1), np.array([side]))[1] for side in (False, True))
        self.mean = (right - left)[0]
        self.logs, self.excess = self.features(y)
        edges = [*THRESHOLDS, np.inf]
        pieces = [
            integrate.quad(lambda z: float(self.sf(z)) ** 2, low, high)[0]
            for low, high in itertools.pairwise(edges)
        ]
        self.squares = np.cumsum(pieces[::-1])[::-1]  # ∫ S² from each threshold on
        self.masses, self.excesses = self.sf(THRESHOLDS), self.features(THRESHOLDS)[1]
        below = integrate.quad(lambda z: float(1 - self.sf(z)) ** 2, -np.inf, THRESHOLDS[0])[0]
        self.crps = y - THRESHOLDS[0] + 2 * (self.excess - self.excesses[0]) + self.squares[0]
        self.crps += below

    def sf(self, z: Array | float) -> Array:
        heavy = (np.asarray(z) > 0) == self.heavy_right
        return np.where(heavy, special.stdtr(4, -z / SCALE), special.ndtr(-z))

    def half(self, size: Array, right: NDArray[np.bool_]) -> tuple[Array, Array]:
        """−log f, and the integral of the tail, at a distance from 0 on one side."""
        logs, tail = np.empty((2, *size.shape))
        heavy = right == self.heavy_right
        t, z = size[heavy] / SCALE, size[~heavy]
        logs[heavy] = 2.5 * np.log1p(t * t / 4) - np.log(0.375 / SCALE)
        tail[heavy] = SCALE * ((t * t + 2) / np.sqrt(t * t + 4) - t) / 2
        logs[~heavy] = z * z / 2 + np.log(2 * np.pi) / 2
        tail[~heavy] = np.exp(-logs[~heavy]) - z * special.ndtr(-z)
        return logs, tail

    def features(self, z: Array) -> tuple[Array, Array]:
        """−log f(z), and ∫ S from z on."""
        logs, tail = self.half(np.abs(z), z > 0)
        return logs, np.where(z > 0, tail, self.mean - z + tail)

    def weighted(self, k: int, inside: NDArray[np.bool_], depth: Array) -> dict[str, Array]:
        mass, excess, square = self.masses[k], self.excesses[k], self.squares[k]
        conditional = depth + 2 / mass * self.excess + (square / mass**2 - 2 * excess / mass)
        return {
            "CL": np.where(inside, self.logs + np.log(mass), 0),
            "CSL": np.where(inside, self.logs, -np.log1p(-mass)),
            "PWL": np.where(inside, self.logs + (mass - 1), mass),
            "twCRPS": np.where(inside, depth + 2 * self.excess + (square - 2 * excess), square),
            "wCRPS": np.where(inside, conditional, 0),
            "wsCRPS": np.where(inside, conditional + (1 - mass) ** 2, mass**2),
        }


def rates(first: Array, second: Array) -> tuple[float, float]:
    """How often the two-sided Diebold–Mariano test at 5% prefers each."""
    d = first - second
    total, bound = d.sum(axis=1), -special.ndtri(0.025) * np.sqrt(d.shape[1]) * d.std(axis=1)
    return float(np.mean(total < -bound)), float(np.mean(total > bound))


def scenario_a(replications: int = 10_000) -> dict[tuple[float, str, str], float]:
    """The rejection rates by threshold, score and preferred forecaster."""
    y = np.random.default_rng(1).standard_normal((replications, 100))
    hlt, hrt = Forecast(y, heavy_right=False), Forecast(y, heavy_right=True)
    unweighted = {"LogS": rates(hlt.logs, hrt.logs), "CRPS": rates(hlt.crps, hrt.crps)}
    table = {}
    for k, r in enumerate(THRESHOLDS):
        inside, depth = y >= r, y - r
        first, second = hlt.weighted(k, inside, depth), hrt.weighted(k, inside, depth)
        found = unweighted | {score: rates(first[score], second[score]) for score in first}
        for score, both in found.items():
            table[float(r), score, "hlt"], table[float(r), score, "hrt"] = both
    return table
