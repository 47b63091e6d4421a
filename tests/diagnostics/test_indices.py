import numpy as np
import pytest
from scipy import stats

from simstudy.diagnostics import fit_tail, shuffle_index, taillardat_index
from simstudy.distributions import GPD, Exponential
from simstudy.errors import InputError
from simstudy.scores import crps


def gamma_exponential(size):
    rng = np.random.default_rng(1)
    rate = rng.gamma(4, 1 / 4, size)
    return rate, rng.exponential(1 / rate)


@pytest.mark.parametrize("scale_rule", ["modified", "original"])
@pytest.mark.parametrize(
    ("version", "centring"), [("pvalue", None), ("statistic", None), ("pvalue", "minimum")]
)
def test_agrees_with_a_loop(version, centring, scale_rule):
    rate, y = gamma_exponential((2, 600))
    scores, climate = crps(Exponential(rate), y), crps(GPD(0, 1, 0.25), y)
    u, thresholds = 1.5, [1.5, 3.0, 2.0]
    fit = fit_tail(y, u)
    options = {"version": version, "scale_rule": scale_rule, "centring": centring}
    result = taillardat_index(scores, climate, y, thresholds, fit=fit, **options)
    for i, k in np.ndindex(2, 3):
        w = thresholds[k]
        scale = fit.scale[i] + fit.shape[i] * (w - u if scale_rule == "modified" else w)
        tests = []
        for values in (scores[i][y[i] > w], climate[i][y[i] > w]):
            origin = values.min() if centring else {"pvalue": 0, "statistic": w}[version]
            tests.append(stats.cramervonmises(values, "genpareto", (fit.shape[i], origin, scale)))
        assert result.exceedances[i, k] == np.sum(y[i] > w)
        assert result.statistic[i, k] == pytest.approx(tests[0].statistic)
        assert result.climate_statistic[i, k] == pytest.approx(tests[1].statistic)
        p, p_climate = np.exp([result.log_pvalue[i, k], result.climate_log_pvalue[i, k]])
        assert (p, p_climate) == pytest.approx([test.pvalue for test in tests], abs=1e-4)
        ratio = p / p_climate if version == "pvalue" else tests[1].statistic / tests[0].statistic
        assert result.index[i, k] == pytest.approx(1 - ratio)


def test_the_sample_of_u_can_serve_every_threshold():
    _, y = gamma_exponential(600)
    scores, fit = crps(GPD(0, 1, 0.25), y), fit_tail(y, 1.5)
    result = taillardat_index(scores, scores, y, [3], fit=fit, reselect=False)
    law = (fit.shape, 0, fit.scale + fit.shape * 1.5)
    expected = stats.cramervonmises(scores[y > 1.5], "genpareto", law).statistic
    assert result.statistic[0] == pytest.approx(expected)


def test_the_climatological_index_is_zero_where_its_pvalue_underflows():
    _, y = gamma_exponential(20_000)
    result = taillardat_index(y + 9, y + 9, y, [1], fit=fit_tail(y, 1))
    assert result.climate_log_pvalue[0] < -745
    assert (result.index[0], result.climate_is_zero[0]) == (0, False)


def test_gaps_have_a_status():
    rng = np.random.default_rng(2)
    y = np.stack([rng.beta(1, 2, 500) + 5, np.zeros(500)])
    result = taillardat_index(y, y, y, [5.1, 9], fit=fit_tail(y, 5), scale_rule="original")
    assert result.status.tolist() == [
        ["the fitted scale is not positive at this threshold", "too few exceedances"],
        ["too few exceedances"] * 2,
    ]
    assert np.isnan(result.index).all()


def test_the_shuffle_index_of_the_gamma_exponential_model():
    rate, y = gamma_exponential((2, 50_000))
    for forecast, expected in ((Exponential(rate), 0.191), (Exponential(rate / 1.5), 0.222)):
        result = shuffle_index(crps, forecast, y, rng=3, shuffles=3)
        assert result.by_shuffle.shape == (2, 3)
        np.testing.assert_allclose(result.index, expected, atol=0.015)
    np.testing.assert_allclose(shuffle_index(crps, GPD(0, 1, 0.25), y, rng=3).index, 0, atol=1e-12)


def test_the_shuffle_index_refuses_infinite_scores():
    with pytest.raises(InputError, match="finite"):
        shuffle_index(lambda _, y: y * np.inf, None, [1, 2], rng=1)
