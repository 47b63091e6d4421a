"""Time series from YAML, against NumPy loops over time that take all replications at once."""

import statistics
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from benchmarks.measuring import Report, timed
from simstudy import run

ROUNDS, BURN_IN = 3, 200
SIZES = ((2000, 1000), (20_000, 1000), (20, 50_000))
PROCESSES = {
    "AR(1)": ({"m": "0.7 * previous(outcome)"}, "Normal(m, 1)"),
    "GARCH(1, 1)": (
        {"s2": "0.05 + 0.2 * previous(outcome)**2 + 0.75 * previous(s2, start=1)"},
        "Normal(0, sqrt(s2))",
    ),
    "stochastic volatility": ({"x": "Normal(0.95 * previous(x), 0.5)"}, "Normal(0, exp(x))"),
    "Poisson autoregression": (
        {"m": "1 + 0.3 * previous(outcome) + 0.5 * previous(m)"},
        "Poisson(m)",
    ),
}


def script(name: str, replications: int, n: int) -> float:
    """The mean LogS of the true forecast."""
    rng, shape = np.random.default_rng(1), (BURN_IN + n + 1, replications)
    y, x, kept = np.zeros(shape), np.zeros(shape), slice(BURN_IN + 1, None)
    if name == "Poisson autoregression":
        for t in range(1, len(y)):
            x[t] = 1 + 0.3 * y[t - 1] + 0.5 * x[t - 1]
            y[t] = rng.poisson(x[t])
        return float(np.mean(x[kept] - y[kept] * np.log(x[kept]) + special.gammaln(y[kept] + 1)))
    e = rng.standard_normal(shape)
    if name == "AR(1)":
        for t in range(1, len(y)):
            y[t] = 0.7 * y[t - 1] + e[t]
        errors, sd = y[kept] - 0.7 * y[BURN_IN:-1], np.ones(())
    elif name == "GARCH(1, 1)":
        x[0] = 1
        for t in range(1, len(y)):
            x[t] = 0.05 + 0.2 * y[t - 1] ** 2 + 0.75 * x[t - 1]
            y[t] = np.sqrt(x[t]) * e[t]
        errors, sd = y[kept], np.sqrt(x[kept])
    else:
        for t in range(1, len(y)):
            x[t] = 0.95 * x[t - 1] + 0.5 * e[t]
        sd = np.exp(x[kept])
        errors = sd * rng.standard_normal(sd.shape)
    return float(np.mean((errors / sd) ** 2 / 2 + np.log(sd)) + np.log(2 * np.pi) / 2)


def measure() -> Report:
    columns = ["process", *(f"{count:,} × {n:,}" for count, n in SIZES)]
    report = Report("Recursions", columns)
    for name, (latent, law) in PROCESSES.items():
        cells = []
        for count, n in SIZES:
            study = {"replications": count, "n": n, "burn_in": BURN_IN, "latent": latent}
            keys = {"outcome": law, "forecasters": {"ideal": law}, "scores": {"LogS": "logs"}}
            ours: Callable[[], Any] = partial(run, study | keys, workers=1)
            theirs = partial(script, name, count, n)
            row = ours().table.iloc[0]
            is_alike = abs(row["value"] - theirs()) < 7 * row["mcse"]
            report.require(is_alike, f"{name}: the two give different values.")
            ratio = statistics.median(timed(theirs)[0] / timed(ours)[0] for _ in range(ROUNDS))
            report.require(ratio >= 1, f"{name} is slower at {count:,} × {n:,}.")
            cells.append(f"{ratio:.1f}×")
        report.rows.append([name, *cells])
    report.notes.append("Our speed as a multiple of the loop's, at replications × n.")
    return report
