"""Where the shipped experiments and config groups are."""

from pathlib import Path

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


def locate(experiment: str | Path) -> tuple[Path, str | None]:
    """The file of an experiment, and its name if it is a shipped one."""
    path = Path(experiment)
    names = shipped()
    if str(experiment) in names:
        return ROOT / f"{experiment}.yaml", str(experiment)
    for candidate in (path, Path(f"{path}.yaml")):
        if candidate.exists() and not candidate.is_dir():
            return candidate.absolute(), None
    source = str(experiment).rstrip("/")
    if of_source := [name for name in names if name.startswith(f"{source}/")]:
        raise InputError(
            f"'{experiment}' is a source. Run all its experiments with 'simstudy reproduce "
            f"{of_source[0].partition('/')[0]}', or name one: {', '.join(of_source)}."
        )
    ending = [name for name in names if name.endswith(f"/{experiment}")]
    hint = f"Did you mean {' or '.join(ending)}?" if ending else suggestion(str(experiment), names)
    raise InputError(f"'{experiment}' is neither a YAML file nor a shipped experiment. {hint}")


def folders(path: Path) -> tuple[Path, ...]:
    """Where the experiment in `path` finds its config groups."""
    return (ROOT,) if path.is_relative_to(ROOT) else (path.parent, ROOT)


def is_group(name: str, path: Path) -> bool:
    return any(any((folder / name).glob("*.yaml")) for folder in folders(path))
