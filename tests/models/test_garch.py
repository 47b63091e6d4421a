import sys
from types import SimpleNamespace

import numpy as np
import pytest
from arch import arch_model
from arch.data import sp500
from scipy import optimize, stats

from simstudy.errors import InputError
from simstudy.models import GARCH
from simstudy.models.base import FitError, Window
from simstudy.models.garch import _Compiled, _Likelihood

every_innovation = pytest.mark.parametrize("innovations", ["normal", "t", "skew_t"])


@pytest.fixture(scope="module")
def returns():
    return 100 * np.diff(np.log(sp500.load()["Adj Close"]["2009":"2016"].to_numpy()))


def fit(innovations, returns, start=None, horizon=1):
    window = Window(returns, {}, {}, horizon)
    return GARCH(innovations).fit(window, np.random.default_rng(1), start)


def simulate(n, df=None, skew=1.0):
    rng = np.random.default_rng(1)
    size = np.abs(rng.normal(size=n) if df is None else rng.standard_t(df, size=n))
    z = np.where(rng.random(n) < skew**2 / (1 + skew**2), size * skew, -size / skew)
    z = (z - z.mean()) / z.std()
    variance, series = 1.0, np.empty(n)
    for t in range(n):
        series[t] = 0.3 + np.sqrt(variance) * z[t]
        variance = 0.2 + 0.1 * (series[t] - 0.3) ** 2 + 0.85 * variance
    return series


@pytest.mark.parametrize(
    ("innovations", "shape"), [("normal", {}), ("t", {"df": 6}), ("skew_t", {"df": 6, "skew": 0.8})]
)
def test_recovers_known_parameters(innovations, shape):
    found = GARCH(innovations).estimate(simulate(20000, **shape)).parameters
    truth = {"mean": 0.3, "omega": 0.2, "alpha": 0.1, "beta": 0.85, **shape}
    # About three standard errors.
    margins = {"mean": 0.04, "omega": 0.06, "alpha": 0.02, "beta": 0.03, "df": 0.8, "skew": 0.025}
    assert found == {name: pytest.approx(x, abs=margins[name]) for name, x in truth.items()}


@pytest.mark.parametrize("innovations", ["normal", "t"])
@pytest.mark.parametrize("first", [0, 700, 1400])
def test_agrees_with_the_fit_of_arch(returns, innovations, first):
    window = returns[first : first + 500]
    theirs = arch_model(window, dist=innovations).fit(disp="off", tol=1e-10)
    ours = GARCH(innovations).estimate(window)
    assert ours.log_likelihood == pytest.approx(theirs.loglikelihood, abs=1e-4)
    assert list(ours.parameters.values()) == pytest.approx(theirs.params.to_numpy(), rel=5e-3)
    assert ours.residuals == pytest.approx(theirs.std_resid, abs=5e-3)
    forecast = GARCH(innovations).distribution(fit(innovations, window).parameters)
    assert forecast.sd() ** 2 == pytest.approx(theirs.forecast().variance.to_numpy()[-1], rel=2e-3)


@every_innovation
def test_estimate_and_forecast_describe_one_model(returns, innovations):
    found = GARCH(innovations).estimate(returns)
    assert (found.innovation.mean(), found.innovation.sd()) == pytest.approx((0, 1))
    terms = found.innovation.logpdf(found.residuals) - np.log(found.volatility)
    assert terms.sum() == pytest.approx(found.log_likelihood)
    mean, omega, alpha, beta, *_ = found.parameters.values()
    sd = np.sqrt(omega + alpha * (returns[-1] - mean) ** 2 + beta * found.volatility[-1] ** 2)
    forecast = GARCH(innovations).distribution(fit(innovations, returns).parameters)
    assert forecast.cdf(mean - 2 * sd) == pytest.approx([found.innovation.cdf(-2.0)])


@every_innovation
@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_units_do_not_matter(returns, innovations, scale):
    plain, scaled = (fit(innovations, returns[:500] * s).parameters for s in (1, scale))
    for name, value in plain.items():
        unit = scale if name in ("mean", "sd") else 1
        assert scaled[name] / unit == pytest.approx(value, rel=1e-3)


@every_innovation
def test_a_warm_start_finds_the_same_maximum(returns, innovations):
    warm = fit(innovations, returns[1:501], fit(innovations, returns[:500]).estimate)
    assert warm.estimate == pytest.approx(fit(innovations, returns[1:501]).estimate, abs=1e-3)
    assert not warm.diagnostics["retried"]


def test_a_start_on_a_lower_maximum_is_abandoned():
    noise = np.random.default_rng(1).standard_t(4, size=(10, 300))
    for series in noise:
        likelihood = _Likelihood(series, "normal")
        starts = np.array([[0, 1e-8, 0, 1], [0, 0.9, 0.1, 0]])
        fresh = likelihood._guess(likelihood._process.starting_values(series / series.std()))
        for start in starts:
            points = [
                fit("normal", series, start).estimate,
                *map(likelihood._climb, (start, fresh)),
            ]
            kept, *searches = likelihood.terms(np.array(points)).sum(axis=1)
            assert kept >= max(searches) - 1e-4


@every_innovation
def test_the_compiled_likelihood_and_gradient_are_the_plain_ones(returns, innovations):
    plain, fast = (kind(returns[:200], innovations) for kind in (_Likelihood, _Compiled))
    for point in ([0.1, 0.05, 0.1, 0.85, 0.2, -0.3], [-0.2, 0.5, 0, 0.3, 0.02, 0.4]):
        point = np.array(point[: plain._size])
        (value, shares), (ours, our_shares) = plain._scores(point), fast._scores(point)
        assert ours == pytest.approx(value, rel=1e-12)
        assert our_shares == pytest.approx(shares, rel=1e-4, abs=1e-4)


@every_innovation
def test_the_compiled_search_finds_the_plain_maximum(returns, innovations):
    rng = np.random.default_rng(1)
    # All but the first end on or near the limits.
    for series in (returns[:500], returns[900:960], rng.normal(size=300), rng.standard_t(1, 200)):
        plain, fast = (kind(series, innovations) for kind in (_Likelihood, _Compiled))
        points = np.array([plain.maximise(None)[0], fast.maximise(None)[0]])
        assert np.ptp(plain._values(points)) < 1e-6
        assert points[1] == pytest.approx(points[0], abs=1e-3)


def test_the_first_guess_is_that_of_arch(returns):
    for first in range(0, 1500, 100):
        plain, fast = (kind(returns[first : first + 500], "t") for kind in (_Likelihood, _Compiled))
        theirs = plain._process.starting_values(plain._returns)
        assert plain._first_variance() == pytest.approx(theirs)
        assert fast._first_variance() == pytest.approx(theirs)


def test_the_number_of_fits_alone_chooses_the_path(returns, monkeypatch):
    def estimate(fits):
        return GARCH("t").fit(Window(returns[:500], {}, {}, fits=fits), None).estimate

    few, many = estimate(20), estimate(1000)
    assert many.tolist() == _Compiled(returns[:500], "t").maximise(None)[0].tolist() != few.tolist()
    assert estimate(20).tolist() == few.tolist()
    monkeypatch.setattr("simstudy.numerics.compiling._is_available", lambda: False)
    assert estimate(1000).tolist() == few.tolist()


def test_a_useless_start_is_retried_cold(returns):
    retried = fit("t", returns[:500], np.full(5, np.nan))
    np.testing.assert_equal(retried.parameters, fit("t", returns[:500]).parameters)
    assert retried.diagnostics["retried"]


@every_innovation
def test_returns_without_clustering_still_give_a_forecast(innovations):
    for seed in range(5):
        noise = stats.norm.rvs(size=300, random_state=seed)
        assert fit(innovations, noise).parameters["sd"] == pytest.approx(1, abs=0.3)


def test_an_optimiser_that_fails_is_reported(returns, monkeypatch):
    monkeypatch.setattr(optimize, "minimize", lambda *_, **__: SimpleNamespace(success=False))
    with pytest.raises(FitError, match="maximum was not found"):
        fit("normal", returns[:500])


@pytest.mark.parametrize(
    ("series", "cause"),
    [
        (np.full(100, 0.1), "constant"),
        (np.append(np.zeros(70), np.arange(30.0)), "two thirds"),
        (np.arange(10.0), "fewer than"),
        (np.append(np.arange(100.0), np.nan), "missing"),
    ],
)
def test_a_window_that_cannot_be_fitted_says_why(series, cause):
    with pytest.raises(FitError, match=cause):
        fit("t", series)
    with pytest.raises(InputError, match=cause):
        GARCH("t").estimate(series)


def test_bad_settings(returns):
    with pytest.raises(InputError, match="Did you mean 'skew_t'"):
        GARCH("skewt")
    with pytest.raises(InputError, match="one step ahead"):
        fit("t", returns, horizon=2)


def test_a_missing_extra_is_named(returns, monkeypatch):
    monkeypatch.setitem(sys.modules, "arch.univariate", None)
    with pytest.raises(InputError, match="extra 'economics'"):
        fit("t", returns)


@every_innovation
def test_the_recursion_can_start_at_the_mean_squared_residual(returns, innovations):
    window = returns[:300]
    found = GARCH(innovations, start="mean_square").estimate(window)
    mean, omega, alpha, beta, *_ = found.parameters.values()
    variances = [np.mean((window - mean) ** 2)]
    for value in window[:-1]:
        variances.append(omega + alpha * (value - mean) ** 2 + beta * variances[-1])
    assert found.volatility**2 == pytest.approx(variances, rel=1e-9)
    plain, fast = (kind(window, innovations, "mean_square") for kind in (_Likelihood, _Compiled))
    assert fast.maximise(None)[0] == pytest.approx(plain.maximise(None)[0], abs=1e-3)
