"""Time and peak memory as a sweep grows, each size in a process of its own."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from benchmarks.matrix import experiment_of
from benchmarks.measuring import Report, peak_megabytes, timed
from simstudy import run

EXPERIMENT = "holzmann2017/scenario_a"
MOST_MEGABYTES = 1000
# Allowances for the noise of one measurement.
MOST_TIME_FOR_WORK, MOST_MEMORY_GROWTH = 1.25, 1.1


class Size(NamedTuple):
    replications: int = 10_000
    n: int = 100
    thresholds: int = 81
    test: str = "diebold_mariano"
    is_by_case: bool = False
    """Gamma forecasts with a shape by case, under a smooth weight, in that experiment's place."""


USUAL, LONGER = Size(), Size(replications=100_000)
BY_CASE = Size(2000, 100, 21, is_by_case=True)
LONGER_BY_CASE = BY_CASE._replace(replications=20_000)
TENFOLD = {
    "10 × replications": LONGER,
    "10 × n": Size(n=1000),
    "10 × thresholds": Size(thresholds=810),
}
LARGE = {
    "n = 1,000,000": Size(10, 10**6),
    "and many thresholds": Size(10, 10**6, 5000),
    "and Wilcoxon's test": Size(2, 10**6, 9, "wilcoxon"),
    "gamma by case, a smooth weight": BY_CASE,
    "and 10 × replications": LONGER_BY_CASE,
    "and n = 1,000,000": Size(2, 10**6, 21, is_by_case=True),
}


def cost(size: Size) -> tuple[float, float]:
    """CPU seconds after the imports, and this process's peak resident megabytes."""
    experiment, thresholds = EXPERIMENT, "-5, 3"
    if size.is_by_case:
        experiment = experiment_of("gamma", "twcrps(normal_above(r, 1))", "rejection_rates")
        thresholds = "2, 9"
    run(experiment, ["replications=1", "sweep.r=[0]"], workers=1)
    overrides = [f"replications={size.replications}", f"n={size.n}", f"++analysis.test={size.test}"]
    overrides.append(f"sweep.r=linspace({thresholds}, {size.thresholds})")
    seconds, _ = timed(lambda: run(experiment, overrides, workers=1))
    return seconds, peak_megabytes()


def measure() -> Report:
    sizes = {"usual": USUAL, **TENFOLD, **LARGE}
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        costs = {size: pool.submit(cost, size).result() for size in sizes.values()}
    report = Report("Growth", ["size", "replications", "n", "thresholds", "CPU seconds", "peak MB"])
    for name, size in sizes.items():
        seconds, megabytes = costs[size]
        counts = (f"{count:,}" for count in size[:3])
        report.rows.append([name, *counts, f"{seconds:.2f}", f"{megabytes:.0f}"])
        report.require(megabytes < MOST_MEGABYTES, f"'{name}' takes over {MOST_MEGABYTES} MB.")
        if name in TENFOLD:
            in_step = seconds <= 10 * MOST_TIME_FOR_WORK * costs[USUAL][0]
            report.require(in_step, f"at {name}, time grows faster than the work.")
    for short, long in ((USUAL, LONGER), (BY_CASE, LONGER_BY_CASE)):
        flat = costs[long][1] <= MOST_MEMORY_GROWTH * costs[short][1]
        report.require(flat, "memory grows with the replications.")
    return report
