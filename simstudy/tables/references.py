"""The columns that an expression reads, and the expression that reads a column."""

import ast
from collections.abc import Iterable
from contextlib import suppress
from keyword import iskeyword

from simstudy.data import Table
from simstudy.errors import InputError
from simstudy.language.expressions import Expression


def columns_in(node: ast.AST, table: Table) -> list[str]:
    """List the columns that a part of an expression reads, in the order in which it names them."""
    match node:
        case ast.Name(id=name):
            return [table.resolve(name)] if name in table else []
        case ast.Call(func=ast.Name(id="column" | "columns" | "text"), args=arguments):
            texts = [str(each.value) for each in arguments if isinstance(each, ast.Constant)]
            if ast.unparse(node.func) == "columns":
                names = [name for pattern in texts for name in table.matching(pattern)]
            else:
                names = [text for text in texts if text in table]
            return list(dict.fromkeys(map(table.resolve, names)))
        case ast.Call():
            parts: Iterable[ast.AST] = (*node.args, *node.keywords)
        case _:
            parts = ast.iter_child_nodes(node)
    return list(dict.fromkeys(name for part in parts for name in columns_in(part, table)))


def columns_named(expression: Expression) -> set[str]:
    """Find the names in an expression, with those given to `column` or `text`, existing or not."""
    found = set(expression.names)
    for node in ast.walk(expression.tree):
        match node:
            case ast.Call(func=ast.Name(id="column" | "text"), args=[ast.Constant(value=name)]):
                found.add(str(name))
    return found


def columns_read(sources: Iterable[object], table: Table) -> list[str]:
    """List the columns that are read by expressions, or named outright, as the user wrote them."""
    found: list[str] = []
    for source in sources:
        if str(source) in table:
            found.append(table.resolve(str(source)))
            continue
        with suppress(InputError):  # It is reported where the expression is used.
            found += columns_in(Expression.parse(source, "").tree, table)
    return list(dict.fromkeys(found))


def reference_to(column: str) -> str:
    """The expression that reads a column."""
    is_word = column.isidentifier() and column.isascii() and not iskeyword(column)
    return column if is_word else quoted(column)


def quoted(column: str) -> str:
    return f"column({column!r})".replace("${", r"$\x7b")  # Else taken for a template.


def renamed(source: object, old: str, new: str) -> str:
    if source == old:
        return new
    tree = Expression.parse(source, "outcome").tree
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and node.id.lower() == old.lower():
            node.id = new
        elif isinstance(node, ast.Constant) and str(node.value).lower() == old.lower():
            node.value = new
    return ast.unparse(tree)
