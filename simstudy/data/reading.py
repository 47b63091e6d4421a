"""From a path to a Table, by what the file holds and not by its name."""

import bz2
import gzip
import hashlib
import io
import lzma
import os
import zlib
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import IO

from simstudy.data import limits
from simstudy.data.cells import Grid
from simstudy.data.decoding import open_text
from simstudy.data.delimited import text_grid
from simstudy.data.frames import arrow_grid, parquet_grid
from simstudy.data.table import DecimalMark, MissingCodes, Table
from simstudy.data.workbook import workbook_grid
from simstudy.errors import InputError, suggestion

_BLOCK = 1 << 22
_R_STARTS = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0")
_R_DATA = (
    "an R data file. Convert it in R: x <- get(load(FILE)) for .rda and .RData, or "
    'x <- readRDS(FILE) for .rds, and then write.csv(x, "x.csv", row.names = FALSE)'
)
_NETCDF = (
    "a NetCDF or HDF5 file. Convert it in Python: "
    'xarray.open_dataset(FILE).to_dataframe().to_csv("x.csv")'
)
_UNSUPPORTED = {
    **dict.fromkeys(_R_STARTS, _R_DATA),
    **dict.fromkeys((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"), _NETCDF),
    b"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook. Save it as xlsx or CSV",
    **{b"BZh%d1AY" % n: "compressed with bzip2. Unpack it, or use gzip" for n in range(1, 10)},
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
    """Read delimited text (gzipped or not), an xlsx workbook, or a Parquet or Arrow file.

    What is left as None is detected, and what cannot be is an InputError.

    Parameters
    ----------
    path
        The file. Its content decides the format, not its name.
    sheet
        A workbook's sheet: a name, or a number from 1.
    missing
        Words or numbers that mark a missing value, besides NA, NaN, #N/A and the empty cell.
    decimal
        The decimal mark, "." or ",".
    separator
        The character between the cells of text; "tab" and "space" are spelled out.
    encoding
        The encoding of text, such as "cp1250". A byte-order mark overrules it.
    header_row
        The row of the column names, counted from 1, as an editor does.
    columns
        Of several sheets, the one that has these columns is read.

    Returns
    -------
    Table
        All the columns, each of which is checked when it is asked for.

    Examples
    --------
    >>> path = getfixture("tmp_path") / "gusts.csv"
    >>> _ = path.write_text("Gusts in m/s\\n\\nObs;mean\\n7,5;8,25\\nNA;6\\n")
    >>> table = read_table(path)
    >>> table.numbers("obs")
    array([7.5, nan])
    >>> table.where(1)
    'row 5 of gusts.csv'
    """
    data = load(Path(os.path.expanduser(path)))  # noqa: PTH111 (Path's raises on "~$book.xlsx")
    grid = grid_of(data, Path(path).name, sheet, separator, encoding, header_row, columns)
    return Table(grid, hashlib.sha256(data).hexdigest(), missing=missing, decimal=decimal)


def grid_of(
    data: bytes,
    name: str,
    sheet: str | int | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    header_row: int | None = None,
    columns: Collection[str] = (),
) -> Grid:
    """The cells of a file's content, whatever its format."""
    if header_row is not None and not (
        isinstance(header_row, int) and 1 <= header_row <= limits.MAX_ROWS
    ):
        raise InputError(f"--header-row is a row's number, counted from 1, not {header_row!r}.")
    data = unpacked(data, name)
    for start, problem in _UNSUPPORTED.items():
        if data.startswith(start):
            raise InputError(f"{name} is {_R_DATA if _packs_r_data(data) else problem}.")
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return workbook_grid(data, name, sheet, header_row, columns)
    if sheet is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheets. Leave out --sheet.")
    if data.startswith(b"PAR1\x15") or (data.startswith(b"PAR1") and data.endswith(b"PAR1")):
        return parquet_grid(data, name)
    if data.startswith((b"ARROW1\0\0", b"\xff\xff\xff\xff")):
        return arrow_grid(data, name)
    return text_grid(open_text(data, name, encoding), name, separator, header_row)


def _packs_r_data(data: bytes) -> bool:
    """Whether the data are an R data file that is compressed with bzip2 or xz."""
    for unpacker in (bz2.BZ2Decompressor(), lzma.LZMADecompressor()):
        with suppress(OSError, lzma.LZMAError):
            return unpacker.decompress(data, 8).startswith(_R_STARTS)
    return False


def no_such_file(path: Path) -> InputError:
    offer = suggestion(path.name, (other.name for other in path.parent.glob("*")))
    nearest = f" {offer}" if offer.startswith("Did you") else ""
    return InputError(f"There is no file {path}.{nearest}")


def load(path: Path) -> bytes:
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


def unpacked(data: bytes, name: str) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    packed = io.BytesIO(data)
    content = io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=packed) as stream:
            while block := stream.read(_BLOCK):
                content.write(block)
                size = content.tell()
                if size > limits.ANY_EXPANSION_BYTES:
                    # gzip states its size only modulo 4 GiB, so go by the expansion so far.
                    size = size * len(data) // packed.tell()
                limits.check_expansion(name, len(data), size)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"{name} is a damaged or cut-off gzip file ({error}). Save or download it again."
        ) from None
    return content.getvalue()
