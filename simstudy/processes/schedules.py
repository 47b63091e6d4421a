"""The words with which a forecaster fits a model: rolling, expanding and trained."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from simstudy import models
from simstudy.errors import InputError
from simstudy.language.expressions import Expression
from simstudy.language.names import Names
from simstudy.language.operations import AsGiven
from simstudy.models.base import Model
from simstudy.models.windows import Schedule
from simstudy.numerics.checks import whole_number

_LONGEST = 100_000_000


def rolling(
    model: Model, window: int, *, horizon: int = 1, by: str | None = None, **predictors: Any
) -> Schedule:
    """Fit anew for each time, to the latest `window` times that are known `horizon` ahead."""
    window = whole_number(window, "window", 1, _LONGEST)
    return _schedule(
        model,
        predictors,
        by,
        longest=window,
        shortest=window,
        horizon=whole_number(horizon, "horizon", 1, 1000),
    )


def expanding(
    model: Model, minimum: int = 1, *, horizon: int = 1, by: str | None = None, **predictors: Any
) -> Schedule:
    """Fit anew for each time, to all the known past, once that has `minimum` times."""
    shortest = whole_number(minimum, "minimum", 1, _LONGEST)
    return _schedule(
        model, predictors, by, shortest=shortest, horizon=whole_number(horizon, "horizon", 1, 1000)
    )


def trained(model: Model, on: Any, *, by: str | None = None, **predictors: Any) -> Schedule:
    """Fit once, to the cases for which `on` is true, and forecast the others."""
    if np.asarray(on).dtype != bool or not np.ndim(on):
        raise InputError('on must be a condition, as in on=split == "train"')
    return _schedule(model, predictors, by, training=on)


def _schedule(model: Any, predictors: dict[str, Any], by: Any, **settings: Any) -> Schedule:
    if not isinstance(model, Model):
        raise InputError(
            'the first argument must be a model, such as GARCH("t") or NGR(), with its brackets. '
            "One of your own is a subclass of simstudy.models.Model"
        )
    if not isinstance(by, str | None):
        raise InputError('by takes a column\'s name in quotes, as in by="station"')
    model = model.for_predictors(list(predictors))
    if set(predictors) != set(model.predictors):
        wanted = ", ".join(f"{name}=..." for name in model.predictors) or "no predictors"
        given = ", ".join(predictors) or "none"
        raise InputError(f"{type(model).__name__} takes {wanted}, and was given {given}")
    for name, values in predictors.items():
        if isinstance(values, list) and any(map(np.ndim, values)):  # Several for each case.
            predictors[name] = np.stack(np.broadcast_arrays(*values), axis=-1)
    if single := [name for name, values in predictors.items() if np.ndim(values) == 0]:
        raise InputError(
            f"{single[0]} needs a value for each case. Give it a column, with no quotes"
        )
    return Schedule(model, predictors, by=by, **settings)


SCHEDULES: dict[str, Callable[..., Any]] = {
    function.__name__: AsGiven(function) for function in (rolling, expanding, trained)
}
MODELS = {
    name: AsGiven(model)
    for name in models.__all__
    if issubclass(model := getattr(models, name), Model) and not inspect.isabstract(model)
}


def is_model(forecaster: Expression, names: Names) -> bool:
    return not SCHEDULES.keys().isdisjoint(names.calls_in(forecaster))
