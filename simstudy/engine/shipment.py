"""Carries jobs, and what they share, to workers that may hold older code."""

import pickle
import sys
import threading
import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Generic, TypeVar

import cloudpickle
import numpy as np
import scipy
from threadpoolctl import ThreadpoolController

from simstudy.errors import InputError
from simstudy.language import imports
from simstudy.language.vocabulary import installed
from simstudy.runtime.host import Shared
from simstudy.runtime.revision import REVISION, is_outdated

T = TypeVar("T")


@lru_cache(maxsize=1)
def _thread_pools(modules: tuple[str, ...]) -> ThreadpoolController:
    """The search for libraries with threads is slow, and is repeated only after an import."""
    return ThreadpoolController()


ONE_THREAD = Shared(lambda: _thread_pools(tuple(sys.modules.copy())).limit(limits=1))
"""With one thread for linear algebra, sums have one order, and a job keeps to its core."""
_PROCESS = uuid.uuid4().hex
_NUMERICS = {
    "simstudy": f"revision {REVISION}",
    "NumPy": np.__version__,
    "SciPy": scipy.__version__,
}


class Shipment(Generic[T]):
    """What is costly to pickle, or cannot be. A worker builds it from the recipe, once."""

    def __init__(self, content: T, recipe: Callable[[], T]) -> None:
        self._content: T | None = content
        self._recipe = recipe
        self._token = uuid.uuid4().hex

    @cached_property
    def packed(self) -> bytes:
        return bytes(cloudpickle.dumps(self._recipe))

    def __getstate__(self) -> dict[str, Any]:
        return {"_content": None, "_token": self._token}

    def open(self) -> T:
        # A worker's threads do not share it, as its caches are not made for that.
        if self._content is None and getattr(_here, "token", None) != self._token:
            recipe = pickle.loads(_here.packed)
            _here.content = recipe()
            _here.token = self._token
        return self._content or _here.content


_here = threading.local()


@dataclass(frozen=True)
class Sender:
    """One use of a pool, as its workers know it."""

    run: str
    modules: Mapping[str, str]
    """The checksum of each module of the user's that the sender has loaded."""
    process: str
    numerics: Mapping[str, str]

    @classmethod
    def here(cls, *, has_users_code: bool) -> "Sender":
        files = imports.users_modules() | _installed_plugins() if has_users_code else {}
        return cls(uuid.uuid4().hex, imports.checksums(files), _PROCESS, _NUMERICS)


def _installed_plugins() -> dict[str, str]:
    """The loaded source files of the packages that offer words for the YAML."""
    packages = {point.module.partition(".")[0] for point in installed().values()}
    if not packages:
        return {}
    return {
        name: file
        for name, file in imports.loaded_besides().items()
        if name.partition(".")[0] in packages and file.endswith(".py")
    }


class _Worker:
    """What this process remembers from job to job."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._run = ""
        self._checked: set[str] = set()

    def prepare(self, sender: Sender) -> None:
        with self._lock:
            if sender.run == self._run:
                return
            _check_numerics(sender)
            imports.unload_all()
            if stale := imports.edited():
                raise InputError(
                    f"A worker holds an old version of the module {stale[0]}, which has changed "
                    "since it was imported. Restart the workers."
                )
            self._run = sender.run
            self._checked = set()

    def check(self, sender: Sender) -> None:
        with self._lock:
            new = imports.loaded_besides(self._checked)
            imports.edited(new)  # Records their present state, so that a later edit shows.
            here = imports.checksums({name: new[name] for name in new.keys() & sender.modules})
            if differing := [name for name in here if here[name] != sender.modules[name]]:
                name = differing[0]
                raise InputError(
                    f"A worker has another version of the module {name} than this process, in "
                    f"{new[name]}. Give all machines the same one, and do not edit it during a run."
                )
            self._checked.update(new)


def _check_numerics(sender: Sender) -> None:
    if is_outdated():
        raise InputError(
            "A worker holds an old version of simstudy, which has changed since it was imported. "
            "Restart the workers."
        )
    for name, workers_version in _NUMERICS.items():
        senders_version = sender.numerics.get(name)
        if workers_version != senders_version:
            raise InputError(
                f"A worker has another version of {name} than this process ({workers_version}, "
                f"not {senders_version}), and could give other numbers. Install the same one on "
                "every machine, and restart the workers and this Python."
            )


_WORKER = _Worker()


def run_checked(sender: Sender, job: bytes, packed: bytes) -> Any:
    """Run a job in a worker. It is unpickled only once the old code is gone.

    The releases that check no versions know no function of this name, so their workers fail.
    """
    is_elsewhere = sender.process != _PROCESS
    if is_elsewhere:
        _WORKER.prepare(sender)
    _here.packed = packed
    with ONE_THREAD:
        result = pickle.loads(job)()
    if is_elsewhere:
        _WORKER.check(sender)
    return result
