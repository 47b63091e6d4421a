"""Checks a comparison, runs its searches and experiments, and writes its files."""

import functools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy.comparison import checks, dilemma, entrants, page, properties, scenarios
from simstudy.comparison.league import Measured
from simstudy.comparison.result import TABLES, Comparison
from simstudy.comparison.standings import standings
from simstudy.config.loading import Composed
from simstudy.engine import checkpoints
from simstudy.engine.across_designs import ON_SIZES_NEEDED
from simstudy.engine.pool import Pool
from simstudy.engine.runner import Observer
from simstudy.errors import InputError
from simstudy.language.plugins import Plugin
from simstudy.language.vocabulary import installed
from simstudy.output.results import overwriting
from simstudy.output.results.overwriting import record_in
from simstudy.output.results.result import Place, Result
from simstudy.output.results.stored_tables import csv_text
from simstudy.propriety.search import Search
from simstudy.runtime.digests import digest
from simstudy.study.files import Destination, check_before_work, claimed
from simstudy.study.multiple_runs import PlannedRun, run_all
from simstudy.study.notes import FURTHER_GAPS

_NOTES_TOLD = 3
_MOST_FOR_ONE_WORKER = 2000
"""Up to this many replications, an experiment is one job, figures included."""


def _is_override(word: Any) -> bool:
    """Whether a word is an override. These may stand among the scores, as on the command line."""
    return isinstance(word, str) and bool(re.match(r"[+~]|[\w.]+=", word))


def _is_long(experiment: Composed) -> bool:
    """Whether the experiment has many replications, or a number that is not known in advance."""
    if experiment.content.get("precision"):
        return True
    replications = experiment.content["replications"]
    return isinstance(replications, str) or replications > _MOST_FOR_ONE_WORKER


class Bench:
    """Checks the scores and the experiments when made. Nothing is written until `run`."""

    def __init__(
        self,
        scores: Sequence[entrants.Given],
        overrides: Sequence[str] = (),
        experiment: str | Path | Mapping[str, Any] | None = None,
        plugins: Sequence[Plugin] = (),
        *,
        newer: bool = False,
    ) -> None:
        if isinstance(overrides, str):
            raise InputError(f"overrides must be a list, as in ['{overrides}'].")
        self.plugins = plugins
        overrides = [*(str(word) for word in scores if _is_override(word)), *overrides]
        scores = [word for word in scores if not _is_override(word)]
        checked = [checks.checked(entrant, plugins) for entrant in entrants.read(scores, plugins)]
        self.remarks = [remark for _, remarks in checked for remark in remarks]
        self.scenarios = (
            scenarios.published(overrides, plugins, [entrant for entrant, _ in checked])
            if experiment is None
            else [scenarios.of_experiment(experiment, overrides, plugins)]
        )
        if newer:
            self.scenarios = [scenario.with_newer_scores() for scenario in self.scenarios]
        taken: dict[str, set[str]] = {}
        for others in (dilemma.REFERENCES, *(scenario.scores for scenario in self.scenarios)):
            for label, text in others.items():
                taken.setdefault(label, set()).add(str(text))
        self.entrants = entrants.told_apart([entrant for entrant, _ in checked], taken)
        runs = list(self._runs(overrides))
        self.runs = {run.composed.name: run for run in runs}
        if len(self.runs) < len(runs):
            raise InputError(f"The name '{dilemma.NAME}' is in use here. Rename the experiment.")

    def _runs(self, overrides: Sequence[str]) -> Iterator[PlannedRun]:
        """Check and yield the experiments: two for each scenario, and then the dilemma."""
        plugins = self._plugins_of(self.entrants)
        for scenario in self.scenarios:
            trial = PlannedRun(scenario.label, scenario.curves(self.entrants), plugins)
            checked = trial.study().experiment
            curves = scenario.curves(self.entrants, scenario.league_threshold(checked))
            yield PlannedRun(scenario.label, curves, plugins)
            sizes = scenario.sizes(checked, self.entrants)
            yield PlannedRun(f"{scenario.label}, by sample size", sizes, plugins)
        lenient = [dilemma.lenient(entrant) for entrant in self.entrants]
        composed = dilemma.experiment(lenient, overrides)
        run = PlannedRun("The dilemma", composed, self._plugins_of(lenient))
        run.study()
        yield run

    def _plugins_of(self, chosen: Sequence[entrants.Entrant]) -> list[Plugin]:
        return [*self.plugins, *(plugin for entrant in chosen for plugin in entrant.plugins())]

    def key(self) -> str:
        """Return a short digest, which only the same scores and experiments give."""
        parts = [
            (run.composed.content, [plugin.checksum() for plugin in run.plugins])
            for run in self.runs.values()
        ]
        return digest(parts)[:8]

    def run(self, pool: Pool, out: Path | None, observer: Observer) -> Comparison:
        for remark in self.remarks:
            observer.tell(remark)
        pool.has_users_code = any(run.plugins for run in self.runs.values()) or bool(installed())
        if out is None:
            return self._compute(pool, {}, observer)[0]
        places = {name: Place(out / "runs" / name, out, f"{name}_") for name in self.runs}
        check_before_work(
            [Destination(run.composed, places[name]) for name, run in self.runs.items()],
            [out / page.FILE, *(out / f"{name}.csv" for name in TABLES)],
        )
        if self._replaces_another(places):
            observer.tell(
                f"This run replaces another comparison in {out}. To keep both, use another --out."
            )
        with claimed(out, observer):
            found, measured = self._compute(pool, places, observer)
            files: dict[Path, bytes | str] = {
                out / f"{name}.csv": csv_text(table) for name, table in found.tables().items()
            }
            overwriting.write(
                files | {out / page.FILE: page.render(found, measured, places, self.remarks)}
            )
        # Saved blocks serve an interrupted run only.
        for folder in (out, *(place.folder for place in places.values())):
            checkpoints.remove(folder / checkpoints.FOLDER)
        return found

    def _replaces_another(self, places: Mapping[str, Place]) -> bool:
        """Whether the places hold a comparison of other scores, or in other scenarios."""
        stored = record_in(places[dilemma.NAME].folder)
        if stored is None:
            return False
        earlier_labels = stored["config"]["scores"].keys() - dilemma.REFERENCES.keys()
        labels = {entrant.label for entrant in self.entrants} - dilemma.REFERENCES.keys()
        has_all_runs = all(place.folder.exists() for place in places.values())
        return earlier_labels != labels or not has_all_runs

    def _compute(
        self, pool: Pool, places: Mapping[str, Place], observer: Observer
    ) -> tuple[Comparison, list[Measured]]:
        """Run the searches for counterexamples and the experiments."""
        has_spare_workers = len(self.runs) < pool.size / 2
        runs = [
            replace(
                run, place=places.get(name), is_long=has_spare_workers or _is_long(run.composed)
            )
            for name, run in self.runs.items()
        ]
        search_jobs = [
            functools.partial(properties.search, entrant, self.plugins) for entrant in self.entrants
        ]
        results, searches = run_all(runs, pool, observer, search_jobs)
        labels = [entrant.label for entrant in self.entrants]
        return self._gathered(results, dict(zip(labels, searches, strict=True)), observer)

    def _gathered(
        self, results: dict[str, Result], searches: Mapping[str, Search], observer: Observer
    ) -> tuple[Comparison, list[Measured]]:
        """Make the comparison's tables from the results, and show the first of their notes."""
        measured = []
        for scenario in self.scenarios:
            curves = results[scenario.curves_name]
            sizes = results[scenario.sizes_name]
            tables = curves.table, sizes.table, curves.samples
            measured.append(
                Measured(scenario, list(searches), *tables, sizes.record["sizes_needed"])
            )
        notes = [f"{label}: {note}" for label, found in searches.items() for note in found.notes]
        notes += [
            f"{self.runs[name].title}: {note}"
            for name, result in results.items()
            for note in result.notes
            if note not in (*result.record["labels"], FURTHER_GAPS, *ON_SIZES_NEEDED)
        ]
        for note in notes[:_NOTES_TOLD]:
            observer.tell(note)
        if len(notes) > _NOTES_TOLD:
            observer.tell(f"The page and the result's .notes have all {len(notes)} such notes.")

        def joined(table: Callable[[Measured], pd.DataFrame]) -> pd.DataFrame:
            return pd.concat(
                [each.with_scenario_column(table(each)) for each in measured], ignore_index=True
            )

        propriety = properties.table(searches)
        violated = propriety.query("property == 'proper' and verdict == 'violated'")
        found = Comparison(
            list(searches),
            propriety,
            dilemma.table(results[dilemma.NAME].table),
            joined(Measured.rates),
            joined(Measured.differences),
            joined(Measured.league),
            results,
            self.remarks + notes,
            standings(measured, set(violated["score"])),
        )
        return found, measured
