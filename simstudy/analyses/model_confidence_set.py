"""The model confidence set of Hansen, Lunde and Nason (2011), as `arch` computes it."""

import math
from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from simstudy.analyses.base import Analysis, Contest, Measure, gap
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases
from simstudy.experiment.grid import Experiment
from simstudy.experiment.statistic import Statistic, Statistics
from simstudy.inference import summaries
from simstudy.inference.paired import is_rounding_noise
from simstudy.inference.variances import LONG_SERIES
from simstudy.numerics.arrays import Array
from simstudy.runtime.host import warn

_LEAST_CASES = 4


class ModelConfidenceSet(Analysis):
    level: Annotated[float, Field(gt=0, lt=1)] = 0.1
    """The set holds the best forecasters with a probability of about 1 − level."""
    method: Literal["range", "max"] = "range"
    resamples: Annotated[int, Field(ge=20, le=1_000_000)] = 1000
    block_length: Annotated[int, Field(ge=1)] | None = None
    """The mean length in the stationary bootstrap: √n by default, and 1 for independent cases."""
    uses_scores = True

    def check(self, cases: Cases, n: int) -> None:
        super().check(cases, n)
        if find_spec("arch") is None:
            raise InputError(f"kind: {self.kind} needs arch. Install simstudy's extra 'economics'.")
        if len(self.chosen_forecasters(cases.experiment)) < 2:
            raise InputError(f"kind: {self.kind} compares forecasters. Add a second one.")
        least = max(_LEAST_CASES, 2 * (self.block_length or 0))
        cases.require_size(n >= least, f"block_length: n={n} is too few cases. It needs {least}.")

    def contests(self, experiment: Experiment) -> Iterator[Contest]:
        for score in self.chosen_scores(experiment):
            yield score, self.chosen_forecasters(experiment)

    def statistics(self) -> Statistics:
        return {
            "included": Statistic(
                "Share of samples in the set",
                "Share of samples in which it is in the model confidence set",
                bounds=(0, 1),
                is_share=True,
                reference={f"Nominal {1 - self.level:g}": 1 - self.level},
            ),
            "mcs_p_value": Statistic(
                "MCS p-value", bounds=(0, 1), repeats="included", is_p_value=True
            ),
        }

    def measure(self, block: Block) -> Iterator[Measure]:
        forecasters = self.chosen_forecasters(block.experiment)
        seeds = block.rng("confidence set", 1).integers(2**63, size=block.shape[0]).tolist()
        for score in self.chosen_scores(block.experiment):
            for setting in block.scored_settings(score, forecasters):
                scores = {name: block.scores(setting, score, name) for name in forecasters}
                losses = np.ma.stack(block.observations(scores), -1)
                if np.ptp(np.ma.getmaskarray(losses).astype(int), axis=-1).any():
                    raise InputError(f"{score}: the forecasters are scored on different cases.")
                if not block.cases.can_replicate and losses.shape[1] < LONG_SERIES:
                    warn(
                        f"With under {LONG_SERIES} times, the model confidence set drops good "
                        "forecasters far more often than its level says, above all if they are "
                        "many or forecast several steps ahead. Go by the tests of the pairs."
                    )
                found = map(self._p_values, map(np.ma.compress_rows, losses), seeds)
                p_values = np.ma.masked_invalid(list(found))
                for name, its_p_values in zip(forecasters, p_values.T, strict=True):
                    kept = summaries.share(
                        np.sum(its_p_values.compressed() >= self.level), its_p_values.count()
                    )
                    yield Measure(setting.points, "included", kept, name, score=score)
                    yield Measure(
                        setting.points,
                        "mcs_p_value",
                        summaries.mean(its_p_values),
                        name,
                        score=score,
                    )
                cause = "samples with no set: an infinite score or too few cases"
                yield from gap(
                    setting.points, cause, len(seeds) - p_values[:, 0].count(), score=score
                )

    def _p_values(self, losses: Array, seed: int) -> Array:
        """Of one sample, with a column for each forecaster."""
        n, count = losses.shape
        if n < max(_LEAST_CASES, 2 * (self.block_length or 0)) or not np.isfinite(losses).all():
            return np.full(count, np.nan)
        # arch divides by each difference's variance, so a constant difference is settled here.
        p_values = np.ones(count)
        twins = np.arange(count)  # For each forecaster, the first that has the same losses.
        distinct: list[int] = []
        means, sizes = losses.mean(axis=0), (losses**2).sum(axis=0)
        for k in np.argsort(means, kind="stable").tolist():
            gaps, size = losses[:, distinct] - losses[:, [k]], sizes[distinct] + sizes[k]
            if (is_same := is_rounding_noise((gaps**2).sum(axis=0), size)).any():
                twins[k] = distinct[is_same.argmax()]
            elif is_rounding_noise(n * gaps.var(axis=0), size).any():
                p_values[k] = 0
            else:
                distinct.append(k)
        if len(distinct) > 1:
            found = import_module("arch.bootstrap").MCS(
                losses[:, distinct],
                self.level,
                self.resamples,
                self.block_length or math.isqrt(n),
                "R" if self.method == "range" else "max",
                seed=seed,
            )
            found.compute()
            p_values[distinct] = found.pvalues["Pvalue"].sort_index().to_numpy()
        return p_values[twins]
