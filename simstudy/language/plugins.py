"""Users' own code, carried as source so that it reaches workers with no shared disk."""

import hashlib
import pickle
import sys
import threading
import traceback
import types
import uuid
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from importlib.util import decode_source
from pathlib import Path
from typing import Any

import cloudpickle

from simstudy.errors import InputError
from simstudy.language import imports
from simstudy.runtime.host import PACKAGE

_PICKLING = threading.Lock()  # cloudpickle's list of modules is global.


@dataclass(frozen=True)
class PluginFile:
    """A Python file whose public functions and classes join the vocabulary."""

    path: Path
    source: str

    @classmethod
    def read(cls, path: str | Path) -> "PluginFile":
        file = Path(path).absolute()
        # The wheel carries the manual's examples, for those who have no clone.
        if Path(path).parent == Path("examples") and not file.exists():
            file = Path(PACKAGE, path)
        try:
            return cls(file, decode_source(file.read_bytes()))
        except OSError as error:
            raise InputError(f"Cannot read the plugin {path}: {error.strerror}.") from None
        except (SyntaxError, UnicodeError):
            raise InputError(f"The plugin {path} is not UTF-8. Save it as UTF-8.") from None

    @property
    def name(self) -> str:
        return self.path.name

    def offers(self) -> Mapping[str, Callable[..., Any]]:
        module, _ = _execute(self)
        if hasattr(module, "__all__"):
            return {name: getattr(module, name) for name in module.__all__ if hasattr(module, name)}
        return {
            name: value
            for name, value in vars(module).items()
            if callable(value) and not name.startswith("_") and _is_the_users(value)
        }

    def checksum(self) -> str:
        """The checksum of its source, and of the modules beside it that it imports."""
        _, neighbours = _execute(self)
        return hashlib.sha256("\0".join((self.source, *neighbours)).encode()).hexdigest()


@dataclass(frozen=True, eq=False)
class PluginObjects:
    """Functions and classes given in Python, by the names that expressions use."""

    objects: Mapping[str, Callable[..., Any]]
    name: str = field(default="python objects")

    def offers(self) -> Mapping[str, Callable[..., Any]]:
        return self.objects

    def checksum(self) -> str:
        # A function from a module pickles as its name, so its file's text is added.
        files = (
            getattr(getattr(item, "__code__", None), "co_filename", "")
            for item in self.objects.values()
        )
        sources = b"".join(Path(file).read_bytes() for file in files if Path(file).is_file())
        try:
            return hashlib.sha256(_by_value(dict(self.objects), ()) + sources).hexdigest()
        except (TypeError, pickle.PicklingError):
            return f"unknown-{uuid.uuid4().hex}"  # So that no saved block is ever reused.

    def __reduce__(self) -> tuple[Any, ...]:
        """The user's modules travel by value, as they are in memory, if they can be pickled."""
        homes = {getattr(item, "__module__", "") for item in self.objects.values()}
        everything = imports.users_modules().keys()
        for names in (everything, homes & everything):
            try:
                return _unpickled, (_by_value(dict(self.objects), names), self.name)
            except Exception as error:  # Any object may fail to pickle, in any way.
                problem = error
        raise InputError(f"A function cannot be sent to workers ({problem}). Use workers=1.")


def _by_value(content: Any, modules: Iterable[str]) -> bytes:
    with _PICKLING, ExitStack() as undo:
        for name in set(modules) - cloudpickle.list_registry_pickle_by_value():
            if (module := sys.modules[name]).__name__ == name:
                cloudpickle.register_pickle_by_value(module)
                undo.callback(cloudpickle.unregister_pickle_by_value, module)
        return bytes(cloudpickle.dumps(content))


def _unpickled(objects: bytes, name: str) -> PluginObjects:
    return PluginObjects(cloudpickle.loads(objects), name)


Plugin = PluginFile | PluginObjects


def describe_failure(error: BaseException) -> str:
    """An exception as a line, with the user's own line of code and none of ours."""
    frames = traceback.extract_tb(error.__traceback__)
    users_frames = [frame for frame in frames if imports.is_users_file(frame.filename)]
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    text = " ".join([text, *getattr(error, "__notes__", ())])
    if not users_frames:
        return text
    frame = users_frames[-1]
    place = f"{Path(frame.filename).name}, line {frame.lineno}, in {frame.name}"
    return f"{text}\n  {place}:\n    {frame.line}"


def _is_the_users(value: Any) -> bool:
    """False for what a plugin merely imports, so that `from numpy import *` hides nothing."""
    module = getattr(value, "__module__", None) or "builtins"
    if not isinstance(value, types.FunctionType | type):
        return not isinstance(value, types.BuiltinFunctionType) and not module.startswith("numpy")
    if module.startswith("simstudy_plugin_"):
        return True
    file = getattr(sys.modules.get(module), "__file__", None)
    return file is not None and imports.is_users_file(file)


def _execute(plugin: PluginFile) -> tuple[types.ModuleType, list[str]]:
    try:
        return imports.execute(plugin.path, plugin.source)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"The plugin {plugin.name} fails to load. {describe_failure(error)}"
        ) from None
