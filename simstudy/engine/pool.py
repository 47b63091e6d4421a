"""Where jobs run: in this process, on this machine's cores, or on a Dask cluster."""

import contextlib
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeVar

import cloudpickle

from simstudy.engine.local import Processes, cores
from simstudy.engine.shipment import ONE_THREAD, Shipment
from simstudy.errors import InputError

if TYPE_CHECKING:
    from simstudy.engine.cluster import Cluster

T = TypeVar("T")
MAX_WORKERS = 1024
_WORKERS_SECONDS = 4.0
"""Up to so many seconds of work, starting two workers saves no time."""


class Pool:
    """The workers that run jobs. Use it in a `with` block, which stops or releases them."""

    def __init__(self, workers: int | None = None, scheduler: str | None = None) -> None:
        if workers is not None and not (isinstance(workers, int) and 1 <= workers <= MAX_WORKERS):
            raise InputError(
                f"workers must be from 1 to {MAX_WORKERS}, not {workers}. "
                "Leave it out for all cores."
            )
        self.is_chosen = workers is not None or scheduler is not None
        self.is_remote = scheduler is not None
        self.has_users_code = False
        """Whether the jobs call code of the user's. Set this before the first job."""
        self._workers = workers
        self._scheduler = scheduler
        self._cluster: Cluster | None = None
        self._processes: Processes | None = None

    def __enter__(self) -> Self:
        if self._scheduler is not None:
            from simstudy.engine.cluster import Cluster

            self._cluster = Cluster(self._scheduler)
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if self._cluster:
            self._cluster.close()
        if self._processes:
            self._processes.close(has_failed=error is not None)
        self._cluster = self._processes = None

    @cached_property
    def _size(self) -> int:
        return self._workers or cores()

    @property
    def size(self) -> int:
        """How many jobs can run at once."""
        return max(self._cluster.threads, 1) if self._cluster else self._size

    def stays_here(self, jobs: int) -> bool:
        """Whether so many jobs would run in this process, and not on workers."""
        return (self._size == 1 or jobs <= 1) and not self.is_remote

    def finished(
        self,
        jobs: Sequence[Callable[[], T]],
        shipment: Shipment[Any] | None = None,
        *,
        may_be_quick: bool = False,
    ) -> Generator[tuple[int, T]]:
        """Each job's number and result as it finishes. `shipment` is the one that they open.

        If the user left the workers open, jobs that `may_be_quick` run here while they prove so.
        """
        done = 0
        if may_be_quick and not self.is_chosen and not self._processes:
            with ONE_THREAD:
                for done, result in enumerate(_while_quick(jobs), 1):
                    yield done - 1, result
        if done == len(jobs):
            return
        if self.stays_here(len(jobs)):
            with ONE_THREAD:
                yield from ((number, job()) for number, job in enumerate(jobs[done:], done))
            return
        pickled = map(cloudpickle.dumps, jobs[done:])
        packed = shipment.packed if shipment else b""
        if self._cluster:
            results = self._cluster.finished(pickled, packed, has_users_code=self.has_users_code)
        else:
            self._processes = self._processes or Processes(
                self._size, has_users_code=self.has_users_code
            )
            results = self._processes.finished(pickled, packed)
        with contextlib.closing(results):
            yield from ((done + number, result) for number, result in results)


def _while_quick(jobs: Sequence[Callable[[], T]]) -> Iterator[T]:
    """Run jobs here and yield their results, until the rest would repay the start of workers."""
    seconds = [0.0]
    for left, job in zip(range(len(jobs), 0, -1), jobs, strict=True):
        # One slow job may only have made tables or started Numba, as each worker would too.
        pace = seconds[-1] if seconds[-1] > _WORKERS_SECONDS else min(seconds[-2:])
        if left > 1 and pace * left > _WORKERS_SECONDS:
            return
        start = time.perf_counter()
        result = job()
        seconds.append(time.perf_counter() - start)
        yield result
