"""A threshold sweep of forecasts that are the same for all cases, from each outcome's features."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from simstudy.distributions import Distribution
from simstudy.experiment.cases import Setting
from simstudy.fast.decisions import DieboldMariano, Sums, Verdicts, Wilcoxon
from simstudy.fast.quintics import or_nan
from simstudy.fast.running_sums import Regions, decide
from simstudy.fast.terms import OneSided, Terms
from simstudy.inference import signed_rank
from simstudy.inference.checks import is_significant
from simstudy.inference.paired import NOISE
from simstudy.numerics.arrays import Array, Index, quiet
from simstudy.numerics.compiling import kernels_for
from simstudy.numerics.containers import numbers
from simstudy.numerics.lookup import Lookup
from simstudy.scores.integrals import LEAST_SHARE

_CELLS_AT_ONCE = _KEYS_AT_ONCE = 2**16
_SECONDS_A_SCORE = 1e-8
"""The time that one score takes in a test with lags, without the compiled kernels."""


class _Pair(NamedTuple):
    """Two forecasters at a run of thresholds, as the compiled kernels take them."""

    t: Array
    features: tuple[Array, ...]
    terms: Array
    """The `Terms` by forecaster and threshold, but the last is the least score to trust."""
    edges: Array
    with_depth: bool


@dataclass(frozen=True, eq=False)
class SortedOutcomes:
    """A block's outcomes in a region, from the far end inwards. t is y, or −y for a lower tail."""

    t: Array
    index: Index
    sample: Index

    @classmethod
    def within(cls, t: Array, edge: float) -> "SortedOutcomes":
        flat = t.ravel()
        index = np.flatnonzero(flat >= edge)
        values = flat[index]
        with np.errstate(all="ignore"):
            # A radix sort on 16 bits leaves little to do: together faster than argsort.
            top, bottom = values.max(initial=-np.inf), values.min(initial=np.inf)
            coarse = ((top - values) * (65535 / (top - bottom))).astype(np.uint16)
        order = np.argsort(coarse, kind="stable")
        order = order[np.argsort(-values[order], kind="stable")]
        index = index[order]
        return cls(values[order], index, index // t.shape[1])


@dataclass(eq=False)
class Fixed:
    """One score of fixed forecasts, at thresholds that go from the narrowest region outwards."""

    form: OneSided
    forecasts: dict[str, Distribution]
    levels: Hashable
    """The levels of the axes that the forecasts depend on."""
    edges: Array
    """The thresholds, with their signs changed if the regions lie below them."""
    _terms: dict[Hashable, Array] = field(default_factory=dict)

    @staticmethod
    def suits(form: OneSided, forecast: Distribution) -> bool:
        return not forecast.shape and not form.sd and form.suits(forecast)

    def scores(
        self, setting: Setting, k: int, forecaster: str, *, is_rough: bool = False
    ) -> Array | None:
        """Each case's score at the kth threshold; None if the plain path must give it.

        Unless `is_rough`, features are found outside the regions too, so that no digit depends on
        the other thresholds.
        """
        edge = self.edges[k]
        outcomes = self._outcomes(setting, self.edges[-1] if is_rough else -np.inf)
        size = outcomes.t.size - np.searchsorted(outcomes.t[::-1], edge)
        feature = self._feature(setting, outcomes, forecaster)[:size]
        terms = Terms(*self._terms_at(forecaster, k, k + 1)[:, 0])
        inside = self.form.inside(terms, feature, outcomes.t[:size], edge)
        if inside is None or not np.isfinite(terms.outside):
            return None
        scores = np.full(setting.block.shape, terms.outside)
        scores.ravel()[outcomes.index[:size]] = inside
        return scores

    def decisions(
        self, setting: Setting, pair: tuple[str, str], test: DieboldMariano | Wilcoxon
    ) -> Iterator[tuple[slice, Verdicts]]:
        """Yield the test's decisions, for a run of thresholds at a time.

        Nothing is yielded if the plain test would be as quick.
        """
        is_by_ranks = isinstance(test, Wilcoxon)
        if isinstance(test, DieboldMariano) and not test.lag_weights.size:
            yield from self._by_running_sums(setting, pair, test)
            return
        pace = signed_rank.SECONDS_A_RANK / 2 if is_by_ranks else _SECONDS_A_SCORE
        kernels = kernels_for(
            "simstudy.fast.fixed_kernels",
            in_run=pace * setting.block.work_of_run,
            now=pace * 2 * self.edges.size * setting.y.size,
        )
        if not kernels:
            return
        rows, n = setting.block.shape
        step = max(min(_CELLS_AT_ONCE // rows, _KEYS_AT_ONCE // n), 1)
        for start in range(0, self.edges.size, step):
            run = slice(start, start + step)
            both = self._pair(setting, pair, run, is_rough=not is_by_ranks)
            if isinstance(test, Wilcoxon):
                yield run, _by_ranks(kernels, both, test)
            else:
                yield run, _by_sums(kernels, both, test)

    def _pair(
        self, setting: Setting, pair: tuple[str, str], run: slice, *, is_rough: bool
    ) -> _Pair:
        block = setting.block
        outcomes = self._outcomes(setting, self.edges[-1] if is_rough else -np.inf)

        def placed(name: str) -> Array:
            features = np.zeros(block.shape)
            features.ravel()[outcomes.index] = self._feature(setting, outcomes, name)
            return features

        key = "placed", outcomes, self.form.of_density, self.levels
        features = tuple(block.memo.recall((*key, name), partial(placed, name)) for name in pair)
        terms = np.array([self._terms_at(name, run.start, run.stop).T for name in pair], order="C")
        terms[..., 3] = -np.inf if self.form.of_density else LEAST_SHARE * terms[..., 3]
        t = block.memo.recall(("t", self.form.sign), lambda: self.form.sign * numbers(setting.y))
        return _Pair(
            np.ascontiguousarray(t), features, terms, self.edges[run], not self.form.of_density
        )

    def _by_running_sums(
        self, setting: Setting, pair: tuple[str, str], test: DieboldMariano
    ) -> Iterator[tuple[slice, Verdicts]]:
        if not test.critical < 1e5 * test.n:  # Then the rule for constant differences counts.
            return
        bound = test.critical
        if test.centred:
            bound /= 1 + test.critical / test.n
        step = max(_CELLS_AT_ONCE // setting.block.shape[0], 1)
        for start in range(0, self.edges.size, step):
            stop = start + step
            regions, moments = self._moments(setting, pair, self.edges[start:stop])
            a, b = (Terms(*self._terms_at(name, start, stop)) for name in pair)
            with_depth = not self.form.of_density
            verdicts = decide(regions, moments, a, b, bound, with_depth=with_depth)
            yield slice(start, stop), verdicts

    def _moments(
        self, setting: Setting, pair: tuple[str, str], edges: Array
    ) -> tuple[Regions, Array]:
        block = setting.block
        outcomes = self._outcomes(setting, self.edges[-1])
        regions = block.memo.recall(
            (outcomes, edges.tobytes()),
            lambda: Regions(outcomes.t, outcomes.sample, edges, block.shape),
        )
        return regions, block.memo.recall(
            (regions, self.form.of_density, self.levels, pair),
            lambda: regions.moments(*(self._feature(setting, outcomes, name) for name in pair)),
        )

    def _outcomes(self, setting: Setting, edge: float) -> SortedOutcomes:
        upper = self.form.upper
        return setting.block.memo.recall(
            (upper, edge),
            lambda: SortedOutcomes.within(
                numbers(setting.y) if upper else -numbers(setting.y), edge
            ),
        )

    def _feature(self, setting: Setting, outcomes: SortedOutcomes, forecaster: str) -> Array:
        def compute() -> Array:
            y = outcomes.t if self.form.upper else -outcomes.t
            # The size of a call chooses how tables are read, so the region must not decide it.
            if not self.form.of_density and y.size:
                y = np.resize(y, max(y.size, min(setting.y.size, Lookup.WORTHWHILE)))
            return or_nan(partial(self.form.feature, forecast), y)[: outcomes.t.size]

        forecast = self.forecasts[forecaster]
        return setting.block.memo.recall(
            (outcomes, self.form.of_density, self.levels, forecaster), compute
        )

    def _terms_at(self, forecaster: str, start: int, stop: int) -> Array:
        key = (forecaster, start, stop)
        if key not in self._terms:
            r = self.edges[start:stop] * self.form.sign
            forecast = self.forecasts[forecaster]
            found = or_nan(lambda r: np.array(self.form.terms(forecast, r)), r)
            self._terms[key] = np.broadcast_to(found, (4, r.size))
        return self._terms[key]


def _by_sums(kernels: Any, pair: _Pair, test: DieboldMariano) -> Verdicts:
    found = np.empty((4, pair.edges.size, len(pair.t)))
    kernels.sums(found, np.ones((3, test.n)), tuple(pair), test.lag_weights, test.centred)
    return test.of_exact(Sums(*found))


@quiet
def _by_ranks(kernels: Any, pair: _Pair, test: Wilcoxon) -> Verdicts:
    rows, n = pair.t.shape
    count = pair.edges.size
    squares = np.empty((rows, count))
    ranks = []
    step = max(_KEYS_AT_ONCE // (count * n), 1)
    for start in range(0, rows, step):
        some_squares = squares[start : start + step]
        keys = np.empty((*some_squares.shape, n), np.uint64)
        kernels.keys(keys, some_squares, np.empty((2, n)), tuple(pair), start, NOISE)
        ranks.append(signed_rank.ranks_of_keys(keys.reshape(-1, n), some_squares.ravel()))
    found = signed_rank.of_ranks(np.concatenate(ranks, axis=1))
    statistic, pvalue, _ = (part.reshape(rows, count).T for part in found)
    rejects = is_significant(pvalue, test.level)
    settled = np.isfinite(squares).T
    never = np.zeros(settled.shape, bool)
    return Verdicts(rejects & (statistic < 0), rejects & (statistic > 0), settled, never)
