"""Workers on this machine: joblib's processes, apart from those that the calling program uses."""

import contextlib
import itertools
import os
import re
import signal
import threading
import time
from collections.abc import Generator, Iterable, Iterator
from concurrent import futures
from concurrent.futures.process import BrokenProcessPool
from importlib import import_module
from pathlib import Path
from typing import Any

from simstudy.engine.shipment import Sender, run_checked
from simstudy.errors import InputError
from simstudy.runtime.host import Shared, filtered

# Slurm's, for a task and then for a node, and those of PBS, Grid Engine and LSF.
_GRANTS = (
    *("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"),
    *("NCPUS", "PBS_NUM_PPN", "NSLOTS", "LSB_DJOB_NUMPROC"),
)
_THREADS = (
    *(f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")),
    "VECLIB_MAXIMUM_THREADS",  # Apple's Accelerate, which threadpoolctl cannot limit.
)
_IDLE_SECONDS = 300
# loky replaces a worker that has grown or idled, which loses nothing and needs no warning.
_QUIET = Shared(lambda: filtered("ignore", "A worker stopped while some jobs", UserWarning))
_idle: dict[tuple[int, Path], Any] = {}


def cores() -> int:
    """Count the cores that this process may use, within what a batch system has granted it."""
    grants = (re.match(r"[1-9]\d*", os.environ.get(name, "")) for name in _GRANTS)
    granted = next((int(grant[0]) for grant in grants if grant), None)
    available: int = import_module("joblib").cpu_count()
    return min(available, granted or available)


class Processes:
    """A set of worker processes.

    Workers that ran no code of the user's are kept for the next run. The others end with their run.
    """

    def __init__(self, size: int, *, has_users_code: bool) -> None:
        self._size = size
        self._key = None if has_users_code else (size, Path.cwd())
        self._sender = Sender.here(has_users_code=has_users_code)
        self._is_busy = False
        self._executor = _idle.pop(self._key, None) if self._key else None
        self._is_kept = self._executor is not None

    def finished(self, jobs: Iterable[bytes], packed: bytes) -> Generator[tuple[int, Any]]:
        waiting = enumerate(jobs)
        running: dict[futures.Future[Any], int] = {}
        try:
            with _QUIET:
                while True:
                    # More would overfill loky's queue, and then its shutdown prints a traceback.
                    for number, job in itertools.islice(waiting, 2 * self._size - len(running)):
                        running[self._submit(job, packed)] = number
                    if not running:
                        return
                    done, _ = futures.wait(running, return_when=futures.FIRST_COMPLETED)
                    for future in sorted(done, key=lambda each: each.exception() is not None):
                        result = future.result()
                        yield running.pop(future), result
        except BrokenProcessPool:
            raise InputError(
                "A worker was killed, perhaps for lack of memory. Run the same command again, "
                "with fewer --workers, to carry on."
            ) from None
        finally:
            self._is_busy |= bool(running)

    def _submit(self, job: bytes, packed: bytes) -> "futures.Future[Any]":
        if self._executor is None:
            from joblib.externals.loky import ProcessPoolExecutor

            self._executor = ProcessPoolExecutor(
                self._size,
                timeout=_IDLE_SECONDS,
                initializer=_end_with,
                initargs=(os.getpid(),),
                env=dict.fromkeys(_THREADS, "1"),
            )
        was_kept = self._is_kept
        self._is_kept = False
        try:
            with _interrupts_deferred():
                future: futures.Future[Any] = self._executor.submit(
                    run_checked, self._sender, job, packed
                )
        except BrokenProcessPool:
            if not was_kept:
                raise
            self._executor = None  # They were killed while they waited.
            return self._submit(job, packed)
        return future

    def close(self, *, has_failed: bool) -> None:
        ended = [self._executor]
        if self._key and self._executor and not (self._is_busy or has_failed):
            ended = [_idle.pop(key, None) for key in list(_idle)]
            _idle[self._key] = self._executor
        for executor in filter(None, ended):
            executor.shutdown(kill_workers=True)


def _end_with(parent: int) -> None:
    """Set a worker up to leave Ctrl-C to its parent, and to exit if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.3)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def _interrupts_deferred() -> Iterator[None]:
    """Block Ctrl-C for a while. Workers started meanwhile inherit that, and never react to it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    # Each of these unblocks the signal when it first starts.
    for package in ("multiprocessing", "joblib.externals.loky.backend"):
        import_module(f"{package}.resource_tracker").ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
