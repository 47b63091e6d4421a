from importlib import import_module
from itertools import product

import numpy as np
import pytest
from scipy import stats

from simstudy.errors import InputError
from simstudy.inference import wilcoxon

ALTERNATIVES = ["two-sided", "less", "greater"]


@pytest.fixture(autouse=True, params=["numpy", "compiled"])
def each_path(request, monkeypatch):
    kernels = import_module("simstudy.inference.rank_kernels") if request.param != "numpy" else None
    monkeypatch.setattr("simstudy.inference.signed_rank.kernels_for", lambda *_, **__: kernels)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("n", [20, 50, 51, 100])
def test_agrees_with_scipy_on_the_nonzero_differences(n, alternative):
    rng = np.random.default_rng(n)
    d = rng.normal(0.2, 1, (12, n))
    d[3:6] *= rng.random((3, n)) < 0.4
    d[6:9] = np.ceil(2 * d[6:9]) - 0.5
    d[9:, : n // 2] = -0.3
    test = wilcoxon(np.asfortranarray(d), np.zeros(n), alternative=alternative)
    for row, statistic, pvalue in zip(d, test.statistic, test.pvalue, strict=True):
        row = row[row != 0]
        assert pvalue == pytest.approx(stats.wilcoxon(row, alternative=alternative).pvalue)
        normal = stats.wilcoxon(row, alternative="less", method="asymptotic")
        assert statistic == pytest.approx(normal.zstatistic)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("padding", [0, 30])
def test_few_tied_differences_against_every_choice_of_signs(alternative, padding):
    d = np.random.default_rng(1).integers(-3, 5, (40, 8))
    test = wilcoxon(np.pad(d, [(0, 0), (0, padding)]), [0] * (8 + padding), alternative=alternative)
    for row, pvalue in zip(d, test.pvalue, strict=True):
        row = row[row != 0]
        ranks = stats.rankdata(abs(row))
        sums = np.array(list(product([0, 1], repeat=len(row)))) @ ranks
        less, greater = np.mean(sums <= ranks @ (row > 0)), np.mean(sums >= ranks @ (row > 0))
        expected = {"less": less, "greater": greater, "two-sided": min(1, 2 * less, 2 * greater)}
        assert pvalue == pytest.approx(expected[alternative])


def test_the_normal_method_over_several_chunks():
    d = np.random.default_rng(2).integers(-5, 7, (2, 900, 40))
    expected = stats.wilcoxon(d, axis=-1, method="asymptotic").pvalue
    np.testing.assert_allclose(wilcoxon(d, 0 * d, method="normal").pvalue, expected)


@pytest.mark.parametrize("scale", [1e-250, 1, 1e250])
def test_zeros_and_ties_up_to_rounding(scale):
    rng = np.random.default_rng(3)
    steps, base = rng.integers(-2, 4, (20, 100)), rng.uniform(1, 9, (20, 100))
    noisy = wilcoxon(scale * (base + 0.1 * steps), scale * np.exp(np.log(base)))
    np.testing.assert_allclose(noisy.statistic, wilcoxon(steps, 0 * steps).statistic)


def test_small_scores_beside_large_ones_keep_their_ranks():
    rng = np.random.default_rng(4)
    first, second = rng.random((2, 80)) * np.logspace(-40, 0, 80)
    assert wilcoxon(first, second).pvalue == pytest.approx(stats.wilcoxon(first, second).pvalue)


@pytest.mark.parametrize("method", ["auto", "normal"])
@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_equal_scores_never_reject(alternative, method):
    test = wilcoxon([0.1 + 0.2, 0, 5], [0.3, 0, 5], alternative=alternative, method=method)
    assert (test.statistic, test.pvalue, test.negative_variance) == (0, 1, False)


def test_constant_differences_reject():
    assert wilcoxon(np.zeros(100), np.full(100, 1e-200)).statistic == pytest.approx(-10)


def test_nan_is_refused():
    with pytest.raises(InputError, match="NaN"):
        wilcoxon([1, np.nan], [1, 2])
