import tracemalloc

import numpy as np
import pytest
from scipy import special, stats

from simstudy import InputError
from simstudy import scores as s
from simstudy.distributions import MultivariateNormal, Normal, VectorEnsemble
from simstudy.weights import above, normal_above

COVARIANCE = np.array([[1.2, 0.3, 0], [0.3, 1, 0.2], [0, 0.2, 2]])


def naive_energy(x, y, p=None):
    p = np.full(len(x), 1 / len(x)) if p is None else p / p.sum()
    return p @ np.linalg.norm(x - y, axis=1) - p @ np.linalg.norm(x - x[:, None], axis=2) @ p / 2


def naive_variogram(x, y, order):
    def pairs(v):
        return abs(v[..., None] - v[..., None, :]) ** order

    return ((pairs(y) - pairs(x).mean(0)) ** 2).sum()


@pytest.mark.parametrize("members", [1, 7, 40])
def test_ensembles_against_loops(members):
    rng = np.random.default_rng(1)
    x, y = rng.normal(size=(2, 4, members + 1, 3)), rng.normal(size=(2, 4, 3))
    x[0, 1, 0, 2] = np.nan
    forecast, r, smooth = VectorEnsemble(x), rng.normal(size=(4, 3)), normal_above(0, 1)
    for case in np.ndindex(2, 4):
        own, outcome, low = x[case][~np.isnan(x[case]).any(1)], y[case], r[case[1]]
        given = smooth(outcome).prod() * naive_energy(own, outcome, smooth(own).prod(1))
        for found, expected in [
            (s.energy(forecast, y), naive_energy(own, outcome)),
            (s.energy(VectorEnsemble(x[case]), y), naive_energy(own, outcome)),
            (
                s.twenergy(forecast, y, above(r)),
                naive_energy(*(np.maximum(v, low) for v in (own, outcome))),
            ),
            (
                s.outcome_weighted(s.energy, smooth)(forecast, y),
                smooth(outcome).prod() * naive_energy(own, outcome),
            ),
            (
                s.restricted(s.energy, above(r[:, 0] - 1))(forecast, y).filled(-1),
                naive_energy(own, outcome) if outcome.min() >= low[0] - 1 else -1,
            ),
            (s.variogram(forecast, y, 1.5), naive_variogram(own, outcome, 1.5)),
            (s.conditional(s.energy, smooth)(forecast, y), given),
            (s.conditional(s.energy, lambda v: smooth(v).prod(-1))(forecast, y), given),
        ]:
            assert found[case] == pytest.approx(expected, rel=1e-10, abs=1e-14)


def test_the_normal_against_known_forms():
    y = np.array([[0.5, 2.5, 1.5], [0.3, 0, 1], [40, 0, 0]])
    law = stats.multivariate_normal([0.3, 0, 1], COVARIANCE)
    for covariance in (COVARIANCE, [COVARIANCE] * 3):
        forecast = MultivariateNormal(law.mean, covariance)
        np.testing.assert_allclose(s.logs(forecast, y), -law.logpdf(y), rtol=1e-12)
    np.testing.assert_allclose(
        s.energy(MultivariateNormal(0.3, [[4]]), y[:, :1]), s.crps(Normal(0.3, 2), y[:, 0]), 1e-9
    )
    for size in (2, 100):  # The mean of a noncentral chi.
        chi = 2**0.5 * np.exp(special.gammaln((size + 1) / 2) - special.gammaln(size / 2))
        expected = chi * (special.hyp1f1(-0.5, size / 2, -size / 2) - 0.5**0.5)
        found = s.energy(MultivariateNormal(0, np.eye(size)), np.ones(size))
        assert found == pytest.approx(expected, rel=1e-9)
    forecast = MultivariateNormal(law.mean, COVARIANCE)
    draws = VectorEnsemble(forecast.sample(3000, 1))
    for score in (s.energy, s.variogram, s.dss):
        assert score(draws, y[0]) == pytest.approx(score(forecast, y[0]), rel=0.08)
    gap = stats.norm(0.3, 1.6**0.5).expect(lambda x: abs(x) ** 0.5, epsabs=1e-11)
    pair = MultivariateNormal([0.3, 0], COVARIANCE[:2, :2])
    assert s.variogram(pair, [0, 4]) == pytest.approx(2 * (2 - gap) ** 2, rel=1e-8)


def test_memory_stays_below_that_of_the_members():
    rng = np.random.default_rng(1)
    x, y = rng.normal(size=(12, 1000, 100)), rng.normal(size=(12, 100))
    s.energy(VectorEnsemble(x[0]), y[0])
    tracemalloc.start()
    for score in (s.energy, s.variogram, lambda *given: s.twenergy(*given, above(0))):
        score(VectorEnsemble(x), y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.2 * x.nbytes


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: MultivariateNormal(0, [[1, 2], [2, 1]]), "not positive definite"),
        (lambda: MultivariateNormal(0, [np.eye(2), np.ones((2, 2))]), "definite .at position 1"),
        (lambda: MultivariateNormal(0, [[1, 0.5], [0, 1]]), "symmetric"),
        (lambda: MultivariateNormal([0, 0, 0], np.eye(2)), "a row for each component"),
        (lambda: s.crps(VectorEnsemble([[0, 1]]), [0, 1]), "scores of vectors are energy"),
        (lambda: s.energy(Normal(0, 1), [0, 1]), "needs a VectorEnsemble"),
        (lambda: s.energy(VectorEnsemble([[0, 1]]), [0, 1, 2]), "has 2 components"),
        (lambda: s.dss(VectorEnsemble([[0, 1], [1, 2]]), [0, 1]), "singular"),
        (lambda: s.conditional(s.energy, above(1))(VectorEnsemble([[0, 1]]), [2, 2]), "no member"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(InputError, match=words):
        call()
