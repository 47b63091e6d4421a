"""Runs the model fits of a table experiment, a batch of origins at a time."""

import copy
import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from simstudy.engine.checkpoints import FITS, Checkpoints
from simstudy.engine.runner import Arrays, Runner, Task
from simstudy.engine.shipment import Shipment
from simstudy.experiment.cases import Cases
from simstudy.language.scope import failure
from simstudy.runtime.host import collected

if TYPE_CHECKING:
    from simstudy.models.batches import Batch


@dataclass(frozen=True)
class FitTask(Task):
    shipment: "Shipment[list[Batch]]"
    number: int
    seed: int
    forecaster: str
    """The first forecaster that uses these fits, with its setting."""

    def compute(self) -> Arrays:
        try:
            return self.shipment.open()[self.number].run(self.seed)
        except Exception as error:
            raise failure(f"forecasters.{self.forecaster}", {}, error) from error


def _batches(cases: Cases) -> "list[Batch]":
    if not cases.fittings:
        return []
    # A simulation has no need of the models.
    from simstudy.models.batches import batches

    return batches(list(cases.fittings.values()))


def _batches_from(recipe: Callable[[], Cases]) -> "list[Batch]":
    return _batches(recipe())


class Fitter:
    """The fits of an experiment's models, as tasks. It has none unless a forecaster is a model."""

    def __init__(self, cases: Cases) -> None:
        self._cases = cases
        self._batches = _batches(cases)
        shipment = Shipment(self._batches, functools.partial(_batches_from, cases.recipe()))
        names = [" at ".join(filter(None, key)) for key in cases.fittings]
        self.tasks = [
            FitTask(
                f"fit-{batch.checksum}",
                len(batch.fits),
                shipment,
                number,
                cases.experiment.config.seed,
                names[batch.members[0]],
            )
            for number, batch in enumerate(self._batches)
        ]

    def rehearse(self) -> None:
        """Try each model of the user's own on two windows."""
        experiment = self._cases.experiment
        for (forecaster, setting), fitting in self._cases.fittings.items():
            expression = experiment.forecasters[forecaster]
            if experiment.has_users_code(expression):
                try:
                    with collected(Warning):
                        fitting.try_two_fits()
                except Exception as error:
                    key = f"{expression.key} at {setting}" if setting else expression.key
                    raise failure(key, {}, error) from error

    def run(self, runner: Runner) -> Cases:
        """The cases with their fitted forecasts."""
        runner.observer.expect(sum(task.work for task in self.tasks))
        fit_runner = self._with_own_checkpoints(runner)
        saved = (task for task in self.tasks if fit_runner.is_saved(task.name))
        last_by_forecaster = {task.forecaster: task for task in saved}
        fit_runner.recheck(list(last_by_forecaster.values()))
        fittings = list(self._cases.fittings.values())
        results: list[list[Arrays]] = [[] for _ in fittings]
        for task, arrays in fit_runner.results(self.tasks):
            for number, part in self._batches[task.number].split(arrays):
                results[number].append(part)
        runner.reused = fit_runner.reused
        return self._cases.with_fits(results)

    def _with_own_checkpoints(self, runner: Runner) -> Runner:
        """A task's name covers its model and data, so its results serve any scores or analyses."""
        fit_runner = copy.copy(runner)
        if runner.checkpoints:
            identity = self._cases.identity()
            fit_runner.checkpoints = Checkpoints(
                runner.checkpoints.folder.parent / FITS,
                {part: identity[part] for part in ("seed", "plugin source")},
            )
        return fit_runner

    def estimate_seconds(self) -> float:
        """The time on one core, from one batch of each model."""
        return sum(self._timed())

    def _timed(self) -> Iterator[float]:
        for forecaster in dict.fromkeys(task.forecaster for task in self.tasks):
            tasks = [task for task in self.tasks if task.forecaster == forecaster]
            middle = tasks[len(tasks) // 2]
            yield middle.pace() * sum(task.work for task in tasks)
