"""From a composed experiment to its checked cases."""

from collections.abc import Sequence

from simstudy.config.loading import Composed, compose
from simstudy.config.schema import Config
from simstudy.config.validation import validated
from simstudy.experiment.cases import Cases
from simstudy.language.plugins import Plugin
from simstudy.output.results.overwriting import is_result
from simstudy.processes.simulation import Simulation

__all__ = ["build", "compose"]


def build(composed: Composed, plugins: Sequence[Plugin] = ()) -> tuple[Cases, Composed]:
    """The cases, and the experiment's content with whatever was chosen for the user filled in."""
    config = validated(Config, composed.content)
    if config.data is None:
        return Simulation(config, plugins), composed
    # A simulation has no need of the readers and the models.
    from simstudy.tables import loading

    return loading.build(config, composed, plugins, is_result)
