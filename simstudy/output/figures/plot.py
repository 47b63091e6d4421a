"""The one general plot: a grid of panels, each with layers of series. Lengths are in inches."""

import string
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from simstudy.config.presentation import Filter
from simstudy.errors import InputError
from simstudy.experiment.rows import TEST
from simstudy.experiment.statistic import power_text
from simstudy.output.figures import (
    bands,
    frame,
    heat_maps,
    lettering,
    marks,
    remarks,
    scales,
    style,
)
from simstudy.output.figures.lettering import balanced, literal, wrapped
from simstudy.output.figures.panels import Panel, grid_size, in_columns, margins_of
from simstudy.output.figures.pictures import DPI
from simstudy.output.figures.style import Printing
from simstudy.output.figures.vocabulary import Vocabulary

# These widths are for text of 8 points, and grow with the text.
_ONE_PANEL = 4.6
_PAGE_WIDTH = 7.0
_LEAST_PANEL = 1.3
_LEAST_CROWDED_PANEL = 2.0
_LEAST_SHARING_PANEL = 0.9
_TALLEST_STACK = 4.2
_TICKS_AND_LABEL = 0.55
_COLOUR_BAR = 0.6
_ROOM_FOR_FULL_LINES = 2.6
_THINNEST_LINES = 0.62

_MOST_NAMES = 60
_MOST_NAMES_BESIDE_TILES = 12
_COLUMN_LABELS = {
    "r": "Threshold r",
    "n": "Sample size n",
    **dict.fromkeys(("forecaster", "score", "versus", TEST), ""),
}


def draw(
    panels: Sequence[Panel], title: str, notes: Sequence[str], words: Vocabulary, printing: Printing
) -> Figure:
    """Draw the panels as one figure, whose label is its caption."""
    with printing.applied():
        drawing = _Drawing(panels, words, printing)
        figure = drawing.figure
        with printing.thinned(drawing.weight_of_lines):
            handles = drawing.draw_panels()
            found = remarks.of(drawing.views, words)
            footnote = " ".join(filter(None, (*notes, *found)))
            if printing.is_bare:
                frame.surround(figure, drawing.height, "", "", handles)
            else:
                frame.surround(figure, drawing.height, title, footnote, handles)
    caption = []
    if title:
        caption.append(f"{title.rstrip('.')}.")
    if drawing.is_lettered:
        # A panel that has only its letter adds nothing to the caption.
        caption += [f"{text}." for text in drawing.titles(", ") if len(text) > len("(a) ")]
    if footnote:
        caption.append(footnote)
    figure.set_label(" ".join(caption))
    return figure


def _columns_that_fit(panels: Sequence[Panel], width: float) -> int:
    rows, columns = grid_size(panels)
    has_many_curves = any(sum(map(marks.is_line, each.series)) >= 5 for each in panels)
    is_crowded = has_many_curves and len(panels) <= 3
    most = max(int(width / (_LEAST_CROWDED_PANEL if is_crowded else _LEAST_PANEL)), 1)
    if most >= columns:
        return columns
    # A grid keeps its meaning if it is not broken, and panels of one scale share their ticks.
    is_shared = len({(each.row, each.scale) for each in panels}) == rows
    fits_shared = _TICKS_AND_LABEL + columns * _LEAST_SHARING_PANEL <= width
    if rows > most and is_shared and fits_shared and not panels[0].spec.panels:
        return columns
    return 1 if len(panels) == 3 else most  # Two and one would leave a corner empty.


class _Drawing:
    """A figure with its measurements.

    `room` and `tall` are about the width and the height of one panel's axes. In a figure that
    `is_turned`, the categories run down the left and the values run across.
    """

    def __init__(self, panels: Sequence[Panel], words: Vocabulary, printing: Printing) -> None:
        self.words = words
        zoom = lettering.points() / 8
        _, columns = grid_size(panels)
        natural_width = _ONE_PANEL if columns == 1 else max(_PAGE_WIDTH, 1.6 * columns)
        self.width = width = printing.width or natural_width * zoom
        if width < _LEAST_PANEL * zoom:
            raise InputError(
                f"A figure of {25.4 * width:.0f} mm has no room for text of {8 * zoom:g} points. "
                "Choose a larger width or a smaller font size."
            )
        self.is_lettered = printing.is_bare and len(panels) > 1
        columns_that_fit = _columns_that_fit(panels, width / zoom)
        self.is_turned, margin, name_lines = self._fit_names(panels, columns_that_fit)
        self.panels = in_columns(panels, _columns_that_fit(panels, (width - margin) / zoom))
        self.rows, self.columns = grid_size(self.panels)
        column_width = (width - margin) / self.columns
        has_tiles = any(panel.tiles for panel in panels)
        if has_tiles:
            column_width -= _COLOUR_BAR * zoom / self.columns
        self.room = column_width - (0.25 if self.is_turned else _TICKS_AND_LABEL) * zoom
        if column_width < _LEAST_PANEL * zoom and not (self.is_turned or has_tiles):
            self.room = (width - _TICKS_AND_LABEL * zoom) / self.columns  # They share their ticks.
        share_of_usual = min(max(self.room, 0) / _ROOM_FOR_FULL_LINES, width / _ONE_PANEL) / zoom
        self.weight_of_lines = zoom * float(np.clip(np.sqrt(share_of_usual), _THINNEST_LINES, 1))
        self.views: list[remarks.View] = []
        self.tall = float(
            np.clip((0.7 if has_tiles else 0.62) * column_width, 1.05 * zoom, 2.3 * zoom)
        )
        if self.columns == 1 < columns:
            self.tall = max(min(self.tall, _TALLEST_STACK * zoom / self.rows), 1.05 * zoom)
        if self.is_turned:
            self.tall = max(
                lettering.height(1.25 * name_lines, lettering.points("ytick.labelsize")), 0.6 * zoom
            )
        size = lettering.points("axes.titlesize")
        # Where the titles of a grid would break, its rows and columns are each named once.
        is_tight = any(lettering.width(title, size) > self.room for title in self.titles("\n"))
        self.margins = margins_of(self.panels) if is_tight and not has_tiles else None
        lines = [len(wrapped(title, self.room, size).splitlines()) for title in self._headings()]
        title_lines = max(lines) + (self.rows - 1) * (1 if self.margins else max(lines))
        self.height = (
            self.rows * (self.tall + 0.44 * zoom) + lettering.height(title_lines, size) + 0.1 * zoom
        )
        self.figure = Figure(figsize=(width, self.height), dpi=DPI)
        FigureCanvasAgg(self.figure)

    def _fit_names(self, panels: Sequence[Panel], columns: int) -> tuple[bool, float, float]:
        """Decide whether the names of the categories run down the left, for lack of room.

        Return that decision, the width that the names then take, and their number of lines.
        """
        size = lettering.points("ytick.labelsize")
        names_by_panel = [self._names(panel) for panel in panels]
        all_names = [name for names in names_by_panel for name in names]
        widest = max((lettering.width(name, size) for name in all_names), default=0)
        drawn = [series for panel in panels for series in panel.series]
        can_turn = all(
            series.layer.mark in ("line", "point", "bar") and series.x.dtype.kind not in "iuf"
            for series in drawn
        )
        count = max(map(len, names_by_panel))
        fit_side_by_side = count * (widest + 0.1) <= self.width / columns - 0.6 * size / 8
        if not can_turn or (fit_side_by_side and not panels[0].spec.sideways):
            return False, 0, 0
        widest = min(widest, 0.42 * self.width)
        longest_name = max(len(wrapped(name, widest, size).splitlines()) for name in all_names)
        most_series = max(len(panel.series) for panel in panels)
        lines_per_name = max(longest_name, most_series // 2)
        # Names that are the same in all panels are written only beside the first column.
        are_shared = all(names == names_by_panel[0] for names in names_by_panel)
        margin = widest if are_shared else widest * columns
        return True, margin, min(count, _MOST_NAMES) * lines_per_name

    def _names(self, panel: Panel) -> list[str]:
        axis = str(panel.series[0].layer.x)
        return [self.words.naming.level(axis, name) for name in panel.categories]

    def titles(self, joint: str) -> Iterator[str]:
        """Yield each panel's title, with its lines joined by `joint`."""
        for number, panel in enumerate(self.panels):
            yield self._lettered(number, panel.title).replace("\n", joint)

    def _headings(self) -> Iterator[str]:
        """Yield what stands above each panel."""
        if not self.margins:
            yield from self.titles("\n")
            return
        _, of_columns = self.margins
        for number, panel in enumerate(self.panels):
            yield self._lettered(number, "" if panel.row else of_columns[panel.column])

    def _lettered(self, number: int, title: str) -> str:
        letter = string.ascii_lowercase[number % 26] * (number // 26 + 1)
        return (f"({letter}) {title}" if self.is_lettered else title).strip()

    def _name_row(self, axes: Axes, panel: Panel) -> None:
        if self.margins and panel.column == self.columns - 1:
            of_rows, _ = self.margins
            size = lettering.points("axes.titlesize")
            name = literal(balanced(of_rows[panel.row], 1.2 * self.tall, size))
            beside: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
            turned: dict[str, Any] = {"rotation": -90, "va": "center", "multialignment": "center"}
            axes.annotate(name, (1, 0.5), (4, 0), size=size, **beside, **turned)

    def draw_panels(self) -> dict[str, Any]:
        """Draw all the panels, and return the legend's handles by label."""
        drawn = [series for panel in self.panels for series in panel.series]
        labels = sorted((series.label for series in drawn), key=lambda label: label == "")
        looks = style.looks(labels, self.words.looks)
        rule_labels: list[str] = []
        for panel in self.panels:
            rule_labels += [*(panel.spec.horizontal or ()), *panel.spec.vertical]
        rule_labels = list(dict.fromkeys(rule_labels))
        grid = self.figure.add_gridspec(self.rows, self.columns)
        handles: dict[str, Any] = {}
        rules: dict[str, Any] = {}
        first_on_scale: dict[int, Axes] = {}
        all_axes = []
        for panel, title in zip(self.panels, self._headings(), strict=True):
            shared: dict[str, Any] = {
                "sharex" if self.is_turned else "sharey": first_on_scale.get(panel.scale)
            }
            axes = self.figure.add_subplot(grid[panel.row, panel.column], **shared)
            first_on_scale.setdefault(panel.scale, axes)
            all_axes.append(axes)
            handles |= self._draw_series(axes, panel, looks)
            rules |= scales.draw_rules(axes, panel, rule_labels, is_turned=self.is_turned)
            axes.set_title(literal(balanced(title, self.room, lettering.points("axes.titlesize"))))
            self._label(axes, panel)
            self._name_row(axes, panel)
        rules |= self._draw_heat_maps(all_axes)
        for axes, panel in zip(all_axes, self.panels, strict=True):
            scales.set_scales(axes, panel, (self.room, self.tall), is_turned=self.is_turned)
            if panel.tiles and (levels := heat_maps.names_up_the_side(panel.tiles[0])):
                names = [self.words.naming.level(str(panel.tiles[0].layer.y), x) for x in levels]
                scales.set_categories(axes.yaxis, names, _MOST_NAMES_BESIDE_TILES, is_turned=True)
        for axes, panel in zip(all_axes, self.panels, strict=True):
            labels_of_axes = self._x_label(panel), self._y_label(panel)
            self.views.append(remarks.View(panel, axes, *labels_of_axes, self.is_turned))
        return {label: handle for label, handle in (handles | rules).items() if label}

    def _draw_heat_maps(self, all_axes: Sequence[Axes]) -> dict[str, Any]:
        """Panels that would share their axis of values share a colour scale."""
        alike: dict[tuple[int, str], list[tuple[Axes, Panel]]] = {}
        for axes, panel in zip(all_axes, self.panels, strict=True):
            for series in panel.tiles:
                alike.setdefault((panel.scale, series.row["statistic"]), []).append((axes, panel))
        handles: dict[str, Any] = {}
        for (_, name), members in alike.items():
            drawn = [panel.tiles[0] for _, panel in members]
            scale = heat_maps.colour_scale(drawn, self.words.of(drawn[0]))
            label = self._statistic_label({"statistic": name})
            for axes, panel in members:
                handles |= heat_maps.draw(axes, panel, scale, partial(self._contour_label, name))
            height = self.tall * len({panel.row for _, panel in members})
            heat_maps.add_colour_bar([axes for axes, _ in members], scale, label, height)
        return handles

    def _contour_label(self, statistic: str, level: float) -> str:
        if self.words.shown.is_target(statistic, level):
            return power_text(level)
        return f"{self._statistic_label({'statistic': statistic})} {level:g}"

    def _draw_series(
        self, axes: Axes, panel: Panel, looks: Mapping[str, style.Look]
    ) -> dict[str, Any]:
        """Draw one panel's series, and return their handles by label."""
        places = {name: place for place, name in enumerate(panel.categories)}
        # Series over categories are shifted sideways, so that they do not hide each other.
        drawn = [series for series in panel.series if series.layer.mark != "tile"]
        count = sum(series.x.dtype.kind not in "iuf" for series in drawn)
        spread = 0.8 if all(series.layer.mark == "bar" for series in drawn) else 0.6
        shifts = (spread * (number - (count - 1) / 2) / count for number in range(count))
        handles = {}
        for series in drawn:
            statistic = self.words.of(series)
            x = series.x
            if x.dtype.kind not in "iuf":
                x = np.array([places[str(name)] for name in x]) + next(shifts)
            handles[series.shown] = marks.draw(
                axes,
                series,
                x,
                bands.band(series, statistic, is_log=panel.spec.yscale == "log"),
                looks[series.label],
                is_bold=series.label in panel.spec.bold,
                is_turned=self.is_turned,
                edges=statistic.edges,
                width=spread / max(count, 1),
            )
        return handles

    def _label(self, axes: Axes, panel: Panel) -> None:
        """Label a panel's axes, except where the panel below or to the left has the same label."""
        panel_at = {(other.row, other.column): other for other in self.panels}
        below = panel_at.get((panel.row + 1, panel.column))
        left = panel_at.get((panel.row, panel.column - 1))
        if self.is_turned:
            bottom_label, left_label = self._y_label, self._x_label
        else:
            bottom_label, left_label = self._x_label, self._y_label
        size = lettering.points("axes.labelsize")
        if not below or bottom_label(below) != bottom_label(panel):
            axes.set_xlabel(literal(balanced(bottom_label(panel), self.room, size)))
        if not left or left_label(left) != left_label(panel):
            axes.set_ylabel(literal(balanced(left_label(panel), self.tall, size)))
        elif left.scale == panel.scale and not (self.is_turned or panel.tiles):
            axes.tick_params(which="both", labelleft=False)
        names = self._names(panel)
        if not names:
            return
        axis: Axis
        if self.is_turned:
            axis = axes.yaxis
            room = 0.42 * self.width
            most_ticks = _MOST_NAMES
        else:
            axis = axes.xaxis
            room = self.room / min(len(names), 8)
            most_ticks = 8 if room < 0.3 else len(names)
        tick_labels = [wrapped(name, room, lettering.points("ytick.labelsize")) for name in names]
        scales.set_categories(axis, tick_labels, most_ticks, is_turned=self.is_turned)
        if self.is_turned and left and self._names(left) == names:
            axes.tick_params(labelleft=False)

    def _statistic_label(self, wanted: Filter) -> str:
        """Return the label of the statistic that a filter picks, if it picks just one."""
        if not isinstance(name := wanted.get("statistic"), str):
            return ""
        usual_label = self.words.shown.statistic(name).label
        return self.words.naming.names.get(name) or usual_label or name

    def _x_label(self, panel: Panel) -> str:
        if panel.spec.xlabel is not None:
            return panel.spec.xlabel
        if isinstance(x := panel.series[0].layer.x or "", dict):
            return self._statistic_label(x)
        return self._column_label(x)

    def _column_label(self, column: str) -> str:
        return self.words.naming.names.get(column) or _COLUMN_LABELS.get(column, column)

    def _y_label(self, panel: Panel) -> str:
        if panel.spec.ylabel is not None:
            return panel.spec.ylabel
        if panel.tiles:
            return self._column_label(str(panel.tiles[0].layer.y))
        first = panel.series[0]
        has_one_statistic = len({series.row["statistic"] for series in panel.series}) == 1
        wanted = dict(first.row) if has_one_statistic else first.layer.where
        return self._statistic_label(wanted) or "Value"
