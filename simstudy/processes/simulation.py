"""Experiments whose cases are drawn from a process."""

import functools
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from simstudy.config.schema import MAX_REPLICATIONS, Config
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases
from simstudy.experiment.grid import Design, Points, checked_experiment, parse_section
from simstudy.inference.summaries import ENOUGH_IF_DEPENDENT
from simstudy.language.expressions import PREVIOUS, WITH_BURN_IN, Expression, Functions, words_used
from simstudy.language.names import PAST
from simstudy.language.operations import MAX_ELEMENTS, Deferred
from simstudy.language.plugins import Plugin
from simstudy.language.scope import failure
from simstudy.language.signatures import unwrapped
from simstudy.language.values import Dim
from simstudy.language.vectors import VECTOR_WORDS
from simstudy.numerics.checks import whole_number
from simstudy.processes.footprint import largest_arrays, load_of
from simstudy.processes.graph import Graph
from simstudy.processes.nested_sizes import NestedBlock
from simstudy.processes.parts import parts_of
from simstudy.processes.series import BlockSeries
from simstudy.runtime.host import warn

# These fix the random streams: a change alters every simulated number.
_CASES_PER_BLOCK = 50_000
_CASES_PER_COMMON_BLOCK = 150_000
"""Each of its sample sizes has a fixed cost."""
_MAX_BLOCK_SIZE = 1_000
_CASES_PER_RECURSION = 600_000
_LEAST_REPLICATIONS_OF_RECURSION = 25
"""Each step of a recursion has a fixed cost, which is shared by the block's replications."""
_VALUES_PER_BLOCK = 4_000_000
_VALUES_PER_PART = 9_000_000
"""A value counts once for each key that uses it. A score needs a few more copies."""

MAX_N = 100_000_000
MAX_BURN_IN = 1_000_000
MAX_CASES = 10**13
_TRIAL_SHAPE = (3, 7)
_TRIAL_BURN_IN = 20
_SMALL_BLOCK_CASES = 5000
_FITTING = ("rolling", "expanding", "trained")


class Simulation(Cases):
    def __init__(self, config: Config, plugins: Sequence[Plugin] = ()) -> None:
        if config.n is None and "n" not in config.sweep:
            raise InputError("n: this key is needed. Add the sample size, as in 'n: 100'.")
        if config.replications is None and config.precision is None:
            raise InputError(
                "replications: this key is needed. Add it, as in 'replications: 1000'."
            )
        shared = parse_section(config.per_replication, "per_replication")
        variables = parse_section(config.latent, "latent")
        for name, definition in shared.items():
            if name in variables or name == "outcome":
                raise InputError(f"{definition.key}: '{name}' is defined twice. Keep one.")
        variables = shared | variables | {"outcome": Expression.parse(config.outcome, "outcome")}
        sizes = {
            "n": Expression.parse(config.n, "n"),
            "seed": Expression.parse(config.seed, "seed"),
        }
        words = words_used(config.model_dump(exclude={*config.INCIDENTAL}))
        self.experiment = experiment = checked_experiment(
            config, plugins, variables, constants=sizes, later_words=_words_of_time(words)
        )
        names = experiment.names
        self._graph = graph = Graph(names, variables, shared)
        for definition in shared.values():
            if not graph.is_shared(definition):
                raise InputError(
                    f"{definition.key}: it uses what differs from case to case. "
                    "Move it under latent."
                )
        replications = config.replications
        if config.precision or not replications:
            replications = config.max_replications
        self._sizes = {
            Expression.parse("n", "n"): (1, MAX_N),
            Expression.parse("seed", "seed"): (0, 2**128),
            Expression.parse(replications, "replications"): (1, MAX_REPLICATIONS),
            Expression.parse(config.burn_in, "burn_in"): (0, MAX_BURN_IN),
        }
        self._is_recursive = any(graph.loop(graph.variable(name)) for name in variables)
        written = [*names.definitions.values(), *experiment.forecasters.values()]
        calls = set().union(*map(names.calls_in, [*written, *experiment.scores.values()]))
        self._looks_back = PREVIOUS in words
        # A plugin that takes a generator draws for a whole block, in a way of its own.
        self._has_own_draws = not names.random.isdisjoint(words)
        self._has_models = not calls.isdisjoint(names.deferred - {PREVIOUS, WITH_BURN_IN})
        self._reads_burn_in = not calls.isdisjoint(names.deferred - {PREVIOUS})
        self._needs_trial = not calls.isdisjoint((*names.deferred, *VECTOR_WORDS))
        self._has_draws = "draws" in calls
        self._largest_arrays: dict[int, dict[str, int]] = {}
        self.designs = self._designs(variables.values())
        cases = sum(each.replications * (each.n + each.burn_in) for each in self.designs)
        if cases > MAX_CASES and not config.precision:
            raise InputError(
                f"replications, n and sweep ask for {cases:.1e} cases, over the limit of "
                f"{MAX_CASES:.0e}. Lower one of them."
            )
        if shared and min(each.replications for each in self.designs) < ENOUGH_IF_DEPENDENT:
            warn(
                f"With fewer than {ENOUGH_IF_DEPENDENT} replications, standard errors miss much of "
                "what the variables under per_replication add. Raise replications."
            )

    @functools.cached_property
    def has_vectors(self) -> bool:  # type: ignore[override]
        outcome = next(next(self.trial_blocks()).settings()).scope.lookup("outcome")
        return Dim.COMPONENT in (outcome.dims or ())

    def _designs(self, variables: Collection[Expression]) -> list[Design]:
        experiment, names = self.experiment, self.experiment.names
        is_common = experiment.config.common_draws
        n, *other_sizes = self._sizes
        shaping = [*other_sizes, *variables]
        if not is_common or self._may_depend_on_length(variables):
            shaping.append(n)
        groups = experiment.group(range(len(experiment.points)), names.axes_of(shaping))
        designs = [self._design(number, points) for number, points in enumerate(groups)]
        if not is_common:
            return [replace(design, block_size=self._block_size(design)) for design in designs]
        # A replication has the same place in the same stream, whatever its design.
        length = max(design.burn_in + design.n for design in designs)
        designs = [replace(design, common_length=length) for design in designs]
        size = min(map(self._block_size, designs))
        return [replace(design, block_size=size) for design in designs]

    def _may_depend_on_length(self, variables: Collection[Expression]) -> bool:
        """Whether a series may start otherwise if it is longer, so that each n needs its own."""
        experiment, names = self.experiment, self.experiment.names
        sections = (names.definitions, experiment.forecasters, experiment.scores)
        written = (each for section in sections for each in section.values())
        over_time = [each for each in written if PAST in names.reach(each)]
        if not set(names.axes_of(over_time)).isdisjoint(experiment.size_axes):
            return True
        # Families and models go case by case, but a user's function may look at a whole series.
        functions = {
            word
            for word in experiment.users_words
            if not isinstance(unwrapped(names.functions[word]), type)
        }
        series = [*variables, *over_time]
        in_analyses = words_used(experiment.config.model_dump(include={"analysis", "also"}))
        if not names.deferred.isdisjoint(in_analyses):
            if not functions.isdisjoint(in_analyses):
                return True
            series += (part for word in in_analyses for part in names.parts(word))
        return any(
            not functions.isdisjoint(part.calls) and names.varies_by_case(part)
            for each in series
            for part in names.written_out(each)
        )

    def _design(self, number: int, points: Points) -> Design:
        """Its block size is still to be found."""
        experiment = self.experiment
        sizes: dict[int, int] = {}
        for alike in experiment.group(points, experiment.size_axes):
            n, _, replications, burn_in = self._sizes_at(alike[0])
            sizes |= dict.fromkeys(alike, n)
        several = sizes if len(set(sizes.values())) > 1 else {}
        return Design(number, points, max(sizes.values()), 1, replications, burn_in, sizes=several)

    def _sizes_at(self, point: int) -> Iterator[int]:
        scope = self.experiment.scope(point)
        for expression, limits in self._sizes.items():
            try:
                if np.ndim(value := scope.evaluate(expression)):
                    raise InputError("it has several values. Move it under sweep")
                yield whole_number(value, "it", *limits)
            except InputError as error:
                raise scope.failure(expression, error) from None

    def _block_size(self, design: Design) -> int:
        length = design.common_length or design.n + design.burn_in
        size = (_CASES_PER_COMMON_BLOCK if design.common_length else _CASES_PER_BLOCK) // length
        if self._is_recursive:
            least = min(_VALUES_PER_BLOCK // length, _LEAST_REPLICATIONS_OF_RECURSION)
            size = max(_CASES_PER_RECURSION // length, least)
        if self._needs_trial:
            values_per_case = load_of(self.experiment, self._graph, self._trial(design))
            if values_per_case:
                cases = design.n if self._has_models else length
                size = min(size, _VALUES_PER_BLOCK // (values_per_case * cases))
        size = min(size, _MAX_BLOCK_SIZE)
        if self._has_draws:
            keys = (self._graph.variable(name).key for name in self._graph.variables)
            largest = max(self._arrays(design).get(key, 0) for key in keys)
            # Even one replication costs all of its block's draws.
            if size * largest > MAX_ELEMENTS:
                size = _VALUES_PER_PART // largest
        return max(size, 1)

    def _arrays(self, design: Design) -> dict[str, int]:
        """By key, the values of one replication in members, components or levels."""
        if design.number not in self._largest_arrays:
            trial = self._trial(design)
            length = design.common_length or design.burn_in + design.n
            found = largest_arrays(self.experiment, self._graph, trial, length)
            for key, size in found.items():
                if size > MAX_ELEMENTS:
                    problem = InputError(
                        f"at n={design.n:,} one replication has {size:,} values here, over the "
                        f"limit of {MAX_ELEMENTS:,}. Lower n, or the number of members, "
                        "components or levels."
                    )
                    raise failure(key, {}, problem)
            self._largest_arrays[design.number] = found
        return self._largest_arrays[design.number]

    def block(self, design: Design, number: int, replications: int) -> Block:
        series = BlockSeries(self._graph, design, number, replications)
        return self._block_of(design, replications, series)

    def _block_of(self, design: Design, replications: int, series: BlockSeries) -> Block:
        if design.sizes:
            return NestedBlock(self, design, replications, series)
        return Block(self, design, replications, series.supply(), series.rows.start)

    def parts(self, design: Design, number: int, replications: int) -> Iterator[Block]:
        values_per_replication = max(sum(self._arrays(design).values()), 1)
        size = max(_VALUES_PER_PART // values_per_replication, 1)
        if size >= design.block_size or self._has_own_draws:
            yield self.block(design, number, replications)
            return
        for part in parts_of(self._graph, design, number, replications, size):
            yield self._block_of(design, len(part.rows), part)

    def recipe(self) -> Callable[[], Cases]:
        return functools.partial(Simulation, self.experiment.config, self.experiment.plugins)

    def are_independent(self, forecasters: Iterable[str], score: str) -> bool:
        """The past ties cases together. So do shared draws, `largest` and perhaps a plugin."""
        experiment, names = self.experiment, self.experiment.names
        may_be_tied = experiment.users_words or self._graph.shared or self._looks_back
        if score and score not in experiment.scores and may_be_tied:
            return False
        parts = [experiment.forecasters.get(name) for name in forecasters]
        parts += [names.definitions["outcome"], experiment.scores.get(score)]
        used = (names.reach(part) | names.calls_in(part) for part in parts if part)
        ties = ("largest", PAST, *self._graph.shared, *experiment.users_words)
        return all(words.isdisjoint(ties) for words in used)

    def trial_blocks(self) -> Iterator[Block]:
        for design in self.designs:
            trial = self._trial(design)
            values_per_case = sum(self._arrays(design).values()) / (design.n + design.burn_in)
            if values_per_case * math.prod(_TRIAL_SHAPE) > _VALUES_PER_PART:
                trial = replace(trial, n=2, block_size=1, replications=1)
            yield self.block(trial, 0, trial.replications)

    def small_block(self, design: Design) -> Block:
        size = min(max(_SMALL_BLOCK_CASES // design.n, 2), 30, design.block_size)
        if self._has_models or self._arrays(design):
            size = min(size, 2)
        return self.block(replace(design, block_size=size, replications=size), 0, size)

    def _trial(self, design: Design) -> Design:
        rows, n = _TRIAL_SHAPE
        burn_in = design.burn_in if self._reads_burn_in else min(design.burn_in, _TRIAL_BURN_IN)
        return Design(design.number, design.points, n, rows, rows, burn_in)


def _words_of_time(used: set[str]) -> Functions:
    """The words that look at earlier cases, with the models if any is fitted: they load slowly."""
    words = dict.fromkeys((PREVIOUS, WITH_BURN_IN, *_FITTING), Deferred())
    if used.isdisjoint(_FITTING):
        return words
    from simstudy.processes.schedules import MODELS

    return {**words, **MODELS}
