"""Where the shipped experiments and config groups are."""

import re
from pathlib import Path
from typing import Any

from simstudy.config import yaml_text
from simstudy.config.overrides import merged
from simstudy.errors import InputError, suggestion

_PACKAGE = Path(__file__).resolve().parents[1]
# The wheel carries the folder inside the package; a checkout has it alongside.
ROOT = next(
    folder
    for folder in (_PACKAGE / "experiments", _PACKAGE.parent / "experiments")
    if folder.is_dir()
)
GROUPS = ("process", "forecasters", "scores")
SOURCE_FILE = "_source.yaml"


def shipped() -> list[str]:
    """The names of the shipped experiments. A file that starts with `_` is a shared part."""
    names = (path.relative_to(ROOT).with_suffix("") for path in ROOT.rglob("[!_]*.yaml"))
    return sorted(name.as_posix() for name in names if name.parts[0] not in GROUPS)


def is_shipped_experiment(path: Path) -> bool:
    """Whether a file is a shipped experiment or a shared part of some, and not a config group's."""
    return path.is_relative_to(ROOT) and path.relative_to(ROOT).parts[0] not in GROUPS


def source_of(path: Path) -> dict[str, Any]:
    """What is known of the publication behind a shipped file, if there is one."""
    file = path.with_name(SOURCE_FILE)
    return yaml_text.read(file) if file.exists() else {}


def keys_of(name: str) -> dict[str, Any]:
    """A shipped experiment's keys, over those of the parts that it names. Hydra would be slower."""
    content: dict[str, Any] = yaml_text.read(ROOT / f"{name}.yaml")
    for part in content.get("defaults", ()):
        if isinstance(part, str) and part.startswith("/"):
            content = merged(keys_of(part[1:]), content)
    return content


def _as_word(item: str) -> str:
    """'Figure 3.8', 'fig3.8' and 'figure_3_8' are one word."""
    spelt_out = re.sub(r"^fig(ure)?(?![a-z])", "figure_", item.lower())
    return re.sub(r"[\W_]+", "_", re.sub(r"^tab(le)?(?![a-z])", "table_", spelt_out))


def experiments_for(item: str) -> dict[str, str]:
    """The experiments that reproduce an item such as 'lerch2017/figure_5', with its title in each.

    The one that the scoreboard counts comes first. An experiment's own name is no item.
    """
    source, _, wanted = item.lower().partition("/")
    names = shipped()
    if item in names or not wanted:
        return {}
    found = []
    for name in (name for name in names if name.startswith(f"{source}/")):
        content = keys_of(name)
        for title, entry in content.get("reproduces", {}).items():
            if _as_word(title) == _as_word(wanted) and entry.get("source", source) == source:
                doubts = content.get("stand_in", False), entry.get("beside", False)
                found.append((doubts, name, title))
    return {name: title for _, name, title in sorted(found)}


def locate(experiment: str | Path) -> tuple[Path, str | None]:
    """The file of an experiment, and its name if it is a shipped one."""
    path = Path(experiment)
    names = shipped()
    if str(experiment) in names:
        return ROOT / f"{experiment}.yaml", str(experiment)
    for candidate in (path, Path(f"{path}.yaml")):
        if candidate.exists() and not candidate.is_dir():
            return candidate.absolute(), None
    if name := next(iter(experiments_for(str(experiment))), None):
        return ROOT / f"{name}.yaml", name
    refuse_item(str(experiment))
    source = str(experiment).rstrip("/")
    if of_source := [name for name in names if name.startswith(f"{source}/")]:
        raise InputError(
            f"'{experiment}' is a source. Run all its experiments with 'simstudy reproduce "
            f"{of_source[0].partition('/')[0]}', or name one: {', '.join(of_source)}."
        )
    ending = [name for name in names if name.endswith(f"/{experiment}")]
    hint = f"Did you mean {' or '.join(ending)}?" if ending else suggestion(str(experiment), names)
    raise InputError(f"'{experiment}' is neither a YAML file nor a shipped experiment. {hint}")


def refuse_item(item: str) -> None:
    """Say why a source's figure or table has no experiment, if the name is that of one."""
    source, _, wanted = item.lower().partition("/")
    is_numbered = _as_word(wanted).startswith(("figure_", "table_"))
    sources = sorted(file.parent.name for file in ROOT.glob(f"*/{SOURCE_FILE}"))
    if source not in sources:
        if is_numbered and not Path(item).suffix.startswith(".y"):
            raise InputError(f"There is no source '{source}'. {suggestion(source, sources)}")
        return
    about = source_of(ROOT / source / SOURCE_FILE)
    for title, why in (about.get("nothing_to_compute", {}) | about.get("omitted", {})).items():
        if _as_word(title) == _as_word(wanted):
            raise InputError(f"{title} of {about['short']} has no experiment: {why}")
    if is_numbered:
        raise InputError(
            f"{about['short']} has no '{wanted}'. 'simstudy list {source}' shows what each of its "
            "experiments reproduces."
        )


def folders(path: Path) -> tuple[Path, ...]:
    """Where the experiment in `path` finds its config groups."""
    return (ROOT,) if path.is_relative_to(ROOT) else (path.parent, ROOT)


def is_group(name: str, path: Path) -> bool:
    return any(any((folder / name).glob("*.yaml")) for folder in folders(path))
