"""How many values a replication has in its members, components and levels."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace

from simstudy.distributions import Quantiles
from simstudy.errors import InputError
from simstudy.experiment.grid import Design, Experiment
from simstudy.language.expressions import Expression, watched
from simstudy.language.scope import Scope
from simstudy.language.values import OF_BLOCK, Dim, Value, shape_of
from simstudy.processes.graph import Graph
from simstudy.processes.series import BlockSeries
from simstudy.runtime.host import collected


def load_of(experiment: Experiment, graph: Graph, trial: Design) -> int:
    """How many values a case has in vectors and in fitted models. It fixes the random streams."""
    series = BlockSeries(graph, replace(trial, n=1, block_size=1), 0, 1)
    for expression, scope in _uses(experiment, graph, series, trial):
        scope.compute(expression)
    return sum(series.loads.values())


def largest_arrays(
    experiment: Experiment, graph: Graph, trial: Design, length: int
) -> dict[str, int]:
    """The size of each key's largest array, in a replication of `length` cases.

    Keys that have only one value for each case are left out.
    """
    # A number may set how many members there are. Only in a plugin can it say if there are any.
    points = trial.points if experiment.users_words else experiment.one_of_each_kind(trial.points)
    found = _largest_arrays(experiment, graph, replace(trial, points=points), length)
    if found and points != trial.points:
        return _largest_arrays(experiment, graph, trial, length)
    return found


def _largest_arrays(
    experiment: Experiment, graph: Graph, trial: Design, length: int
) -> dict[str, int]:
    found: dict[str, int] = {}

    def note(key: str, value: Value) -> None:
        if (size := _size(value, length)) > found.get(key, 0):
            found[key] = size

    # One case may hold a large matrix, but a plugin may warn if it gets too few.
    n = trial.n if experiment.users_words else 2
    series = BlockSeries(graph, replace(trial, n=n, block_size=1), 0, 1)
    with watched(note):
        for expression, scope in _uses(experiment, graph, series, trial):
            with contextlib.suppress(InputError):  # The rehearsal reports it.
                value = scope.compute(expression)
                note(expression.key, value)
                if expression in experiment.forecasters.values():
                    _work_out_formulas(experiment, trial, scope, value)
    return found


def _work_out_formulas(experiment: Experiment, trial: Design, at: Scope, forecast: Value) -> None:
    """A score's formula may make members or levels of its own from the forecast."""
    names = experiment.names
    for expression in experiment.scores.values():
        if "forecast" in names.reach(expression):
            for points in experiment.group(trial.points, names.axes_of([expression])):
                scope = Scope(names, experiment.points[points[0]], at.supply, forecast)
                with contextlib.suppress(InputError), collected(), scope.drawing(expression.key):
                    scope.compute(expression)


def _uses(
    experiment: Experiment, graph: Graph, series: BlockSeries, design: Design
) -> Iterator[tuple[Expression, Scope]]:
    """Each variable and forecaster at each of its settings."""
    names = experiment.names
    used = [*map(graph.variable, graph.variables), *experiment.forecasters.values()]
    for expression in sorted(used, key=lambda each: each.key):
        for points in experiment.group(design.points, names.axes_of([expression])):
            yield expression, Scope(names, experiment.points[points[0]], series.supply())


def _size(value: Value, length: int) -> int:
    if isinstance(value.content, Quantiles):  # Even fixed ones are scored level by level.
        return len(value.content.levels) * length
    dims = value.dims or ()
    if Dim.CASE not in dims or dims == OF_BLOCK:
        return 0
    if value.items:
        return sum(_size(item, length) or length for item in value.items)
    shape = shape_of(value.content)
    inner = dims.index(Dim.CASE) + 1  # The first axis of members or components.
    is_shared = shape[inner - 1 : inner] == (1,)
    return math.prod(shape[inner:]) * (1 if is_shared else length)
