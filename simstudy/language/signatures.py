"""What a function of the vocabulary takes, and what to say when a call does not fit."""

import functools
import inspect
import types
from collections.abc import Callable, Iterable, Mapping, Sequence

from simstudy.errors import InputError, suggestion
from simstudy.language.users_functions import UsersFunction

_PLAIN = (types.FunctionType, type)


def unwrapped(value: object) -> object:
    return value.function if isinstance(value, UsersFunction) else value


def parameter_names(function: object) -> list[str]:
    signature = signature_of(function)
    return list(signature.parameters) if signature else []


def is_score(function: object) -> bool:
    """Whether a function is a score, by the names of its first two parameters."""
    if not callable(function):
        return False
    # Other objects may not be hashable, so they bypass the cache.
    return (_is_score if isinstance(function, _PLAIN) else _is_score.__wrapped__)(function)


@functools.lru_cache(maxsize=1024)
def _is_score(function: object) -> bool:
    names = parameter_names(function)[:2]
    return len(names) == 2 and (names[0] == "forecast" or names[1] in ("y", "obs", "observation"))


def accepts(function: object, count: int, keywords: Iterable[str] = ()) -> bool:
    return _misfit(function, count, *keywords) is None


def check_arguments(
    name: str,
    function: object,
    arguments: Sequence[object],
    keywords: Mapping[str, object],
    skipped: int = 0,
) -> None:
    """`skipped` parameters come first, and are given later."""
    signature = signature_of(function)
    if signature is None or not (error := _misfit(function, skipped + len(arguments), *keywords)):
        return
    if len(signature.parameters) < skipped:
        raise InputError(f"the score {name} must take (forecast, y) first")
    parameters = list(signature.parameters.values())[skipped:]
    plain = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
    names = [parameter.name for parameter in parameters]
    problem = f"{name}: {error}"
    if unknown := [keyword for keyword in keywords if keyword not in names]:
        problem = f"{name} has no argument '{unknown[0]}'. {suggestion(unknown[0], names)[:-1]}"
    example = f", for example {name}(above(1))" if skipped and names == ["weight"] else ""
    raise InputError(f"{problem}. Write {name}{inspect.Signature(plain)}{example}")


def _misfit(function: object, count: int, *keywords: str) -> str | None:
    """What is wrong with such a call, if anything."""
    if isinstance(function, _PLAIN):
        return _binding_error(function, count, *keywords)
    # Other objects may not be hashable, so they bypass the cache.
    return _binding_error.__wrapped__(function, count, *keywords)


@functools.lru_cache(maxsize=1024)
def _binding_error(function: object, count: int, *keywords: str) -> str | None:
    try:
        if signature := signature_of(function):
            signature.bind(*[None] * count, **dict.fromkeys(keywords))
    except TypeError as error:
        return str(error)
    return None


@functools.lru_cache(maxsize=1024)
def _read(function: Callable[..., object]) -> inspect.Signature | None:
    try:
        return inspect.signature(function)
    except (TypeError, ValueError):
        return None


def signature_of(function: object) -> inspect.Signature | None:
    if isinstance(function, UsersFunction):
        return getattr(function, "__signature__", None)
    if isinstance(function, _PLAIN):
        return _read(function)
    return _read.__wrapped__(function) if callable(function) else None
