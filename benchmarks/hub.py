"""`evaluate` on a forecast hub's files, against reading and scoring them with pandas."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.measuring import Report
from simstudy import load

LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99]).round(3)
LOCATIONS, HORIZONS = 55, 4
MOST_RATIO, MOST_MEGABYTES = 2, 2000
# An allowance for the noise of one measurement.
MOST_TIME_FOR_ROWS = 1.25
USUAL, LARGE, MANY, MOST = (10, 10), (40, 25), (100, 2), (400, 2)
"""Models and weeks. Each has a file of 5,060 rows."""

PEAK = """
import atexit, re, sys
status = lambda: open("/proc/self/status").read() if sys.platform == "linux" else "VmHWM: 0"
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", status())[1], file=sys.stderr))
"""
OURS = "from simstudy.cli import main; sys.exit(main())"
PANDAS = """
from pathlib import Path
import pandas as pd
files = sorted(Path("model-output").glob("*/*.csv"))
rows = pd.concat(pd.read_csv(f, dtype={"location": str}).assign(model=f.parent.name) for f in files)
truth = pd.read_csv("truth.csv", dtype={"location": str})
rows = rows.merge(truth.rename(columns={"date": "target_end_date", "value": "y"}))
rows["wis"] = 2 * ((rows.y <= rows.value) - rows.output_type_id) * (rows.value - rows.y)
cases = ["model", "reference_date", "target", "horizon", "target_end_date", "location"]
rows.groupby(cases).wis.mean().groupby("model").mean().to_csv("means.csv")
"""


def write_hub(folder: Path, models: int, weeks: int) -> int:
    """Returns the number of rows. Every other model has its columns in another order."""
    rng = np.random.default_rng(1)
    dates = pd.date_range("2024-01-06", periods=weeks + HORIZONS, freq="7D").strftime("%Y-%m-%d")
    places = np.array([f"{k:02}" for k in range(LOCATIONS)])
    outcomes = rng.lognormal(5, 1, (len(dates), LOCATIONS)).round()
    index = pd.MultiIndex.from_product([dates, places], names=["date", "location"])
    pd.Series(outcomes.ravel(), index, name="value").to_csv(folder / "truth.csv")
    horizon, place, level = np.indices((HORIZONS, LOCATIONS, len(LEVELS))).reshape(3, -1)
    for model in range(models):
        own = folder / "model-output" / f"team{model}-{'model' if model else 'baseline'}"
        own.mkdir(parents=True)
        for week in range(weeks):
            noise = rng.normal(0, 0.3, (HORIZONS, LOCATIONS))[horizon, place]
            spread = (0.2 + model / 100) * stats.norm.ppf(LEVELS)[level]
            rows = pd.DataFrame({"reference_date": dates[week], "horizon": horizon})
            rows = rows.assign(target="wk inc flu hosp", target_end_date=dates[week + horizon])
            rows = rows.assign(location=places[place], output_type="quantile")
            values = outcomes[week + horizon, place] * np.exp(noise + spread)
            rows = rows.assign(output_type_id=LEVELS[level], value=values.round(3))
            rows.iloc[:, :: (-1) ** model].to_csv(
                own / f"{dates[week]}-{own.name}.csv", index=False
            )
    return models * weeks * len(level)


def cost(folder: Path, program: str, *words: str) -> tuple[float, float]:
    """The seconds and peak megabytes of a whole process."""
    start = time.perf_counter()
    command = [sys.executable, "-c", PEAK + program, *words]
    ended = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
    return time.perf_counter() - start, int(ended.stderr.split()[-1]) * 1024 / 1e6


def measure() -> Report:
    columns = ["models", "files", "rows", "seconds", "pandas", "ratio", "peak MB", "pandas' MB"]
    report, seconds = Report("A forecast hub", columns), {}
    for size in (USUAL, MANY, MOST, LARGE):
        with tempfile.TemporaryDirectory() as name:
            rows = write_hub(folder := Path(name), *size)
            words = ("evaluate", "model-output", "--truth", "truth.csv", "--out")
            runs = [(cost(folder, OURS, *words, out), cost(folder, PANDAS)) for out in "abc"]
            (seconds[size], memory), (peer, peers_memory) = np.min(runs, axis=0)
            table = load(folder / "a").table.query("statistic == 'mean' and score == 'WIS'")
            means = pd.read_csv(folder / "means.csv", index_col="model")["wis"]
        agree = np.allclose(table["value"], means[table["forecaster"]], rtol=1e-10, atol=0)
        report.require(agree, "the mean WIS differs from that of pandas.")
        times = (f"{seconds[size]:.1f}", f"{peer:.1f}", f"{seconds[size] / peer:.2f}")
        counts = (str(size[0]), f"{size[0] * size[1]:,}", f"{rows:,}")
        report.rows.append([*counts, *times, f"{memory:.0f}", f"{peers_memory:.0f}"])
    report.require(seconds[LARGE] <= MOST_RATIO * peer, f"over {MOST_RATIO} times pandas' time.")
    report.require(memory < MOST_MEGABYTES, f"it takes over {MOST_MEGABYTES} MB.")
    in_step = seconds[LARGE] <= 10 * MOST_TIME_FOR_ROWS * seconds[USUAL]
    report.require(in_step, "time grows faster than the rows.")
    in_step = seconds[MOST] <= 4 * MOST_TIME_FOR_ROWS * seconds[MANY]
    report.require(in_step, "time grows faster than the models.")
    return report
