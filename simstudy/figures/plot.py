"""The one general plot: a grid of panels, each with layers of series."""

import io
import math
import textwrap
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from PIL import Image

from simstudy.analyses.base import Statistic, Statistics
from simstudy.config.presentation import FigureSpec
from simstudy.figures import marks, style
from simstudy.figures.series import Series, series_of
from simstudy.figures.style import literal
from simstudy.host import collected
from simstudy.rows import Filter, groups, select

MAX_PANELS = 36
_DPI = 170
_LOCK = threading.RLock()  # Matplotlib's settings are global.
_PAGE_WIDTH = 7.0
_X_LABELS = {"r": "Threshold r", "n": "Sample size n", "forecaster": "", "score": ""}
_RULE_DASHES = ((1, 0), (4, 2), (1, 2), (6, 2, 1, 2))


@dataclass(frozen=True)
class _Panel:
    row: int
    column: int
    title: str
    spec: FigureSpec
    series: list[Series]


def draw(
    spec: FigureSpec, table: pd.DataFrame, statistics: Statistics, footnote: str = ""
) -> Figure | None:
    """The figure, or None if its filters pick no rows."""
    panels = list(_panels(spec, table))
    if not any(panel.series for panel in panels):
        return None
    if len(panels) > MAX_PANELS:
        footnote += f" Only the first {MAX_PANELS} of {len(panels)} panels are drawn."
        panels = panels[:MAX_PANELS]
    if any(np.nansum(series.error) > 0 for panel in panels for series in panel.series):
        footnote += f" Bands and bars: ±{marks.BAND} standard errors."
    if any(not np.isfinite(series.y).all() for panel in panels for series in panel.series):
        footnote += " Infinite and undefined values are not drawn."
    if any(
        series.x.dtype.kind == "f" and np.isinf(series.x).any()
        for panel in panels
        for series in panel.series
    ):
        footnote += " Infinite levels of the axis are in the table only."
    with _house_style():
        return _figure(spec, panels, statistics, footnote.strip())


def rendered(figure: Figure) -> dict[str, bytes]:
    """The figure's files by their suffix. Equal figures give equal bytes."""
    png, pdf = io.BytesIO(), io.BytesIO()
    with _house_style():
        canvas = FigureCanvasAgg(figure)
        _freeze_layout(figure)
        canvas.draw()  # type: ignore[no-untyped-call]
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")  # type: ignore[no-untyped-call]
        _with_palette(picture).save(png, "png", dpi=(_DPI, _DPI))
        figure.savefig(pdf, format="pdf", dpi=300, metadata={"CreationDate": None})
    return {".png": png.getvalue(), ".pdf": pdf.getvalue()}


def _freeze_layout(figure: Figure) -> None:
    """The layout solver's last digits vary from run to run, enough to move a line by a pixel."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)  # With "none", saving would first draw it once more.
    for axes in figure.axes:
        left, bottom, width, height = np.round(axes.get_position().bounds, 5)
        axes.set_position((left, bottom, width, height))


def _with_palette(picture: Image.Image) -> Image.Image:
    """A third of the size. Averaging would tint the paper, so its colour is set back to white."""
    reduced = picture.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    palette = np.reshape(reduced.getpalette() or [], (-1, 3))
    palette[np.asarray(reduced)[0, 0]] = 255
    reduced.putpalette(palette.ravel().tolist())
    return reduced


@contextmanager
def _house_style() -> Iterator[None]:
    # A missing glyph or a tight fit is no reason to alarm the user.
    with _LOCK, mpl.style.context(["default", style.RC]), collected():
        yield


def _panels(spec: FigureSpec, table: pd.DataFrame) -> Iterator[_Panel]:
    layers = spec.all_layers()
    shown = pd.concat([select(table, layer.where) for layer in layers])
    cells: list[tuple[int, int, tuple[str, ...], Filter]]
    if spec.panels:
        named = groups(shown, spec.panels).items()
        cells = [
            (*divmod(place, spec.wrap), (title,), wanted)
            for place, (title, wanted) in enumerate(named)
        ]
    else:
        cells = [
            (row, column, (row_title, column_title), in_row | in_column)
            for row, (row_title, in_row) in enumerate(groups(shown, spec.rows).items())
            for column, (column_title, in_column) in enumerate(groups(shown, spec.columns).items())
        ]
    for number, (row, column, titles, wanted) in enumerate(cells):
        own = spec
        for settings in (spec.axes[title] for title in titles if title in spec.axes):
            own = own.model_copy(update=settings.model_dump(exclude_unset=True))
        series = [
            found
            for layer in (layers if number < MAX_PANELS else [])
            for found in series_of(
                layer,
                table,
                {key: value for key, value in wanted.items() if key not in layer.across},
            )
        ]
        yield _Panel(row, column, "\n".join(filter(None, titles)), own, series)


def _figure(
    spec: FigureSpec, panels: Sequence[_Panel], statistics: Statistics, footnote: str
) -> Figure:
    rows, columns = (
        max(getattr(panel, side) for panel in panels) + 1 for side in ("row", "column")
    )
    width = 4.6 if columns == 1 else max(_PAGE_WIDTH, 1.6 * columns)
    labels = list(dict.fromkeys(series.label for panel in panels for series in panel.series))
    looks = style.looks(sorted(labels, key=lambda label: label == ""))
    title = textwrap.wrap(spec.title, int(width * 12.5))
    foot = textwrap.wrap(footnote, int(width * 19.5))
    entries = [label for label in labels if label] + [
        label
        for panel in panels
        for label in (*(panel.spec.horizontal or ()), *panel.spec.vertical)
        if label
    ]
    entries = list(dict.fromkeys(entries))
    legend_rows = _legend_rows(entries, width)
    top, under_legend = 0.17 * len(title) + 0.06, 0.115 * len(foot) + 0.06
    bottom = under_legend + 0.18 * legend_rows + 0.06 * bool(entries)
    height = top + bottom + rows * min(max(0.72 * width / columns, 1.75), 2.9)
    figure = Figure(figsize=(width, height), dpi=_DPI)
    figure.set_layout_engine(
        "constrained", rect=(0, bottom / height, 1, 1 - (top + bottom) / height)
    )
    grid = figure.add_gridspec(rows, columns)
    handles: dict[str, Any] = {}
    rules: dict[str, Any] = {}
    leaders: dict[int, Axes] = {}
    occupied = {(panel.row, panel.column) for panel in panels if panel.series}
    for panel in (panel for panel in panels if panel.series):
        sharing = {"all": 0, "row": panel.row, "none": len(figure.axes)}[spec.share_y]
        axes = figure.add_subplot(grid[panel.row, panel.column], sharey=leaders.get(sharing))
        leaders.setdefault(sharing, axes)
        handles |= marks.draw_all(axes, panel.series, looks, spec.bold, statistics)
        rules |= _rules(axes, panel.spec)
        axes.set_title(
            literal(
                "\n".join(
                    textwrap.fill(line, int(width / columns * 12))
                    for line in panel.title.splitlines()
                )
            )
        )
        if (panel.row + 1, panel.column) not in occupied or spec.axes:
            axes.set_xlabel(literal(_x_label(panel.spec, statistics)))
        if (panel.row, panel.column - 1) not in occupied or (spec.axes and spec.share_y == "none"):
            axes.set_ylabel(literal(_y_label(panel.spec, statistics)))
    for axes, panel in zip(figure.axes, (panel for panel in panels if panel.series), strict=True):
        _scale(axes, panel)
    figure.text(
        0.5, 1 - 0.05 / height, literal("\n".join(title)), ha="center", va="top", fontsize=9.5
    )
    figure.text(
        0.01, 0.04 / height, literal("\n".join(foot)), va="bottom", fontsize=6.3, color="0.3"
    )
    handles = {label: (handles | rules)[label] for label in entries if label in handles | rules}
    if handles:
        legend = figure.legend(
            handles.values(),
            ["-"] * len(handles),  # Set below, as a label that starts with _ would be dropped.
            loc="lower center",
            bbox_to_anchor=(0.5, under_legend / height),
            ncols=math.ceil(len(handles) / legend_rows),
            borderaxespad=0,
            columnspacing=1.2,
        )
        for text, label in zip(legend.get_texts(), handles, strict=True):
            text.set_text(literal(label))
    return figure


def _legend_rows(labels: Sequence[str], width: float) -> int:
    """The fewest in which the columns fit the figure's width."""
    for rows in range(1, len(labels)):
        columns = np.array_split([len(label) for label in labels], math.ceil(len(labels) / rows))
        if sum(0.62 + 0.062 * column.max() for column in columns) <= width:
            return rows
    return len(labels)


def _rules(axes: Axes, spec: FigureSpec) -> dict[str, Any]:
    thin: dict[str, Any] = {"color": "0.55", "linewidth": 0.5, "zorder": 1.5}
    lines = [(label, axes.axhline, at) for label, at in (spec.horizontal or {}).items()]
    lines += [(label, axes.axvline, at) for label, at in spec.vertical.items()]  # type: ignore[misc]
    if spec.diagonal:
        # Its two points count as data, so they lie close together among the others.
        first, second = np.quantile(axes.get_xlim(), [0.5, 0.51])
        axes.axline((first, first), (second, second), **thin)
    handles = {}
    for number, (label, rule, places) in enumerate(lines):
        for place in places if isinstance(places, list) else [places]:
            handles[label] = rule(place, dashes=_RULE_DASHES[number % len(_RULE_DASHES)], **thin)
    return handles


def _scale(axes: Axes, panel: _Panel) -> None:
    spec = panel.spec
    if spec.xscale != "linear":
        axes.set_xscale(spec.xscale)
    elif all(series.x.dtype.kind in "iuf" for series in panel.series):
        whole = all(series.x.dtype.kind in "iu" for series in panel.series)
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10], integer=whole))
    if spec.yscale != "linear":
        axes.set_yscale(spec.yscale)
    else:
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    if spec.xlim:
        axes.set_xlim(*spec.xlim)
    if spec.ylim:
        axes.set_ylim(*spec.ylim)
    for axis in (axes.xaxis, axes.yaxis):
        low, high = sorted(axis.get_view_interval())
        if axis.get_scale() == "log" and 3 * low < high < 300 * low and low > 1e-4 and high < 1e6:
            # Matplotlib's own labels of so short a range run into each other.
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 50 * low else (1, 3)))
            axis.set_major_formatter("{x:,g}")
            axis.set_minor_formatter(NullFormatter())
    if 1e-4 < np.abs(axes.get_ylim()).max() < 1e5:
        # No power of ten is in the title's way, and looking for one takes a tenth of the time.
        axes.set_title(axes.get_title(), y=1)


def _named(wanted: Filter, statistics: Statistics) -> str:
    name = wanted.get("statistic")
    return (statistics.get(name, Statistic()).label or name) if isinstance(name, str) else ""


def _x_label(spec: FigureSpec, statistics: Statistics) -> str:
    if spec.xlabel is not None:
        return spec.xlabel
    x = spec.all_layers()[0].x or ""
    return _named(x, statistics) if isinstance(x, dict) else _X_LABELS.get(x, x)


def _y_label(spec: FigureSpec, statistics: Statistics) -> str:
    named = _named(spec.all_layers()[0].where, statistics) or "Value"
    return named if spec.ylabel is None else spec.ylabel
