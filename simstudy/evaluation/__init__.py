"""The short form of an experiment on a table of cases."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simstudy.config.loading import Composed
from simstudy.data.reading import no_such_file
from simstudy.engine.pool import Pool
from simstudy.errors import InputError
from simstudy.inference.mean_difference import Variance
from simstudy.language import imports
from simstudy.language.expressions import Expression
from simstudy.language.plugins import PluginObjects
from simstudy.output.results.result import Place, Result
from simstudy.study.study import Study, read_plugins
from simstudy.tables.references import quoted
from simstudy.tables.sources import ONE_FRAME

Forecasts = pd.DataFrame | str | Path | Sequence[str | Path] | Mapping[str, pd.DataFrame]


def evaluate(
    cases: Forecasts,
    observed: str | None = None,
    forecasts: Mapping[str, str] | str | None = None,
    scores: Mapping[str, str | Callable[..., Any]] | None = None,
    *,
    truth: pd.DataFrame | str | Path | None = None,
    keep: str | None = None,
    baseline: str | None = None,
    sweep: Mapping[str, Any] | None = None,
    by: str | Sequence[str] | None = None,
    time: str | None = None,
    horizon: int | None = None,
    variance: Variance | None = None,
    lags: int | None = None,
    decompose: bool = False,
    out: str | Path | None = None,
    workers: int | None = None,
    plugins: Sequence[str | Path] | Mapping[str, Callable[..., Any]] = (),
    **reading: Any,
) -> Result:
    """Score and rank forecasts: mean scores, a test for each pair, and calibration.

    Parameters
    ----------
    cases
        A DataFrame, a file, a folder, a list of files and folders, or a DataFrame for each model.
    observed
        The column of the outcomes, or an expression such as ``"log(obs)"``. By default it is the
        one that is called observed, observation or obs, or the value in `truth`.
    forecasts
        An expression for each forecaster, in which a column's name stands for its values; or one
        expression for all models. Tables in a known layout need none.
    scores
        Expressions by name, or functions ``(forecast, y)``. By default, those that suit.
    truth
        The outcomes, if they are not beside the forecasts: a DataFrame, a file or a folder.
    keep
        A condition that selects rows, such as ``'location == "US"'``.
    baseline
        The forecaster that the others are measured against.
    sweep
        The levels of each axis that the scores use, such as the thresholds.
    by
        Columns that split the cases into groups.
    time
        The column that orders the cases. Cases that share a time are one observation.
    horizon
        How many time steps ahead the forecasts are. By default their dates or their horizons tell.
    variance, lags
        Options of `simstudy.inference.diebold_mariano`, where lags count times. By default the
        variance is chosen by the horizon and the number of times.
    decompose
        Whether to add the analysis `decomposition` of the scores that have one.
    out
        A folder for the table, the figures and the page. By default nothing is written.
    workers
        The number of processes that fit models; all cores by default.
    plugins
        Python files, or functions by name, for the expressions to use.
    **reading
        Further keys of an experiment's ``data``. A long table is described by ``model``, ``case``,
        ``value``, and ``member``, ``level`` or ``parameter``; the keys of `truth` by ``join``; a
        column of horizons by ``horizon_unit``; a file by ``missing``, ``decimal``, ``sheet``,
        ``separator``, ``encoding``, ``header_row``.

    Returns
    -------
    Result
        Its ``answer`` says who is best, and its ``table`` has all the numbers.

    Examples
    --------
    >>> frame = pd.DataFrame({"obs": [2.0, 5.0], "a": [1.0, 4.0], "b": [3.0, 8.0]})
    >>> result = evaluate(frame, "obs", {"pair": "Ensemble([a, b])"}, {"CRPS": "crps"})
    >>> result.table.query("statistic == 'mean'")["value"].item()
    0.75
    """
    if isinstance(forecasts, str):
        reading["forecast"] = forecasts
        forecasts = {}
    forecasts = {} if forecasts is None else forecasts
    for name, given in (("forecasts", forecasts), ("scores", scores or {}), ("sweep", sweep or {})):
        if not isinstance(given, Mapping):
            raise InputError(f"{name} must map names to expressions, as in {{'CRPS': 'crps'}}.")
    for label, forecast in forecasts.items():
        if not isinstance(forecast, str | int | float):
            raise InputError(
                f"forecasts: '{label}' must be an expression in quotes, such as 'Normal(mu, sd)' "
                "or 'Ensemble([a, b])'. Put arrays into the table as columns."
            )
    if observed is not None and np.ndim(observed):
        raise InputError("observed is the name of a column. Put the outcomes into the table.")
    if isinstance(codes := reading.get("missing"), Iterable) and not isinstance(codes, str):
        reading["missing"] = [np.asarray(code).item() for code in codes]
    functions = {label: score for label, score in (scores or {}).items() if callable(score)}
    words = {label: f"own_score_{number}" for number, label in enumerate(functions, 1)}
    if by is None:
        by = []
    composed = composed_evaluation(
        cases,
        observed,
        forecasts,
        {**(scores or {}), **words},
        {axis: np.asarray(levels).tolist() for axis, levels in (sweep or {}).items()},
        {
            "by": by if isinstance(by, str) else list(by),
            "time": time,
            "keep": keep,
            "baseline": baseline,
            **reading,
        },
        {"horizon": horizon, "variance": variance, "lags": lags},
        truth,
    )
    place = None if out is None else Place.in_one_folder(Path(out).absolute())
    with imports.LENT, Pool(workers) as pool:
        all_plugins = read_plugins(plugins)
        if functions:
            by_word = {words[label]: score for label, score in functions.items()}
            all_plugins.append(PluginObjects(by_word, "scores"))
        return Study(replace(composed, decomposes=decompose), all_plugins).run(pool, place)


def _outcome(observed: str) -> str:
    """Turn `observed`, a column's name or an expression, into an expression.

    An expression is left as it is, since a column of just that name takes precedence anyway.
    """
    with suppress(InputError):
        expression = Expression.parse(observed, "")
        if expression.calls or (expression.names and not observed.strip().isidentifier()):
            return observed
    return quoted(observed)


def composed_evaluation(
    cases: Forecasts,
    observed: str | None,
    forecasts: Mapping[str, str],
    scores: Mapping[str, Any],
    sweep: Mapping[str, Any],
    data: Mapping[str, Any],
    test_options: Mapping[str, Any],
    truth: pd.DataFrame | str | Path | None = None,
) -> Composed:
    """The experiment that the short form stands for."""
    data = {**data, "horizon": test_options["horizon"]}
    data = {key: value for key, value in data.items() if value is not None and value != []}
    frames: Mapping[str, Any] = {}
    if isinstance(cases, str | Path | list | tuple):
        paths = [_existing(path) for path in ([cases] if isinstance(cases, str | Path) else cases)]
        if not paths:
            raise InputError("The list of files is empty. Name a file or a folder.")
        data = {"file": paths if len(paths) > 1 else paths[0], **data}
        name = Path(paths[0]).resolve().name
        place = name
        if len(paths) > 1:
            place += f" and {len(paths) - 1:,} more"
    elif isinstance(cases, Mapping) and len(cases) > 0:
        frames = {str(model): frame for model, frame in cases.items()}
        name = place = "DataFrames"
    else:
        frames = {ONE_FRAME: cases}
        name = place = "a DataFrame"
    if isinstance(truth, str | Path):
        data["truth"] = _existing(truth)
        truth = None
    subject = "Forecasts" if observed is None else f"Forecasts of {observed}"
    content = {
        "title": f"{subject} in {place}",
        "data": data,
        "sweep": dict(sweep),
        "outcome": "" if observed is None else _outcome(str(observed)),
        "forecasters": dict(forecasts),
        "scores": dict(scores),
    }
    stem = name.partition(".")[0] or "evaluation"
    own_keys = tuple(f"sweep.{axis}" for axis in sweep)
    return Composed(
        content, stem, own_keys=own_keys, frames=frames, truth=truth, test_options=test_options
    )


def _existing(path: object) -> str:
    """Return the path as text, if it exists. An experiment's own check would point to --data."""
    if not isinstance(path, str | Path):
        raise InputError("A list holds files or folders. Give DataFrames as {'model': frame}.")
    if not Path(path).exists():
        raise no_such_file(Path(path))
    return str(path)
