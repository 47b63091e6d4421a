import functools
import inspect
import itertools

import numpy as np
import pytest
from scipy import integrate

from simstudy import distributions, scores, weights
from simstudy.distributions import Normal
from simstudy.language.expressions import Expression
from simstudy.language.vocabulary import built_in
from simstudy.propriety.search import WEIGHTS, search
from simstudy.propriety.trials import Variant

PYTHON = vars(distributions) | vars(weights)
SIGNS = {"violated": "x", "no violation found": ".", "not applicable": "-"}


def with_weight(score, weight):
    return score if weight is None else lambda forecast, y: score(forecast, y, weight)


@functools.cache
def searched(score):
    takes_weight = len(inspect.signature(score).parameters) == 3
    tried = [eval(text, PYTHON) for text in WEIGHTS] if takes_weight else [None]
    return search([Variant("", with_weight(score, weight), weight) for weight in tried]).findings


def signs(score):
    return "".join(SIGNS[finding.verdict] for finding in searched(score).values())


def interval(forecast, y):
    low, high = forecast.quantile(0.1), forecast.quantile(0.9)
    return high - low + 10 * np.maximum(low - y, 0) + 10 * np.maximum(y - high, 0)


def plain_csl(forecast, y, weight):
    w = weight(y)
    return -w * np.log(forecast.pdf(y)) - (1 - w) * np.log(1 - weight.mass(forecast))


def narrow_bin(forecast, y):
    return (forecast.cdf(0.313) - forecast.cdf(0.303) - ((y > 0.303) & (y <= 0.313))) ** 2


def only_for_indicators(forecast, y, weight):
    return np.where(weight(y) > 0.5, -forecast.logpdf(y), -np.log1p(-weight.mass(forecast)))


def only_for_one_side(forecast, y, weight):
    is_two_sided = weight(-9.0) == weight(9.0)
    return scores.csl(forecast, y, weight) + 0.05 * is_two_sided * scores.linear(forecast, y)


def sd_from_quartiles(forecast, y):
    spread = (forecast.quantile(0.75) - forecast.quantile(0.25)) / 1.3489795003921634
    return scores.logs(Normal(forecast.mean(), spread), y)


PROPER = {
    "huge": (lambda f, y: 1e6 * scores.logs(f, y), "..x--"),
    "tiny": (lambda f, y: 1e-6 * scores.logs(f, y), "..x--"),
    "raised": (lambda f, y: 1e6 + scores.logs(f, y), "..x--"),
    "sum": (lambda f, y: scores.dss(f, y) + 1e-3 * scores.quadratic(f, y), "..x--"),
    "cancelling": (lambda f, y: y * y - 2 * y * f.mean() + f.mean() ** 2, None),
    "dss": (scores.dss, ".xx--"),
    "median": (scores.absolute_error, ".xx--"),
    "interval": (interval, ".xx--"),
    "brier": (lambda f, y: scores.brier(f, y, 0.37), ".xx--"),
    "remote event": (lambda f, y: 1e6 * scores.brier(f, y, 9), None),
    "narrow bin": (narrow_bin, ".xx--"),
    "plain csl": (plain_csl, ".-..x"),
    "cl": (scores.cl, ".-.x."),
    "mass alone": (lambda f, y, w: (w.mass(f) - w(y)) ** 2, ".-.xx"),
}
IMPROPER = {
    "linear": scores.linear,
    "restricted": lambda f, y, w: scores.restricted(scores.crps, w)(f, y),
    "times a weight": lambda f, y, w: w(y) * scores.logs(f, y),
    "cl_quadratic": scores.cl_quadratic,
    "csl_quadratic": scores.csl_quadratic,
    "inner power": lambda f, y: scores.crps_inner_power(f, y, 1),
    "outer power": lambda f, y: scores.crps_outer_power(f, y, 2),
    "by distance": lambda f, y: scores.crps_by_distance(f, y),
    "a little linear": lambda f, y: scores.logs(f, y) + 0.01 * scores.linear(f, y),
    "widened": lambda f, y: np.log(f.sd()) + 0.51 * ((y - f.mean()) / f.sd()) ** 2,
    "skewed truths": lambda f, y: (y - f.quantile(0.5)) ** 2,
    "heavy tails": sd_from_quartiles,
    "smooth weights": only_for_indicators,
    "two-sided weights": only_for_one_side,
    "doubled far above": lambda f, y: scores.logs(f, y) * (1 + (y > 2e6)),
    "doubled far below": lambda f, y, w: scores.csl(f, y, w) * (1 + (y < -1e4)),
    "doubled if narrow": lambda f, y: scores.crps(f, y) * (1 + (f.pdf(f.quantile(0.5)) > 400)),
}


@pytest.mark.parametrize("name", PROPER)
def test_proper_scores_are_not_accused(name):
    score, expected = PROPER[name]
    assert signs(score)[0] == "."
    assert expected in (None, signs(score))


@pytest.mark.parametrize("name", IMPROPER)
def test_improper_scores_are_found(name):
    found = searched(IMPROPER[name])["proper"]
    assert found.verdict == "violated"
    assert found.counterexample.margin > 10 * found.counterexample.error


def test_a_small_margin_of_any_property_carries_the_caveat():
    def leaky(f, y, w):
        return scores.csl(f, y, w) + 1e-5 * scores.logs(f, y)

    for name in ("localising", "strictly locally proper"):
        example = searched(leaky)[name].counterexample
        assert example.is_small
        assert "own quadrature" in example.reason
    assert not searched(scores.linear)["proper"].counterexample.is_small
    assert not searched(scores.dss)["strictly proper"].counterexample.is_small


def test_a_fault_on_a_remote_truth_is_counted_and_stops_nothing():
    def fragile(f, y):
        return scores.logs(f, y) + [0][int(abs(f.quantile(0.5)) > 1e5)]

    found = search([Variant("", fragile)])
    assert found.findings["proper"].verdict == "no violation found"
    assert 0 < found.undecided < found.comparisons / 3


def test_the_optimum_is_found():
    # The best sd is √1.02 times the truth's.
    example = searched(IMPROPER["widened"])["proper"].counterexample
    assert example.margin == pytest.approx(0.01 - np.log(1.02) / 2, rel=0.05)


def pasted(text):
    """The same in Python and in an experiment."""
    found = eval(text, PYTHON)
    assert repr(Expression.parse(text, "").evaluate(None, built_in()).content) == repr(found)
    return found


@pytest.mark.parametrize(
    ("score", "name"),
    [
        (scores.linear, "proper"),
        (scores.cl_quadratic, "proper"),
        (scores.dss, "strictly proper"),
        (scores.cl, "strictly locally proper"),
        (plain_csl, "proportionally locally proper"),
    ],
)
def test_counterexamples_reproduce_their_margin(score, name):
    example = searched(score)[name].counterexample
    truth, forecast = pasted(example.truth), pasted(example.forecast)
    rule = with_weight(score, pasted(example.weight) if example.weight else None)
    far = 30 if isinstance(truth, Normal) else np.inf
    gain = sum(
        integrate.tanhsinh(
            lambda y: (rule(truth, y) - rule(forecast, y)) * truth.pdf(y), low, high, atol=1e-10
        ).integral
        for low, high in itertools.pairwise([-far, -0.5, 0, 0.5, far])
    )
    assert (gain if name == "proper" else abs(gain)) == pytest.approx(example.margin, abs=1e-7)
    assert repr(truth) != repr(forecast)


def test_a_leak_reproduces_its_margin():
    example = searched(scores.dss)["localising"].counterexample
    truth, forecast, weight = map(pasted, (example.truth, example.forecast, example.weight))
    y = np.linspace(-5, 5, 98)
    assert forecast.pdf(y) * weight(y) == pytest.approx(truth.pdf(y) * weight(y), rel=1e-12)
    difference = scores.dss(truth, example.y) - scores.dss(forecast, example.y)
    assert abs(difference) == pytest.approx(example.margin)


def shortfall(forecast, y):
    return scores.fissler_ziegel(forecast, y, 0.975)


def test_a_property_that_could_not_be_tried_is_not_said_to_hold():
    assert signs(shortfall) == ".xx--"
    assert signs(scores.hyvarinen) == "..---"
    weight = weights.normal_above(1)
    found = search([Variant("", scores.conditional(scores.hyvarinen, weight), weight)]).findings
    assert [SIGNS[finding.verdict] for finding in found.values()] == list(".----")


def test_a_floor_under_the_mass_shows_in_a_rare_region():
    def floored(forecast, y, weight):
        return weight(y) * (np.log(np.maximum(weight.mass(forecast), 1e-3)) - forecast.logpdf(y))

    def variant(text):
        weight = eval(text, PYTHON)
        return Variant("", with_weight(floored, weight), weight, variant)

    assert search(list(map(variant, WEIGHTS))).findings["proper"].verdict == "violated"
