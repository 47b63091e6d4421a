"""The scores that come from tail integrals, against mpmath and against quadrature."""

import mpmath as mp
import numpy as np
import pytest
from numpy import inf, nan
from numpy.testing import assert_allclose, assert_array_equal

from simstudy import distributions as d
from simstudy.distributions.parameters import pick
from simstudy.distributions.tails import MANY
from simstudy.scores import crps, twcrps
from simstudy.scores.intervals import interval_crps
from simstudy.weights import above, below, between, outside

N = 1200
FAMILIES = {
    "normal": lambda u: d.Normal(u(-3, 3), u(0.1, 5)),
    "logistic": lambda u: d.Logistic(u(-3, 3), u(0.1, 5)),
    "t": lambda u: d.StudentT(1 + 10 ** u(-1, 2.5), u(-3, 3), u(0.1, 5)),
    "gamma": lambda u: d.Gamma(10 ** u(-1, 3), u(0.1, 5)),
    "beta": lambda u: d.Beta(10 ** u(-0.7, 2), 10 ** u(0, 2)),
    "lognormal": lambda u: d.LogNormal(u(-3, 3), 10 ** u(-1.5, 0.5)),
    "GEV": lambda u: d.GEV(u(-3, 3), u(0.1, 5), u(-0.9, 0.9) ** 3),
    "Laplace": lambda u: d.Laplace(u(-3, 3), u(0.1, 5)),
}
KINDS = {"plain": lambda base, *_: base, "censored": d.Censored, "truncated": d.Truncated}


def by_quadrature(forecast, y, weight):
    return twcrps(d.Mixture([forecast, forecast]), y, weight)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("family", FAMILIES)
def test_cases_that_differ_in_everything(family, kind):
    rng = np.random.default_rng(0)
    base = FAMILIES[family](lambda low, high: rng.uniform(low, high, N))

    def point():
        p = np.where(rng.random(N) < 0.7, rng.random(N), 10 ** rng.uniform(-9, 0, N)) / 2
        return base.quantile(np.where(rng.random(N) < 0.5, p, 1 - p))

    def interval():
        low, high = np.sort([point(), point()], axis=0)
        return np.where(rng.random(N) < 0.2, -inf, low), np.where(rng.random(N) < 0.2, inf, high)

    forecast, y = KINDS[kind](base, *interval()), point() + rng.choice([-2, 0, 0, 0, 2], N)
    for weight in (above(-inf), between(*interval())):
        # A formula that gave up everywhere would pass the comparison.
        with np.errstate(all="ignore"):
            assert np.isnan(interval_crps(forecast, y, weight.low, weight.high)).mean() < 0.2
        few = pick((forecast, y, weight), (N,), (slice(150),))
        expected = by_quadrature(*few)
        assert_allclose(twcrps(forecast, y, weight)[:150], expected, rtol=1e-8)
        assert_allclose(twcrps(*few), expected, rtol=1e-8)


def t_sf(df):
    def sf(x):
        tail = mp.betainc(df / 2, 0.5, 0, df / (df + x * x), regularized=True) / 2
        return tail if x > 0 else 1 - tail

    return sf


def gev_sf(xi):
    return lambda x: -mp.expm1(-mp.exp(-mp.log1p(xi * x) / xi if xi else -x))


# A family, its parameters, its survival function, and an interval.
HARD = [
    (d.Normal, (0, 1), lambda x: mp.ncdf(-x), 12, 13),
    (d.Normal, (0, 1), lambda x: mp.ncdf(-x), 0.3, 0.301),
    (d.Logistic, (0, 1), lambda x: 1 / (1 + mp.exp(x)), 6.1, 9),
    (d.Logistic, (0, 1), lambda x: 1 / (1 + mp.exp(x)), -25, -20),
    (d.StudentT, (1.002, 0, 1), t_sf(1.002), -1, 4),
    (d.StudentT, (0.7, 0, 1), t_sf(0.7), 1, 4),
    (d.Gamma, (0.3, 1), lambda x: mp.gammainc(0.3, x, regularized=True), 2.2, 5),
    (d.Gamma, (6, 1), lambda x: mp.gammainc(6, x, regularized=True), 0.05, 0.1),
    (d.LogNormal, (0, 0.1), lambda x: mp.ncdf(-mp.log(x) / 0.1), 1.36, 1.7),
    (d.LogNormal, (0, 3), lambda x: mp.ncdf(-mp.log(x) / 3), 1e-4, 3e-4),
    (d.GEV, (0, 1, 0), gev_sf(0), -2.5, -1),
    (d.GEV, (0, 1, 1e-9), gev_sf(1e-9), -1, 3),
    (d.GEV, (0, 1, 0.998), gev_sf(0.998), 20, 50),
]


@pytest.mark.parametrize(("family", "parameters", "sf", "low", "high"), HARD)
def test_hard_cases_against_mpmath(family, parameters, sf, low, high):
    y = low + 0.3 * (high - low)

    def exact(top, cut):
        def tail(x):
            return (sf(x) - cut) / (top - cut)

        before = mp.quad(lambda x: (1 - tail(x)) ** 2, [low, y], method="gauss-legendre")
        after = mp.quad(lambda x: (tail(x) / tail(y)) ** 2, [y, high], method="gauss-legendre")
        return float(before + after * tail(y) ** 2)

    with mp.workdps(28):
        censored, truncated = exact(1, 0), exact(sf(mp.mpf(low)), sf(mp.mpf(high)))
    for size in (1, MANY):
        base = family(*(np.full(size, value) for value in parameters))
        assert_allclose(crps(d.Censored(base, low, high), y), censored, rtol=1e-8)
        assert_allclose(twcrps(base, y, between(low, high)), censored, rtol=1e-8)
        assert_allclose(crps(d.Truncated(base, low, high), y), truncated, rtol=1e-8)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("family", FAMILIES)
def test_outcomes_and_thresholds_that_are_missing_infinite_or_outside(family, kind):
    base = FAMILIES[family](lambda low, high: np.array([0.4 * low + 0.6 * high]))
    low, middle, high = base.quantile([0.2, 0.5, 0.9])
    forecast = KINDS[kind](base, low, high)
    y = np.ma.masked_equal([-inf, -1e6, 0, low, middle, high, 1e6, inf, nan, 7], 7)
    for weight in (above(low - 9), below(middle), outside(low, middle), above(inf), above(high)):
        expected = by_quadrature(forecast, y, weight)
        assert_array_equal(np.isnan(expected), np.arange(10) > 7)
        assert_allclose(twcrps(forecast, y, weight), expected, rtol=1e-8)
    assert_allclose(crps(forecast, y), by_quadrature(forecast, y, above(-inf)), rtol=1e-8)
    assert crps(pick(forecast, (1,), (slice(0),)), []).shape == (0,)


def test_bounds_within_bounds_and_cases_on_two_axes():
    base = d.Gamma([[0.7], [4.0]], 1)
    forecast = d.Censored(d.Censored(d.Truncated(base, 0.2, 6), 0.5), high=[[2, 3, inf]])
    y = np.array([[0.1, 2.5, 9], [1, 0.5, 4]])
    assert_allclose(crps(forecast, y), by_quadrature(forecast, y, above(-inf)), rtol=1e-8)
    assert_allclose(twcrps(forecast, y, above(1)), by_quadrature(forecast, y, above(1)), rtol=1e-8)


@pytest.mark.parametrize("shape", [3e5, 1e8])
def test_a_gamma_with_a_huge_shape_well_below_its_mean(shape):
    y = shape - 4.6 * shape**0.5
    with mp.workdps(30):
        k, z = mp.mpf(shape), mp.mpf(y)
        front = mp.exp(k * mp.log(z) - z - mp.loggamma(k))
        cdf = front / k * mp.hyp1f1(1, k + 1, z, maxterms=10**6)
        exact = (z - k) * (2 * cdf - 1) + 2 * front - 1 / mp.beta(0.5, k)
    assert_allclose(d.Gamma(shape, 1).cdf(y), float(cdf), rtol=1e-10)
    assert_allclose(crps(d.Gamma(shape, 1), y), float(exact), rtol=1e-10)


def test_a_truncation_with_no_probability_is_refused_when_it_is_made():
    with pytest.raises(d.DomainError, match="some probability"):
        d.Truncated(d.Normal([0, 1], 1e-200), 0.5)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("sdlog", [0.02, 0.7, 3.1])
def test_a_squared_lognormal_tail_is_within_its_bound_of_mpmath(sdlog, side):
    depths = np.array([-9, -1.3, -0.01, 0.4, 17])
    points = np.exp(side * sdlog * depths)
    tail = d.LogNormal(0, sdlog).tail_hook(points, np.array(float(side)))
    for point, value, bound in zip(points, tail.second, tail.error(), strict=True):
        t = side * mp.log(point) / sdlog

        def height(u, t=t):
            return (mp.ncdf(-u) / mp.ncdf(-t)) ** 2 * mp.exp(side * sdlog * (u - t))

        edges = [t, 0, 9] if t < 0 else [t, t + 25 / (t + 2.5)]
        exact = sdlog * point * mp.ncdf(-t) ** 2 * mp.quad(height, edges, method="gauss-legendre")
        assert abs(value / exact - 1) < bound < 2e-9
