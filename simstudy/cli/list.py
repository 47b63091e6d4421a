"""`simstudy list`"""

import inspect
import itertools
import re
import textwrap
from argparse import Namespace
from collections.abc import Iterable, Iterator
from importlib import import_module

from simstudy.config import catalogue, yaml_text
from simstudy.errors import InputError, suggestion

_WIDTH = 80
_START_SECONDS = 3
_PARTS = ("scores", "distributions", "weights", "analyses", "tests", "models")
_OTHERS = {"example": "A first experiment", "gallery": "Studies of other kinds, to start from"}


def main(arguments: Namespace) -> int:
    by_source = itertools.groupby(catalogue.shipped(), lambda name: name.partition("/")[0])
    sources = {source: list(names) for source, names in by_source}
    what = (arguments.what or "").rstrip("/")
    if what in _PARTS:
        lists = {"analyses": _analyses, "tests": _tests}
        _print(lists[what]() if what in lists else _words(what))
        _print(_installed(what))
    elif what in sources or not what:
        chosen = [what] if what else list(sources)
        for source in chosen:
            about = catalogue.ROOT / source / catalogue.SOURCE_FILE
            print(f"{source}: {_OTHERS.get(source) or yaml_text.read(about)['short']}\n")
            _print(map(_experiment, sources[source]))
            print()
        print("Times are rough, and for one core. To run one: simstudy run NAME")
        print("A figure or table is also found by its number: simstudy run lerch2017/figure_5")
        print(f"Also: simstudy list SOURCE|{'|'.join(_PARTS)}")
    else:
        known = [*sources, *_PARTS]
        raise InputError(f"There is no list '{what}'. {suggestion(what, known)}")
    return 0


def _print(entries: Iterable[tuple[str, str]]) -> None:
    for head, text in entries:
        print(textwrap.fill(head, _WIDTH, subsequent_indent=" " * 8))
        print(textwrap.fill(text, _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 4))


def _experiment(name: str) -> tuple[str, str]:
    content = catalogue.keys_of(name)
    seconds = content.get("seconds", 2) + _START_SECONDS
    cost = f"{seconds / 60:.0f} min" if seconds > 90 else f"{5 * round(seconds / 5)} s"
    needs = f"about {cost}"
    if {"file", "real_time"} & content.get("data", {}).keys():
        needs = f"needs --data; {needs}"
    text = str(content.get("title", ""))
    items = ", ".join(content.get("reproduces", ()))
    if items and not name.startswith("gallery"):
        text += f" ({items})"
    return name + needs.rjust(_WIDTH - len(name)), text


def _words(kind: str) -> Iterator[tuple[str, str]]:
    if kind == "models":
        words = import_module("simstudy.processes.schedules").MODELS
    else:
        words = import_module("simstudy.language.vocabulary").built_in()
    module = import_module(f"simstudy.{kind}")
    for name in sorted(words.keys() & set(module.__all__), key=str.lower):
        word = getattr(module, name)
        given = inspect.signature(word).parameters.values()
        shown = [
            str(each.replace(annotation=each.empty))
            for each in given
            if each.name not in ("forecast", "y", "axis")
        ]
        head = f"{name}({', '.join(shown)})" if shown else name
        yield head, _summary(word)


def _analyses() -> Iterator[tuple[str, str]]:
    kinds = import_module("simstudy.analyses.kinds")
    for name in kinds.BUILT_IN:
        kind = kinds.built_in_kind(name)
        summary = _summary(import_module(kind.__module__))
        if options := [key for key in kind.model_fields if key not in kinds.Analysis.model_fields]:
            summary += f" Options: {', '.join(options)}."
        yield name, summary


def _tests() -> Iterator[tuple[str, str]]:
    for name, test in import_module("simstudy.analyses.choice_of_test").BUILT_IN_TESTS.items():
        yield name, _summary(test)


def _installed(part: str) -> Iterator[tuple[str, str]]:
    vocabulary = import_module("simstudy.language.vocabulary")
    for name in vocabulary.installed_names(part):
        yield name, f"From an installed package: {vocabulary.installed()[name].value}."


def _summary(thing: object) -> str:
    first_paragraph = (inspect.getdoc(thing) or "").partition("\n\n")[0]
    return re.sub(r"\s+", " ", first_paragraph).replace("`", "")
