"""A user's family, with few formulas or many, against SciPy and against a built-in twin."""

import pickle

import numpy as np
import pytest
from scipy import integrate, special, stats

import simstudy
from simstudy import scores
from simstudy.distributions import Family, Logistic
from simstudy.weights import above


class Fisk(Family):
    parameters = {"shape": "positive", "start": "location", "speed": "rate"}

    def standard_support(self):
        return 0, np.inf

    def standard_cdf(self, z):
        return 1 / (1 + z**-self.shape_)

    def standard_logpdf(self, z):
        return stats.fisk.logpdf(z, self.shape_)


class Sigmoid(Family):
    """The logistic, with other names in another order."""

    parameters = {"width": "scale", "centre": "location"}

    def standard_cdf(self, z):
        return special.expit(z)

    def standard_logpdf(self, z):
        return special.log_expit(z) + special.log_expit(-z)


SHAPES = np.array([3.0, 4.5, 8.0])
Y = np.array([0.5, 1.4, 3.0])


def test_what_is_not_given_is_found():
    ours, theirs = Fisk(SHAPES, 1, speed=2), stats.fisk(SHAPES, 1, 0.5)
    ours = pickle.loads(pickle.dumps(ours))
    for found, expected in [
        (ours.cdf(Y), theirs.cdf(Y)),
        (ours.sf(Y), theirs.sf(Y)),
        (ours.pdf(Y), theirs.pdf(Y)),
        (ours.quantile(0.9), theirs.ppf(0.9)),
        (ours.mean(), theirs.mean()),
        (ours.sd(), theirs.std()),
    ]:
        np.testing.assert_allclose(found, expected, rtol=1e-7)
    draws = ours.sample((4000, 3), np.random.default_rng(0))
    assert stats.kstest(theirs.cdf(draws).ravel(), "uniform").pvalue > 0.001


def test_the_weighted_crps_is_its_integral():
    def by_quadrature(shape, y, r=1.3):
        law, y = stats.fisk(shape, 1, 0.5), max(y, r)
        below = integrate.quad(lambda x: law.cdf(x) ** 2, r, y)[0]
        return below + integrate.quad(lambda x: (1 - law.cdf(x)) ** 2, y, np.inf)[0]

    found = scores.twcrps(Fisk(SHAPES, 1, 2), Y, above(1.3))
    np.testing.assert_allclose(found, list(map(by_quadrature, SHAPES, Y)), rtol=1e-7)


@pytest.mark.parametrize("score", [scores.crps, scores.logs, scores.quadratic, scores.dss])
def test_scores_are_those_of_the_built_in_twin(score):
    np.testing.assert_allclose(score(Sigmoid(2, Y), 1), score(Logistic(Y, 2), 1), rtol=1e-8)


@pytest.mark.parametrize(
    "step", ["Sigmoid(0.5, 3 + previous(x) / 2)", "Sigmoid(centre=3 + previous(x) / 2, width=0.5)"]
)
def test_a_recursion_takes_the_declared_location(step):
    study = {
        "replications": 400,
        "n": 50,
        "burn_in": 30,
        "latent": {"x": step},
        "outcome": "x",
        "forecasters": {"stationary": "Normal(6, 1)"},
        "scores": {"bias": "outcome - mean(forecast)", "MSE": "squared_error"},
    }
    table = simstudy.run(study, plugins={"Sigmoid": Sigmoid}, workers=1).table
    variance = (0.5 * np.pi) ** 2 / 3 / (1 - 0.25)
    assert (abs(table["value"] - [0, variance]) < 4 * table["mcse"]).all()


def test_a_threshold_sweep_is_that_of_the_twin():
    study = {
        "replications": 100,
        "n": 20,
        "sweep": {"r": "linspace(-1, 2, 7)"},
        "latent": {"mu": "Normal(0, 1)"},
        "outcome": "Normal(mu, 1)",
        "forecasters": {"mine": "Sigmoid(0.6, mu)", "twin": "Logistic(mu, 0.6)"},
        "scores": {"twCRPS": "twcrps(above(r))", "CSL": "csl(above(r))"},
    }
    table = simstudy.run(study, plugins={"Sigmoid": Sigmoid}, workers=1).table
    values = table.pivot_table("value", ["score", "r"], "forecaster")
    np.testing.assert_allclose(values["mine"], values["twin"], rtol=1e-8)


@pytest.mark.parametrize(
    ("law", "shapes"), [(stats.t, [0.1, 1000]), (stats.gamma, [0.01, 1e5]), (stats.triang, [0, 1])]
)
def test_right_formulas_pass_at_extreme_shapes(law, shapes):
    class Borrowed(Family):
        parameters = {"k": "real"}

        def standard_support(self):
            return law.support(self.k)

        def standard_cdf(self, z):
            return law.cdf(z, self.k)

        def standard_logpdf(self, z):
            return law.logpdf(z, self.k)

    np.testing.assert_allclose(Borrowed(shapes).pdf(0.5), law.pdf(0.5, shapes))
