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
from simstudy.numerics.streams import BY_VALUE
from simstudy.processes.drawing import draw, leading_members


class _Call(NamedTuple):
    method: str
    parameters: tuple[Any, ...]
    shape: Shape
    """The shape of one member's values in one part."""

    def varies_by_member(self) -> bool:
        return any(parameter.ndim > len(self.shape) for parameter in self.parameters)

    def piece(self, rng: np.random.Generator, member: int) -> Any:
        """Draw one member's values in one part."""
        parameters = [
            each[member % len(each)] if each.ndim > len(self.shape) else each
            for each in self.parameters
        ]
        return getattr(rng, self.method)(*parameters, size=self.shape)


class _Reached(BaseException):
    """Stops a sampler at the call that was looked for."""


class _Relay(np.random.Generator):
    """A stand-in generator, which gives each call's method, parameters and size to `answer`."""

    def __init__(self, answer: Callable[[str, tuple[Any, ...], Shape], Any]) -> None:
        super().__init__(np.random.PCG64(0))
        self._answer = answer

    def __getattribute__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.random.Generator, name):
            return super().__getattribute__(name)
        if name not in BY_VALUE:
            raise Indivisible

        def relayed(*given: Any, size: Any = None, **others: Any) -> Any:
            count = BY_VALUE[name]
            if len(given) > count:
                size = given[count]
            if others or len(given) > count + 1:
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
        self._kind_of_generator = type(rng)
        self._shapes = shapes
        self._law_in = law_in
        self._members = 0
        self._calls: list[tuple[list[int], Iterator[int]]] = []
        """For each of the sampler's calls, the stream's states so far, and an iterator of more."""

    def drawn(self, law: Value, part: int) -> Value:
        self._members = leading_members(law)
        return self._sampled(law, part, range(self._members))

    def _sampled(self, law: Value, part: int, members: range, stop: int | None = None) -> Value:
        """Run the sampler for one part. Its call number `stop`, if any, is raised as `_Reached`."""
        call_numbers = itertools.count()
        rng = self._kind_of_generator(np.random.PCG64(0))  # Its state is set before each draw.
        cases = self._shapes[part]
        leading = (len(members),) if members else ()

        def answer(method: str, parameters: tuple[Any, ...], size: Shape) -> Any:
            if size[: len(leading) + len(cases)] != (*leading, *cases):
                raise Indivisible
            number = next(call_numbers)
            call = _Call(method, parameters, size[len(leading) :])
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
                if values is None:
                    values = np.empty(size, piece.dtype)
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
        """Yield the stream's state at the start of each piece, and at the end of the last."""
        rng = self._kind_of_generator(np.random.PCG64(0))
        if number == 0:
            state = self._first["state"]["state"]
        else:  # A call starts where the one before it ended.
            pieces_of_a_call = max(self._members, 1) * len(self._shapes)
            state = self._state(number - 1, pieces_of_a_call)
        self._move(rng, state)
        yield state
        for call, member in pieces:
            call.piece(rng, member)
            yield rng.bit_generator.state["state"]["state"]

    def _plan(self, number: int, call: _Call) -> Iterator[tuple[_Call, int]]:
        """The pieces of a call, in the stream's order. Parameters decide how much each uses."""
        parts = range(len(self._shapes))
        members = range(self._members)
        if not any(map(np.ndim, call.parameters)):
            calls = [call._replace(shape=(rows, *call.shape[1:])) for rows, _ in self._shapes]
            return ((each, 0) for _ in members or [0] for each in calls)
        if not members:
            return ((self._call(number, part, members), 0) for part in parts)
        if not call.varies_by_member():
            calls = [self._call(number, part, members[:1]) for part in parts]
            return ((each, 0) for _ in members for each in calls)
        return self._plan_by_member(number, parts, members)

    def _plan_by_member(
        self, number: int, parts: range, members: range
    ) -> Iterator[tuple[_Call, int]]:
        """`_plan` where the members' parameters differ. Only a few members' are held at a time."""
        group_size = max(len(members) // len(parts), 1)
        for first in members[::group_size]:
            group = members[first : first + group_size]
            calls = [self._call(number, part, group) for part in parts]
            for place in range(len(group)):
                for call in calls:
                    yield call, place

    def _call(self, number: int, part: int, members: range) -> _Call:
        """Find the arguments of one of the sampler's calls, by running it as far as that call."""
        try:
            self._sampled(self._law_in(part), part, members, stop=number)
        except _Reached as reached:
            call: _Call = reached.args[0]
            return call
        raise Indivisible
