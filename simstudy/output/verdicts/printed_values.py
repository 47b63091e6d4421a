"""Holds our values against the printed ones."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Literal

import pandas as pd

from simstudy.config.presentation import Filter, TableSpec
from simstudy.errors import InputError
from simstudy.experiment.rows import groups, is_gap, select
from simstudy.output.results.digits import Entry, TableValue, with_error

Verdict = Literal[
    "agrees",
    "holds",
    "close",
    "misprint",
    "too noisy to tell",
    "explained",
    "differs",
    "fails",
    "illustration",
    "context",
    "not applicable to this run",
]
NOISY: Verdict = "too noisy to tell"
NOT_APPLICABLE: Verdict = "not applicable to this run"
STANDARD_ERRORS = 4
_PRINTED = re.compile(r"(?P<bound>[<>]?)(?P<number>[-+]?[\d.]+(e[-+]?\d+)?)")


@dataclass(frozen=True)
class Cell:
    """One of our values, with the printed one and the verdict on their difference."""

    row: str
    column: str
    value: float | None = None
    """Our value, or None if our table has no such row."""
    error: float = math.nan
    printed: str = ""
    allowed: float = math.nan
    """The largest difference from the printed value that would agree."""
    verdict: Verdict | None = None
    why: str = ""
    miss: float = math.nan
    """Our distance from the printed value, or for a misprint from the right one."""
    right: str = ""
    is_repeat: bool = False
    """Whether the same printed value, or the same misprint, is counted in another cell."""

    @property
    def ours(self) -> str:
        return "–" if self.value is None else with_error(self.value, self.error)

    def entry(self, words: Mapping[str, float]) -> Entry:
        """Our value, in the table's own words if it has one for it."""
        if self.value is None:
            return self.ours
        in_words = (word for word, value in words.items() if value == self.value)
        return next(in_words, TableValue(self.value, self.error))


def columns_of(spec: TableSpec) -> Mapping[str, Filter]:
    if isinstance(spec.columns, Mapping):
        return spec.columns
    return {label: {"score": label} for label in spec.columns}


def printed_rows(spec: TableSpec) -> dict[str, list[str]]:
    rows = {row: text.replace("−", "-").split() for row, text in spec.printed.items()}
    for row, entries in rows.items():
        readable = all(
            entry == "-" or entry in spec.words or _PRINTED.fullmatch(entry) for entry in entries
        )
        if len(entries) != len(spec.columns) or not readable:
            raise InputError(
                f"printed.{row}: give {len(spec.columns)} numbers with spaces between them, "
                "and - for a blank."
            )
    for known in (known for known in spec.differences if known.right):
        entries = known.right.replace("−", "-").split()
        count = 1 if known.column else len(spec.columns)
        if not known.row or len(entries) != count or not all(map(_PRINTED.fullmatch, entries)):
            raise InputError(f"differences.right: name the row, and give {count} numbers for it.")
    return rows


def compare(spec: TableSpec, table: pd.DataFrame) -> dict[str, list[Cell]]:
    """Return the cells of each row. A printed value with no counterpart of ours fails."""
    shown = select(table[~is_gap(table)], spec.where)
    found = groups(shown, spec.rows)
    printed = printed_rows(spec)
    rows = {}
    seen: set[object] = set()
    for row in dict.fromkeys([*printed, *found]):
        entries = printed.get(row, ["-"] * len(spec.columns))
        rows[row] = [
            _cell(
                spec,
                row,
                column,
                entry,
                select(shown, found[row], wanted) if row in found else shown[:0],
            )
            for (column, wanted), entry in zip(columns_of(spec).items(), entries, strict=True)
        ]
        for place, cell in enumerate(rows[row]):
            # An unweighted score is printed in every column, from the one value.
            is_common = (
                cell.value
                and sum(c.value == cell.value for c in rows[row]) > 1
                and not (spec.ranks or spec.words)
            )
            key: object
            if cell.verdict == "misprint":
                key = cell.why
            elif is_common:
                key = (row, cell.printed, cell.value)
            else:
                key = (row, cell.column)
            rows[row][place] = replace(cell, is_repeat=key in seen or cell.column in spec.repeats)
            seen.add(key)
    return rows


def _cell(spec: TableSpec, row: str, column: str, printed: str, matches: pd.DataFrame) -> Cell:
    if len(matches) != 1:
        if printed == "-":
            return Cell(row, column)
        return Cell(
            row,
            column,
            printed=printed,
            verdict="fails",
            why=f"{len(matches)} rows of the table match, not one.",
        )
    ours = matches.iloc[0]
    factor = spec.factor.get(column, 1.0)
    value, error = factor * float(ours["value"]), factor * float(ours["mcse"])
    if printed == "-":
        return Cell(row, column, value, error)
    listed = (k for k in spec.differences if k.row in (None, row) and k.column in (None, column))
    known = next(listed, None)
    right = ""
    if known and known.right:
        right = known.right.split()[0 if known.column else [*spec.columns].index(column)]
    distance, rounding, number = _distance(value, right.replace("−", "-") or printed, spec.words)
    verdict: Verdict
    if tolerance := spec.tolerances.get(row) or spec.tolerances.get(column) or spec.tolerance:
        allowed = tolerance.absolute + tolerance.relative * abs(number) + rounding
        verdict = "close" if distance <= allowed else "differs"
    elif spec.size:
        allowed = STANDARD_ERRORS * factor * _combined_error(spec, ours, number / factor) + rounding
        verdict = "agrees" if distance <= allowed else "fails"
    else:
        allowed, verdict = math.nan, "context"
    why = ""
    # A test statistic of real data has no Monte Carlo error, however small it is.
    can_be_noisy = (spec.size or not math.isnan(error)) and not (spec.ranks or spec.words)
    if right and verdict in ("differs", "fails"):
        verdict, why = "fails", f"It is misprinted, and ours misses the right value, {right}."
    elif known:
        verdict, why = known.kind, known.why
    elif distance <= allowed and allowed > abs(number) / 2 > 0 and can_be_noisy:
        verdict = NOISY
    return Cell(row, column, value, error, printed, allowed, verdict, why, max(distance, 0), right)


def state_of(cells: Iterable[Cell]) -> tuple[int, float]:
    """Return the number of cells within their tolerance, and the root mean square of the misses."""
    judged = [cell for cell in cells if cell.verdict]
    rms = math.sqrt(sum(cell.miss**2 for cell in judged) / max(len(judged), 1))
    return sum(cell.miss <= cell.allowed for cell in judged), rms


def _distance(value: float, printed: str, words: Mapping[str, float]) -> tuple[float, float, float]:
    """How far `value` is from what was printed, half its last digit, and the printed number."""
    parts = _PRINTED.fullmatch(printed)
    if parts is None:
        return abs(value - words[printed]), 0.0, words[printed]
    number = float(parts["number"])
    distance = {"": abs(value - number), "<": value - number, ">": number - value}[parts["bound"]]
    return distance, 0.5 * 10.0 ** int(Decimal(parts["number"]).as_tuple().exponent), number


def _combined_error(spec: TableSpec, ours: Any, printed: float) -> float:
    """Return the standard error of the difference between our value and the printed one.

    The source's error is taken to be ours, scaled to the size of its simulation.
    """
    value, error, count = (float(ours[column]) for column in ("value", "mcse", "replications"))
    error = 0.0 if math.isnan(error) else error  # Without one, only rounding is allowed for.
    is_share = 0 <= value <= 1 and math.isclose(error**2, value * (1 - value) / count)
    if is_share and ours["statistic"] != "mean" and 0 <= printed <= 1 and not spec.words:
        # A share that was seldom seen understates its error: go by that of the printed one.
        error = max(error, math.sqrt(printed * (1 - printed) / count))
    size = spec.size
    theirs = (size.replications * (size.n or ours["n"])) if size else math.inf
    return error * math.sqrt(1 + ours["replications"] * ours["n"] / theirs)
