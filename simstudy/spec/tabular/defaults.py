"""What an experiment on a table gets when it names no score or no analysis, and its cautions."""

import ast
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy import scores
from simstudy.distributions import Ensemble
from simstudy.errors import InputError
from simstudy.scores.functionals import are_probabilities

if TYPE_CHECKING:
    from simstudy.spec.tabular.experiment import TableExperiment

_THRESHOLD_LEVELS = (0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98)
_SUMMARY = re.compile(r"(?i)(mean|median|sd|std|stdev|spread|var|variance)$")


def usual_analyses(forecasters: int, **test_options: Any) -> dict[str, Any]:
    """Mean scores, a test for each pair, and calibration."""
    tests = [{"kind": "comparisons", **test_options}] if forecasters > 1 else []
    return {"analysis": {"kind": "mean_scores"}, "also": [*tests, {"kind": "calibration"}]}


def missing_keys(experiment: "TableExperiment") -> dict[str, Any]:
    config = experiment.config
    keys: dict[str, Any] = {}
    if not {"analysis", "also"} & config.model_fields_set:
        keys |= usual_analyses(len(config.forecasters))
    if not config.scores and config.analysis.get("kind", "mean_scores") == "mean_scores":
        keys |= _usual_scores(experiment)
    return keys


def _usual_scores(experiment: "TableExperiment") -> dict[str, Any]:
    """CRPS, the errors of the median and the mean, LogS if it is defined, and twCRPS."""
    config = experiment.config
    chosen = {"CRPS": "crps", "MAE": "absolute_error"}
    if not experiment.fittings:
        optional = {"MSE": scores.squared_error, "LogS": scores.logs}
        chosen |= {
            label: score.__name__
            for label, score in optional.items()
            if _is_defined(score, experiment)
        }
    sweep = dict(config.sweep)
    axis = "r"
    if axis not in config.sweep and axis not in config.parameters:
        axis = "r_" if axis in experiment.columns.table else axis  # An axis would hide the column.
        outcomes = np.asarray(experiment.whole(0).value("outcome"))[np.concatenate(experiment.rows)]
        levels = np.quantile(outcomes[~np.isnan(outcomes)], _THRESHOLD_LEVELS)
        digits = 2 - int(np.floor(np.log10(np.ptp(levels) or 1)))
        sweep[axis] = np.unique(np.round(levels, digits) + 0.0).tolist()
    return {"scores": chosen | {"twCRPS": f"twcrps(above({axis}))"}, "sweep": sweep}


def _is_defined(score: Any, experiment: "TableExperiment") -> bool:
    sample = next(next(experiment.trial_blocks()).samples())
    forecasts = [sample.forecast(name) for name in experiment.forecasters]
    try:
        for forecast in forecasts:
            # An ensemble always has a mean, and a large one is slow to try.
            if not (score is scores.squared_error and isinstance(forecast, Ensemble)):
                score(forecast, sample.y)
    except InputError:
        return False
    return True


def cautions(experiment: "TableExperiment") -> Iterator[str]:
    yield from _stray_members(experiment)
    yield from _improper_scores(experiment)
    yield from _probabilities(experiment)


def _probabilities(experiment: "TableExperiment") -> Iterator[str]:
    misleading = {"crps", "absolute_error"}
    labels = [
        label
        for label, score in experiment.scores.items()
        if misleading & experiment.names.reach(score)
    ]
    sample = next(next(experiment.trial_blocks()).samples())
    if labels and np.isin(sample.y, (0, 1)).all():
        for name in experiment.forecasters:
            if are_probabilities(sample.forecast(name), sample.y):
                yield (
                    f"The forecasts of {name} look like probabilities of a 0/1 outcome, for which "
                    f"{' and '.join(labels)} would reward exaggeration. Their Brier score is "
                    "squared_error."
                )


def _stray_members(experiment: "TableExperiment") -> Iterator[str]:
    """A pattern such as "ens_*" also takes in the ensemble's mean, or even the outcome."""
    table, definitions = experiment.columns.table, experiment.names.definitions
    observed = None
    match definitions["outcome"].tree:
        case ast.Name(id=name) | ast.Call(args=[ast.Constant(value=str(name))]) if name in table:
            observed = table.resolve(name)
    for expression in (*experiment.forecasters.values(), *definitions.values()):
        for pattern in _patterns(expression.tree):
            with suppress(InputError):  # A pattern in use that matches nothing is reported there.
                names = table.matching(pattern)
                strays = [name for name in names if name == observed or _SUMMARY.search(name)]
                if 0 < len(strays) < len(names) or (observed in strays and len(names) > 1):
                    yield (
                        f'{expression.key}: columns("{pattern}") takes '
                        f"{' and '.join(map(repr, strays))} among the members. If that is not "
                        'meant, narrow the pattern, as in "ens_[0-9]*".'
                    )


def _patterns(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        match node:
            case ast.Call(func=ast.Name(id="columns"), args=arguments):
                yield from (str(item.value) for item in arguments if isinstance(item, ast.Constant))


def _improper_scores(experiment: "TableExperiment") -> Iterator[str]:
    """Choosing cases by their forecasts is sound. Choosing them by their outcomes is not."""
    names = experiment.names
    outcome = names.definitions["outcome"]
    quoted = (node.value for node in ast.walk(outcome.tree) if isinstance(node, ast.Constant))
    of_outcome = {str(name).lower() for name in ("outcome", *names.reach(outcome), *quoted)} - {
        "column"
    }
    improper = []
    for label, expression in experiment.scores.items():
        reached = names.reach(expression)
        parts = [
            expression,
            *(
                names.definitions[name]
                for name in reached - names.by_case
                if name in names.definitions
            ),
        ]
        calls = {name for part in parts for name in part.calls}
        compares = any(
            isinstance(node, ast.Compare) for part in parts for node in ast.walk(part.tree)
        )
        on_forecasts = compares and of_outcome.isdisjoint(name.lower() for name in reached)
        if "outcome_weighted" in calls or ("restricted" in calls and not on_forecasts):
            improper.append(label)
    if improper:
        yield (
            "A score that picks its cases by their outcomes is improper "
            f"({', '.join(improper)}): it rewards the forecaster who always predicts extremes. "
            "To rank forecasters, use twcrps or csl."
        )
