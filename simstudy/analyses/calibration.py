"""PIT and rank histograms, marginal calibration and tests of uniformity."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from simstudy import diagnostics
from simstudy.analyses import pre_ranks
from simstudy.analyses.base import (
    DENSITY,
    SHARE,
    Analysis,
    Layout,
    Measure,
    gap,
    histogram,
    series_of,
)
from simstudy.analyses.pit_values import SelectedPits, quick_pit
from simstudy.analyses.power import PowerOption
from simstudy.config.schema import Source
from simstudy.distributions import Distribution, Ensemble, Quantiles
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases, Setting
from simstudy.experiment.grid import Experiment, Points, parse_section
from simstudy.experiment.statistic import SELECTED, Statistic, Statistics
from simstudy.inference import summaries
from simstudy.inference.checks import is_significant, refuse
from simstudy.inference.dependence import DependentCases
from simstudy.inference.goodness_of_fit import LOG_PVALUES, STATISTICS, Uniformity
from simstudy.inference.summaries import Summary
from simstudy.language.expressions import Expression
from simstudy.language.scope import Scope, failure
from simstudy.language.values import numbers
from simstudy.numerics.arrays import Array, Index, Mask
from simstudy.numerics.compiling import kernels_for
from simstudy.numerics.lookup import KERNELS, Lookup
from simstudy.runtime.host import warn
from simstudy.runtime.memo import Memo
from simstudy.weights import Indicator

_DEFAULT_BINS = 20
_MAX_RANK_BINS = 60
_MAX_GRID = 1000
# The p-values of several settings are found together, up to so many.
_PVALUES_AT_ONCE = 16_000
# Forecasters share the cases that a condition selects, for up to so many settings.
_SELECTIONS_KEPT = 32
_SECONDS_SAVED = 1.5e-8
"""By the compiled loops, for each case at each setting."""
_CURVES = {
    "forecast_cdf": ("Mean forecast cdf", SHARE),
    "observed_cdf": ("Empirical cdf", SHARE),
    "cdf_difference": ("Forecast less empirical cdf", (-1, 1)),
    "forecast_density": ("Mean forecast density", DENSITY),
}
_TESTS = {"ks": "Kolmogorov–Smirnov", "ad": "Anderson–Darling", "cvm": "Cramér–von Mises"}

Bins = Annotated[int, Field(ge=2, le=1000)]
Row = tuple[str, Summary, Array | None]
"""A statistic, with its summary and positions."""


class _Pending(NamedTuple):
    """A setting whose p-values are still to be found. Arrays have a value for each replication."""

    points: Points
    condition: str
    curves: list[Measure]
    sizes: Index
    statistics: dict[Uniformity, Array]


class _Rejections(NamedTuple):
    """One test at several settings. Arrays have a row for each of them."""

    tested: Mask
    pvalues: Array
    rejects: Mask
    shares: Array
    """The fields of the share of rejections."""
    means: Array
    """The fields of the mean p-value."""

    @classmethod
    def of(cls, test: Uniformity, statistics: Array, sizes: Index, level: float) -> "_Rejections":
        tested, pvalues = sizes >= 2, np.ones(sizes.shape)
        pvalues[tested] = np.exp(LOG_PVALUES[test](statistics[tested], sizes[tested]))
        rejects = is_significant(pvalues, level)
        shares = summaries.share(rejects.sum(1), tested.sum(1))
        means = summaries.ratio((pvalues * tested).T, tested.T)
        return cls(tested, pvalues, rejects, shares.fields, means.fields)


class Calibration(PowerOption, Analysis):
    """The name of a condition goes in the `score` column."""

    given: dict[str, Source] = {}
    """Conditions by name, each of which selects cases. All the cases by default."""
    histogram: bool = True
    bins: Bins | None = None
    """By default one for each rank of a small ensemble, and otherwise 20."""
    cumulative: bool = False
    """Add `pit_cdf`, the share of the PIT values up to each edge of a bin: a probability plot."""
    ranks: bool = True
    """Whether an ensemble is a sample, among which the outcome has a rank, or a distribution."""
    grid: str | list[float] | None = None
    """Where to compare the mean forecast with the distribution of the outcomes."""
    tests: list[Uniformity] = []
    level: Annotated[float, Field(gt=0, lt=1)] = 0.05
    p_value_bins: Bins | None = None
    pre_rank: str | None = None
    """What orders vectors: `average`, `band_depth`, or an expression of `outcome`."""
    members: Annotated[int, Field(ge=2, le=10_000)] = _DEFAULT_BINS - 1
    """How many vectors are drawn from a forecast that is no ensemble."""
    uses_scores = False
    compares = "none"

    def check(self, cases: Cases, n: int) -> None:
        experiment = cases.experiment
        super().check(cases, n)
        self._check_vectors(cases)
        for condition in self._conditions().values():
            experiment.names.reach(condition)
        if len(set(self.tests)) < len(self.tests):
            raise InputError("tests: list each test once.")
        if self.p_value_bins and not self.tests:
            raise InputError("p_value_bins: there is no test. Add 'tests: [ks, ad, cvm]'.")
        if self.power and not self.tests:
            raise InputError("power: there is no test. Add 'tests: [ks, ad, cvm]'.")
        self.check_power(cases)
        if self.cumulative and not self.histogram:
            raise InputError("cumulative: it adds up the histogram. Remove 'histogram: false'.")
        if self.grid is not None:
            if experiment.names.varies_by_case(Expression.parse(self.grid, "grid")):
                raise InputError("grid: it cannot differ by case. Use constants and sweep axes.")
            self._grid(experiment.scope(0))
        elif not (self.histogram or self.tests):
            raise InputError("histogram: without it there is nothing to do. Add tests or a grid.")

    def _check_vectors(self, cases: Cases) -> None:
        if self.pre_rank is None:
            if cases.has_vectors:
                raise InputError(
                    "kind: calibration needs outcomes that are single numbers, or a way to order "
                    "vectors. Add 'pre_rank: average', 'pre_rank: band_depth', or an expression "
                    "such as 'pre_rank: component(outcome, 1)'."
                )
            return
        if not cases.has_vectors:
            raise InputError(
                "pre_rank: it orders vectors, and the outcomes are single numbers. Remove it."
            )
        if self.grid is not None:
            raise InputError("grid: marginal calibration is for single numbers. Remove it.")
        if not self.ranks:
            raise InputError("ranks: vectors have a rank, but no PIT. Remove 'ranks: false'.")
        pre_ranks.check(self.pre_rank, cases.experiment.names)

    def needs_trial(self) -> bool:
        return self.pre_rank is not None

    def statistics(self) -> Statistics:
        pit = "PIT" if self.pre_rank is None else "Rank, scaled from 0 to 1"
        curves: Layout = {"panels": "score", "lines": "forecaster", "xlabel": "Outcome"}
        calibrated: Layout = curves | {"diagonal": "Calibrated"}
        coverage = "Share of outcomes up to the quantile"
        statistics = {
            "pit": Statistic(
                "Density",
                "PIT histograms" if self.pre_rank is None else "Rank histograms",
                histogram(pit) | {"horizontal": {"Calibrated": 1}},
                DENSITY,
            ),
            "pit_cdf": Statistic(
                layout=calibrated | {"xlabel": pit, "ylabel": "Empirical cdf"}, bounds=SHARE
            ),
            "quantile_coverage": Statistic(
                coverage,
                "Coverage of the quantiles",
                calibrated
                | {"xlabel": "Quantile level", "ylabel": coverage, "xlim": SHARE, "ylim": SHARE},
                SHARE,
            ),
            "observed_density": Statistic(
                layout=histogram("Outcome"), bounds=DENSITY, edges=self.grid
            ),
        }
        for name, (label, bounds) in _CURVES.items():
            statistics[name] = Statistic(label, layout=curves | {"ylabel": label}, bounds=bounds)
        for test in self.tests:
            of_test = f"the {_TESTS[test]} test"
            statistics[f"{test}_p_value_density"] = Statistic(
                layout=histogram(f"{test}_p_value_density"), bounds=DENSITY
            )
            statistics[f"{test}_rejected"] = self.with_target(
                Statistic("Rejection rate", f"Rejections by {of_test}", bounds=SHARE, is_share=True)
            )
            statistics[f"{test}_p_value"] = Statistic(
                "p-value", f"P-values of {of_test}", bounds=SHARE, is_p_value=True
            )
        return {**statistics, **self.of_sizes_needed()}

    def labels_of_tests(self) -> list[str]:
        return list(self.tests) if self.power else []

    def idle_options(self, experiment: Experiment) -> dict[str, str]:
        idle = {} if self.tests else {"level": "no test is listed under tests"}
        if self.pre_rank is None:
            idle["members"] = "it is for forecasts of vectors"
        return idle if self.histogram else idle | {"bins": "there is no histogram"}

    def keeps_draws(self) -> bool:
        return bool(self.given)

    def measure(self, block: Block) -> Iterator[Measure]:
        kernels_for(KERNELS, in_run=block.work_of_run * _SECONDS_SAVED)
        at_once = max(1, _PVALUES_AT_ONCE // block.shape[0])
        selections = Memo(_SELECTIONS_KEPT)
        for forecaster in self.chosen_forecasters(block.experiment):
            settings = self._settings(block, forecaster, selections)
            while some := list(itertools.islice(settings, at_once)):
                yield from self._measures(block, forecaster, some)

    def _settings(self, block: Block, forecaster: str, selections: Memo) -> Iterator[_Pending]:
        conditions, grid = self._conditions(), Expression.parse(self.grid, "grid")
        definition = block.experiment.forecasters[forecaster]
        for shared in block.settings(definition, *pre_ranks.expressions(self.pre_rank)):
            try:
                pit, bins = self._pit(shared, forecaster)
            except InputError as error:
                raise failure(definition.key, shared.scope.point, error) from error
            for name, condition in conditions.items():
                for setting in block.at(shared.points).settings(condition, grid):
                    select = functools.partial(_selection, setting, condition, forecaster)
                    key = name, setting.levels(condition)
                    is_shared = "forecast" not in setting.scope.names.reach(condition)
                    chosen = selections.recall(key, select) if is_shared else select()
                    cases = SelectedPits(pit, chosen)
                    curves = list(self._curves(setting, forecaster, name, cases, bins))
                    statistics = self._statistics(cases)
                    yield _Pending(setting.points, name, curves, cases.sizes, statistics)

    def _statistics(self, cases: SelectedPits) -> dict[Uniformity, Array]:
        """They have no meaning for a replication with fewer than two cases."""
        if not self.tests:
            return {}
        ordered, counts = cases.ordered()
        return {test: STATISTICS[test](ordered, counts) for test in self.tests}

    def _measures(self, block: Block, forecaster: str, some: list[_Pending]) -> Iterator[Measure]:
        if self.tests and block.times is not None:
            warn("The tests of uniformity take cases that share a time as independent.")
        all_sizes = np.array([each.sizes for each in some])
        results = {}
        for test in self.tests:
            statistics = np.array([each.statistics[test] for each in some])
            results[test] = _Rejections.of(test, statistics, all_sizes, self.level)
        gaps = {
            "samples in which no case meets the condition": (all_sizes == 0).sum(1).tolist(),
            "samples with no test: too few cases": ((all_sizes < 2) & bool(self.tests))
            .sum(1)
            .tolist(),
        }
        for k, (points, name, curves, sizes, _) in enumerate(some):
            row = functools.partial(Measure, points, forecaster=forecaster, score=name)
            yield from curves
            for test, result in results.items():
                yield from self._rows_of_test(block, row, test, result, k)
            if block.is_first and sizes.min() < block.shape[1]:
                yield row(SELECTED, summaries.kept([sizes.mean()]), positions=[1])
            for cause, samples in gaps.items():
                yield from gap(points, cause, samples[k], forecaster=forecaster, score=name)

    def _curves(
        self, setting: Setting, forecaster: str, name: str, cases: SelectedPits, bins: int
    ) -> Iterator[Measure]:
        forecast, chosen = setting.forecast(forecaster), cases.chosen
        rows: list[Row] = []
        series = series_of(setting.block, name, forecaster)
        if isinstance(forecast, Quantiles):
            rows += _quantile_coverage(forecast, setting.y, chosen, series)
        elif self.histogram:
            counts, totals = cases.counts(bins, series)
            density = summaries.frequencies(counts, totals, 1 / bins, series)
            rows.append(("pit", density, _middles(bins)))
            if self.cumulative:
                running = np.cumsum(np.insert(counts, 0, 0, -1), -1)
                shares = summaries.frequencies(running, totals, series=series)
                rows.append(("pit_cdf", shares, np.arange(bins + 1) / bins))
        if self.grid is not None:
            rows += _marginals(forecast, setting.y, chosen, self._grid(setting.scope), series)
        for statistic, summary, at in rows:
            positions = None if at is None else at.tolist()
            yield Measure(setting.points, statistic, summary, forecaster, "", name, positions)

    def _conditions(self) -> dict[str, Expression]:
        return parse_section(self.given, "given") or {"": Expression.parse(True, "given")}

    def _grid(self, scope: Scope) -> Array:
        value = scope.evaluate(Expression.parse(self.grid, "grid"))
        grid: Array = numbers(value) if isinstance(value, list | np.ndarray) else np.zeros(0)
        fits = grid.ndim == 1 and 2 <= len(grid) <= _MAX_GRID and np.isfinite(grid).all()
        if not (fits and (np.diff(grid) > 0).all()):
            raise InputError(
                f"grid: give 2 to {_MAX_GRID:,} finite, rising numbers, as in linspace(-4, 4, 33)."
            )
        return grid

    def _pit(self, setting: Setting, forecaster: str) -> tuple[Array, int]:
        """Each case's PIT, and the number of bins for it."""
        block, forecast, y = setting.block, setting.forecast(forecaster), setting.y
        stream = functools.partial(block.rng, "pit", block.shape[1])
        if self.pre_rank is not None:
            lowest, highest, m = pre_ranks.counts(setting, forecaster, self.pre_rank, self.members)
        elif self.ranks and isinstance(forecast, Ensemble):
            m = np.count_nonzero(~np.isnan(forecast.members), axis=-1)
            lowest, highest = np.rint(m * forecast.cdf_below(y)), np.rint(m * forecast.cdf(y))
        elif isinstance(forecast, Quantiles) and not self.tests:
            return np.empty(0), 0  # They have no PIT, and are checked level by level.
        else:
            return _pit_of_distribution(setting, forecast, stream), self.bins or _DEFAULT_BINS
        if not np.all(m):
            raise InputError("a case has no member. Leave out such cases")
        # Uniform over the ranks that y ties for, each of which has 1/(m + 1) of the unit interval.
        pit = (lowest + stream().random(block.shape) * (highest + 1 - lowest)) / (m + 1)
        places = int(m.max()) + 1
        return pit, self.bins or (places if places <= _MAX_RANK_BINS else _DEFAULT_BINS)

    def _rows_of_test(
        self,
        block: Block,
        row: Callable[..., Measure],
        test: Uniformity,
        result: _Rejections,
        k: int,
    ) -> Iterator[Measure]:
        """For the kth setting of the result."""
        share = row(f"{test}_rejected", Summary("share", result.shares[k]))
        yield share
        yield from self.sizes_needed(block, share, result.rejects[k], test=test)
        yield row(f"{test}_p_value", Summary("mean", result.means[k]))
        if bins := self.p_value_bins:
            pvalues, tested = result.pvalues[k], result.tested[k]
            counts = diagnostics.histogram(pvalues[:, None], bins, where=tested[:, None])
            density = summaries.frequencies(counts, tested, 1 / bins)
            yield row(f"{test}_p_value_density", density, positions=_middles(bins).tolist())


def _pit_of_distribution(
    setting: Setting, forecast: Distribution, stream: Callable[[], np.random.Generator]
) -> Array:
    block, y, has_atoms = setting.block, setting.y, forecast.has_atoms_hook()
    # A user's data and distributions get every check, and their own cdf.
    is_trusted = block.cases.can_replicate and not block.experiment.users_words
    is_quick = is_trusted and not has_atoms and y.size >= Lookup.WORTHWHILE
    if is_quick and (pit := quick_pit(forecast, y)) is not None:
        return pit
    pit = diagnostics.pit(forecast, y, rng=stream() if has_atoms else None)
    if not 0 <= pit.min(initial=0) <= pit.max(initial=0) <= 1:
        refuse((pit < 0) | (pit > 1), "The PIT", "out-of-range", "A cdf lies in [0, 1]")
    return pit


def _quantile_coverage(
    forecast: Quantiles, y: Array, chosen: Mask, series: DependentCases | None
) -> Iterator[Row]:
    """The share of outcomes up to each quantile, among the cases that have its level."""
    fields, levels = [], []
    for level, values in zip(forecast.levels, np.moveaxis(forecast.values, -1, 0), strict=True):
        if (is_used := chosen & ~np.isnan(values)).any():
            hits = (y <= values).astype(float)
            hits = hits if is_used.all() else np.ma.masked_array(hits, ~is_used)
            fields.append(summaries.pooled(hits, series).fields)
            levels.append(level)
    if levels:
        yield "quantile_coverage", Summary("mean", np.stack(fields)), np.array(levels)


def _middles(bins: int) -> Array:
    return (np.arange(bins) + 0.5) / bins


def _selection(setting: Setting, condition: Expression, forecaster: str) -> Mask:
    value = setting.by_case(condition, forecaster)
    try:
        if isinstance(value, Indicator) and setting.block.cases.has_vectors:
            raise InputError("a weight selects numbers. Write component(outcome, 1) > 2, say")
        chosen = np.asarray(value.contains(setting.y) if isinstance(value, Indicator) else value)
        if chosen.dtype != bool:
            raise InputError("it must be true or false for each case, as outcome > 2 is")
    except InputError as error:
        raise setting.scope.failure(condition, error) from error
    return np.broadcast_to(chosen, setting.block.shape)


def _marginals(
    forecast: Distribution, y: Array, chosen: Mask, grid: Array, series: DependentCases | None
) -> Iterator[Row]:
    """Densities are means between neighbouring points, so that forecasts may have atoms."""
    fields: dict[str, list[Array]] = defaultdict(list)
    sizes = chosen.sum(1)
    cases = slice(None) if chosen.all() else np.flatnonzero(chosen)
    outcomes, starts = y.ravel()[cases], (np.cumsum(sizes) - sizes)[sizes > 0]

    def add(statistic: str, values: Array) -> None:
        totals = np.zeros(len(sizes))
        totals[sizes > 0] = np.add.reduceat(values, starts)
        deviations = values - totals.sum() / max(len(values), 1)
        within = np.einsum("i,i->", deviations, deviations)
        if series:
            in_place = np.zeros(y.shape)
            in_place[chosen] = deviations
            within = series.squares(series.sums(in_place), series.sums(chosen), within)
        fields[statistic].append(summaries.ratio(totals, sizes, within).fields)

    # A point at a time, so that memory does not grow with the grid.
    before: dict[str, Array] = {}
    for x, step in zip(grid, np.diff(grid, prepend=np.nan), strict=True):
        predicted = np.broadcast_to(forecast.cdf(x), y.shape).ravel()[cases]
        cdfs = {"forecast": predicted, "observed": (outcomes <= x).astype(float)}
        add("cdf_difference", cdfs["forecast"] - cdfs["observed"])
        for side, cdf in cdfs.items():
            add(f"{side}_cdf", cdf)
            if before:
                add(f"{side}_density", (cdf - before[side]) / step)
        before = cdfs
    middles = (grid[1:] + grid[:-1]) / 2
    for statistic, parts in fields.items():
        at = middles if statistic.endswith("density") else grid
        yield statistic, Summary("mean", np.stack(parts)), at
