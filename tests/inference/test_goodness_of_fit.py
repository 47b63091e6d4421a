import numpy as np
import pytest
from scipy import stats

from simstudy.errors import InputError
from simstudy.inference import uniformity
from simstudy.inference.goodness_of_fit import STATISTICS


def test_agrees_with_scipy():
    u = np.random.default_rng(1).random((2, 3, 200)) ** 1.1
    ks, ad, cvm = (uniformity(u, test=test) for test in ("ks", "ad", "cvm"))
    for i in np.ndindex(2, 3):
        for ours, test in ((ks, stats.kstest), (cvm, stats.cramervonmises)):
            expected = test(u[i], "uniform")
            assert ours.statistic[i] == pytest.approx(expected.statistic)
            assert ours.pvalue[i] == pytest.approx(expected.pvalue, rel=1e-3)
        expected = stats.goodness_of_fit(
            stats.uniform, u[i], known_params={"loc": 0, "scale": 1}, n_mc_samples=999, rng=1
        )
        assert ad.statistic[i] == pytest.approx(expected.statistic)
        assert ad.pvalue[i] == pytest.approx(expected.pvalue, abs=0.06)


@pytest.mark.parametrize("test", ["ks", "ad", "cvm"])
def test_pvalues_of_small_uniform_samples_are_uniform(test):
    p = uniformity(np.random.default_rng(2).random((40_000, 8)), test=test).pvalue
    for level in (0.01, 0.05, 0.5, 0.9):
        assert np.mean(p < level) == pytest.approx(
            level, abs=4 * np.sqrt(level * (1 - level) / 4e4)
        )


@pytest.mark.parametrize("test", ["ks", "ad", "cvm"])
def test_log_pvalues_tell_gross_misfits_apart(test):
    u = np.linspace(0.001, 0.999, 20_000) ** np.array([[2], [3]])
    result = uniformity(u, test=test)
    assert result.pvalue.tolist() == [0, 0]
    assert -np.inf < result.log_pvalue[1] < result.log_pvalue[0] < -745


@pytest.mark.parametrize("test", ["ks", "ad", "cvm"])
def test_a_perfect_fit_does_not_reject(test):
    result = uniformity((np.arange(1000) + 0.5) / 1000, test=test)
    assert isinstance(result.pvalue, float)
    assert result.pvalue == pytest.approx(1)


def test_values_at_the_ends():
    assert uniformity([0, 0.5, 1], test="ad").statistic == np.inf
    assert uniformity([0, 0.5, 1], test="ad").pvalue == 0
    assert uniformity([0, 0, 0]).pvalue == 0


@pytest.mark.parametrize("values", [[0.1, np.nan, 0.3], [0.1, 1.2], [-0.1, 0.5], [0.5]])
def test_bad_values(values):
    with pytest.raises(InputError, match="values"):
        uniformity(values)


@pytest.mark.parametrize("test", ["ks", "ad", "cvm"])
def test_a_statistic_takes_only_the_first_values_of_each_row(test):
    ordered, counts = np.sort(np.random.default_rng(1).random((3, 9))), np.array([2, 9, 5])
    expected = [
        uniformity(row[:n], test=test).statistic for row, n in zip(ordered, counts, strict=True)
    ]
    np.testing.assert_allclose(STATISTICS[test](ordered, counts), expected, rtol=1e-12)


def test_anderson_darling_is_finite_where_a_product_of_two_values_underflows():
    logs = np.log([1e-320, 2.0**-50])
    result = uniformity([1e-320, 1 - 2.0**-50], test="ad")
    assert result.statistic == pytest.approx(-2 - logs.sum() / 2)
