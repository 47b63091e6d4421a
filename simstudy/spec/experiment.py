"""A checked experiment: its names, its grid, and the designs that the grid falls into."""

import functools
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from simstudy.errors import InputError
from simstudy.spec.expressions import Expression
from simstudy.spec.functions import MAX_POINTS
from simstudy.spec.names import Axis, Names, check_name
from simstudy.spec.plugins import Plugin
from simstudy.spec.schema import Config
from simstudy.spec.scope import Point, Scope
from simstudy.spec.sweep import read_axes
from simstudy.spec.vocabulary import built_in, vocabulary

if TYPE_CHECKING:
    from simstudy.models.windows import Fitting
    from simstudy.spec.block import Block


@dataclass(frozen=True)
class Design:
    """The points of the grid that see the same cases."""

    number: int
    points: tuple[int, ...]
    n: int
    block_size: int
    """Replications in a full block."""


class Experiment(ABC):
    """What simulations and tables of cases have in common."""

    designs: list[Design]
    replications: int
    is_simulated = True

    def __init__(self, config: Config, plugins: Sequence[Plugin]) -> None:
        self.config = config
        self.plugins = tuple(plugins)
        self.forecasters = parse_section(config.forecasters, "forecasters")
        self.scores = parse_section(config.scores, "scores")
        self.inputs: dict[str, str] = {}
        """The checksum of each file that it reads, by the file's name."""
        self.fittings: dict[tuple[str, str], Fitting] = {}
        """The models to fit first, by forecaster and setting."""
        self._groups: dict[tuple[Any, ...], list[tuple[int, ...]]] = {}
        for name in config.sweep:
            check_name(name, f"sweep.{name}")

    def define(
        self,
        variables: Mapping[str, Expression],
        *,
        constants: Mapping[str, Expression] = {},
        given: Collection[str] = (),
        functions: Mapping[str, Callable[..., Any]] = {},
        axes: Mapping[str, Axis] = {},
    ) -> None:
        """Set up the names and the grid. `variables` and `given` differ from case to case."""
        config = self.config
        for name in config.parameters:
            check_name(name, f"parameters.{name}")
        for name, variable in variables.items():
            if name != "outcome":
                check_name(name, variable.key)
            if name in config.parameters or name in config.sweep:
                raise InputError(f"{variable.key}: '{name}' is defined twice. Keep one.")
        definitions = {**parse_section(config.parameters, "parameters"), **constants, **variables}
        definitions = {name: item for name, item in definitions.items() if name not in config.sweep}
        by_case = {*variables, *given, "forecast"}
        words = vocabulary(
            self.plugins,
            str(config.model_dump(exclude={"title", "notes", "figures", "reproduces"})),
        ) | dict(functions)
        self.users_words = words.keys() - built_in().keys() - functions.keys()
        unread = dict.fromkeys([*axes, *config.sweep], Axis(()))
        swept = read_axes(config.sweep, Names(definitions, unread, by_case, words))
        self.names = Names(definitions, {**axes, **swept}, by_case, words, config.seed)
        for expression in (
            *definitions.values(),
            *self.forecasters.values(),
            *self.scores.values(),
        ):
            self.names.reach(expression)
        for forecaster in self.forecasters.values():
            if "outcome" in self.names.reach(forecaster):
                raise InputError(f"{forecaster.key}: a forecast cannot use the outcome. Remove it.")
        if (size := math.prod(len(axis.levels) for axis in self.names.axes.values())) > MAX_POINTS:
            raise InputError(
                f"sweep: the grid has {size:,} points, over the limit of {MAX_POINTS:,}. "
                "Use fewer values or axes."
            )
        grid = itertools.product(*(axis.levels for axis in self.names.axes.values()))
        self.points: list[Point] = [
            dict(zip(self.names.axes, point, strict=True)) for point in grid
        ]

    def scope(self, point: int) -> Scope:
        """The values at a point that do not depend on the cases."""
        return Scope(self.names, self.points[point])

    def has_independent_cases(self, forecasters: Iterable[str], score: str) -> bool:
        """Whether that is known of a row's values. A user's function may tie the cases together."""
        if not self.is_simulated or (score and score not in self.scores and self.users_words):
            return False
        parts = [
            self.names.definitions["outcome"],
            *(self.forecasters[name] for name in forecasters if name),
            *([self.scores[score]] if score in self.scores else []),
        ]
        words = (self.names.reach(part) | self.names.calls_in(part) for part in parts)
        return all(used.isdisjoint(("largest", *self.users_words)) for used in words)

    def group(self, points: Sequence[int], axes: tuple[str, ...]) -> list[tuple[int, ...]]:
        """`points`, in groups that agree on `axes`."""
        request = (tuple(points), axes)
        if request not in self._groups:
            groups: dict[tuple[Any, ...], list[int]] = {}
            for point in points:
                groups.setdefault(tuple(self.points[point][axis] for axis in axes), []).append(
                    point
                )
            self._groups[request] = [tuple(group) for group in groups.values()]
        return self._groups[request]

    @abstractmethod
    def block(self, design: Design, number: int, replications: int) -> "Block":
        """The first `replications` of a design's block."""

    @abstractmethod
    def trial_blocks(self) -> Iterator["Block"]:
        """Cheap blocks that show bad settings before the real work starts."""

    def accept(self, fits: Sequence[Sequence[Mapping[str, Any]]]) -> None:  # noqa: B027
        """Take the results of the `fittings`."""

    @property
    def notes(self) -> Iterable[str]:
        """What a reader of the results has to know."""
        return self.config.notes

    def cautions(self) -> Iterable[str]:
        """Warnings about the experiment itself."""
        return ()

    def recipe(self) -> Callable[[], "Experiment"]:
        """Builds this experiment again in another process."""
        return functools.partial(type(self), self.config, self.plugins)

    def identity(self) -> dict[str, Any]:
        """All that a block's numbers depend on."""
        presentation = {"title", "notes", "figures", "reproduces", "full", "seconds"}
        extent = {"replications", "precision", "max_replications"}
        unrelated = presentation | extent | {"seed"}
        return {
            "design": self.config.model_dump(exclude=unrelated, exclude_defaults=True),
            "seed": self.config.seed,
            "plugin source": [plugin.checksum() for plugin in self.plugins],
        }


def parse_section(section: Mapping[str, Any], key: str) -> dict[str, Expression]:
    if any(not name.strip() for name in section):
        raise InputError(f"{key}: a name is empty. Give each entry a name.")
    return {name: Expression.parse(source, f"{key}.{name}") for name, source in section.items()}
