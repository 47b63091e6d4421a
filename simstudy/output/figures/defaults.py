"""The figures of an experiment that declares none."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from simstudy.config.presentation import FigureSpec
from simstudy.experiment.rows import groups, is_gap, select, varying_axes
from simstudy.experiment.statistic import Statistic, Statistics

_MOST_CURVES, _MOST_POINTS, _MOST_PAIRS = 8, 12, 6


def usual(
    table: pd.DataFrame, statistics: Statistics, title: str, leaders: Sequence[str] = ()
) -> dict[str, FigureSpec]:
    """A figure for each statistic: curves over the longest numeric axis, or else points.

    If forecasters are ranked, as `leaders`, only as many are drawn as can be told apart.
    """
    table = table[~is_gap(table)]
    specs, names = {}, dict.fromkeys(table["statistic"])
    for name in names:
        statistic, rows = statistics.get(name, Statistic()), select(table, {"statistic": name})
        is_crowd = (
            bool(leaders)
            and len(groups(rows[rows["versus"] != ""], ["forecaster", "versus"])) > _MOST_PAIRS
        )
        if statistic.repeats in names or not statistic.is_drawn or is_crowd:
            continue
        for suffix, own in _apart(rows) if leaders else [("", rows)]:
            layout = _layout(own, statistic)
            is_points = layout["x"] == "forecaster"
            if leaders and name != "mean" and is_points:
                continue  # The ranking shows it.
            if name == "mean" and layout["x"] == "r" and "relative_skill" in names:
                continue  # Those curves are of the same cases for all.
            where = {"statistic": name} | (
                {"score": list(own["score"].unique())} if own is not rows else {}
            )
            most = _MOST_POINTS if layout["x"] == "forecaster" else _MOST_CURVES
            is_cut = len(leaders) > most and not own["versus"].any()
            where |= {"forecaster": list(leaders[:most])} if is_cut else {}
            shown = f"{title} ({most} of the {len(leaders):,} forecasters)" if is_cut else title
            specs[name + suffix] = FigureSpec(title=shown, where=where, **layout)
    return specs


def _apart(rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The scores that depend on a threshold, and the others, if there are both."""
    axes = {score: len(varying_axes(own)) for score, own in rows.groupby("score", sort=False)}
    is_swept = rows["score"].map(axes) == max(axes.values())
    if is_swept.all() or rows["versus"].any():
        yield "", rows
    else:
        yield from (("_overall", rows[~is_swept]), ("", rows[is_swept]))


def _layout(rows: pd.DataFrame, statistic: Statistic) -> dict[str, Any]:
    axes = varying_axes(rows)
    numeric = [axis for axis in axes if rows[axis].dtype.kind in "iuf"]
    longest = max(numeric, key=lambda axis: rows[axis].nunique(), default=None)
    x = "r" if "r" in numeric else longest or next(iter(axes), None)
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
    others = [axis for axis in axes if axis != layout["x"]]
    count = len(groups(rows, layout["panels"]))
    if others and count <= 4 and rows[others[0]].nunique() <= 6:
        layout |= {"columns": layout.pop("panels"), "rows": others[0]}
    return layout | {"wrap": 2 if count == 4 else 3}
