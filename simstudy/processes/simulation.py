"""Experiments whose cases are drawn from a process."""

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from simstudy.arrays import Array, Shape
from simstudy.config.schema import Config
from simstudy.distributions import as_distribution
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases
from simstudy.experiment.grid import Design, checked_experiment, parse_section
from simstudy.language.expressions import Expression
from simstudy.language.functions import Draws, whole
from simstudy.language.names import Level
from simstudy.language.operations import MAX_ELEMENTS
from simstudy.language.plugins import Plugin
from simstudy.language.scope import Scope, Supply
from simstudy.language.values import Value, laid_out, numbers, per_case
from simstudy.streams import stream

# These two fix the random streams: a change alters every simulated number.
_CASES_PER_BLOCK = 50_000
_MAX_BLOCK_SIZE = 1_000

MAX_N = 100_000_000
MAX_CASES = 10**13
_TRIAL_SHAPE = (3, 7)


class Simulation(Cases):
    def __init__(self, config: Config, plugins: Sequence[Plugin] = ()) -> None:
        if config.n is None and "n" not in config.sweep:
            raise InputError("n: this key is needed. Add the sample size, as in 'n: 100'.")
        if config.replications is None and config.precision is None:
            raise InputError(
                "replications: this key is needed. Add it, as in 'replications: 1000'."
            )
        self.replications = (
            not config.precision and config.replications
        ) or config.max_replications
        variables = parse_section(config.latent, "latent")
        variables["outcome"] = Expression.parse(config.outcome, "outcome")
        sizes = {
            "n": Expression.parse(config.n, "n"),
            "seed": Expression.parse(config.seed, "seed"),
        }
        self.experiment = experiment = checked_experiment(
            config, plugins, variables, constants=sizes
        )
        uses = [Expression.parse(name, name) for name in sizes]
        shaping = experiment.names.axes_of([*uses, *variables.values()])
        groups = experiment.group(range(len(experiment.points)), shaping)
        self.designs = [self._design(number, points) for number, points in enumerate(groups)]
        cases = self.replications * sum(design.n for design in self.designs)
        if cases > MAX_CASES and not config.precision:
            raise InputError(
                f"replications, n and sweep ask for {cases:.1e} cases, over the limit of "
                f"{MAX_CASES:.0e}. Lower one of them."
            )

    def _design(self, number: int, points: tuple[int, ...]) -> Design:
        scope = self.experiment.scope(points[0])
        sizes = {}
        for name, low, high in (("n", 1, MAX_N), ("seed", 0, 2**128)):
            try:
                if np.ndim(scope.value(name)):
                    raise InputError("it has several values. Move it under sweep")
                sizes[name] = whole(scope.value(name), "it", low, high)
            except InputError as error:
                raise scope.failure(Expression.parse(name, name), error) from None
        size = min(max(_CASES_PER_BLOCK // sizes["n"], 1), _MAX_BLOCK_SIZE)
        return Design(number, points, sizes["n"], size)

    def block(self, design: Design, number: int, replications: int) -> Block:
        """Always draws a full block, so that more replications leave the earlier ones alone."""
        drawing = Supply(functools.partial(_drawn, design), block=number)
        full = Scope(self.experiment.names, self.experiment.points[design.points[0]], drawing)
        supply = Supply(lambda name, _: full.value(name)[:replications], block=number)
        return Block(self, design, replications, supply)

    def recipe(self) -> Callable[[], Cases]:
        return functools.partial(Simulation, self.experiment.config, self.experiment.plugins)

    def are_independent(self, forecasters: Iterable[str], score: str) -> bool:
        """A user's function may tie the cases together, and so does a choice of the largest."""
        experiment, names = self.experiment, self.experiment.names
        if score and score not in experiment.scores and experiment.users_words:
            return False
        parts = [experiment.forecasters.get(name) for name in forecasters]
        parts += [names.definitions["outcome"], experiment.scores.get(score)]
        used = (names.reach(part) | names.calls_in(part) for part in parts if part)
        return all(words.isdisjoint(("largest", *experiment.users_words)) for words in used)

    def trial_blocks(self) -> Iterator[Block]:
        replications, n = _TRIAL_SHAPE
        for design in self.designs:
            yield self.block(replace(design, n=n, block_size=replications), 0, replications)


def _drawn(design: Design, name: str, scope: Scope) -> Array:
    definition, seed = scope.names.definitions[name], int(scope.value("seed"))
    try:
        settings = _settings(definition, scope) | {"n": design.n}
        rng = stream(seed, settings, name, scope.supply.block if scope.supply else 0)
        values = draw(scope.compute(definition), (design.block_size, design.n), rng)
        if name == "outcome" and (values.ndim != 2 or not np.isfinite(values).all()):
            raise InputError("each case needs one finite outcome. Check the process")
    except Exception as error:
        raise scope.failure(definition, error) from error
    return values


def _settings(definition: Expression, scope: Scope) -> dict[str, Level]:
    """Each number or choice that the variable depends on."""
    names, settings = scope.names, dict[str, Level]()
    for name in names.reach(definition):
        if name in names.axes:
            settings[name] = scope.point[name]
        elif name in names.definitions and not names.varies_by_case(names.definitions[name]):
            value = None if name in names.by_case else scope.value(name)
            if isinstance(value, int | float):
                settings[name] = value
    return settings


def draw(value: Value, shape: Shape, rng: np.random.Generator) -> Array:
    """A read-only array: draws from a distribution, or else the values themselves."""
    content, dims = value.content, value.dims
    if isinstance(content, Draws):
        distribution = per_case(Value(content.distribution, dims), shape)
        if content.count * np.prod(shape) > MAX_ELEMENTS:
            raise InputError(f"that is over the limit of {MAX_ELEMENTS:,} draws. Lower n")
        drawn = np.moveaxis(distribution.sample((content.count, *shape), rng), 0, -1)
    elif isinstance(content, int | float | list | np.ndarray | np.generic):
        drawn = np.asarray(laid_out(value, dims or ()))
        drawn = drawn if drawn.dtype == bool else numbers(drawn)
        # Each case may have members.
        per_case(Value(np.broadcast_to(0, drawn.shape[:2]), dims and dims[:2]), shape)
    else:
        drawn = as_distribution(per_case(value, shape)).sample(shape, rng)
    return np.broadcast_to(drawn, shape + drawn.shape[len(shape) :])
