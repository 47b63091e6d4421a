"""Draws one series on a panel."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from simstudy.analyses.base import Statistic, Statistics
from simstudy.figures.series import Series
from simstudy.figures.style import Look, colour, literal

BAND = 2
"""Bands and error bars reach this many standard errors each way."""
_FEW_POINTS = 8
_MAX_NAMES = 16


def draw_all(
    axes: Axes,
    drawn: Sequence[Series],
    looks: dict[str, Look],
    bold: Sequence[str],
    statistics: Statistics,
) -> dict[str, Any]:
    """Draw a panel's series, and return their legend handles by label."""
    named = [series for series in drawn if series.x.dtype.kind not in "iuf"]
    categories = list(dict.fromkeys(str(name) for series in named for name in series.x))
    handles = {}
    for series in drawn:
        x = series.x
        if any(series is other for other in named):
            place = next(number for number, other in enumerate(named) if other is series)
            dodge = 0.5 * (place - (len(named) - 1) / 2) / len(named)
            x = np.array([categories.index(str(name)) for name in x]) + dodge
        own = statistics.get(str(series.layer.where.get("statistic")), Statistic())
        look, is_bold = looks[series.label], series.label in bold
        handles[series.label] = _draw(axes, series, x, look, is_bold, own.bounds)
    if categories:
        slanted: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
        crowded = len(categories) * max(map(len, categories)) > 24
        every = math.ceil(len(categories) / _MAX_NAMES)
        axes.set_xticks(
            range(0, len(categories), every),
            map(literal, categories[::every]),
            **(slanted if crowded else {}),
        )
        axes.set_xlim(-0.5, len(categories) - 0.5)
    return handles


def _draw(
    axes: Axes, series: Series, x: np.ndarray, look: Look, bold: bool, bounds: tuple[float, float]
) -> Any:
    layer = series.layer
    tint = colour(layer.colour) if layer.colour else look.colour
    y = np.where(np.isfinite(series.y), series.y, np.nan)
    margin = BAND * np.nan_to_num(series.error, posinf=0)
    is_curve = layer.mark == "line" and len(x) > 1 and series.x.dtype.kind in "iuf"
    if is_curve:
        if margin.any():
            edges = np.clip([y - margin, y + margin], *bounds)
            axes.fill_between(x, *edges, color=tint, alpha=0.18, linewidth=0)
        marker = look.marker if len(x) <= _FEW_POINTS else ""
        line: dict[str, Any] = {"linewidth": 2.6 if bold else 1.2, "zorder": 4 if bold else 2}
        if look.dashes and not bold:
            line["dashes"] = look.dashes
        return axes.plot(x, y, color=tint, marker=marker, markersize=3, **line)[0]
    if layer.mark == "dot":
        size = 1.6 if len(x) > 300 else 3
        axes.plot(
            x,
            y,
            look.marker,
            color=tint,
            markersize=size,
            alpha=0.6,
            markeredgewidth=0,
            rasterized=len(x) > 3000,
        )
        return Line2D([], [], linestyle="", marker=look.marker, color=tint, markersize=4)
    if layer.mark == "shade_above":
        axes.fill_between(x, y, np.maximum(y, 1), color="0.9", linewidth=0, zorder=0)
        return Patch(color="0.9")
    if layer.mark == "band":
        return axes.fill_between(x, series.low, y, color=tint, alpha=0.3, linewidth=0, zorder=1)
    if layer.mark == "bar":
        middles = (x[1:] + x[:-1]) / 2 if len(x) > 1 else x + 0.5
        edges = (
            np.concatenate(
                [2 * x[:1] - middles[:1], middles[: len(x) - 1], 2 * x[-1:] - middles[-1:]]
            )
            if len(x) > 1
            else x + np.array([-0.4, 0.4])
        )
        fill = tint if layer.colour or series.label != layer.label else "0.45"
        bars = axes.stairs(np.nan_to_num(y), edges, fill=True, color=fill, alpha=0.45, linewidth=0)
        if len(x) <= 50:
            axes.vlines(edges[1:-1], 0, np.fmin(y[1:], y[:-1]), color="white", linewidth=0.5)
            axes.vlines(
                x, np.maximum(y - margin, np.minimum(y, 0)), y + margin, color="0.15", linewidth=0.6
            )
        return bars
    if layer.mark == "stem":
        axes.vlines(x, 0, y, color=tint, linewidth=1)
        return Line2D([], [], color=tint, linewidth=1)
    axes.vlines(x, y - margin, y + margin, color=tint, linewidth=0.9)
    return axes.plot(x, y, look.marker, color=tint, markersize=6 if bold else 3.5)[0]
