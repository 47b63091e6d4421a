import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

from simstudy.distributions import (
    GEV,
    GPD,
    Censored,
    Choice,
    Ensemble,
    Gamma,
    Mixture,
    Normal,
    Pareto,
    StudentT,
    Uniform,
)
from simstudy.errors import InputError
from simstudy.scores import crps, crps_by_distance, crps_inner_power, crps_outer_power
from simstudy.scores.improper_crps import _adaptively

# Each with its cdf and its survival function for mpmath, and its kinks.
CASES = [
    (Normal(1, 2), lambda z: mp.ncdf(z, 1, 2), lambda z: mp.ncdf(-z, -1, 2), [1]),
    (
        Mixture([Normal(0, 1), Normal(3, 0.5)], [0.9, 0.1]),
        lambda z: 0.9 * mp.ncdf(z) + 0.1 * mp.ncdf(z, 3, 0.5),
        lambda z: 0.9 * mp.ncdf(-z) + 0.1 * mp.ncdf(-z, -3, 0.5),
        [0, 3],
    ),
    (
        GPD(0, 1, 0.25),
        lambda z: 1 - (1 + max(z, 0) / 4) ** -4,
        lambda z: (1 + max(z, 0) / 4) ** -4,
        [0],
    ),
    (
        Censored(Normal(0, 1), 0, np.inf),
        lambda z: mp.ncdf(z) * (z >= 0),
        lambda z: mp.ncdf(-z) if z >= 0 else 1,
        [0],
    ),
    (
        Choice([0, 2], [0.25, 0.75]),
        lambda z: 0.25 * (z >= 0) + 0.75 * (z >= 2),
        lambda z: 0.25 * (z < 0) + 0.75 * (z < 2),
        [0, 2],
    ),
]


@pytest.mark.parametrize("y", [-3, 0.7, 15])
@pytest.mark.parametrize(("forecast", "cdf", "sf", "kinks"), CASES)
def test_against_mpmath(forecast, cdf, sf, kinks, y):
    def integral(loss):
        left = mp.quad(lambda z: loss(cdf(z), y - z), [-mp.inf, *(k for k in kinks if k < y), y])
        right = mp.quad(lambda z: loss(sf(z), z - y), [y, *(k for k in kinks if k > y), mp.inf])
        return pytest.approx(float(left + right), rel=1e-8)

    assert crps_inner_power(forecast, y, 1.5) == integral(lambda gap, _: gap**1.5)
    assert crps_by_distance(forecast, y, 0.5) == integral(lambda gap, far: gap**2 * (0.5 + far))


@pytest.mark.parametrize(
    "forecast",
    [
        Normal([0, 1e9, 2], [1, 1e-3, 1e-6]),
        StudentT(3),
        Gamma([0.3, 1, 9], 2),
        GEV(0, 1, -0.3),
        Uniform(0, 1),
        Ensemble([[1, 2, 2], [0, np.nan, 5], [3, 3, 3]]),
        Mixture(Normal(np.arange(20), 1)),
        Mixture([Normal(0, 1), Choice([1, 2])]),
        stats.gumbel_r(),
    ],
)
def test_an_inner_power_of_two_is_the_crps(forecast):
    y = np.array([[0.3, 1e9, 2], [-4, 2, 50]])
    np.testing.assert_allclose(crps_inner_power(forecast, y, 2), crps(forecast, y), rtol=1e-8)


def test_the_quick_rule_agrees_with_adaptive_integration():
    rng = np.random.default_rng(1)
    means, sds = rng.normal(0, 3, (2, 1500)), np.exp(rng.normal(0, 0.5, (2, 1500)))
    weight = special.expit(rng.normal(0, 5, 1500))
    forecast = Mixture([*map(Normal, means, sds)], [weight, 1 - weight])
    y, power = rng.normal(0, 5, 1500), np.geomspace(0.05, 30, 1500)
    with np.errstate(all="ignore"):
        inner = _adaptively(forecast, y, power, 0)
        distant = _adaptively(forecast, y, np.asarray(2.0), 1)
    np.testing.assert_allclose(crps_inner_power(forecast, y, power), inner, rtol=1e-8)
    np.testing.assert_allclose(crps_by_distance(forecast, y), distant, rtol=1e-8)


def test_population_values_of_the_perfect_normal_forecaster():
    y, weights = special.roots_hermitenorm(60)
    scores = [
        *crps_inner_power(Normal(0, 1), y, [[1.5], [4]]),
        *crps_outer_power(Normal(0, 1), y, [[2], [4]]),
        *crps_by_distance(Normal(0, 1), y, [[0], [1]]),
    ]
    expected = [0.7583, 0.2672, 0.4811, 0.8963, 0.3910, 0.9552]
    np.testing.assert_allclose(scores @ weights / weights.sum(), expected, atol=2e-4)


def test_heavy_tails():
    # With S(z) = z^(−1/ξ) above y = 1, type I is 1/(power/ξ − 1) and type III is 1/((a − 1)(a − 2))
    # with a = 2/ξ, where these converge.
    np.testing.assert_allclose(
        crps_inner_power(Pareto(0.5), 1, [0.4, 0.5, 0.6]), [np.inf] * 2 + [5]
    )
    np.testing.assert_allclose(crps_by_distance(Pareto([0.8, 1, 1.5]), 1), [4 / 3, np.inf, np.inf])


@pytest.mark.parametrize("forecast", [Normal(0, 1), Gamma(2, 1), Ensemble([1, 2])])
def test_outcomes_that_are_not_finite(forecast):
    y = [np.nan, np.inf, -np.inf]
    np.testing.assert_array_equal(crps_inner_power(forecast, y, 3), [np.nan, np.inf, np.inf])
    np.testing.assert_array_equal(crps_by_distance(forecast, y), [np.nan, np.inf, np.inf])


def test_bad_parameters():
    with pytest.raises(InputError, match="power must be positive"):
        crps_inner_power(Normal(0, 1), 0, 0)
    with pytest.raises(InputError, match="power must be positive"):
        crps_outer_power(Normal(0, 1), 0, -1)
    with pytest.raises(InputError, match="offset must be zero or more"):
        crps_by_distance(Normal(0, 1), 0, -1)
