import numpy as np
import pytest

from simstudy import scores
from simstudy.distributions import GPD, Censored, Gamma, Mixture, Normal, Spliced, StudentT
from simstudy.fast.terms import OneSided
from simstudy.weights import above, below

SPLICED = Spliced(StudentT(4), Normal(0, 1), 0)
MIXED = Mixture([Normal(-1, 0.5), StudentT(3, 2, 1)], [0.4, 0.6])


@pytest.mark.parametrize("forecast", [SPLICED, MIXED, GPD(-3, 2, 0.3)], ids=repr)
@pytest.mark.parametrize("name", ["cl", "csl", "pwl", "twcrps", "wcrps", "wscrps"])
@pytest.mark.parametrize(("weight", "sign"), [(above(0.7), 1), (below(0.7), -1)], ids=str)
def test_the_parts_make_up_the_score(forecast, name, weight, sign):
    score = getattr(scores, name)
    form, r = OneSided.recognise(score, weight)
    y = r + sign * np.array([0, 0.2, 1, 3.5])
    terms = form.terms(forecast, np.float64(r))
    inside = form.inside(terms, form.feature(forecast, y), sign * y, sign * r)
    assert inside == pytest.approx(score(forecast, y, weight), rel=1e-9)
    assert terms.outside == pytest.approx(score(forecast, r - sign, weight), rel=1e-9)


def test_no_scores_are_given_where_the_parts_cancel():
    form, r = OneSided.recognise(scores.twcrps, above(6))
    forecast, y = Normal(0, 1), np.array([r])
    assert form.inside(form.terms(forecast, y[0]), form.feature(forecast, y), y, r) is None


@pytest.mark.parametrize(
    "forecast", [SPLICED, MIXED, Censored(Gamma(0.5, 1), 0.1, 3), Spliced(MIXED, Normal(0, 1), 1)]
)
def test_the_crps_of_many_outcomes_is_that_of_a_few(forecast):
    y = np.linspace(-12, 12, 12_001)
    assert scores.crps(forecast, y)[::125] == pytest.approx(scores.crps(forecast, y[::125]), 1e-10)
