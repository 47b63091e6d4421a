"""A model's forecasts of a simulated series, each from the cases before it."""

from collections.abc import Callable

import numpy as np

from simstudy.distributions import Distribution
from simstudy.errors import InputError
from simstudy.experiment.grid import Design
from simstudy.language.operations import MAX_ELEMENTS
from simstudy.models.base import FitError, Window
from simstudy.models.contract import check_own_row, fitted, forecasts_of
from simstudy.models.windows import Schedule, joined
from simstudy.numerics.arrays import Array

_LOAD_OF_A_FIT = 2000
"""Fits that go one at a time are slow, so their blocks are as small as those of large vectors."""


def forecasts(
    schedule: Schedule,
    outcomes: Array,
    replications: range,
    design: Design,
    stream: Callable[..., np.random.Generator],
) -> tuple[Distribution, int]:
    """Forecast the cases after the burn-in, in the first rows of `outcomes`.

    Those rows are the block's `replications`. The second result is the load, by which blocks are
    sized: how many values one case's forecast holds.
    """
    model, horizon = schedule.model, schedule.horizon
    burn_in = design.burn_in
    if schedule.by or schedule.training is not None:
        raise InputError(
            "by and trained are for tables of data, as a simulation needs a forecast of every "
            "case. Use rolling or expanding, without by"
        )
    if burn_in < (needed := schedule.shortest + horizon - 1):
        raise InputError(
            f"the first forecast needs {needed:,} earlier cases, and burn_in is {burn_in:,}. "
            f"Set 'burn_in: {needed}' or more"
        )
    rows = slice(len(replications))
    series = np.asarray(outcomes[rows], dtype=float)
    predictors = {
        name: np.broadcast_to(values, outcomes.shape + values.shape[2:])[rows]
        for name, values in schedule.predictors.items()
    }
    try:
        known = series[:, : series.shape[1] - horizon]
        at_once = model.forecast_all_from(
            known, predictors, burn_in - horizon + 1, schedule.longest, horizon
        )
        if at_once is not None:
            return at_once, 0
        parts: dict[str, list[Array]] = {}
        first = None
        for row, history in enumerate(series):
            place = {"n": design.n, "replication": replications[row]}
            rng = stream(place, f"fit:{type(model).__name__}")
            start = None  # Each later fit starts from the estimate before it.
            for case in range(burn_in, len(history)):
                end = case - horizon + 1
                past = slice(max(end - (schedule.longest or end), 0), end)
                past_predictors = {name: values[row, past] for name, values in predictors.items()}
                present_predictors = {}
                if not model.serial:
                    present_predictors = {
                        name: values[row, case : case + 1] for name, values in predictors.items()
                    }
                window = Window(
                    history[past],
                    past_predictors,
                    present_predictors,
                    horizon,
                    design.n * design.block_size,
                )
                fit = fitted(model, window, rng, start)
                if fit.gaps:
                    first_cause = next(iter(fit.gaps.values()))
                    raise FitError(first_cause)
                start = fit.estimate
                chosen = model.select(fit.parameters, horizon=horizon)
                if first is None:
                    first = forecasts_of(model, chosen)
                load = sum(values.size for values in chosen.values())
                if load * design.n * len(series) > MAX_ELEMENTS:
                    raise InputError(f"the fits pass {MAX_ELEMENTS:,} values. Lower n or draws")
                for name, values in chosen.items():
                    parts.setdefault(name, []).append(values)
    except FitError as error:
        raise InputError(f"a fit failed: {error}. Try a longer window") from error
    flat = forecasts_of(model, {name: joined(values) for name, values in parts.items()})
    if first is not None:
        check_own_row(model, first, flat, 0, series[0])
        check_own_row(model, forecasts_of(model, chosen), flat, -1, series[-1])
    cases = np.arange(len(series) * design.n).reshape(-1, design.n)
    return flat.pick_hook((cases.size,), (cases,)), max(load, _LOAD_OF_A_FIT)
