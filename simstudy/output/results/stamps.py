"""The mark at the end of a figure or a page, by which it is known as ours and as unchanged."""

import hashlib
import re
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

PICTURES = (".png", ".pdf", ".svg")
PAGES = (".html", ".md")
SUFFIXES = (*PICTURES, *PAGES)
_BINARY = (".png", ".pdf")
_TEXT = re.compile(rb"simstudy stamp ([0-9a-f]{16}) of ([0-9a-f]*) with ([0-9a-f,]*);")


@dataclass(frozen=True)
class Stamp:
    is_intact: bool
    """Whether the file is as we wrote it."""
    experiment: str
    """The digest of the experiment that a figure shows."""
    companions: tuple[str, ...]
    """The checksums of the files written with it that have no room for a stamp."""


def checksum(content: bytes, suffix: str) -> str:
    """Return a file's SHA-256. A text's line ends do not count, since Git may change them."""
    return hashlib.sha256(_normalised(content, suffix)).hexdigest()


def stamped(content: bytes, suffix: str, experiment: str, companions: Iterable[str]) -> bytes:
    """Return the content with a stamp added, as a comment in the file's format."""
    short_checksum = checksum(content, suffix)[:16]
    text = f"simstudy stamp {short_checksum} of {experiment} with {','.join(companions)};".encode()
    # A PDF's offsets and a PNG's image both end here, so nothing else has to change.
    places = {".png": content.rfind(b"\0\0\0\0IEND"), ".pdf": content.rfind(b"startxref")}
    place = max(places.get(suffix, len(content)), 0)
    return content[:place] + _as_comment(text, suffix) + content[place:]


def stamp_of(path: Path) -> Stamp | None:
    """Read a file's stamp, or return None if it has none."""
    if path.suffix not in SUFFIXES:
        return None
    try:
        content = _normalised(path.read_bytes(), path.suffix)
    except OSError:
        return None
    if not (found := _TEXT.match(content, max(content.rfind(b"simstudy stamp "), 0))):
        return None
    before, _, after = content.rpartition(_as_comment(found[0], path.suffix))
    short_checksum, experiment, companions = (group.decode() for group in found.groups())
    is_intact = checksum(before + after, path.suffix).startswith(short_checksum)
    return Stamp(is_intact, experiment, tuple(companions.split(",")))


def _normalised(content: bytes, suffix: str) -> bytes:
    return content if suffix in _BINARY else content.replace(b"\r\n", b"\n")


def _as_comment(text: bytes, suffix: str) -> bytes:
    if suffix == ".png":
        data = b"Comment\0" + text
        chunk = b"tEXt" + data
        return len(data).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4)
    if suffix == ".pdf":
        return b"% " + text + b"\n"
    return b"\n<!-- " + text + b" -->\n"
