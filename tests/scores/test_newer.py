"""The scaled, re-scaled, censored, conditional, interval and elementary scores."""

import itertools

import numpy as np
import pytest
from numpy import inf
from scipy import integrate, stats

from simstudy import InputError
from simstudy import distributions as d
from simstudy import scores as s
from simstudy import weights as w
from simstudy.propriety.search import search
from simstudy.propriety.trials import Variant

pytestmark = pytest.mark.filterwarnings("error::simstudy.errors.SimstudyWarning")

# Computed independently of this project.
VALUES = {
    "scrps(Normal(0.3, 1.2), 2.5)": 1.7995574497,
    "swcrps(Normal(0.3, 1.2), 0.5, above(1))": 0.069046322603,
    "vrcrps(GEV(0.3, 1.2, 0.2), 2.5, above(1))": 1.1019986826,
    "censored(pseudospherical, above(1))(GEV(0.3, 1.2, 0.2), 0.5)": -0.9256333376,
    "conditional(quadratic, above(1))(GEV(0.3, 1.2, 0.2), 2.5)": -0.19812032682,
    "interval_score(Normal(0.3, 1.2), 2.5, 0.8)": 9.6971049708,
    "crps(TwoPieceNormal(0.3, 1.2, 2), 2.5)": 0.99240660474,
    "twcrps(NegativeBinomial(5, 2), 9, above(7))": 1.3309968676,
    "wis(Quantiles([0.1, 0.25, 0.5, 0.75, 0.9], [-1, 0, 0.5, 1.5, 2]), 2.5)": 1.27,
    "wis(Quantiles([0.1, 0.25, 0.5, 0.75, 0.9], [-1, 0, 0.5, 1.5, 2]), 2.5, above(1))": 0.99,
}


@pytest.mark.parametrize("call", VALUES)
def test_a_known_value(call):
    assert eval(call, vars(d) | vars(w) | vars(s)) == pytest.approx(VALUES[call], rel=1e-9)


def quad(function, edges):
    pieces = itertools.pairwise(sorted(edges))
    return sum(integrate.quad(function, *ends, epsabs=0, epsrel=1e-11)[0] for ends in pieces)


LAWS = {
    "normal": (lambda one: d.Normal(0.3 * one, 1.2), stats.norm(0.3, 1.2), (-15, 15)),
    "gamma": (lambda one: d.Gamma(2.5 * one, 1.5), stats.gamma(2.5, scale=1 / 1.5), (0, 40)),
}
WEIGHTS = [w.above(1), w.below(1), w.below(2.5), w.outside(0.6, 1), w.normal_above(1, 0.5)]


@pytest.mark.parametrize("weight", WEIGHTS, ids=repr)
@pytest.mark.parametrize("name", LAWS)
def test_weighted_scores_against_a_fine_grid(name, weight):
    make, law, ends = LAWS[name]
    y = np.array([0.8, 2.5])
    # Gauss panels whose edges hold every kink.
    edges = np.union1d(np.linspace(*ends, 400), [*y, 0.6, 1, 2, *10.0 ** np.arange(-9, 0, 0.2), 0])
    nodes, shares = np.polynomial.legendre.leggauss(8)
    z = (edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).ravel()
    dz = (np.diff(edges)[:, None] * shares / 2).ravel()
    running = np.polynomial.legendre.legint(
        np.linalg.inv(np.polynomial.legendre.legvander(nodes, 7)), lbnd=-1
    )
    running = np.polynomial.legendre.legvander(nodes, 8) @ running / shares
    mass, at_y = weight(z) * law.pdf(z) * dz, weight(y)
    m, panels = mass.sum(), mass.reshape(-1, 8)
    below = ((np.cumsum(panels.sum(1)) - panels.sum(1))[:, None] + panels @ running.T).ravel()
    square = (weight(z) * law.pdf(z)) @ mass
    distance = np.where(z < y[:, None], law.cdf(z), law.sf(z)) @ (weight(z) * dz)
    spread = 2 * (law.cdf(z) * law.sf(z)) @ (weight(z) * dz)
    rescaled = at_y * (abs(z - y[:, None]) @ mass) - (below * (m - below)) @ dz
    expected = {
        s.swcrps: distance / spread + np.log(spread) / 2,
        lambda *given: s.vrcrps(*given, 2): rescaled
        + (abs(z - 2) @ mass - abs(y - 2) * at_y) * (m - at_y),
        lambda f, y, v: s.censored(s.quadratic, v)(f, y): square
        + (1 - m) ** 2
        - 2 * (at_y**2 * law.pdf(y) + (1 - at_y) * (1 - m)),
        lambda f, y, v: s.conditional(s.quadratic, v)(f, y): at_y
        * (square / m**2 - 2 * at_y * law.pdf(y) / m),
        lambda f, y, v: s.conditional(s.squared_error, v)(f, y): at_y * (y - z @ mass / m) ** 2,
    }
    for (score, values), one in itertools.product(expected.items(), (1, np.ones(2))):
        np.testing.assert_allclose(score(make(one), y, weight), values, rtol=1e-8)


def test_ensembles_against_double_sums():
    rng = np.random.default_rng(1)
    x, y = rng.normal(size=(6, 9)), rng.normal(size=6)
    x[0] = -abs(x[0])
    forecast, gaps = d.Ensemble(x), abs(x[:, None] - x[..., None])
    errors, spread = abs(x - y[:, None]), gaps.mean((1, 2))
    np.testing.assert_allclose(s.scrps(forecast, y), errors.mean(1) / spread + np.log(spread) / 2)
    for weight in (w.above(0.2), w.normal_below(0, 1)):
        u, v = weight(x), weight(y)
        expected = v * (errors * u).mean(1) - (gaps * u[:, None] * u[..., None]).mean((1, 2)) / 2
        expected += ((abs(x) * u).mean(1) - abs(y) * v) * (u.mean(1) - v)
        np.testing.assert_allclose(s.vrcrps(forecast, y, weight), expected, atol=1e-14)
    with pytest.raises(InputError, match="no spread where the weight is positive"):
        s.swcrps(forecast, y, w.above(0.2))


def test_identities():
    forecast, y = d.StudentT(5, [0, 1, 2], 1.5), np.array([-1, 1.5, 7])
    weight = w.above([0, 1, 2])

    def own_logs(forecast, y):
        return -forecast.logpdf(y)

    for found, expected in [
        (s.censored(own_logs, weight)(forecast, y), s.csl(forecast, y, weight)),
        (s.conditional(own_logs, weight)(forecast, y), s.cl(forecast, y, weight)),
        (
            s.conditional(lambda f, y: s.crps(f, y), weight)(forecast, y),
            s.wcrps(forecast, y, weight),
        ),
        (s.vrcrps(forecast, y, weight, weight.low), s.twcrps(forecast, y, weight)),
        (s.mean_distance(forecast, y) - s.mean_spread(forecast) / 2, s.crps(forecast, y)),
        (s.mean_distance(forecast, y), forecast.expect(lambda x: abs(x - y))),
        (
            s.mean_distance(forecast, y, weight),
            forecast.expect(lambda x: abs(weight.chaining(x) - weight.chaining(y))),
        ),
        (
            s.interval_score(forecast, y, 0.8),
            5 * (s.quantile_score(forecast, y, 0.1) + s.quantile_score(forecast, y, 0.9)),
        ),
    ]:
        np.testing.assert_allclose(found, expected, rtol=1e-8)
    with pytest.raises(InputError, match="censored form of the CRPS is twcrps"):
        s.censored(s.crps, weight)(forecast, y)
    with pytest.raises(InputError, match="no finite mean"):
        s.scrps(d.StudentT(1), 0)


def test_elementary_scores_add_up_to_their_mixtures():
    forecast, q = d.Gamma(2, 1), float(d.Gamma(2, 1).quantile(0.3))
    for y in (0.4, 5):
        area = quad(lambda t, y=y: s.elementary_mean(forecast, y, t), [-1, 2, y, 9])
        assert 4 * area == pytest.approx(s.squared_error(forecast, y))
        area = quad(lambda t, y=y: s.elementary_quantile(forecast, y, t, 0.3), [-1, q, y, 9])
        assert 2 * area == pytest.approx(s.quantile_score(forecast, y, 0.3))


def test_expectations_of_awkward_functions():
    sd = np.array([0.1, 1, 5])
    normal = d.Normal(0, sd)
    for found, expected in [
        (normal.expect(np.exp), np.exp(sd**2 / 2)),
        (normal.expect(lambda x: x > 8 * sd), stats.norm.sf(8)),
        (normal.expect(lambda x: np.cos(x / sd)), np.exp(-0.5)),
        (d.Gamma(0.1, 1).expect(np.sqrt), stats.gamma(0.6).pdf(1) ** -1 * stats.gamma(0.1).pdf(1)),
        (d.StudentT(2.5).expect(np.square), 5),
        (d.StudentT(2).expect(np.square), inf),
        (d.Censored(normal, 0).expect(lambda x: x + 1), 1 + sd * stats.norm.pdf(0)),
        (d.Mixture([normal, d.Poisson(3)]).expect(np.square), (sd**2 + 12) / 2),
        (d.Ensemble([[1, 3, np.nan]] * 3).expect(lambda x: x * sd), 2 * sd),
        (d.Poisson(300).expect(lambda k: k % 2), 0.5),
    ]:
        np.testing.assert_allclose(found, expected, rtol=1e-8)


@pytest.mark.parametrize(
    "weight", [w.below(1), w.outside(0, 1), w.normal_below(0, 2), w.tails(), w.as_weight(np.square)]
)
def test_the_chaining_function_has_the_weight_as_its_slope(weight):
    area = quad(weight, [-2, 0, 1, 3])
    assert weight.chaining(3) - weight.chaining(-2) == pytest.approx(area, rel=1e-9)


def test_quantiles_are_no_distribution():
    forecast = d.Quantiles([0.9, 0.1, 0.5], [[4, 1, 2], [5, np.nan, 3]])
    assert s.absolute_error(forecast, 0).tolist() == [2, 3]
    np.testing.assert_allclose(s.interval_score(forecast, 5, 0.8), [13, np.nan])
    np.testing.assert_allclose(s.wis(forecast, 5), [2 * (0.4 + 1.5 + 0.9) / 3, np.nan])
    for score in (s.crps, s.logs, s.scrps, s.dss):
        with pytest.raises(InputError, match="with wis"):
            score(forecast, 0)
    with pytest.raises(InputError, match=r"no quantile at the level 0\.25"):
        s.interval_score(forecast, 0, 0.5)
    with pytest.raises(InputError, match="at least those of lower levels"):
        d.Quantiles([0.1, 0.9], [2, 1])


def _weighted(make):
    return [Variant(repr(each), make(each), each) for each in (w.above(0.5), w.outside(-1, 1))]


@pytest.mark.parametrize(
    "variants",
    [
        [Variant("scrps", s.scrps)],
        _weighted(lambda weight: lambda f, y: s.swcrps(f, y, weight)),
        _weighted(lambda weight: s.censored(s.pseudospherical, weight)),
    ],
    ids=["scrps", "swcrps", "censored"],
)
def test_the_search_finds_no_counterexample(variants):
    assert search(variants).findings["proper"].verdict == "no violation found"


def test_the_censored_log_score_has_the_properties_of_csl():
    ours = search(_weighted(lambda weight: s.censored(s.logs, weight)))
    theirs = search(_weighted(lambda weight: lambda f, y: s.csl(f, y, weight)))
    assert ours.findings == theirs.findings
