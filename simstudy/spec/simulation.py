"""Experiments whose cases are drawn from a process."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simstudy.distributions import as_distribution
from simstudy.errors import InputError
from simstudy.spec.block import Block, check_shape
from simstudy.spec.experiment import Design, Experiment, parse_section
from simstudy.spec.expressions import Expression
from simstudy.spec.functions import Draws, whole
from simstudy.spec.operations import MAX_ELEMENTS, numbers
from simstudy.spec.plugins import Plugin
from simstudy.spec.schema import Config
from simstudy.spec.scope import Scope
from simstudy.streams import stream

# These two fix the random streams: a change alters every simulated number.
_CASES_PER_BLOCK = 50_000
_MAX_BLOCK_SIZE = 1_000

MAX_N = 100_000_000
MAX_CASES = 10**13
_TRIAL_SHAPE = (3, 7)


class Simulation(Experiment):
    def __init__(self, config: Config, plugins: Sequence[Plugin] = ()) -> None:
        super().__init__(config, plugins)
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
        self.define(variables, constants=sizes)
        uses = [Expression.parse(name, name) for name in sizes]
        shaping = self.names.axes_of([*uses, *variables.values()])
        groups = self.group(range(len(self.points)), shaping)
        self.designs = [self._design(number, points) for number, points in enumerate(groups)]
        cases = self.replications * sum(design.n for design in self.designs)
        if cases > MAX_CASES and not config.precision:
            raise InputError(
                f"replications, n and sweep ask for {cases:.1e} cases, over the limit of "
                f"{MAX_CASES:.0e}. Lower one of them."
            )

    def _design(self, number: int, points: tuple[int, ...]) -> Design:
        scope = self.scope(points[0])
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
        return SimulatedBlock(self, design, number, replications)

    def trial_blocks(self) -> Iterator[Block]:
        replications, n = _TRIAL_SHAPE
        for design in self.designs:
            yield self.block(replace(design, n=n, block_size=replications), 0, replications)


class SimulatedBlock(Block):
    """Always draws a full block, so that more replications leave the earlier ones as they were."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        point = self.experiment.points[self.points[0]]
        source = _Source(self.design, self.number)
        self._full_scope = Scope(self.experiment.names, point, source.variable, block=self.number)

    def variable(self, name: str, scope: Scope) -> Any:
        return self._full_scope.value(name)[: self.shape[0]]


@dataclass(frozen=True)
class _Source:
    """Draws a block's variables. Were this the block, a cycle would keep its arrays alive."""

    design: Design
    number: int

    def variable(self, name: str, scope: Scope) -> Any:
        definition = scope.names.definitions[name]
        seed = int(scope.value("seed"))
        try:
            rng = stream(seed, self._settings(definition, scope), name, self.number)
            values = draw(scope.evaluate(definition), (self.design.block_size, self.design.n), rng)
            if name == "outcome" and (values.ndim != 2 or not np.isfinite(values).all()):
                raise InputError("each case needs one finite outcome. Check the process")
        except Exception as error:
            raise scope.failure(definition, error) from error
        return values

    def _settings(self, definition: Expression, scope: Scope) -> dict[str, Any]:
        """The sample size, and each number or choice that the variable depends on."""
        names = scope.names
        settings: dict[str, Any] = {}
        for name in names.reach(definition):
            if name in names.axes:
                settings[name] = scope.point[name]
            elif name in names.definitions and not names.varies_by_case(names.definitions[name]):
                value = None if name in names.by_case else scope.value(name)
                if isinstance(value, int | float):
                    settings[name] = value
        return settings | {"n": self.design.n}


def draw(value: Any, shape: tuple[int, ...], rng: np.random.Generator) -> Any:
    """A read-only array: draws from a distribution, or else the values themselves."""
    if isinstance(value, Draws):
        check_shape(value.distribution.shape, shape)
        if value.count * np.prod(shape) > MAX_ELEMENTS:
            raise InputError(f"that is over the limit of {MAX_ELEMENTS:,} draws. Lower n")
        drawn = np.moveaxis(value.distribution.sample((value.count, *shape), rng), 0, -1)
    elif isinstance(value, int | float | list | np.ndarray | np.generic):
        drawn = np.asarray(value) if np.asarray(value).dtype == bool else numbers(value)
        check_shape(drawn.shape[: len(shape)], shape)
    else:
        distribution = as_distribution(value)
        check_shape(distribution.shape, shape)
        drawn = distribution.sample(shape, rng)
    return np.broadcast_to(drawn, shape + drawn.shape[len(shape) :])
