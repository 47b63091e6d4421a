"""Recognises how forecasts are laid out: which columns hold the models, values and outcomes."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from simstudy.config.schema import Config, DataSpec
from simstudy.data import Table
from simstudy.data.cells import ROW_NAMES, folded
from simstudy.errors import InputError
from simstudy.language.expressions import Expression
from simstudy.language.vocabulary import built_in
from simstudy.runtime.host import warn
from simstudy.tables import headings, keys, levels, model_names
from simstudy.tables.columns import read_as_text
from simstudy.tables.headings import first_in
from simstudy.tables.reading import Roles
from simstudy.tables.references import columns_read, reference_to
from simstudy.tables.sources import Opened

_OF_SEVERAL_VALUES = {"Ensemble", "Quantiles", "Mixture", "Choice", "Histogram"}


def recognised(config: Config, opened: Opened) -> tuple[Roles, Table]:
    """The roles, and the table with a column of models if each has rows of its own."""
    data = config.data or DataSpec()
    table = opened.table
    roles = Roles(config.outcome, dict(config.forecasters), data.forecast, data.model)
    roles = _with_outcome(roles, data, opened, is_needed=False)
    if _is_a_column_for_each_model(roles, opened):
        [column] = roles.forecasters.values()
        roles = replace(roles, forecasters={}, forecast=column)
    is_described = any((data.value, data.level, data.member, data.parameter))
    if is_described or (_is_known_long(table, roles) and _has_rows_by_model(roles, data, opened)):
        roles = _as_the_forecast_needs(_of_long_table(roles, data, table))
    elif not (roles.forecasters or roles.forecast):
        roles = _of_quantile_columns(roles, table)
    roles = _with_outcome(roles, data, opened, is_needed=True)
    roles = _with_forecast_columns(roles, config, table)
    if roles.value or data.model or data.case or _has_a_model_a_file(roles, opened):
        roles, table = model_names.with_aliases(*model_names.with_models(roles, opened), data)
    _refuse_second_roles(roles, data, table)
    return roles, table


def _hub_columns(table: Table) -> list[str] | None:
    """Find a hub's columns of the output type, the level or member, and the value, if any."""
    for names in (headings.HUBVERSE, headings.OLDER_HUB):
        found = [first_in(table, [name]) for name in names]
        if all(found):
            return list(map(str, found))
    return None


def _is_known_long(table: Table, roles: Roles) -> bool:
    if _hub_columns(table) or (
        first_in(table, headings.LEVELS) and first_in(table, headings.VALUES)
    ):
        return True
    if first_in(table, ["predicted"]) and first_in(table, ["model", "sample_id"]):
        return True
    # Beside a forecast that the user wrote, such a name may be any column of a wide table.
    is_written = bool(roles.forecast or roles.forecasters)
    has_values = first_in(table, ["predicted", "prediction"])
    return bool(not is_written and has_values and first_in(table, headings.MEMBERS))


def _has_rows_by_model(roles: Roles, data: DataSpec, opened: Opened) -> bool:
    """Whether each row is one model's. It is not if the forecasters are named unlike all models."""
    if data.model or data.case or not roles.forecasters:
        return True
    with_model, table = model_names.with_models(roles, opened)
    return not roles.forecasters.keys().isdisjoint(keys.labels_of(table, str(with_model.model)))


def _of_long_table(roles: Roles, data: DataSpec, table: Table) -> Roles:
    given = {
        role: table.resolve(name)
        for role in ("value", "level", "member", "parameter")
        if (name := getattr(data, role))
    }
    roles = replace(roles, **given)  # type: ignore[arg-type]
    if hub := _hub_columns(table):
        output_type, output_id, value = hub
        # Under the older hubs' names, the column 'type' may hold anything.
        if {"quantile", "sample"} & {label.lower() for label in table.coded(output_type)[1]} or (
            first_in(table, ["output_type"])
        ):
            roles = replace(roles, level=None, member=None, value=roles.value or value)
            return replace(roles, output_type=output_type, output_id=output_id)
    if not (value := roles.value or first_in(table, headings.VALUES) or ""):
        raise InputError("Name the column that holds the forecasts' values with --value.")
    if roles.slot:
        return replace(roles, value=value, member=None if roles.level else roles.member)
    level, member = first_in(table, headings.LEVELS), first_in(table, headings.MEMBERS)
    if level and (not member or keys.has_labels(table, level)):
        return replace(roles, value=value, level=level)
    return replace(roles, value=value, member=member)


def _as_the_forecast_needs(roles: Roles) -> Roles:
    """Adjust a long table's roles to the forecast that the user wrote.

    The column of values alone stands for the layout's usual forecast. In a forecast such as
    Normal(x, 1) it is one number for each case, so the table is not long after all.
    """
    if not roles.forecast:
        return roles
    if folded(str(roles.forecast)) == folded(str(roles.value)):
        return replace(roles, forecast=None)
    if roles.slot or roles.output_type:
        return roles
    with suppress(InputError):  # It is reported where it is used.
        calls = set(Expression.parse(roles.forecast, "").calls)
        if calls <= built_in().keys() - _OF_SEVERAL_VALUES:
            return replace(roles, value=None)
    return roles


def _of_quantile_columns(roles: Roles, table: Table) -> Roles:
    groups = levels.quantile_columns(table)
    if not groups:
        raise InputError(
            f"No forecast is named, and {table.source} is not in a layout that is known: its "
            f"columns are {keys.listing(table.names, 12)}. Name one as in --forecast "
            "'fit=Normal(mu, sd)', or describe a long table with --value and --case."
        )
    for owner, names in groups.items():
        median = first_in(table, [f"{owner}_median"])
        if median and 0.5 not in map(levels.level_of, names):
            warn(f"The column '{median}' is not among the quantiles. If it is one, call it q0.5.")
    if groups.keys() == {""}:
        return roles
    named = {owner or "quantiles": levels.of_columns(columns) for owner, columns in groups.items()}
    return replace(roles, forecasters=named)


def _with_outcome(roles: Roles, data: DataSpec, opened: Opened, *, is_needed: bool) -> Roles:
    table = opened.table
    truth = opened.truth
    outcome = roles.outcome
    if outcome == "":
        name = (
            _outcome_in_truth(truth, table, data) if truth else first_in(table, headings.OUTCOMES)
        )
        if not name and is_needed:
            raise InputError(_no_outcome(roles, opened))
        outcome = reference_to(name) if name else ""
    beside = (name for name in columns_read([outcome], table) if not (truth and name in truth))
    return replace(roles, outcome=outcome, outcome_columns=tuple(beside))


def _outcome_in_truth(truth: Table, table: Table, data: DataSpec) -> str | None:
    """Find the truth's column of outcomes: one with a known name, or the only one that is left."""
    declared = (part for text in data.join for part in text.split("="))
    no_outcomes = (*declared, ROW_NAMES, *table.names, *headings.DATES, *headings.VERSIONS)
    others = [name for name in truth.names if not headings.is_among(name, no_outcomes)]
    if known := first_in(truth, (*headings.OUTCOMES, "value")):
        return known
    return others[0] if len(others) == 1 else None


def _no_outcome(roles: Roles, opened: Opened) -> str:
    if roles.output_type and not opened.truth:
        return "A hub's forecasts need their outcomes. Give that file with --truth."
    holder = opened.truth or opened.table
    other = "" if opened.truth else ", or their file with --truth"
    return (
        f"The outcomes are not named, and {holder.source} has no column 'observed'. Name theirs "
        f"with --observed (in YAML, outcome){other}. Its columns are "
        f"{keys.listing(holder.names, 12)}."
    )


def _with_forecast_columns(roles: Roles, config: Config, table: Table) -> Roles:
    data = config.data or DataSpec()
    sections: list[Mapping[str, object]] = [roles.forecasters, config.parameters, data.columns]
    sources = [source for section in sections for source in section.values()]
    texts = dict.fromkeys(map(str, [*sources, roles.forecast or ""]))
    found = columns_read(texts, table)
    textual: set[str] = set()
    for text in texts:
        with suppress(InputError):  # It is reported where it is used.
            textual |= read_as_text(Expression.parse(text, ""))
    if roles.value:
        found.append(roles.value)
    elif not (roles.forecasters or roles.forecast):
        found += levels.quantile_columns(table)[""]
    as_text = tuple(name for name in found if headings.is_among(name, textual))
    return replace(roles, forecast_columns=tuple(dict.fromkeys(found)), text_columns=as_text)


def _is_a_column_for_each_model(roles: Roles, opened: Opened) -> bool:
    """Whether the one forecast is a column with no other name, and several models fill it."""
    table = opened.table
    if len(roles.forecasters) != 1 or roles.forecast:
        return False
    [(name, source)] = roles.forecasters.items()
    if name != source or name not in table or name in opened.lacking:
        return False
    if model := roles.model or first_in(table, headings.MODELS):
        return model not in table or len(keys.labels_of(table, model)) > 1
    outcomes = roles.outcome_columns
    return model_names.files_repeat_cases(table, outcomes, [table.resolve(name), *outcomes])


def _has_a_model_a_file(roles: Roles, opened: Opened) -> bool:
    if not roles.forecasters:
        return len(opened.origins) > 1 or bool(first_in(opened.table, headings.MODELS))
    if len(opened.origins) < 2:
        return False
    if not opened.lacking.keys().isdisjoint([*roles.forecast_columns, *roles.outcome_columns]):
        return True
    return any(name in origin for name in roles.forecasters for origin in opened.origins.values())


def _refuse_second_roles(roles: Roles, data: DataSpec, table: Table) -> None:
    """Refuse a column that makes up a forecast and is also named to tell cases apart."""
    flags = {"--by": data.groups, "--case": data.case, "--time": [data.time or ""]}
    for flag, names in flags.items():
        for name in (table.resolve(name) for name in names if name in table):
            if name in roles.within_forecast:
                part = "values" if name == roles.value else "levels, members or parameters"
                raise InputError(
                    f"{flag} {name}: that column holds the forecasts' {part}, so it differs within "
                    "a forecast. Name a column that describes the case, such as a location."
                )
