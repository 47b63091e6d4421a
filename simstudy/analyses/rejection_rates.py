"""How often a test of equal skill rejects in favour of each forecaster."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from simstudy import inference, scores
from simstudy.analyses.base import Measure, Statistic, Statistics, check_known
from simstudy.analyses.comparisons import Pair, PairedTests, Tested
from simstudy.distributions import Distribution
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases, Setting
from simstudy.experiment.comparability import refuse_unlike
from simstudy.experiment.grid import Experiment, Points
from simstudy.fast.decisions import DieboldMariano, QuickTest, Verdicts, Wilcoxon
from simstudy.fast.sweeps import Sweep, sweeps
from simstudy.inference import summaries
from simstudy.inference.mean_difference import WITHOUT_LAGS, lag_weights
from simstudy.inference.variances import is_long_and_one_step
from simstudy.numerics.arrays import Array, Mask
from simstudy.numerics.streams import stream
from simstudy.runtime.host import collected

_CASES_AT_ONCE = 100_000
_PREFERRED = Statistic(
    "Rejection rate",
    "Rejection rates",
    bounds=(0, 1),
    pair="In favour of {} over {}",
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
    test: Literal["diebold_mariano", "wilcoxon", "likelihood_ratio"] = "diebold_mariano"  # type: ignore[assignment]
    level: Annotated[float, Field(gt=0, lt=0.5)] = 0.05
    alternative: Literal["two-sided", "one-sided"] = "two-sided"
    """The likelihood ratio test is always one-sided."""
    favouring: list[str] | None = None
    """Whose rejections get a row: everybody's by default."""
    both_directions: bool = False
    """Add a row `rejected` for each pair, with the rejections in favour of either."""
    null_replications: Annotated[int, Field(ge=100, le=10_000_000)] = 10_000
    """For the critical value of the likelihood ratio test."""

    def check(self, cases: Cases, n: int) -> None:
        experiment = cases.experiment
        check_known("favouring", self.favouring or (), experiment.forecasters)
        if self.test == "likelihood_ratio":
            if self.both_directions:
                raise InputError("both_directions: this test is one-sided. Remove the option.")
            self.check_pairs(experiment)
            for block in cases.trial_blocks() if cases.can_replicate else ():
                for pair in self.chosen_pairs(experiment):
                    for setting in block.settings(*map(experiment.forecasters.__getitem__, pair)):
                        refuse_unlike(setting, [scores.logs], "test: the likelihood ratio", pair)
        else:
            super().check(cases, n)

    def used_scores(self, experiment: Experiment) -> list[str]:
        return [] if self.test == "likelihood_ratio" else super().used_scores(experiment)

    def idle_options(self, experiment: Experiment) -> dict[str, str]:
        idle = super().idle_options(experiment)
        if self.test != "likelihood_ratio":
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
        is_one_sided = self.alternative == "one-sided" or self.test == "likelihood_ratio"
        size = self.level if is_one_sided else self.level / 2
        nominal = f"Nominal level {size:g}" if is_one_sided else f"Nominal level, {size:g} each way"
        rejected = replace(_REJECTED, reference={f"Nominal level {2 * size:g}": 2 * size})
        return {
            **({"rejected": rejected} if self.both_directions else {}),
            "preferred": replace(_PREFERRED, reference={nominal: size}),
        }

    def measure(self, block: Block) -> Iterator[Measure]:
        if self.test == "likelihood_ratio":
            for pair in self.chosen_pairs(block.experiment):
                for way in self.directions(pair):
                    yield from _likelihood_ratio_rates(
                        block, way, self.level, self.null_replications
                    )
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
        is_plain = block.cases.has_own_cases or block.times is not None
        if block.horizon and self.has_default_variance:
            is_plain |= not is_long_and_one_step(block.shape[1], block.horizon)
        if is_plain or (test := self._quick_test(block.shape[1])) is None:
            yield from map(self._decided, self.tests(block, score))
            return
        pairs = self.chosen_pairs(block.experiment)
        names = self.paired_forecasters(block.experiment)
        found, rest = sweeps(block, score, names)
        self.prepare(block)
        for sweep in found:
            if isinstance(test, Wilcoxon) and not sweep.fixed:
                for setting, own in sweep.for_tests(names):
                    for a, b in pairs:
                        yield self._decided(self.tested(setting, (a, b), score, own[a], own[b]))
            else:
                for pair in pairs:
                    yield from self._of_sweep(test, sweep, pair)
        for setting in (Setting(block, points) for points in rest):
            scores = {name: setting.score(score, name) for name in names}
            for a, b in pairs:
                yield from self._of_scores(test, setting, (a, b), score, scores[a], scores[b])

    def _of_sweep(self, test: QuickTest, sweep: Sweep, pair: Pair) -> Iterator[Decisions]:
        score, is_by_sums = sweep.label, isinstance(test, DieboldMariano)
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
        verdicts = test.of_scores(*both) if is_whole and isinstance(test, DieboldMariano) else None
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
            counted = {"a negative variance": int(negative[k])}
            gaps += Tested(
                settings[k], pair, score, np.zeros(0), np.zeros(0), counted
            ).gap_measures()
        if points := tuple(itertools.chain(*itertools.compress(settings, settled))):
            rows = np.repeat(np.arange(len(settings)), settled * list(map(len, settings)))
            yield Decisions(
                points, pair, {pair[0]: first[rows], pair[1]: second[rows]}, tuple(gaps)
            )

    @property
    def _two_sided_level(self) -> float:
        # One tail at the level is the two-sided test at twice the level.
        return self.level * (2 if self.alternative == "one-sided" else 1)

    def _quick_test(self, n: int) -> QuickTest | None:
        """The test as the fast path takes it."""
        if self.plain or self.conservative or n <= max(self.lags or 0, self.horizon):
            return None
        if self.test == "wilcoxon":
            return Wilcoxon(self._two_sided_level)
        if self.variance in WITHOUT_LAGS:
            return None
        with collected():  # `check` has given any warning.
            weights = lag_weights(n, horizon=self.horizon, variance=self.variance, lags=self.lags)
        options = self.correction == "harvey", self.centred, self.negative_variance == "no_test"
        return DieboldMariano(n, self._two_sided_level, self.horizon, weights, *options)

    def _decided(self, tested: Tested) -> Decisions:
        rejects = tested.pvalue < self._two_sided_level
        ways = (rejects & (tested.statistic < 0), rejects & (tested.statistic > 0))
        preferred = {
            name: np.broadcast_to(way, (len(tested.points), len(way)))
            for name, way in zip(tested.pair, ways, strict=True)
        }
        return Decisions(tested.points, tested.pair, preferred, tuple(tested.gap_measures()))


def _likelihood_ratio_rates(
    block: Block, way: tuple[str, str], level: float, null_replications: int
) -> Iterator[Measure]:
    """Rejections of the second forecaster of `way` in favour of the first."""
    experiment = block.experiment
    expressions = [experiment.forecasters[name] for name in way]
    for expression in expressions:
        if experiment.names.varies_by_case(expression):
            raise InputError(
                f"{expression.key}: the likelihood ratio test needs a forecast that is the same "
                "for all cases. Use diebold_mariano."
            )
    for setting in block.settings(*expressions):
        favoured, null = map(setting.forecast, way)
        statistic = _statistic(null, favoured, setting.y)
        low, critical, high = _critical_values(setting, way, level, null_replications)
        rejections = np.count_nonzero(statistic > critical)
        # The critical value has an error of its own: see how far the rate moves with it.
        moved = np.count_nonzero((statistic > low) & (statistic <= high)) / 2
        summary = summaries.share(rejections, len(statistic), moved)
        yield Measure(setting.points, "preferred", summary, *way, "LRT")


def _statistic(null: Distribution, favoured: Distribution, y: Array) -> Array:
    return inference.log_likelihood_ratio(scores.logs(null, y), scores.logs(favoured, y))


def _critical_values(
    setting: Setting, way: tuple[str, str], level: float, replications: int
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
