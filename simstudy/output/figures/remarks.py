"""The notes by which a figure explains itself: its bands, its scales and what it leaves out."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from simstudy.output.figures import bands
from simstudy.output.figures.curves import Curve
from simstudy.output.figures.marks import is_line
from simstudy.output.figures.panels import Panel
from simstudy.output.figures.vocabulary import Vocabulary

_ALIKE = 0.05
"""Two axes look alike if their ends differ by less than this share of their length."""


@dataclass(frozen=True)
class View:
    """A panel as it is drawn."""

    panel: Panel
    axes: Axes
    x_label: str
    value_label: str
    is_turned: bool

    def limits(self, *, of_values: bool) -> list[float]:
        is_vertical = of_values != self.is_turned
        return sorted(self.axes.get_ylim() if is_vertical else self.axes.get_xlim())


def on_marks(panels: Sequence[Panel], words: Vocabulary) -> Iterator[str]:
    """Yield the notes that explain the bands, and say which values are moved or left out."""
    drawn = [series for panel in panels for series in panel.series]
    yield from _on_errors(drawn, words)
    tiles = [series for panel in panels for series in panel.tiles]
    if largest := max((np.nan_to_num(series.error).max() for series in tiles), default=0):
        yield f"The tiles' standard errors are at most {largest:.2g}."
    if boxes := [series for series in drawn if series.layer.mark == "box"]:
        count = max(np.unique(series.x, return_counts=True)[1].max() for series in boxes)
        yield (
            f"Boxes: the quartiles of {count:,} values. Whiskers reach the last value within 1.5 "
            "times the box's height."
        )
    if floors := sorted({panel.floor for panel in panels} - {0}, reverse=True):
        lowest = " or ".join(f"{floor:g}" for floor in floors)
        yield f"P-values below a panel's floor ({lowest}) are drawn on the floor."
    if any(not np.isfinite(series.y).all() for series in drawn):
        yield "Infinite and undefined values are not drawn."
    if any(series.x.dtype.kind == "f" and np.isinf(series.x).any() for series in drawn):
        yield "Infinite levels of the axis are in the table only."


def _on_errors(drawn: Sequence[Curve], words: Vocabulary) -> Iterator[str]:
    marked = [series for series in drawn if series.layer.mark in ("line", "point", "bar")]
    shares = [series for series in marked if bands.is_share(series, words.of(series))]
    uncertain = shares + [series for series in marked if np.nansum(series.error) > 0]
    kinds = sorted({"bands" if is_line(series) else "error bars" for series in uncertain})
    if kinds:
        interval = "Wilson intervals of " if shares else ""
        yield f"{' and '.join(kinds).capitalize()}: {interval}±{bands.BAND} standard errors."


def on_scales(views: Sequence[View]) -> Iterator[str]:
    """Yield a note if panels that show the same quantity have different scales."""
    plain = [view for view in views if not view.panel.tiles]
    pairs = list(itertools.combinations(plain, 2))
    of_values = [
        (first.panel, second.panel)
        for first, second in pairs
        if first.value_label == second.value_label and _differ(first, second, of_values=True)
    ]
    if of_values:
        side = "horizontal" if views[0].is_turned else "vertical"
        are_rows = all(first.row != second.row for first, second in of_values)
        is_grid = are_rows and any(view.panel.column for view in views)
        yield f"The {side} scale differs between the {'rows' if is_grid else 'panels'}."
    if any(
        first.x_label == second.x_label and _differ(first, second, of_values=False)
        for first, second in pairs
        if not (first.panel.categories or second.panel.categories)
    ):
        yield "The horizontal range differs between the panels."
    if any(map(_cuts_a_curve, plain)):
        yield "Some curves leave the range that is shown."


def _differ(first: View, second: View, *, of_values: bool) -> bool:
    ends = np.array([view.limits(of_values=of_values) for view in (first, second)])
    kinds = {
        (view.panel.spec.yscale if of_values else view.panel.spec.xscale)
        for view in (first, second)
    }
    if kinds == {"log"}:
        ends = np.log(ends)
    return len(kinds) > 1 or bool(np.ptp(ends, axis=0).max() > _ALIKE * np.ptp(ends))


def _cuts_a_curve(view: View) -> bool:
    if not view.panel.spec.ylim:
        return False
    low, high = view.limits(of_values=True)
    curves = filter(is_line, view.panel.series)
    return any(((series.y < low) | (series.y > high)).any() for series in curves)
