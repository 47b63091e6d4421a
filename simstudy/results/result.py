"""A finished run, and its files."""

import base64
import html
import itertools
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from simstudy import atomic
from simstudy.analyses.base import Statistic, Statistics
from simstudy.config.schema import Config
from simstudy.config.validation import validated
from simstudy.engine.options import shown
from simstudy.errors import InputError, suggestion
from simstudy.figures.naming import Naming
from simstudy.results import typesetting
from simstudy.results.folders import CAPTION, refuse_others
from simstudy.results.pivot import Pivot, pivots, statistics_of
from simstudy.results.ranking import Ranking
from simstudy.rows import NAME_COLUMNS, axes_of, check_columns, file_name, select, size_of, title_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from simstudy.figures.style import Printing

FORMAT = 1
PAGE = "report.html"
ENDINGS = (".png", ".pdf")
_NOTEBOOK_ROWS, _NOTEBOOK_FIGURES = 40, 4
_NO_SAMPLES = "The single cases behind the figures are not stored, as they would repeat the data."
_NUMBER = r"[-+]?(?:inf|[\d.]+(?:e[-+]?\d+)?)$"
# A spreadsheet would run such text as a formula. The guard, an apostrophe, is undone on reading.
_FORMULA = re.compile(rf"'*(?!{_NUMBER})\s*[=+\-@\t\r]")


@dataclass(frozen=True, eq=False)
class Result:
    """What a run found. It shows itself in a notebook.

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
    def _config(self) -> Config:
        return validated(Config, self.record["config"])

    @property
    def answer(self) -> str:
        """Who is best on a table of forecasts, and by how much. Empty for a simulation."""
        return " ".join(self._ranking.sentences()) if self._ranking else ""

    @cached_property
    def _statistics(self) -> Statistics:
        return shown(self._config)

    @cached_property
    def _ranking(self) -> Ranking | None:
        if not (asked := self.record.get("answer")):
            return None
        ranking = Ranking(self.table, asked["score"], asked["baseline"], Naming(self._config.names))
        return ranking if ranking.fields else None

    def figures(self) -> "dict[str, Figure]":
        """The Matplotlib figures, by name, as a run writes them."""
        from simstudy.figures.style import Printing

        return self._drawn(Printing())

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
        from simstudy.figures import pictures
        from simstudy.figures.style import Printing

        if format not in pictures.FORMATS:
            raise InputError(f"The format {format!r} is unknown. Choose pdf, svg or png.")
        figures = self._drawn(printing := Printing.of(width, font_size, style, bare=bare))
        files: dict[Path, bytes | str] = {}
        for name, figure in figures.items():
            with printing.applied():
                pictures.settle(figure)
            if out is not None:
                files[Path(out, f"{name}.{format}")] = pictures.printed(figure, printing, format)
                files |= {Path(out, name + CAPTION): f"{figure.get_label()}\n"} if bare else {}
        refuse_others(files)
        atomic.write_all(files)
        return figures

    def _drawn(self, printing: "Printing") -> "dict[str, Figure]":
        from simstudy.figures import defaults
        from simstudy.figures.gallery import Gallery

        config, table, ranking = self._config, self.table, self._ranking
        leaders, first = [], {}
        if ranking and not config.figures:
            leaders = ranking.leaders()
            places = {name: place for place, name in enumerate(leaders)}
            table = pd.concat([table, ranking.differences()], ignore_index=True)
            table = table.sort_values("forecaster", key=lambda own: own.map(places), kind="stable")
            leaders.sort(key=lambda name: name != ranking.baseline)
            first = {"differences": ranking.figure()}
        order = dict.fromkeys([*leaders, *config.forecasters])
        gallery = Gallery(config, table, self.samples, self.record["labels"], list(order))
        return gallery.draw(config.figures, printing) or gallery.draw(
            first | defaults.usual(self.table, self._statistics, config.title, leaders), printing
        )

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
            A table for each statistic, with the run's size and labels in its caption.
        """
        if format not in typesetting.FORMATS:
            raise InputError(f"The format {format!r} is unknown. Choose text, markdown or latex.")
        table = select(self.table, dict(where or {}))
        known = list(dict.fromkeys(table["statistic"]))
        if statistic is not None and statistic not in known and known:
            raise InputError(f"There is no statistic '{statistic}'. {suggestion(statistic, known)}")
        if not known:
            raise InputError(f"No row of the table has {title_of(where or {})}.")
        if across is not None:
            check_columns([across], ["forecaster", "score", "n", *axes_of(table)], "across")
        parts = []
        for name in [statistic] if statistic else statistics_of(table) or known:
            rows = select(table, {"statistic": name})
            fixed = {k: v for k, v in (where or {}).items() if k in (*axes_of(rows), "n")}
            setting = Naming(self._config.names).title(
                {k: rows[k].iloc[0] for k in fixed if rows[k].nunique() == 1}
            )
            notes = list(
                filter(None, (setting and f"At {setting}.", size_of(rows), *self.record["labels"]))
            )
            found = pivots_of(self, rows, across=across)
            parts += [typesetting.FORMATS[format](pivot, notes) for pivot in found]
        return "\n\n".join(parts) + "\n"

    def _repr_html_(self) -> str:
        from simstudy.figures import pictures
        from simstudy.figures.style import Printing

        texts = (self._config.title, self.answer, size_of(self.table), *self.notes)
        parts = [f"<p>{html.escape(text)}</p>" for text in texts if text]
        parts += map(typesetting.as_html, headline_tables(self, _NOTEBOOK_ROWS))
        for figure in itertools.islice(self.figures().values(), _NOTEBOOK_FIGURES):
            source = data_address(pictures.printed(figure, Printing(), "png", 110))
            parts.append(f'<img src="{source}" alt="{html.escape(str(figure.get_label()))}">')
        return "\n".join(parts)


def data_address(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


def ranking_of(result: Result) -> Ranking | None:
    return result._ranking


def pivots_of(
    result: Result, rows: pd.DataFrame, most_rows: float = math.inf, across: str | None = None
) -> Iterator[Pivot]:
    """Of the rows of one statistic."""
    statistic = result._statistics.get(rows["statistic"].iloc[0], Statistic())
    config = result._config
    if any("coverage" in str(config.scores.get(score)) for score in rows["score"].unique()):
        meaning = statistic.meaning.replace("is better", "is better, except for coverage")
        statistic = replace(statistic, meaning=meaning)
    return pivots(rows, statistic, Naming(config.names), most_rows, across)


def headline_tables(result: Result, most_rows: int) -> Iterator[Pivot]:
    """The ranking if there is one, and the statistics that a reader wants first."""
    names, ranking = statistics_of(result.table), result._ranking
    if ranking and len(ranking.leaders()) > 1:
        yield ranking.league(most_rows)
    for name in names:
        is_headline = result._statistics.get(name, Statistic()).is_headline and not ranking
        if name == names[0] or is_headline:
            found = pivots_of(result, select(result.table, {"statistic": name}), most_rows)
            yield from itertools.islice(found, 1 if ranking else None)


def config_of(result: Result) -> Config:
    return result._config


@dataclass(frozen=True)
class Place:
    """Where a run's files go. Figures may share a folder, in which `prefix` tells them apart."""

    folder: Path
    figures: Path
    prefix: str = ""

    @classmethod
    def own(cls, folder: str | Path) -> "Place":
        return cls(Path(folder), Path(folder))

    @classmethod
    def of_reproduction(cls, root: Path, name: str) -> "Place":
        return cls(root / "results" / name, root / "figures", f"{file_name(name)}_")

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


def load(folder: str | Path) -> Result:
    """Open the results that a run wrote.

    Parameters
    ----------
    folder
        The one that holds `table.csv` and `run.json`, from this release or an earlier one.

    Returns
    -------
    Result
        As the run returned it.
    """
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
        table = _read(folder / "table.csv", record["text_axes"])
        columns = [*table.columns.drop(["mcse", "position"], errors="ignore"), "position"]
        samples = table.reindex(columns=columns).iloc[:0]
        if record["samples"] and record["inputs"] and not (folder / "samples.csv").exists():
            record["notes"].append(_NO_SAMPLES)
        elif record["samples"]:
            samples = _read(folder / "samples.csv", record["text_axes"])
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder} holds no whole results ({error}). Run the experiment again."
        ) from None
    if len(table) != record["rows"]:
        raise InputError(
            f"{folder / 'table.csv'} has lost or gained rows. Run the experiment again."
        )
    return Result(table, samples, record)


def csv_text(table: pd.DataFrame, float_format: str | None = None) -> str:
    """The table as CSV in which no text can act as a formula."""

    def guarded(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value

    safe = table.rename(columns=guarded)
    for column in safe.columns[[dtype.kind not in "biuf" for dtype in safe.dtypes]]:
        safe[column] = safe[column].map({value: guarded(value) for value in safe[column].unique()})
    return safe.to_csv(index=False, lineterminator="\n", float_format=float_format)


def _read(path: Path, text_axes: list[str]) -> pd.DataFrame:
    def unguarded(text: str) -> str:
        return text[1:] if text.startswith("'") and _FORMULA.match(text) else text

    def typed(name: str, cells: list[str]) -> Any:
        if name in (*text_axes, *NAME_COLUMNS):
            return pd.Series([unguarded(cell) for cell in cells], dtype=str)
        is_whole = all(cell.lstrip("-").isdecimal() for cell in cells) and name not in (
            "position",
            "value",
            "mcse",
        )
        return [int(cell) if is_whole else float(cell or "nan") for cell in cells]

    texts = pd.read_csv(path, dtype=str, keep_default_na=False).rename(columns=unguarded)
    return pd.DataFrame({name: typed(name, texts[name].tolist()) for name in texts.columns})
