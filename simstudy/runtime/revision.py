"""Which code of this package a process runs, and whether that is still the code on the disk."""

import hashlib
import os
from pathlib import Path

_FOLDER = Path(__file__).parents[1]
_EXAMPLES = str(_FOLDER / "examples")
"""A wheel has them in here, and a checkout does not."""


def _states() -> dict[str, tuple[int, int]]:
    """Return the time of the last change, and the size, of each source file of the package."""
    files = (  # pathlib would take several times as long, at the start of every run.
        folder + os.sep + name
        for folder, _, names in os.walk(_FOLDER)
        for name in names
        if name.endswith(".py") and not name.startswith(".") and folder != _EXAMPLES
    )
    found = {file: os.stat(file) for file in files}  # noqa: PTH116
    return {file: (status.st_mtime_ns, status.st_size) for file, status in found.items()}


def _checksum(files: list[str]) -> str:
    """Return a checksum of the files that is the same on every operating system."""
    paths = sorted(map(Path, files), key=lambda path: path.parts)
    source = b"".join(path.read_bytes() for path in paths)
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
