"""Runs named tasks, in order of result, with each saved as it finishes and none done twice."""

import contextlib
import itertools
import time
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from simstudy.engine.checkpoints import Checkpoints, DamagedBlock
from simstudy.engine.pool import Pool
from simstudy.engine.shipment import ONE_THREAD, Shipment
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array
from simstudy.runtime.host import collected, warn

Arrays = dict[str, Array]
_TASKS_AT_ONCE = 2000
_LONGER_THAN_ANY_START = 30
"""Seconds."""
WARNING = "warning: "
"""Starts the key of an empty array that carries a task's warning to the user."""
TRACE = "trace"
"""The key of an array that only serves to tell two computations apart."""


class Observer:
    """Hears how a run is going. This one says nothing, except to warn."""

    def expect(self, work: float) -> None:
        """More work is planned."""

    def advance(self, work: float, *, reused: bool = False) -> None:
        """Some work is done."""

    def tell(self, message: str) -> None:
        warn(message)

    def resumed(self, blocks: int) -> None:
        noun = "block" if blocks == 1 else "blocks"
        self.tell(f"Reused {blocks:,} saved {noun} of an earlier run.")


class BlockError(InputError):
    """A task failed. `block` is its name."""

    def __init__(self, message: str, block: str) -> None:
        super().__init__(message, block)
        self.block = block

    def __str__(self) -> str:
        return str(self.args[0])


@dataclass(frozen=True)
class Task(ABC):
    name: str
    """Unique within a run, and fit for a file name."""
    work: float
    shipment: Shipment[Any]

    @abstractmethod
    def compute(self) -> Arrays: ...

    def agree(self, first: Arrays, second: Arrays) -> bool:
        """Whether two of its results are the same, but for rounding."""
        return first.keys() == second.keys() and all(
            _is_close(first[key], second[key], 1e-9) for key in first
        )

    def repeats(self, first: Arrays, second: Arrays, *, is_same_code: bool = True) -> bool:
        """`agree`, for results that still have their warnings and their trace.

        Another revision of the package may trace other scores, or with fewer digits.
        """
        traces = [arrays[TRACE] for arrays in (first, second) if TRACE in arrays]
        are_comparable = len(traces) == 2 and (is_same_code or traces[0].shape == traces[1].shape)
        if are_comparable and not _is_close(traces[0], traces[1], 1e-12 if is_same_code else 1e-4):
            return False
        return self.agree(_plain(first), _plain(second))

    def pace(self) -> float:
        """Seconds for a unit of work, once the loops are compiled and the tables are built."""
        for _ in range(2):
            start = time.perf_counter()
            self()
            if (seconds := time.perf_counter() - start) > _LONGER_THAN_ANY_START:
                break
        return seconds / self.work

    def __call__(self) -> Arrays:
        # Once glibc has freed an array this large, it keeps smaller ones for reuse. Otherwise
        # each block's temporaries are new pages, and faulting them in takes a fifth of a sweep.
        np.empty(30 * 2**20, np.uint8)
        try:
            with collected() as caught:
                arrays = self.compute()
        except InputError as error:
            raise BlockError(str(error), self.name) from error
        except MemoryError:
            raise BlockError("Out of memory. Lower n, or use fewer --workers.", self.name) from None
        return arrays | {f"{WARNING}{item}": np.zeros(0) for item in caught}


def _is_close(first: Array, second: Array, tolerance: float) -> bool:
    return first.shape == second.shape and np.allclose(first, second, tolerance, 0, equal_nan=True)


def _plain(arrays: Arrays) -> Arrays:
    return {
        key: array for key, array in arrays.items() if key != TRACE and not key.startswith(WARNING)
    }


T = TypeVar("T", bound=Task)


class Runner:
    def __init__(
        self,
        pool: Pool,
        checkpoints: Checkpoints | None = None,
        observer: Observer | None = None,
    ) -> None:
        self.pool = pool
        self.checkpoints = checkpoints
        self.observer = observer or Observer()
        self.warnings: dict[str, None] = {}
        self.reused = 0
        self.doubts_workers = False
        """Whether to compute a worker's first result here too, where the code may be other."""

    def recheck(self, tasks: Sequence[Task], *, may_be_quick: bool = False) -> None:
        """Compute some saved tasks again, and delete all the saved ones unless these agree.

        No list of files can say what a user's code reads, or what a change of ours has altered.
        """
        saved = self.checkpoints
        if not (saved and tasks) or (saved.are_of_this_revision() and not self.pool.has_users_code):
            return
        with contextlib.closing(self._computed(tasks, may_be_quick)) as finished:
            again = dict(finished)
        is_same_code = saved.are_of_this_revision()
        for number, task in enumerate(tasks):
            if not task.repeats(saved.load(task.name), again[number], is_same_code=is_same_code):
                self.observer.tell(
                    f"The saved block {task.name} gives other numbers when computed again, so the "
                    "code or something that it reads has changed. No saved block is reused."
                )
                saved.clear()
                break
        saved.mark()

    def is_saved(self, name: str) -> bool:
        """Whether a task's result is there, and whole."""
        try:
            return self.checkpoints is not None and self.checkpoints.load(name) is not None
        except DamagedBlock:
            return False

    def _computed(self, tasks: Sequence[Task], may_be_quick: bool) -> Generator[tuple[int, Arrays]]:
        is_elsewhere = self.doubts_workers and not self.pool.stays_here(len(tasks))
        finished = self.pool.finished(
            tasks, tasks[0].shipment if tasks else None, may_be_quick=may_be_quick
        )
        with contextlib.closing(finished):
            for number, arrays in finished:
                if self.doubts_workers and is_elsewhere:
                    self.doubts_workers = False
                    _confirm(tasks[number], arrays)
                yield number, arrays

    def results(
        self, tasks: Iterable[T], *, may_be_quick: bool = False
    ) -> Generator[tuple[T, Arrays]]:
        """Each task with its arrays, in the order given."""
        remaining = iter(tasks)
        while batch := list(itertools.islice(remaining, _TASKS_AT_ONCE)):
            with contextlib.closing(self._batch(batch, may_be_quick)) as results:
                for task, arrays in results:
                    for key in arrays:
                        if key.startswith(WARNING):
                            self.warnings[key.removeprefix(WARNING)] = None
                    yield task, _plain(arrays)

    def _batch(self, tasks: Sequence[T], may_be_quick: bool) -> Generator[tuple[T, Arrays]]:
        missing = [
            task for task in tasks if not (self.checkpoints and task.name in self.checkpoints)
        ]
        to_compute = {task.name for task in missing}
        for task in tasks:
            if task.name not in to_compute:
                self.observer.advance(task.work, reused=True)
        early: dict[str, Arrays] = {}
        with contextlib.closing(self._computed(missing, may_be_quick)) as finished:
            for task in tasks:
                if task.name not in to_compute:
                    yield task, self._load(task)
                    continue
                while task.name not in early:
                    number, arrays = next(finished)
                    early[missing[number].name] = self._save(missing[number], arrays)
                    self.observer.advance(missing[number].work)
                yield task, early.pop(task.name)
            next(finished, None)  # Lets the pool end in order, and keep its workers.

    def _save(self, task: Task, arrays: Arrays) -> Arrays:
        if self.checkpoints:
            self.checkpoints.save(task.name, arrays)
        return arrays

    def _load(self, task: Task) -> Arrays:
        try:
            arrays = self.checkpoints.load(task.name) if self.checkpoints else {}
        except DamagedBlock:
            self.observer.tell(f"The saved block {task.name} is damaged. It is computed again.")
            [(_, arrays)] = self._computed([task], may_be_quick=True)
            return self._save(task, arrays)
        self.reused += 1
        return arrays


def _confirm(task: Task, theirs: Arrays) -> None:
    """Raise if a worker's result differs from ours, and ours is the same twice.

    A function that never repeats itself is no sign of other code, and has a note of its own.
    """
    with ONE_THREAD:
        ours = task()
        if not task.repeats(theirs, ours) and task.repeats(ours, task()):
            raise InputError(
                "The workers give other numbers than this process does, so they do not run the "
                "same code: a module was edited, or changed in memory, after it was imported here. "
                "Reload it or restart Python, or use workers=1."
            )
