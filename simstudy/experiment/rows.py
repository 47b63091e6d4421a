"""Picks and groups the rows of a results table."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from simstudy.config.presentation import TABLE_COLUMNS, Facets, Filter
from simstudy.errors import InputError, suggestion
from simstudy.numerics.arrays import Index, Mask

GAP = "gap: "
"""Starts the statistic of a row that counts what could not be computed. The cause follows."""
MEAN = "mean"
TEST = "test"
"""The column of the tests' labels, if there are any. It is shown as an axis is."""
PAIRED = "paired difference"
"""The statistic of a tested difference in mean score, for the answer. It is not in the table."""
SKILLS = ("scaled_relative_skill", "relative_skill", "mean_difference")
"""The statistics by which forecasters with cases of their own get their `place`."""
NO_SHARED_CASE = GAP + "pairs that share no case"
_LONGEST_NAME = 80
_MOST_SIZES = 4
NAME_COLUMNS = ("forecaster", "versus", "score", "statistic")


def has_enough_cases(counts: Index) -> Mask:
    """Whether each forecaster is ranked: it needs half the cases of the one that has most."""
    return np.asarray(2 * counts >= counts.max())


def axes_of(table: pd.DataFrame) -> list[str]:
    return [str(column) for column in table.columns if column not in TABLE_COLUMNS]


def varying_axes(table: pd.DataFrame) -> list[str]:
    """The axes along which some value changes. `n` is one if the others leave it open."""
    return _varying(_numbered(table), axes_of(table))


def varying_axes_by_score(table: pd.DataFrame) -> dict[str, list[str]]:
    """`varying_axes` for each score's rows."""
    codes, axes = _numbered(table), axes_of(table)
    return {
        score: _varying({key: each[codes["score"] == code] for key, each in codes.items()}, axes)
        for code, score in enumerate(table["score"].unique())
    }


def _numbered(table: pd.DataFrame) -> dict[str, Index]:
    """Number each column's levels once, which `duplicated` would do anew at every call."""
    return {
        str(key): pd.factorize(column, use_na_sentinel=False)[0] for key, column in table.items()
    }


def _varying(codes: Mapping[str, Index], axes: list[str]) -> list[str]:
    keys = [key for key in (*axes, *NAME_COLUMNS, "position") if key in codes]
    if not (rows := len(codes["value"])):
        return []

    def distinct(columns: Iterable[str]) -> int:
        numbers = np.zeros(rows, dtype=np.int64)
        for column in columns:
            if (levels := codes[column].max() + 1) > 1:
                numbers = pd.factorize(numbers * levels + codes[column])[0]
        return int(numbers.max()) + 1

    if distinct(keys) < rows:
        axes, keys = [*axes, "n"], [*keys, "n"]

    def changes(axis: str) -> bool:
        others = [key for key in keys if key != axis]
        if (count := distinct(others)) == rows:  # Its levels have rows of their own.
            return axis != TEST and distinct([axis]) > 1
        return distinct([*others, "value"]) > count

    return [axis for axis in axes if changes(axis)]


def is_gap(table: pd.DataFrame) -> Mask:
    codes, names = pd.factorize(table["statistic"])
    found: Mask = np.array([name.startswith(GAP) for name in names], dtype=bool)[codes]
    return found


def is_paired(table: pd.DataFrame) -> Mask:
    statistics, others = table["statistic"].array, table["versus"].array
    found: Mask = np.asarray(statistics == PAIRED) & np.asarray(others != "")
    return found


def check_columns(names: Iterable[str], columns: Sequence[str], key: str) -> None:
    for name in names:
        if name not in columns:
            raise InputError(
                f"{key}: the table has no column '{name}'. {suggestion(name, columns)}"
            )


def select(table: pd.DataFrame, *filters: Filter) -> pd.DataFrame:
    """The rows that pass every filter."""
    chosen = np.ones(len(table), dtype=bool)
    for conditions in filters:
        check_columns(conditions, [*table.columns, "position"], "where")
        for column, wanted in conditions.items():
            names = wanted if isinstance(wanted, list) else [wanted]
            if column not in table:
                chosen[:] = False
            elif column in NAME_COLUMNS and all(isinstance(name, str) for name in names):
                chosen &= table[column].isin(names).to_numpy()
            else:
                chosen &= _matches(table[column].to_numpy(), wanted)
    return table if chosen.all() else table[chosen]


def _matches(values: np.ndarray, wanted: Any) -> Mask:
    if callable(wanted):
        return np.asarray(wanted(values.astype(float)) > 0)
    if isinstance(wanted, Mapping):
        check_columns(wanted, ["from", "to"], "a range")
        numbers = values.astype(float)
        low = float(wanted.get("from", "-inf"))
        high = float(wanted.get("to", "inf"))
        return (numbers >= low) & (numbers <= high)
    if isinstance(wanted, list | np.ndarray):
        return np.asarray(np.any([_matches(values, item) for item in wanted], axis=0))
    if values.dtype.kind not in "iuf":
        text = str(wanted).lower() if isinstance(wanted, bool) else str(wanted)
        return np.asarray((values == wanted) | (values == text), dtype=bool)
    try:
        return np.isclose(values, float(wanted), rtol=1e-9, atol=0)
    except (TypeError, ValueError):
        return np.zeros(len(values), dtype=bool)


def groups(table: pd.DataFrame, facets: Facets | None) -> dict[str, Filter]:
    """A filter for each group that has rows, by the group's title."""
    if isinstance(facets, Mapping):
        return {title: wanted for title, wanted in facets.items() if len(select(table, wanted))}
    columns = [facets] if isinstance(facets, str) else facets
    if not columns:
        return {"": {}}
    found = dict.fromkeys(zip(*(table[column].tolist() for column in columns), strict=True))
    filters = (dict(zip(columns, values, strict=True)) for values in found)
    return {title_of(wanted): wanted for wanted in filters}


def differing_columns(table: pd.DataFrame) -> list[str]:
    """The labels and axes in which the rows of one statistic differ."""
    columns = ("score", "forecaster", "versus", *axes_of(table), "n", "position")
    return [column for column in columns if column in table and table[column].nunique() > 1]


def level_text(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def title_of(setting: Mapping[str, Any]) -> str:
    words = []
    for column, value in setting.items():
        if column not in NAME_COLUMNS:
            words.append(f"{column} = {level_text(value)}")
        elif value != "":
            words.append(f"against {value}" if column == "versus" else str(value))
    return ", ".join(words).replace(", against ", " against ")


def file_name(text: str) -> str:
    """`text`, reduced to what is safe in a file's name anywhere."""
    return re.sub(r"[^\w.-]+", "_", text).strip("._")[:_LONGEST_NAME].rstrip("._") or "_"


def free_file_name(text: str, taken: Iterable[str]) -> str:
    """`file_name`, with a number if some file system would take it for one of the others."""

    def folded(name: str) -> str:
        return unicodedata.normalize("NFKD", name).casefold()

    name = stem = file_name(text)
    others = set(map(folded, taken))
    number = 1
    while folded(name) in others:
        number += 1
        name = file_name(f"{stem[: _LONGEST_NAME - len(str(number)) - 1]}_{number}")
    return name


def size_of(table: pd.DataFrame, name_of: Callable[[str], str] = str) -> str:
    """The sample size and the replications, as a sentence. `name_of` gives an axis's name."""
    # An analysis that integrates, and draws nothing, is given one case.
    if table.empty or table["n"].max() == table["replications"].max() == 1:
        return ""
    if table["replications"].max() == 1:
        return f"One sample of n = {_span(table['n'])}."
    counts = table[["n", "replications"]].drop_duplicates().sort_values("n")
    if counts["n"].is_unique and len(counts) <= _MOST_SIZES and table["replications"].nunique() > 1:
        (n, count), *others = counts.to_numpy().tolist()
        rest = "".join(f", {count:,} of n = {n:,}" for n, count in others)
        return f"{count:,} replications of n = {n:,}{rest}."
    joint = " and " if table["n"].nunique() == 2 else " to "
    sizes = joint.join(_least_and_greatest_size(table, name_of))
    return f"{_span(table['replications'])} replications of n = {sizes}."


def _span(counts: "pd.Series[int]") -> str:
    low, high = counts.min(), counts.max()
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


def _least_and_greatest_size(table: pd.DataFrame, name_of: Callable[[str], str]) -> list[str]:
    """Each with its level, if n follows from one axis. A single size is given once."""
    low, high = table["n"].min(), table["n"].max()
    if low == high:
        return [f"{low:,}"]
    for axis in axes_of(table):
        sizes = table[[axis, "n"]].drop_duplicates()
        if axis != TEST and sizes[axis].is_unique:
            ends = sizes.sort_values("n", kind="stable").iloc[[0, -1]].itertuples(index=False)
            return [f"{n:,} (at {name_of(axis)} = {level_text(level)})" for level, n in ends]
    return [f"{low:,}", f"{high:,}"]
