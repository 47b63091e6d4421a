"""A comparison's tables, laid out to be read or printed."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from simstudy.comparison import summary
from simstudy.comparison.league import SEPARATION, settings_of
from simstudy.config.presentation import Filter
from simstudy.errors import InputError, suggestion
from simstudy.experiment.rows import check_columns, level_text, select, size_of, title_of
from simstudy.output.results import typesetting
from simstudy.output.results.digits import Entry, TableValue, by_column
from simstudy.output.results.pivot import Pivot

Row = Mapping[Any, Any]
_QUANTITY = ""
"""The label that tells a row's cells apart, if it has several. It needs no heading."""
_USUAL = ("propriety", "standings", "league", "ranks")
_TIES = f"A rank is 1 plus the number of scores ahead by over {SEPARATION} standard errors."


@dataclass(frozen=True)
class _TableLayout:
    title: str
    cells: Mapping[str, Callable[[Row], Entry]]
    """The text of each quantity, by its heading."""
    labels: Sequence[str]
    """The columns that tell rows apart, besides the scenario's settings."""
    across: str = _QUANTITY
    apart: Sequence[str] = ()
    """The columns whose levels get a table each."""
    note: str = ""


def _percent(column: str) -> Callable[[Row], str]:
    return lambda row: f"{100 * row[column]:.1f} ± {100 * row[f'{column}_mcse']:.1f}"


def _size_needed(row: Row) -> str:
    if row["n_80_is"] == "about":
        return f"{row['n_80']} ± {row['n_80_mcse']:.0f}"
    return f"{row['n_80_is']} {row['n_80']}"


def property_word(row: Row) -> str:
    """Only propriety is required of a score, so only that can be violated."""
    is_optional = row["property"] != "proper"
    return "no" if is_optional and row["verdict"] == "violated" else str(row["verdict"])


def _rank(row: Row) -> str:
    return f"{row['rank']} (improper)" if row.get("improper") else str(row.get("rank", ""))


_RATES = {"rank": _rank, "desired %": _percent("desired"), "undesired %": _percent("undesired")}
_ESTIMATE = {"": lambda row: TableValue(row["value"], row["mcse"])}
_PAIR = ("forecaster", "versus")
_LAYOUTS = {
    "propriety": _TableLayout(
        "Properties",
        {"": property_word},
        ["property", "score"],
        "score",
        note="Only propriety is required of a score. A search can miss a violation.",
    ),
    "standings": _TableLayout(
        "Mean rejection rates (± standard error)", _RATES, ["score"], note=_TIES
    ),
    "league": _TableLayout(
        "Rejection rates (± standard error)",
        _RATES | {"n for 80%": _size_needed},
        [*_PAIR, "score"],
        apart=["scenario"],
    ),
    "ranks": _TableLayout(
        "Rank (desired %, undesired %)",
        {
            "": lambda row: (
                f"{row['rank']} ({100 * row['desired']:.1f}, {100 * row['undesired']:.1f})"
            )
        },
        [*_PAIR, "score"],
        "score",
        ["scenario"],
        _TIES,
    ),
    "power": _TableLayout(
        "Rejection rate in favour of the forecaster (± standard error)",
        _ESTIMATE,
        [*_PAIR, "score"],
        "score",
        ["scenario", *_PAIR],
    ),
    "differences": _TableLayout(
        "Rejection rate of the score less that of the reference (± standard error)",
        _ESTIMATE,
        [*_PAIR, "score", "reference"],
        "reference",
        ["scenario", "score", *_PAIR],
    ),
    "dilemma": _TableLayout(
        "Mean score less the perfect forecaster's (± standard error)",
        {"": lambda row: TableValue(row["difference"], row["difference_mcse"])},
        ["score", "forecaster", "sigma", "r", "n"],
        "r",
        ["score"],
    ),
}


def typeset(
    tables: Mapping[str, pd.DataFrame],
    format: str,
    statistic: str | None,
    where: Filter,
    across: str | None,
) -> str:
    """Set the table that `statistic` names, or the usual ones that have the columns of `where`."""
    there = [name for name in _LAYOUTS if name in tables and len(tables[name])]
    if statistic is not None and statistic not in there:
        raise InputError(
            f"This comparison has no table '{statistic}'. {suggestion(statistic, there)}"
        )
    names = [statistic] if statistic else [name for name in _USUAL if name in there]
    check_columns(
        where, list(dict.fromkeys(c for name in names for c in tables[name].columns)), "where"
    )
    chosen = {
        name: rows
        for name in names
        if set(where) <= set(tables[name]) and len(rows := select(tables[name], where))
    }
    if not chosen:
        levels = {
            key: list(dict.fromkeys(v for name in names for v in tables[name].get(key, ())))
            for key in where
        }
        has = (f"{key} has {values[:9]}" for key, values in levels.items())
        raise InputError(f"No row of the table is selected: {'; '.join(has)}.")
    labels = dict.fromkeys(label for name, rows in chosen.items() for label in _labels(name, rows))
    check_columns(filter(None, [across]), list(labels), "across")
    parts = [
        typesetting.FORMATS[format](pivot, [*notes, *_notes_of(name, rows, tables["league"])])
        for name, rows in chosen.items()
        for pivot, notes in laid_out(name, rows, across)
    ]
    return "\n\n".join(parts) + "\n"


def _notes_of(name: str, rows: pd.DataFrame, league: pd.DataFrame) -> Iterator[str]:
    """Yield what a table rests on, if its own rows do not show that."""
    if name == "standings":
        yield from (f"Measured {summary.league_setting(league)}.", size_of(league))
    if name == "propriety":
        for row in select(rows, {"property": "proper", "verdict": "violated"}).to_dict("records"):
            yield f"{row['score']} is not proper: {summary.counterexample(row)}"


def _labels(name: str, rows: pd.DataFrame) -> list[str]:
    settings = ["scenario", *settings_of(rows)] if "scenario" in rows else []
    return [*settings, *_LAYOUTS[name].labels]


def laid_out(
    name: str, rows: pd.DataFrame, across: str | None = None
) -> Iterator[tuple[Pivot, list[str]]]:
    """Yield the tables for some rows of the table `name`, each with its notes."""
    layout, labels = _LAYOUTS[name], _labels(name, rows)
    across = across if across in labels else layout.across
    if name == "dilemma" and (rows["forecaster"] != "perfect").any():
        rows = rows[rows["forecaster"] != "perfect"]
    apart = [column for column in layout.apart if column != across]
    if across == "scenario":  # Each has a pair of its own, which a table cannot show.
        labels = [label for label in labels if label not in _PAIR or label in apart]
    parts = [part for _, part in rows.groupby(apart, sort=False)] if apart else [rows]
    for part in parts:
        varying = [label for label in labels if part[label].nunique() > 1]
        if set(varying) & set(_PAIR):
            varying += _PAIR
        down = [label for label in labels if label in varying and label != across]
        fixed = {
            label: part[label].iloc[0] for label in labels if label not in (*down, across, "n")
        }
        subject = title_of(fixed).replace("scenario = ", "")
        title = f"{subject}: {layout.title}" if subject else layout.title
        notes = [size_of(part) if "n" in part else "", layout.note]
        yield _pivot(part.to_dict("records"), layout, title, down, across), [*filter(None, notes)]


def _pivot(
    rows: Sequence[Row], layout: _TableLayout, title: str, down: list[str], across: str
) -> Pivot:
    if across != _QUANTITY and len(layout.cells) > 1:
        down = [*down, _QUANTITY]
    texts: dict[tuple[str, ...], dict[str, Entry]] = {}
    for row in rows:
        for quantity, cell in layout.cells.items():
            full = {**row, _QUANTITY: quantity}
            heading = level_text(full[across])
            if not isinstance(full[across], str):
                heading = f"{across} = {heading}"
            if text := cell(row):
                texts.setdefault(tuple(level_text(full[key]) for key in down), {})[heading] = text
    headings = list(dict.fromkeys(heading for cells in texts.values() for heading in cells))
    body = [[*key, *(cells.get(each, "") for each in headings)] for key, cells in texts.items()]
    return Pivot(title, [*down, *headings], by_column(body), labels=len(down))
