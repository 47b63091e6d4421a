"""Opens the table that an experiment's `data` names."""

import re
from pathlib import Path

import pandas as pd

from simstudy.config.schema import Config, DataSpec
from simstudy.data import Table, read_table
from simstudy.errors import InputError
from simstudy.processes import network
from simstudy.tables import datasets, real_time

_KINDS = ("file", "real_time", "dataset", "simulate")
"""In order of precedence, so that an override can point any experiment at a file."""


def open_table(config: Config, data: DataSpec, folder: Path) -> tuple[Table, dict[str, str]]:
    """The table, and the checksum of each file that it was read from."""
    given = [kind for kind in _KINDS if getattr(data, kind) is not None]
    if len(given) > 1 and data.file is None:
        raise InputError(f"data: give {given[0]} or {given[1]}, not both.")
    data.check_files(folder)
    if data.file is not None:
        options = data.model_dump(
            include={"sheet", "missing", "decimal", "separator", "encoding", "header_row"}
        )
        table = read_table(folder / data.file, **options, columns=_names_used(config, data))
        _check_coverage(table, data)
        return table, {Path(data.file).name: table.checksum}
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
