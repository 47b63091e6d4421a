"""What an experiment on a table gets when it names no score or no analysis."""

from typing import Any

import numpy as np

from simstudy import scores
from simstudy.distributions import Ensemble
from simstudy.errors import InputError
from simstudy.scores.combinators import Score
from simstudy.tables.cases import TableCases

_THRESHOLD_LEVELS = (0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98)


def usual_analyses(forecasters: int, **test_options: Any) -> dict[str, Any]:
    """Mean scores, a test for each pair, and calibration."""
    tests = [{"kind": "comparisons", **test_options}] if forecasters > 1 else []
    return {"analysis": {"kind": "mean_scores"}, "also": [*tests, {"kind": "calibration"}]}


def missing_keys(cases: TableCases) -> dict[str, Any]:
    config = cases.experiment.config
    keys: dict[str, Any] = {}
    if not {"analysis", "also"} & config.model_fields_set:
        keys |= usual_analyses(len(config.forecasters))
    if not config.scores and config.analysis.get("kind", "mean_scores") == "mean_scores":
        keys |= _usual_scores(cases)
    return keys


def _usual_scores(cases: TableCases) -> dict[str, Any]:
    """CRPS, the errors of the median and the mean, LogS if it is defined, and twCRPS."""
    config = cases.experiment.config
    chosen = {"CRPS": "crps", "MAE": "absolute_error"}
    if not cases.fittings:
        optional = {"MSE": scores.squared_error, "LogS": scores.logs}
        chosen |= {
            label: score.__name__ for label, score in optional.items() if _is_defined(score, cases)
        }
    sweep = dict(config.sweep)
    axis = "r"
    if axis not in config.sweep and axis not in config.parameters:
        axis = "r_" if axis in cases.whole.columns.table else axis  # An axis would hide the column.
        outcomes = np.asarray(cases.whole.scope(0).value("outcome"))[np.concatenate(cases.rows)]
        levels = np.quantile(outcomes[~np.isnan(outcomes)], _THRESHOLD_LEVELS)
        digits = 2 - int(np.floor(np.log10(np.ptp(levels) or 1)))
        sweep[axis] = np.unique(np.round(levels, digits) + 0.0).tolist()
    return {"scores": chosen | {"twCRPS": f"twcrps(above({axis}))"}, "sweep": sweep}


def _is_defined(score: Score, cases: TableCases) -> bool:
    setting = next(next(cases.trial_blocks()).settings())
    forecasts = [setting.forecast(name) for name in cases.experiment.forecasters]
    try:
        for forecast in forecasts:
            # An ensemble always has a mean, and a large one is slow to try.
            if not (score is scores.squared_error and isinstance(forecast, Ensemble)):
                score(forecast, setting.y)
    except InputError:
        return False
    return True
