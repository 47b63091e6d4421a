"""A threshold sweep of forecasts whose location or scale differs from case to case.

At a threshold r, a score is a few products of a term of the case and a function of
z = (r − loc)/scale. The functions are those of the standard form, so they are tabulated once.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.arrays import Array, Index
from simstudy.compiling import is_worth_compiling
from simstudy.distributions import Distribution, Normal
from simstudy.experiment.cases import Setting
from simstudy.fast.decisions import DieboldMariano, Sums, Verdicts
from simstudy.fast.quintics import Cells, Quintics, Tabulated, or_nan
from simstudy.fast.terms import Factor, OneSided
from simstudy.quadrature import quiet
from simstudy.scores.integrals import standard_form

_KERNELS = "simstudy.fast.kernels"
_SECONDS_A_SCORE = 2e-8
"""Without the kernels."""
_CELLS_AT_ONCE = 2**18
# How far a tabulated term may be off: outside the region it may be tiny, and keeps its digits.
_INSIDE, _OUTSIDE, FLOOR = 2e-11, 2e-9, 1e-70
_STANDARD = Normal(0, 1)


class Laid(NamedTuple):
    """One forecaster's part of one score, with each replication's cases in sorted order."""

    arrays: Array
    """The location, 1/scale, and then each `Factor`."""
    base: Array
    """The part of a score inside the region that does not depend on the threshold."""
    factors: Index
    """Which of the arrays multiplies each table."""
    inside: int
    """So many of the tables are for inside the region, and the rest for outside it."""
    tables: Quintics

    def plain(self) -> tuple[object, ...]:
        return *self[:4], self.tables.coefficients, tuple(self.tables.cells)

    def terms(self, numbers: range, r: Array, start: Array | float) -> Array:
        """`start`, and some of the terms at each threshold."""
        z = (r[:, None, None] - self.arrays[0]) * self.arrays[1]
        total = start + np.zeros(z.shape)
        for number in numbers:
            total += self.arrays[self.factors[number]] * self.tables.read(number, z)
        return total


class _Sorted(NamedTuple):
    """Each replication's outcomes from the far end of the tail inwards."""

    y: Array
    order: NDArray[np.uint32]

    def of(self, values: Array) -> Array:
        full = np.broadcast_to(values, self.y.shape)
        return np.take_along_axis(full, self.order, 1) if np.ndim(values) else full


@dataclass(frozen=True)
class ByCase:
    """One score of a block's forecasts, at `edges` as `Sweep` has them."""

    form: OneSided
    edges: Array
    setting: Setting

    @staticmethod
    def suits(form: OneSided, forecast: Distribution) -> bool:
        found = standard_form(forecast) if form.suits(forecast) else None
        # Only a normal's smoothed mass is of one standard form whatever its scale.
        is_one_form = found and (not form.sd or type(forecast) is Normal or not np.ndim(found[2]))
        return bool(found and is_one_form and 0 < found[0].bulk_hook()[1] < np.inf)

    @property
    def is_compiled(self) -> bool:
        block = self.setting.block
        experiment, cases = block.experiment, block.cases
        work = cases.replications * math.prod((block.design.n, len(cases.designs), self.edges.size))
        scores = len(experiment.scores) * len(experiment.forecasters) * (2 if self.form.sd else 1)
        return is_worth_compiling(_KERNELS, work * scores * _SECONDS_A_SCORE)

    def runs(self) -> Iterator[slice]:
        """Of thresholds, so many that their scores fit the processor's cache."""
        step = max(_CELLS_AT_ONCE // self.setting.y.size, 1)
        return (slice(start, start + step) for start in range(0, self.edges.size, step))

    @quiet
    def scores(self, forecaster: str, run: slice) -> Array:
        """By threshold, replication and case; NaN where the tables do not serve."""
        laid, order = self._laid(forecaster), self._sorted().order
        r, sizes = self._thresholds(run), self._sizes(run)
        out = np.empty((r.size, *order.shape))
        if self.is_compiled:
            weight = self._weight() if self.form.sd else laid
            arguments = laid.plain(), weight.plain(), bool(self.form.sd), r, sizes, order
            import_module(_KERNELS).scores(out, *arguments)
            return out
        inside = laid.terms(range(laid.inside), r, laid.base)
        outside = laid.terms(range(laid.inside, laid.factors.size), r, 0.0)
        if self.form.sd:
            w, rest = (self._weight().terms(range(k, k + 1), r, 0.0) for k in (0, 1))
            found = w * inside + rest * outside
        else:
            found = np.where(np.arange(order.shape[1]) < sizes.T[..., None], inside, outside)
        np.put_along_axis(out, order[None], found, 2)
        return out

    @quiet
    def decisions(
        self, pair: tuple[str, str], test: DieboldMariano
    ) -> Iterator[tuple[slice, Verdicts]]:
        replications, n = self.setting.block.shape
        step = max(_CELLS_AT_ONCE // replications, 1)
        long_runs = (slice(start, start + step) for start in range(0, self.edges.size, step))
        a, b = map(self._laid, pair)
        for run in long_runs if self.is_compiled else self.runs():
            r, sizes = self._thresholds(run), self._sizes(run)
            if self.is_compiled:
                found, weight = np.empty((4, *sizes.T.shape)), self._weight() if self.form.sd else a
                arguments = weight.plain(), bool(self.form.sd), r, sizes, self._sorted().order
                options = test.lag_weights, test.centred
                import_module(_KERNELS).sums(found, (a.plain(), b.plain()), *arguments, options)
                sums = Sums(*found)
            else:
                with np.errstate(all="ignore"):
                    sums = test.sums(*(self.scores(name, run) for name in pair))
            # The terms inside may cancel, so their errors go by their own size.
            error = 10 * _INSIDE * np.sqrt(sizes.T) * (self._extent(a, r) + self._extent(b, r))
            if a.inside < a.factors.size or self.form.sd:
                error += 2 * _OUTSIDE * np.sqrt(2 * sums.size) + np.sqrt(n) * self.floor(*pair)
            yield run, test.decide(sums, error)

    def floor(self, *forecasters: str) -> float:
        """The absolute error of a score that is all but zero."""
        units = (self._laid(name).arrays[2 + Factor.UNIT].max() for name in forecasters)
        return 4 * FLOOR * max(1.0, *units)

    def _extent(self, laid: Laid, r: Array) -> Array:
        """For each replication, about the size of the largest term inside the region."""
        largest = np.where(np.isfinite(laid.base), np.abs(laid.base), 0).max(axis=1)
        if self.form.of_density:
            return np.asarray(1 + largest)
        unit, loc = laid.arrays[2 + Factor.UNIT], laid.arrays[0]
        spread = laid.tables.cells.offset / 16 + 1
        return np.asarray(
            largest + (spread * unit + np.abs(r[:, None].mean() - loc)).max(1) + np.ptp(r)
        )

    def _thresholds(self, run: slice) -> Array:
        return self.edges[run] * self.form.sign

    def _sorted(self) -> _Sorted:
        def sort() -> _Sorted:
            order = np.argsort(-self.form.sign * self.setting.y, axis=1)
            return _Sorted(np.take_along_axis(self.setting.y, order, 1), order.astype(np.uint32))

        return self.setting.block.memo.recall(("sorted", self.form.sign), sort)

    def _sizes(self, run: slice) -> Index:
        """How many of each replication's cases are in each region."""
        block, edges = self.setting.block, self.edges[run]

        def count() -> Index:
            (rows, _), width = block.shape, edges.size + 1
            first = np.searchsorted(-edges, -self.form.sign * self._sorted().y)
            counts = np.bincount(
                (first + width * np.arange(rows)[:, None]).ravel(), None, rows * width
            )
            return np.cumsum(counts.reshape(rows, width)[:, :-1], axis=1)

        if self.form.sd:
            return np.full((block.shape[0], edges.size), block.shape[1])
        return block.memo.recall(("sizes", self.form.sign, edges.tobytes()), count)

    def _laid(self, forecaster: str) -> Laid:
        form, block = self.form, self.setting.block
        levels = self.setting.levels(block.experiment.forecasters[forecaster])
        key = forecaster, levels, form.sign, form.of_density, form.sd
        standard, sd, arrays, own, reach = block.memo.recall(
            key, partial(self._of_cases, forecaster)
        )
        inside, outside = form.tabulated(standard, sd)
        spread = float(standard.bulk_hook()[1]) * (not form.of_density) + form.of_density
        functions = [
            Tabulated(f, _INSIDE, _INSIDE * spread * (by != Factor.EXCESS)) for by, f in inside
        ]
        functions += [Tabulated(f, _OUTSIDE, FLOOR) for _, f in outside]
        cells = partial(
            Cells.around, _STANDARD if sd and standard.support()[0] > -np.inf else standard
        )
        tables = standard.cached_hook(
            (form.score, form.sign, sd), lambda: Quintics(cells(), functions)
        )
        tables.cover(
            *block.memo.recall(
                (*key, self.edges[0], self.edges[-1]), partial(reach, self._thresholds(slice(None)))
            )
        )
        factors = np.array([2 + factor for factor, _ in (*inside, *outside)], np.intp)
        base = own + 2 * arrays[2 + Factor.EXCESS] if form.has_excess_in_base else own
        return Laid(arrays, base, factors, len(inside), tables)

    @quiet
    def _of_cases(self, forecaster: str) -> tuple[Distribution, float, Array, Array, Any]:
        """The standard form, the weight's sd in its units, the arrays, and the term of y alone."""
        form, outcomes, forecast = self.form, self._sorted(), self.setting.forecast(forecaster)
        standard, loc, scale = standard_form(forecast) or (forecast, np.zeros(()), np.ones(()))
        if forecast.shape:  # SciPy's have a new standard form in each block.
            key = "standard", type(standard), repr(standard)
            standard = self.setting.block.experiment.memo.recall(key, lambda: standard)
        arrays = np.ones((2 + len(Factor), *outcomes.y.shape))
        arrays[0], arrays[2 + Factor.UNIT] = outcomes.of(loc), outcomes.of(scale)
        unit, gap, sd = arrays[2 + Factor.UNIT], outcomes.y - arrays[0], 0.0
        feature = or_nan(partial(form.feature, standard), gap / unit)
        if form.of_density:
            own = feature + (np.log(unit) if np.ndim(scale) else np.log(scale))
        else:
            own, arrays[2 + Factor.EXCESS] = form.sign * gap, unit * feature
        if form.sd and type(forecast) is Normal:
            arrays[1] /= np.hypot(unit, form.sd)
        else:
            arrays[1] /= unit
            sd = form.sd and form.sd / float(scale)
        return standard, sd, arrays, own, partial(_reach, arrays)

    def _weight(self) -> Laid:
        """A smooth weight and 1 less it, as terms of a normal that is centred at the outcome."""
        form, y = self.form, self._sorted().y

        def lay() -> Laid:
            sides = (_STANDARD.sf, _STANDARD.cdf)[:: int(form.sign)]
            functions = [Tabulated(side, _OUTSIDE, FLOOR) for side in sides]
            tables = _STANDARD.cached_hook(
                form.sign, lambda: Quintics(Cells.around(_STANDARD), functions)
            )
            arrays = np.stack([y, np.full(y.shape, 1 / form.sd), np.ones(y.shape)])
            return Laid(arrays, np.ascontiguousarray(y), np.full(2, 2 + Factor.ONE), 0, tables)

        laid = self.setting.block.memo.recall(("weight", form.sign, form.sd), lay)
        ends = self._thresholds(slice(None))
        laid.tables.cover((ends.min() - y.max()) / form.sd, (ends.max() - y.min()) / form.sd)
        return laid


@quiet
def _reach(arrays: Array, r: Array) -> tuple[float, float]:
    """The least and the greatest z."""
    return ((r.min() - arrays[0]) * arrays[1]).min(), ((r.max() - arrays[0]) * arrays[1]).max()
