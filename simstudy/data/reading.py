"""From a path to a Table, by what the file holds and not by its name."""

import gzip
import hashlib
import io
import os
import zlib
from collections.abc import Collection
from pathlib import Path
from typing import IO

from simstudy.data import limits
from simstudy.data.decoding import open_text
from simstudy.data.delimited import text_grid
from simstudy.data.frames import parquet_grid
from simstudy.data.table import DecimalMark, MissingCodes, Table
from simstudy.data.workbook import workbook_grid
from simstudy.errors import InputError, suggestion

_BLOCK = 1 << 22
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook. Save it as xlsx or CSV",
    b"BZh91AY": "compressed with bzip2. Unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz. Unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it, or use gzip",
    b"%PDF-": "a PDF document. Save the table as CSV or xlsx",
}


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    missing: MissingCodes = (),
    decimal: DecimalMark | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    header_row: int | None = None,
    columns: Collection[str] = (),
) -> Table:
    """Read delimited text (gzipped or not), an xlsx workbook or a Parquet file.

    What is left as None is detected, and what cannot be is an InputError. `sheet` is a name, or a
    number from 1; `header_row` counts from 1, as an editor does. `missing` adds words or numbers
    to NA, NaN, #N/A and the empty cell. Of several sheets, the one that has the `columns` is read.

    >>> path = getfixture("tmp_path") / "gusts.csv"
    >>> _ = path.write_text("Gusts in m/s\\n\\nObs;mean\\n7,5;8,25\\nNA;6\\n")
    >>> table = read_table(path)
    >>> table.numbers("obs")
    array([7.5, nan])
    >>> table.where(1)
    'row 5 of gusts.csv'
    """
    if header_row is not None and not (
        isinstance(header_row, int) and 1 <= header_row <= limits.MAX_ROWS
    ):
        raise InputError(f"--header-row is a row's number, counted from 1, not {header_row!r}.")
    name = Path(path).name
    data = _load(Path(os.path.expanduser(path)))  # noqa: PTH111 (Path's raises on "~$book.xlsx")
    checksum = hashlib.sha256(data).hexdigest()
    if data.startswith(b"\x1f\x8b"):
        data = _gunzip(data, name)
    for start, problem in _UNSUPPORTED.items():
        if data.startswith(start):
            raise InputError(f"{name} is {problem}.")
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        grid = workbook_grid(data, name, sheet, header_row, columns)
    elif sheet is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheets. Leave out --sheet.")
    elif data.startswith(b"PAR1\x15") or (data.startswith(b"PAR1") and data.endswith(b"PAR1")):
        grid = parquet_grid(data, name)
    else:
        grid = text_grid(open_text(data, name, encoding), name, separator, header_row)
    return Table(grid, checksum, missing=missing, decimal=decimal)


def no_such_file(path: Path) -> InputError:
    offer = suggestion(path.name, (other.name for other in path.parent.glob("*")))
    nearest = f" {offer}" if offer.startswith("Did you") else ""
    return InputError(f"There is no file {path}.{nearest}")


def _load(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        limits.check_size(path.name, path.stat().st_size, limits.MAX_BYTES, "bytes")
        with path.open("rb") as file:
            return file.read() if path.is_file() else _read_pipe(file, path.name)
    except FileNotFoundError:
        raise no_such_file(path) from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def _read_pipe(stream: IO[bytes], name: str) -> bytes:
    content = io.BytesIO()
    while block := stream.read(_BLOCK):
        content.write(block)
        limits.check_size(name, content.tell(), limits.MAX_BYTES, "bytes")
    return content.getvalue()


def _gunzip(data: bytes, name: str) -> bytes:
    packed, content = io.BytesIO(data), io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=packed) as stream:
            while block := stream.read(_BLOCK):
                size = content.tell() + content.write(block)
                if size > limits.ANY_EXPANSION_BYTES:
                    # gzip states its size only modulo 4 GiB, so go by the expansion so far.
                    size = size * len(data) // packed.tell()
                limits.check_expansion(name, len(data), size)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"{name} is a damaged or cut-off gzip file ({error}). Save or download it again."
        ) from None
    return content.getvalue()
