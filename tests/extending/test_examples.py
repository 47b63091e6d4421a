"""The manual's test, analysis, family and model, each from one file and in every way of running."""

import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simstudy
from simstudy.engine.runner import Observer

PLUGINS = ["sign.py", "worst.py", "weibull.py", "smoothing.py"]
ALL_FOUR = {
    "replications": 40,
    "n": 10,
    "burn_in": 5,
    "sweep": {"spread": [1, 2]},
    "outcome": "Weibull(2, spread)",
    "forecasters": {"ideal": "Weibull(2, spread)", "fitted": "rolling(Smoothing(0.9), 5)"},
    "scores": {"LogS": "logs"},
    "analysis": {"kind": "WorstScores", "rank": 2},
    "also": [{"kind": "comparisons", "test": "sign_test(margin=0.01)"}],
}


def test_the_commands_run(manual, cli, monkeypatch):
    monkeypatch.setattr("simstudy.output.figures.pictures.rendered", lambda _: {".png": b""})
    assert len(manual) == 7
    for line in manual:
        _, *words = shlex.split(line.partition(" > ")[0])
        ended = cli(*words, *(["--workers", "1"] if words[0] == "run" else []))
        assert (ended.status, ended.err) == (0, ""), line
    assert simstudy.load("cubed").record["shown"]["scores"]["cubed"]["bounds"] == [0, None]


def test_the_script_gives_what_the_text_does(manual):
    result = runpy.run_path("objects.py")["result"]
    written = {
        "replications": 200,
        "n": 50,
        "sweep": {"bias": [0, 0.5]},
        "latent": {"mu": "norm"},
        "outcome": "Normal(mu, 1)",
        "forecasters": {"climate": "Normal(0, sqrt(2))", "model": "Normal(mu + bias, 1)"},
        "scores": {"CRPS": "crps", "miss": "abs(mean(forecast) - outcome)"},
    }
    expected = simstudy.run(written | {"latent": {"mu": stats.norm(0, 1)}}, workers=1)
    pd.testing.assert_frame_equal(result.table, expected.table, rtol=1e-7)


def test_the_sign_test_has_its_exact_power(manual):
    overrides = ["analysis.kind=rejection_rates", "analysis.test=sign_test", "replications=4000"]
    table = simstudy.run("base.yaml", overrides, plugins=["sign.py"], workers=1).table
    for row in table.query("forecaster == 'ideal'").itertuples():
        # The unbiased forecast has the lower CRPS where the outcome is below 0.25.
        wins = np.arange(row.n + 1)
        rejects = [stats.binomtest(k, row.n).pvalue < 0.05 and 2 * k > row.n for k in wins]
        power = stats.binom.pmf(wins, row.n, stats.norm.cdf(0.25))[rejects].sum()
        assert abs(row.value - power) < 3.5 * row.mcse


def test_the_analysis_estimates_an_order_statistic(manual):
    study = {
        "replications": 3000,
        "n": 9,
        "sweep": {"k": [1, 3]},
        "outcome": "Uniform(0, 1)",
        "forecasters": {"zero": "Normal(0, 1)"},
        "scores": {"size": "absolute_error"},
        "analysis": {"kind": "WorstScores", "rank": "k"},
    }
    table = simstudy.run(study, plugins=["worst.py"], workers=1).table
    exact = stats.beta(10 - table["k"], table["k"])
    assert (abs(table["value"] - exact.mean()) < 3.5 * table["mcse"]).all()
    np.testing.assert_allclose(table["mcse"], exact.std() / np.sqrt(3000), rtol=0.06)


def test_a_result_prints_and_draws_without_its_plugin(manual):
    simstudy.run("base.yaml", ["analysis.kind=WorstScores"], plugins=["worst.py"], out="out")
    Path("worst.py").unlink()
    script = (
        "import simstudy, sys; result = simstudy.load('out'); print(result.tabulate());"
        "print([figure.get_supylabel() or figure.axes[0].get_ylabel()"
        " for figure in result.figures().values()]);"
        "print([name for name in sys.modules if name.startswith("
        "('simstudy.analyses', 'simstudy.engine'))])"
    )
    lines = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert "Worst score of a sample" in lines[0]
    assert lines[-2:] == ["['Worst score of a sample']", "[]"]


def test_the_model_is_a_loop_over_windows(manual):
    y = np.random.default_rng(1).normal(size=40).cumsum()
    pd.DataFrame({"y": y}).to_csv("series.csv", index=False)
    study = {
        "data": {"file": "series.csv"},
        "outcome": "y",
        "forecasters": {"mine": "rolling(Smoothing(0.8), 10)"},
        "scores": {"LogS": "logs"},
    }
    table = simstudy.run(study, plugins=["smoothing.py"], workers=1).table
    windows = [pd.Series(y[t - 10 : t]) for t in range(10, 40)]
    means = [window.ewm(alpha=0.2).mean().iloc[-1] for window in windows]
    expected = -stats.norm.logpdf(y[10:], means, [window.std() for window in windows]).mean()
    assert table.query("statistic == 'mean'")["value"].item() == pytest.approx(expected)


@pytest.mark.usefixtures("no_figures")
def test_workers_and_checkpoints_give_the_same_table(manual, monkeypatch):
    alone = simstudy.run(ALL_FOUR, plugins=PLUGINS, workers=1).table
    monkeypatch.setattr("simstudy.engine.pool._WORKERS_SECONDS", 0)
    shared = simstudy.run(ALL_FOUR, plugins=PLUGINS, workers=2, out="out").table
    reused = []
    monkeypatch.setattr(Observer, "resumed", lambda _, count: reused.append(count))
    resumed = simstudy.run(ALL_FOUR, plugins=PLUGINS, workers=1, out="out").table
    assert set(alone["statistic"]) == {"worst", "test_statistic", "p_value"}
    assert alone.equals(shared) and alone.equals(resumed) and reused == [2]


def test_a_cluster_that_lacks_the_files_gives_the_same_table(manual, cluster):
    cluster.worker()
    remote = simstudy.run(ALL_FOUR, plugins=PLUGINS, scheduler=cluster.address).table
    assert remote.equals(simstudy.run(ALL_FOUR, plugins=PLUGINS, workers=1).table)


def test_entry_points(manual, install, cli):
    expected = simstudy.run(ALL_FOUR, plugins=PLUGINS, workers=1).table
    install(
        "[simstudy.tests]\nsign_test = sign:sign_test\n"
        "[simstudy.analyses]\nWorstScores = worst:WorstScores\n"
        "[simstudy.distributions]\nWeibull = weibull:Weibull\n"
        "[simstudy.models]\nSmoothing = smoothing:Smoothing\n"
    )
    result = simstudy.run(ALL_FOUR, workers=1)
    assert result.table.equals(expected)
    assert result.record["versions"]["offering"] == "1.0"
    assert "sign_test" in cli("list", "tests").out
    assert "WorstScores" in cli("schema").out
