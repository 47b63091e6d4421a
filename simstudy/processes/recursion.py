"""Series that feed each other through `previous`, a step at a time for all replications."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from simstudy.errors import InputError
from simstudy.language.expressions import PREVIOUS, WITH_BURN_IN, Expression, sole_argument
from simstudy.language.scope import EvaluationError, Scope, Supply
from simstudy.language.values import Dim, Value, as_vector, describe
from simstudy.numerics.arrays import Array, Shape
from simstudy.processes.drawing import draw
from simstudy.processes.graph import Graph
from simstudy.processes.program import NotSimple, Program
from simstudy.runtime.memo import Memo

_FIRST_STEPS = 3
_GROWTH = 1e15
"""A series has exploded at this multiple of its first values, or of 1: their digits are lost."""


def as_series(value: Value, shape: Shape) -> Value:
    if not isinstance(value.content, int | float | list | np.ndarray | np.generic):
        raise InputError(
            f"previous takes numbers, not {describe(value.content)}. For a forecaster, take a "
            "number of it, as in previous(mean(NAME))"
        )
    return draw(value, shape, np.random.default_rng(0))  # Numbers need no generator.


@dataclass(frozen=True)
class Recursion:
    graph: Graph
    loop: Sequence[Expression]
    scope: Scope
    """The scope of all the cases at once. It may be asked for anything outside the loop."""
    shape: Shape
    rngs: Mapping[str, np.random.Generator]
    blocks: int = 1
    """The number of blocks in the run, which tells whether compiling pays."""
    common_length: int = 0
    """As in `Design`."""

    def solved(self) -> dict[str, Value]:
        states = {name: rng.bit_generator.state for name, rng in self.rngs.items()}
        with np.errstate(all="ignore"):
            try:
                return self._by_program()
            except NotSimple:
                for name, rng in self.rngs.items():
                    rng.bit_generator.state = states[name]
            return self._by_interpreter()

    def _by_program(self) -> dict[str, Value]:
        program = Program(
            self.graph, self.loop, self.scope, self.shape, self.rngs, self.common_length
        )
        found, scales = program.run(self.blocks)
        faults = []  # The earliest is reported: by step, then by series, and a bad scale first.
        for place, series in enumerate(self.loop):
            scale = scales.get(series.text)
            values = found[series.text]
            if scale is not None and not scale.min() > 0:
                step = int(np.argmin((scale > 0).all(axis=1)))
                problem = f"its scale or rate must be positive, and is {scale[step].min():g}"
                faults.append((step, place, 0, problem))
            limit = _limit(values[:_FIRST_STEPS])
            # The sum of squares is the quicker check. A NaN fails both.
            if not np.vdot(values, values) < limit**2 and not np.abs(values).max() < limit:
                step = int(np.argmin((np.abs(values) < limit).all(axis=1)))
                faults.append((step, place, 1, _explosion(values[step])))
        if faults:
            step, place, _, problem = min(faults)
            raise self._failure(self.loop[place], step, InputError(problem))
        solved = {}
        for text, values in found.items():
            dtype = bool if program.is_condition(text) else float
            by_replication = Value(values.T.astype(dtype, "C"), (Dim.REPLICATION, Dim.CASE))
            solved[text] = as_series(by_replication, self.shape)
        return solved

    def _by_interpreter(self) -> dict[str, Value]:
        graph = self.graph
        whole = self.scope
        column = (self.shape[0], 1)  # The shape of one step.
        steps: dict[str, list[Value]] = {series.text: [] for series in self.loop}
        outside = Memo(1000)  # What does not depend on the loop is computed once, for all steps.
        limits = dict.fromkeys(steps, 0.0)
        step = 0

        def at_step(value: Value) -> Value:
            values = value.content
            return Value(values[:, step : step + 1] if values.shape[1] > 1 else values, value.dims)

        def variable(name: str, _: Scope) -> Value:
            return steps[name][step] if name in steps else at_step(whole.lookup(name))

        def past(call: Expression, scope: Scope) -> Value:
            if call.calls[0] == WITH_BURN_IN:
                return scope.compute(sole_argument(call))
            if call.calls[0] == PREVIOUS:
                series, lag, start = outside.recall(call, lambda: graph.lagged(call, whole))
                if series.text in steps:
                    return steps[series.text][step - lag] if step >= lag else start
            return at_step(outside.recall(call.text, lambda: whole.compute(call)))

        supply = Supply(variable, block=whole.supply.block if whole.supply else 0, past=past)
        for step in range(self.shape[1]):
            scope = Scope(whole.names, whole.point, replace(supply, step=f" at step {step}"))
            for series in self.loop:
                try:
                    value = scope.compute(graph.definition(series))
                    if series.text == "outcome" and value.items:
                        value = as_vector(value)
                    rng = self.rngs.get(series.text)
                    value = draw(value, column, rng) if rng else as_series(value, column)
                    if step < _FIRST_STEPS:
                        limits[series.text] = max(limits[series.text], _limit(value.content))
                    if not np.abs(value.content).max() < limits[series.text]:
                        raise InputError(_explosion(value.content))
                except InputError as error:
                    raise self._failure(series, step, error) from error
                steps[series.text].append(value)
        return {text: self._joined(values) for text, values in steps.items()}

    def _joined(self, steps: list[Value]) -> Value:
        """The first steps may be single numbers where the later ones are vectors."""
        last = steps[-1]
        inner = (np.newaxis,) * (last.content.ndim - 2)
        arrays = [
            each.content if each.dims == last.dims else each.content[..., *inner] for each in steps
        ]
        values = np.concatenate(np.broadcast_arrays(*arrays), axis=1)
        return Value(np.broadcast_to(values, values.shape), last.dims)

    def _failure(self, series: Expression, step: int, error: InputError) -> EvaluationError:
        located = self.scope.failure(self.graph.definition(series), error)
        first, newline, rest = str(located).partition("\n")
        place = f"That is at step {step + 1:,} of the recursion, the burn-in included."
        failure = EvaluationError(f"{first} {place}{newline}{rest}")
        failure.__cause__ = error
        failure.key = located.key
        return failure


def _limit(first: Array) -> float:
    """The size at which a series with these first values has exploded. Its square is finite."""
    largest = float(np.fmax.reduce(np.abs(first), axis=None, initial=1.0))
    return min(_GROWTH * largest, 1e150)


def _explosion(values: Array) -> str:
    if np.isnan(values).any():
        return "it is not a number. Keep functions in their domains, also at the start of previous"
    return f"the series explodes, to {np.abs(values).max():.3g}. Make it stable, or model its log"
