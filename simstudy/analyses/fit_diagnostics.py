"""How the fits behind a model's forecasts went."""

from collections.abc import Iterable, Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from simstudy.analyses import summaries
from simstudy.analyses.base import Measure, gap
from simstudy.analyses.tables import OfTable, table_of
from simstudy.errors import InputError
from simstudy.models.windows import FAILED
from simstudy.spec.block import Block
from simstudy.spec.experiment import Experiment

_QUANTILES = {"lowest": 0.0, "median": 0.5, "highest": 1.0}
_CHAINS = {"rhat": "the forecast", "rhat_parameters": "a parameter"}


class FitDiagnostics(OfTable):
    """The lowest, median and highest of each diagnostic, over the cases that a model forecast.

    The diagnostic's name goes in the `score` column.
    """

    rhat_limit: Annotated[float, Field(gt=1)] = 1.1
    """Forecasts from a chain with a higher split R-hat are counted in a note."""

    def check(self, experiment: Experiment, n: int) -> None:
        super().check(experiment, n)
        if not {name for name, _ in experiment.fittings} & {*self.chosen_forecasters(experiment)}:
            raise InputError("kind: fit_diagnostics needs a forecaster that fits a model. Add one.")

    def statistics(self) -> Iterable[str]:
        return ["cases with a failed fit", *_QUANTILES]

    def measure(self, block: Block) -> Iterator[Measure]:
        rows = table_of(block.experiment).group_rows(block.points[0])
        for forecaster, sample, fitting in self.fittings(block):
            points = sample.points
            failures = (cases for cause, cases in fitting.gaps.items() if cause.startswith(FAILED))
            failed = summaries.count(sum(int(cases[rows].sum()) for cases in failures))
            yield Measure(points, "cases with a failed fit", failed, forecaster)
            for name, by_row in fitting.diagnostics.items():
                values = by_row[rows][~np.isnan(by_row[rows])]
                for word, level in _QUANTILES.items() if len(values) else ():
                    found = summaries.exact(np.quantile(values, level))
                    yield Measure(points, word, found, forecaster, score=name)
                if name in _CHAINS:
                    cause = (
                        f"forecasts from a chain with split R-hat above {self.rhat_limit:g} for "
                        f"{_CHAINS[name]}; more draws would mend that"
                    )
                    poor = int((values > self.rhat_limit).sum())
                    yield from gap(points, cause, poor, forecaster=forecaster)
