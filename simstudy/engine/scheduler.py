"""Cuts an experiment into blocks, and adds them up in a fixed order."""

import contextlib
import functools
import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from simstudy.engine import tally
from simstudy.engine.across_designs import AcrossDesigns, Total
from simstudy.engine.plan import Plan
from simstudy.engine.runner import TRACE, Arrays, Runner, Task
from simstudy.engine.shipment import Shipment
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases, Indivisible
from simstudy.experiment.grid import Design
from simstudy.inference.summaries import ENOUGH_CASES
from simstudy.language.scope import describe

_QUICK_WORK = 1e8
"""Scores of single cases in a block, up to which it is tried before any worker starts."""
_LEAST_FOR_PRECISION = 30
_BLOCK_NAME = re.compile(r"([0-9]+)-([0-9]+)-([0-9]+)")


@dataclass(frozen=True)
class BlockTask(Task):
    shipment: Shipment[Plan]
    design: int
    number: int
    replications: int

    def compute(self) -> Arrays:
        plan = self.shipment.open()
        block = plan.cases.designs[self.design], self.number, self.replications
        with contextlib.suppress(Indivisible):
            return _measured(plan, plan.cases.parts(*block))
        return _measured(plan, [plan.cases.block(*block)])

    def agree(self, first: Arrays, second: Arrays) -> bool:
        return tally.agree(first, second)


def _measured(plan: Plan, parts: Iterable[Block]) -> Arrays:
    total = tally.Tally()
    traces = []
    for part in parts:
        tally.add(total, plan.measure(part))
        if plan.experiment.users_words:
            traces.append(plan.trace(part))
        del part  # Before the next is made.
    return total | {TRACE: np.concatenate(traces)} if traces else total


def _plan_from(recipe: Callable[[], Cases]) -> Plan:
    return Plan(recipe())


@dataclass
class _Total(Total):
    is_precise: bool = False
    least: int = _LEAST_FOR_PRECISION
    """The replications from which on it may count as precise."""


class Scheduler:
    def __init__(self, plan: Plan) -> None:
        self.cases = plan.cases
        self.experiment = plan.experiment
        self._shipment = Shipment(plan, functools.partial(_plan_from, plan.cases.recipe()))
        self._plan = plan
        self.notes: list[str] = []
        self.shown: dict[str, Any] = {}
        """After the run, how its statistics are shown."""
        self.sizes_needed: list[dict[str, Any]] = []
        self.explained: set[str] = set()
        """The statistics whose empty values its notes explain."""

    def tasks(self, design: Design, start: int = 0, stop: int | None = None) -> Iterator[BlockTask]:
        """The blocks that hold a design's replications from `start` to `stop`."""
        limit, size = design.replications, design.block_size
        for first in range(start, min(stop or limit, limit), size):
            yield self._task(design, first // size, min(size, limit - first))

    def task(self, name: str) -> BlockTask:
        design, _, rest = name.partition("-")
        number = rest.partition("-")[0]
        if design.isdecimal() and number.isdecimal() and int(design) < len(self.cases.designs):
            chosen = self.cases.designs[int(design)]
            task = next(self.tasks(chosen, int(number) * chosen.block_size), None)
            if task is not None:
                return task
        raise InputError(f"This run has no block '{name}'. Give the name that the error printed.")

    def run(self, runner: Runner) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The table of estimates, and the one of single draws."""
        experiment = self.experiment
        totals = [_Total(design) for design in self.cases.designs]
        most = max(self.cases.work(design, design.block_size) for design in self.cases.designs)
        may_be_quick = most < _QUICK_WORK and not experiment.users_words
        saved = list(self._one_saved_a_design(runner))
        runner.recheck(saved, may_be_quick=may_be_quick)
        while True:
            self._complete(totals, runner, may_be_quick=may_be_quick)
            across = AcrossDesigns(self.cases, totals)
            if not self._extend(totals, across.largest_error):
                break
        if self.cases.can_replicate:
            self.notes += self._of_precision(totals, across.largest_error)
            self.notes += (*self._of_few_cases(totals), *across.notes())
        sums = across.sums()
        done = [total.replications for total in totals]
        of_scores = [name for name, each in self._plan.statistics().items() if each.of_scores]
        table, samples = tally.tables(self.cases, sums, done, of_scores)
        present = dict.fromkeys([*table["statistic"].unique(), *samples["statistic"].unique()])
        self.shown = self._plan.shown(present, set().union(*map(tally.shares_in, sums)))
        self.sizes_needed, self.explained = across.sizes_needed(table), across.statistics
        return table, samples

    def _complete(self, totals: list[_Total], runner: Runner, *, may_be_quick: bool) -> None:
        """Add blocks until each design has its replications, or its precision."""
        while spans := self._next_spans(totals, runner):
            work = sum(self.cases.work(design, stop - start) for design, start, stop in spans)
            runner.observer.expect(work)
            tasks = (task for span in spans for task in self.tasks(*span))
            for task, arrays in runner.results(tasks, may_be_quick=may_be_quick):
                self._add(totals[task.design], task, arrays)

    def _extend(self, totals: list[_Total], error: float) -> bool:
        """Ask more of every design, if a row that takes several is not yet precise."""
        precision = self.experiment.config.precision
        below_cap = [total for total in totals if total.replications < total.design.replications]
        if not (precision and error >= precision and below_cap):
            return False
        for total in below_cap:
            total.least = math.ceil(1.05 * total.replications * (error / precision) ** 2)
            total.is_precise = False
        return True

    def _of_precision(self, totals: list[_Total], across_designs: float) -> Iterator[str]:
        config = self.experiment.config
        if not config.precision:
            return
        worst = max(across_designs, *(tally.largest_error(total.sums) for total in totals))
        if worst < config.precision and all(
            each.replications >= _LEAST_FOR_PRECISION for each in totals
        ):
            return
        cause = f"the largest standard error may be {worst:.2g}"
        if math.isinf(worst):
            cause = "some value rests on too few cases"
        yield (
            f"The precision {config.precision:g} was not reached within the cap of "
            f"{config.max_replications:,} replications: {cause}. Raise max_replications."
        )

    def _of_few_cases(self, totals: list[_Total]) -> Iterator[str]:
        found = [row for total in totals for row in tally.doubtful_means(total.sums, total.design)]
        if few := [row for row in found if not row.is_flat]:
            fewest = min(few, key=lambda row: row.cases)
            yield (
                f"Too few cases were seen for {len(few):,} of the mean scores: under "
                f"{ENOUGH_CASES} in the region that counts. {self._in_words(fewest)} rests on "
                f"{fewest.cases}. Trust neither such a mean nor its standard error, or raise n or "
                "replications."
            )
        flat = [row for row in found if row.is_flat]
        if flat and self.experiment.config.precision:
            others = f", as do {len(flat) - 1:,} more of the mean scores" if len(flat) > 1 else ""
            yield (
                f"{self._in_words(flat[0])} has one value in every case{others}, so it has no "
                "standard error. If rare cases would give it another, too few cases were seen."
            )

    def _in_words(self, row: tally.MeanScore) -> str:
        setting = describe(self.experiment.points[row.point])
        words = f"The {row.score} of {row.forecaster}"
        return f"{words} at {setting}" if setting else words

    def estimate_seconds(self) -> float:
        """The time on one core, from single blocks of up to three designs."""
        designs = sorted(self.cases.designs, key=lambda design: design.n)
        timed = {designs[index].number: designs[index] for index in (0, len(designs) // 2, -1)}
        rates = {design.n: next(self.tasks(design)).pace() for design in timed.values()}
        nearest = (min(rates, key=lambda n: abs(math.log(n / design.n))) for design in designs)
        work = (self.cases.work(design, design.replications) for design in designs)
        return sum(rates[n] * amount for n, amount in zip(nearest, work, strict=True))

    def _one_saved_a_design(self, runner: Runner) -> Iterator[BlockTask]:
        """Each design's largest undamaged saved block, to be computed again as a check.

        They are checked whether this run needs them or not, so that old and new blocks never share
        a folder.
        """
        names = runner.checkpoints.names() if runner.checkpoints else []
        # A name that damage has changed belongs to no block.
        found = filter(None, map(_BLOCK_NAME.fullmatch, names))
        places = sorted(tuple(map(int, name.groups())) for name in found)
        # An edit can leave a table with fewer groups. The others then show it.
        places = [place for place in places if place[0] < len(self.cases.designs)]
        for design, of_design in itertools.groupby(places, key=lambda place: place[0]):
            for _, number, count in sorted(of_design, key=lambda place: -place[2]):
                task = self._task(self.cases.designs[design], number, count)
                if runner.is_saved(task.name):
                    yield task
                    break

    def _task(self, design: Design, number: int, count: int) -> BlockTask:
        name, work = f"{design.number}-{number}-{count}", self.cases.work(design, count)
        return BlockTask(name, work, self._shipment, design.number, number, count)

    def _add(self, total: _Total, task: BlockTask, arrays: Arrays) -> None:
        # Blocks past the first precise one are left out, however many the workers got to.
        if total.is_precise:
            return
        total.add(arrays, task.replications)
        precision = self.experiment.config.precision
        if precision and total.replications >= total.least:
            total.is_precise = tally.largest_error(total.sums) < precision

    def _next_spans(self, totals: list[_Total], runner: Runner) -> list[tuple[Design, int, int]]:
        """Each unfinished design, with the start and the stop of its next replications."""
        spans = []
        for total in totals:
            if stop := self._next_stop(total, runner):
                spans.append((total.design, total.replications, stop))
        return spans

    def _next_stop(self, total: _Total, runner: Runner) -> int:
        """Up to which replication to go next, or 0 if the design is done."""
        limit = total.design.replications
        precision = self.experiment.config.precision
        if total.is_precise or total.replications >= limit:
            return 0
        if not precision:
            return limit
        size = total.design.block_size
        wanted = 0.0
        if total.replications:
            # A standard error falls with the square root of the number of replications.
            growth = min((tally.largest_error(total.sums) / precision) ** 2, 20)
            wanted = max(total.replications * growth, total.replications + size * runner.pool.size)
        return min(math.ceil(max(wanted, total.least) / size) * size, limit)
