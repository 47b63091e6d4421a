import mpmath
import numpy as np
import pytest

from simstudy.distributions import Laplace, Logistic, Normal
from simstudy.scores import crps, twcrps
from simstudy.scores.closed_forms import closed_crps
from simstudy.weights import above, below


def exact_above(y, r):
    def beyond(z):  # ∫ S² from z on
        tail, density = mpmath.ncdf(-z), mpmath.npdf(z)
        rest = mpmath.ncdf(-z * mpmath.sqrt(2)) / mpmath.sqrt(mpmath.pi)
        return 2 * density * tail - z * tail**2 - rest

    with mpmath.workdps(400):
        y, r = mpmath.mpf(max(y, r)), mpmath.mpf(r)
        return float(beyond(-y) - beyond(-r) + beyond(y))


@pytest.mark.parametrize("copies", [1, 500])
def test_normals_by_case_keep_their_digits_in_a_tail(copies):
    edges = [-50, -7.3, -0.4, 0, 1.1, 6.7, 13.3, 24.1]
    y, r = np.array([(r + gap, r) for r in edges for gap in (-3, 0, 1e-6, 0.3, 9)]).T
    expected = np.tile(2 * np.vectorize(exact_above)(y, r), copies)
    y, r = np.tile(2 * y, copies), np.tile(2 * r, copies)
    forecast = Normal(np.zeros(y.size), 2)
    np.testing.assert_allclose(twcrps(forecast, y, above(r)), expected, rtol=1e-9)
    np.testing.assert_allclose(twcrps(forecast, -y, below(-r)), expected, rtol=1e-9)


TAILS = {Logistic: lambda z: 1 / (1 + mpmath.exp(z)), Laplace: lambda z: mpmath.exp(-z) / 2}


def exact_crps_of_exp(family, loc, scale, y):
    """∫ (F − 1{y ≤ x})² dx, over z = (log x − loc) / scale."""
    with mpmath.workdps(25):
        at = (mpmath.log(y) - loc) / scale if y > 0 else -mpmath.inf

        def integrand(z):
            tail = TAILS[family](abs(z))
            error = tail if (z > 0) == (z > at) else 1 - tail
            return error**2 * scale * mpmath.exp(scale * z)

        edges = sorted({-mpmath.inf, -10, 0, 10, at, mpmath.inf})
        return float(mpmath.exp(loc) * mpmath.quad(integrand, edges) + max(-y, 0))


@pytest.mark.parametrize("family", TAILS)
def test_the_crps_of_a_log_logistic_and_a_log_laplace_has_a_formula(family):
    scale, z = np.array([(s, z) for s in (2e-5, 0.3, 1 - 1e-9) for z in (-30, -1, 0, 2, 45)]).T
    loc = np.linspace(-20, 20, len(z))
    y = np.exp(loc + scale * z)
    y[[5, 6]] = -1e-3, 0
    expected = [exact_crps_of_exp(family, *case) for case in zip(loc, scale, y, strict=True)]
    with np.errstate(all="ignore"):
        found = closed_crps(np.exp(family(loc, scale)), y)
    np.testing.assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize("family", TAILS)
def test_linear_steps_around_the_exponential_keep_its_formula(family):
    loc, y = np.array([0.0, 1.0]), np.array([-2.0, 0.5])
    found = closed_crps(1 - 2 * np.exp(0.5 - 0.3 * family(loc, 2)), y)
    cases = zip(0.5 - 0.3 * loc, (1 - y) / 2, strict=True)
    expected = [2 * exact_crps_of_exp(family, centre, 0.6, x) for centre, x in cases]
    np.testing.assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.parametrize("family", TAILS)
def test_an_exponential_with_no_mean_or_hardly_any_spread_is_integrated(family):
    scale = np.array([1, 1.3, 1e-6, 0.5])
    forecast, y = np.exp(family(0, scale)), np.exp(scale)
    with np.errstate(all="ignore"):
        assert np.isnan(closed_crps(forecast, y)).tolist() == [True, True, True, False]
    expected = [exact_crps_of_exp(family, 0, *case) for case in zip(scale, y, strict=True)]
    np.testing.assert_allclose(crps(forecast, y), expected, rtol=1e-8)
    assert closed_crps(np.expm1(family(0, scale)), y) is None
