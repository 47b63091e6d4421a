"""A figure's legend, in as few rows as its entries fit. Lengths are in inches."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.offsetbox import HPacker

from simstudy.output.figures import lettering
from simstudy.output.figures.lettering import literal, wrapped

# These two are in units of the font size, as Matplotlib takes them.
_COLUMN_SPACING = 1.2
_TEXT_PAD = 0.5


def add(figure: Figure, handles: Mapping[str, Any], room: float) -> Legend:
    """The entries stand in columns, unless they take fewer rows if they flow as words do."""
    size = lettering.points("legend.fontsize")
    spacing = _COLUMN_SPACING * size / 72
    handle_width = (mpl.rcParams["legend.handlelength"] + _TEXT_PAD) * size / 72 + spacing
    labels = [wrapped(label, room - handle_width, size) for label in handles]
    widths = [handle_width + lettering.width(label, size) for label in labels]
    columns = _columns(widths, room + spacing)
    rows = _flowing_rows(widths, room + spacing)
    flows = len(rows) < math.ceil(len(widths) / columns)
    legend = figure.legend(
        handles.values(),
        ["-"] * len(labels),  # Set below, as a label that starts with _ would be dropped.
        loc="lower center",
        ncols=1 if flows else columns,
        borderaxespad=0,
        borderpad=0.2,
        labelspacing=0.35,
        handletextpad=_TEXT_PAD,
        columnspacing=_COLUMN_SPACING,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(literal(label))
    if flows:
        _regroup(legend, rows, 72 * spacing)
    return legend


def _columns(widths: Sequence[float], room: float) -> int:
    """Return the number of columns that fits entries of these widths into the fewest rows."""
    for rows in range(1, len(widths) + 1):
        columns = math.ceil(len(widths) / rows)
        if sum(column.max() for column in np.array_split(widths, columns)) <= room:
            return columns
    return 1


def _flowing_rows(widths: Sequence[float], room: float) -> list[list[int]]:
    """Return the entries of each row, by their numbers."""
    rows: list[list[int]] = [[]]
    for number, width in enumerate(widths):
        if rows[-1] and sum(widths[k] for k in rows[-1]) + width > room:
            rows.append([])
        rows[-1].append(number)
    return rows


def _regroup(legend: Legend, rows: Sequence[Sequence[int]], spacing: float) -> None:
    """Matplotlib has only columns, so each row takes the place of an entry in a single one."""
    _title, body = legend.get_children()[0].get_children()
    column: Any = body.get_children()[0]
    entries = column.get_children()
    packed = [
        HPacker(pad=0, sep=spacing, align="baseline", children=[entries[k] for k in row])
        for row in rows
    ]
    for row in packed:
        row.set_figure(legend.figure)
    entries[:] = packed
    column.align = "center"
