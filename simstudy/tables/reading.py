"""How a table is read. It is worked out once, and then followed, checked, shown and stored."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True)
class Roles:
    """What the columns hold, as far as the experiment and their names tell."""

    outcome: object
    """An expression, of the truth's columns if the outcomes come apart from the forecasts."""
    forecasters: Mapping[str, object] = field(default_factory=dict)
    """Those that have a name already."""
    forecast: object = None
    """The expression of each other model, if it is not the one that the layout implies."""
    model: str | None = None
    """Without it, a row has every forecaster's forecast."""
    models_from: Literal["column", "file", "folder"] = "column"
    value: str | None = None
    """With it, the table is long."""
    level: str | None = None
    member: str | None = None
    parameter: str | None = None
    output_type: str | None = None
    output_id: str | None = None
    """A hub's column of levels or of members, whichever its rows' `output_type` says."""
    forecast_columns: tuple[str, ...] = ()
    text_columns: tuple[str, ...] = ()
    """Those of the forecasts' that are compared with text, and so need not hold numbers."""
    outcome_columns: tuple[str, ...] = ()
    """Those beside the forecasts."""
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
    """The one that orders the cases."""
    target_date: str | None = None
    origin: str | None = None
    horizon: str | None = None
    unit: str | None = None
    """If there is one, the target date is not in the table: it is the origin plus the horizon."""


@dataclass(frozen=True)
class Join:
    """How the forecasts meet outcomes that are in a table of their own."""

    source: str
    keys: Mapping[str, str]
    """The truth's column for each of the forecasts'."""
    outcomes: Mapping[str, str]
    """The truth's column for each that is to hold outcomes."""
    outcome: object
    """The expression, in those new names."""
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
        """The expression, in the columns of the arranged table."""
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
        """For `run.json`."""
        roles, timing, join = self.roles, self.timing, self.join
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
