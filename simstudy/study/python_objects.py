"""From the Python objects in an experiment's mapping to expressions, and a plugin that has them."""

import inspect
import keyword
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from simstudy import inference
from simstudy.analyses.choice_of_test import BUILT_IN_TESTS
from simstudy.analyses.function_tests import OF_THE_CASES
from simstudy.config.schema import Config
from simstudy.distributions import as_distribution
from simstudy.distributions.parameters import Parametrised
from simstudy.errors import InputError
from simstudy.language.expressions import Expression, words_used
from simstudy.language.functions import CONSTANTS
from simstudy.language.names import Names
from simstudy.language.plugins import Plugin, PluginObjects
from simstudy.language.scope import Scope
from simstudy.language.signatures import is_score, signature_of
from simstudy.language.vocabulary import built_in, installed
from simstudy.scores.combinators import MADE_OF_PARTS, Bound, Largest
from simstudy.weights import QuantileWeight, Weight

_SECTIONS_OF_NAMES = ("parameters", "sweep", "per_replication", "latent", "forecasters")
_VALUES = (Parametrised, Weight, QuantileWeight, Largest, *MADE_OF_PARTS)
"""These are used as they are, though some can be called."""
_RESERVED = ("n", "seed", "outcome", "forecast", "previous", "rolling", "expanding", "trained")
Keys = tuple[str, ...]
"""The keys that lead to a value."""


def as_text(
    experiment: Mapping[str, Any], plugins: Sequence[Plugin]
) -> tuple[dict[str, Any], list[Plugin]]:
    """The experiment as YAML could hold it, and the plugin that it then needs, if any."""
    writer = _Writer(experiment, plugins)
    content = {
        key: value if key in Config.WITHOUT_EXPRESSIONS else writer.written(value, (key,))
        for key, value in experiment.items()
    }
    if not writer.objects:
        return content, []
    return content, [PluginObjects(writer.objects, "objects in the experiment")]


class _Writer:
    def __init__(self, experiment: Mapping[str, Any], plugins: Sequence[Plugin]) -> None:
        self._experiment, self._plugins = experiment, plugins
        sections = (experiment.get(section) for section in _SECTIONS_OF_NAMES)
        self._defined = {name for each in sections if isinstance(each, Mapping) for name in each}
        self.objects: dict[str, Any] = {}

    def written(self, value: Any, path: Keys) -> Any:
        if isinstance(value, type) and path in (("analysis",), ("also",)):
            value = {"kind": value}
        if isinstance(value, Mapping):
            return {key: self.written(item, (*path, str(key))) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [self.written(item, path) for item in value]
        if not isinstance(value, type) and hasattr(value, "cdf"):
            try:
                value = as_distribution(value)
            except InputError as error:
                raise InputError(f"{'.'.join(path)}: {error}") from None
        if isinstance(value, _VALUES):
            return _own_text(value) or self._name_for(value, path)
        if not callable(value):
            return self._name_for(value, path) if hasattr(value, "fit") else value
        if name := _built_in_name(value, path):
            return name
        name = self._name_for(value, path)
        return name if isinstance(value, type) else self._call(name, value, path)

    def _name_for(self, value: Any, path: Keys) -> str:
        """Its own name, with a number if that is taken."""
        for name, known in self.objects.items():
            if known is value:
                return name
        taken = {*self.objects, *self._defined, *built_in(), *CONSTANTS, *installed()}
        taken |= words_used(self._experiment) | {*_RESERVED}
        taken |= {name for plugin in self._plugins for name in plugin.offers()}
        scipys = getattr(getattr(value, "family", None), "name", None)
        stem = getattr(value, "__name__", None) or scipys or type(value).__name__.lower()
        if not stem.isidentifier() or keyword.iskeyword(stem):
            stem = "function"
        name, number = stem, 1
        while name in taken:
            number += 1
            name = f"{stem}_{number}"
        self.objects[name] = value
        return name

    def _call(self, name: str, function: Callable[..., Any], path: Keys) -> str:
        """Each parameter gets the experiment's value of that name, but for those given later."""
        signature = signature_of(function)
        parameters = [*signature.parameters.values()] if signature else []
        later = self._given_later(function, [each.name for each in parameters], path)
        supplied = ("rng", *OF_THE_CASES) if _is_test(path) else ("rng",)
        arguments = [
            each.name if each.kind is each.POSITIONAL_ONLY else f"{each.name}={each.name}"
            for each in parameters[later:]
            if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
            and each.name not in supplied
            and each.default is inspect.Parameter.empty
        ]
        return name if later and not arguments else f"{name}({', '.join(arguments)})"

    def _given_later(self, function: Any, parameters: Sequence[str], path: Keys) -> int:
        """How many of the first parameters are a score's, a test's or a weight's own."""
        if _is_test(path):
            return 2
        if not parameters or parameters[0] in self._defined:
            return 0
        if path[0] == "scores" and len(parameters) > 1:
            if parameters[1] == "forecast":
                raise InputError(f"{'.'.join(path)}: a score takes (forecast, y), in that order.")
            return 2
        if path[0] in ("parameters", "sweep"):
            return 2 if is_score(function) else int(parameters[0] == "z")
        return 0


def _is_test(path: Keys) -> bool:
    return path[0] in ("analysis", "also") and path[1:2] in (("test",), ("tests",))


def _built_in_name(function: Any, path: Keys) -> str | None:
    words: dict[str, Any] = {**built_in()}
    if _is_test(path):
        words = {name: getattr(inference, name, None) for name in BUILT_IN_TESTS}
    return next((name for name, word in words.items() if word is function), None)


def _own_text(value: object) -> str | None:
    """Its repr, if that is an expression for the very same object. The record then says it all."""
    with suppress(InputError):
        expression = Expression.parse(repr(value), "")
        if _are_same(Scope(Names({}, {}, (), built_in()), {}).evaluate(expression), value):
            return expression.text
    return None


def _are_same(ours: Any, theirs: Any) -> bool:
    if isinstance(ours, Bound) and not (ours.arguments or ours.keywords):
        return ours.function is theirs
    if type(ours) is not type(theirs):
        return False
    if isinstance(ours, _VALUES):
        return _are_same(ours.__getstate__(), theirs.__getstate__())
    if isinstance(ours, dict):
        return ours.keys() == theirs.keys() and all(_are_same(ours[k], theirs[k]) for k in ours)
    if isinstance(ours, list | tuple):
        return len(ours) == len(theirs) and all(map(_are_same, ours, theirs))
    return ours is theirs or np.array_equal(ours, theirs)
