"""Numba, for the few loops that NumPy cannot vectorise. It takes most of a second to start."""

import functools
import sys
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])
START_SECONDS = 0.6


def kernels_for(module: str, seconds: float = 0) -> ModuleType | None:
    """A module of compiled loops, if it is loaded, or worth loading for a job that is so long."""
    is_worth_it = module in sys.modules or repays_start(seconds)
    return import_module(module) if is_worth_it else None


def repays_start(seconds: float) -> bool:
    """The same by the job alone, for loops whose results differ from the plain path's."""
    return seconds > START_SECONDS and _is_available()


@functools.cache
def _is_available() -> bool:
    """It refuses a NumPy that is newer than itself."""
    try:
        return bool(import_module("numba"))
    except ImportError:
        return False


def compiled(**options: object) -> Callable[[F], F]:
    """Compile on the first call, and keep the code on disk where that can be written."""

    def decorate(function: F) -> F:
        jit = functools.partial(
            import_module("numba").njit, error_model="numpy", nogil=True, **options
        )
        try:
            return cast(F, jit(cache=True)(function))
        except RuntimeError:
            return cast(F, jit()(function))

    return decorate
