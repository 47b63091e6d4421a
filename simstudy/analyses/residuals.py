"""A GARCH model fitted once to the whole series: its parameters and its residuals' density."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from simstudy.analyses.base import Measure, plain
from simstudy.analyses.fit_diagnostics import OfFits
from simstudy.distributions import Normal
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases
from simstudy.experiment.statistic import Statistics
from simstudy.inference import summaries
from simstudy.models import GARCH
from simstudy.numerics.arrays import Array
from simstudy.tables.cases import table_of


class Residuals(OfFits):
    """The densities go to `samples.csv`, at the first value of an axis that they do not use."""

    reach: Annotated[float, Field(gt=0)] = 5
    """The densities run from -reach to reach."""
    points: Annotated[int, Field(ge=2, le=2000)] = 201

    def check(self, cases: Cases, n: int) -> None:
        super().check(cases, n)
        models = {name: item.schedule.model for (name, _), item in cases.fittings.items()}
        for name in self.chosen_forecasters(cases.experiment):
            if not isinstance(models.get(name), GARCH):
                raise InputError(f"forecasters: '{name}' is no GARCH model. List those that are.")
        table = table_of(cases, self.kind).whole
        if (np.diff(table.columns.periods()[table.group_rows(0)]) == 0).any():
            raise InputError("kind: residuals needs one series. Split the table with data.by.")

    def statistics(self) -> Statistics:
        return plain("fitted", "peak residual density", "peak innovation density")

    def keeps_draws(self) -> bool:
        return True

    def measure(self, block: Block) -> Iterator[Measure]:
        rows = table_of(block.cases, self.kind).whole.group_rows(block.points[0])
        grid = np.linspace(-self.reach, self.reach, self.points).round(12)
        for forecaster, setting, fitting in self.fittings(block):
            returns, model = fitting.system.outcomes[rows], fitting.system.model
            if not isinstance(model, GARCH):
                continue
            found = model.estimate(returns[np.isnan(returns).argmin() :])
            for name, value in found.parameters.items():
                yield Measure(
                    setting.points, "fitted", summaries.of_one_sample(value), forecaster, score=name
                )
            densities = {
                "residual density": _kernel_density(found.residuals, grid),
                "innovation density": found.innovation.pdf(grid),
            }
            for name, density in densities.items():
                yield Measure(
                    setting.points,
                    f"peak {name}",
                    summaries.of_one_sample(max(density)),
                    forecaster,
                )
                kept = summaries.kept(density)
                yield Measure(
                    setting.points[:1],
                    name,
                    kept,
                    forecaster,
                    positions=grid.tolist(),
                    n=len(found.residuals),
                )


def _kernel_density(sample: Array, grid: Array) -> Array:
    """With a normal kernel and Silverman's (1986) rule of thumb, (3.31), as R's `density` has."""
    sd, quartiles = sample.std(ddof=1), np.quantile(sample, [0.25, 0.75])
    width = 0.9 * min(sd, np.ptp(quartiles) / 1.34 or sd) * len(sample) ** -0.2
    kernels = Normal(sample, width)
    return np.array([kernels.pdf(x).mean() for x in grid])
