"""Transformed forecasts and the words of vectors, in an experiment."""

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy import InputError, scores
from simstudy.distributions import MultivariateT, Quantiles, VectorEnsemble
from simstudy.processes import program, recursion

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
# Three of everything, so that no axis can be told by its length.
BASE = {
    "replications": 3,
    "n": 3,
    "latent": {"mu": "Normal(0, 1)", "s": "Uniform(1, 2)"},
    "outcome": "Normal(mu, 1)",
    "forecasters": {"a": "Normal(mu, s)"},
    "scores": {"S": "crps"},
}
VECTORS = BASE | {
    "parameters": {"sigma": "exp(-distances(range(3)))"},
    "latent": BASE["latent"] | {"members": "draws(MultivariateT(5, [mu, 0, 5], sigma), 3)"},
    "outcome": "MultivariateT(5, [mu, 0, 5], sigma)",
    "forecasters": {"a": "VectorEnsemble(members)"},
}


def values(base=BASE, plugins=(), **keys):
    return simstudy.run(base | keys, plugins=plugins, workers=1).table["value"].to_numpy()


@pytest.mark.parametrize(
    ("written", "same"),
    [
        ("mu + s * StudentT(5)", "StudentT(5, mu, s)"),
        ("log(LogNormal(mu, 1)) / s", "Normal(mu / s, 1 / s)"),
        ("maximum(0, Logistic(mu, s))", "Censored(Logistic(mu, s), 0, inf)"),
        ("2 * Ensemble([mu, s, 1]) - mu", "Ensemble([mu, 2 * s - mu, 2 - mu])"),
        ("round(Ensemble([mu, s]), 1)", "Ensemble([round(mu, 1), round(s, 1)])"),
        ("Transformed(Normal(mu, s), exp)", "LogNormal(mu, s)"),
        ("Transformed(Logistic(0, 1), line, mu, s)", "Logistic(mu, s)"),
    ],
)
def test_a_forecaster_may_be_transformed(written, same):
    plugins = {"line": lambda x, a, b: a + b * np.asarray(x, float)}
    found, exact = values(plugins=plugins, forecasters={"a": written, "b": same})
    assert found == pytest.approx(exact, rel=1e-8)


def test_a_formula_scores_on_another_scale():
    rules = {"a": "twcrps(-forecast, -outcome, below(-s))", "b": "twcrps(above(s))"}
    rules |= {"c": "logs(exp(forecast), exp(outcome)) - outcome", "d": "logs"}
    rules |= {
        "e": "conditional(2 * forecast, 2 * outcome, crps, above(0)) / 2",
        "f": "wcrps(above(0))",
    }
    found = values(scores=rules)
    assert found[::2] == pytest.approx(found[1::2], rel=1e-9)


@pytest.mark.parametrize(
    "forecast",
    ["mu - Gamma(3, 1)", "exp(Logistic(0, 0.2))", "s * GEV(0, 1, 0.1)", "sqrt(Poisson(s))"],
)
def test_a_sweep_of_a_transformed_forecast_decides_as_the_plain_path_does(forecast):
    keys = {
        "replications": 30,
        "n": 20,
        "sweep": {"r": [-1, 0.5, 1, 1.5]},
        "forecasters": {"a": forecast, "b": "Normal(mu, 1)"},
        "scores": {"tw": "twcrps(above(r))", "low": "twcrps(below(r))"},
    }
    fast, plain = (
        values(**keys, analysis={"kind": "rejection_rates", "plain": is_plain})
        for is_plain in (False, True)
    )
    np.testing.assert_array_equal(fast, plain)


@pytest.mark.parametrize(
    "step",
    [
        "0.5 * previous(outcome) + sqrt(1 + previous(outcome)**2 / 4) * StudentT(5)",
        "previous(outcome) / 2 - Gamma(2, 1) / 3",
    ],
)
def test_a_recursion_draws_a_shifted_family_as_the_interpreter_does(step, monkeypatch):
    def refuse(*_):
        raise program.NotSimple

    keys = {"n": 40, "outcome": step}
    with monkeypatch.context() as changed:
        changed.setattr(recursion.Recursion, "_by_interpreter", None)
        quick = values(**keys)
    monkeypatch.setattr(program.Program, "run", refuse)
    assert quick == pytest.approx(values(**keys), rel=1e-12)


def test_quantiles_of_a_table_are_scored_on_the_log_scale():
    levels, points, y = [0.1, 0.5, 0.9], np.array([[0.0, 2, 9], [3, 4, 30]]), np.array([5.0, 0])
    table = pd.DataFrame(
        {
            "model": "m",
            "date": np.repeat(["2024-01-01", "2024-01-08"], 3),
            "quantile": levels * 2,
            "value": points.ravel(),
            "observed": np.repeat(y, 3),
        }
    )
    result = simstudy.evaluate(table, scores={"log": "wis(log(forecast + 1), log(outcome + 1))"})
    exact = scores.wis(Quantiles(levels, np.log1p(points)), np.log1p(y)).mean()
    assert result.table.query("statistic == 'mean'")["value"].item() == pytest.approx(exact)


def test_the_shortfall_is_a_word():
    found = values(scores={"e": "expected_shortfall(SkewT(5, 1.5), 0.975) + 0 * mean(forecast)"})
    assert found.item() == pytest.approx(3.34927172040, abs=1e-9)


def seen(**keys):
    """The forecast and the outcomes that a score gets."""
    found = []

    def spy(forecast, y):
        found.append((forecast, y))
        return np.zeros(y.shape[:2])

    values(VECTORS, {"spy": spy}, scores={"S": "spy"}, **keys)
    return found[-1]


def test_the_words_of_vectors_give_what_python_does():
    forecast, y = seen()
    members, factors = forecast.members, np.array([1, -2, 3])
    weights = 1 / np.maximum(np.abs(np.subtract.outer(range(3), range(3))), 1)
    highest = VectorEnsemble(members).component_max()
    exact = {
        "variogram(1, 1 / distances(range(3)))": scores.variogram(forecast, y, 1, weights),
        "variogram(forecast, outcome, weights=1 / distances([0, 1, 2]))": scores.variogram(
            forecast, y, weights=weights
        ),
        "variogram(weights=[[0, 1, 0.5], [1, 0, 1], [0.5, 1, 0]])": scores.variogram(
            forecast, y, weights=weights
        ),
        "crps(component_max(forecast), component_max(outcome))": scores.crps(highest, y.max(-1)),
        "energy(forecast * [1, -2, 3], outcome * [1, -2, 3])": scores.energy(
            VectorEnsemble(members * factors), y * factors
        ),
        "energy(maximum(forecast, [0, 1, 2]), maximum(outcome, [0, 1, 2]))": scores.energy(
            VectorEnsemble(np.maximum(members, [0, 1, 2])), np.maximum(y, [0, 1, 2])
        ),
        "marginal(-forecast, -outcome, crps)": scores.marginal(scores.crps)(forecast, y),
        "energy(forecast - mu, outcome - mu)": scores.energy(forecast, y),
        "marginal(crps) + fair_energy": scores.marginal(scores.crps)(forecast, y)
        + scores.fair_energy(forecast, y),
    }
    found = values(VECTORS, scores={str(place): text for place, text in enumerate(exact)})
    np.testing.assert_allclose(found, [each.mean() for each in exact.values()], rtol=1e-12)


def test_members_are_reduced_one_by_one():
    forecast, _ = seen()
    keys = {"latent": VECTORS["latent"], "outcome": 0, "scores": {"S": "crps"}}
    found = values(VECTORS, **keys, forecasters={"a": "Ensemble(component_min(members))"})
    assert found.item() == pytest.approx(scores.crps(forecast.component_min(), 0).mean())


def test_a_mixture_of_vector_laws_may_differ_by_case_and_be_drawn_from():
    mixture = "Mixture([MultivariateT(3 + s, [mu, 0, 1], sigma), truth], [s - 1, 2 - s])"
    parameters = VECTORS["parameters"] | {"truth": "MultivariateNormal(0, sigma)"}
    forecast, y = seen(parameters=parameters, outcome=mixture, forecasters={"a": mixture})
    (share, heavy), _ = forecast.parts_hook()
    assert isinstance(heavy, MultivariateT) and y.shape == (3, 3, 3)
    np.testing.assert_allclose(heavy.df, share + 4)
    assert (heavy.loc[..., 1:] == [0, 1]).all()


def test_a_grid_runs_row_by_row():
    law = "MultivariateNormal(0, exp(-distances(grid(2, [0, 3, 4]))))"
    forecast, _ = seen(outcome=law, forecasters={"a": law})
    np.testing.assert_allclose(-np.log(forecast.covariance()[0]), [0, 3, 4, 1, 10**0.5, 17**0.5])


def test_the_power_of_logs_after_marcotte_et_al():
    truth = "MultivariateNormal(0, 0.2055 + (1 - 0.2055) * identity(16))"
    table = simstudy.run(
        {
            "replications": 4000,
            "n": 30,
            "outcome": truth,
            "forecasters": {"right": truth, "wrong": "MultivariateNormal(0, identity(16))"},
            "scores": {"LogS": "logs"},
            "analysis": {"kind": "rejection_rates", "alternative": "one-sided"},
        },
        workers=1,
    ).table
    row = table.query("forecaster == 'right'").iloc[0]
    assert abs(row["value"] - 0.921) < 3 * np.hypot(row["mcse"], 0.003)


@pytest.mark.parametrize(
    ("base", "keys", "reason"),
    [
        (BASE, {"outcome": "Normal(0, 1) + Normal(mu, 1)"}, "latent variable"),
        (BASE, {"forecasters": {"a": "abs(Normal(mu, 1))"}}, "not monotone"),
        (BASE, {"forecasters": {"a": "Normal(mu, 1) + [1, 2, 3]"}}, "each case"),
        (BASE, {"scores": {"S": "forecast - outcome"}}, r"mean\(forecast\)"),
        (BASE, {"scores": {"S": "forecast > outcome"}}, r"mean\(forecast\)"),
        (BASE, {"scores": {"S": "crps(component_sum(forecast), outcome)"}}, "needs a vector"),
        (BASE, {"scores": {"S": "conditional(crps(forecast, 0), above(0))"}}, "outcome first"),
        (VECTORS, {"scores": {"S": "variogram(1, identity(2))"}}, "each of the 3"),
        (VECTORS, {"scores": {"S": "energy(forecast + [1, 2], outcome)"}}, "3 components"),
        (VECTORS, {"outcome": "MultivariateT([3, 4, 5], 0, sigma)"}, "one df"),
        (VECTORS, {"parameters": {"sigma": "distances(grid(100, 100))"}}, "5,000 places"),
    ],
)
def test_bad_input(base, keys, reason):
    with pytest.raises(InputError, match=reason):
        values(base, **keys)
