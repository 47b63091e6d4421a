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

LINEAR_WITHIN = 2
"""How far from 0 the scale `symlog` is linear."""
_RULE_DASHES = ((1, 0), (4, 2), (1, 2), (6, 2, 1, 2))
_DIAGONAL_DASHES = (9, 2.5)
_YEARS = (1700, 2200)
_STEPS = [1, 2, 5, 10]
_FINER_STEPS = [1, 2, 2.5, 5, 10]


def draw_rules(
    axes: Axes, panel: Panel, labels: Sequence[str], *, is_turned: bool
) -> dict[str, Any]:
    """Draw a panel's reference lines, and return their handles by label.

    `labels` are those of the whole figure, so that each has the same dashes in every panel.
    """
    spec = panel.spec
    handles: dict[str, Any] = {}
    thin: dict[str, Any] = {"color": "0.5", "linewidth": 0.6, "zorder": 1.5}
    at_value, at_x = (axes.axvline, axes.axhline) if is_turned else (axes.axhline, axes.axvline)
    if spec.diagonal:
        # Its two points count as data, so they lie close together among the others.
        first, second = np.quantile(axes.get_xlim(), [0.5, 0.51])
        line = axes.axline((first, first), (second, second), dashes=_DIAGONAL_DASHES, **thin)
        handles[diagonal_label(panel)] = line
    for draw_line, lines in ((at_value, spec.horizontal or {}), (at_x, spec.vertical)):
        for label, declared in lines.items():
            dashes = _RULE_DASHES[labels.index(label) % len(_RULE_DASHES)]
            places = declared if isinstance(declared, list) else [declared]
            for place in places:
                handles[label] = draw_line(place, dashes=dashes, **thin)
    return handles


def diagonal_label(panel: Panel) -> str:
    """The line y = x needs a label where another grey line could be taken for it."""
    spec = panel.spec
    if isinstance(spec.diagonal, str):
        return spec.diagonal
    return "Equal values" if spec.diagonal and (spec.horizontal or spec.vertical) else ""


def set_scales(axes: Axes, panel: Panel, room: tuple[float, float], *, is_turned: bool) -> None:
    """Set a panel's scales, limits and ticks. `room` is about its width and its height."""
    spec = panel.spec
    # Matplotlib's names for the axis of the series' x, and for that of their values.
    along, values = ("y", "x") if is_turned else ("x", "y")
    for side, scale in ((values, spec.yscale), (along, spec.xscale)):
        if scale != "linear":
            options = {"linthresh": LINEAR_WITHIN} if scale == "symlog" else {}
            getattr(axes, f"set_{side}scale")(scale, **options)
    for side, limits in ((along, spec.xlim), (values, spec.ylim)):
        if limits:
            axes.set(**{f"{side}lim": limits})
    is_whole = all(series.x.dtype.kind in "iu" for series in panel.series)
    for side, length in zip("xy", room, strict=True):
        if side == values or not panel.categories:
            _set_ticks(getattr(axes, f"{side}axis"), length, is_whole=is_whole and side == along)
    if 1e-4 < np.abs(axes.get_ylim()).max() < 1e5 or spec.yscale == "log":
        # No power of ten is in the title's way, and looking for one takes a tenth of the time.
        axes.set_title(axes.get_title(), y=1)


def _set_ticks(axis: Axis, length: float, *, is_whole: bool) -> None:
    """Choose as many ticks as have room for their labels on an axis of this length."""
    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() == "linear":
        _set_linear_ticks(axis, length, low, high, is_whole=is_whole)
    elif axis.get_scale() == "log" and 3 * low < high < 300 * low and low > 1e-4 and high < 1e6:
        _set_short_log_ticks(axis, length, low, high)
    elif axis.get_scale() == "log" and low < 1e-6 and high > low * 1e6:
        _set_long_log_ticks(axis, length)
    elif axis.get_scale() == "symlog" and max(-low, high) < 1e6:
        _set_symmetric_log_ticks(axis, length, low, high)


def _is_horizontal(axis: Axis) -> bool:
    return axis is axis.axes.xaxis


def _tick_font_size(axis: Axis) -> float:
    return lettering.points("xtick.labelsize" if _is_horizontal(axis) else "ytick.labelsize")


def _label_height(axis: Axis) -> float:
    """The height of a tick's label, with the space that parts it from the next."""
    return lettering.height(1.8, _tick_font_size(axis))


def _set_linear_ticks(
    axis: Axis, length: float, low: float, high: float, *, is_whole: bool
) -> None:
    label_room = _label_height(axis)
    if _is_horizontal(axis):
        decimals = max(0, math.ceil(-math.log10((high - low) / 4)))
        longest = max((f"{end:.{decimals}f}"[:8] for end in (low, high)), key=len)
        label_room = lettering.width(f"{longest}0", _tick_font_size(axis))
    is_year = _YEARS[0] < low < high - 1 < _YEARS[1]
    bins = int(np.clip(length / label_room + 0.3, 2, 6))
    steps = _STEPS if is_year or _is_horizontal(axis) else _FINER_STEPS
    for most in (bins, bins + 1):  # Two ticks say too little of a scale.
        locator = MaxNLocator(most, steps=steps, integer=is_whole or is_year)
        ticks = locator.tick_values(low, high)
        if sum(low <= tick <= high for tick in ticks) > 2:
            break
    axis.set_major_locator(locator)


def _set_short_log_ticks(axis: Axis, length: float, low: float, high: float) -> None:
    """Over a decade or two, Matplotlib's own labels run into each other."""
    label_room = _label_height(axis)
    if _is_horizontal(axis):
        label_room = lettering.width(f"{high:,.0f}000", _tick_font_size(axis))
    most_ticks = length / label_room
    decades = math.log10(high / low)
    if 3 * decades < most_ticks:
        multiples = [1, 2, 5]
    elif 2 * decades < most_ticks or decades < 1.3:
        multiples = [1, 3]
    else:
        multiples = [1]
    axis.set_major_locator(LogLocator(subs=multiples))
    axis.set_major_formatter("{x:,g}")
    axis.set_minor_formatter(NullFormatter())


def _set_symmetric_log_ticks(axis: Axis, length: float, low: float, high: float) -> None:
    """Tick at 1, 2 and 5 times the powers of ten, or else at the powers alone."""
    for multiples in ([1, 2, 5], [1]):
        sizes = np.outer(10.0 ** np.arange(6), multiples).ravel()
        ticks = np.array([tick for tick in (*-sizes[::-1], 0, *sizes) if low <= tick <= high])
        if len(ticks) * _label_height(axis) <= length and not _is_horizontal(axis):
            break
    if len(ticks) > 2:
        axis.set_ticks(ticks)
        axis.set_major_formatter("{x:,g}")


def _set_long_log_ticks(axis: Axis, length: float) -> None:
    """Over many decades, Matplotlib's margins may reach far past 1, or what a float can hold."""
    # These are all powers of ten.
    bottom, highest = np.log10(np.clip(axis.get_data_interval(), 1e-305, None))
    margin = min(0.04 * (max(highest, -2) - bottom), 6)
    top = max(highest, 0)
    limits = 10.0 ** np.array([bottom - margin, top + margin])
    axis.axes.set(**{"xlim" if _is_horizontal(axis) else "ylim": limits})
    bins = int(np.clip(length // (1.5 * _label_height(axis)), 4, 6))
    candidates = MaxNLocator(bins, steps=_STEPS, integer=True).tick_values(bottom, top)
    powers = [power for power in candidates if bottom - margin <= power <= top + margin]
    axis.set_ticks(10.0 ** np.array(powers))
    axis.set_major_formatter(FuncFormatter(_power_of_ten))
    axis.set_minor_locator(NullLocator())


def _power_of_ten(value: float, _: object) -> str:
    power = round(math.log10(value))
    return rf"$\mathdefault{{10^{{{power}}}}}$" if power else "1"


def set_categories(axis: Axis, names: Sequence[str], most: int, *, is_turned: bool) -> None:
    """Write the names along the axis, evenly thinned to at most `most` of them."""
    every = math.ceil(len(names) / most)
    axis.set_ticks(range(0, len(names), every), map(lettering.literal, names[::every]))
    if is_turned:
        axis.axes.set_ylim(len(names) - 0.5, -0.5)  # The first name is at the top.
    else:
        axis.axes.set_xlim(-0.5, len(names) - 0.5)
