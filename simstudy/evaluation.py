"""The short form of an experiment on a table of cases."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from simstudy.config.loading import Composed
from simstudy.data import Table
from simstudy.data.reading import no_such_file
from simstudy.engine.pool import Pool
from simstudy.errors import InputError
from simstudy.language import imports
from simstudy.language.expressions import Expression
from simstudy.language.plugins import PluginObjects
from simstudy.results.result import Place, Result
from simstudy.study.study import Study, read_plugins
from simstudy.tables.defaults import usual_analyses


def evaluate(
    cases: pd.DataFrame | str | Path,
    observed: str,
    forecasts: Mapping[str, str],
    scores: Mapping[str, str | Callable[..., Any]] | None = None,
    *,
    sweep: Mapping[str, Any] | None = None,
    by: str | Sequence[str] | None = None,
    time: str | None = None,
    horizon: int = 1,
    variance: Literal["truncated", "bartlett"] = "truncated",
    lags: int | None = None,
    out: str | Path | None = None,
    workers: int | None = None,
    plugins: Sequence[str | Path] | Mapping[str, Callable[..., Any]] = (),
    **reading: Any,
) -> Result:
    """Score forecasts in a DataFrame or a file: mean scores, tests for each pair, calibration.

    `observed` is a column or an expression, and `forecasts` and `scores` map names to expressions.
    In those, a column's name stands for its values.
    A score may also be a function `(forecast, y)`. `reading` takes `missing`, `decimal`
    and, for a file, `sheet`, `separator`, `encoding` and `header_row`. Nothing is written unless
    `out` names a folder.

    >>> frame = pd.DataFrame({"obs": [2.0, 5.0], "a": [1.0, 4.0], "b": [3.0, 8.0]})
    >>> result = evaluate(frame, "obs", {"pair": "Ensemble([a, b])"}, {"CRPS": "crps"})
    >>> result.table.query("statistic == 'mean'")["value"].item()
    0.75
    """
    for name, given in (("forecasts", forecasts), ("scores", scores or {}), ("sweep", sweep or {})):
        if not isinstance(given, Mapping):
            raise InputError(f"{name} must map names to expressions, as in {{'CRPS': 'crps'}}.")
    for label, forecast in forecasts.items():
        if not isinstance(forecast, str | int | float):
            raise InputError(
                f"forecasts: '{label}' must be an expression in quotes, such as 'Normal(mu, sd)' "
                "or 'Ensemble([a, b])'. Put arrays into the table as columns."
            )
    if np.ndim(observed):
        raise InputError("observed is the name of a column. Put the outcomes into the table.")
    if isinstance(codes := reading.get("missing"), Iterable) and not isinstance(codes, str):
        reading["missing"] = [np.asarray(code).item() for code in codes]
    functions = {label: score for label, score in (scores or {}).items() if callable(score)}
    words = {label: f"own_score_{number}" for number, label in enumerate(functions, 1)}
    composed = composed_evaluation(
        cases,
        observed,
        forecasts,
        {**(scores or {}), **words},
        {axis: np.asarray(levels).tolist() for axis, levels in (sweep or {}).items()},
        {
            "by": by if isinstance(by, str) else list(() if by is None else by),
            "time": time,
            **reading,
        },
        {"horizon": horizon, "variance": variance, "lags": lags},
    )
    own = [PluginObjects({words[label]: score for label, score in functions.items()}, "scores")]
    place = None if out is None else Place.own(Path(out).absolute())
    with imports.LENT, Pool(workers) as pool:
        return Study(composed, read_plugins(plugins) + own * bool(functions)).run(pool, place)


def _outcome(observed: str) -> str:
    """An expression is left as it is, since a column of just that name takes precedence anyway."""
    with suppress(InputError):
        expression = Expression.parse(observed, "")
        if expression.calls or (expression.names and not observed.strip().isidentifier()):
            return observed
    return f"column({observed!r})".replace("${", r"$\x7b")  # Else taken for a template.


def composed_evaluation(
    cases: pd.DataFrame | str | Path,
    observed: str,
    forecasts: Mapping[str, str],
    scores: Mapping[str, Any],
    sweep: Mapping[str, Any],
    data: Mapping[str, Any],
    test_options: Mapping[str, Any],
) -> Composed:
    """The experiment that the short form stands for."""
    data = {key: value for key, value in data.items() if value is not None and value != []}
    table = None
    if isinstance(cases, str | Path):
        if not Path(cases).exists():  # An experiment's own message would point to --data.
            raise no_such_file(Path(cases))
        data, name = {"file": str(cases), **data}, Path(cases).name
    else:
        options = {key: data[key] for key in ("missing", "decimal") if key in data}
        table, name = Table.from_frame(cases, **options), "a DataFrame"
    content = {
        "title": f"Forecasts of {observed} in {name}",
        "data": data,
        "sweep": dict(sweep),
        "outcome": _outcome(str(observed)),
        "forecasters": dict(forecasts),
        "scores": dict(scores),
        **usual_analyses(len(forecasts), **test_options),
    }
    return Composed(content, name.partition(".")[0] or "evaluation", table=table)
