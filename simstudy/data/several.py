"""Several files, or the files in folders, as one table."""

import hashlib
import os
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simstudy.data import limits, numeric
from simstudy.data.cells import (
    ROW_NAMES,
    Column,
    Grid,
    Run,
    categorical,
    coded,
    folded,
    looks_numeric,
)
from simstudy.data.plain import Plain, as_plain, plain_grid
from simstudy.data.reading import grid_of, load, no_such_file, unpacked
from simstudy.errors import InputError
from simstudy.host import collected

# In a folder, the first of these kinds that is there is read. The last is only told to convert.
_ENDINGS = (
    (".csv", ".tsv", ".parquet", ".pq", ".xlsx"),
    (".txt", ".dat"),
    (".nc", ".rda", ".rdata", ".rds"),
)
LARGE_BYTES = 5_000_000
_BATCH_BYTES, _START_BYTES = 16_000_000, 100_000
_DECIMAL_COMMA = re.compile(r"(?<![^\0])( *[-+]?\d*),(?=\d+(?:[eE][-+]?\d+)? *(?:\0|$))")


def files_in(paths: Sequence[Path], without: Path | None = None) -> dict[str, Path]:
    """Each file by its name, after that of its folder. Of a hub, only `model-output` is taken."""
    found: dict[Path, Path] = {}
    for path in paths:
        if not path.exists():
            raise no_such_file(path)
        for file in _tables_in(path, without) if path.is_dir() else [path]:
            found.setdefault(file.resolve(), Path(os.path.abspath(file)))  # noqa: PTH100
    files = list(found.values())
    depth = 1 if len({file.parent for file in files}) == 1 and not paths[0].is_dir() else 2
    while max(Counter(file.parts[-depth:] for file in files).values()) > 1:
        depth += 1
    return {"/".join(file.parts[-depth:]): file for file in files}


def _tables_in(folder: Path, without: Path | None) -> list[Path]:
    folder = folder / "model-output" if (folder / "model-output").is_dir() else folder
    files, other = [], without and without.resolve()
    for place, inner, names in os.walk(folder, followlinks=True):
        inner[:] = [name for name in inner if not name.startswith((".", "__"))]
        if "run.json" not in names:  # Results of ours.
            files += [Path(place, name) for name in names if not name.startswith((".", "~$"))]
    for endings in _ENDINGS:
        chosen = (file for file in files if file.name.lower().removesuffix(".gz").endswith(endings))
        if found := sorted(file for file in chosen if file.resolve() != other):
            return found
    raise InputError(f"There is no table in the folder {folder}: no CSV, Parquet or xlsx file.")


def read_grids(
    files: Mapping[str, Path], of_numbers: Collection[str], decimal: str | None, **options: Any
) -> tuple[list[Grid], dict[str, str]]:
    """Their cells, in order, and each one's checksum. `of_numbers` names some columns."""
    is_plain_allowed = not (decimal or any(options[key] for key in options.keys() - {"columns"}))
    grids, checksums, batch = list[Grid](), {}, list[Plain]()
    known: dict[frozenset[str], set[str]] = {}

    def with_care(data: bytes, name: str) -> Grid:
        grid = replace(grid_of(data, name, **options), place=name)
        return grid if decimal else _with_decimal_points(grid)

    def of_batch(some: list[Plain]) -> Iterator[Grid]:
        if some and (grid := plain_grid(some, known[frozenset(some[0].names)])):
            yield grid
        elif len(some) > 1:
            yield from (grid for one in some for grid in of_batch([one]))
        elif some:
            yield with_care(load(files[some[0].name]), some[0].name)

    def learn(grid: Grid) -> None:
        if grid.header_row == 1 and frozenset(grid.names) not in known:
            known[frozenset(grid.names)] = {*of_numbers, *_measured(grid)}

    for name, path in files.items():
        data = load(path)
        checksums[name] = hashlib.sha256(data).hexdigest()
        data = unpacked(data, name)
        if is_plain_allowed and not known and len(data) > LARGE_BYTES:
            with suppress(InputError), collected():  # The start of a text shows its layout.
                learn(grid_of(data[: data.rfind(b"\n", 0, _START_BYTES) + 1], name))
        plain = as_plain(data, name, known) if is_plain_allowed else None
        is_full = sum(len(each.body) for each in batch) > _BATCH_BYTES
        if batch and (is_full or not plain or plain.names != batch[0].names):
            grids += of_batch(batch)
            batch = []
        if plain:
            batch.append(plain)
            continue
        grids.append(grid := with_care(data, name))
        learn(grid)
    return [*grids, *of_batch(batch)], checksums


def _with_decimal_points(grid: Grid) -> Grid:
    """A file may have decimal commas where the others have points."""

    def rewritten(run: Run) -> Run:
        values, faults = numeric.NumberReader(",", False, numeric.Missing.declared(())).column(
            [run]
        )
        if not faults.any():
            return values
        return _DECIMAL_COMMA.sub(r"\1.", run) if isinstance(run, str) and "." not in run else run

    columns = [
        list(map(rewritten, column)) if numeric.shows_mark(column, ",") else column
        for column in grid.columns
    ]
    return replace(grid, columns=columns)


def _measured(grid: Grid) -> Iterator[str]:
    """The columns whose cells are mostly distinct decimal numbers, and so no labels."""
    for name, column in zip(grid.names, grid.columns, strict=True):
        codes, labels = coded(column[:1])
        decimals = sum(
            "." in label and label.count(".") == looks_numeric(label) for label in labels
        )
        if 2 * decimals > len(codes) > 100:
            yield name


def stacked(grids: Sequence[Grid]) -> tuple[Grid, dict[str, str]]:
    """One below the other, by the columns' names; and for some columns, a file that lacks it."""
    names = {folded(name): name for grid in reversed(grids) for name in grid.names}
    order = dict.fromkeys(folded(name) for grid in grids for name in grid.names)
    columns: dict[str, Column] = {key: [] for key in order if key != ROW_NAMES}
    lacking: dict[str, str] = {}
    limits.check_shape("The set of files", sum(len(grid.rows) for grid in grids), len(columns))
    files: list[str] = []
    file_of = []
    for grid in grids:
        own = dict(zip(map(folded, grid.names), grid.columns, strict=True))
        if len(own) < len(grid.names):
            twice = Counter(map(folded, grid.names)).most_common(1)[0][0]
            raise InputError(f"{grid.place} has two columns '{names[twice]}'. Rename one.")
        for key, column in columns.items():
            if key not in own:
                lacking.setdefault(names[key], grid.place)
            column += own.get(key) or [categorical(np.full(len(grid.rows), -1), [])]
        is_one = grid.files is None
        codes = np.zeros(len(grid.rows), np.int32) if grid.files is None else grid.files.codes
        file_of.append(codes.astype(np.int32) + len(files))
        files += [grid.place] if is_one else grid.files.categories.tolist()  # type: ignore[union-attr]
    rows = np.concatenate([np.asarray(grid.rows) for grid in grids])
    place = files[0] if len(files) == 1 else f"the set of {len(files):,} files"
    which: pd.Categorical = categorical(np.concatenate(file_of), files)
    return Grid(
        [names[key] for key in columns], [*columns.values()], rows, place, None, which
    ), lacking
