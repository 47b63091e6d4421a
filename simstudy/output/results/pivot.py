"""A statistic laid out to be read: a row for each combination of labels, and values across."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from simstudy.experiment.rows import TEST, axes_of, is_gap, select, varying_axes_by_score
from simstudy.experiment.statistic import Statistic, Statistics
from simstudy.output.naming import Naming
from simstudy.output.results.digits import Entry, TableValue, by_column

_WHO = "forecaster"
_MOST_ACROSS = 6


@dataclass(frozen=True)
class Pivot:
    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int
    """How many of the columns are labels."""
    is_excerpt: bool = False
    key: str = ""
    """How to read the values, such as 'lower is better'."""
    has_errors: bool = False

    @property
    def heading(self) -> str:
        """The title with all that a reader needs, for a table that has no notes."""
        heading = "; ".join(filter(None, (self.title, self.key)))
        if self.has_errors:
            heading += " (± standard error)"
        return f"{heading}, an excerpt" if self.is_excerpt else heading

    def explanation(self) -> str:
        """What the heading has beyond the title, as the first note of a printed table."""
        sentences = [f"{self.key[0].upper()}{self.key[1:]}."] if self.key else []
        if self.has_errors:
            sentences.append("Values are ± one standard error.")
        return " ".join(sentences)

    def with_rows(self, start: int, stop: int) -> "Pivot":
        """Return some of the rows. The first gets back a name that only an earlier row has."""
        first, *others = self.rows[start:stop]
        if self.labels:
            name = next((row[0] for row in self.rows[start::-1] if row[0]), "")
            first = [name, *first[1:]]
        return replace(self, rows=[first, *others])

    def with_columns(self, chosen: Sequence[int]) -> "Pivot":
        """Return the table with its labels and only the chosen ones of its other columns."""
        places = [*range(self.labels), *chosen]
        header, *rows = ([row[k] for k in places] for row in (self.header, *self.rows))
        return replace(self, header=header, rows=rows)


def statistics_of(table: pd.DataFrame) -> list[str]:
    """Return the statistics that have one value for each setting, unlike a histogram."""
    is_plain = ~is_gap(table)
    if "position" in table:
        is_plain &= table["position"].isna().to_numpy()
    return list(dict.fromkeys(table["statistic"][is_plain]))


def by_statistic(
    table: pd.DataFrame, statistics: Statistics, names: Iterable[str]
) -> Iterator[tuple[Statistic, pd.DataFrame]]:
    """Yield each named statistic with its rows.

    Those of a joint table come together, with their names in the place of forecasters.
    """
    names_by_title: dict[str, list[str]] = {}
    for name in names:
        title = statistics.get(name, Statistic()).joint_table or name
        names_by_title.setdefault(title, []).append(name)
    for title, members in names_by_title.items():
        statistic = statistics.get(members[0], Statistic())
        rows = select(table, {"statistic": members})
        if statistic.joint_table:
            rows = rows.assign(forecaster=rows["statistic"], statistic=title)
        yield statistic, rows


def pivots(
    rows: pd.DataFrame,
    statistic: Statistic,
    naming: Naming,
    most_rows: float = math.inf,
    across: str | None = None,
    texts: Mapping[int, str] = {},
) -> Iterator[Pivot]:
    """Lay out one statistic's rows. Scores that depend on different axes get different tables.

    `texts` take the place of the values of some rows, by their index.
    """
    name = str(rows["statistic"].iloc[0])
    naming = replace(naming, pair=statistic.pair)
    title, _, key = statistic.meaning.partition("; ")
    title = naming.names.get(name) or title or statistic.label or name
    if not across and statistic.joint_table:
        across = _WHO
    has_positions = "position" in rows and rows["position"].notna().any()
    by_axes: dict[tuple[bool, tuple[str, ...]], list[pd.DataFrame]] = {}
    varying = varying_axes_by_score(rows)
    for score, score_rows in rows.groupby("score", sort=False):
        axes = _axes_shown(score_rows, statistic, varying[str(score)])
        if has_positions:
            axes.append("position")
        is_of_pairs = statistic.is_of_all_sizes and bool(score_rows["versus"].any())
        by_axes.setdefault((is_of_pairs, tuple(axes)), []).append(score_rows)
    for (_, used), parts in by_axes.items():
        part = pd.concat(parts)
        estimates = zip(part.index, part["value"].tolist(), part["mcse"].tolist(), strict=True)
        entries = [
            texts.get(row)
            or statistic.words.get(value)
            or TableValue(value, error, statistic.is_p_value)
            for row, value, error in estimates
        ]
        pivot = _pivot(part, used, title, naming, most_rows, across, entries)
        yield replace(pivot, key=key, has_errors=bool((part["mcse"] > 0).any()))


def _axes_shown(rows: pd.DataFrame, statistic: Statistic, varying: list[str]) -> list[str]:
    """Those that change some value, with the shortest first. Labelled tests are always named."""
    if statistic.is_of_all_sizes:  # Empty values are not alike, as they have different bounds.
        axes = [axis for axis in axes_of(rows) if rows[axis].nunique() > 1]
    else:
        axes = list(varying)
    if TEST in rows and TEST not in axes and (rows[TEST] != "").all():
        axes.append(TEST)
    return sorted(axes, key=lambda axis: rows[axis].nunique())


def _pivot(
    rows: pd.DataFrame,
    axes: Sequence[str],
    title: str,
    naming: Naming,
    most_rows: float,
    across: str | None,
    entries: Sequence[Entry],
) -> Pivot:
    """Make one table. The levels of `across` run along its top, and the other labels down."""
    # A forecaster and its `versus` are one label.
    cells: dict[str, list[Any]] = {
        _WHO: list(zip(rows[_WHO].tolist(), rows["versus"].tolist(), strict=True))
    }
    cells |= {column: rows[column].tolist() for column in ("score", *axes)}
    levels = {column: list(dict.fromkeys(values)) for column, values in cells.items()}
    if across not in levels and TEST in axes and len(levels["score"]) == 1:
        across = TEST if len(levels[TEST]) <= _MOST_ACROSS else None
    if across not in levels:
        across = _usual_across(len(levels["score"]), len(levels[_WHO]), has_axes=bool(axes))

    def text(column: str, value: Any) -> str:
        if column == _WHO:
            forecaster, versus = value
            return naming.title({_WHO: forecaster, "versus": versus})
        return naming.level(column, value)

    down = [column for column in levels if column != across]
    # A sole forecaster or score moves to the title, unless no label would be left for the rows.
    for column in (_WHO, "score"):
        if column in down and len(levels[column]) == 1:
            sole = text(column, levels[column][0])
            if len(down) > 1 or not sole:
                down.remove(column)
                title = ": ".join(filter(None, (sole, title)))
    keys = list(zip(*(cells[column] for column in down), strict=True)) or [()] * len(rows)
    estimates: dict[tuple[Any, ...], dict[Any, Entry]] = {}
    for key, level, entry in zip(keys, cells[across], entries, strict=True):
        estimates.setdefault(key, {}).setdefault(level, entry)
    are_axes = [column in axes for column in down]
    shown = _thinned([levels[column] for column in down], are_axes, estimates, most_rows)
    body: list[list[Entry]] = []
    for place, key in enumerate(shown):
        labels = [text(column, value) for column, value in zip(down, key, strict=True)]
        if place and len(down) > 1 and down[0] not in axes and key[0] == shown[place - 1][0]:
            labels[0] = ""  # A name is written only in the first of its rows.
        body.append([*labels, *(estimates[key].get(level, "") for level in levels[across])])
    header = [naming.of(column) if column in axes else "" for column in down]
    for value in levels[across]:
        header.append(naming.title({across: value}) if across in axes else text(across, value))
    return Pivot(title, header, by_column(body), len(down), len(shown) < len(estimates))


def _usual_across(scores: int, forecasters: int, *, has_axes: bool) -> str:
    """Choose whether the scores or the forecasters run along the top, from their numbers."""
    if forecasters > _MOST_ACROSS or 1 < scores <= _MOST_ACROSS:
        return "score"
    return "score" if scores == 1 and not has_axes else _WHO


def _thinned(
    levels: Sequence[Sequence[Any]],
    are_axes: Sequence[bool],
    keys: Collection[tuple[Any, ...]],
    most_rows: float,
) -> list[tuple[Any, ...]]:
    """Return the keys of the rows to show, in order. `levels` are those of each column of labels.

    If there are too many rows, only every kth level of the longest axes is kept, throughout.
    """
    steps = [1] * len(levels)
    sizes = list(map(len, levels))
    all_combinations = math.prod(sizes)
    # The rows are taken to shrink in the same proportion as the combinations of levels.
    while len(keys) * math.prod(sizes) > most_rows * all_combinations:
        longest = max(range(len(sizes)), key=lambda k: sizes[k] if are_axes[k] else 0)
        if not are_axes[longest] or sizes[longest] <= 3:
            break
        steps[longest] += 1
        sizes[longest] = math.ceil(len(levels[longest]) / steps[longest])
    places = []
    for column_levels, step in zip(levels, steps, strict=True):
        start = (len(column_levels) - 1) % step // 2  # As many are dropped at each end.
        places.append({level: k for k, level in enumerate(column_levels[start::step])})
    position_of = {}
    for key in keys:
        if all(level in kept for level, kept in zip(key, places, strict=True)):
            position_of[key] = [kept[level] for level, kept in zip(key, places, strict=True)]
    ordered = sorted(position_of, key=lambda key: position_of[key])
    return ordered[: int(min(most_rows, len(ordered)))]
