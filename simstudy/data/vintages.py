"""The Federal Reserve Bank of Philadelphia's Real-Time Data Set for Macroeconomists."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from simstudy.data.cells import shown
from simstudy.data.reading import read_table
from simstudy.data.table import Table
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array

Quarter = str | pd.Period

_VINTAGE = re.compile(r"([A-Z]\w*?)(\d\d)Q([1-4])", re.IGNORECASE)
_PUBLISHED_NAME = re.compile(r"(\w+)Qv[QM]d\.xlsx", re.IGNORECASE)
_FIRST_VINTAGE_YEAR = 1965
_MEND = (
    "Download it again from the Federal Reserve Bank of Philadelphia's "
    "Real-Time Data Set for Macroeconomists (quarterly vintages)."
)


@dataclass(frozen=True, eq=False)
class Vintages:
    """A quarterly series as it stood at each date.

    Attributes
    ----------
    values
        The array `values[period, vintage]`, NaN if unpublished.
    periods
        The quarters that the values describe.
    vintages
        The quarters in which they were known.
    variable
        The variable's name, such as "ROUTPUT".
    source
        What messages call the file.
    checksum
        The SHA-256 digest of the file.

    References
    ----------
    - Croushore and Stark (2001). A real-time data set for macroeconomists. *Journal of
      Econometrics* 105.

    Examples
    --------
    >>> periods = pd.period_range("2000Q1", "2000Q3", freq="Q")
    >>> values = np.array([[1.0, 2.0, 2.5], [np.nan, 4.0, 4.5], [np.nan, np.nan, 5.0]])
    >>> data = Vintages(values, periods, periods + 1, "P", "PQvQd.xlsx", "")
    >>> data.vintage("2000Q3").tolist()
    [2.0, 4.0]
    >>> data.estimate(2, first="2000Q1", last="2000Q2").tolist()
    [2.0, 4.5]
    """

    values: Array
    periods: pd.PeriodIndex
    vintages: pd.PeriodIndex
    variable: str
    source: str
    checksum: str

    def growth(self) -> "Vintages":
        """100 (log x[t] − log x[t−1]) within each vintage, since base years differ between them."""
        if (self.values <= 0).any():
            period, vintage = np.argwhere(self.values <= 0)[0]
            raise InputError(
                f"Growth needs positive levels, but vintage {self.vintages[vintage]} of "
                f"{self.source} has {self.values[period, vintage]:g} for {self.periods[period]}."
            )
        return replace(self, values=100 * np.diff(np.log(self.values), axis=0, prepend=np.nan))

    def vintage(self, quarter: Quarter) -> "pd.Series[float]":
        """What was known in a quarter, from that vintage's first published period to its last."""
        quarter = _quarter(quarter)
        if quarter not in self.vintages:
            raise InputError(f"{self.source} has no vintage {quarter}. {self._coverage()}")
        series = pd.Series(self.values[:, self.vintages.get_loc(quarter)], self.periods, copy=True)
        return series.loc[series.first_valid_index() : series.last_valid_index()]

    def estimate(
        self, k: int, *, first: Quarter | None = None, last: Quarter | None = None
    ) -> "pd.Series[float]":
        """The k-th estimate of each quarter q, which is its value in vintage q + k.

        Lerch, Thorarinsdottir, Ravazzolo and Gneiting (2017, section 4.1) take k = 2 as the
        outcome. A quarter without that value is NaN; if `first` or `last` is given, an InputError.
        """
        if not isinstance(k, int | np.integer) or k < 1:
            raise InputError(f"Estimates are counted 1, 2, 3, ..., so there is no estimate {k!r}.")
        start = max(self.periods[0], self.vintages[0] - k) if first is None else _quarter(first)
        end = min(self.periods[-1], self.vintages[-1] - k) if last is None else _quarter(last)
        quarters = pd.period_range(start, end, freq="Q")
        rows, columns = pd.Index(self.periods), pd.Index(self.vintages)
        row, column = rows.get_indexer(quarters), columns.get_indexer(quarters.shift(k))
        values = np.where((row < 0) | (column < 0), np.nan, self.values[row, column])
        if not len(quarters):
            raise InputError(f"There are no quarters from {start} to {end}. {self._coverage()}")
        if (first is not None or last is not None) and np.isnan(values).any():
            quarter = quarters[int(np.argmax(np.isnan(values)))]
            raise InputError(
                f"{self.source} has no value for {quarter} in vintage {quarter + k}. "
                + self._coverage()
            )
        return pd.Series(values, quarters)

    def _coverage(self) -> str:
        return (
            f"Its vintages run from {self.vintages[0]} to {self.vintages[-1]}; "
            "if it is cut off or out of date, download it again."
        )


def read_vintages(path: str | os.PathLike[str], *, variable: str | None = None) -> Vintages:
    """Read a workbook of quarterly vintages, such as ROUTPUTQvQd.xlsx or rucQvMd.xlsx.

    Monthly observations are averaged over complete quarters.

    Parameters
    ----------
    path
        A file of the Federal Reserve Bank of Philadelphia's Real-Time Data Set for Macroeconomists.
    variable
        The variable that the file must hold; by default the one in its name, if it is named as
        published.

    Returns
    -------
    Vintages
        The series in each of the file's vintages.

    References
    ----------
    - Croushore and Stark (2001). A real-time data set for macroeconomists. *Journal of
      Econometrics* 105.
    """
    table = read_table(path)
    if variable is None and (published := _PUBLISHED_NAME.fullmatch(Path(path).name)):
        variable = published[1]
    found, vintages = _vintage_labels(table)
    if variable is not None and found != variable.upper():
        raise InputError(
            f"{table.source} holds the variable {found}, not {variable.upper()}: "
            f"it may be another file, renamed. {_MEND}"
        )
    date, *names = table.names
    values = np.column_stack([table.numbers(name) for name in names])
    months = _months(table, date)
    if "Q" in table.text(date)[0].upper():
        _check_steps(table, months, 3)
        frame = pd.DataFrame(values, months.asfreq("Q"))
    else:
        _check_steps(table, months, 1)
        frame = _complete_quarters(pd.DataFrame(values, months))
    periods = pd.PeriodIndex(frame.index)
    data = Vintages(frame.to_numpy(), periods, vintages, found, table.source, table.checksum)
    _check_complete(data)
    return data


def quarterly_means(table: Table, column: str, *, time: str) -> "pd.Series[float]":
    """The mean of a monthly column in each quarter; NaN unless all three months have a value.

    Parameters
    ----------
    table
        A table with at most one row for each month.
    column
        The name of the column to average.
    time
        The name of the column of dates, such as 1959-01.

    Returns
    -------
    pandas.Series
        The means, indexed by quarter.

    Examples
    --------
    >>> frame = pd.DataFrame({"month": ["2000-01", "2000-02", "2000-03", "2000-04"]})
    >>> table = Table.from_frame(frame.assign(rate=[1, 2, 6, 4]))
    >>> quarterly_means(table, "rate", time="month").tolist()
    [3.0, nan]
    """
    months = _months(table, time)
    if months.has_duplicates:
        case = int(np.argmax(months.duplicated()))
        raise InputError(f"The month {months[case]} is repeated in {table.where(case)}. Keep one.")
    means = _complete_quarters(pd.DataFrame({column: table.numbers(column)}, months))
    return means[column]


def quarterly_values(table: Table, column: str, time: str) -> "pd.Series[float]":
    quarters = _months(table, time).asfreq("Q")
    if quarters.has_duplicates:
        case = int(np.argmax(quarters.duplicated()))
        raise InputError(
            f"{quarters[case]} is repeated in {table.where(case)}. Give a row a quarter."
        )
    return pd.Series(table.numbers(column), quarters)


def _complete_quarters(monthly: pd.DataFrame) -> pd.DataFrame:
    quarters = pd.PeriodIndex(monthly.index).asfreq("Q")
    means = monthly.groupby(quarters).sum(min_count=3) / 3
    return means.reindex(pd.period_range(quarters.min(), quarters.max(), freq="Q"))


def _quarter(label: Quarter) -> pd.Period:
    if not (found := re.fullmatch(r"(\d{4})[-: ]?Q([1-4])", str(label).upper())):
        raise InputError(f"{label!r} is not a quarter. Write it as 1985Q1.")
    return pd.Period(f"{found[1]}Q{found[2]}", freq="Q")


def _months(table: Table, column: str) -> pd.PeriodIndex:
    times = table.times(column)
    if times.dtype.kind != "M":
        raise InputError(f"Column {column!r} of {table.source} must hold dates, such as 1959-01.")
    return pd.DatetimeIndex(times).to_period("M")


def _vintage_labels(table: Table) -> tuple[str, pd.PeriodIndex]:
    labels = [match for name in table.names[1:] if (match := _VINTAGE.fullmatch(name))]
    variables = {label[1].upper() for label in labels}
    if len(labels) != len(table.names) - 1 or len(variables) != 1:
        raise InputError(
            f"{table.source} is not a real-time workbook, whose columns are DATE and then one "
            f"variable's vintages, such as P65Q4. It has {shown(', '.join(table.names))}. {_MEND}"
        )
    years = [_FIRST_VINTAGE_YEAR + (int(x[2]) - _FIRST_VINTAGE_YEAR) % 100 for x in labels]
    vintages = pd.PeriodIndex([f"{y}Q{x[3]}" for y, x in zip(years, labels, strict=True)], freq="Q")
    for number, vintage in enumerate(vintages):
        if vintage != vintages[0] + number:
            raise InputError(f"{table.source} lacks the vintage {vintages[0] + number}. {_MEND}")
    return variables.pop(), vintages


def _check_steps(table: Table, months: pd.PeriodIndex, step: int) -> None:
    jumps = np.flatnonzero(np.diff(12 * months.year + months.month) != step)
    if len(jumps):
        raise InputError(
            f"A period is missing or out of order at {table.where(int(jumps[0]) + 1)}. {_MEND}"
        )


def _check_complete(data: Vintages) -> None:
    """Each vintage ends in the quarter before it, or in the one before that, as 1996Q1 does."""
    for vintage, values in zip(data.vintages, data.values.T, strict=True):
        known = np.flatnonzero(~np.isnan(values))
        end = data.periods[known[-1]] if len(known) else None
        if end is None or end < vintage - 2 or data.periods[-1] < vintage - 1:
            problem = f"ends in {end}, so the file is cut off" if end else "is empty"
        elif end >= vintage:
            problem = f"has a value for {end}, which was not yet known"
        elif len(known) <= known[-1] - known[0]:
            problem = f"has a gap after {data.periods[known[np.argmax(np.diff(known) > 1)]]}"
        else:
            continue
        raise InputError(f"Vintage {vintage} of {data.source} {problem}. {_MEND}")
