"""How often a test of equal skill rejects in favour of each forecaster."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from simstudy.analyses import summaries
from simstudy.analyses.base import Measure, check_known
from simstudy.analyses.likelihood_ratio import likelihood_ratio_rates
from simstudy.analyses.pairs import Pair, PairedTests, Tested
from simstudy.analyses.thresholds import sweeps
from simstudy.arrays import Mask
from simstudy.inference.mean_difference import lag_weights
from simstudy.inference.nested import rejection_bound
from simstudy.spec.block import Block, Sample
from simstudy.spec.experiment import Experiment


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
    null_replications: Annotated[int, Field(ge=100, le=10_000_000)] = 10_000
    """For the critical value of the likelihood ratio test."""

    def check(self, experiment: Experiment, n: int) -> None:
        check_known("favouring", self.favouring or (), experiment.forecasters)
        if self.test == "likelihood_ratio":
            self.check_pairs(experiment)
        else:
            super().check(experiment, n)

    def directions(self, pair: Pair) -> list[Pair]:
        """(favoured, other), for each direction that gets a row."""
        both = (pair, (pair[1], pair[0]))
        return [way for way in both if self.favouring is None or way[0] in self.favouring]

    def statistics(self) -> Iterable[str]:
        return ["preferred"]

    def measure(self, block: Block) -> Iterator[Measure]:
        if self.test == "likelihood_ratio":
            for pair in self.chosen_pairs(block.experiment):
                for way in self.directions(pair):
                    yield from likelihood_ratio_rates(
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
                rows[found.pair] += found.gaps
            yield from itertools.chain(*rows.values())

    def decisions(self, block: Block, score: str) -> Iterator[Decisions]:
        """Each pair's decisions at each of the block's points, once, some points at a time."""
        bound = self._lag_zero_bound(block.shape[1])
        if bound is None:
            # Ranks can turn on the last digit, since many differences tie.
            yield from map(self._decided, self.tests(block, score, exact=self.test == "wilcoxon"))
            return
        pairs = self.chosen_pairs(block.experiment)
        found, rest = sweeps(block, score, self.paired_forecasters(block.experiment))
        unsettled = dict.fromkeys(rest, pairs)
        for sweep, pair in itertools.product(found, pairs):
            sample = Sample(block, sweep.settings[0])
            for settings, (first, second, settled) in sweep.decisions(sample, pair, bound):
                for k in np.flatnonzero(~settled):
                    unsettled.setdefault(settings[k], []).append(pair)
                if points := tuple(itertools.chain(*itertools.compress(settings, settled))):
                    rows = np.repeat(np.arange(len(settings)), settled * list(map(len, settings)))
                    yield Decisions(points, pair, {pair[0]: first[rows], pair[1]: second[rows]})
        for points, open_pairs in unsettled.items():
            sample = Sample(block, points)
            names = dict.fromkeys(itertools.chain(*open_pairs))
            scores = {name: sample.score(score, name) for name in names}
            for a, b in open_pairs:
                yield self._decided(self.tested(sample, (a, b), score, scores[a], scores[b]))

    @property
    def _two_sided_level(self) -> float:
        # One tail at the level is the two-sided test at twice the level.
        return self.level * (2 if self.alternative == "one-sided" else 1)

    def _lag_zero_bound(self, n: int) -> float | None:
        """The test's `rejection_bound`, if running sums can stand in for it."""
        if self.plain or self.test != "diebold_mariano" or self.horizon > 1:
            return None
        if n <= max(self.lags or 0, 1):
            return None
        if lag_weights(n, horizon=1, variance=self.variance, lags=self.lags).size:
            return None
        harvey = self.correction == "harvey"
        return rejection_bound(n, self._two_sided_level, harvey=harvey, centred=self.centred)

    def _decided(self, tested: Tested) -> Decisions:
        rejects = tested.pvalue < self._two_sided_level
        ways = (rejects & (tested.statistic < 0), rejects & (tested.statistic > 0))
        preferred = {
            name: np.broadcast_to(way, (len(tested.points), len(way)))
            for name, way in zip(tested.pair, ways, strict=True)
        }
        return Decisions(tested.points, tested.pair, preferred, tuple(tested.gap_measures()))
