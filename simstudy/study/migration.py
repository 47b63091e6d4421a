"""What the records of commits fe01d68 and 7c467b6 do not say, found from their tables and keys.

Those releases had no analyses or tests but the built-in ones, so signs can stand in for the facts.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from simstudy.analyses.describing import AnalysisAt, described
from simstudy.analyses.options import declared
from simstudy.config.schema import Config
from simstudy.errors import InputError
from simstudy.experiment.grid import parse_section
from simstudy.experiment.rows import MEAN, axes_of, groups, select
from simstudy.language.names import Axis, Names
from simstudy.language.scope import Scope
from simstudy.language.vocabulary import built_in
from simstudy.output.results.ranking import stored_differences
from simstudy.output.results.result import Result, config_of

_NEVER_NEGATIVE = re.compile(
    r"(?:(?:restricted|outcome_weighted)\(\s*)?(interval_coverage|(?:tw|w|qw|ws|vr)?crps|wis\w*|"
    r"absolute_error|squared_error|brier|quantile_score|interval_\w+|elementary_\w+|"
    r"(?:tw)?energy|variogram)\s*(?:$|[(,])(?![^()]*\)\s*-)"
)


def additions(result: Result) -> dict[str, Any]:
    """The entries of the record that today's release would have written."""
    config, table = config_of(result), result.table
    axes = dict.fromkeys(config.sweep, Axis(()))
    names = Names(parse_section(config.parameters, "parameters"), axes, (), built_in())
    present = dict.fromkeys([*table["statistic"].unique(), *result.samples["statistic"].unique()])
    analyses = list(_analyses(config, names, table))
    shown = described(analyses, names, present, _shares(table), len(config.forecasters))
    for name in present:
        if name.endswith("p_value"):
            shown["statistics"].setdefault(name, {})["is_p_value"] = True
    shown["scores"] = {label: _score(str(text)) for label, text in config.scores.items()}
    found: dict[str, Any] = {"shown": shown}
    answer = result.record.get("answer")
    if answer and "differences" not in answer:
        differences = stored_differences(table, _tested_differences(table), answer["score"])
        found["answer"] = answer | {"differences": differences}
    return found


def _analyses(config: Config, names: Names, table: pd.DataFrame) -> Iterator[AnalysisAt]:
    for each in declared(config, names):
        try:
            settings = groups(table, list(each.axes(names))).values()
            found = [AnalysisAt(each.key, at, each.at(Scope(names, at))) for at in settings]
        except (InputError, KeyError):  # An option uses a plugin, or n. Its default stands in.
            found = []
            with suppress(InputError):
                analysis = replace(each, variable={}).at(Scope(names, {}))
                found = [AnalysisAt(each.key, None, analysis)]
        yield from found


def _shares(table: pd.DataFrame) -> set[str]:
    """The statistics whose standard errors are binomial."""
    found = set()
    for name, rows in table.groupby("statistic"):
        value, error = rows["value"], rows["mcse"]
        variance = error**2 * rows["replications"]
        if error.any() and np.allclose(variance, value * (1 - value), 1e-6, 0):
            found.add(str(name))
    return found


def _score(text: str) -> dict[str, Any]:
    bounds: list[float | None] = [None, None]
    if known := _NEVER_NEGATIVE.match(text):
        bounds = [0, 1 if known[1] == "interval_coverage" else None]
    return {"bounds": bounds, "is_coverage": "coverage" in text}


def _tested_differences(table: pd.DataFrame) -> pd.DataFrame:
    """A difference of two means on the same cases, over its statistic, is its standard error."""
    setting = [*axes_of(table), "n", "score"]
    means = select(table, {"statistic": MEAN})[[*setting, "forecaster", "value"]]
    tested = select(table, {"statistic": "dm_statistic"})
    if (table["statistic"] == "difference").any():  # `pairwise` has stored them.
        tested = tested.iloc[:0]
    tested = tested.merge(means.rename(columns={"value": "first"}))
    tested = tested.merge(means.rename(columns={"value": "second", "forecaster": "versus"}))
    difference = tested["first"] - tested["second"]
    errors = (difference / tested["value"].where(tested["value"] != 0)).abs()
    return tested.assign(value=difference, mcse=errors)
