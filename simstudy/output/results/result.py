"""A finished run, and its files."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from simstudy.config.schema import Config
from simstudy.config.validation import validated
from simstudy.errors import InputError
from simstudy.experiment.rows import file_name
from simstudy.output.results import stored_tables
from simstudy.output.results.display import Display

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1
PAGE = "report.html"
ENDINGS = (".png", ".pdf")
NO_SAMPLES = "The single cases behind some figures are missing, as there is no samples.csv."


@dataclass(frozen=True, eq=False)
class Result:
    """What a run found, which also shows itself in a notebook.

    Attributes
    ----------
    table
        The estimates with their standard errors: the content of `table.csv`.
    samples
        The single draws that some analyses keep.
    record
        The content of `run.json`.
    """

    table: pd.DataFrame
    samples: pd.DataFrame
    record: dict[str, Any]

    def __repr__(self) -> str:
        return f"<Result of {self.record['name']}: {len(self.table):,} rows in .table>"

    @property
    def notes(self) -> list[str]:
        """What a reader of the numbers has to know: reduced settings, gaps and warnings."""
        return list(self.record["notes"])

    @cached_property
    def _display(self) -> Display:
        config = validated(Config, self.record["config"])
        return Display(config, self.table, self.samples, self.record)

    @property
    def answer(self) -> str:
        """Who is best on a table of forecasts, or how many cases a test needs. It may be empty."""
        return " ".join(self._display.answer)

    def figures(self) -> "dict[str, Figure]":
        """The Matplotlib figures, by name, as a run writes them."""
        from simstudy.output.figures.style import Printing

        return self._display.figures(Printing())

    def plot(
        self,
        out: str | Path | None = None,
        *,
        width: str | None = None,
        font_size: float | None = None,
        format: str = "pdf",
        style: str | Path | None = None,
        bare: bool = False,
    ) -> "dict[str, Figure]":
        """Draw the figures for print.

        Parameters
        ----------
        out
            A folder for the files. By default nothing is written.
        width
            With its unit, as in ``"85mm"`` or ``"3.3in"``. Panels are rearranged to fit it.
        font_size
            In points; 8 by default.
        format
            ``"pdf"``, ``"svg"`` or ``"png"``.
        style
            A Matplotlib style file, or the name of one of Matplotlib's styles.
        bare
            Whether to letter the panels, and move the title and the notes to a caption file.

        Returns
        -------
        dict
            The Matplotlib figures, by name. A figure's ``get_label()`` is its caption.
        """
        from simstudy.output.figures.style import Printing

        printing = Printing.of(width, font_size, style, bare=bare)
        return self._display.printed(printing, format, None if out is None else Path(out))

    def tabulate(
        self,
        format: str = "text",
        *,
        statistic: str | None = None,
        where: Mapping[str, Any] | None = None,
        across: str | None = None,
    ) -> str:
        """Lay the estimates out as tables, with their standard errors.

        Parameters
        ----------
        format
            ``"text"``, ``"markdown"``, or ``"latex"`` for the package booktabs.
        statistic
            One of the table's. By default all, but for histograms and other curves.
        where
            For some columns, the value or the list of values to keep.
        across
            What runs across the top: ``"forecaster"``, ``"score"`` or a sweep axis.

        Returns
        -------
        str
            A table for each statistic, with the run's size and labels in a note below it.
        """
        return self._display.typeset(format, statistic, dict(where or {}), across)

    def _repr_html_(self) -> str:
        return self._display.for_notebook()


def with_additions(result: Result, entries: Mapping[str, Any]) -> Result:
    """The same result, shown as if its record had the `entries` that its release did not write."""
    completed = Result(result.table, result.samples, result.record)
    record = {**result.record, **entries}
    vars(completed)["_display"] = Display(config_of(result), result.table, result.samples, record)
    return completed


def display_of(result: Result) -> Display:
    return result._display


def config_of(result: Result) -> Config:
    return result._display.config


@dataclass(frozen=True)
class Place:
    """Where a run's files go. Figures may share a folder, in which `prefix` tells them apart."""

    folder: Path
    figures: Path
    prefix: str = ""
    is_reference: bool = False
    """Whether the results here are kept under version control, and so should not change idly."""

    @classmethod
    def in_one_folder(cls, folder: str | Path) -> "Place":
        return cls(Path(folder), Path(folder))

    @classmethod
    def of_reproduction(cls, root: Path, name: str) -> "Place":
        return cls(
            root / "results" / name, root / "figures", f"{file_name(name)}_", is_reference=True
        )

    def figure(self, name: str, suffix: str = ".png") -> Path:
        return self.figures / f"{self.prefix}{file_name(name)}{suffix}"

    def figures_of(self, names: Iterable[str], axes: Iterable[str]) -> Iterator[Path]:
        """The files that are there and that these figures, or their copies, would replace."""
        stems = [self.figure(name, "").name.lower() for name in names]
        copies = tuple(f"{stem}_{file_name(axis).lower()}_" for axis in axes for stem in stems)
        for file in self.figures.glob("*"):
            stem = file.stem.lower()
            if file.suffix in ENDINGS and (stem in stems or stem.startswith(copies)):
                yield file


def read(folder: str | Path) -> Result:
    """The files that a run wrote, as they are."""
    folder = Path(folder)
    if not (folder / "run.json").exists():
        inner = sorted(
            str(file.parent) for deep in ("*", "*/*") for file in folder.glob(f"{deep}/run.json")
        )
        hint = (
            f"Did you mean {' or '.join(inner[:3])}?"
            if inner
            else "Give the folder that a run wrote."
        )
        raise InputError(f"{folder} holds no results: it has no run.json. {hint}")
    try:
        record = json.loads((folder / "run.json").read_bytes())
        if record["format"] > FORMAT:
            raise InputError(f"{folder} was written by a later simstudy. Upgrade to open it.")
        table = stored_tables.read(folder / "table.csv", record, record["rows"], has_errors=True)
        columns = [*table.columns.drop(["mcse", "position"], errors="ignore"), "position"]
        samples = table.reindex(columns=columns).iloc[:0]
        if record["samples"] and not (folder / "samples.csv").exists():
            record["notes"].append(NO_SAMPLES)
        elif record["samples"]:
            samples = stored_tables.read(
                folder / "samples.csv", record, record["samples"], has_errors=False
            )
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder} holds no whole results ({error}). Run the experiment again."
        ) from None
    return Result(table, samples, record)
