"""From a name or a file, with overrides, to an experiment's content."""

import copy
import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simstudy.config import additions, catalogue, yaml_text
from simstudy.config.overrides import Override, merged
from simstudy.config.schema import Config
from simstudy.config.validation import validated
from simstudy.errors import InputError


@dataclass(frozen=True)
class Composed:
    """An experiment's content, and where it came from."""

    content: dict[str, Any]
    name: str
    is_shipped: bool = False
    folder: Path = Path()
    """Where the files that it names are looked for."""
    shipped_files: tuple[Path, ...] = ()
    """The shipped experiments, and their shared parts, that it is made of."""
    is_full: bool = False
    overrides: tuple[str, ...] = ()
    overridden: tuple[tuple[str, str], ...] = ()
    """The whole key that each override set, with the override."""
    own_keys: tuple[str, ...] = ()
    """The keys that the user's own file gives, as in 'parameters.df'."""
    left_over: tuple[str, ...] = ()
    """The options that the file gave to an analysis of another kind than the one now chosen."""
    frames: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """The forecasts, if they are in memory already: by what messages call each frame."""
    truth: pd.DataFrame | None = None
    test_options: Mapping[str, Any] = field(default_factory=dict)
    """For the tests that a table gets if it names no analysis."""
    decomposes: bool = False
    """Whether a table also gets the decomposition of each score that has one."""
    answer: Mapping[str, Any] | None = None
    """The score by which a table's forecasters are ranked, and their baseline."""
    is_checked: bool = False
    """Whether the user asks for verdicts, whatever has been changed."""

    @property
    def inapplicable_items(self) -> list[str]:
        """The items of `reproduces` that were written for other settings than this run has."""
        items = list(self.content.get("reproduces") or ())
        if self.is_checked or not items:
            return []
        changed = {Override.parse(text).key.partition(".")[0] for text in self.overrides}
        if not changed <= set(Config.PRESENTATION):
            return items
        if self.is_shipped:
            return []
        inherited, unchanged = set(), set()
        for path in self.shipped_files:
            shipped = _as_shipped(path, self.is_full)
            inherited |= set(shipped.get("reproduces", ()))
            if _settings(shipped) == _settings(self.content):
                unchanged |= set(shipped.get("reproduces", ()))
        return [item for item in items if item in inherited - unchanged]

    def portable_content(self) -> dict[str, Any]:
        """The content with no path of this machine in it."""
        data = dict(self.content.get("data") or {})
        for key in ("file", "truth"):
            if not data.get(key):
                continue
            names = [Path(os.path.abspath(path)).name for path in np.ravel(data[key])]  # noqa: PTH100
            data[key] = names if isinstance(data[key], list) else names[0]
        return self.content | {"data": data} if data else self.content

    @property
    def needs_files(self) -> bool:
        data = validated(Config, self.content).data
        return data is not None and bool(data.files)

    def check_files(self) -> None:
        if data := validated(Config, self.content).data:
            data.check_files(self.folder)


def compose(
    experiment: str | Path | Mapping[str, Any],
    overrides: Sequence[str] = (),
    *,
    full: bool = False,
    data: str | Path | None = None,
) -> Composed:
    """Merge the config groups, the `full` settings if asked for, and the overrides."""
    if isinstance(overrides, str):
        raise InputError(f"overrides must be a list, as in ['{overrides}'].")
    changes = [Override.parse(text) for text in overrides]
    if isinstance(experiment, Mapping):
        given = _plain(experiment, "experiment")
        composed = Composed(given, "experiment", own_keys=tuple(keys_in(given)))
    else:
        composed, changes = _from_file(experiment, changes)
    content = composed.content
    is_full = full and isinstance(content.get("full"), dict)
    if is_full:
        content = merged(content, content["full"])
        del content["full"]
    options = copy.copy(content.get("analysis"))
    overridden: list[tuple[str, str]] = []
    for change in changes:
        key = change.apply(content, Config.model_fields)
        if change.prefix != "~":
            overridden += (
                (changed_key, change.text) for changed_key in keys_in(change.values[0], key)
            )
    left_over = _left_over(options, content.get("analysis"), changes)
    content = {
        key: value
        for key, value in content.items()
        if value != {} or key in ("forecasters", "data")
    }
    if content.get("figures") and (overrides or not composed.is_shipped):
        shipped = [_as_shipped(path, is_full) for path in composed.shipped_files]
        users_keys = [*composed.own_keys, *dict(overridden)]
        _drop_outdated_notes(content, shipped)
        content = additions.analysed(content, shipped, users_keys)
        content = additions.marked(content, shipped, users_keys)
    folder = composed.folder if data is None else Path(data).absolute()
    return replace(
        composed,
        content=content,
        folder=folder,
        is_full=is_full,
        overrides=tuple(overrides),
        overridden=tuple(overridden),
        left_over=left_over,
    )


def keys_in(content: Any, key: str = "") -> Iterator[str]:
    """The whole key of each value in nested mappings."""
    if key == "also" and isinstance(content, list):
        content = dict(enumerate(content))
    if isinstance(content, dict):
        for name, value in content.items():
            yield from keys_in(value, f"{key}.{name}" if key else str(name))
    elif content is not None:
        yield key


def _left_over(before: Any, after: Any, changes: list[Override]) -> tuple[str, ...]:
    """The file's options for its analysis, if the overrides have chosen another kind."""
    if not (isinstance(before, dict) and isinstance(after, dict)):
        return ()
    if before.get("kind") == after.get("kind"):
        return ()
    typed = {change.key for change in changes}
    return tuple(option for option in before if f"analysis.{option}" not in typed)


def _plain(value: Any, key: str) -> Any:
    """Python objects as YAML would hold them, since the results record the experiment."""
    if isinstance(value, Mapping):
        return {str(name): _plain(item, f"{key}.{name}") for name, item in value.items()}
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return [_plain(item, key) for item in value]
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        return _plain(value.tolist(), key)
    if (isinstance(value, float) and math.isinf(value)) or isinstance(value, Path):
        return str(value)
    if isinstance(value, str | int | float | None):
        return value
    raise InputError(
        f"{key}: {value!r:.60} cannot stand here. Give a number, text or a list, or for an "
        "expression a distribution, a weight or a function."
    )


def _from_file(experiment: str | Path, changes: list[Override]) -> tuple[Composed, list[Override]]:
    """The file with its config groups, and the overrides that did not choose a group."""
    path, shipped_name = catalogue.locate(experiment)
    choices = [change for change in changes if _chooses_group(change, path)]
    content = yaml_text.read(path)
    own_keys = () if shipped_name else tuple(keys_in(content))
    content, files = _with_defaults(path, content, [choice.text for choice in choices])
    # A copy through JSON unties YAML's aliases, so that an override changes one place only.
    content = json.loads(json.dumps(content))
    if shipped_name:
        content = _with_names_of_source(content, path)
    shipped_files = tuple(filter(catalogue.is_shipped_experiment, files))
    for file in shipped_files:
        if citation := catalogue.source_of(file).get("citation"):
            content.setdefault("citation", citation)
    folder = Path.cwd() if shipped_name else path.parent
    name = shipped_name or path.stem
    is_shipped = shipped_name is not None
    composed = Composed(content, name, is_shipped, folder, shipped_files, own_keys=own_keys)
    return composed, [change for change in changes if change not in choices]


def _with_defaults(
    path: Path, content: dict[str, Any], choices: Sequence[str] = ()
) -> tuple[dict[str, Any], tuple[Path, ...]]:
    """A file's content with its config groups merged in, and all the files behind it."""
    if not choices and "defaults" not in content:
        return content, (path,)
    from simstudy.config import composition  # Hydra is slow to import.

    return composition.compose(path, choices)


def _as_shipped(path: Path, is_full: bool) -> dict[str, Any]:
    content, _ = _with_defaults(path, yaml_text.read(path))
    return merged(content, content.get("full", {})) if is_full else content


def _settings(content: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that the numbers depend on."""
    idle = (*Config.WITHOUT_EXPRESSIONS, "seconds", "full")
    return {key: value for key, value in content.items() if key not in idle and value != {}}


def _drop_outdated_notes(content: dict[str, Any], shipped: Sequence[Mapping[str, Any]]) -> None:
    """A shipped figure's own notes describe its results, which other settings may not give."""
    harmless = dict.fromkeys(("replications", "seed", "scores"))
    if any(_settings(each) | harmless == _settings(content) | harmless for each in shipped):
        return
    for each in shipped:
        for name, figure in each.get("figures", {}).items():
            ours = content["figures"].get(name) if isinstance(content["figures"], dict) else None
            if isinstance(ours, dict) and ours.get("more_notes") == figure.get("more_notes"):
                ours.pop("more_notes", None)


def _chooses_group(change: Override, path: Path) -> bool:
    """Whether an override picks or drops a file of a config group, and does not set a key."""
    if "." in change.key or isinstance(change.values[0], dict):
        return False
    is_experiment_key = change.key in Config.model_fields
    if is_experiment_key and (change.prefix == "~" or change.key not in catalogue.GROUPS):
        return False
    return catalogue.is_group(change.key, path)


def _with_names_of_source(content: dict[str, Any], path: Path) -> dict[str, Any]:
    """A source names and colours its forecasters once, for all its experiments."""
    source = catalogue.source_of(path)
    labels = {key for part in ("forecasters", "scores", "sweep") for key in content.get(part) or ()}
    for key in ("names", "colours"):
        given = source.get(key, {}).items()
        if used := {name: shown for name, shown in given if name.partition(" = ")[0] in labels}:
            content[key] = used | content.get(key, {})
    return content
