"""The weights of a sweep as polynomials on the shared panels."""

from functools import cached_property

import numpy as np

from simstudy.fast.nodes import panels
from simstudy.fast.nodes.layout import Layout
from simstudy.fast.nodes.weight_sets import Curves
from simstudy.numerics.arrays import Array

_LADDER = np.array([0.03, 0.1, 0.3, 1, 3, 10, 30])
"""Where a weight is looked at past an open end, in widths of the outcomes' range."""
_SLIVER = 1e-11
PAIRS = np.triu_indices(panels.SIZE)


class CurvesOnPanels:
    """A power of each weight. Arrays have the weights on their first axis."""

    def __init__(self, weights: Curves, layout: Layout, power: float) -> None:
        shared = layout.panels
        edges = np.append(shared.low, shared.high[-1])
        steps = layout.width * _LADDER * np.reshape(layout.is_open, (2, 1))
        beyond = edges[[0, -1], np.newaxis] + steps * [[-1], [1]]
        between = shared.point(panels.FINE_POSITIONS[1:-1, np.newaxis])
        nodes = shared.nodes.copy()
        if type(weights) is Curves:  # A search finds their jumps only so well.
            nodes[[0, -1]] += _SLIVER * (shared.high - shared.low) * [[1], [-1]]
        places = nodes, between, edges, beyond
        found = weights.exactly_at(np.concatenate([each.ravel() for each in places])) ** power
        parts = np.split(found, np.cumsum([each.size for each in places[:-1]]), axis=1)
        self.values, checks, self.at_edges, self._outside = (
            part.reshape(len(weights), *each.shape)
            for part, each in zip(parts, places, strict=True)
        )
        """By weight, node and panel; the same between the nodes; at the edges; and further out."""
        self._panels = shared
        self.heights = self.values.max(axis=1)
        """By weight and panel."""
        self._errors = 1.5 * np.abs(panels.TO_FINE[1:-1] @ self.values - checks).max(axis=1)
        self.heights_beyond = self._outside.max(axis=2)
        """By weight and side."""

    @cached_property
    def factors_of_errors(self) -> Array:
        """For `OnPanels.bound`, in ∫ w g dz."""
        return np.hstack([self.heights, self._errors, self.heights_beyond])

    @cached_property
    def derivatives(self) -> Array:
        """By the position in a panel."""
        found: Array = panels.DERIVATIVE @ (self.values - self.values[:, :1])
        return found

    @cached_property
    def jumps(self) -> Array:
        """By weight, end and panel: the rise from an edge to the first node, or from the last."""
        first = self.values[:, 0] - self.at_edges[:, :-1]
        return np.stack([first, self.at_edges[:, 1:] - self.values[:, -1]], axis=1)

    @cached_property
    def factors_of_mass(self) -> Array:
        """For `OnPanels.bound`, in ∫ S dw."""
        variation = panels.WEIGHTS @ np.abs(self.derivatives)
        beyond = np.abs(self._outside - self.at_edges[:, [0, -1], np.newaxis]).max(axis=2)
        return np.hstack([variation, self._errors + 1e-14 * self.heights, beyond])

    @cached_property
    def of_density(self) -> tuple[Array, Array]:
        """With G the integral of w dF from the start of a panel, as functions of dF at its nodes.

        First, by panel, the factors in G at the end for each weight, and then in ∫ G dz. Second, by
        weight, those of the `PAIRS` of nodes and the panels in ∫ G (G at the end − G) dz.
        """
        slope = self._panels.slope(self._panels.point(panels.FINE_POSITIONS[:, np.newaxis]))
        lengths = (panels.FINE_WEIGHTS[:, np.newaxis] * slope).T[:, np.newaxis, :, np.newaxis]
        # By panel, weight, fine node and node.
        w = (panels.TO_FINE @ self.values).transpose(2, 0, 1)[..., np.newaxis]
        running = panels.FINE_RUNNING @ (w * panels.TO_FINE)
        whole, rising = running[:, :, -1:], running * lengths
        both = rising.swapaxes(2, 3) @ (whole - running)
        first, second = PAIRS
        of_pairs = (both + both.swapaxes(2, 3))[..., first, second] / (1 + (first == second))
        linear = np.concatenate([whole[:, :, 0], rising.sum(axis=2)], axis=1)
        return linear, of_pairs.transpose(1, 2, 0).reshape(len(self.values), -1)
