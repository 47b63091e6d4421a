"""The figures of an experiment that declares none."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from simstudy.config.presentation import FigureSpec, Filter
from simstudy.experiment.rows import TEST, groups, is_gap, select, varying_axes
from simstudy.experiment.statistic import Statistic, Statistics
from simstudy.output.figures.panels import USUAL_FLOOR

_MOST_CURVES = 8
_MOST_POINTS = 12
_MOST_PAIRS = 6
_MOST_ROWS = 3
"""Of panels, for the levels of a second axis."""
_MOST_LEVELS_AS_LINES = 6


def usual(
    table: pd.DataFrame, statistics: Statistics, title: str, leaders: Sequence[str] = ()
) -> dict[str, FigureSpec]:
    """A figure for each statistic: curves over the longest numeric axis, or else points.

    If forecasters are ranked, as `leaders`, only as many are drawn as can be told apart.
    """
    table = table[~is_gap(table)]
    names = dict.fromkeys(table["statistic"])
    has_test_statistic = any(statistics.get(name, Statistic()).test for name in names)
    specs = {}
    for name in names:
        statistic = statistics.get(name, Statistic())
        if statistic.repeats in names or not statistic.is_drawn:
            continue
        rows = select(table, {"statistic": name})
        if statistic.is_p_value and has_test_statistic and (rows["value"] < USUAL_FLOOR).any():
            continue  # They would lie on a floor, where the statistic still tells them apart.
        of_statistic: Filter = {"statistic": name}
        if statistic.is_of_all_sizes:
            # A forecaster that is no better has no value, and a single value needs no figure.
            reached = rows[rows["value"].notna()]
            if not varying_axes(reached):
                continue
            of_statistic["forecaster"] = list(reached["forecaster"].unique())
            rows = select(rows, of_statistic)
        if leaders and _number_of_pairs(rows) > _MOST_PAIRS:
            continue
        parts = _split_by_threshold(rows) if leaders else {"": rows}
        for suffix, part in parts.items():
            layout = _layout(part, statistic)
            is_points = layout["x"] == "forecaster"
            is_wanted = name == "mean" or (statistic.is_headline and not statistic.test)
            if leaders and is_points and not is_wanted:
                continue  # The ranking shows it.
            if name == "mean" and layout["x"] == "r" and "relative_skill" in names:
                continue  # The curves of relative skill compare on shared cases, unlike these.
            where = dict(of_statistic)
            if len(parts) > 1:
                where["score"] = list(part["score"].unique())
            most = _MOST_POINTS if is_points else _MOST_CURVES
            heading = title
            if len(leaders) > most and not part["versus"].any():
                where["forecaster"] = list(leaders[:most])
                heading = f"{title} ({most} of the {len(leaders):,} forecasters)"
            specs[name + suffix] = FigureSpec(title=heading, where=where, **layout)
    return specs


def _number_of_pairs(rows: pd.DataFrame) -> int:
    return len(groups(rows[rows["versus"] != ""], ["forecaster", "versus"]))


def _split_by_threshold(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Separate the scores that depend on a threshold from the others, if there are both.

    The keys are the endings of the figures' names.
    """
    by_score = rows.groupby("score", sort=False)
    axis_counts = {score: len(varying_axes(score_rows)) for score, score_rows in by_score}
    is_swept = rows["score"].map(axis_counts) == max(axis_counts.values())
    if is_swept.all() or rows["versus"].any():
        return {"": rows}
    return {"_overall": rows[~is_swept], "": rows[is_swept]}


def _layout(rows: pd.DataFrame, statistic: Statistic) -> dict[str, Any]:
    """Choose what runs along x, what tells the lines apart, and what makes the panels."""
    axes = varying_axes(rows)
    numeric = [axis for axis in axes if rows[axis].dtype.kind in "iuf"]
    longest = max(numeric, key=lambda axis: rows[axis].nunique(), default=None)
    x = longest or next(iter(axes), None)
    if "r" in numeric:
        x = "r"
    layout: dict[str, Any]
    are_boxes = statistic.layout.get("mark") == "box"
    is_curve = "position" in rows and rows["position"].notna().all() and not are_boxes
    if is_curve:
        layout = {"x": "position", "lines": "forecaster", "panels": "score"}
    elif (rows["versus"] != "").all():
        layout = {"x": x, "lines": "score"} if x else {"x": "score"}
        layout["panels"] = ["forecaster", "versus"]
    else:
        layout = {"x": x, "lines": "forecaster"} if x else {"x": "forecaster"}
        layout |= {"panels": "score", "share_y": "none"}
    layout |= statistic.layout
    other_axes = [axis for axis in axes if axis != layout["x"]]
    if layout.get("lines") and not is_curve and layout["x"] == x:
        is_one_line = len(groups(rows, layout["lines"])) == 1
        second = next((axis for axis in other_axes if axis in numeric), None)
        if second and not are_boxes and (is_one_line or rows[second].nunique() > _MOST_ROWS):
            names = [axis for axis in other_axes if axis not in numeric]
            return _over_two_axes(rows, layout, second, names, statistic)
        few = [axis for axis in other_axes if rows[axis].nunique() <= _MOST_CURVES]
        if is_one_line and (lined := [axis for axis in few if axis == TEST or are_boxes]):
            layout["lines"] = [layout["lines"], lined[0]]
            other_axes.remove(lined[0])
    panel_count = len(groups(rows, layout["panels"]))
    if other_axes and panel_count <= 4 and rows[other_axes[0]].nunique() <= 6:
        layout |= {"columns": layout.pop("panels"), "rows": other_axes[0]}
    return layout | {"wrap": 2 if panel_count == 4 else 3}


def _over_two_axes(
    rows: pd.DataFrame, usual: dict[str, Any], second: str, names: list[str], statistic: Statistic
) -> dict[str, Any]:
    """A line for each level of the second axis if there are few, and else a heat map.

    What the `usual` layout has as lines, and the axes of `names`, go side by side.
    """
    layout = dict(usual)
    beside = [layout.pop("lines"), *names]
    count = len(groups(rows, beside))
    if rows[second].nunique() <= _MOST_LEVELS_AS_LINES:
        layout["lines"] = second
    else:
        layout |= {"mark": "tile", "y": second, "horizontal": None}
        layout |= {"xscale": _scale(rows[layout["x"]]), "yscale": _scale(rows[second])}
    below = layout.pop("panels")
    has_unlike_units = statistic.of_scores and "score" in beside
    shared = "all" if statistic.is_share else "none" if has_unlike_units else "row"
    if count > 1 and (count <= 4 or not statistic.is_share):
        return layout | {"rows": below, "columns": beside, "share_y": shared}
    panels = [*([below] if isinstance(below, str) else below), *beside]
    count = len(groups(rows, panels))
    layout |= {"panels": panels, "wrap": 2 if count == 4 else 4 if count > 9 else 3}
    return layout | ({"share_y": shared} if statistic.is_share else {})


def _scale(levels: pd.Series) -> str:
    """Logarithmic, if that spaces the levels more evenly."""
    values = np.unique(levels)
    if len(values) < 3 or not 0 < values[0] < values[-1] < np.inf:
        return "linear"
    linear, log = (np.diff(x).max() / np.diff(x).min() for x in (values, np.log(values)))
    return "log" if log < linear else "linear"
