"""Runs several experiments on one pool of workers, as `compare` and `reproduce` do.

A short experiment is one job for one worker, figures included. The long ones follow in turn, and
each spreads its blocks over all the workers.
"""

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from simstudy.config.loading import Composed
from simstudy.engine import checkpoints
from simstudy.engine.pool import Pool
from simstudy.engine.runner import Observer
from simstudy.errors import InputError
from simstudy.language.plugins import Plugin
from simstudy.output.results.result import Place, Result
from simstudy.study.study import Study

T = TypeVar("T")
_WORK_OF_OTHER_JOB = 1.0


@dataclass(frozen=True)
class PlannedRun:
    """One of several experiments that are run together."""

    title: str
    """Error messages start with this, to say which experiment failed."""
    composed: Composed
    plugins: Sequence[Plugin] = ()
    place: Place | None = None
    """Where the results are written. With None, nothing is written."""
    work: float = 1.0
    """The rough running time, relative to that of the other runs."""
    is_long: bool = False
    """Whether the run is long enough to spread its blocks over all the workers."""

    def study(self) -> Study:
        """Check the experiment, without running it."""
        with self._errors_titled():
            return Study(self.composed, self.plugins)

    def run(self, pool: Pool, observer: Observer, checkpoint_root: Path | None) -> Result:
        study = self.study()
        with self._errors_titled():
            return study.run(pool, self.place, observer, checkpoint_root)

    @contextlib.contextmanager
    def _errors_titled(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.title}: {error}") from None


class _ShareOfProgress(Observer):
    """Reports one run's progress as its share of the progress of all the runs.

    Only the run's first stage is counted, which is its longest. Its messages are not passed on:
    the notes are in its result, and the caller shows them once all the runs are done.
    """

    def __init__(self, overall: Observer, share: float) -> None:
        self._overall = overall
        self._share = share
        self._share_left = share
        self._first_stage_work = 0.0

    def expect(self, work: float) -> None:
        if not self._first_stage_work:
            self._first_stage_work = work

    def advance(self, work: float, *, reused: bool = False) -> None:
        step = min(self._share * work / self._first_stage_work, self._share_left)
        if step:
            self._share_left -= step
            self._overall.advance(step, reused=reused)

    def tell(self, message: str) -> None:
        pass


def run_all(
    runs: Sequence[PlannedRun],
    pool: Pool,
    observer: Observer,
    other_jobs: Sequence[Callable[[], T]] = (),
) -> tuple[dict[str, Result], list[T]]:
    """Return the experiments' results by name, and those of the `other_jobs`, in the order given.

    The `other_jobs` are functions that write no files. They start first, on a worker each.
    """
    short_runs: list[PlannedRun] = []
    long_runs: list[PlannedRun] = []
    for run in runs:
        # A cluster's workers may not share this disk, so they get blocks and never a whole run.
        if run.is_long or pool.is_remote or len(runs) == 1:
            long_runs.append(run)
        else:
            short_runs.append(run)
    groups = _in_starting_order(_grouped_by_data(short_runs))

    jobs: list[Callable[[], Any]] = list(other_jobs)
    work_of_job = [_WORK_OF_OTHER_JOB for _ in other_jobs]
    for group in groups:
        jobs.append(functools.partial(_run_group, group, Pool(1), Observer()))
        work_of_job.append(_work_of(group))
    observer.expect(sum(work_of_job) + _work_of(long_runs))

    other_results: dict[int, T] = {}
    results: dict[str, Result] = {}
    for number, returned in pool.finished(jobs):
        if number < len(other_jobs):
            other_results[number] = returned
        else:
            results |= returned
        observer.advance(work_of_job[number])
    for run in long_runs:
        results |= _run_group([run], pool, observer)
    return (
        {run.composed.name: results[run.composed.name] for run in runs},
        [other_results[number] for number in range(len(other_jobs))],
    )


def _work_of(runs: Sequence[PlannedRun]) -> float:
    return sum(run.work for run in runs)


def _grouped_by_data(runs: Sequence[PlannedRun]) -> list[list[PlannedRun]]:
    """Put together the runs that read the same data. A simulation is a group by itself."""
    groups: dict[str, list[PlannedRun]] = {}
    for run in runs:
        data = run.composed.content.get("data")
        key = run.composed.name if data is None else repr(data)
        groups.setdefault(key, []).append(run)
    return list(groups.values())


def _in_starting_order(groups: list[list[PlannedRun]]) -> list[list[PlannedRun]]:
    """Put the slowest first, so that the workers end together. Of equals, the later goes first.

    The very quickest is moved to the front, so that the user soon has a figure to look at.
    """
    ordered = sorted(groups, key=_work_of)[::-1]
    if ordered and _work_of(ordered[-1]) < _work_of(ordered[0]):
        ordered.insert(0, ordered.pop())
    return ordered


def _run_group(group: Sequence[PlannedRun], pool: Pool, observer: Observer) -> dict[str, Result]:
    """Run experiments in turn. They have one folder of checkpoints, and so share their fits."""
    first_place = group[0].place
    checkpoint_root = None if first_place is None else first_place.folder / checkpoints.FOLDER
    return {
        run.composed.name: run.run(pool, _ShareOfProgress(observer, run.work), checkpoint_root)
        for run in group
    }
