"""How many digits an estimate is shown to: by itself, or in a column with others."""

import math
from collections.abc import Sequence
from typing import NamedTuple

_MOST_DECIMALS = 7
_MOST_SPARE_DECIMALS = 2
"""How many digits the roughest value of a column may get beyond those that its error calls for."""
_LARGEST_PLAIN = 1e9
_LEAST_P_VALUE = 0.0001


class TableValue(NamedTuple):
    value: float
    error: float = math.nan
    is_p_value: bool = False

    @property
    def has_error(self) -> bool:
        return self.error > 1e-13 * abs(self.value) and math.isfinite(self.value + self.error)


Entry = str | TableValue
"""A cell of a table, before its digits are chosen."""


def with_error(value: float, error: float) -> str:
    """A value, to the first two digits of its standard error."""
    if math.isnan(value):
        return "undefined"
    if not TableValue(value, error).has_error:
        return f"{value:.4g}" if abs(value) < 1e4 else f"{value:.7g}"
    decimals = _decimals_for(error, 2)
    if not -4 <= decimals <= _MOST_DECIMALS:
        return f"{value:.4g} ± {error:.2g}"
    return f"{value:.{max(decimals, 0)}f} ± {error:.{max(decimals, 0)}f}"


def by_column(rows: Sequence[Sequence[Entry]]) -> list[list[str]]:
    """The texts of a table's cells, with one number of decimals in each column."""
    columns = map(in_one_column, zip(*rows, strict=True))
    return [list(row) for row in zip(*columns, strict=True)]


def in_one_column(entries: Sequence[Entry]) -> list[str]:
    """Numbers too far apart to share their decimals all get a power of ten."""
    finite = [
        each for each in entries if isinstance(each, TableValue) and math.isfinite(each.value)
    ]
    decimals = _shared_decimals(finite)
    if decimals is None:
        form, of_error = f".{_digits_after_the_first(finite)}e", ".1e"
    else:
        form = of_error = f"z.{decimals}f"
    has_errors = any(each.has_error for each in finite)
    texts = []
    for each in entries:
        if isinstance(each, str):
            texts.append(each)
        elif not math.isfinite(each.value):
            texts.append(with_error(each.value, each.error))
        elif each.is_p_value and each.value < _LEAST_P_VALUE:
            texts.append(f"< {_LEAST_P_VALUE}")
        elif has_errors and math.isfinite(each.error):
            texts.append(f"{each.value:{form}} ± {each.error:{of_error}}")
        else:
            texts.append(f"{each.value:{form}}")
    return texts


def _decimals_for(number: float, digits: int) -> int:
    return digits - 1 - math.floor(math.log10(float(f"{abs(number):.{digits}g}")))


def _shared_decimals(column: Sequence[TableValue]) -> int | None:
    """Enough for two digits of the largest error and one of the least, or None if too many.

    A value with no error counts as if its error began at its third digit.
    """
    if all(each.is_p_value for each in column):
        return _decimals_for(_LEAST_P_VALUE, 1)
    if max(abs(each.value) for each in column) >= _LARGEST_PLAIN:
        return None
    errors = [each.error for each in column if each.has_error]
    fractions = [abs(each.value) for each in column if not each.has_error and each.value % 1]
    wanted = [_decimals_for(max(errors), 2)] if errors else []
    needed = [_decimals_for(min(errors), 1)] if errors else []
    if fractions:
        wanted = wanted or [_decimals_for(max(fractions), 4)]
        needed.append(_decimals_for(min(fractions), 2))
    least = max([0, *wanted])
    decimals = max([least, *needed])
    return decimals if decimals <= min(least + _MOST_SPARE_DECIMALS, _MOST_DECIMALS) else None


def _digits_after_the_first(column: Sequence[TableValue]) -> int:
    """Enough for each value to reach the first digit of its error."""
    needed = (
        _decimals_for(each.error, 1) - _decimals_for(each.value, 1)
        for each in column
        if each.has_error and each.value
    )
    return max([3, *needed])
