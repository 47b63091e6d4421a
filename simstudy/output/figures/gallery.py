"""Which figures a result gets, and the notes of each."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd
from matplotlib.figure import Figure

from simstudy.config.presentation import FigureSpec, columns_used
from simstudy.config.schema import Config
from simstudy.experiment.rows import (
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
from simstudy.output.naming import Naming

MAX_COPIES = 12
"""An axis that a figure does not mention gives a copy of it for each value, up to this many."""
_ALWAYS_NOTED = ("Reduced run: ", "Changed: ")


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
        self._config, self._shown, self._notes = config, shown, notes
        self._looks = style.places(forecasters, config.colours)
        self._selected = select(samples, {"statistic": SELECTED})
        draws = samples.drop(self._selected.index)
        self._rows = pd.concat([table[~is_gap(table)], draws], ignore_index=True)
        self._first_draw = len(self._rows) - len(draws)

    def draw(self, specs: Mapping[str, FigureSpec], printing: Printing) -> dict[str, Figure]:
        """Each figure that has rows, by a name that is fit for a file."""
        figures: dict[str, Figure] = {}
        for name, spec in specs.items():
            for suffix, figure in self._copies(spec, printing):
                text = f"{name}_{suffix}".replace(" = ", "_")
                figures[free_file_name(text, figures)] = figure
        return figures

    def _copies(self, spec: FigureSpec, printing: Printing) -> Iterator[tuple[str, Figure]]:
        config, layers, used = self._config, spec.all_layers(), set(columns_used(spec))
        drawn = pd.concat([select(self._rows, layer.where) for layer in layers])
        varying = varying_axes(drawn)
        free = [axis for axis in varying if axis not in used]
        if any(isinstance(layer.x, dict) for layer in layers) and drawn["position"].isna().all():
            free = free[1:]  # One statistic against another: the first axis runs along the curve.
        # One level stands for all those of an axis that changes nothing here.
        idle = [axis for axis in axes_of(drawn) if axis not in (*used, *varying)]
        rows = select(self._rows, {axis: drawn[axis].iloc[0] for axis in idle if len(drawn)})
        settings = groups(drawn, free) if len(drawn) else {}
        for setting, wanted in itertools.islice(settings.items(), MAX_COPIES):
            own = select(drawn, wanted)
            titled = spec
            if spec.horizontal is None:
                lines = self._shown.reference_lines(str(spec.where.get("statistic")), own)
                titled = spec.model_copy(update={"horizontal": lines})
            naming = Naming(config.names)
            title = f"{spec.title} ({naming.title(wanted)})".strip() if setting else spec.title
            naming = replace(naming, pair=self._shown.statistic(own["statistic"].iloc[0]).pair)
            panels, count = panels_of(titled, select(rows, wanted), naming, self._shown)
            words = plot.Vocabulary(self._shown, naming, self._looks)
            if panels:
                notes = list(self._notes_of(spec, panels, own, words))
                for many, most, noun in (
                    (len(settings), MAX_COPIES, "settings"),
                    (count, MAX_PANELS, "panels"),
                ):
                    notes += [f"Only the first {most} of {many:,} {noun} are drawn."] * (
                        many > most
                    )
                yield setting, plot.draw(panels, title, notes, words, printing)

    def _notes_of(
        self, spec: FigureSpec, panels: Sequence[Panel], rows: pd.DataFrame, words: plot.Vocabulary
    ) -> Iterator[str]:
        """The size of what is drawn, and those of the run's notes that bear on it."""
        drawn = [series for panel in panels for series in panel.series]
        notes, own = self._notes, self._config.notes if spec.notes is None else spec.notes
        are_kept = rows.index.min() >= self._first_draw
        are_cases = are_kept and all(words.of(series).is_of_cases for series in drawn)
        if are_cases:
            yield f"{max(len(series.x) for series in drawn):,} cases are drawn."
        else:
            scores = list({series.row["score"] for series in drawn})
            yield size_of(rows[rows["score"].isin(scores)]).removesuffix(".") + self._selection(
                rows, scores
            )
        if are_kept or spec.notes is not None:
            notes = [*own, *(note for note in notes if note.startswith(_ALWAYS_NOTED))]
        yield from notes

    def _selection(self, rows: pd.DataFrame, scores: Sequence[str]) -> str:
        """The end of the sentence on size: how many of the cases a condition leaves."""
        keys = [*axes_of(rows), "n", "forecaster", "score"]
        counts = self._selected
        if len(counts):
            counts = counts.merge(rows[rows["score"].isin(scores)][keys].drop_duplicates())
        if counts.empty:
            return "." if size_of(rows) else ""
        span = " to ".join(dict.fromkeys(f"{n:,.0f}" for n in counts["value"].agg(["min", "max"])))
        about = "about " * bool(rows["replications"].max() > 1)
        return f", of which {about}{span} meet the condition."
