"""Scores of forecasts with atoms, against sums over every point."""

import mpmath
import numpy as np
import pytest
from numpy import inf
from scipy import special, stats

from simstudy import InputError
from simstudy import distributions as d
from simstudy import scores as s
from simstudy import weights as w

pytestmark = pytest.mark.filterwarnings("error::simstudy.errors.SimstudyWarning")


def by_ratios(k, ratio):
    """Masses from f(k + 1) / f(k) alone, in extended precision."""
    logs = np.append(0, np.cumsum(np.log(ratio(k[:-1].astype(np.longdouble)))))
    masses = np.exp(logs - logs.max())
    return k, masses / masses.sum()


def poisson(mean, reach=45):
    low, high = mean - reach * mean**0.5, mean + reach * mean**0.5 + 120
    return by_ratios(np.arange(max(int(low), 0), high), lambda k: mean / (k + 1))


def negative_binomial(mean, size, low, high):
    q = np.longdouble(mean) / (mean + size)
    return by_ratios(np.arange(low, high, 1.0), lambda k: (k + size) / (k + 1) * q)


def changed(law, change):
    masses = change(*law)
    return law[0], masses / masses.sum()


def of_scipy(law, low, high):
    k = np.arange(low, high, 1.0)
    return k, law.pmf(k).astype(np.longdouble)


MILLION = 10**6
# Each is built from `one`, a 1 or an array of them.
LAWS = {
    "poisson": (lambda one: d.Poisson(5 * one), lambda: poisson(5)),
    "rare": (lambda one: d.Poisson(1e-7 * one), lambda: poisson(1e-7)),
    "poisson, a million": (lambda one: d.Poisson(MILLION * one), lambda: poisson(MILLION, 20)),
    "negative binomial": (
        lambda one: d.NegativeBinomial(5 * one, 2.5),
        lambda: negative_binomial(5, 2.5, 0, 600),
    ),
    "overdispersed": (
        lambda one: d.NegativeBinomial(40 * one, 0.1),
        lambda: negative_binomial(40, 0.1, 0, 30000),
    ),
    "negative binomial, a million": (
        lambda one: d.NegativeBinomial(MILLION * one, 1e5),
        lambda: negative_binomial(MILLION, 1e5, 940_000, 1_060_000),
    ),
    "binomial": (
        lambda one: d.Binomial(36 * one, 0.3),
        lambda: of_scipy(stats.binom(36, 0.3), 0, 37),
    ),
    "binomial, a million": (
        lambda one: d.Binomial(4 * MILLION, 0.25 * one),
        lambda: by_ratios(np.arange(983e3, 1017e3), lambda k: (4 * MILLION - k) / (k + 1) / 3),
    ),
    "zero-inflated": (
        lambda one: d.Mixture([d.Choice([0]), d.Poisson(5 * one)], [0.3, 0.7]),
        lambda: changed(poisson(5), lambda k, f: 0.7 * f + 0.3 * (k == 0)),
    ),
    "truncated": (
        lambda one: d.Truncated(d.Poisson(5 * one), 1),
        lambda: changed(poisson(5), lambda k, f: f * (k >= 1)),
    ),
    "top-coded": (
        lambda one: d.Censored(d.Poisson(5 * one), high=7),
        lambda: changed(poisson(5), lambda k, f: f * (k < 7) + (k == 7) * f[k >= 7].sum()),
    ),
    "scipy, shifted": (
        lambda one: stats.geom(0.2 * one, loc=-3),
        lambda: of_scipy(stats.geom(0.2, loc=-3), -2, 900),
    ),
    "scipy, two-sided": (
        lambda one: stats.dlaplace(0.7 * one),
        lambda: of_scipy(stats.dlaplace(0.7), -300, 300),
    ),
    "scipy, masses alone": (
        lambda one: stats.betabinom(30, 2 * one, 3),
        lambda: of_scipy(stats.betabinom(30, 2, 3), 0, 31),
    ),
}


def twcrps_of(k, f, y, v):
    """The CRPS of v(X) at v(y), as a sum of squares."""
    points = np.sort(np.append(k, y))
    place = np.searchsorted(k, points[:-1], side="right")
    below, above = np.append(0, np.cumsum(f)), np.append(np.cumsum(f[::-1])[::-1], 0)
    return (np.diff(v(points)) * np.where(points[:-1] < y, below[place], above[place]) ** 2).sum()


def spread_of(k, f, v):
    return 2 * (np.diff(v(k)) * np.cumsum(f)[:-1] * np.cumsum(f[::-1])[::-1][1:]).sum()


def weights_for(r, sd):
    def smooth(z):
        t = (z - r) / sd
        return sd * (t * special.ndtr(t) + stats.norm.pdf(t))

    return [
        (w.above(r), lambda z: np.maximum(z, r)),
        (w.outside(r - 1.5, r + 1), lambda z: z - np.clip(z, r - 1.5, r + 1)),
        (w.normal_above(r, sd), smooth),
    ]


@pytest.mark.parametrize("one", [1, np.ones(2)], ids=["fixed", "by case"])
@pytest.mark.parametrize("name", LAWS)
def test_every_score_is_its_sum(name, one):
    forecast, (k, f) = LAWS[name][0](one), LAWS[name][1]()
    mean = float(k @ f)
    sd = float((k - mean) ** 2 @ f) ** 0.5
    r = min(np.ceil(mean + sd), k[f > 0].max() - 1)
    y = np.array([np.floor(mean), min(np.ceil(mean + 5 * sd), k[f > 0].max())])
    mass = np.array([f[k == each][0] for each in y])

    def check(found, expected):
        np.testing.assert_allclose(found, np.asarray(expected, float), rtol=1e-8, atol=1e-300)

    check(d.as_distribution(forecast).sd(), sd)
    check(d.as_distribution(forecast).expect(lambda x: abs(x - y)), abs(k - y[:, None]) @ f)
    for points in (y, y - 2.25):
        check(s.crps(forecast, points), [twcrps_of(k, f, each, np.array) for each in points])
    check(s.logs(forecast, y) + 1, 1 - np.log(mass))
    check(s.quadratic(forecast, y), f @ f - 2 * mass)
    check(s.mean_spread(forecast), spread_of(k, f, np.array))
    for weight, v in weights_for(r, max(sd, 1) / 2):
        inside, at_y = weight(k) * f, weight(y)
        m, rest = inside.sum(), (f - inside).sum()
        given = np.array([twcrps_of(k, inside / m, each, np.array) for each in y])
        check(s.twcrps(forecast, y, weight), [twcrps_of(k, f, each, v) for each in y])
        check(s.wcrps(forecast, y, weight), at_y * given)
        check(s.cl(forecast, y, weight) + 1, 1 + at_y * np.log(m / mass))
        check(
            s.csl(forecast, y, weight) + 1,
            1 - at_y * np.log(mass) - special.xlogy(1 - at_y, float(rest)),
        )
        check(s.pwl(forecast, y, weight), m - at_y * (1 + np.log(mass)))
        distance, spread = abs(v(k) - v(y)[:, None]) @ f, spread_of(k, f, v)
        check(s.swcrps(forecast, y, weight), distance / spread + np.log(spread) / 2)
        first = at_y * (abs(k - y[:, None]) @ inside) - spread_of(k, inside, np.array) / 2
        check(s.vrcrps(forecast, y, weight), first + (abs(k) @ inside - abs(y) * at_y) * (m - at_y))
        hit = at_y**2 * mass + (1 - at_y) * rest
        check(s.censored(s.quadratic, weight)(forecast, y), inside @ inside + rest**2 - 2 * hit)


@pytest.mark.parametrize("name", ["poisson", "binomial", "poisson, a million", "zero-inflated"])
def test_the_other_ranked_scores_are_those_of_the_listed_points(name):
    forecast, (k, f) = LAWS[name][0](1), LAWS[name][1]()
    listed, y = d.Choice(k, f.astype(float)), forecast.quantile([0.2, 0.99])
    np.testing.assert_array_equal(y, listed.quantile([0.2, 0.99]))
    for score, weight in [
        (s.twcrls, w.above(y[0] + 0.5)),
        (s.qwcrps, w.quantile_above(0.8)),
        (s.wscrps, w.below(y[0] + 1)),
        (s.twcrps, lambda z: 1 / (1 + (z / y[1]) ** 2)),
    ]:
        np.testing.assert_allclose(score(forecast, y, weight), score(listed, y, weight), rtol=1e-8)


def test_closed_forms_agree_with_sums_over_a_wide_range():
    rng = np.random.default_rng(1)
    mean, size = 10 ** rng.uniform(-6, 7, 300), 10 ** rng.uniform(-2, 9, 300)
    size[:40] = rng.integers(0, 30, 40) + 0.5 + rng.choice([0, 1e-9, 1e-3], 40)
    for forecast in (
        d.Poisson(mean),
        d.NegativeBinomial(mean, size),
        d.Binomial(np.ceil(mean), special.expit(rng.normal(0, 6, 300))),
    ):
        y = forecast.sample(rng=rng)
        summed = s.twcrps(forecast, y, w.above(-1))
        np.testing.assert_allclose(s.crps(forecast, y), summed, rtol=1e-8)


def test_tails_that_underflow_and_tails_that_are_heavy():
    with mpmath.workdps(30):
        expected = mpmath.log(mpmath.gammainc(401, 0, 5, regularized=True))
    assert d.Poisson(5).logsf(400) == pytest.approx(float(expected), rel=1e-12)
    assert s.cl(d.Poisson(5), 401, w.above(401)) == pytest.approx(5 / 402, rel=0.01)
    k = np.arange(1.0, 2e6)
    tail = special.zeta(2.5, k + 1) / special.zeta(2.5)
    assert s.crps(stats.zipf(2.5), 1) == pytest.approx(tail @ tail, rel=1e-8)
    assert d.as_distribution(stats.zipf(1.8)).mean() == inf


def test_edges_of_the_domain():
    assert s.crps(d.Poisson(0), [0, 3]).tolist() == [0, 3]
    assert s.crps(d.Binomial([0, 4, 4], [0.5, 0, 1]), 1).tolist() == [1, 1, 3]
    assert s.logs(d.Poisson(2), [-1, 0.5]).tolist() == [inf, inf]
    for forecast in (d.Poisson(2), d.Poisson([2, 2, 2])):
        np.testing.assert_array_equal(s.crps(forecast, [np.nan, inf, -inf]), [np.nan, inf, inf])
    for bad in (lambda: d.Poisson(-1), lambda: d.Binomial(2.5, 0.5), lambda: d.Binomial(2, 1.1)):
        with pytest.raises(d.DomainError):
            bad()


def test_a_censored_forecast_has_a_mass_at_its_ends_and_a_density_between():
    rain, base = d.Censored(d.Normal([0.3, -40], 1.2), 0, 2), stats.norm([0.3, -40], 1.2)
    for y, expected in [(0, base.logcdf(0)), (1, base.logpdf(1)), (2, base.logsf(2))]:
        np.testing.assert_allclose(s.logs(rain, y), -expected, rtol=1e-10)
        np.testing.assert_allclose(s.csl(rain, y, w.above(0)), -expected, rtol=1e-10)
    inner = np.diff(stats.norm([0.3, -40], 1.2 / 2**0.5).cdf([[0], [2]]), axis=0)[0]
    squares = base.cdf(0) ** 2 + base.sf(2) ** 2 + inner / (2 * 1.2 * np.pi**0.5)
    np.testing.assert_allclose(s.quadratic(rain, 1), squares - 2 * base.pdf(1), rtol=1e-8)
    hurdle = d.Mixture([d.Choice([0]), d.Gamma(0.7, 1)], [0.4, 0.6])
    assert s.logs(hurdle, [0, 1]) == pytest.approx(-np.log([0.4, 0.6 * stats.gamma.pdf(1, 0.7)]))
    with pytest.raises(InputError, match="no density"):
        s.logs(d.Ensemble([1, 2]), 1)


def test_a_mixture_of_counts_and_a_density():
    forecast, (k, f) = d.Mixture([d.Poisson(5), d.Normal(3, 1)]), poisson(5)
    listed = d.Mixture([d.Choice(k[:40], f[:40].astype(float)), d.Normal(3, 1)])
    for score in (s.crps, s.logs, s.quadratic, s.scrps):
        np.testing.assert_allclose(score(forecast, [2, 4.5]), score(listed, [2, 4.5]), rtol=1e-8)
