"""`table.csv` and `samples.csv`: their text, and the check that they are their record's."""

import io
import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simstudy.config.presentation import TABLE_COLUMNS
from simstudy.errors import InputError
from simstudy.experiment.rows import NAME_COLUMNS
from simstudy.output.results.stamps import checksum

_NUMBER = r"[-+]?(?:inf|[\d.]+(?:e[-+]?\d+)?)$"
# A spreadsheet would run such text as a formula. The guard, an apostrophe, is undone on reading.
_FORMULA = re.compile(rf"'*(?!{_NUMBER})\s*[=+\-@\t\r]")


def csv_text(table: pd.DataFrame, float_format: str | None = None) -> str:
    """The table as CSV in which no text can act as a formula."""

    def guarded(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value

    safe = table.rename(columns=guarded)
    for column in safe.columns[[dtype.kind not in "biuf" for dtype in safe.dtypes]]:
        safe[column] = safe[column].map({value: guarded(value) for value in safe[column].unique()})
    if float_format:  # Kept draws repeat their settings, so each number is formatted only once.
        for column in safe.columns[[dtype.kind == "f" for dtype in safe.dtypes]]:
            codes, bits = pd.factorize(safe[column].to_numpy(float).view(np.int64))
            texts = ["" if math.isnan(x) else float_format % x for x in bits.view(float).tolist()]
            safe[column] = pd.Series(np.array(texts, dtype=object)[codes], safe.index, dtype=object)
    return safe.to_csv(index=False, lineterminator="\n")


def read(path: Path, record: Mapping[str, Any], rows: int, *, has_errors: bool) -> pd.DataFrame:
    """Read a stored table, and check it against its record and the expected number of `rows`."""
    content = path.read_bytes()
    try:
        texts = pd.read_csv(io.BytesIO(content), dtype=str, keep_default_na=False)
        texts = texts.rename(columns=_unguarded)
        if flaw := _flaw(content, texts, record, rows, has_errors=has_errors):
            raise ValueError(flaw)
        expected = record.get("checksums", {}).get(path.name)
        if expected and checksum(content, path.suffix) != expected:
            raise ValueError("it was changed, or is of another run")
        names = (*record["text_axes"], *NAME_COLUMNS)
        return pd.DataFrame(
            {
                name: _typed(name, texts[name].tolist(), is_text=name in names)
                for name in texts.columns
            }
        )
    except ValueError as error:
        raise InputError(
            f"{path} is not the table that run.json describes: {str(error).strip().rstrip('.')}. "
            "Put the original back, or move the file away and run the experiment again."
        ) from None


def as_written(path: Path, text_columns: Iterable[str]) -> pd.DataFrame:
    """Read a table that has no record. The `text_columns` stay text, whatever they look like."""
    texts = dict.fromkeys(text_columns, str)
    table = pd.read_csv(
        path, dtype=texts, keep_default_na=False, na_values=[""], float_precision="round_trip"
    )
    for column in table.columns[[dtype.kind not in "biuf" for dtype in table.dtypes]]:
        table[column] = table[column].fillna("").map(_unguarded)
    return table.rename(columns=_unguarded)


def _flaw(
    content: bytes, texts: pd.DataFrame, record: Mapping[str, Any], rows: int, *, has_errors: bool
) -> str:
    """Describe any damage that shows without a checksum, which early releases did not record."""
    if len(texts.columns) == 1 and re.search("[;\t]", texts.columns[0]):
        return "it no longer has commas between its columns, as after a spreadsheet saved it"
    needed = [*record["config"].get("sweep", ()), *record["text_axes"], *TABLE_COLUMNS]
    optional = ["position"] if has_errors else ["position", "mcse"]
    if lacking := [name for name in needed if name not in (*texts.columns, *optional)]:
        return f"it lacks the column '{lacking[0]}'"
    if not content.endswith(b"\n"):
        return "its last row is cut short"
    if len(texts) != rows:
        return f"it has lost or gained rows, and has {len(texts):,} for {rows:,}"
    keys = texts.columns.drop(["value", "mcse"], errors="ignore")
    needs_distinct_keys = has_errors and "checksums" not in record and "position" not in keys
    if needs_distinct_keys and texts.duplicated(list(keys)).any():
        return "it lacks a column"
    return ""


def _unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _typed(name: str, cells: list[str], *, is_text: bool) -> Any:
    if is_text:
        return pd.Series([_unguarded(cell) for cell in cells], dtype=str)
    is_real = name in ("position", "value", "mcse")
    is_whole = not is_real and all(cell.lstrip("-").isdecimal() for cell in cells)
    return [int(cell) if is_whole else float(cell or "nan") for cell in cells]


def lacks_samples(samples: pd.DataFrame, record: Mapping[str, Any]) -> bool:
    """Whether the run kept single draws that are not here, as when samples.csv was not shared."""
    return bool(len(samples) < record["samples"])
