"""Checks a comparison, runs its searches and experiments, and writes its files."""

import functools
import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy.comparison import (
    checks,
    dilemma,
    entrants,
    page,
    properties,
    scenarios,
    stored,
    summary,
)
from simstudy.comparison.league import Measured
from simstudy.comparison.result import TABLES, Comparison
from simstudy.comparison.standings import standings
from simstudy.config.loading import Composed
from simstudy.engine import checkpoints
from simstudy.engine.across_designs import ON_SIZES_NEEDED
from simstudy.engine.pool import Pool
from simstudy.engine.runner import Observer
from simstudy.errors import InputError
from simstudy.experiment.grid import Experiment
from simstudy.experiment.rows import select
from simstudy.language.plugins import Plugin
from simstudy.language.scope import EvaluationError
from simstudy.language.vocabulary import installed
from simstudy.output.results import overwriting
from simstudy.output.results.result import Place, Result
from simstudy.output.results.stored_tables import as_written, csv_text
from simstudy.propriety.search import Search
from simstudy.runtime.digests import digest
from simstudy.runtime.host import collected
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


def _tried(run: PlannedRun, chosen: Sequence[entrants.Entrant]) -> Experiment:
    """Check an experiment, and raise if one of the scores refuses a forecast of it.

    The usual check calls no score of a user's. Any other fault of theirs is left to the run.
    """
    study = run.study()
    if study.cases.fittings:  # Before the fits, there are no forecasts.
        return study.experiment
    block = next(study.cases.trial_blocks())
    for entrant, forecaster in itertools.product(chosen, block.forecasters):
        setting = next(block.scored_settings(entrant.label, [forecaster]))
        try:
            with collected(Warning):
                setting.score(entrant.label, forecaster, allow_nan=True)
        except EvaluationError as error:
            if isinstance(error.original, InputError):
                raise InputError(f"{run.title}: {error}") from None
    return study.experiment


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
        vectors: bool = False,
    ) -> None:
        if isinstance(overrides, str):
            raise InputError(f"overrides must be a list, as in ['{overrides}'].")
        self.plugins = plugins
        overrides = [*(str(word) for word in scores if _is_override(word)), *overrides]
        scores = [word for word in scores if not _is_override(word)]
        given = entrants.read(scores, plugins)
        self.scenarios = []
        if experiment is not None:
            self.scenarios.append(
                scenarios.of_experiment(experiment, overrides, plugins, vectors=vectors)
            )
        size = self.scenarios[0].components if self.scenarios else None
        checked = [checks.checked(each, plugins, vectors=vectors, size=size) for each in given]
        self.remarks = [remark for _, remarks in checked for remark in remarks]
        if experiment is None:
            standard = scenarios.of_vectors if vectors else scenarios.published
            self.scenarios = standard(overrides, plugins, [entrant for entrant, _ in checked])
        if newer:
            self.scenarios = [scenario.with_newer_scores() for scenario in self.scenarios]
        taken: dict[str, set[str]] = {}
        for others in (dilemma.REFERENCES, *(scenario.scores for scenario in self.scenarios)):
            for label, text in others.items():
                taken.setdefault(label, set()).add(str(text))
        self.entrants = entrants.told_apart([entrant for entrant, _ in checked], taken)
        runs = self._power_runs()
        if not vectors:
            runs += self._dilemma_runs(overrides)
        self.runs = {run.composed.name: run for run in runs}
        if len(self.runs) < len(runs):
            raise InputError(f"The name '{dilemma.NAME}' is in use here. Rename the experiment.")

    def _power_runs(self) -> list[PlannedRun]:
        """Check and return two experiments for each scenario. Drop those that a score refuses."""
        plugins = self._plugins_of(self.entrants)
        runs, usable, refusals = [], [], []
        for scenario in self.scenarios:
            trial = PlannedRun(scenario.label, scenario.curves(self.entrants), plugins)
            try:
                checked = _tried(trial, self.entrants)
            except InputError as error:
                # A fault that the scenario has without the new scores is no refusal of theirs.
                replace(trial, composed=scenario.curves([])).study()
                refusals.append(error)
                continue
            usable.append(scenario)
            curves = scenario.curves(self.entrants, scenario.league_threshold(checked))
            sizes = scenario.sizes(checked, self.entrants)
            runs.append(PlannedRun(scenario.label, curves, plugins))
            runs.append(PlannedRun(f"{scenario.label}, by sample size", sizes, plugins))
        if not usable:
            raise refusals[0]
        self.scenarios = usable
        self.remarks += [f"The league leaves out {error}" for error in refusals]
        return runs

    def _dilemma_runs(self, overrides: Sequence[str]) -> list[PlannedRun]:
        """Check and return the dilemma of the scores that take its forecasts, if there are any."""

        def planned(chosen: Sequence[entrants.Entrant]) -> PlannedRun:
            composed = dilemma.experiment(chosen, overrides)
            return PlannedRun("The dilemma", composed, self._plugins_of(chosen))

        taking = []
        for entrant in map(dilemma.lenient, self.entrants):
            try:
                _tried(planned([entrant]), [entrant])
                taking.append(entrant)
            except InputError as error:
                self.remarks.append(f"{entrant.label} is left out of a check. {error}")
        return [planned(taking)] if taking else []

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
        places = {name: stored.place_of(out, name) for name in self.runs}
        check_before_work(
            [Destination(run.composed, places[name]) for name, run in self.runs.items()],
            [out / page.FILE, *(out / f"{name}.csv" for name in TABLES)],
        )
        if self._replaces_another(out):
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

    def _replaces_another(self, out: Path) -> bool:
        """Whether the folder holds a comparison of other scores, or in other scenarios."""
        if not (path := out / "propriety.csv").exists():
            return False
        earlier_labels = set(as_written(path, ["score"])["score"])
        has_all_runs = all(stored.place_of(out, name).folder.exists() for name in self.runs)
        return earlier_labels != {entrant.label for entrant in self.entrants} or not has_all_runs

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
        of_dilemma = dilemma.table(results[dilemma.NAME].table if dilemma.NAME in results else None)
        league, ranks = joined(lambda each: each.league), joined(lambda each: each.ranks)
        overall = standings(measured, set(violated["score"]))
        sentences = {
            label: [
                *summary.on_properties(
                    select(propriety, {"score": label}), vectors=bool(self.scenarios[0].components)
                ),
                *summary.on_dilemma(select(of_dilemma, {"score": label})),
                *summary.on_power(label, overall, league),
                *summary.on_thresholds(label, ranks, self.scenarios[0]),
            ]
            for label in searches
        }
        found = Comparison(
            list(searches),
            propriety,
            of_dilemma,
            joined(Measured.rates),
            joined(Measured.differences),
            league,
            results,
            self.remarks + notes,
            overall,
            ranks,
            sentences,
        )
        return found, measured
