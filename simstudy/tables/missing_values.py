"""Which cases lack a value that an expression needs.

The expression is evaluated on flags in place of values: NaN where a value is missing, and else 0.
"""

import ast
import functools
from contextlib import suppress
from typing import Any

import numpy as np

from simstudy.errors import InputError
from simstudy.language.expressions import Expression
from simstudy.language.functions import ELEMENTWISE
from simstudy.language.operations import Deferred, OnValues
from simstudy.language.scope import Scope
from simstudy.language.values import Dim, Value, laid_out, listed, union

_PRESENT = Value(0.0)
_READERS = ("column", "columns")


def is_absent(expression: Expression, scope: Scope) -> Any:
    """A mask over the whole table, or False. An ensemble lacks a value only if all members do."""
    return np.isnan(_of_case(_flags(expression, scope)).content)


def _flags(expression: Expression, scope: Scope) -> Value:
    def of_name(name: str) -> Value:
        names = scope.names
        if name in names.axes:
            meaning = names.axes[name].meanings.get(scope.point[name])
            return _flags(meaning, scope) if meaning else _PRESENT
        if name in names.by_case:
            return _PRESENT if name == "forecast" else _of_values(scope.value(name))
        return _flags(names.definitions[name], scope) if name in names.definitions else _PRESENT

    def of_call(node: ast.Call) -> Value:
        name, call = ast.unparse(node.func), expression.part(node)
        if name in _READERS:
            return _of_values(scope.evaluate(call))
        parts = [call.part(each) for each in (*node.args, *(k.value for k in node.keywords))]
        flags = [_flags(part, scope) for part in parts]
        function = scope.functions.get(name)
        if name == "where" and len(node.args) == 3:
            return _of_choice(parts[0], flags, scope)
        if name in ELEMENTWISE:
            return _either(*flags)
        if isinstance(function, OnValues) and function.skips_missing_members:
            return _either(*(_of_case(each, needs_all=False) for each in flags))
        return _either(*map(_of_case, flags))

    functions = dict.fromkeys(expression.calls, Deferred(of_call))
    return expression.evaluate(of_name, functions, lambda _, *operands: _either(*operands))


def _of_values(values: Any) -> Value:
    """Columns that stand side by side are members, and lack a value only together."""
    array = np.asarray(values)
    if array.dtype.kind != "f":
        return _PRESENT
    is_missing = np.isnan(array).all(-1) if array.ndim > 1 else np.isnan(array)
    return Value(np.where(is_missing, np.nan, 0.0), (Dim.CASE,)) if is_missing.any() else _PRESENT


def _as_array(flags: Value) -> Value:
    """A list as one array. A number or a text that is written out is present."""
    if flags.items:
        items = [_of_case(item) for item in flags.items]
        if not any(item.dims for item in items):
            return _PRESENT
        members = listed(items)
        return Value(np.asarray(laid_out(members, members.dims or ())), members.dims)
    return flags if flags.dims else _PRESENT


def _either(*operands: Value) -> Value:
    """Missing where any operand is, member by member."""
    arrays = list(map(_as_array, operands))
    dims = union(arrays)
    return Value(functools.reduce(np.add, (laid_out(each, dims) for each in arrays), 0.0), dims)


def _of_case(flags: Value, *, needs_all: bool = True) -> Value:
    """One flag for each case, from those of its members."""
    content, dims, _ = _as_array(flags)
    if Dim.MEMBER not in (dims or ()):
        return Value(content, dims)
    combine = np.maximum if needs_all else np.fmax
    return Value(combine.reduce(content, axis=-1), (Dim.CASE,))


def _of_choice(condition: Expression, flags: list[Value], scope: Scope) -> Value:
    """`where` needs its condition, and the one value that it chooses."""
    with suppress(InputError):  # The condition may need a forecast that cannot be made.
        if any(_as_array(each).dims for each in flags[1:]):
            holds = scope.compute(condition)
            first, second = map(_as_array, flags[1:])
            if holds.dims in ((), (Dim.CASE,)):
                dims = union([holds, first, second])
                chosen = np.where(*(laid_out(each, dims) for each in (holds, first, second)))
                return _either(flags[0], Value(chosen, dims[len(dims) - chosen.ndim :]))
    return _either(*flags)
