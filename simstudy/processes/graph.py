"""Which series a process is made of, and which of them feed each other through `previous`."""

import ast
import graphlib
from collections.abc import Collection, Iterator
from typing import NamedTuple

from simstudy.errors import InputError
from simstudy.language.expressions import Expression, arguments_of_previous
from simstudy.language.names import PAST, Names
from simstudy.language.scope import Scope
from simstudy.language.values import Dim, Value, as_vector
from simstudy.numerics.checks import whole_number
from simstudy.runtime.memo import Memo

MAX_LAG = 10_000


class Lagged(NamedTuple):
    """A call of `previous`."""

    series: Expression
    lag: int
    start: Value


class Graph:
    """A series is a variable, or an expression that `previous` takes. Its text is its name."""

    def __init__(self, names: Names, variables: Collection[str], shared: Collection[str]) -> None:
        """The `shared` variables have one value a replication."""
        self.names = names
        self.variables = frozenset(variables)
        self.shared = frozenset(shared)
        self._known = Memo(20_000)

    def definition(self, series: Expression) -> Expression:
        return self.names.definitions[series.text] if series.text in self.variables else series

    def variable(self, name: str) -> Expression:
        key = self.names.definitions[name].key
        return self._known.recall(name, lambda: Expression.parse(name, key))

    def inputs(self, expression: Expression) -> Iterator[tuple[Expression, bool]]:
        """The series that it reads, each with whether that is in the present case."""
        seen: set[str] = set()
        parts = [expression]
        for part in parts:  # The list grows as definitions are reached.
            now, earlier = self.names.by_time(part)
            yield from ((series, False) for series in earlier)
            for name in now:
                if name in self.variables:
                    yield self.variable(name), True
                elif name not in seen:
                    seen.add(name)
                    parts += self.names.parts(name)

    def loop(self, series: Expression) -> list[Expression]:
        """The recursion that it is part of, in the order of one step; empty if there is none."""

        def find() -> list[Expression]:
            # Two series are in one loop if each is among the other's sources.
            loop = {
                text: source
                for text, source in self._sources(series).items()
                if series.text in self._sources(source)
            }
            needed_first = {}
            for text in sorted(loop):
                inputs = self.inputs(self.definition(loop[text]))
                needed_first[text] = [source.text for source, is_now in inputs if is_now]
            order = graphlib.TopologicalSorter(needed_first).static_order()
            return [loop[text] for text in order if text in loop]

        return self._known.recall(("loop", series.text), find)

    def _sources(self, series: Expression) -> dict[str, Expression]:
        """All the series that it reads, directly or through others, now or in earlier cases."""
        found: dict[str, Expression] = {}
        waiting = [series]
        for each in waiting:
            for source, _ in self.inputs(self.definition(each)):
                if source.text not in found:
                    found[source.text] = source
                    waiting.append(source)
        return found

    def is_shared(self, expression: Expression) -> bool:
        """Whether it is the same for all the cases of a replication."""
        reached = self.names.reach(expression)
        return PAST not in reached and reached & self.names.by_case <= self.shared

    def lagged(self, call: Expression, scope: Scope) -> Lagged:
        def parts() -> list[Expression]:
            assert isinstance(call.tree, ast.Call)
            return list(map(call.part, arguments_of_previous(call.tree, call.key)))

        series, lag, start = self._known.recall(("call", call.key, call.text), parts)
        if self.names.varies_by_case(lag) or not self.is_shared(start):
            raise InputError(
                "the lag of previous must be a number, and its start a number or a variable under "
                "per_replication"
            )
        if "forecast" in self.names.reach(series):
            raise InputError("previous cannot take forecast. Give it a forecaster's own name")
        first = as_vector(scope.compute(start))
        if Dim.MEMBER in (first.dims or ()):
            raise InputError("the start of previous must be one number or one vector")
        return Lagged(
            series, whole_number(scope.evaluate(lag), "the lag of previous", 1, MAX_LAG), first
        )
