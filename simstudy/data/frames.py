"""DataFrames, and Parquet and Arrow files."""

import hashlib
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simstudy.data import limits
from simstudy.data.cells import JOINT, Column, Grid, Run, as_text, texts
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array


def frame_grid(frame: pd.DataFrame, place: str, rows: "pd.Index[Any]") -> Grid:
    """A copy of the frame's columns, after the named levels of its index."""
    if frame.empty:
        raise InputError(f"{place} has no rows of data.")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    series = [pd.Series(frame.index.get_level_values(frame.index.names.index(n))) for n in levels]
    series += [column for _, column in frame.items()]
    names = [as_text(name) for name in [*levels, *frame.columns]]
    return Grid(names, [[_cells(column)] for column in series], rows, place)


def _cells(series: "pd.Series[Any]") -> Run:
    if isinstance(series.dtype, pd.CategoricalDtype | pd.StringDtype):
        return pd.Categorical(series).copy()
    if series.dtype.kind == "f" and (size := getattr(series.dtype, "itemsize", 8)) < 8:
        return _as_written(series.to_numpy(f"f{size}", na_value=np.nan))
    if isinstance(series.dtype, np.dtype):
        return series.to_numpy(copy=True)
    if series.dtype.kind == "f":
        return series.to_numpy(np.float64, na_value=np.nan, copy=True)
    return series.to_numpy(object, copy=True)


@np.errstate(all="ignore")
def _as_written(narrow: NDArray[Any]) -> Array:
    """Single-precision values as the shortest decimals that they stand for, as a CSV holds them.

    Widened as it is, 0.1 would be 0.10000000149, on the other side of a threshold of 0.1.
    """
    wide = narrow.astype(np.float64)
    rest = np.flatnonzero(np.isfinite(wide) & (wide != 0))
    for digits in range(np.finfo(narrow.dtype).precision, 10):
        places = digits - 1 - np.floor(np.log10(np.abs(wide[rest])))
        # Only whole powers of ten are exact.
        up, down = 10 ** np.maximum(places, 0), 10 ** np.maximum(-places, 0)
        short = np.rint(wide[rest] * up / down) * down / up
        fits = short.astype(narrow.dtype) == narrow[rest]
        wide[rest[fits]] = short[fits]
        rest = rest[~fits]
    return wide


def content_checksum(names: list[str], columns: list[Column]) -> str:
    digest = hashlib.sha256(repr(names).encode())
    for column in columns:
        for run in column:
            if isinstance(run, np.ndarray) and run.dtype != object:
                digest.update(run.dtype.str.encode() + run.tobytes())
            else:
                digest.update((JOINT.join(texts([run])) + JOINT).encode(errors="replace"))
    return digest.hexdigest()


def parquet_grid(data: bytes, name: str) -> Grid:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            f"{name} is a Parquet file, which needs pyarrow. Install the extra 'files'."
        ) from None
    try:
        source = pyarrow.BufferReader(data)
        metadata = pyarrow.parquet.read_metadata(source)
        limits.check_shape(name, metadata.num_rows, metadata.num_columns)
        groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
        limits.check_expansion(name, len(data), sum(group.total_byte_size for group in groups))
        # A column of lists has more cells than rows.
        cells = sum(g.column(i).num_values for g in groups for i in range(g.num_columns))
        limits.check_size(name, cells, limits.MAX_CELLS, "cells")
        # As dictionaries, repeated strings take no more room in memory than in the file.
        file = pyarrow.parquet.ParquetFile(
            source,
            read_dictionary=[column.path for column in metadata.schema],
            page_checksum_verification=True,
        )
        frame = file.read(use_threads=False).to_pandas(integer_object_nulls=True, use_threads=False)
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{name} is a damaged or cut-off Parquet file ({error}). Save or download it again."
        ) from None
    return frame_grid(frame, name, pd.RangeIndex(1, len(frame) + 1))


def arrow_grid(data: bytes, name: str) -> Grid:
    """Read Arrow's file format, which is also Feather's, or its stream format."""
    try:
        import pyarrow
        import pyarrow.ipc
    except ImportError:
        raise InputError(
            f"{name} is an Arrow file, which needs pyarrow. Install the extra 'files'."
        ) from None
    opened = pyarrow.ipc.open_file if data.startswith(b"ARROW1") else pyarrow.ipc.open_stream
    try:
        table = opened(pyarrow.BufferReader(data)).read_all()
        table.validate(full=True)
        limits.check_shape(name, table.num_rows, table.num_columns)
        frame = table.to_pandas(integer_object_nulls=True, use_threads=False)
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{name} is a damaged or cut-off Arrow file ({error}). Save or download it again."
        ) from None
    return frame_grid(frame, name, pd.RangeIndex(1, len(frame) + 1))
