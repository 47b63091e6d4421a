"""Checks of samples and of p-values, for the tests and the diagnostics."""

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, Mask
from simstudy.numerics.checks import first_position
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
        position = list(first_position(bad))
        where = f" (the first at index {position})" if position else ""
        raise InputError(f"{name} has {np.count_nonzero(bad)} {fault} value(s){where}. {mend}")


def require_finite(values: Array, name: str) -> None:
    refuse(~np.isfinite(values), name, "NaN or infinite", "Mend those cases or leave them out.")


def same_cases(*, at_least: int = 1, **samples: ArrayLike) -> list[Array]:
    """The named samples, which must be equally long, broadcast over their leading axes."""
    arrays = {name: as_sample(values, name, at_least=at_least) for name, values in samples.items()}
    if len({array.shape[-1] for array in arrays.values()}) > 1:
        listed = ", ".join(f"{name} has {array.shape[-1]}" for name, array in arrays.items())
        raise InputError(f"The last axes must hold the same cases, but {listed}.")
    shapes = (array.shape for array in arrays.values())
    shape = case_shape(" and ".join(arrays), shapes, map(labels_of, samples.values()))
    return [np.broadcast_to(array, shape) for array in arrays.values()]


def is_significant(pvalue: Array, level: float) -> Mask:
    """p ≤ level, but for rounding. A Monte Carlo test has its level only if equality rejects."""
    return pvalue <= level * (1 + 1e-12)
