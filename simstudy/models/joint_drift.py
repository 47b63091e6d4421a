"""The sampler of `tvp_sv`, with an unrestricted covariance Q of all the coefficients' steps.

For K coefficients, Q is inverse Wishart with K + 2 degrees of freedom. Its mean is drift² I in the
units of the training sample. `State.steps` holds a square root of Q.
"""

import numpy as np
from scipy.linalg.lapack import dpbtrf, dtbtrs

from simstudy.models.base import FitError
from simstudy.models.tvp_sv import Sampler, State
from simstudy.numerics.arrays import Array


class JointSampler(Sampler):
    def step_sizes(self, draws: State) -> Array:
        return np.asarray(np.sqrt(np.vecdot(draws.steps, draws.steps)))

    def _first_steps(self) -> Array:
        return self.prior.drift * np.eye(self.prior.coefficients.size)

    def _stepped(self, ends: Array, steps: Array, rng: np.random.Generator) -> Array:
        moves = steps @ rng.standard_normal((*steps.shape[:2], 1))
        return ends + moves.reshape(ends.shape)

    def _update_coefficients(
        self, state: State, targets: Array, precisions: Array, rng: np.random.Generator
    ) -> Array:
        path = self.draw_path(state, targets, precisions, rng)
        state.paths = path.reshape(len(path), len(targets), -1).swapaxes(0, 1)
        # Bartlett's decomposition of the Wishart draw of Q⁻¹.
        moves = np.diff(path, axis=0)
        size = path.shape[1]
        root = np.linalg.cholesky(self.prior.drift**2 * np.eye(size) + moves.T @ moves)
        factor = np.tril(rng.standard_normal((size, size)), -1)
        np.fill_diagonal(factor, np.sqrt(rng.chisquare(size + 2 + len(moves) - np.arange(size))))
        state.steps = np.asarray(np.linalg.solve(factor, root.T).T, dtype=float)
        residuals: Array = targets - np.vecdot(state.paths, self._design)
        return residuals

    def draw_path(
        self, state: State, targets: Array, precisions: Array, rng: np.random.Generator
    ) -> Array:
        """Draw all the coefficients of all periods at once, from their banded precision."""
        design = self._design
        size = len(state.steps)
        periods = len(design)
        inverse = np.linalg.inv(state.steps @ state.steps.T)
        shocks = np.einsum("ki,kt,kj->tij", state.impact, precisions, state.impact)
        products = design[:, :, None] * design[:, None]
        # Row i of a period holds the precision's column from the top of its diagonal block down.
        columns = np.zeros((periods, size, 3 * size))
        diagonal = columns[:, :, :size]
        diagonal[:] = (shocks[:, :, None, :, None] * products[:, None, :, None]).reshape(
            diagonal.shape
        )
        diagonal[1:] += inverse
        diagonal[:-1] += inverse
        diagonal[0] += np.eye(size) / self.prior.initial_variance
        columns[:-1, :, size : 2 * size] = -inverse
        by_period, by_row, by_entry = columns.strides
        band = np.lib.stride_tricks.as_strided(
            columns, (periods, size, 2 * size), (by_period, by_row + by_entry, by_entry)
        )
        factor, failed = dpbtrf(band.reshape(-1, 2 * size).T, lower=1, overwrite_ab=1)
        if failed:
            raise FitError("the precision matrix of a parameter path is numerically singular")
        shift = (shocks @ targets.T[..., None]) * design[:, None]
        whitened, _ = dtbtrs(factor, shift.reshape(-1, 1), uplo="L", overwrite_b=1)
        whitened += rng.standard_normal(whitened.shape)
        path: Array = dtbtrs(factor, whitened, uplo="L", trans="T", overwrite_b=1)[0]
        return path.reshape(periods, size)
