"""Users' own sweeps as careful NumPy scripts, with nothing from simstudy.

Each finds the terms of y once, and each forecaster's terms once a threshold for all its scores.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import special, stats

from benchmarks.scenario_a import Array

SHAPE = (2000, 100)
AROUND_ZERO, POSITIVE = np.linspace(-2, 2, 41).round(1), np.linspace(0, 4, 41).round(1)
Scores = dict[str, Array]
Scorer = Callable[[float, Array], Scores]
"""A forecaster's scores, from a threshold and the weight of each outcome."""
Table = dict[tuple[float, str, str], float]
_Z = -special.ndtri(0.025)


def _density(z: Array) -> Array:
    return np.exp(-z * z / 2) / np.sqrt(2 * np.pi)


def _four(
    y: Array, logs: Array, excess_y: Array, terms: Callable[..., tuple[Array, ...]]
) -> Scorer:
    def scores(r: float, inside: Array) -> Scores:
        mass, log_mass, log_rest, excess, square = terms(r)
        depth, gap = y - r, 2 * (excess_y - excess)
        return {
            "twCRPS": np.where(inside, depth + gap + square, square),
            "CSL": np.where(inside, logs, -log_rest),
            "CL": np.where(inside, logs + log_mass, 0),
            "wCRPS": np.where(inside, depth + gap / mass + square / mass**2, 0),
        }

    return scores


def normal(y: Array, mean: Array | float, sd: float) -> Scorer:
    def terms(r: float) -> tuple[Array, ...]:
        z = np.asarray((r - mean) / sd)
        mass, height = special.ndtr(-z), _density(z)
        square = mass * (2 * height - z * mass) - special.ndtr(-(2**0.5) * z) / np.sqrt(np.pi)
        return mass, np.log(mass), np.log1p(-mass), sd * (height - z * mass), sd * square

    z = (y - mean) / sd
    logs = z * z / 2 + np.log(sd * np.sqrt(2 * np.pi))
    return _four(y, logs, sd * (_density(z) - z * special.ndtr(-z)), terms)


def exponential(y: Array, rate: Array) -> Scorer:
    def terms(r: float) -> tuple[Array, ...]:
        log_mass = -rate * r
        mass = np.exp(log_mass)
        excess = mass / rate
        return mass, log_mass, np.log1p(-mass), excess, excess * mass / 2

    return _four(y, rate * y - np.log(rate), np.exp(-rate * y) / rate, terms)


def smoothly(y: Array, mean: Array, sd: float) -> Scorer:
    logs = ((y - mean) / sd) ** 2 / 2 + np.log(sd * np.sqrt(2 * np.pi))

    def scores(r: float, w: Array) -> Scores:
        mass, weighted = special.ndtr((mean - r) / np.hypot(sd, 1)), w * logs
        return {"CSL": weighted - (1 - w) * np.log1p(-mass), "CL": weighted + w * np.log(mass)}

    return scores


def means(first: Array, second: Array) -> tuple[float, float]:
    return float(first.mean()), float(second.mean())


def _rates(statistic: Array) -> tuple[float, float]:
    return float(np.mean(statistic < -_Z)), float(np.mean(statistic > _Z))


def lag_zero(first: Array, second: Array) -> tuple[float, float]:
    d = first - second
    return _rates(d.mean(axis=1) / d.std(axis=1) * np.sqrt(d.shape[1]))


def bartlett(first: Array, second: Array) -> tuple[float, float]:
    d = first - second
    total = d.sum(axis=1)
    d -= total[:, None] / d.shape[1]
    squares = np.vecdot(d, d)
    for lag in (1, 2):
        squares += 2 * (1 - lag / 3) * np.vecdot(d[:, lag:], d[:, :-lag])
    return _rates(total / np.sqrt(squares))


def wilcoxon(first: Array, second: Array) -> tuple[float, float]:
    """The normal approximation, with mid-ranks and no zeros."""
    d = first - second
    ranks = stats.rankdata(np.abs(d), axis=1) - (d == 0).sum(axis=1, keepdims=True)
    signed = np.sign(d) * ranks
    return _rates(signed.sum(axis=1) / np.sqrt(np.vecdot(signed, signed)))


def _rows(
    scorers: list[Scorer],
    thresholds: Array,
    weight: Callable[[float], Array],
    summary: Callable[..., tuple[float, float]],
) -> Iterator[tuple[tuple[float, str, str], float]]:
    for r in thresholds.tolist():
        w = weight(r)
        first, second = (scorer(r, w) for scorer in scorers)
        for score in first:
            for name, value in zip("ab", summary(first[score], second[score]), strict=True):
                yield (r, score, name), value


@np.errstate(all="ignore")
def sweep(process: str, summary: Callable[..., tuple[float, float]]) -> Table:
    rng = np.random.default_rng(1)
    if process == "gamma_exponential":
        rate = rng.gamma(4, 1 / 4, SHAPE)
        y = rng.exponential(1 / rate)
        scorers = [exponential(y, rate), exponential(y, rate / 1.2)]
        return dict(_rows(scorers, POSITIVE, lambda r: y >= r, summary))
    mu = 0.0 if process == "fixed" else rng.standard_normal(SHAPE)
    y = mu + rng.standard_normal(SHAPE)
    if process == "smooth":
        scorers = [smoothly(y, np.asarray(mu), 1), smoothly(y, np.asarray(mu + 0.2), 1.2)]
        return dict(_rows(scorers, AROUND_ZERO, lambda r: special.ndtr(y - r), summary))
    scorers = [normal(y, mu, 1), normal(y, mu + 0.2, 1.2)]
    return dict(_rows(scorers, AROUND_ZERO, lambda r: y >= r, summary))
