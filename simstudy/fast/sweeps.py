"""Finds the threshold sweeps in an experiment, and scores them from each outcome's features."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from simstudy.arrays import Array, Index
from simstudy.containers import numbers
from simstudy.distributions import Distribution
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Setting
from simstudy.experiment.grid import Points
from simstudy.fast.decisions import Regions, Verdicts, decide
from simstudy.fast.terms import OneSided, Terms
from simstudy.host import collected
from simstudy.quadrature import Lookup
from simstudy.scores.combinators import Bound

_CELLS_AT_ONCE = 2**16


def _or_nan(compute: Callable[[], ArrayLike], shape: tuple[int, ...]) -> Array:
    """NaN sends the work to the plain path, which may not need it, and words errors properly."""
    try:
        with collected() as caught:
            values = np.asarray(compute(), dtype=float)
        return np.full(shape, np.nan) if caught else values
    except InputError:
        return np.full(shape, np.nan)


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
class ThresholdSweep:
    """One score of fixed forecasts, at thresholds that go from the narrowest region outwards."""

    form: OneSided
    forecasts: dict[str, Distribution]
    levels: Hashable
    """Those of the axes that the forecasts depend on."""
    settings: list[Points]
    """The points that have each threshold."""
    edges: Array
    """The thresholds, with their signs changed if the regions lie below them."""
    _terms: dict[Hashable, Array] = field(default_factory=dict)

    def scores(self, setting: Setting, k: int, forecaster: str, *, exact: bool) -> Array | None:
        """Each case's score at the kth threshold; None if the plain path must give it.

        Not even the last digit depends on the other thresholds if `exact`, at the cost of finding
        features outside the regions too.
        """
        edge = self.edges[k]
        outcomes = self._outcomes(setting, -np.inf if exact else self.edges[-1])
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
        self, setting: Setting, pair: tuple[str, str], bound: float
    ) -> Iterator[tuple[list[Points], Verdicts]]:
        """The lag-0 Diebold–Mariano tests, for a run of thresholds at a time."""
        step = max(_CELLS_AT_ONCE // setting.block.shape[0], 1)
        for start in range(0, self.edges.size, step):
            stop = start + step
            regions, moments = self._moments(setting, pair, self.edges[start:stop])
            a, b = (Terms(*self._terms_at(name, start, stop)) for name in pair)
            with_depth = not self.form.of_density
            verdicts = decide(regions, moments, a, b, bound, with_depth=with_depth)
            yield self.settings[start:stop], verdicts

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
            return _or_nan(lambda: self.form.feature(forecast, y), y.shape)[: outcomes.t.size]

        forecast = self.forecasts[forecaster]
        return setting.block.memo.recall(
            (outcomes, self.form.of_density, self.levels, forecaster), compute
        )

    def _terms_at(self, forecaster: str, start: int, stop: int) -> Array:
        key = (forecaster, start, stop)
        if key not in self._terms:
            r = self.edges[start:stop] * (1 if self.form.upper else -1)
            forecast = self.forecasts[forecaster]
            self._terms[key] = _or_nan(lambda: self.form.terms(forecast, r), (4, r.size))
        return self._terms[key]


def sweeps(
    block: Block, score: str, forecasters: Sequence[str], *, plain: bool = False
) -> tuple[list[ThresholdSweep], list[Points]]:
    """The block's settings for one score: those that form sweeps, and the rest."""
    experiment = block.experiment
    used = [experiment.scores[score], *(experiment.forecasters[name] for name in forecasters)]
    if plain or any(map(experiment.names.varies_by_case, used)):
        return [], [setting.points for setting in block.settings(*used)]
    key = ("sweeps", score, tuple(forecasters), block.points)
    return block.experiment.memo.recall(key, lambda: _find(block, score, forecasters))


def _find(
    block: Block, score: str, forecasters: Sequence[str]
) -> tuple[list[ThresholdSweep], list[Points]]:
    experiment = block.experiment
    expressions = [experiment.forecasters[name] for name in forecasters]
    found: list[ThresholdSweep] = []
    rest: list[Points] = []
    for fixed in block.settings(*expressions):
        forecasts = {name: fixed.forecast(name) for name in forecasters}
        levels = tuple(forecasters), fixed.levels(*expressions)
        by_form: dict[OneSided, list[tuple[float, Points]]] = {}
        for setting in block.at(fixed.points).scored_settings(score, forecasters):
            form, r = _recognise(setting.scope.evaluate(experiment.scores[score])) or (None, np.nan)
            if form and np.isfinite(r) and all(map(form.suits, forecasts.values())):
                by_form.setdefault(form, []).append((r if form.upper else -r, setting.points))
            else:
                rest.append(setting.points)
        for form, settings in by_form.items():
            edges, points = zip(*sorted(settings, reverse=True), strict=True)
            found.append(ThresholdSweep(form, forecasts, levels, list(points), np.array(edges)))
    return found, rest


def _recognise(rule: object) -> tuple[OneSided, float] | None:
    if not isinstance(rule, Bound):
        return None
    given = [*rule.arguments, *rule.keywords.values()]
    return OneSided.recognise(rule.function, given[0]) if len(given) == 1 else None


def scored(
    block: Block, score: str, forecasters: Sequence[str], *, plain: bool = False, exact: bool = True
) -> Iterator[tuple[Setting, dict[str, Array]]]:
    """Each forecaster's scores at each setting. `exact` is that of `ThresholdSweep.scores`."""
    found, rest = sweeps(block, score, forecasters, plain=plain)
    for sweep in found:
        for k, points in enumerate(sweep.settings):
            setting = Setting(block, points)
            quick = {name: sweep.scores(setting, k, name, exact=exact) for name in forecasters}
            yield (
                setting,
                {name: setting.score(score, name) if s is None else s for name, s in quick.items()},
            )
    for points in rest:
        setting = Setting(block, points)
        yield setting, {name: block.scores(setting, score, name) for name in forecasters}
