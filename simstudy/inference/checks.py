"""Checks of samples and options, for the tests and the diagnostics."""

from collections.abc import Sequence
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import InputError, suggestion
from simstudy.numerics.arrays import Array, Mask
from simstudy.numerics.containers import case_shape, labels_of, numbers


def as_sample(values: ArrayLike, name: str, *, at_least: int = 1) -> Array:
    """`values` as floats, with at least `at_least` cases along the last axis."""
    sample = numbers(values, name)
    if sample.ndim == 0:
        raise InputError(f"{name} is a single number; give an array with a value for each case.")
    if sample.shape[-1] < at_least:
        raise InputError(f"{name} needs at least {at_least} case(s), and has {sample.shape[-1]}.")
    return sample


def refuse(bad: Mask | np.bool_, name: str, fault: str, mend: str) -> None:
    """Raise if any value is `bad`, with their count and the first position."""
    if np.any(bad):
        position = [int(i) for i in np.unravel_index(np.argmax(bad), np.shape(bad))]
        where = f" (the first at index {position})" if position else ""
        raise InputError(f"{name} has {np.count_nonzero(bad)} {fault} value(s){where}. {mend}")


def require_finite(values: Array, name: str) -> None:
    refuse(~np.isfinite(values), name, "NaN or infinite", "Mend those cases or leave them out.")


def require_choice(value: object, name: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"Unknown {name} {value!r}. {suggestion(str(value), choices)}")


def whole_number(value: object, name: str, low: int, high: int) -> int:
    """`value` as an int from `low` to `high`; 2.0 counts as whole."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if low <= number <= high and number.is_integer():
            return int(number)
    raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}.")


def probability(value: object, name: str) -> float:
    """`value` as a float strictly between 0 and 1."""
    if isinstance(value, Real) and 0 < float(value) < 1:
        return float(value)
    raise InputError(f"{name} must be a number strictly between 0 and 1, not {value!r}.")


def same_cases(*, at_least: int = 1, **samples: ArrayLike) -> list[Array]:
    """The named samples, which must be equally long, broadcast over their leading axes."""
    arrays = {name: as_sample(values, name, at_least=at_least) for name, values in samples.items()}
    if len({array.shape[-1] for array in arrays.values()}) > 1:
        listed = ", ".join(f"{name} has {array.shape[-1]}" for name, array in arrays.items())
        raise InputError(f"The last axes must hold the same cases, but {listed}.")
    shapes = (array.shape for array in arrays.values())
    shape = case_shape(" and ".join(arrays), shapes, map(labels_of, samples.values()))
    return [np.broadcast_to(array, shape) for array in arrays.values()]
