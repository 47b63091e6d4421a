"""The algebra that all autoregressions share: regressors, forecasts and stability.

Series are shaped (time, variables). Coefficients are shaped (draws, variables, regressors), with
the regressors in the order: intercept, every variable at lag 1, every variable at lag 2, ...
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from simstudy.models.base import FitError
from simstudy.numerics.arrays import Array


@dataclass(frozen=True)
class Period:
    """Posterior draws of the system that generates one future period."""

    coefficients: Array
    covariance: Array


def regression(series: Array, lags: int) -> tuple[Array, Array]:
    """The regressors and the responses of all periods that have `lags` predecessors."""
    past = [series[lags - lag : len(series) - lag] for lag in range(1, lags + 1)]
    return np.column_stack([np.ones(len(series) - lags), *past]), series[lags:]


def require_full_rank(columns: Array, where: str) -> None:
    """Refuse regressors and responses that are tied exactly: they leave no noise to estimate."""
    norms = np.linalg.norm(columns, axis=0)
    if not norms.all() or np.linalg.matrix_rank(columns / norms, tol=1e-10) < len(norms):
        raise FitError(f"a series is constant, or follows exactly from others or its past, {where}")


def forecast_moments(recent: Array, periods: Iterable[Period]) -> tuple[Array, Array]:
    """Means and standard deviations, shaped (steps, variables, draws), after the `recent` values.

    Given a draw's coefficients and covariances, each future value is exactly normal, so the
    shocks in between are integrated out, not simulated.
    """
    variables = recent.shape[1]
    state = recent[::-1].reshape(-1, 1)
    spread = np.zeros((recent.size, recent.size))
    means, variances = [], []
    for period in periods:
        transition = _companion(period.coefficients)
        state = transition @ state
        state[:, :variables, 0] += period.coefficients[:, :, 0]
        spread = transition @ spread @ transition.mT
        spread[:, :variables, :variables] += period.covariance
        means.append(state[:, :variables, 0].T)
        variances.append(np.diagonal(spread, axis1=1, axis2=2)[:, :variables].T.copy())
    return np.array(means), np.sqrt(variances)


def explosive_share(coefficients: Array) -> float:
    """The share of draws with a root outside the unit circle, among 200 evenly spaced ones."""
    chosen = np.unique(np.linspace(0, len(coefficients) - 1, 200).astype(int))
    roots = np.linalg.eigvals(_companion(coefficients[chosen]))
    return float(np.mean(np.abs(roots).max(axis=1) > 1))


def _companion(coefficients: Array) -> Array:
    draws, variables, regressors = coefficients.shape
    matrix = np.tile(np.eye(regressors - 1, k=-variables), (draws, 1, 1))
    matrix[:, :variables] = coefficients[:, :, 1:]
    return matrix
