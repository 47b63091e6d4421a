"""Transformed forecasts, against the same laws as SciPy or a list of atoms has them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from simstudy import distributions as d
from simstudy import scores as s
from simstudy import weights as w
from simstudy.errors import InputError, SimstudyWarning

pytestmark = pytest.mark.filterwarnings("error")
NORMAL = d.Normal(0, 1)
COUNTS = np.arange(1200.0)


def listed(function, masses):
    return d.Choice(function(COUNTS), masses / masses.sum())


def opaque(function):
    """The function, where it can only be called with numbers."""
    return lambda x, *more: function(np.asarray(x, float), *more)


OF_NB = stats.nbinom.pmf(COUNTS, 10, 0.5)
OF_POISSON = stats.poisson.pmf(COUNTS, 3)
LAWS = {
    "inverse gamma": (lambda: 1 / d.Gamma(5, 1), stats.invgamma(5)),
    "chi": (lambda: np.sqrt(d.Gamma(1.5, 0.5)), stats.chi(3)),
    "log gamma": (lambda: np.log(d.Gamma(0.5, 1)), stats.loggamma(0.5)),
    "Gumbel": (lambda: -np.log(d.Exponential(1)), d.GEV(0, 1, 0)),
    "Weibull": (lambda: d.Exponential(1) ** (1 / 1.7), stats.weibull_min(1.7)),
    "mirrored GEV": (lambda: -d.GEV(0, 1, 0), stats.gumbel_l()),
    "shifted gamma": (lambda: 2 + 3 * d.Gamma(2, 1), stats.gamma(2, 2, 3)),
    "far gamma": (lambda: 1e7 + d.Gamma(2, 1) / 2, stats.gamma(2, 1e7, 0.5)),
    "mirrored beta": (lambda: 1 - d.Beta(2, 3), d.Beta(3, 2)),
    "Johnson's SB": (lambda: special.expit(d.Normal(-0.5, 0.5)), stats.johnsonsb(1, 2)),
    "Johnson's SU": (lambda: np.sinh(d.Normal(-0.5, 0.5)), stats.johnsonsu(1, 2)),
    "exponent": (lambda: 0.5**NORMAL, d.LogNormal(0, np.log(2))),
    "censored": (lambda: 1 - 2 * np.maximum(NORMAL, 0), d.Censored(d.Normal(1, 2), high=1)),
    "log counts": (lambda: np.log(d.NegativeBinomial(10, 10) + 1), listed(np.log1p, OF_NB)),
    "falling counts": (lambda: 1 / (1 + d.Poisson(3)), listed(lambda k: 1 / (1 + k), OF_POISSON)),
    "negative counts": (lambda: 2 - d.NegativeBinomial(10, 10), listed(lambda k: 2 - k, OF_NB)),
    "floor": (lambda: np.floor(d.Exponential(np.log(2))), d.NegativeBinomial(1, 1)),
    "zero-inflated": (
        lambda: np.sqrt(d.Mixture([d.Choice([0]), d.Poisson(3)], [0.3, 0.7])),
        listed(np.sqrt, 0.7 * OF_POISSON + 0.3 * (COUNTS == 0)),
    ),
    "truncated after": (
        lambda: d.Truncated(np.sqrt(d.Poisson(3)), 1.2, 3),
        listed(np.sqrt, OF_POISSON * ((COUNTS >= 2) & (COUNTS <= 9))),
    ),
}


@pytest.mark.parametrize("name", LAWS)
def test_every_kind_of_score_agrees_with_the_same_law_made_otherwise(name):
    forecast, same = LAWS[name][0](), d.as_distribution(LAWS[name][1])
    y, (low, r) = same.quantile([0.01, 0.3, 0.8, 0.999]), same.quantile([0.25, 0.6])
    low, r, spread = low - 1e-9 * abs(low), r + 1e-9 * abs(r), float(same.sd())
    rules = [s.crps, s.logs, s.dss, s.quadratic, s.scrps]
    rules.append(lambda f, y: s.qwcrps(f, y, w.quantile_above(0.7)))
    for weight in (w.below(r), w.outside(low, r + spread), w.normal_above(r, spread / 2)):
        rules += [
            lambda f, y, score=score, weight=weight: score(f, y, weight)
            for score in (s.twcrps, s.csl, s.wcrps)
        ]
    for rule in rules:
        np.testing.assert_allclose(rule(forecast, y), rule(same, y), rtol=1e-8, atol=1e-11)
    levels = [0.001, 0.3, 0.9]
    np.testing.assert_allclose(forecast.quantile(levels), same.quantile(levels), rtol=1e-12)


def test_a_weight_that_ends_on_an_atom_holds_it_whichever_way_the_function_runs():
    counts, k = d.NegativeBinomial(10, 10), np.arange(40.0)
    for function in (lambda x: np.log(x + 1), lambda x: 1 - 0.3 * x, lambda x: 3 / (x + 0.7)):
        forecast, z = function(counts), function(k)
        at_most, at_least = stats.nbinom.cdf(k, 10, 0.5), stats.nbinom.sf(k - 1, 10, 0.5)
        below, above = (at_most, at_least) if z[1] > z[0] else (at_least, at_most)
        np.testing.assert_allclose(w.below(z).mass(forecast), below, rtol=1e-12)
        np.testing.assert_allclose(w.above(z).mass(forecast), above, rtol=1e-12)
        np.testing.assert_allclose(s.logs(forecast, z), -stats.nbinom.logpmf(k, 10, 0.5), 1e-12)


def test_an_outcome_that_misses_its_atom_by_rounding_is_on_it():
    forecast = np.log(d.Poisson(3) + 1)
    y = np.nextafter(np.log([2.0, 5.0]), [0, 9])
    np.testing.assert_allclose(s.logs(forecast, y), -stats.poisson.logpmf([1, 4], 3))
    assert s.logs(forecast, np.log(2) + 1e-12) == np.inf


@pytest.mark.parametrize(
    ("rough", "exact"),
    [
        (lambda x: x * 0.1, lambda x: x / 10),
        (lambda x: 0.6 - x * 0.1, lambda x: (6 - x) / 10),
        (lambda x: d.Truncated(x * 0.1, 0.3, 0.7), lambda x: d.Truncated(x, 3, 7) / 10),
    ],
)
def test_so_is_a_threshold(rough, exact):
    points, k = np.array([0, 0.3, 0.6, 0.7]), np.arange(60.0)
    forecast, law = rough(d.Poisson(4)), exact(d.Poisson(4))
    tenths = np.append(k, -k[1:]) / 10
    same = d.Choice(tenths, law.pdf(tenths))
    for method in ("cdf", "sf", "cdf_below", "pdf"):
        np.testing.assert_allclose(
            getattr(forecast, method)(points), getattr(same, method)(points), atol=1e-14
        )
    y = np.array([0.3, 3 * 0.1, 0.4, 0.6])
    for score in (
        lambda f, y: s.brier(f, y, 0.3),
        lambda f, y: s.cl(f, y, w.below(0.3)),
        lambda f, y: s.wcrps(f, y, w.between(0.3, 0.6)),
        lambda f, y: s.interval_coverage(f, y, 0.5),
    ):
        np.testing.assert_allclose(score(forecast, y), score(same, y.round(9)), atol=1e-12)


def test_a_censored_forecast_keeps_its_atom_at_a_rounded_threshold():
    forecast = 0.1 * d.Censored(d.Normal(3, 1), 3)
    assert (s.brier(forecast, 0.3, 0.3), s.logs(forecast, 0.3)) == (0.25, np.log(2))
    same = d.Censored(d.Normal(-0.3, 0.1), high=-0.3)
    found, exact = (s.twcrls(law, -0.3, w.below(0)) for law in (-forecast, same))
    assert found == pytest.approx(exact, rel=1e-8)


def test_a_falling_function_keeps_the_least_quantile_at_a_step_of_the_cdf():
    assert (-d.Binomial(2, 0.5)).quantile([0.25, 0.5, 0.75]).tolist() == [-2, -1, -1]


def test_the_direction_and_the_zeros_of_a_factor_may_differ_by_case():
    factor, y = np.array([2.0, -0.5, 0.0]), np.array([1.0, 0.2, -3.0])
    shapes = np.array([2.0, 3.0, 4.0])
    forecast = 1 + factor * d.Gamma(shapes, 1)
    each = [s.crps(1 + f * d.Gamma(k, 1), x) for f, k, x in zip(factor, shapes, y, strict=True)]
    assert each[1] == pytest.approx(s.crps(d.Gamma(3, 2), 0.8)) and each[2] == 4
    np.testing.assert_allclose(s.crps(forecast, y), each, rtol=1e-9)
    np.testing.assert_allclose(forecast.cdf(y), [0, stats.gamma.sf(1.6, 3), 0])


def test_counts_on_different_points_can_be_mixed():
    forecast = d.Mixture([d.Poisson(3), 1.5 * d.Poisson(1)])
    points = np.append(COUNTS, 1.5 * COUNTS)
    same = d.Choice(points, np.append(OF_POISSON, stats.poisson.pmf(COUNTS, 1)) / 2)
    for score in (s.crps, s.logs, s.dss):
        np.testing.assert_allclose(score(forecast, [0, 1.5, 3]), score(same, [0, 1.5, 3]), 1e-8)


@pytest.mark.parametrize(
    ("made", "written"),
    [
        (lambda: 1 + 2 * d.StudentT(5), "StudentT(5, 1, 2)"),
        (lambda: 1 - d.Normal(3, 2) / 2, "Normal(-0.5, 1)"),
        (lambda: np.array([1, 2]) * d.Gamma(2, 1), "Gamma(2, [1, 0.5])"),
        (lambda: 1 - 2 * d.Uniform(0, 1), "Uniform(-1, 1)"),
        (lambda: np.exp(d.Normal(1, 2)), "LogNormal(1, 2)"),
        (lambda: np.log(d.LogNormal(1, 2)), "Normal(1, 2)"),
        (lambda: d.Transformed(stats.norm(), lambda x, a: x + a, 3), "Normal(3, 1)"),
        (
            lambda: -d.Mixture([NORMAL, NORMAL + 1]),
            "Mixture([Normal(0, 1), Normal(-1, 1)], [0.5, 0.5])",
        ),
        (lambda: np.sqrt(d.Ensemble([1, np.nan, 9])), "Ensemble([1, nan, 3])"),
        (lambda: d.Ensemble([1, 2]) + np.array([0, 10]), "Ensemble([[1, 2], [11, 12]])"),
        (lambda: np.maximum(d.Ensemble([-1, 2]), 0), "Ensemble([0, 2])"),
        (
            lambda: -d.Quantiles([0.1, 0.5, 0.8], [1, 2, 4]),
            "Quantiles([0.2, 0.5, 0.9], [-4, -2, -1])",
        ),
        (lambda: d.Ensemble([-3, -2]) ** -1 * 6, "Ensemble([-2, -3])"),
        (lambda: abs(d.Ensemble([[-3, -2], [1, 4]])), "Ensemble([[3, 2], [1, 4]])"),
        (lambda: np.tanh(d.Ensemble([0, 30, 40])), "Ensemble([0, 1, 1])"),
        (
            lambda: d.Transformed(d.Quantiles([0.1, 0.9], [[-3, -1], [1, 2]]), opaque(np.square)),
            "Quantiles([0.1, 0.9], [[1, 9], [1, 4]])",
        ),
        (lambda: np.sign(NORMAL), "Choice([-1, 0, 1], [0.5, 0, 0.5])"),
    ],
)
def test_the_result_is_of_the_plainest_kind_that_holds_it(made, written):
    assert repr(made()) == written


def test_rounding_gives_each_value_the_mass_that_is_rounded_to_it():
    assert np.round(NORMAL, 1).pdf(0.3) == pytest.approx(
        stats.norm.cdf(0.35) - stats.norm.cdf(0.25)
    )
    halves = round(d.Binomial(3, 0.5) / 2)  # Halves go to the even side, as NumPy takes them.
    np.testing.assert_allclose(halves.pdf([0, 1, 2]), [0.5, 0.375, 0.125])


@pytest.mark.parametrize(
    ("base", "function"),
    [
        (d.Gamma(0.7, 1), np.log),
        (d.Beta(2, 3), np.reciprocal),
        (d.Normal(0, 1e-5), np.exp),
        (d.Poisson(4), np.sqrt),
    ],
)
def test_an_opaque_function_is_inverted_and_differentiated(base, function):
    found, exact = d.Transformed(base, opaque(function)), function(base)
    y = exact.quantile([1e-9, 0.1, 0.5, 0.99])
    np.testing.assert_allclose(s.logs(found, y), s.logs(exact, y), atol=1e-9)
    np.testing.assert_allclose(s.crps(found, y), s.crps(exact, y), rtol=1e-8)


def test_an_opaque_function_takes_arguments_by_case_and_leaves_its_jumps_empty():
    found = d.Transformed(NORMAL, opaque(lambda x, gap: x + gap * (x > 0)), [1, 2])
    np.testing.assert_allclose(found.cdf(2.5), stats.norm.cdf([1.5, 0.5]))
    np.testing.assert_allclose(found.pdf(1.5), [stats.norm.pdf(0.5), 0])


@pytest.mark.parametrize(
    ("made", "reason"),
    [
        (lambda: NORMAL + NORMAL, "two distributions"),
        (lambda: stats.norm() * NORMAL, "two distributions"),
        (lambda: NORMAL**2, "not monotone"),
        (lambda: 1 / NORMAL, "not monotone"),
        (lambda: abs(d.Ensemble([-1, 2])), "not monotone"),
        (lambda: np.cos(d.Uniform(0, 4)), "turns near 3.1"),
        (lambda: d.Transformed(NORMAL, lambda x: x * x - x), "turns near 0.[45]"),
        (lambda: np.log(d.Uniform([1, -2], 3)), r"reaches -2 \(at position 1\)"),
        (lambda: d.Uniform(-1, 3) ** 0.5, "reaches -1"),
        (lambda: np.log(d.Poisson(2)), r"infinite at 0.*log\(forecast \+ 1\)"),
        (lambda: np.log(d.Quantiles([0.1, 0.9], [0, 1])), "infinite at 0"),
        (lambda: d.Transformed(NORMAL, opaque(np.sqrt)), "no finite value"),
        (lambda: d.Transformed(NORMAL, opaque(lambda x: x.clip(0, 1))), "maximum or minimum"),
        (lambda: d.Transformed(NORMAL, opaque(lambda x: x - x.mean())), "point by point"),
        (lambda: np.exp(d.Normal(800, 1)), "overflows at 800"),
        (lambda: NORMAL / 0, "other than 0"),
        (lambda: NORMAL + np.nan, "finite"),
        (lambda: np.array([1, -1]) * d.Quantiles([0.1, 0.5], [0, 1]), "other levels"),
    ],
)
def test_what_has_no_answer_is_refused_with_the_reason(made, reason):
    with pytest.raises(InputError, match=reason):
        made()


@pytest.mark.parametrize(
    ("law", "lost"),
    [(d.Gamma(0.01, 1), "0.0009"), (1 - d.Beta(1, 0.1), "0.03"), (d.Pareto(100), "0.001")],
)
def test_mass_that_numbers_cannot_resolve_is_reported(law, lost):
    with pytest.warns(SimstudyWarning, match=f"{lost} lies closer"):
        np.log(law)


def test_labels_pass_through_and_the_result_can_be_pickled():
    forecast = np.exp(pd.Series([1.0, 2.0], index=["a", "b"]) + d.Logistic(0, 0.1))
    with pytest.warns(SimstudyWarning, match="labels"):
        s.crps(forecast, pd.Series([1.0, 2.0], index=["b", "a"]))
    assert pickle.loads(pickle.dumps(forecast)).cdf(3).tolist() == forecast.cdf(3).tolist()


def test_the_fair_crps_finds_an_ensemble_under_a_function():
    members = np.array([1.0, 4.0, 9.0, 30.0])
    found = s.fair_crps(np.sqrt(d.Censored(d.Ensemble(members), 0, 16)), 2.5)
    assert found == pytest.approx(s.fair_crps(d.Ensemble([1, 2, 3, 4]), 2.5))


def test_a_slowly_growing_function_of_a_heavy_tail_keeps_its_log_tail():
    z = np.array([300, 700])
    exact = stats.t.logsf(np.sinh(30), 3) - 3 * (z - 30)
    np.testing.assert_allclose(np.arcsinh(d.SkewT(3, 1, 0, 3**0.5)).logsf(z), exact, rtol=1e-10)
