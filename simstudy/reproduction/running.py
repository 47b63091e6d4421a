"""Runs the shipped experiments of the sources, and writes the report."""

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
from simstudy.output.results.overwriting import record_in
from simstudy.output.results.result import Place
from simstudy.output.results.stored_tables import lacks_samples
from simstudy.output.verdicts import findings
from simstudy.output.verdicts.findings import ItemFinding
from simstudy.reproduction import scoreboard
from simstudy.runtime import atomic
from simstudy.study.files import Destination, check_before_work, claimed, save, would_reduce
from simstudy.study.multiple_runs import PlannedRun, run_all
from simstudy.study.opening import load
from simstudy.tables import datasets

_LONG_SECONDS = 45


@dataclass(frozen=True)
class Reproduction:
    report: Path
    findings: list[ItemFinding]
    """The findings of the experiments that were asked for."""
    not_run: dict[str, str]
    """What each experiment that could not run was lacking."""


def chosen_experiments(papers: Sequence[str]) -> list[str]:
    """List the experiments of some sources, or of all. An experiment's own name is taken too."""
    sources = findings.sources()
    names = [name for name in catalogue.shipped() if name.partition("/")[0] in sources]
    for paper in papers:
        if paper not in sources and paper not in names:
            catalogue.refuse_item(paper)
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
    papers = [next(iter(catalogue.experiments_for(paper)), paper) for paper in papers]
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
    for experiment in to_run:
        experiment.check_files()
    check_before_work(
        [Destination(experiment, places[experiment.name]) for experiment in to_run],
        [root / "results" / name for name in scoreboard.file_names()],
    )
    with claimed(root / "results", observer):
        for experiment in to_run:
            stored = record_in(places[experiment.name].folder)
            if stored and stored["name"] != experiment.name:
                observer.tell(f"{experiment.name} replaces the results of '{stored['name']}'.")
        try:
            run_all([_planned(each, places[each.name]) for each in to_run], pool, observer)
        finally:  # Ctrl-C ends a worker at once, even while it writes.
            for folder in (root / "figures", *(root / "results" / name for name in names)):
                atomic.remove_partials(folder)
        for name in wanting:
            _redraw(composed[name], places[name])
        found = [finding for item in composed.values() for finding in _findings(item, root)]
        report = scoreboard.write(root, found)
        # The next reproduction is to compute its numbers afresh.
        for experiment in to_run:
            checkpoints.remove(places[experiment.name].folder / checkpoints.FOLDER)
    checkpoints.remove_lock(root / "results" / checkpoints.FOLDER)
    return Reproduction(
        report, [finding for finding in found if finding.experiment in names], wanting
    )


def _want(experiment: Composed, papers: Sequence[str], data: Path | None) -> str:
    """Say what the experiment lacks in order to run. The text is empty if it lacks nothing."""
    if experiment.content.get("on_request") and experiment.name not in papers:
        return "its name after 'reproduce'"
    if experiment.needs_files and data is None:
        return "--data"
    dataset = experiment.content.get("data", {}).get("dataset")
    return "the extra 'economics'" if dataset and not datasets.is_installed(dataset) else ""


def _planned(experiment: Composed, place: Place) -> PlannedRun:
    seconds = float(experiment.content.get("seconds", 2))
    is_long = experiment.is_full or seconds > _LONG_SECONDS
    return PlannedRun(experiment.name, experiment, place=place, work=seconds, is_long=is_long)


def _redraw(experiment: Composed, place: Place) -> None:
    """Give a stored result that is not computed again the figures that are now declared."""
    if not (record := record_in(place.folder)) or record["name"] != experiment.name:
        return
    now = {key: item for key, item in experiment.content.items() if key in Config.PRESENTATION}
    if record["config"] | now != record["config"]:
        stored = load(place.folder)
        if not lacks_samples(stored.samples, record):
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
