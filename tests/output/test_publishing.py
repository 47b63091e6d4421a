"""From a stored result to a paper: figures at a column's width, and typeset tables."""

import itertools
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy import stats

import simstudy
from simstudy.output.figures.style import Printing

ROOT = Path(__file__).parents[2]
AWKWARD = r"[a]_b & 50% $x^2$ #1 {y} \z ~<|> é σ 雪"
LONG = "A_forecaster_whose_name_goes_on_and_on_without_any_space_at_all"


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    study = {
        "title": f"A title that is longer than a column of a journal is wide, and {AWKWARD}",
        "replications": 40,
        "sweep": {"r": [0, 1], "n": [10, 30]},
        "outcome": "Normal(0, 1)",
        "forecasters": {AWKWARD: "Normal(0, 1)", LONG: "Normal(0, 3)"},
        "scores": {"*CRPS": "crps", "tiny": "1e-9 * twcrps(above(r))"},
    }
    simstudy.run(study, out=(folder := tmp_path_factory.mktemp("awkward")), workers=1)
    return folder


def texts_of(figure):
    found = [*figure.texts, *(text for legend in figure.legends for text in legend.get_texts())]
    for axes in figure.axes:
        found += [axes.title, axes.xaxis.label, axes.yaxis.label]
        for axis in (axes.xaxis, axes.yaxis):
            low, high = sorted(axis.get_view_interval())
            found += [t.label1 for t in axis.get_major_ticks() if low <= t.get_loc() <= high]
    return [text for text in found if text.get_visible() and text.get_text()]


@pytest.mark.parametrize(
    ("folder", "size"),
    [(None, 8), (None, 11), ("holzmann2017/scenario_b", 8), ("taillardat_review/mean_crps", 9)],
)
def test_nothing_is_clipped_or_overlaps_in_a_column(awkward, folder, size):
    result = simstudy.load(ROOT / "results" / folder if folder else awkward)
    [figure] = result.plot(width="85mm", font_size=size).values()
    assert figure.get_figwidth() * 25.4 == pytest.approx(85)
    with Printing(font_size=size).applied():
        figure.draw_without_rendering()
        boxes = [text.get_window_extent().padded(-1) for text in texts_of(figure)]
    assert figure.axes[0].title.get_fontsize() == size
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_a_bare_figure_has_letters_and_a_caption_file(awkward, cli):
    Path("mine.mplstyle").write_text(
        "font.family: serif\nsavefig.bbox: tight\naxes.facecolor: ffff00\n"
    )
    words = ("plot", awkward, "--width", "2in", "--bare", "--style", "mine.mplstyle", "--out", "p")
    assert [cli(*words, "--format", kind).status for kind in ("png", "svg", "svg")] == [0, 0, 0]
    with Image.open("p/mean.png") as picture:
        assert picture.width == 1200
        assert (np.asarray(picture)[..., :3] == (255, 255, 0)).all(-1).any()
    caption, drawn = Path("p/mean.caption.txt").read_text(), Path("p/mean.svg").read_text()
    assert AWKWARD in caption and "(d) n = 30, tiny." in caption and "40 replications" in caption
    assert "(d) n = 30" in drawn and "Serif" in drawn and "replications" not in drawn
    Path("p/mean.pdf").write_text("Mine")
    assert "did not write" in cli(*words).err


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["plot", "--width", "85"], "needs a unit"),
        (["plot", "--width", "85in"], "Check its unit"),
        (["plot", "--width", "40mm", "--font-size", "20"], "no room"),
        (["plot", "--style", "ggplott"], "Did you mean 'ggplot'"),
        (["plot", "--style", "bad.mplstyle"], "not a valid Matplotlib style"),
        (["table", "--statistic", "means"], "Did you mean 'mean'"),
        (["table", "--where", "n=7"], "n has [10, 30]"),
        (["table", "--across", "size"], "no column 'size'"),
    ],
)
def test_bad_options(awkward, cli, words, said):
    Path("bad.mplstyle").write_text("font.size: large\n")
    ended = cli(words[0], awkward, *words[1:])
    assert (ended.status, said in ended.err) == (2, True), ended.err


def test_a_table_has_every_value_in_its_place(awkward, cli):
    text = cli(
        "table", awkward, "--format", "markdown", "--where", "score=tiny", "--across", "r"
    ).out
    head, _, *rows = (re.split(r"(?<!\\)\|", line)[1:-1] for line in text.splitlines()[2:-2])
    assert [cell.strip() for cell in head] == ["", "n", "r = 0", "r = 1"]
    own = simstudy.load(awkward).table.query("score == 'tiny'")
    expected = own.sort_values(["forecaster", "n", "r"], ascending=[False, True, True])[
        ["value", "mcse"]
    ]
    found = [[float(part) for part in cell.split("±")] for row in rows for cell in row[2:]]
    np.testing.assert_allclose(found, expected, rtol=0.05)


def test_latex_compiles(awkward, cli):
    text = cli("table", awkward, "--format", "latex").out
    assert r"\toprule" in text and r"\times 10^{-" in text and text.isascii()
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    Path("t.tex").write_text(start + text + r"\end{document}")
    ended = subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout


def test_the_terminal_shows_each_threshold_at_each_size(cli, no_figures):
    out = cli("run", "example", "replications=20", "--workers", "1").out
    settings = re.findall(r" (50|200) +(-?[\d.]+) +[\d.]+(?: ± [\d.]+)? +[\d.]", out)
    sizes, thresholds = map(set, zip(*settings, strict=True))
    assert len(sizes) == 2 and len(thresholds) > 2
    assert set(settings) == set(itertools.product(sizes, thresholds))


def test_a_result_shows_itself_in_a_notebook(awkward):
    page = simstudy.load(awkward)._repr_html_()
    assert "<table>" in page and "data:image/png" in page and "~&lt;|&gt;" in page


def test_properties_are_a_table_and_no_figure():
    result = simstudy.load(ROOT / "results/holzmann2017/properties")
    assert result.figures() == {}
    assert "| twCRPS | yes |  | no | no | no |" in result.tabulate("markdown")


def drawn(study, **keys):
    forecasters = {"a": "Normal(0, 1)", "b": "Normal(3, 1)", "c": "Normal(0, 2)"}
    base = {"replications": 15, "n": 200, "outcome": "Normal(0, 1)", "forecasters": forecasters}
    return simstudy.run(base | {"scores": {"CRPS": "crps"}} | study | keys, workers=1).figures()


def test_a_rate_of_0_in_15_has_wilsons_interval():
    figure = drawn({"analysis": {"kind": "rejection_rates", "pairs": [["a", "b"]]}})["preferred"]
    [[(_, low), (_, high)]] = figure.axes[1].collections[0].get_segments()
    level = 2 * stats.norm.cdf(2) - 1
    assert (low, high) == pytest.approx(stats.binomtest(0, 15).proportion_ci(level, "wilson"))


def test_the_band_of_a_score_that_cannot_be_negative_stops_at_0():
    scores = {"tw": "twcrps(above(r))"}
    figure = drawn({"scores": scores, "sweep": {"r": [2.2, 2.4]}, "replications": 1})["mean"]
    assert figure.axes[0].collections[0].get_paths()[0].vertices[:, 1].min() == 0


def test_flat_p_values_get_a_log_axis_and_years_are_whole():
    figures = {"p": {"where": {"statistic": "p_value"}, "x": "year"}}
    forecasters = {"a": "Normal(0, 1)", "b": "Normal(year - 2008, 1)"}
    study = {"analysis": {"kind": "comparisons"}, "sweep": {"year": [2009, 2009.5, 2011]}}
    [axes] = drawn(study, figures=figures, forecasters=forecasters)["p"].axes
    assert axes.get_yscale() == "log"
    assert (axes.get_xticks() % 1 == 0).all()


def test_names_and_colours_hold_in_every_figure():
    specs = {
        name: {"x": "r", "lines": "forecaster", "where": {"forecaster": [*name]}, "panels": "side"}
        for name in ("abc", "c")
    }
    study = {"sweep": {"r": [0, 1], "side": ["lo", "hi"]}, "figures": specs}
    figures = drawn(study, names={"c": "wide", "side = lo": "Lower tail"})
    assert figures["abc"].axes[0].lines[2].get_color() == figures["c"].axes[0].lines[0].get_color()
    assert [axes.get_title() for axes in figures["c"].axes] == ["Lower tail", "side = hi"]
    assert [text.get_text() for text in figures["c"].legends[0].get_texts()] == ["wide"]


def test_bars_have_their_own_edges_and_notes_their_own_cases():
    edges = [-1, -0.1, 0, 0.05, 1]
    analysis = {
        "kind": "statistics",
        "values": {"m": "sample_mean(outcome)"},
        "histograms": {"m": edges},
    }
    [bars] = drawn({"analysis": analysis})["m_histogram"].axes[0].patches
    assert list(bars.get_data().edges) == edges
    assert bars.get_data().values @ np.diff(edges) == pytest.approx(1)


def test_a_figure_of_some_cases_says_how_many(tmp_path):
    pd.DataFrame({"y": np.arange(50.0)}).to_csv(tmp_path / "a.csv", index=False)
    study = {
        "data": {"file": tmp_path / "a.csv", "evaluate": "y >= 10"},
        "outcome": "y",
        "forecasters": {"f": "Normal(20, 9)"},
        "analysis": {"kind": "calibration", "given": {"high": "outcome >= 43"}},
        "also": [{"kind": "whole_series", "values": {"series": "outcome"}}],
        "figures": {name: {"where": {"statistic": name}} for name in ("pit", "series")},
    }
    figures = simstudy.run(study).figures()
    assert "n = 40, of which 7 meet the condition" in figures["pit"].get_label()
    assert figures["series"].get_label() == "50 cases are drawn."


@pytest.mark.parametrize(
    ("what", "there", "absent"),
    [
        ([], "gallery/counts", "twcrps("),
        (["holzmann2017"], "needs --data; about", "lerch2012"),
        (["scores"], "twcrps(weight)", "Normal("),
        (["distributions"], "Normal(mean", "twcrps"),
        (["weights"], "above(", "Normal("),
        (["analyses"], "baseline", "twcrps"),
    ],
)
def test_lists_fit_the_terminal(cli, what, there, absent):
    out = cli("list", *what).out
    assert there in out and absent not in out
    assert max(map(len, out.splitlines())) <= 80
