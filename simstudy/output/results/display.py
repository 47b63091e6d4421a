"""A result as readers see it: its answer, its figures and its tables."""

import base64
import html
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from simstudy.config.presentation import Filter
from simstudy.config.schema import Config
from simstudy.errors import InputError, suggestion
from simstudy.experiment.rows import axes_of, check_columns, select, size_of
from simstudy.experiment.statistic import Shown, Statistic, Statistics
from simstudy.output.labels import for_readers
from simstudy.output.naming import Naming
from simstudy.output.results import overwriting, provenance, sizes_needed, typesetting
from simstudy.output.results.answer import sentences
from simstudy.output.results.pivot import Pivot, by_statistic, pivots, statistics_of
from simstudy.output.results.ranking import Ranking
from simstudy.output.results.stored_tables import lacks_samples
from simstudy.output.results.unstamped import CAPTION
from simstudy.runtime.host import warn

if TYPE_CHECKING:  # Matplotlib is slow to import, and tables have no need of it.
    from matplotlib.figure import Figure

    from simstudy.output.figures.style import Printing

_NOTEBOOK_ROWS = 40
_NOTEBOOK_FIGURES = 4
_NOTEBOOK_DPI = 110


@dataclass(frozen=True, eq=False)
class Display:
    config: Config
    table: pd.DataFrame
    samples: pd.DataFrame
    record: Mapping[str, Any]

    @cached_property
    def shown(self) -> Shown:
        return Shown.from_stored(self.record.get("shown", {}))

    @cached_property
    def statistics(self) -> Statistics:
        """The stored statistics, with lines at the critical values of a table's default test."""
        statistics = dict(self.shown.statistics)
        if critical := self.record.get("answer", {}).get("critical_value"):
            label = "5% level on all the times; below 0 favours the first named"
            lines = {"horizontal": {label: [-critical, critical]}}
            for name, statistic in statistics.items():
                if statistic.has_default_variance:
                    statistics[name] = replace(statistic, layout=lines)
        return statistics

    @cached_property
    def ranking(self) -> Ranking | None:
        if not (asked := self.record.get("answer")):
            return None
        naming = Naming(self.config.names)
        differences = asked.get("differences", ())
        tests = {name: each.test for name, each in self.statistics.items() if each.test}
        ranking = Ranking(self.table, asked["score"], asked["baseline"], naming, tests, differences)
        return ranking if ranking.fields else None

    @property
    def answer(self) -> list[str]:
        if needed := self.record.get("sizes_needed"):
            return sizes_needed.sentences(needed, self.table, self.shown, Naming(self.config.names))
        if not self.ranking:
            return []
        found = sentences(self.ranking)
        if self.record["answer"].get("is_restricted"):
            found.append(
                "The score is restricted, so it uses only those of the cases that it selects."
            )
        return found

    def league(self, most_rows: int) -> Pivot | None:
        """Return the ranking as a table, unless there is only one forecaster."""
        ranking = self.ranking
        if not (ranking and ranking.leaders()):
            return None
        is_contest = len(ranking.leaders()) > 1 or any(field.unranked() for field in ranking.fields)
        return ranking.league(most_rows) if is_contest else None

    def figures(self, printing: "Printing") -> "dict[str, Figure]":
        """Draw the figures that the experiment declares, or else the usual ones."""
        from simstudy.output.figures import defaults
        from simstudy.output.figures.additions import Additions
        from simstudy.output.figures.gallery import Gallery

        config = self.config
        table = self.table
        ranking = self.ranking
        leaders = []
        of_ranking = {}
        if ranking and ranking.leaders() and not config.figures:
            leaders = ranking.leaders()
            places = {name: place for place, name in enumerate(leaders)}
            table = pd.concat([table, ranking.differences()], ignore_index=True)
            table = table.sort_values(
                "forecaster", key=lambda names: names.map(places), kind="stable"
            )
            # The baseline comes first, so that it is drawn even if others are left out.
            leaders.sort(key=lambda name: name != ranking.baseline)
            of_ranking = {"differences": ranking.figure()}
        colour_order = dict.fromkeys([*leaders, *config.forecasters])
        gallery = Gallery(
            config, table, self.samples, self.shown, self.record["labels"], list(colour_order)
        )
        added = Additions(config.figures, table, self.samples, self.shown, Naming(config.names))
        specs = added.figures
        if lacks_samples(self.samples, self.record):
            specs = {name: spec for name, spec in specs.items() if gallery.has_rows_for(spec)}
        declared = gallery.draw(specs, printing)
        # Declared figures that lack only their single cases are not replaced by the usual ones.
        if declared or (config.figures and lacks_samples(self.samples, self.record)):
            return declared
        usual = defaults.usual(self.table, self.statistics, config.title, leaders)
        boxed = [name for name, each in self.statistics.items() if each.layout.get("mark") == "box"]
        if len(kept := select(self.samples, {"statistic": boxed})):
            usual |= defaults.usual(kept, self.statistics, config.title)
        return gallery.draw(of_ranking | usual, printing)

    def printed(
        self, printing: "Printing", format: str, out: Path | None, prefix: str = ""
    ) -> "dict[str, Figure]":
        from simstudy.output.figures import pictures

        if format not in pictures.FORMATS:
            raise InputError(f"The format {format!r} is unknown. Choose pdf, svg or png.")
        for note in self.record.get("left_out", ()):
            warn(note)
        figures = {prefix + name: figure for name, figure in self.figures(printing).items()}
        if lacks_samples(self.samples, self.record):
            missing = [n for n in self.record.get("figures", ()) if prefix + n not in figures]
            loss = "a note may lack its count of selected cases"
            if missing:
                loss = f"these figures are not drawn: {', '.join(missing)}"
            warn(f"samples.csv is missing, so {loss}. To get it, run the experiment again.")
        files: dict[Path, bytes | str] = {}
        for name, figure in figures.items():
            with printing.applied():
                pictures.settle(figure)
            if out is not None:
                files[out / f"{name}.{format}"] = pictures.printed(figure, printing, format)
            if out is not None and printing.is_bare:
                files[out / (name + CAPTION)] = f"{figure.get_label()}\n"
        overwriting.write(files, overwriting.experiment_of(self.record))
        return figures

    def tables(self, names: Iterable[str], most_rows: int) -> Iterator[list[Pivot]]:
        """Yield the tables of each of the named statistics."""
        for statistic, rows in by_statistic(self.table, self.statistics, names):
            yield list(self._pivots(statistic, rows, most_rows))

    def statistics_in_order(self) -> list[str]:
        """Those that get a table. The sample sizes needed are the answer, so they come first."""
        names = statistics_of(self.table)
        return sorted(names, key=lambda name: not self.shown.statistic(name).is_of_all_sizes)

    def headline_tables(self, most_rows: int) -> Iterator[Pivot]:
        """The ranking if there is one, and the statistics that a reader wants first."""
        if league := self.league(most_rows):
            yield league
        names = self.statistics_in_order()
        first = sum(self.shown.statistic(name).is_of_all_sizes for name in names) + 1
        headlines = names[:first]
        for name in names[first:]:
            statistic = self.statistics.get(name, Statistic())
            is_in_ranking = self.ranking and statistic.test
            if statistic.joint_table or (statistic.is_headline and not is_in_ranking):
                headlines.append(name)
        for tables in self.tables(headlines, most_rows):
            yield from tables[:1] if self.ranking else tables

    def typeset(self, format: str, name: str | None, where: Filter, across: str | None) -> str:
        if format not in typesetting.FORMATS:
            raise InputError(f"The format {format!r} is unknown. Choose text, markdown or latex.")
        check_columns(where, list(self.table.columns), "where")
        if (table := select(self.table, where)).empty:
            levels = {key: list(dict.fromkeys(self.table[key].tolist())) for key in where}
            has = (f"{key} has {values[:9]}" for key, values in levels.items())
            raise InputError(f"No row of the table is selected: {'; '.join(has)}.")
        known = list(dict.fromkeys(table["statistic"]))
        axes = ["n", *axes_of(table)]
        if name is not None and name not in known:
            raise InputError(f"There is no statistic '{name}'. {suggestion(name, known)}")
        check_columns(filter(None, [across]), ["forecaster", "score", *axes], "across")
        names = [name] if name else (statistics_of(table) or known)
        naming = Naming(self.config.names)
        parts = []
        for statistic, rows in by_statistic(table, self.statistics, names):
            fixed = {
                axis: rows[axis].iloc[0]
                for axis in where
                if axis in axes and rows[axis].nunique() == 1
            }
            setting = f"At {naming.title(fixed)}." if fixed else ""
            size = size_of(table if statistic.is_of_all_sizes else rows, naming.of)
            notes = list(filter(None, (setting, size, *for_readers(self.record["labels"]))))
            tables = self._pivots(statistic, rows, math.inf, across)
            parts += [typesetting.FORMATS[format](pivot, notes) for pivot in tables]
        return "\n\n".join(parts) + "\n"

    def for_notebook(self) -> str:
        from simstudy.output.figures import pictures
        from simstudy.output.figures.style import Printing

        texts = [self.config.title, *self.answer, *provenance.in_short(self.record)]
        texts += (size_of(self.table), *self.record["notes"])
        parts = [f"<p>{html.escape(text)}</p>" for text in texts if text]
        parts += map(typesetting.as_html, self.headline_tables(_NOTEBOOK_ROWS))
        for figure in itertools.islice(self.figures(Printing()).values(), _NOTEBOOK_FIGURES):
            source = data_address(pictures.printed(figure, Printing(), "png", _NOTEBOOK_DPI))
            parts.append(f'<img src="{source}" alt="{html.escape(str(figure.get_label()))}">')
        return "\n".join(parts)

    def _pivots(
        self, statistic: Statistic, rows: pd.DataFrame, most_rows: float, across: str | None = None
    ) -> Iterator[Pivot]:
        if any(map(self.shown.is_coverage, rows["score"].unique())):
            meaning = statistic.meaning.replace("is better", "is better, except for coverage")
            statistic = replace(statistic, meaning=meaning)
        texts = sizes_needed.cells(self.record.get("sizes_needed", ()))
        return pivots(rows, statistic, Naming(self.config.names), most_rows, across, texts)


def data_address(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()
