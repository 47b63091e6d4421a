"""A threshold sweep of forecasts that are the same for all cases, from each outcome's features."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from simstudy.arrays import Array, Index
from simstudy.containers import numbers
from simstudy.distributions import Distribution
from simstudy.experiment.cases import Setting
from simstudy.fast.decisions import DieboldMariano, Verdicts
from simstudy.fast.quintics import or_nan
from simstudy.fast.running_sums import Regions, decide
from simstudy.fast.terms import OneSided, Terms
from simstudy.quadrature import Lookup

_CELLS_AT_ONCE = 2**16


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
    """Those of the axes that the forecasts depend on."""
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
        edge, outcomes = (
            self.edges[k],
            self._outcomes(setting, self.edges[-1] if is_rough else -np.inf),
        )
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
        self, setting: Setting, pair: tuple[str, str], test: DieboldMariano
    ) -> Iterator[tuple[slice, Verdicts]]:
        """The lag-0 Diebold–Mariano tests, for a run of thresholds at a time."""
        if not test.critical < 1e5 * test.n:  # Then the rule for constant differences counts.
            return
        bound = test.critical / (1 + test.centred * test.critical / test.n)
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
        block, outcomes = setting.block, self._outcomes(setting, self.edges[-1])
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
