"""Every name that an expression may call."""

import functools
import inspect
import re
from collections.abc import Callable, Sequence
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from simstudy import distributions, scores, weights
from simstudy.errors import InputError
from simstudy.language.functions import FUNCTIONS
from simstudy.language.plugins import Plugin, describe_failure
from simstudy.language.watching import UsersFunction

ENTRY_POINT_GROUPS = ("simstudy.scores", "simstudy.distributions", "simstudy.weights")
_MODULES = (distributions, weights, scores)
_NOT_WORDS = (Exception, weights.Weight, weights.QuantileWeight)


@functools.cache
def built_in() -> dict[str, Callable[..., Any]]:
    exported = {name: getattr(module, name) for module in _MODULES for name in module.__all__}
    usable = {
        name: value
        for name, value in exported.items()
        if callable(value)
        and not name.startswith("as_")
        and not inspect.isabstract(value)
        and not (isinstance(value, type) and issubclass(value, _NOT_WORDS))
    }
    return usable | FUNCTIONS


@functools.cache
def installed() -> dict[str, EntryPoint]:
    """What installed packages offer. Nothing is imported until an expression names it."""
    points = entry_points()
    return {
        point.name: point for group in ENTRY_POINT_GROUPS for point in points.select(group=group)
    }


def vocabulary(plugins: Sequence[Plugin], text: str) -> dict[str, Callable[..., Any]]:
    """The built-in names, the plugins' names, and those in `text` that a package offers."""
    wanted = set(re.findall(r"\w+", text))
    words = dict(built_in())
    for plugin in plugins:
        for name, value in plugin.offers().items():
            # Replacing a published score in silence would mislabel every number made with it.
            if name in wanted and words.get(name, value) is not value:
                raise InputError(f"{plugin.name} defines '{name}', which is taken. Rename it.")
            words.setdefault(name, value)
    for name in wanted:
        if name not in words and name in installed():
            try:
                words[name] = installed()[name].load()
            except Exception as error:
                raise InputError(
                    f"The installed package that offers '{name}' fails to load. "
                    f"{describe_failure(error)}"
                ) from None
    return {
        name: value if name in built_in() else _watched(name, value)
        for name, value in words.items()
    }


def _watched(name: str, value: Any) -> Any:
    is_value = isinstance(value, weights.Weight | weights.QuantileWeight) or not callable(value)
    return value if is_value else UsersFunction(name, value)
