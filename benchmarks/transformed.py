"""The CRPS of a shifted and scaled family, against that of the family itself."""

import numpy as np

from benchmarks.measuring import Report, timed
from simstudy import distributions as d
from simstudy.scores import crps

CASES = 100_000
MOST = 1.25
_RNG = np.random.default_rng(0)
LOC, SCALE, SHAPE = _RNG.normal(size=CASES), *_RNG.uniform(1, 3, (2, CASES))
STANDARD_OUTCOMES = _RNG.gamma(2, size=CASES)
FAMILIES = {
    "normal": (lambda: d.Normal(0, 1), lambda: d.Normal(LOC, SCALE)),
    "t": (lambda: d.StudentT(5), lambda: d.StudentT(5, LOC, SCALE)),
    "skewed t": (lambda: d.SkewT(5, 1.5), lambda: d.SkewT(5, 1.5, LOC, SCALE)),
    "GEV": (lambda: d.GEV(0, 1, 0.1), lambda: d.GEV(LOC, SCALE, 0.1)),
    "uniform": (lambda: d.Uniform(0, 1), lambda: d.Uniform(LOC, LOC + SCALE)),
}
WITHOUT_LOCATION = {
    "gamma": (lambda: d.Gamma(2, 1), lambda: d.Gamma(2, 1 / SCALE)),
    "gamma, shape by case": (lambda: d.Gamma(SHAPE, 1), lambda: d.Gamma(SHAPE, 1 / SCALE)),
    "exponential": (lambda: d.Exponential(1), lambda: d.Exponential(1 / SCALE)),
    "lognormal": (lambda: d.LogNormal(0, 0.5), lambda: d.LogNormal(np.log(SCALE), 0.5)),
}


def compared(name: str, report: Report) -> None:
    """Each job makes its forecast and scores it. A family with no location moves the outcomes."""
    standard, own = (FAMILIES | WITHOUT_LOCATION)[name]
    y = LOC + SCALE * STANDARD_OUTCOMES
    jobs = (
        lambda: crps(LOC + SCALE * standard(), y),
        lambda: crps(own(), y if name in FAMILIES else y - LOC),
    )
    report.require(np.allclose(jobs[0](), jobs[1](), 1e-8, 0), f"'{name}' has other values.")
    moved, plain = np.min([[timed(job)[0] for job in jobs] for _ in range(15)], axis=0)
    report.rows.append([name, f"{1e3 * moved:.2f}", f"{1e3 * plain:.2f}", f"{moved / plain:.2f}×"])
    report.require(moved < MOST * plain, f"'{name}' takes over {MOST} times its family's time.")


def measure() -> Report:
    report = Report("Shifted and scaled", ["family", "moved, ms", "its own, ms", "time"])
    for name in FAMILIES | WITHOUT_LOCATION:
        compared(name, report)
    return report
