"""The multivariate t, mixtures, reductions and the newer scores of vectors."""

import itertools

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats

from simstudy import distributions as d
from simstudy import scores as s
from simstudy import weights as w
from simstudy.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")
RNG = np.random.default_rng(5)
MATRIX = np.array([[2, 0.6, -0.3], [0.6, 1, 0.2], [-0.3, 0.2, 0.5]])
LOC, Y = np.array([0.5, -1, 2]), RNG.normal(size=(4, 3)) * 2
MEMBERS = RNG.normal(size=(4, 6, 3))
T, NORMAL = d.MultivariateT(4, LOC, MATRIX), d.MultivariateNormal(-LOC, np.eye(3))
MIXTURE = d.Mixture([T, NORMAL], [0.3, 0.7])


def test_densities_are_scipys():
    of_t = stats.multivariate_t(LOC, MATRIX, 4).pdf(Y)
    of_normal = stats.multivariate_normal(-LOC).pdf(Y)
    np.testing.assert_allclose(s.logs(T, Y), -np.log(of_t), rtol=1e-12)
    np.testing.assert_allclose(s.logs(MIXTURE, Y), -np.log(0.3 * of_t + 0.7 * of_normal), 1e-12)


@pytest.mark.parametrize("score", [s.logs, s.dss, s.energy, s.variogram, s.hyvarinen])
def test_the_df_may_differ_by_case_and_be_infinite(score):
    df = [3, 7.5, 1e6, np.inf]
    found = score(d.MultivariateT(df, LOC, MATRIX), Y)
    each = [score(d.MultivariateT(one, LOC, MATRIX), y) for one, y in zip(df, Y, strict=True)]
    np.testing.assert_allclose(found, each, rtol=1e-9)
    assert found[-1] == pytest.approx(score(d.MultivariateNormal(LOC, MATRIX), Y[-1]), rel=1e-9)


@pytest.mark.parametrize("df", [1.1, 2, 5, 300])
def test_in_one_dimension_the_energy_score_is_the_crps(df):
    y = np.array([-40, 0.2, 3, 1e4])
    vector, number = d.MultivariateT(df, 1, [[4]]), d.StudentT(df, 1, 2)
    np.testing.assert_allclose(s.energy(vector, y[:, None]), s.crps(number, y), rtol=1e-8)


def test_so_it_is_for_a_mixture_of_every_kind():
    vectors = [
        d.MultivariateT(3, 1, [[4]]),
        d.MultivariateT(6, -2, [[1]]),
        d.MultivariateNormal(0, [[0.25]]),
        d.VectorEnsemble([[0], [5]]),
    ]
    numbers = [d.StudentT(3, 1, 2), d.StudentT(6, -2), d.Normal(0, 0.5), d.Ensemble([0, 5])]
    shares, y = [[0.1, 0.2, 0.3, 0.4], [0.5, 0, 0.5, 0]], np.array([0.3, -4])
    found = s.energy(d.Mixture(vectors, shares), y[:, None])
    np.testing.assert_allclose(found, s.crps(d.Mixture(numbers, shares), y), rtol=1e-8)


def test_in_the_plane_the_energy_score_is_the_mean_crps_of_the_projections():
    parts = [(5, LOC[:2], MATRIX[:2, :2]), (8, -LOC[:2], np.eye(2))]
    angles = np.arange(64) * np.pi / 64
    directions = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    projections = d.Mixture(
        [
            d.StudentT(df, directions @ loc, np.vecdot(directions @ matrix, directions) ** 0.5)
            for df, loc, matrix in parts
        ]
    )
    exact = np.pi / 2 * s.crps(projections, directions @ Y[0, :2]).mean()
    forecast = d.Mixture([d.MultivariateT(*part) for part in parts])
    assert s.energy(forecast, Y[0, :2]) == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize("order", [0.5, 2])
def test_the_variogram_score_weighs_each_ordered_pair(order):
    weights = np.array([[np.inf, 1, 0], [3, 0, 2], [0.5, 0, np.nan]])
    exact = np.zeros(len(Y))
    for i, j in itertools.permutations(range(3), 2):
        scale = (MATRIX[i, i] + MATRIX[j, j] - 2 * MATRIX[i, j]) ** 0.5
        laws = stats.t(4, LOC[i] - LOC[j], scale), stats.norm(LOC[j] - LOC[i], 2**0.5)

        def height(x, laws=laws):
            return x**order * sum(
                p * (f.pdf(x) + f.pdf(-x)) for p, f in zip((0.3, 0.7), laws, strict=True)
            )

        moment = integrate.tanhsinh(height, 0, np.inf, rtol=1e-12).integral
        exact += weights[i, j] * (np.abs(Y[:, i] - Y[:, j]) ** order - moment) ** 2
    np.testing.assert_allclose(s.variogram(MIXTURE, Y, order, weights), exact, rtol=1e-8)


def test_the_fair_energy_score_leaves_out_missing_members_and_equal_pairs():
    members = MEMBERS.copy()
    members[0, 2, 1] = np.nan
    for case, found in enumerate(s.fair_energy(d.VectorEnsemble(members), Y)):
        kept = [member for member in members[case] if not np.isnan(member).any()]
        spread = np.mean([np.linalg.norm(a - b) for a, b in itertools.combinations(kept, 2)])
        assert found == pytest.approx(np.linalg.norm(kept - Y[case], axis=1).mean() - spread / 2)
    assert (s.fair_energy(T, Y) == s.energy(T, Y)).all()


def test_a_kernel_score_of_an_ensemble_is_three_lines():
    forecast = d.VectorEnsemble(MEMBERS)
    distance = forecast.expect(lambda x: np.linalg.norm(x - Y, axis=-1))
    spread = forecast.expect_pair(lambda x, other: np.linalg.norm(x - other, axis=-1))
    np.testing.assert_allclose(distance - spread / 2, s.energy(forecast, Y))


@pytest.mark.parametrize("forecast", [T, MIXTURE], ids=["t", "mixture"])
def test_draws_follow_the_forecast_of_their_sum_and_have_its_moments(forecast):
    x = forecast.sample(40_000, 1)
    assert stats.kstest(x.sum(axis=1), forecast.component_sum().cdf).pvalue > 1e-3
    assert stats.kstest(x.mean(axis=1), forecast.component_mean().cdf).pvalue > 1e-3
    assert stats.kstest(x[:, 2], forecast.marginal(2).cdf).pvalue > 1e-3
    assert forecast.covariance().sum() == pytest.approx(forecast.component_sum().sd() ** 2)
    assert forecast.mean().sum() == pytest.approx(forecast.component_sum().mean())


def test_an_ensemble_has_every_reduction():
    forecast = d.VectorEnsemble([[0, 4], [1, np.nan], [5, 2]])
    assert repr(forecast.component_max()) == "Ensemble([4, nan, 5])"
    assert repr(forecast.component_min()) == "Ensemble([0, nan, 2])"
    assert repr(forecast.component_mean()) == "Ensemble([2, nan, 3.5])"


def test_marginal_is_the_mean_over_the_components():
    r = np.array([0.0, 1, -1, 2])

    def score(forecast, y):
        return s.twcrps(forecast, y, w.above(r))

    each = [score(d.Ensemble(MEMBERS[..., i]), Y[:, i]) for i in range(3)]
    np.testing.assert_allclose(s.marginal(score)(d.VectorEnsemble(MEMBERS), Y), np.mean(each, 0))


def test_arithmetic_acts_on_each_component():
    factors = np.array([2, -1, 0.5])
    for score in (s.logs, s.energy):
        same = d.MultivariateT(4, 1 - factors * LOC, MATRIX * np.outer(factors, factors))
        np.testing.assert_allclose(score(1 - factors * T, Y), score(same, Y), rtol=1e-12)
    np.testing.assert_allclose(s.logs(MIXTURE / 2, Y / 2), s.logs(MIXTURE, Y) - 3 * np.log(2))
    found = np.exp(d.VectorEnsemble(MEMBERS) * Y).members
    np.testing.assert_allclose(found, np.exp(MEMBERS * Y[:, None]))


@pytest.mark.parametrize("weight", [None, w.normal_above(0.5, 2)], ids=["plain", "weighted"])
def test_the_hyvarinen_score_sums_over_the_components(weight):
    precision = mpmath.matrix(np.linalg.inv(MATRIX))
    peak = stats.multivariate_t(LOC, MATRIX, 4).pdf(LOC)

    def log_density(*y):
        gap = mpmath.matrix(y) - mpmath.matrix(LOC)
        of_t = peak * (1 + (gap.T * precision * gap)[0] / 4) ** -3.5
        of_normal = mpmath.fprod(mpmath.npdf(x, -m) for x, m in zip(y, LOC, strict=True))
        factor = mpmath.fprod(mpmath.ncdf(x, 0.5, 2) for x in y) if weight else 1
        return mpmath.log((0.3 * of_t + 0.7 * of_normal) * factor)

    y, orders = Y[0].tolist(), np.eye(3, dtype=int)
    exact = sum(
        2 * mpmath.diff(log_density, y, (2 * n).tolist())
        + mpmath.diff(log_density, y, n.tolist()) ** 2
        for n in orders
    )
    score = s.conditional(s.hyvarinen, weight) if weight else s.hyvarinen
    factor = weight(Y[0]).prod() if weight else 1
    assert score(MIXTURE, Y)[0] == pytest.approx(factor * float(exact), rel=1e-9)


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: s.energy(d.MultivariateT(1, 0, MATRIX), Y), "df from 1.1"),
        (lambda: s.variogram(T, Y, 4), "df from 4.1"),
        (lambda: s.dss(d.MultivariateT(2, 0, MATRIX), Y), "no finite covariance"),
        (lambda: s.variogram(T, Y, 1, np.ones((2, 2))), "each of the 3"),
        (lambda: s.variogram(T, Y, 1, -MATRIX), "non-negative"),
        (lambda: s.twenergy(MIXTURE, Y, w.above(0)), "no formula for a Mixture"),
        (lambda: s.hyvarinen(d.VectorEnsemble(MEMBERS), Y), "no density"),
        (lambda: s.fair_energy(d.VectorEnsemble([LOC]), Y), "one member"),
        (lambda: s.marginal(s.crps)(d.Normal(0, 1), 0), "scores vectors"),
        (lambda: s.marginal(s.crps)(T, Y[:, :2]), "3 components"),
        (lambda: T.component_max(), "VectorEnsemble of its draws"),
        (lambda: np.exp(T), "VectorEnsemble of its draws"),
        (lambda: T + NORMAL, "two distributions"),
        (lambda: d.Mixture([T, d.Normal(0, 1)]), "same length"),
        (lambda: d.MultivariateT(3, 0, -MATRIX), "shape is not positive definite"),
    ],
)
def test_what_has_no_answer_is_refused_with_the_reason(call, reason):
    with pytest.raises(InputError, match=reason):
        call()
