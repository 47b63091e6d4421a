"""Finding the encoding of a file, and decoding its bytes to lines of text."""

import codecs
import io
import re
from typing import TextIO

from simstudy.data import limits
from simstudy.errors import InputError
from simstudy.runtime.host import warn

# UTF-32's little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_STEP = 1 << 20


def open_text(data: bytes, name: str, encoding: str | None) -> TextIO:
    """A stream that is known to decode to its end, with every line ending in a line feed."""
    data = data.removesuffix(b"\x1a")  # the end-of-file mark of DOS
    try:
        "".encode(encoding or "utf-8")
    except (LookupError, ValueError):
        raise InputError(
            f"--encoding {encoding!r} is unknown. Examples: utf-8, utf-16, cp1252, cp1250."
        ) from None
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data[:4096])
    if not known and _mostly_utf8(data[:_STEP]):
        known = "utf-8"  # so that one stray byte does not garble every accent
    candidates = [known] if known else ["utf-8", "cp1252"]
    for codec in candidates:
        try:
            _check(data, codec, name)
        except UnicodeError:
            continue
        if codec == "cp1252" and not known:
            _warn_of_code_page(data, name)
        return io.TextIOWrapper(io.BytesIO(data), codec)
    if not known and b"\0" in data:
        raise _binary(name)
    raise InputError(
        f"{name} is not {known or 'UTF-8 or Windows-1252'} text, or is damaged"
        f"{_first_fault(data, known or 'cp1252')}. Name its encoding with --encoding, or save it "
        "as UTF-8."
    )


def _first_fault(data: bytes, codec: str) -> str:
    try:
        data.decode(codec)
    except UnicodeDecodeError as error:
        before = error.object[: error.start].decode(codec, "replace")
        line = (before.count("\n") or before.count("\r")) + 1
        return f": line {line} has the byte {error.object[error.start]:#04x} after {before[-20:]!r}"
    except UnicodeError:
        pass
    return ""


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _mostly_utf8(start: bytes) -> bool:
    text = start.decode(errors="replace")
    strays = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) > 2 * strays and b"\0" not in start


def _check(data: bytes, codec: str, name: str) -> None:
    """Decode all the data, and refuse it if it is binary or has too many or too long lines."""
    decoder = codecs.getincrementaldecoder(codec)()
    lines = unbroken = 0
    for start in range(0, len(data), _STEP):
        text = decoder.decode(data[start : start + _STEP], start + _STEP >= len(data))
        if "\0" in text or (start == 0 and _CONTROL.search(text, 0, 4096)):
            raise _binary(name)
        breaks = text.count("\n") or text.count("\r")
        lines = lines + breaks
        unbroken = 0 if breaks else unbroken + len(text)
        limits.check_size(name, lines - 1, limits.MAX_ROWS, "rows")
        limits.check_size(name, unbroken, limits.MAX_LINE, "characters in one line")


def _binary(name: str) -> InputError:
    return InputError(
        f"{name} is not a table: it holds binary data, or is damaged. "
        "Save it as CSV, xlsx or Parquet."
    )


def _warn_of_code_page(data: bytes, name: str) -> None:
    found = re.search(rb"[\x80-\xff][\w\x80-\xff]{0,20}", data)
    word = data[max(0, found.start() - 8) : found.end()].decode("cp1252") if found else ""
    warn(
        f"{name} is not UTF-8, and is read as Windows-1252. If {word!r} looks wrong, "
        "name the code page with --encoding, such as cp1250 or cp1251."
    )
