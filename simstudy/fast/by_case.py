"""A threshold sweep of forecasts whose location or scale differs from case to case.

At a threshold r, a score is a few products of a term of the case and a function of
z = (r − loc)/scale. The functions are those of the standard form, so they are tabulated once.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from types import ModuleType

import numpy as np

from simstudy.distributions import Censored, Distribution, Normal
from simstudy.experiment.cases import Setting
from simstudy.fast.decisions import DieboldMariano, Sums, Verdicts
from simstudy.fast.quintics import Cells, CellTolerance, Quintics
from simstudy.fast.sorted_cases import (
    INVERSE,
    LOC,
    SPARE,
    Sorted,
    SortedCases,
    TabulatedScore,
    room,
)
from simstudy.fast.terms import FLOOR, Factor, OneSided
from simstudy.numerics.arrays import Array, Index, Mask, quiet
from simstudy.numerics.compiling import kernels_for
from simstudy.runtime.memo import Memo
from simstudy.scores.integrals import standard_form

_SECONDS_A_SCORE = 1.25e-8
"""The time that the compiled kernels save on one score, with an indicator weight."""
_CELLS_AT_ONCE = 2**19
_CASES_AT_ONCE = 2**14
"""NumPy's temporaries of this size stay in the processor's cache."""
# How far a tabulated term may be off: outside the region it may be tiny, and keeps its digits.
_INSIDE = 2e-11
_OUTSIDE = 2e-9
_STANDARD = Normal(0, 1)


@dataclass(frozen=True)
class SweepByCase:
    """One score of a block's forecasts, at `edges` as `Sweep` has them."""

    form: OneSided
    edges: Array
    setting: Setting
    _memo: Memo = field(default_factory=lambda: Memo(64))

    @staticmethod
    def suits(form: OneSided, forecast: Distribution, edges: Array) -> bool:
        if form.sd:  # Only a normal's mass under a smooth weight has a formula.
            return type(forecast) is Normal
        forecast, bound = _uncensored(form, forecast)
        if np.count_nonzero(edges <= bound) > 1:  # Each would take the plain path.
            return False
        found = standard_form(forecast) if form.suits(forecast) else None
        return bool(found and 0 < found[0].bulk_hook()[1] < np.inf)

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
        y = self.outcomes.y
        count = self.edges[run].size
        if kernels := self._kernels(count):
            out = np.empty((1, count, y.size + SPARE))
            kernels.scores(out, *self._for_kernels([forecaster], run, needs_all=True), *y.shape)
            found = out[0, :, : y.size].reshape(count, *y.shape)
        else:
            found = self._by_numpy(forecaster, run)
        found[self._has_atom(forecaster)[run]] = np.nan
        return found

    def decisions(
        self, pair: tuple[str, str], test: DieboldMariano
    ) -> Iterator[tuple[slice, Verdicts]]:
        kernels = self._kernels(2 * self.edges.size)
        for run in self.runs(8 * max(self.setting.block.shape) if kernels else None):
            yield run, self._decided(pair, test, run, kernels)

    @quiet
    def _decided(
        self, pair: tuple[str, str], test: DieboldMariano, run: slice, kernels: ModuleType | None
    ) -> Verdicts:
        has_outside = bool(self.form.factors[1] or self.form.sd)
        has_lags = test.lag_weights.size > 0
        sizes = self._sizes(run)
        if kernels:
            found = np.zeros((4, *sizes.T.shape))
            options = self.outcomes.order, test.lag_weights if has_lags else None, test.centred
            arguments = self._for_kernels(pair, run, needs_all=has_outside or has_lags)
            kernels.sums(found, *arguments, *options)
            sums = Sums(*found)
        else:
            both = (self._by_numpy(name, run) for name in pair)
            sums = test.sums(*(map(self.outcomes.undo, both) if has_lags else both))
        # The terms inside may cancel, so their errors go by their own size.
        first, second = (self._arranged(n).extent(self.form, self._thresholds[run]) for n in pair)
        error = 10 * _INSIDE * (first + second) * np.sqrt(sizes.T, order="C")
        if has_outside:
            error += 3 * _OUTSIDE * np.sqrt(sums.size) + np.sqrt(test.n) * self.floor(*pair)
        for name in pair:
            error[self._has_atom(name)[run]] = np.nan
        return test.decide(sums, error)

    def floor(self, *forecasters: str) -> float:
        """The absolute error of a score that is all but zero."""
        return 4 * FLOOR * max(1.0, *(self._arranged(name).largest_scale for name in forecasters))

    @cached_property
    def _thresholds(self) -> Array:
        return self.edges * self.form.sign

    def _has_atom(self, forecaster: str) -> Mask:
        """At each threshold, whether the region holds the bound of a censored forecast."""
        return self.edges <= self._memo.recall(
            ("bound", forecaster),
            lambda: _uncensored(self.form, self.setting.forecast(forecaster))[1],
        )

    def _kernels(self, scores_a_case: int) -> ModuleType | None:
        pace = _SECONDS_A_SCORE * (3 if self.form.sd else 1)
        return kernels_for(
            "simstudy.fast.kernels",
            in_run=pace * self.setting.block.work_of_run,
            now=pace * scores_a_case * self.setting.y.size,
        )

    def _for_kernels(
        self, forecasters: Sequence[str], run: slice, *, needs_all: bool
    ) -> tuple[object, object]:
        """The arguments `tabulated` and `region` of the compiled kernels.

        Unless the caller `needs_all` cases, those outside the region are left out.
        """
        wanted = {2: self._weight.plain()} if self.form.sd else {}
        wanted |= enumerate(self._tabulated(name).plain() for name in forecasters)
        tabulated = tuple(wanted.get(number, wanted[0]) for number in range(3))
        n = self.setting.block.shape[1]
        r = self._thresholds[run]
        sizes = self._sizes(run)
        counts = np.full(sizes.shape, n) if needs_all else sizes
        work = self._memo.recall(("work", r.size), partial(np.zeros, (6, r.size, n + SPARE)))
        scratch = work, np.zeros(n + SPARE), np.zeros(n + SPARE, np.int64)
        return tabulated, (np.array([*wanted]), bool(self.form.sd), r, sizes, counts, *scratch)

    def _by_numpy(self, forecaster: str, run: slice) -> Array:
        """The scores that the compiled kernels give."""
        out = np.empty((self.edges[run].size, self.setting.y.size))
        fill = self._fill_smoothly if self.form.sd else self._fill_by_sides
        fill(out, forecaster, run)
        return out.reshape(-1, *self.outcomes.y.shape)

    def _fill_by_sides(self, out: Array, forecaster: str, run: slice) -> None:
        """Put the region's cases first, so that each case reads only the tables of its side."""
        tabulated = self._tabulated(forecaster)
        key = "by region", self.form.sign, self.edges.tobytes()
        order, places = self.setting.block.memo.recall(
            key, partial(self.outcomes.by_region, self.edges)
        )
        columns = self._memo.recall(("columns", forecaster), partial(tabulated.columns, order))
        found = np.empty(order.size)
        sizes = self._sizes(run).sum(axis=0)
        for scores, r, size in zip(out, self._thresholds[run], sizes, strict=True):
            for cases in _pieces(0, size):
                tabulated.fill(found[cases], r, columns, cases, is_inside=True)
            for cases in _pieces(size, order.size):
                tabulated.fill(found[cases], r, columns, cases, is_inside=False)
            found.take(places, mode="clip", out=scores)

    def _fill_smoothly(self, out: Array, forecaster: str, run: slice) -> None:
        both = self._weight, self._tabulated(forecaster)
        columns = [tabulated.columns() for tabulated in both]
        for cases in _pieces(0, out.shape[1]):
            inside, outside = np.empty((2, 2, cases.stop - cases.start))
            for scores, r in zip(out[:, cases], self._thresholds[run], strict=True):
                for number, tabulated in enumerate(both):
                    tabulated.fill(inside[number], r, columns[number], cases, is_inside=True)
                    tabulated.fill(outside[number], r, columns[number], cases, is_inside=False)
                np.add(inside[0] * inside[1], outside[0] * outside[1], out=scores)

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
            forecast, _ = _uncensored(form, setting.forecast(forecaster))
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
        return self._memo.recall(
            ("tabulated", forecaster), lambda: self._tabulate(self._arranged(forecaster))
        )

    def _tabulate(self, arranged: SortedCases) -> TabulatedScore:
        form = self.form
        standard = arranged.standard
        inside, outside = form.factors

        def empty_tables() -> Quintics:
            unit = 1.0 if form.of_density else float(standard.bulk_hook()[1])
            tolerances = [
                CellTolerance(_INSIDE, 0.0 if factor == Factor.EXCESS else _INSIDE * unit)
                for factor in inside
            ]
            tolerances += [CellTolerance(_OUTSIDE, FLOOR)] * len(outside)
            return Quintics(Cells.around(standard), partial(form.tabulated, standard), tolerances)

        tables = standard.cached_hook((form.score, form.sign), empty_tables)
        tables.cover(*arranged.reach(self._thresholds))
        factors = tuple(2 + factor.value for factor in (*inside, *outside))
        return TabulatedScore(arranged.arrays, arranged.base(form), factors, len(inside), tables)

    @cached_property
    def _weight(self) -> TabulatedScore:
        """A smooth weight, as a score that is w inside the region and 1 − w outside it.

        These are the tails of a normal that is centred at the outcome.
        """
        form = self.form
        y = self.outcomes.y
        r = self._thresholds

        def tails(z: Array) -> list[Array]:
            return [_STANDARD.sf(form.sign * z), _STANDARD.cdf(form.sign * z)]

        tolerances = [CellTolerance(_OUTSIDE, FLOOR)] * 2
        tables = _STANDARD.cached_hook(
            form.sign, lambda: Quintics(Cells.around(_STANDARD), tails, tolerances)
        )
        tables.cover((r - y.max()) * (1 / form.sd), (r - y.min()) * (1 / form.sd))
        one, zero = 2, 3
        arrays = room(4, y.shape)
        arrays[LOC] = y
        arrays[INVERSE] = 1 / form.sd
        arrays[one] = 1
        return TabulatedScore(arrays, zero, (one, one) if form.factors[1] else (one,), 1, tables)


def _uncensored(form: OneSided, forecast: Distribution) -> tuple[Distribution, float]:
    """A forecast with the same scores at all edges beyond a bound, and that bound.

    Censoring changes no score whose region leaves out the atom and all that it stands for.
    """
    if type(forecast) is Censored:
        near, far = (forecast.low, forecast.high) if form.upper else (forecast.high, forecast.low)
        if not np.ndim(near) and np.all(form.sign * far == np.inf):
            return forecast.base, form.sign * float(near)
    return forecast, -np.inf


def _pieces(start: int, stop: int) -> Iterator[slice]:
    firsts = range(start, stop, _CASES_AT_ONCE)
    return (slice(first, min(first + _CASES_AT_ONCE, stop)) for first in firsts)
