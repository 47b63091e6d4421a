"""What a figure's note and a run's page tell a reader."""

import re
from pathlib import Path

import pytest

import simstudy
from simstudy.config import loading
from simstudy.output.figures.style import Printing

RESULTS = Path(__file__).parents[2] / "results"
STUDY = {
    "replications": 20,
    "n": 30,
    "outcome": "Normal(0, 1)",
    "forecasters": {"good": "Normal(0, 1)", "wide": "Normal(0, 4)"},
    "scores": {"twCRPS": "twcrps(above(r))", "CSL": "csl(above(r))"},
    "sweep": {"r": [-1, 0, 1]},
}
GRID = {"x": "r", "rows": "forecaster", "columns": "score"}


def note_of(figure, overrides=(), **keys):
    result = simstudy.run(STUDY | {"figures": {"only": figure}} | keys, overrides, workers=1)
    return result.figures()["only"].get_label()


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"share_y": "all"}, []),
        ({"share_y": "row"}, ["The vertical scale differs between the rows."]),
        ({"share_y": "none"}, ["The vertical scale differs between the panels."]),
        ({"share_y": "none", "ylim": [0, 9]}, []),
        ({"share_y": "all", "ylim": [0, 1]}, ["Some curves leave the range that is shown."]),
        (
            {"share_y": "all", "axes": {"CSL": {"xlim": [0, 1]}}},
            ["The horizontal range differs between the panels."],
        ),
    ],
)
def test_a_note_says_where_the_scales_differ(keys, said):
    unseen = ", mostly too narrow to see" if keys.get("ylim") == [0, 9] else ""
    usual = ["20 replications of n = 30.", f"Bands: ±2 standard errors{unseen}."]
    assert note_of(GRID | keys) == " ".join([*usual, *said])


@pytest.mark.parametrize(
    ("keys", "size"),
    [
        ({"n": "30 - 10 * r"}, "20 replications of n = 20 (at level = 1) to 40 (at level = −1)."),
        (
            {"n": "30 - 10 * abs(r)", "replications": "40 - 10 * abs(r)"},
            "30 replications of n = 20, 40 of n = 30.",
        ),
    ],
)
def test_a_note_says_what_the_size_depends_on(keys, size):
    assert note_of(GRID, names={"r": "level"}, **keys).startswith(size)


def test_changes_are_named_in_the_readers_words():
    changes = ["forecasters.wide=Normal(0, 2)", "+scores.LogS=logs", "~scores.CSL", "n=40"]
    note = note_of(GRID, changes, names={"wide": "Too wide"})
    assert "Changed: Too wide = Normal(0, 2); added LogS = logs; without CSL." in note


def test_no_stored_figure_has_a_flag_or_a_code_name_in_its_note():
    for record in RESULTS.glob("*/*/run.json"):
        result = simstudy.load(record.parent)
        specs = result.record["config"].get("figures", {}).values()
        notes = [*result.record["labels"], *(n for spec in specs for n in spec.get("notes") or ())]
        text = " ".join(notes).replace(" Use --full for the full size.", "")
        assert not re.findall(r"--\w+|\w+_\w+|\w+\d{4}/\w+", text), record


def test_a_legend_flows_and_lines_thin_in_a_column():
    result = simstudy.load(RESULTS / "lerch2017/neyman_pearson")
    page, column = (result.plot(width=width, bare=True)["figure_5"] for width in ("178mm", "85mm"))
    with Printing().applied():
        column.draw_without_rendering()
        [legend] = column.legends
        box = legend.get_window_extent()
        rows = {round(text.get_window_extent().y0 / 10) for text in legend.get_texts()}
    assert len(legend.get_texts()) == 8 and len(rows) <= 4
    assert box.height < 0.25 * column.bbox.height and box.width <= column.bbox.width
    assert [len({axes.get_position().x0 for axes in f.axes}) for f in (page, column)] == [2, 1]
    thin, thick = (figure.axes[0].lines[0].get_linewidth() for figure in (column, page))
    assert 0.5 < thin < 0.9 * thick


def test_a_default_figure_shows_the_statistic_where_p_values_lie_on_a_floor():
    def figures(n):
        test = {"kind": "comparisons", "variance": "bartlett", "critical": "fixed_b"}
        return set(simstudy.run(STUDY | {"analysis": test, "n": n}, workers=1).figures())

    assert figures(8) - figures(3000) == {"p_value"}


def test_plot_draws_what_it_can_without_the_samples(cli, small):
    small.write_text(
        small.read_text()
        + "also: [{kind: cases, values: {y: outcome}}]\n"
        + "figures:\n  means: {where: {statistic: mean}, x: r}\n"
        + "  cases: {where: {statistic: y, r: 0}, mark: dot}\n"
        + "  both:\n    where: {r: 0}\n"
        + "    layers: [{where: {statistic: y}}, {where: {statistic: mean}, x: r}]\n"
    )
    assert cli("run", small, "--out", "out", "--workers", 1).status == 0
    Path("out/samples.csv").unlink()
    ended = cli("plot", "out")
    assert ended.status == 0
    assert [file.name for file in Path("out/print").iterdir()] == ["means.pdf"]
    assert "samples.csv is missing" in ended.err and "not drawn: cases, both" in ended.err


def lead_of(folder):
    body = (folder / "report.html").read_text("utf-8").partition("</h1>")[2].partition("<h2>")[0]
    return re.findall(r"<p[^>]*>(.*?)</p>", body)


def test_a_page_leads_with_the_lowest_means_and_cites_its_source(tmp_path, no_figures):
    scores = STUDY["scores"] | {"rare": "restricted(crps, above(r + 1))"}
    forecasters = {"good": "Normal(0, 1)", "high": "Normal(2, 1)"}
    keys = {"scores": scores, "forecasters": forecasters, "citation": "A & B (2020)", "n": 300}
    simstudy.run(STUDY | keys, out=tmp_path, workers=1)
    assert lead_of(tmp_path)[:4] == [
        "Lowest mean score by twCRPS, CSL: good in 3 of 3 settings.",
        "Lowest mean score by rare: high in 2 of 3 settings, good in 1.",
        "20 replications of n = 300.",
        "Source: A &amp; B (2020)",
    ]


def test_a_page_leads_with_the_rejection_rates(tmp_path, no_figures):
    keys = {"analysis": {"kind": "rejection_rates"}, "replications": 200}
    keys["forecasters"] = {"wide": "Normal(0, 1.6)", "good": "Normal(0, 1)"}
    table = simstudy.run(STUDY | keys, out=tmp_path, workers=1).table
    rates = table[table["forecaster"] == "good"]
    wins = rates.pivot(index="r", columns="score", values="value").idxmax(axis=1).value_counts()
    assert lead_of(tmp_path)[0].startswith(
        "The tests prefer good to wide in "
        f"{rates['value'].min():.1%} to {rates['value'].max():.1%} "
        f"of the samples. The highest rate is that of {wins.index[0]} in {wins.iloc[0]} of 3 "
    )


def test_a_lead_names_ties_and_counts_only_settings_with_values(tmp_path, no_figures):
    forecasters = {"good": "Normal(0, 1)", "twin": "Normal(0, 1)", "low": "Normal(-2, 1)"}
    keys = {"scores": {"rare": "restricted(crps, above(r))"}, "sweep": {"r": [0, 1, 50]}}
    simstudy.run(STUDY | keys | {"forecasters": forecasters}, out=tmp_path, workers=1)
    assert lead_of(tmp_path)[0] == (
        "Lowest mean score by rare: a tie of good and twin in 2 of 2 settings."
    )


@pytest.mark.parametrize("score", ["interval_coverage(0.9)", "interval_width(0.9)"])
def test_tests_on_a_score_that_cannot_rank_prefer_nobody(tmp_path, no_figures, score):
    keys = {"scores": {"mine": score}, "sweep": {}, "analysis": {"kind": "rejection_rates"}}
    result = simstudy.run(STUDY | keys, out=tmp_path, workers=1)
    assert any(note.startswith("Lower is not better for mine") for note in result.notes)
    assert "prefer" not in lead_of(tmp_path)[0]


LINES = {"x": "r", "lines": "forecaster", "where": {"score": "twCRPS"}}


def test_a_note_names_the_curves_that_hide_each_other():
    means = {"a": 0, "b": 0.001, "c": 1, "d": 0}
    forecasters = {name: f"Normal({mean}, 1)" for name, mean in means.items()}
    text = note_of(LINES, forecasters=forecasters)
    assert "The curves ‘a’, ‘b’ and ‘d’ nearly coincide." in text
    assert "coincide" not in note_of(LINES)
    # By the error of their means, the two coincide in the last panel alone.
    scores = {"CRPS": "crps", "error": "squared_error"}
    assert "coincide" not in note_of(LINES | {"where": {}, "columns": "score"}, scores=scores)


def test_more_notes_follow_the_runs_own_and_a_bent_scale_is_told():
    figure = LINES | {"more_notes": ["Second."], "yscale": "symlog"}
    text = note_of(figure, notes=["First."])
    assert "First. Second." in text and "linear within ±2" in text


def test_every_figure_on_stand_in_data_says_so():
    results = [simstudy.load(record.parent) for record in RESULTS.glob("*/*/run.json")]
    configs = [each.record["config"] for each in results if each.record["config"].get("stand_in")]
    assert configs
    for config in configs:
        assert re.search("stands?[ -]in", " ".join(config["notes"]), re.I)
        assert all("notes" not in figure for figure in config["figures"].values())


def test_infinite_means_are_no_tie(tmp_path, no_figures):
    forecasters = {"low": "Uniform(0, 1)", "high": "Uniform(1, 2)"}
    keys = {"scores": {"LogS": "logs"}, "sweep": {}, "forecasters": forecasters}
    simstudy.run(STUDY | keys, out=tmp_path, workers=1)
    assert "tie" not in lead_of(tmp_path)[0]


def test_one_long_label_leaves_the_short_ones_on_shared_rows():
    names = [*"abcdef", "a forecaster with a name that fills a whole row"]
    forecasters = {name: f"Normal({k}, 1)" for k, name in enumerate(names)}
    study = STUDY | {"forecasters": forecasters, "figures": {"only": LINES}}
    figure = simstudy.run(study, workers=1).plot(width="85mm", bare=True)["only"]
    with Printing().applied():
        figure.draw_without_rendering()
        rows = {round(text.get_window_extent().y0) for text in figure.legends[0].get_texts()}
    assert len(rows) <= 3


def test_a_narrow_grid_names_each_row_and_column_once():
    names = {"twCRPS": "The CRPS above the threshold", "good": "The forecaster who is right"}
    result = simstudy.run(STUDY | {"names": names, "figures": {"only": GRID}}, workers=1)
    wide, narrow = (result.plot(width=width, bare=True)["only"] for width in ("178mm", "85mm"))
    assert [axes.get_title().count("\n") for axes in wide.axes] == [1] * 4
    titles = [" ".join(axes.get_title().split()) for axes in narrow.axes]
    assert titles == ["(a) The CRPS above the threshold", "(b) CSL", "(c)", "(d)"]
    rows = [" ".join(text.get_text().split()) for axes in narrow.axes for text in axes.texts]
    assert rows == ["The forecaster who is right", "wide"]
    assert narrow.get_label() == wide.get_label()


@pytest.mark.parametrize(
    ("overrides", "first_word"),
    [
        (["replications=50", "+scores.mine=scrps"], "As"),
        (["outcome=H"], None),
        (["outcome=H", "figures.figure_6.more_notes=[Mine]"], "Mine"),
    ],
)
def test_a_shipped_figure_describes_only_its_own_results(overrides, first_word):
    figure = loading.compose("lerch2017/scenario_a", overrides).content["figures"]["figure_6"]
    assert (figure["more_notes"][0].split()[0] if "more_notes" in figure else None) == first_word
