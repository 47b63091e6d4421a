"""The functions that run along a replication's cases, as a sequential test needs them."""

from collections.abc import Callable
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import InputError
from simstudy.experiment.reductions import Reduction, Replications, selected
from simstudy.inference.mean_difference import Variance, estimator_of
from simstudy.language.values import OF_BLOCK, Dim, Value, laid_out, numbers, over_cases, shifted
from simstudy.numerics.arrays import Array
from simstudy.numerics.checks import require_choice


def _by_case(on: Replications, x: Value) -> tuple[Array, tuple[Dim, ...]]:
    """The numbers, with the replications and the cases as their first axes."""
    content, dims, _ = over_cases(x, on.setting.block.shape)
    values = content if np.asarray(content).dtype == bool else numbers(content)
    shape = on.setting.block.shape + np.shape(values)[2:]
    return np.broadcast_to(values, shape), dims or OF_BLOCK


def cumsum(name: str, on: Replications, *given: Value, **named: Value) -> Value:
    """The sum up to each case, or else up to each position of a curve."""
    if len(given) != 1 or named:
        raise InputError(f"{name} takes one value for each case, as in {name}(CRPS)")
    [x] = given
    if x.dims and Dim.POSITION in x.dims and Dim.CASE not in x.dims:
        return Value(np.cumsum(numbers(x.content), axis=x.dims.index(Dim.POSITION)), x.dims)
    values, dims = _by_case(on, x)
    return Value(np.cumsum(values, axis=1, dtype=float), dims)


def lagged(on: Replications, x: Value, lag: int, start: Value) -> Value:
    """The value `lag` cases earlier, or `start` where there is none."""
    if Dim.CASE in (start.dims or ()) and np.shape(start.content)[1] > 1:
        raise InputError("the start of previous must be one number for each replication")
    values, dims = _by_case(on, x)
    return Value(shifted(values, lag, numbers(laid_out(start, dims))), dims)


def sample_max(on: Replications, values: Array, where: ArrayLike = True) -> Array:
    x, chosen = selected(on, values, where)
    return np.asarray(x.max(axis=1, where=chosen, initial=-np.inf, keepdims=True))


def sample_min(on: Replications, values: Array, where: ArrayLike = True) -> Array:
    x, chosen = selected(on, values, where)
    return np.asarray(x.min(axis=1, where=chosen, initial=np.inf, keepdims=True))


def long_run_variance(
    on: Replications, values: Array, lags: int | None = None, variance: Variance = "bartlett"
) -> Array:
    """The σ² of `diebold_mariano`."""
    require_choice(variance, "variance", get_args(Variance))
    x = on.finite(values)
    if (n := x.shape[1]) < 2:
        raise InputError("long_run_variance needs several values a replication. Give it the cases")
    estimator = estimator_of(n, 1, variance, lags, is_corrected=False)
    return np.expand_dims(estimator.of_sum(x - x.mean(axis=1, keepdims=True)) / n, 1)


RUNNING: dict[str, Callable[..., Value]] = {
    "cumsum": cumsum,
    "sample_max": Reduction(sample_max),
    "sample_min": Reduction(sample_min),
    "long_run_variance": Reduction(long_run_variance),
}
"""These yield to a user's function of the same name."""
