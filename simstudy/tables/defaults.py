"""What an experiment on a table gets when it names no score, analysis or baseline."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from simstudy import scores
from simstudy.config.schema import Config, DataSpec
from simstudy.distributions import Distribution, Ensemble, Quantiles
from simstudy.errors import InputError
from simstudy.experiment.cases import Setting
from simstudy.experiment.comparability import has_unlike_atoms
from simstudy.inference.mean_difference import WITHOUT_LAGS
from simstudy.numerics.arrays import Array
from simstudy.runtime.host import warn
from simstudy.scores.combinators import Score
from simstudy.scores.functionals import are_probabilities
from simstudy.scores.quantile_sets import is_symmetric
from simstudy.tables.cases import TableCases

_WIS = "WIS"
_TAIL_WIS = "twWIS"
EXTREMES = "WIS on extremes (improper)"
_THRESHOLD_LEVELS = (0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98)
_BASELINES = ("baseline", "benchmark", "climatolog", "persistence", "naive", "reference")
_FEW_PAIRS = 45


def missing_keys(
    cases: TableCases, test_options: Mapping[str, Any], horizon: int, *, is_time_given: bool
) -> dict[str, Any]:
    """Return the usual scores and analyses, as keys to add to an experiment that names none.

    `horizon` is how many time steps ahead the forecasts are.
    """
    config = cases.experiment.config
    keys: dict[str, Any] = {}
    labels = list(config.scores)
    if not labels and config.analysis.get("kind", "mean_scores") == "mean_scores":
        keys |= _usual_scores(cases)
        labels = list(keys["scores"])
        if _WIS in labels:
            labels = [_WIS, _TAIL_WIS, EXTREMES]  # Its companions describe, and get no test.
    if has_usual_analyses(config):
        options = _variance_options(cases, test_options, horizon, is_time_given=is_time_given)
        if len(labels) < len(keys.get("scores", ())):
            options["scores"] = labels
        tests = _usual_tests(cases, labels, options)
        keys |= {"analysis": {"kind": "mean_scores"}, "also": [*tests, {"kind": "calibration"}]}
    return keys


def decomposition(cases: TableCases) -> dict[str, Any]:
    """Return the analysis that decomposes each score that can be, under its first label."""
    trial = next(cases.trial_blocks())
    by_text: dict[str, str] = {}
    for label, expression in cases.experiment.scores.items():
        if all(each.functional(label, trial.forecasters[0]) for each in trial.settings(expression)):
            by_text.setdefault(expression.text, label)
    if not by_text:
        raise InputError(
            "decompose: none of the scores elicits one mean, quantile or probability. Add "
            "squared_error, brier(threshold), quantile_score(level) or absolute_error."
        )
    return {"kind": "decomposition", "scores": list(by_text.values())}


def has_usual_analyses(config: Config) -> bool:
    return not {"analysis", "also"} & config.model_fields_set


def names_a_variance(test_options: Mapping[str, Any]) -> bool:
    return any(test_options.get(key) is not None for key in ("variance", "lags"))


def with_probabilities(cases: TableCases) -> list[str]:
    """The forecasters that give probabilities of an outcome that is always 0 or 1."""
    outcomes = _observed_outcomes(cases)
    if cases.fittings or not np.isin(outcomes, (0, 1)).all():
        return []
    names = []
    for setting, name in _trials(cases):
        if are_probabilities(setting.forecast(name), setting.y):
            names.append(name)
    return list(dict.fromkeys(names))


def _observed_outcomes(cases: TableCases) -> Array:
    """Return the outcomes of the scored cases, without any that are missing."""
    outcomes = np.asarray(cases.whole.scope(0).value("outcome"))[np.concatenate(cases.rows)]
    observed: Array = outcomes[~np.isnan(outcomes)]
    return observed


def _trials(cases: TableCases) -> Iterator[tuple[Setting, str]]:
    """Yield each design's forecasters, each with a setting at which to try its forecasts."""
    for block in cases.trial_blocks():
        for name in block.forecasters:
            yield next(block.settings()), name


def baseline_of(cases: TableCases) -> str | None:
    """Return the baseline that the user names, or else a forecaster that is named like one."""
    config = cases.experiment.config
    found = (name for word in _BASELINES for name in config.forecasters if word in name.lower())
    return (config.data or DataSpec()).baseline or next(found, None)


def _usual_tests(
    cases: TableCases, labels: Sequence[str], options: dict[str, Any]
) -> list[dict[str, Any]]:
    """Return analyses that test each pair. Of many pairs, only the first score tests them all."""
    count = len(cases.experiment.forecasters)
    if count < 2:
        return []
    if not cases.has_own_cases:
        return [{"kind": "comparisons", **options}]
    test = {"kind": "pairwise", "baseline": baseline_of(cases), **options}
    tested = [label for label in labels if label != EXTREMES]
    tests = [test | {"scores": tested}]
    if count * (count - 1) // 2 > _FEW_PAIRS and len(tested) > 1:
        tests = [test | {"scores": tested[:1]}, test | {"scores": tested[1:], "most_pairs": 0}]
    if EXTREMES in labels:
        tests.append(test | {"scores": [EXTREMES], "with_tests": False})
    return tests


def _variance_options(
    cases: TableCases, given: Mapping[str, Any], horizon: int, *, is_time_given: bool
) -> dict[str, Any]:
    """Return the tests' options, completed with a horizon if the user names a variance.

    With no options, each test chooses its variance from its data.
    """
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
    times = int(cases.whole.periods.max()) + 1
    usable = max(min(horizon, times // 3), 1)
    cut = " There are too few times for a longer one." if usable < horizon else ""
    warn(f"The tests use --horizon {usable}, with a small-sample correction.{cut}")
    return options | {"horizon": usable, "correction": "harvey", "conservative": True}


def _usual_scores(cases: TableCases) -> dict[str, Any]:
    """Return the scores that suit the forecasts, and a sweep of thresholds for them."""
    config = cases.experiment.config
    if with_probabilities(cases):
        # Programs find the Brier score under the name that it has for any other forecast, too.
        return {"scores": {"Brier": "squared_error", "MSE": "squared_error"}}
    sweep = dict(config.sweep)
    axis = "r"
    if axis not in config.sweep and axis not in config.parameters:
        axis = "r_" if axis in cases.whole.columns.table else axis  # An axis would hide the column.
        thresholds = np.quantile(_observed_outcomes(cases), _THRESHOLD_LEVELS)
        # They are rounded to three digits of their range. Adding 0 turns −0 into 0.
        digits = 2 - int(np.floor(np.log10(np.ptp(thresholds) or 1)))
        sweep[axis] = np.unique(np.round(thresholds, digits) + 0.0).tolist()
    chosen = {"CRPS": "crps", "MAE": "absolute_error"}
    if not cases.fittings:
        tried = list(_trials(cases))
        forecasts = [setting.forecast(name) for setting, name in tried]
        if any(isinstance(forecast, Quantiles) for forecast in forecasts):
            return {"scores": _of_quantiles(forecasts, axis), "sweep": sweep}
        first_setting = {name: setting for setting, name in reversed(tried)}
        for label, score in (("MSE", scores.squared_error), ("LogS", scores.logs)):
            if _is_defined(score, first_setting):
                chosen[label] = score.__name__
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
    thousandths = set.intersection(*map(_complete_levels, sets))
    chosen = {_WIS: "wis"}
    if all(map(is_symmetric, sets)):
        chosen |= {
            part: f"wis_{part}" for part in ("dispersion", "overprediction", "underprediction")
        }
    if 500 in thousandths:
        chosen["MAE"] = "absolute_error"
    for percent in (50, 80, 90, 95):
        if {500 - 5 * percent, 500 + 5 * percent} <= thousandths:
            chosen[f"coverage {percent}%"] = f"interval_coverage({percent / 100})"
    return chosen | {_TAIL_WIS: f"wis(above({axis}))", EXTREMES: f"restricted(wis, above({axis}))"}


def _complete_levels(forecast: Quantiles) -> set[float]:
    """Return the levels at which no case lacks its quantile, in thousandths."""
    is_missing = np.isnan(forecast.values).reshape(-1, forecast.levels.size)
    return set(np.round(1000 * forecast.levels[~is_missing.any(axis=0)], 4))


def _is_defined(score: Score, settings: Mapping[str, Setting]) -> bool:
    """Whether the score can be computed for every forecaster, at its setting."""
    try:
        for name, setting in settings.items():
            # An ensemble always has a mean, and a large one is slow to try.
            forecast = setting.forecast(name)
            if not (score is scores.squared_error and isinstance(forecast, Ensemble)):
                score(forecast, setting.y)
    except InputError:
        return False
    return True
