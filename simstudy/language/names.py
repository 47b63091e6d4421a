"""The names that an experiment defines, and what depends on what."""

import keyword
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from simstudy.config.presentation import TABLE_COLUMNS
from simstudy.errors import InputError, suggestion
from simstudy.language.expressions import PREVIOUS, Expression, Functions
from simstudy.language.functions import CONSTANTS
from simstudy.language.operations import Deferred
from simstudy.runtime.memo import Memo

Level = int | float | str
PAST = "the past"
"""Stands among the names that an expression reaches, if it looks at earlier cases."""
MAX_CHAIN = 50
MAX_EXPANDED = 100_000
_LISTS_ELSEWHERE = ("c", "list", "array")
_IF_A_PLUGIN = "If it is a function of your own, give its file with --plugin."


@dataclass(frozen=True)
class Axis:
    """A sweep axis. A level that is text may stand for an expression, such as a distribution."""

    levels: tuple[Level, ...]
    meanings: Mapping[Level, Expression] = field(default_factory=dict)


def check_name(name: str, key: str) -> None:
    """Refuse a name that no expression could use, or that already means something."""
    if not name.isidentifier() or (keyword.iskeyword(name) and name != "lambda"):
        raise InputError(f"{key}: '{name}' cannot be a name. Use letters, digits and _ only.")
    if key.startswith("sweep."):
        taken = {*TABLE_COLUMNS, "forecast", "outcome"}
    else:
        taken = {"n", "outcome", "forecast"}
    if name in taken and key != "sweep.n":
        raise InputError(f"{key}: the name '{name}' is reserved. Choose another.")


class Names:
    """Definitions, axes and functions. `by_case` names those that differ from case to case."""

    def __init__(
        self,
        definitions: Mapping[str, Expression],
        axes: Mapping[str, Axis],
        by_case: Collection[str],
        functions: Functions,
        seed: int = 1,
    ) -> None:
        self.definitions = definitions
        self.axes = axes
        self.by_case = frozenset(by_case)
        self.functions = functions
        self.seed = seed
        self.random = {name for name, value in functions.items() if getattr(value, "draws", False)}
        """The functions that ask for a generator. What they give differs from block to block."""
        self.deferred = {name for name, value in functions.items() if isinstance(value, Deferred)}
        self.constants = Memo(20_000)
        """Values that are the same for all cases, kept so that their tables are built once."""
        self._reach: dict[str, tuple[frozenset[str], int]] = {}
        self._reach_with_past: dict[str, frozenset[str]] = {}

    def __contains__(self, name: str) -> bool:
        known = (self.axes, self.definitions, self.by_case, CONSTANTS, self.functions)
        return any(name in names for names in known)

    def reach(self, expression: Expression) -> frozenset[str]:
        """Every name that the value depends on. Raises for an unknown or a circular one."""
        if PAST not in (present := self.present(expression)):
            return present
        if expression.text not in self._reach_with_past:
            reached: set[str] = set()
            parts = [expression]
            for part in parts:  # The list grows as definitions and lagged series are reached.
                fresh = self.present(part) - reached
                reached |= fresh
                parts += [inner for name in sorted(fresh) for inner in self.parts(name)]
                parts += self.by_time(part)[1]
            self._reach_with_past[expression.text] = frozenset(reached)
        return self._reach_with_past[expression.text]

    def present(self, expression: Expression) -> frozenset[str]:
        """`reach`, without what it takes from earlier cases."""
        return self._expand(expression, ())[0]

    def by_time(self, expression: Expression) -> tuple[tuple[str, ...], tuple[Expression, ...]]:
        looks_back = PREVIOUS in self.deferred and PREVIOUS in expression.calls
        return expression.by_time if looks_back else (expression.names, ())

    def axes_of(self, expressions: Iterable[Expression]) -> tuple[str, ...]:
        reached = frozenset().union(*map(self.reach, expressions))
        return tuple(axis for axis in self.axes if axis in reached)

    def varies_by_case(self, expression: Expression) -> bool:
        reached = self.reach(expression)
        is_drawn = bool(self.random) and not self.random.isdisjoint(self.calls_in(expression))
        return is_drawn or PAST in reached or not self.by_case.isdisjoint(reached)

    def calls_in(self, expression: Expression) -> set[str]:
        """The functions that it calls, also through the names that it uses."""
        return {name for part in self.written_out(expression) for name in part.calls}

    def words_in(self, expression: Expression) -> set[str]:
        """The names that it reaches, and the texts in quotes: any of them may be a column."""
        texts = (text for part in self.written_out(expression) for text in part.texts)
        return {*self.reach(expression), *texts}

    def written_out(self, expression: Expression) -> list[Expression]:
        """The expression, and the definitions of all the names that it reaches."""
        return [
            expression,
            *(part for name in self.reach(expression) for part in self.parts(name)),
        ]

    def _expand(self, expression: Expression, chain: tuple[str, ...]) -> tuple[frozenset[str], int]:
        """The names that it reaches in the present case, and its number of parts if written out.

        `chain` holds the names whose definitions led here.
        """
        if expression.text in self._reach:
            return self._reach[expression.text]
        for name in expression.calls:
            if name not in self.functions:
                hint = self._meant_by_call(name)
                raise InputError(f"{expression.key}: unknown function '{name}'. {hint}")
        now = self.by_time(expression)[0]
        reached = set(now) | self.by_case.intersection(expression.calls)
        size = 1
        if not self.deferred.isdisjoint(expression.calls):
            reached.add(PAST)
        for name in now:
            self._check_use(name, expression, chain)
            for part in self.parts(name):
                below, part_size = self._expand(part, (*chain, name))
                reached |= below
                size += part_size
        if size > MAX_EXPANDED:
            raise InputError(
                f"{expression.key}: written out, it passes the limit of {MAX_EXPANDED:,} parts. "
                "Simplify the definitions that it uses."
            )
        self._reach[expression.text] = frozenset(reached), size
        return self._reach[expression.text]

    def _meant_by_call(self, name: str) -> str:
        if name in _LISTS_ELSEWHERE:
            return "Write a list in square brackets, as in [50, 200]."
        return f"{suggestion(name, self.functions)} {_IF_A_PLUGIN}"

    def parts(self, name: str) -> Iterable[Expression]:
        if name in self.axes:
            return self.axes[name].meanings.values()
        return [self.definitions[name]] if name in self.definitions else []

    def _check_use(self, name: str, expression: Expression, chain: tuple[str, ...]) -> None:
        if name not in self:
            defined = [*self.axes, *self.definitions, *sorted(self.by_case)]
            hint_of_defined = suggestion(name, defined)
            # Any word of a letter or two is near to some function.
            hint = suggestion(name, [*defined, *self.functions]) if len(name) > 2 else ""
            if not hint.startswith("Did"):
                hint = f"Define it as a sweep axis or a parameter. {hint_of_defined}"
            if expression.text == name and expression.key.startswith("scores."):
                hint = f"{hint} {_IF_A_PLUGIN}"
            raise InputError(f"{expression.key}: unknown name '{name}'. {hint}")
        if name in chain:
            circle = " -> ".join((*chain[chain.index(name) :], name))
            mend = (
                f", or give it a lag, as in previous({name})" if PREVIOUS in self.deferred else ""
            )
            raise InputError(f"{expression.key}: a circular definition, {circle}. Break it{mend}.")
        if len(chain) > MAX_CHAIN:
            raise InputError(
                f"{expression.key}: definitions nest over the limit of {MAX_CHAIN}. Merge some."
            )
