"""Composes an experiment from its file and config groups, with Hydra."""

import contextlib
import functools
import re
import threading
from collections.abc import Callable, Iterator, MutableSequence, Sequence
from pathlib import Path
from typing import Any, cast

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_search_path_impl import ConfigSearchPathImpl
from hydra._internal.sources_registry import SourcesRegistry
from hydra.core.config_store import ConfigStore
from hydra.core.plugins import Plugins
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.plugins.config_source import ConfigResult, ConfigSource
from hydra.types import RunMode
from hydra.version import VersionBase, setbase
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from simstudy.config import catalogue, yaml_text
from simstudy.errors import InputError, suggestion
from simstudy.runtime.host import collected

_PRIMARY = "simstudy_primary"
_MAIN = "simstudy_experiment"
# Hydra's own settings, which would take half the time of a composition.
_UNUSED_GROUPS = (
    *("output", "launcher", "sweeper", "help", "hydra_help"),
    *("hydra_logging", "job_logging", "env"),
)
_PACKAGE_LINE = re.compile(rb"^#\s*@package\s+(\S+)", re.MULTILINE)
_MAX_FILES = 200
_LOCK = threading.Lock()  # Hydra's state is global.
# Hydra merges the structure only. Values that it would interpret are hidden from it.
_HIDDEN = {"${": "\ue000", "???": "\ue001"}


def compose(path: Path, choices: Sequence[str] = ()) -> tuple[dict[str, Any], tuple[Path, ...]]:
    """The experiment in `path`, with its `defaults` merged in and groups chosen by `choices`.

    It comes with the files that it was made of.
    """
    # Hydra's grammar takes few characters outside quotes, so a value that is not ASCII is quoted.
    choices = [re.sub(r"=(?=.*[^\x00-\x7f])([^'\"\[\],]*)$", r"='\1'", text) for text in choices]
    # Hydra takes longer than a small run does, and the shipped files do not change.
    merge = _merged_once if path.is_relative_to(catalogue.ROOT) else _merged
    content, files = merge(path, tuple(choices))
    return _map_text(content, _reveal), files


def _merged(path: Path, choices: tuple[str, ...]) -> tuple[dict[str, Any], tuple[Path, ...]]:
    with _LOCK, collected(Warning), _own_hydra() as loader:
        _CheckedFiles.main = path
        files: list[Path] = []
        _CheckedFiles.loaded = files
        overrides = ["hydra.searchpath=['simstudy://files']", "hydra.job.name=simstudy", *choices]
        try:
            config = loader.load_configuration(_PRIMARY, overrides, RunMode.RUN, from_shell=False)
        except MissingConfigException as error:
            raise _no_config(error.missing_cfg_file or "", path) from None
        except OverrideParseException as error:
            raise _no_config(error.override.lstrip("+~").replace("=", "/"), path) from None
        except (HydraException, OmegaConfBaseException, RecursionError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            cause = str(error.__cause__ or error).replace(_MAIN, path.name)
            raise InputError(f"defaults: {' '.join(cause.splitlines()[:2])}") from None
    content = cast(dict[str, Any], OmegaConf.to_container(config))
    return {key: value for key, value in content.items() if key != "hydra"}, tuple(
        dict.fromkeys(files)
    )


def _no_config(wanted: str, path: Path) -> InputError:
    return InputError(
        f"defaults: there is no config '{wanted}'. {suggestion(wanted, _options(path))}"
    )


@contextlib.contextmanager
def _own_hydra() -> Iterator[ConfigLoaderImpl]:
    """A loader of our own. `hydra.initialize` would change the state of a calling Hydra program."""
    Plugins.instance()  # Registers Hydra's own sources.
    search_path = ConfigSearchPathImpl()
    search_path.append("hydra", "pkg://hydra.conf")
    search_path.append("schema", "structured://")
    sources = SourcesRegistry.instance()
    store = ConfigStore.instance()
    base = VersionBase.instance()
    hosts_base = base.version_base
    sources.register(_CheckedFiles)
    # Hydra reads its primary config before the search path, so that one only points to ours.
    unused = [{f"override hydra/{group}": None} for group in _UNUSED_GROUPS]
    store.store(_PRIMARY, {"defaults": [_MAIN, "_self_", *unused]})
    setbase("1.3")
    try:
        yield ConfigLoaderImpl(search_path)
    finally:
        base.version_base = hosts_base
        del sources.types[_CheckedFiles.scheme()], store.repo[f"{_PRIMARY}.yaml"]


_merged_once = functools.cache(_merged)


def _options(path: Path) -> list[str]:
    grouped = [
        f"{group}/{file.stem}"
        for folder in catalogue.folders(path)
        for group in catalogue.GROUPS
        for file in sorted((folder / group).glob("*.yaml"))
    ]
    return grouped + catalogue.shipped()


def _map_text(content: Any, change: Callable[[str], str]) -> Any:
    if isinstance(content, dict):
        return {key: _map_text(value, change) for key, value in content.items()}
    if isinstance(content, list):
        return [_map_text(value, change) for value in content]
    return change(content) if isinstance(content, str) else content


def _hide(text: str) -> str:
    for special, stand_in in _HIDDEN.items():
        text = text.replace(special, stand_in)
    return text


def _reveal(text: str) -> str:
    for special, stand_in in _HIDDEN.items():
        text = text.replace(stand_in, special)
    return text


class _CheckedFiles(ConfigSource):
    """Serves Hydra the user's files and the shipped ones, through our own YAML reader."""

    main: Path
    loaded: MutableSequence[Path]

    @staticmethod
    def scheme() -> str:
        return "simstudy"

    def available(self) -> bool:
        return True

    def _find(self, config_path: str) -> Path | None:
        name = config_path.removesuffix(".yaml").lstrip("/")
        if name == _MAIN:
            return self.main
        if name.startswith("hydra/"):
            return None
        files = (folder / f"{name}.yaml" for folder in catalogue.folders(self.main))
        return next((file for file in files if file.is_file()), None)

    def is_config(self, config_path: str) -> bool:
        return self._find(config_path) is not None

    def is_group(self, config_path: str) -> bool:
        return catalogue.is_group(config_path.strip("/"), self.main)

    def list(self, config_path: str, results_filter: Any) -> Any:
        return []

    def load_config(self, config_path: str) -> ConfigResult:
        file = self._find(config_path)
        if file is None or len(self.loaded) >= _MAX_FILES:
            raise InputError(f"defaults: more than {_MAX_FILES} files are included. Use fewer.")
        self.loaded.append(file)
        content = yaml_text.read(file)
        if "hydra" in content:
            raise InputError(f"{file.name}: the key 'hydra' has no effect here. Remove it.")
        declared = _PACKAGE_LINE.search(file.read_bytes().removeprefix(b"\xef\xbb\xbf"))
        # Only the groups `forecasters` and `scores` fill a key of their own name.
        in_section = config_path.lstrip("/").startswith(("forecasters/", "scores/"))
        if declared:
            package = declared[1].decode()
        elif in_section:
            package = None
        else:
            package = "_global_"
        return ConfigResult(
            provider=self.provider,
            path=f"{self.scheme()}://{self.path}",
            config=OmegaConf.create(_map_text(content, _hide)),
            header={"package": package},
        )
