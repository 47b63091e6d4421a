"""Command-line overrides in Hydra's syntax, with expressions as values."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from simstudy.config import yaml_text
from simstudy.errors import InputError, suggestion, thousands_mend

_FORM = re.compile(r"(?P<prefix>\+\+|\+|~)?(?P<key>[^=]+)(=(?P<value>.*))?", re.DOTALL)
_LATER_KEYS = ("burn_in", "per_replication", "on_request", "stand_in", "citation")
"""Keys that older files may use as names. A parameter or axis of such a name takes precedence."""
_NAMED_SECTIONS = ("parameters", "sweep", "latent", "per_replication", "forecasters", "scores")


@dataclass(frozen=True)
class Override:
    """`key=value` changes, `+key=value` adds, `++key=value` does either, and `~key` removes."""

    text: str
    prefix: str
    key: str
    values: tuple[Any, ...]
    """More than one for a comma list."""

    @classmethod
    def parse(cls, text: str) -> "Override":
        form = _FORM.fullmatch(text)
        if form is None or (form["value"] is None and form["prefix"] != "~"):
            raise InputError(f"The override '{text}' must read key=value, +key=value or ~key.")
        value = form["value"] or ""
        is_title = form["key"].endswith(("title", "citation"))
        if not is_title and re.fullmatch(r"[][0-9., ]+", value) and (mend := thousands_mend(value)):
            raise InputError(f"{text}: {mend}.")
        parts = [value] if is_title else _split(value)
        values = tuple(_value(part, text) for part in parts)
        return cls(text, form["prefix"] or "", form["key"].strip(), values)

    def apply(self, config: dict[str, Any], top_level_keys: Collection[str]) -> str:
        """Change `config` in place. Returns the whole key that it changed."""
        path = self._path(config, top_level_keys)
        holder = self._holder(config, path)
        name = path[-1]
        if isinstance(holder, list):
            holder[self._position(holder, name)] = self._single()
        elif self.prefix == "~":
            if name not in holder:
                raise InputError(f"{self.text}: nothing to remove. {suggestion(name, holder)}")
            del holder[name]
            if path[0] == "sweep":  # These are laid out along the axes.
                config.pop("figures", None)
                config.pop("reproduces", None)
        else:
            self._check_presence(holder, path)
            self._set(config, holder, path)
        return ".".join(path)

    def _path(self, config: dict[str, Any], top_level_keys: Collection[str]) -> list[str]:
        head, _, rest = self.key.partition(".")
        if head in _NAMED_SECTIONS and rest:
            return [head, rest]  # A name may hold dots, as in forecasters.2.5
        sections = {
            name: section
            for section in ("parameters", "sweep")
            if isinstance(config.get(section), dict)
            for name in config[section]
        }
        is_users_name = self.key in sections and head in _LATER_KEYS
        if head in top_level_keys and not is_users_name:
            return self.key.split(".")
        if self.key in sections:
            return [sections[self.key], self.key]
        hint = suggestion(head, [*top_level_keys, *sections])
        if not hint.startswith("Did"):
            listing = f"Its parameters and axes are {', '.join(sections)}. " if sections else ""
            hint = (
                f"{listing}'simstudy show' prints what can be changed. To add a name for an "
                f"expression to use, write +parameters.{head}=... or +sweep.{head}=[...]."
            )
        raise InputError(f"{self.text}: unknown key '{head}'. {hint}")

    def _holder(self, config: dict[str, Any], path: list[str]) -> Any:
        holder: Any = config
        for part in path[:-1]:
            if isinstance(holder, list):
                holder = holder[self._position(holder, part)]
            else:
                if holder.get(part) is None:
                    holder[part] = {}
                holder = holder[part]
            if not isinstance(holder, dict | list):
                raise InputError(f"{self.text}: '{part}' is a single value, with no keys in it.")
        return holder

    def _position(self, items: list[Any], part: str) -> int:
        if not part.isdecimal() or int(part) >= len(items) or self.prefix == "~":
            raise InputError(f"{self.text}: set a list's item by its number, counted from 0.")
        return int(part)

    def _check_presence(self, holder: dict[str, Any], path: list[str]) -> None:
        # Other keys are options with defaults, and the schema catches a misspelt one.
        if len(path) != 2 or path[0] not in _NAMED_SECTIONS:
            return
        if self.prefix == "+" and path[1] in holder:
            raise InputError(f"{self.text}: '{self.key}' exists. To change it, leave out the +.")
        if not self.prefix and path[1] not in holder:
            raise InputError(
                f"{self.text}: there is no '{self.key}'. {suggestion(path[1], holder)} "
                f"To add it, write +{self.text}"
            )

    def _single(self) -> Any:
        if len(self.values) > 1:
            raise InputError(f"{self.text}: '{self.key}' cannot be swept. Give one value.")
        return self.values[0]

    def _set(self, config: dict[str, Any], holder: dict[str, Any], path: list[str]) -> None:
        name = path[-1]
        sweep = self._holder(config, ["sweep", name])
        if not isinstance(sweep, dict):
            raise InputError("sweep: write one line 'name: values' for each axis.")
        is_axis_name = path in (["n"], ["seed"]) or path == ["parameters", name]
        if path == ["n"] and isinstance(self.values[0], list):
            sweep[name] = self._single()
            holder.pop(name, None)
        elif path == ["sweep", name]:
            earlier = holder.get(name)
            # On an axis of words, a single word is a level and not an expression.
            are_words = isinstance(earlier, list) and all(
                str(level).isidentifier() for level in (*earlier, *self.values)
            )
            if len(self.values) > 1 or are_words:
                holder[name] = list(self.values)
            else:
                holder[name] = self.values[0]
        elif is_axis_name and (len(self.values) > 1 or name in sweep):
            sweep[name] = list(self.values)
            holder.pop(name, None)
        elif len(self.values) > 1 and path[0] in ("analysis", "outcome", *_NAMED_SECTIONS):
            axis = name if path[0] == "analysis" else re.sub(r"\W", "_", f"{name}_choice")
            sweep[axis] = list(self.values)
            holder[name] = axis
        elif isinstance(holder.get(name), dict) and isinstance(self._single(), dict):
            holder[name] = merged(holder[name], self._single())
        else:
            holder[name] = self._single()


def merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it, mapping by mapping."""
    result = dict(base)
    for key, value in changes.items():
        if isinstance(value, dict) and isinstance(base.get(key), dict):
            result[key] = merged(base[key], value)
        else:
            result[key] = value
    return result


def _split(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    parts = []
    depth = start = 0
    for token in re.finditer(r"""'[^']*'|"[^"]*"|[][(){},]""", text):
        if token[0] == "," and depth == 0:
            parts.append(text[start : token.start()].strip())
            start = token.end()
        elif token[0] in "([{":
            depth += 1
        elif token[0] in ")]}":
            depth -= 1
    return [*parts, text[start:].strip()]


def _value(text: str, override: str, depth: int = 0) -> Any:
    if depth > yaml_text.MAX_DEPTH:
        raise InputError(f"{override[:40]}: nested over {yaml_text.MAX_DEPTH} levels. Flatten it.")
    if re.fullmatch(r"""'[^']*'|"[^"]*\"""", text):
        return text[1:-1]
    if text[:1] + text[-1:] not in ("[]", "{}"):
        return yaml_text.scalar(text)
    items = [item for item in _split(text[1:-1]) if item]
    if text[0] == "[":
        return [_value(item, override, depth + 1) for item in items]
    pairs = [item.partition(":") for item in items]
    if not all(colon for _, colon, _ in pairs):
        raise InputError(f"{override}: write a mapping as {{key: value, key: value}}.")
    return {
        key.strip().strip("'\""): _value(value.strip(), override, depth + 1)
        for key, _, value in pairs
    }
