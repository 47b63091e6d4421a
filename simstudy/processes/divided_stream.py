"""One variable's draws for some replications of a block, the same as if it were drawn whole.

A sampler makes a few calls on its generator, each for the whole block. Each call is cut into
pieces, one for each member and part, and the state of the stream is kept at the start of each.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from simstudy.experiment.cases import Indivisible
from simstudy.language.values import Value
from simstudy.numerics.arrays import Shape
from simstudy.processes.drawing import draw, leading_members

# These draw one value after another, so a call can be cut anywhere. With their parameters' number.
_BY_VALUE = {
    **dict.fromkeys(("random", "standard_normal", "standard_exponential", "standard_cauchy"), 0),
    **dict.fromkeys(("standard_gamma", "standard_t", "chisquare", "exponential", "poisson"), 1),
    **dict.fromkeys(("uniform", "normal", "lognormal", "logistic", "laplace", "gumbel"), 2),
    **dict.fromkeys(("gamma", "beta", "binomial", "negative_binomial", "wald"), 2),
}


class _Call(NamedTuple):
    method: str
    parameters: tuple[Any, ...]
    shape: Shape
    """Of one member's values in one part."""

    def varies_by_member(self) -> bool:
        return any(parameter.ndim > len(self.shape) for parameter in self.parameters)

    def piece(self, rng: np.random.Generator, member: int) -> Any:
        own = [
            each[member % len(each)] if each.ndim > len(self.shape) else each
            for each in self.parameters
        ]
        return getattr(rng, self.method)(*own, size=self.shape)


class _Reached(BaseException):
    """Stops a sampler at the call that was looked for."""


class _Relay(np.random.Generator):
    """Passes each call on, with its method, its parameters and its size."""

    def __init__(self, answer: Callable[[str, tuple[Any, ...], Shape], Any]) -> None:
        super().__init__(np.random.PCG64(0))
        self._answer = answer

    def __getattribute__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.random.Generator, name):
            return super().__getattribute__(name)
        if name not in _BY_VALUE:
            raise Indivisible

        def relayed(*given: Any, size: Any = None, **others: Any) -> Any:
            count = _BY_VALUE[name]
            size = given[count] if given[count:] else size
            if others or given[count + 1 :]:
                raise Indivisible
            parameters = tuple(map(np.asarray, given[:count]))
            if size is None:
                size = np.broadcast_shapes(*(each.shape for each in parameters))
            return self._answer(name, parameters, tuple(np.atleast_1d(size).tolist()))

        return relayed


class DividedStream:
    def __init__(
        self, rng: np.random.Generator, shapes: Sequence[Shape], law_in: Callable[[int], Value]
    ) -> None:
        """The parts have the `shapes`, and `law_in` evaluates the variable's definition in one."""
        self._first: Any = rng.bit_generator.state
        self._shapes, self._law_in = shapes, law_in
        self._members = 0
        self._calls: list[tuple[list[int], Iterator[int]]] = []
        """For each, the states that are known so far, and the source of the rest."""

    def drawn(self, law: Value, part: int) -> Value:
        self._members = leading_members(law)
        return self._sampled(law, part, range(self._members))

    def _sampled(self, law: Value, part: int, members: range, stop: int | None = None) -> Value:
        numbers, rng = itertools.count(), np.random.default_rng(0)
        cases = self._shapes[part]
        leading = (len(members),) if members else ()

        def answer(method: str, parameters: tuple[Any, ...], size: Shape) -> Any:
            if size[: len(leading) + len(cases)] != (*leading, *cases):
                raise Indivisible
            number, call = next(numbers), _Call(method, parameters, size[len(leading) :])
            if number == stop:
                raise _Reached(call)
            if number == len(self._calls):
                self._calls.append(([], self._states(number, self._plan(number, call))))
            values = None
            for place, member in enumerate(members or [0]):
                self._move(rng, self._state(number, member * len(self._shapes) + part))
                piece = call.piece(rng, place)
                if not members:
                    return piece
                values = np.empty(size, piece.dtype) if values is None else values
                values[place] = piece
            return values

        if members:
            law = Value(replace(law.content, count=len(members)), law.dims)
        return draw(law, cases, _Relay(answer))

    def _move(self, rng: np.random.Generator, state: int) -> None:
        rng.bit_generator.state = self._first | {"state": self._first["state"] | {"state": state}}

    def _state(self, number: int, piece: int) -> int:
        known, rest = self._calls[number]
        if piece >= len(known):
            known += itertools.islice(rest, piece + 1 - len(known))
        return known[piece]

    def _states(self, number: int, pieces: Iterable[tuple[_Call, int]]) -> Iterator[int]:
        """At the start of each piece, and at the end of the last."""
        rng, count = np.random.default_rng(0), max(self._members, 1) * len(self._shapes)
        state = self._state(number - 1, count) if number else self._first["state"]["state"]
        self._move(rng, state)
        yield state
        for call, member in pieces:
            call.piece(rng, member)
            yield rng.bit_generator.state["state"]["state"]

    def _plan(self, number: int, call: _Call) -> Iterator[tuple[_Call, int]]:
        """The pieces of a call, in the stream's order. Parameters decide how much each uses."""
        parts, members = range(len(self._shapes)), range(self._members)
        if not any(map(np.ndim, call.parameters)):
            calls = [call._replace(shape=(rows, *call.shape[1:])) for rows, _ in self._shapes]
            return ((each, 0) for _ in members or [0] for each in calls)
        if not members:
            return ((self._call(number, part, members), 0) for part in parts)
        if not call.varies_by_member():
            calls = [self._call(number, part, members[:1]) for part in parts]
            return ((each, 0) for _ in members for each in calls)
        step = max(len(members) // len(parts), 1)
        groups = (members[first : first + step] for first in members[::step])
        return (
            (each, place)
            for group in groups
            for calls in [[self._call(number, part, group) for part in parts]]
            for place in range(len(group))
            for each in calls
        )

    def _call(self, number: int, part: int, members: range) -> _Call:
        try:
            self._sampled(self._law_in(part), part, members, stop=number)
        except _Reached as reached:
            call: _Call = reached.args[0]
            return call
        raise Indivisible
