"""The notes by which a figure explains itself: its bands, its scales and what it leaves out."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from simstudy.numerics.arrays import Array
from simstudy.output.figures import bands
from simstudy.output.figures.marks import is_line
from simstudy.output.figures.panels import Panel
from simstudy.output.figures.scales import LINEAR_WITHIN
from simstudy.output.figures.vocabulary import Vocabulary

_ALIKE = 0.05
"""Two axes look alike if their ends differ by less than this share of their length."""
_UNSEEN_GAP = 0.025
"""A share of an axis that is about twice a line's width."""
_MOST_CURVES = 12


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

    def places(self, values: Array) -> Array:
        """Where values lie along their axis, which runs from 0 to 1."""
        axis = self.axes.xaxis if self.is_turned else self.axes.yaxis
        low, high = axis.get_transform().transform(self.limits(of_values=True))
        return np.asarray((axis.get_transform().transform(values) - low) / (high - low))


@np.errstate(all="ignore")  # On a logarithmic axis, 0 has no place.
def of(views: Sequence[View], words: Vocabulary) -> list[str]:
    return [
        *_on_coinciding_curves(views),
        *_on_errors(views, words),
        *_on_marks([view.panel for view in views]),
        *_on_scales(views),
    ]


def _on_coinciding_curves(views: Sequence[View]) -> Iterator[str]:
    """Name the curves that hide each other in every panel that has both."""
    coincide: dict[tuple[str, str], bool] = {}
    for view in views:
        curves = [series for series in view.panel.series if is_line(series) and series.shown]
        for first, second in itertools.combinations(curves[:_MOST_CURVES], 2):
            is_close = np.array_equal(first.x, second.x) and bool(
                (np.abs(view.places(first.y) - view.places(second.y)) < _UNSEEN_GAP).all()
            )
            pair = first.shown, second.shown
            coincide[pair] = is_close and coincide.get(pair, True)
    groups: list[list[str]] = []
    for first_name, second_name in (pair for pair, is_close in coincide.items() if is_close):
        group = next((each for each in groups if first_name in each), None)
        if group is None:
            groups.append([first_name, second_name])
        elif second_name not in group:
            group.append(second_name)
    for *others, last in groups:
        names = ", ".join(f"‘{name}’" for name in others)
        yield f"The curves {names} and ‘{last}’ nearly coincide."


def _on_marks(panels: Sequence[Panel]) -> Iterator[str]:
    """Yield the notes that explain the marks, and say which values are moved or left out."""
    drawn = [series for panel in panels for series in panel.series]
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


def _on_errors(views: Sequence[View], words: Vocabulary) -> Iterator[str]:
    kinds, widths, has_shares, are_all_known = set(), [], False, True
    for view in views:
        for series in view.panel.series:
            if series.layer.mark not in ("line", "point", "bar"):
                continue
            is_share = bands.is_share(series, words.of(series))
            if not (is_share or np.nansum(series.error) > 0):
                are_all_known &= not np.isnan(series.error).all()
                continue
            has_shares |= is_share
            kinds.add("bands" if is_line(series) else "error bars")
            is_log = view.panel.spec.yscale == "log"
            low, high = map(view.places, bands.band(series, words.of(series), is_log=is_log))
            widths.append(np.nan_to_num(high - low))
    if kinds:
        interval = "Wilson intervals of " if has_shares else ""
        is_thin = np.quantile(np.concatenate(widths), 0.8) < _UNSEEN_GAP / 2
        unseen = ", mostly too narrow to see" if is_thin else ""
        known = "" if are_all_known else ", where those are known"
        named = " and ".join(sorted(kinds)).capitalize()
        yield f"{named}: {interval}±{bands.BAND} standard errors{known}{unseen}."


def _on_scales(views: Sequence[View]) -> Iterator[str]:
    """Yield a note if panels that show the same quantity have different scales."""
    plain = [view for view in views if not view.panel.tiles]
    pairs = list(itertools.combinations(plain, 2))
    of_values = [
        (first.panel, second.panel)
        for first, second in pairs
        if first.value_label == second.value_label and _differ(first, second, of_values=True)
    ]
    side = "horizontal" if views[0].is_turned else "vertical"
    if any(view.panel.spec.yscale == "symlog" for view in plain):
        yield f"The {side} scale is linear within ±{LINEAR_WITHIN}, and logarithmic beyond."
    if of_values:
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
    curves = filter(is_line, view.panel.series)
    return any((np.abs(view.places(series.y) - 0.5) > 0.5 + _UNSEEN_GAP).any() for series in curves)
