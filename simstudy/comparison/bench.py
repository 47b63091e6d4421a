"""Checks a comparison, runs its searches and experiments, and writes its files."""

import functools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy.comparison import checks, dilemma, entrants, page, properties, scenarios
from simstudy.comparison.league import Measured
from simstudy.comparison.result import TABLES, Comparison
from simstudy.comparison.standings import standings
from simstudy.config.loading import Composed
from simstudy.engine import checkpoints
from simstudy.engine.pool import Pool
from simstudy.engine.runner import Observer
from simstudy.errors import InputError
from simstudy.language.plugins import Plugin
from simstudy.language.vocabulary import installed
from simstudy.output.results import overwriting
from simstudy.output.results.overwriting import record_in, refuse_others
from simstudy.output.results.result import Place, Result
from simstudy.output.results.stored_tables import csv_text
from simstudy.study.files import claimed
from simstudy.study.notes import FURTHER_GAPS
from simstudy.study.study import Study

_NOTES_TOLD = 3
_MOST_FOR_ONE_WORKER = 2000
"""Up to this many replications, an experiment is one job, figures included."""


def _is_override(word: Any) -> bool:
    """They may stand among the scores, as on the command line."""
    return isinstance(word, str) and bool(re.match(r"[+~]|[\w.]+=", word))


class _Silent(Observer):
    """The notes are in the result, and are told once all is done."""

    def tell(self, message: str) -> None:
        pass


@dataclass(frozen=True)
class _Run:
    title: str
    composed: Composed
    plugins: Sequence[Plugin]

    def study(self) -> Study:
        try:
            return Study(self.composed, self.plugins)
        except InputError as error:
            raise InputError(f"{self.title}: {error}") from None

    def __call__(self, pool: Pool, place: Place | None) -> Result:
        study = self.study()
        try:
            return study.run(pool, place, _Silent())
        except InputError as error:
            raise InputError(f"{self.title}: {error}") from None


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
            else [scenarios.own(experiment, overrides, plugins)]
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

    def _runs(self, overrides: Sequence[str]) -> Iterator[_Run]:
        """Each experiment, once it has passed its checks."""
        plugins = self._plugins_of(self.entrants)
        for scenario in self.scenarios:
            checked = (
                _Run(scenario.label, scenario.curves(self.entrants), plugins).study().experiment
            )
            curves = scenario.curves(self.entrants, scenario.league_threshold(checked))
            yield _Run(scenario.label, curves, plugins)
            yield _Run(
                f"{scenario.label}, by sample size", scenario.sizes(checked, self.entrants), plugins
            )
        lenient = [dilemma.lenient(entrant) for entrant in self.entrants]
        run = _Run("The dilemma", dilemma.experiment(lenient, overrides), self._plugins_of(lenient))
        run.study()
        yield run

    def _plugins_of(self, chosen: Sequence[entrants.Entrant]) -> list[Plugin]:
        return [*self.plugins, *(plugin for entrant in chosen for plugin in entrant.plugins())]

    def key(self) -> str:
        """The same only for the same comparison."""
        parts = [
            (run.composed.content, [plugin.checksum() for plugin in run.plugins])
            for run in self.runs.values()
        ]
        return checkpoints.digest(parts)[:8]

    def run(self, pool: Pool, out: Path | None, observer: Observer) -> Comparison:
        for remark in self.remarks:
            observer.tell(remark)
        pool.has_users_code = any(run.plugins for run in self.runs.values()) or bool(installed())
        if out is None:
            return self._compute(pool, {}, observer)[0]
        places = {name: Place(out / "runs" / name, out, f"{name}_") for name in self.runs}
        self._check_folder(out, places, observer)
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

    def _check_folder(self, out: Path, places: Mapping[str, Place], observer: Observer) -> None:
        files = [out / page.FILE, *(out / f"{name}.csv" for name in TABLES)]
        earlier: set[str] = set()
        for name, place in places.items():
            content = self.runs[name].composed.content
            files += [place.folder / own for own in ("table.csv", "samples.csv", "run.json")]
            files += place.figures_of(content["figures"], [*content.get("sweep", ()), "n"])
        refuse_others(files)
        if stored := record_in(places[dilemma.NAME].folder):
            earlier = stored["config"]["scores"].keys() - dilemma.REFERENCES.keys()
        labels = {entrant.label for entrant in self.entrants} - dilemma.REFERENCES.keys()
        is_same = earlier == labels and all(place.folder.exists() for place in places.values())
        if stored and not is_same:
            observer.tell(
                f"This run replaces another comparison in {out}. To keep both, use another --out."
            )

    def _compute(
        self, pool: Pool, places: Mapping[str, Place], observer: Observer
    ) -> tuple[Comparison, list[Measured]]:
        # A cluster's workers may not share this disk, so there they get blocks only.
        long = {
            name: run
            for name, run in self.runs.items()
            if pool.is_remote
            or len(self.runs) < pool.size / 2
            or run.composed.content.get("precision")
            or isinstance(count := run.composed.content["replications"], str)
            or count > _MOST_FOR_ONE_WORKER
        }
        jobs: dict[Any, Callable[[], Any]] = {
            entrant: functools.partial(properties.search, entrant, self.plugins)
            for entrant in self.entrants
        }
        jobs |= {
            name: functools.partial(run, Pool(1), places.get(name))
            for name, run in reversed(self.runs.items())
            if name not in long
        }
        observer.expect(len(jobs) + len(long))
        done, keys = {}, list(jobs)
        for number, result in pool.finished(list(jobs.values())):
            done[keys[number]] = result
            observer.advance(1)
        for name, run in long.items():
            done[name] = run(pool, places.get(name))
            observer.advance(1)
        return self._gathered(done, observer)

    def _gathered(
        self, done: Mapping[Any, Any], observer: Observer
    ) -> tuple[Comparison, list[Measured]]:
        searches = {entrant.label: done[entrant] for entrant in self.entrants}
        results: dict[str, Result] = {name: done[name] for name in self.runs}
        measured = []
        for each in self.scenarios:
            curves, sizes = (results[each.composed.name + end] for end in ("", "_by_n"))
            measured.append(Measured(each, curves.table, sizes.table, curves.samples))
        notes = [f"{label}: {note}" for label, found in searches.items() for note in found.notes]
        notes += [
            f"{self.runs[name].title}: {note}"
            for name, result in results.items()
            for note in result.notes
            if note not in result.record["labels"] and note != FURTHER_GAPS
        ]
        for note in notes[:_NOTES_TOLD]:
            observer.tell(note)
        if len(notes) > _NOTES_TOLD:
            observer.tell(f"The page and the result's .notes have all {len(notes)} such notes.")

        def joined(table: Callable[[Measured], pd.DataFrame]) -> pd.DataFrame:
            return pd.concat([table(each) for each in measured], ignore_index=True)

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
