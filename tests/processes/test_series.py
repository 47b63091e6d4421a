"""Processes with a past, against loops over time."""

import operator
from importlib import import_module

import numpy as np
import pytest
from scipy import stats

import simstudy
from simstudy import InputError
from simstudy.config.schema import Config
from simstudy.language.expressions import Expression
from simstudy.models import AR, Climatology
from simstudy.models.base import Window
from simstudy.processes import program, recursion
from simstudy.processes.simulation import Simulation

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.SimstudyWarning")
BASE = {
    "replications": 8,
    "n": 30,
    "outcome": "Normal(0, 1)",
    "forecasters": {"a": "Normal(0, 1)"},
    "scores": {"CRPS": "crps"},
}
GARCH = {
    "latent": {"s2": "0.05 + 0.2 * previous(outcome)**2 + 0.75 * previous(s2, start=1)"},
    "outcome": "Normal(0, sqrt(s2))",
}


def setting(**keys):
    cases = Simulation(Config.model_validate(BASE | keys))
    design = cases.designs[0]
    return next(cases.block(design, 0, min(design.replications, design.block_size)).settings())


def values(text, **keys):
    return setting(**keys).compute(Expression.parse(text, "test")).content


def table(*overrides, **keys):
    return simstudy.run(BASE | keys, overrides, workers=1).table


@pytest.fixture(params=["numpy", "kernel", "interpreter"])
def path(request, monkeypatch):
    def refuse(*_):
        raise program.NotSimple

    kernels = import_module("simstudy.processes.kernels") if request.param == "kernel" else None
    monkeypatch.setattr(program, "kernels_for", lambda *_, **__: kernels)
    if request.param == "interpreter":
        monkeypatch.setattr(recursion, "Program", refuse)


# Each step takes the two values before it and the shock.
STEPS = {
    "0.5 * previous(x) - 0.3 * previous(x, 2) + e": lambda a, b, e: 0.5 * a - 0.3 * b + e,
    "where(previous(x) > 0, -previous(x) / 2, abs(previous(x, lag=2))**2 / 9) + e": (
        lambda a, b, e: np.where(a > 0, -a / 2, b**2 / 9) + e
    ),
    "minimum(maximum(previous(x) + e, -1), 2) + (previous(x) <= e) - (previous(x) == 0)": (
        lambda a, b, e: np.clip(a + e, -1, 2) + 1.0 * (a <= e) - (a == 0)
    ),
    "(previous(x) >= 1) - 2 * (previous(x) < -1) + e": lambda a, b, e: (
        1.0 * (a >= 1) - 2 * (a < -1) + e
    ),
    "exp(-previous(x**2)) + previous(previous(x)) / 2 + e": lambda a, b, e: (
        np.exp(-a * a) + b / 2 + e
    ),
    "cdf(Normal(0, 1), previous(x)) + e": lambda a, b, e: stats.norm.cdf(a) + e,
    "previous(x) + e": lambda a, b, e: a + e,
    # The longer lag is read first.
    "0.4 * previous(x, 2) - 0.5 * previous(x) + e": lambda a, b, e: 0.4 * b - 0.5 * a + e,
}


@pytest.mark.parametrize("text", STEPS)
def test_a_recursion_is_its_loop(text, path):
    own = setting(latent={"x": text, "e": "Normal(0, 1)"}, outcome="x")
    e, x = own.scope.value("e"), np.zeros((8, 32))
    for t in range(30):
        x[:, t + 2] = STEPS[text](x[:, t + 1], x[:, t], e[:, t])
    np.testing.assert_allclose(own.y, x[:, 2:], rtol=1e-12, atol=1e-14)


COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


@pytest.mark.parametrize("sign", COMPARISONS)
def test_a_recursion_on_counts_settles_ties_as_python_does(sign, path):
    """Continuous values never tie, so they cannot tell < from <=."""
    step = f"where(previous(x) {sign} count, count + 1, count - 1)"
    simulated = setting(latent={"x": step, "count": "Poisson(2)"}, outcome="x")
    expected, orders = [], set()
    for counts in simulated.scope.value("count").tolist():
        x = 0
        for count in counts:
            orders.add(np.sign(x - count))
            x = count + 1 if COMPARISONS[sign](x, count) else count - 1
            expected.append(x)
    assert orders == {-1, 0, 1}
    assert simulated.y.ravel().tolist() == expected


@pytest.mark.parametrize(
    "law",
    [
        "Normal(previous(outcome) / 2, sqrt(s2))",
        "StudentT(6, scale=sqrt(s2))",
        "Gamma(2, 1 / sqrt(s2))",
        "Poisson(sqrt(s2))",
        "LogNormal(-1, sqrt(s2) / (1 + sqrt(s2)))",
        "Mixture([Normal(0, sqrt(s2)), Normal(1, 1)])",
    ],
)
def test_each_outcome_is_drawn_given_its_past(law):
    latent = {"s2": "0.3 + 0.05 * previous(outcome)**2 + 0.5 * previous(s2, start=1)"}
    own = setting(latent=latent, outcome="a", forecasters={"a": law}, replications=200)
    y, s2 = own.y, own.scope.value("s2")
    np.testing.assert_allclose(s2[:, 1:], 0.3 + 0.05 * y[:, :-1] ** 2 + 0.5 * s2[:, :-1])
    np.testing.assert_allclose(s2[:, 0], 0.8)
    pit = simstudy.diagnostics.pit(own.forecast("a"), y, rng=1)
    assert stats.kstest(pit.ravel(), "uniform").pvalue > 1e-4
    assert abs(np.corrcoef(pit[:, 1:].ravel(), pit[:, :-1].ravel())[0, 1]) < 0.06


def test_the_kernel_gives_the_bytes_of_numpy(monkeypatch):
    found = []
    for kernels in (None, import_module("simstudy.processes.kernels")):
        monkeypatch.setattr(program, "kernels_for", lambda *_, own=kernels, **__: own)
        found.append(setting(**GARCH).y.tobytes())
    assert found[0] == found[1]


def test_the_burn_in_is_the_past_of_the_first_case(path):
    keys = {"latent": {"t": "previous(t) + 1"}, "burn_in": 5}
    assert values("t", **keys)[0, :2].tolist() == [6, 7]
    assert values("previous(2 * t, 6, start=-1)", **keys)[0, :2].tolist() == [-1, 2]
    assert values("previous(t > 5)", **keys)[0, :2].tolist() == [False, True]


def test_a_forecaster_may_learn_from_its_own_past_and_from_others(path):
    forecasters = {
        "smooth": "0.8 * previous(smooth) + 0.2 * previous(outcome)",
        "normal": "Normal(smooth, sqrt(previous(sd(normal)**2 / 2 + outcome**2, start=1)))",
        "pool": "Mixture([normal, Normal(0, 1)])",
    }
    own = setting(forecasters=forecasters)
    mean, variance = own.forecast("normal").mean(), own.forecast("normal").sd() ** 2
    np.testing.assert_allclose(mean[:, 1:], 0.8 * mean[:, :-1] + 0.2 * own.y[:, :-1])
    np.testing.assert_allclose(variance[:, 1:], variance[:, :-1] / 2 + own.y[:, :-1] ** 2)
    np.testing.assert_allclose(own.forecast("pool").mean(), mean / 2)
    np.testing.assert_array_equal(own.y, setting().y)


def test_variables_of_a_replication(path):
    keys = {
        "replications": 30,
        "per_replication": {"phi": "Uniform(0, 1)", "past": "draws(Normal(phi, 1), 30)"},
        "outcome": "phi * previous(outcome, start=phi)",
        "forecasters": {"a": "Normal(mean(Ensemble(past)), 1)", "b": "Ensemble(past)"},
    }
    own = setting(**keys)
    phi, past = own.scope.value("phi"), own.scope.value("past")
    np.testing.assert_allclose(own.y, phi ** np.arange(2, 32))
    for name in "ab":
        np.testing.assert_allclose(own.forecast(name).mean(), past.mean(-1) + 0 * own.y)


def test_standard_errors_allow_for_what_a_replication_shares():
    found = table(per_replication={"mu": "Normal(0, 10)"}, outcome="Normal(mu, 1)", n=2000)
    assert found["mcse"].item() > 0.5


def test_replications_may_follow_an_axis_and_more_leave_the_first_alone():
    found = table(replications="600 // n", n=None, sweep={"n": [10, 60]})
    assert found["replications"].tolist() == [60, 10]
    np.testing.assert_array_equal(setting(**GARCH).y, setting(**GARCH, replications=20).y[:8])


def test_workers_and_checkpoints_give_the_same_bytes(tmp_path, no_figures):
    study = BASE | GARCH | {"replications": 2100, "burn_in": 20, "sweep": {"r": [0, 1]}}
    study["forecasters"] = {"a": "Normal(0, sqrt(s2))", "b": "rolling(AR(1), 20)"}
    study["scores"] = {"CSL": "csl(above(r))"}
    simstudy.run(study, ["replications=1000"], workers=1, out=tmp_path)
    resumed = simstudy.run(study, workers=2, out=tmp_path).table
    assert resumed.equals(simstudy.run(study, workers=1).table)
    plain = simstudy.run(study, ["+analysis.plain=true"], workers=1).table
    np.testing.assert_allclose(resumed["value"], plain["value"], rtol=1e-8)


def test_a_plugin_draws_anew_at_each_step():
    def shock(x, rng):
        return x / 2 + rng.normal(size=np.shape(x))

    analysis = {
        "kind": "statistics",
        "values": {"sd": "sample_sd(outcome - previous(outcome) / 2)"},
    }
    study = BASE | {"outcome": "shock(previous(outcome))", "analysis": analysis}
    found = simstudy.run(study, plugins={"shock": shock}, workers=1).table
    assert found["value"].item() == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("schedule", ["rolling(AR(2), 25)", "expanding(AR(2), 25)"])
def test_the_exact_autoregression_is_the_limit_of_its_draws(schedule):
    outcome = "Normal(50 + 0.9 * previous(outcome, start=500), 2)"
    own = setting(outcome=outcome, burn_in=30, n=600, forecasters={"a": schedule})
    lags = range(30, 0, -1)
    early = [
        own.compute(Expression.parse(f"previous(outcome, {k})", "")).content[3, 0] for k in lags
    ]
    series, rng, model = np.append(early, own.y[3]), np.random.default_rng(1), AR(2, draws=40_000)
    for case in (0, 599):
        past = series[: 30 + case][-25 if "rolling" in schedule else 0 :]
        mixture = model.distribution(model.fit(Window(past, {}, {}), rng).parameters)
        for x in own.y[3, case] + np.array([-3, 0, 4]):
            assert own.forecast("a").cdf(x)[3, case] == pytest.approx(mixture.cdf(x)[0], abs=2e-3)


@pytest.mark.parametrize(
    "schedule", ["rolling(Climatology(), 4, horizon=2)", "expanding(Climatology(), horizon=2)"]
)
def test_fits_one_at_a_time_see_the_same_windows(schedule, monkeypatch):
    keys = {"latent": {"t": "previous(t) + 1"}, "outcome": "t", "burn_in": 5, "n": 6}
    latest = np.arange(4, 10)
    expected = latest - 1.5 if "rolling" in schedule else (1 + latest) / 2
    for _ in range(2):
        forecast = setting(**keys, forecasters={"a": schedule}).forecast("a")
        np.testing.assert_allclose(forecast.mean(), np.tile(expected, (8, 1)))
        monkeypatch.setattr(Climatology, "forecast_all", lambda *_: None)


BAD = {
    "latent.x: a circular definition.*give it a lag": {"latent": {"x": "0.5 * x"}},
    "latent.x: .*lag of previous must be a whole number from 1": {
        "latent": {"x": "previous(x, 0)"}
    },
    "latent.x: .*to 10,000": {"latent": {"x": "previous(x, 10001)"}, "outcome": "x"},
    "latent.x: write previous": {"latent": {"x": "previous(x, lags=2)"}},
    "latent.x: unknown name 'z'": {"latent": {"x": "previous(z)"}},
    "burn_in: .*to 1,000,000": {"burn_in": 10**7},
    "replications: .*whole number": {"replications": "n / 7"},
    "forecasters.a: a forecast cannot use the outcome": {
        "forecasters": {"a": "previous(outcome, start=outcome)"}
    },
    "forecasters.a: a forecast cannot": {
        "latent": {"z": "outcome"},
        "forecasters": {"a": "b", "b": "z"},
    },
    "forecasters.a: .*lag of previous": {"forecasters": {"a": "previous(outcome, -1)"}},
    "forecasters.a: .*Set 'burn_in: 50'": {"forecasters": {"a": "rolling(AR(1), 50)"}},
    "forecasters.b: .*previous takes numbers": {
        "forecasters": {"a": "Normal(0, 1)", "b": "previous(a)"}
    },
    "per_replication.m: it uses what differs": {"per_replication": {"m": "outcome"}},
    "rolling forecasts only the n cases": {"outcome": "rolling(AR(1), 20)", "burn_in": 20},
    "outcome at a=2: the series explodes.* step 53 ": {
        "sweep": {"a": [0.5, 2]},
        "outcome": "a * previous(outcome, start=1)",
        "n": 600,
    },
    "outcome: .*must be positive.* step 1 ": {"outcome": "Normal(0, previous(outcome))"},
    "outcome: Poisson: mean .* step ": {"outcome": "Poisson(9 * previous(outcome) + 9)"},
}


@pytest.mark.parametrize("words", BAD)
def test_bad_input_names_its_key(words):
    with pytest.raises(InputError, match=words):
        table(**BAD[words])
