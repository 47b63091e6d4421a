"""Whole commands, from the start of Python to the files, against scripts that do the least."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from benchmarks.measuring import Report, timed

ROUNDS = 5
FIGURE = """
import matplotlib.pyplot as plt, numpy as np, pandas, scipy.special
figure, panels = plt.subplots(2, 2, figsize=(7, 5), layout="constrained")
for panel in panels.flat:
    panel.plot(np.arange(9), np.sin(np.arange(27).reshape(9, 3)))
figure.savefig("figure.png", dpi=170)
figure.savefig("figure.pdf")
"""
LOOP = """
rng, rejections = np.random.default_rng(1), np.zeros(2)
for _ in range(2000):
    y = rng.standard_normal((50, 1000))
    d = y**2 / 2 - (((y - 0.1) / 1.1) ** 2 / 2 + np.log(1.1))
    statistic = d.mean(axis=1) / d.std(axis=1) * np.sqrt(1000)
    rejections += (statistic < -1.96).sum(), (statistic > 1.96).sum()
"""
LONG = """
replications: 100000
n: 1000
outcome: Normal(0, 1)
forecasters: {a: "Normal(0, 1)", b: "Normal(0.1, 1.1)"}
scores: {LogS: logs}
analysis: {kind: rejection_rates}
"""
RUN = ["-m", "simstudy", "run", "--out", "out"]
JOBS = (
    ("`simstudy run example`", 1.5, [*RUN, "example"], FIGURE),
    ("100,000 × 1,000 LogS, one worker", 1.3, [*RUN, "long.yaml", "--workers", "1"], FIGURE + LOOP),
)


def in_new_folder(arguments: list[str]) -> tuple[float, int]:
    """The wall time, and how many files it leaves."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "long.yaml").write_text(LONG)
        command = [sys.executable, *arguments]
        # pip has compiled the script's libraries, so a checkout may keep its bytecode too.
        env = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
        job = partial(subprocess.run, command, cwd=folder, env=env, check=True, capture_output=True)
        seconds, _ = timed(job, time.perf_counter)
        return seconds, sum(path.is_file() for path in Path(folder).rglob("*")) - 1


def measure() -> Report:
    columns = ["job", "script, s", "simstudy, s", "share of its time", "allowed", "files"]
    report = Report("Whole commands", columns)
    for name, allowed, ours, script in JOBS:
        rounds = [(in_new_folder(ours), in_new_folder(["-c", script])) for _ in range(ROUNDS)]
        own, peer = (statistics.median(each[k][0] for each in rounds) for k in (0, 1))
        files = rounds[0][0][1]
        report.rows.append(
            [name, f"{peer:.2f}", f"{own:.2f}", f"{own / peer:.2f}×", f"{allowed}×", str(files)]
        )
        report.require(own / peer <= allowed, f"{name} takes over {allowed}× the script's time.")
        report.require(files < 20, f"{name} leaves a file for each block.")
    return report
