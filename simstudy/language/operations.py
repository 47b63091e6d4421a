"""What operators and calls do to the values of expressions."""

import ast
import inspect
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd

from simstudy import scores
from simstudy.distributions import operators
from simstudy.distributions.vectors import VectorForecast
from simstudy.errors import InputError
from simstudy.language.signatures import (
    accepts,
    check_arguments,
    is_score,
    parameter_names,
    unwrapped,
)
from simstudy.language.users_functions import UsersFunction
from simstudy.language.values import (
    MATRIX,
    OF_BLOCK,
    Dim,
    Dims,
    Value,
    as_vector,
    beside_vectors,
    describe,
    inferred,
    is_forecast,
    laid_out,
    numbers,
    of_result,
    stacked,
    union,
)
from simstudy.scores.combinators import Bound, Score, function_of
from simstudy.weights import Weight, as_weight

MAX_ELEMENTS = 500_000_000
COMBINATORS = (
    scores.restricted,
    scores.outcome_weighted,
    scores.conditional,
    scores.censored,
    scores.marginal,
)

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
_PLAIN = (int, float, np.ndarray)
_NOT_ON_FORECASTS = {*COMPARISONS.values(), np.logical_and, np.logical_or, np.logical_not}


@dataclass(frozen=True)
class OnValues:
    """A function that takes its arguments with their dimensions, and gives a `Value`."""

    function: Callable[..., Value]
    skips_missing_members: bool = False
    """Whether it has a value as long as any member of its argument has one."""

    def __call__(self, *arguments: Value, **keywords: Value) -> Value:
        return self.function(*arguments, **keywords)


@dataclass(frozen=True)
class Deferred:
    """A word that looks at earlier cases. It gets its call unevaluated."""

    function: Callable[[ast.Call], Value] | None = None

    def __call__(self, node: ast.Call) -> Value:
        if self.function is None:
            raise InputError(f"{ast.unparse(node.func)} differs by case and cannot be used here")
        return self.function(node)


@dataclass(frozen=True, eq=False)
class Computed:
    """A formula's values, as the score of the forecast and outcomes that it was worked out for."""

    values: Any

    def __call__(self, forecast: Any, y: Any) -> Any:
        return self.values

    def __repr__(self) -> str:
        return "the formula"


@dataclass(frozen=True)
class AsGiven:
    """A function that takes each argument in its own shape, and not as one value a case."""

    function: Callable[..., Any]

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.function(*arguments, **keywords)


def as_score(value: Any) -> Score:
    """`value` as a function of the forecast and the outcome alone."""
    if inspect.isfunction(unwrapped(value)):
        return _bound(value.__name__, value, [], {})
    if is_forecast(Value(value)):
        raise InputError(
            f"{describe(value)} is not a score, but a forecast. Write crps or twcrps(above(1)), "
            "say, or a formula such as crps(forecast - 1, outcome) or abs(mean(forecast) - outcome)"
        )
    if not isinstance(value, Bound) and (
        not callable(value) or not accepts(value, 2) or isinstance(unwrapped(value), type)
    ):
        raise InputError(
            f"{describe(value)} is not a score. Write crps or twcrps(above(1)), say, or a formula "
            "of forecast and outcome"
        )
    return cast(Score, value)


def call(name: str, function: Any, given: list[Value], named: dict[str, Value]) -> Value:
    """Call a function of the vocabulary. Ours work case by case, and member by member."""
    if isinstance(function, OnValues):
        check_arguments(name, function.function, given, named)
        return function(*given, **named)
    operands = [*given, *named.values()]
    if _is_applied(function, given, named):
        return _applied(name, function, given, named)
    if function in COMBINATORS and len(given) > 2 and is_forecast(given[0]):
        return _applied(name, call(name, function, given[2:], named).content, given[:2], {})
    is_unknown = isinstance(function, UsersFunction) and not function.family
    if is_unknown or isinstance(function, AsGiven):
        keywords = {key: value.content for key, value in named.items()}
        plain = function.function if isinstance(function, AsGiven) else function
        result = call_plainly(name, plain, [value.content for value in given], keywords)
        if isinstance(result, Bound):
            _refuse_several([value for value in operands if isinstance(value.content, Weight)])
        return result if isinstance(result, Value) else inferred(result, operands, name)
    gives_score = is_score(function) and not isinstance(function, UsersFunction)
    gives_score = gives_score or function in COMBINATORS
    if gives_score:
        if function in COMBINATORS and given:
            operands[0] = _inner_score(name, function, given[0])
        dims = OF_BLOCK
        is_energy = any(function_of(each.content) is scores.energy for each in operands)
        if function is scores.twenergy or (function is scores.conditional and is_energy):
            operands = list(map(as_vector, operands))
            dims = (*OF_BLOCK, Dim.COMPONENT)
        takes_matrix = function is scores.variogram
        _refuse_several(
            [each for each in operands if not (takes_matrix and _is_one_matrix(each))], dims
        )
        contents = [_argument(value, dims) for value in operands]
    else:
        operands, contents, dims = _lined_up(operands)
    keywords = dict(zip(named, contents[len(given) :], strict=True))
    result = call_plainly(name, function, contents[: len(given)], keywords)
    if isinstance(result, Value):
        return result
    return Value(result) if gives_score else of_result(result, operands, dims)


def _inner_score(name: str, combinator: Any, given: Value) -> Value:
    """A combinator's first argument, which for some may be a formula's values."""
    if Dim.CASE not in (given.dims or ()) or is_forecast(given):
        return given
    if combinator not in (scores.restricted, scores.outcome_weighted):
        raise InputError(
            f"{name} takes a score such as crps, and no formula. For another scale, put "
            f"the forecast and outcome first, as in {name}(-forecast, -outcome, crps, ...)"
        )
    return Value(Computed(given.content))


def _lined_up(given: Sequence[Value]) -> tuple[list[Value], list[Any], Dims]:
    """The operands, their contents laid out to broadcast, and the dimensions of the result."""
    if all(type(value.content) in _PLAIN and value.dims in ((), OF_BLOCK) for value in given):
        dims = OF_BLOCK if any(value.dims for value in given) else ()
        return list(given), [value.content for value in given], dims
    if not any(isinstance(value.content, VectorForecast) for value in given):
        operands = list(beside_vectors(given))
        dims = union(operands)
        return operands, [laid_out(value, dims) for value in operands], dims
    # A forecast of vectors has no dimension for its components, which a number beside it may have.
    operands = [value if is_forecast(value) else as_vector(value) for value in given]
    dims = tuple(dim for dim in union(operands) if dim != Dim.COMPONENT)
    contents = [
        laid_out(value, dims if is_forecast(value) else (*dims, Dim.COMPONENT))
        for value in operands
    ]
    return operands, contents, dims


def _is_one_matrix(value: Value) -> bool:
    """Whether it is one matrix for all cases, such as the weights of the pairs of components."""
    return value.dims == MATRIX


def _argument(value: Value, dims: Dims) -> Any:
    is_whole = _is_one_matrix(value) and Dim.MEMBER not in dims
    return stacked(value).content if is_whole else laid_out(value, dims)


def _is_applied(function: Any, given: list[Value], named: dict[str, Value]) -> bool:
    """Whether a score is called with a forecast and an outcome, as in a formula."""
    if len(given) < 2 or not is_score(function):
        return False
    # A user's score may have a distribution among its further arguments.
    return is_forecast(given[0]) and (
        unwrapped(function) is function or not accepts(function, 2 + len(given), named)
    )


def _applied(name: str, score: Any, given: list[Value], named: dict[str, Value]) -> Value:
    check_arguments(name, score, given, named)
    forecast, *others = (*given, *named.values())
    of_vector = isinstance(forecast.content, VectorForecast)
    others = [as_vector(value) if of_vector else value for value in others]
    dims = union(
        [forecast, *(value for value in others if not (of_vector and _is_one_matrix(value)))]
    )
    cases = tuple(dim for dim in dims if not (of_vector and dim == Dim.COMPONENT))
    contents = [laid_out(forecast, cases), *(_argument(value, dims) for value in others)]
    keywords = dict(zip(named, contents[len(given) :], strict=True))
    return of_result(score(*contents[: len(given)], **keywords), [forecast, *others], cases)


def is_given_in_full(function: Any, count: int, keywords: Iterable[str]) -> bool:
    """Whether a call leaves a user's function no room for a forecast and an outcome.

    Then it is no score, whatever its parameters are called, as in `residual(x, y)`.
    """
    is_users = isinstance(function, UsersFunction)
    return (
        is_users
        and accepts(function, count, keywords)
        and not accepts(function, 2 + count, keywords)
    )


def call_plainly(name: str, function: Any, arguments: list[Any], keywords: dict[str, Any]) -> Any:
    """Call with plain contents, not `Value`s. Calling a score binds its further arguments."""
    arguments = [_completed(argument) for argument in arguments]
    keywords = {key: _completed(argument) for key, argument in keywords.items()}
    if is_score(function) and not is_given_in_full(function, len(arguments), keywords):
        return _bound(name, function, arguments, keywords)
    inner = unwrapped(function)
    if (
        inner is not function
        and inspect.isfunction(inner)
        and not accepts(function, len(arguments), keywords)
    ):
        # What the call leaves out tells a weight, which lacks z, from a score.
        if inner.__code__.co_varnames[:1] == ("z",):
            check_arguments(name, function, arguments, keywords, skipped=1)
            return _weight(name, function, arguments, keywords)
        if accepts(function, 2 + len(arguments), keywords):
            return _bound(name, function, arguments, keywords)
    check_arguments(name, function, arguments, keywords)
    value = function(*arguments, **keywords)
    if isinstance(value, float) and math.isnan(value):
        shown = ", ".join(map(describe, arguments))
        raise InputError(f"{name}({shown}) is not a number. Keep its argument in its domain")
    return value


def operate(operation: np.ufunc, *given: Value) -> Value:
    """Apply an operator. Arithmetic is in floating point, so that no power can run for ever."""
    operands, contents, dims = _lined_up(given)
    if any(map(is_forecast, operands)):
        return of_result(on_forecast(operation, *contents), operands, dims)
    if operation in (np.equal, np.not_equal) and any(isinstance(item, str) for item in contents):
        truths = operation(*(np.asarray(item, dtype=object) for item in contents))
        return of_result(truths, operands, dims)
    if operation in COMPARISONS.values() and any(isinstance(item, str) for item in contents):
        return of_result(operation(*map(_dates, contents)), operands, dims)
    if any(is_score(item) or isinstance(item, Bound) for item in contents):
        return Value(_combine_scores(operation, contents))
    arrays = list(map(numbers, contents))
    if np.broadcast(*arrays).size > MAX_ELEMENTS:
        raise InputError(f"an array is over the limit of {MAX_ELEMENTS:,} values. Use fewer")
    result = operation(*arrays)
    if np.ndim(result):
        return of_result(result, operands, dims)
    if math.isnan(result) or (math.isinf(result) and all(map(math.isfinite, arrays))):
        shown = ", ".join(f"{float(array):g}" for array in arrays)
        raise InputError(
            f"{operation.__name__}({shown}) is undefined or past the limit of 1.8e308. "
            "Change the numbers; for infinity, write inf"
        )
    whole = all(isinstance(item, int) for item in contents) and operation is not np.divide
    if whole and isinstance(result, float) and result.is_integer() and abs(result) < 2**53:
        return Value(int(result))
    return Value(result.item())


def on_forecast(operation: np.ufunc, *contents: Any) -> Any:
    """Apply an operator or a function to a forecast, with any number that it takes."""
    if operation in _NOT_ON_FORECASTS:
        raise InputError(
            "a forecast is not a number. Take its mean, a quantile or its cdf first, as in "
            "mean(forecast)"
        )
    return operators.operate(operation, *contents)


def _dates(texts: Any) -> Any:
    """Of all text, only dates have an order."""
    given = np.asarray(texts, dtype=object)
    codes, labels = pd.factorize(given.ravel())
    for label in labels:
        if not (isinstance(label, str) and re.match(r"\d{4}-\d\d|(NA)?$", label)):
            raise InputError(f"{label!r} has no order. Compare numbers, or dates like 2024-02-01")
    dates = np.array([label.replace("NA", "") for label in labels], "datetime64[s]")
    return dates[codes].reshape(given.shape)


def _bound(name: str, function: Any, arguments: list[Any], keywords: dict[str, Any]) -> Bound:
    check_arguments(name, function, arguments, keywords, skipped=2)
    is_ours = unwrapped(function) is function and function is not scores.qwcrps
    if is_ours and parameter_names(function)[2:3] == ["weight"]:
        if "weight" in keywords:
            arguments = [keywords.pop("weight")]
        # Only its place shows that a plugin's function is a weight.
        if arguments:
            arguments = [as_weight(arguments[0]), *arguments[1:]]
    return Bound(name, function, tuple(arguments), keywords)


def _weight(name: str, function: Any, arguments: list[Any], keywords: dict[str, Any]) -> object:
    def weight(z: Any) -> Any:
        return function(z, *arguments, **keywords)

    weight.__name__ = repr(Bound(name, function, tuple(arguments), keywords))
    return weight


def _refuse_several(operands: Sequence[Value], dims: Dims = OF_BLOCK) -> None:
    if not set(union(operands)) <= set(dims):
        raise InputError(
            "a score's weight or argument holds a list. Sweep it to try several values"
        )


def _combine_scores(operation: np.ufunc, operands: Sequence[Any]) -> Score:
    factors = [operand for operand in operands if isinstance(operand, int | float)]
    terms = [as_score(operand) for operand in operands if callable(operand)]
    if len(terms) + len(factors) < len(operands):
        raise InputError("in a formula, a score needs its arguments: crps(forecast, outcome)")
    if operation is np.add and not factors:
        return scores.combination(terms, [1, 1])
    if operation is np.multiply and factors:
        return scores.combination(terms, factors)
    if operation is np.divide and factors and factors[0] is operands[1]:
        return scores.combination(terms, [operate(np.divide, Value(1), Value(factors[0])).content])
    raise InputError(
        "scores combine as sums with positive factors only, as in crps + 0.5 * logs. In any other "
        "formula, write crps(forecast, outcome)"
    )


def _completed(argument: Any) -> Any:
    """A score passed to a combinator must have all its arguments: say so before any run."""
    if isinstance(argument, list):
        return [_completed(item) for item in argument]
    is_bare_score = inspect.isfunction(unwrapped(argument)) and is_score(argument)
    return as_score(argument) if is_bare_score else argument
