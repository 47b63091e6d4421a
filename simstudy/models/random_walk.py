"""Gibbs updates for regression coefficients that follow a random walk.

    yₜ ~ N(zₜ'θₜ, 1 / wₜ),   θ₁ ~ N(0, c I),   θₜ ~ N(θₜ₋₁, τ² I),   τ ~ |N(0, s²)|

Drifting coefficients are of this form, and so is a log volatility, with z = 1.
"""

import math

import numpy as np
from scipy.linalg.lapack import dpbtrf, dtbtrs

from simstudy.models.base import FitError
from simstudy.numerics.arrays import Array

SMALLEST_STEP = 1e-3
"""The prior of τ / s is cut off here; far below, 1 / τ² would round the data away."""


class RandomWalk:
    """The sampler for one `design` (periods, k), with c = `initial_variance`, s = `step_scale`."""

    def __init__(self, design: Array, initial_variance: float, step_scale: float) -> None:
        self.design = design
        self.initial_variance = initial_variance
        self.step_scale = step_scale
        periods, k = design.shape
        # LAPACK's lower band storage, transposed: [t, i, d] is d places below the diagonal.
        self._products = np.zeros((periods, k, k + 1))
        for d in range(k):
            self._products[:, : k - d, d] = design[:, : k - d] * design[:, d:]
        self._differences = np.zeros_like(self._products)
        self._differences[1:, :, 0] += 1
        self._differences[:-1, :, 0] += 1
        self._differences[:-1, :, k] = -1
        self._average = np.full(periods, 1 / periods)

    def update(
        self, y: Array, weights: Array, step: float, rng: np.random.Generator
    ) -> tuple[Array, float]:
        """A new path θ (periods, k) and a new τ, given the present τ = `step`.

        τ is drawn twice, given the path and given the path's shape. Either alone mixes slowly;
        this is the interweaving of Yu and Meng (2011).
        """
        path = self.draw_path(y, weights, step, rng)
        step = self._step_given_path(path, step, rng)
        return self._step_given_shape(y, weights, path, step, rng)

    def draw_path(self, y: Array, weights: Array, step: float, rng: np.random.Generator) -> Array:
        """Draw the whole path at once, from its banded precision (Chan and Jeliazkov 2009)."""
        periods, k = self.design.shape
        band = self._products * weights[:, None, None]
        band += self._differences * step**-2
        band[0, :, 0] += 1 / self.initial_variance
        factor, failed = dpbtrf(band.reshape(-1, k + 1).T, lower=1, overwrite_ab=1)
        if failed:
            raise FitError("the precision matrix of a parameter path is numerically singular")
        shift = (self.design * (weights * y)[:, None]).reshape(-1, 1)
        whitened, _ = dtbtrs(factor, shift, uplo="L", overwrite_b=1)
        whitened += rng.standard_normal(whitened.shape)
        path: Array = dtbtrs(factor, whitened, uplo="L", trans="T", overwrite_b=1)[0]
        return path.reshape(periods, k)

    def _step_given_path(self, path: Array, step: float, rng: np.random.Generator) -> float:
        # Metropolis–Hastings: propose as if the prior were flat, and accept by the prior's ratio.
        moves = (path[1:] - path[:-1]).ravel()
        proposal = math.sqrt(moves.dot(moves) / rng.chisquare(moves.size - 1))
        cost = (proposal**2 - step**2) / (2 * self.step_scale**2)
        allowed = proposal > SMALLEST_STEP * self.step_scale
        return proposal if allowed and rng.standard_exponential() > cost else step

    def _step_given_shape(
        self, y: Array, weights: Array, path: Array, step: float, rng: np.random.Generator
    ) -> tuple[Array, float]:
        # With path = level + τ · shape, τ is the coefficient of a regression, in which the prior
        # of θ₁ acts as k more observations. A negative draw mirrors the shape.
        level = self._average.dot(path)
        shape = (path - level) / step
        effect = np.vecdot(self.design, shape)
        weighted = weights * effect
        first = shape[0]
        precision = (
            weighted.dot(effect) + first.dot(first) / self.initial_variance + self.step_scale**-2
        )
        shift = weighted.dot(y - self.design.dot(level)) - first.dot(level) / self.initial_variance
        signed = float(shift / precision) + rng.standard_normal() / math.sqrt(precision)
        if abs(signed) <= SMALLEST_STEP * self.step_scale:
            return path, step
        return level + signed * shape, abs(signed)
