import numpy as np
import pytest

from simstudy import InputError, distributions, scores, weights
from simstudy.propriety.trials import Variant
from simstudy.propriety.vector_search import search_vectors


def searched(score, *, needs_members=False):
    return search_vectors([Variant("", score)], [2], needs_members=needs_members)


def kernel(share):
    def score(forecast, y):
        x = forecast.members
        spread = np.linalg.norm(x[:, None] - x, axis=-1).mean()
        return np.linalg.norm(x - y[:, None], axis=-1).mean(axis=1) - share * spread

    return score


def correlation(forecast):
    matrix = forecast.covariance()
    return matrix[0, 1] / np.sqrt(matrix[0, 0] * matrix[1, 1])


def narrow_event(forecast, y):
    """Proper, but hardly a point of the search falls into the event."""
    p = np.diff(forecast.marginal(0).cdf([0.3, 0.30001]))[0]
    return np.where((y[:, 0] > 0.3) & (y[:, 0] <= 0.30001), -np.log(p), -np.log1p(-p))


@pytest.mark.parametrize(
    ("score", "strictly"),
    [
        (scores.logs, "no violation found"),
        (scores.variogram, "violated"),
        (scores.hyvarinen, "no violation found"),
        (lambda f, y: scores.crps(f.component_sum(), y.sum(axis=-1)), "violated"),
        (narrow_event, "violated"),
        (lambda f, y: 1e6 * scores.brier(f.marginal(0), y[:, 0], 5.5), "violated"),
    ],
)
def test_proper_scores_are_not_accused(score, strictly):
    findings = searched(score).findings
    assert findings["proper"].verdict == "no violation found"
    assert findings["strictly proper"].verdict == strictly


@pytest.mark.parametrize("share", [0, 0.45, 0.5, 0.5 * 100 / 99, 0.55])
def test_only_the_energy_score_and_its_fair_form_pass(share):
    example = searched(kernel(share), needs_members=True).findings["proper"].counterexample
    assert (example is None) == (0.5 <= share < 0.51)
    if example:
        truth, forecast = (eval(x, vars(distributions)) for x in (example.truth, example.forecast))
        gains = kernel(share)(truth, truth.members) - kernel(share)(forecast, truth.members)
        assert gains.mean() == pytest.approx(example.margin)


def test_a_reward_for_correlation_is_found_with_its_exact_margin():
    found = searched(lambda f, y: scores.dss(f, y) - 0.2 * correlation(f))
    example = found.findings["proper"].counterexample
    truth, forecast = (eval(x, vars(distributions)) for x in (example.truth, example.forecast))

    def expected(f):
        gap = f.mean() - truth.mean()
        errors = np.linalg.solve(f.covariance(), truth.covariance() + np.outer(gap, gap))
        return np.linalg.slogdet(f.covariance())[1] + np.trace(errors) - 0.2 * correlation(f)

    assert abs(expected(truth) - expected(forecast) - example.margin) < 4 * example.error


def test_a_fault_far_from_zero_is_found():
    found = searched(lambda f, y: scores.dss(f, y) * (1 + (y[:, 1] < -1e4)))
    assert found.findings["proper"].verdict == "violated"


def test_refusals_are_counted():
    def choosy(forecast, y):
        if correlation(forecast) < 0:
            raise InputError("no negative correlation")
        return scores.dss(forecast, y)

    found = searched(choosy)
    assert found.findings["proper"].verdict == "no violation found"
    assert "no negative correlation" in found.notes[0]


def test_a_smooth_weight_is_not_tried_under_a_truth_that_hides_its_slope():
    weight = weights.normal_above(-0.5)
    variant = Variant("", scores.conditional(scores.hyvarinen, weight), weight)
    assert search_vectors([variant], [2]).findings["proper"].verdict == "no violation found"
