"""Takes the scores and forecasters that a user adds to a shipped experiment into its figures."""

import copy
import itertools
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from simstudy.config.presentation import COLUMNS_OF, Role

_LISTS_OF: dict[Role, tuple[str, ...]] = {
    "score": ("scores",),
    "forecaster": ("forecasters", "pairs"),
}
"""The options by which an analysis takes only some."""


def _new_labels(
    content: Mapping[str, Any], shipped: Sequence[Mapping[str, Any]], role: Role
) -> list[str]:
    section = f"{role}s"
    known = {label for each in shipped for label in each.get(section, ())}
    labels = content[section] if isinstance(content.get(section), dict) else ()
    return [label for label in labels if label not in known]


def _analyses(content: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    also = content["also"] if isinstance(content.get("also"), list) else []
    by_key = {"analysis": content.get("analysis")} | {f"also.{n}": a for n, a in enumerate(also)}
    return {key: analysis for key, analysis in by_key.items() if isinstance(analysis, dict)}


def analysed(
    content: dict[str, Any], shipped: Sequence[Mapping[str, Any]], users_keys: Collection[str]
) -> dict[str, Any]:
    """The content, with the additions in each list of an analysis that is still as `shipped`.

    An added forecaster is paired with the first one of the listed pairs.
    """
    content = copy.deepcopy(content)
    analyses, originals = _analyses(content), list(map(_analyses, shipped))
    for role, other_role in itertools.permutations(_LISTS_OF):
        new = _new_labels(content, shipped, role)
        widened: list[dict[str, Any]] = []
        for (key, analysis), option in itertools.product(analyses.items(), _LISTS_OF[role]):
            listed = analysis.get(option)
            is_as_shipped = any(listed == each.get(key, {}).get(option) for each in originals)
            is_typed = not {key, key.partition(".")[0], f"{key}.{option}"}.isdisjoint(users_keys)
            # Two analyses of a kind may not give the same rows.
            is_twice = any(_overlap(analysis, earlier, other_role) for earlier in widened)
            if listed and is_as_shipped and not (is_typed or is_twice):
                more = [[listed[0][0], label] for label in new] if option == "pairs" else new
                analysis[option] = [*listed, *more]
                widened.append(analysis)
    return content


def _overlap(first: Mapping[str, Any], second: Mapping[str, Any], role: Role) -> bool:
    """Whether two analyses are of one kind, and share any score, or any forecaster or pair."""
    lists = [(first.get(option), second.get(option)) for option in _LISTS_OF[role]]
    are_apart = any(a and b and not any(item in b for item in a) for a, b in lists)
    return first.get("kind") == second.get("kind") and not are_apart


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
            choices = dict(_choices(figure, columns))
            is_as_shipped = any(choices == dict(_choices(each, columns)) for each in originals)
            new = _new_labels(content, shipped, role)
            if new and is_as_shipped and typed.isdisjoint(columns):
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
