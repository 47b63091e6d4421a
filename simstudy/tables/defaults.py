"""What an experiment on a table gets when it names no score, analysis or baseline."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from simstudy import scores
from simstudy.config.schema import DataSpec
from simstudy.distributions import Distribution, Ensemble, Quantiles
from simstudy.errors import InputError
from simstudy.experiment.cases import Setting
from simstudy.host import warn
from simstudy.scores.combinators import Score
from simstudy.scores.quantile_sets import is_symmetric
from simstudy.tables.cases import TableCases
from simstudy.tables.keys import holds_dates, labels_of

EXTREMES = "WIS on extremes (improper)"
_THRESHOLD_LEVELS = (0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98)
_BASELINES = ("baseline", "benchmark", "climatolog", "persistence", "naive", "reference")
_ORIGINS = ("reference_date", "forecast_date", "origin_date")
_FEW_PAIRS = 45


def missing_keys(
    cases: TableCases, test_options: Mapping[str, Any], *, is_time_given: bool
) -> dict[str, Any]:
    config = cases.experiment.config
    keys: dict[str, Any] = {}
    labels = list(config.scores)
    if not labels and config.analysis.get("kind", "mean_scores") == "mean_scores":
        keys |= _usual_scores(cases)
        labels = [
            label for label in keys["scores"] if "WIS" in label or "WIS" not in keys["scores"]
        ]
    if not {"analysis", "also"} & config.model_fields_set:
        options = _with_horizon(cases, test_options, is_time_given=is_time_given)
        is_part = len(labels) < len(keys.get("scores", ()))
        tests = _usual_tests(cases, labels, options | ({"scores": labels} if is_part else {}))
        keys |= {"analysis": {"kind": "mean_scores"}, "also": [*tests, {"kind": "calibration"}]}
    return keys


def baseline_of(cases: TableCases) -> str | None:
    """The one that is named, or else one whose name says that it is a baseline."""
    config = cases.experiment.config
    found = (name for word in _BASELINES for name in config.forecasters if word in name.lower())
    return (config.data or DataSpec()).baseline or next(found, None)


def _usual_tests(
    cases: TableCases, labels: Sequence[str], options: dict[str, Any]
) -> list[dict[str, Any]]:
    """One for each pair. Of many pairs, only the first score tests them all."""
    count = len(cases.experiment.forecasters)
    if count < 2 or not cases.has_own_cases:
        return [{"kind": "comparisons", **options}] * (count > 1)
    test = {"kind": "pairwise", "baseline": baseline_of(cases), **options}
    tested = [label for label in labels if label != EXTREMES]
    tests = [test | {"scores": tested}]
    if count * (count - 1) // 2 > _FEW_PAIRS and tested[1:]:
        tests = [test | {"scores": tested[:1]}, test | {"scores": tested[1:], "most_pairs": 0}]
    return tests + [test | {"scores": [EXTREMES], "with_tests": False}] * (EXTREMES in labels)


def _with_horizon(
    cases: TableCases, given: Mapping[str, Any], *, is_time_given: bool
) -> dict[str, Any]:
    """Forecasts that reach several times ahead have errors that overlap."""
    options = {key: value for key, value in given.items() if value is not None}
    is_idle = {"horizon", "lags"} & options.keys() or len(cases.experiment.forecasters) < 2
    if is_idle or (steps := _steps_ahead(cases)) < 2:
        return options
    reach = f"The forecasts reach {steps} times ahead, so neighbouring times depend on each other."
    if is_time_given:
        warn(f"{reach} The tests allow for that only if you give --horizon {steps}.")
        return options
    horizon = max(min(steps, (int(cases.whole.periods.max()) + 1) // 3), 1)
    cut = " There are too few times for a longer one." * (horizon < steps)
    warn(f"{reach} The tests use --horizon {horizon}, with a small-sample correction.{cut}")
    return options | {"horizon": horizon, "correction": "harvey", "conservative": True}


def _steps_ahead(cases: TableCases) -> int:
    """Of a hub: the number of its horizons, or of the times from an origin to its target."""
    table, time = cases.whole.columns.table, cases.whole.columns.time
    if not (cases.has_own_cases and time and "horizon" in table):
        return 1
    steps = len(labels_of(table, "horizon"))
    for origin in (name for name in _ORIGINS if name in table and holds_dates(table, time)):
        with suppress(InputError):
            passed = np.searchsorted(np.unique(table.times(time)), table.times(origin), "right")
            steps = max(steps, int((cases.whole.periods + 1 - passed).max()))
    return steps


def _usual_scores(cases: TableCases) -> dict[str, Any]:
    config = cases.experiment.config
    sweep = dict(config.sweep)
    axis = "r"
    if axis not in config.sweep and axis not in config.parameters:
        axis = "r_" if axis in cases.whole.columns.table else axis  # An axis would hide the column.
        outcomes = np.asarray(cases.whole.scope(0).value("outcome"))[np.concatenate(cases.rows)]
        levels = np.quantile(outcomes[~np.isnan(outcomes)], _THRESHOLD_LEVELS)
        digits = 2 - int(np.floor(np.log10(np.ptp(levels) or 1)))
        sweep[axis] = np.unique(np.round(levels, digits) + 0.0).tolist()
    chosen = {"CRPS": "crps", "MAE": "absolute_error"}
    if not cases.fittings:
        tried = [(next(b.settings()), name) for b in cases.trial_blocks() for name in b.forecasters]
        forecasts = [setting.forecast(name) for setting, name in tried]
        if any(isinstance(forecast, Quantiles) for forecast in forecasts):
            return {"scores": _of_quantiles(forecasts, axis), "sweep": sweep}
        first = [*{name: (setting, name) for setting, name in reversed(tried)}.values()]
        optional = {"MSE": scores.squared_error, "LogS": scores.logs}
        chosen |= {
            label: score.__name__ for label, score in optional.items() if _is_defined(score, first)
        }
    return {"scores": chosen | {"twCRPS": f"twcrps(above({axis}))"}, "sweep": sweep}


def _of_quantiles(forecasts: Sequence[Distribution], axis: str) -> dict[str, str]:
    """The WIS, and those of its companions that every case has the levels for."""
    sets = [forecast for forecast in forecasts if isinstance(forecast, Quantiles)]
    if len(sets) < len(forecasts):
        raise InputError(
            "Only some of the forecasts are quantiles, so no usual score suits them all. Take the "
            "same quantiles of the others, as in Quantiles(levels, quantile(Normal(mu, sd), "
            "levels)), or name a score such as 'IS=interval_score(0.8)'."
        )
    whole = (own.levels[~np.isnan(own.values).reshape(-1, own.levels.size).any(0)] for own in sets)
    common = set.intersection(*(set(np.round(1000 * levels, 4)) for levels in whole))
    chosen = {"WIS": "wis"}
    if all(map(is_symmetric, sets)):
        chosen |= {
            part: f"wis_{part}" for part in ("dispersion", "overprediction", "underprediction")
        }
    chosen |= {"MAE": "absolute_error"} if 500 in common else {}
    for percent in (50, 80, 90, 95):
        if {500 - 5 * percent, 500 + 5 * percent} <= common:
            chosen[f"coverage {percent}%"] = f"interval_coverage({percent / 100})"
    return chosen | {"twWIS": f"wis(above({axis}))", EXTREMES: f"restricted(wis, above({axis}))"}


def _is_defined(score: Score, tried: Sequence[tuple[Setting, str]]) -> bool:
    try:
        for setting, name in tried:
            # An ensemble always has a mean, and a large one is slow to try.
            forecast = setting.forecast(name)
            if not (score is scores.squared_error and isinstance(forecast, Ensemble)):
                score(forecast, setting.y)
    except InputError:
        return False
    return True
