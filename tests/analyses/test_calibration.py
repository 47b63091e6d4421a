from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats

import simstudy
from simstudy.errors import InputError, SimstudyWarning

IDEAL = {
    "n": 2000,
    "replications": 40,
    "latent": {"mu": "Normal(0, 1)"},
    "outcome": "Normal(mu, 1)",
    "forecasters": {"ideal": "Normal(mu, 1)"},
}


def run(options, **changes):
    experiment = IDEAL | changes | {"analysis": {"kind": "calibration", **options}}
    return simstudy.run(experiment, workers=1)


def rows(result, statistic, **where):
    table = result.table[result.table["statistic"] == statistic]
    for column, value in where.items():
        table = table[table[column] == value]
    assert len(table)
    return table


def assert_near(found, expected):
    assert (abs(found["value"] - expected) <= 4.5 * found["mcse"] + 1e-12).all()


@pytest.fixture(scope="module")
def one_sample():
    """A result, with the cases behind it."""
    options = {
        "given": {"all": True, "high": "outcome > 1"},
        "bins": 5,
        "cumulative": True,
        "grid": [-1, 0.5, 3],
        "tests": ["ks", "cvm"],
    }
    cases = {"kind": "cases", "values": {"mu": "mu", "y": "outcome"}}
    result = run(options, n=300, replications=1, also=[cases])
    draws = result.samples
    mu, y = (draws["value"][draws["statistic"] == name].to_numpy() for name in ("mu", "y"))
    return result, mu, y


@pytest.mark.parametrize(("condition", "low"), [("all", -np.inf), ("high", 1)])
def test_one_sample_matches_numpy_and_scipy(one_sample, condition, low):
    result, mu, y = one_sample
    mu, y = mu[y > low], y[y > low]
    pit, grid = stats.norm.cdf(y - mu), np.array([-1, 0.5, 3])
    predicted, observed = stats.norm.cdf(grid - mu[:, None]), y[:, None] <= grid
    expected = {
        "pit": np.histogram(pit, 5, (0, 1), density=True)[0],
        "pit_cdf": (pit[:, None] <= np.linspace(0, 1, 6)).mean(0),
        "forecast_cdf": predicted.mean(0),
        "observed_cdf": observed.mean(0),
        "cdf_difference": (predicted - observed).mean(0),
        "forecast_density": np.diff(predicted.mean(0)) / np.diff(grid),
        "observed_density": np.diff(observed.mean(0)) / np.diff(grid),
    }
    for statistic, values in expected.items():
        found = rows(result, statistic, score=condition)["value"]
        np.testing.assert_allclose(found, values, rtol=1e-9, atol=1e-14)
    errors = rows(result, "cdf_difference", score=condition)["mcse"]
    np.testing.assert_allclose(errors, stats.sem(predicted - observed), rtol=1e-9)
    assert rows(result, "forecast_density", score=condition)["position"].tolist() == [-0.25, 1.75]
    pvalue = rows(result, "ks_p_value", score=condition)["value"].item()
    assert pvalue == pytest.approx(stats.kstest(pit, "uniform").pvalue, rel=1e-3, abs=0)
    pvalue = rows(result, "cvm_p_value", score=condition)["value"].item()
    assert pvalue == pytest.approx(stats.cramervonmises(pit, "uniform").pvalue, abs=1e-5)


def test_no_options_give_a_pit_histogram():
    result = run({}, forecasters={"biased": "Normal(mu + 0.5, 1)"})
    assert set(result.table["statistic"]) == {"pit"}
    np.testing.assert_allclose(result.table["position"], np.linspace(0.025, 0.975, 20))
    edges = stats.norm.ppf(np.linspace(0, 1, 21))
    assert_near(result.table, 20 * np.diff(stats.norm.cdf(edges + 0.5)))


def test_an_extreme_forecast_keeps_calibration_and_an_extreme_outcome_does_not():
    given = {"forecast": "mean(forecast) > r", "outcome": "above(r)"}
    result = run({"given": given, "bins": 4}, sweep={"r": [0, 1]})
    assert_near(rows(result, "pit", score="forecast"), 1)
    edges = stats.norm.ppf(np.linspace(0, 1, 5))
    for r in (0, 1):
        masses = [
            integrate.quad(lambda e, r=r: stats.norm.pdf(e) * stats.norm.sf(r - e), a, b)[0]
            for a, b in pairwise(edges)
        ]
        assert_near(rows(result, "pit", score="outcome", r=r), 4 * np.array(masses) / sum(masses))


def test_marginals_pool_replications_of_which_some_have_no_case():
    with pytest.warns(SimstudyWarning):
        result = run(
            {"given": {"high": "outcome > 2"}, "grid": "[2, top]", "histogram": False},
            n=10,
            replications=3000,
            sweep={"top": [2.5, 3]},
        )
    tail = stats.norm(0, 2**0.5).sf
    for top in (2.5, 3):
        assert_near(rows(result, "observed_cdf", top=top), [0, 1 - tail(top) / tail(2)])


def test_the_pit_is_randomised_at_atoms():
    censored = "Censored(Normal(mu, 1), 0, inf)"
    assert_near(run({}, outcome=censored, forecasters={"ideal": censored}).table, 1)


def test_tied_members_give_a_flat_rank_histogram():
    experiment = {
        "latent": {"members": "draws(Choice([0, 1, 2]), 4)"},
        "outcome": "Choice([0, 1, 2])",
        "forecasters": {"ensemble": "Ensemble(members)"},
    }
    table = run({}, **experiment).table
    np.testing.assert_allclose(table["position"], [0.1, 0.3, 0.5, 0.7, 0.9])
    assert_near(table, 1)
    assert run({"ranks": False}, **experiment).table["value"].iloc[0] > 2


def test_missing_members_are_left_out(tmp_path):
    # Ranks 1 of 4, 4 of 4 and 4 of 4, and the upper of two, which spans the last two bins.
    (tmp_path / "cases.csv").write_text("y,m1,m2,m3\n0,1,2,3\n5,1,2,3\n6,1,2,3\n5,1,,\n")
    experiment = {
        "data": {"file": str(tmp_path / "cases.csv")},
        "outcome": "y",
        "forecasters": {"ensemble": 'Ensemble(columns("m*"))'},
        "analysis": {"kind": "calibration"},
    }
    counts = simstudy.run(experiment, workers=1).table["value"].round(9).tolist()
    assert counts in ([1, 0, 1, 2], [1, 0, 0, 3])


def test_the_tests_keep_their_level_and_have_power():
    forecasters = {"ideal": "Normal(mu, 1)", "biased": "Normal(mu + 1, 1)"}
    options = {"tests": ["ks", "ad", "cvm"], "level": 0.1, "p_value_bins": 4}
    given = {"given": {"positive": "mu > 0"}}
    result = run(options | given, n=100, replications=1000, forecasters=forecasters)
    for test in options["tests"]:
        assert_near(rows(result, f"{test}_rejected", forecaster="ideal"), 0.1)
        assert_near(rows(result, f"{test}_p_value_density", forecaster="ideal"), 1)
        assert rows(result, f"{test}_rejected", forecaster="biased")["value"].item() > 0.99


def test_a_condition_that_nothing_meets_is_counted_and_not_zero():
    options = {"given": {"never": "outcome > 99"}, "tests": ["ks"], "grid": [0, 1]}
    with pytest.warns(SimstudyWarning):
        table = run(options, n=10, replications=3).table
    gaps = table["statistic"].str.startswith("gap")
    assert table["value"][gaps].tolist() == [3, 3]
    assert table["value"][~gaps].isna().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"given": {"a": "outcom > 1"}}, "Did you mean 'outcome'"),
        ({"given": {"a": "outcome"}}, "given.a.*true or false"),
        ({"given": {"a": "normal_above(1, 1)"}}, "given.a.*true or false"),
        ({"given": {"a": [True, False]}}, "given.a.*list"),
        ({"grid": [1, 0]}, "grid.*rising"),
        ({"grid": "3"}, "grid.*rising"),
        ({"grid": "mu"}, "grid.*by case"),
        ({"bins": 1}, "bins"),
        ({"tests": ["kss"]}, "Did you mean 'ks'"),
        ({"tests": ["ks", "ks"]}, "once"),
        ({"p_value_bins": 5}, "no test"),
        ({"histogram": False}, "nothing to do"),
        ({"histogram": False, "cumulative": True}, "cumulative"),
        ({"scores": []}, "uses no score"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        run(options, n=10, replications=2)


def test_a_condition_on_the_forecast_follows_each_forecaster_and_level():
    forecasters = {"a": "Normal(mu + r, 1)", "b": "Normal(mu - r, 1)"}
    given = {"of forecast": "mean(forecast) > 0", "a": "mu + r > 0", "b": "mu - r > 0"}
    result = run({"given": given}, n=50, forecasters=forecasters, sweep={"r": [0, 1]})
    for name in forecasters:
        found, expected = (
            rows(result, "pit", forecaster=name, score=each) for each in ("of forecast", name)
        )
        np.testing.assert_array_equal(found["value"], expected["value"])
        assert not np.array_equal(*np.split(found["mcse"].to_numpy(), 2))


def test_outcomes_at_the_median_fall_in_the_bin_that_starts_there():
    forecasters = {"normal": "Normal(1, 2)", "t": "StudentT(3, 1, 2)", "t7": "StudentT(7, 1, 1)"}
    result = run({"bins": 2}, latent={}, outcome="1", forecasters=forecasters)
    assert rows(result, "pit")["value"].tolist() == [0, 2] * 3
