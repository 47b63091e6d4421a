"""The values of an experiment's names at one point of its grid."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any

from simstudy.errors import CaseError, InputError
from simstudy.language.expressions import Expression, Functions
from simstudy.language.functions import CONSTANTS
from simstudy.language.names import Level, Names
from simstudy.language.operations import Deferred
from simstudy.language.plugins import describe_failure
from simstudy.language.users_functions import Adapter, drawing
from simstudy.language.values import OF_BLOCK, Dims, Value, tagged

Point = Mapping[str, Level]


class EvaluationError(InputError):
    """A failure that already names its key and setting."""

    key = ""
    original: BaseException | None = None


def describe(point: Point) -> str:
    return ", ".join(f"{axis}={level}" for axis, level in point.items())


def failure(key: str, point: Point, error: BaseException) -> EvaluationError:
    """`error`, as an error of the experiment's `key` at a setting."""
    if isinstance(error, EvaluationError):
        return error
    setting = f" at {describe(point)}" if point else ""
    first, newline, rest = describe_failure(error).partition("\n")
    located = EvaluationError(f"{key}{setting}: {first.rstrip('.')}.{newline}{rest}")
    located.__cause__ = located.original = error
    located.key = key
    return located


@dataclass(frozen=True)
class Supply:
    """What a scope has of the cases."""

    variable: Callable[[str, "Scope"], Any]
    """The `Value` of a name that differs by case, or its array, which starts with `dims`."""
    dims: Dims = OF_BLOCK
    functions: Functions = field(default_factory=dict)
    """If there are any, they take the place of the names' own."""
    block: int = 0
    place: Callable[[int, Expression], str] | None = None
    """A case as the user knows it, with what the expression reads there."""
    past: Callable[[Expression, "Scope"], Value] | None = None
    """The value of a call that looks at earlier cases."""
    step: str = ""
    """Tells the random streams of a recursion's steps apart."""
    adapt_rng: Adapter | None = None
    """What becomes of a generator before a user's function gets it."""


class Scope:
    """Evaluates lazily. `forecast` is the value of that name, if it has one here."""

    def __init__(
        self,
        names: Names,
        point: Point,
        supply: Supply | None = None,
        forecast: Value | None = None,
    ) -> None:
        self.names = names
        self.point = point
        self.supply = supply
        self.functions = supply.functions if supply and supply.functions else names.functions
        self._values = {} if forecast is None else {"forecast": forecast}

    def value(self, name: str) -> Any:
        return self.lookup(name).content

    def evaluate(self, expression: Expression) -> Any:
        return self.compute(expression).content

    def lookup(self, name: str) -> Value:
        """`value`, with its dimensions."""
        if name not in self._values:
            self._values[name] = self._find(name)
        return self._values[name]

    def compute(self, expression: Expression) -> Value:
        """`evaluate`, with its dimensions."""
        names = self.names
        if names.varies_by_case(expression):
            return self._compute(expression)
        setting = (expression.text, *(self.point.get(axis) for axis in names.axes_of([expression])))
        return names.constants.recall(setting, lambda: self._compute(expression))

    def drawing(self, key: str) -> AbstractContextManager[None]:
        """Within this, a plugin that asks for a generator gets the streams of `key`."""
        if not self.names.random:
            return nullcontext()
        seed, supply = int(self.point.get("seed", self.names.seed)), self.supply
        if supply is None:
            return drawing(seed, None, key)
        return drawing(seed, supply.block, key + supply.step, supply.adapt_rng)

    def functions_for(self, expression: Expression) -> Functions:
        """The functions, with those that look at earlier cases bound to this scope."""
        past = self.supply.past if self.supply else None
        words = self.names.deferred
        if not past or words.isdisjoint(expression.calls):
            return self.functions
        bound = Deferred(lambda node: past(expression.part(node), self))
        return {**self.functions, **dict.fromkeys(words, bound)}

    def failure(self, expression: Expression, error: Exception) -> EvaluationError:
        axes = self.names.axes_of([expression])
        setting = {axis: level for axis, level in self.point.items() if axis in axes}
        return failure(expression.key, setting, self.placed(error, expression))

    def placed(self, error: Exception, expression: Expression) -> Exception:
        """The error, with its case named as the user knows it."""
        if (
            isinstance(error, CaseError)
            and len(error.index) > 1
            and self.supply
            and self.supply.place
        ):
            error.put_place(self.supply.place(error.index[1], expression))
        return error

    def _compute(self, expression: Expression) -> Value:
        try:
            with self.drawing(expression.key):
                return expression.evaluate(self.lookup, self.functions_for(expression))
        except Exception as error:
            raise self.failure(expression, error) from error

    def _find(self, name: str) -> Value:
        names = self.names
        if name in names.axes:
            if name not in self.point:
                raise InputError(f"the axis '{name}' cannot be used here. Use constants only")
            meaning = names.axes[name].meanings.get(self.point[name])
            return self.compute(meaning) if meaning else Value(self.point[name])
        if name in names.by_case:
            if self.supply is None or name == "forecast":
                raise InputError(f"'{name}' differs by case and cannot be used here")
            found = self.supply.variable(name, self)
            return found if isinstance(found, Value) else tagged(found, self.supply.dims)
        if name in names.definitions:
            return self.compute(names.definitions[name])
        value = CONSTANTS[name] if name in CONSTANTS else names.functions[name]
        return tagged(value, ())
