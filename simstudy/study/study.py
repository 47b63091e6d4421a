"""One experiment, from its check to its written results."""

import functools
import platform
from collections.abc import Callable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from simstudy.analyses.options import without_left_overs
from simstudy.config.loading import Composed
from simstudy.engine import checkpoints
from simstudy.engine.checkpoints import Checkpoints
from simstudy.engine.fits import Fitter
from simstudy.engine.plan import Plan
from simstudy.engine.pool import Pool
from simstudy.engine.runner import Observer, Runner
from simstudy.engine.scheduler import Scheduler
from simstudy.experiment import rows
from simstudy.experiment.statistic import Shown
from simstudy.language import imports
from simstudy.language.plugins import Plugin, PluginFile, PluginObjects
from simstudy.language.users_functions import repeating
from simstudy.language.vocabulary import packages_behind
from simstudy.output.naming import Naming
from simstudy.output.results.ranking import stored_differences
from simstudy.output.results.result import FORMAT, Place, Result
from simstudy.output.verdicts import findings
from simstudy.runtime.host import collected
from simstudy.runtime.revision import is_outdated
from simstudy.study import files, left_out, loading, notes, python_objects, rounding, unused

_LIBRARIES = ("simstudy", "numpy", "scipy", "pandas", "matplotlib", "joblib", "hydra-core")
_version = functools.cache(version)


class Study:
    """Checks the experiment when made. Nothing is simulated or written until `run`."""

    def __init__(self, composed: Composed, plugins: Sequence[Plugin] = ()) -> None:
        # Warnings about a file belong with its results.
        with collected() as caught, repeating():
            self.cases, self.composed = loading.build(
                without_left_overs(composed, plugins), plugins
            )
            self.plan = Plan(self.cases)
            self.plan.rehearse()
        self._unused = unused.find(self.composed, self.plan)
        found = (*map(str, caught), *(each.message for each in self._unused))
        self.cautions = list(dict.fromkeys(found))
        """What the check found. A run tells them before its work, and keeps them as notes."""
        self.experiment = experiment = self.cases.experiment
        findings.check_figures(experiment.config, [*experiment.names.axes, *self.plan.columns()])
        findings.check(experiment.config)
        self.fitter = Fitter(self.cases)
        self.fitter.rehearse()

    def run(
        self,
        pool: Pool,
        place: Place | None = None,
        observer: Observer | None = None,
        checkpoint_root: Path | None = None,
    ) -> Result:
        """Compute the result. With a `place`, also save blocks as they finish, and the files."""
        observer = observer or Observer()
        pool.has_users_code |= bool(self.experiment.users_words)
        if place is None:
            return self._compute(Runner(pool, None, observer))
        files.check_before_work([files.Destination(self.composed, place, self.plan)])
        with files.claimed(place.folder, observer):
            if replaced := files.replacement(self.composed, self.cases.inputs, place):
                observer.tell(replaced)
            root = checkpoint_root or place.folder / checkpoints.FOLDER
            designs = [design.points for design in self.cases.designs]
            saved = Checkpoints(root, self.cases.identity(), designs)
            if differences := saved.differences():
                observer.tell(
                    f"Saved blocks of an earlier run differ in their {' and '.join(differences)}. "
                    "They are not reused."
                )
            result = self._compute(Runner(pool, saved, observer))
            if place.is_reference:
                result = rounding.with_stored_numbers(result, place.folder)
            return files.save(result, place)

    def fitted(self, runner: Runner) -> Scheduler:
        """Fit the forecasters that are models, and return the scheduler of the blocks."""
        return Scheduler(Plan(self.fitter.run(runner)) if self.fitter.tasks else self.plan)

    def _compute(self, runner: Runner) -> Result:
        if is_outdated():
            runner.observer.tell(
                "simstudy was upgraded or edited after this process imported it, so the old code "
                "may be what runs. Restart Python."
            )
        for caution in self.cautions:
            runner.observer.tell(caution)
        if self.experiment.users_words:
            imports.warn_of_edits()
            is_live = any(isinstance(plugin, PluginObjects) for plugin in self.experiment.plugins)
            may_differ_from_files = is_live or imports.held_by_host()
            runner.doubts_workers = may_differ_from_files and not runner.pool.is_remote
        scheduler = self.fitted(runner)
        if not self.cases.can_replicate and not runner.pool.is_remote:
            runner.pool = Pool(1)  # The table and the fits are here, and scoring them is quick.
            runner.pool.has_users_code = bool(self.experiment.users_words)
        table, samples = scheduler.run(runner)
        is_paired = rows.is_paired(table)
        with_pairs = table
        if is_paired.any():
            table = table[~is_paired].reset_index(drop=True)
        if runner.reused:
            runner.observer.resumed(runner.reused)
        config = self.experiment.config
        labels = [*config.notes, *scheduler.cases.notes, *notes.reduction(self.composed.content)]
        shown = Shown.from_stored(scheduler.shown)
        gaps = notes.of_gaps(table, shown, scheduler.explained)
        undrawn = list(left_out.notes(self.experiment, table, samples, shown))
        unranked = notes.of_tests_that_cannot_rank(table, shown)
        found = (*self.cautions, *unranked, *scheduler.notes, *gaps, *runner.warnings, *undrawn)
        remarks = list(dict.fromkeys(found))
        idle = {each.override for each in self._unused}
        effective = [text for text in self.composed.overrides if text not in idle]
        record = {
            "format": FORMAT,
            "name": self.composed.name,
            "config": self.composed.portable_content(),
            "seed": config.seed,
            "full": self.composed.is_full,
            "versions": {"python": platform.python_version()}
            | {name: _version(name) for name in _LIBRARIES}
            | packages_behind(self.experiment.users_words),
            "plugins": {plugin.name: plugin.checksum() for plugin in self.experiment.plugins},
            "inputs": dict(self.cases.inputs),
            "labels": [*labels, *notes.changes(effective, Naming(config.names))],
            "notes": labels + remarks,
            "rows": len(table),
            "samples": len(samples),
            "text_axes": [
                axis for axis in rows.axes_of(table) if table[axis].dtype.kind not in "iuf"
            ],
        }
        if answer := self.composed.answer:
            differences = stored_differences(table, with_pairs[is_paired], answer["score"])
            stored_answer = dict(answer)
            if differences:
                stored_answer["differences"] = differences
            record["answer"] = stored_answer
        if inapplicable := self.composed.inapplicable_items:
            record["not_applicable"] = inapplicable
        if undrawn:
            record["left_out"] = undrawn
        if scheduler.sizes_needed:
            record["sizes_needed"] = scheduler.sizes_needed
        record |= scheduler.cases.record() | {"shown": scheduler.shown}
        for note in remarks[len(self.cautions) :]:
            runner.observer.tell(note)
        return Result(table, samples, record)


def run(
    experiment: str | Path | Mapping[str, Any],
    overrides: Sequence[str] = (),
    *,
    workers: int | None = None,
    out: str | Path | None = None,
    scheduler: str | None = None,
    plugins: Sequence[str | Path] | Mapping[str, Callable[..., Any]] = (),
    full: bool = False,
    data: str | Path | None = None,
) -> Result:
    """Run an experiment: a shipped name, a YAML file, or the same keys as a mapping.

    Parameters
    ----------
    experiment
        The name, the file or the mapping. In a mapping, a distribution, a weight or a function can
        stand wherever an expression can. A function is given the names that its parameters have.
    overrides
        Changes to its keys, such as ``["n=50", "sweep.r=[0]"]``.
    workers
        The number of processes; all cores by default.
    out
        A folder for the results, in which an interrupted run carries on from its last block. By
        default nothing is written.
    scheduler
        The address of a Dask scheduler, to run on its workers.
    plugins
        Python files, or functions by the names that the expressions use.
    full
        Whether to lay the experiment's ``full`` settings over the others.
    data
        The folder of the files that the experiment reads.

    Returns
    -------
    Result
        Its ``table`` has all the numbers.

    Examples
    --------
    >>> result = run("example", ["sweep.r=[0]", "n=50", "replications=100"], workers=1)
    >>> list(result.table.columns)
    ['r', 'n', 'replications', 'forecaster', 'versus', 'score', 'statistic', 'value', 'mcse']
    """
    pool = Pool(workers, scheduler)
    place = None if out is None else Place.in_one_folder(Path(out).absolute())
    with imports.LENT:
        all_plugins = read_plugins(plugins)
        if isinstance(experiment, Mapping):
            experiment, objects = python_objects.as_text(experiment, all_plugins)
            all_plugins += objects
        study = Study(loading.compose(experiment, overrides, full=full, data=data), all_plugins)
        with pool:
            return study.run(pool, place)


def read_plugins(plugins: Sequence[str | Path] | Mapping[str, Callable[..., Any]]) -> list[Plugin]:
    if isinstance(plugins, Mapping):
        return [PluginObjects(dict(plugins))]
    paths = [plugins] if isinstance(plugins, str | Path) else plugins
    return list(dict.fromkeys(PluginFile.read(path) for path in paths))
