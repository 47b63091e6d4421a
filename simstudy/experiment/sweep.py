"""Reads the axes of a sweep."""

from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from simstudy.errors import InputError
from simstudy.language.expressions import Expression
from simstudy.language.names import Axis, Level, Names
from simstudy.language.scope import Scope


def read_axes(sweep: Mapping[str, Any], names: Names, plain: Collection[str]) -> dict[str, Axis]:
    """The axes. `names` knows them by name only, so that one cannot depend on another.

    The `plain` words are levels that stand for nothing, though they are also functions.
    """
    return {name: _axis(source, f"sweep.{name}", names, plain) for name, source in sweep.items()}


def _axis(source: Any, key: str, names: Names, plain: Collection[str]) -> Axis:
    levels: list[Level] = []
    meanings: dict[Level, Expression] = {}
    items = source if isinstance(source, list) else [source]
    for item in items:
        if item is None or isinstance(item, dict | list):
            raise InputError(f"{key}: give a flat list of values, such as [0, 1, 2].")
        if not isinstance(item, str):
            levels.append(str(item).lower() if isinstance(item, bool) else item)
            continue
        is_phrase = item.replace(" ", "_").replace("-", "_").isidentifier()
        is_label = is_phrase and (item in plain or item.lstrip("-") not in names)
        if is_label and isinstance(source, list):
            levels.append(item)
            continue
        expression = Expression.parse(item, key)
        if (values := _numbers(expression, names)) is not None:
            levels += values
        else:
            levels.append(item)
            meanings[item] = expression
    if not levels:
        raise InputError(f"{key}: the axis is empty. Give it a value.")
    if repeated := [level for level, count in Counter(levels).items() if count > 1]:
        raise InputError(f"{key}: {repeated[0]} is listed twice. Keep one.")
    return Axis(tuple(levels), meanings)


def _numbers(expression: Expression, names: Names) -> list[Level] | None:
    """The levels that an expression spells, if it is numbers that depend on nothing."""
    if names.axes_of([expression]) or names.varies_by_case(expression):
        return None
    value = Scope(names, {}).evaluate(expression)
    if not isinstance(value, list | np.ndarray | int | float):
        return None
    values = np.asarray(value)
    if values.dtype.kind not in "iuf":
        return None
    if np.isnan(values).any():
        raise InputError(f"{expression.key}: a value is NaN. Keep functions in their domains.")
    levels: list[Level] = values.ravel().tolist()
    return levels
