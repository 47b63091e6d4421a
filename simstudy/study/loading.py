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
    from simstudy.tables import cautions, defaults, sources
    from simstudy.tables.cases import TableCases

    if composed.table is None:
        table, inputs = sources.open_table(config, config.data, composed.folder)
    else:
        table, inputs = composed.table, {}
    cases = TableCases.of(config, plugins, table, inputs)
    if chosen := defaults.missing_keys(cases):
        composed = replace(composed, content=composed.content | chosen)
        cases = TableCases.of(validated(Config, composed.content), plugins, table, inputs)
    for caution in cautions.cautions(cases):
        warn(caution)
    return cases, composed
