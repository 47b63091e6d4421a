"""A statistic laid out to be read: a row for each combination of labels, and values across."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from simstudy.experiment.rows import is_gap, select, varying_axes
from simstudy.experiment.statistic import Statistic, Statistics
from simstudy.output.naming import Naming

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

    @property
    def heading(self) -> str:
        return self.title + ", an excerpt" * self.is_excerpt

    def with_columns(self, chosen: Sequence[int]) -> "Pivot":
        """The labels, and some of the other columns."""
        places = [*range(self.labels), *chosen]
        header, *rows = ([row[k] for k in places] for row in (self.header, *self.rows))
        return replace(self, header=header, rows=rows)


def with_error(value: float, error: float) -> str:
    """A value, to the first two digits of its standard error."""
    if math.isnan(value):
        return "undefined"
    if not (error > 1e-13 * abs(value) and math.isfinite(value + error)):
        return f"{value:.4g}" if abs(value) < 1e4 else f"{value:.7g}"
    decimals = 1 - math.floor(math.log10(float(f"{error:.2g}")))
    if not -4 <= decimals <= 7:
        return f"{value:.4g} ± {error:.2g}"
    return f"{value:.{max(decimals, 0)}f} ± {error:.{max(decimals, 0)}f}"


def statistics_of(table: pd.DataFrame) -> list[str]:
    """Those that have one value a setting, unlike a histogram."""
    plain = ~is_gap(table) & (table["position"].isna() if "position" in table else True)
    return list(dict.fromkeys(table["statistic"][plain]))


def by_statistic(
    table: pd.DataFrame, statistics: Statistics, names: Iterable[str]
) -> Iterator[tuple[Statistic, pd.DataFrame]]:
    """The rows of each. Those of a joint table come together, with their names as forecasters."""
    joint: dict[str, list[str]] = {}
    for name in names:
        joint.setdefault(statistics.get(name, Statistic()).joint_table or name, []).append(name)
    for title, own in joint.items():
        statistic, rows = statistics.get(own[0], Statistic()), select(table, {"statistic": own})
        if statistic.joint_table:
            rows = rows.assign(forecaster=rows["statistic"], statistic=title)
        yield statistic, rows


def pivots(
    rows: pd.DataFrame,
    statistic: Statistic,
    naming: Naming,
    most_rows: float = math.inf,
    across: str | None = None,
) -> Iterator[Pivot]:
    """Of one statistic's rows. Scores that depend on different axes get different tables."""
    name, naming = str(rows["statistic"].iloc[0]), replace(naming, pair=statistic.pair)
    title = naming.names.get(name) or statistic.meaning or statistic.label or name
    title += " (± standard error)" * bool((rows["mcse"] > 0).any())
    across = across or (_WHO if statistic.joint_table else None)
    has_positions = "position" in rows and rows["position"].notna().any()
    by_axes: dict[tuple[str, ...], list[pd.DataFrame]] = {}
    for _, own in rows.groupby("score", sort=False):
        axes = sorted(varying_axes(own), key=lambda axis: own[axis].nunique())
        by_axes.setdefault((*axes, *["position"] * bool(has_positions)), []).append(own)
    for used, parts in by_axes.items():
        yield _pivot(pd.concat(parts), used, title, naming, most_rows, across, statistic.words)


def _pivot(
    rows: pd.DataFrame,
    axes: Sequence[str],
    title: str,
    naming: Naming,
    most_rows: float,
    across: str | None,
    words: Mapping[float, str],
) -> Pivot:
    cells: dict[str, list[Any]] = {axis: rows[axis].tolist() for axis in ("score", *axes)}
    cells = {_WHO: list(zip(rows[_WHO].tolist(), rows["versus"].tolist(), strict=True)), **cells}
    levels = {column: list(dict.fromkeys(values)) for column, values in cells.items()}
    if across not in levels:
        scores, whos = len(levels["score"]), len(levels[_WHO])
        is_by_score = 1 < scores <= max(_MOST_ACROSS, whos) or whos > _MOST_ACROSS
        across = "score" if is_by_score or (scores == 1 and not axes) else _WHO

    def text(column: str, value: Any) -> str:
        if column == _WHO:
            return naming.title({_WHO: value[0], "versus": value[1]})
        return naming.level(column, value)

    down = [column for column in levels if column != across]
    for column in [name for name in down if name in (_WHO, "score") and len(levels[name]) == 1]:
        if len(down) > 1 or not text(column, levels[column][0]):
            down.remove(column)
            title = ": ".join(filter(None, (text(column, levels[column][0]), title)))
    keys = list(zip(*(cells[column] for column in down), strict=True)) or [()] * len(rows)
    found: dict[tuple[Any, ...], dict[Any, tuple[float, float]]] = {}
    numbers = zip(rows["value"].tolist(), rows["mcse"].tolist(), strict=True)
    for key, column, number in zip(keys, cells[across], numbers, strict=True):
        found.setdefault(key, {}).setdefault(column, number)
    shown = _thinned(
        [levels[column] for column in down], [c in axes for c in down], found, most_rows
    )
    body = []
    for place, key in enumerate(shown):
        labels = [text(column, value) for column, value in zip(down, key, strict=True)]
        if place and len(down) > 1 and down[0] not in axes and key[0] == shown[place - 1][0]:
            labels[0] = ""
        own = found[key]
        shown_as = {
            c: words.get(value) or with_error(value, error) for c, (value, error) in own.items()
        }
        body.append(labels + [shown_as.get(column, "") for column in levels[across]])
    header = [naming.of(column) if column in axes else "" for column in down]
    for value in levels[across]:
        header.append(naming.title({across: value}) if across in axes else text(across, value))
    return Pivot(title, header, body, len(down), len(shown) < len(found))


def _thinned(
    levels: Sequence[Sequence[Any]],
    are_axes: Sequence[bool],
    found: Collection[tuple[Any, ...]],
    most_rows: float,
) -> list[tuple[Any, ...]]:
    """The rows in order. Of too many, every kth level of the longest axes is kept, throughout."""
    steps, sizes = [1] * len(levels), list(map(len, levels))
    while len(found) * math.prod(sizes) > most_rows * math.prod(map(len, levels)):
        longest = max(range(len(sizes)), key=lambda k: sizes[k] * are_axes[k])
        if not are_axes[longest] or sizes[longest] <= 3:
            break
        steps[longest] += 1
        sizes[longest] = -(-len(levels[longest]) // steps[longest])
    places = [
        {level: k for k, level in enumerate(own[(len(own) - 1) % step // 2 :: step])}
        for own, step in zip(levels, steps, strict=True)
    ]
    kept = (key for key in found if all(map(dict.__contains__, places, key)))
    ordered = sorted(
        kept, key=lambda key: [own[level] for own, level in zip(places, key, strict=True)]
    )
    return ordered[: int(min(most_rows, len(ordered)))]
