"""Workers of a Dask scheduler. Whatever goes wrong with them ends the run, with its cause."""

import asyncio
import contextlib
import functools
import itertools
import logging
import pickle
import time
from collections.abc import Awaitable, Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from typing import Any

from simstudy.engine.shipment import Sender, run_job
from simstudy.errors import InputError
from simstudy.host import Shared, warn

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
        return record.threadName != "IO loop" or record.levelno < logging.WARNING

    names = ("distributed.client", "distributed.batched", "distributed.core", "tornado.application")
    with contextlib.ExitStack() as undo:
        for logger in map(logging.getLogger, (*names, "asyncio")):
            logger.addFilter(is_other)
            undo.callback(logger.removeFilter, is_other)
        yield


_QUIET = Shared(_without_tracebacks)


class Cluster:
    """joblib's back end for Dask would compute in the client, and wait for ever on a failure."""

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
        runner = pickle.dumps(functools.partial(run_job, self._sender))
        shared, waiting = self._submit(bytes, packed), enumerate(jobs)
        running: dict[Any, int] = {}
        while True:
            self._count_workers([future.key for future in running])
            for number, job in itertools.islice(
                waiting, max(2 * self.threads + 1 - len(running), 0)
            ):
                running[self._submit(call, runner, job, shared)] = number
            if not running:
                return
            self._answer(lambda: self._any_of(running))
            for future in sorted(filter(self._dask.Future.done, running), key=_has_failed):
                result = self._result(future)
                yield running.pop(future), result

    def _submit(self, *call: Any) -> Any:
        if self._client.status != "running":
            raise self._lost()
        return self._client.submit(*call, pure=False)

    async def _any_of(self, running: Iterable[Any]) -> None:
        end = time.monotonic() + _POLL_SECONDS
        while time.monotonic() < end and not any(future.done() for future in running):
            await asyncio.sleep(0.005)

    def _result(self, future: Any) -> Any:
        if future.status == "finished":
            return self._answer(lambda: self._client.gather(future))
        if future.status != "error":
            raise self._lost()
        error = self._answer(lambda: self._client.gather(future, errors="raise"), is_error=True)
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
        self._asked, self.threads = now, threads
        is_overdue = now - self._staffed > _SILENT_SECONDS
        if is_overdue and self._answer(lambda: self._client.run_on_scheduler(has_killed)):
            raise InputError(f"All the workers have died, and no other has come. {_KILLED}")

    def _answer(self, ask: Callable[[], Awaitable[Any]], *, is_error: bool = False) -> Any:
        """Dask's own calls wait for ever on a scheduler that has gone silent."""

        async def asked() -> Any:
            try:
                return await ask()
            except Exception as error:
                if is_error:
                    return error
                raise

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


def _has_failed(future: Any) -> bool:
    return bool(future.status != "finished")


def _answering(address: str) -> Any:
    """Dask's module, once it is sure that a scheduler is there."""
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
