from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import block_diag

from simstudy.models import tvp_sv
from simstudy.models.joint_drift import JointSampler
from simstudy.models.lag_system import regression
from simstudy.models.tvp_sv import Prior, Sampler, State

PERIODS = 5


def small_prior(n):
    below = n * (n - 1) // 2
    return Prior(
        coefficients=np.full((n, 2), 0.3),
        basis=np.array([[0.3, 0.1], [0, 0.2]]),
        scales=np.linspace(2, 1, n),
        variances=np.linspace(0.7, 0.3, n),
        impact=np.eye(n) + np.tri(n, k=-1),
        impact_precision=4 * np.eye(below),
        drift=0.5,
        volatility_drift=0.4,
    )


def draw_from_prior(prior, rng):
    n = len(prior.scales)
    steps, volatility_steps = np.abs(rng.normal(0, [[0.5], [0.4]], (2, n)))
    moves = rng.normal(size=(n, PERIODS, 3))
    moves[:, 0] *= 2
    moves[:, 1:, :2] *= steps[:, None, None]
    moves[:, 1:, 2] *= volatility_steps[:, None]
    walks = moves.cumsum(axis=1)
    impact = prior.impact + np.tril(rng.normal(0, 0.5, (n, n)), -1)
    return State(walks[..., :2].copy(), walks[..., 2].copy(), impact, steps, volatility_steps)


def means(prior, state, regressors):
    drifted = prior.scales[:, None, None] * state.paths @ prior.basis.T
    return ((prior.coefficients[:, None] + drifted) * regressors).sum(axis=2)


def shock_sd(prior, state):
    return np.sqrt(prior.variances[:, None] * np.exp(state.log_variances))


def summaries(prior, state, regressors, responses):
    residuals = (responses.T - means(prior, state, regressors)) / prior.scales[:, None]
    shocks = state.impact @ residuals / shock_sd(prior, state)
    parts = [
        state.paths[:, -1],
        state.paths[:, 0] ** 2,
        state.log_variances[:, -1],
        state.log_variances[:, 0] ** 2,
        np.log((np.diff(state.paths, axis=1) ** 2).mean(axis=(1, 2))),
        np.log((np.diff(state.log_variances) ** 2).mean(axis=1)),
        state.steps,
        state.volatility_steps,
        (state.impact - prior.impact)[np.tril_indices(len(shocks), -1)] ** 2,
        np.log((shocks**2).mean(axis=1)),
    ]
    return np.concatenate([part.ravel() for part in parts])


def joint_distribution_pvalue(sampler_class, n, repeats=500):
    """Geweke's (2004) test, on independent short chains so that the standard errors are exact.

    Parameters from the prior and data from the model have a joint distribution that sweeps must
    leave unchanged, so no summary of the two may move on average.
    """
    rng = np.random.default_rng(1)
    prior, regressors = small_prior(n), np.column_stack([np.ones(PERIODS), [1, -2, 0.5, 3, -1]])
    sampler, changes = sampler_class(prior, regressors), []
    for _ in range(repeats):
        state, change = draw_from_prior(prior, rng), 0
        for _ in range(3):
            errors = np.linalg.solve(state.impact, rng.normal(0, shock_sd(prior, state)))
            responses = means(prior, state, regressors).T + prior.scales * errors.T
            change -= summaries(prior, state, regressors, responses)
            sampler.sweep(state, sampler.targets(responses), rng)
            change += summaries(prior, state, regressors, responses)
        changes.append(change)
    pvalues = stats.ttest_1samp(changes, 0).pvalue
    return pvalues.min() * len(pvalues)


@pytest.mark.parametrize("n", [1, 3])
def test_sweeps_keep_the_joint_distribution(n):
    assert joint_distribution_pvalue(Sampler, n) > 0.01


class IgnoresLaterEquations(Sampler):
    def _update_coefficients(self, state, targets, precisions, rng):
        residuals = np.zeros_like(targets)
        for i, row in enumerate(state.impact):
            y = targets[i] + row[:i] @ residuals[:i]
            state.paths[i], state.steps[i] = self._coefficients.update(
                y, precisions[i], state.steps[i], rng
            )
            residuals[i] = targets[i] - np.vecdot(state.paths[i], self._design)
        return residuals


class InflatesVolatility(Sampler):
    def _update_volatilities(self, state, shocks, rng):
        super()._update_volatilities(state, 1.2 * shocks, rng)


@pytest.mark.parametrize(("faulty", "n"), [(IgnoresLaterEquations, 3), (InflatesVolatility, 1)])
def test_the_joint_distribution_test_exposes_a_faulty_sampler(faulty, n):
    assert joint_distribution_pvalue(faulty, n) < 1e-4


def test_mixture_is_close_to_log_chi_square():
    x = np.linspace(-25, 4, 300)
    components = stats.norm.cdf(x[:, None], tvp_sv.LOG_CHI2_MEANS, tvp_sv.LOG_CHI2_VARIANCES**0.5)
    exact = stats.chi2.cdf(np.exp(x), 1)
    assert components @ tvp_sv.LOG_CHI2_WEIGHTS == pytest.approx(exact, abs=5e-4)


def test_prior_is_least_squares_on_the_training_sample():
    rng = np.random.default_rng(1)
    x, y = regression(rng.normal(size=(41, 3)) @ rng.normal(size=(3, 3)), 1)
    prior = Prior.trained(x, y, 0.1, 0.2)
    coefficients = np.linalg.lstsq(x, y)[0]
    residuals = (y - x @ coefficients) / prior.scales
    assert prior.coefficients == pytest.approx(coefficients.T)
    assert prior.basis @ prior.basis.T == pytest.approx(np.linalg.inv(x.T @ x))
    assert (residuals**2).sum(axis=0) == pytest.approx(36)
    shocks = residuals @ prior.impact.T
    assert shocks.T @ shocks / 36 == pytest.approx(np.diag(prior.variances))
    last_row = prior.variances[2] * np.linalg.inv(residuals[:, :2].T @ residuals[:, :2])
    assert np.linalg.inv(prior.impact_precision)[1:, 1:] == pytest.approx(4 * last_row)


def test_random_walks_run_on_into_the_future():
    prior, m = small_prior(2), 20000
    impact = np.tile(prior.impact, (m, 1, 1))
    steps = np.full((m, 2), 0.2)
    draws = State(np.ones((m, 2, 2)), np.zeros((m, 2)), impact, steps, 1.5 * steps)
    *_, fourth = Sampler(prior, np.ones((3, 2))).future(draws, 4, np.random.default_rng(1))
    first_equation = fourth.coefficients[:, 0]
    assert first_equation.mean(axis=0) == pytest.approx([1.1, 0.7], abs=0.01)
    expected = 4 * 0.2**2 * 2**2 * prior.basis @ prior.basis.T
    assert np.cov(first_equation.T) == pytest.approx(expected, rel=0.1)
    expected = np.exp(4 * 0.3**2 / 2) * np.array([[2.8, -1.4], [-1.4, 1.0]])
    assert fourth.covariance.mean(axis=0) == pytest.approx(expected, rel=0.02)


def test_recovers_drifted_coefficients_volatility_and_impact():
    rng, periods = np.random.default_rng(1), 440
    slope = np.concatenate([np.zeros(40), np.linspace(0, 0.8, 300), np.full(100, 0.8)])
    sd = np.concatenate([np.ones(40), np.geomspace(1, 3, 300), np.full(100, 3)])
    series = np.zeros((periods + 1, 2))
    for t in range(periods):
        shock = sd[t] * rng.normal()
        series[t + 1] = slope[t] * series[t, 0] + shock, 1 + 0.5 * shock + rng.normal()
    x, y = regression(series, 1)
    sampler = Sampler(Prior.trained(x[:40], y[:40], 0.1, 0.2), x[40:])
    (now,) = sampler.future(sampler.run(y[40:], 400, 100, 1, rng), 1, rng)
    covariance = now.covariance
    for draws, truth, widest in [
        (now.coefficients[:, 0, 1], 0.8, 0.2),
        (now.coefficients[:, 1, 0], 1, 0.3),
        (covariance[:, 0, 0] ** 0.5, 3, 0.6),
        (covariance[:, 0, 1] / covariance[:, 0, 0], 0.5, 0.05),
    ]:
        assert abs(draws.mean() - truth) < 3 * draws.std() < 3 * widest


def test_the_joint_path_has_the_dense_posterior():
    rng, prior = np.random.default_rng(1), small_prior(2)
    regressors = np.column_stack([np.ones(PERIODS), rng.normal(size=PERIODS)])
    state = draw_from_prior(prior, rng)
    state.steps = rng.normal(size=(4, 4))
    targets, precisions = rng.normal(size=(2, PERIODS)), rng.uniform(0.5, 2, (2, PERIODS))
    earlier = np.minimum.outer(np.arange(PERIODS), np.arange(PERIODS))
    walk = np.kron(earlier, state.steps @ state.steps.T) + np.kron(earlier >= 0, 4 * np.eye(4))
    design = block_diag(*(np.kron(np.eye(2), row) for row in regressors @ prior.basis))
    shocks = block_diag(*(state.impact.T @ np.diag(own) @ state.impact for own in precisions.T))
    covariance = np.linalg.inv(np.linalg.inv(walk) + design.T @ shocks @ design)

    def path(noise):
        given = SimpleNamespace(standard_normal=noise.reshape)
        return JointSampler(prior, regressors).draw_path(state, targets, precisions, given).ravel()

    mean = path(np.zeros(4 * PERIODS))
    root = np.array([path(unit) - mean for unit in np.eye(4 * PERIODS)])
    assert mean == pytest.approx(covariance @ design.T @ shocks @ targets.T.ravel(), abs=1e-8)
    assert root.T @ root == pytest.approx(covariance, abs=1e-8)


def test_equal_steps_are_in_the_units_of_the_data():
    centre, scale, lag = 3.0, 5.0, 7.0
    prior = small_prior(1).with_equal_steps(centre, scale)
    change = scale * prior.scales[0] * np.array([1, (lag - centre) / scale]) @ prior.basis
    assert change == pytest.approx([1, lag])
