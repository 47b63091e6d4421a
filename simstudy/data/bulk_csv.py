"""The quick way to split plain CSV text. Whatever is not plain goes to `delimited`'s careful way.

pyarrow does the splitting. It serves many files that have the columns of one that was read with
care, and also the long blocks of a single file. Without pyarrow, pandas stands in for the first
job, and the careful way does the second.
"""

import csv
import io
from collections.abc import Collection, Mapping, Sequence
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simstudy.data.cells import JOINT, Grid, categorical, tidy
from simstudy.numerics.arrays import Array

Typed = Array | pd.Categorical
_EMPTY = ["", "NA"]
_BLOCK = 1 << 21
# From pandas 3.1 on, numbers are correctly rounded without being asked.
_EXACT: dict[str, Any] = (
    {"float_precision": "round_trip"}
    if [int(part) for part in pd.__version__.split(".")[:2]] < [3, 1]
    else {}
)


class Plain(NamedTuple):
    """A file that may be nothing but names in its first line, and a case in each of the others."""

    name: str
    names: list[str]
    body: bytes


def as_plain(data: bytes, name: str, known: Collection[frozenset[str]]) -> Plain | None:
    """Split a file into its names and its body, or return None unless the names are `known`."""
    header, _, body = data.partition(b"\n")
    try:
        names = [tidy(cell) for cell in next(csv.reader([header.decode()]))]
    except (ValueError, csv.Error):
        return None
    body = body.rstrip(b"\r\n") + b"\n"
    is_known = frozenset(names) in known and len(set(names)) == len(names) > 1
    return Plain(name, names, body) if is_known and b"\0" not in body else None


def plain_grid(files: Sequence[Plain], numeric: Collection[str]) -> Grid | None:
    """Read files with the same first line, or return None if they need the careful reader."""
    names = files[0].names
    text = b"".join(file.body for file in files)
    sizes = [file.body.count(b"\n") for file in files]
    are_floats = {name: name in numeric for name in names}
    try:
        runs = (_by_arrow if find_spec("pyarrow") else _by_pandas)(text, are_floats)
    except ValueError:
        return None
    if len(runs[0]) != sum(sizes) or _has_other_lines(runs):
        return None
    rows = np.concatenate([np.arange(2, size + 2) for size in sizes])
    file_of = categorical(np.repeat(np.arange(len(files)), sizes), [file.name for file in files])
    return Grid(names, [[run] for run in runs], rows, files[0].name, 1, file_of)


def text_columns(text: str, separator: str, count: int) -> list[str] | None:
    """Split lines into `count` columns, each with its cells joined by JOINT and its quotes kept.

    The result is None if a line has another number of fields, or if pyarrow is not installed.
    """
    try:
        import pyarrow
        import pyarrow.compute

        types = {str(number): pyarrow.string() for number in range(count)}
        # The empty first line keeps a leading U+FEFF from being dropped.
        columns = _split(f"\n{text}".encode(), types, delimiter=separator, quote_char=False)
    except (ImportError, ValueError):
        return None
    lists = (pyarrow.ListArray.from_arrays([0, len(column)], column) for column in columns)
    return [pyarrow.compute.binary_join(cells, JOINT)[0].as_py() for cells in lists]


def _split(text: bytes, types: Mapping[str, Any], **dialect: Any) -> list[Any]:
    """Split lines into pyarrow arrays of these types. Uneven rows raise a ValueError."""
    import pyarrow
    import pyarrow.csv

    # Threads share out the blocks, so they do nothing for a text of about one.
    use_threads = len(text) > 2 * _BLOCK
    table = pyarrow.csv.read_csv(
        pyarrow.py_buffer(text),
        pyarrow.csv.ReadOptions(column_names=[*types], block_size=_BLOCK, use_threads=use_threads),
        pyarrow.csv.ParseOptions(**dialect),
        pyarrow.csv.ConvertOptions(column_types=types, null_values=_EMPTY),
    )
    return [column.combine_chunks() for column in table.columns]


def _by_arrow(text: bytes, are_floats: Mapping[str, bool]) -> list[Typed]:
    import pyarrow

    labels = pyarrow.dictionary(pyarrow.int32(), pyarrow.string())
    types = {
        name: pyarrow.float64() if is_float else labels for name, is_float in are_floats.items()
    }
    runs: list[Typed] = []
    for column, is_float in zip(_split(text, types), are_floats.values(), strict=True):
        if is_float:
            runs.append(np.array(column, float))
        else:
            runs.append(categorical(np.array(column.indices), column.dictionary.to_pylist()))
    return runs


def _by_pandas(text: bytes, are_floats: Mapping[str, bool]) -> list[Typed]:
    """Split the text with pandas, which is half as fast as pyarrow.

    Labels are read as strings: asked for categories, pandas would make 6 of the label 06.
    """
    frame = pd.read_csv(
        io.BytesIO(text),
        names=[*are_floats],
        dtype={name: float if is_float else object for name, is_float in are_floats.items()},
        keep_default_na=False,
        na_values={name: _EMPTY for name, is_float in are_floats.items() if is_float},
        low_memory=False,
        **_EXACT,
    )
    runs: list[Typed] = [
        frame[name].to_numpy() if is_float else categorical(*pd.factorize(frame[name].to_numpy()))
        for name, is_float in are_floats.items()
    ]
    # It pads a short row in silence, so the commas are counted.
    quoted = sum(
        label.count(",") * int((run.codes == code).sum())
        for run in runs
        if isinstance(run, pd.Categorical)
        for code, label in enumerate(run.categories.tolist())
        if "," in label
    )
    is_even = text.count(b",") - quoted == len(frame) * (len(runs) - 1)
    if not (is_even and isinstance(frame.index, pd.RangeIndex)):
        raise ValueError("uneven rows")
    return runs


def _has_other_lines(runs: Sequence[Typed]) -> bool:
    """Whether there are comments, rows of empty cells, or quotes taken for a part of a label."""
    is_blank = np.ones(len(runs[0]), bool)
    for place, run in enumerate(runs):
        if isinstance(run, pd.Categorical):
            labels = [label.strip() for label in run.categories.tolist()]
            if any('"' in label or (label[:1] == "#" and not place) for label in labels):
                return True
            if "" in labels:
                is_blank &= np.array([not label for label in labels])[run.codes]
            else:
                is_blank[:] = False
        else:
            is_blank &= np.isnan(run)
    return bool(is_blank.any())
