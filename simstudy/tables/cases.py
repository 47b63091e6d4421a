"""The cases of a table that each design scores, as one replication."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from simstudy.config.schema import Config, DataSpec
from simstudy.data import Table
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases, Fits
from simstudy.experiment.grid import Design
from simstudy.inference import variances
from simstudy.language.expressions import PREVIOUS
from simstudy.language.plugins import Plugin
from simstudy.language.scope import describe
from simstudy.models.windows import Fitting
from simstudy.numerics.arrays import Index, Mask
from simstudy.runtime.memo import Memo
from simstudy.tables import dates, horizons
from simstudy.tables.account import NOT_EVALUATED, Account
from simstudy.tables.blocks import OwnCasesBlock, TableBlock
from simstudy.tables.headings import is_among
from simstudy.tables.keys import described, ids_of, listing
from simstudy.tables.missing_values import is_absent
from simstudy.tables.ownership import Ownership
from simstudy.tables.reading import Reading, Timing
from simstudy.tables.references import columns_in
from simstudy.tables.whole_table import WholeTable

_FEW_TIMES = 20
Provenance = tuple[Reading, Account]
"""How a user's table was read, and what became of its rows. Workers have no need of it."""


class TableCases(Cases):
    """With a row for each case, all forecasters are scored on the cases that all of them forecast.

    With a row for each model and case, each is scored on its own.
    """

    can_replicate = False

    def __init__(
        self,
        whole: WholeTable,
        inputs: Mapping[str, str],
        timing: Timing,
        fits: Fits = (),
        provenance: Provenance | None = None,
    ) -> None:
        self.whole = whole
        self.inputs = inputs
        self._fits = fits
        self._provenance = provenance
        self.experiment = experiment = whole.experiment
        self.data = data = experiment.config.data or DataSpec()
        self._timing = timing
        names = experiment.names
        used = names.axes_of([whole.evaluated, *whole.models.values(), *whole.variables.values()])
        # These axes may change which cases are scored, so each setting of them chooses its own.
        shaping = tuple(name for name, axis in names.axes.items() if axis.meanings or name in used)
        groups = experiment.group(range(len(experiment.points)), shaping)
        self.fittings = self._fittings([points[0] for points in groups])
        self.designs: list[Design] = []
        self.rows: list[Index] = []
        """The rows that each design scores."""
        self.notes: list[str] = []
        self._is_scored = np.zeros(len(whole.columns.table), bool)
        self._causes: dict[str, Mask] = {}
        """Why the other rows are not scored, at the first setting."""
        self._ownership = Ownership(whole, data) if data.model else None
        self.has_own_cases = self._ownership is not None
        self._rows_by_forecaster: list[dict[str, Index]] = []
        """For each design, each forecaster's row for each case, or −1 where it has none."""
        for points in groups:
            setting = describe({axis: experiment.points[points[0]][axis] for axis in shaping})
            self._choose_rows(points, setting)
        self._known_horizons = Memo(2000)
        self.horizons = self._horizons()
        """How many time steps ahead the forecasts of each design are."""
        self.notes = list(dict.fromkeys([*self.notes, *self._about_times(data.time)]))

    @classmethod
    def of(
        cls,
        config: Config,
        plugins: Sequence[Plugin],
        table: Table,
        inputs: Mapping[str, str],
        timing: Timing,
        fits: Fits = (),
        provenance: Provenance | None = None,
    ) -> "TableCases":
        return cls(WholeTable(config, plugins, table), inputs, timing, fits, provenance)

    def with_fits(self, fits: Fits) -> Cases:
        """Return the cases with these fits. A fit that has failed leaves fewer of them."""
        return TableCases(self.whole, self.inputs, self._timing, fits, self._provenance)

    def record(self) -> dict[str, Any]:
        if self._provenance is None:
            return {}
        reading, account = self._provenance
        causes = {
            cause.removeprefix("with "): rows & ~self._is_scored
            for cause, rows in self._causes.items()
        }
        return {
            "reading": reading.record(max(self.horizons)),
            "account": account.record(self.whole.columns.table, self._is_scored, causes),
        }

    def recipe(self) -> Callable[[], Cases]:
        config = self.experiment.config
        plugins = self.experiment.plugins
        table = self.whole.source
        return functools.partial(
            self.of, config, plugins, table, self.inputs, self._timing, self._fits
        )

    def identity(self) -> dict[str, object]:
        return super().identity() | {"data": self.whole.source.checksum}

    def block(self, design: Design, number: int, replications: int) -> Block:
        if self.has_own_cases:
            return OwnCasesBlock(
                self,
                self.whole,
                design,
                self._rows_by_forecaster[design.number],
                self._horizon_over,
            )
        return TableBlock(self, self.whole, design, self.rows[design.number], self.fitting)

    def horizon_of(self, design: Design) -> int:
        return self.horizons[design.number]

    def critical_value(self) -> float | None:
        """Return the default test's critical value at 5%, on the design with most times.

        Return None if it is that of the normal distribution.
        """
        horizon = max(self.horizons)
        times = max(self._times())
        effective = max(map(self.whole.effective_times, self.rows))
        if variances.is_long_and_one_step(effective, horizon):
            return None
        degrees = variances.for_overlap(times, horizon).degrees if horizon > 1 else times
        degrees = max(min(degrees, effective - 1), 1)
        return float(-special.stdtrit(degrees, 0.025))

    def block_of(self, design: Design, rows: Index) -> TableBlock:
        """Return a block of any rows, at the points of a design."""
        return TableBlock(self, self.whole, replace(design, n=len(rows)), rows, self.fitting)

    def trial_blocks(self) -> Iterator[Block]:
        for design in self.designs:
            block = self.block(design, 0, 1)
            if not self.has_own_cases:
                yield block
                continue
            for name in self.experiment.forecasters:
                if alone := block.shared_by([name]):
                    yield alone

    def fitting(self, forecaster: str, point: int) -> Fitting | None:
        """The fits behind a forecaster, if it is a model."""
        is_model = forecaster in self.whole.models
        return self.fittings[self.whole.fitting_key(forecaster, point)] if is_model else None

    def _fittings(self, points: list[int]) -> dict[tuple[str, str], Fitting]:
        """Plan each model's fits at these points, and fill in the results that there are."""
        whole = self.whole
        planned: dict[tuple[str, str], Fitting] = {}
        for point in points:
            for name in whole.models:
                if (key := whole.fitting_key(name, point)) not in planned:
                    plan = functools.partial(whole.fitting, name, point)
                    planned[key] = self.experiment.memo.recall(("fitting", key), plan)
        fittings = dict(planned)
        for (key, fitting), results in zip(planned.items(), self._fits, strict=False):
            fittings[key] = fitting.with_results(results)
        return fittings

    def _choose_rows(self, points: tuple[int, ...], setting: str) -> None:
        """Add a design for each group of cases at one setting, and a note of what is left out."""
        usable, causes = self._usable(points[0])
        if self._ownership:
            forecast_rows = self._ownership.rows(points[0], usable)
            is_owned = np.zeros(len(usable), bool)
            is_owned[forecast_rows[forecast_rows >= 0]] = True
            is_foreign = ~self._ownership.is_of_a_forecaster()
            causes["from a model that is not among the forecasters"] = usable & is_foreign
            causes["with no value"] = usable & ~is_foreign & ~is_owned
            usable = is_owned
            self.notes += self._about_own_cases(forecast_rows >= 0)
        self._is_scored |= usable
        if not self._causes:
            self._causes = {NOT_EVALUATED: ~self.whole.wanted(points[0])} | causes
        counts = {cause: int(rows.sum()) for cause, rows in causes.items() if rows.any()}
        counted = "; ".join(f"{count:,} {cause}" for cause, count in counts.items())
        if not usable.any():
            raise InputError(f"data: no case is left to score. {counted or 'Check data.evaluate'}.")
        empty_groups = 0
        for members in self.experiment.group(points, tuple(self.whole.by)):
            rows = self.whole.group_rows(members[0])
            rows = rows[usable[rows]]
            if not len(rows):
                empty_groups += 1
                continue
            if self._ownership:
                cases, firsts = np.unique(self._ownership.case_of[rows], return_index=True)
                is_in_group = np.zeros(len(usable) + 1, bool)  # The last is for the row −1.
                is_in_group[rows] = True
                of_cases = forecast_rows[:, cases]
                in_group = np.where(is_in_group[of_cases], of_cases, -1)
                by_forecaster = dict(zip(self.experiment.forecasters, in_group, strict=True))
                self._rows_by_forecaster.append(by_forecaster)
                rows = rows[firsts]
            self.designs.append(Design(len(self.designs), members, len(rows), 1))
            self.rows.append(rows)
        if left_out := sum(counts.values()):
            note = f"{left_out:,} of {left_out + usable.sum():,} "
            if self._ownership:
                note += "forecasts are left out"
            else:
                note += "cases are left out for all forecasters"
            if setting:
                note += f" at {setting}"
            note += f": {'those ' + next(iter(counts)) if len(counts) == 1 else counted}."
            if empty_groups:
                note += f" {empty_groups:,} groups are left with no case."
            self.notes.append(note)

    def _horizons(self) -> list[int]:
        """Return how many time steps ahead each design's forecasts are.

        A case that only one model forecast is in no test, and does not count.
        """
        # The older hubs have the horizon in the target's label.
        horizon_columns = [self._timing.horizon or "target"]
        is_by_horizon = any(is_among(column, horizon_columns) for column in self.data.groups)
        counted_rows = list(self.rows)
        for number, rows_by_model in enumerate(self._rows_by_forecaster):
            is_shared = sum(rows >= 0 for rows in rows_by_model.values()) > 1
            if np.any(is_shared):
                counted_rows[number] = self.rows[number][is_shared]
        if is_by_horizon:
            return list(map(self._horizon_over, counted_rows))
        return [self._horizon_over(np.concatenate(counted_rows))] * len(self.designs)

    def _horizon_over(self, rows: Index) -> int:
        """Return how many time steps ahead the forecasts in these rows are.

        That depends only on the dates and horizons that occur, so it is kept for each such set.
        """
        table, date_ids = self._dated
        present, firsts = np.unique(date_ids[rows], return_index=True)
        return self._known_horizons.recall(
            present.tobytes(),
            lambda: horizons.horizon_of(table.take(rows[firsts]), self._timing, self.data),
        )

    @functools.cached_property
    def _dated(self) -> tuple[Table, Index]:
        """The table with its dates spelt alike, and a number for each row's dates and horizon."""
        timing = self._timing
        dated = list(filter(None, (timing.time, timing.origin, timing.target_date)))
        table = dates.with_dates_spelt_alike(self.whole.columns.table, dated)
        return table, ids_of(table, filter(None, (*dated, timing.horizon)))

    def _about_own_cases(self, has_case: Mask) -> Iterator[str]:
        """Yield a note if the forecasters cover different cases, given [forecaster, case]."""
        counts = has_case.sum(axis=1)
        total = has_case.any(axis=0).sum()
        if np.count_nonzero(counts) > 1 and counts.sum() == total:
            raise InputError(
                "No two forecasters share a case. Cases are told apart by "
                f"{listing(self.data.case, 12)}. If one of these differs by model, name the others "
                "with --case."
            )
        counts = counts[counts > 0]
        if total and counts.min() < total:
            yield (
                f"The forecasters cover different cases: from {counts.min():,} to "
                f"{counts.max():,} of all {total:,}. A mean score is over a forecaster's own "
                "cases. The ranking and the tests use the cases that each pair shares."
            )

    def _times(self) -> list[int]:
        """Return the number of distinct times in each design."""
        counts = []
        for rows in self.rows:
            starts = self.whole.times_of(rows)
            counts.append(len(rows) if starts is None else len(starts))
        return counts

    def _about_times(self, column: str | None) -> Iterator[str]:
        """Yield a note on how the tests allow for shared times and for overlapping errors."""
        times = self._times()
        horizon = max(self.horizons)
        sentences = []
        if times != list(map(len, self.rows)):
            count = " to ".join(f"{n:,}" for n in sorted({min(times), max(times)}))
            named = "" if column == "time" else f" ({column})"
            sentences.append(
                f"The cases belong to {count} distinct time points{named}. Standard errors and any "
                "tests treat each time point as one observation."
            )
            effective = min(map(self.whole.effective_times, self.rows))
            if 2 * effective < min(times):
                sentences.append(f"A few hold most of the cases, so they count as {effective:,}.")
            if effective < _FEW_TIMES and horizon == 1:
                sentences.append("With so few, both are rough.")
        if horizon > 1:
            estimator = variances.for_overlap(max(times), horizon)
            varying = " at that horizon" if min(self.horizons) < horizon else ""
            sentences.append(
                f"The forecasts are made up to {horizon:,} time steps ahead, so their errors "
                f"overlap. With the {estimator.name} variance that allows for this, a 95% "
                "interval reaches "
                f"{self.critical_value():.1f} standard errors each way{varying}."
            )
        if sentences:
            yield " ".join(sentences)

    def _usable(self, point: int) -> tuple[Mask, dict[str, Mask]]:
        """Return the rows to score, and the wanted rows that each cause leaves out.

        A row with several causes is counted under the first.
        """
        scope = self.whole.scope(point)
        lacking = list(self._without_outcome(point))
        for name, expression in self.experiment.forecasters.items():
            cause = f"with no forecast from {self.experiment.config.names.get(name, name)}"
            if fitting := self.fitting(name, point):
                # The rows before a model's first fit are counted ahead of every other cause.
                first, *others = fitting.gaps.items()
                lacking.insert(0, first)
                for why, rows in others:
                    lacking.append((f"{cause} ({why})", rows))
            elif not self.has_own_cases:
                lacking.append((cause, is_absent(expression, scope)))
        for name, expression in self.experiment.scores.items():
            lacking.append((f"with no value for the score {name}", is_absent(expression, scope)))
        usable = self.whole.wanted(point).copy()
        causes: dict[str, Mask] = {}
        for cause, rows in lacking:
            causes[cause] = causes.get(cause, False) | (usable & rows)
            usable &= ~np.asarray(rows)
        return usable, causes

    def _without_outcome(self, point: int) -> Iterator[tuple[str, Mask]]:
        """Yield each cause of a missing outcome, with its rows.

        An observation may be there while the outcome, such as its logarithm, is undefined.
        """
        scope = self.whole.scope(point)
        outcome = self.whole.variables["outcome"]
        table = self.whole.columns.table
        is_missing = np.isnan(scope.value("outcome"))
        if is_missing.any() and PREVIOUS not in outcome.calls and not self.data.real_time:
            is_undefined = is_missing & ~np.asarray(is_absent(outcome, scope))
            if (is_undefined & self.whole.wanted(point)).any():
                row = int((is_undefined & self.whole.wanted(point)).argmax())
                cells = described(table, columns_in(outcome.tree, table), row)
                place = f"first for {cells}, in {table.where(row)}"
                yield f"with an undefined {outcome.text} ({place})", is_undefined
        yield "with no observation", is_missing


def table_of(cases: Cases, kind: str) -> TableCases:
    """Return the cases as a table, for a kind of analysis that has no meaning on others."""
    if not isinstance(cases, TableCases):
        raise InputError(f"kind: {kind} needs a table of cases. Name one under data.")
    return cases
