import numpy as np
import pytest
from scipy import stats

from simstudy import InputError
from simstudy.distributions import Normal
from simstudy.inference import clark_west, giacomini_white

RNG = np.random.default_rng(3)
FIRST, SECOND, KNOWN, OTHER = RNG.normal(size=(4, 6, 40))


def wald(d, instruments, horizon):
    z = np.column_stack([d, *(d * each for each in instruments)])
    omega = z.T @ z
    for lag in range(1, horizon):
        product = z[lag:].T @ z[:-lag]
        omega += (1 - lag / horizon) * (product + product.T)
    return z.sum(0) @ np.linalg.solve(omega, z.sum(0))


@pytest.mark.parametrize("horizon", [1, 3])
def test_giacomini_white_against_a_loop(horizon):
    lagged = giacomini_white(FIRST, SECOND, horizon=horizon)
    given = giacomini_white(FIRST, SECOND, horizon=horizon, instruments=np.dstack([KNOWN, OTHER]))
    for row, d in enumerate(FIRST - SECOND):
        expected = wald(d[horizon:], [d[:-horizon]], horizon)
        assert lagged.statistic[row] == pytest.approx(np.sign(d.mean()) * expected)
        assert lagged.pvalue[row] == pytest.approx(stats.chi2.sf(expected, 2))
        expected = wald(d, [KNOWN[row], OTHER[row]], horizon)
        assert given.pvalue[row] == pytest.approx(stats.chi2.sf(expected, 3))


def test_instruments_that_add_nothing_and_units_change_nothing():
    plain = giacomini_white(FIRST, SECOND, instruments=KNOWN).pvalue
    idle = np.dstack([1e9 * KNOWN + 1e10, 2 * KNOWN, np.full_like(KNOWN, 0.1)])
    for unit in (1e-150, 1, 1e150):
        found = giacomini_white(unit * FIRST, unit * SECOND, instruments=idle)
        assert found.pvalue == pytest.approx(plain)


def test_a_case_that_lacks_an_instrument_is_left_out():
    lagged = np.insert((FIRST - SECOND)[:, :-1], 0, np.nan, axis=1)
    found = giacomini_white(FIRST, SECOND, instruments=lagged)
    assert found.pvalue == pytest.approx(giacomini_white(FIRST, SECOND).pvalue)


def test_giacomini_white_on_degenerate_samples():
    assert giacomini_white(FIRST[0], FIRST[0] * (1 + 1e-15)).pvalue == 1
    constant = giacomini_white(np.ones(11), np.full(11, 2))
    assert (constant.statistic, constant.pvalue) == pytest.approx((-10, stats.chi2.sf(10, 1)))
    assert np.isnan(giacomini_white([1, 2, 4], [0, 0, 0]).pvalue)
    with pytest.raises(InputError, match="a value for each case"):
        giacomini_white(FIRST, SECOND, instruments=KNOWN[:, :5])


def test_clark_west_is_a_test_of_the_error_against_the_forecasts_difference():
    y, small, large = FIRST, 0.1 * KNOWN, 0.1 * KNOWN + 0.3 * OTHER
    errors = (y - small) ** 2, (y - large) ** 2
    product = (y - small) * (large - small)
    expected = np.sqrt(40) * product.mean(1) / product.std(1)
    found = clark_west(*errors, outcome=y, first_forecast=Normal(small, 2), second_forecast=large)
    assert found.statistic == pytest.approx(expected)
    swapped = clark_west(
        *errors[::-1], outcome=y, first_forecast=large, second_forecast=small, nested="second"
    )
    assert swapped.statistic == pytest.approx(-expected)
    with pytest.raises(InputError, match="only the score squared_error"):
        clark_west(*np.sqrt(errors), outcome=y, first_forecast=small, second_forecast=large)
