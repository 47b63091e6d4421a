"""Which cases lack a value that an expression needs."""

import ast
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from simstudy.language.expressions import Expression
from simstudy.language.scope import Scope


def is_absent(expression: Expression, scope: Scope) -> Any:
    """A mask over the whole table, or False. An ensemble lacks a value only if all members do."""
    names = scope.names

    def of_values(values: Any) -> Any:
        array = np.asarray(values)
        if array.dtype.kind != "f":
            return False
        return np.isnan(array).all(-1) if array.ndim > 1 else np.isnan(array)

    def walk_members(node: ast.AST) -> Any:
        match node:
            case ast.List(elts=[_, *_] as members) | ast.Tuple(elts=[_, *_] as members):
                return reduce(np.logical_and, map(walk, members))
            case ast.Name(id=name) if name in names.definitions and name not in names.by_case:
                return walk_members(names.definitions[name].tree)
        return walk(node)

    def walk(node: ast.AST) -> Any:
        match node:
            case ast.Name(id=name) if name in names.axes:
                meaning = names.axes[name].meanings.get(scope.point[name])
                return is_absent(meaning, scope) if meaning else False
            case ast.Name(id=name) if name in names.by_case:
                return name != "forecast" and of_values(scope.value(name))
            case ast.Name(id=name) if name in names.definitions:
                return is_absent(names.definitions[name], scope)
            case ast.Call(func=ast.Name(id="column" | "columns")):
                return of_values(scope.evaluate(replace(expression, tree=node)))
            case (
                ast.Call(func=ast.Name(id="Ensemble"), args=[members])
                | ast.Call(func=ast.Name(id="Ensemble"), keywords=[ast.keyword(value=members)])
            ):
                return walk_members(members)
            case ast.Call():
                return reduce(np.logical_or, map(walk, (*node.args, *node.keywords)), False)
        return reduce(np.logical_or, map(walk, ast.iter_child_nodes(node)), False)

    return walk(expression.tree)
