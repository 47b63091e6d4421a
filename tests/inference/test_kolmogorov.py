import mpmath
import numpy as np
import pytest
from scipy import stats

from simstudy.inference.kolmogorov import ks_log_pvalue


@pytest.mark.parametrize("n", [2, 3, 10, 140, 141, 1000])
def test_agrees_with_scipy(n):
    d = np.append(np.linspace(0.5 / n, min(0.99, 5 / n**0.5), 20), min(0.99, 1.999 / n**0.5))
    rtol = 1e-9 if n <= 140 else 1e-5
    np.testing.assert_allclose(np.exp(ks_log_pvalue(d, n)), stats.kstwo.sf(d, n), rtol=rtol)


def test_each_statistic_has_its_own_n():
    n = np.repeat(np.arange(2, 146), 3)
    d = np.random.default_rng(1).uniform(0.5 / n, np.minimum(2.3 / n**0.5, 1))
    tolerance = np.where(n <= 140, 1e-9, 1e-5)
    assert (abs(np.exp(ks_log_pvalue(d, n)) / stats.kstwo.sf(d, n) - 1) < tolerance).all()


@pytest.mark.parametrize("n", [20, 101, 141, 300, 1000])
def test_the_table_of_the_tail_agrees_with_the_one_sided_law(n):
    d = np.linspace(2 / n**0.5 + 1e-9, 0.4999, 250)
    d = np.append(d, [0.5, 0.52]) if n > 140 else np.append(d, 0.9)
    chosen = np.r_[: len(d) : 25, -3:0]
    expected = np.log(2 * stats.ksone.sf(d[chosen], n))
    np.testing.assert_allclose(ks_log_pvalue(d, n)[chosen], expected, rtol=0, atol=1e-10)


def test_past_underflow():
    n, d = 1000, mpmath.mpf(7) / 8
    one_sided = d * mpmath.fsum(
        mpmath.binomial(n, j) * (1 - d - j / n) ** (n - j) * (d + j / n) ** (j - 1)
        for j in range(125)
    )
    expected = float(mpmath.log(2 * one_sided))
    assert ks_log_pvalue(np.array([0.875]), n)[0] == pytest.approx(expected, abs=1e-9)
