"""One bad forecast does not stop a hub: it is left out, counted and named."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from simstudy.data import Table
from simstudy.distributions import Distribution, Ensemble, Quantiles
from simstudy.distributions.parameters import DomainError
from simstudy.errors import InputError
from simstudy.experiment.cases import Setting
from simstudy.language.scope import EvaluationError
from simstudy.numerics.arrays import Index, Mask
from simstudy.tables.account import Account
from simstudy.tables.blocks import TableBlock
from simstudy.tables.cases import TableCases
from simstudy.tables.keys import described
from simstudy.tables.level_sets import LevelSets
from simstudy.tables.references import columns_in
from simstudy.tables.units import Units

_UNDEFINED = "an expression that is undefined"


@dataclass(frozen=True)
class _Bad:
    """Some bad forecasts of one forecaster, which have one cause."""

    cause: str
    forecaster: str
    rows: Index
    first: str
    """A message that describes the first of them, and says what to do about it."""


def screened(cases: TableCases, account: Account) -> Table:
    """The table without the bad forecasts of its models. Any other bad forecast is an error."""
    table = cases.whole.columns.table
    data = cases.data
    if cases.fittings:
        return table
    found: list[_Bad] = []
    sets = LevelSets(cases)
    units = Units()
    for block in cases.trial_blocks():
        assert isinstance(block, TableBlock)
        for name in block.forecasters:
            for setting in block.forecast_settings([name]):
                found += _bad_in(cases, block, setting, name, sets, units)
    units.tell()
    for name, rows, first in sets.odd():
        found.append(
            _Bad("other quantile levels than the case's other forecasts", name, rows, first)
        )
    models = set(table.coded(data.model)[1]) if data.model else set()
    for bad in found:
        if bad.forecaster not in models:
            raise InputError(bad.first)
    remaining = table
    is_left = np.ones(len(table), bool)
    for cause in dict.fromkeys(bad.cause for bad in found):
        of_cause = [bad for bad in found if bad.cause == cause]
        is_bad = np.zeros(len(table), bool)
        is_bad[np.concatenate([bad.rows for bad in of_cause])] = True
        remaining = account.leave_out_bad(remaining, is_bad[is_left], cause, of_cause[0].first)
        is_left &= ~is_bad
    return remaining


def _bad_in(
    cases: TableCases, block: TableBlock, setting: Setting, name: str, sets: LevelSets, units: Units
) -> Iterator[_Bad]:
    """Builds the forecasts, without those that break a rule, until the rest break none."""
    rows = block.rows
    while len(rows):
        try:
            forecast = setting.forecast(name)
        except InputError as error:
            broken = _broken_rule(error, len(rows))
            if broken is None or not cases.has_own_cases:
                raise
            problem, is_bad = broken
            subject = _the_forecast(cases, name, rows[is_bad.argmax()])
            written = f", {cases.data.forecast}," if cases.data.forecast else ""
            first = f"{subject}{written} is invalid. {problem}."
            yield _Bad("being invalid", name, rows[is_bad], first)
        else:
            is_bad = _has_lost_values(cases, name, forecast, rows)
            if not is_bad.any():
                sets.add(name, forecast, rows, setting)
                units.add(name, forecast, setting.y[0])
                return
            yield _Bad(
                _UNDEFINED, name, rows[is_bad], _undefined(cases, name, rows[is_bad.argmax()])
            )
        rows = rows[~is_bad]
        if len(rows):
            setting = Setting(cases.block_of(block.design, rows), setting.points)


def _broken_rule(failure: InputError, size: int) -> tuple[str, Mask] | None:
    """If the error is about a parameter's domain, return the problem and the cases that have it."""
    error = failure.original if isinstance(failure, EvaluationError) else failure
    if not isinstance(error, DomainError) or error.is_broken is None:
        return None
    if error.is_broken.shape[:2] != (1, size):
        return None
    return error.problem, np.asarray(error.is_broken.reshape(size, -1).any(axis=1))


def _columns_of(cases: TableCases, name: str) -> Sequence[str]:
    return columns_in(cases.experiment.forecasters[name].tree, cases.whole.columns.table)


def _has_lost_values(cases: TableCases, name: str, forecast: Distribution, rows: Index) -> Mask:
    """Find the rows in which an expression has turned a quantile or a member into NaN.

    The logarithm of a negative value, for one, would otherwise pass for a missing value.
    """
    none = np.zeros(len(rows), bool)
    if not isinstance(forecast, Quantiles | Ensemble):
        return none
    values = forecast.values if isinstance(forecast, Quantiles) else forecast.members
    if values.shape[:-1] != (1, len(rows)) or not (is_missing := np.isnan(values[0])).any():
        return none
    table = cases.whole.columns.table.take(rows)
    columns = [name for name in _columns_of(cases, name) if not table.is_not_a_number(name).any()]
    if not columns:
        return none
    given = np.isnan(np.column_stack([table.numbers(column) for column in columns]))
    if given.shape[1] < is_missing.shape[1]:  # The rest come through other names.
        return none
    return np.asarray(is_missing.sum(axis=1) > given.sum(axis=1))


def _the_forecast(cases: TableCases, name: str, row: int) -> str:
    table = cases.whole.columns.table
    case = f" for {described(table, cases.data.case, row)}" if cases.data.case else ""
    return f"The forecast of {name}{case} ({table.where(row)})"


def _undefined(cases: TableCases, name: str, row: int) -> str:
    one_row = cases.whole.columns.table.take([row])
    values = np.concatenate(
        [one_row.numbers(column).ravel() for column in _columns_of(cases, name)]
    )
    text = cases.data.forecast or cases.experiment.forecasters[name].text
    return (
        f"{_the_forecast(cases, name, row)} has values from {np.nanmin(values):.10g} to "
        f"{np.nanmax(values):.10g}, and {text} is undefined for some of them, as the logarithm of "
        "a negative number is. Correct them, or bound them as in maximum(x, 0)."
    )
