"""Forecasts with a continuous part, sampled on shared panels and on pieces of their own."""

from abc import ABC
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from simstudy.distributions import Distribution
from simstudy.fast.nodes import panels
from simstudy.fast.nodes.estimates import Blame, ErrorBound, known_cost
from simstudy.fast.nodes.integrands import UNKNOWN, Integrand, Sample
from simstudy.fast.nodes.interface import Method, Needs, Weighed
from simstudy.fast.nodes.layout import SHARE_OF_TOLERANCE, Layout
from simstudy.fast.nodes.levels import Levels
from simstudy.fast.nodes.pieces import Cutter, Pieces
from simstudy.fast.nodes.weight_sets import Intervals, WeightSet
from simstudy.numerics.arrays import Array, Index, Mask

_MOST_REFINEMENTS = 3
_VALUES_AT_ONCE = 2**18


class Sampled(NamedTuple):
    """An integrand, by the position in the shared panels."""

    values: Array
    """By node, panel and case; 0 where the panel is in pieces."""
    totals: Array
    """By panel and case, the pieces included."""
    errors: Array
    """By panel and case; 0 on the side of the outcome that does not count."""
    beyond: Array
    """By side and case, a bound on the integral that the panels leave out."""
    of_pieces: Array
    """By node and piece, times the piece's width."""


class PanelMethod(Method):
    def __init__(
        self, kind: "type[OnPanels]", first: Callable[[], Layout], weights: WeightSet, needs: Needs
    ) -> None:
        self._kind, self._first, self.weights = kind, first, weights
        self.needs_nodes = needs > Needs.MASS or not isinstance(weights, Intervals)

    @cached_property
    def layout(self) -> Layout:
        return self._first()

    @property
    def cases_at_once(self) -> int:
        return _VALUES_AT_ONCE // (panels.SIZE * len(self.layout.panels))

    def weighed(self, forecast: Distribution, y: Array) -> "OnPanels":
        return self._kind(forecast, y, self)


class OnPanels(Weighed, ABC):
    def __init__(self, forecast: Distribution, y: Array, method: PanelMethod) -> None:
        super().__init__(forecast, y)
        self._method = method
        self.layout = method.layout
        self.shared = method.layout.panels
        self.pieces: Pieces | None = None
        self.is_cut = np.zeros((len(self.shared), len(y)), bool)
        self._refinements = 0
        self._samples: dict[Integrand, Sample] = {}
        self._sampled: dict[Integrand, Sampled] = {}
        if self.layout.has_own_kinks and method.needs_nodes:
            self.is_cut = self._cutter.holding_marks()
            self.pieces = self._cutter.cut(self.is_cut, {}) if self.is_cut.any() else None

    @cached_property
    def levels(self) -> Levels:
        return Levels.on_shared(
            self.forecast,
            len(self.y),
            self.shared,
            self.layout.by_density,
            upper=self._method.weights.upper,
        )

    @cached_property
    def outcome_panel(self) -> Index:
        return self.shared.holding(self.y)

    @cached_property
    def outcome_position(self) -> Array:
        return self.shared[self.outcome_panel].position(self.y)

    def in_panel(self, values: Array, panel: Index) -> Array:
        """Of values by node, panel and case, those in one panel of each case."""
        count = len(self.y)
        return values.reshape(panels.SIZE, -1).take(panel * count + np.arange(count), axis=1)

    def past_outcome(self, side: int) -> Mask:
        """By panel and case: whether the panel lies wholly on that side of the outcome's."""
        numbers = np.arange(len(self.shared))[:, np.newaxis]
        return numbers > self.outcome_panel if side > 0 else numbers < self.outcome_panel

    def sampled(self, integrand: Integrand) -> Sampled:
        if integrand not in self._samples:
            self._samples[integrand] = integrand.sample(self.levels)
        if integrand not in self._sampled:
            self._sampled[integrand] = self._with_pieces(integrand, self._samples[integrand])
        return self._sampled[integrand]

    def _with_pieces(self, integrand: Integrand, sample: Sample) -> Sampled:
        values, totals, errors = sample.values, sample.totals, sample.roughness + sample.noise
        of_pieces = np.zeros((panels.SIZE, 0))
        if pieces := self.pieces:
            is_whole, shape = ~self.is_cut, (len(self.shared), len(self.y))
            own = integrand.sample(pieces.levels, pieces.width)
            width = pieces.width * pieces.counts_for(integrand, self.y)
            values, of_pieces = values * is_whole, own.values * width
            totals = totals * is_whole + pieces.by_pair(own.totals * width, shape)
            errors = errors * is_whole + pieces.by_pair((own.roughness + own.noise) * width, shape)
        if integrand.side:
            errors = errors * ~self.past_outcome(-integrand.side)
        return Sampled(values, totals, errors, self._beyond(integrand, sample), of_pieces)

    def beyond(self, integrand: Integrand) -> Array:
        """`Sampled.beyond` alone."""
        return self._beyond(integrand, integrand.sample(self.levels.outermost))

    def _beyond(self, integrand: Integrand, sample: Sample) -> Array:
        """An integrand is taken to fall on at least as it does between the last two nodes."""
        found = np.zeros((2, len(self.y)))
        for side, (end, inner) in enumerate([(0, 1), (-1, -2)]):
            if self.layout.is_open[side] and integrand.side != 1 - 2 * side:
                last, before = np.abs(sample.values[[end, inner], end])
                rate = np.log(before / last) / panels.POSITIONS[1]
                bound = np.where(rate > 0.01, 2 * last / rate, UNKNOWN)
                found[side] = np.where(last <= 4 * sample.noise[end], last, bound)
                found[side, sample.roughness[end] >= UNKNOWN] = UNKNOWN
        return found

    def bound(self, integrand: Integrand, factors: Array, causes: Array) -> ErrorBound:
        """The error of an integral, by weight and case.

        The rows of `causes` are the integrand's error in each panel, its size in each panel, and
        what lies beyond the two ends. `factors` has a row of their factors for each weight.
        """
        error: Array = factors @ causes

        def blame(cost: Array) -> list[Blame]:
            most = np.zeros(causes.shape)
            for its_cost, its_factors in zip(known_cost(cost, error), factors, strict=True):
                rows = np.flatnonzero(its_factors)
                most[rows] = np.maximum(most[rows], np.outer(its_factors[rows], its_cost))
            of_forecasts, of_weights, of_tails = np.split(most * causes, [len(causes) // 2 - 1, -2])
            return [Blame(of_tails, of_forecasts, of_weights, integrand)]

        return ErrorBound(error, blame)

    def improved(self, blames: list[Blame]) -> "OnPanels | None":
        if not blames or self._refinements == _MOST_REFINEMENTS:
            return None
        by_field = zip(*(blame[:3] for blame in blames), strict=True)
        of_tails, of_forecasts, of_weights = (np.nan_to_num(np.sum(each, 0)) for each in by_field)
        # Once panels have been cut for their roughness, they have had their say.
        of_whole = np.where(self.is_cut, 0.0, of_forecasts) if self._refinements else of_forecasts
        if layout := self.layout.improved(of_whole, of_weights, of_tails):
            self._method.layout = layout
            return self._method.weighed(self.forecast, self.y)
        is_rough = of_forecasts > SHARE_OF_TOLERANCE
        if not is_rough.any():
            return None
        allowed: dict[Integrand, Array] = {}
        for _, shares, _, integrand in blames:
            assert integrand
            most = self.sampled(integrand).errors * SHARE_OF_TOLERANCE / shares
            allowed[integrand] = np.fmin(allowed.get(integrand, np.inf), most)
        return self._cut(is_rough, allowed)

    @cached_property
    def _cutter(self) -> Cutter:
        return Cutter(self.forecast, self.y, self.shared)

    def _cut(self, is_rough: Mask, allowed: dict[Integrand, Array]) -> Self:
        pieces = self._cutter.cut(is_rough, allowed)
        if before := self.pieces:
            is_kept = ~is_rough[before.panel, before.case]
            pieces = self._cutter.joined([(before, is_kept), (pieces, np.ones(len(pieces), bool))])
        self.pieces = pieces
        self.is_cut = self.is_cut | is_rough
        self._refinements += 1
        self.forget()
        return self

    def forget(self) -> None:
        """Drop all that depends on the pieces."""
        self._sampled = {}

    def powers_of_atoms(self, power: float) -> Array | float:
        """Σ (w(x) P(X = x))^power over the atoms x."""
        forecast = self.forecast
        atoms = np.array([np.broadcast_to(atom, self.y.shape) for atom in forecast.atoms_hook()])
        if not forecast.has_atoms_hook() or not len(atoms):
            return np.nan if forecast.has_atoms_hook() else 0.0
        atoms.sort(axis=0)
        is_atom = np.isfinite(atoms)
        is_atom[1:] &= atoms[1:] != atoms[:-1]
        atoms = np.where(is_atom, atoms, 0.0)[is_atom.any(axis=1)]
        masses = np.exp(power * forecast.log_atom_hook(atoms)) * is_atom[is_atom.any(axis=1)]
        total: Array = np.einsum("kji,ji->ki", self._method.weights.at(atoms) ** power, masses)
        return total
