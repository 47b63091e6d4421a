"""The tail fits and indices of the review of Taillardat et al., as statistics of a replication."""

from typing import Any

import numpy as np

from simstudy import diagnostics
from simstudy.diagnostics.indices import ScaleRule, TaillardatIndex, Version
from simstudy.diagnostics.tails import FINE, Centring, Method, Status, TailFit
from simstudy.errors import InputError
from simstudy.experiment.reductions import Reduction, Replications, unrestricted
from simstudy.experiment.rules import as_forecast
from simstudy.language.operations import as_score
from simstudy.language.values import Dim, Value
from simstudy.numerics.arrays import Array


def fit_tail(
    on: Replications,
    values: Array,
    threshold: Array,
    given: Array | None = None,
    centring: Centring = "threshold",
    method: Method = "ml",
    min_exceedances: int = 10,
) -> TailFit:
    level = on.finite(threshold)
    if level.shape[1] != 1:
        raise InputError("fit_tail needs one threshold a replication. Sweep it for more")
    fit = diagnostics.fit_tail(
        on.finite(values),
        level[:, 0],
        given=None if given is None else on.finite(given),
        centring=centring,
        method=method,
        min_exceedances=min_exceedances,
    )
    _note(on, fit.status[:, np.newaxis])
    return fit


def tail_shape(on: Replications, fit: object) -> Array:
    return _as_fit(fit).shape[:, np.newaxis]


def tail_scale(on: Replications, fit: object) -> Array:
    return _as_fit(fit).scale[:, np.newaxis]


def taillardat_index(
    on: Replications,
    scores: Array,
    climate_scores: Array,
    thresholds: Array,
    fit: object,
    version: Version = "pvalue",
    scale_rule: ScaleRule = "modified",
    centring: Centring | None = None,
    reselect: bool = True,
) -> Array:
    options: dict[str, object] = {
        "version": version,
        "scale_rule": scale_rule,
        "centring": centring,
        "reselect": reselect,
    }
    return _index(
        on, on.finite(scores), on.finite(climate_scores), thresholds, fit, **options
    ).index


def taillardat_log_pvalue(
    on: Replications,
    scores: Array,
    thresholds: Array,
    fit: object,
    scale_rule: ScaleRule = "modified",
    centring: Centring = "none",
    reselect: bool = True,
) -> Array:
    """The log of one forecaster's p-value, of which the index is a ratio."""
    finite = on.finite(scores)
    return _index(
        on,
        finite,
        finite,
        thresholds,
        fit,
        scale_rule=scale_rule,
        centring=centring,
        reselect=reselect,
    ).log_pvalue


def shuffle_index(
    on: Replications, rule: object, forecast: object, shuffles: int = 15, each: bool = False
) -> Value | Array:
    """All forecasters see the same shuffles. `each` gives a value for each shuffle."""
    block = on.setting.block
    score = as_score(rule)
    result = diagnostics.shuffle_index(
        lambda forecast, y: unrestricted(score(forecast, y)),
        as_forecast(Value(forecast, None), block.shape),
        on.setting.y,
        rng=block.rng("shuffle"),
        shuffles=shuffles,
    )
    by_shuffle = Value(result.by_shuffle, (Dim.REPLICATION, Dim.MEMBER))
    return by_shuffle if each else result.index[:, np.newaxis]


def _index(
    on: Replications, scores: Array, climate: Array, thresholds: Array, fit: object, **options: Any
) -> TaillardatIndex:
    result = diagnostics.taillardat_index(
        scores, climate, on.setting.y, on.finite(thresholds), fit=_as_fit(fit), **options
    )
    _note(on, result.status)
    return result


def _note(on: Replications, status: Status) -> None:
    causes = np.unique(status[status != FINE])
    on.failures += [(f"tail fit: {cause}", status == cause) for cause in causes]


def _as_fit(value: object) -> TailFit:
    if not isinstance(value, TailFit):
        raise InputError("a tail fit is needed here, as from fit_tail(outcome, 2)")
    return value


TAIL_REDUCTIONS = {
    "fit_tail": Reduction(fit_tail),
    "tail_shape": Reduction(tail_shape),
    "tail_scale": Reduction(tail_scale),
    "shuffle_index": Reduction(shuffle_index),
    "taillardat_index": Reduction(taillardat_index, takes_curves=True),
    "taillardat_log_pvalue": Reduction(taillardat_log_pvalue, takes_curves=True),
}
