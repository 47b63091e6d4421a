"""Numba, for the few loops that NumPy cannot vectorise. It takes most of a second to start."""

import contextlib
import functools
import hashlib
import pickle
import sys
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any, TypeVar, cast

from simstudy.runtime.revision import REVISION

F = TypeVar("F", bound=Callable[..., Any])
START_SECONDS = 0.6


def kernels_for(module: str, seconds: float = 0) -> ModuleType | None:
    """A module of compiled loops, if it is loaded, or worth loading for a job that is so long."""
    is_worth_it = module in sys.modules or repays_start(seconds)
    return import_module(module) if is_worth_it else None


def repays_start(seconds: float) -> bool:
    """Whether a job of so many seconds is worth starting Numba for, whatever is loaded already.

    Loops whose results differ from those of the plain path choose by this, so that results repeat.
    """
    return seconds > START_SECONDS and _is_available()


@functools.cache
def _is_available() -> bool:
    """Whether Numba works: it may be turned off, lack its library, or refuse a newer NumPy."""
    try:
        return not import_module("numba").config.DISABLE_JIT
    except Exception:
        return False


def compiled(**options: object) -> Callable[[F], F]:
    """Compile on the first call, and keep the code on disk where that can be written."""

    def decorate(function: F) -> F:
        jit = import_module("numba").njit(error_model="numpy", nogil=True, **options)
        dispatcher = jit(function)
        # There may be no folder for a cache, and another Numba may keep it in another way.
        with contextlib.suppress(Exception):
            dispatcher._cache = _Cache(function)
        return cast(F, dispatcher)

    return decorate


class _Cache:
    """Numba's cache, wrapped so that no fault in it costs more than a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._numbas = import_module("numba.core.caching").FunctionCache(function)
        self._files = self._numbas._cache_file
        self._numbas._cache_file = _ChecksummedFiles(self._files)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._numbas, name)

    def load_overload(self, *arguments: Any) -> Any:
        with contextlib.suppress(Exception):
            return self._numbas.load_overload(*arguments)

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(Exception):
            try:
                self._numbas.save_overload(*arguments)
            except Exception:
                self._files.flush()  # A damaged index would stay for good.
                self._numbas.save_overload(*arguments)


class _ChecksummedFiles:
    """The files of Numba's cache, with a checksum of their content and of this package's code.

    Left to itself, Numba would run damaged machine code, and would notice a change only in the
    function's own file.
    """

    def __init__(self, files: Any) -> None:
        self._files = files

    def __getattr__(self, name: str) -> Any:
        return getattr(self._files, name)

    def save(self, key: Any, data: Any) -> None:
        content = import_module("numba.core.serialize").dumps(data)
        self._files.save(key, (_checksum(key, content), content))

    def load(self, key: Any) -> Any:
        checksum, content = self._files.load(key) or ("", b"")
        return pickle.loads(content) if checksum == _checksum(key, content) else None


def _checksum(key: Any, content: bytes) -> str:
    """Hash the code with its key, as two workers that save at once may pick the same file."""
    return hashlib.sha256(f"{REVISION} {key}".encode() + content).hexdigest()
