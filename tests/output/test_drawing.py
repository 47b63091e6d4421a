"""What is drawn: the Matplotlib artists of a result's figures, held against its table."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import simstudy
from simstudy.output.figures import lettering

FORECASTERS = {"good": "Normal(0, 1)", "wide": "Normal(0, 2)", "biased": "Normal(1, 1)"}
STUDY = {
    "title": "A study",
    "seed": 1,
    "replications": 20,
    "n": 30,
    "outcome": "Normal(0, 1)",
    "forecasters": FORECASTERS,
    "scores": {"twCRPS": "twcrps(above(r))", "CSL": "csl(above(r))"},
    "sweep": {"r": [1, -1, 0.5, 0]},
}
SORTED_R = [-1, 0, 0.5, 1]
ONE_CURVE = {"x": "r", "where": {"forecaster": "good", "score": "twCRPS"}}
BY_FORECASTER = {"x": "r", "lines": "forecaster", "where": {"score": "CSL"}}


def run(figure=None, **changes):
    figures = {"figures": {"only": figure}} if figure else {}
    return simstudy.run(STUDY | figures | changes, workers=1)


def only_figure(result):
    [figure] = result.figures().values()
    return figure


def only_panel(result):
    [axes] = only_figure(result).axes
    return axes


def with_values(result, value, mcse, **labels):
    """The result with other numbers in some of its rows, given in the order of r."""
    table = result.table.copy()
    rows = rows_of(result, **labels).index
    table.loc[rows, "value"] = value
    table.loc[rows, "mcse"] = mcse
    return replace(result, table=table)


def rows_of(result, **labels):
    rows = result.table
    for column, label in labels.items():
        rows = rows[rows[column] == label]
    return rows.sort_values("r") if "r" in rows else rows


def edges_of(band):
    """The x, the lower edge and the upper edge of a shaded band."""
    [outline] = band.get_paths()
    edges = pd.DataFrame(outline.vertices, columns=["x", "y"]).groupby("x")["y"]
    return edges.min().index.to_numpy(), edges.min().to_numpy(), edges.max().to_numpy()


def legend_of(figure):
    [legend] = figure.legends
    labels = [text.get_text() for text in legend.get_texts()]
    return dict(zip(labels, legend.legend_handles, strict=True))


def look_of(line):
    return to_hex(line.get_color()), line.get_marker()


def tick_labels(axis):
    return [text.get_text() for text in axis.get_ticklabels()]


def place_of(axes):
    cell = axes.get_subplotspec()
    return cell.rowspan.start, cell.colspan.start


@pytest.fixture(scope="module")
def usual():
    """A result and its default figure: a panel for each score, a curve for each forecaster."""
    result = run()
    return result, only_figure(result)


def curves_with_rows(result, figure):
    assert [axes.get_title() for axes in figure.axes] == ["twCRPS", "CSL"]
    for axes in figure.axes:
        for name, line, band in zip(FORECASTERS, axes.lines, axes.collections, strict=True):
            yield line, band, rows_of(result, forecaster=name, score=axes.get_title())


# Curves and bands


def test_each_curve_has_the_tables_values_sorted_along_x(usual):
    assert list(usual[0].table["r"].unique()) != SORTED_R
    for line, _, rows in curves_with_rows(*usual):
        assert_array_equal(line.get_xdata(), SORTED_R)
        assert_array_equal(line.get_ydata(), rows["value"])


def test_a_band_reaches_the_stated_two_standard_errors(usual):
    assert "Bands: ±2 standard errors." in usual[1].get_label()
    for line, band, rows in curves_with_rows(*usual):
        x, lower, upper = edges_of(band)
        assert_array_equal(x, SORTED_R)
        assert_allclose(lower, rows["value"] - 2 * rows["mcse"])
        assert_allclose(upper, rows["value"] + 2 * rows["mcse"])
        assert to_hex(band.get_facecolor()[0]) == to_hex(line.get_color())


@pytest.mark.parametrize(
    ("score", "lower", "upper"),
    [
        ("csl(above(r))", [-0.1, 0.3, 0.7, 0.75], [0.3, 0.7, 1.1, 1.15]),
        ("twcrps(above(r))", [0, 0.3, 0.7, 0.75], [0.3, 0.7, 1.1, 1.15]),
        ("interval_coverage(0.5 + r / 10)", [0, 0.3, 0.7, 0.75], [0.3, 0.7, 1, 1]),
    ],
)
def test_the_band_of_a_mean_stays_within_the_bounds_of_its_score(score, lower, upper):
    result = run({"x": "r", "where": {"forecaster": "good"}}, scores={"S": score})
    result = with_values(result, [0.1, 0.5, 0.9, 0.95], 0.1, forecaster="good")
    assert_allclose(edges_of(only_panel(result).collections[0])[1:], [lower, upper])


def test_a_band_stays_within_the_bounds_that_are_stored_for_its_statistic():
    result = with_values(run(ONE_CURVE), [1, 2, 3, 4], 0.5, **ONE_CURVE["where"])
    record = result.record | {"shown": {"statistics": {"mean": {"bounds": [0.5, 3.5]}}}}
    _, lower, upper = edges_of(only_panel(replace(result, record=record)).collections[0])
    assert_allclose(lower, [0.5, 1, 2, 3])
    assert_allclose(upper, [2, 3, 3.5, 4])  # The band of a value past a bound ends at that value.


def test_a_rejection_rate_has_wilsons_band_and_the_nominal_level():
    labels = {"statistic": "preferred", "forecaster": "good", "score": "CSL"}
    analysis = {"kind": "rejection_rates", "pairs": [["good", "wide"]]}
    result = run({"x": "r", "where": labels}, analysis=analysis)
    counts = np.array([0, 3, 10, 20])
    rates = counts / 20
    figure = only_figure(with_values(result, rates, np.sqrt(rates * (1 - rates) / 20), **labels))
    level = 2 * stats.norm.cdf(2) - 1
    intervals = [stats.binomtest(count, 20).proportion_ci(level, "wilson") for count in counts]
    [axes] = figure.axes
    assert_allclose(edges_of(axes.collections[0])[1:], np.transpose(intervals), atol=1e-12)
    assert "Wilson intervals of ±2 standard errors" in figure.get_label()
    assert axes.lines[-1].get_ydata() == [0.025, 0.025]


def test_an_infinite_value_leaves_a_gap_and_a_note():
    result = with_values(run(ONE_CURVE), [1, np.inf, 3, 4], 0, **ONE_CURVE["where"])
    figure = only_figure(result)
    assert_array_equal(figure.axes[0].lines[0].get_ydata(), [1, np.nan, 3, 4])
    assert not figure.axes[0].collections
    assert "Infinite and undefined values are not drawn." in figure.get_label()
    assert "Bands" not in figure.get_label()


def test_one_score_against_another_pairs_the_values_of_each_threshold():
    result = run(ONE_CURVE | {"x": {"score": "CSL"}})
    result = with_values(result, [4, 1, 3, 2], 0, forecaster="good", score="CSL")
    result = with_values(result, [40, 10, 30, 20], 0, forecaster="good", score="twCRPS")
    [line] = only_panel(result).lines
    assert_array_equal(line.get_xydata(), [[1, 10], [2, 20], [3, 30], [4, 40]])


def test_no_curve_joins_the_values_of_different_forecasters():
    result = run({"x": "r", "where": {"score": "CSL"}})
    for name, line in zip(FORECASTERS, only_panel(result).lines, strict=True):
        assert_array_equal(line.get_ydata(), rows_of(result, forecaster=name, score="CSL")["value"])


# Colours and the legend


def test_the_legend_shows_each_forecaster_as_it_is_drawn(usual):
    legend = legend_of(usual[1])
    assert list(legend) == list(FORECASTERS)
    assert len({look_of(handle)[0] for handle in legend.values()}) == 3
    for line, _, rows in curves_with_rows(*usual):
        assert look_of(line) == look_of(legend[rows["forecaster"].iloc[0]])


def test_a_forecaster_keeps_its_colour_in_a_panel_that_lacks_the_others():
    panels = {"all": {}, "last": {"forecaster": "biased"}}
    figure = only_figure(run(BY_FORECASTER | {"panels": panels}, colours={"wide": "black"}))
    good, wide, biased = map(look_of, figure.axes[0].lines)
    assert [look_of(line) for line in figure.axes[1].lines] == [biased]
    assert wide[0] == "#000000"
    assert len({good[0], wide[0], biased[0]}) == 3


def test_a_bold_curve_is_thicker_and_lies_over_the_others():
    good, wide, biased = only_panel(run(BY_FORECASTER | {"bold": ["wide"]})).lines
    assert wide.get_linewidth() > good.get_linewidth() == biased.get_linewidth()
    assert wide.get_zorder() > biased.get_zorder()


# Panels


def test_each_panel_of_a_grid_holds_its_own_rows():
    sweep = {"r": [1, 0], "sd": [1, 3]}
    spec = {"x": "r", "lines": "forecaster", "rows": "sd", "columns": "score"}
    result = run(spec, sweep=sweep, outcome="Normal(0, sd)")
    panels = {place_of(axes): axes for axes in only_figure(result).axes}
    assert len(panels) == 4
    for row, sd in enumerate([1, 3]):
        for column, score in enumerate(["twCRPS", "CSL"]):
            axes = panels[row, column]
            assert axes.get_title() == f"sd = {sd}\n{score}"
            for name, line in zip(FORECASTERS, axes.lines, strict=True):
                rows = rows_of(result, sd=sd, score=score, forecaster=name)
                assert_array_equal(line.get_xydata(), rows[["r", "value"]])
            assert bool(axes.get_xlabel()) == (row == 1)
            assert bool(axes.get_ylabel()) == (column == 0)
    assert panels[0, 0].get_ylim() == panels[0, 1].get_ylim() != panels[1, 0].get_ylim()


def test_an_axis_that_a_figure_does_not_mention_gives_a_copy_for_each_level():
    result = run(ONE_CURVE, sweep={"r": [1, 0], "sd": [1, 3]}, outcome="Normal(0, sd)")
    figures = result.figures()
    assert list(figures) == ["only_sd_1", "only_sd_3"]
    for sd, figure in zip([1, 3], figures.values(), strict=True):
        rows = rows_of(result, sd=sd, **ONE_CURVE["where"])
        assert_array_equal(figure.axes[0].lines[0].get_xydata(), rows[["r", "value"]])
        assert f"sd = {sd}" in figure.get_label()


def test_panels_wrap_and_a_layer_can_be_shown_across_them():
    layers = [{}, {"where": {"forecaster": "good"}, "across": ["forecaster"], "label": "Ideal"}]
    spec = {"x": "r", "where": {"score": "CSL"}, "panels": "forecaster", "wrap": 2}
    result = run(spec | {"layers": layers})
    figure = only_figure(result)
    assert [place_of(axes) for axes in figure.axes] == [(0, 0), (0, 1), (1, 0)]
    for name, axes in zip(FORECASTERS, figure.axes, strict=True):
        expected = [rows_of(result, forecaster=who, score="CSL")["value"] for who in (name, "good")]
        assert_array_equal([line.get_ydata() for line in axes.lines], expected)
    assert list(legend_of(figure)) == ["Ideal"]


def test_a_long_title_breaks_into_lines_of_about_one_length():
    title = "Tests of the ideal forecaster against each rival with no lags"
    room = 0.97 * lettering.width(title, 8)
    assert lettering.wrapped(title, room, 8).endswith("\nlags")
    first, second = lettering.balanced(title, room, 8).splitlines()
    assert f"{first} {second}" == title
    assert abs(len(first) - len(second)) <= len("against")
    assert lettering.balanced("ab", 0.01, 8) == "a\nb"


# Points and bars


@pytest.mark.parametrize("sideways", [False, True])
def test_points_and_their_error_bars_stand_at_their_names(sideways):
    spec = {"x": "forecaster", "sideways": sideways, "horizontal": {"Target": 0.7}}
    result = run(spec, scores={"CRPS": "crps"}, sweep={})
    axes = only_panel(result)
    # Each pair is put in the order (place, value).
    order = slice(None, None, -1 if sideways else 1)
    names = axes.yaxis if sideways else axes.xaxis
    assert tick_labels(names) == list(FORECASTERS)
    assert axes.yaxis_inverted() == sideways
    points, target = axes.lines
    values, errors = result.table["value"], result.table["mcse"]
    assert points.get_linestyle() == "None"
    assert_array_equal(points.get_data()[order], [names.get_ticklocs(), values])
    bars = np.array(axes.collections[0].get_segments())[..., order]
    assert_array_equal(bars[..., 0], [[0, 0], [1, 1], [2, 2]])
    assert_allclose(bars[..., 1].T, [values - 2 * errors, values + 2 * errors])
    assert target.get_data()[order][1] == [0.7, 0.7]


def test_points_of_several_series_stand_side_by_side_at_each_name():
    result = run({"x": "forecaster", "lines": "score"}, sweep={"r": [0]})
    first, second = only_panel(result).lines
    assert_allclose(first.get_xdata() + second.get_xdata(), [0, 2, 4])
    assert 0 < second.get_xdata()[0] - first.get_xdata()[0] < 0.5
    assert_array_equal(second.get_ydata(), rows_of(result, score="CSL")["value"])


def test_bars_have_the_tables_heights_and_meet_halfway():
    result = with_values(run(ONE_CURVE | {"mark": "bar"}), [4, 3, 2, 1], 0.25, **ONE_CURVE["where"])
    axes = only_panel(result)
    [bars] = axes.patches
    assert_array_equal(bars.get_data().values, [4, 3, 2, 1])
    assert_allclose(bars.get_data().edges, [-1.5, -0.5, 0.25, 0.75, 1.25])
    error_bars = np.array(axes.collections[-1].get_segments())
    assert_array_equal(error_bars[:, 0, 0], SORTED_R)
    assert_allclose(error_bars[..., 1], [[3.5, 4.5], [2.5, 3.5], [1.5, 2.5], [0.5, 1.5]])


def test_bars_over_names_stand_at_their_names_in_every_layer():
    layers = [{"where": {"forecaster": "biased"}, "mark": "point"}, {"mark": "bar"}]
    result = run({"x": "forecaster", "layers": layers}, scores={"CRPS": "crps"}, sweep={})
    axes = only_panel(result)
    means = result.table.set_index("forecaster")["value"]
    names = tick_labels(axes.xaxis)
    found = {names[round(bar.get_center()[0])]: bar.get_height() for bar in axes.patches}
    assert found == means.to_dict()


@pytest.mark.parametrize("sideways", [False, True])
def test_bars_of_several_series_stand_side_by_side(sideways):
    figure = {"mark": "bar", "x": "score", "lines": "forecaster", "sideways": sideways}
    result = run(figure, scores={"CRPS": "crps", "LogS": "logs"}, sweep={})
    boxes = [bar.get_bbox() for bar in only_panel(result).patches]
    spans = sorted((box.intervaly if sideways else box.intervalx).tolist() for box in boxes)
    assert np.diff(np.ravel(spans)).min() > -1e-9
    lengths = [box.width if sideways else box.height for box in boxes]
    assert_array_equal(sorted(lengths), sorted(result.table["value"]))


def test_stems_rise_from_0_and_a_band_lies_between_two_sets_of_rows():
    layers = [{"mark": "stem"}, {"mark": "band", "low": {"forecaster": "wide"}}]
    result = with_values(run(ONE_CURVE | {"layers": layers}), [5, 6, 7, 8], 0, **ONE_CURVE["where"])
    result = with_values(result, [1, 2, 3, 4], 0, forecaster="wide", score="twCRPS")
    stems, band = only_panel(result).collections
    assert_array_equal(np.array(stems.get_segments())[..., 1], [[0, 5], [0, 6], [0, 7], [0, 8]])
    assert_array_equal(edges_of(band), [SORTED_R, [1, 2, 3, 4], [5, 6, 7, 8]])


def test_a_table_of_forecasts_gets_its_paired_differences_from_the_baseline():
    rng = np.random.default_rng(0)
    errors = {"near": 1, "baseline": 2, "far": 4}
    wide = pd.DataFrame({name: size + rng.random(40) for name, size in errors.items()})
    long = wide.assign(time=range(40), observed=0.0).melt(
        ["time", "observed"], var_name="model", value_name="predicted"
    )
    result = simstudy.evaluate(long, scores={"MAE": "absolute_error"})
    figure = result.figures()["differences"]
    [axes] = figure.axes
    points, equality = axes.lines
    assert tick_labels(axes.yaxis) == ["near", "far"]
    assert_allclose(points.get_xdata(), wide[["near", "far"]].mean() - wide["baseline"].mean())
    assert equality.get_xdata() == [0, 0]
    assert list(legend_of(figure)) == ["Equal to baseline"]
    assert axes.get_xlabel() == "Difference in mean MAE"


# Reference lines, scales and labels


def test_reference_lines_lie_where_they_are_declared():
    lines = {"horizontal": {"Limits": [0.1, 0.3]}, "vertical": {"Median": 0.25}, "diagonal": True}
    figure = only_figure(run(ONE_CURVE | lines))
    _, diagonal, lower, upper, median = figure.axes[0].lines
    assert (lower.get_ydata(), upper.get_ydata()) == ([0.1, 0.1], [0.3, 0.3])
    assert median.get_xdata() == [0.25, 0.25]
    assert all(x == y for x, y in (diagonal.get_xy1(), diagonal.get_xy2()))
    assert list(legend_of(figure)) == ["Equal values", "Limits", "Median"]


def test_scales_and_limits_hold_for_the_figure_or_for_one_panel():
    spec = {"x": "r", "where": {"forecaster": "good"}, "panels": "score", "share_y": "none"}
    spec |= {"xscale": "log", "axes": {"CSL": {"yscale": "log", "ylim": [0.01, 10]}}}
    first, second = only_figure(run(spec, sweep={"r": [0.1, 1, 2]})).axes
    assert (first.get_xscale(), first.get_yscale()) == ("log", "linear")
    assert (second.get_xscale(), second.get_yscale()) == ("log", "log")
    assert second.get_ylim() == (0.01, 10)


def test_the_scale_of_the_values_turns_with_a_sideways_panel():
    spec = {"x": "forecaster", "sideways": True, "yscale": "log", "ylim": [0.1, 2]}
    axes = only_panel(run(spec, scores={"CRPS": "crps"}, sweep={}))
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "linear")
    assert axes.get_xlim() == (0.1, 2)


def test_tiny_p_values_are_drawn_on_the_stated_floor_of_a_log_axis():
    labels = {"statistic": "p_value", "score": "CSL"}
    two = {name: FORECASTERS[name] for name in ("good", "wide")}
    result = run({"x": "r", "where": labels}, forecasters=two, analysis={"kind": "comparisons"})
    figure = only_figure(with_values(result, [0, 1e-30, 1e-5, 0.9], [0, 0, 1e-5, 0.3], **labels))
    [axes] = figure.axes
    assert axes.get_yscale() == "log"
    assert_array_equal(axes.lines[0].get_ydata(), [1e-20, 1e-20, 1e-5, 0.9])
    assert "floor (1e-20)" in figure.get_label()
    _, lower, upper = edges_of(axes.collections[0])
    assert_allclose(lower, [1e-20, 1e-20, 1e-5 * np.exp(-2), 0.9 * np.exp(-2 / 3)])
    assert_allclose(upper, [1e-20, 1e-20, 1e-5 * np.exp(2), 1])


def test_the_usual_labels_say_what_is_drawn(usual):
    _, figure = usual
    assert [axes.get_xlabel() for axes in figure.axes] == ["Threshold r"] * 2
    assert [axes.get_ylabel() for axes in figure.axes] == ["Mean score", ""]
    title, notes = (text.get_text() for text in figure.texts)
    assert title == "A study"
    assert notes.startswith("20 replications of n = 30.")


def test_declared_labels_and_names_replace_the_usual_ones():
    names = {"r": "Wind speed", "wide": "Too wide"}
    figure = only_figure(run(BY_FORECASTER | {"ylabel": "Loss", "title": "Tails"}, names=names))
    [axes] = figure.axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Wind speed", "Loss")
    assert figure.texts[0].get_text() == "Tails"
    assert list(legend_of(figure)) == ["good", "Too wide", "biased"]
