"""The panels that a forecaster's cases share: where they start out, and where more are needed."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions import Distribution
from simstudy.distributions.parameters import pick
from simstudy.fast.nodes.panels import POSITIONS, Panels, total_and_error
from simstudy.fast.nodes.weight_sets import WeightSet
from simstudy.numerics.arrays import Array, Mask
from simstudy.runtime.memo import Memo

SHARE_OF_TOLERANCE = 0.15
"""How much of a score's tolerance the error in one panel may take."""
MOST_PANELS = 96
_CASES_TO_LOOK_AT = 64
_FEW_PANELS = 20
_MOST_ROUGH_SHARE = 0.3
"""With more rough cases, halving a panel for all costs less than cutting it up for those."""
_GAIN_OF_HALVING = 10_000
_GRADING = 5
_FARTHEST = 1e14
"""In widths of the outcomes' range. A tail that still matters there is left to the plain path."""


@dataclass(frozen=True)
class Layout:
    panels: Panels
    """They adjoin, and cover the outcomes and the support as far as those have weight."""
    is_open: tuple[bool, bool]
    """Whether the first and the last panel leave out a tail."""
    marks: Array
    """The kinks, jumps and ends that all the forecasts share."""
    spread: float
    """That of a typical forecast."""
    width: float
    """That of the range of most outcomes."""
    uses_density: bool
    has_own_kinks: bool
    """Whether the forecasts are not smooth at marks that differ by case."""
    memo: Memo = field(default_factory=lambda: Memo(16), init=False)
    """The weights on these panels."""

    @classmethod
    def first(cls, forecast: Distribution, y: Array, weights: WeightSet) -> Self:
        """For the forecasts and outcomes of a block."""
        looked_at = np.linspace(0, y.size - 1, _CASES_TO_LOOK_AT).astype(np.intp)
        some = pick(forecast, y.shape, np.unravel_index(looked_at, y.shape))
        centre, spread = (float(np.median(part)) for part in some.bulk_hook())
        bottom, top = forecast.support()
        least, most = min(np.min(bottom), y.min()), max(np.max(top), y.max())
        low, high = max(least, weights.extent[0]), min(most, weights.extent[1])
        usual = np.quantile(y.ravel()[:4096], [0.005, 0.995])
        width = max(usual[1] - usual[0], spread if 0 < spread < np.inf else 0) or 1.0
        if not low < high:  # Nothing has weight.
            low, high = usual[0], usual[0] + width

        marks = _shared_marks(some)
        edges = np.concatenate([marks, weights.edges(centre, spread)])
        edges = _with_ends(edges[(edges > low) & (edges < high)], usual, (low, high), width)
        reached = [y.min(), y.max(), *weights.thresholds]
        first = low if np.isfinite(low) else min(*reached, edges[0] - width)
        last = high if np.isfinite(high) else max(*reached, edges[-1] + width)
        panels = Panels(
            np.array([first, *edges]),
            np.array([*edges, last]),
            np.array(
                [edges[0] + width / 2, *np.full(len(edges) - 1, np.nan), edges[-1] - width / 2]
            ),
        )
        is_open = bool(np.isinf(low)), bool(np.isinf(high))
        uses_density = forecast.has_costly_tail_hook() and forecast.has_density_hook()
        panels, has_kinks = panels[panels.low < panels.high], _has_kinks(some, marks)
        return cls(panels, is_open, marks, spread, width, uses_density, has_kinks)

    @cached_property
    def by_density(self) -> Mask:
        """Where the tail is found from the density: not at a mark, where that may have a pole."""
        at_mark = np.isin(self.panels.low, self.marks) | np.isin(self.panels.high, self.marks)
        return self.uses_density & ~at_mark

    def improved(self, of_forecasts: Array, of_weights: Array, of_tails: Array) -> Self | None:
        """With more panels, if many cases or the weights need them.

        The arguments are the sums of the fields of `Blame`.
        """
        panels = self.panels
        is_rough = (of_forecasts > SHARE_OF_TOLERANCE).mean(axis=1) > _MOST_ROUGH_SHARE
        if len(panels) < _FEW_PANELS:
            mean = of_forecasts.mean(axis=1)
            is_rough |= (mean > SHARE_OF_TOLERANCE) & (mean < _GAIN_OF_HALVING)
        is_rough |= of_weights.mean(axis=1) > SHARE_OF_TOLERANCE
        is_rough &= panels.high - panels.low > 1e-9 * np.maximum(panels.high, -panels.low)
        if len(panels) + is_rough.sum() > MOST_PANELS:
            is_rough[:] = False
        longer = self._lengthened(of_tails.mean(axis=1))
        if longer is panels and not is_rough.any():
            return None
        found = Panels.joined([longer[~is_rough], self._divided(longer[is_rough])])
        return replace(self, panels=found[np.argsort(found.low)])

    def _lengthened(self, excess: Array) -> Panels:
        panels = self.panels
        for side, (place, ends) in enumerate([(0, panels.low), (-1, panels.high)]):
            anchor = panels.anchor[place]
            reach = ends[place] - anchor
            is_short = excess[side] > SHARE_OF_TOLERANCE / 4 and abs(reach) < _FARTHEST * self.width
            if self.is_open[side] and is_short:
                moved = ends.copy()
                # A light tail needs little more, and one that is long already may need much.
                factor = min(abs(reach) / self.width, np.cbrt(100 * excess[side]))
                moved[place] = anchor + reach * np.clip(factor, 2, 30)
                panels = replace(panels, high=moved) if side else replace(panels, low=moved)
        return panels

    def _divided(self, rough: Panels) -> Panels:
        """In halves; but a short panel at one mark is taken to have a singularity there."""
        at_low, at_high = np.isin(rough.low, self.marks), np.isin(rough.high, self.marks)
        is_graded = (rough.high - rough.low < self.spread) & (at_low != at_high)
        graded = np.where(at_low, 1 / _GRADING, 1 - 1 / _GRADING)
        return rough.cut(rough.point(np.where(is_graded, graded, 0.5)))


def marks_of(forecast: Distribution) -> list[ArrayLike]:
    return [*forecast.marks_hook(), *forecast.atoms_hook(), *forecast.support()]


def _has_kinks(forecast: Distribution, shared: Array) -> bool:
    """Whether a short panel is rough around some mark that is not shared."""
    reach = forecast.bulk_hook()[1] * (POSITIONS[:, np.newaxis] - 0.4) / 2
    for mark in map(np.asarray, marks_of(forecast)):
        if (is_own := np.isfinite(mark) & ~np.isin(mark, shared)).any():
            z = np.where(is_own, mark, 0.0) + reach
            roughness = total_and_error(forecast.quick_tail_hook(z, False)[0])[1]
            is_alone = ~np.any([(z[0] < each) & (each < z[-1]) for each in shared], axis=0)
            if np.mean(is_own & is_alone & (roughness > 1e-8)) > 0.1:
                return True
    return False


def _shared_marks(forecast: Distribution) -> Array:
    found = []
    for mark in marks_of(forecast):
        values = np.unique(np.asarray(mark, dtype=float))
        values = values[np.isfinite(values)]
        if values.size == 1:
            found.append(values[0])
    return np.unique(found)


def _with_ends(edges: Array, usual: Array, ends: tuple[float, float], width: float) -> Array:
    """The edges, widened to the usual outcomes, and on to the two `ends` if those are near."""
    first, last = np.clip(usual, *ends)
    found = list(np.unique(edges))
    if not found or first < found[0] - width / 4:
        found.insert(0, first)
    if last > found[-1] + width / 4:
        found.append(last)
    fixed = set(edges.tolist())
    if found[0] - ends[0] < width / 2:
        found = [ends[0], *(found if found[0] in fixed else found[1:])]
    if ends[1] - found[-1] < width / 2:
        is_kept = found[-1] in fixed or found[-1] == ends[0]
        found = [*(found if is_kept else found[:-1]), ends[1]]
    return np.unique(found)
