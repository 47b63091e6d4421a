"""Which code of this package a process runs, and whether that is still the code on the disk."""

import hashlib
import os
from pathlib import Path

_FOLDER = str(Path(__file__).parents[1])
# A wheel has the examples in here, and a checkout does not.
_EXAMPLES = str(Path(_FOLDER, "examples"))


def _states(folder: str = _FOLDER) -> dict[str, tuple[int, int]]:
    """Return the time of the last change, and the size, of each source file of the package.

    Every run asks for them, and `Path.rglob` would take several times as long.
    """
    found = {}
    with os.scandir(folder) as entries:
        for entry in entries:
            if entry.is_dir(follow_symlinks=False):
                if entry.name != "__pycache__":
                    found.update(_states(entry.path))
            elif entry.name.endswith(".py") and entry.name[0] != "." and folder != _EXAMPLES:
                status = entry.stat()
                found[entry.path] = status.st_mtime_ns, status.st_size
    return found


def _checksum(files: list[str]) -> str:
    """Return a checksum of the files that is the same on every operating system."""
    in_order = sorted(map(Path, files), key=lambda file: file.parts)
    source = b"".join(file.read_bytes() for file in in_order)
    return hashlib.sha256(source.replace(b"\r\n", b"\n")).hexdigest()[:16]


_WHEN_IMPORTED = _states()
REVISION = _checksum(list(_WHEN_IMPORTED))


def is_outdated() -> bool:
    """Whether the package was upgraded or edited after this process imported it."""
    try:
        now = _states()
        return now != _WHEN_IMPORTED and _checksum(list(now)) != REVISION
    except OSError:
        return True
