"""Writes a file, or adds to it, whole or not at all."""

import contextlib
import errno
import os
import shutil
import uuid
from collections.abc import Mapping
from pathlib import Path

from simstudy.errors import InputError

PARTIAL = ".partial"


def write(path: Path, content: bytes | str) -> None:
    write_all({path: content})


def write_all(files: Mapping[Path, bytes | str]) -> None:
    """Replaces all the files, in their order, or leaves the old set whole."""
    partials = {path: _partial_for(path) for path in files}
    originals: dict[Path, Path] = {}
    replaced: list[Path] = []
    path = Path()
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            partials[path].write_bytes(content.encode() if isinstance(content, str) else content)
            if len(files) > 1 and path.is_file():
                originals[path] = _partial_for(path)
                shutil.copy2(path, originals[path])
        for path, partial in partials.items():
            partial.replace(path)
            replaced.append(path)
    except OSError as error:
        raise _refusal(path, error) from None
    finally:
        if len(replaced) < len(files):
            _restore(replaced, originals)
        for partial in (*partials.values(), *originals.values()):
            if os.path.lexists(partial):
                partial.unlink()


def _partial_for(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex}{PARTIAL}")


def _restore(replaced: list[Path], originals: Mapping[Path, Path]) -> None:
    """Undo a write that failed part-way: put the old files back, and delete the new ones."""
    for path in replaced:
        with contextlib.suppress(OSError):
            if path in originals:
                originals[path].replace(path)
            else:
                path.unlink()


def append(path: Path, content: bytes) -> int:
    """Add all of the content to the file, or none of it, and return the file's new size."""
    try:
        with path.open("ab", buffering=0) as stream:
            start = stream.tell()
            try:
                while content:
                    content = content[stream.write(content) :]
            finally:
                if content:
                    stream.truncate(start)
            return stream.tell()
    except OSError as error:
        raise _refusal(path, error) from None


def _refusal(path: Path, error: OSError) -> InputError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        mend = "Free some space"
    elif error.errno in (errno.EACCES, errno.EPERM, errno.EBUSY):
        mend = "Close any program that has it open, such as Excel, or make it writable,"
    else:
        mend = "Mend that"
    return InputError(
        f"Cannot write {path}: {error.strerror or error}. {mend} or choose another folder, "
        "and run the same command again."
    )


def partials_in(folder: Path) -> list[Path]:
    """List the temporary files of unfinished writes in a folder."""
    return list(folder.glob(f".{'[0-9a-f]' * 32}{PARTIAL}"))


def remove_partials(folder: Path) -> None:
    """Clear what a killed process left in a folder that the caller has to itself."""
    for partial in partials_in(folder):
        partial.unlink(missing_ok=True)
