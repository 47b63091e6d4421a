"""What surrounds the panels: the title, the legend and the notes. Lengths are in inches."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from simstudy.output.figures import lettering
from simstudy.output.figures.lettering import literal, wrapped

_MARGIN = 0.05
# These two are in units of the font size, as Matplotlib takes them.
_COLUMN_SPACING = 1.2
_TEXT_PAD = 0.6


def surround(
    figure: Figure, inner: float, title: str, notes: str, handles: Mapping[str, Any]
) -> None:
    """Add the title, legend and notes, and grow the figure so that the panels are `inner` high."""
    width = figure.get_figwidth()
    room = width - 2 * _MARGIN
    size = lettering.points()
    title_size = 1.15 * size
    notes_size = max(0.8 * size, min(size, 5))
    title = wrapped(title, room, title_size)
    notes = wrapped(notes, room, notes_size)
    top = _height_with_margin(title, title_size)
    foot = _height_with_margin(notes, notes_size)
    bottom = foot
    legend = None
    if handles:
        legend = _legend(figure, handles, room)
        bottom += legend.get_window_extent().height / figure.dpi + _MARGIN
    height = top + bottom + inner
    figure.set_figheight(height)
    figure.set_layout_engine(
        "constrained", h_pad=0.06 * size / 8, rect=(0, bottom / height, 1, inner / height)
    )
    if legend:
        legend.set_bbox_to_anchor((0.5, (foot + _MARGIN / 2) / height))
    if title:
        figure.text(
            0.5, 1 - _MARGIN / height, literal(title), ha="center", va="top", size=title_size
        )
    if notes:
        corner = _MARGIN / width, _MARGIN / 2 / height
        figure.text(*corner, literal(notes), va="bottom", size=notes_size, alpha=0.75)


def _height_with_margin(text: str, size: float) -> float:
    return _MARGIN + lettering.height(len(text.splitlines()), size) if text else 0


def _legend_columns(widths: Sequence[float], room: float) -> int:
    """Return the number of columns that fits entries of these widths into the fewest rows."""
    for rows in range(1, len(widths) + 1):
        columns = math.ceil(len(widths) / rows)
        if sum(column.max() for column in np.array_split(widths, columns)) <= room:
            return columns
    return 1


def _legend(figure: Figure, handles: Mapping[str, Any], room: float) -> Any:
    size = lettering.points("legend.fontsize")
    handle_width = (mpl.rcParams["legend.handlelength"] + _TEXT_PAD + _COLUMN_SPACING) * size / 72
    labels = [wrapped(label, room - handle_width, size) for label in handles]
    widths = [handle_width + lettering.width(label, size) for label in labels]
    legend = figure.legend(
        handles.values(),
        ["-"] * len(labels),  # Set below, as a label that starts with _ would be dropped.
        loc="lower center",
        ncols=_legend_columns(widths, room),
        borderaxespad=0,
        borderpad=0.2,
        handletextpad=_TEXT_PAD,
        columnspacing=_COLUMN_SPACING,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(literal(label))
    return legend
