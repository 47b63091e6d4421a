import numpy as np
import pytest
from scipy import stats

from simstudy.errors import InputError
from simstudy.models import AR, AR_TVP_SV, VAR, VAR_TVP_SV
from simstudy.models.base import FitError, Window

INTERCEPT = np.array([1.0, -2.0])
SLOPES = np.array([[0.6, 0.0], [0.4, 0.3]])
LOADINGS = np.array([[2.0, 0.0], [0.5, 0.5]])

SHORT = [
    AR(2, draws=20),
    VAR(2, predictors=["x"], draws=20),
    AR_TVP_SV(2, draws=20, burn=5),
    VAR_TVP_SV(2, predictors=["x"], draws=20, burn=5),
]
every_model = pytest.mark.parametrize("model", SHORT, ids=lambda model: type(model).__name__)


def simulate(periods):
    rng, series = np.random.default_rng(1), np.zeros((periods, 2))
    for t in range(1, periods):
        series[t] = INTERCEPT + SLOPES @ series[t - 1] + LOADINGS @ rng.normal(size=2)
    return series


def fit(model, series, horizon=4):
    window = Window(series[:, 0], {"unused": -series[:, 0], "x": series[:, 1]}, {}, horizon)
    return model.fit(window, np.random.default_rng(2))


@pytest.mark.parametrize(
    ("model", "periods", "tolerance"),
    [
        (AR(1, draws=500), 10000, 0.06),
        (VAR(2, predictors=["x"], draws=500), 10000, 0.06),
        (AR_TVP_SV(1, draws=300, burn=100), 600, 0.3),
        (VAR_TVP_SV(1, predictors=["x"], draws=300, burn=100), 600, 0.3),
        (AR_TVP_SV(1, draws=300, burn=100, steps="paper"), 600, 0.3),
        (VAR_TVP_SV(1, predictors=["x"], draws=300, burn=100, drift=0.02, steps="paper"), 600, 0.3),
    ],
)
def test_forecasts_recover_those_of_the_true_model(model, periods, tolerance):
    series = simulate(periods)
    series[-1] = INTERCEPT + SLOPES @ series[-2] + LOADINGS @ [2, -1]
    parameters = fit(model, series).parameters
    mean, covariance = series[-1], np.zeros((2, 2))
    for horizon in range(1, 5):
        mean = INTERCEPT + SLOPES @ mean
        covariance = SLOPES @ covariance @ SLOPES.T + LOADINGS @ LOADINGS.T
        for variable in range(1 + len(model.predictors)):
            chosen = model.select(parameters, horizon=horizon, variable=variable)
            forecast, sd = model.distribution(chosen), covariance[variable, variable] ** 0.5
            assert forecast.mean() == pytest.approx([mean[variable]], abs=tolerance * sd)
            assert forecast.sd() == pytest.approx([sd], rel=tolerance)


@every_model
def test_joined_fits_give_the_mixture_for_the_outcome_at_the_windows_horizon(model):
    fits = [fit(model, simulate(periods)).parameters for periods in (70, 80)]
    joined = {name: np.concatenate([each[name] for each in fits]) for name in fits[0]}
    y = np.array([0.5, 3.0])
    expected = stats.norm.pdf(y[:, None], joined["mean"][:, 3, 0], joined["sd"][:, 3, 0])
    assert model.distribution(joined).pdf(y) == pytest.approx(expected.mean(axis=1))


@every_model
def test_a_forecast_is_the_same_whichever_longer_horizons_are_asked_for(model):
    short, long = (fit(model, simulate(80), horizon).parameters for horizon in (1, 4))
    np.testing.assert_equal(model.select(long, horizon=1), model.select(short, horizon=1))


@every_model
def test_a_vintage_that_starts_late_and_ends_early(model):
    series = simulate(80)
    ragged = np.vstack([[np.nan, 1.0], series, [np.nan, 1.0]])
    late, plain = fit(model, ragged, 3), fit(model, series, 4)
    assert (late.diagnostics["extra_steps"], late.diagnostics["periods"]) == (1, 80)
    for name, values in plain.parameters.items():
        np.testing.assert_array_equal(late.parameters[name], values[:, 1:])


@every_model
def test_units_do_not_matter(model):
    plain = fit(model, simulate(80)).parameters
    moved = fit(model, (simulate(80) + 100) * [1e-6, 1e6]).parameters
    assert moved["mean"][:, :, 0] * 1e6 - 100 == pytest.approx(plain["mean"][:, :, 0], abs=1e-4)
    assert moved["sd"][:, :, 0] * 1e6 == pytest.approx(plain["sd"][:, :, 0], rel=1e-4)


def test_burn_and_thin_choose_among_the_same_sweeps():
    def sweeps(**settings):
        model = AR_TVP_SV(1, volatility_drift=1e-4, **settings)
        return fit(model, simulate(80), 1).parameters["sd"].ravel()

    assert sweeps(draws=8, burn=4, thin=2) == pytest.approx(sweeps(draws=20, burn=0)[5::2], 1e-3)


def test_diagnostics_tell_independent_draws_from_a_chain():
    exact = fit(AR(1, draws=400), simulate(200)).diagnostics
    chain = fit(AR_TVP_SV(1, draws=400, burn=50), simulate(200)).diagnostics
    assert chain["ess_parameters"] < 200 < exact["ess_parameters"] <= 400
    assert exact["rhat"] == pytest.approx(1, abs=0.02)
    assert exact["explosive_share"] == 0


def test_explosive_draws_are_kept_and_counted():
    series = simulate(80) + 1.1 ** np.arange(80)[:, None]
    result = fit(AR(1, draws=100), series)
    assert result.diagnostics["explosive_share"] > 0.9
    assert result.parameters["mean"][0, 3].mean() == pytest.approx(1.1**83, rel=0.05)


@every_model
@pytest.mark.parametrize(
    ("rows", "value", "cause"),
    [
        (30, np.nan, "missing or infinite"),
        (-1, np.inf, "missing or infinite"),
        (slice(None), np.nan, "no period"),
        (slice(None), 0.1, "constant"),
        (slice(None), np.arange(80), "follows exactly"),
        (slice(75), np.nan, "fewer than"),
    ],
)
def test_a_window_that_cannot_be_fitted_says_why(model, rows, value, cause):
    series = simulate(80)
    series[rows, 0] = value
    with pytest.raises(FitError, match=cause):
        fit(model, series)


def test_a_series_that_is_constant_while_training():
    series = simulate(80)
    series[:45, 1] = 0.25
    with pytest.raises(FitError, match="training sample"):
        fit(SHORT[3], series)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: AR(0), "lags"),
        (lambda: AR(1.5), "lags"),
        (lambda: AR("2"), "lags"),
        (lambda: AR(True), "lags"),
        (lambda: AR(1, draws=3), "draws"),
        (lambda: AR(1, tightness=np.nan), "tightness"),
        (lambda: AR_TVP_SV(1, burn=-1), "burn"),
        (lambda: AR_TVP_SV(1, thin=0), "thin"),
        (lambda: AR_TVP_SV(1, drift=0), "drift"),
        (lambda: VAR(1), "use AR"),
        (lambda: VAR(1, predictors="x"), "predictors"),
        (lambda: VAR_TVP_SV(1, predictors=["x", "x"]), "once"),
        (lambda: VAR_TVP_SV(2, predictors=["x"], training=6), "training"),
        (lambda: fit(AR(1), simulate(80), horizon=0), "horizon"),
        (lambda: AR(1).select(fit(SHORT[0], simulate(80)).parameters, horizon=5), "1 to 4"),
    ],
)
def test_bad_settings(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_equal_settings_make_equal_models():
    assert len({VAR(2.0, predictors=["x"], draws=1e3), VAR(2, predictors=("x",), draws=1000)}) == 1


@pytest.mark.parametrize("own_lag", [0, 1])
def test_a_tight_prior_holds_the_own_lag_at_its_mean(own_lag):
    series = simulate(400)
    series[-1, 0] = 12
    model = AR(1, draws=500, tightness=1e-5, own_lag=own_lag)
    forecast = model.distribution(fit(model, series, horizon=1).parameters)
    assert forecast.mean() == pytest.approx([12 if own_lag else series[:, 0].mean()], abs=0.1)
