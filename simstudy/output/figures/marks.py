"""Draws one series on a panel."""

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from simstudy.numerics.arrays import Array
from simstudy.output.figures.curves import Curve
from simstudy.output.figures.style import Look, colour

_FEW_POINTS = 8


def is_line(series: Curve) -> bool:
    """A single value, or a line over names, is drawn as points."""
    return series.layer.mark == "line" and len(series.x) > 1 and series.x.dtype.kind in "iuf"


def draw(
    axes: Axes,
    series: Curve,
    x: np.ndarray,
    band: tuple[Array, Array],
    look: Look,
    *,
    is_bold: bool,
    is_turned: bool,
    edges: object,
    width: float,
) -> Any:
    """Draw the series, and return its handle for the legend. In a turned panel, x runs down.

    `width` is the room that it has at each name.
    """
    layer = series.layer
    tint = colour(layer.colour) if layer.colour else look.colour
    y = np.where(np.isfinite(series.y), series.y, np.nan)
    stroke, marker_size = mpl.rcParams["lines.linewidth"], mpl.rcParams["lines.markersize"]
    if is_line(series):
        if (band[1] > band[0]).any():
            axes.fill_between(x, *band, color=tint, alpha=0.18, linewidth=0)
        line: dict[str, Any] = {"linewidth": stroke}
        if is_bold:
            line["linewidth"] *= 2.2
            line["zorder"] = 4
        elif look.dashes:
            line["dashes"] = look.dashes
        marker = look.marker if len(np.unique(x)) <= _FEW_POINTS else ""
        return axes.plot(x, y, color=tint, marker=marker, markersize=0.85 * marker_size, **line)[0]
    if layer.mark == "box":
        return _boxes(axes, x, y, tint, width)
    if layer.mark == "dot":
        dots: dict[str, Any] = {"markersize": 1.6 if len(x) > 300 else 3, "markeredgewidth": 0}
        axes.plot(x, y, look.marker, color=tint, alpha=0.6, rasterized=len(x) > 3000, **dots)
        return Line2D([], [], linestyle="", marker=look.marker, color=tint, markersize=4)
    if layer.mark == "shade_above":
        axes.fill_between(x, y, np.maximum(y, 1), color="0.9", linewidth=0, zorder=0)
        return Patch(color="0.9")
    if layer.mark == "band":
        return axes.fill_between(x, series.low, y, color=tint, alpha=0.3, linewidth=0, zorder=1)
    if layer.mark == "bar":
        fill = tint if layer.colour or series.label != layer.label else "0.45"
        if series.x.dtype.kind in "iuf":
            return _histogram(axes, x, y, band, fill, edges)
        bars, error_bars = (axes.barh, axes.hlines) if is_turned else (axes.bar, axes.vlines)
        error_bars(x, *band, color=mpl.rcParams["text.color"], linewidth=0.5)
        return bars(x, y, width, color=fill, alpha=0.7, linewidth=0)
    if layer.mark == "stem":
        axes.vlines(x, 0, y, color=tint, linewidth=stroke * (0.85 if len(x) < 200 else 0.4))
        return Line2D([], [], color=tint, linewidth=stroke)
    # What is left is drawn as points with error bars, as is a line over categories.
    if is_turned:
        axes.hlines(x, *band, color=tint, linewidth=0.75 * stroke)
        places = (y, x)
    else:
        axes.vlines(x, *band, color=tint, linewidth=0.75 * stroke)
        places = (x, y)
    size = 1.7 * marker_size if is_bold else marker_size
    return axes.plot(*places, look.marker, color=tint, markersize=size)[0]


def _histogram(
    axes: Axes, x: Array, y: Array, band: tuple[Array, Array], fill: str, edges: object
) -> Patch:
    ends = _bar_edges(x, edges)
    bars = axes.stairs(np.nan_to_num(y), ends, fill=True, color=fill, alpha=0.45, linewidth=0)
    if len(x) <= 50:
        # Thin gaps part the bars, and each gets an error bar.
        gap_heights = np.fmin(y[1:], y[:-1])
        axes.vlines(ends[1:-1], 0, gap_heights, color=axes.get_facecolor(), linewidth=0.5)
        low = np.maximum(band[0], np.minimum(y, 0))
        axes.vlines(x, low, band[1], color=mpl.rcParams["text.color"], linewidth=0.5)
    return bars


def _boxes(axes: Axes, x: Array, y: Array, tint: str, width: float) -> Patch:
    """A box of the values at each place."""
    places = np.unique(x[~np.isnan(y)])
    fill, thin = to_rgba(tint, 0.3), {"color": tint, "linewidth": 0.7}
    if places.size:
        axes.boxplot(
            [y[(x == place) & ~np.isnan(y)] for place in places],
            positions=places,
            widths=0.85 * width,
            manage_ticks=False,
            patch_artist=True,
            showcaps=False,
            boxprops={"facecolor": fill, "edgecolor": tint, "linewidth": 0.7},
            whiskerprops=thin,
            medianprops=thin | {"linewidth": 1.3},
            flierprops={"markersize": 1.6, "markeredgewidth": 0, "markerfacecolor": tint},
        )
    return Patch(facecolor=fill, edgecolor=tint, linewidth=0.7)


def _bar_edges(x: Array, edges: object) -> Array:
    """Return the edges of bars centred on x: the histogram's own, or else halfway between."""
    if isinstance(edges, list | np.ndarray) and len(edges) == len(x) + 1:
        declared: Array = np.asarray(edges, float)
        if np.allclose((declared[1:] + declared[:-1]) / 2, x):
            return declared
    if len(x) == 1:
        return np.array([x[0] - 0.4, x[0] + 0.4])
    middles = (x[1:] + x[:-1]) / 2
    return np.concatenate([2 * x[:1] - middles[:1], middles, 2 * x[-1:] - middles[-1:]])
