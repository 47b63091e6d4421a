import math
import pickle

import numpy as np
import pytest
from numpy import inf
from numpy.testing import assert_allclose
from scipy import integrate, special

from simstudy import weights as w
from simstudy.distributions import Censored, Choice, Histogram, Logistic, Normal, StudentT
from simstudy.errors import InputError
from simstudy.scores import crps, csl, twcrps, vrcrps
from simstudy.weights import as_weight


@pytest.mark.parametrize(
    "text",
    [
        "above(1.5)",
        "below(-inf)",
        "between(0, 1)",
        "outside(0, 1)",
        "normal_above(1, 2)",
        "normal_below(1, 2)",
        "centre(0, 1)",
        "tails(0, 1)",
        "quantile_triangle(0.73)",
        "quantile_left()",
    ],
)
def test_a_weight_prints_as_it_is_written(text):
    assert repr(pickle.loads(pickle.dumps(eval(text, vars(w) | {"inf": inf})))) == text


def test_indicators_include_their_ends():
    weights = [w.above(2), w.below(2), w.between(2, 3), w.outside(1, 3), w.outside(2, 2)]
    assert_allclose(
        [weight.mass(Choice([1, 2, 3, 4])) for weight in weights], [0.75, 0.5, 0.5, 0.75, 1]
    )
    assert w.above(0).mass(Censored(Normal(0, 1), 0, inf)) == 1


@pytest.mark.parametrize(
    ("function", "twin"),
    [
        (lambda z: 1 if z > 1 else 0, w.above(1)),
        (lambda z: (z > 20) & (z < 20.1), w.between(20, 20.1)),
        (lambda z: 1, w.above(-inf)),
        (lambda z: np.exp(z) / (1 + np.exp(z)), special.expit),
        (lambda z: 1 / (1 + math.exp(-z)), special.expit),
    ],
)
def test_any_function_is_a_weight(function, twin):
    for forecast in (StudentT(4), StudentT([4, 5])):
        assert_allclose(twcrps(forecast, 2, function), twcrps(forecast, 2, twin), rtol=1e-9)
        assert_allclose(
            w.as_weight(function).mass(forecast), w.as_weight(twin).mass(forecast), rtol=1e-9
        )


def test_a_ramp_that_starts_far_in_the_tail():
    expected = integrate.quad(lambda z: (z - 15) * special.ndtr(-z) ** 2, 15, 17, epsabs=0)[0]
    assert_allclose(twcrps(Normal([0], 1), 0, lambda z: np.maximum(z - 15, 0)), expected, rtol=1e-8)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: w.between(2, 1), "b must be at least a"),
        (lambda: w.above(np.nan), "r must be a number"),
        (lambda: w.normal_above(0, 0), "sd must be positive"),
        (lambda: w.quantile_above(90), "between 0 and 1"),
        (lambda: w.as_weight(1.64), "Expected a weight"),
        (lambda: w.as_weight(w.above), "with its parameters"),
        (lambda: w.as_weight(np.sin)(-1), "cannot be negative"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(InputError, match=words):
        call()


@pytest.mark.parametrize("r", [0, 0.3, 1.1])
def test_the_kinks_of_a_users_weight_are_found(r):
    capped = as_weight(lambda z: np.minimum(np.exp(z - r), 1))
    assert capped.marks_hook(np.array(0.1), np.array(0.5)) == [pytest.approx(r, abs=1e-10)]


def test_a_users_weight_that_leaves_no_rest_for_cases_that_share_their_marks():
    forecast = Histogram([0, 1, 3], [[0.2, 0.8], [0.5, 0.5], [0.9, 0.1]])
    np.testing.assert_allclose(
        csl(forecast, 0.5, lambda z: 1.0 * (z > -1)), -np.log([0.2, 0.5, 0.9])
    )


def test_the_vrcrps_takes_a_weight_that_exceeds_one_where_the_forecast_is_not():
    def stepped(z):
        return 1 + 2.0 * (z > 0.7)

    forecast = Logistic([0, 0.1], 1e-3)
    np.testing.assert_allclose(vrcrps(forecast, 0.2, stepped), crps(forecast, 0.2), rtol=1e-8)
