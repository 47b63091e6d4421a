"""One experiment, from its check to its written results."""

import contextlib
import errno
import functools
import platform
import re
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout

from simstudy import atomic
from simstudy.analyses.base import GAP
from simstudy.analyses.plan import Plan, without_left_overs
from simstudy.engine import checkpoints
from simstudy.engine.checkpoints import Checkpoints
from simstudy.engine.fits import Fits
from simstudy.engine.pool import Pool
from simstudy.engine.runner import Observer, Runner
from simstudy.engine.sweep import Sweep
from simstudy.errors import InputError
from simstudy.host import collected
from simstudy.report import findings, selection
from simstudy.report.folders import record_in, refuse_others
from simstudy.report.result import FORMAT, PAGE, Place, Result, save
from simstudy.spec import imports, loading
from simstudy.spec.loading import Composed
from simstudy.spec.names import TABLE_COLUMNS
from simstudy.spec.plugins import Plugin, PluginFile, PluginObjects
from simstudy.spec.watching import repeating

_LIBRARIES = ("simstudy", "numpy", "scipy", "pandas", "matplotlib", "joblib", "hydra-core")
_MAX_GAP_NOTES = 8
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
_SAME_EXPERIMENT = (
    *("title", "notes", "figures", "reproduces", "full", "seconds"),
    *("replications", "precision", "max_replications"),
)
_version = functools.cache(version)


@dataclass
class Study:
    """Checks the experiment when made. Nothing is simulated or written until `run`."""

    composed: Composed
    plugins: Sequence[Plugin] = ()
    sweep: Sweep = field(init=False)

    def __post_init__(self) -> None:
        # Warnings about a file belong with its results.
        with collected() as caught, repeating():
            self.experiment, self.composed = loading.build(
                without_left_overs(self.composed), self.plugins
            )
            plan = Plan(self.experiment)
            plan.rehearse()
            cautions = list(self.experiment.cautions())
        self._cautions = [*map(str, caught), *cautions]
        self._statistics, self._keeps_draws = plan.statistics(), plan.keeps_draws()
        config = self.experiment.config
        selection.check_figures(config, [*self.experiment.names.axes, *TABLE_COLUMNS])
        findings.check(config)
        self.sweep, self.fits = Sweep(plan), Fits(self.experiment)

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
        self.check_place(place)
        with claimed(place.folder, observer):
            if replaced := self._replaced(place):
                observer.tell(replaced)
            root = checkpoint_root or place.folder / checkpoints.FOLDER
            saved = Checkpoints(root, self.experiment.identity())
            if differences := saved.differences():
                observer.tell(
                    f"Saved blocks of an earlier run differ in their {' and '.join(differences)}. "
                    "They are not reused."
                )
            return save(self._compute(Runner(pool, saved, observer)), place)

    def check_place(self, place: Place) -> None:
        """Refuse a place where the run would replace someone else's file, or a full-size result."""
        config = self.experiment.config
        names = ["table.csv", "run.json", *[PAGE] * place.has_page(self.composed.content)]
        names += ["samples.csv"] * self._keeps_draws
        figures = place.figures_of(
            config.figures or self._statistics, [*self.experiment.names.axes, "n"]
        )
        refuse_others([*(place.folder / name for name in names), *figures])
        if would_reduce(self.composed, place):
            raise InputError(
                f"{place.folder} holds a full-size result, which this reduced run will not "
                "replace. Choose another folder with --out, or run it at full size with --full."
            )

    def _replaced(self, place: Place) -> str:
        """What to say if the results there are of another experiment."""
        stored = record_in(place.folder)
        if stored is None:
            return ""
        theirs, ours = stored["config"], self.composed.portable_content()
        differing = [
            key
            for key in {**theirs, **ours}
            if key not in _SAME_EXPERIMENT and theirs.get(key) != ours.get(key)
        ]
        differing += ["data files"] * (stored.get("inputs", {}) != self.experiment.inputs)
        if not differing:
            return ""
        return (
            f"This run replaces the results of '{stored['name']}' in {place.folder}, another "
            f"experiment: they differ in {', '.join(differing)}. To keep both, use another --out."
        )

    def fit(self, runner: Runner) -> None:
        """Fit the forecasters that are models. A failed fit changes the cases that are scored."""
        if self.fits.tasks:
            self.fits.run(runner)
            self.sweep = Sweep(Plan(self.experiment))

    def _compute(self, runner: Runner) -> Result:
        if self.experiment.users_words:
            imports.warn_of_edits()
            is_live = any(isinstance(plugin, PluginObjects) for plugin in self.plugins)
            runner.doubts_workers = (
                is_live or imports.held_by_host()
            ) and not runner.pool.is_remote
        self.fit(runner)
        if not self.experiment.is_simulated and not runner.pool.is_remote:
            runner.pool = Pool(1)  # The table and the fits are here, and scoring them is quick.
            runner.pool.has_users_code = bool(self.experiment.users_words)
        table, samples = self.sweep.run(runner)
        if runner.reused:
            runner.observer.resumed(runner.reused)
        config = self.experiment.config
        labels = [*self.experiment.notes, *_reduction(self.composed.content)]
        found = (*self._cautions, *self.sweep.notes, *_gap_notes(table), *runner.warnings)
        remarks = list(dict.fromkeys(found))
        record = {
            "format": FORMAT,
            "name": self.composed.name,
            "config": self.composed.portable_content(),
            "seed": config.seed,
            "full": self.composed.is_full,
            "versions": {"python": platform.python_version()}
            | {name: _version(name) for name in _LIBRARIES},
            "plugins": {plugin.name: plugin.checksum() for plugin in self.plugins},
            "inputs": self.experiment.inputs,
            "labels": [*labels, *_changes(self.composed)],
            "notes": labels + remarks,
            "rows": len(table),
            "samples": len(samples),
            "text_axes": [
                axis for axis in selection.axes_of(table) if table[axis].dtype.kind not in "iuf"
            ],
        }
        for note in remarks:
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

    `workers` is all cores by default. `plugins` are Python files, or functions by the names that
    the expressions use. `data` is the folder of the files that the experiment reads. Nothing is
    written unless `out` names a folder; then an interrupted run carries on from its last block.

    >>> result = run("example", ["sweep.r=[0]", "n=50", "replications=100"], workers=1)
    >>> list(result.table.columns)
    ['r', 'n', 'replications', 'forecaster', 'versus', 'score', 'statistic', 'value', 'mcse']
    """
    pool = Pool(workers, scheduler)
    place = None if out is None else Place.own(Path(out).absolute())
    with imports.LENT:
        composed = loading.compose(experiment, overrides, full=full, data=data)
        study = Study(composed, read_plugins(plugins))
        with pool:
            return study.run(pool, place)


def read_plugins(plugins: Sequence[str | Path] | Mapping[str, Callable[..., Any]]) -> list[Plugin]:
    if isinstance(plugins, Mapping):
        return [PluginObjects(dict(plugins))]
    paths = [plugins] if isinstance(plugins, str | Path) else plugins
    return list(dict.fromkeys(PluginFile.read(path) for path in paths))


@contextlib.contextmanager
def claimed(folder: Path, observer: Observer | None = None) -> Iterator[None]:
    """Keep other runs out of a folder. The lock ends with the process, however that ends."""
    saved = folder / checkpoints.FOLDER
    lock = FileLock(saved / checkpoints.LOCK, timeout=0)
    try:
        saved.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder} is in use by another run. Wait for it to end, or choose another --out. If "
            f"there is none, delete {lock.lock_file}."
        ) from None
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise InputError(
                f"Cannot write to {folder}: {error.strerror}. Choose another --out."
            ) from None
        (observer or Observer()).tell(
            f"The file system of {folder} has no locks. Start no second run into that folder."
        )
    try:
        for within in (folder, *checkpoints.folders(saved)) if lock.is_locked else ():
            atomic.remove_partials(within)
        yield
    finally:
        lock.release()


def would_reduce(composed: Composed, place: Place) -> bool:
    """Whether the run falls short of a full-size result that is stored in the place."""
    stored = record_in(place.folder)
    if stored is None:
        return False
    theirs, ours = stored["config"], composed.content
    is_full = stored.get("full") or (theirs.get("full") and not any(_reduction(theirs)))
    sizes = {key: theirs[key] for key in ("replications", "n") if isinstance(theirs.get(key), int)}
    is_smaller = stored["name"] == composed.name and any(_reduction(ours | {"full": sizes}))
    return bool(is_full and (is_smaller or any(_reduction(ours))))


def _changes(composed: Composed) -> Iterator[str]:
    """A figure keeps its title under overrides, so it has to name them."""
    silent = re.compile(r"\W*(n|replications|title|data\.file|data|figures\S*?)=")
    if changes := [text for text in composed.overrides if not silent.match(text)]:
        yield textwrap.shorten(f"Changed: {'; '.join(changes)}.", 300, placeholder=" ...")


def _reduction(content: Mapping[str, Any]) -> Iterator[str]:
    """The label of a run that falls short of its `full` settings."""

    def shortfalls(ours: Any, full: Any, name: str) -> Iterator[str]:
        if isinstance(full, Mapping) and isinstance(ours, Mapping):
            for key, value in full.items():
                yield from shortfalls(ours.get(key), value, key)
        elif isinstance(full, int | float) and isinstance(ours, int | float):
            yield from [f"{name} {ours:,.10g} in place of {full:,.10g}"] if ours < full else []
        elif ours != full and name not in ("notes", "title"):
            yield name

    if found := list(shortfalls(content, content.get("full") or {}, "")):
        yield f"Reduced run: {'; '.join(found)}. Use --full for the full size."


def _gap_notes(table: pd.DataFrame) -> Iterator[str]:
    gaps = selection.is_gap(table)
    notes = []
    for statistic, rows in table[gaps].groupby("statistic", sort=False):
        whose = selection.groups(rows, ["score", "forecaster", "versus"])
        named = "; ".join(list(whose)[:3]) + ("; and others" if len(whose) > 3 else "")
        most, cause = int(rows["value"].max()), str(statistic).removeprefix(GAP)
        place = f" ({named})" if named else ""
        count = (
            f"up to {most:,} in each of {len(rows):,} gap rows" if len(rows) > 1 else f"{most:,}"
        )
        notes.append(f"Count of {cause}{place}: {count}.")
    yield from notes[:_MAX_GAP_NOTES]
    if len(notes) > _MAX_GAP_NOTES:
        yield f"The table's rows with the statistic '{GAP}...' have further causes."
    if empty := int((table["value"].isna() & ~gaps).sum()):
        yield f"Count of empty values: {empty:,}. No case was selected there, or there is a gap."
