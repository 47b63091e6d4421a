"""A user's function in the vocabulary: it may get a seeded generator, and is checked to repeat."""

import contextlib
import inspect
from collections import Counter
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from simstudy.distributions import Distribution, as_distribution
from simstudy.distributions.family import Family, declared_family
from simstudy.errors import InputError
from simstudy.numerics.streams import stream
from simstudy.runtime.host import collected, warn
from simstudy.scores.declarations import ATTRIBUTE
from simstudy.weights import Weight

Adapter = Callable[[np.random.Generator], np.random.Generator]
_PROBES = (-30.0, -1.0, 0.3, 4.0, 300.0)
_calls: ContextVar[Counter[str] | None] = ContextVar("calls", default=None)


class _Streams(NamedTuple):
    seed: int
    block: int | None
    """None outside the cases, where one draw serves the whole run."""
    key: str
    calls: Counter[str]
    adapt: Adapter | None


_streams: ContextVar[_Streams | None] = ContextVar("rng", default=None)


@contextlib.contextmanager
def repeating(wanted: bool = True) -> Iterator[None]:
    """In here a function's 1st, 2nd, 4th, 8th, … calls are made twice, and must agree."""
    token = _calls.set(Counter() if wanted else None)
    try:
        yield
    finally:
        _calls.reset(token)


@contextlib.contextmanager
def drawing(seed: int, block: int | None, key: str, adapt: Adapter | None = None) -> Iterator[None]:
    """In here, each call that asks for a generator gets a stream of this block and key."""
    token = _streams.set(_Streams(seed, block, key, Counter(), adapt))
    try:
        yield
    finally:
        _streams.reset(token)


class UsersFunction:
    """A function, class or callable object. A needed parameter `rng` gets a generator."""

    def __init__(self, name: str, function: Callable[..., Any]) -> None:
        self.__name__ = name
        self.function = function
        self.score_properties = getattr(function, ATTRIBUTE, None)
        self._place_of_rng: int | None = None
        with contextlib.suppress(TypeError, ValueError):
            self.__signature__ = signature = inspect.signature(function)
            rng = signature.parameters.get("rng")
            if rng and rng.default is rng.empty:
                # Expressions leave `rng` out, so the signature that they see gives it a default.
                parameters = [
                    parameter.replace(default=None) if parameter is rng else parameter
                    for parameter in signature.parameters.values()
                ]
                self.__signature__ = signature.replace(parameters=parameters)
                self._place_of_rng = [*signature.parameters].index("rng")

    def __repr__(self) -> str:
        return self.__name__

    @property
    def draws(self) -> bool:
        return self._place_of_rng is not None

    @property
    def family(self) -> type[Family] | None:
        """The function, if it is a family that declares its parameters."""
        return declared_family(self.function)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        seeded = self._generator(len(arguments), keywords)
        calls = _calls.get()
        if calls is not None:
            calls[self.__name__] += 1
        if calls is None or calls[self.__name__].bit_count() > 1:  # Not a power of two.
            return self._watched(self.function(*arguments, **keywords, **seeded()))
        # The function may change its arguments in place, so the second call gets copies.
        copied_arguments = [_copied(argument) for argument in arguments]
        copied_keywords = {key: _copied(argument) for key, argument in keywords.items()}

        def again() -> Any:
            return self.function(*copied_arguments, **copied_keywords, **seeded())

        value = self.function(*arguments, **keywords, **seeded())
        if not self._repeats(value, again):
            warn(
                f"{self.__name__} gives other numbers on a second call, so this run cannot be "
                "repeated or resumed. If it draws random numbers, give it a last parameter rng, "
                "with no default, and draw from that."
            )
        return self._watched(value)

    def _generator(self, given: int, keywords: dict[str, Any]) -> Callable[[], dict[str, Any]]:
        """A function that gives the keyword `rng`, if needed, in the same state each time."""
        if self._place_of_rng is None or given > self._place_of_rng or "rng" in keywords:
            return dict
        if (context := _streams.get()) is None:
            raise InputError(f"{self.__name__} asks for rng, which only the cases of a run have")
        seed, block, key, calls, adapt = context
        calls[self.__name__] += 1
        name = f"plugin:{key}:{self.__name__}:{calls[self.__name__]}"

        def seeded() -> dict[str, Any]:
            rng = stream(seed, {}, name, block or 0)
            return {"rng": adapt(rng) if adapt else rng}

        return seeded

    def _repeats(self, value: Any, again: Callable[[], Any]) -> bool:
        state = np.random.get_state()  # noqa: NPY002
        try:
            with collected(Warning), repeating(False), np.errstate(all="ignore"):
                first, second = list(_fingerprint(value)), list(_fingerprint(again()))
        except Exception:  # The first call's result stands, and shows its own faults where used.
            return True
        if len(first) == len(second) and all(map(_same, first, second)):
            return True
        np.random.set_state(state)  # noqa: NPY002 (a script may have seeded it)
        return False

    def _watched(self, value: Any) -> Any:
        """If the user's function returns another of theirs, that one is checked too."""
        if self.draws:
            self._warn_of_shared_draw(value)
        if inspect.isfunction(value) and _is_users(value):
            return UsersFunction(self.__name__, value)
        return value

    def _warn_of_shared_draw(self, value: Any) -> None:
        context = _streams.get()
        is_in_cases = context is not None and context.block is not None
        if is_in_cases and isinstance(value, int | float | np.number):
            warn(
                f"{self.__name__} draws a single number, which all cases of a block then share, so "
                "the standard errors are too small. Return a distribution to draw from, or draw "
                "with size=x.shape for a variable x that differs by case."
            )


def _is_users(function: Any) -> bool:
    return not str(function.__module__).startswith("simstudy.")


def _copied(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_copied, value))
    return value.copy() if isinstance(value, np.ndarray) and value.flags.writeable else value


def _same(first: Any, second: Any) -> bool:
    return first.shape == second.shape and np.allclose(first, second, 1e-12, 0, equal_nan=True)


def _fingerprint(value: Any) -> Iterator[Any]:
    """Arrays that are the same if the value is."""
    if isinstance(value, list | tuple):
        for item in value:
            yield from _fingerprint(item)
    elif isinstance(value, Distribution | Weight):
        yield from _fingerprint(list(value.__getstate__().values()))
        function = value if isinstance(value, Weight) else value.cdf
        yield from (np.array(function(probe)) for probe in _PROBES)
        if isinstance(value, Distribution) and _is_users(type(value).sample):
            yield np.array(value.sample((8, *value.shape), np.random.default_rng(0)))
    elif hasattr(value, "cdf"):
        yield from _fingerprint(as_distribution(value))
    elif isinstance(value, int | float) or hasattr(value, "__array__"):
        array = np.array(value)
        if array.dtype.kind in "biuf":
            yield array
