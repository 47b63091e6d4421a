"""Power over 25 sample sizes, against NumPy scripts that score once and test each start."""

import statistics
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from benchmarks.measuring import Report, timed
from simstudy import run
from simstudy.numerics.arrays import Array

ROUNDS, REPLICATIONS = 3, 10_000
SIZES = np.arange(20, 501, 20)
THRESHOLDS = np.linspace(-2, 3, 11)
_ROWS_IN_CACHE = 250
"""A script is about twice as fast in pieces that fit the processor's cache."""


def crps(z: Array) -> Array:
    """Of a standard normal forecast."""
    density = np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    return z * (2 * special.ndtr(z) - 1) + 2 * density - 1 / np.sqrt(np.pi)


def fixed(rng: np.random.Generator, shape: tuple[int, int]) -> Iterator[Array]:
    y = rng.standard_normal(shape)
    yield crps(y) - crps(y - 0.5)


def by_case(rng: np.random.Generator, shape: tuple[int, int]) -> Iterator[Array]:
    signal = rng.standard_normal(shape)
    y = signal + rng.standard_normal(shape)
    yield crps(y - signal) - crps(y - 0.5 * signal)


def logarithmic(rng: np.random.Generator, shape: tuple[int, int]) -> Iterator[Array]:
    y = rng.standard_normal(shape)
    yield (y**2 - (y - 0.5) ** 2) / 2


def censored(rng: np.random.Generator, shape: tuple[int, int]) -> Iterator[Array]:
    y = rng.standard_normal(shape)
    inside = (y**2 - (y - 0.5) ** 2) / 2
    for r in THRESHOLDS:
        yield np.where(y >= r, inside, special.log_ndtr(r - 0.5) - special.log_ndtr(r))


def each_start(d: Array, lags: int) -> Array:
    """Diebold and Mariano's statistic at each size, with Bartlett's variance."""
    found = []
    for n in SIZES:
        mean = d[:, :n].mean(axis=1)
        centred = d[:, :n] - mean[:, np.newaxis]
        variance = (centred**2).sum(axis=1)
        for lag in range(1, lags):
            variance += 2 * (1 - lag / lags) * (centred[:, lag:] * centred[:, :-lag]).sum(axis=1)
        found.append(n * mean / np.sqrt(variance))
    return np.array(found)


def running_sums(d: Array, lags: int) -> Array:
    totals, squares = (np.cumsum(x, axis=1)[:, SIZES - 1] for x in (d, d * d))
    return np.transpose(totals / np.sqrt(np.abs(squares - totals**2 / SIZES)))


class Job(NamedTuple):
    keys: dict[str, Any]
    differences: Callable[[np.random.Generator, tuple[int, int]], Iterator[Array]]
    lags: int = 0


JOBS = {
    "CRPS": Job({}, fixed),
    "CRPS, a mean for each case": Job(
        {
            "latent": {"mu": "Normal(0, 1)"},
            "outcome": "Normal(mu, 1)",
            "forecasters": {"a": "Normal(mu, 1)", "b": "Normal(0.5 * mu, 1)"},
        },
        by_case,
    ),
    "CRPS, Bartlett's variance at 4 lags": Job({}, fixed, 4),
    "LogS": Job({"scores": {"LogS": "logs"}}, logarithmic),
    "CSL at 11 thresholds": Job(
        {"scores": {"CSL": "csl(above(r))"}, "sweep": {"r": THRESHOLDS.tolist()}}, censored
    ),
}


@np.errstate(all="ignore")
def script(job: Job, test: Callable[[Array, int], Array], rows: int) -> Array:
    rng, rates = np.random.default_rng(1), []
    for _ in range(REPLICATIONS // rows):
        differences = job.differences(rng, (rows, SIZES[-1]))
        rates.append([(test(d, job.lags) < -1.959964).mean(axis=1) for d in differences])
    return np.ravel(np.mean(rates, axis=0))


def experiment(job: Job) -> dict[str, Any]:
    variance = {"variance": "bartlett", "lags": job.lags} if job.lags else {}
    return {
        "replications": REPLICATIONS,
        "common_draws": True,
        "outcome": "Normal(0, 1)",
        "forecasters": {"a": "Normal(0, 1)", "b": "Normal(0.5, 1)"},
        "scores": {"CRPS": "crps"},
        "analysis": {"kind": "rejection_rates", "power": 0.8, **variance},
        **job.keys,
        "sweep": {**job.keys.get("sweep", {}), "n": SIZES.tolist()},
    }


def microseconds_of_least_squares(schedule: str) -> float:
    """For each case of a whole run, with three predictors."""
    keys = {
        "replications": 2000,
        "n": 500,
        "burn_in": 60,
        "latent": dict.fromkeys("uvw", "Normal(0, 1)"),
        "outcome": "Normal(u + v, 1)",
        "forecasters": {"fitted": f"{schedule}(OLS(), 60, u=u, v=v, w=w)"},
        "scores": {"squared error": "squared_error"},
    }
    seconds = statistics.median(timed(partial(run, keys, workers=1))[0] for _ in range(ROUNDS))
    return 1e6 * seconds / (2000 * 500)


def measure() -> Report:
    scripts = {
        "plain": (each_start, REPLICATIONS),
        "in pieces": (each_start, _ROWS_IN_CACHE),
        "in pieces, by running sums": (running_sums, _ROWS_IN_CACHE),
    }
    report = Report("Power over sample sizes", ["job", *scripts])
    for name, job in JOBS.items():
        ours: Callable[[], Any] = partial(run, experiment(job), workers=1)
        rates = ours().table.query("statistic == 'preferred' and forecaster == 'a'")["value"]
        cells = []
        for kind, (test, rows) in scripts.items():
            if job.lags and test is running_sums:
                cells.append("–")
                continue
            theirs = partial(script, job, test, rows)
            is_alike = np.abs(rates - theirs()).max() < 5 * np.sqrt(0.5 / REPLICATIONS)
            report.require(is_alike, f"{name}: the two give different rates.")
            ratio = statistics.median(timed(theirs)[0] / timed(ours)[0] for _ in range(ROUNDS))
            report.require(kind != "plain" or ratio >= 1.5, f"{name} is under 1.5×.")
            cells.append(f"{ratio:.1f}×")
        report.rows.append([name, *cells])
    report.notes.append("Our speed as a multiple of each script's.")
    costs = (
        f"{microseconds_of_least_squares(each):.2f} µs {each}" for each in ("rolling", "expanding")
    )
    report.notes.append(
        f"A run with OLS on three predictors takes, for each case, {' and '.join(costs)}."
    )
    return report
