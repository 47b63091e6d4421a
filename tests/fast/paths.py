"""An experiment's results on either path."""

import warnings

import simstudy
from simstudy.analyses.rejection_rates import RejectionRates
from simstudy.config.schema import Config
from simstudy.errors import SimstudyWarning
from simstudy.processes.simulation import Simulation


def table(config, plugins=(), **options):
    with warnings.catch_warnings(action="ignore", category=SimstudyWarning):
        changed = config | {"analysis": config["analysis"] | options}
        return simstudy.run(changed, workers=1, plugins=plugins).table


def decisions(config, **options):
    """Every replication's decision, by score, pair, point and favoured forecaster."""
    cases = Simulation(Config.model_validate(config))
    block = cases.block(cases.designs[0], 0, cases.designs[0].replications)
    analysis, found = RejectionRates(kind="rejection_rates", **options), {}
    analysis.settle(block.experiment.scope(0))
    for score in cases.experiment.scores:
        for part in analysis.decisions(block, score):
            for name, rows in part.preferred.items():
                for point, row in zip(part.points, rows, strict=True):
                    assert (score, part.question.pair, point, name) not in found
                    found[score, part.question.pair, point, name] = row.tolist()
    return found
