"""A block's variables over all its cases, the burn-in included."""

import math
from collections.abc import Hashable
from functools import partial

import numpy as np

from simstudy.errors import InputError
from simstudy.experiment.grid import Design
from simstudy.language.expressions import PREVIOUS, WITH_BURN_IN, Expression, sole_argument
from simstudy.language.names import Level
from simstudy.language.scope import Point, Scope, Supply
from simstudy.language.values import OF_BLOCK, Dim, Value, as_vector, at_cases, laid_out, shifted
from simstudy.numerics.arrays import Shape
from simstudy.numerics.streams import stream
from simstudy.processes.common_numbers import InvertingGenerator, as_start, needs_inversion
from simstudy.processes.drawing import draw, is_law, lengthened
from simstudy.processes.graph import Graph
from simstudy.processes.recursion import Recursion, as_series
from simstudy.runtime.memo import Memo

_SERIES_KEPT = 16


class BlockSeries:
    """Always draws a full block, so that more replications leave the earlier ones alone."""

    def __init__(
        self,
        graph: Graph,
        design: Design,
        number: int,
        replications: int,
        rows: range | None = None,
    ) -> None:
        """It holds the `rows` of the block, of which the first `replications` count."""
        self._graph = graph
        self._design = design
        self._number = number
        self.rows = rows or range(design.block_size)
        self._shape = len(self.rows), design.burn_in + design.n
        self._replications = slice(replications)
        self._variables: dict[str, Value] = {}
        self._others = Memo(_SERIES_KEPT)
        self.loads: dict[Hashable, int] = {}
        """How many values a case has in each vector or fitted model so far. This sizes blocks."""

    def supply(self, n: int | None = None) -> Supply:
        """Give expressions the cases that count: no burn-in, and no replications beyond the run.

        With `n`, they get only the first so many.
        """
        burn_in = self._design.burn_in
        counted = slice(burn_in, burn_in + (n or self._design.n))
        cut: dict[str, Value] = {}

        def variable(name: str, scope: Scope) -> Value:
            if name not in cut:
                cut[name] = at_cases(self._variable(name, scope), self._replications, counted)
            return cut[name]

        def past(call: Expression, scope: Scope) -> Value:
            if call.calls[0] == PREVIOUS:
                return at_cases(self._past(call, scope), self._replications, counted)
            if call.calls[0] == WITH_BURN_IN:
                whole = self._others.recall(
                    self._key(call, scope), partial(self._past, call, scope)
                )
                return at_cases(whole, self._replications, counted)
            made = self._others.recall(self._key(call, scope), partial(self._fitted, call, scope))
            return at_cases(made, slice(None), slice(n)) if n else made

        shape = self._replications.stop, n or self._design.n
        adapt = partial(as_start, shape, self._design.common_length - burn_in)
        return Supply(variable, block=self._number, past=past, adapt_rng=adapt)

    def _scope(self, point: Point) -> Scope:
        adapt = partial(as_start, self._shape, self._design.common_length)
        supply = Supply(self._variable, block=self._number, past=self._past, adapt_rng=adapt)
        return Scope(self._graph.names, point, supply)

    def _key(self, expression: Expression, scope: Scope) -> Hashable:
        return expression.text, *map(scope.point.get, scope.names.axes_of([expression]))

    def _variable(self, name: str, scope: Scope) -> Value:
        if name not in self._variables:
            self._variables[name] = value = self._made(self._graph.variable(name), scope.point)
            if Dim.COMPONENT in (value.dims or ()) and name not in self._graph.shared:
                self.loads[name] = math.prod(value.content.shape[2:])
        return self._variables[name]

    def _series(self, series: Expression, scope: Scope) -> Value:
        if series.text in self._graph.variables:
            return self._variable(series.text, scope)
        make = partial(self._made, series, scope.point)
        return self._others.recall(self._key(series, scope), make)

    def _past(self, call: Expression, scope: Scope) -> Value:
        if call.calls[0] == WITH_BURN_IN:
            return self._scope(scope.point).compute(sole_argument(call))
        if call.calls[0] != PREVIOUS:
            raise InputError(
                f"{call.calls[0]} forecasts only the n cases that count, so neither a variable nor "
                "previous can use it. Keep it to forecasters and scores"
            )
        series, lag, start = self._graph.lagged(call, self._scope(scope.point))
        value = self._series(series, scope)
        values = np.broadcast_to(value.content, self._shape + value.content.shape[2:])
        return Value(shifted(values, lag, laid_out(start, value.dims or ())), value.dims)

    def _made(self, series: Expression, point: Point) -> Value:
        """Draw or compute a series. If it is in a recursion, the others in that are kept too."""
        graph = self._graph
        scope = self._scope(point)
        definition = graph.definition(series)
        is_drawn = series.text in graph.variables
        try:
            if loop := graph.loop(series):
                drawn = graph.variables.intersection(each.text for each in loop)
                rngs = {name: self._rng(name, scope) for name in drawn}
                blocks = math.ceil(self._design.replications / self._design.block_size)
                found = Recursion(
                    graph, loop, scope, self._shape, rngs, blocks, self._design.common_length
                ).solved()
                self._variables |= {name: found[name] for name in drawn}
                for other in (each for each in loop if each.text not in drawn):
                    self._others.recall(self._key(other, scope), partial(found.get, other.text))
                return found[series.text]
            if not is_drawn:
                return as_series(scope.compute(definition), self._shape)
            law, (rows, cases) = self._law(series, scope), self._shape
            if series.text in graph.shared:
                value = self._drawn(series, law, (rows, 1), scope)
            elif is_law(law) and (length := self._design.common_length) > cases:
                value = self._drawn(series, law, (rows, length), scope)
                value = Value(value.content[:, :cases], value.dims)
            else:
                value = self._drawn(series, law, self._shape, scope)
            if series.text == "outcome" and (
                Dim.MEMBER in (value.dims or ()) or not np.isfinite(value.content).all()
            ):
                raise InputError("each case needs one finite outcome. Check the process")
        except Exception as error:
            raise scope.failure(definition, error) from error
        return value

    def _law(self, variable: Expression, scope: Scope) -> Value:
        value = scope.compute(self._graph.definition(variable))
        cases, length = self._shape[1], self._design.common_length
        if length > cases and is_law(value):
            # Each case then has the same place in the stream as in the longest design.
            return lengthened(value, cases, length)
        return as_vector(value) if variable.text == "outcome" and value.items else value

    def _drawn(self, series: Expression, law: Value, shape: Shape, scope: Scope) -> Value:
        return draw(law, shape, self._rng(series.text, scope))

    def _rng(self, name: str, scope: Scope) -> np.random.Generator:
        """A variable's random stream, keyed by each number or choice that it depends on.

        Under common draws, it is keyed by none.
        """
        names = scope.names
        design = self._design
        if design.common_length:
            rng = stream(int(scope.value("seed")), {}, name, self._number)
            is_inverted = needs_inversion(names, names.definitions[name])
            return InvertingGenerator(rng.bit_generator) if is_inverted else rng
        settings: dict[str, Level] = {}
        for used in names.reach(names.definitions[name]):
            if used in names.axes:
                settings[used] = scope.point[used]
            elif used in names.definitions and not names.varies_by_case(names.definitions[used]):
                value = None if used in names.by_case else scope.value(used)
                if isinstance(value, int | float):
                    settings[used] = value
        settings["n"] = design.n
        if design.burn_in:
            settings["the burn-in"] = design.burn_in
        return stream(int(scope.value("seed")), settings, name, self._number)

    def _fitted(self, call: Expression, scope: Scope) -> Value:
        # A study without models has no need to load them.
        from simstudy.processes.fitted import forecasts
        from simstudy.processes.schedules import SCHEDULES

        whole = self._scope(scope.point)
        schedule = call.evaluate(whole.lookup, {**whole.functions_for(call), **SCHEDULES})
        outcomes = whole.lookup("outcome")
        if outcomes.dims != OF_BLOCK:
            raise InputError("the models forecast single numbers, and the outcome is a vector")
        rng = partial(stream, int(scope.value("seed")), block=self._number)
        forecast, load = forecasts(
            schedule.content, outcomes.content, self.rows[self._replications], self._design, rng
        )
        self.loads[call.text] = max(load, self.loads.get(call.text, 0))
        return Value(forecast, OF_BLOCK)
