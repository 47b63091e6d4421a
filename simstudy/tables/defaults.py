"""What an experiment on a table gets when it names no score, analysis or baseline."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simstudy import scores
from simstudy.config.schema import Config, DataSpec
from simstudy.distributions import Distribution, Ensemble, Quantiles
from simstudy.errors import InputError
from simstudy.experiment.cases import Setting
from simstudy.experiment.comparability import has_unlike_atoms
from simstudy.inference.mean_difference import WITHOUT_LAGS
from simstudy.runtime.host import warn
from simstudy.scores.combinators import Score
from simstudy.scores.functionals import are_probabilities
from simstudy.scores.quantile_sets import is_symmetric
from simstudy.tables.cases import TableCases

_WIS, _TAIL_WIS = "WIS", "twWIS"
EXTREMES = "WIS on extremes (improper)"
_THRESHOLD_LEVELS = (0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98)
_BASELINES = ("baseline", "benchmark", "climatolog", "persistence", "naive", "reference")
_FEW_PAIRS = 45


def missing_keys(
    cases: TableCases, test_options: Mapping[str, Any], horizon: int, *, is_time_given: bool
) -> dict[str, Any]:
    """`horizon` is how many times ahead the forecasts reach."""
    config = cases.experiment.config
    keys: dict[str, Any] = {}
    labels = list(config.scores)
    if not labels and config.analysis.get("kind", "mean_scores") == "mean_scores":
        keys |= _usual_scores(cases)
        labels = list(keys["scores"])
        if _WIS in labels:
            labels = [_WIS, _TAIL_WIS, EXTREMES]  # Its companions describe, and get no test.
    if has_usual_analyses(config):
        options = _of_named_variance(cases, test_options, horizon, is_time_given=is_time_given)
        is_part = len(labels) < len(keys.get("scores", ()))
        tests = _usual_tests(cases, labels, options | ({"scores": labels} if is_part else {}))
        keys |= {"analysis": {"kind": "mean_scores"}, "also": [*tests, {"kind": "calibration"}]}
    return keys


def has_usual_analyses(config: Config) -> bool:
    return not {"analysis", "also"} & config.model_fields_set


def names_a_variance(test_options: Mapping[str, Any]) -> bool:
    return any(test_options.get(key) is not None for key in ("variance", "lags"))


def with_probabilities(cases: TableCases) -> list[str]:
    """The forecasters that give probabilities of an outcome that is always 0 or 1."""
    outcomes = np.asarray(cases.whole.scope(0).value("outcome"))[np.concatenate(cases.rows)]
    if cases.fittings or not np.isin(outcomes[~np.isnan(outcomes)], (0, 1)).all():
        return []
    tried = ((next(b.settings()), name) for b in cases.trial_blocks() for name in b.forecasters)
    return list({name: None for at, name in tried if are_probabilities(at.forecast(name), at.y)})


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


def _of_named_variance(
    cases: TableCases, given: Mapping[str, Any], horizon: int, *, is_time_given: bool
) -> dict[str, Any]:
    """The tests' options. With none, each test chooses its variance from its data."""
    if not names_a_variance(given):
        return {}
    options = {key: value for key, value in given.items() if value is not None}
    if options.get("variance") in WITHOUT_LAGS:
        return {key: value for key, value in options.items() if key != "horizon"}
    if {"horizon", "lags"} & options.keys() or horizon < 2 or len(cases.experiment.forecasters) < 2:
        return options
    if is_time_given:
        warn(f"With --variance, the tests allow for the overlap only under --horizon {horizon}.")
        return options
    usable = max(min(horizon, (int(cases.whole.periods.max()) + 1) // 3), 1)
    cut = " There are too few times for a longer one." if usable < horizon else ""
    warn(f"The tests use --horizon {usable}, with a small-sample correction.{cut}")
    return options | {"horizon": usable, "correction": "harvey", "conservative": True}


def _usual_scores(cases: TableCases) -> dict[str, Any]:
    config = cases.experiment.config
    if with_probabilities(cases):
        # Programs find the Brier score under the name that it has for any other forecast, too.
        return {"scores": {"Brier": "squared_error", "MSE": "squared_error"}}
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
        if "LogS" in chosen and has_unlike_atoms(cases):
            del chosen["LogS"]
            warn(
                "LogS is left out: it would hold one forecast's mass at a point against another's "
                "density there."
            )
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
    chosen = {_WIS: "wis"}
    if all(map(is_symmetric, sets)):
        chosen |= {
            part: f"wis_{part}" for part in ("dispersion", "overprediction", "underprediction")
        }
    chosen |= {"MAE": "absolute_error"} if 500 in common else {}
    for percent in (50, 80, 90, 95):
        if {500 - 5 * percent, 500 + 5 * percent} <= common:
            chosen[f"coverage {percent}%"] = f"interval_coverage({percent / 100})"
    return chosen | {_TAIL_WIS: f"wis(above({axis}))", EXTREMES: f"restricted(wis, above({axis}))"}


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
