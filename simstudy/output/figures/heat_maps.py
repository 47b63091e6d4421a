"""Draws heat maps: their tiles, their contours and their colour scales."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colors, patheffects
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.lines import Line2D

from simstudy.experiment.statistic import Statistic
from simstudy.numerics.arrays import Array
from simstudy.output.figures import lettering
from simstudy.output.figures.curves import Curve
from simstudy.output.figures.panels import Panel

_CONTOUR_DASHES = ("solid", "dashed", "dotted", "dashdot")
_RANGE_FOR_LOG = 50


class _Side(NamedTuple):
    """The levels along one side of a heat map."""

    places: Array
    edges: np.ndarray
    of_tile: np.ndarray
    """The number of each tile's level."""
    is_numeric: bool


def _side(values: np.ndarray, order: Sequence[Any], scale: str) -> _Side:
    """Names lie 1 apart, in their `order`. A tile reaches halfway to its neighbours."""
    if len(order):
        numbers = {name: number for number, name in enumerate(order)}
        places = np.arange(len(order), dtype=float)
        edges = np.arange(len(order) + 1) - 0.5
        return _Side(places, edges, np.array([numbers[value] for value in values]), False)
    places, of_tile = np.unique(values.astype(float), return_inverse=True)
    is_log = scale == "log" and places[0] > 0
    x = np.log(places) if is_log else places
    margin = np.diff(x).min() / 2 if len(x) > 1 else 0.5
    edges = np.concatenate([x[:1] - margin, (x[1:] + x[:-1]) / 2, x[-1:] + margin])
    return _Side(places, np.exp(edges) if is_log else edges, of_tile, True)


def names_up_the_side(series: Curve) -> list[Any]:
    """The levels of y in order, if they have no places on an axis."""
    levels = series.levels
    if levels.dtype.kind not in "iuf":
        return list(pd.unique(levels))
    return [] if np.isfinite(levels).all() else np.unique(levels).tolist()


def colour_scale(drawn: Sequence[Curve], statistic: Statistic) -> ScalarMappable:
    """One for heat maps that are to be compared. Values of both signs get white at 0."""
    values = np.concatenate([series.y for series in drawn])
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if values.size else (0.0, 1.0)
    if statistic.is_share or statistic.is_p_value:
        return ScalarMappable(colors.Normalize(0, high if 0 < high < 0.5 else 1), "viridis")
    if low < 0 < high and statistic.of_scores != "mean":
        return ScalarMappable(colors.CenteredNorm(0, max(high, -low)), "RdBu_r")
    is_wide = 0 < _RANGE_FOR_LOG * low < high
    return ScalarMappable((colors.LogNorm if is_wide else colors.Normalize)(low, high), "viridis")


def draw(
    axes: Axes, panel: Panel, scale: ScalarMappable, name_of: Callable[[float], str]
) -> dict[str, Any]:
    """Draw the panel's heat map, and return its contours' handles by the labels of `name_of`."""
    [series] = panel.tiles
    x = _side(series.x, panel.categories, panel.spec.xscale)
    y = _side(series.levels, names_up_the_side(series), panel.spec.yscale)
    grid = np.full((len(y.places), len(x.places)), np.nan)
    grid[y.of_tile, x.of_tile] = series.y
    values = np.ma.masked_invalid(grid)
    tiles = axes.pcolormesh(x.edges, y.edges, values, cmap=scale.cmap, rasterized=True)
    tiles.set_norm(scale.norm)
    axes.grid(False)
    handles = {}
    for number, level in enumerate(series.layer.contours or ()):
        dashes: Any = _CONTOUR_DASHES[number % len(_CONTOUR_DASHES)]
        handles[name_of(level)] = Line2D([], [], color="black", linewidth=1, linestyle=dashes)
        if values.count() and values.min() < level <= values.max():
            _contour(axes, x, y, values, level, dashes)
    return handles


def _contour(axes: Axes, x: _Side, y: _Side, values: Any, level: float, dashes: Any) -> None:
    """Between numbers it is interpolated. Along names it is level across each tile."""
    places = []
    for axis, side in ((1, x), (0, y)):
        if side.is_numeric and len(side.places) > 1:
            places.append(side.places)
        else:
            inset = 1e-3 * np.diff(side.edges)
            places.append(np.ravel([side.edges[:-1] + inset, side.edges[1:] - inset], order="F"))
            values = values.repeat(2, axis)
    lines = axes.contour(*places, values, [level], colors="black", linewidths=1, linestyles=dashes)
    lines.set_path_effects([patheffects.withStroke(linewidth=2.2, foreground="white")])


def add_colour_bar(axes: Sequence[Axes], scale: ScalarMappable, label: str, room: float) -> None:
    """Beside the panels that have the scale. `room` is about their height, in inches."""
    figure = axes[0].figure
    bar = figure.colorbar(scale, ax=list(axes), fraction=0.06, pad=0.02, aspect=14 * room)
    size = lettering.points("axes.labelsize")
    bar.set_label(lettering.literal(lettering.wrapped(label, room, size)))
    bar.outline.set_visible(False)
