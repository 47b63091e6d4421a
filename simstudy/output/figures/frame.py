"""What surrounds the panels: the title, the legend and the notes. Lengths are in inches."""

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from simstudy.output.figures import legend, lettering
from simstudy.output.figures.lettering import balanced, literal, wrapped

_MARGIN = 0.05


def surround(
    figure: Figure, inner: float, title: str, notes: str, handles: Mapping[str, Any]
) -> None:
    """Add the title, legend and notes, and grow the figure so that the panels are `inner` high."""
    width = figure.get_figwidth()
    room = width - 2 * _MARGIN
    size = lettering.points()
    title_size = 1.15 * size
    notes_size = max(0.8 * size, min(size, 5))
    title = balanced(title, room, title_size)
    notes = wrapped(notes, room, notes_size)
    top = _height_with_margin(title, title_size)
    foot = _height_with_margin(notes, notes_size)
    bottom = foot
    key = legend.add(figure, handles, room) if handles else None
    if key:
        bottom += key.get_window_extent().height / figure.dpi + _MARGIN
    height = top + bottom + inner
    figure.set_figheight(height)
    figure.set_layout_engine(
        "constrained", h_pad=0.06 * size / 8, rect=(0, bottom / height, 1, inner / height)
    )
    if key:
        key.set_bbox_to_anchor((0.5, (foot + _MARGIN / 2) / height))
    if title:
        figure.text(
            0.5, 1 - _MARGIN / height, literal(title), ha="center", va="top", size=title_size
        )
    if notes:
        corner = _MARGIN / width, _MARGIN / 2 / height
        figure.text(*corner, literal(notes), va="bottom", size=notes_size, alpha=0.75)


def _height_with_margin(text: str, size: float) -> float:
    return _MARGIN + lettering.height(len(text.splitlines()), size) if text else 0
