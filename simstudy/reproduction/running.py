"""Runs the shipped experiments of the sources, and writes the report."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from simstudy.config import catalogue, loading
from simstudy.config.loading import Composed
from simstudy.config.schema import Config
from simstudy.config.validation import validated
from simstudy.engine import checkpoints
from simstudy.engine.pool import Pool
from simstudy.engine.runner import Observer
from simstudy.errors import InputError, suggestion
from simstudy.output.results.overwriting import record_in, refuse_others
from simstudy.output.results.result import Place
from simstudy.output.verdicts import findings
from simstudy.output.verdicts.findings import ItemFinding
from simstudy.reproduction import scoreboard
from simstudy.runtime import atomic
from simstudy.study.files import claimed, save, would_reduce
from simstudy.study.opening import load
from simstudy.study.study import Study
from simstudy.tables import datasets

_LONG_SECONDS = 45
_PRESENTATION = ("title", "names", "colours", "figures", "reproduces")


@dataclass(frozen=True)
class Reproduction:
    report: Path
    findings: list[ItemFinding]
    """Of the sources that were asked for."""
    not_run: dict[str, str]
    """What each experiment that could not run was lacking."""


class _Silent(Observer):
    def tell(self, message: str) -> None:
        """The report carries each run's notes."""


class _Part(_Silent):
    """Passes an experiment's first and longest stage on, as its share of the whole."""

    def __init__(self, whole: Observer, share: float) -> None:
        self._whole, self._share, self._left, self._work = whole, share, share, 0.0

    def expect(self, work: float) -> None:
        self._work = self._work or work

    def advance(self, work: float, *, reused: bool = False) -> None:
        if step := min(self._share * work / self._work, self._left):
            self._left -= step
            self._whole.advance(step, reused=reused)


def chosen_experiments(papers: Sequence[str]) -> list[str]:
    """The experiments of some sources, or of all. A single experiment's name is taken too."""
    sources = findings.sources()
    names = [name for name in catalogue.shipped() if name.partition("/")[0] in sources]
    for paper in papers:
        if paper not in sources and paper not in names:
            raise InputError(f"There is no source '{paper}'. {suggestion(paper, sources)}")
    return [name for name in names if not papers or {name, name.partition("/")[0]} & set(papers)]


def reproduce(
    papers: Sequence[str],
    root: Path,
    pool: Pool,
    observer: Observer,
    *,
    full: bool = False,
    data: Path | None = None,
) -> Reproduction:
    names = chosen_experiments(papers)
    if data is not None and not data.is_dir():
        raise InputError(f"--data: {data} is not a folder. Give the one that holds the data files.")
    composed = {
        name: loading.compose(name, full=full, data=data) for name in chosen_experiments(())
    }
    wanting = {name: want for name in names if (want := _want(composed[name], papers, data))}
    places = {name: Place.of_reproduction(root, name) for name in names}
    wanting |= {
        name: "--full, to replace a full-size result"
        for name in names
        if name not in wanting and would_reduce(composed[name], places[name])
    }
    to_run = [composed[name] for name in names if name not in wanting]
    files = [root / "results" / name for name in scoreboard.file_names()]
    for experiment in to_run:
        experiment.check_files()
        place, content = places[experiment.name], experiment.content
        files += [place.folder / name for name in ("table.csv", "samples.csv", "run.json")]
        files += place.figures_of(content.get("figures", ()), [*content.get("sweep", ()), "n"])
    refuse_others(files)
    with claimed(root / "results", observer):
        for experiment in to_run:
            stored = record_in(places[experiment.name].folder)
            if stored and stored["name"] != experiment.name:
                observer.tell(f"{experiment.name} replaces the results of '{stored['name']}'.")
        try:
            _run_all(to_run, root, pool, observer)
        finally:  # Ctrl-C ends a worker at once, even while it writes.
            for folder in (root / "figures", *(root / "results" / name for name in names)):
                atomic.remove_partials(folder)
        for name in wanting:
            _redraw(composed[name], places[name])
        found = [finding for item in composed.values() for finding in _findings(item, root)]
        report = scoreboard.write(root, found, [experiment.name for experiment in to_run])
        # The next reproduction is to compute its numbers afresh.
        for experiment in to_run:
            checkpoints.remove(places[experiment.name].folder / checkpoints.FOLDER)
    checkpoints.remove_lock(root / "results" / checkpoints.FOLDER)
    return Reproduction(
        report, [finding for finding in found if finding.experiment in names], wanting
    )


def _want(experiment: Composed, papers: Sequence[str], data: Path | None) -> str:
    if experiment.content.get("on_request") and experiment.name not in papers:
        return "its name after 'reproduce'"
    if experiment.needs_files and data is None:
        return "--data"
    dataset = experiment.content.get("data", {}).get("dataset")
    return "the extra 'economics'" if dataset and not datasets.is_installed(dataset) else ""


def _run_all(experiments: list[Composed], root: Path, pool: Pool, observer: Observer) -> None:
    """Short experiments get a worker each, figures included; long ones share all the workers."""
    if pool.is_remote or len(experiments) == 1:  # Remote workers cannot write our files.
        long = experiments
    else:
        long = [item for item in experiments if item.is_full or _seconds(item) > _LONG_SECONDS]
    by_data: dict[str, list[Composed]] = {}
    for item in (item for item in experiments if item not in long):
        by_data.setdefault(repr(item.content.get("data", item.name)), []).append(item)
    short = sorted(by_data.values(), key=lambda group: -_seconds(*group))
    short = short[-1:] + short[:-1]  # The quickest goes first, so that a figure is soon there.
    observer.expect(_seconds(*experiments))
    jobs = [functools.partial(_run, group, root, Pool(1), _Silent()) for group in short]
    for number, _ in pool.finished(jobs):
        observer.advance(_seconds(*short[number]))
    for item in long:
        _run([item], root, pool, _Part(observer, _seconds(item)))


def _seconds(*experiments: Composed) -> float:
    return float(sum(item.content.get("seconds", 2) for item in experiments))


def _run(group: list[Composed], root: Path, pool: Pool, observer: Observer) -> None:
    """Experiments on the same data have one folder of checkpoints, and so share their fits."""
    saved = Place.of_reproduction(root, group[0].name).folder / checkpoints.FOLDER
    for item in group:
        try:
            Study(item).run(pool, Place.of_reproduction(root, item.name), observer, saved)
        except InputError as error:
            raise InputError(f"{item.name}: {error}") from None


def _redraw(experiment: Composed, place: Place) -> None:
    """A result that is not computed again still gets the figures that are now declared."""
    if not (record := record_in(place.folder)) or record["name"] != experiment.name:
        return
    now = {key: experiment.content[key] for key in _PRESENTATION if key in experiment.content}
    if record["config"] | now != record["config"]:
        stored = load(place.folder)
        if len(stored.samples) == record["samples"]:
            save(replace(stored, record=record | {"config": record["config"] | now}), place)


def _findings(experiment: Composed, root: Path) -> Iterator[ItemFinding]:
    folder = Place.of_reproduction(root, experiment.name).folder
    config = validated(Config, experiment.content)
    if record_in(folder):
        stored = load(folder)
        # A result that another experiment left there has its own claims.
        is_own = stored.record["name"] == experiment.name
        yield from findings.judge(stored, config if is_own else None)
        return
    for name, item in config.reproduces.items():
        yield ItemFinding(experiment.name, name, item, config.data, is_stand_in=config.stand_in)
