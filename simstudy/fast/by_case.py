"""A threshold sweep of forecasts whose location or scale differs from case to case.

At a threshold r, a score is a few products of a term of the case and a function of
z = (r − loc)/scale. The functions are those of the standard form, so they are tabulated once.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from types import ModuleType

import numpy as np

from simstudy.distributions import Distribution, Normal
from simstudy.experiment.cases import Setting
from simstudy.fast.decisions import DieboldMariano, Sums, Verdicts
from simstudy.fast.quintics import Cells, FunctionToFit, Quintics
from simstudy.fast.sorted_cases import SPARE, Sorted, SortedCases, TabulatedScore, room
from simstudy.fast.terms import Factor, OneSided
from simstudy.numerics.arrays import Array, Index, quiet
from simstudy.numerics.compiling import kernels_for
from simstudy.scores.integrals import standard_form

_SECONDS_A_SCORE = 2e-8
"""The time that one score takes without the compiled kernels."""
_CELLS_AT_ONCE = 2**19
# How far a tabulated term may be off: outside the region it may be tiny, and keeps its digits.
_INSIDE = 2e-11
_OUTSIDE = 2e-9
_FLOOR = 1e-70
_STANDARD = Normal(0, 1)


@dataclass(frozen=True)
class SweepByCase:
    """One score of a block's forecasts, at `edges` as `Sweep` has them."""

    form: OneSided
    edges: Array
    setting: Setting
    _tabulated_scores: dict[str, TabulatedScore] = field(default_factory=dict)

    @staticmethod
    def suits(form: OneSided, forecast: Distribution) -> bool:
        found = standard_form(forecast) if form.suits(forecast) else None
        # Only a normal's smoothed mass is of one standard form whatever its scale.
        is_one_form = found and (not form.sd or type(forecast) is Normal or not np.ndim(found[2]))
        return bool(found and is_one_form and 0 < found[0].bulk_hook()[1] < np.inf)

    @cached_property
    def kernels(self) -> ModuleType | None:
        seconds = self.setting.block.work_of_run * _SECONDS_A_SCORE * (2 if self.form.sd else 1)
        return kernels_for("simstudy.fast.kernels", seconds)

    @cached_property
    def outcomes(self) -> Sorted:
        make = partial(Sorted, self.setting.y, self.form.sign)
        return self.setting.block.memo.recall((Sorted, self.form.sign), make)

    def runs(self, cells: int | None = None) -> Iterator[slice]:
        """Yield slices of the thresholds, each short enough for the processor's cache.

        A threshold takes `cells` numbers, by default one for each score.
        """
        step = max(_CELLS_AT_ONCE // (cells or self.setting.y.size), 1)
        return (slice(start, start + step) for start in range(0, self.edges.size, step))

    @quiet
    def scores(self, forecaster: str, run: slice) -> Array:
        """Return scores by threshold, replication and sorted case; NaN where the tables fail."""
        tabulated = self._tabulated(forecaster)
        y = self.outcomes.y
        r = self._thresholds[run]
        if self.kernels:
            out = np.empty((r.size, y.size + SPARE))
            self.kernels.scores(out, tabulated.plain(), self._regions(tabulated, run))
            return out[:, : y.size].reshape(r.size, *y.shape)
        inside = tabulated.terms(range(tabulated.inside), r, tabulated.arrays[tabulated.base])
        outside = tabulated.terms(range(tabulated.inside, len(tabulated.factors)), r, 0.0)
        if not self.form.sd:
            return np.where(np.arange(y.shape[1]) < self._sizes(run).T[..., None], inside, outside)
        inside *= self._weight.terms(range(1), r, 0.0)
        if tabulated.has_outside:
            inside += self._weight.terms(range(1, 2), r, 0.0) * outside
        return inside

    def decisions(
        self, pair: tuple[str, str], test: DieboldMariano
    ) -> Iterator[tuple[slice, Verdicts]]:
        for run in self.runs(8 * len(self.setting.y) if self.kernels else None):
            yield run, self._decided(pair, test, run)

    @quiet
    def _decided(self, pair: tuple[str, str], test: DieboldMariano, run: slice) -> Verdicts:
        a, b = map(self._tabulated, pair)
        sizes = self._sizes(run).T
        if self.kernels:
            found = np.empty((4, *sizes.shape))
            both = a.plain(), b.plain()
            options = self.outcomes.order.view(np.uintp), test.lag_weights, test.centred
            self.kernels.sums(found, both, self._regions(a, run), *options)
            sums = Sums(*found)
        else:
            sums = test.sums(*(self.outcomes.undo(self.scores(name, run)) for name in pair))
        # The terms inside may cancel, so their errors go by their own size.
        first, second = (self._arranged(n).extent(self.form, self._thresholds[run]) for n in pair)
        error = np.sqrt(sizes) * (10 * _INSIDE * (first + second))
        if a.has_outside or self.form.sd:
            error += 3 * _OUTSIDE * np.sqrt(sums.size) + np.sqrt(test.n) * self.floor(*pair)
        return test.decide(sums, error)

    def floor(self, *forecasters: str) -> float:
        """The absolute error of a score that is all but zero."""
        return 4 * _FLOOR * max(1.0, *(self._arranged(name).largest_scale for name in forecasters))

    @cached_property
    def _thresholds(self) -> Array:
        return self.edges * self.form.sign

    def _regions(self, tabulated: TabulatedScore, run: slice) -> tuple[object, ...]:
        """Pack the weight, the thresholds and the sizes of the regions for the compiled kernels.

        The last two parts are scratch arrays.
        """
        n = self.setting.block.shape[1]
        weight = self._weight if self.form.sd else tabulated
        spare = np.zeros((8, n + SPARE)), np.zeros(n + SPARE, np.int64)
        regions = bool(self.form.sd), self._thresholds[run], self._sizes(run)
        return weight.plain(), *regions, n, *spare

    def _sizes(self, run: slice) -> Index:
        """Count the cases in the region, by replication and threshold."""
        block = self.setting.block
        edges = self.edges[run]
        if self.form.sd:
            return np.full((block.shape[0], edges.size), block.shape[1])
        if block.shape[0] * self.edges.size > _CELLS_AT_ONCE:
            return self.outcomes.sizes(edges)
        key = "sizes", self.form.sign, self.edges.tobytes()
        return block.memo.recall(key, partial(self.outcomes.sizes, self.edges))[:, run].copy()

    def _arranged(self, forecaster: str) -> SortedCases:
        setting = self.setting
        form = self.form
        levels = setting.levels(setting.block.experiment.forecasters[forecaster])

        def arrange() -> SortedCases:
            forecast = setting.forecast(forecaster)
            standard, loc, scale = standard_form(forecast) or (forecast, np.zeros(()), np.ones(()))
            # SciPy's are new in each block, and would have their tables made again.
            key = (
                forecaster,
                levels,
                standard.cached_hook(
                    "deciles", lambda: standard.quantile([0.1, 0.5, 0.9]).tobytes()
                ),
            )
            standard = setting.block.experiment.memo.recall(key, lambda: standard)
            return SortedCases(standard, loc, scale, self.outcomes, form.sd)

        return setting.block.memo.recall(
            (SortedCases, forecaster, levels, form.sign, form.sd),
            arrange,
        )

    def _tabulated(self, forecaster: str) -> TabulatedScore:
        if forecaster in self._tabulated_scores:
            return self._tabulated_scores[forecaster]
        form = self.form
        arranged = self._arranged(forecaster)
        standard = arranged.standard
        sd = arranged.sd
        inside, outside = form.tabulated(standard, sd)

        def tabulate() -> Quintics:
            unit = 1.0 if form.of_density else float(standard.bulk_hook()[1])
            functions = []
            for factor, function in inside:
                absolute = 0.0 if factor == Factor.EXCESS else _INSIDE * unit
                functions.append(FunctionToFit(function, _INSIDE, absolute))
            functions += [FunctionToFit(function, _OUTSIDE, _FLOOR) for _, function in outside]
            is_smoothed = sd and standard.support()[0] > -np.inf
            return Quintics(Cells.around(_STANDARD if is_smoothed else standard), functions)

        tables = standard.cached_hook((form.score, form.sign, sd), tabulate)
        tables.cover(*arranged.reach(self._thresholds))
        factors = tuple(2 + factor.value for factor, _ in (*inside, *outside))
        tabulated = TabulatedScore(
            arranged.arrays, arranged.base(form), factors, len(inside), tables
        )
        return self._tabulated_scores.setdefault(forecaster, tabulated)

    @cached_property
    def _weight(self) -> TabulatedScore:
        """A smooth weight and 1 less it, as terms of a normal that is centred at the outcome."""
        form = self.form
        y = self.outcomes.y
        r = self._thresholds
        sides = (_STANDARD.sf, _STANDARD.cdf) if form.upper else (_STANDARD.cdf, _STANDARD.sf)
        functions = [FunctionToFit(side, _OUTSIDE, _FLOOR) for side in sides]
        tables = _STANDARD.cached_hook(
            form.sign, lambda: Quintics(Cells.around(_STANDARD), functions)
        )
        tables.cover((r - y.max()) * (1 / form.sd), (r - y.min()) * (1 / form.sd))
        arrays = room(3, y.shape)
        arrays[0] = y
        arrays[1] = 1 / form.sd
        arrays[2] = 1
        return TabulatedScore(arrays, 0, (2, 2), 0, tables)
