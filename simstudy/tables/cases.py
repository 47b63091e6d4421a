"""The cases of a table that each design scores, as one replication."""

import functools
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from simstudy.arrays import Index, Mask
from simstudy.config.schema import Config, DataSpec
from simstudy.data import Table
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases, Fits
from simstudy.experiment.grid import Design
from simstudy.language.plugins import Plugin
from simstudy.language.scope import describe
from simstudy.models.windows import Fitting
from simstudy.tables.absence import is_absent
from simstudy.tables.blocks import OwnCasesBlock, TableBlock
from simstudy.tables.keys import listing
from simstudy.tables.ownership import Ownership
from simstudy.tables.whole import WholeTable

_FEW_TIMES = 20


class TableCases(Cases):
    """With a row for each case, all forecasters are scored on the cases that all of them forecast.

    With a row for each model and case, each is scored on its own.
    """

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
        data = experiment.config.data or DataSpec()
        self._ownership = Ownership(whole, data) if data.model else None
        self.has_own_cases = self._ownership is not None
        self._own: list[dict[str, Index]] = []
        for points in groups:
            setting = describe({axis: experiment.points[points[0]][axis] for axis in shaping})
            self._choose_rows(points, setting)
        self.notes += self._about_times(data.time)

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
        if self.has_own_cases:
            return OwnCasesBlock(self, self.whole, design, self._own[design.number])
        return TableBlock(self, self.whole, design, self.rows[design.number], self.fitting)

    def trial_blocks(self) -> Iterator[Block]:
        for design in self.designs:
            block = self.block(design, 0, 1)
            alone = (block.shared_by([name]) for name in self.experiment.forecasters)
            yield from filter(None, alone) if self.has_own_cases else [block]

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
        if self._ownership:
            own = self._ownership.rows(points[0], usable)
            usable = np.isin(np.arange(len(usable)), own)
            self.notes += self._about_own_cases(own >= 0)
        counted = "; ".join(f"{count:,} {reason}" for reason, count in reasons.items())
        if not usable.any():
            raise InputError(f"data: no case is left to score. {counted or 'Check data.evaluate'}.")
        empty = 0
        for members in self.experiment.group(points, tuple(self.whole.by)):
            rows = self.whole.group_rows(members[0])
            rows = rows[usable[rows]]
            empty += not len(rows)
            if len(rows) and self._ownership:
                cases, firsts = np.unique(self._ownership.case_of[rows], return_index=True)
                mine = np.where(np.isin(own[:, cases], rows), own[:, cases], -1)
                self._own.append(dict(zip(self.experiment.forecasters, mine, strict=True)))
                rows = rows[firsts]
            if len(rows):
                self.designs.append(Design(len(self.designs), members, len(rows), 1))
                self.rows.append(rows)
        if reasons:
            what = (
                "forecasts are left out"
                if self._ownership
                else "cases are left out for all forecasters"
            )
            self.notes.append(
                f"{reasons.total():,} of {reasons.total() + usable.sum():,} "
                f"{what}"
                f"{f' at {setting}' if setting else ''}: {counted}."
                + (f" {empty:,} groups are left with no case." if empty else "")
            )

    def _about_own_cases(self, has: Mask) -> Iterator[str]:
        counts, total = has.sum(axis=1), has.any(axis=0).sum()
        case = listing((self.experiment.config.data or DataSpec()).case, 12)
        if np.count_nonzero(counts) > 1 and counts.sum() == total:
            raise InputError(
                f"No two forecasters share a case. Cases are told apart by {case}. If one of "
                "these differs by model, name the others with --case."
            )
        if idle := [
            name for name, n in zip(self.experiment.forecasters, counts, strict=True) if not n
        ]:
            yield f"No case is left to score for {listing(idle)}."
        if total and (counts := counts[counts > 0]).min() < total:
            yield (
                f"The forecasters cover different cases: from {counts.min():,} to "
                f"{counts.max():,} of all {total:,}. A mean score is over a forecaster's own "
                "cases. The ranking and the tests use the cases that each pair shares."
            )

    def _about_times(self, column: str | None) -> Iterator[str]:
        found = [len(own) for own in map(self.whole.times_of, self.rows) if own is not None]
        if found:
            count = " to ".join(f"{n:,}" for n in sorted({min(found), max(found)}))
            named = f" ({column})" * (column != "time")
            yield (
                f"The cases fall at {count} times{named}. Tests and standard errors take each time "
                "as one observation." + " With so few, both are rough." * (min(found) < _FEW_TIMES)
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
            elif not self.has_own_cases:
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
