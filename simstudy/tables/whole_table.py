"""An experiment's names over the whole of its table, and the models that it fits there."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from simstudy.config.schema import Config, DataSpec
from simstudy.data import Table
from simstudy.errors import InputError
from simstudy.experiment.grid import checked_experiment, parse_section
from simstudy.inference import variances
from simstudy.language.names import Axis
from simstudy.language.plugins import Plugin
from simstudy.language.scope import Scope, Supply, describe
from simstudy.language.values import Dim, numbers
from simstudy.models.windows import Fitting, Schedule
from simstudy.numerics.arrays import Index, Mask
from simstudy.processes.schedules import MODELS, SCHEDULES, is_model
from simstudy.runtime.memo import Memo
from simstudy.tables.binding import Binding
from simstudy.tables.point_forecasts import allowing_no_spread
from simstudy.tables.real_time import RealTimeTable, Releases


class WholeTable:
    """The rows of an arranged table in order of time, whether they are scored or not."""

    def __init__(self, config: Config, plugins: Sequence[Plugin], source: Table) -> None:
        for key in ("n", "replications", "precision"):
            if getattr(config, key) is not None or key in config.sweep:
                raise InputError(f"{key}: a table of cases has a size of its own. Remove this key.")
        for key in ("latent", "per_replication"):
            if getattr(config, key):
                raise InputError(f"{key}: a table's cases are not drawn. Use data.columns.")
        if config.burn_in:
            raise InputError("burn_in: a table's cases are not drawn. Use data.evaluate.")
        if config.common_draws:
            raise InputError("common_draws: a table's cases are not drawn. Remove this key.")
        data = config.data or DataSpec()
        in_order = source
        if data.time is not None:
            in_order = source.take(np.argsort(source.times(data.time), kind="stable"))
        self._binding = binding = Binding(config, in_order)
        self.source = source
        self.columns = binding.columns
        for column in data.groups:
            binding.check_groups(column)
        self.variables = parse_section(data.columns, "data.columns", binding.parse)
        self.variables["outcome"] = binding.parse(config.outcome, "outcome")
        self.evaluated = binding.parse(data.evaluate, "data.evaluate")
        self.by = dict(map(binding.groups_by, data.groups))
        functions = self.columns.functions() | SCHEDULES
        self.experiment = experiment = checked_experiment(
            config,
            plugins,
            self.variables,
            parse=binding.parse,
            given=binding.column_names(self.variables),
            functions=functions | {"fitted": _not_yet_fitted},
            later_words=MODELS,
            adapt=allowing_no_spread,
            axes={axis: Axis(tuple(groups)) for axis, groups in self.by.items()},
        )
        names = experiment.names
        forecasters = experiment.forecasters
        self.models = {name: item for name, item in forecasters.items() if is_model(item, names)}
        self._releases = None
        if isinstance(source, RealTimeTable):
            self._releases = Releases(names, self.columns, forecasters.values())
        ambiguous = {*config.sweep, *config.parameters} & set(source.names)
        for expression in forecasters.values():
            if used := ambiguous.intersection(expression.names):
                name = min(used)
                raise InputError(
                    f"{expression.key}: '{name}' is a column, and also an axis or a parameter. "
                    f'Rename that one, or write column("{name}") for the column.'
                )
        self._scopes = Memo(8)

    def scope(self, point: int) -> Scope:
        """The values of names over the whole table, at a point."""
        names = self.experiment.names
        levels = self.experiment.points[point]
        supply = Supply(self._variable, (Dim.CASE,), {**names.functions, **self.columns.grids()})
        key = tuple(level for axis, level in levels.items() if axis not in self.by)
        return self._scopes.recall(key, lambda: Scope(names, levels, supply))

    @functools.cached_property
    def periods(self) -> Index:
        return self.columns.periods()

    def times_of(self, rows: Index) -> Index | None:
        """Where each time starts among these rows, if some of them share their time."""
        if self.columns.time is None:
            return None
        starts = np.flatnonzero(np.diff(self.periods[rows], prepend=-1))
        return starts if len(starts) < len(rows) else None

    def effective_times(self, rows: Index) -> int:
        if (starts := self.times_of(rows)) is None:
            return len(rows)
        return variances.effective_times(np.diff(starts, append=len(rows)))

    def wanted(self, point: int) -> Mask:
        """Whether each row passes `data.evaluate`."""
        return self._binding.condition(self.evaluated, self.scope(point))

    def group_rows(self, point: int) -> Index:
        """The rows of a point's group under `data.by`."""
        groups = [self.by[axis][str(self.experiment.points[point][axis])] for axis in self.by]
        return functools.reduce(np.intersect1d, groups or [np.arange(len(self.columns.table))])

    def fitting_key(self, forecaster: str, point: int) -> tuple[str, str]:
        """The forecaster and the setting that its fits depend on."""
        used = self.experiment.forecasters[forecaster], self.evaluated, self.variables["outcome"]
        levels = self.experiment.points[point]
        axes = self.experiment.names.axes_of(used)
        return forecaster, describe({axis: levels[axis] for axis in axes})

    def fitting(self, forecaster: str, point: int) -> Fitting:
        """The fits that a model needs, with no results yet."""
        expression = self.models[forecaster]
        scope = self.scope(point)
        schedule = scope.evaluate(expression)
        try:
            if not isinstance(schedule, Schedule):
                raise InputError(
                    "rolling, expanding or trained must be its outermost call. To build on a "
                    'fitted forecaster, write fitted("NAME")'
                )
            groups = [np.arange(len(self.columns.table))]
            if schedule.by:
                _, rows_by_label = self._binding.groups_by(schedule.by)
                groups = list(rows_by_label.values())
            as_of = self._releases.as_of(expression, scope.point) if self._releases else None
            outcomes = scope.value("outcome")
            return Fitting(schedule, outcomes, self.periods, groups, self.wanted(point), as_of)
        except InputError as error:
            raise scope.failure(expression, error) from error

    def _variable(self, name: str, scope: Scope) -> Any:
        if name not in self.variables:
            return self.columns.named(name)
        definition = self.variables[name]
        size = len(self.columns.table)
        values = scope.evaluate(definition)
        try:
            if np.shape(values)[:1] != (size,) or (name == "outcome" and np.ndim(values) != 1):
                raise InputError("it must give one value for each case. Name a column of the table")
            if self._releases:
                values = self._releases.estimates(name, scope.point)
            if name == "outcome":
                infinite = np.flatnonzero(np.isinf(numbers(values)))
                if infinite.size:
                    raise InputError(f"it is infinite in {self.columns.table.where(infinite[0])}")
        except InputError as error:
            raise scope.failure(definition, error) from error
        return np.asarray(values)


def _not_yet_fitted(forecaster: str) -> None:
    raise InputError("fitted can be used in forecasters and scores only")
