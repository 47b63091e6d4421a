"""From a composed experiment to its checked cases."""

from collections.abc import Sequence
from dataclasses import replace

from simstudy.config.loading import Composed, compose
from simstudy.config.schema import Config
from simstudy.config.validation import validated
from simstudy.experiment.cases import Cases
from simstudy.host import warn
from simstudy.language.plugins import Plugin
from simstudy.processes.simulation import Simulation

__all__ = ["build", "compose"]


def build(composed: Composed, plugins: Sequence[Plugin] = ()) -> tuple[Cases, Composed]:
    """The cases, and the experiment's content with whatever was chosen for the user filled in."""
    config = validated(Config, composed.content)
    if config.data is None:
        return Simulation(config, plugins), composed
    # A simulation has no need of the readers and the models.
    from simstudy.tables import cautions, defaults, layouts, sources
    from simstudy.tables.cases import TableCases

    opened = sources.open_all(config, composed)
    table, keys = layouts.arranged(config, opened, plugins)
    content = composed.content | keys | {"data": composed.content["data"] | keys["data"]}
    cases = TableCases.of(validated(Config, content), plugins, table, opened.inputs)
    is_time_given = config.data.time is not None
    if chosen := defaults.missing_keys(cases, composed.test_options, is_time_given=is_time_given):
        content |= chosen
        cases = TableCases.of(validated(Config, content), plugins, table, opened.inputs)
    parts = cautions.parts_by_score(cases)
    for caution in cautions.cautions(cases, parts):
        warn(caution)
    answer = None
    if not config.reproduces and (score := cautions.ranking_score(cases, parts)):
        answer = {"score": score, "baseline": defaults.baseline_of(cases)}
    return cases, replace(composed, content=content, answer=answer, frames={}, truth=None)
