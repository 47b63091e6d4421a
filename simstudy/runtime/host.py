"""A run is a guest in its process: it borrows global settings, and keeps its warnings to itself."""

import contextlib
import functools
import inspect
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from simstudy.errors import SimstudyWarning

PACKAGE = str(Path(__file__).parents[1])
_PASSED_THROUGH = (PACKAGE, contextlib.__file__, functools.__file__)
_collector: ContextVar[tuple[list[Warning], type[Warning]] | None] = ContextVar(
    "collector", default=None
)


class Shared:
    """A change to the whole process, which the first thread in makes and the last one out undoes.

    Threads that each saved and restored it would leave behind whatever the last had found.
    """

    def __init__(self, change: Callable[[], AbstractContextManager[object]]) -> None:
        self._change = change
        self._lock = threading.Lock()
        self._undo = contextlib.ExitStack()
        self._users = 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._undo.enter_context(self._change())
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._undo.close()


def warn(message: str) -> None:
    """Give a `SimstudyWarning`, at the line that called into the package."""
    if collector := _collector.get():
        collector[0].append(SimstudyWarning(message))
        return
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_code.co_filename.startswith(_PASSED_THROUGH):
        frame = frame.f_back
        level += 1
    warnings.warn(message, SimstudyWarning, stacklevel=level)


@contextlib.contextmanager
def collected(kind: type[Warning] = UserWarning) -> Iterator[list[Warning]]:
    """Gather this thread's warnings in place of showing them: each of `kind`, whatever the filters.

    `warnings.catch_warnings` would swallow those of other threads too.
    """
    found: list[Warning] = []
    token = _collector.set((found, kind))
    try:
        with _ROUTING:
            yield found
    finally:
        _collector.reset(token)


@contextlib.contextmanager
def filtered(action: Any, message: str = "", kind: type[Warning] = Warning) -> Iterator[None]:
    """Add a warnings filter within a `with` block. Filters that others add meanwhile stay."""
    warnings.filterwarnings(action, message, kind)
    entry = warnings.filters[0]
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):
            warnings.filters.remove(entry)  # type: ignore[attr-defined]


class _InCollectingThread(type):
    def __subclasscheck__(cls, category: type) -> bool:
        collector = _collector.get()
        return collector is not None and issubclass(category, collector[1])


class _Collected(Warning, metaclass=_InCollectingThread):
    """A filter for this category has no effect on other threads."""


@contextlib.contextmanager
def _routed() -> Iterator[None]:
    """Takes the warnings of plugins and libraries to the collector of their thread."""
    show = warnings.showwarning

    def route(message: Any, *more: Any, **options: Any) -> None:
        if collector := _collector.get():
            collector[0].append(message)
        else:
            show(message, *more, **options)

    warnings.showwarning = route
    try:
        with filtered("always", kind=_Collected):
            yield
    finally:
        if warnings.showwarning is route:
            warnings.showwarning = show


_ROUTING = Shared(_routed)
