"""The values of an experiment's names at one point of its grid."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from simstudy.errors import InputError
from simstudy.spec.expressions import Expression
from simstudy.spec.functions import CONSTANTS
from simstudy.spec.names import Level, Names
from simstudy.spec.plugins import describe_failure
from simstudy.spec.watching import drawing

Point = Mapping[str, Level]
_MAX_CONSTANTS = 20_000


class EvaluationError(InputError):
    """A failure that already names its key and setting."""


def describe(point: Point) -> str:
    return ", ".join(f"{axis}={level}" for axis, level in point.items())


def failure(key: str, point: Point, error: Exception) -> EvaluationError:
    """`error`, as an error of the experiment's `key` at a setting."""
    if isinstance(error, EvaluationError):
        return error
    setting = f" at {describe(point)}" if point else ""
    first, newline, rest = describe_failure(error).partition("\n")
    located = EvaluationError(f"{key}{setting}: {first.rstrip('.')}.{newline}{rest}")
    located.__cause__ = error
    return located


class Scope:
    """Evaluates lazily. `variable` supplies the names that differ from case to case."""

    def __init__(
        self,
        names: Names,
        point: Point,
        variable: Callable[[str, "Scope"], Any] | None = None,
        functions: Mapping[str, Callable[..., Any]] | None = None,
        block: int = 0,
    ) -> None:
        self.names = names
        self.point = point
        self._variable = variable
        self._block = block
        self._functions = functions or names.functions
        self._values: dict[str, Any] = {}

    def value(self, name: str) -> Any:
        if name not in self._values:
            self._values[name] = self._find(name)
        return self._values[name]

    def evaluate(self, expression: Expression, **given: Any) -> Any:
        """The value of an expression in which the names in `given` have those values."""
        names = self.names
        if names.varies_by_case(expression):
            return self._compute(expression, given)
        setting = (expression.text, *(self.point.get(axis) for axis in names.axes_of([expression])))
        try:
            return names.constants[setting]
        except KeyError:
            if len(names.constants) > _MAX_CONSTANTS:
                names.constants.clear()
            return names.constants.setdefault(setting, self._compute(expression, {}))

    def drawing(self, key: str) -> AbstractContextManager[None]:
        """Within this, a plugin that asks for a generator gets the streams of `key`."""
        if not self.names.random:
            return nullcontext()
        return drawing(int(self.point.get("seed", self.names.seed)), self._block, key)

    def failure(self, expression: Expression, error: Exception) -> EvaluationError:
        axes = self.names.axes_of([expression])
        setting = {axis: level for axis, level in self.point.items() if axis in axes}
        return failure(expression.key, setting, error)

    def _compute(self, expression: Expression, given: Mapping[str, Any]) -> Any:
        try:
            with self.drawing(expression.key):
                return expression.evaluate(
                    lambda name: given[name] if name in given else self.value(name), self._functions
                )
        except Exception as error:
            raise self.failure(expression, error) from error

    def _find(self, name: str) -> Any:
        names = self.names
        if name in names.axes:
            if name not in self.point:
                raise InputError(f"the axis '{name}' cannot be used here. Use constants only")
            meaning = names.axes[name].meanings.get(self.point[name])
            return self.evaluate(meaning) if meaning else self.point[name]
        if name in names.by_case:
            if self._variable is None or name == "forecast":
                raise InputError(f"'{name}' differs by case and cannot be used here")
            return self._variable(name, self)
        if name in names.definitions:
            return self.evaluate(names.definitions[name])
        return CONSTANTS[name] if name in CONSTANTS else names.functions[name]
