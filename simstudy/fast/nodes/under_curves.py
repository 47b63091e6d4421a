"""A continuous forecast under weights that are polynomials on each panel: matrix products."""

import numpy as np

from simstudy.distributions import Distribution
from simstudy.fast.nodes import panels
from simstudy.fast.nodes.curves_on_panels import CurvesOnPanels
from simstudy.fast.nodes.estimates import Approximation, ErrorBound
from simstudy.fast.nodes.integrands import (
    Integrand,
    LossOfLevels,
    OfTail,
    PowerOfDensity,
    TailItself,
)
from simstudy.fast.nodes.on_panels import OnPanels, PanelMethod
from simstudy.fast.nodes.reweighted import ReweightedNodes
from simstudy.fast.nodes.weight_sets import Curves
from simstudy.numerics.arrays import Array, Mask


class UnderCurves(OnPanels):
    def __init__(self, forecast: Distribution, y: Array, method: PanelMethod) -> None:
        super().__init__(forecast, y, method)
        assert isinstance(method.weights, Curves)
        self.weights = method.weights
        self._reweighted: ReweightedNodes | None = None

    def forget(self) -> None:
        super().forget()
        self._reweighted = None

    def _curves(self, power: float = 1.0) -> CurvesOnPanels:
        return self.layout.memo.recall(
            power, lambda: CurvesOnPanels(self.weights, self.layout, power)
        )

    def _add_pieces(self, moments: Array, of_pieces: Array) -> Array:
        """Add the pieces to the factors that the weights at the shared nodes have."""
        if pieces := self.pieces:
            weights = panels.interpolation_weights(pieces.positions)
            own = np.einsum("jsi,si->ji", weights, of_pieces * panels.WEIGHTS[:, np.newaxis])
            for of_node, of_its_pieces in zip(moments, own, strict=True):
                of_node += pieces.by_pair(of_its_pieces, of_node.shape)
        return moments

    def _moments(self, integrand: Integrand) -> Array:
        sampled = self.sampled(integrand)
        return self._add_pieces(sampled.values * _WEIGHTS, sampled.of_pieces)

    def _error(self, integrand: Integrand, curves: CurvesOnPanels) -> ErrorBound:
        sampled = self.sampled(integrand)
        sizes = np.abs(sampled.totals)
        if integrand.side:
            sizes *= ~self.past_outcome(-integrand.side)
        causes = np.vstack([sampled.errors, sizes, sampled.beyond])
        return self.bound(integrand, curves.factors_of_errors, causes)

    def integral(self, loss: LossOfLevels) -> Approximation:
        sides = OfTail(loss, False, side=-1), OfTail(loss, True, side=1)
        below, above = map(self.sampled, sides)
        panel, count = self.outcome_panel, len(self.y)
        moments = np.where(self.past_outcome(-1), below.values, above.values)
        # The outcome's panel is taken as above it, and then mended up to the outcome.
        change = self.in_panel(below.values, panel) - self.in_panel(above.values, panel)
        moments *= _WEIGHTS
        by_pair = moments.reshape(panels.SIZE, -1)
        by_pair[:, panel * count + np.arange(count)] += panels.moments_up_to(
            change, self.outcome_position
        )
        moments = self._add_pieces(moments, below.of_pieces + above.of_pieces)
        curves = self._curves()
        error = self._error(sides[0], curves) + self._error(sides[1], curves)
        return Approximation(_product(curves.values, moments), error)

    def _over(self, integrand: Integrand, curves: CurvesOnPanels) -> Approximation:
        value = _product(curves.values, self._moments(integrand))
        return Approximation(value, self._error(integrand, curves))

    def symmetric_integral(self, loss: LossOfLevels) -> Approximation:
        return self._over(OfTail(loss, self.weights.upper), self._curves())

    def power_integral(self, power: float) -> Approximation:
        value, error = self._over(PowerOfDensity(power), self._curves(power))
        return Approximation(value + self.powers_of_atoms(power), error)

    def mass(self, wanted: Mask | None = None) -> Approximation:
        """By parts: w at the lowest point plus ∫ S dw, or w at the highest less ∫ F dw."""
        upper, curves, levels = self.weights.upper, self._curves(), self.levels
        integrand = TailItself(upper)
        value = _product(curves.derivatives, self._moments(integrand))
        if curves.jumps.any():
            value += _product(curves.jumps, levels.ends[0].tail)
        value = curves.at_edges[:, :1] + value if upper else curves.at_edges[:, -1:] - value
        ends = levels.ends[0]
        beyond = np.abs([ends.beyond(False)[0, 0], ends.beyond(True)[-1, -1]])
        causes = np.vstack([self.sampled(integrand).errors, levels.masses, beyond])
        return Approximation(value, self.bound(integrand, curves.factors_of_mass, causes))

    def _weighted(self) -> ReweightedNodes:
        if self._reweighted is None:
            self._reweighted = ReweightedNodes(self, self.weights, self._curves())
        return self._reweighted

    def distance(self, point: float | None = None) -> Approximation:
        return self._weighted().distance(point)

    def spread(self, divided: Mask | None = None) -> Approximation:
        return self._weighted().spread()


_WEIGHTS = panels.WEIGHTS[:, np.newaxis, np.newaxis]


def _product(of_weights: Array, of_cases: Array) -> Array:
    """The sum over nodes and panels, by weight and case."""
    found: Array = of_weights.reshape(len(of_weights), -1) @ of_cases.reshape(
        -1, of_cases.shape[-1]
    )
    return found
