"""The checks of a single number or choice that a user gives, for every layer."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from simstudy.errors import InputError, suggestion
from simstudy.numerics.arrays import Mask, Shape


def is_finite_number(value: object) -> bool:
    """True and false are no numbers here."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        return False
    return isinstance(value, int) or math.isfinite(value)


def finite_number(value: Any, name: str, owner: str) -> float:
    if not is_finite_number(value):
        raise InputError(f"{owner} needs one finite number as {name}, not {_shown(value)}.")
    return float(value)


def whole_number(value: Any, name: str, low: int, high: int | None = None) -> int:
    """The value as an int. A product such as 0.07 * 100 is whole but for rounding."""
    if is_finite_number(value) and low <= value <= (math.inf if high is None else high):
        nearest = value if isinstance(value, int) else round(float(value))
        if abs(value - nearest) < 1e-9:
            return nearest
    limits = f"of at least {low:,}" if high is None else f"from {low:,} to {high:,}"
    raise InputError(f"{name} must be a whole number {limits}, not {_shown(value)}.")


def probability(value: Any, name: str) -> float:
    if not (is_finite_number(value) and 0 < value < 1):
        raise InputError(f"{name} must be a number strictly between 0 and 1, not {_shown(value)}.")
    return float(value)


def require_choice(value: object, name: str, choices: Sequence[str], owner: str = "") -> None:
    if not isinstance(value, str) or value not in choices:
        problem = f"{owner} has no {name}={value!r}" if owner else f"Unknown {name} {value!r}"
        raise InputError(f"{problem}. {suggestion(str(value), choices)}")


def first_position(bad: Mask | np.bool_) -> Shape:
    return tuple(int(i) for i in np.unravel_index(np.argmax(bad), np.shape(bad)))


def _shown(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float | np.number) else f"{value!r:.40}"
