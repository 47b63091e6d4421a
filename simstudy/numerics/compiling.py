"""Numba, for the few loops that NumPy cannot vectorise. It takes most of a second to start."""

import contextlib
import functools
import hashlib
import pickle
from collections import defaultdict
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any, TypeVar, cast

from simstudy.runtime.revision import REVISION

F = TypeVar("F", bound=Callable[..., Any])
START_SECONDS = 0.6
_loaded: set[str] = set()
_forgone = defaultdict[str, float](float)
"""By module, the seconds that it would have saved in this process, had it been loaded."""


def kernels_for(module: str, *, in_run: float = 0, now: float = 0) -> ModuleType | None:
    """A module of compiled loops, if it is loaded or worth loading. Results must not depend on it.

    The module would save so many seconds `in_run`, and `now` in the piece of work at hand. It is
    worth loading once the run, or all such pieces so far, would repay Numba's start and the
    module's `COMPILE_SECONDS`. Neither counts if it has been paid already.
    """
    if module not in _loaded:
        _forgone[module] += now
        gain = max(in_run, _forgone[module]) - (0 if _loaded else START_SECONDS)
        if gain <= 0 or not _is_available() or gain <= _seconds_to_compile(module):
            return None
        _loaded.add(module)
    return import_module(module)


@functools.cache
def _seconds_to_compile(module: str) -> float:
    """No time if the module's code is on disk. To look there takes half of Numba's start."""
    kernels = import_module(module)
    caches = (
        getattr(function, "_cache", None)
        for function in vars(kernels).values()
        if getattr(function, "__module__", None) == module
    )
    is_on_disk = any(isinstance(cache, _Cache) and cache.has_code() for cache in caches)
    return 0.0 if is_on_disk else float(kernels.COMPILE_SECONDS)


def repays_start(seconds: float) -> bool:
    """Whether a job of so many seconds is worth starting Numba for, whatever is loaded or kept.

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
        dispatcher = _jit(options)(function)
        # There may be no folder for a cache, and another Numba may keep it in another way.
        with contextlib.suppress(Exception):
            dispatcher._cache = _Cache(function)
        return cast(F, dispatcher)

    return decorate


def inner(**options: object) -> Callable[[F], F]:
    """Compile a function that only compiled code may call, which takes half as long."""
    return _jit(options | {"no_cpython_wrapper": True})


def _jit(options: dict[str, object]) -> Callable[[Any], Any]:
    """Compiled code cannot make arrays, since counting references to them would double its time."""
    shared = {"error_model": "numpy", "nogil": True, "_nrt": False, "no_cfunc_wrapper": True}
    return cast(Callable[[Any], Any], import_module("numba").njit(**shared, **options))


class _Cache:
    """Numba's cache, wrapped so that no fault in it costs more than a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._numbas = import_module("numba.core.caching").FunctionCache(function)
        self._files = self._numbas._cache_file
        self._numbas._cache_file = _ChecksummedFiles(self._files)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._numbas, name)

    def has_code(self) -> bool:
        with contextlib.suppress(Exception):
            return any(map(self._numbas._cache_file.load, self._files._load_index()))
        return False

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
