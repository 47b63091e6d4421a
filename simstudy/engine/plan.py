"""An experiment's analyses, at each setting: their check, and what they measure in a block."""

import math
from collections.abc import Iterator

import numpy as np

from simstudy.analyses.base import Analysis
from simstudy.arrays import Array
from simstudy.engine.options import declared
from simstudy.engine.tally import Tally, tally_of
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases, Setting
from simstudy.experiment.grid import Design, Points
from simstudy.language.watching import repeating
from simstudy.scores.combinators import cases_needed

MAX_ROWS = 20_000_000
_FEW_CASES = 100


class Plan:
    """Checks the analyses when made, and then measures blocks."""

    def __init__(self, cases: Cases) -> None:
        self.cases, self.experiment = cases, cases.experiment
        experiment, config = cases.experiment, cases.experiment.config
        if len(experiment.points) * len(config.forecasters) * len(config.scores) > MAX_ROWS:
            raise InputError(
                f"sweep: the table would pass the limit of {MAX_ROWS:,} rows. Split it."
            )
        self._declared = list(declared(config, experiment.names))
        self._steps = [list(self._resolve(design)) for design in cases.designs]

    def measure(self, block: Block) -> Tally:
        measures = (
            measure
            for points, analysis in self._steps[block.design.number]
            for measure in analysis.measure(block.at(points))
        )
        with repeating(block.number == 0):
            return tally_of(measures, block.design.points)

    def trace(self, block: Block) -> Array:
        """The block's trace, once it is measured, with the parts that no plain score has seen."""
        experiment, sums = self.experiment, [next(block.settings()).y.sum()]
        for name, expression in experiment.forecasters.items():
            if not experiment.names.varies_by_case(expression) and not self.cases.fittings:
                own = block.settings(expression)
                sums += [each.forecast(name).cdf(each.y.ravel()[:1000]).sum() for each in own]
        return np.array([*sums, *(block.trace[key] for key in sorted(block.trace))])

    def statistics(self) -> set[str]:
        return {name for steps in self._steps for _, each in steps for name in each.statistics()}

    def keeps_draws(self) -> bool:
        return any(each.keeps_draws() for steps in self._steps for _, each in steps)

    def rehearse(self) -> None:
        """Build every forecast and score on a few cases, so that bad settings show at once."""
        experiment = self.experiment
        for block in self.cases.trial_blocks():
            for setting in block.settings():
                setting.y  # noqa: B018
            for forecaster, expression in experiment.forecasters.items():
                for setting in block.settings(expression):
                    setting.forecast(forecaster)
            for label, expression in experiment.scores.items():
                for setting in block.settings(expression):
                    needed = cases_needed(setting.rule(label, next(iter(experiment.forecasters))))
                    n = self.cases.designs[block.design.number].n
                    too_few = (
                        f"{expression.key}: it needs at least {needed} cases, and n={n}. Raise n."
                    )
                    self.cases.require_size(needed <= n, too_few)
            is_cheap = math.prod(block.shape) < _FEW_CASES and not self.cases.fittings
            if block.design.number == 0 and is_cheap and not experiment.users_words:
                self._try_scores(block)

    def _try_scores(self, block: Block) -> None:
        """Shows a score that is undefined for a forecast or a weight."""
        experiment = self.experiment
        for points, analysis in self._steps[0]:
            setting = Setting(block, points)
            for label in analysis.chosen_scores(experiment):
                for forecaster in analysis.chosen_forecasters(experiment):
                    if cases_needed(setting.rule(label, forecaster)) <= block.shape[1]:
                        setting.score(label, forecaster)

    def _resolve(self, design: Design) -> Iterator[tuple[Points, Analysis]]:
        experiment = self.experiment
        for each in self._declared:
            axes = experiment.names.axes_of(each.variable.values())
            for points in experiment.group(design.points, axes):
                analysis = each.at(experiment.scope(points[0]))
                try:
                    analysis.check(self.cases, design.n)
                except InputError as error:
                    raise InputError(f"{each.key}.{error}") from None
                yield points, analysis
