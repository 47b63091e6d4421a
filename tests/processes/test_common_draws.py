"""Under common draws, a smaller n is the start of the largest, and settings share numbers."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simstudy
from simstudy.processes import nested_sizes, simulation
from simstudy.study import loading, study

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.SimstudyWarning")
BASE = {
    "replications": 300,
    "common_draws": True,
    "sweep": {"n": [6, 25]},
    "outcome": "Normal(0, 1)",
    "forecasters": {"a": "Normal(0, 1)", "b": "Normal(0.5, 1.2)"},
    "scores": {"CRPS": "crps"},
}
PLUGINS = {
    "centred": lambda x: x - x.mean(axis=1, keepdims=True),
    "relative": lambda forecast, y: abs(forecast.mean() - y) / y.std(axis=1, keepdims=True),
    "jittered": lambda x, rng: (
        rng.normal(x, 1) + rng.random(x.shape) + rng.normal(scale=2, size=x.shape)
    ),
    "centred_noise": lambda x, rng: (z := rng.normal(size=x.shape)) - z.mean(1, keepdims=True),
    "miss": lambda forecast, y: abs(forecast.mean() - y),
    "running_mean": lambda x: np.cumsum(x, axis=1) / np.arange(1, x.shape[1] + 1),
}


def outcomes(**keys):
    """The first block's outcomes at each point."""
    cases, _ = loading.build(loading.compose(BASE | keys), study.read_plugins(PLUGINS))
    found = {}
    for design in cases.designs:
        for block in cases.block(design, 0, 300).by_size():
            found |= dict.fromkeys(block.points, next(block.settings()).y)
    return [found[point] for point in sorted(found)]


def table(**keys):
    return simstudy.run(BASE | keys, workers=1, plugins=PLUGINS).table


@pytest.mark.parametrize("uses_n", ["0", "0 * n"])
@pytest.mark.parametrize(
    "law",
    [
        "Normal(mu, 1)",
        "Mixture([Normal(mu, 1), StudentT(3)])",
        "Poisson(exp(mu))",
        "jittered(mu)",
        "MultivariateNormal(mu + vector([0, 1]), identity(2))",
        "mean(Ensemble(members))",
        "SkewT(5, 1.5, 0.5 * previous(outcome) + mu)",
        "Mixture([Normal(0.5 * previous(outcome), 1), Normal(mu, 2)])",
    ],
)
def test_a_smaller_n_is_the_start_of_a_larger(law, uses_n):
    latent = {"mu": f"Normal({uses_n}, 1)", "members": "draws(Gamma(2 + mu**2, 1), 3)"}
    small, large = outcomes(latent=latent, outcome=law, burn_in=4)
    assert small.shape[:2] == (300, 6) and len(np.unique(small)) > 5
    assert (small == large[:, :6]).all()


def test_a_process_need_not_be_defined_beyond_its_n():
    latent = {"t": "previous(t) + 1"}
    small, large = outcomes(latent=latent, outcome="Normal(0, sqrt(1.1 - t / n))")
    t = np.arange(1, 7)
    assert small / np.sqrt(1.1 - t / 6) == pytest.approx(large[:, :6] / np.sqrt(1.1 - t / 25))


@pytest.mark.parametrize(
    "keys",
    [
        {
            "analysis": {
                "kind": "statistics",
                "values": {"v": "sample_mean(previous(centred(outcome))**2)"},
            }
        },
        {
            "parameters": {"z": "centred(outcome)"},
            "analysis": {"kind": "statistics", "values": {"v": "sample_mean(previous(z)**2)"}},
        },
        {
            "parameters": {"z": "previous(centred(outcome))"},
            "analysis": {"kind": "statistics", "values": {"v": "sample_mean(z**2)"}},
        },
    ],
)
def test_a_function_that_an_analysis_lags_sees_each_n_by_itself(keys):
    found = table(**keys, sweep={"n": [3, 50]}, replications=3000)["value"]
    assert found.tolist() == pytest.approx([(2 / 3) ** 2, (49 / 50) ** 2], abs=0.03)


@pytest.mark.parametrize("function", ["centred", "centred_noise"])
def test_a_function_of_the_whole_sample_sees_each_n_by_itself(function):
    small, large = outcomes(latent={"x": "Normal(0, 1)"}, outcome=f"{function}(x)")
    assert small == pytest.approx(large[:, :6] - large[:, :6].mean(axis=1, keepdims=True))


@pytest.mark.parametrize(
    ("law", "levels", "exact"),
    [
        ("StudentT(k)", [3, 30], stats.t(3)),
        ("Gamma(k, 1)", [0.5, 4], stats.gamma(0.5)),
        ("Beta(k, 2)", [0.5, 3], stats.beta(0.5, 2)),
        ("Poisson(k)", [3, 40], stats.poisson(3)),
        ("Binomial(20, k)", [0.2, 0.7], stats.binom(20, 0.2)),
        ("k", ["Exponential(1)", "Normal(0, 1)", "StudentT(4)"], stats.expon()),
        ("StudentT(4, k)", [0, 2], stats.t(4)),
    ],
)
def test_settings_rise_and_fall_together_and_keep_their_laws(law, levels, exact):
    first, *others = (y.ravel() for y in outcomes(outcome=law, sweep={"k": levels}, n=30))
    for other in others:
        assert (np.diff(first[np.lexsort([first, other])]) >= -1e-12).all()
    points = exact.ppf([0.01, 0.2, 0.5, 0.8, 0.99])
    assert (first[:, None] <= points).mean(axis=0) == pytest.approx(exact.cdf(points), abs=0.02)


def test_designs_of_unlike_memory_share_their_draws():
    latent = {"v": "MultivariateNormal(0, identity(d))"}
    cases, _ = loading.build(
        loading.compose(BASE | {"latent": latent, "sweep": {"d": [2, 300]}, "n": 100})
    )
    few, many = (next(cases.block(design, 1, 5).settings()) for design in cases.designs)
    assert few.block.first_replication == many.block.first_replication
    assert (few.y == many.y).all()


def test_series_share_their_shocks():
    law = "StudentT(4, phi * previous(outcome))"
    shocks, series = outcomes(outcome=law, sweep={"phi": [0, 0.8]}, n=20)
    assert series[:, 1:] - 0.8 * series[:, :-1] == pytest.approx(shocks[:, 1:])


SCORES = {
    "CRPS": "crps",
    "CSL": "csl(above(r))",
    "far": "twcrps(above(r + 8))",
    "restricted": "restricted(crps, above(r))",
    "largest": "restricted(crps, largest(3))",
    "by n": "twcrps(above(1 / n))",
    "relative": "relative",
    "miss": "miss",
}
TESTS = [
    "diebold_mariano",
    'diebold_mariano(horizon=3, correction="harvey")',
    'diebold_mariano(variance="bartlett", critical="fixed_b")',
    'diebold_mariano(variance="bartlett", lags=4, centred=false)',
    'diebold_mariano(variance="daniell")',
    "diebold_mariano(lags=floor(n / 6))",
]


@pytest.mark.parametrize(
    "analysis",
    [
        {"kind": "mean_scores"},
        {"kind": "comparisons", "tests": TESTS[:-1]},
        {"kind": "comparisons", "test": TESTS[-1]},
        {"kind": "rejection_rates", "tests": [*TESTS[:2], "giacomini_white"]},
        {"kind": "rejection_rates", "tests": ["wilcoxon", TESTS[2]], "size_at": {"r": 0}},
        {"kind": "rejection_rates", "test": "wilcoxon"},
    ],
    ids=str,
)
def test_sharing_the_scores_changes_no_row(analysis, monkeypatch):
    keys = {"scores": SCORES, "analysis": analysis, "sweep": {"r": [0, 2], "n": [6, 17, 90]}}
    shared = table(**keys, replications=80)
    monkeypatch.setattr(nested_sizes.NestedBlock, "serves_all_sizes", lambda *_: False)
    alone = table(**keys, replications=80)
    order = [*alone.columns.drop(["value", "mcse"])]
    pd.testing.assert_frame_equal(
        *(each.sort_values(order, ignore_index=True) for each in (shared, alone)), rtol=1e-7
    )


def test_a_users_score_of_single_cases_is_called_once_for_all_sizes():
    shapes = []

    def miss(forecast, y):
        shapes.append(y.shape)
        return abs(forecast.mean() - y)

    simstudy.run(BASE | {"scores": {"miss": "miss"}}, workers=1, plugins={"miss": miss})
    assert {shape for shape in shapes if shape[0] == 300} == {(300, 25)}


def test_parts_have_the_draws_of_the_whole(monkeypatch):
    keys = {
        "sweep": {"k": [2, 3], "n": [4, 9]},
        "latent": {"mu": "Normal(1 / n, 1)", "members": "draws(Gamma(k + mu**2, 1), 5)"},
        "forecasters": {"e": "Ensemble(members)", "normal": "Normal(3, 3)"},
        "also": [{"kind": "rejection_rates", "size_at": {"k": 2}, "power": 0.3}],
    }
    for each in (keys, keys | {"latent": keys["latent"] | {"mu": "Normal(0, 1)"}}):
        whole = table(**each)
        with monkeypatch.context() as patched:
            patched.setattr(simulation, "_VALUES_PER_PART", 9000)
            pd.testing.assert_frame_equal(table(**each), whole)


@pytest.mark.parametrize("is_common", [False, True])
def test_a_plugin_forecaster_can_see_the_burn_in(is_common):
    forecasters = {
        "plugin": "with_burn_in(Normal(running_mean(previous(outcome)), 1))",
        "latent": "Normal(m, 1)",
        "blind": "Normal(running_mean(previous(outcome)), 1)",
    }
    latent = {"m": "running_mean(previous(outcome))"}
    found = table(forecasters=forecasters, latent=latent, burn_in=30, common_draws=is_common)
    means = found.pivot(index="n", columns="forecaster", values="value")
    assert means["plugin"].equals(means["latent"].rename("plugin"))
    assert (means["blind"] > means["plugin"] + 0.02).all()


def test_saved_blocks_of_other_designs_are_not_reused(tmp_path, no_figures):
    keys = BASE | {"replications": 1000}
    by_size = keys | {"replications": "1000 + 0 * n"}
    simstudy.run(keys, workers=1, out=tmp_path)
    assert simstudy.run(by_size, workers=1, out=tmp_path).table.equals(table(**by_size))
