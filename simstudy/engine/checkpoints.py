"""Finished blocks on disk: one NumPy archive a block, with no pickle in it."""

import contextlib
import functools
import hashlib
import io
import itertools
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from simstudy import atomic
from simstudy.arrays import Array
from simstudy.host import PACKAGE

FORMAT = 1
NUMERICS = 1
"""Raising this sets all saved blocks aside. Other changes show when one is computed again."""
FOLDER = ".checkpoints"
FITS = "fits"
LOCK = "lock"
_DIGEST = "[0-9a-f]" * 16
_BLOCK = re.compile(r"\d+-\d+-\d+|fit-[0-9a-f]{20}")


@functools.cache
def revision() -> str:
    """Of this package's source."""
    files = sorted(Path(PACKAGE).rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]


def folders(root: Path) -> list[Path]:
    """Those below `root` that hold blocks."""
    found = (root.glob(f"{within}{_DIGEST}/identity.json") for within in ("", f"{FITS}/"))
    return [file.parent for file in itertools.chain(*found)]


def remove(root: Path) -> None:
    """Delete the saved blocks and the lock. Other programs use a folder of this name too."""
    for folder in (saved := folders(root)):
        for name in _blocks_in(folder):
            (folder / f"{name}.npz").unlink()
        (folder / "identity.json").unlink()
    for folder in (*saved, *[root / FITS] * bool(saved)):
        with contextlib.suppress(OSError):
            folder.rmdir()
    remove_lock(root)


def remove_lock(root: Path) -> None:
    with contextlib.suppress(OSError):
        if not (root / LOCK).stat().st_size:
            (root / LOCK).unlink()
    with contextlib.suppress(OSError):
        root.rmdir()


def _blocks_in(folder: Path) -> list[str]:
    return [file.stem for file in folder.glob("*.npz") if _BLOCK.fullmatch(file.stem)]


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, default=str).encode()).hexdigest()[:16]


class DamagedBlock(Exception):
    pass


class Checkpoints:
    """The blocks of one `identity`, in a folder of their own below `root`."""

    def __init__(self, root: Path, identity: Mapping[str, Any]) -> None:
        numerics = {"simstudy": NUMERICS, "numpy": np.__version__, "scipy": scipy.__version__}
        parts = {**identity, "numerics": numerics}
        self._parts = {name: digest(part) for name, part in parts.items()}
        self.folder = root / digest(self._parts)

    def __contains__(self, name: str) -> bool:
        return (self.folder / f"{name}.npz").is_file()

    def names(self) -> list[str]:
        return _blocks_in(self.folder)

    def clear(self) -> None:
        for name in self.names():
            (self.folder / f"{name}.npz").unlink()

    def are_of_this_revision(self) -> bool:
        try:
            return bool(
                json.loads((self.folder / "identity.json").read_bytes())["revision"] == revision()
            )
        except (OSError, ValueError, KeyError, TypeError):
            return False

    def mark(self) -> None:
        """Record that the blocks are those that this revision gives."""
        identity = {"format": FORMAT, "parts": self._parts, "revision": revision()}
        atomic.write(self.folder / "identity.json", json.dumps(identity))

    def differences(self) -> list[str]:
        """What sets the nearest other saved run apart, if there is one and none of our own."""
        if self.folder.exists():
            return []
        found = []
        for file in sorted(self.folder.parent.glob(f"{_DIGEST}/identity.json")):
            try:
                theirs = json.loads(file.read_bytes())["parts"]
                found.append(
                    [name for name, part in self._parts.items() if theirs.get(name) != part]
                )
            except (OSError, ValueError, KeyError, TypeError, AttributeError):
                found.append(["design"])
        return min(found, key=len, default=[])

    def save(self, name: str, arrays: Mapping[str, Array]) -> None:
        if not (self.folder / "identity.json").exists():
            self.mark()
        shapes = {key: array.shape for key, array in arrays.items()}
        header = {"format": FORMAT, "run": self.folder.name, "block": name, "shapes": shapes}
        values = np.concatenate([np.zeros(0), *(array.ravel() for array in arrays.values())])
        buffer = io.BytesIO()
        np.savez(buffer, header=np.frombuffer(json.dumps(header).encode(), np.uint8), values=values)
        atomic.write(self.folder / f"{name}.npz", buffer.getvalue())

    def load(self, name: str) -> dict[str, Array]:
        """A saved block. The archive's checksums show any damage."""
        try:
            content = io.BytesIO((self.folder / f"{name}.npz").read_bytes())
            with np.load(content, allow_pickle=False) as archive:
                if archive.zip.testzip() is not None:
                    raise DamagedBlock(name)
                header, values = json.loads(archive["header"].tobytes()), archive["values"]
            if (header["format"], header["run"], header["block"]) != (
                FORMAT,
                self.folder.name,
                name,
            ):
                raise DamagedBlock(name)
            shapes = header["shapes"]
            parts = np.split(
                values,
                np.cumsum([np.prod(shape, dtype=int) for shape in shapes.values()], dtype=int),
            )
            return {
                key: part.reshape(shapes[key]) for key, part in zip(shapes, parts, strict=False)
            }
        except Exception as error:  # A damaged archive can fail in any layer that reads it.
            raise DamagedBlock(name) from error
