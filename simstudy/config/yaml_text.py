"""The one reader of YAML: plain data only, keys as typed, and bounded work."""

import codecs
import re
from pathlib import Path
from typing import Any

import yaml

from simstudy.errors import InputError, thousands_mend

MAX_BYTES = 1_000_000
MAX_DEPTH = 30
MAX_VALUES = 100_000

_TOO_DEEP = f"nested over the limit of {MAX_DEPTH} levels. Flatten it."
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?\d[\d_]{0,30}(?<!_)", re.ASCII)
_FLOAT = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_PASTED = {
    r"^```": "Remove the ``` of line {}, and any that closes it.",
    r"(^ *|:)\xa0": "Line {} has a no-break space. Type a plain space in its place.",
}
_RESOLVER = re.compile(r"\$\{\s*[A-Za-z_$][^:{}]*[:{]")


def read(path: Path) -> dict[str, Any]:
    """The mapping in a YAML file."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path.name} is over the limit of {MAX_BYTES:,} bytes. Shorten it.")
    content = parse(_decode(raw, path.name), path.name)
    if not content:
        raise InputError(f"{path.name} is empty. For a start, see: simstudy show example")
    if not isinstance(content, dict):
        raise InputError(f"{path.name} must hold lines of the form 'key: value'.")
    return content


def parse(text: str, origin: str) -> Any:
    """YAML 1.2's reading of `text`: `no` is a word and `1e2` is a number."""
    try:
        return _Builder(text, origin).document()
    except yaml.MarkedYAMLError as error:
        if "nesting" in str(error.problem):  # The scanner looks ahead, and has a limit of its own.
            raise InputError(f"{origin}: {_TOO_DEEP}") from None
        mark = error.problem_mark
        place = f", line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        raise InputError(
            f"{origin}{place}: not valid YAML ({error.problem}). {_likely_mend(text)}"
        ) from None
    except (yaml.YAMLError, UnicodeError):
        raise InputError(f"{origin} holds control characters. Save it as UTF-8 text.") from None


def _likely_mend(text: str) -> str:
    """Text that is copied from a web page brings characters that are easy to overlook."""
    for pattern, mend in _PASTED.items():
        if found := re.search(pattern, text, re.MULTILINE):
            return mend.format(text.count("\n", 0, found.start()) + 1)
    return (
        "Indent with spaces, close every bracket, and put quotes round text that holds ': ' or "
        "starts with a symbol."
    )


def dump(content: Any, *, is_ascii: bool = False) -> str:
    """YAML that `parse` reads back as `content`."""
    return yaml.dump(
        content, Dumper=_Dumper, sort_keys=False, allow_unicode=not is_ascii, width=100
    )


def scalar(text: str) -> Any:
    """The number, truth value or null that unquoted `text` spells; otherwise the text."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text) and "__" not in text:
        return int(text)
    if _FLOAT.fullmatch(text):
        return float(text)
    if text.lower().lstrip("+-") == ".inf":
        return text.lower().replace(".", "")
    return text


def _decode(raw: bytes, name: str) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    else:
        encoding = "utf-8-sig"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, line {line}: not UTF-8. Save the file as UTF-8.") from None


class _Builder:
    """Builds from parser events, so that the limits act before any recursion or expansion."""

    def __init__(self, text: str, origin: str) -> None:
        self._events = yaml.parse(text, _Loader)
        self._origin = origin
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        """For each anchor: its content, its number of values and its levels of nesting."""
        self._values = 0
        self._deepest = 0

    def document(self) -> Any:
        content = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                found = self._node(event, 0)
                if content is not None and found is not None:
                    raise self._error(event, "a second document. Keep one experiment in a file.")
                if content is None:
                    content = found
        return content

    def _error(self, event: yaml.Event, problem: str) -> InputError:
        line = event.start_mark.line + 1 if event.start_mark else 1
        return InputError(f"{self._origin}, line {line}: {problem}")

    def _count(self, event: yaml.Event, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > MAX_DEPTH:
            raise self._error(event, _TOO_DEEP)
        if self._values > MAX_VALUES:
            raise self._error(
                event, f"over the limit of {MAX_VALUES:,} values, aliases expanded. Use fewer."
            )

    def _node(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"the alias *{event.anchor} has no finished anchor above.")
            content, values, height = self._anchors[event.anchor]
            self._count(event, values, depth + height)
            return content
        if event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            raise self._error(event, f"the tag {event.tag} is not allowed. Write a plain value.")
        values_before = self._values
        deepest_before = self._deepest
        self._deepest = depth
        self._count(event, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            if _RESOLVER.search(event.value):
                raise self._error(event, "resolvers such as ${oc.env:..} are off. Write the value.")
            content = event.value if event.style or event.tag else scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            content = []
            while not isinstance(item := next(self._events), yaml.SequenceEndEvent):
                if content and isinstance(item, yaml.ScalarEvent) and not item.style:
                    self._refuse_thousands(item, content[-1])
                content.append(self._node(item, depth + 1))
        else:
            content = self._mapping(depth + 1)
        if event.anchor:
            size = self._values - values_before
            self._anchors[event.anchor] = content, size, self._deepest - depth
        self._deepest = max(self._deepest, deepest_before)
        return content

    def _refuse_thousands(self, item: yaml.ScalarEvent, before: object) -> None:
        if item.value == "000" and (mend := thousands_mend(f"{before},000")):
            raise self._error(item, f"{mend}.")

    def _mapping(self, depth: int) -> dict[str, Any]:
        content: dict[str, Any] = {}
        typed: set[str] = set()
        while not isinstance(key := next(self._events), yaml.MappingEndEvent):
            if not isinstance(key, yaml.ScalarEvent):
                raise self._error(key, "a key must be plain text. Put quotes round it.")
            if key.value in typed:
                raise self._error(key, f"the key '{key.value}' is given twice. Keep one.")
            typed.add(key.value)
            value = self._node(next(self._events), depth)
            if key.value != "<<" or key.style:
                content[key.value] = value
                continue
            to_merge = value if isinstance(value, list) else [value]
            for merged in to_merge:
                if not isinstance(merged, dict):
                    raise self._error(key, "'<<' merges mappings only.")
                content |= {name: item for name, item in merged.items() if name not in content}
        return content


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_text(self, text: str) -> yaml.Node:
        style = None if scalar(text) == text else "'"
        return self.represent_scalar("tag:yaml.org,2002:str", text, style=style)


_Dumper.add_representer(str, _Dumper.represent_text)
