"""One suite that holds every family to the same laws."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import inf
from scipy import stats

from simstudy import distributions as d
from simstudy import scores, weights


def number(low, high):
    return st.floats(low, high).map(lambda x: round(x, 3))


LOC, SCALE, DF, XI = number(-5, 5), number(0.05, 8), number(2.5, 40), number(-0.9, 0.4)
NORMAL, STUDENT = st.builds(d.Normal, LOC, SCALE), st.builds(d.StudentT, DF, LOC, SCALE)
POINTS = st.lists(LOC, min_size=2, max_size=8, unique=True)
FAMILIES = {
    "Normal": NORMAL,
    "StudentT": STUDENT,
    "SkewT": st.builds(d.SkewT, DF, number(0.3, 3), LOC, SCALE),
    "Logistic": st.builds(d.Logistic, LOC, SCALE),
    "Laplace": st.builds(d.Laplace, LOC, SCALE),
    "Exponential": st.builds(d.Exponential, SCALE),
    "Gamma": st.builds(d.Gamma, number(0.2, 50), SCALE),
    "LogNormal": st.builds(d.LogNormal, number(-2, 2), number(0.05, 1.2)),
    "Uniform": st.builds(d.Uniform, LOC, number(5.1, 9)),
    "Beta": st.builds(d.Beta, number(0.3, 20), number(0.6, 20)),
    "Pareto": st.builds(d.Pareto, number(0.02, 0.4)),
    "GPD": st.builds(d.GPD, LOC, SCALE, XI),
    "GEV": st.builds(d.GEV, LOC, SCALE, XI),
    "Choice": st.builds(d.Choice, POINTS),
    "Ensemble": st.builds(d.Ensemble, POINTS),
    "Mixture": st.builds(d.Mixture, st.lists(NORMAL | STUDENT, min_size=2, max_size=3)),
    "Spliced": st.builds(
        d.Spliced, STUDENT, st.builds(d.Normal, number(-1, 1), number(1, 3)), number(-1, 1)
    ),
    "Blended": st.builds(
        d.Blended,
        st.builds(d.StudentT, DF),
        st.just(d.Normal(0, 1)),
        st.builds(d.Normal, st.just(0), number(0.4, 1)),
    ),
    "Truncated": st.builds(d.Truncated, NORMAL | STUDENT, LOC, st.sampled_from([6, inf])),
    "Censored": st.builds(d.Censored, st.builds(d.Logistic, LOC, number(1, 5)), LOC, st.just(6)),
    "Poisson": st.builds(d.Poisson, number(0.5, 200)),
    "NegativeBinomial": st.builds(d.NegativeBinomial, number(0.5, 20), number(0.5, 50)),
    "Binomial": st.builds(d.Binomial, st.integers(1, 80), number(0.05, 0.95)),
    "TwoPieceNormal": st.builds(d.TwoPieceNormal, LOC, SCALE, SCALE),
    "Histogram": st.builds(
        d.Histogram,
        st.lists(LOC, min_size=5, max_size=5, unique=True).map(sorted),
        st.permutations([0.5, 0.3, 0.2, 0]),
    ),
}
FAMILIES["Transformed"] = st.builds(
    d.Transformed,
    FAMILIES["Logistic"] | FAMILIES["SkewT"] | FAMILIES["TwoPieceNormal"],
    st.sampled_from([lambda x: 1 - x / 3, lambda x: np.arcsinh(x / 4)]),
)
ATOMIC = {"Choice", "Ensemble", "Censored", "Poisson", "NegativeBinomial", "Binomial"}


def law(test):
    test = settings(max_examples=5, derandomize=True, deadline=None, database=None)(
        given(data=st.data())(test)
    )
    test = pytest.mark.filterwarnings("error::simstudy.errors.SimstudyWarning")(test)
    return pytest.mark.parametrize("family", FAMILIES)(test)


class CdfOnly(d.Distribution):
    """Hides every formula but the cdf, which leaves quadrature."""

    def __init__(self, hidden):
        self.hidden = hidden

    def cdf(self, x):
        return self.hidden.cdf(x)

    def sf(self, x):
        return self.hidden.sf(x)


def test_every_family_is_held_to_the_laws():
    with_no_cdf = {"Quantiles", "MultivariateNormal", "MultivariateT", "VectorEnsemble"}
    others = {"Distribution", "DomainError", "Family", "as_distribution"}
    assert set(FAMILIES) == set(d.__all__) - with_no_cdf - others


@law
def test_quantile_inverts_cdf(family, data):
    forecast = data.draw(FAMILIES[family])
    p = np.array([1e-4, 0.5, 0.9999, data.draw(number(0.001, 0.999))])
    q = forecast.quantile(p)
    if family in ATOMIC:
        assert (forecast.cdf_below(q) <= p + 1e-12).all() and (forecast.cdf(q) >= p - 1e-12).all()
    else:
        np.testing.assert_allclose(forecast.cdf(q), p, rtol=1e-6)
    np.testing.assert_allclose(forecast.cdf(q) + forecast.sf(q), 1, rtol=1e-11)


@law
def test_closed_form_equals_quadrature(family, data):
    forecast, y = data.draw(FAMILIES[family]), data.draw(number(-12, 12))
    plain = CdfOnly(forecast)
    assert scores.crps(forecast, y) == pytest.approx(scores.crps(plain, y), rel=1e-8)
    if family not in ATOMIC | {"Truncated", "Spliced", "Blended"}:
        assert forecast.sd() == pytest.approx(plain.sd(), rel=1e-8)
        assert forecast.mean() == pytest.approx(plain.mean(), abs=1e-8 * forecast.sd())


@law
def test_a_weight_of_one_gives_the_unweighted_score(family, data):
    forecast = data.draw(FAMILIES[family])
    y = forecast.quantile(data.draw(number(0.01, 0.99)))
    one = data.draw(st.sampled_from([weights.above(-inf), weights.outside(0, 0), np.ones_like]))
    for score in (scores.twcrps, scores.wcrps, scores.wscrps):
        assert score(forecast, y, one) == pytest.approx(scores.crps(forecast, y), rel=1e-8)
    whole = scores.qwcrps(forecast, y, weights.quantile_above(0))
    assert whole == pytest.approx(scores.crps(forecast, y), rel=1e-8)
    for score in () if family == "Ensemble" else (scores.cl, scores.csl, scores.pwl):
        assert score(forecast, y, one) == pytest.approx(scores.logs(forecast, y), abs=1e-8)


@law
def test_the_truth_minimises_the_expected_score(family, data):
    truth = data.draw(FAMILIES[family])
    y = truth.quantile((np.arange(840) + 0.5) / 840)
    shifted = d.Normal(truth.mean() + data.draw(st.sampled_from([-1, 1])) * truth.sd(), truth.sd())
    rival = d.Mixture([truth, shifted])
    weight = weights.above(truth.quantile(data.draw(number(0.1, 0.6))))
    rules = [
        (scores.crps, []),
        (scores.dss, []),
        (scores.twcrps, [weight]),
        (scores.wscrps, [weight]),
    ]
    if family not in ATOMIC:
        rules += [
            (scores.logs, []),
            (scores.cl, [weight]),
            (scores.csl, [weight]),
            (scores.pwl, [weight]),
        ]
    # The mean over 840 quantiles stands for the expectation, to about 1e-3.
    for score, more in rules:
        ours, theirs = score(truth, y, *more).mean(), score(rival, y, *more).mean()
        assert ours <= theirs + 1e-3 * abs(theirs), score.__name__
    assert scores.crps(truth, y).mean() < scores.crps(rival, y).mean()


@law
def test_samples_follow_the_cdf_and_copies_agree(family, data):
    forecast = data.draw(FAMILIES[family])
    draws = forecast.sample(2000, rng=1)
    share = np.random.default_rng(2).random(2000)
    pit = share * forecast.cdf(draws) + (1 - share) * forecast.cdf_below(draws)
    assert stats.kstest(pit, "uniform").pvalue > 1e-5
    expected = scores.twcrps(forecast, 1, weights.above(0))
    for copy in (
        pickle.loads(pickle.dumps(forecast)),
        eval(repr(forecast), vars(d) | {"inf": inf, "arcsinh": np.arcsinh}),
    ):
        assert scores.twcrps(copy, 1, weights.above(0)) == expected
