"""Written against commit 7c467b6, and never rewritten: every later release must run it.

`python program.py FOLDER` writes tables to FOLDER. Those of that commit are in `expected/`.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import simstudy
from simstudy import distributions, inference, scores, weights

HERE = Path(__file__).parent
LEVELS = [0.1, 0.25, 0.5, 0.75, 0.9]
OFFSETS = [-2.6, -1.3, 0, 1.3, 2.6]


def command(*words):
    call = [sys.executable, "-m", "simstudy", *map(str, words)]
    return subprocess.run(call, check=True, capture_output=True, text=True).stdout


def simulations(_):
    for name in ("series", "counts", "vectors"):
        yield name, simstudy.run(HERE / f"{name}.yaml", workers=1).table


def publishing(out):
    command("run", HERE / "series.yaml", "--check", "--workers", 1, "--out", out / "series")
    command(
        *("plot", out / "series", "--width", "85mm", "--font-size", 7, "--format", "svg"),
        *("--style", "ggplot", "--bare", "--out", out / "print"),
    )
    assert (out / "print/means.svg").exists() and (out / "print/means.caption.txt").exists()
    latex = command(
        *("table", out / "series", "--format", "latex", "--statistic", "mean"),
        *("--where", "phi=0.3", "--across", "score"),
    )
    assert "toprule" in latex and "Plug-in" in latex
    result = simstudy.load(out / "series")
    assert "Plug-in" in result.tabulate("markdown", statistic="mean", where={"phi": 0.7})
    assert list(result.plot(width="3.3in", font_size=7, format="png", bare=True)) == ["means"]
    yield "series", result.table


def quantiles():
    """Three models' forecasts of 24 weeks at two places."""
    rng, rows = np.random.default_rng(6), []
    for week in pd.date_range("2024-01-06", periods=24, freq="7D").strftime("%Y-%m-%d"):
        for place in ("north", "south"):
            y = round(rng.normal(50, 3), 1)
            for model, bias in {"flat": 4, "good": 0, "high": 2}.items():
                centre = round(y + bias + rng.normal(0, 2), 1)
                for level, offset in zip(LEVELS, OFFSETS, strict=True):
                    rows.append((model, week, place, level, round(centre + offset, 1), y))
    return pd.DataFrame(rows, columns=["team", "week", "place", "p", "q", "y"])


def estimates(result, *statistics):
    table = result.table[result.table["statistic"].isin(statistics)]
    return table[["n", "forecaster", "versus", "score", "statistic", "value"]]


def long_tables(out):
    rows = quantiles()
    rows.drop(columns="y").to_csv(out / "long.csv", index=False)
    truth = rows[["week", "place", "y"]].drop_duplicates().rename(columns={"place": "geo"})
    truth.to_csv(out / "truth.csv", index=False)
    command(
        *("evaluate", out / "long.csv", "--truth", out / "truth.csv", "--observed", "y"),
        *("--model", "team", "--case", "week,place", "--value", "q", "--level", "p"),
        *("--join", "week,place=geo", "--keep", 'week >= "2024-01-13"', "--baseline", "flat"),
        *("--score", "wis", "--time", "week", "--variance", "bartlett", "--lags", 3),
        *("--out", out / "long"),
    )
    result = simstudy.load(out / "long")
    assert result.answer.startswith("good")
    skills = ("place", "relative_skill", "scaled_relative_skill", "difference", "ratio")
    yield "long", estimates(result, "mean", *skills, "dm_statistic", "p_value")

    layout = {"model": "team", "case": ["week", "place"], "value": "q"}
    result = simstudy.evaluate(rows, "y", scores={"CRPS": "crps"}, member="p", **layout)
    yield "members", estimates(result, "mean")
    pairs = rows[rows["p"] > 0.6].replace({"p": {0.75: "low", 0.9: "high"}})
    forecast, score = "Uniform(low, high)", {"CRPS": "crps"}
    result = simstudy.evaluate(pairs, "y", forecast, score, parameter="p", **layout)
    yield "parameters", estimates(result, "mean")

    for team, own in rows.groupby("team"):
        (out / "hub/model-output" / team).mkdir(parents=True)
        own = own.rename(columns={"week": "target_end_date", "p": "output_type_id", "q": "value"})
        own = own.drop(columns=["team", "y"]).assign(output_type="quantile")
        own.to_csv(out / "hub/model-output" / team / f"2024-01-01-{team}.csv", index=False)
    truth.set_axis(["date", "place", "value"], axis=1).to_csv(out / "target.csv", index=False)
    hub = {
        "data": {"file": ["hub"], "truth": "target.csv", "forecast": "Quantiles(log(value))"},
        "outcome": "log(value)",
        "scores": {"WIS": "wis", "twWIS": "wis(above(4))"},
        "analysis": {"kind": "pairwise", "baseline": "flat", "most_pairs": 0, "horizon": 2},
        "also": [{"kind": "model_confidence_set", "scores": ["WIS"], "resamples": 50}],
    }
    result = simstudy.run(hub, data=out, workers=1)
    yield "hub", estimates(result, *skills, "dm_statistic", "p_value", "mcs_p_value")


def functions(_):
    d, y, above = distributions, np.array([0.0, 1.0, 3.0]), weights.above(1)
    forecasts = {
        "poisson": d.Poisson(mean=[1, 2, 3]),
        "negative binomial": d.NegativeBinomial(mean=2, size=3),
        "binomial": d.Binomial(trials=6, probability=0.3),
        "two-piece": d.TwoPieceNormal(mode=1, sd_below=1, sd_above=2),
        "histogram": d.Histogram(edges=[-1, 0.5, 2, 4], probabilities=[0.2, 0.5, 0.3]),
    }
    rows = {}
    for name, forecast in forecasts.items():
        for score in (scores.crps, scores.scrps, scores.mean_distance):
            rows[f"{name} {score.__name__}"] = score(forecast, y).sum()
        for score in (scores.swcrps, scores.vrcrps):
            rows[f"{name} {score.__name__}"] = score(forecast, y, weight=above).sum()
        rows[f"{name} conditional"] = scores.conditional(scores.crps, above)(forecast, y).sum()
        rows[f"{name} censored"] = scores.censored(scores.logs, above)(forecast, y).sum()
        rows[f"{name} interval"] = scores.interval_score(forecast, y, level=0.8).sum()
        rows[f"{name} elementary"] = scores.elementary_mean(forecast, y, theta=1.2).sum()
        rows[f"{name} draws"] = forecast.sample(size=(4, 3), rng=1).sum()
    some = d.Quantiles(levels=LEVELS, values=OFFSETS, partial=True)
    parts = (scores.wis_dispersion, scores.wis_overprediction, scores.wis_underprediction)
    for score in (scores.wis, *parts):
        rows[score.__name__] = score(some, y - 1).sum()
    normal = d.MultivariateNormal(mean=[0, 1, 2], covariance=np.eye(3) + 0.5)
    ensemble = d.VectorEnsemble(members=normal.sample(size=6, rng=2))
    rows["vector logs"] = scores.logs(normal, y)
    rows["energy"] = scores.energy(ensemble, y)
    rows["variogram"] = scores.variogram(ensemble, y, order=1)
    a, b = np.random.default_rng(2).gamma(2, size=(2, 12))
    rows["dm"] = inference.diebold_mariano(a, b, horizon=7, negative_variance="absolute").statistic
    yield "functions", pd.DataFrame({"name": list(rows), "value": list(rows.values())})


PARTS = (simulations, publishing, long_tables, functions)


def main(out):
    for part in PARTS:
        for name, table in part(out):
            table.to_csv(out / f"{name}.expected.csv", index=False, float_format="%.12g")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
