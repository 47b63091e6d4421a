"""What operators and calls do to the values of expressions."""

import ast
import functools
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simstudy import scores
from simstudy.errors import InputError, suggestion
from simstudy.spec.watching import UsersFunction

MAX_ELEMENTS = 500_000_000

BINARY: dict[type[ast.AST], np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.And: np.logical_and,
    ast.BitAnd: np.logical_and,
    ast.Or: np.logical_or,
    ast.BitOr: np.logical_or,
}
UNARY: dict[type[ast.AST], np.ufunc] = {
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: np.logical_not,
}
COMPARISONS: dict[type[ast.AST], np.ufunc] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}


@dataclass(frozen=True, eq=False)
class BoundScore:
    """A score with all its arguments but the forecast and the outcome."""

    name: str
    function: Callable[..., Any]
    arguments: Sequence[Any] = ()
    keywords: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _check_arguments(self.name, self.function, self.arguments, self.keywords, skipped=2)

    def __call__(self, forecast: Any, y: Any) -> Any:
        return self.function(forecast, y, *self.arguments, **self.keywords)


def is_score(function: Any) -> bool:
    """Whether a function is a score, by the names of its first two parameters."""
    signature = _signature(function)
    names = list(signature.parameters)[:2] if signature else []
    return len(names) == 2 and (names[0] == "forecast" or names[1] in ("y", "obs", "observation"))


def as_score(value: Any) -> Callable[[Any, Any], Any]:
    """`value` as a function of the forecast and the outcome alone."""
    if isinstance(value, BoundScore):
        return value
    if _is_function(value):
        return BoundScore(value.__name__, value)
    if (
        not callable(value)
        or not _accepts(value, (None, None), {})
        or isinstance(_inner(value), type)
    ):
        raise InputError(f"{_describe(value)} is not a score. Write crps or twcrps(above(1)), say")
    score: Callable[[Any, Any], Any] = value
    return score


def call(name: str, function: Any, arguments: list[Any], keywords: dict[str, Any]) -> Any:
    """Call a function of the vocabulary. Calling a score gives it its other arguments."""
    arguments = [_completed(argument) for argument in arguments]
    keywords = {key: _completed(argument) for key, argument in keywords.items()}
    if is_score(function):
        return BoundScore(name, function, arguments, keywords)
    is_users = isinstance(function, UsersFunction) and _is_function(function)
    if is_users and not _accepts(function, arguments, keywords):
        # What the call leaves out tells a weight, which lacks z, from a score.
        if function.function.__code__.co_varnames[:1] == ("z",):
            _check_arguments(name, function, arguments, keywords, skipped=1)
            return lambda z: function(z, *arguments, **keywords)
        if _accepts(function, (None, None, *arguments), keywords):
            return BoundScore(name, function, arguments, keywords)
    _check_arguments(name, function, arguments, keywords)
    value = function(*arguments, **keywords)
    if isinstance(value, float) and math.isnan(value):
        shown = ", ".join(map(_describe, arguments))
        raise InputError(f"{name}({shown}) is not a number. Keep its argument in its domain")
    return value


def operate(operation: np.ufunc, *operands: Any) -> Any:
    """Apply an operator. Arithmetic is in floating point, so that no power can run for ever."""
    if any(is_score(operand) or isinstance(operand, BoundScore) for operand in operands):
        return _combine_scores(operation, operands)
    if operation in (np.equal, np.not_equal) and any(isinstance(item, str) for item in operands):
        return operation(*(np.asarray(item, dtype=object) for item in operands))
    arrays = aligned(*operands)
    if math.prod(np.broadcast_shapes(*(array.shape for array in arrays))) > MAX_ELEMENTS:
        raise InputError(f"an array is over the limit of {MAX_ELEMENTS:,} values. Use fewer")
    result = operation(*arrays)
    if np.ndim(result):
        return result
    if math.isnan(result) or (math.isinf(result) and all(map(math.isfinite, arrays))):
        shown = ", ".join(f"{float(array):g}" for array in arrays)
        raise InputError(
            f"{operation.__name__}({shown}) is undefined or past the limit of 1.8e308. "
            "Change the numbers; for infinity, write inf"
        )
    whole = all(isinstance(item, int) for item in operands) and operation is not np.divide
    if whole and isinstance(result, float) and result.is_integer() and abs(result) < 2**53:
        return int(result)
    return result.item()


def aligned(*values: Any) -> list[Any]:
    """As arrays in which one value a case goes with each of that case's members."""
    arrays = [numbers(value) for value in values]
    cases = max((array.shape for array in arrays), key=len)[:-1]
    return [array[..., np.newaxis] if cases and array.shape == cases else array for array in arrays]


def numbers(value: Any) -> Any:
    """`value` as an array of floats."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError("the items of a list differ in size. Give them one size") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{_describe(value)} is not a number. Put a number in its place")
    return array.astype(float, copy=False)


def _combine_scores(operation: np.ufunc, operands: Sequence[Any]) -> Any:
    factors = [operand for operand in operands if isinstance(operand, int | float)]
    terms = [as_score(operand) for operand in operands if not isinstance(operand, int | float)]
    if operation is np.add and not factors:
        return scores.combination(terms, [1, 1])
    if operation is np.multiply and factors:
        return scores.combination(terms, factors)
    if operation is np.divide and factors and factors[0] is operands[1]:
        return scores.combination(terms, [operate(np.divide, 1, factors[0])])
    raise InputError("scores combine as sums with positive factors only, as in crps + 0.5 * logs")


def _completed(argument: Any) -> Any:
    """A score passed to a combinator must have all its arguments: say so before any run."""
    if isinstance(argument, list):
        return [_completed(item) for item in argument]
    return as_score(argument) if _is_function(argument) and is_score(argument) else argument


def _inner(value: Any) -> Any:
    return value.function if isinstance(value, UsersFunction) else value


def _is_function(value: Any) -> bool:
    return inspect.isfunction(_inner(value))


def _describe(value: Any) -> str:
    if isinstance(value, np.ndarray) and value.ndim:
        return "an array"
    if isinstance(value, float):
        return f"{value:g}"
    return f"{getattr(value, '__name__', None) or value!r:.60}"


@functools.lru_cache(maxsize=1024)
def _function_signature(function: Any) -> inspect.Signature | None:
    try:
        return inspect.signature(function)
    except (TypeError, ValueError):
        return None


def _signature(function: Any) -> inspect.Signature | None:
    if inspect.isfunction(function) or isinstance(function, type):
        return _function_signature(function)
    if isinstance(function, UsersFunction):
        return getattr(function, "__signature__", None)
    return _function_signature.__wrapped__(function) if callable(function) else None


def _accepts(function: Any, arguments: Sequence[Any], keywords: Mapping[str, Any]) -> bool:
    try:
        if signature := _signature(function):
            signature.bind(*arguments, **keywords)
    except TypeError:
        return False
    return True


@functools.lru_cache(maxsize=1024)
def _binds(function: Any, count: int, *keywords: str) -> bool:
    """`_accepts`, kept: a sweep makes the same call at each of its points."""
    return _accepts(function, [None] * count, dict.fromkeys(keywords))


def _check_arguments(
    name: str,
    function: Any,
    arguments: Sequence[Any],
    keywords: Mapping[str, Any],
    skipped: int = 0,
) -> None:
    signature = _signature(function)
    if signature is None:
        return
    if inspect.isfunction(function) and _binds(function, skipped + len(arguments), *keywords):
        return
    try:
        signature.bind(*[None] * skipped, *arguments, **keywords)
    except TypeError as error:
        if len(signature.parameters) < skipped:
            raise InputError(f"the score {name} must take (forecast, y) first") from None
        own = list(signature.parameters.values())[skipped:]
        plain = [parameter.replace(annotation=parameter.empty) for parameter in own]
        names = [parameter.name for parameter in own]
        problem = f"{name}: {error}"
        if unknown := [keyword for keyword in keywords if keyword not in names]:
            problem = f"{name} has no argument '{unknown[0]}'. {suggestion(unknown[0], names)[:-1]}"
        example = f", for example {name}(above(1))" if skipped and names == ["weight"] else ""
        raise InputError(f"{problem}. Write {name}{inspect.Signature(plain)}{example}") from None
