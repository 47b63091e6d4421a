"""Which figures a result gets, and the notes of each."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd
from matplotlib.figure import Figure

from simstudy.config.presentation import FigureSpec, columns_used
from simstudy.config.schema import Config
from simstudy.experiment.rows import (
    TEST,
    axes_of,
    free_file_name,
    groups,
    is_gap,
    select,
    size_of,
    varying_axes,
)
from simstudy.experiment.statistic import SELECTED, Shown
from simstudy.output.figures import plot, style
from simstudy.output.figures.panels import MAX_PANELS, Panel, panels_of
from simstudy.output.figures.style import Printing
from simstudy.output.figures.vocabulary import Vocabulary
from simstudy.output.labels import CHANGED, REDUCED, for_readers
from simstudy.output.naming import Naming

MAX_COPIES = 12
"""An axis that a figure does not mention gives a copy of it for each value, up to this many."""


class Gallery:
    def __init__(
        self,
        config: Config,
        table: pd.DataFrame,
        samples: pd.DataFrame,
        shown: Shown,
        notes: Sequence[str],
        forecasters: Sequence[str],
    ) -> None:
        """The `forecasters` get their colours in this order."""
        self._config = config
        self._shown = shown
        self._notes = for_readers(notes)
        self._looks = style.places(forecasters, config.colours)
        self._selected = select(samples, {"statistic": SELECTED})
        draws = samples.drop(self._selected.index)
        self._rows = pd.concat([table[~is_gap(table)], draws], ignore_index=True)
        self._first_draw = len(self._rows) - len(draws)
        """Where the single draws start in `_rows`, after the estimates."""

    def has_rows_for(self, spec: FigureSpec) -> bool:
        """Whether each of the figure's layers has something to draw."""
        filters = [layer.where for layer in spec.all_layers()]
        filters += [layer.x for layer in spec.all_layers() if isinstance(layer.x, dict)]
        return all(len(select(self._rows, wanted)) for wanted in filters)

    def draw(self, specs: Mapping[str, FigureSpec], printing: Printing) -> dict[str, Figure]:
        """Draw each figure that has rows, and return them by names that are fit for files."""
        figures: dict[str, Figure] = {}
        for name, spec in specs.items():
            for suffix, figure in self._copies(spec, printing):
                text = f"{name}_{suffix}".replace(" = ", "_")
                figures[free_file_name(text, figures)] = figure
        return figures

    def _copies(self, spec: FigureSpec, printing: Printing) -> Iterator[tuple[str, Figure]]:
        """Yield the figure at each setting of the axes that it does not mention, by its name."""
        layers = spec.all_layers()
        used = set(columns_used(spec))
        drawn = pd.concat([select(self._rows, layer.where) for layer in layers])
        varying = varying_axes(drawn)
        free = [axis for axis in varying if axis not in used]
        if any(isinstance(layer.x, dict) for layer in layers) and drawn["position"].isna().all():
            free = free[1:]  # One statistic against another: the first axis runs along the curve.
        if drawn.empty:
            return
        # One level stands for all those of an axis that changes nothing here.
        idle = [axis for axis in axes_of(drawn) if axis not in (*used, *varying, TEST)]
        rows = select(self._rows, {axis: drawn[axis].iloc[0] for axis in idle})
        settings = groups(drawn, free)
        for setting, wanted in itertools.islice(settings.items(), MAX_COPIES):
            drawn_here = select(drawn, wanted)
            statistic = self._shown.statistic(drawn_here["statistic"].iloc[0])
            with_lines = self._with_reference_lines(spec, drawn_here)
            naming = Naming(self._config.names)
            title = f"{spec.title} ({naming.title(wanted)})".strip() if setting else spec.title
            naming = replace(naming, pair=statistic.pair)
            panels, panel_count = panels_of(with_lines, select(rows, wanted), naming, self._shown)
            if not panels:
                continue
            words = Vocabulary(self._shown, naming, self._looks)
            notes = list(self._notes_of(spec, panels, drawn_here, words))
            if len(settings) > MAX_COPIES:
                notes.append(
                    f"Only the first {MAX_COPIES} of {len(settings):,} settings are drawn."
                )
            if panel_count > MAX_PANELS:
                notes.append(f"Only the first {MAX_PANELS} of {panel_count:,} panels are drawn.")
            yield setting, plot.draw(panels, title, notes, words, printing)

    def _with_reference_lines(self, spec: FigureSpec, rows: pd.DataFrame) -> FigureSpec:
        """A figure that declares no horizontal lines or contours gets those of its statistic."""
        names = rows["statistic"].unique()
        statistic = str(spec.where.get("statistic"))
        if any(layer.mark == "tile" for layer in spec.all_layers()):
            if spec.contours is not None or len(names) > 1:
                return spec
            return spec.model_copy(update={"contours": self._shown.targets(names[0], rows)})
        if spec.horizontal is not None:
            return spec
        return spec.model_copy(update={"horizontal": self._shown.reference_lines(statistic, rows)})

    def _notes_of(
        self, spec: FigureSpec, panels: Sequence[Panel], rows: pd.DataFrame, words: Vocabulary
    ) -> Iterator[str]:
        """Yield the size of what is drawn, and those of the run's notes that bear on it."""
        drawn = [series for panel in panels for series in panel.series]
        are_single_draws = rows.index.min() >= self._first_draw
        if are_single_draws and all(words.of(series).is_of_cases for series in drawn):
            yield f"{max(len(series.x) for series in drawn):,} cases are drawn."
        else:
            scores = list({series.row["score"] for series in drawn})
            is_of_all_sizes = any(words.of(series).is_of_all_sizes for series in drawn)
            sized = self._rows if is_of_all_sizes else rows[rows["score"].isin(scores)]
            size = size_of(sized, words.naming.of).replace("= -", "= −")
            yield size.removesuffix(".") + self._selection(rows, scores)
        if are_single_draws or spec.notes is not None:
            yield from self._config.notes if spec.notes is None else spec.notes
            yield from (note for note in self._notes if note.startswith((REDUCED, CHANGED)))
        else:
            yield from self._notes
        yield from spec.more_notes

    def _selection(self, rows: pd.DataFrame, scores: Sequence[str]) -> str:
        """The end of the sentence on size: how many of the cases a condition leaves."""
        keys = [*axes_of(rows), "n", "forecaster", "score"]
        counts = self._selected
        if len(counts):
            counts = counts.merge(rows[rows["score"].isin(scores)][keys].drop_duplicates())
        if counts.empty:
            return "." if size_of(rows) else ""
        fewest, most = (f"{count:,.0f}" for count in counts["value"].agg(["min", "max"]))
        span = fewest if fewest == most else f"{fewest} to {most}"
        about = "about " if rows["replications"].max() > 1 else ""
        return f", of which {about}{span} meet the condition."
