"""Writes a file, or adds to it, whole or not at all."""

import os
import uuid
from pathlib import Path

from simstudy.errors import InputError

PARTIAL = ".partial"


def write(path: Path, content: bytes | str) -> None:
    write_all({path: content})


def write_all(files: dict[Path, bytes | str]) -> None:
    """No file is replaced until all are on the disk, so a full disk leaves the old set whole."""
    partials = {path: path.with_name(f".{uuid.uuid4().hex}{PARTIAL}") for path in files}
    path = Path()
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            partials[path].write_bytes(content.encode() if isinstance(content, str) else content)
        for path, partial in partials.items():
            partial.replace(path)
    except OSError as error:
        raise _refusal(path, error) from None
    finally:
        for partial in partials.values():
            if os.path.lexists(partial):
                partial.unlink()


def append(path: Path, content: bytes) -> int:
    """Returns the file's new size."""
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
    return InputError(
        f"Cannot write {path}: {error.strerror}. Free some space or choose another folder, "
        "and run the same command again."
    )


def remove_partials(folder: Path) -> None:
    """Clear what a killed process left in a folder that the caller has to itself."""
    for partial in folder.glob(f".{'[0-9a-f]' * 32}{PARTIAL}"):
        partial.unlink(missing_ok=True)
