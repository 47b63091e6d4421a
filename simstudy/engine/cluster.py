"""Workers of a Dask scheduler. Whatever goes wrong with them ends the run, with its cause."""

import asyncio
import contextlib
import functools
import itertools
import logging
import pickle
import time
from collections.abc import Awaitable, Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from importlib import import_module
from typing import Any

from simstudy.engine.shipment import Sender, run_checked
from simstudy.errors import InputError
from simstudy.runtime.host import Shared, warn

_CONNECT_SECONDS = 4
_POLL_SECONDS = 0.5
_SILENT_SECONDS = 30
"""A scheduler that does not answer for so long is lost, as are workers that are not replaced."""
_CARRY_ON = "Finished blocks are kept: run the same command again to carry on."
_KILLED = (
    "A block kills the workers that run it, perhaps for lack of memory. Give them more memory or "
    f"lower n, or try it with --workers 1 in place of the scheduler. {_CARRY_ON}"
)


@contextlib.contextmanager
def _without_tracebacks() -> Iterator[None]:
    """Dask logs a lost connection with a traceback. We report it ourselves."""

    def is_other(record: logging.LogRecord) -> bool:
        is_mild = record.levelno < logging.WARNING and not record.exc_info
        return record.threadName != "IO loop" or is_mild

    names = ("distributed.client", "distributed.batched", "distributed.core", "tornado.application")
    with contextlib.ExitStack() as undo:
        for logger in map(logging.getLogger, (*names, "asyncio")):
            logger.addFilter(is_other)
            undo.callback(logger.removeFilter, is_other)
        yield


_QUIET = Shared(_without_tracebacks)


class Cluster:
    """A connection to a Dask scheduler, on whose workers jobs are run.

    joblib's back end for Dask would compute in the client, and wait for ever on a failure.
    """

    def __init__(self, address: str) -> None:
        self._address = address
        self._dask = _answering(address)
        self._sender: Sender | None = None
        self._closing = contextlib.ExitStack()
        self._closing.enter_context(_QUIET)
        self._asked = self._staffed = -float("inf")
        self.threads = -1
        try:
            self._client = self._dask.Client(address, set_as_default=False)
        except OSError:
            self._closing.close()
            raise self._lost() from None

    def close(self) -> None:
        with self._closing, contextlib.suppress(Exception):
            self._client.close(timeout=2)

    def finished(
        self, jobs: Iterable[bytes], packed: bytes, *, has_users_code: bool
    ) -> Generator[tuple[int, Any]]:
        # Defined in here, it travels by value: a scheduler needs no simstudy, and a worker that
        # lacks it can say so.
        def call(runner: bytes, job: bytes, packed: bytes) -> Any:
            return pickle.loads(runner)(job, packed)

        self._sender = self._sender or Sender.here(has_users_code=has_users_code)
        runner = pickle.dumps(functools.partial(run_checked, self._sender))
        shared = self._submit(bytes, packed)
        waiting = enumerate(jobs)
        running: dict[Future[Any], tuple[int, Any]] = {}
        try:
            while True:
                self._count_workers([task.key for _, task in running.values()])
                free = max(2 * self.threads + 1 - len(running), 0)
                for number, job in itertools.islice(waiting, free):
                    task = self._submit(call, runner, job, shared)
                    running[self._fetching(task)] = number, task
                if not running:
                    return
                done, _ = wait(running, _POLL_SECONDS, FIRST_COMPLETED)
                for fetch in sorted(done, key=_has_failed):
                    result = self._result(fetch, running[fetch][1])
                    yield running.pop(fetch)[0], result
        finally:
            for fetch in running:
                fetch.cancel()

    def _submit(self, *call: Any) -> Any:
        if self._client.status != "running":
            raise self._lost()
        return self._client.submit(*call, pure=False)

    def _fetching(self, task: Any) -> Future[Any]:
        """Fetch a result in the background: it may die with its worker, and be computed again."""

        async def fetched() -> Any:
            while not task.done():  # A gather that is cancelled logs a traceback.
                await asyncio.sleep(0.005)
            return await self._client.gather(task)

        return asyncio.run_coroutine_threadsafe(fetched(), self._client.loop.asyncio_loop)

    def _result(self, fetch: Future[Any], task: Any) -> Any:
        if not _has_failed(fetch):
            return fetch.result()
        if fetch.cancelled() or task.status != "error":
            raise self._lost()
        error = fetch.exception()
        if isinstance(error, InputError):
            raise error
        if isinstance(error, self._dask.KilledWorker):
            raise InputError(_KILLED)
        cause = f"{type(error).__name__}: {error}"
        raise InputError(
            f"The workers cannot run a block ({cause}). Install the same versions of Python, "
            "simstudy and its libraries on every machine, and the modules that your code imports."
        )

    def _count_workers(self, keys: list[str]) -> None:
        def has_killed(dask_scheduler: Any) -> bool:
            return any(getattr(dask_scheduler.tasks.get(key), "suspicious", 0) for key in keys)

        now = time.monotonic()
        if now - self._asked < _POLL_SECONDS:
            return
        threads = sum(self._answer(self._client.nthreads).values())
        if threads or self.threads:
            self._staffed = now
        if self.threads and not threads:
            warn("The scheduler has no workers. Waiting for one.")
        self._asked = now
        self.threads = threads
        is_overdue = now - self._staffed > _SILENT_SECONDS
        if is_overdue and self._answer(lambda: self._client.run_on_scheduler(has_killed)):
            raise InputError(f"All the workers have died, and no other has come. {_KILLED}")

    def _answer(self, ask: Callable[[], Awaitable[Any]]) -> Any:
        """Ask the scheduler with a time limit. Dask's own calls wait for ever on a silent one."""

        async def asked() -> Any:
            return await ask()

        try:
            if self._client.status == "running":
                return self._client.sync(asked, callback_timeout=_SILENT_SECONDS)
        except (Exception, asyncio.CancelledError):
            pass
        raise self._lost()

    def _lost(self) -> InputError:
        return InputError(
            f"The connection to the scheduler at {self._address} is lost. {_CARRY_ON}"
        )


def _has_failed(fetch: Future[Any]) -> bool:
    return fetch.cancelled() or fetch.exception() is not None


def _answering(address: str) -> Any:
    """Return the module `distributed`, once a scheduler has answered at the address."""
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install simstudy with its extra 'dask'."
        ) from None

    async def is_scheduler() -> bool:
        security = distributed.Security().get_connection_args("client")
        async with distributed.rpc(address, connection_args=security) as peer:
            return bool((await peer.identity())["type"] == "Scheduler")

    # Dask's own timeout does not cover a peer that accepts the connection and then says nothing.
    # The thread is for notebooks, where an event loop is running already.
    with ThreadPoolExecutor(1) as thread:
        answer = thread.submit(asyncio.run, asyncio.wait_for(is_scheduler(), _CONNECT_SECONDS))
    if answer.exception() or not answer.result():
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with 'dask scheduler', and give "
            "the address that it prints, as in tcp://HOST:8786."
        )
    return distributed
