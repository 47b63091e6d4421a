import csv

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy.output.figures import style
from simstudy.output.figures.pictures import rendered

AWKWARD = ["=1+1", "'=x", "@a", "-2+3", "-2", "$\\bad{$", "_hidden", 'a, "b" <i>', "NA", "2.50"]


def test_awkward_labels_survive_files_and_figures(tmp_path):
    experiment = {
        "title": "$\\bad{$",
        "n": 5,
        "replications": 2,
        "sweep": {"r": [0, 1]},
        "outcome": "Normal(0, 1)",
        "forecasters": dict.fromkeys(AWKWARD, "Normal(r, 1)"),
        "scores": {"../up": "crps"},
        "figures": {"../../out": {"x": "r", "lines": "forecaster", "panels": "score"}},
    }
    result = simstudy.run(experiment, out=tmp_path / "out")
    assert sorted(path.name for path in tmp_path.rglob("*.p*")) == ["out.pdf", "out.png"]
    pd.testing.assert_frame_equal(
        simstudy.load(tmp_path / "out").table, result.table, check_dtype=False
    )
    with (tmp_path / "out/table.csv").open() as file:
        written = {row["forecaster"] for row in csv.DictReader(file)}
    assert {"'=1+1", "'@a", "'-2+3", "-2"} <= written
    [figure] = result.figures().values()
    legend = [text.get_text().replace("\\$", "$") for text in figure.legends[0].get_texts()]
    assert legend == AWKWARD


def test_the_default_figure_draws_the_table():
    result = simstudy.run("example", ["replications=50"], workers=1)
    [figure] = result.figures().values()
    panel = figure.axes[1]
    assert panel.get_title() == "n = 200"
    expected = result.table.query("n == 200 and forecaster == 'normal' and score == 'CSL'")
    np.testing.assert_array_equal(panel.lines[1].get_xydata(), expected[["r", "value"]])
    assert panel.lines[-1].get_ydata() == [0.025, 0.025]
    assert len(panel.collections) == 3


def test_an_added_axis_gets_figures_of_its_own():
    overrides = ["replications=20", "n=10,20", "sweep.r=[0,1]"]
    figures = simstudy.run("lerch2017/scenario_a", overrides, workers=1).figures()
    assert list(figures) == ["figure_6_n_10", "figure_6_n_20"]


def test_a_score_keeps_its_look_and_looks_differ_in_grey():
    eight = style.looks(["LogS", "CRPS", "CL", "CSL", "PWL", "twCRPS", "wCRPS", "wsCRPS", "mine"])
    assert style.looks(["mine", "twCRPS"])["twCRPS"] == eight["twCRPS"]
    assert (
        len({look.dashes for look in eight.values()})
        == len({look.colour for look in eight.values()})
        == 9
    )


def test_a_new_run_removes_its_old_figures_and_nothing_else(small, tmp_path):
    simstudy.run(small, ["+figures.old={x: r}"], out=tmp_path)
    (tmp_path / "mine.png").touch()
    simstudy.run(small, ["+figures.new={x: r}"], out=tmp_path)
    assert sorted(path.name for path in tmp_path.glob("*.png")) == ["mine.png", "new.png"]


def test_a_cut_table_is_refused(small, tmp_path, no_figures):
    simstudy.run(small, out=tmp_path)
    table = tmp_path / "table.csv"
    table.write_text("".join(table.read_text().splitlines(True)[:-1]))
    with pytest.raises(simstudy.InputError, match="rows"):
        simstudy.load(tmp_path)


def test_noise_in_the_layout_does_not_reach_the_files():
    result = simstudy.run("example", ["replications=20", "n=20", "r=0,1"], workers=1)
    [figure] = result.figures().values()
    rendered(figure)
    bounds = np.array([axes.get_position().bounds for axes in figure.axes])
    np.testing.assert_allclose(bounds, bounds.round(5), rtol=0, atol=1e-15)


@pytest.mark.parametrize(
    ("options", "keys", "lines"),
    [
        ({"level": 0.2}, {}, ["Nominal level, 0.1 each way"]),
        (
            {"level": "a / 2", "alternative": "one-sided"},
            {"parameters": {"a": 0.2}},
            ["Nominal level 0.1"],
        ),
        ({"horizon": "h"}, {"sweep": {"h": [1, 2]}}, ["Nominal level, 0.025 each way"]),
        ({"level": "a"}, {"sweep": {"a": [0.1, 0.2]}}, []),
    ],
)
def test_the_nominal_level_is_that_of_the_analysis_shown(options, keys, lines):
    study = {
        "replications": 50,
        "n": 20,
        "outcome": "Normal(0, 1)",
        "forecasters": {"a": "Normal(0, 1)", "b": "Normal(1, 1)"},
        "scores": {"CRPS": "crps"},
        "also": [{"kind": "rejection_rates", **options}],
    }
    figure = simstudy.run(study | keys, workers=1).figures()["preferred"]
    labels = [text.get_text() for legend in figure.legends for text in legend.get_texts()]
    assert [label for label in labels if "Nominal" in label] == lines
