"""Opens the table that an experiment's `data` names."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy.config.loading import Composed
from simstudy.config.schema import Config, DataSpec
from simstudy.data import Table, read_table, several
from simstudy.data.frames import content_checksum, frame_grid
from simstudy.errors import InputError
from simstudy.processes import network
from simstudy.tables import datasets, real_time

ONE_FRAME = "the DataFrame"
_KINDS = ("real_time", "dataset", "simulate")
"""A file takes precedence over them, so that an override can point any experiment at one."""
_FILES_LISTED = 10


@dataclass(frozen=True)
class Opened:
    table: Table
    inputs: dict[str, str] = field(default_factory=dict)
    """The checksum of each file or folder that was read."""
    origins: Mapping[str, tuple[str, str]] = field(default_factory=lambda: {"": ("forecast",) * 2})
    """For each file of forecasts, its name without the ending, and that of its folder."""
    lacking: Mapping[str, str] = field(default_factory=dict)
    """For a column that some files do not have, one of them."""
    truth: Table | None = None


def open_all(config: Config, composed: Composed) -> Opened:
    """The forecasts, and any outcomes that come apart from them."""
    data, folder = config.data or DataSpec(), composed.folder
    data.check_files(folder)
    cells = data.model_dump(include={"missing", "decimal"})
    if composed.frames:
        opened = _of_frames(composed.frames, cells)
    elif data.file is not None:
        opened = _of_files(config, data, folder, cells)
        _check_coverage(opened.table, data)
    else:
        opened = Opened(*_of_other_source(config, data, folder))
    if composed.truth is not None:
        truth = _of_frames({"the truth": composed.truth}, cells).table
    elif data.truth:
        used = _names_used(config, data)
        truth = read_table(folder / data.truth, **cells, encoding=data.encoding, columns=used)
        opened.inputs[Path(data.truth).name] = truth.checksum
    else:
        return opened
    opened.table.checksum = _digest([opened.table.checksum, truth.checksum])
    return replace(opened, truth=truth)


def _of_frames(frames: Mapping[str, pd.DataFrame], cells: Mapping[str, Any]) -> Opened:
    for frame in frames.values():
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"Expected a pandas DataFrame, not a {type(frame).__name__}.")
    grids = [frame_grid(frame, name, frame.index) for name, frame in frames.items()]
    grid, lacking = several.stacked(grids) if grids[1:] else (grids[0], {})
    table = Table(grid, _digest([content_checksum(g.names, g.columns) for g in grids]), **cells)
    names = {name: "forecast" if name == ONE_FRAME else name for name in frames}
    return Opened(table, {}, {place: (name, "forecast") for place, name in names.items()}, lacking)


def _of_files(config: Config, data: DataSpec, folder: Path, cells: Mapping[str, Any]) -> Opened:
    paths = [folder / name for name in data.paths]
    files = several.files_in(paths, folder / data.truth if data.truth else None)
    origins = {
        name: (Path(path.name.removesuffix(".gz")).stem, path.parent.name)
        for name, path in files.items()
    }
    options = data.model_dump(include={"sheet", "separator", "encoding", "header_row"})
    options["columns"] = _names_used(config, data)
    path = next(iter(files.values()))
    if len(files) == 1 and (config.forecasters or path.stat().st_size <= several.LARGE_BYTES):
        table = read_table(path, **cells, **options)
        return Opened(table, {path.name: table.checksum}, origins)
    values = [data.value] if data.value else ["value", "predicted"] * (not config.forecasters)
    grids, checksums = several.read_grids(files, values, data.decimal, **options)
    grid, lacking = several.stacked(grids)
    checksum = _digest(list(checksums.items()))
    inputs = checksums if len(files) <= _FILES_LISTED else {grid.place: checksum}
    return Opened(Table(grid, checksum, **cells), inputs, origins, lacking)


def _digest(parts: list[Any]) -> str:
    return str(parts[0]) if len(parts) == 1 else hashlib.sha256(repr(parts).encode()).hexdigest()


def _of_other_source(config: Config, data: DataSpec, folder: Path) -> tuple[Table, dict[str, str]]:
    given = [kind for kind in _KINDS if getattr(data, kind) is not None]
    if len(given) > 1:
        raise InputError(f"data: give {given[0]} or {given[1]}, not both.")
    if data.real_time:
        if paths := [name for name in data.files if Path(name).is_absolute()]:
            raise InputError(f"data.real_time: name {paths[0]} alone, and its folder with --data.")
        return real_time.read(data.real_time, folder, data.covers)
    if data.dataset:
        return datasets.load(data.dataset)
    if data.simulate:
        return network.simulate(data.simulate, config.seed), {}
    raise InputError("data.file: this key is needed. Name the file that holds the cases.")


def _names_used(config: Config, data: DataSpec) -> set[str]:
    """The words and the quoted texts, any of which may be a column."""
    texts = [
        str(text) for text in (config.outcome, *config.forecasters.values(), *data.columns.values())
    ]
    parts = (
        part for text in texts for part in re.finditer(r"""(["'])(.*?)\1|(\w+)\b(?!\()""", text)
    )
    return {*texts, *(part[2] or part[3] or "" for part in parts)}


def _check_coverage(table: Table, data: DataSpec) -> None:
    if data.covers is None:
        return
    if data.time is None:
        raise InputError("data.covers: this needs the column of times. Name it with data.time.")
    times = table.times(data.time)
    ends = Table.from_frame(pd.DataFrame({"data.covers": data.covers})).times("data.covers")
    if ends.dtype.kind != times.dtype.kind:
        raise InputError(f"data.covers: write the two times as the column '{data.time}' does.")
    if times.min() > ends[0] or times.max() < ends[1]:
        first, last = table.text(data.time)[[times.argmin(), times.argmax()]]
        raise InputError(
            f"{table.source} runs from {first} to {last}, and must cover {data.covers[0]} to "
            f"{data.covers[1]}. If it is cut off, fetch it again; for another period, change "
            f"data.covers. {data.published}".strip()
        )
