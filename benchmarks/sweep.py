"""Threshold sweeps, from their YAML to their table, against NumPy scripts."""

import statistics
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks import scenario_a, scripts
from benchmarks.measuring import Report, timed
from simstudy import run

REQUIRED_MEAN, ROUNDS = 4, 5
# Chance passes this in about one benchmark in 1,000, over all the rates.
MOST_STANDARD_ERRORS = 5
PAPER = "`holzmann2017/scenario_a`"

SCORES = {"twCRPS": "twcrps", "CSL": "csl", "CL": "cl", "wCRPS": "wcrps"}
NORMAL_NORMAL = {
    "replications": 2000,
    "n": 100,
    "sweep": {"r": "linspace(-2, 2, 41)"},
    "latent": {"mu": "Normal(0, 1)"},
    "outcome": "Normal(mu, 1)",
    "forecasters": {"a": "Normal(mu, 1)", "b": "Normal(mu + 0.2, 1.2)"},
    "scores": {label: f"{name}(above(r))" for label, name in SCORES.items()},
    "analysis": {"kind": "rejection_rates"},
}
GAMMA_EXPONENTIAL = NORMAL_NORMAL | {
    "sweep": {"r": "linspace(0, 4, 41)"},
    "latent": {"rate": "Gamma(4, 4)"},
    "outcome": "Exponential(rate)",
    "forecasters": {"a": "Exponential(rate)", "b": "Exponential(rate / 1.2)"},
}
FIXED = NORMAL_NORMAL | {"latent": {}, "parameters": {"mu": 0}}
SMOOTH = NORMAL_NORMAL | {"scores": {"CSL": "csl(normal_above(r))", "CL": "cl(normal_above(r))"}}


def jobs() -> Iterator[tuple[str, float, Callable[[], Any], Callable[[], scripts.Table]]]:
    """A name, the ratio that it must reach, our call and the script."""
    for name, required, experiment, overrides, process, summary in (
        ("Normal–Normal, rejection rates", 4, NORMAL_NORMAL, [], "normal", scripts.lag_zero),
        (
            "Gamma–Exponential, rejection rates",
            4,
            GAMMA_EXPONENTIAL,
            [],
            "gamma_exponential",
            scripts.lag_zero,
        ),
        (
            "Normal–Normal, mean scores",
            4,
            NORMAL_NORMAL,
            ["analysis.kind=mean_scores"],
            "normal",
            scripts.means,
        ),
        ("Normal–Normal, `normal_above(r)`", 1, SMOOTH, [], "smooth", scripts.lag_zero),
        (
            "fixed forecasts, Bartlett's variance",
            1,
            FIXED,
            ["analysis.variance=bartlett"],
            "fixed",
            scripts.bartlett,
        ),
        (
            "fixed forecasts, Wilcoxon's test",
            2,
            FIXED,
            ["analysis.test=wilcoxon"],
            "fixed",
            scripts.wilcoxon,
        ),
    ):
        ours = partial(run, experiment, overrides, workers=1)
        yield name, required, ours, partial(scripts.sweep, process, summary)
    yield PAPER, 12, partial(run, "holzmann2017/scenario_a", workers=1), scenario_a.scenario_a


def largest_gap(table: Any, expected: scripts.Table) -> float:
    """In standard errors of the difference, since the two draw their own samples."""
    found = table.set_index(["r", "score", "forecaster"]).loc[list(expected)]
    a, b, count = found["value"].to_numpy(), np.array([*expected.values()]), found["replications"]
    pooled = np.clip((a + b) / 2, 1 / count, 1 - 1 / count)
    is_rate = found["statistic"] == "preferred"
    errors = np.where(is_rate, np.sqrt(pooled * (1 - pooled) / count), found["mcse"])
    return float(np.max(np.abs(a - b) / (2**0.5 * errors + 1e-300)))


def measure() -> Report:
    report = Report("Threshold sweeps", ["job", "script, s", "simstudy, s", "ratio", "required"])
    ratios, first_calls = {}, []
    for name, required, ours, theirs in jobs():
        first_calls.append(timed(ours)[0])
        rounds = [(timed(ours), timed(theirs)) for _ in range(ROUNDS)]
        usual, peer = (statistics.median(each[k][0] for each in rounds) for k in (0, 1))
        ratios[name] = peer / usual
        report.rows.append(
            [name, f"{peer:.2f}", f"{usual:.2f}", f"{peer / usual:.1f}×", f"{required}×"]
        )
        report.require(peer / usual >= required, f"{name} is below {required}×.")
        (_, result), (_, expected) = rounds[0]
        # The script's Wilcoxon test is the normal approximation even for a few cases.
        is_alike = "Wilcoxon" in name or largest_gap(result.table, expected) < MOST_STANDARD_ERRORS
        report.require(is_alike, f"{name}: the two give different values.")
    mean = statistics.geometric_mean(ratio for name, ratio in ratios.items() if name != PAPER)
    report.rows.insert(
        -1, ["geometric mean of these six", "", "", f"{mean:.1f}×", f"{REQUIRED_MEAN}×"]
    )
    report.require(mean >= REQUIRED_MEAN, f"the geometric mean is below {REQUIRED_MEAN}×.")
    report.notes.append(
        f"The process's first sweep, which loads Numba, took {first_calls[0]:.2f} s."
    )
    return report
