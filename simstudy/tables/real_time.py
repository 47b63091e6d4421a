"""Series that get revised. An expression is only ever worked out within one vintage."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from simstudy.config.schema import MonthlySpec, RealTimeSpec
from simstudy.data import Table, quarterly_means, read_table, read_vintages
from simstudy.data.frames import frame_grid
from simstudy.data.vintages import quarterly_values
from simstudy.errors import InputError
from simstudy.language.expressions import Expression
from simstudy.language.names import Names
from simstudy.language.scope import Point, Scope, Supply
from simstudy.language.values import Dim
from simstudy.models.windows import System, checksum
from simstudy.numerics.arrays import Array, Index
from simstudy.processes.schedules import is_model
from simstudy.runtime.host import warn
from simstudy.runtime.memo import Memo
from simstudy.tables.columns import Columns

TIME = "quarter"
_MAX_SCOPES = 5000


class RealTimeTable(Table):
    """A row for each quarter, with its values as they stood `estimate` vintages later.

    Each history is indexed [quarter, vintage], both counted from the first quarter.
    """

    def __init__(
        self,
        quarters: pd.PeriodIndex,
        histories: Mapping[str, Array],
        spec: RealTimeSpec,
        checksums: Iterable[str],
    ) -> None:
        self.histories = histories
        self.estimate = spec.estimate
        self.revised = set(spec.vintages)
        columns = {name: values.diagonal(spec.estimate) for name, values in histories.items()}
        frame = pd.DataFrame({TIME: quarters.astype(str), **columns})
        grid = frame_grid(frame, "the real-time data", pd.Index(frame[TIME].to_numpy()))
        super().__init__(grid, checksum(*checksums))

    def vintage(self, row: int, later: int = 0) -> dict[str, Array]:
        """The columns as they stood in a row's quarter, or some quarters later."""
        number = self.cases[row] + later
        return {name: values[self.cases, number] for name, values in self.histories.items()}


def read(
    spec: RealTimeSpec, folder: Path, covers: tuple[str, str] | None
) -> tuple[RealTimeTable, dict[str, str]]:
    """The table, and the checksum of each file."""
    names = [name.lower() for name in (TIME, *spec.vintages, *spec.monthly)]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"data.real_time: two columns are called '{repeated[0]}'. Rename one.")
    workbooks = {name: read_vintages(folder / file) for name, file in spec.vintages.items()}
    inputs = {Path(spec.vintages[name]).name: book.checksum for name, book in workbooks.items()}
    first = min(book.periods[0] for book in workbooks.values())
    last = max(book.periods[-1] for book in workbooks.values())
    quarters = pd.period_range(first, last, freq="Q")
    vintages = pd.period_range(first, last + spec.estimate, freq="Q")
    histories = {}
    for name, book in workbooks.items():
        if covers:
            book.estimate(spec.estimate, first=covers[0], last=covers[1])
            book.vintage(covers[0])
        frame = pd.DataFrame(book.values, book.periods, book.vintages)
        histories[name] = frame.reindex(index=quarters, columns=vintages).to_numpy()
    published = np.arange(len(quarters))[:, np.newaxis] < np.arange(len(vintages))
    for name in spec.final:
        if name not in workbooks:
            raise InputError(f"data.real_time.final: there is no '{name}' under vintages.")
        latest = pd.DataFrame(histories[name]).ffill(axis=1).to_numpy()[:, -1:]
        histories[name] = np.where(published, latest, np.nan)
    if spec.fill_unrebased:
        histories = {name: _filled(values) for name, values in histories.items()}
        warn(
            "fill_unrebased puts a false jump into each vintage that starts late and has a new "
            "base. It serves to explain published numbers, and not to forecast."
        )
    for name, monthly in spec.monthly.items():
        table = read_table(folder / monthly.file)
        inputs[Path(monthly.file).name] = table.checksum
        series = _quarterly(table, monthly, covers)
        if earlier := monthly.earlier:
            table = read_table(folder / earlier.file)
            inputs[Path(earlier.file).name] = table.checksum
            series = series.combine_first(quarterly_values(table, earlier.column, earlier.time))
        means = series.reindex(quarters).to_numpy()
        histories[name] = np.where(published, means[:, np.newaxis], np.nan)
    options = [repr(spec)] if spec.final or spec.fill_unrebased else []
    checksums = (*options, *(book.checksum for book in workbooks.values()), *inputs.values())
    return RealTimeTable(quarters, histories, spec, checksums), inputs


def _filled(history: Array) -> Array:
    """Fill the quarters before each vintage starts with their values in earlier vintages."""
    is_early = np.cumsum(~np.isnan(history), axis=0) == 0
    return np.where(is_early, pd.DataFrame(history).ffill(axis=1).to_numpy(), history)


def _quarterly(
    table: Table, monthly: MonthlySpec, covers: tuple[str, str] | None
) -> "pd.Series[float]":
    means = quarterly_means(table, monthly.column, time=monthly.time)
    if covers:
        first, last = (pd.Period(end.replace(":", "").replace(" ", ""), "Q") for end in covers)
        needed = means.reindex(pd.period_range(first, last, freq="Q"))
        if needed.isna().any():
            raise InputError(
                f"{table.source} lacks a month of {needed.isna().idxmax()} in its column "
                f"'{monthly.column}'. If it is cut off, download it again."
            )
    return means


class _Vintage(Columns):
    """The columns of one vintage."""

    def __init__(self, columns: Columns, values: Mapping[str, Array], periods: Index) -> None:
        super().__init__(columns.table, columns.time, {TIME})
        self._values = values
        self._periods = periods

    def column(self, name: str) -> Array:
        spelled = self.table.resolve(name)
        return self._values[spelled] if spelled in self._values else super().column(name)

    def columns(self, pattern: str, *more: str) -> Array:
        names = (name for item in (pattern, *more) for name in self.table.matching(item))
        return np.stack([self.column(name) for name in dict.fromkeys(names)], -1)

    def periods(self) -> Index:
        return self._periods


class Releases:
    """The values of an experiment's names, vintage by vintage."""

    def __init__(self, names: Names, columns: Columns, forecasters: Iterable[Expression]) -> None:
        self._names = names
        self._columns = columns
        self._table = cast(RealTimeTable, columns.table)
        self._periods = columns.periods()
        self._scopes = Memo(_MAX_SCOPES)
        self._estimates: dict[tuple[Any, ...], Array] = {}
        for forecaster in forecasters:
            if not is_model(forecaster, names):
                self._refuse_hindsight(forecaster)

    def estimates(self, name: str, point: Point) -> Array:
        """Compute a defined column, each quarter wholly from the vintage of its outcome."""
        axes = self._names.axes_of([self._names.definitions[name]])
        if (key := (name, *(point[axis] for axis in axes))) not in self._estimates:
            rows = range(len(self._table))
            later = self._table.estimate
            values = [self._scope(point, row, later).value(name)[row] for row in rows]
            self._estimates[key] = np.array(values)
        return self._estimates[key]

    def as_of(self, forecaster: Expression, point: Point) -> Callable[[int], System]:
        """Return a function from a row to the forecaster's model on that quarter's vintage."""

        def system(row: int) -> System:
            scope = self._scope(point, row, 0)
            return System.of(scope.evaluate(forecaster), scope.value("outcome"))

        return system

    def _scope(self, point: Point, row: int, later: int) -> Scope:
        defined = self._names.definitions

        def of_vintage() -> Scope:
            vintage = _Vintage(self._columns, self._table.vintage(row, later), self._periods)

            def variable(name: str, scope: Scope) -> Any:
                return scope.evaluate(defined[name]) if name in defined else vintage.named(name)

            functions = {**self._names.functions, **vintage.functions(), **vintage.grids()}
            return Scope(self._names, point, Supply(variable, (Dim.CASE,), functions))

        return self._scopes.recall((row, later, *point.values()), of_vintage)

    def _refuse_hindsight(self, forecaster: Expression) -> None:
        table = self._table
        names = self._names
        for name in sorted(names.reach(forecaster) & names.by_case - set(names.definitions)):
            is_revised = name in table and table.resolve(name) in table.revised
            if is_revised or name in ("column", "columns"):
                raise InputError(
                    f"{forecaster.key}: it reads '{name}', whose values are revised after the "
                    "forecast is due. Only a model in rolling or expanding sees the vintage of "
                    "its own time: use one."
                )
