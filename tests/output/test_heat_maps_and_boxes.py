"""Heat maps, box plots and the default figure of two axes, held against the table."""

import numpy as np
import pytest
from matplotlib.collections import QuadMesh
from matplotlib.contour import ContourSet

import simstudy
from simstudy import InputError

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.SimstudyWarning")
BIASES = [0.7, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
STUDY = {
    "replications": 200,
    "common_draws": True,
    "sweep": {"bias": BIASES, "n": [10, 20, 40, 80, 160, 320, 640, 1280]},
    "outcome": "Normal(0, 1)",
    "forecasters": {"ideal": "Normal(0, 1)", "biased": "Normal(bias, 1)"},
    "scores": {"CRPS": "crps"},
    "analysis": {"kind": "rejection_rates", "power": 0.8},
}


def run(figure=None, **keys):
    return simstudy.run(STUDY | keys | ({"figures": {"f": figure}} if figure else {}), workers=1)


def of_kind(axes, kind):
    return [artist for artist in axes.collections if isinstance(artist, kind)]


def panels(figure):
    return [axes for axes in figure.axes if axes.get_label() != "<colorbar>"]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.parametrize(
    "declared", [None, {"where": {"statistic": "preferred"}, "mark": "tile", "x": "n", "y": "bias"}]
)
def test_each_tile_has_its_row_and_the_contour_is_the_sample_size_needed(declared):
    result = run(declared)
    figure = result.figures()["f" if declared else "preferred"]
    assert len(panels(figure)) == 2 and legend(figure) == ["80% power"]
    for axes, name in zip(panels(figure), STUDY["forecasters"], strict=True):
        rows = result.table.query("statistic == 'preferred' and forecaster == @name")
        [mesh] = of_kind(axes, QuadMesh)
        assert f"In favour of {name}" in axes.get_title() and mesh.get_clim() == (0, 1)
        assert (mesh.get_array() == rows.pivot(index="bias", columns="n", values="value")).all(None)
        corners = mesh.get_coordinates()
        assert (np.digitize(STUDY["sweep"]["n"], corners[0, :, 0]) == np.arange(1, 9)).all()
        assert (np.digitize(sorted(BIASES), corners[:, 0, 1]) == np.arange(1, 8)).all()
    [contour] = of_kind(figure.axes[0], ContourSet)
    n, bias = contour.get_paths()[0].vertices.T
    needed = result.table.query("statistic == 'n_needed' and bias == 0.4")["value"].iloc[0]
    assert n[np.isclose(bias, 0.4)] == pytest.approx([needed], rel=0.2)


def test_few_levels_are_lines_in_one_panel_with_the_target():
    analysis = STUDY["analysis"] | {"favouring": ["ideal"]}
    figure = run(analysis=analysis, sweep=STUDY["sweep"] | {"bias": BIASES[:5]}).figures()
    [axes] = figure["preferred"].axes
    assert legend(figure["preferred"])[:5] == [f"bias = {bias}" for bias in BIASES[:5]]
    assert any(list(line.get_ydata()) == [0.8, 0.8] for line in axes.lines)
    assert list(figure) == ["preferred", "n_needed"]


def test_names_and_infinite_levels_along_a_heat_map():
    scores = {"CRPS": "crps", "CSL": "csl(above(r))"}
    declared = {"where": {"forecaster": "ideal"}, "mark": "tile", "x": "r", "y": "score"}
    keys = {"scores": scores, "sweep": {"r": [1, "-inf", 0], "bias": [0.5]}, "n": 30}
    result = run(declared | {"contours": [0.2]}, **keys, analysis={"kind": "rejection_rates"})
    [axes] = panels(result.figures()["f"])
    assert [text.get_text() for text in axes.get_xticklabels()] == ["-inf", "0", "1"]
    assert [text.get_text() for text in axes.get_yticklabels()] == ["CRPS", "CSL"]
    rows = result.table.query("forecaster == 'ideal'")
    expected = rows.pivot(index="score", columns="r", values="value")
    assert (of_kind(axes, QuadMesh)[0].get_array() == expected).all(None)


def test_kept_values_do_not_take_a_tile():
    keys = {"analysis": {"kind": "comparisons", "keep": 5}, "sweep": {"bias": [1, 2], "n": [9, 20]}}
    result = run({"mark": "tile", "x": "n", "y": "bias"}, **keys)
    statistic, _ = panels(result.figures()["f"])
    means = result.table.query("statistic == 'dm_statistic'")["value"]
    assert of_kind(statistic, QuadMesh)[0].get_array().ravel().tolist() == means.tolist()


def test_boxes_have_the_quartiles_of_the_kept_values():
    analysis = {"kind": "comparisons", "keep": 150}
    result = run(analysis=analysis, sweep={"bias": [0.5], "n": [100, 20]})
    figure = result.figures()["dm_statistic_draws"]
    [axes] = figure.axes
    assert [text.get_text() for text in axes.get_xticklabels()] == ["20", "100"]
    kept = result.samples.query("statistic == 'dm_statistic draws'").groupby("n")["value"]
    for place, (box, (_, values)) in enumerate(zip(axes.patches, kept, strict=True)):
        x, y = box.get_path().vertices.T
        assert (x.min() + x.max()) / 2 == pytest.approx(place)
        assert [y.min(), y.max()] == pytest.approx(np.quantile(values, [0.25, 0.75]))
    assert "quartiles of 150 values" in figure.get_label()


@pytest.mark.parametrize(
    ("figure", "message"),
    [
        ({"mark": "tile", "x": "n"}, "figures.f: tiles need two different columns"),
        ({"x": "n", "y": "bias"}, "figures.f: y and contours are for a heat map"),
        ({"mark": "tile", "x": "n", "y": "bais"}, "no column 'bais'"),
    ],
)
def test_keys_that_do_not_suit_the_mark(figure, message):
    with pytest.raises(InputError, match=message):
        run(figure)
