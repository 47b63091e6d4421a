"""Whose the files in a folder are. Only those that simstudy wrote may be replaced or deleted."""

import json
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from simstudy.config.schema import Config
from simstudy.errors import InputError, first_few
from simstudy.output.results.stamps import PAGES, PICTURES, SUFFIXES, checksum, stamp_of, stamped
from simstudy.output.results.unstamped import CAPTION, figures_beside, is_released
from simstudy.runtime import atomic
from simstudy.runtime.digests import digest
from simstudy.runtime.host import warn

RECORD = "run.json"
TABLES = ("table.csv", "samples.csv")
_RECORD_KEYS = {"format", "name", "config", "versions", "rows"}
_MOST_NAMED = 4


def record_in(folder: Path) -> dict[str, Any] | None:
    """Return the content of the folder's `run.json`, or None if it has none of ours."""
    return _record(folder / RECORD)


def _record(path: Path) -> dict[str, Any] | None:
    try:
        record = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) and record.keys() >= _RECORD_KEYS else None


def experiment_of(record: Mapping[str, Any]) -> str:
    """Return a digest of the experiment, which ignores its replications and its presentation."""
    config = {key: item for key, item in record["config"].items() if key not in Config.INCIDENTAL}
    return digest([config, record.get("inputs", {})])


def is_ours(path: Path) -> bool:
    """Whether simstudy wrote the file, and nobody has changed it since."""
    if path.name == RECORD:
        return _record(path) is not None
    if stamp := stamp_of(path):
        return stamp.is_intact
    if path.suffix not in SUFFIXES and _checksum_of(path) in set(_vouched_for(path)):
        return True
    return is_released(path, record_in(path.parent))


def is_result(path: Path) -> bool:
    """Whether the file is, or was before someone changed it, the output of a run."""
    return (path.name in TABLES and record_in(path.parent) is not None) or is_ours(path)


def _checksum_of(path: Path) -> str | None:
    try:
        return checksum(path.read_bytes(), path.suffix)
    except OSError:
        return None


def _vouched_for(path: Path) -> Iterator[str]:
    """Yield the checksums that other files record for a table or caption, which has no stamp."""
    folder = path.parent
    if path.name in TABLES:
        # A run that was killed between two of its files has left its record among the partials.
        for record in filter(None, map(_record, (folder / RECORD, *atomic.partials_in(folder)))):
            yield from record.get("checksums", {}).values()
        return
    pages = (page for suffix in PAGES for page in folder.glob(f"*{suffix}"))
    carriers = figures_beside(path) if path.name.endswith(CAPTION) else pages
    for stamp in filter(None, map(stamp_of, carriers)):
        yield from stamp.companions


def may_replace(path: Path) -> bool:
    """Whether simstudy may write to the path: nothing is there, or an unchanged file of its own."""
    is_occupied = path.exists() or path.is_symlink()
    return not is_occupied or is_ours(path)


def refuse_others(paths: Iterable[Path]) -> None:
    """Raise an error that names the files at these paths which may not be replaced, if any."""
    if others := [path for path in paths if not may_replace(path)]:
        it, them = ("they are", "them") if len(others) > 1 else ("it is", "it")
        raise InputError(
            f"simstudy did not write {_listed(others)} as {it} now, and will not replace {them}. "
            f"Choose another folder with --out, or move {them} away."
        )


def write(
    files: Mapping[Path, bytes | str], experiment: str = "", expected: Collection[Path] = ()
) -> None:
    """Stamp the files and write them as one set, unless someone else's is in the way.

    The figures show `experiment`. The caller has already said that it replaces the `expected`.
    """
    contents = {
        path: content.encode() if isinstance(content, str) else content
        for path, content in files.items()
    }
    for path in contents:
        if path.suffix in SUFFIXES:
            companions = _companions(path, contents)
            contents[path] = stamped(contents[path], path.suffix, experiment, companions)
    changed = [
        path
        for path, content in contents.items()
        if path.is_symlink() or _checksum_of(path) != checksum(content, path.suffix)
    ]
    edited = [path for path in changed if _is_edited_caption(path, experiment)]
    refuse_others(path for path in changed if path not in edited)
    taken = [p for p in changed if p not in expected and shown_in(p) - {experiment}]
    beside = (path.with_name(path.stem + CAPTION) for path in taken if path.suffix in PICTURES)
    captions = [path for path in beside if path.exists()]
    atomic.write_all({path: content for path, content in contents.items() if path not in edited})
    if taken:
        warn(
            f"This replaced {_listed(taken)}, which showed another experiment or came from an "
            "earlier release. To keep both, use another --out."
        )
    if stale := [path for path in dict.fromkeys(captions) if path not in contents]:
        warn(f"{_listed(stale)} is still the caption of the figure that was there before.")
    if edited:
        warn(f"Your edits of {_listed(edited)} are kept. For a new caption, delete the file.")


def _companions(path: Path, contents: Mapping[Path, bytes]) -> list[str]:
    """Return the checksums that go into a file's stamp, for the files that can carry none.

    A page records those of its tables. A figure records that of its caption, even an earlier one.
    """
    if path.suffix in PAGES:
        tables = (file for file in contents if file.suffix == ".csv" and file.name not in TABLES)
        return [checksum(contents[table], table.suffix) for table in tables]
    if (caption := path.with_name(path.stem + CAPTION)) in contents:
        return [checksum(contents[caption], caption.suffix)]
    earlier_checksum = _checksum_of(caption)
    return [earlier_checksum] if earlier_checksum and is_ours(caption) else []


def shown_in(path: Path) -> set[str]:
    """Return the digests of the experiments behind a figure or caption, or '' if unstamped."""
    if not path.exists():
        return set()
    figures = figures_beside(path) if path.name.endswith(CAPTION) else [path]
    there = (figure for figure in figures if figure.suffix in PICTURES and figure.exists())
    return {stamp.experiment if (stamp := stamp_of(figure)) else "" for figure in there}


def _is_edited_caption(path: Path, experiment: str) -> bool:
    return path.name.endswith(CAPTION) and shown_in(path) == {experiment} and not is_ours(path)


def _listed(paths: list[Path]) -> str:
    return first_few(list(map(str, paths)), _MOST_NAMED)
