"""Recognises how forecasts are laid out, and fills in the keys that follow from that.

Whatever the layout, the table ends with a row for each case, or for each model and case.
"""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from simstudy.config.schema import Config, DataSpec
from simstudy.data import Table
from simstudy.data.cells import ROW_NAMES, categorical, folded
from simstudy.errors import InputError, suggestion
from simstudy.host import warn
from simstudy.language.plugins import Plugin
from simstudy.tables import keys, levels, long, outcomes
from simstudy.tables.binding import kept_early
from simstudy.tables.references import columns_read, reference_to, renamed
from simstudy.tables.sources import Opened

_HUB = ("output_type", "output_type_id", "value")
_MODELS = ("model_id", "model")
_LEVELS = ("quantile_level", "quantile")
_MEMBERS = ("sample_id", "sample", "member", "draw", "realization", "realisation")
_OUTCOMES = ("observed", "observation", "oracle_value", "obs", "true_value")
_TIMES = ("target_end_date", "target_date", "valid_time", "valid_date", "time", "date")
_ROLES = ("model", "value", "member", "level", "parameter")
_OBSERVED = "observed"


def arranged(
    config: Config, opened: Opened, plugins: Sequence[Plugin]
) -> tuple[Table, dict[str, Any]]:
    """The table of forecasts with their outcomes, and the experiment's keys that were left open."""
    layout = _Layout(config, opened)
    layout.find_roles()
    layout.arrange(plugins)
    given = config.data or DataSpec()
    if (
        layout.data.model == "file"
        and not (given.model or config.forecasters)
        and layout.are_apart()
    ):
        warn("No two files share a case, so they are taken as the parts of one model's forecasts.")
        whole = config.model_copy(update={"data": given.model_copy(update={"model": "folder"})})
        table, found = arranged(whole, opened, plugins)
        return table, found | {"data": found["data"] | {"model": "folder"}}
    return layout.table, {
        "data": {key: value for key, value in layout.data if value != getattr(given, key)},
        "outcome": layout.outcome,
        "forecasters": layout.forecasters,
    }


class _Layout:
    def __init__(self, config: Config, opened: Opened) -> None:
        self.config, self.opened, self.table = config, opened, opened.table
        self.data = config.data or DataSpec()
        self.outcome, self.forecasters = config.outcome, dict(config.forecasters)
        self.is_hub = all(name in self.table for name in _HUB)

    def find_roles(self) -> None:
        """Which columns hold the models and the values."""
        data, table = self.data, self.table
        is_long = any((data.value, data.level, data.member, data.parameter))
        is_known = self.is_hub or (
            "predicted" in table and bool(self._first("model", "quantile_level", "sample_id"))
        )
        is_per_model = bool(data.model or data.case or not self.forecasters)
        if is_long or (is_known and (is_per_model or self._forecasters_are_models())):
            self._set(
                value=data.value or self._first(*["value"] * self.is_hub, "predicted", "value")
            )
            if not self.data.value:
                raise InputError("Name the column that holds the forecasts' values with --value.")
            if not any((self.is_hub, data.level, data.member, data.parameter)):
                self._set(level=self._first(*_LEVELS), member=self._first(*_MEMBERS))
        elif not (self.forecasters or data.forecast):
            groups = levels.quantile_columns(table)
            if not groups:
                raise InputError(
                    f"No forecast is named, and {table.source} is not in a layout that is known: "
                    f"its columns are {keys.listing(table.names, 12)}. Name one as in --forecast "
                    "'fit=Normal(mu, sd)', or describe a long table with --value and --case."
                )
            if groups.keys() != {""}:
                self.forecasters = {
                    owner or "quantiles": levels.of_columns(own) for owner, own in groups.items()
                }
        if self.data.value or data.model or data.case or self._has_a_model_a_file():
            name, self.table = self._models()
            self._set(model=name)
        self._set(
            **{
                role: self.table.resolve(name)
                for role in _ROLES
                if (name := getattr(self.data, role))
            }
        )

    def arrange(self, plugins: Sequence[Plugin]) -> None:
        is_plain = not (self.data.model or self.opened.truth)
        self._find_outcome()
        if self.data.model:
            self._choose_rows(plugins)
        elif self.opened.truth:
            self.table = kept_early(self.config, self.table, plugins)
        found: list[float] = []
        if self.data.value:
            self._set(case=self._case_columns(self._outcome_columns()))
            found = self._pivot()
        self._name_forecasters(found)
        if is_plain:
            return
        labels = self._case_columns({*self._forecast_columns(), *self._outcome_columns()})
        if self.data.model and not self.data.value:
            self._set(case=labels)
            self._fill_outcomes()
        if self.opened.truth:
            self._join(self.opened.truth, labels)
        if self.data.model:
            self._leave_out_unobserved()
        if not self.data.time:
            self._set(time=self._time(labels))

    def are_apart(self) -> bool:
        """Whether there are several models, and no case has two of them."""
        table, model, case = self.table, str(self.data.model), self.data.case
        is_apart = keys.ids_of(table, [model, *case]).max() == keys.ids_of(table, case).max()
        return bool(is_apart and keys.labels_of(table, model)[1:])

    def _pivot(self) -> list[float]:
        lacking = self.opened.lacking
        partial = [name for name in lacking if name not in (self.data.model, *self.data.case)]
        note = "".join(
            f" {lacking[name]} has no column '{name}', so that does not tell the cases apart."
            for name in partial[:3]
        )
        try:
            self._fill_outcomes()
            self.table, found = long.pivoted(self.table, self.data)
        except InputError as error:
            raise InputError(f"{error}{note}") from None
        if note:
            warn(note.strip())
        return found

    def _set(self, **changes: object) -> None:
        self.data = self.data.model_copy(update=changes)

    def _first(self, *names: str) -> str | None:
        return next((self.table.resolve(name) for name in names if name in self.table), None)

    def _forecasters_are_models(self) -> bool:
        name, table = self._models()
        return not self.forecasters.keys().isdisjoint(keys.labels_of(table, name))

    def _has_a_model_a_file(self) -> bool:
        if not self.forecasters:
            return len(self.opened.origins) > 1 or bool(self._first(*_MODELS))
        if len(self.opened.origins) < 2:
            return False
        is_spread = not self.opened.lacking.keys().isdisjoint(
            [*self._forecast_columns(), *self._outcome_columns()]
        )
        return is_spread or any(
            name in origin for name in self.forecasters for origin in self.opened.origins.values()
        )

    def _models(self) -> tuple[str, Table]:
        """The column that names each row's model, and a table that has it."""
        table, origins = self.table, self.opened.origins
        name = self.data.model or self._first(*_MODELS)
        if name and name not in ("file", "folder"):
            name = table.resolve(name)
        if name and name in table and name not in self.opened.lacking:
            return name, table
        stems, folders = (list(side) for side in zip(*origins.values(), strict=True))
        teams = [re.sub(r"^\d{4}-\d\d-\d\d-", "", stem) for stem in stems]
        is_by_folder = len(set(folders)) > 1 or (
            self.is_hub and (len(set(teams)) == 1 or teams == stems)
        )
        kind = name if name in ("file", "folder") else "folder" if is_by_folder else "file"
        if self.forecasters.keys() <= set(stems) and self.forecasters:
            kind = "file"
        by_file = dict(zip(origins, folders if kind == "folder" else teams, strict=True))
        codes, files = table.files()
        labels = [by_file.get(file) or next(iter(by_file.values())) for file in files]
        if name and name in table:  # Some files name their model, and some do not.
            named, own = table.coded(name)
            codes = np.where(own[named] == "", codes, named + len(labels))
            labels += list(own)
        return name or kind, table.with_columns({name or kind: categorical(codes, labels)})

    def _choose_rows(self, plugins: Sequence[Plugin]) -> None:
        data = self.data
        roles = {*(getattr(data, role) for role in _ROLES), *_HUB * self.is_hub}
        for name in filter(None, roles & self.opened.lacking.keys() - {data.model}):
            raise InputError(
                f"{self.opened.lacking[name]} has no column '{name}', which the other files have. "
                "Add it, or move that file away."
            )
        table = long.scorable_types(self.table) if self.is_hub else self.table
        others = [n for n in table.names if n not in roles and keys.holds_labels(table, n)]
        table = kept_early(self.config, keys.spelt_alike(table, others), plugins)
        if self.is_hub:
            table, are_quantiles = long.one_type(table)
            slot = table.resolve("output_type_id")
            self._set(level=slot if are_quantiles else None, member=None if are_quantiles else slot)
        self.table = long.with_values(table, data.value, str(data.model)) if data.value else table

    def _case_columns(self, others: Collection[str]) -> list[str]:
        """Those that are left when the models, the forecasts and the outcomes have theirs."""
        data, table = self.data, self.table
        if data.case:
            return list(map(table.resolve, data.case))
        taken = {*others, ROW_NAMES, *(getattr(data, role) for role in _ROLES)}
        taken |= set(map(table.resolve, _HUB * self.is_hub))
        taken |= {self._first(name) for name in _OUTCOMES}
        names = [name for name in table.names if name not in taken]
        names = [name for name in names if name not in self.opened.lacking]
        names = [name for name in names if data.value or keys.holds_labels(table, name)]
        if data.model and not names:
            raise InputError(
                f"No column of {table.source} identifies the cases, as a date or a station would. "
                "Name those that do with --case."
            )
        return names

    def _find_outcome(self) -> None:
        if self.outcome != "":
            return
        holder = self.opened.truth or self.table
        names = [
            name for name in (*_OUTCOMES, *["value"] * bool(self.opened.truth)) if name in holder
        ]
        if self.opened.truth:
            keyed = {part for text in self.data.join for part in text.split("=")} | {
                "date",
                ROW_NAMES,
            }
            own = [name for name in holder.names if name not in self.table and name not in keyed]
            names += own * (len(own) == 1)
        if not names and self.is_hub and not self.opened.truth:
            raise InputError("A hub's forecasts need their outcomes. Give that file with --truth.")
        if not names:
            other = ", or their file with --truth" * (not self.opened.truth)
            raise InputError(
                f"The outcomes are not named, and {holder.source} has no column 'observed'. Name "
                f"theirs with --observed (in YAML, outcome){other}. Its columns are "
                f"{keys.listing(holder.names, 12)}."
            )
        self.outcome = reference_to(holder.resolve(names[0]))

    def _forecast_columns(self) -> list[str]:
        others = (*self.config.parameters.values(), *self.data.columns.values())
        return columns_read({*map(str, (*self.forecasters.values(), *others))}, self.table)

    def _outcome_columns(self) -> list[str]:
        """Those beside the forecasts."""
        truth = self.opened.truth
        found = columns_read([self.outcome], self.table)
        return [name for name in found if not (truth and name in truth)]

    def _fill_outcomes(self) -> None:
        table, case = self.table, self.data.case
        if names := self._outcome_columns():
            ids = keys.ids_of(table, case)
            found = {name: outcomes.of_each_case(table, name, case, ids)[ids] for name in names}
            self.table = table.with_columns(found)

    def _name_forecasters(self, found: Sequence[float]) -> None:
        data, table = self.data, self.table
        if data.forecast or not self.forecasters:
            stem = next(iter(self.opened.origins.values()))[0]
            models = sorted(keys.labels_of(table, data.model)) if data.model else [stem]
            self.forecasters = {name: self._forecast_of(name) for name in models} | self.forecasters
        self.forecasters = levels.with_levels(self.forecasters, table, found)
        if data.baseline and data.baseline not in self.forecasters:
            hint = suggestion(data.baseline, self.forecasters)
            raise InputError(f"baseline: there is no forecaster '{data.baseline}'. {hint}")

    def _forecast_of(self, model: str) -> object:
        data, table = self.data, self.table
        if data.forecast:
            return data.forecast
        if data.parameter:
            raise InputError("Say what the parameters are of, as in --forecast 'Normal(mu, sd)'.")
        if data.value:
            return f"{'Quantiles' if data.level else 'Ensemble'}({reference_to(data.value)})"
        own = table.take(table.text(data.model) == model) if data.model else table
        names = levels.quantile_columns(table)[""]
        return levels.of_columns([n for n in names if not np.isnan(own.numbers(n)).all()] or names)

    def _join(self, truth: Table, labels: Sequence[str]) -> None:
        table, read = self.table, ["value", *map(folded, self._forecast_columns())]
        theirs = columns_read([self.outcome], truth)
        if not theirs and _OBSERVED in str(self.outcome) and "value" in truth:
            theirs = [truth.resolve("value")]  # A stored experiment has it under its new name.
        if not theirs:
            hint = suggestion(str(self.outcome), truth.names)
            raise InputError(f"{truth.source} has no column for the outcome {self.outcome}. {hint}")
        names = {_OBSERVED if folded(name) in read else name: name for name in theirs}
        if names.get(_OBSERVED, _OBSERVED) != _OBSERVED:
            self.outcome = renamed(self.outcome, names[_OBSERVED], _OBSERVED)
        others = [*read, *theirs, *filter(None, (getattr(self.data, role) for role in _ROLES))]
        others += [name for name in table.names if name not in labels]
        on = outcomes.join_keys(table, truth, self.data.join, others)
        self.table, places = outcomes.joined(table, truth, on, names)
        outcomes.check_join(self.table, truth, places, [name for name in labels if name not in on])

    def _leave_out_unobserved(self) -> None:
        table = self.table
        columns = [table.numbers(name) for name in columns_read([self.outcome], table)]
        if columns and (is_open := np.isnan(columns).any(axis=0)).any():
            if is_open.all():
                raise InputError(f"None of the {len(table):,} forecasts has an outcome yet.")
            first = keys.described(table, self.data.case, int(is_open.argmax()))
            warn(
                f"{is_open.sum():,} of {len(table):,} forecasts have no outcome yet, and are left "
                f"out. The first is for {first}."
            )
            self.table = table.take(~is_open)

    def _time(self, labels: Sequence[str]) -> str | None:
        """That of the outcome if a name says so, and else the first column of dates."""
        table = self.table
        usual = [table.resolve(name) for name in _TIMES if name in table]
        dated = [name for name in labels if keys.holds_dates(table, name)]
        for name in [name for name in usual if name in labels] + dated:
            with suppress(InputError):
                table.times(name)
                return name
        return None
