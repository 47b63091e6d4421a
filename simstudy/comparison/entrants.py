"""From what the user names as a score to an expression that experiments can hold."""

import inspect
import linecache
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from simstudy.analyses.properties import variants
from simstudy.comparison.adapter import Adapter, InFile
from simstudy.errors import InputError, suggestion
from simstudy.language.expressions import Expression
from simstudy.language.names import Axis, Names
from simstudy.language.plugins import Plugin, PluginFile, PluginObjects
from simstudy.language.scope import Scope
from simstudy.language.signatures import is_score
from simstudy.language.vocabulary import built_in, installed, vocabulary
from simstudy.propriety.search import WEIGHTS
from simstudy.propriety.trials import Variant
from simstudy.weights import QuantileWeight, Weight

Given = str | Callable[..., Any]
UPPER_TAIL = "above(r)"
FLAG = "--vectors (in Python, vectors=True)"
_THRESHOLDS = (0.5, -0.5, 1.5)
_IN_FILE = re.compile(r"(?P<path>.+\.py)(?::+(?P<name>.*))?|(?P<other>[^()]+):(?P<function>\w+)")


@dataclass(frozen=True)
class Entrant:
    """A score to be compared. `text` is its expression, less the weight if it takes one."""

    label: str
    text: str
    takes_weight: bool = False
    adapter: Adapter | None = None
    """The user's own function, which goes by the name `text`."""
    origin: str = "new"
    """Where the score comes from. It is added to a label that another score has too."""
    function_name: str | None = None
    """What the user calls their function. Counterexamples show it in the place of `text`."""
    sizes: tuple[int, ...] = ()
    """For a score of vectors, some numbers of components that it takes."""
    needs_members: bool = False
    """Whether it is a score of vectors that takes only ensembles."""

    @property
    def is_slow(self) -> bool:
        return self.adapter is not None and self.adapter.one_forecast != "all at once"

    @property
    def is_slow_by_case(self) -> bool:
        return self.adapter is not None and self.adapter.forecast_by_case != "all at once"

    @property
    def uses_threshold(self) -> bool:
        return (
            self.takes_weight or "r" in Expression.parse(self.text, f"score '{self.label}'").names
        )

    def expression(self, weight: str = UPPER_TAIL) -> str:
        return f"{self.text}({weight})" if self.takes_weight else self.text

    def plugins(self) -> Iterator[Plugin]:
        if self.adapter is not None:
            yield PluginObjects({self.text: self.adapter}, self.label)

    def variants(self, plugins: Sequence[Plugin]) -> list[Variant]:
        """Return the forms of the score in which counterexamples are searched for.

        A score that takes a weight gets each of the search's weights. One that uses a threshold `r`
        is tried at a few values of it.
        """
        words = vocabulary([*plugins, *self.plugins()], " ".join([self.text, *WEIGHTS]))
        names = Names({}, {"r": Axis(())}, ("forecast", "outcome"), words)

        def variant(text: str, r: float) -> Variant:
            [found] = variants(
                Expression.parse(text, f"score '{self.label}'"), Scope(names, {"r": r})
            )
            shown = found.expression.replace(self.text, self.function_name or self.text)
            if shown == text:  # A formula shows as it was written, without its threshold.
                shown = re.sub(r"\br\b(?!\s*=[^=])", f"{r:g}", shown)
            return replace(found, expression=shown)

        def with_weight(weight: str) -> Variant:
            return replace(variant(self.expression(weight), 0), reweighted=with_weight)

        if self.takes_weight:
            return list(map(with_weight, WEIGHTS))
        levels = _THRESHOLDS if self.uses_threshold else _THRESHOLDS[:1]
        return [variant(self.text, r) for r in levels]


def read(scores: Sequence[Given], plugins: Sequence[Plugin]) -> list[Entrant]:
    if not scores:
        raise InputError("Name a score to compare, as in mine.py:my_score or twcrps.")
    distinct = [score for number, score in enumerate(scores) if score not in scores[:number]]
    return [_read(score, f"_score_{number}", plugins) for number, score in enumerate(distinct)]


def told_apart(entrants: Sequence[Entrant], taken: dict[str, set[str]]) -> list[Entrant]:
    """Give each entrant a label that no other score has.

    `taken` holds the labels that the experiments use already, with their expressions.
    """
    counts = Counter(entrant.label for entrant in entrants)
    found: dict[str, Entrant] = {}
    for number, entrant in enumerate(entrants, 1):
        label, origin = entrant.label, entrant.origin
        is_other = taken.get(label, set()) - {entrant.expression()}
        if is_other or (counts[label] > 1 and entrant.adapter):
            same = sum((other.label, other.origin) == (label, origin) for other in entrants)
            origin = origin if same == 1 else str(number)
            label = f"{label} ({origin})"
        found[label] = replace(entrant, label=label, origin=origin)
    return list(found.values())


def _read(score: Given, alias: str, plugins: Sequence[Plugin]) -> Entrant:
    if callable(score):
        name = getattr(getattr(score, "func", score), "__name__", None)
        if built_in().get(name or "") is score:
            return _built_in(str(name), str(name))
        if not name:
            has_repr = " at 0x" not in repr(score)
            name = repr(score) if has_repr else type(score).__name__
        return _users_function(name, score, alias)
    if not isinstance(score, str):
        raise InputError(f"{score!r:.60} is not a score. Give a function, a name or FILE.py:NAME.")
    if place := _IN_FILE.fullmatch(score):
        return _from_file(
            place["path"] or place["other"], place["name"] or place["function"], alias
        )
    if not score.isidentifier():
        return Entrant(score, score)
    words = vocabulary(plugins, score)
    if words.get(score) is not built_in().get(score):
        file = next((p for p in plugins if isinstance(p, PluginFile) and score in p.offers()), None)
        function = getattr(words[score], "function", words[score])
        return _users_function(score, InFile(file, score) if file else function, alias)
    known = [name for name, value in words.items() if is_score(value)]
    if score.lower() not in known:
        hint = suggestion(score, [*known, *installed()])
        raise InputError(
            f"There is no score '{score}'. {hint} For your own, write FILE.py:{score}."
        )
    return _built_in(score, score.lower())


def _built_in(label: str, name: str) -> Entrant:
    needed = [item.name for item in _parameters(name, built_in()[name])[2:] if _is_needed(item)]
    if needed and (needed != ["weight"] or name == "qwcrps"):
        argument = "quantile_above(0.9)" if name == "qwcrps" else ", ".join(needed).upper()
        raise InputError(f"The score {name} needs an argument. Write '{name}({argument})'.")
    return Entrant(label, name, takes_weight=bool(needed), origin="built in")


def _from_file(path: str, name: str | None, alias: str) -> Entrant:
    file = PluginFile.read(path)
    offered = file.offers()
    if not name:
        raise InputError(f"Name the score in {path}, as in {path}:{next(iter(offered), 'NAME')}.")
    if name not in offered:
        raise InputError(f"{path} has no public function '{name}'. {suggestion(name, offered)}")
    return replace(_users_function(name, InFile(file, name), alias), origin=file.name)


def _users_function(label: str, source: Callable[..., Any] | InFile, alias: str) -> Entrant:
    """Make an entrant of a user's function. Its signature shows whether it takes a weight."""
    function = Adapter(source).function
    parameters = _parameters(label, function)
    positional = [item for item in parameters if item.kind <= item.POSITIONAL_OR_KEYWORD]
    further = [item for item in parameters if item not in positional[:2]]
    weights = [item for item in further if _is_needed(item)]
    if not weights:
        optional = [
            item for item in further if item.name == "weight" or isinstance(item.default, Weight)
        ]
        weights = optional[:1]
    weights = [item for item in weights if not isinstance(item.default, QuantileWeight)]
    takes_any = any(item.kind is item.VAR_POSITIONAL for item in parameters)
    if (len(positional) < 2 and not takes_any) or len(weights) > 1 or isinstance(function, type):
        raise InputError(
            f"score '{label}': its signature is ({', '.join(map(str, parameters))}). It must be a "
            "function of (forecast, y) or (forecast, y, weight); give any further parameter a "
            f"default.{_definition(function)}"
        )
    by_keyword = weights and weights[0] not in positional[2:3]
    adapter = Adapter(source, weights[0].name if by_keyword else None)
    return Entrant(label, alias, bool(weights), adapter, function_name=label)


def _parameters(label: str, function: Callable[..., Any]) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        raise InputError(
            f"score '{label}': its signature cannot be read. Wrap it in a plain function."
        ) from None


def _is_needed(parameter: inspect.Parameter) -> bool:
    is_variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    return parameter.default is parameter.empty and not is_variadic


def _definition(function: Callable[..., Any]) -> str:
    """Quote the function's first line, with its file and line number, for an error message."""
    if (code := getattr(function, "__code__", None)) is None:
        return ""
    line = linecache.getline(code.co_filename, code.co_firstlineno).strip()
    place = f"{Path(code.co_filename).name}, line {code.co_firstlineno}"
    return f"\n  {place}:\n    {line}" if line else ""
