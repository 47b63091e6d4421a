"""What surrounds the panels: the title, the legend and the notes. Lengths are in inches."""

import math
from collections.abc import Mapping
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from simstudy.output.figures import lettering
from simstudy.output.figures.lettering import literal, wrapped

_MARGIN = 0.05
_COLUMN_SPACING, _TEXT_PAD = 1.2, 0.6


def surround(
    figure: Figure, inner: float, title: str, notes: str, handles: Mapping[str, Any]
) -> None:
    """Set the figure's height, so that the panels have `inner` of it."""
    width, size = figure.get_figwidth(), lettering.points()
    room, large, small = width - 2 * _MARGIN, 1.15 * size, max(0.8 * size, min(size, 5))
    title, notes = wrapped(title, room, large), wrapped(notes, room, small)
    top, foot = (
        _MARGIN + lettering.height(len(text.splitlines()), own) if text else 0
        for text, own in ((title, large), (notes, small))
    )
    legend = _legend(figure, handles, room) if handles else None
    bottom = foot + (legend.get_window_extent().height / figure.dpi + _MARGIN if legend else 0)
    figure.set_figheight(height := top + bottom + inner)
    figure.set_layout_engine(
        "constrained", h_pad=0.06 * size / 8, rect=(0, bottom / height, 1, inner / height)
    )
    if legend:
        legend.set_bbox_to_anchor((0.5, (foot + _MARGIN / 2) / height))
    if title:
        figure.text(0.5, 1 - _MARGIN / height, literal(title), ha="center", va="top", size=large)
    if notes:
        corner = _MARGIN / width, _MARGIN / 2 / height
        figure.text(*corner, literal(notes), va="bottom", size=small, alpha=0.75)


def _legend(figure: Figure, handles: Mapping[str, Any], room: float) -> Any:
    size = lettering.points("legend.fontsize")
    lead = (mpl.rcParams["legend.handlelength"] + _TEXT_PAD + _COLUMN_SPACING) * size / 72
    labels = [wrapped(label, room - lead, size) for label in handles]
    widths = [lead + lettering.width(label, size) for label in labels]
    counts = (math.ceil(len(labels) / rows) for rows in range(1, len(labels) + 1))
    fits = (n for n in counts if sum(map(np.max, np.array_split(widths, n))) <= room)
    legend = figure.legend(
        handles.values(),
        ["-"] * len(labels),  # Set below, as a label that starts with _ would be dropped.
        loc="lower center",
        ncols=next(fits, 1),
        borderaxespad=0,
        borderpad=0.2,
        handletextpad=_TEXT_PAD,
        columnspacing=_COLUMN_SPACING,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(literal(label))
    return legend
