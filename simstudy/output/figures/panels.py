"""A figure's panels: what each shows, and its place in the grid."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simstudy.config.presentation import Facets, FigureSpec, Filter
from simstudy.experiment.rows import groups, select
from simstudy.experiment.statistic import Shown
from simstudy.output.figures.curves import Curve, curves_of, named
from simstudy.output.naming import Naming

MAX_PANELS = 36
_FLAT, _NEAR_THE_LEVEL = 0.01, 1e-3
_FLOORS = (1e-20, 1e-300)


@dataclass(frozen=True)
class Panel:
    row: int
    column: int
    title: str
    spec: FigureSpec
    series: list[Curve]
    scale: int = 0
    """Panels that have the same number share their axis of values."""
    floor: float = 0
    """Smaller p-values are drawn at this one."""

    @property
    def categories(self) -> list[str]:
        named = (series.x for series in self.series if series.x.dtype.kind not in "iuf")
        return list(dict.fromkeys(map(str, itertools.chain(*named))))


def panels_of(
    spec: FigureSpec, table: pd.DataFrame, naming: Naming, described: Shown
) -> tuple[list[Panel], int]:
    """Those that have something to show, and how many were asked for."""
    layers = spec.all_layers()
    shown = pd.concat([select(table, layer.where) for layer in layers])

    def facets(of: Facets | None) -> Iterator[tuple[int, tuple[str, str, Filter]]]:
        found = groups(shown, of).items()
        return enumerate((key, named(of, key, wanted, naming), wanted) for key, wanted in found)

    if spec.panels:
        cells = [(*divmod(place, spec.wrap), [own]) for place, own in facets(spec.panels)]
    else:
        both = itertools.product(facets(spec.rows), facets(spec.columns))
        cells = [(row, column, [first, second]) for (row, first), (column, second) in both]
    panels = []
    for number, (row, column, parts) in enumerate(cells[:MAX_PANELS]):
        own, wanted = spec, {key: value for part in parts for key, value in part[2].items()}
        for settings in (spec.axes[key] for key, _, _ in parts if key in spec.axes):
            own = own.model_copy(update=settings.model_dump(exclude_unset=True))
        filters = ({k: v for k, v in wanted.items() if k not in layer.across} for layer in layers)
        found = (curves_of(*pair, naming) for pair in zip(layers, itertools.repeat(table), filters))
        title = "\n".join(part[1] for part in parts if part[1])
        scale = {"all": 0, "row": row, "none": number}[spec.share_y]
        if series := list(itertools.chain(*found)):
            panels.append(Panel(row, column, title, own, series, scale))
    for number, panel in enumerate(panels):
        if all(described.statistic(curve.row["statistic"]).is_p_value for curve in panel.series):
            panels[number] = _with_log_p_values(panel, len(cells) + number)
    return panels, len(cells)


def _with_log_p_values(panel: Panel, own_scale: int) -> Panel:
    """P-values that would lie flat at 0 get a logarithmic axis of their own."""
    spec, values = panel.spec, np.concatenate([series.y for series in panel.series])
    is_flat = "yscale" not in spec.model_fields_set and (values < _FLAT).mean() > 0.5
    if not (is_flat or spec.yscale == "log"):
        return panel
    if is_flat:
        spec = spec.model_copy(update={"yscale": "log", "ylim": None})
        panel = replace(panel, spec=spec, scale=own_scale)
    floor = _FLOORS[0 if (values > _NEAR_THE_LEVEL).any() else 1]
    raised = [
        replace(own, y=np.maximum(own.y, floor), error=np.where(own.y < floor, 0, own.error))
        for own in panel.series
    ]
    return replace(panel, series=raised, floor=floor) if (values < floor).any() else panel


def grid_size(panels: Sequence[Panel]) -> tuple[int, int]:
    return max(own.row for own in panels) + 1, max(own.column for own in panels) + 1


def in_columns(panels: Sequence[Panel], most: int) -> list[Panel]:
    """With no more columns than fit: the grid is turned, or its rows are broken."""
    rows, columns = grid_size(panels)
    if columns <= most:
        return list(panels)
    if panels[0].spec.panels or (rows > most and columns % most):
        places = [divmod(number, most) for number in range(len(panels))]
    elif 1 < rows <= most:
        places = [(own.column, own.row) for own in panels]
    else:
        lines = -(-columns // most)
        places = [(own.row * lines + own.column // most, own.column % most) for own in panels]
    moved = (replace(own, row=r, column=c) for own, (r, c) in zip(panels, places, strict=True))
    return sorted(moved, key=lambda own: (own.row, own.column))
