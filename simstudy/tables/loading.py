"""From an experiment on a table to its checked cases."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from simstudy.config.loading import Composed
from simstudy.config.schema import Config, DataSpec
from simstudy.config.validation import validated
from simstudy.errors import InputError
from simstudy.language.expressions import PREVIOUS, Expression
from simstudy.language.plugins import Plugin
from simstudy.processes.schedules import SCHEDULES
from simstudy.runtime.host import warn
from simstudy.tables import cautions, defaults, forecasters, screening, sources
from simstudy.tables.account import unscored_models
from simstudy.tables.arrangement import Arranged, arranged
from simstudy.tables.cases import TableCases


def build(
    config: Config, composed: Composed, plugins: Sequence[Plugin], is_result: Callable[[Path], bool]
) -> tuple[TableCases, Composed]:
    """The cases, and the experiment's content with whatever was chosen for the user filled in."""
    given = config.data or DataSpec()
    opened = sources.open_all(config, composed, is_result)
    found = arranged(config, opened, plugins, may_be_sorted=_may_be_sorted(config, composed))
    provenance = (found.reading, found.account) if opened.is_users else None

    def content_of(table: Arranged) -> dict[str, Any]:
        """Return the experiment's content, with what was found in the table filled in."""
        keys = table.reading.data_keys()
        chosen = {key: value for key, value in keys.items() if value != getattr(given, key)}
        if keys.get("by") == given.groups:
            chosen.pop("by", None)
        stem = next(iter(opened.origins.values())).stem
        return composed.content | {
            "data": composed.content["data"] | chosen,
            "outcome": table.reading.outcome,
            "forecasters": forecasters.of(table, given, stem),
        }

    def cases_of(content: dict[str, Any]) -> TableCases:
        completed = validated(Config, content)
        return TableCases.of(
            completed, plugins, found.table, opened.inputs, found.reading.timing, (), provenance
        )

    content = content_of(found)
    cases = cases_of(content)
    screened = screening.screened(cases, found.account)
    if len(screened) < len(found.table):
        found = replace(found, table=screened)
        content = content_of(found)
        cases = cases_of(content)
    horizon = max(cases.horizons)
    if given.horizon and given.horizon < horizon:
        warn(f"The horizon is given as {given.horizon}, but by the dates it is {horizon}.")
    fitted_horizon = max(
        (fitting.schedule.horizon for fitting in cases.fittings.values()), default=1
    )
    is_time_given = given.time is not None
    chosen = defaults.missing_keys(
        cases, composed.test_options, horizon, is_time_given=is_time_given
    )
    if fitted_horizon > horizon and defaults.has_usual_analyses(config):
        chosen["data"] = content["data"] | {"horizon": fitted_horizon}
    if chosen:
        content = content | chosen
        cases = cases_of(content)
    if composed.decomposes:
        content = content | {"also": [*content["also"], defaults.decomposition(cases)]}
        cases = cases_of(content)

    parts = cautions.parts_by_score(cases)
    for caution in cautions.cautions(cases, parts):
        warn(caution)
    if provenance:
        for note in unscored_models(cases.record()["account"]):
            warn(note)
    answer: dict[str, Any] | None = None
    if not config.reproduces and (score := cautions.ranking_score(cases, parts)):
        answer = {"score": score, "baseline": defaults.baseline_of(cases)}
        if cautions.is_restricted(parts[score]):
            answer["is_restricted"] = True
        if critical := cases.critical_value():
            answer["critical_value"] = round(critical, 6)
    return cases, replace(composed, content=content, answer=answer, frames={}, truth=None)


def _may_be_sorted(config: Config, composed: Composed) -> bool:
    """Whether nothing that the user wrote goes by the order of the rows."""
    if not defaults.has_usual_analyses(config) or defaults.names_a_variance(composed.test_options):
        return False
    data = config.data or DataSpec()
    written: list[object] = [config.outcome, data.evaluate]
    for section in (config.forecasters, config.parameters, config.scores, data.columns):
        written += section.values()
    calls: set[str] = set()
    for source in written:
        with suppress(InputError):  # It may be a column's name, and is checked where it is used.
            calls.update(Expression.parse(source, "").calls)
    return calls.isdisjoint((PREVIOUS, *SCHEDULES, "range", "linspace", "geomspace"))
