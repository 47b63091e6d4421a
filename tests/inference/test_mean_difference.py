import numpy as np
import pytest
from scipy import stats

import simstudy
from simstudy.errors import InputError, SimstudyWarning
from simstudy.inference import diebold_mariano

SAW = np.array([2.0, 0, 2, 0, 2, 0])


def naive(d, weights, centred):
    n = len(d)
    e = d - d.mean() * centred
    gamma = [sum(e[t] * e[t + j] for t in range(n - j)) / n for j in range(len(weights) + 1)]
    variance = gamma[0] + 2 * np.dot(weights, gamma[1:])
    return np.sqrt(n / variance) * d.mean(), variance


@pytest.mark.parametrize("centred", [True, False])
@pytest.mark.parametrize(
    ("options", "weights"),
    [
        ({}, []),
        ({"horizon": 3}, [1, 1]),
        ({"horizon": 3, "lags": 1}, [1]),
        ({"variance": "bartlett"}, [2 / 3, 1 / 3]),
        ({"variance": "bartlett", "horizon": 2}, [2 / 3, 1 / 3]),
        ({"variance": "bartlett", "lags": 4.0}, [0.75, 0.5, 0.25]),
        ({"variance": "bartlett", "lags": 0}, []),
    ],
)
def test_agrees_with_a_loop(options, weights, centred):
    rng = np.random.default_rng(1)
    first, second = rng.normal(size=(2, 3, 81)), rng.normal(size=81)
    test = diebold_mariano(first, second, centred=centred, **options)
    for index in np.ndindex(2, 3):
        statistic, variance = naive(first[index] - second, weights, centred)
        assert test.statistic[index] == pytest.approx(statistic)
        assert test.variance[index] == pytest.approx(variance)
        assert test.pvalue[index] == pytest.approx(2 * stats.norm.sf(abs(statistic)))


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_harvey_at_horizon_one_is_the_paired_t_test(alternative):
    first, second = np.random.default_rng(2).normal(size=(2, 12))
    test = diebold_mariano(first, second, correction="harvey", alternative=alternative)
    expected = stats.ttest_rel(first, second, alternative=alternative)
    assert isinstance(test.statistic, float)
    assert (test.statistic, test.pvalue) == pytest.approx((expected.statistic, expected.pvalue))


def test_a_negative_variance_is_reported():
    with pytest.warns(SimstudyWarning, match="1 of 2"):
        test = diebold_mariano([SAW, np.arange(6)], 0 * SAW, horizon=2)
    assert test.negative_variance.tolist() == [True, False]
    assert test.variance[0] == pytest.approx(-2 / 3)
    assert np.isnan([test.statistic[0], test.pvalue[0]]).all()
    bartlett = diebold_mariano(SAW, 0 * SAW, horizon=2, variance="bartlett", lags=2)
    assert bartlett.statistic == pytest.approx(6)


def test_autocovariances_that_cancel_do_not_reject():
    first = np.random.default_rng(3).normal(size=(50, 8))
    with pytest.warns(SimstudyWarning, match="50 of 50"):
        diebold_mariano(first, np.zeros(8), lags=7)


def test_a_bartlett_default_short_of_the_horizon_warns():
    with pytest.warns(SimstudyWarning, match="Set lags to 4"):
        diebold_mariano(np.arange(20), np.zeros(20), variance="bartlett", horizon=4)


@pytest.mark.parametrize("scale", [1e-310, 1e-200, 1, 1e200, 1e307])
@pytest.mark.parametrize("horizon", [1, 2])
def test_any_scale(scale, horizon):
    base = np.random.default_rng(4).uniform(1, 2, 30)
    constant = diebold_mariano(scale * base, scale * (base + 0.1), horizon=horizon)
    assert (constant.statistic, constant.pvalue, constant.variance) == (-np.inf, 0, 0)
    scaled = diebold_mariano(scale * base, -scale * base**2, horizon=horizon)
    plain = diebold_mariano(base, -(base**2), horizon=horizon)
    assert scaled.statistic == pytest.approx(plain.statistic)


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_zero_and_noise_never_reject(alternative):
    base = np.random.default_rng(5).uniform(1, 2, 30)
    test = diebold_mariano(
        [base, base * (1 + 1e-13), 0 * base], [base, base, 0 * base], alternative=alternative
    )
    assert test.statistic.tolist() == [0, 0, 0]
    assert test.pvalue.tolist() == [1, 1, 1]


def test_one_difference_just_above_the_noise_is_not_constant():
    first = np.ones(100)
    first[0] += 1.002e-10
    assert diebold_mariano(first, np.ones(100)).statistic == pytest.approx(1 / np.sqrt(0.99))


@pytest.mark.parametrize(
    ("first", "second", "options", "message"),
    [
        ([1, np.nan], [1, 2], {}, r"first has 1 NaN.*index \[1\]"),
        ([1, 2], [np.inf, 2], {}, "second has 1 NaN or infinite"),
        (np.ma.array([1, 2], mask=[0, 1]), [1, 2], {}, "first has 1 NaN"),
        ([1, 2, 3], [1, 2], {}, "same cases"),
        (np.ones((2, 3)), np.ones((4, 3)), {}, "broadcast"),
        ([1], [2], {}, "at least 2"),
        (1, 2, {}, "single number"),
        (["a", "b"], [1, 2], {}, "array of numbers"),
        (SAW, SAW, {"horizon": 0}, "horizon must"),
        (SAW, SAW, {"horizon": 6}, "horizon must"),
        (SAW, SAW, {"lags": 1.5}, "lags must"),
        (SAW, SAW, {"lags": -1}, "lags must"),
        (SAW, SAW, {"variance": "bartlet"}, "Did you mean 'bartlett'"),
        (SAW, SAW, {"correction": "Harvey"}, "Did you mean 'harvey'"),
        (SAW, SAW, {"alternative": "two_sided"}, "Did you mean 'two-sided'"),
    ],
)
def test_bad_input(first, second, options, message):
    with pytest.raises(InputError, match=message):
        diebold_mariano(first, second, **options)


@pytest.mark.parametrize(
    ("n", "ordinates", "terms"), [(3, 1, 1), (12, 2, 2), (27, 3, 3), (64, 4, 6), (125, 5, 10)]
)
def test_daniells_and_the_cosine_variance_agree_with_their_sums(n, ordinates, terms):
    d, t = np.random.default_rng(n).normal(0.3, 1, (2, n)), np.arange(1, n + 1)
    periodogram = [
        abs(d @ np.exp(2j * np.pi * j * t / n)) ** 2 / n for j in range(1, ordinates + 1)
    ]
    cosines = [2 / n * (d @ np.cos(np.pi * j * (t - 0.5) / n)) ** 2 for j in range(1, terms + 1)]
    for name, parts, df in (("daniell", periodogram, 2 * ordinates), ("cosine", cosines, terms)):
        test, error = diebold_mariano(d, 0 * d, variance=name), np.sqrt(np.mean(parts, 0) / n)
        assert test.standard_error == pytest.approx(error)
        assert test.pvalue == pytest.approx(2 * stats.t.sf(abs(d.mean(1)) / error, df))


@pytest.mark.parametrize("variance", ["daniell", "cosine"])
def test_those_variances_are_exact_for_two_cases_and_take_no_lags(variance):
    expected = stats.ttest_1samp([1, 2], 0).pvalue
    assert diebold_mariano([1, 2], [0, 0], variance=variance).pvalue == pytest.approx(expected)
    for option, value in (("lags", 2), ("correction", "harvey")):
        with pytest.raises(InputError, match=f"Leave out {option}"):
            diebold_mariano(SAW, 0 * SAW, variance=variance, **{option: value})


@pytest.mark.parametrize("variance", ["daniell", "cosine"])
def test_those_variances_hold_their_level_in_a_simulation(variance):
    """The difference of the two scores is linear in the outcome, and so exactly normal."""
    study = {"replications": 4000, "n": 12, "outcome": "Normal(0, 1)", "scores": {"S": "logs"}}
    study["forecasters"] = {"low": "Normal(-1, 1)", "high": "Normal(1, 1)"}
    study["analysis"] = {"kind": "rejection_rates", "variance": variance}
    rates = simstudy.run(study, workers=1).table["value"]
    assert list(rates) == pytest.approx([0.025] * 2, abs=3 * (0.025 / 4000) ** 0.5)
