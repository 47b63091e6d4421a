"""Mean scores over all cases and replications."""

import itertools
from collections.abc import Iterator

import numpy as np

from simstudy.analyses.base import Analysis, Measure, gap, series_of
from simstudy.experiment.cases import Block, Setting
from simstudy.experiment.reductions import doubts_in, has_heavy_outcomes
from simstudy.experiment.scores_in_formulas import scores_behind
from simstudy.experiment.statistic import Statistic, Statistics
from simstudy.fast.interface import Sweep
from simstudy.fast.sweeps import sweeps
from simstudy.inference import summaries
from simstudy.inference.summaries import Summary
from simstudy.numerics.arrays import Array
from simstudy.runtime.host import warn
from simstudy.scores.combinators import cases_needed, parts_of
from simstudy.scores.events import events_behind
from simstudy.scores.functionals import elementary_mean
from simstudy.weights import QuantileWeight, Weight

MEAN = Statistic("Mean score", "Mean scores; lower is better", of_scores="mean")


class MeanScores(Analysis):
    plain: bool = False
    """Score each threshold from scratch, as a check on the fast path."""
    uses_scores = True
    compares = "none"

    def statistics(self) -> Statistics:
        return {"mean": MEAN}

    def measure(self, block: Block) -> Iterator[Measure]:
        for forecaster in self.chosen_forecasters(block.experiment):
            for score in self.chosen_scores(block.experiment):
                for found in sweeps(block, score, [forecaster], plain=self.plain):
                    if isinstance(found, Sweep):
                        yield from _of_sweep(block, found, forecaster)
                        continue
                    for setting in (Setting(block, points) for points in found.settings):
                        values = block.scores(setting, score, forecaster)
                        yield from _of_setting(setting, score, forecaster, values)


def _of_sweep(block: Block, sweep: Sweep, forecaster: str) -> Iterator[Measure]:
    """With enough replications, their totals are all that the mean and its error need."""
    if block.shape[0] < summaries.ENOUGH_REPLICATIONS or (
        block.is_first and has_heavy_outcomes(sweep.shared)
    ):
        for k, values in sweep.for_means(forecaster):
            yield from _of_setting(sweep.setting(k), sweep.label, forecaster, values)
        return
    for run, sums, counts in sweep.totals(forecaster):
        thresholds = np.arange(len(sweep.settings))[run]
        is_finite = np.asarray(np.isfinite(sums).all(axis=1))
        for k in thresholds[~is_finite].tolist():
            values = sweep.plain(k, forecaster)
            yield from _of_setting(sweep.setting(k), sweep.label, forecaster, values)
        rows = np.repeat(np.arange(len(sums)), is_finite * list(map(len, sweep.settings[run])))
        if not rows.size:
            continue
        if counts is None:
            summary = summaries.by_totals(sums[rows], block.shape[1])
        else:
            summary = summaries.ratio(sums[rows].T, counts[rows].T, within=np.nan)
        if block.cases.can_replicate:
            events = sweep.events(summaries.ENOUGH_CASES)
            summary = summaries.resting_on(summary, events[thresholds[rows]])
        points = tuple(itertools.chain(*itertools.compress(sweep.settings[run], is_finite)))
        yield Measure(points, "mean", summary, forecaster, score=sweep.label, by_point=True)


def _of_setting(setting: Setting, score: str, forecaster: str, values: Array) -> Iterator[Measure]:
    block, points = setting.block, setting.points
    summary = mean_score(setting, score, values, forecaster)
    yield Measure(points, "mean", summary, forecaster, score=score)
    if not np.isfinite(summary.fields[summaries.A]):
        infinite = int(np.ma.filled(np.isinf(values), False).sum())
        cause = "cases with an infinite score, so the mean is not finite"
        yield from gap(points, cause, infinite, forecaster=forecaster, score=score)
    elif block.is_first and block.times is None:
        parts = parts_of(setting.rule(score, forecaster))
        is_weighted = any(
            isinstance(part, Weight | QuantileWeight) or part is elementary_mean for part in parts
        )
        doubts = doubts_in(setting, np.ma.compressed(values), is_weighted=is_weighted)
        for doubt, count in doubts.items():
            warn(f"The {count:,} {doubt} ({score}, {forecaster}).")


def mean_score(setting: Setting, score: str, values: Array, *forecasters: str) -> Summary:
    """Of one forecaster's scores, or of the differences between two."""
    block = setting.block
    summary = summaries.pooled(values, series_of(block, score, *forecasters))
    if not block.cases.can_replicate or setting.y.shape != block.shape:
        return summary
    rules = scores_behind(setting, score, forecasters[0])
    if block.design.replications == 1 and max(map(cases_needed, rules), default=1) > 1:
        # The largest outcomes' cut-off is random too, which one sample does not show.
        summary = summaries.without_spread_within(summary)
    return summaries.resting_on(summary, events_behind(rules, setting.y))
