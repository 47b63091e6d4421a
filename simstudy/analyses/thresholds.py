"""Finds the threshold sweeps in an experiment, and scores them from each outcome's features."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from simstudy.arrays import Array, Index
from simstudy.containers import numbers
from simstudy.distributions import Distribution
from simstudy.host import collected
from simstudy.inference import nested
from simstudy.quadrature import Lookup
from simstudy.scores.one_sided import OneSided, Terms
from simstudy.spec.block import Block, Sample
from simstudy.spec.operations import BoundScore

T = TypeVar("T")
Points = tuple[int, ...]

_CELLS_AT_ONCE = 2**16
_MOST_KEPT_A_BLOCK, _MOST_KEPT_AN_EXPERIMENT = 16, 2000
_SCORE_ARRAYS_KEPT, _SCORES_KEPT = 36, 2**24
_kept: WeakKeyDictionary[Any, dict[Hashable, Any]] = WeakKeyDictionary()


def _recall(owner: Any, key: Hashable, make: Callable[[], T]) -> T:
    """The result of `make`, kept for as long as its owner lives and it stays in use."""
    kept = _kept.setdefault(owner, {})
    value: T = kept.pop(key) if key in kept else make()
    kept[key] = value
    if len(kept) > (_MOST_KEPT_A_BLOCK if isinstance(owner, Block) else _MOST_KEPT_AN_EXPERIMENT):
        del kept[next(iter(kept))]
    return value


def _or_nan(compute: Callable[[], Any], shape: tuple[int, ...]) -> Array:
    """NaN sends the work to the plain path, which may not need it, and words errors properly."""
    try:
        with collected() as caught:
            values = np.asarray(compute(), dtype=float)
        return np.full(shape, np.nan) if caught else values
    except Exception:
        return np.full(shape, np.nan)


@dataclass(frozen=True, eq=False)
class Outcomes:
    """A block's outcomes in a region, from the far end inwards. t is y, or −y for a lower tail."""

    t: Array
    index: Index
    sample: Index

    @classmethod
    def within(cls, t: Array, edge: float) -> "Outcomes":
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
    settings: list[Points]
    """The points that have each threshold."""
    edges: Array
    """The thresholds, with their signs changed if the regions lie below them."""
    _terms: dict[Hashable, Array] = field(default_factory=dict)

    def scores(self, sample: Sample, k: int, forecaster: str, *, exact: bool) -> Array | None:
        """Each case's score at the kth threshold; None if the plain path must give it.

        Not even the last digit depends on the other thresholds if `exact`, at the cost of finding
        features outside the regions too.
        """
        edge = self.edges[k]
        outcomes = self._outcomes(sample, -np.inf if exact else self.edges[-1])
        size = outcomes.t.size - np.searchsorted(outcomes.t[::-1], edge)
        feature = self._feature(sample, outcomes, forecaster)[:size]
        terms = Terms(*self._terms_at(forecaster, k, k + 1)[:, 0])
        inside = self.form.inside(terms, feature, outcomes.t[:size], edge)
        if inside is None or not np.isfinite(terms.outside):
            return None
        scores = np.full(sample.block.shape, terms.outside)
        scores.ravel()[outcomes.index[:size]] = inside
        return scores

    def decisions(
        self, sample: Sample, pair: tuple[str, str], bound: float
    ) -> Iterator[tuple[list[Points], nested.Verdicts]]:
        """The lag-0 Diebold–Mariano tests, for a run of thresholds at a time."""
        step = max(_CELLS_AT_ONCE // sample.block.shape[0], 1)
        for start in range(0, self.edges.size, step):
            stop = start + step
            regions, moments = self._moments(sample, pair, self.edges[start:stop])
            a, b = (nested.Linear(*self._terms_at(name, start, stop)) for name in pair)
            with_depth = not self.form.of_density
            verdicts = nested.decide(regions, moments, a, b, bound, with_depth=with_depth)
            yield self.settings[start:stop], verdicts

    def _moments(
        self, sample: Sample, pair: tuple[str, str], edges: Array
    ) -> tuple[nested.Regions, Array]:
        block, outcomes = sample.block, self._outcomes(sample, self.edges[-1])
        regions = _recall(
            block,
            (outcomes, edges.tobytes()),
            lambda: nested.Regions(outcomes.t, outcomes.sample, edges, block.shape),
        )
        return regions, _recall(
            block,
            (regions, self.form.of_density, *(id(self.forecasts[name]) for name in pair)),
            lambda: regions.moments(*(self._feature(sample, outcomes, name) for name in pair)),
        )

    def _outcomes(self, sample: Sample, edge: float) -> Outcomes:
        upper = self.form.upper
        return _recall(
            sample.block,
            (upper, edge),
            lambda: Outcomes.within(numbers(sample.y) if upper else -numbers(sample.y), edge),
        )

    def _feature(self, sample: Sample, outcomes: Outcomes, forecaster: str) -> Array:
        def compute() -> Array:
            y = outcomes.t if self.form.upper else -outcomes.t
            # The size of a call chooses how tables are read, so the region must not decide it.
            if not self.form.of_density and y.size:
                y = np.resize(y, max(y.size, min(sample.y.size, Lookup.WORTHWHILE)))
            return _or_nan(lambda: self.form.feature(forecast, y), y.shape)[: outcomes.t.size]

        forecast = self.forecasts[forecaster]
        return _recall(sample.block, (outcomes, self.form.of_density, id(forecast)), compute)

    def _terms_at(self, forecaster: str, start: int, stop: int) -> Array:
        key = (forecaster, start, stop)
        if key not in self._terms:
            r = self.edges[start:stop] * (1 if self.form.upper else -1)
            forecast = self.forecasts[forecaster]
            self._terms[key] = _or_nan(lambda: self.form.terms(forecast, r), (4, r.size))
        return self._terms[key]


def sweeps(
    block: Block, score: str, forecasters: Sequence[str]
) -> tuple[list[ThresholdSweep], list[Points]]:
    """The block's settings for one score: those that form sweeps, and the rest."""
    key = (score, tuple(forecasters), block.points)
    return _recall(block.experiment, key, lambda: _find(block, score, forecasters))


def _find(
    block: Block, score: str, forecasters: Sequence[str]
) -> tuple[list[ThresholdSweep], list[Points]]:
    experiment = block.experiment
    expressions = [experiment.forecasters[name] for name in forecasters]
    if not experiment.is_simulated or any(
        map(experiment.names.varies_by_case, [experiment.scores[score], *expressions])
    ):
        return [], [sample.points for sample in block.scored_samples(score, forecasters)]
    found: list[ThresholdSweep] = []
    rest: list[Points] = []
    for fixed in block.samples(*expressions):
        forecasts = {name: fixed.forecast(name) for name in forecasters}
        by_form: dict[OneSided, list[tuple[float, Points]]] = {}
        for sample in block.at(fixed.points).scored_samples(score, forecasters):
            form, r = _recognise(sample.evaluate(experiment.scores[score])) or (None, np.nan)
            if form and np.isfinite(r) and all(map(form.suits, forecasts.values())):
                by_form.setdefault(form, []).append((r if form.upper else -r, sample.points))
            else:
                rest.append(sample.points)
        for form, settings in by_form.items():
            edges, points = zip(*sorted(settings, reverse=True), strict=True)
            found.append(ThresholdSweep(form, forecasts, list(points), np.array(edges)))
    return found, rest


def _recognise(rule: Any) -> tuple[OneSided, float] | None:
    if not isinstance(rule, BoundScore):
        return None
    given = [*rule.arguments, *rule.keywords.values()]
    return OneSided.recognise(rule.function, given[0]) if len(given) == 1 else None


def scored(
    block: Block, score: str, forecasters: Sequence[str], *, plain: bool = False, exact: bool = True
) -> Iterator[tuple[Sample, dict[str, Array]]]:
    """Each forecaster's scores at each setting. `exact` is that of `ThresholdSweep.scores`."""
    found: list[ThresholdSweep]
    if plain:
        found, rest = [], [sample.points for sample in block.scored_samples(score, forecasters)]
    else:
        found, rest = sweeps(block, score, forecasters)
    for sweep in found:
        for k, points in enumerate(sweep.settings):
            sample = Sample(block, points)
            quick = {name: sweep.scores(sample, k, name, exact=exact) for name in forecasters}
            yield (
                sample,
                {name: sample.score(score, name) if s is None else s for name, s in quick.items()},
            )
    for points in rest:
        sample = Sample(block, points)
        yield sample, {name: _plain_scores(sample, score, name) for name in forecasters}


def _plain_scores(sample: Sample, score: str, forecaster: str) -> Array:
    """A table's means and tests use the same scores, so the first of them are kept."""
    experiment, kept = sample.block.experiment, sample.block.kept_scores
    if experiment.is_simulated or not experiment.config.also:
        return sample.score(score, forecaster)
    axes = experiment.names.axes_of([experiment.scores[score], experiment.forecasters[forecaster]])
    key = (score, forecaster, *(sample.scope.point[axis] for axis in axes))
    if key in kept:
        return kept[key]
    scores = sample.score(score, forecaster)
    if len(kept) < max(_SCORE_ARRAYS_KEPT, _SCORES_KEPT // scores.size):
        kept[key] = scores
    return scores
