"""The forecasters of an arranged table: those that are named, and one for each other model."""

import numpy as np

from simstudy.config.schema import DataSpec
from simstudy.data import Table
from simstudy.errors import InputError, suggestion
from simstudy.tables import keys, levels
from simstudy.tables.arrangement import Arranged
from simstudy.tables.reading import Roles
from simstudy.tables.references import reference_to


def of(arranged: Arranged, data: DataSpec, default_name: str) -> dict[str, object]:
    """Return each forecaster's expression, by its name.

    `default_name` is for the one forecaster of a table that names no model.
    """
    table = arranged.table
    roles = arranged.reading.roles
    found = dict(roles.forecasters)
    if roles.forecast or not found:
        models = sorted(keys.labels_of(table, roles.model)) if roles.model else [default_name]
        found = {model: _forecast_of(model, table, roles) for model in models} | found
    if data.baseline and data.baseline not in found:
        if roles.model and data.baseline in table.coded(roles.model)[1]:
            cause = arranged.account.causes_of(data.baseline)[0]
            raise InputError(f"baseline: '{data.baseline}' is not scored ({cause}). Name another.")
        hint = suggestion(data.baseline, found)
        raise InputError(f"baseline: there is no forecaster '{data.baseline}'. {hint}")
    return levels.with_levels(found, table, arranged.levels)


def _forecast_of(model: str, table: Table, roles: Roles) -> object:
    if roles.forecast:
        return roles.forecast
    if roles.parameter:
        raise InputError("Say what the parameters are of, as in --forecast 'Normal(mu, sd)'.")
    if roles.value:
        return f"{'Quantiles' if roles.level else 'Ensemble'}({reference_to(roles.value)})"
    names = levels.quantile_columns(table)[""]
    if roles.model:
        codes, models = table.coded(roles.model)
        table = table.take(codes == list(models).index(model))
    filled = [name for name in names if not np.isnan(table.numbers(name)).all()]
    return levels.of_columns(filled or names)
