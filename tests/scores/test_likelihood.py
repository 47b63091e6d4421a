import numpy as np
import pytest
from numpy import inf
from numpy.testing import assert_allclose
from scipy import integrate, stats

from simstudy import scores as s
from simstudy import weights as w
from simstudy.distributions import (
    GEV,
    GPD,
    Beta,
    Censored,
    Ensemble,
    Gamma,
    LogNormal,
    Normal,
    StudentT,
    Uniform,
)
from simstudy.errors import InputError


@pytest.mark.parametrize(
    "weight",
    [w.between(0, 2), w.outside(0, 2), w.normal_below(1, 2), w.tails(1, 2), w.centre()],
    ids=repr,
)
@pytest.mark.parametrize(
    ("forecast", "twin"), [(Normal(1, 2), stats.norm(1, 2)), (StudentT(4), stats.t(4))]
)
def test_weighted_likelihoods_follow_their_definitions(forecast, twin, weight):
    y = np.array([-3, 0.5, 4])
    mass = sum(
        integrate.quad(lambda z: weight(z) * forecast.pdf(z), *ends)[0]
        for ends in [(-inf, 0), (0, 2), (2, inf)]
    )
    v, log_f = weight(y), twin.logpdf(y)
    assert_allclose(s.cl(forecast, y, weight), -v * (log_f - np.log(mass)), rtol=1e-8)
    assert_allclose(s.csl(forecast, y, weight), -v * log_f - (1 - v) * np.log(1 - mass), rtol=1e-8)
    assert_allclose(s.pwl(forecast, y, weight), -v * log_f - v + mass, rtol=1e-8)


def test_a_mass_that_underflows():
    assert s.cl(Normal(0, 1), 41, lambda z: z > 40) == pytest.approx(36.81049651945, rel=1e-9)
    # The weight is all but 1 where the forecast lies, and the rest has a mass that underflows.
    forecast, weight = Gamma(229, 0.004), w.tails(4.5, 0.05)
    top = stats.gamma.logpdf(4.5, 229, scale=250)
    rest = integrate.quad(
        lambda z: np.exp(stats.gamma.logpdf(z, 229, scale=250) - top - 200 * (z - 4.5) ** 2), 4, 5.5
    )[0]
    assert s.csl(forecast, 4.5, weight) == pytest.approx(-top - np.log(rest), rel=1e-9)
    assert w.normal_below(-6, 0.09).mass(Gamma(187, 0.03)) == 0
    weight = w.normal_above(60)
    assert s.cl(StudentT(inf), 60, weight) == pytest.approx(
        s.cl(Normal(0, 1), 60, weight), rel=1e-9
    )


@pytest.mark.parametrize(
    "forecast",
    [
        Normal(1, 2),
        StudentT(3, 0, 2),
        Gamma(2, 3),
        Beta(2, 3),
        LogNormal(1, 0.5),
        GPD(0, 2, 0.2),
        GEV(0, 2, 0.2),
    ],
    ids=repr,
)
def test_scores_with_a_norm_of_the_density(forecast):
    def area(power):
        return integrate.quad(
            lambda z: forecast.pdf(z) ** power, *forecast.support(), epsabs=1e-12
        )[0]

    f = forecast.pdf(0.5)
    assert s.quadratic(forecast, 0.5) == pytest.approx(area(2) - 2 * f, rel=1e-8)
    assert s.pseudospherical(forecast, 0.5, 3) == pytest.approx(
        -(f**2) / area(3) ** (2 / 3), rel=1e-8
    )


def test_the_quadratic_approximation_of_cl_is_improper_as_in_lerch_et_al():
    root, (mean, sd) = 3**0.5, (1.314, 0.252)
    truth, rival = Uniform(-root, root), Uniform(mean - root * sd, mean + root * sd)
    gain = integrate.quad(
        lambda y: s.cl_quadratic(rival, y, w.above(1)) - s.cl_quadratic(truth, y, w.above(1)),
        1,
        root,
    )[0] / (root - 1)
    printed = np.log(sd * stats.norm.sf(1, mean, sd) / stats.norm.sf(1))
    printed += (3 * (root - 1) * mean**2 - 6 * mean + (3 * root - 1) * (1 - sd**2)) / (
        6 * (root - 1) * sd**2
    )
    assert gain == pytest.approx(printed) and gain < 0


def test_members_matter_only_where_they_have_weight():
    censored = Censored(Normal(0, 1), 0, inf)
    assert_allclose(s.csl(censored, [0, 2], w.above(1)), s.csl(Normal(0, 1), [0, 2], w.above(1)))
    with pytest.raises(InputError, match="single points"):
        s.csl(Ensemble([0, 1]), 2, w.above(0))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: s.logs(Ensemble([1, 2]), 1), "no density"),
        (lambda: s.logs(Censored(Ensemble([1, 2]), 0, 1), 0.5), "no density"),
        (lambda: s.cl(Uniform(0, 1), 3, w.above(2)), "no probability"),
        (lambda: s.csl(Normal(0, 1), 0, w.centre(0, 0.1)), "between 0 and 1"),
        (lambda: s.dss(StudentT(2), 0), "no finite variance"),
        (lambda: s.dss(Ensemble([0.1] * 7), 0), "no spread"),
        (lambda: s.squared_error(StudentT(1), 0), "no mean"),
        (lambda: s.pseudospherical(Gamma(0.4, 1), 1), "no finite integral"),
    ],
)
def test_an_undefined_score_says_why(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_an_impossible_outcome_is_infinitely_bad():
    assert s.logs(GEV(0, 1, -0.5), 3) == s.csl(Uniform(0, 1), -2, w.above(-1)) == inf
