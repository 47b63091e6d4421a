"""The user's own modules: telling them from libraries, loading them anew, and noticing edits."""

import contextlib
import hashlib
import importlib
import linecache
import os
import sys
import sysconfig
import threading
import types
from collections.abc import Iterable, Iterator, Mapping, Set
from importlib import machinery
from pathlib import Path
from typing import Any

from simstudy.runtime.host import PACKAGE, Shared, warn

_NOT_THE_USERS = (
    PACKAGE + os.sep,
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib", "scripts")),
    "<frozen",
    "<string>",
)
_NEVER_FORGOTTEN = {"__main__", "__mp_main__", "dask", "distributed"}
_lock = threading.RLock()
_executed: dict[tuple[Path, str], tuple[types.ModuleType, list[str]]] = {}
_undo = contextlib.ExitStack()
_hosts: dict[str, str] = {}
_libraries: dict[str, object] = {}
"""Thousands of modules that need no second look."""
_first_seen: dict[str, tuple[object, tuple[int, int]]] = {}


def is_users_file(file: str) -> bool:
    is_installed = "site-packages" in file or "dist-packages" in file
    return not (is_installed or file.startswith(_NOT_THE_USERS))


def loaded_besides(known: Set[str] = frozenset()) -> dict[str, str]:
    """The files of the loaded modules, by name."""
    modules = sys.modules.copy()
    return _files_of({name: modules[name] for name in modules.keys() - known})


def _files_of(modules: Mapping[str, object]) -> dict[str, str]:
    files = {}
    for name, module in modules.items():
        # Asking the module itself for `__file__` would make a lazy one load.
        file = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(file, str):
            files[name] = file
    return files


def users_modules() -> dict[str, str]:
    """The files of the user's loaded modules, by name.

    Compiled packages are left out, as they cannot be loaded twice.
    """
    modules = sys.modules.copy()
    others = {name: each for name, each in modules.items() if _libraries.get(name) is not each}
    files = {name: file for name, file in _files_of(others).items() if is_users_file(file)}
    _libraries.update((name, others[name]) for name in others.keys() - files.keys())
    compiled = {name.partition(".")[0] for name, file in files.items() if not file.endswith(".py")}
    kept = compiled | _NEVER_FORGOTTEN
    return {name: file for name, file in files.items() if name.partition(".")[0] not in kept}


def checksums(files: Mapping[str, str]) -> dict[str, str]:
    found = {}
    for name, file in files.items():
        with contextlib.suppress(OSError):
            found[name] = hashlib.sha256(Path(file).read_bytes()).hexdigest()
    return found


def edited(files: Mapping[str, str] | None = None) -> list[str]:
    """The modules whose files have changed since this first saw them, with no reload."""
    names = []
    for name, file in (loaded_besides() if files is None else files).items():
        with contextlib.suppress(OSError, KeyError, AttributeError):
            spec = sys.modules[name].__spec__
            status = Path(file).stat()
            stamp = status.st_mtime_ns, status.st_size
            if name not in _first_seen or _first_seen[name][0] is not spec:
                _first_seen[name] = spec, stamp
            elif spec is not None and _first_seen[name][1] != stamp:
                names.append(name)
    return names


def execute(path: Path, source: str) -> tuple[types.ModuleType, list[str]]:
    """A file's source as a module, with the checksums of the user's modules that it brings in."""
    with _lock:
        if (path, source) not in _executed:
            file = str(path)
            digest = hashlib.sha256(source.encode()).hexdigest()[:12]
            module = types.ModuleType(f"simstudy_plugin_{digest}")
            module.__file__ = file
            _undo.enter_context(_importing_from(path.parent))
            _undo.callback(linecache.cache.pop, file, None)
            sys.modules[module.__name__] = module
            linecache.cache[file] = (len(source), None, source.splitlines(True), file)
            before = set(sys.modules)
            exec(compile(source, file, "exec"), vars(module))
            new = {name: file for name, file in users_modules().items() if name not in before}
            in_order = dict(sorted(new.items(), key=lambda item: Path(item[1])))
            _executed[path, source] = module, list(checksums(in_order).values())
        return _executed[path, source]


def unload(names: Iterable[str] = ()) -> None:
    """Forget the plugin files, the modules beside them that they imported, and the `names`."""
    with _lock:
        _executed.clear()
        _undo.close()
        for name in names:
            sys.modules.pop(name, None)


def unload_all() -> None:
    """In a worker that outlives a run: the next import of the user's code reads it anew."""
    unload(users_modules())
    importlib.invalidate_caches()


class _SourceLoader(machinery.SourceFileLoader):
    """Python's cached bytecode misses an edit of equal length within the same second."""

    def get_code(self, fullname: str) -> Any:
        return self.source_to_code(self.get_data(self.path), self.path)


@contextlib.contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    entry = str(folder)
    before = set(sys.modules)
    is_added = entry not in sys.path
    if is_added:
        sys.path.append(entry)
    sys.path_importer_cache[entry] = machinery.FileFinder(
        entry,
        (machinery.ExtensionFileLoader, machinery.EXTENSION_SUFFIXES),
        (_SourceLoader, machinery.SOURCE_SUFFIXES),
    )
    try:
        yield
    finally:
        sys.path_importer_cache.pop(entry, None)
        if is_added and entry in sys.path:
            sys.path.remove(entry)
        for name, file in users_modules().items():
            if name not in before and Path(file).is_relative_to(folder):
                sys.modules.pop(name, None)


def held_by_host() -> bool:
    """Whether the calling program had modules of its own, which it may have changed in memory."""
    return bool(_hosts)


@contextlib.contextmanager
def _lent() -> Iterator[None]:
    _hosts.update(users_modules())
    try:
        yield
    finally:
        unload()
        _hosts.clear()
        edited(users_modules())


LENT = Shared(_lent)
"""Within this, plugin files stay loaded. After it, the host's imports are as they were."""


def warn_of_edits() -> None:
    if names := edited(users_modules()):
        warn(
            f"The file of the module {', '.join(names)} was edited after this process imported it, "
            "so the old code may be what runs. Reload it with importlib.reload, or restart Python."
        )
