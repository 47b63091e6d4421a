"""Peak memory with many members, components or levels, against the same block drawn whole."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.measuring import Report, peak_megabytes, timed
from simstudy import run
from simstudy.processes import simulation

MOST_MEGABYTES = 500
ENSEMBLE = {
    "replications": 1000,
    "n": 50,
    "latent": {"mu": "Normal(0, 1)", "members": "draws(Normal(mu, 1), 2000)"},
    "outcome": "Normal(mu, 1)",
    "forecasters": {"a": "Ensemble(members)"},
    "scores": {"CRPS": "crps"},
}
JOBS = {
    "2,000 members": ENSEMBLE,
    "the same, 10 replications": ENSEMBLE | {"replications": 10},
    "negative binomial members": ENSEMBLE
    | {"latent": {"mu": "Gamma(2, 1)", "members": "draws(NegativeBinomial(mu, 3), 1000)"}},
    "200 members of a series, 10 replications": ENSEMBLE
    | {
        "replications": 10,
        "n": 600,
        "latent": {"mu": "0.5 * previous(outcome)", "members": "draws(Normal(mu, 1), 200)"},
    },
    "999 levels": ENSEMBLE
    | {
        "parameters": {"levels": "linspace(0.001, 0.999, 999)"},
        "latent": {"mu": "Normal(0, 1)"},
        "forecasters": {"a": "Quantiles(levels, quantile(Normal(mu, 1), levels))"},
        "scores": {"WIS": "wis"},
    },
    "a 60 × 60 covariance by case": {
        "replications": 400,
        "n": 50,
        "latent": {"s": "LogNormal(0, 0.2)"},
        "outcome": "MultivariateNormal(0, s * identity(60))",
        "forecasters": {"a": "MultivariateNormal(0, s * identity(60))"},
        "scores": {"LogS": "logs"},
    },
}


def cost(name: str, is_whole: bool) -> tuple[float, float, float]:
    """CPU seconds, peak resident megabytes, and the mean score."""
    if is_whole:
        simulation._VALUES_PER_PART = 10**12
    seconds, result = timed(lambda: run(JOBS[name], workers=1))
    return seconds, peak_megabytes(), result.table["value"].item()


def measure() -> Report:
    report = Report("Members", ["job", "whole, MB", "in parts, MB", "share of the time"])
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        for name in JOBS:
            whole, parts = (pool.submit(cost, name, each).result() for each in (True, False))
            ratio = f"{parts[0] / whole[0]:.1f}×"
            report.rows.append([name, f"{whole[1]:,.0f}", f"{parts[1]:,.0f}", ratio])
            report.require(parts[1] < MOST_MEGABYTES, f"'{name}' takes over {MOST_MEGABYTES} MB.")
            report.require(np.isclose(parts[2], whole[2], 1e-10, 0), f"'{name}' has other draws.")
    return report
