"""The Gibbs sampler for autoregressions with drifting coefficients and stochastic volatility.

    yₜ = Bₜ xₜ + eₜ,   A eₜ ~ N(0, diag λₜ),   A unit lower triangular and constant

Each row of Bₜ and each log λᵢₜ is a random walk (Cogley and Sargent 2005). The chain runs in the
units of a training sample, in which every path starts near zero.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from simstudy.models.lag_system import Period, require_full_rank
from simstudy.models.random_walk import RandomWalk
from simstudy.numerics.arrays import Array

INFLATION = 4.0
"""Prior variances of B₁ and A, as multiples of their sampling variances in the training sample."""
LOG_VARIANCE_SPREAD = 4.0
"""The prior variance of log λ₁."""

# log χ²₁ as a mixture of normals: Omori, Chib, Shephard and Nakajima (2007), Table 1.
LOG_CHI2_WEIGHTS, LOG_CHI2_MEANS, LOG_CHI2_VARIANCES = np.array(
    [
        (0.00609, 1.92677, 0.11265),
        (0.04775, 1.34744, 0.17788),
        (0.13057, 0.73504, 0.26768),
        (0.20674, 0.02266, 0.40611),
        (0.22715, -0.85173, 0.62699),
        (0.18842, -1.97278, 0.98583),
        (0.12047, -3.46788, 1.57469),
        (0.05591, -5.55246, 2.54498),
        (0.01575, -8.68384, 4.16591),
        (0.00115, -14.65000, 7.33342),
    ]
).T
_LOG_HEIGHTS = np.log(LOG_CHI2_WEIGHTS / np.sqrt(LOG_CHI2_VARIANCES))[:, None]
_CURVATURES = 0.5 / LOG_CHI2_VARIANCES[:, None]
_RUNNING_SUM = np.tri(len(LOG_CHI2_WEIGHTS))


@dataclass(frozen=True)
class Prior:
    """Least squares on the training sample, and the prior scales of the random walks' steps.

    In equation i, Bᵢₜ = coefficients[i] + scales[i] · basis θᵢₜ and λᵢₜ = scales[i]² ·
    variances[i] · exp(hᵢₜ). Here scales[i]² · basis basis' is the least-squares covariance.
    """

    coefficients: Array
    basis: Array
    scales: Array
    variances: Array
    impact: Array
    """The mean of A, for residuals divided by `scales`."""
    impact_precision: Array
    """The prior precision of the elements of A below the diagonal, row by row."""
    drift: float
    volatility_drift: float
    initial_variance: float = INFLATION
    """The prior variance of each element of θ₁."""

    def with_equal_steps(self, centre: float, scale: float) -> "Prior":
        """Return the prior of one series whose steps have the covariance τ² I in the data's units.

        θ is then the change of the coefficients in those units.
        """
        size = len(self.basis)
        from_data = np.eye(size)
        from_data[0] = np.append(1, np.full(size - 1, centre)) / scale
        sampling = np.linalg.solve(from_data, self.scales[0] * self.basis)
        variance = INFLATION * float((sampling**2).sum()) / size
        return replace(self, basis=from_data / self.scales[0], initial_variance=variance)

    @classmethod
    def trained(
        cls, regressors: Array, responses: Array, drift: float, volatility_drift: float
    ) -> "Prior":
        require_full_rank(np.hstack([regressors, responses]), "in the training sample")
        orthogonal, triangular = np.linalg.qr(regressors)
        basis = np.linalg.inv(triangular)
        coefficients = basis @ orthogonal.T @ responses
        residuals = responses - regressors @ coefficients
        df = len(regressors) - len(basis)
        scales = np.sqrt((residuals**2).sum(axis=0) / df)
        products = (residuals / scales).T @ (residuals / scales)
        root = np.linalg.cholesky(products / df)
        variances = np.diag(root) ** 2
        impact = np.linalg.inv(root / np.diag(root))
        rows, columns = np.tril_indices(len(scales), -1)
        same_row = rows[:, None] == rows
        precision = same_row * products[np.ix_(columns, columns)] / (INFLATION * variances[rows])
        return cls(
            coefficients.T, basis, scales, variances, impact, precision, drift, volatility_drift
        )


@dataclass
class State:
    """One point of the chain, or with a leading axis, many. The next axis is the equation."""

    paths: Array
    """The paths θ of the coefficients, shaped (equations, periods, regressors)."""
    log_variances: Array
    """The paths h of the log variances, shaped (equations, periods)."""
    impact: Array
    steps: Array
    volatility_steps: Array


class Sampler:
    """The chain for the periods after the training sample."""

    def __init__(self, prior: Prior, regressors: Array) -> None:
        self.prior = prior
        self._regressors = regressors
        self._design = regressors @ prior.basis
        self._coefficients = RandomWalk(self._design, prior.initial_variance, prior.drift)
        self._volatility = RandomWalk(
            np.ones((len(regressors), 1)), LOG_VARIANCE_SPREAD, prior.volatility_drift
        )
        self._rows, self._columns = np.tril_indices(len(prior.scales), -1)
        self._same_row = self._rows[:, None] == self._rows
        self._impact_shift = prior.impact_precision @ prior.impact[self._rows, self._columns]

    def run(
        self, responses: Array, draws: int, burn: int, thin: int, rng: np.random.Generator
    ) -> State:
        """The kept draws, with the paths cut down to their last period."""
        targets = self.targets(responses)
        equations, periods = targets.shape
        state = State(
            paths=np.zeros((equations, *self._design.shape)),
            log_variances=np.zeros((equations, periods)),
            impact=self.prior.impact.copy(),
            steps=self._first_steps(),
            volatility_steps=np.full(equations, self.prior.volatility_drift),
        )
        for _ in range(burn):
            self.sweep(state, targets, rng)
        kept = []
        for _ in range(draws):
            for _ in range(thin):
                self.sweep(state, targets, rng)
            ends = state.paths[:, -1], state.log_variances[:, -1]
            parts = *ends, state.impact, state.steps, state.volatility_steps
            kept.append([part.copy() for part in parts])
        return State(*(np.array(part) for part in zip(*kept, strict=True)))

    def targets(self, responses: Array) -> Array:
        """What the training estimates leave unexplained, shaped (equations, periods)."""
        unexplained = responses.T - self.prior.coefficients @ self._regressors.T
        return np.ascontiguousarray(unexplained / self.prior.scales[:, None])

    def sweep(self, state: State, targets: Array, rng: np.random.Generator) -> None:
        """Update all of `state` once, in place."""
        precisions = np.exp(-state.log_variances) / self.prior.variances[:, None]
        residuals = self._update_coefficients(state, targets, precisions, rng)
        if len(targets) > 1:
            self._update_impact(state, residuals, precisions, rng)
        self._update_volatilities(state, state.impact.dot(residuals), rng)

    def future(self, draws: State, steps: int, rng: np.random.Generator) -> Iterator[Period]:
        """Let each draw's random walks run on, and give the systems in the units of the data."""
        prior = self.prior
        ends = draws.paths
        log_variances = draws.log_variances
        loadings = prior.scales[:, None] * np.linalg.inv(draws.impact)
        for _ in range(steps):
            ends = self._stepped(ends, draws.steps, rng)
            log_variances = rng.normal(log_variances, draws.volatility_steps)
            variances = prior.variances * np.exp(log_variances)
            yield Period(
                prior.coefficients + prior.scales[:, None] * (ends @ prior.basis.T),
                (loadings * variances[:, None, :]) @ loadings.mT,
            )

    def step_sizes(self, draws: State) -> Array:
        """Return the standard deviations of the coefficients' steps, for each draw."""
        return draws.steps

    def _first_steps(self) -> Array:
        return np.full(len(self.prior.scales), self.prior.drift)

    def _stepped(self, ends: Array, steps: Array, rng: np.random.Generator) -> Array:
        return rng.normal(ends, steps[:, :, None])

    def _update_coefficients(
        self, state: State, targets: Array, precisions: Array, rng: np.random.Generator
    ) -> Array:
        # One equation at a time, given all the others. Its residual enters the shocks of the
        # later equations too, and leaving those out would miss the posterior (Carriero, Chan,
        # Clark and Marcellino 2022).
        residuals: Array = targets - np.vecdot(state.paths, self._design)
        for i, column in enumerate(state.impact.T):
            weights = (column * column).dot(precisions)
            residuals[i] = targets[i]
            y = column.dot(precisions * state.impact.dot(residuals)) / weights
            path, state.steps[i] = self._coefficients.update(y, weights, state.steps.item(i), rng)
            state.paths[i] = path
            residuals[i] -= np.vecdot(path, self._design)
        return residuals

    def _update_impact(
        self, state: State, residuals: Array, precisions: Array, rng: np.random.Generator
    ) -> None:
        # Row i of A regresses residual i on the earlier ones; the rows are independent.
        earlier = residuals[self._columns]
        weighted = earlier * precisions[self._rows]
        precision = self.prior.impact_precision + self._same_row * (weighted @ earlier.T)
        shift = self._impact_shift - np.vecdot(weighted, residuals[self._rows])
        shift += np.linalg.cholesky(precision) @ rng.standard_normal(len(shift))
        state.impact[self._rows, self._columns] = np.linalg.solve(precision, shift)

    def _update_volatilities(self, state: State, shocks: Array, rng: np.random.Generator) -> None:
        # The other steps integrate the mixture components out, so these are drawn directly
        # before the volatilities (Del Negro and Primiceri 2015). The offset only averts log 0.
        observed = np.log(shocks * shocks / self.prior.variances[:, None] + 1e-16)
        noise = (observed - state.log_variances).ravel()
        log_odds = _LOG_HEIGHTS - _CURVATURES * (noise - LOG_CHI2_MEANS[:, None]) ** 2
        # The floor spares exp its slow underflow.
        cumulative = _RUNNING_SUM.dot(np.exp(np.maximum(log_odds - log_odds.max(axis=0), -50)))
        below = cumulative < rng.random(noise.size) * cumulative[-1]
        components = below.sum(axis=0).reshape(observed.shape)
        y = observed - LOG_CHI2_MEANS[components]
        weights = 1 / LOG_CHI2_VARIANCES[components]
        for i in range(len(y)):
            path, state.volatility_steps[i] = self._volatility.update(
                y[i], weights[i], state.volatility_steps.item(i), rng
            )
            state.log_variances[i] = path[:, 0]
