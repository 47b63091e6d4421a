"""Where jobs run: in this process, on this machine's cores, or on a Dask cluster."""

import contextlib
from collections.abc import Callable, Generator, Sequence
from typing import TYPE_CHECKING, Any, Self, TypeVar

import cloudpickle

from simstudy.engine.local import Processes, cores
from simstudy.engine.shipment import ONE_THREAD, Shipment
from simstudy.errors import InputError

if TYPE_CHECKING:
    from simstudy.engine.cluster import Cluster

T = TypeVar("T")
MAX_WORKERS = 1024


class Pool:
    """Use it in a `with` block."""

    def __init__(self, workers: int | None = None, scheduler: str | None = None) -> None:
        if workers is not None and not (isinstance(workers, int) and 1 <= workers <= MAX_WORKERS):
            raise InputError(
                f"workers must be from 1 to {MAX_WORKERS}, not {workers}. "
                "Leave it out for all cores."
            )
        self.is_chosen = workers is not None or scheduler is not None
        self.is_remote = scheduler is not None
        self.has_users_code = False
        """Set this before the first job."""
        self._size = workers or cores()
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

    @property
    def size(self) -> int:
        """How many jobs can run at once."""
        return max(self._cluster.threads, 1) if self._cluster else self._size

    def stays_here(self, jobs: int, *, is_small: bool = False) -> bool:
        """Small work is not worth new processes."""
        alone = self._size == 1 or jobs <= 1 or (is_small and not self.is_chosen)
        return alone and not self.is_remote

    def finished(
        self,
        jobs: Sequence[Callable[[], T]],
        shipment: Shipment[Any] | None = None,
        *,
        is_small: bool = False,
    ) -> Generator[tuple[int, T]]:
        """Each job's number and result as it finishes. `shipment` is the one that they open."""
        if not jobs:
            return
        if self.stays_here(len(jobs), is_small=is_small):
            with ONE_THREAD:
                yield from ((number, job()) for number, job in enumerate(jobs))
            return
        pickled, packed = map(cloudpickle.dumps, jobs), shipment.packed if shipment else b""
        if self._cluster:
            results = self._cluster.finished(pickled, packed, has_users_code=self.has_users_code)
        else:
            self._processes = self._processes or Processes(
                self._size, has_users_code=self.has_users_code
            )
            results = self._processes.finished(pickled, packed)
        with contextlib.closing(results):
            yield from results
