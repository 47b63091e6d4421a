"""The likelihood ratio test of one forecast against another, with a simulated critical value."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from simstudy import inference, scores
from simstudy.analyses.skill_tests import Pair
from simstudy.distributions import Distribution
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases, Setting
from simstudy.experiment.comparability import refuse_unlike
from simstudy.experiment.grid import Points
from simstudy.numerics.arrays import Array, Mask
from simstudy.numerics.streams import stream

_CASES_AT_ONCE = 100_000


class Rejections(NamedTuple):
    points: Points
    statistic: Array
    rejects: Mask
    shared_error: float
    """As `summaries.share` takes it."""


class SimulatedLikelihoodRatio:
    """The one-sided likelihood ratio test, for forecasts that are the same for all cases.

    It is no `PairedTest`, as it uses no score and has no p-value.
    """

    name = "likelihood_ratio"

    def check(self, cases: Cases, pairs: Iterable[Pair]) -> None:
        if not cases.can_replicate:
            return
        for pair in pairs:
            for block in cases.trial_blocks():
                for setting in block.forecast_settings(pair):
                    refuse_unlike(setting, [scores.logs], "test: the likelihood ratio", pair)

    def decisions(
        self, block: Block, way: Pair, level: float, null_replications: int
    ) -> Iterator[Rejections]:
        """Rejections of the second forecaster of `way` in favour of the first."""
        experiment = block.experiment
        for name in way:
            expression = experiment.forecasters[name]
            if experiment.names.varies_by_case(expression):
                raise InputError(
                    f"{expression.key}: the likelihood ratio test needs a forecast that is the "
                    "same for all cases. Use diebold_mariano."
                )
        for setting in block.forecast_settings(way):
            favoured, null = map(setting.forecast, way)
            statistic = _statistic(null, favoured, setting.y)
            low, critical, high = _critical_values(setting, way, level, null_replications)
            # The critical value has an error of its own: see how far the rate moves with it.
            moved = np.count_nonzero((statistic > low) & (statistic <= high)) / 2
            yield Rejections(setting.points, statistic, statistic > critical, moved)


def _statistic(null: Distribution, favoured: Distribution, y: Array) -> Array:
    return inference.log_likelihood_ratio(scores.logs(null, y), scores.logs(favoured, y))


def _critical_values(
    setting: Setting, way: Pair, level: float, replications: int
) -> tuple[float, float, float]:
    """The critical value, between those one standard error either side of it.

    Every block needs the same ones, so each process keeps them.
    """
    n, seed = setting.block.design.n, int(setting.scope.value("seed"))
    favoured, null = map(setting.forecast, way)

    def simulated() -> Array:
        rng, step = stream(seed, {"n": n}, f"null:{way[1]}", 0), max(_CASES_AT_ONCE // n, 1)
        sizes = (min(step, replications - done) for done in range(0, replications, step))
        return np.concatenate([_statistic(null, favoured, null.sample((k, n), rng)) for k in sizes])

    def critical() -> tuple[float, float, float]:
        draws, error = memo.recall(key, simulated), math.sqrt(level * (1 - level) / replications)
        levels = np.clip([1 - level - error, 1 - level + error], 0, 1)
        low, high = np.quantile(draws, levels, method="nearest")
        return low, inference.likelihood_ratio_test(0.0, draws, level=level).critical_value, high

    memo, forecasters = setting.block.experiment.memo, setting.block.experiment.forecasters
    key = ("null", way, setting.levels(*(forecasters[name] for name in way)), n, replications, seed)
    return memo.recall((*key, level), critical)
