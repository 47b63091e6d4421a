"""Python's operators and NumPy's functions on a forecast. `arithmetic` has the rules."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import singledispatch
from typing import Any

import numpy as np

from simstudy.errors import InputError


@dataclass(frozen=True)
class Operation:
    """One of NumPy's functions, with the number that it takes besides the forecast, if any."""

    function: np.ufunc
    number: Any = None
    is_number_first: bool = False

    def __call__(self, x: Any) -> Any:
        if self.number is None:
            return self.function(x)
        operands = (self.number, x) if self.is_number_first else (x, self.number)
        return self.function(*operands)


@singledispatch
def operated_on(forecast: Any, operation: Operation) -> Any:
    """The forecast of `operation(X)`. Each kind of forecast registers how it is found."""
    raise NotImplementedError


def operate(function: np.ufunc, *operands: Any) -> Any:
    """`function(*operands)`, where one of them is a forecast and any other a number."""
    forecasts = [each for each in operands if isinstance(each, Operand) or hasattr(each, "cdf")]
    if len(forecasts) > 1:
        raise InputError(
            "Arithmetic on two distributions is not defined, as it depends on how they vary "
            "together. In a process, draw each as a latent variable and combine those. To pool "
            "forecasts, use Mixture."
        )
    [forecast] = forecasts
    is_number_first = operands[0] is not forecast
    number = operands[0 if is_number_first else 1] if len(operands) == 2 else None
    if len(operands) == 2 and number is None:
        raise InputError("A forecast takes arithmetic with numbers, not with None.")
    return operated_on(forecast, Operation(function, number, is_number_first))


def _operator(function: np.ufunc, *, is_reflected: bool = False) -> Callable[..., Any]:
    def method(forecast: Any, *number: Any) -> Any:
        operands = (*number, forecast) if is_reflected else (forecast, *number)
        return operate(function, *operands)

    return method


class Operand:
    """What arithmetic with numbers, and NumPy's monotone functions, act on."""

    __pandas_priority__ = 5000  # Or else a series would apply the operator to each of its values.

    def __array_ufunc__(
        self, function: np.ufunc, method: str, *operands: Any, **options: Any
    ) -> Any:
        is_plain = method == "__call__" and not options and function.nin <= 2
        if not is_plain or function in (np.equal, np.not_equal):
            return NotImplemented
        return operate(function, *operands)

    def __round__(self, digits: int = 0) -> Any:
        unit = 10.0 ** abs(digits)
        if digits == 0:
            return operate(np.rint, self)
        return round(self * unit) / unit if digits > 0 else round(self / unit) * unit

    def round(self, decimals: int = 0, out: None = None) -> Any:
        """What `numpy.round` calls."""
        return round(self, decimals)

    __neg__ = _operator(np.negative)
    __pos__ = _operator(np.positive)
    __abs__ = _operator(np.absolute)
    __add__ = _operator(np.add)
    __sub__ = _operator(np.subtract)
    __mul__ = _operator(np.multiply)
    __truediv__ = _operator(np.divide)
    __floordiv__ = _operator(np.floor_divide)
    __pow__ = _operator(np.power)
    __radd__ = _operator(np.add, is_reflected=True)
    __rsub__ = _operator(np.subtract, is_reflected=True)
    __rmul__ = _operator(np.multiply, is_reflected=True)
    __rtruediv__ = _operator(np.divide, is_reflected=True)
    __rpow__ = _operator(np.power, is_reflected=True)
