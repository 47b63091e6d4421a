"""Opens the table that an experiment's `data` names."""

import hashlib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simstudy.config.loading import Composed
from simstudy.config.schema import Config, DataSpec
from simstudy.data import Table, concatenation, read_table
from simstudy.data.cells import categorical, folded
from simstudy.data.folders import DOCUMENT, File, files_in
from simstudy.data.frames import content_checksum, frame_grid
from simstudy.errors import InputError
from simstudy.numerics.arrays import Mask
from simstudy.processes import simulated_table
from simstudy.runtime.host import collected, warn
from simstudy.tables import datasets, real_time
from simstudy.tables.headings import IN_A_TABLE_OF_FORECASTS, IN_A_TABLE_OF_OUTCOMES
from simstudy.tables.keys import listing

ONE_FRAME = "the DataFrame"
_KINDS = ("real_time", "dataset", "simulate")
"""The sources other than files. A file takes precedence, so an override can swap one in."""
_FILES_LISTED = 10
_PERIOD = re.compile(r"\d{4}(-?\d\d){0,2}")
_UNLIKE = "Its columns are not those of the other files."


class FileAndFolder(NamedTuple):
    """What a file of forecasts is called, without its ending, and what its folder is."""

    stem: str
    folder: str


@dataclass(frozen=True)
class Opened:
    table: Table
    inputs: dict[str, str] = field(default_factory=dict)
    """The checksum of each file or folder that was read."""
    origins: Mapping[str, FileAndFolder] = field(
        default_factory=lambda: {"": FileAndFolder("forecast", "forecast")}
    )
    """The name and the folder of each file of forecasts that was read."""
    lacking: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """For a column that some files do not have, those files."""
    truth: Table | None = None
    is_users: bool = False
    """Whether it is a user's file or frame, whose columns may have to be guessed at."""
    unread: Mapping[str, str] = field(default_factory=dict)
    """Why each of the other files in its folders is not read."""
    broken: Sequence[str] = ()
    """The unread files that are surely meant as tables."""
    unread_origins: Sequence[FileAndFolder] = ()
    """The name and the folder of each unread file that may hold a model's forecasts."""

    def lacks(self, table: Table, name: str) -> Mask:
        """The rows whose file has no such column."""
        if name not in self.lacking:
            return np.zeros(len(table), bool)
        codes, files = table.files()
        return np.isin(files, self.lacking[name])[codes]

    def tell_of_unread(self, *, may_be_left_out: bool) -> None:
        """Warn of the files that were not read. A broken one is an error unless it may be left out.

        One model's file may be left out, but not a part of a single table.
        """
        if self.broken and not may_be_left_out:
            raise InputError(self.unread[self.broken[0]])
        if names := [name for name, cause in self.unread.items() if cause != DOCUMENT]:
            causes = dict.fromkeys(self.unread[name] for name in [*self.broken, *names][:3])
            warn(f"These files are not read: {listing(names)}. {' '.join(causes)}")


def open_all(config: Config, composed: Composed, is_result: Callable[[Path], bool]) -> Opened:
    """The forecasts, and any outcomes that come apart from them. Results of ours are no input."""
    data = config.data or DataSpec()
    folder = composed.folder
    data.check_files(folder)
    cells = data.model_dump(include={"missing", "decimal"})
    names = _names_used(config, data)
    if composed.frames:
        opened = _of_frames(composed.frames, cells)
    elif data.file is not None:
        truth_path = (folder / data.truth).resolve() if data.truth else None
        files = files_in(
            [folder / name for name in data.paths],
            lambda path: (
                is_result(path)
                or (truth_path is not None and path.resolve().is_relative_to(truth_path))
            ),
        )
        options = data.model_dump(include={"sheet", "separator", "encoding", "header_row"})
        if config.forecasters:
            options["columns"] = set(names)
            usual_values = []
        else:
            options["columns"] = names | set(IN_A_TABLE_OF_FORECASTS)
            usual_values = ["value", "predicted"]
        values = [data.value] if data.value else usual_values
        opened = _of_files(files, data, options, values, may_be_quick=not config.forecasters)
        _check_coverage(opened.table, data)
    else:
        opened = Opened(*_of_other_source(config, data, folder))
    if composed.truth is not None:
        truth = _of_frames({"the truth": composed.truth}, cells).table
    elif data.truth:
        truth = _of_truth(folder / data.truth, data, names, is_result)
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
    grid, lacking = concatenation.stacked(grids) if len(grids) > 1 else (grids[0], {})
    table = Table(grid, _digest([content_checksum(g.names, g.columns) for g in grids]), **cells)
    origins = {
        name: FileAndFolder("forecast" if name == ONE_FRAME else name, "forecast")
        for name in frames
    }
    return Opened(table, {}, origins, lacking, is_users=True)


def _of_truth(
    path: Path, data: DataSpec, names: set[str], is_result: Callable[[Path], bool]
) -> Table:
    options = dict.fromkeys(("sheet", "separator", "header_row"), None) | {
        "encoding": data.encoding,
        "columns": {*names, *IN_A_TABLE_OF_OUTCOMES},
    }
    opened = _of_files(files_in([path], is_result), data, options, [], may_be_quick=False)
    opened.tell_of_unread(may_be_left_out=False)
    if opened.lacking:
        name, files = next(iter(opened.lacking.items()))
        raise InputError(
            f"The files in {path.name} are not parts of one table: {files[0]} has no column "
            f"'{name}'. Give the one that holds the outcomes with --truth."
        )
    return opened.table


def _of_files(
    files: Mapping[str, File],
    data: DataSpec,
    options: Mapping[str, Any],
    values: Sequence[str],
    *,
    may_be_quick: bool,
) -> Opened:
    """Read the files as one table.

    `values` names columns of numbers. `may_be_quick` allows the quick reader for one large file.
    """
    cells = data.model_dump(include={"missing", "decimal"})
    unread = {name: DOCUMENT for name, file in files.items() if file.is_document}
    files = {name: file for name, file in files.items() if name not in unread}
    [(name, file), *others] = files.items()
    is_large = may_be_quick and file.path.stat().st_size > concatenation.LARGE_BYTES
    # With outcomes from another file, each of the two may have a decimal mark of its own.
    if not (others or is_large or file.partitions or (data.decimal and data.truth)):
        table = read_table(file.path, **cells, **options)
        inputs = {file.path.name: table.checksum}
        return Opened(table, inputs, {name: _origin(file)}, is_users=True, unread=unread)
    contents = _contents(files, values, data.decimal, options)
    grid, lacking = concatenation.stacked(contents.grids)
    checksums = contents.checksums
    checksum = _digest(list(checksums.items()))
    origins = {name: _origin(files[name]) for name in checksums}
    folders = {origin.folder for origin in origins.values()}
    failed = {name: _origin(files[name]) for name in contents.failures}
    return Opened(
        _with_partitions(Table(grid, checksum, **cells), files),
        checksums if len(checksums) <= _FILES_LISTED else {grid.place: checksum},
        origins,
        lacking,
        is_users=True,
        unread=dict(sorted((unread | contents.failures).items())),
        broken=[name for name in failed if files[name].is_table],
        unread_origins=[
            origin
            for name, origin in failed.items()
            if files[name].is_table or (files[name].folders and origin.folder not in folders)
        ],
    )


def _contents(
    files: Mapping[str, File],
    values: Sequence[str],
    decimal: str | None,
    options: Mapping[str, Any],
) -> concatenation.Contents:
    """Read the tables, and any other file, such as a.txt, that has mostly their columns."""
    tables = {name: file.path for name, file in files.items() if file.is_table}
    paths = tables or {name: file.path for name, file in files.items()}
    found = concatenation.read_grids(paths, values, decimal, **options)
    if not found.grids:
        raise InputError(next(iter(found.failures.values())))
    known = {folded(name) for grid in found.grids for name in grid.names}
    for name in (name for name in files if name not in paths):
        with collected() as cautions:
            further = concatenation.read_grids({name: files[name].path}, values, decimal, **options)
        names = [folded(column) for grid in further.grids for column in grid.names]
        if further.failures or 2 * len(known.intersection(names)) < len(names):
            found.failures[name] = further.failures.get(name, _UNLIKE)
            continue
        found.grids.extend(further.grids)
        found.checksums.update(further.checksums)
        for caution in cautions:
            warn(str(caution))
    return found


def _origin(file: File) -> FileAndFolder:
    """Name a file and its model's folder. One such as 2024 or target=flu is passed over."""
    folder = file.path.parent
    for name in reversed(file.folders):
        if not (_PERIOD.fullmatch(name) or "=" in name):
            break
        folder = folder.parent
    return FileAndFolder(Path(file.path.name.removesuffix(".gz")).stem, folder.name)


def _with_partitions(table: Table, files: Mapping[str, File]) -> Table:
    """Add a column for each key in the names of folders such as target=flu."""
    codes, names = table.files()
    of_files = [files[name].partitions for name in names]
    columns = dict.fromkeys(
        column for partitions in of_files for column in partitions if column not in table
    )
    found = {
        c: categorical(codes, [partitions.get(c, "") for partitions in of_files]) for c in columns
    }
    return table.with_columns(found) if found else table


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
        return simulated_table.simulate(data.simulate, config.seed), {}
    raise InputError("data.file: this key is needed. Name the file that holds the cases.")


def _names_used(config: Config, data: DataSpec) -> set[str]:
    """Collect the words and quoted texts of the experiment, any of which may name a column."""
    written = (config.outcome, data.forecast, *config.forecasters.values(), *data.columns.values())
    described = (data.model, data.value, data.level, data.member, data.parameter, *data.case)
    texts = [str(text) for text in (*written, *described) if text is not None]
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
