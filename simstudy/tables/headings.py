"""The names by which columns are recognised. A name matches however its words are joined."""

import re
from collections.abc import Iterable

from simstudy.data import Table
from simstudy.data.cells import bare

MODELS = ("model_id", "model")
VALUES = ("predicted", "prediction", "value")
LEVELS = ("quantile_level", "quantile")
MEMBERS = ("sample_id", "sample", "member", "draw", "realization", "realisation")
OUTCOMES = ("observed", "observation", "oracle_value", "obs", "true_value")
HUBVERSE = ("output_type", "output_type_id", "value")
OLDER_HUB = ("type", "quantile", "value")
TARGET_DATES = ("target_end_date", "target_date", "valid_time", "valid_date")
DATES = ("time", "date", "time_value")
ORIGINS = (
    *("reference_date", "forecast_date", "origin_date", "origin", "issue_date", "issue_time"),
    *("init_time", "init_date", "forecast_reference_time", "reference_time", "cutoff"),
)
TARGETS = ("target", "target_type", "target_variable", "variable")
SCALES = ("scale", "transform", "transformation", "unit", "units")
VARIANTS = ("scenario_id", "scenario", "run", "version", "variant", "method", "experiment")
"""Columns that tell apart several forecasts of one outcome."""
VERSIONS = (
    *("as_of", "vintage", "issue", "version", "revision"),
    *("report_date", "release_date", "vintage_date", "revision_date"),
)
"""Columns that tell apart the versions of outcomes that have been revised."""
IN_A_TABLE_OF_FORECASTS = (*MODELS, *VALUES, *LEVELS, *MEMBERS, *OUTCOMES, *HUBVERSE, *TARGET_DATES)
IN_A_TABLE_OF_OUTCOMES = (*OUTCOMES, "value", *TARGET_DATES, *DATES, "location")

_UNIT = r"(?:min(?:ute)?s?|h|hrs?|hours?|d|days?|wks?|weeks?|months?|quarters?|years?|steps?)"
_HORIZON = re.compile(
    rf"(?:forecast|fcst)?(?:horizon|lead(?:time)?)[(\[]?{_UNIT}?[)\]]?|{_UNIT}?ahead"
)
_MAYBE_HORIZON = re.compile(r"h|(?:forecast|fcst)?steps?")
_OF_A_FORECAST = re.compile(
    r"(?:target|valid|forecast|fcst|survey|issued?|origin|init|made)"
    r"(?:date|time|day|week|month|quarter|period|origin|on|at)"
)
_AHEAD = re.compile(rf"^-?\d+ {_UNIT} ahead ")


def first_in(table: Table, names: Iterable[str]) -> str | None:
    """The table's spelling of the first of these columns that it has."""
    spellings = {bare(column): column for column in reversed(table.names)}
    for name in names:
        if name in table:
            return table.resolve(name)
        if bare(name) in spellings:
            return spellings[bare(name)]
    return None


def is_among(column: str, names: Iterable[str]) -> bool:
    return bare(column) in map(bare, names)


def names_a_horizon(column: str) -> bool:
    return _HORIZON.fullmatch(bare(column)) is not None


def may_name_a_horizon(column: str) -> bool:
    """Whether the name is one such as 'step', which may be a horizon or may count the times."""
    return _MAYBE_HORIZON.fullmatch(bare(column)) is not None


def may_name_a_forecasts_date(column: str) -> bool:
    """Whether the name is one such as 'survey_date', which may be an origin or a target date."""
    return _OF_A_FORECAST.fullmatch(bare(column)) is not None


def without_horizon(target: str) -> str:
    """Take the horizon out of an older hub's target, such as '2 wk ahead inc death'."""
    return _AHEAD.sub("", target)
