"""Finished blocks on disk: each run appends its own to one file, with no pickle in it.

A record is a line with the block's name, size and CRC-32, a line of JSON with the arrays' shapes,
and their values as little-endian doubles. Format 1 had a NumPy archive for each block. The
tallies of formats 1 and 2 have fewer sums, which `tally` allows for.
"""

import contextlib
import functools
import io
import itertools
import json
import math
import mmap
import os
import re
import time
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy

from simstudy.numerics.arrays import Array
from simstudy.runtime import atomic
from simstudy.runtime.digests import digest
from simstudy.runtime.revision import REVISION

FORMAT = 3
NUMERICS = 1
"""Raising this sets all saved blocks aside. Other changes show when one is computed again."""
FOLDER = ".checkpoints"
FITS = "fits"
LOCK = "lock"
_DIGEST = "[0-9a-f]" * 16
_OURS = re.compile(r"(\d+-\d+-\d+|fit-[0-9a-f]{20})\.npz|\d{20}-\d+\.blocks")
_RECORD = re.compile(rb"\nsimstudy block ([\w-]+) (\d{1,15}) ([0-9a-f]{8})\n")


def folders(root: Path) -> list[Path]:
    """List the folders below `root` that hold saved blocks."""
    found = (root.glob(f"{within}{_DIGEST}/identity.json") for within in ("", f"{FITS}/"))
    return [file.parent for file in itertools.chain(*found)]


def remove(root: Path) -> None:
    """Delete the saved blocks and the lock. Other programs use a folder of this name too."""
    saved = folders(root)
    for folder in saved:
        for file in _files_in(folder):
            file.unlink()
        (folder / "identity.json").unlink()
    if saved:
        for folder in (*saved, root / FITS):
            with contextlib.suppress(OSError):
                folder.rmdir()
    remove_lock(root)


def remove_lock(root: Path) -> None:
    with contextlib.suppress(OSError):
        if not (root / LOCK).stat().st_size:
            (root / LOCK).unlink()
    with contextlib.suppress(OSError):
        root.rmdir()


def _files_in(folder: Path) -> list[Path]:
    """List the folder's files of blocks, from the oldest to the newest."""
    files = (file for file in folder.glob("*") if _OURS.fullmatch(file.name))
    return sorted(files, key=lambda file: (file.suffix != ".npz", file.name))


class _Record(NamedTuple):
    """Where a block is saved. A file of format 1 is one block, and is read whole."""

    file: Path
    start: int = 0
    size: int = -1
    crc: int = 0


def _records(file: Path) -> Iterator[tuple[str, _Record]]:
    """Yield the name and place of each block in a file. Damage to one block costs no other."""
    if file.suffix == ".npz":
        yield file.stem, _Record(file)
        return
    with contextlib.suppress(OSError, ValueError), file.open("rb") as stream:
        with mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as content:
            found = [(line.groups(), line.end()) for line in _RECORD.finditer(content)]
        for (name, size, crc), start in found:
            yield name.decode(), _Record(file, start, int(size), int(crc, 16))


class DamagedBlock(Exception):
    pass


class Checkpoints:
    """The blocks of one `identity`, in a folder of their own below `root`."""

    def __init__(self, root: Path, identity: Mapping[str, Any], designs: object = None) -> None:
        """`designs` is how the grid is divided, which the replications can change as well."""
        self._made_by = {"revision": REVISION, "designs": digest(designs)}
        numerics = {"simstudy": NUMERICS, "numpy": np.__version__, "scipy": scipy.__version__}
        parts = {**identity, "numerics": numerics}
        self._parts = {name: digest(part) for name, part in parts.items()}
        self.folder = root / digest(self._parts)
        self._file_of_this_run: Path | None = None

    @functools.cached_property
    def _index(self) -> dict[str, _Record]:
        return dict(itertools.chain.from_iterable(map(_records, _files_in(self.folder))))

    def __contains__(self, name: str) -> bool:
        return name in self._index

    def names(self) -> list[str]:
        return list(self._index)

    def clear(self) -> None:
        for file in _files_in(self.folder):
            file.unlink()
        self._index = {}
        self._file_of_this_run = None

    def are_of_this_revision(self) -> bool:
        try:
            marked = json.loads((self.folder / "identity.json").read_bytes())
            return all(marked[key] == value for key, value in self._made_by.items())
        except (OSError, ValueError, KeyError, TypeError):
            return False

    def mark(self) -> None:
        """Record that the blocks are those that this revision gives."""
        identity = {"format": FORMAT, "parts": self._parts, **self._made_by}
        atomic.write(self.folder / "identity.json", json.dumps(identity))

    def differences(self) -> list[str]:
        """Name the parts in which the nearest saved run differs, unless this run has blocks."""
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
        shapes = {key: array.shape for key, array in arrays.items()}
        header = {"format": FORMAT, "run": self.folder.name, "block": name, "shapes": shapes}
        values = (np.asarray(array, "<f8").tobytes() for array in arrays.values())
        body = b"".join([json.dumps(header).encode(), b"\n", *values])
        crc = zlib.crc32(body)
        index = self._index  # The files are indexed before this block is added to them.
        if self._file_of_this_run is None:
            if not (self.folder / "identity.json").exists():
                self.mark()
            self._file_of_this_run = self.folder / f"{time.time_ns():020}-{os.getpid()}.blocks"
        line = f"\nsimstudy block {name} {len(body)} {crc:08x}\n".encode()
        end = atomic.append(self._file_of_this_run, line + body)
        index[name] = _Record(self._file_of_this_run, end - len(body), len(body), crc)

    def load(self, name: str) -> dict[str, Array]:
        """Read a saved block. Raise `DamagedBlock` if its checksum or its content is wrong."""
        try:
            header, values = _read(self._index[name])
            if (header["run"], header["block"]) != (self.folder.name, name):
                raise DamagedBlock(name)
            shapes = header["shapes"]
            sizes = [math.prod(shape) for shape in shapes.values()]
            parts = np.split(values, list(itertools.accumulate(sizes)))
            return {
                key: part.reshape(shapes[key]) for key, part in zip(shapes, parts, strict=False)
            }
        except Exception as error:  # A damaged archive can fail in any layer that reads it.
            raise DamagedBlock(name) from error


def _read(record: _Record) -> tuple[Any, Array]:
    with record.file.open("rb") as stream:
        stream.seek(record.start)
        content = stream.read(record.size)
    if record.file.suffix == ".npz":
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            if archive.zip.testzip() is not None:
                raise DamagedBlock
            return json.loads(archive["header"].tobytes()), archive["values"]
    if zlib.crc32(content) != record.crc:
        raise DamagedBlock
    header, _, values = content.partition(b"\n")
    return json.loads(header), np.frombuffer(values, "<f8").astype(float)
