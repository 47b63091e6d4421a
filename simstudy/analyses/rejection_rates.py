"""How often a test of equal skill rejects in favour of each forecaster."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from simstudy.analyses.base import Measure, check_known
from simstudy.analyses.comparisons import PairedTests, Tested, gap_measures
from simstudy.analyses.likelihood_ratio import SimulatedLikelihoodRatio
from simstudy.analyses.skill_tests import Pair
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases, Setting
from simstudy.experiment.grid import Experiment, Points
from simstudy.experiment.statistic import Statistic, Statistics
from simstudy.fast.decisions import QuickTest, Verdicts
from simstudy.fast.sweeps import Sweep, sweeps
from simstudy.inference import summaries
from simstudy.inference.checks import is_significant
from simstudy.numerics.arrays import Array, Mask

_PREFERRED = Statistic(
    "Rejection rate",
    "Rejection rates",
    bounds=(0, 1),
    pair="In favour of {} over {}",
    pair_of_two="In favour of {}",
    is_share=True,
)
_REJECTED = Statistic(
    "Rejection rate",
    "Rejection rates in favour of either",
    bounds=(0, 1),
    is_share=True,
)


@dataclass(frozen=True)
class Decisions:
    """One pair's tests on one score. A replication that has no test rejects for neither."""

    points: tuple[int, ...]
    pair: Pair
    preferred: dict[str, Mask]
    """By forecaster: where the test rejects in its favour, of shape (points, replications)."""
    gaps: tuple[Measure, ...] = ()


class RejectionRates(PairedTests):
    level: Annotated[float, Field(gt=0, lt=0.5)] = 0.05
    alternative: Literal["two-sided", "one-sided"] = "two-sided"
    """The likelihood ratio test is always one-sided."""
    favouring: list[str] | None = None
    """Whose rejections get a row: everybody's by default."""
    both_directions: bool = False
    """Add a row `rejected` for each pair, with the rejections in favour of either."""
    null_replications: Annotated[int, Field(ge=100, le=10_000_000)] = 10_000
    """For the critical value of the likelihood ratio test."""

    @property
    def _likelihood_ratio(self) -> SimulatedLikelihoodRatio | None:
        return self._test if isinstance(self._test, SimulatedLikelihoodRatio) else None

    def check(self, cases: Cases, n: int) -> None:
        experiment = cases.experiment
        check_known("favouring", self.favouring or (), experiment.forecasters)
        if not self._likelihood_ratio:
            super().check(cases, n)
            return
        if self.both_directions:
            raise InputError("both_directions: this test is one-sided. Remove the option.")
        self.check_pairs(experiment)
        self._likelihood_ratio.check(cases, self.chosen_pairs(experiment))

    def used_scores(self, experiment: Experiment) -> list[str]:
        return [] if self._likelihood_ratio else super().used_scores(experiment)

    def idle_options(self, experiment: Experiment) -> dict[str, str]:
        idle = super().idle_options(experiment)
        if not self._likelihood_ratio:
            return idle | {"null_replications": "only the test likelihood_ratio has this option"}
        idle["scores"] = "the test likelihood_ratio uses no score"
        if self.alternative == "two-sided":
            idle["alternative"] = "the test likelihood_ratio is always one-sided"
        return idle

    def directions(self, pair: Pair) -> list[Pair]:
        """(favoured, other), for each direction that gets a row."""
        both = (pair, (pair[1], pair[0]))
        return [way for way in both if self.favouring is None or way[0] in self.favouring]

    def statistics(self) -> Statistics:
        is_one_sided = self.alternative == "one-sided" or self._likelihood_ratio is not None
        size = self.level if is_one_sided else self.level / 2
        nominal = f"Nominal level {size:g}" if is_one_sided else f"Nominal level, {size:g} each way"
        rejected = replace(_REJECTED, reference={f"Nominal level {2 * size:g}": 2 * size})
        return {
            **({"rejected": rejected} if self.both_directions else {}),
            "preferred": replace(_PREFERRED, reference={nominal: size}),
        }

    def measure(self, block: Block) -> Iterator[Measure]:
        if test := self._likelihood_ratio:
            for pair in self.chosen_pairs(block.experiment):
                for way in self.directions(pair):
                    yield from test.rejection_rates(block, way, self.level, self.null_replications)
            return
        for score in self.chosen_scores(block.experiment):
            # The table's rows keep the order of the pairs, whichever path decides each.
            rows: dict[Pair, list[Measure]] = {p: [] for p in self.chosen_pairs(block.experiment)}
            for found in self.decisions(block, score):
                for way in self.directions(found.pair):
                    hits = np.bitwise_count(np.packbits(found.preferred[way[0]], axis=1)).sum(1)
                    share = summaries.share(hits, block.shape[0])
                    measure = Measure(found.points, "preferred", share, *way, score, by_point=True)
                    rows[found.pair].append(measure)
                rows[found.pair] += (*self.together(found, score), *found.gaps)
            yield from itertools.chain(*rows.values())

    def together(self, found: Decisions, score: str) -> Iterator[Measure]:
        if self.both_directions:
            either = np.logical_or(*found.preferred.values())
            share = summaries.share(either.sum(axis=1), either.shape[1])
            yield Measure(found.points, "rejected", share, *found.pair, score, by_point=True)

    def decisions(self, block: Block, score: str) -> Iterator[Decisions]:
        """Each pair's decisions at each of the block's points, once, some points at a time."""
        test = None
        if not (self.plain or block.cases.has_own_cases or block.times is not None):
            test = self.paired_test.fast_form(block, self._two_sided_level)
        if test is None:
            yield from map(self._decided, self.tests(block, score))
            return
        pairs = self.chosen_pairs(block.experiment)
        names = self.paired_forecasters(block.experiment)
        found, rest = sweeps(block, score, names)
        self.prepare(block)
        for sweep in found:
            if not (test.is_by_sums or sweep.fixed):
                for setting, scores in sweep.for_tests(names):
                    for a, b in pairs:
                        tested = self.tested(setting, (a, b), score, scores[a], scores[b])
                        yield self._decided(tested)
            else:
                for pair in pairs:
                    yield from self._of_sweep(test, sweep, pair)
        for setting in (Setting(block, points) for points in rest):
            scores = {name: setting.score(score, name) for name in names}
            for a, b in pairs:
                yield from self._of_scores(test, setting, (a, b), score, scores[a], scores[b])

    def _of_sweep(self, test: QuickTest, sweep: Sweep, pair: Pair) -> Iterator[Decisions]:
        score, is_by_sums = sweep.label, test.is_by_sums
        is_tried, is_settled = np.zeros((2, len(sweep.settings)), bool)
        for run, verdicts in sweep.decisions(pair, test):
            is_tried[run], is_settled[run] = True, verdicts.settled
            yield from self._settled(sweep.settings[run], pair, score, verdicts)
        for k in np.flatnonzero(~is_settled).tolist():
            setting = sweep.setting(k)
            if is_tried[k] and is_by_sums:
                both = [setting.score(score, name) for name in pair]
            else:  # Ranks can turn on the last digit, since many differences tie.
                both = [sweep.exact(k, name, is_rough=is_by_sums) for name in pair]
            yield from self._of_scores(test, setting, pair, score, *both)

    def _of_scores(
        self, test: QuickTest, setting: Setting, pair: Pair, score: str, *both: Array
    ) -> Iterator[Decisions]:
        is_whole = not any(map(np.ma.isMaskedArray, both))
        verdicts = test.of_scores(*both) if is_whole else None
        if verdicts and verdicts.settled[0]:
            yield from self._settled([setting.points], pair, score, verdicts)
        else:
            yield self._decided(self.tested(setting, pair, score, *both))

    def _settled(
        self, settings: list[Points], pair: Pair, score: str, verdicts: Verdicts
    ) -> Iterator[Decisions]:
        first, second, settled, negative = verdicts
        gaps: list[Measure] = []
        for k in np.flatnonzero(settled * negative):
            counted = {self.paired_test.cause_of_no_test: int(negative[k])}
            gaps += gap_measures(settings[k], pair, score, counted)
        if points := tuple(itertools.chain(*itertools.compress(settings, settled))):
            rows = np.repeat(np.arange(len(settings)), settled * list(map(len, settings)))
            yield Decisions(
                points, pair, {pair[0]: first[rows], pair[1]: second[rows]}, tuple(gaps)
            )

    @property
    def _two_sided_level(self) -> float:
        # One tail at the level is the two-sided test at twice the level.
        return self.level * (2 if self.alternative == "one-sided" else 1)

    def _decided(self, tested: Tested) -> Decisions:
        statistic, pvalue, _ = tested.result
        rejects = is_significant(pvalue, self._two_sided_level)
        ways = (rejects & (statistic < 0), rejects & (statistic > 0))
        preferred = {
            name: np.broadcast_to(way, (len(tested.points), len(way)))
            for name, way in zip(tested.pair, ways, strict=True)
        }
        return Decisions(tested.points, tested.pair, preferred, tuple(tested.gap_measures()))
