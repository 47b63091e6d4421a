"""Size-adjusted rates and sample sizes needed, on normal statistics whose power is known."""

import numpy as np
import pytest
from scipy import stats

from simstudy.inference.power import AdjustedTest, PowerCurve, adjusted_rate

Z = stats.norm.isf(0.025)


def curve(sizes, rates, replications=10**9):
    rates = np.array(rates, float)
    errors = np.sqrt(rates * (1 - rates) / replications)
    counts = np.full(len(rates), float(replications))
    return PowerCurve(np.array(sizes, float), rates, errors, counts, np.zeros((len(rates), 5)))


def test_a_z_tests_size_is_exact_on_a_coarse_grid():
    sizes = np.array([10, 50, 400])
    needed = curve(sizes, stats.norm.cdf(0.2 * np.sqrt(sizes) - Z)).size_for(0.8)
    assert needed.n == pytest.approx(((Z + stats.norm.ppf(0.8)) / 0.2) ** 2)


def test_the_size_needed_is_where_power_stays_high():
    def needed(*rates):
        return curve([10, 100, 1000], rates).size_for(0.8)

    assert 100 < needed(0.9, 0.7, 0.9).n < 1000
    assert needed(0.9, 0.9, 0.5)[::2] == (1000, "over")
    assert needed(0.8, 0.9, 0.9)[::2] == (10, "at most")
    assert needed(0.1, 0.5, 0.8).n == pytest.approx(1000)
    rough = needed(0.1, 0.5, 1)
    assert rough.is_rough and rough.n - 2 * rough.error < 100 < 1000 < rough.n + 2 * rough.error


@pytest.mark.parametrize("is_common", [False, True])
def test_the_error_of_the_size_needed_is_its_spread(is_common):
    rng, sizes, count = np.random.default_rng(1), np.array([50, 150, 250, 400]), 1500
    found = []
    for _ in range(200):
        z = rng.standard_normal((4, count))
        if is_common:
            z = np.cumsum(z.T * np.sqrt(np.diff(sizes, prepend=0)), axis=1).T
            z /= np.sqrt(sizes)[:, None]
        hits = z + 0.2 * np.sqrt(sizes)[:, None] > Z
        needed = curve(sizes, hits.mean(1), count)._replace(decisions=1.0 * hits).size_for(0.8)
        found.append(needed[:2])
    values, errors = np.transpose(found)
    assert values.mean() == pytest.approx(196.2, abs=4 * values.std() / np.sqrt(200))
    assert errors.mean() == pytest.approx(values.std(), rel=0.13)


@pytest.mark.parametrize("is_common", [False, True])
@pytest.mark.parametrize("sign", [0, 1])
def test_an_adjusted_rate_and_its_error(is_common, sign):
    rng, shift = np.random.default_rng(2), 0.3
    found = []
    for _ in range(400):
        null, other = 1.7 * rng.standard_normal((2, 2000))
        evidence = (null if is_common else other[:1000]) + 1.7 * shift
        found.append(adjusted_rate(evidence, [(AdjustedTest(null, 0.05, sign), 1)]))
    values, errors = np.transpose(found)
    exact = stats.norm.sf(stats.norm.isf(0.05 if sign else 0.025) - shift)
    assert values.mean() == pytest.approx(exact, abs=4 * values.std() / 20)
    assert errors.mean() == pytest.approx(values.std(), rel=0.13)


def test_ties_are_randomised_to_the_exact_level():
    null = np.repeat([1.0, 2, 3], [80, 18, 2])
    test = AdjustedTest(null, 0.05, 0)
    assert adjusted_rate(null, [(test, 1)]) == pytest.approx((0.05, 0))
    assert test.rejects(np.array([1, 2, 2.5, np.nan])) == pytest.approx([0, 1 / 6, 1, 0])


@pytest.mark.parametrize("null", [np.zeros(100), np.full(100, np.nan), np.arange(1.0, 11)])
def test_no_critical_value(null):
    assert not AdjustedTest(null, 0.05, 0).exists
