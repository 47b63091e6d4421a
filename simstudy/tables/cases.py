"""The cases of a table that each design scores, as one replication."""

import functools
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from simstudy.arrays import Array, Index, Mask
from simstudy.config.schema import Config
from simstudy.data import Table
from simstudy.distributions import Distribution, Normal
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases, Fits, Setting
from simstudy.experiment.grid import Design
from simstudy.language.expressions import Expression
from simstudy.language.plugins import Plugin
from simstudy.language.scope import Scope, Supply, describe
from simstudy.language.values import Dim, Value, tagged
from simstudy.models.windows import Fitting
from simstudy.tables.absence import is_absent
from simstudy.tables.whole import WholeTable

_SCORE_ARRAYS_KEPT, _SCORES_KEPT = 36, 2**24


class TableCases(Cases):
    """Every forecaster is scored on the same cases: those that all of them forecast."""

    can_replicate = False

    def __init__(self, whole: WholeTable, inputs: Mapping[str, str], fits: Fits = ()) -> None:
        self.whole, self.inputs, self._fits = whole, inputs, fits
        self.experiment = experiment = whole.experiment
        names, everywhere = experiment.names, range(len(experiment.points))
        used = names.axes_of([whole.evaluated, *whole.models.values(), *whole.variables.values()])
        shaping = tuple(name for name, axis in names.axes.items() if axis.meanings or name in used)
        groups = experiment.group(everywhere, shaping)
        self.fittings = self._fittings([points[0] for points in groups])
        self.designs: list[Design] = []
        self.rows: list[Index] = []
        """Those of each design."""
        self.notes: list[str] = []
        for points in groups:
            setting = describe({axis: experiment.points[points[0]][axis] for axis in shaping})
            self._choose_rows(points, setting)

    @classmethod
    def of(
        cls,
        config: Config,
        plugins: Sequence[Plugin],
        table: Table,
        inputs: Mapping[str, str],
        fits: Fits = (),
    ) -> "TableCases":
        return cls(WholeTable(config, plugins, table), inputs, fits)

    def with_fits(self, fits: Fits) -> Cases:
        """A fit that has failed leaves fewer cases."""
        return TableCases(self.whole, self.inputs, fits)

    def recipe(self) -> Callable[[], Cases]:
        declared = self.experiment.config, self.experiment.plugins
        return functools.partial(self.of, *declared, self.whole.source, self.inputs, self._fits)

    def identity(self) -> dict[str, object]:
        return super().identity() | {"data": self.whole.source.checksum}

    def block(self, design: Design, number: int, replications: int) -> Block:
        return _TableBlock(self, design)

    def trial_blocks(self) -> Iterator[Block]:
        return (_TableBlock(self, design) for design in self.designs)

    def fitting(self, forecaster: str, point: int) -> Fitting | None:
        """The fits behind a forecaster, if it is a model."""
        is_model = forecaster in self.whole.models
        return self.fittings[self.whole.fitting_key(forecaster, point)] if is_model else None

    def _fittings(self, points: list[int]) -> dict[tuple[str, str], Fitting]:
        whole, found = self.whole, dict[tuple[str, str], Fitting]()
        for point in points:
            for name in whole.models:
                if (key := whole.fitting_key(name, point)) not in found:
                    plan = functools.partial(whole.fitting, name, point)
                    found[key] = self.experiment.memo.recall(("fitting", key), plan)
        pairs = zip(found.items(), self._fits, strict=False)
        return found | {key: fitting.with_results(parts) for (key, fitting), parts in pairs}

    def _choose_rows(self, points: tuple[int, ...], setting: str) -> None:
        usable, reasons = self._usable(points[0])
        counted = "; ".join(f"{count:,} {reason}" for reason, count in reasons.items())
        if not usable.any():
            raise InputError(f"data: no case is left to score. {counted or 'Check data.evaluate'}.")
        empty = 0
        for members in self.experiment.group(points, tuple(self.whole.by)):
            rows = self.whole.group_rows(members[0])
            rows = rows[usable[rows]]
            empty += not len(rows)
            if len(rows):
                self.designs.append(Design(len(self.designs), members, len(rows), 1))
                self.rows.append(rows)
        if reasons:
            self.notes.append(
                f"{reasons.total():,} of {reasons.total() + usable.sum():,} cases are left out "
                f"for all forecasters{f' at {setting}' if setting else ''}: {counted}."
                + (f" {empty:,} groups are left with no case." if empty else "")
            )

    def _usable(self, point: int) -> tuple[Mask, Counter[str]]:
        """The cases to score, and how many of the wanted ones each cause takes first."""
        scope = self.whole.scope(point)
        lacking = [("with no observation", np.isnan(scope.value("outcome")))]
        for name, expression in self.experiment.forecasters.items():
            if fitting := self.fitting(name, point):
                first, *others = fitting.gaps.items()
                lacking.insert(0, first)
                lacking += [(f"with no forecast from {name} ({why})", at) for why, at in others]
            else:
                lacking.append((f"with no forecast from {name}", is_absent(expression, scope)))
        for name, expression in self.experiment.scores.items():
            lacking.append((f"with no value for the score {name}", is_absent(expression, scope)))
        usable, reasons = self.whole.wanted(point).copy(), Counter[str]()
        for reason, rows in lacking:
            reasons[reason] += int((usable & rows).sum())
            usable &= ~np.asarray(rows)
        return usable, +reasons


def table_of(cases: Cases, kind: str) -> TableCases:
    """For an analysis that has no meaning on other cases."""
    if not isinstance(cases, TableCases):
        raise InputError(f"kind: {kind} needs a table of cases. Name one under data.")
    return cases


class _TableBlock(Block):
    def __init__(self, cases: TableCases, design: Design) -> None:
        whole, rows, point = cases.whole, cases.rows[design.number], design.points[0]
        table, names = whole.columns.table, cases.experiment.names

        def variable(name: str, _: Scope) -> Any:
            return whole.scope(point).value(name)[np.newaxis, rows]

        def fitted(forecaster: str) -> Value:
            """Another forecaster's fitted forecasts, to be part of a mixture, say."""
            if not (fitting := cases.fitting(forecaster, point)):
                raise InputError(
                    f"there is no forecaster {forecaster!r} that fits a model. Name one"
                )
            # Before the fits, a rehearsal of the scores needs some forecast.
            return tagged(fitting.forecasts(rows) or Normal(0, 1), (Dim.CASE,))

        def place(case: int, expression: Expression) -> str:
            read = (name for name in sorted(names.words_in(expression)) if name in table)
            row = table.take([rows[case]])
            cells = ", ".join(
                f"column '{row.resolve(name)}' is {row.text(name)[0]}" for name in read
            )
            return f"in {row.where(0)}{f', where {cells}' if cells else ''}"

        functions = {**names.functions, **whole.columns.functions(rows), "fitted": fitted}
        super().__init__(cases, design, 1, Supply(variable, functions=functions, place=place))
        self._models, self._fitted = whole.models, fitted
        self._kept: dict[tuple[object, ...], Array] = {}

    def forecast(self, forecaster: str, scope: Scope) -> Distribution:
        if forecaster not in self._models:
            return super().forecast(forecaster, scope)
        forecast: Distribution = self._fitted(forecaster).content
        return forecast

    def scores(self, setting: Setting, label: str, forecaster: str) -> Array:
        """A table's means and tests use the same scores, so the first of them are kept."""
        experiment = self.experiment
        used = experiment.scores[label], experiment.forecasters[forecaster]
        if (key := (label, forecaster, setting.levels(*used))) in self._kept:
            return self._kept[key]
        scores = setting.score(label, forecaster)
        room = max(_SCORE_ARRAYS_KEPT, _SCORES_KEPT // scores.size)
        if experiment.config.also and len(self._kept) < room:
            self._kept[key] = scores
        return scores
