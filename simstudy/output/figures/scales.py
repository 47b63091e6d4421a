"""A panel's axes: their scales, ticks and reference lines. Lengths are in inches."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, NullLocator

from simstudy.output.figures import lettering
from simstudy.output.figures.panels import Panel

_RULE_DASHES = ((1, 0), (4, 2), (1, 2), (6, 2, 1, 2))
_DIAGONAL_DASHES = (9, 2.5)
_YEARS = (1700, 2200)
_STEPS = [1, 2, 5, 10]


def draw_rules(
    axes: Axes, panel: Panel, labels: Sequence[str], *, is_turned: bool
) -> dict[str, Any]:
    """Returns their handles by label. Each of the figure's `labels` has dashes of its own."""
    spec, handles = panel.spec, dict[str, Any]()
    thin: dict[str, Any] = {"color": "0.5", "linewidth": 0.6, "zorder": 1.5}
    across, upright = (axes.axvline, axes.axhline) if is_turned else (axes.axhline, axes.axvline)
    if spec.diagonal:
        # Its two points count as data, so they lie close together among the others.
        first, second = np.quantile(axes.get_xlim(), [0.5, 0.51])
        line = axes.axline((first, first), (second, second), dashes=_DIAGONAL_DASHES, **thin)
        handles[diagonal_label(panel)] = line
    for rule, lines in ((across, spec.horizontal or {}), (upright, spec.vertical)):
        for label, places in lines.items():
            dashes = _RULE_DASHES[labels.index(label) % len(_RULE_DASHES)]
            for place in places if isinstance(places, list) else [places]:
                handles[label] = rule(place, dashes=dashes, **thin)
    return handles


def diagonal_label(panel: Panel) -> str:
    """It needs one where another grey line could be taken for it."""
    spec = panel.spec
    if isinstance(spec.diagonal, str):
        return spec.diagonal
    return "Equal values" if spec.diagonal and (spec.horizontal or spec.vertical) else ""


def set_scales(axes: Axes, panel: Panel, room: tuple[float, float], *, is_turned: bool) -> None:
    """`room` is about the width and the height of the axes."""
    spec, (along, values) = panel.spec, ("yx" if is_turned else "xy")
    axes.set(**{f"{values}scale": spec.yscale} if spec.yscale != "linear" else {})
    axes.set(**{f"{along}scale": spec.xscale} if spec.xscale != "linear" else {})
    axes.set(
        **{f"{side}lim": own for side, own in ((along, spec.xlim), (values, spec.ylim)) if own}
    )
    is_whole = all(series.x.dtype.kind in "iu" for series in panel.series)
    for side, length in zip("xy", room, strict=True):
        if side == values or not panel.categories:
            _set_ticks(getattr(axes, f"{side}axis"), length, is_whole=is_whole and side == along)
    if 1e-4 < np.abs(axes.get_ylim()).max() < 1e5 or spec.yscale == "log":
        # No power of ten is in the title's way, and looking for one takes a tenth of the time.
        axes.set_title(axes.get_title(), y=1)


def _set_ticks(axis: Axis, length: float, *, is_whole: bool) -> None:
    low, high = sorted(axis.get_view_interval())
    is_level = axis is axis.axes.xaxis
    size = lettering.points("xtick.labelsize" if is_level else "ytick.labelsize")
    need = lettering.height(1.8, size)
    if axis.get_scale() == "linear":
        if is_level:
            decimals = max(0, math.ceil(-math.log10((high - low) / 4)))
            longest = max((f"{end:.{decimals}f}"[:8] for end in (low, high)), key=len)
            need = lettering.width(f"{longest}0", size)
        is_year = _YEARS[0] < low < high - 1 < _YEARS[1]
        bins = int(np.clip(length / need + 0.3, 2, 6))
        steps = _STEPS if is_year or is_level else [*_STEPS[:2], 2.5, *_STEPS[2:]]
        axis.set_major_locator(MaxNLocator(bins, steps=steps, integer=is_whole or is_year))
    elif axis.get_scale() == "log" and 3 * low < high < 300 * low and low > 1e-4 and high < 1e6:
        # Matplotlib's own labels of so short a range run into each other.
        count = length / (lettering.width(f"{high:,.0f}000", size) if is_level else need)
        decades = math.log10(high / low)
        subs = (
            (1, 2, 5)
            if 3 * decades < count
            else (1, 3)
            if 2 * decades < count or decades < 1.3
            else (1,)
        )
        axis.set_major_locator(LogLocator(subs=subs))
        axis.set_major_formatter("{x:,g}")
        axis.set_minor_formatter(NullFormatter())
    elif axis.get_scale() == "log" and low < 1e-6 and high > low * 1e6:
        # Its margins may pass 1, or what a float can hold.
        data = np.log10(np.clip(axis.get_data_interval(), 1e-305, None))
        top, bottom = max(data[1], -2), data[0]
        margin = min(0.04 * (top - bottom), 6)
        top = max(top, 0)
        axis.axes.set(
            **{f"{'x' if is_level else 'y'}lim": 10.0 ** np.array([bottom - margin, top + margin])}
        )
        locator = MaxNLocator(
            int(np.clip(length // (1.5 * need), 4, 6)), steps=_STEPS, integer=True
        )
        powers = [
            p for p in locator.tick_values(bottom, top) if bottom - margin <= p <= top + margin
        ]
        axis.set_ticks(10.0 ** np.array(powers))
        axis.set_major_formatter(FuncFormatter(_power_of_ten))
        axis.set_minor_locator(NullLocator())


def _power_of_ten(value: float, _: object) -> str:
    power = round(math.log10(value))
    return rf"$\mathdefault{{10^{{{power}}}}}$" if power else "1"


def set_categories(axis: Axis, names: Sequence[str], most: int, *, is_turned: bool) -> None:
    every = math.ceil(len(names) / most)
    axis.set_ticks(range(0, len(names), every), map(lettering.literal, names[::every]))
    ends = (-0.5, len(names) - 0.5)
    axis.axes.set(**{"ylim": ends[::-1]} if is_turned else {"xlim": ends})
