"""A table's columns, as expressions see them."""

import ast
import functools
from collections.abc import Callable, Collection, Iterable
from typing import Any

import numpy as np

from simstudy.data import Table
from simstudy.errors import InputError
from simstudy.language.expressions import Expression
from simstudy.language.functions import GRIDS
from simstudy.language.operations import AsGiven
from simstudy.language.values import OF_BLOCK, Dim, Value, numbers, tagged
from simstudy.numerics.arrays import Array, Index, Mask
from simstudy.numerics.checks import whole_number

BY_CASE = ("column", "columns", "text", "during", "decimal_year", "previous")
"""The functions that read the table."""


class Columns:
    """Reads whole columns, each once. One that an expression compares with text is read as text."""

    def __init__(self, table: Table, time: str | None, textual: Collection[str]) -> None:
        self.table = table
        self.time = time
        self._textual = textual
        self._read: dict[tuple[str, str], Any] = {}

    def named(self, name: str) -> Any:
        return self.text(name) if name in self._textual else self.column(name)

    def column(self, name: str) -> Array:
        values: Array = self._once("column", name, self.table.numbers)
        return values

    def text(self, name: str) -> Any:
        return self._once("text", name, self.table.text)

    def columns(self, pattern: str, *more: str) -> Array:
        """The columns whose names fit any of the patterns, side by side on the last axis."""
        found = (self._once("columns", item, self.table.matching) for item in (pattern, *more))
        names = dict.fromkeys(name for matches in found for name in matches)

        def stacked(_: str) -> Array:
            return np.stack([self.table.numbers(name) for name in names], -1)

        values: Array = self._once("stacked", repr((pattern, *more)), stacked)
        return values

    def during(self, first: Any, last: Any) -> Mask:
        """Whether each case's time is from `first` to `last`, both included."""
        if self.time is None:
            raise InputError("during needs the column of times. Name it with data.time")
        times = self.table.times(self.time)
        if times.dtype.kind != "M":
            if isinstance(first, str) or isinstance(last, str):
                raise InputError(
                    f"during is given dates, but the column '{self.time}' holds numbers such as "
                    f"{times[0]:g}. If they are a spreadsheet's day numbers, format the column as "
                    "dates and save it again; otherwise give during two numbers"
                )
            return np.asarray((times >= numbers(first)) & (times <= numbers(last)))
        end = np.datetime64(str(last))
        unit, _ = np.datetime_data(end.dtype)
        return np.asarray(
            (times >= np.datetime64(str(first))) & (times < end + np.array(1, f"m8[{unit}]"))
        )

    def decimal_year(self) -> Array:
        """Each case's date as a number: 1 April 1985 is 1985.25."""
        if self.time is None or (times := self.table.times(self.time)).dtype.kind != "M":
            raise InputError("decimal_year needs a column of dates. Name it with data.time")
        months = times.astype("datetime64[M]")
        following = months + np.timedelta64(1, "M")
        elapsed = (times - months) / (following.astype(times.dtype) - months)
        return np.asarray(1970 + (months.astype(int) + elapsed) / 12)

    def periods(self) -> Index:
        """Each case's period, counted from 0. With no column of times, each row is one."""
        if self.time is None:
            return np.arange(len(self.table))
        return np.unique(self.table.times(self.time), return_inverse=True)[1]

    def previous(self, values: Any, steps: int = 1) -> Array:
        """The value of the row that is `steps` earlier."""
        if self.periods().max() + 1 < len(self.table):
            raise InputError("previous needs one row for each time. Pick one series with data.keep")
        steps = whole_number(steps, "steps", 1, len(self.table))
        series = numbers(values)
        return np.concatenate([np.full_like(series[:steps], np.nan), series[:-steps]])

    def functions(self, rows: Index | None = None) -> dict[str, Callable[..., Any]]:
        """Return the functions that read the whole table, or some rows as one replication."""

        def reading(name: str) -> AsGiven:
            @functools.wraps(read := getattr(self, name))
            def values(*arguments: Any, **keywords: Any) -> Value:
                if rows is None:
                    return tagged(read(*arguments, **keywords), (Dim.CASE,))
                if name == "previous":
                    raise InputError("previous works on the whole table. Use it under data.columns")
                return tagged(read(*arguments, **keywords)[np.newaxis, rows], OF_BLOCK)

            # The cache of signatures would keep a plain function, and so the table, alive.
            return AsGiven(functools.partial(values))

        return {name: reading(name) for name in BY_CASE}

    def grids(self) -> dict[str, Callable[..., Any]]:
        """Return the functions that make grids. One with a value for each row acts as a column."""

        def grid(make: Callable[..., Array], *arguments: Any, **keywords: Any) -> Value:
            values = make(*arguments, **keywords)
            return Value(values, (Dim.CASE if len(values) == len(self.table) else Dim.MEMBER,))

        return {name: AsGiven(functools.partial(grid, make)) for name, make in GRIDS.items()}

    def _once(self, kind: str, name: str, read: Callable[[str], Any]) -> Any:
        if not isinstance(name, str):
            raise InputError(f'{kind} takes a name in quotes, as in {kind}("wind speed")')
        if (kind, name) not in self._read:
            self._read[kind, name] = read(name)
        return self._read[kind, name]


def compared_with_text(expressions: Iterable[Expression]) -> set[str]:
    """Find the names that the expressions compare with a quoted text."""
    names = set()
    for expression in expressions:
        for node in ast.walk(expression.tree):
            sides = [node.left, *node.comparators] if isinstance(node, ast.Compare) else []
            if any(
                isinstance(side, ast.Constant) and isinstance(side.value, str) for side in sides
            ):
                names |= {side.id for side in sides if isinstance(side, ast.Name)}
    return names


def read_as_text(expression: Expression) -> set[str]:
    """Find the names that an expression compares with text, or may give to `text`."""
    names = compared_with_text([expression])
    if "text" in expression.calls:
        names.update(expression.texts)
    return names
