"""A run of over a minute, on two workers and on one."""

import math
import time
from typing import Any

from benchmarks.measuring import Report, timed
from simstudy import run

EXPERIMENT = "holzmann2017/wilcoxon_a"
REQUIRED, LEAST_SECONDS = 1.7, 60


def wall_time(replications: int, workers: int) -> tuple[float, Any]:
    overrides = [f"replications={replications}"]
    return timed(lambda: run(EXPERIMENT, overrides, workers=workers).table, time.perf_counter)


def measure(least_seconds: float = LEAST_SECONDS) -> Report:
    wall_time(5500, 1)  # This loads the kernels.
    short, longer = (wall_time(replications, 1)[0] for replications in (2000, 22000))
    replications = 1000 * math.ceil(1.2 * least_seconds * 20 / (longer - short))
    (one, table), (two, other) = (wall_time(replications, workers) for workers in (1, 2))
    report = Report("Two workers", ["workers", "wall seconds", "ratio"])
    report.rows += [["1", f"{one:.1f}", "1×"], ["2", f"{two:.1f}", f"{one / two:.2f}×"]]
    report.notes.append(f"`{EXPERIMENT}` with {replications:,} replications.")
    report.require(one >= least_seconds, f"the run took under {least_seconds} seconds.")
    report.require(one / two >= REQUIRED, f"the ratio is below {REQUIRED}.")
    report.require(table.equals(other), "the two tables differ.")
    return report
