"""In a weekly hub, forecasts that are issued a day or two apart belong to one round."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simstudy.data import Table
from simstudy.data.cells import as_text, categorical
from simstudy.numerics.arrays import Index
from simstudy.runtime.host import warn
from simstudy.tables import dates, keys
from simstudy.tables.account import Account
from simstudy.tables.horizons import Spacing
from simstudy.tables.reading import Reading


def with_common_origins(table: Table, reading: Reading, account: Account) -> Table:
    """Each model's last forecast of a case in a round gets the round's last date.

    Its earlier ones are left out, unless most models have them too.
    """
    origin = reading.timing.origin
    target = reading.timing.target_date
    model = reading.roles.model
    if not (origin and target and model and origin in reading.case):
        return table
    origins = dates.times_in(table, origin)
    spacing = Spacing.of(dates.times_in(table, target))
    if origins is None or spacing is None or origins.dtype.kind != "M":
        return table
    issued, date_of = np.unique(origins, return_inverse=True)
    rounds = _rounds(issued, spacing)
    if rounds[-1] == len(issued) - 1:
        return table
    models = table.coded(model)[0]
    others = [table.coded(name)[0] for name in reading.case if name != origin]
    case = keys.group_ids(len(table), [rounds[date_of], *others])
    latest = pd.Series(date_of).groupby(case).transform("max").to_numpy()
    is_last = date_of == pd.Series(date_of).groupby([case, models]).transform("max").to_numpy()
    labels = [as_text(date) for date in pd.DatetimeIndex(issued)]
    if (moves := is_last & (date_of != latest)).any():
        row = int(moves.argmax())
        warn(
            f"The models differ a little in their '{origin}' for the same case: "
            f"{table.text(model)[row]} has {labels[date_of[row]]} where another has "
            f"{labels[latest[row]]}. {moves.sum():,} such forecasts are compared as if they were "
            "issued on the later date."
        )
        date_of = np.where(moves, latest, date_of)
        table = table.with_columns({origin: categorical(date_of, labels)})
    dated = keys.group_ids(len(table), [case, date_of])
    is_rare = 2 * keys.distinct_within(dated, models)[dated] <= len(pd.unique(models))
    if (is_replaced := ~is_last & is_rare).any():
        warn(
            f"{is_replaced.sum():,} forecasts of "
            f"{keys.listing(keys.labels_of(table.take(is_replaced), model))} are left out, as the "
            f"same model has one for the same case with a slightly later '{origin}'. The first is "
            f"in {table.where(int(is_replaced.argmax()))}."
        )
    return account.leave_out(table, is_replaced, "a later forecast in the same round")


def _rounds(issued: NDArray[Any], spacing: Spacing) -> Index:
    """Number the rounds of sorted dates. A round lasts under half the time between targets."""
    rounds = [0]
    start = issued[0]
    for date in issued[1:]:
        is_same = (date - start) / np.timedelta64(1, "s") < spacing.seconds / 2
        if is_same:
            rounds.append(rounds[-1])
        else:
            rounds.append(rounds[-1] + 1)
            start = date
    return np.array(rounds)
