"""Whole commands with nothing compiled, against the same commands with all code on disk."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import sweep
from benchmarks.measuring import Report, timed

ALLOWED, ROUNDS = 1.5, 3
WINDOW = 250
BY_RANKS = {"kind": "rejection_rates", "test": "wilcoxon"}
WITH_LAGS = {"kind": "rejection_rates", "variance": "bartlett"}
RANKS = sweep.FIXED | {"sweep": {}, "scores": {"LogS": "logs"}, "analysis": BY_RANKS}
RECURSION = {
    "replications": 2,
    "latent": {"s2": "0.05 + 0.2 * previous(outcome)**2 + 0.75 * previous(s2, start=1)"},
    "outcome": "Normal(0, sqrt(s2))",
    "forecasters": {"ideal": "Normal(0, sqrt(s2))"},
    "scores": {"LogS": "logs"},
    "analysis": {"kind": "mean_scores"},
}
GARCH = {
    "data": {"file": "returns.csv", "time": "day"},
    "outcome": "change",
    "forecasters": {"garch": f"rolling(GARCH('t'), {WINDOW})"},
    "scores": {"LogS": "logs"},
    "analysis": {"kind": "mean_scores"},
}
# The ratio is greatest next to the size from which a first run compiles. The sizes are just below
# that, just above it, and several times as large. A GARCH job compiles whether it is first or not.
JOBS: tuple[tuple[str, dict[str, Any], str, tuple[int, ...]], ...] = (
    ("sweep by case, rejection rates", sweep.NORMAL_NORMAL, "replications", (3800, 4000, 12_000)),
    (
        "sweep by case, mean scores",
        sweep.NORMAL_NORMAL | {"analysis": {"kind": "mean_scores"}},
        "replications",
        (3800, 4000, 12_000),
    ),
    (
        "fixed sweep with lags",
        sweep.FIXED | {"analysis": WITH_LAGS},
        "replications",
        (4800, 5000, 15_000),
    ),
    (
        "fixed sweep by ranks",
        sweep.FIXED | {"analysis": BY_RANKS},
        "replications",
        (2600, 4000, 12_000),
    ),
    ("signed ranks", RANKS, "replications", (430_000, 450_000, 900_000)),
    ("recursion", RECURSION, "n", (60_000, 70_000, 300_000)),
    ("rolling GARCH", GARCH, "windows", (85, 90, 500)),
)


def children_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def seconds_of(experiment: dict[str, Any], unit: str, size: int, cache: str) -> float:
    """The CPU time of `simstudy run` in a new folder, with Numba's cache in `cache`."""
    with tempfile.TemporaryDirectory() as folder:
        if unit == "windows":
            changes = np.random.default_rng(1).standard_t(5, WINDOW + size)
            lines = (f"{day},{change}\n" for day, change in enumerate(changes))
            Path(folder, "returns.csv").write_text("day,change\n" + "".join(lines))
        else:
            experiment = experiment | {unit: size}
        Path(folder, "job.yaml").write_text(json.dumps(experiment))
        command = [sys.executable, "-m", "simstudy", "run", "job.yaml", "--workers", "1"]
        env = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONDONTWRITEBYTECODE": ""}
        job = partial(subprocess.run, command, cwd=folder, env=env, check=True, capture_output=True)
        return timed(job, children_seconds)[0]


def first_and_later(
    experiment: dict[str, Any], unit: str, sizes: tuple[int, ...]
) -> Iterator[tuple[int, list[tuple[float, float]]]]:
    """For each size, the two times in each round. The largest job fills the later runs' cache."""
    with tempfile.TemporaryDirectory() as filled:
        seconds_of(experiment, unit, max(sizes), filled)
        for size in sizes:
            run = partial(seconds_of, experiment, unit, size)
            rounds = []
            for _ in range(ROUNDS):
                with tempfile.TemporaryDirectory() as empty:
                    rounds.append((run(empty), run(filled)))
            yield size, rounds


def measure() -> Report:
    report = Report("The first run", ["job", "size", "first, s", "later, s", "ratio", "allowed"])
    for name, experiment, unit, sizes in JOBS:
        for size, rounds in first_and_later(experiment, unit, sizes):
            seconds = (f"{statistics.median(each):.2f}" for each in zip(*rounds, strict=True))
            ratio = statistics.median(first / later for first, later in rounds)
            shown = f"n = {size:,}" if unit == "n" else f"{size:,} {unit}"
            report.rows.append([name, shown, *seconds, f"{ratio:.2f}×", f"{ALLOWED}×"])
            report.require(ratio <= ALLOWED, f"{name}, {shown}: over {ALLOWED}× a later run.")
    return report
