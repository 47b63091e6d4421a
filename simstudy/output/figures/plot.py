"""The one general plot: a grid of panels, each with layers of series. Lengths are in inches."""

import string
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from simstudy.config.presentation import Filter
from simstudy.errors import InputError
from simstudy.experiment.statistic import Shown, Statistic
from simstudy.output.figures import bands, frame, lettering, marks, scales, style
from simstudy.output.figures.curves import Curve
from simstudy.output.figures.lettering import literal, wrapped
from simstudy.output.figures.panels import Panel, grid_size, in_columns
from simstudy.output.figures.pictures import DPI
from simstudy.output.figures.style import Printing
from simstudy.output.naming import Naming

# At 8 points.
_ONE_PANEL, _PAGE_WIDTH, _LEAST_PANEL, _TICKS_AND_LABEL = 4.6, 7.0, 1.3, 0.55
_MOST_NAMES = 60
_X_LABELS = {"r": "Threshold r", "n": "Sample size n", "forecaster": "", "score": "", "versus": ""}


@dataclass(frozen=True)
class Vocabulary:
    """What a figure needs to know of the experiment."""

    shown: Shown
    naming: Naming
    looks: Mapping[str, int]

    def of(self, series: Curve) -> Statistic:
        """With the bounds of its score, if it is a mean score."""
        name = series.row["statistic"]
        bounds = self.shown.bounds(name, series.row["score"])
        return replace(self.shown.statistic(name), bounds=bounds)


def draw(
    panels: Sequence[Panel], title: str, notes: Sequence[str], words: Vocabulary, printing: Printing
) -> Figure:
    """The figure's label is its caption."""
    with printing.applied():
        drawing = _Drawing(panels, words, printing)
        figure, handles = drawing.figure, drawing.draw_panels()
        footnote = " ".join(filter(None, (*notes, *_remarks(panels, words))))
        around = ("", "") if printing.is_bare else (title, footnote)
        frame.surround(figure, drawing.height, *around, handles)
    lettered = [f"{own}." for own in drawing.titles(", ") if drawing.is_lettered and own[4:]]
    figure.set_label(
        " ".join(filter(None, (title and f"{title.rstrip('.')}.", *lettered, footnote)))
    )
    return figure


def _remarks(panels: Sequence[Panel], words: Vocabulary) -> Iterator[str]:
    drawn = [series for panel in panels for series in panel.series]
    banded = [series for series in drawn if series.layer.mark in ("line", "point", "bar")]
    if any(bands.is_share(series, words.of(series)) for series in banded):
        yield f"Bands and bars: Wilson intervals of ±{bands.BAND} standard errors."
    elif any(np.nansum(series.error) > 0 for series in banded):
        yield f"Bands and bars: ±{bands.BAND} standard errors."
    if floors := sorted({panel.floor for panel in panels} - {0}, reverse=True):
        lowest = " or ".join(f"{floor:g}" for floor in floors)
        yield f"P-values below a panel's floor ({lowest}) are drawn on the floor."
    if any(not np.isfinite(series.y).all() for series in drawn):
        yield "Infinite and undefined values are not drawn."
    if any(series.x.dtype.kind == "f" and np.isinf(series.x).any() for series in drawn):
        yield "Infinite levels of the axis are in the table only."


class _Drawing:
    def __init__(self, panels: Sequence[Panel], words: Vocabulary, printing: Printing) -> None:
        self.words, zoom = words, lettering.points() / 8
        _, columns = grid_size(panels)
        natural = _ONE_PANEL if columns == 1 else max(_PAGE_WIDTH, 1.6 * columns)
        self.width = width = printing.width or natural * zoom
        if width < _LEAST_PANEL * zoom:
            raise InputError(
                f"A figure of {25.4 * width:.0f} mm has no room for text of {8 * zoom:g} points. "
                "Choose a larger width or a smaller font size."
            )
        self.is_lettered = printing.is_bare and len(panels) > 1
        self.is_turned, margin, count = self._fit_names(
            panels, min(columns, int(width / _LEAST_PANEL / zoom))
        )
        self.panels = in_columns(panels, max(int((width - margin) / (_LEAST_PANEL * zoom)), 1))
        self.rows, self.columns = grid_size(self.panels)
        across = (width - margin) / self.columns
        self.room = across - (0.25 if self.is_turned else _TICKS_AND_LABEL) * zoom
        self.tall = float(np.clip(0.62 * across, 1.05 * zoom, 2.3 * zoom))
        if self.is_turned:
            self.tall = max(
                lettering.height(1.25 * count, lettering.points("ytick.labelsize")), 0.6 * zoom
            )
        size = lettering.points("axes.titlesize")
        lines = max(len(wrapped(own, self.room, size).splitlines()) for own in self.titles("\n"))
        self.height = (
            self.rows * (self.tall + lettering.height(lines, size) + 0.44 * zoom) + 0.1 * zoom
        )
        self.figure = Figure(figsize=(width, self.height), dpi=DPI)
        FigureCanvasAgg(self.figure)

    def _fit_names(self, panels: Sequence[Panel], columns: int) -> tuple[bool, float, float]:
        """Names that do not fit side by side run down the left: their width and their lines."""
        size, lists = lettering.points("ytick.labelsize"), [self._names(own) for own in panels]
        widest = max((lettering.width(name, size) for own in lists for name in own), default=0)
        drawn = [series for panel in panels for series in panel.series]
        can_turn = all(
            own.layer.mark in ("line", "point") and own.x.dtype.kind not in "iuf" for own in drawn
        )
        count = max(map(len, lists))
        fit = count * (widest + 0.1) <= self.width / columns - 0.6 * size / 8
        if not can_turn or (fit and not panels[0].spec.sideways):
            return False, 0, 0
        widest = min(widest, 0.42 * self.width)
        lines = max(len(wrapped(name, widest, size).splitlines()) for own in lists for name in own)
        lines = max(lines, max(len(panel.series) for panel in panels) // 2)
        repeats = 1 if all(own == lists[0] for own in lists) else columns
        return True, widest * repeats, min(count, _MOST_NAMES) * lines

    def _names(self, panel: Panel) -> list[str]:
        axis = str(panel.series[0].layer.x)
        return [self.words.naming.level(axis, name) for name in panel.categories]

    def titles(self, joint: str) -> Iterator[str]:
        for number, panel in enumerate(self.panels):
            letter = string.ascii_lowercase[number % 26] * (number // 26 + 1)
            title = f"({letter}) {panel.title}" if self.is_lettered else panel.title
            yield title.strip().replace("\n", joint)

    def draw_panels(self) -> dict[str, Any]:
        """Returns the legend's handles by label."""
        drawn = [series for panel in self.panels for series in panel.series]
        labels = sorted((series.label for series in drawn), key=lambda label: label == "")
        looks = style.looks(labels, self.words.looks)
        specs = [panel.spec for panel in self.panels]
        ruled = list(
            dict.fromkeys(k for own in specs for k in (*(own.horizontal or ()), *own.vertical))
        )
        grid = self.figure.add_gridspec(self.rows, self.columns)
        handles: dict[str, Any] = {}
        rules: dict[str, Any] = {}
        leaders: dict[int, Axes] = {}
        for panel, title in zip(self.panels, self.titles("\n"), strict=True):
            shared: dict[str, Any] = {
                "sharex" if self.is_turned else "sharey": leaders.get(panel.scale)
            }
            axes = self.figure.add_subplot(grid[panel.row, panel.column], **shared)
            leaders.setdefault(panel.scale, axes)
            handles |= self._draw_series(axes, panel, looks)
            rules |= scales.draw_rules(axes, panel, ruled, is_turned=self.is_turned)
            axes.set_title(literal(wrapped(title, self.room, lettering.points("axes.titlesize"))))
            self._label(axes, panel)
        for axes, panel in zip(self.figure.axes, self.panels, strict=True):
            scales.set_scales(axes, panel, (self.room, self.tall), is_turned=self.is_turned)
        return {label: handle for label, handle in (handles | rules).items() if label}

    def _draw_series(
        self, axes: Axes, panel: Panel, looks: Mapping[str, style.Look]
    ) -> dict[str, Any]:
        named = [series for series in panel.series if series.x.dtype.kind not in "iuf"]
        places, handles = {name: k for k, name in enumerate(panel.categories)}, {}
        for series in panel.series:
            x, statistic = series.x, self.words.of(series)
            for number in (k for k, other in enumerate(named) if other is series):
                dodge = 0.6 * (number - (len(named) - 1) / 2) / len(named)
                x = np.array([places[str(name)] for name in series.x]) + dodge
            handles[series.shown] = marks.draw(
                axes,
                series,
                x,
                bands.band(series, statistic, is_log=panel.spec.yscale == "log"),
                looks[series.label],
                is_bold=series.label in panel.spec.bold,
                is_turned=self.is_turned,
                edges=statistic.edges,
            )
        return handles

    def _label(self, axes: Axes, panel: Panel) -> None:
        """A label is left out where the panel below, or to the left, has the same."""
        at = {(own.row, own.column): own for own in self.panels}
        below, left = at.get((panel.row + 1, panel.column)), at.get((panel.row, panel.column - 1))
        level, upright = (
            (self._y_label, self._x_label) if self.is_turned else (self._x_label, self._y_label)
        )
        size = lettering.points("axes.labelsize")
        if not below or level(below) != level(panel):
            axes.set_xlabel(literal(wrapped(level(panel), self.room, size)))
        if not left or upright(left) != upright(panel):
            axes.set_ylabel(literal(wrapped(upright(panel), self.tall, size)))
        if names := self._names(panel):
            room = 0.42 * self.width if self.is_turned else self.room / min(len(names), 8)
            lines = [wrapped(name, room, lettering.points("ytick.labelsize")) for name in names]
            axis, most = (
                (axes.yaxis, _MOST_NAMES)
                if self.is_turned
                else (axes.xaxis, 8 if room < 0.3 else len(names))
            )
            scales.set_categories(axis, lines, most, is_turned=self.is_turned)
            if self.is_turned and left and self._names(left) == names:
                axes.tick_params(labelleft=False)

    def _of_values(self, wanted: Filter) -> str:
        if not isinstance(name := wanted.get("statistic"), str):
            return ""
        own = self.words.shown.statistic(name).label
        return self.words.naming.names.get(name) or own or name

    def _x_label(self, panel: Panel) -> str:
        if panel.spec.xlabel is not None:
            return panel.spec.xlabel
        if isinstance(x := panel.series[0].layer.x or "", dict):
            return self._of_values(x)
        return self.words.naming.names.get(x) or _X_LABELS.get(x, x)

    def _y_label(self, panel: Panel) -> str:
        if panel.spec.ylabel is not None:
            return panel.spec.ylabel
        is_one = len({series.row["statistic"] for series in panel.series}) == 1
        wanted = panel.series[0].layer.where | (dict(panel.series[0].row) if is_one else {})
        return self._of_values(wanted) or "Value"
