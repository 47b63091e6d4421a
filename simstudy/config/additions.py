"""Marks the figures of a shipped experiment with the scores and forecasters that a user adds."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from simstudy.config.presentation import COLUMNS_OF


def marked(
    content: dict[str, Any], shipped: Sequence[Mapping[str, Any]], users_keys: Collection[str]
) -> dict[str, Any]:
    """The content, with the key `added` in each figure that it has from the `shipped` contents.

    A figure in which the user has chosen the scores, or the forecasters, keeps that choice.
    """
    if not isinstance(content.get("figures"), dict):
        return content
    figures = dict(content["figures"])
    for name, figure in content["figures"].items():
        originals = [each["figures"][name] for each in shipped if name in each.get("figures", ())]
        if not (originals and isinstance(figure, dict)) or "added" in figure:
            continue
        typed = {key.rpartition(".")[2] for key in users_keys if key.startswith(f"figures.{name}.")}
        added = {}
        for role, columns in COLUMNS_OF.items():
            section = f"{role}s"
            choices = dict(_choices(figure, columns))
            is_as_shipped = any(choices == dict(_choices(each, columns)) for each in originals)
            if is_as_shipped and typed.isdisjoint(columns):
                known = {label for each in shipped for label in each.get(section, ())}
                labels = content[section] if isinstance(content.get(section), dict) else ()
                if new := [label for label in labels if label not in known]:
                    added[role] = new
        if added:
            figures[name] = figure | {"added": added}
    return content | {"figures": figures}


def _choices(
    part: object, columns: Collection[str], path: tuple[object, ...] = ()
) -> Iterator[tuple[tuple[object, ...], object]]:
    """What each filter in a part of a figure picks from these columns, by its place."""
    if isinstance(part, dict | list):
        for key, value in part.items() if isinstance(part, dict) else enumerate(part):
            if key in columns:
                yield (*path, key), value
            else:
                yield from _choices(value, columns, (*path, key))
