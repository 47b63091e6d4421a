"""The figures of an experiment that declares none."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from simstudy.config.presentation import FigureSpec
from simstudy.experiment.rows import groups, is_gap, select, varying_axes
from simstudy.experiment.statistic import Statistic, Statistics

_MOST_CURVES = 8
_MOST_POINTS = 12
_MOST_PAIRS = 6


def usual(
    table: pd.DataFrame, statistics: Statistics, title: str, leaders: Sequence[str] = ()
) -> dict[str, FigureSpec]:
    """A figure for each statistic: curves over the longest numeric axis, or else points.

    If forecasters are ranked, as `leaders`, only as many are drawn as can be told apart.
    """
    table = table[~is_gap(table)]
    names = dict.fromkeys(table["statistic"])
    specs = {}
    for name in names:
        statistic = statistics.get(name, Statistic())
        if statistic.repeats in names or not statistic.is_drawn:
            continue
        rows = select(table, {"statistic": name})
        if leaders and _number_of_pairs(rows) > _MOST_PAIRS:
            continue
        parts = _split_by_threshold(rows) if leaders else {"": rows}
        for suffix, part in parts.items():
            layout = _layout(part, statistic)
            is_points = layout["x"] == "forecaster"
            if leaders and name != "mean" and is_points:
                continue  # The ranking shows it.
            if name == "mean" and layout["x"] == "r" and "relative_skill" in names:
                continue  # The curves of relative skill compare on shared cases, unlike these.
            where = {"statistic": name}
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
    if "position" in rows and rows["position"].notna().all():
        layout = {"x": "position", "lines": "forecaster", "panels": "score"}
    elif (rows["versus"] != "").all():
        layout = {"x": x, "lines": "score"} if x else {"x": "score"}
        layout["panels"] = ["forecaster", "versus"]
    else:
        layout = {"x": x, "lines": "forecaster"} if x else {"x": "forecaster"}
        layout |= {"panels": "score", "share_y": "none"}
    layout |= statistic.layout
    other_axes = [axis for axis in axes if axis != layout["x"]]
    panel_count = len(groups(rows, layout["panels"]))
    if other_axes and panel_count <= 4 and rows[other_axes[0]].nunique() <= 6:
        layout |= {"columns": layout.pop("panels"), "rows": other_axes[0]}
    return layout | {"wrap": 2 if panel_count == 4 else 3}
