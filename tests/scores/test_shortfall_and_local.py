"""The Fissler–Ziegel and Hyvärinen scores, and expectations over pairs."""

import mpmath
import numpy as np
import pytest
from scipy import integrate, special, stats

from simstudy import distributions as d
from simstudy import scores as s
from simstudy import weights as w
from simstudy.errors import InputError, SimstudyWarning
from simstudy.propriety import expected_score

pytestmark = pytest.mark.filterwarnings("error")


def test_the_shortfall_of_nolde_and_ziegels_skewed_t():
    law = d.SkewT(5, 1.5)
    assert law.quantile(0.975) == pytest.approx(2.34285287772, abs=1e-10)
    assert s.expected_shortfall(law, 0.975) == pytest.approx(3.34927172040, abs=1e-9)


@pytest.mark.parametrize(
    ("law", "same"),
    [
        (d.StudentT(2.5, [0, 3], [1, 2]), stats.t(2.5, [0, 3], [1, 2])),
        (d.Gamma([0.5, 4], 2), stats.gamma([0.5, 4], 0, 0.5)),
        (1 - d.Gamma(3, [1, 2]), None),
    ],
)
def test_the_shortfall_is_the_mean_of_the_higher_quantiles(law, same):
    levels = np.array([0.9, 0.3])
    point = same.isf if same else lambda p: 1 - stats.gamma.ppf(p, 3) / np.array([1, 2])
    total = integrate.quad_vec(lambda u: point(u**4 * (1 - levels)) * 4 * u**3, 0, 1, epsrel=1e-10)
    np.testing.assert_allclose(s.expected_shortfall(law, levels), total[0], rtol=1e-8)


def test_an_atom_at_the_quantile_counts_with_its_part_above_the_level():
    assert s.expected_shortfall(d.Ensemble([1, 2, 3, 10]), 0.6) == pytest.approx((0.45 + 2.5) / 0.4)
    k = np.arange(100)
    share = np.diff(np.maximum(stats.poisson.cdf(k, 3), 0.9), prepend=0.9) / 0.1
    assert s.expected_shortfall(d.Poisson(3), 0.9) == pytest.approx(share @ k)


def test_the_fissler_ziegel_score_follows_its_formula():
    v, y = 1 + 2 * stats.norm.ppf(0.9), np.array([-1, 7, np.nan])
    e = 1 + 2 * stats.norm.pdf(stats.norm.ppf(0.9)) / 0.1
    exact = (y > v) * (y - v) / (0.1 * e) + v / e - 1 + np.log(e)
    np.testing.assert_allclose(s.fissler_ziegel(d.Normal(1, 2), y, 0.9), exact, rtol=1e-9)


@pytest.mark.parametrize(
    ("law", "reason"), [(d.Normal(-9, 1), "not positive"), (d.StudentT(1), "infinite")]
)
def test_it_needs_a_positive_finite_shortfall(law, reason):
    with pytest.raises(InputError, match=reason):
        s.fissler_ziegel(law, 0, 0.9)


def of_t(x, df):
    return (1 + x * x / df) ** (-(df + 1) / 2)


def skewed(x):
    mean = 2 * stats.t.pdf(0, 5) * 5 / 4 * (1.5 - 1 / 1.5)
    t = mean + x * (5 / 3 * (1.5**2 - 1 + 1.5**-2) - mean**2) ** 0.5
    return of_t(t * 1.5 if t < 0 else t / 1.5, 5)


DENSITIES = [
    (d.Normal(1, 2), lambda x: mpmath.npdf(x, 1, 2)),
    (d.StudentT(3, 1, 0.5), lambda x: of_t(2 * (x - 1), 3)),
    (d.Logistic(1, 2), lambda x: mpmath.sech((x - 1) / 4) ** 2),
    (d.SkewT(5, 1.5), skewed),
    (d.TwoPieceNormal(1, 2, 3), lambda x: mpmath.npdf((x - 1) / (2 if x < 1 else 3))),
    (d.Gamma(4, 2), lambda x: x**3 * mpmath.exp(-2 * x)),
    (d.LogNormal(0.3, 0.8), lambda x: mpmath.npdf(mpmath.log(x), 0.3, 0.8) / x),
    (d.Beta(3, 5), lambda x: x**2 * (1 - x) ** 4),
    (d.GEV(0, 1, 0), lambda x: mpmath.exp(-x - mpmath.exp(-x))),
    (1 - 2 * d.Gamma(4, 1), lambda x: (1 - x) ** 3 * mpmath.exp(x / 2)),
    (1 / d.Gamma(3, 1), lambda x: x**-4 * mpmath.exp(-1 / x)),
    (d.as_distribution(stats.hypsecant()), mpmath.sech),
    (
        d.Mixture([d.Normal(0, 1), d.Normal(2, 0.01)], [0.9, 0.1]),
        lambda x: 0.9 * mpmath.npdf(x) + 0.1 * mpmath.npdf(x, 2, 0.01),
    ),
]


def exact_hyvarinen(density, y):
    with mpmath.workdps(30):
        _, first, second = mpmath.diffs(lambda x: mpmath.log(density(x)), mpmath.mpf(y), 2)
        return float(2 * second + first**2)


@pytest.mark.parametrize(("law", "density"), DENSITIES, ids=lambda x: repr(x)[:12])
def test_the_hyvarinen_score_is_that_of_the_derivatives(law, density):
    y = law.quantile([1e-9, 0.01, 0.37, 0.95, 1 - 1e-9])
    exact = [exact_hyvarinen(density, x) for x in y]
    np.testing.assert_allclose(s.hyvarinen(law, y), exact, rtol=1e-8)


def logistic_weight(z):
    return special.expit(30 * (z - 1))


@pytest.mark.parametrize(
    ("weight", "formula"),
    [
        (w.normal_above(1, 0.5), lambda x: mpmath.ncdf(x, 1, 0.5)),
        (w.normal_below(1, 0.5), lambda x: mpmath.ncdf(-x, -1, 0.5)),
        (w.centre(1, 2), lambda x: mpmath.npdf(x, 1, 2)),
        (w.tails(1, 2), lambda x: 1 - mpmath.exp(-((x - 1) ** 2) / 8)),
        (logistic_weight, lambda x: 1 / (1 + mpmath.exp(-30 * (x - 1)))),
    ],
)
def test_the_weighted_form_is_the_weight_times_the_score_of_their_product(weight, formula):
    y = [-2, 0.9, 1.2, 4]
    exact = [float(formula(x)) * exact_hyvarinen(lambda z: of_t(z, 4) * formula(z), x) for x in y]
    found = s.conditional(s.hyvarinen, weight)(d.StudentT(4), y)
    np.testing.assert_allclose(found, exact, rtol=1e-8)


def test_the_weighted_excess_is_the_weighted_fisher_divergence():
    weight, truth = w.normal_above(1, 0.5), d.Normal(0, 1)
    score = s.conditional(s.hyvarinen, weight)
    rival, own = (expected_score(score, law, truth).value for law in (d.Normal(1, 2), truth))
    exact = integrate.quad(lambda x: ((x - 1) / 4 - x) ** 2 * weight(x) * truth.pdf(x), -9, 9)[0]
    assert rival - own == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize(
    "law",
    [
        d.Laplace(0, 1),
        d.Exponential(1),
        d.Gamma([5, 2], 1),
        d.Truncated(d.Normal(0, 1), 0),
        d.Mixture([d.Normal(0, 1), d.Uniform(0, 2)]),
        d.Spliced(d.StudentT(4), d.Normal(0, 1), 0),
    ],
    ids=repr,
)
def test_a_density_with_a_jump_or_a_kink_is_reported(law):
    with pytest.warns(SimstudyWarning, match="not proper for such"):
        s.hyvarinen(law, 0.5)


def test_a_weight_that_hides_the_break_needs_no_report_and_one_that_makes_it_does():
    found = s.conditional(s.hyvarinen, w.normal_above(5, 0.5))(d.Exponential(2), 20)
    assert found == pytest.approx(4)
    with pytest.warns(SimstudyWarning, match="times the weight"):
        s.conditional(s.hyvarinen, lambda z: 1.0 * (z > 1))(d.Normal(0, 1), 2)


def test_atoms_and_indicators_are_refused_and_an_impossible_outcome_scores_inf():
    with pytest.raises(InputError, match="single points"):
        s.hyvarinen(d.Ensemble([1, 2]), 0)
    with pytest.raises(InputError, match="smooth weight"):
        s.conditional(s.hyvarinen, w.above(0))(d.Normal(0, 1), 1)
    np.testing.assert_equal(s.hyvarinen(d.Gamma(4, 1), [-1, np.nan]), [np.inf, np.nan])


@pytest.mark.parametrize(
    "law",
    [
        d.Normal([0, 50], [1, 1e-3]),
        d.StudentT([1.5, 4]),
        d.Gamma([0.3, 5], 2),
        d.Laplace(1, 2),
        d.SkewT([5, 9], [1.5, 0.4]),
        d.Censored(d.Normal([0, 9], 1), [0, -np.inf]),
        d.Poisson([0.5, 40]),
        d.Censored(d.Logistic(0, 1), 0),
        d.Ensemble([[1, 2, 7], [0, np.nan, 3]]),
        d.Mixture([d.Normal(0, 1), d.Normal(6, 0.5)]),
    ],
    ids=repr,
)
def test_the_expected_distance_of_a_pair_is_the_mean_spread(law):
    found = law.expect_pair(lambda x, other: np.abs(x - other))
    np.testing.assert_allclose(found, s.mean_spread(law), rtol=1e-8)


def test_a_kernel_may_be_lopsided_rough_or_differ_by_case():
    law, widths = d.Normal(1, [1, 2]), np.array([[0.05], [3.0]])
    found = law.expect_pair(lambda x, other: np.exp(-(((x - other) / widths) ** 2) / 2))
    np.testing.assert_allclose(found, (1 + 2 * law.sd() ** 2 / widths**2) ** -0.5, rtol=1e-8)
    np.testing.assert_allclose(law.expect_pair(lambda x, other: x * x * other), [2, 5], rtol=1e-8)
    found = d.Normal(0, 1).expect_pair(lambda x, z: np.abs(np.maximum(x, 1) - np.maximum(z, 1)))
    assert found == pytest.approx(s.mean_spread(d.Normal(0, 1), w.above(1)), rel=1e-8)


def test_a_divergent_pair_is_infinite():
    assert d.StudentT(1.5).expect_pair(lambda x, other: (x - other) ** 2) == np.inf
    found = d.StudentT([1.5, 2, 2.5]).expect(lambda x: x**2)
    np.testing.assert_allclose(found, [np.inf, np.inf, 5], rtol=1e-8)
