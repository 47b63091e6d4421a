"""Which code of this package a process runs, and whether that is still the code on the disk."""

import hashlib
from pathlib import Path

_FOLDER = Path(__file__).parents[1]


def _states() -> dict[Path, tuple[int, int]]:
    """Return the time of the last change, and the size, of each source file of the package."""
    # A wheel has the examples in here, and a checkout does not.
    files = (file for file in _FOLDER.rglob("[!.]*.py") if file.parent != _FOLDER / "examples")
    found = {file: file.stat() for file in files}
    return {file: (status.st_mtime_ns, status.st_size) for file, status in found.items()}


def _checksum(files: list[Path]) -> str:
    """Return a checksum of the files that is the same on every operating system."""
    source = b"".join(file.read_bytes() for file in sorted(files, key=lambda file: file.parts))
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
