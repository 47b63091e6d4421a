"""The weights of a sweep as polynomials on the shared panels."""

from functools import cached_property

import numpy as np

from simstudy.fast.nodes import panels
from simstudy.fast.nodes.layout import Layout
from simstudy.fast.nodes.weight_sets import Curves
from simstudy.numerics.arrays import Array

_LADDER = np.array([0.03, 0.1, 0.3, 1, 3, 10, 30])
"""Where a weight is looked at past an open end, in widths of the outcomes' range."""


class CurvesOnPanels:
    """A power of each weight. Arrays have the weights on their first axis."""

    def __init__(self, weights: Curves, layout: Layout, power: float) -> None:
        shared = layout.panels
        edges = np.append(shared.low, shared.high[-1])
        steps = layout.width * _LADDER * np.reshape(layout.is_open, (2, 1))
        beyond = edges[[0, -1], np.newaxis] + steps * [[-1], [1]]
        points = np.concatenate([shared.nodes.ravel(), edges, beyond.ravel()])
        found = weights.exactly_at(points) ** power
        at_nodes, self.at_edges, outside = np.split(found, [shared.nodes.size, -beyond.size], 1)
        self.values = at_nodes.reshape(len(weights), *shared.nodes.shape)
        """By weight, node and panel."""
        self._outside = outside.reshape(len(weights), *beyond.shape)
        self.heights = self.values.max(axis=1)
        """By weight and panel."""
        self._errors = panels.total_and_error(np.moveaxis(self.values, 1, 0))[1]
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
