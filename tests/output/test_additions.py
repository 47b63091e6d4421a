"""A score or a forecaster that is added to a shipped experiment, in its figures."""

import pytest

import simstudy
from simstudy.config import catalogue, loading
from simstudy.output.figures import plot

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.SimstudyWarning")
SMALL = ["replications=4", "n=50"]
SCENARIO = "holzmann2017/scenario_a"
MINE = "+scores.mine=crps + logs"


@pytest.fixture
def drawn(monkeypatch):
    """Runs an experiment. Its figures are their panels, which saves drawing them."""
    monkeypatch.setattr(plot, "draw", lambda panels, *_: panels)

    def run(experiment, *overrides):
        result = simstudy.run(experiment, [*SMALL, *overrides], workers=1)
        return result.figures(), result.record.get("left_out", [])

    return run


def labels(panels, column="score"):
    return {series.row[column] for panel in panels for series in panel.series}


def test_a_score_is_a_bold_line_in_each_panel_when_redrawn(cli, no_figures):
    assert cli("run", SCENARIO, *SMALL, "sweep.r=[0,1]", MINE, "--out", "mine").status == 0
    figures = simstudy.load("mine").plot()
    for figure in figures.values():
        assert "(added: mine)" in figure.get_label()
        assert "mine" in [text.get_text() for text in figure.legends[0].get_texts()]
        for axes in figure.axes:
            assert sum(line.get_linewidth() > 2 for line in axes.lines) == 1


def test_a_users_file_extends_a_shipped_one_and_keeps_its_own_choices(drawn, tmp_path):
    (tmp_path / "middle.yaml").write_text(
        f"defaults: [/{SCENARIO}, _self_]\n"
        "scores: {mine: crps + logs}\n"
        "figures:\n"
        "  csl: {where: {score: [CSL, CL]}}\n"
        "  own: {where: {statistic: preferred, score: [LogS]}, x: r, lines: score}\n"
    )
    (tmp_path / "top.yaml").write_text("defaults: [middle, _self_]\nsweep: {r: [0, 1]}\n")
    figures, notes = drawn(tmp_path / "top.yaml", "+scores.other=2 * crps")
    assert {"mine", "other"} <= labels(figures["rejections"])
    assert (labels(figures["csl"]), labels(figures["own"]), notes) == ({"CSL", "CL"}, {"LogS"}, [])


def test_a_typed_choice_stands_even_if_it_is_the_shipped_one(drawn):
    figures, _ = drawn(SCENARIO, "sweep.r=[0,1]", MINE, "figures.csl.where.score=[LogS,CSL]")
    assert labels(figures["csl"]) == {"LogS", "CSL"}


def test_each_new_pair_of_forecasters_gets_a_panel(drawn):
    added = ["+forecasters.a=Normal(0, 2)", "+forecasters.b=Normal(1, 1)"]
    figures, _ = drawn("lerch2017/scenario_a", "sweep.r=[0,1]", *added)
    pairs = [
        {(series.row["forecaster"], series.row["versus"]) for series in panel.series}
        for panel in figures["figure_6"]
    ]
    assert pairs[:2] == [{("F", "H")}, {("H", "F")}]
    assert len(pairs) == len(set.union(*pairs)) == 4 * 3 == sum(map(len, pairs))


def test_a_figure_of_one_score_is_copied_and_a_forecaster_joins_the_listed_pairs(drawn):
    added = ["sweep.percentile=[90]", MINE, "+forecasters.a, b=Normal(0, 2)"]
    figures, notes = drawn("lerch2012/sample_size", *added)
    assert labels(figures["figure_3_10"]) == {"twCRPS"}
    assert labels(figures["figure_3_10_score_mine"]) == {"mine"}
    assert "See figure_3_10_score_mine" in notes[0]
    assert len(notes) == 1
    assert "a, b" in labels(figures["figure_3_10"], "versus")
    assert "a, b" in labels(figures["figure_3_10_score_mine"], "versus")


def test_a_list_that_the_user_typed_stands(drawn):
    typed = "analysis.pairs=[[ideal,unfocused],[ideal,biased]]"
    added = ["sweep.percentile=[90]", "+forecasters.a=Normal(0, 2)", typed]
    figures, notes = drawn("lerch2012/sample_size", *added)
    assert "a" not in labels(figures["figure_3_10"], "versus")
    assert "lists only others" in notes[0]


def test_a_score_joins_one_of_two_analyses_that_would_give_the_same_rows():
    content = loading.compose("lerch2012/restricted_by_percentile", [MINE]).content
    assert [each["scores"] for each in content["also"]] == [["rCRPS", "mine"], ["rLogS"]]


def test_a_limit_does_not_hide_it(drawn):
    figures, _ = drawn("lerch_talk/alice_and_bob", "+scores.mine=linear")
    [*_, own] = figures["toy_example"]
    assert (own.title, own.spec.ylim) == ("mine", (None, None))


def test_a_figure_without_scores_says_so_also_when_redrawn(cli, no_figures):
    words = ["run", "gallery/counts", *SMALL, MINE]
    told = "'mine' is not in the figure pit"
    assert told in " ".join(cli(*words, "--out", "a").err.split())
    with pytest.warns(simstudy.SimstudyWarning, match=f"{told}.* '~figures' '~reproduces'"):
        simstudy.load("a").plot()


def test_another_config_group_adds_its_scores():
    figure = loading.compose("lerch2017/scenario_a", ["scores=upper_tail_all"]).content["figures"]
    assert figure["figure_6"]["added"] == {"score": ["PWL", "wCRPS", "wsCRPS"]}


@pytest.mark.parametrize("name", catalogue.shipped())
def test_only_what_is_added_is_marked(name):
    figures = loading.compose(name).content.get("figures", {})
    assert loading.compose(name, ["seed=2"], full=True).content.get("figures", {}) == figures
    content = loading.compose(name, [MINE, "+forecasters.yours=0"]).content
    for figure in content.get("figures", {}).values():
        assert figure["added"] == {"score": ["mine"], "forecaster": ["yours"]}
