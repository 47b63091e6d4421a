"""A checked experiment: its names, its grid, and the designs that the grid falls into."""

import itertools
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from simstudy.config.schema import Config
from simstudy.errors import InputError
from simstudy.experiment.sweep import read_axes
from simstudy.language.expressions import PREVIOUS, Expression, Functions
from simstudy.language.functions import CONSTANTS, MAX_POINTS
from simstudy.language.names import Axis, Names, check_name
from simstudy.language.plugins import Plugin
from simstudy.language.scope import Point, Scope
from simstudy.language.signatures import is_score
from simstudy.language.vocabulary import RESERVED, built_in, vocabulary
from simstudy.runtime.memo import Memo

Points = tuple[int, ...]
"""Some points of the grid, by their numbers."""
Parser = Callable[[object, str], Expression]


@dataclass(frozen=True)
class Design:
    """The points of the grid that see the same cases."""

    number: int
    points: Points
    n: int
    block_size: int
    """Replications in a full block."""
    replications: int = 1
    burn_in: int = 0
    common_length: int = 0
    """Under common draws, how many cases every design draws for, of which it takes the first."""
    sizes: Mapping[int, int] = field(default_factory=dict)
    """Each point's n, if some points see only the first of the design's n cases."""

    def size_at(self, point: int) -> int:
        return self.sizes.get(point, self.n)

    def by_size(self, points: Points) -> list[tuple[int, Points]]:
        """Each n among the points, from the smallest up, with the points that have it."""
        if not self.sizes:
            return [(self.n, points)]
        groups: dict[int, list[int]] = {}
        for point in points:
            groups.setdefault(self.sizes[point], []).append(point)
        return [(n, tuple(groups[n])) for n in sorted(groups)]


@dataclass(frozen=True, eq=False)
class Experiment:
    """What is declared, wherever its cases come from. `memo` keeps what all its blocks need."""

    config: Config
    plugins: tuple[Plugin, ...]
    names: Names
    points: tuple[Point, ...]
    forecasters: Mapping[str, Expression]
    scores: Mapping[str, Expression]
    users_words: frozenset[str]
    """The words of its vocabulary that are not ours."""
    memo: Memo = field(default_factory=lambda: Memo(20_000))

    def scope(self, point: int) -> Scope:
        """The values at a point that do not depend on the cases."""
        return Scope(self.names, self.points[point])

    @cached_property
    def size_axes(self) -> tuple[str, ...]:
        """The axes that a simulation's n depends on."""
        return self.names.axes_of([Expression.parse("n", "n")])

    def declares(self, key: str) -> bool:
        """Whether that is the key of one of its own expressions, and not of an analysis's."""
        sections = (self.names.definitions, self.forecasters, self.scores)
        keys = {each.key for section in sections for each in section.values()}
        return key in keys or key.startswith("sweep.")

    def has_users_code(self, *expressions: Expression) -> bool:
        if not self.users_words:
            return False
        used = (self.names.reach(each) | self.names.calls_in(each) for each in expressions)
        return not all(map(self.users_words.isdisjoint, used))

    def is_tied_to_cases(self, score: str) -> bool:
        """Whether a score differs by case, other than as a formula of the forecast may."""
        expression = self.scores[score]
        is_formula = "forecast" in self.names.reach(expression)
        return self.names.varies_by_case(expression) and not is_formula

    def one_of_each_kind(self, points: Points) -> Points:
        """A point for each combination of the levels that are no numbers, such as scores."""
        axes = self.names.axes
        kinds = tuple(name for name in axes if any(isinstance(x, str) for x in axes[name].levels))
        return tuple(alike[0] for alike in self.group(points, kinds))

    def group(self, points: Iterable[int], axes: tuple[str, ...]) -> list[Points]:
        """`points`, in groups that agree on `axes`."""

        def grouped() -> list[Points]:
            groups: dict[tuple[object, ...], list[int]] = {}
            for point in points:
                groups.setdefault(tuple(map(self.points[point].get, axes)), []).append(point)
            return list(map(tuple, groups.values()))

        points = tuple(points)
        return self.memo.recall(("groups", points, axes), grouped)


def checked_experiment(
    config: Config,
    plugins: Sequence[Plugin],
    variables: Mapping[str, Expression],
    *,
    parse: Parser = Expression.parse,
    constants: Mapping[str, Expression] = {},
    given: Collection[str] = (),
    functions: Functions | None = None,
    later_words: Functions | None = None,
    axes: Mapping[str, Axis] = {},
    adapt: Callable[[str, Any], Any] = lambda name, word: word,
) -> Experiment:
    """The experiment, with what its source of cases adds to the language.

    `variables` and `given` differ from case to case. `functions` take the place of a user's own of
    the same name, and `later_words` yield to those. `adapt` may change each word of the vocabulary.
    """
    forecasters = parse_section(config.forecasters, "forecasters", parse)
    scores = parse_section(config.scores, "scores", parse)
    for section in ("sweep", "parameters"):
        for name in getattr(config, section):
            check_name(name, f"{section}.{name}")
    for name, variable in variables.items():
        if name != "outcome":
            check_name(name, variable.key)
        if name in config.parameters or name in config.sweep:
            raise InputError(f"{variable.key}: '{name}' is defined twice. Keep one.")
    definitions = {**parse_section(config.parameters, "parameters"), **constants, **variables}
    definitions = {name: item for name, item in definitions.items() if name not in config.sweep}
    by_case = {*variables, *given, "forecast"}
    text = str(config.model_dump(exclude=set(Config.WITHOUT_EXPRESSIONS)))
    words = vocabulary(plugins, text)
    users_words = frozenset(name for name in words if words[name] is not built_in().get(name))
    users_words -= set(functions or ())
    words = {name: adapt(name, word) for name, word in words.items()}
    words = {**(later_words or {}), **words, **(functions or {})}
    unread = dict.fromkeys([*axes, *config.sweep], Axis(()))
    written = [*definitions.values(), *forecasters.values(), *scores.values()]
    # A later word that some expression compares as text was meant as text.
    plain = {text for each in written for text in each.texts if text in words}
    plain -= {*RESERVED, *users_words, *definitions, *unread, *by_case}
    swept = read_axes(config.sweep, Names(definitions, unread, by_case, words), plain)
    # A forecaster's name can be used in expressions, unless it already means something else.
    taken = {*definitions, *unread, *by_case, *CONSTANTS, *users_words}
    taken |= {name for name in RESERVED if is_score(words[name])}
    taken |= {name for each in scores.values() for name in each.names if is_score(words.get(name))}
    definitions |= {name: each for name, each in forecasters.items() if name not in taken}
    names = Names(definitions, {**axes, **swept}, by_case, words, config.seed)
    for expression in (*definitions.values(), *forecasters.values(), *scores.values()):
        names.reach(expression)  # Raises for an unknown or a circular name.
    for forecaster in forecasters.values():
        if "outcome" in names.present(forecaster):
            mend = ", or use previous(outcome)" if PREVIOUS in names.deferred else ""
            raise InputError(
                f"{forecaster.key}: a forecast cannot use the outcome. Remove it{mend}."
            )
    if (size := math.prod(len(axis.levels) for axis in names.axes.values())) > MAX_POINTS:
        raise InputError(
            f"sweep: the grid has {size:,} points, over the limit of {MAX_POINTS:,}. "
            "Use fewer values or axes."
        )
    grid = itertools.product(*(axis.levels for axis in names.axes.values()))
    points = tuple(dict(zip(names.axes, point, strict=True)) for point in grid)
    return Experiment(config, tuple(plugins), names, points, forecasters, scores, users_words)


def parse_section(
    section: Mapping[str, object], key: str, parse: Parser = Expression.parse
) -> dict[str, Expression]:
    if any(not name.strip() for name in section):
        raise InputError(f"{key}: a name is empty. Give each entry a name.")
    return {name: parse(source, f"{key}.{name}") for name, source in section.items()}
