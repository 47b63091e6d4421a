"""How a table is read. It is worked out once, and then followed, checked, shown and stored."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True)
class Roles:
    """What the columns hold, as far as the experiment and their names tell."""

    outcome: object
    """The outcome's expression. It reads the truth's columns if the outcomes come apart."""
    forecasters: Mapping[str, object] = field(default_factory=dict)
    """The expressions of the forecasters that have a name already."""
    forecast: object = None
    """The expression of each other model, if it is not the one that the layout implies."""
    model: str | None = None
    """The column that names the models. Without one, a row has every forecaster's forecast."""
    models_from: Literal["column", "file", "folder"] = "column"
    value: str | None = None
    """The column of the forecasts' values. Only a long table has one."""
    level: str | None = None
    member: str | None = None
    parameter: str | None = None
    output_type: str | None = None
    output_id: str | None = None
    """A hub's column of levels or of members, whichever its rows' `output_type` says."""
    forecast_columns: tuple[str, ...] = ()
    text_columns: tuple[str, ...] = ()
    """The forecasts' columns that are compared with text, and so need not hold numbers."""
    outcome_columns: tuple[str, ...] = ()
    """The columns of outcomes that are in the same table as the forecasts."""
    model_aliases: tuple[str, ...] = ()
    """Further names of the column `model`, for use in conditions."""

    @property
    def slot(self) -> str | None:
        """The column that tells apart the rows of one forecast."""
        return self.level or self.member or self.parameter

    @property
    def within_forecast(self) -> list[str]:
        """The columns of a long table that make up a forecast."""
        names = (self.value, self.level, self.member, self.parameter, self.output_id)
        return list(filter(None, names))


@dataclass(frozen=True)
class Timing:
    """The columns that say when."""

    time: str | None = None
    """The column that orders the cases."""
    target_date: str | None = None
    origin: str | None = None
    horizon: str | None = None
    unit: str | None = None
    """The horizon's unit. It is set only if the target date has to be computed from the origin."""


@dataclass(frozen=True)
class Join:
    """How the forecasts meet outcomes that are in a table of their own."""

    source: str
    keys: Mapping[str, str]
    """For each key column of the forecasts, the truth's column that it is matched with."""
    outcomes: Mapping[str, str]
    """For each column of outcomes that the forecasts get, the truth's column that fills it."""
    outcome: object
    """The outcome's expression, in the names of those new columns."""
    version: str | None = None
    """The truth's column that dates its revisions."""


@dataclass(frozen=True)
class Reading:
    source: str
    roles: Roles
    case: tuple[str, ...]
    """The columns that identify a case. With a row for each case, they may be unknown."""
    timing: Timing
    join: Join | None
    groups: tuple[str, ...]

    @property
    def outcome(self) -> object:
        """The outcome's expression, in the columns of the arranged table."""
        return self.join.outcome if self.join else self.roles.outcome

    def data_keys(self) -> dict[str, Any]:
        """The keys under `data` with which an experiment would read the table in this way."""
        roles = self.roles
        keys = {
            "model": roles.model,
            "value": roles.value,
            "level": roles.level,
            "member": roles.member,
            "parameter": roles.parameter,
            "case": list(self.case) if roles.model else None,
            "time": self.timing.time,
            "by": list(self.groups),
        }
        return {key: value for key, value in keys.items() if value}

    def record(self, horizon: int) -> dict[str, Any]:
        """Describe the reading for `run.json`."""
        roles = self.roles
        timing = self.timing
        join = self.join
        found = {
            "source": self.source,
            **self.data_keys(),
            "models_from": roles.models_from if roles.model else None,
            "outcome": str(roles.outcome),
            "truth": join and join.source,
            "join": join and dict(join.keys),
            "version": join and join.version,
            "target_date": timing.target_date,
            "origin": timing.origin,
            "horizon_column": timing.horizon,
            "horizon_unit": timing.unit,
            "horizon": horizon,
        }
        return {key: value for key, value in found.items() if value}
