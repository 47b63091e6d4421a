"""An experiment's analyses, at each setting: their check, and what they measure in a block."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from simstudy.analyses.base import Analysis
from simstudy.distributions import Distribution, Quantiles
from simstudy.engine.options import declared
from simstudy.engine.tally import Tally, tally_of
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases, Setting
from simstudy.experiment.comparability import Obstacle, obstacles, trials_by_design
from simstudy.experiment.grid import Design, Points
from simstudy.language.scope import EvaluationError
from simstudy.language.users_functions import repeating
from simstudy.numerics.arrays import Array
from simstudy.runtime.host import warn
from simstudy.scores.combinators import cases_needed

MAX_ROWS = 20_000_000
_FEW_CASES = 100


class _Step(NamedTuple):
    key: str
    points: Points
    analysis: Analysis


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
            for _, points, analysis in self._steps[block.design.number]
            for measure in (
                analysis.measure_on_own_cases if self.cases.has_own_cases else analysis.measure
            )(block.at(points))
        )
        with repeating(block.is_first):
            return tally_of(measures, block.design.points)

    def trace(self, block: Block) -> Array:
        """The block's trace, once it is measured, with the parts that no plain score has seen."""
        experiment, sums = self.experiment, [next(block.settings()).y.sum()]
        for name, expression in experiment.forecasters.items():
            if not experiment.names.varies_by_case(expression) and not self.cases.fittings:
                own = block.settings(expression)
                sums += [_digest(each.forecast(name), each.y) for each in own]
        return np.array([*sums, *(block.trace[key] for key in sorted(block.trace))])

    def statistics(self) -> set[str]:
        return {name for steps in self._steps for *_, each in steps for name in each.statistics()}

    def keeps_draws(self) -> bool:
        return any(each.keeps_draws() for steps in self._steps for *_, each in steps)

    def analyses(self) -> Mapping[str, Sequence[Analysis]]:
        """By its key, each analysis with its options at every setting."""
        found: dict[str, list[Analysis]] = {}
        for step in itertools.chain.from_iterable(self._steps):
            found.setdefault(step.key, []).append(step.analysis)
        return found

    def rehearse(self) -> None:
        """Build every forecast and score on a few cases, so that bad settings show at once."""
        warned: set[str] = set()
        for trials in trials_by_design(self.cases):
            for block in trials:
                self._rehearse(block)
            for obstacle in obstacles(trials):
                self._refuse_contest(trials[0].design.number, obstacle)
                if obstacle.score not in warned:
                    warned.add(obstacle.score)
                    warn(obstacle.message)

    def _rehearse(self, block: Block) -> None:
        experiment = self.experiment
        for setting in block.settings():
            setting.y  # noqa: B018
        for forecaster in block.forecasters:
            for setting in block.settings(experiment.forecasters[forecaster]):
                setting.forecast(forecaster)
        for label, expression in experiment.scores.items():
            for setting in block.settings(expression):
                needed = cases_needed(setting.rule(label, block.forecasters[0]))
                n = self.cases.designs[block.design.number].n
                too_few = f"{expression.key}: it needs at least {needed} cases, and n={n}. Raise n."
                self.cases.require_size(needed <= n, too_few)
        is_cheap = math.prod(block.shape) < _FEW_CASES and not self.cases.fittings
        if block.design.number == 0 and is_cheap:
            self._try_scores(block)

    def _refuse_contest(self, design: int, obstacle: Obstacle) -> None:
        """Raise if an analysis tests or ranks the two forecasters by that score."""
        for key, points, analysis in self._steps[design]:
            if not set(points).isdisjoint(obstacle.points) and any(
                score == obstacle.score and set(obstacle.pair) <= set(forecasters)
                for score, forecasters in analysis.contests(self.experiment)
            ):
                raise InputError(
                    f"{key}: {obstacle.message} Or leave it out of this analysis, by listing the "
                    "others under its option 'scores'."
                )

    def _try_scores(self, block: Block) -> None:
        """Shows a score that is undefined for a forecast or a weight."""
        experiment = self.experiment
        for _, points, analysis in self._steps[0]:
            setting = Setting(block, points)
            for label in analysis.chosen_scores(experiment):
                for forecaster in analysis.chosen_forecasters(experiment):
                    own = experiment.scores[label], experiment.forecasters[forecaster]
                    if experiment.has_users_code(*own) or forecaster not in block.forecasters:
                        continue
                    if cases_needed(setting.rule(label, forecaster)) <= block.shape[1]:
                        setting.score(label, forecaster)

    def _resolve(self, design: Design) -> Iterator[_Step]:
        experiment = self.experiment
        for each in self._declared:
            axes = experiment.names.axes_of(each.variable.values())
            for points in experiment.group(design.points, axes):
                analysis = each.at(experiment.scope(points[0]))
                try:
                    analysis.check(self.cases, design.n)
                except InputError as error:
                    if isinstance(error, EvaluationError) and experiment.declares(error.key):
                        raise
                    raise InputError(f"{each.key}.{error}") from None
                yield _Step(each.key, points, analysis)


def _digest(forecast: Any, y: Array) -> float:
    if isinstance(forecast, Distribution) and not isinstance(forecast, Quantiles):
        return float(forecast.cdf(y.ravel()[:1000]).sum())
    arrays = (value for value in vars(forecast).values() if isinstance(value, np.ndarray))
    return float(sum(map(np.nansum, arrays)))
