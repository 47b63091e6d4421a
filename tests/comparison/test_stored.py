"""The ranks of a comparison, and its folder as `table` and `plot` read it."""

import shutil

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy import InputError, scores
from simstudy.comparison.bench import Bench
from simstudy.distributions import Normal

SIDES = {
    "replications": 100,
    "n": 60,
    "sweep": {"r": [-3, 0, 1]},
    "outcome": "Normal(0, 1)",
    "forecasters": {
        "left": "Spliced(Normal(0, 1), Normal(0, 1.5), 0)",
        "right": "Spliced(Normal(0, 3), Normal(0, 1), 0)",
    },
    "scores": {"CSL": "csl(above(r))", "=CL": "cl(above(r))", "NA": "crps"},
}


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compared")
    return simstudy.compare("logs", experiment=SIDES, workers=1, out=folder), folder


def test_ranks_follow_from_each_replications_decision(compared):
    found, _ = compared
    scored = SIDES | {"scores": SIDES["scores"] | {"logs": "logs"}}
    analysis = {"kind": "paired_rates", "leads_of": ["logs"], "keep": 100}
    decisions = simstudy.run(scored | {"analysis": analysis}, workers=1).samples
    for row in found.ranks.itertuples():
        rows = decisions[(decisions.r == row.r) & (decisions.forecaster == row.forecaster)]
        won = rows.pivot(index="position", columns="score", values="value")
        leads = won.sub(won[row.score], axis=0)
        assert row.rank == 1 + (leads.mean() > 2 * np.maximum(leads.sem(), 0.01) + 1e-9).sum()
        assert row.desired == pytest.approx(won[row.score].mean())
    assert found.ranks.groupby("r").forecaster.first().tolist() == ["left", "right", "right"]
    ranks = found.ranks.query("score == 'logs'").set_index("r")["rank"]
    assert f"ranks {ranks[0]} of 4 in experiment at r = 0" in found.verdict
    assert f"changes with r: from {ranks.min()} at r = -3 to {ranks.max()} at" in found.verdict


def test_tables_show_the_stored_numbers(compared, cli):
    found, folder = compared
    text = cli("table", folder, "--statistic", "league", "--format", "markdown").out
    for row in found.league.itertuples():
        assert f"| {row.score} | {row.rank} | {100 * row.desired:.1f} ± " in text
    assert "r = 0" in text
    for name in found.tables():
        latex = cli("table", folder, "--statistic", name, "--format", "latex").out
        assert r"\toprule" in latex
        assert "nan" not in latex
    across = cli("table", folder, "--statistic", "ranks", "--across", "r", "--where", "r=0,1").out
    assert "r = 1" in across
    assert "r = -3" not in across
    assert "r has" in cli("table", folder, "--where", "r=7").err
    assert "'league'" in cli("table", folder, "--statistic", "leage").err


def test_a_changed_table_is_refused(compared, cli, tmp_path):
    folder = shutil.copytree(compared[1], tmp_path / "copy")
    pd.read_csv(folder / "league.csv").assign(desired=1).to_csv(folder / "league.csv", index=False)
    assert "league.csv is not the table" in cli("table", folder).err


def test_plot_draws_only_the_runs_of_the_comparison(compared, cli, tmp_path):
    folder = shutil.copytree(compared[1], tmp_path / "copy")
    shutil.copytree(folder / "runs/experiment", folder / "runs/left_over")
    shutil.rmtree(folder / "runs/dilemma")  # It is the slowest to draw.
    assert cli("plot", folder, "--bare", "--format", "svg").status == 0
    assert sorted(path.name for path in (folder / "print").iterdir()) == [
        f"experiment_{name}{ending}"
        for name in ("by_n_sizes", "power")
        for ending in (".caption.txt", ".svg")
    ]


def test_scenarios_that_a_score_refuses_are_left_out_and_named():
    def only_normal(forecast, y):
        if not isinstance(forecast, Normal):
            raise InputError("it needs a normal forecast")
        return scores.dss(forecast, y)

    bench = Bench([only_normal])
    assert [scenario.label for scenario in bench.scenarios] == ["Varying scale"]
    assert sum("needs a normal forecast" in remark for remark in bench.remarks) == 6
