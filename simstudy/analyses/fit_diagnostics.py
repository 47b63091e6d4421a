"""How the fits behind a model's forecasts went."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from simstudy.analyses.base import Analysis, Measure, gap, plain
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases, Setting
from simstudy.experiment.statistic import Statistics
from simstudy.inference import summaries
from simstudy.models.windows import FAILED, Fitting
from simstudy.tables.cases import table_of

_QUANTILES = {"lowest": 0.0, "median": 0.5, "highest": 1.0}
_CHAINS = {"rhat": "the forecast", "rhat_parameters": "a parameter"}


class OfFits(Analysis):
    uses_scores = False

    def check(self, cases: Cases, n: int) -> None:
        super().check(cases, n)
        table_of(cases, self.kind)

    def fittings(self, block: Block) -> Iterator[tuple[str, Setting, Fitting]]:
        """The chosen forecasters that are models, at each of their settings."""
        for forecaster in self.chosen_forecasters(block.experiment):
            for setting in block.forecast_settings([forecaster]):
                if fitting := table_of(block.cases, self.kind).fitting(
                    forecaster, setting.points[0]
                ):
                    yield forecaster, setting, fitting


class FitDiagnostics(OfFits):
    """The lowest, median and highest of each diagnostic, over the cases that a model forecast.

    The diagnostic's name goes in the `score` column.
    """

    rhat_limit: Annotated[float, Field(gt=1)] = 1.1
    """Forecasts from a chain with a higher split R-hat are counted in a note."""

    def check(self, cases: Cases, n: int) -> None:
        super().check(cases, n)
        if not {name for name, _ in cases.fittings} & {*self.chosen_forecasters(cases.experiment)}:
            raise InputError("kind: fit_diagnostics needs a forecaster that fits a model. Add one.")

    def statistics(self) -> Statistics:
        return plain("cases with a failed fit", *_QUANTILES)

    def measure(self, block: Block) -> Iterator[Measure]:
        rows = table_of(block.cases, self.kind).whole.group_rows(block.points[0])
        for forecaster, setting, fitting in self.fittings(block):
            points = setting.points
            failures = (mask for cause, mask in fitting.gaps.items() if cause.startswith(FAILED))
            failed = summaries.count(sum(int(mask[rows].sum()) for mask in failures))
            yield Measure(points, "cases with a failed fit", failed, forecaster)
            for name, by_row in fitting.diagnostics.items():
                values = by_row[rows][~np.isnan(by_row[rows])]
                if not len(values):
                    continue
                for word, level in _QUANTILES.items():
                    found = summaries.of_one_sample(np.quantile(values, level))
                    yield Measure(points, word, found, forecaster, score=name)
                if name in _CHAINS:
                    cause = (
                        f"forecasts from a chain with split R-hat above {self.rhat_limit:g} for "
                        f"{_CHAINS[name]}; more draws would mend that"
                    )
                    poor = int((values > self.rhat_limit).sum())
                    yield from gap(points, cause, poor, forecaster=forecaster)
