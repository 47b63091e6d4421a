"""Which figures a result gets: the declared ones, or else sensible ones."""

import itertools
from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from simstudy.analyses.base import Statistic
from simstudy.config.presentation import FigureSpec, columns_used
from simstudy.config.schema import Config
from simstudy.engine.options import shown
from simstudy.figures import plot
from simstudy.rows import axes_of, file_name, groups, is_gap, select, size_of, varying_axes

MAX_COPIES = 12
"""An axis that a figure does not mention gives a copy of it for each value, up to this many."""


def draw_all(
    config: Config, table: pd.DataFrame, samples: pd.DataFrame, notes: list[str]
) -> Iterator[tuple[str, Figure]]:
    """Each figure, with a name that is fit for a file."""
    rows = pd.concat([table[~is_gap(table)], samples], ignore_index=True)
    taken: set[str] = set()
    for specs in (config.figures, None):
        for name, spec in (defaults(config, table) if specs is None else specs).items():
            for suffix, figure in _copies(spec, rows, config, notes):
                stem = file_name(f"{name}_{suffix}".replace(" = ", "_"))
                names = (
                    f"{stem}_{number}" if number > 1 else stem for number in itertools.count(1)
                )
                unique = next(name for name in names if name.lower() not in taken)
                taken.add(unique.lower())
                yield unique, figure
        if taken:
            return


def defaults(config: Config, table: pd.DataFrame) -> dict[str, FigureSpec]:
    """A figure for each statistic: curves over the longest numeric axis, or else points."""
    table, described = table[~is_gap(table)], shown(config)
    specs, names = {}, dict.fromkeys(table["statistic"])
    for name in names:
        statistic = described.get(name, Statistic())
        if statistic.repeats in names:
            continue
        rows = select(table, {"statistic": name})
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
        wrap = 2 if count == 4 else 3
        specs[name] = FigureSpec(title=config.title, where={"statistic": name}, wrap=wrap, **layout)
    return specs


def _copies(
    spec: FigureSpec, rows: pd.DataFrame, config: Config, notes: list[str]
) -> Iterator[tuple[str, Figure]]:
    layers, used = spec.all_layers(), set(columns_used(spec))
    drawn = pd.concat([select(rows, layer.where) for layer in layers])
    varying = varying_axes(drawn)
    free = [axis for axis in varying if axis not in used]
    if any(isinstance(layer.x, dict) for layer in layers) and drawn["position"].isna().all():
        free = free[1:]  # One statistic against another: the first axis runs along the curve.
    # One level stands for all those of an axis that changes nothing here.
    idle = [axis for axis in axes_of(drawn) if axis not in (*used, *varying)]
    first_levels = {axis: drawn[axis].iloc[0] for axis in idle if len(drawn)}
    rows = select(rows, first_levels)
    settings = groups(drawn, free)
    if len(settings) > MAX_COPIES:
        notes = [*notes, f"Only the first {MAX_COPIES} of {len(settings)} settings have a figure."]
    for setting, wanted in itertools.islice(settings.items(), MAX_COPIES):
        own = select(drawn, wanted)
        described = shown(config, own)
        changes: dict[str, object] = {"title": f"{spec.title} ({setting})"} if setting else {}
        if spec.horizontal is None and (name := str(spec.where.get("statistic"))) in described:
            changes["horizontal"] = described[name].reference
        titled, footnote = spec.model_copy(update=changes), " ".join([size_of(own), *notes])
        if figure := plot.draw(titled, select(rows, wanted), described, footnote):
            yield setting, figure
