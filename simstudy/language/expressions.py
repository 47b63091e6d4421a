"""The expression language: Python's syntax, walked against a list of what is allowed."""

import ast
import contextlib
import re
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property, partial, reduce
from typing import Any, NamedTuple

import numpy as np

from simstudy.errors import InputError, thousands_mend
from simstudy.language.operations import BINARY, COMPARISONS, UNARY, Deferred, call, operate
from simstudy.language.values import Value, listed
from simstudy.runtime.host import collected

Functions = Mapping[str, Callable[..., Any]]
MAX_LENGTH = 100_000
MAX_DEPTH = 100
PREVIOUS = "previous"
WITH_BURN_IN = "with_burn_in"

_ALLOWED = (
    *(ast.Constant, ast.Name, ast.Load, ast.List, ast.Tuple, ast.Call, ast.keyword),
    *(ast.BinOp, ast.UnaryOp, ast.Compare, ast.BoolOp, *BINARY, *UNARY, *COMPARISONS),
)
_MENDS: dict[type[ast.AST], str] = {
    ast.Attribute: "attributes are not allowed. Call a function, as in cdf(D, x)",
    ast.BitXor: "write ** for a power, not ^",
    ast.IfExp: "write where(condition, a, b) in place of if and else",
    ast.In: 'write a list after in, as in site in ["a", "b"]',
    ast.Subscript: "indexing is not allowed. Give each value a name of its own",
}
# `lambda` is a keyword to Python and a rate to statisticians.
_LAMBDA = re.compile(r"""('[^']*'|"[^"]*")|\blambda\b""")
_LAMBDA_STAND_IN = "lambda__"
_END = r"(-?[0-9]{1,15}(?:\.[0-9]{1,15})?)"
_SPAN = re.compile(rf"{_END} ?: ?{_END}(?: ?: ?{_END})?")
_watcher: ContextVar[Callable[[str, Value], None] | None] = ContextVar("watcher", default=None)


@dataclass(frozen=True)
class Expression:
    """A checked expression, and the key of the experiment that holds it."""

    key: str
    text: str
    tree: ast.expr = field(compare=False)
    names: tuple[str, ...] = field(compare=False)
    """Each use of a name as a value."""
    calls: tuple[str, ...] = field(compare=False)
    texts: tuple[str, ...] = field(compare=False)
    """Each text in quotes."""

    @classmethod
    def parse(cls, source: object, key: str) -> "Expression":
        text = _as_text(source).strip()
        try:
            tree = _tree(text)
        except InputError as error:
            raise InputError(f"{key}: in '{_shortened(text)}', {error}.") from None
        nodes = list(ast.walk(tree))
        called = {node.func for node in nodes if isinstance(node, ast.Call)}
        names = [node for node in nodes if isinstance(node, ast.Name)]
        for node in names:
            if node.id == _LAMBDA_STAND_IN:
                node.id = "lambda"
        constants = [node.value for node in nodes if isinstance(node, ast.Constant)]
        return cls(
            key,
            text,
            tree,
            tuple(node.id for node in names if node not in called),
            tuple(node.id for node in names if node in called),
            tuple(value for value in constants if isinstance(value, str)),
        )

    def part(self, node: ast.expr) -> "Expression":
        return Expression.parse(ast.unparse(node), self.key)

    @cached_property
    def by_time(self) -> "tuple[tuple[str, ...], tuple[Expression, ...]]":
        """The names whose present values it uses, and what it takes with `previous`."""
        now: list[str] = []
        earlier: list[Expression] = []
        nodes: list[ast.AST] = [self.tree]
        for node in nodes:  # The list grows as the tree is walked.
            if isinstance(node, ast.Name):
                now.append(node.id)
            elif not isinstance(node, ast.Call):
                nodes += ast.iter_child_nodes(node)
            elif ast.unparse(node.func) == PREVIOUS:
                series, *others = arguments_of_previous(node, self.key)
                earlier.append(self.part(series))
                nodes += others
            else:
                nodes += (*node.args, *node.keywords)
        return tuple(now), tuple(earlier)

    def evaluate(
        self,
        value_of: Callable[[str], Value],
        functions: Functions,
        operator: Callable[..., Value] = operate,
    ) -> Value:
        """The value. A NaN in an array is left for whoever uses it to report."""
        watcher = _watcher.get()
        see = partial(watcher, self.key) if watcher else None
        with np.errstate(all="ignore"):
            return _Interpreter(value_of, functions, operator, see).of(self.tree)


def words_used(content: object) -> set[str]:
    """The names and functions in all the expressions among some nested keys of an experiment."""
    if isinstance(content, Mapping):
        content = list(content.values())
    if isinstance(content, list):
        return set().union(*map(words_used, content))
    if isinstance(content, str):
        with contextlib.suppress(InputError):  # It is a label, or is reported where it is used.
            expression = Expression.parse(content, "")
            return {*expression.names, *expression.calls}
    return set()


@contextlib.contextmanager
def watched(watcher: Callable[[str, Value], None]) -> Iterator[None]:
    """Within this, `watcher` gets an expression's key and the value of each of its parts."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def sole_argument(call: Expression) -> Expression:
    match call.tree:
        case ast.Call(_, [argument], []):
            return call.part(argument)
    raise InputError(f"{call.calls[0]} takes one expression, as in {call.calls[0]}(f(x))")


def arguments_of_previous(node: ast.Call, key: str) -> tuple[ast.expr, ast.expr, ast.expr]:
    """The series, the lag and the start."""
    given = dict(zip(("x", "lag", "start"), node.args, strict=False))
    given |= {str(keyword.arg): keyword.value for keyword in node.keywords}
    found = {"lag": ast.Constant(1), "start": ast.Constant(0)} | given
    if found.keys() != {"x", "lag", "start"} or len(given) < len(node.args) + len(node.keywords):
        raise InputError(f"{key}: write previous(x, lag=1, start=0).")
    return found["x"], found["lag"], found["start"]


class _Interpreter(NamedTuple):
    value_of: Callable[[str], Value]
    functions: Functions
    operator: Callable[..., Value]
    see: Callable[[Value], None] | None
    """If given, it is called with the value of every part."""

    def of(self, node: Any) -> Value:
        value = self._value(node)
        if self.see:
            self.see(value)
        return value

    def _value(self, node: Any) -> Value:
        operator = self.operator
        match node:
            case ast.Constant():
                return Value(node.value)
            case ast.Name():
                return self.value_of(node.id)
            case ast.List() | ast.Tuple():
                return listed([self.of(item) for item in node.elts])
            case ast.UnaryOp():
                return operator(UNARY[type(node.op)], self.of(node.operand))
            case ast.BinOp():
                return operator(BINARY[type(node.op)], self.of(node.left), self.of(node.right))
            case ast.BoolOp():
                return reduce(partial(operator, BINARY[type(node.op)]), map(self.of, node.values))
            case ast.Compare():
                sides = [self.of(side) for side in (node.left, *node.comparators)]
                steps = zip(node.ops, sides, sides[1:], strict=False)
                truths = (operator(COMPARISONS[type(op)], a, b) for op, a, b in steps)
                return reduce(partial(operator, np.logical_and), truths)
        name = node.func.id
        if isinstance(function := self.functions[name], Deferred):
            return function(node)
        keywords = {keyword.arg: self.of(keyword.value) for keyword in node.keywords}
        return call(name, function, [self.of(arg) for arg in node.args], keywords)


def _as_text(source: object) -> str:
    if isinstance(source, list):
        return f"[{', '.join(map(_as_text, source))}]"
    return str(source)


def _shortened(text: str) -> str:
    return text if len(text) <= 70 else f"{text[:67]}..."


def _tree(text: str) -> ast.expr:
    if len(text) > MAX_LENGTH:
        raise InputError(f"the limit of {MAX_LENGTH:,} characters is passed. Shorten it")
    if "${" in text:
        raise InputError("${...} is not expanded. Write the name of a parameter or axis as it is")
    too_deep = InputError(
        f"the limit of {MAX_DEPTH} levels is passed. Name its parts as parameters"
    )
    if mend := thousands_mend(text):
        raise InputError(mend)
    code = _LAMBDA.sub(lambda found: found[1] or _LAMBDA_STAND_IN, " ".join(text.splitlines()))
    try:
        with collected(Warning):
            tree = _parsed(code.replace("−", "-"))
    except (SyntaxError, ValueError) as error:
        if span := _SPAN.search(code):
            raise InputError(_for_span(*span.groups())) from None
        problem = getattr(error, "msg", str(error)).split(";")[0].rstrip(".?")
        raise InputError(
            f"the syntax is wrong ({problem}). Check brackets and commas; inside YAML's [ ] or "
            "{ }, put quotes round an expression that holds a comma"
        ) from None
    except (RecursionError, MemoryError):
        raise too_deep from None
    if " in" in code:
        tree = _without_in(tree)
    level: list[ast.AST] = [tree]
    for _ in range(MAX_DEPTH):
        for node in level:
            _check(node)
        level = [child for node in level for child in ast.iter_child_nodes(node)]
        if not level:
            return tree
    raise too_deep


def _for_span(first: str, second: str, third: str | None) -> str:
    """The mend for R's `a:b`, and for MATLAB's `a:step:b`."""
    if third:
        step, last = float(second), third
    else:
        step, last = 1.0, second
    count = abs(round((float(last) - float(first)) / step, 9)) + 1 if step else 0
    if count % 1 == 0 and count > 1:
        example = f"linspace({first}, {last}, {count:.0f})"
    else:
        example = "linspace(start, stop, count)"
    return f"a colon gives no sequence. Write {example}"


def _without_in(tree: ast.expr) -> ast.expr:
    """`x in [a, b]` stands for `x == a or x == b`."""

    class Expanding(ast.NodeTransformer):
        def visit_Compare(self, node: ast.Compare) -> ast.AST:
            self.generic_visit(node)
            match node.ops, node.comparators:
                case [ast.In() | ast.NotIn() as kind], [ast.List(items) | ast.Tuple(items)]:
                    if not items:
                        return node
                    equalities: list[ast.expr] = [
                        ast.Compare(deepcopy(node.left), [ast.Eq()], [item]) for item in items
                    ]
                    either = ast.BoolOp(ast.Or(), equalities)
                    return either if isinstance(kind, ast.In) else ast.UnaryOp(ast.Not(), either)
            return node

    try:
        expanded: ast.expr = Expanding().visit(tree)
    except RecursionError:  # The limit on depth is reported next.
        return tree
    return expanded


def _parsed(code: str) -> ast.expr:
    try:
        return ast.parse(code, mode="eval").body
    except SystemError:  # Python 3.11 may lose count if another thread parses meanwhile.
        return ast.parse(code, mode="eval").body


def _check(node: ast.AST) -> None:
    if not isinstance(node, _ALLOWED):
        general = f"{type(node).__name__} is not allowed. Use numbers, names, arithmetic and calls"
        raise InputError(_MENDS.get(type(node), general))
    if isinstance(node, ast.Call):
        if not isinstance(node.func, ast.Name):
            _check(node.func)
            raise InputError("only a name can be called, as in Normal(0, 1)")
        keywords = [keyword.arg for keyword in node.keywords]
        if None in keywords or len(set(keywords)) < len(keywords):
            raise InputError("give each argument once, by position or by name")
    if isinstance(node, ast.Constant):
        if not isinstance(node.value, int | float | str | None):
            raise InputError(f"{node.value!r} is not allowed. Use real numbers and text")
        if isinstance(node.value, int | float) and not abs(node.value) < 2**63:
            if not abs(node.value) <= np.finfo(float).max.item():
                raise InputError("a number is past the limit of 1.8e308. For infinity, write inf")
            node.value = float(node.value)
