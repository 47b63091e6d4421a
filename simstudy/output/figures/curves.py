"""From a figure's layer and the table to the series that are drawn."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from simstudy.config.presentation import Facets, Filter, Layer
from simstudy.experiment.rows import NAME_COLUMNS, axes_of, groups, level_text, select
from simstudy.numerics.arrays import Array
from simstudy.output.naming import Naming


@dataclass(frozen=True)
class Curve:
    """One series of a panel, whatever marks it is drawn with."""

    label: str
    layer: Layer
    x: np.ndarray
    """Numbers, or the names of categories."""
    y: Array
    error: Array
    """The standard error of y."""
    low: Array
    """The lower edge, if the mark is a band."""
    shown: str
    """The label as readers see it."""
    row: Mapping[Any, Any]
    """The first of its rows."""
    replications: Array
    levels: np.ndarray
    """For tiles, the levels that run up the side."""


def curves_of(layer: Layer, table: pd.DataFrame, panel: Filter, naming: Naming) -> Iterator[Curve]:
    """The layer's series in one panel. `table` is whole, since x may come from other rows."""
    rows = select(table, layer.where, panel)
    if layer.mark == "tile" and "position" not in (layer.x, layer.y):
        # Kept values and curves have many rows for a tile, so they give way to any others.
        is_single = rows["position"].isna()
        rows = rows[is_single] if is_single.any() else rows
    if rows.empty:
        return
    if isinstance(layer.x, dict):
        rows = rows.assign(_x=_matching_values(rows, table, layer.x))
    else:
        rows = rows.assign(_x=rows[layer.x or "position"])
    rows["_low"] = _matching_values(rows, table, layer.low) if layer.low else np.nan
    is_infinite = np.isinf(rows["_x"]) if rows["_x"].dtype.kind == "f" else np.zeros(1, bool)
    if layer.mark == "box" or (layer.mark == "tile" and is_infinite.any()):
        if rows["_x"].dtype.kind in "iuf":
            rows = rows.sort_values("_x", kind="stable")
        rows["_x"] = rows["_x"].map(level_text).astype(str)
    elif is_infinite.all():
        rows["_x"] = rows["_x"].astype(str)  # Drawn by name, as they have no place on an axis.
    identity = _identity(layer, rows)
    of_tiles = ["position"] if layer.mark == "tile" else []
    for title, wanted in groups(rows, layer.lines).items():
        group = select(rows, wanted)
        for extra, part in groups(group, _telling_apart(group, identity, of_tiles)).items():
            chosen = select(group, part)
            if chosen["_x"].dtype.kind in "iuf":
                chosen = chosen.sort_values("_x", kind="stable")
            if layer.mark == "tile" and "forecaster" in part:  # This becomes a panel's title.
                part = part | {"versus": chosen["versus"].iloc[0]}
            words = (layer.label, named(layer.lines, title, wanted, naming), naming.title(part))
            # A rival's curve looks as that forecaster's do elsewhere.
            name = str(wanted["versus"]) if layer.lines == "versus" else title
            yield Curve(
                label=", ".join(filter(None, (layer.label, name, extra))),
                layer=layer,
                x=chosen["_x"].to_numpy(),
                y=chosen["value"].to_numpy(float),
                error=chosen["mcse"].to_numpy(float),
                low=chosen["_low"].to_numpy(float),
                shown=", ".join(filter(None, words)),
                row=chosen.iloc[0].to_dict(),
                replications=chosen["replications"].to_numpy(float),
                levels=chosen[layer.y if layer.mark == "tile" else "_x"].to_numpy(),
            )


def _identity(layer: Layer, rows: pd.DataFrame) -> list[str]:
    """The columns that tell the values of one series apart."""
    if layer.mark == "tile":
        return ["_x", str(layer.y)]
    if layer.mark == "box":
        return ["_x", "position"]
    # Values used as x may be tied.
    return ["position" if isinstance(layer.x, dict) and rows["position"].notna().all() else "_x"]


def named(facets: Facets | None, title: str, wanted: Filter, naming: Naming) -> str:
    """Return the title that readers see for one of the groups that `groups` finds."""
    return naming.of(title) if isinstance(facets, Mapping) else naming.title(wanted)


def _telling_apart(rows: pd.DataFrame, identity: list[str], last: Sequence[str]) -> list[str]:
    """Columns to split by, so that no line ever joins the values of different things."""
    columns: list[str] = []
    for column in (*NAME_COLUMNS, *axes_of(rows), "n", *last):
        repeats = rows.duplicated([*identity, *columns]).sum()
        if not repeats:
            break
        if rows.duplicated([*identity, *columns, column]).sum() < repeats:
            columns.append(column)
    return columns


def _matching_values(rows: pd.DataFrame, table: pd.DataFrame, wanted: Filter) -> Array:
    """For each row, the value of the row that `wanted` picks at the same setting and position."""
    candidates = select(table, wanted)
    keys = [
        column
        for column in (*axes_of(table), "n", "position", "forecaster", "versus", "score")
        if column not in wanted and (candidates[column] != "").all()
    ]
    candidates = candidates[~candidates.duplicated(keys, keep=False)]
    matched = rows[keys].merge(candidates[[*keys, "value"]], on=keys, how="left")
    return matched["value"].to_numpy(float)
