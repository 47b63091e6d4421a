"""Single cases of the first replication, for scatter plots and time series."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from simstudy.analyses.base import Analysis, Measure
from simstudy.experiment.cases import Block, Cases
from simstudy.experiment.grid import parse_section
from simstudy.experiment.statistic import Statistic, Statistics
from simstudy.inference import summaries
from simstudy.language.values import numbers


class SingleCases(Analysis):
    values: dict[str, str]
    """Expressions by name. One that uses `forecast` gets a row for each forecaster."""
    keep: Annotated[int, Field(ge=1, le=1_000_000)] = 1000

    def check(self, cases: Cases, n: int) -> None:
        super().check(cases, n)
        for expression in parse_section(self.values, "values").values():
            cases.experiment.names.reach(expression)

    def statistics(self) -> Statistics:
        return dict.fromkeys(self.values, Statistic(is_of_cases=True))

    def keeps_draws(self) -> bool:
        return True

    def measure(self, block: Block) -> Iterator[Measure]:
        if not block.is_first:
            return
        experiment = block.experiment
        cases = range(1, min(self.keep, block.design.n) + 1)
        for name, expression in parse_section(self.values, "values").items():
            forecasters = (
                self.chosen_forecasters(experiment)
                if "forecast" in experiment.names.reach(expression)
                else [""]
            )
            for forecaster in forecasters:
                definitions = [experiment.forecasters[forecaster]] if forecaster else []
                for setting in block.settings(expression, *definitions):
                    values = numbers(setting.by_case(expression, forecaster))
                    summary = summaries.kept(np.broadcast_to(values, block.shape)[0, : self.keep])
                    yield Measure(setting.points, name, summary, forecaster, positions=cases)
