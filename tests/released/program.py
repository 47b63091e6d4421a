"""Written against release 0.1.0, and never rewritten: every later release must run it.

`python program.py FOLDER` writes tables to FOLDER. Those of 0.1.0 are in `expected/`.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import simstudy
from simstudy import data, diagnostics, distributions, inference, scores, weights

HERE = Path(__file__).parent


def command(*words):
    call = [sys.executable, "-m", "simstudy", *map(str, words)]
    return subprocess.run(call, check=True, capture_output=True, text=True).stdout


def simulations(out):
    command(
        *("run", HERE / "study.yaml", "seed=7", "+forecasters.wide=Normal(mu, 2)", "~scores.LogS"),
        *("--plugin", HERE / "plugin.py", "--workers", 1, "--full", "--out", out / "study"),
    )
    yield "study", simstudy.load(out / "study").table
    overrides = ["replications=300", "sweep.r=[-1,1]", "n=40,80"]
    yield "scenario_a", simstudy.run("holzmann2017/scenario_a", overrides, workers=1).table


def cases(out):
    rng = np.random.default_rng(5)
    signal = rng.normal(10, 2, 120)
    frame = pd.DataFrame({f"e{k}": signal + rng.normal(0, 1, 120) for k in (1, 2, 3)})
    frame = frame.assign(obs=signal + rng.normal(0, 1, 120), site=["north", "south"] * 60)
    frame = frame.assign(day=np.arange(120)).round(3)
    frame.to_csv(out / "cases.csv", sep=";", decimal=",", index=False)
    command(
        *("evaluate", out / "cases.csv", "--observed", "obs", "--by", "site", "--time", "day"),
        *("--forecast", 'raw=Ensemble(columns("e*"))', "--forecast", "fit=Normal(e1, 1.5)"),
        *("--score", "tw=twcrps(above(r))", "--sweep", "r=9,11", "--horizon", 2),
        *("--variance", "bartlett", "--lags", 3, "--missing", -999, "--decimal", ","),
        *("--separator", ";", "--encoding", "utf-8", "--header-row", 1, "--out", out / "cases"),
    )
    yield "cases", simstudy.load(out / "cases").table.drop(columns="mcse")
    assert len(data.read_table(out / "cases.csv").numbers("obs")) == 120
    forecasts = {"pair": "Ensemble([e1, e2])", "point": "e3"}
    result = simstudy.evaluate(frame, "obs", forecasts, {"CRPS": "crps"}, workers=1)
    yield "frame", result.table.drop(columns="mcse")
    fitted = {
        "data": {"file": "cases.csv", "time": "day", "columns": {"last": "previous(obs)"}},
        "outcome": "obs",
        "forecasters": {"ar": "rolling(AR(1), 100)", "last": "Normal(last, 3)"},
        "scores": {"CRPS": "crps"},
        "analysis": {"kind": "mean_scores"},
    }
    yield "fitted", simstudy.run(fitted, data=out, workers=1).table.drop(columns="mcse")


def functions(_):
    d, y = distributions, np.array([0.3, 1.2, 2.5])
    forecasts = {
        "normal": d.Normal(mean=[0, 1, 2], sd=1.5),
        "t": d.StudentT(df=4, loc=1, scale=2),
        "mixture": d.Mixture([d.Normal(0, 1), d.Logistic(1, 1)], weights=[0.3, 0.7]),
        "truncated": d.Truncated(d.GEV(0, 1, 0.2), low=0),
    }
    rows = {}
    for name, forecast in forecasts.items():
        for score in (scores.crps, scores.logs, scores.dss):
            rows[f"{name} {score.__name__}"] = score(forecast, y).sum()
        for score in (scores.twcrps, scores.wcrps, scores.csl, scores.cl, scores.pwl):
            rows[f"{name} {score.__name__}"] = score(forecast, y, weight=weights.above(1)).sum()
        rows[f"{name} draws"] = forecast.sample(size=(4, 3), rng=1).sum()
        rows[f"{name} pit"] = diagnostics.pit(forecast, y).sum()
    rows["ensemble"] = scores.fair_crps(d.Ensemble(members=[[1, 2, 4, 5]] * 3), y).sum()
    rows["choice"] = scores.crps(d.Choice(values=[0, 2], probabilities=[0.4, 0.6]), y).sum()
    a, b = np.random.default_rng(2).gamma(2, size=(2, 60))
    rows["dm"] = inference.diebold_mariano(a, b, horizon=2, correction="harvey").statistic
    rows["wilcoxon"] = inference.wilcoxon(a, b, alternative="less").pvalue
    yield "functions", pd.DataFrame({"name": list(rows), "value": list(rows.values())})


def main(out):
    for part in (simulations, cases, functions):
        for name, table in part(out):
            table.to_csv(out / f"{name}.expected.csv", index=False, float_format="%.12g")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
