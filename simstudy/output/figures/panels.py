"""A figure's panels: what each shows, and its place in the grid."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from simstudy.config.presentation import Facets, FigureSpec, Filter
from simstudy.experiment.rows import groups, select
from simstudy.experiment.statistic import Shown
from simstudy.output.figures.curves import Curve, curves_of, named
from simstudy.output.naming import Naming

MAX_PANELS = 36
_FLAT = 0.01
"""On a linear axis, p-values below this cannot be told from 0."""
_NEAR_THE_LEVEL = 1e-3
USUAL_FLOOR = 1e-20
"""The end of a logarithmic axis on which p-values near a test's level must stay readable."""
_LOWEST_FLOOR = 1e-300


class _Facet(NamedTuple):
    """One row or column of a grid, or one of the panels that wrap."""

    key: str
    title: str
    where: Filter


@dataclass(frozen=True)
class Panel:
    row: int
    column: int
    headings: tuple[str, ...]
    """The lines of its title, such as those of its row and of its column."""
    spec: FigureSpec
    series: list[Curve]
    scale: int = 0
    """Panels that have the same number share their axis of values."""
    floor: float = 0
    """Smaller p-values are drawn at this one."""

    @property
    def title(self) -> str:
        return "\n".join(self.headings)

    @property
    def tiles(self) -> list[Curve]:
        return [series for series in self.series if series.layer.mark == "tile"]

    @property
    def categories(self) -> list[str]:
        """The names along x, in order of appearance. A numeric axis has none."""
        names = (series.x for series in self.series if series.x.dtype.kind not in "iuf")
        return list(dict.fromkeys(map(str, itertools.chain(*names))))


def panels_of(
    spec: FigureSpec, table: pd.DataFrame, naming: Naming, described: Shown
) -> tuple[list[Panel], int]:
    """Return the panels that have something to show, and how many were asked for."""
    layers = spec.all_layers()
    shown = pd.concat([select(table, layer.where) for layer in layers])

    def facets_of(declared: Facets | None) -> list[_Facet]:
        return [
            _Facet(key, named(declared, key, wanted, naming), wanted)
            for key, wanted in groups(shown, declared).items()
        ]

    cells = []
    if spec.panels:
        for place, facet in enumerate(facets_of(spec.panels)):
            row, column = divmod(place, spec.wrap)
            cells.append((row, column, [facet]))
    else:
        row_facets = facets_of(spec.rows)
        column_facets = facets_of(spec.columns)
        for row, row_facet in enumerate(row_facets):
            for column, column_facet in enumerate(column_facets):
                cells.append((row, column, [row_facet, column_facet]))
    panels = []
    for number, (row, column, facets) in enumerate(cells[:MAX_PANELS]):
        panel_spec = spec
        wanted: Filter = {}
        for facet in facets:
            wanted |= facet.where
            if facet.key in spec.axes:
                changes = spec.axes[facet.key].model_dump(exclude_unset=True)
                panel_spec = panel_spec.model_copy(update=changes)
        series: list[Curve] = []
        for layer in layers:
            of_layer = {key: value for key, value in wanted.items() if key not in layer.across}
            series += curves_of(layer, table, of_layer, naming)
        if series:
            headings = tuple(facet.title for facet in facets if facet.title)
            scale = {"all": 0, "row": row, "none": number}[spec.share_y]
            panels.append(Panel(row, column, headings, panel_spec, series, scale))
    if any(len(panel.tiles) > 1 for panel in panels):
        return _one_heat_map_each(panels, spec)
    for number, panel in enumerate(panels):
        if not panel.tiles and all(
            described.statistic(curve.row["statistic"]).is_p_value for curve in panel.series
        ):
            panels[number] = _with_log_p_values(panel, unshared_scale=len(cells) + number)
    return panels, len(cells)


def _one_heat_map_each(panels: Sequence[Panel], spec: FigureSpec) -> tuple[list[Panel], int]:
    """Heat maps would hide each other, so each gets a panel. They keep their rows if they can."""
    parts = [(panel, tiles) for panel in panels for tiles in panel.tiles]
    counts = Counter(panel.row for panel, _ in parts)
    keeps_rows = len(counts) > 1 and len(set(counts.values())) == 1 and not spec.panels
    wrap = counts[panels[0].row] if keeps_rows else 2 if len(parts) == 4 else spec.wrap
    found = []
    for number, (panel, tiles) in enumerate(parts[:MAX_PANELS]):
        others = [series for series in panel.series if series.layer.mark != "tile"]
        headings = tuple(filter(None, (*panel.headings, tiles.shown)))
        scale = number if spec.share_y == "none" else panel.scale
        found.append(Panel(*divmod(number, wrap), headings, panel.spec, [tiles, *others], scale))
    return found, len(parts)


def _with_log_p_values(panel: Panel, unshared_scale: int) -> Panel:
    """P-values that would lie flat at 0 get a logarithmic axis of their own."""
    spec = panel.spec
    values = np.concatenate([series.y for series in panel.series])
    is_flat = "yscale" not in spec.model_fields_set and (values < _FLAT).mean() > 0.5
    if not (is_flat or spec.yscale == "log"):
        return panel
    if is_flat:
        spec = spec.model_copy(update={"yscale": "log", "ylim": None})
        panel = replace(panel, spec=spec, scale=unshared_scale)
    floor = USUAL_FLOOR if (values > _NEAR_THE_LEVEL).any() else _LOWEST_FLOOR
    if not (values < floor).any():
        return panel
    raised = []
    for series in panel.series:
        error = np.where(series.y < floor, 0, series.error)
        raised.append(replace(series, y=np.maximum(series.y, floor), error=error))
    return replace(panel, series=raised, floor=floor)


def grid_size(panels: Sequence[Panel]) -> tuple[int, int]:
    """Return the numbers of rows and of columns."""
    return max(panel.row for panel in panels) + 1, max(panel.column for panel in panels) + 1


def margins_of(panels: Sequence[Panel]) -> tuple[dict[int, str], dict[int, str]] | None:
    """The heading of each row and of each column, if the panels are a whole grid of those."""
    rows, columns = grid_size(panels)
    if len(panels) != rows * columns or any(len(panel.headings) != 2 for panel in panels):
        return None
    for of_row, of_column in ((0, 1), (1, 0)):  # The grid may have been transposed.
        by_row = {(panel.row, panel.headings[of_row]) for panel in panels}
        by_column = {(panel.column, panel.headings[of_column]) for panel in panels}
        if (len(by_row), len(by_column)) == (rows, columns):
            return dict(by_row), dict(by_column)
    return None


def in_columns(panels: Sequence[Panel], most: int) -> list[Panel]:
    """Rearrange the panels in at most `most` columns: transpose the grid, or break its rows."""
    rows, columns = grid_size(panels)
    if columns <= most:
        return list(panels)
    if panels[0].spec.panels or (rows > most and columns % most):
        places = [divmod(number, most) for number in range(len(panels))]
    elif 1 < rows <= most:
        places = [(panel.column, panel.row) for panel in panels]
    else:
        lines_per_row = math.ceil(columns / most)
        places = [
            (panel.row * lines_per_row + panel.column // most, panel.column % most)
            for panel in panels
        ]
    moved = (
        replace(panel, row=row, column=column)
        for panel, (row, column) in zip(panels, places, strict=True)
    )
    return sorted(moved, key=lambda panel: (panel.row, panel.column))
