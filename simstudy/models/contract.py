"""The one way in which a model is called, with the checks of what it gives."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from simstudy.distributions import Distribution, Quantiles, as_distribution
from simstudy.distributions.parameters import pick
from simstudy.errors import InputError
from simstudy.models.base import Fit, Model, Window
from simstudy.numerics.arrays import Array

_PROBES = 20


def fitted(model: Model, window: Window, rng: np.random.Generator, start: Array | None) -> Fit:
    """`model.fit`, with every parameter as an array whose first axis runs over the cases."""
    name = type(model).__name__
    try:
        fit = model.fit(window, rng, start)
    except TypeError as error:
        if error.__traceback__ and error.__traceback__.tb_next:  # It came from within the method.
            raise
        raise InputError(
            f"{name}.fit must take the arguments (self, window, rng, start=None)"
        ) from None
    if not (isinstance(fit, Fit) and isinstance(fit.parameters, Mapping) and fit.parameters):
        raise InputError(
            f'{name}.fit must return a Fit with some parameters, such as Fit({{"mean": 0.5}}), '
            f"not {fit!r:.60}"
        )
    parameters = {}
    for key, given in fit.parameters.items():
        parameters[key] = values = np.atleast_1d(given)
        if values.dtype.kind not in "biuf":
            raise InputError(
                f"{name}.fit: the parameter '{key}' must be numbers, so that it can be saved"
            )
        if len(values) not in (1, window.forecast_count):
            raise InputError(
                f"{name}.fit: the parameter '{key}' has {len(values):,} rows, for "
                f"{window.forecast_count:,} case(s) to forecast. Give it a row for each case, or "
                "one for all, as in members[None, :]"
            )
    return replace(fit, parameters=parameters)


def forecasts_of(model: Model, parameters: Mapping[str, Array]) -> Distribution:
    """`model.distribution`, which must have one forecast for each row of the parameters."""
    name = type(model).__name__
    try:
        found = model.distribution(parameters)
    except InputError as error:
        for key, values in parameters.items():
            if values.ndim == 1 and np.isnan(values).any():
                error.add_note(
                    f"{name}.fit gave NaN for '{key}'. Raise FitError for a window that has no fit."
                )
        raise
    try:
        forecasts = as_distribution(found)
    except InputError:
        raise InputError(
            f"{name}.distribution must return a distribution, such as Normal(mean, sd), not "
            f"{found!r:.60}"
        ) from None
    rows = len(next(iter(parameters.values())))
    if forecasts.shape not in ((), (rows,)):
        raise InputError(
            f"{name}.distribution gave forecasts of the shape {forecasts.shape} for {rows:,} "
            "cases. Give one for each row of the parameters"
        )
    return forecasts


def check_own_row(
    model: Model, alone: Distribution, together: Distribution, row: int, outcomes: Array
) -> None:
    """Raise unless a forecast made straight after its fit is the same among those of later fits.

    `alone` is that one forecast, and `row` its place in `together`.
    """
    if isinstance(alone, Quantiles):  # They have no cdf to compare.
        return
    among_others = pick(together, together.shape, (row,)) if together.shape else together
    probes = outcomes[np.isfinite(outcomes)][-_PROBES:, np.newaxis]
    if not np.allclose(alone.cdf(probes), among_others.cdf(probes), 0, 1e-6, equal_nan=True):
        raise InputError(
            f"{type(model).__name__}.distribution mixes up its fits. Each forecast must follow "
            "from its own row of the parameters alone: return what fit finds in the Fit, keep none "
            "of it in self, and take no single row of a parameter"
        )
