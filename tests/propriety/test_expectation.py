import numpy as np
import pytest
from scipy import stats

from simstudy import InputError, scores
from simstudy.distributions import Censored, Ensemble, Gamma, Normal, StudentT, Uniform
from simstudy.propriety import expected_score
from simstudy.propriety.expectation import Truth
from simstudy.weights import above

NORMAL = Normal(0, 1)


@pytest.mark.parametrize(
    ("score", "forecast", "truth", "value"),
    [
        (scores.crps, NORMAL, NORMAL, 1 / np.sqrt(np.pi)),
        (scores.logs, Normal(1, 2), NORMAL, np.log(8 * np.pi) / 2 + 2 / 8),
        (scores.squared_error, NORMAL, StudentT(3), 3),
        (scores.squared_error, NORMAL, Gamma(0.5, 1), 0.75),
        (scores.absolute_error, Normal(0.3, 1), Uniform(0, 1), (0.3**2 + 0.7**2) / 2),
        (scores.linear, Normal(0, 1e-4), NORMAL, -stats.norm.pdf(0, 0, np.hypot(1, 1e-4))),
        (scores.crps, stats.norm(1e3, 2), stats.norm(1e3, 2), 2 / np.sqrt(np.pi)),
        (
            scores.restricted(scores.absolute_error, above(1.234)),
            NORMAL,
            NORMAL,
            stats.norm.pdf(1.234) / stats.norm.sf(1.234),
        ),
    ],
)
def test_closed_forms(score, forecast, truth, value):
    found = expected_score(score, forecast, truth)
    assert abs(found.value - value) <= found.error < 1e-8


@pytest.mark.parametrize("tolerance", [1, 1e-4, 1e-8])
def test_the_error_covers_hidden_jumps_and_kinks(tolerance):
    outcomes = Truth(NORMAL)
    for at in np.random.default_rng(1).uniform(-4, 4, 25):
        tail = stats.norm.sf(at)
        for score, value in [
            (lambda _, y, at=at: 1.0 * (y > at), tail),
            (lambda _, y, at=at: np.maximum(y - at, 0), stats.norm.pdf(at) - at * tail),
        ]:
            found = outcomes.expect(score, NORMAL, tolerance=tolerance)
            assert abs(found.value - value) <= found.error


def test_divergence_is_not_cut_off():
    assert expected_score(scores.squared_error, NORMAL, StudentT(2)).value == np.inf
    assert expected_score(scores.logs, Uniform(-1, 1), NORMAL).value == np.inf
    slow = expected_score(scores.squared_error, NORMAL, StudentT(2.1))
    assert abs(slow.value - 21) <= slow.error


def test_the_truth_is_one_distribution():
    with pytest.raises(InputError, match="one truth"):
        expected_score(scores.crps, NORMAL, Normal([0, 1], 1))


def test_the_truth_may_have_atoms():
    found = expected_score(scores.squared_error, Normal(1, 1), Censored(NORMAL, 0))
    assert found.value == pytest.approx(0.5 - 2 / np.sqrt(2 * np.pi) + 1, rel=1e-9)
    upper = scores.restricted(scores.squared_error, above(2))
    assert expected_score(upper, NORMAL, Ensemble([1, 2, 4])).value == pytest.approx(10)
