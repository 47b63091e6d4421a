"""An experiment on one table of cases."""

import functools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from simstudy.arrays import Index, Mask
from simstudy.data import Table
from simstudy.errors import InputError
from simstudy.models.windows import Fitting, Schedule
from simstudy.spec.block import Block
from simstudy.spec.experiment import Design, Experiment
from simstudy.spec.names import Axis
from simstudy.spec.operations import numbers
from simstudy.spec.plugins import Plugin
from simstudy.spec.schema import Config, DataSpec
from simstudy.spec.scope import Scope, describe
from simstudy.spec.tabular import defaults
from simstudy.spec.tabular.absence import is_absent
from simstudy.spec.tabular.binding import Binding
from simstudy.spec.tabular.block import TableBlock
from simstudy.spec.tabular.certain import FAMILIES
from simstudy.spec.tabular.real_time import RealTimeTable, Releases
from simstudy.spec.tabular.schedules import MODELS, SCHEDULES


class TableExperiment(Experiment):
    """Every forecaster is scored on the same cases: those that all of them forecast."""

    replications = 1
    is_simulated = False

    def __init__(
        self,
        config: Config,
        plugins: Sequence[Plugin],
        table: Table,
        inputs: dict[str, str],
        fits: Sequence[Sequence[Mapping[str, Any]]] = (),
    ) -> None:
        # Forecasters are read below, where a column's name may stand for an expression.
        super().__init__(config.model_copy(update={"forecasters": {}}), plugins)
        self.config = config
        for key in ("n", "replications", "precision"):
            if getattr(config, key) is not None or key in config.sweep:
                raise InputError(f"{key}: a table of cases has a size of its own. Remove this key.")
        if config.latent:
            raise InputError("latent: a table's cases are not drawn. Move these to data.columns.")
        self.source, self.inputs = table, inputs
        self.data = data = config.data or DataSpec()
        self._binding = Binding(config, table, plugins)
        self.columns = self._binding.columns
        parse = self._binding.parse
        self.forecasters = {
            name: parse(source, f"forecasters.{name}")
            for name, source in config.forecasters.items()
        }
        self.scores = {
            name: parse(source, f"scores.{name}") for name, source in config.scores.items()
        }
        variables = {
            name: parse(source, f"data.columns.{name}") for name, source in data.columns.items()
        }
        variables["outcome"] = parse(config.outcome, "outcome")
        self._evaluated = parse(data.evaluate, "data.evaluate")
        self._by = dict(
            map(self._binding.groups_by, [data.by] if isinstance(data.by, str) else data.by)
        )
        self.define(
            variables,
            given=self._binding.column_names(variables),
            functions=self.columns.functions()
            | SCHEDULES
            | MODELS
            | {"fitted": _not_yet_fitted}
            | FAMILIES,
            axes={axis: Axis(tuple(groups)) for axis, groups in self._by.items()},
        )
        self._releases = None
        if isinstance(table, RealTimeTable):
            self._releases = Releases(self.names, self.columns, self.forecasters.values())
        for expression in self.forecasters.values():
            for name in {*config.sweep, *config.parameters} & {*expression.names} & {*table.names}:
                raise InputError(
                    f"{expression.key}: '{name}' is a column, and also an axis or a parameter. "
                    f'Rename that one, or write column("{name}") for the column.'
                )
        self._whole: dict[tuple[Any, ...], Scope] = {}
        self.choose_cases()
        self._fits = fits
        if fits:
            self.accept(fits)

    def accept(self, fits: Sequence[Sequence[Mapping[str, Any]]]) -> None:
        self._fits = fits
        for fitting, parts in zip(self.fittings.values(), fits, strict=True):
            fitting.accept(parts)
        self.choose_cases()

    def recipe(self) -> Callable[[], Experiment]:
        return functools.partial(
            type(self), self.config, self.plugins, self.source, self.inputs, self._fits
        )

    def identity(self) -> dict[str, Any]:
        return super().identity() | {"data": self.source.checksum}

    def block(self, design: Design, number: int, replications: int) -> Block:
        return TableBlock(self, design)

    def trial_blocks(self) -> Iterator[Block]:
        return (TableBlock(self, design) for design in self.designs)

    @property
    def notes(self) -> Iterable[str]:
        return [*self.config.notes, *self._left_out]

    def cautions(self) -> Iterable[str]:
        return defaults.cautions(self)

    def whole(self, point: int) -> Scope:
        """The values of names over the whole table, at a point."""
        setting = {
            axis: level for axis, level in self.points[point].items() if axis not in self._by
        }
        if (key := tuple(setting.values())) not in self._whole:
            if len(self._whole) > 8:
                self._whole.clear()
            self._whole[key] = Scope(self.names, self.points[point], self._whole_variable)
        return self._whole[key]

    def fitting(self, forecaster: str, point: int) -> Fitting | None:
        """The fits behind a forecaster, if it is a model."""
        expression = self.forecasters[forecaster]
        if SCHEDULES.keys().isdisjoint(expression.calls):
            return None
        axes = self.names.axes_of([expression, self._evaluated, self.names.definitions["outcome"]])
        key = forecaster, describe({axis: self.points[point][axis] for axis in axes})
        if key not in self.fittings:
            scope = self.whole(point)
            schedule = scope.evaluate(expression)
            try:
                if not isinstance(schedule, Schedule):
                    raise InputError("rolling, expanding or trained must be its outermost call")
                groups = (
                    self._binding.groups_by(schedule.by)[1].values()
                    if schedule.by
                    else [np.arange(len(self.columns.table))]
                )
                periods, wanted = (
                    self.columns.periods(),
                    self._binding.condition(self._evaluated, scope),
                )
                as_of = self._releases.as_of(expression, scope.point) if self._releases else None
                self.fittings[key] = Fitting(
                    schedule, scope.value("outcome"), periods, groups, wanted, as_of
                )
            except InputError as error:
                raise scope.failure(expression, error) from error
        return self.fittings[key]

    def choose_cases(self) -> None:
        """Settle each design's cases. Done again after the fits, since one may have failed."""
        models = [
            item
            for item in self.forecasters.values()
            if not SCHEDULES.keys().isdisjoint(item.calls)
        ]
        choosing = [name for name, axis in self.names.axes.items() if axis.meanings]
        used = self.names.axes_of(
            [
                self._evaluated,
                *models,
                *(self.names.definitions[name] for name in ("outcome", *self.data.columns)),
            ]
        )
        shaping = tuple(axis for axis in self.names.axes if axis in (*used, *choosing))
        self.designs, self.rows, self._left_out = [], [], []
        for points in self.group(range(len(self.points)), shaping):
            usable, reasons = self._usable(points[0])
            setting = describe({axis: self.points[points[0]][axis] for axis in shaping})
            empty = 0
            for members in self.group(points, tuple(self._by)):
                rows = self._rows(usable, members[0])
                empty += not len(rows)
                if len(rows):
                    self.designs.append(Design(len(self.designs), members, len(rows), 1))
                    self.rows.append(rows)
            counted = "; ".join(f"{count:,} {reason}" for reason, count in reasons.items())
            if not usable.any():
                raise InputError(
                    f"data: no case is left to score. {counted or 'Check data.evaluate'}."
                )
            if reasons:
                self._left_out.append(
                    f"{reasons.total():,} of {reasons.total() + usable.sum():,} cases are left out "
                    f"for all forecasters{f' at {setting}' if setting else ''}: {counted}."
                    + (f" {empty:,} groups are left with no case." if empty else "")
                )

    def _usable(self, point: int) -> tuple[Mask, Counter[str]]:
        """The cases to score, and how many of the wanted ones each cause takes first."""
        scope = self.whole(point)
        lacking: list[tuple[str, Any]] = [("with no observation", np.isnan(scope.value("outcome")))]
        for name, expression in self.forecasters.items():
            if fitting := self.fitting(name, point):
                causes = iter(fitting.gaps.items())
                lacking.insert(0, next(causes))
                lacking += [
                    (f"with no forecast from {name} ({cause})", rows) for cause, rows in causes
                ]
            else:
                lacking.append((f"with no forecast from {name}", is_absent(expression, scope)))
        lacking += [
            (f"with no value for the score {name}", is_absent(item, scope))
            for name, item in self.scores.items()
        ]
        usable = self._binding.condition(self._evaluated, scope).copy()
        reasons: Counter[str] = Counter()
        for reason, rows in lacking:
            reasons[reason] += int((usable & rows).sum())
            usable &= ~np.asarray(rows)
        return usable, +reasons

    def group_rows(self, point: int) -> Index:
        """All the rows of a point's group under `data.by`, whether they are scored or not."""
        return self._rows(np.ones(len(self.columns.table), dtype=bool), point)

    def _rows(self, usable: Mask, point: int) -> Index:
        groups = [self._by[axis][str(self.points[point][axis])] for axis in self._by]
        rows = functools.reduce(np.intersect1d, groups) if groups else np.arange(len(usable))
        return rows[usable[rows]]

    def _whole_variable(self, name: str, scope: Scope) -> Any:
        if name not in self.names.definitions:
            return self.columns.named(name)
        definition, size = self.names.definitions[name], len(self.columns.table)
        values = scope.evaluate(definition)
        try:
            if np.shape(values)[:1] != (size,) or (name == "outcome" and np.ndim(values) != 1):
                raise InputError("it must give one value for each case. Name a column of the table")
            if self._releases:
                values = self._releases.estimates(name, scope.point)
            if name == "outcome" and (infinite := np.flatnonzero(np.isinf(numbers(values)))).size:
                raise InputError(f"it is infinite in {self.columns.table.where(infinite[0])}")
        except InputError as error:
            raise scope.failure(definition, error) from error
        return values


def _not_yet_fitted(forecaster: str) -> None:
    raise InputError("fitted can be used in forecasters and scores only")
