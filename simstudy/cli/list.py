"""`simstudy list`"""

import inspect
import itertools
import re
import textwrap
from argparse import Namespace
from collections.abc import Iterable, Iterator
from importlib import import_module
from typing import Any

from simstudy.config import catalogue, yaml_text
from simstudy.errors import InputError, suggestion

_WIDTH = 80
_START_SECONDS = 3
_WORDS = ("scores", "distributions", "weights")
_OTHERS = {"example": "A first experiment", "gallery": "Studies of other kinds, to start from"}


def main(arguments: Namespace) -> int:
    by_source = itertools.groupby(catalogue.shipped(), lambda name: name.partition("/")[0])
    sources = {source: list(names) for source, names in by_source}
    what = (arguments.what or "").rstrip("/")
    if what in (*_WORDS, "analyses"):
        _print(_analyses() if what == "analyses" else _words(what))
    elif what in sources or not what:
        for source in [what] if what else sources:
            about = catalogue.ROOT / source / catalogue.SOURCE_FILE
            print(f"{source}: {_OTHERS.get(source) or yaml_text.read(about)['short']}\n")
            _print(map(_experiment, sources[source]))
            print()
        print("Times are rough, and for one core. To run one: simstudy run NAME")
        print(f"See also: simstudy list SOURCE | {' | '.join(_WORDS)} | analyses")
    else:
        known = [*sources, *_WORDS, "analyses"]
        raise InputError(f"There is no list '{what}'. {suggestion(what, known)}")
    return 0


def _print(entries: Iterable[tuple[str, str]]) -> None:
    for head, text in entries:
        print(textwrap.fill(head, _WIDTH, subsequent_indent=" " * 8))
        print(textwrap.fill(text, _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 4))


def _experiment(name: str) -> tuple[str, str]:
    content = _keys_of(name)
    seconds = content.get("seconds", 2) + _START_SECONDS
    cost = f"{seconds / 60:.0f} min" if seconds > 90 else f"{5 * round(seconds / 5)} s"
    needs = "needs --data; " * bool({"file", "real_time"} & content.get("data", {}).keys())
    items = ", ".join(content.get("reproduces", ())) if not name.startswith("gallery") else ""
    text = f"{content.get('title', '')}{f' ({items})' * bool(items)}"
    return name + f"{needs}about {cost}".rjust(_WIDTH - len(name)), text


def _keys_of(name: str) -> dict[str, Any]:
    """Its own, over those of the shared parts that it names. Composing it would take longer."""
    content: dict[str, Any] = yaml_text.read(catalogue.ROOT / f"{name}.yaml")
    parts = (part for part in content.get("defaults", ()) if isinstance(part, str))
    for inherited in (_keys_of(part[1:]) for part in parts if part.startswith("/")):
        content = (
            inherited | content | {"data": inherited.get("data", {}) | content.get("data", {})}
        )
    return content


def _words(kind: str) -> Iterator[tuple[str, str]]:
    vocabulary = import_module("simstudy.language.vocabulary")
    module = import_module(f"simstudy.{kind}")
    for name in sorted(vocabulary.built_in().keys() & set(module.__all__), key=str.lower):
        given = inspect.signature(word := getattr(module, name)).parameters.values()
        shown = [
            str(each.replace(annotation=each.empty))
            for each in given
            if each.name not in ("forecast", "y", "axis")
        ]
        yield name + f"({', '.join(shown)})" * bool(shown), _summary(word)
    for name, point in vocabulary.installed().items():
        if point.group == f"simstudy.{kind}":
            yield name, f"From an installed package: {point.value}."


def _analyses() -> Iterator[tuple[str, str]]:
    for kind, path in import_module("simstudy.analyses").KINDS.items():
        module, _, name = path.rpartition(".")
        fields = getattr(import_module(module), name).model_fields
        options = [own for own in fields if own not in ("kind", "forecasters", "scores")]
        yield (
            kind,
            _summary(import_module(module)) + f" Options: {', '.join(options)}." * bool(options),
        )


def _summary(thing: object) -> str:
    return re.sub(r"\s+", " ", (inspect.getdoc(thing) or "").partition("\n\n")[0]).replace("`", "")
