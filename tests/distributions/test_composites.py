import pickle

import numpy as np
import pytest
from numpy import inf, nan
from numpy.testing import assert_allclose
from scipy import stats

from simstudy import scores as s
from simstudy import weights as w
from simstudy.distributions import (
    GEV,
    Blended,
    Censored,
    Choice,
    Distribution,
    DomainError,
    Ensemble,
    Gamma,
    Laplace,
    Mixture,
    Normal,
    SkewT,
    Spliced,
    StudentT,
    Truncated,
    Uniform,
    as_distribution,
)
from simstudy.errors import InputError

SCALES = np.array([1.0, 2, 3])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Normal(0, -1), "sd must be positive and finite, not -1"),
        (lambda: Normal(nan, 1), "mean must be finite"),
        (lambda: Normal("a", 1), "mean must be a number"),
        (lambda: Normal([0, 1], [1, 2, 3]), "do not broadcast"),
        (lambda: Gamma(0, 1), "shape must be positive"),
        (lambda: SkewT(2, 1), "df must be greater than 2"),
        (lambda: Uniform(1, 1), "high must be greater than low"),
        (lambda: Ensemble([1, inf]), "members must be finite"),
        (lambda: Mixture([Normal(0, 1)] * 2, [0.5, 0.6]), "sum of 1"),
        (lambda: Mixture(Normal(0, 1)), "last axis"),
        (lambda: Truncated(Uniform(0, 1), 2, 3), "some probability"),
        (lambda: Blended(Normal(-3, 1), Normal(3, 1), Normal(0, 0.1)), "falls near"),
        (lambda: Normal(0, 1).quantile(1.5), "between 0 and 1"),
        (lambda: Normal([0, 1], 1).sample(()), "must include the shape"),
        (lambda: as_distribution(stats.poisson(3, loc=0.5)), "whole number"),
        (lambda: as_distribution(stats.gamma(-1)), "outside SciPy's domain"),
        (lambda: as_distribution([1, 2]), "Ensemble"),
    ],
)
def test_bad_input(make, words):
    with pytest.raises(InputError, match=words):
        make()


def test_a_domain_error_names_the_first_bad_case_even_from_a_worker():
    with pytest.raises(DomainError) as caught:
        Normal(0, [[1, 2], [nan, -1]])
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.parameter, error.index) == ("sd", (1, 0))


def test_quantiles_are_the_least_points_across_gaps_and_atoms():
    assert_allclose(
        Mixture([Uniform(0, 1), Uniform(2, 3)]).quantile([0.25, 0.5, 0.75]), [0.5, 1, 2.5]
    )
    assert list(Mixture([Choice([0, 1]), Choice([2, 3])]).quantile([0.25, 0.5, 0.6, 1])) == [
        0,
        1,
        2,
        3,
    ]
    assert list(Ensemble(np.arange(10)).quantile([(1 - 0.8) / 2, 0.7, 0.71])) == [0, 6, 7]


def test_a_quantile_at_the_joint_survives_rounding():
    left = Mixture([Normal(5, 0.1), Uniform(-0.28, 0.335)], [0.642, 0.358])
    spliced = Spliced(left, Censored(Gamma(2, 1), 2.19, inf), 0.989)
    levels = spliced.cdf(0.989) + np.arange(-8, 9) * 2.0**-54
    assert np.isin(spliced.quantile(levels).round(3), [0.335, 0.989, 2.19]).all()


def test_moments_within_distant_bounds_and_near_a_zero_shape():
    assert Truncated(Normal(0, 1), -1e4, 1e4).sd() == pytest.approx(1, rel=1e-9)
    assert Truncated(Normal(-500, 1), 0, inf).sd() == pytest.approx(1 / 500, rel=1e-4)
    assert GEV(0, 1, 1e-12).sd() == pytest.approx(np.pi / 6**0.5, rel=1e-10)


def test_a_stack_of_components_is_the_list_of_them():
    rng = np.random.default_rng(0)
    means, sds, y = rng.normal(size=(2, 20)), rng.uniform(0.2, 2, (2, 20)), rng.normal(size=(3, 2))
    stacked = Mixture(Normal(means, sds))
    listed = Mixture([Normal(m, sd) for m, sd in zip(means.T, sds.T, strict=True)])
    assert stacked.shape == (2,) and stacked.sample((3, 2), 1).shape == (3, 2)
    assert_allclose(stacked.quantile(0.9), listed.quantile(0.9), rtol=1e-12)
    for score, *weight in [
        (s.crps,),
        (s.logs,),
        (s.dss,),
        (s.csl, w.normal_above(1)),
        (s.wcrps, w.above(0)),
    ]:
        assert_allclose(score(stacked, y, *weight), score(listed, y, *weight), rtol=1e-9)


def test_a_component_without_weight_has_no_effect():
    switch = Mixture([Normal(0, 1), StudentT(0.4), Choice([0, 1])], [[1, 0, 0], [0, 1, 0]])
    assert_allclose(s.crps(switch, 1), [s.crps(Normal(0, 1), 1), inf])
    assert_allclose(s.logs(switch, 1), [s.logs(Normal(0, 1), 1), s.logs(StudentT(0.4), 1)])
    assert switch.mean()[0] == 0


class Rayleigh(Distribution):
    def __init__(self, sigma):
        self.sigma = sigma

    def cdf(self, x):
        return -np.expm1(-((np.maximum(x, 0) / self.sigma) ** 2) / 2)

    def pdf(self, x):
        z = np.maximum(x, 0) / self.sigma
        return z * np.exp(-z * z / 2) / self.sigma


@pytest.mark.parametrize(
    ("foreign", "ours"),
    [
        (Rayleigh(SCALES), stats.rayleigh(scale=SCALES)),
        (stats.genextreme(-SCALES / 10), GEV(0, 1, SCALES / 10)),
        (stats.Uniform(a=0, b=4 * SCALES), Uniform(0, 4 * SCALES)),
        (stats.Mixture([stats.Normal(), stats.Normal(mu=2, sigma=1)]), Mixture(Normal([0, 2], 1))),
        (Spliced(stats.laplace(), stats.laplace(), SCALES), Laplace(0, SCALES / SCALES)),
    ],
)
def test_foreign_distributions_score_as_ours(foreign, ours):
    foreign = pickle.loads(pickle.dumps(as_distribution(foreign)))
    for score, *weight in [
        (s.crps,),
        (s.twcrps, w.above(11)),
        (s.csl, w.normal_above(2)),
        (s.wcrps, w.above(0.5)),
    ]:
        assert_allclose(score(foreign, 0.7, *weight), score(ours, 0.7, *weight), rtol=1e-8)


def test_changing_a_parameter_drops_the_tables():
    forecast = Rayleigh(1.0)
    before = s.crps(forecast, 0)
    forecast.sigma = 2.0
    assert s.crps(forecast, 0) == pytest.approx(2 * before, rel=1e-9)


@pytest.mark.parametrize(
    "make",
    [
        lambda c, e: Mixture([Laplace(np.full(2, c), e), Normal(c + 2 * e, e)]),
        lambda c, e: Spliced(StudentT(4, c, e), Normal(c, e), c),
        lambda c, e: Censored(Normal(c, e), c - e, inf),
        lambda c, e: as_distribution(stats.logistic(c, e)),
    ],
)
def test_a_narrow_forecast_far_from_zero(make):
    def results(c, e=2.0**-10):
        pairs = [
            (f, weight)
            for f in (s.twcrps, s.wcrps)
            for weight in (w.above(c), w.normal_above(c, e))
        ]
        return [
            *(f(make(c, e), c + e) for f in (s.crps, s.dss, s.squared_error)),
            *(f(make(c, e), c + e, weight) for f, weight in pairs),
        ]

    assert_allclose(results(2.0**30), results(0.0), rtol=1e-9)
