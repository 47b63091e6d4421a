"""`simstudy run`"""

import math
import time
import traceback
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from simstudy.cli.console import ProgressBar, counted, duration
from simstudy.cli.summary import print_result, print_verdicts
from simstudy.config import catalogue, loading
from simstudy.engine import checkpoints
from simstudy.engine.pool import Pool
from simstudy.engine.runner import BlockError, Runner
from simstudy.engine.scheduler import Scheduler
from simstudy.errors import InputError
from simstudy.experiment.rows import file_name
from simstudy.output.results.result import Place
from simstudy.output.verdicts import findings
from simstudy.runtime.digests import digest
from simstudy.runtime.host import warn
from simstudy.runtime.shell import quoted
from simstudy.study.files import would_reduce
from simstudy.study.study import Study, read_plugins

RUNS = Path("results", "runs")
_FAILURES_SHOWN = 3
_OTHER_SECONDS = 3
"""The time to start Python, Numba and the workers, and to draw a figure or two."""


def main(arguments: Namespace) -> int:
    pool = Pool(arguments.workers, arguments.scheduler)
    _say_which_experiment(arguments.experiment)
    composed = loading.compose(
        arguments.experiment, arguments.overrides, full=arguments.full, data=arguments.data
    )
    start = time.perf_counter()
    study = Study(replace(composed, is_checked=arguments.check), read_plugins(arguments.plugin))
    items = study.experiment.config.reproduces.values()
    can_be_checked = any(item.claims or (item.table and item.table.printed) for item in items)
    if arguments.check and not can_be_checked:
        raise InputError(
            "--check: there is no printed value or claim under 'reproduces'. An override that "
            "removes an axis or changes the kind of analysis drops them."
        )
    if arguments.replay:
        return _replay(study, arguments.replay)
    if arguments.dry_run:
        return _dry_run(study, pool.size, time.perf_counter() - start)
    place, checkpoint_root = _place(study, arguments)
    try:
        with pool, ProgressBar(composed.name) as progress:
            result = study.run(pool, place, progress, checkpoint_root)
    except BlockError as error:
        raise InputError(
            f"{error}\nThis was in block {error.block}. Finished blocks are kept. To replay it in "
            f"one process:\n  {_replay_command(arguments, error.block)}"
        ) from None
    print_result(result, place)
    found = findings.as_reported(result)
    failures = findings.failures_of(found)
    print_verdicts(found, failures, None if arguments.check else _FAILURES_SHOWN)
    if failures and arguments.overrides:
        print("These are about the source's own settings, and your overrides may be the cause.")
    return 1 if failures and arguments.check else 0


def _say_which_experiment(asked: str) -> None:
    """If the user gave a figure's number, name its experiment, and any others that have it."""
    if Path(asked).is_file() or Path(f"{asked}.yaml").is_file():
        return
    for place, (name, title) in enumerate(catalogue.experiments_for(asked).items()):
        item = catalogue.keys_of(name)["reproduces"][title]
        drawn = f", as {' and '.join(item['figures'])}" if item.get("figures") else ""
        if not place:
            print(f"{title} is in the experiment {name}{drawn}.")
        else:
            reading = " under the direct reading" if item.get("beside") else ""
            print(f"It is also{reading} in {name}{drawn}, which is not run now.")


def trial_place(study: Study) -> Place:
    """Choose a folder for the results that only the same experiment would be given."""
    key = digest([study.composed.content, study.cases.identity()])[:8]
    return Place.in_one_folder(RUNS / f"{file_name(study.composed.name)}-{key}")


def _place(study: Study, arguments: Namespace) -> tuple[Place, Path | None]:
    """Choose where the results go, and where the checkpoints go if not beside them."""
    if arguments.out is not None:
        return Place.in_one_folder(arguments.out), None
    composed = study.composed
    # One store for an experiment's runs, so that more replications in a new folder extend it.
    store = RUNS / checkpoints.FOLDER / file_name(composed.name)
    if composed.is_shipped and not arguments.overrides and not arguments.plugin:
        place = Place.of_reproduction(Path(), composed.name)
        if not would_reduce(composed, place):
            return place, store
        warn(f"{place.folder} keeps its full-size result. This reduced run gets its own folder.")
    return trial_place(study), store


def _dry_run(study: Study, workers: int, check_seconds: float) -> int:
    experiment = study.experiment
    cases = study.cases
    for caution in study.cautions:
        warn(caution)
    axes = " × ".join(f"{len(axis.levels)} {name}" for name, axis in experiment.names.axes.items())
    blocks = sum(math.ceil(design.replications / design.block_size) for design in cases.designs)
    counts = {design.replications for design in cases.designs}
    most = "up to " if experiment.config.precision else ""
    seconds = study.fitter.estimate_seconds() + Scheduler(study.plan).estimate_seconds()
    used = min(workers, max(blocks, len(study.fitter.tasks)))
    seconds = seconds / used + check_seconds + _OTHER_SECONDS
    grid = counted(len(experiment.points), "point")
    if axes:
        grid += f" ({axes})"
    replications = counted(max(counts), "replication")
    if len(counts) > 1 or experiment.config.precision:
        replications = f"up to {replications}"
    print(f"Grid: {grid}")
    print(f"Work: {replications}, in {counted(blocks + len(study.fitter.tasks), 'block')}")
    print(f"Estimated time: {most}about {duration(seconds)} on {counted(used, 'worker')}")
    paths = study.plan.paths()
    if fast := [score for score, reasons in paths.items() if "" in reasons]:
        print(f"Fast path: {', '.join(fast)}")
    for score, reasons in paths.items():
        for reason in filter(None, reasons):
            where = " in part" if score in fast else ""
            print(f"Plain path{where}: {score}, because {reason}.")
    return 0


def _replay(study: Study, block: str) -> int:
    fit = next((task for task in study.fitter.tasks if task.name == block), None)
    task = fit or study.fitted(Runner(Pool(1))).task(block)
    try:
        task.compute()
    except InputError as error:
        cause: BaseException = error
        while cause.__cause__:
            cause = cause.__cause__
        traceback.print_exception(cause)
        raise
    print(f"Block {task.name} ran with no error.")
    return 0


def _replay_command(arguments: Namespace, block: str) -> str:
    words = ["simstudy", "run", arguments.experiment, *arguments.overrides]
    words += [word for plugin in arguments.plugin for word in ("--plugin", plugin)]
    if arguments.full:
        words.append("--full")
    if arguments.data:
        words += ["--data", str(arguments.data)]
    return " ".join(map(quoted, [*words, "--workers", "1", "--replay", block]))
