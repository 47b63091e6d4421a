"""No result depends on two sizes being equal, or on a part having a name."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import simstudy
from simstudy import InputError
from simstudy.comparison.bench import Bench
from simstudy.distributions import Ensemble, Mixture, Normal
from simstudy.scores import crps
from simstudy.study.study import read_plugins

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.SimstudyWarning")
STUDY = {
    "replications": 40,
    "n": 50,
    "latent": {"mu": "Normal(0, 1)"},
    "outcome": "Normal(mu, 1)",
    "forecasters": {"a": "Normal(mu, 1)", "b": "Normal(mu + 0.5, 1)"},
    "scores": {"S": "crps"},
}


def table(plugins=(), **keys):
    return simstudy.run(STUDY | keys, workers=1, plugins=plugins).table


@pytest.mark.parametrize("rows", [1, 2, 3, 4])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('Mixture(Normal(columns("e*"), w))', lambda e, w: Mixture(Normal(e, w), axis=-1)),
        ("Mixture(Normal([e1, e2, e3], w))", lambda e, w: Mixture(Normal(e, w), axis=-1)),
        (
            "Mixture(Normal(members, [1, 2, 3]))",
            lambda e, w: Mixture(Normal(e, [1, 2, 3]), axis=-1),
        ),
        ("Ensemble(shifted)", lambda e, w: Ensemble(w + np.array([-1, 0, 1]))),
        ("Ensemble(members * w)", lambda e, w: Ensemble(e * w)),
        (
            "Ensemble(where(w > 1, members, e1))",
            lambda e, w: Ensemble(np.where(w > 1, e, e[:, :1])),
        ),
        (
            "Ensemble(quantile(Normal(e1, w), linspace(0.25, 0.75, 3)))",
            lambda e, w: Ensemble(stats.norm.ppf([0.25, 0.5, 0.75], e[:, :1], w)),
        ),
    ],
)
def test_a_case_keeps_its_value_whatever_the_number_of_rows(tmp_path, rows, text, expected):
    rng = np.random.default_rng(1)
    e, w, y = rng.normal(size=(rows, 3)), rng.uniform(0.2, 2, (rows, 1)), rng.normal(size=rows)
    pd.DataFrame(e, columns=["e1", "e2", "e3"]).assign(w=w, y=y).to_csv(tmp_path / "cases.csv")
    columns = {"members": 'columns("e*")', "shifted": "w + [-1, 0, 1]"}
    study = {
        "data": {"file": "cases.csv", "columns": columns},
        "outcome": "y",
        "forecasters": {"f": text},
        "scores": {"S": "crps"},
        "analysis": {"kind": "mean_scores"},
    }
    found = simstudy.run(study, data=tmp_path, workers=1).table["value"].item()
    assert found == pytest.approx(crps(expected(e, w), y).mean())


def test_a_grid_over_a_tables_rows_is_a_trend(tmp_path):
    (tmp_path / "y.csv").write_text("y\n0\n2\n4\n9\n")
    data = {"file": "y.csv", "columns": {"trend": "0 * y + 2 * range(4)"}}
    study = {"data": data, "outcome": "y", "forecasters": {"f": "trend"}, "scores": {"S": "crps"}}
    assert simstudy.run(study, data=tmp_path, workers=1).table["value"][0] == 0.75


@pytest.mark.parametrize(
    "keys",
    [{"scores": {"S": "twcrps(above([0, 1, 2]))"}}, {"forecasters": {"f": "Normal([0, 1, 2], 1)"}}],
)
def test_a_list_is_never_one_value_a_case(keys):
    study = {"data": {"simulate": {"times": 3, "by_case": {"y": "Normal(0, 1)"}}}, "outcome": "y"}
    with pytest.raises(InputError, match=r"(?i)sweep"):
        simstudy.run(study | {"forecasters": {"f": "Normal(0, 1)"}, "scores": {"S": "crps"}} | keys)


def test_what_a_plugin_returns_keeps_numpys_meaning():
    plugins = {
        "trend": lambda x: np.arange(x.shape[1]),
        "row_mean": lambda x: x.mean(axis=1),
        "by_hand": lambda x: x + np.arange(x.shape[1]) - x.mean(axis=1, keepdims=True),
    }
    parts, whole = (
        table(plugins, forecasters={"f": text})
        for text in ("mu + trend(mu) - row_mean(mu)", "by_hand(mu)")
    )
    assert_frame_equal(parts, whole)
    cases, means = pd.DataFrame({"y": [1.0, 2, 3]}), np.array([1.0, 2, 5])
    found = simstudy.evaluate(
        cases, "y", {"f": "0 * y + means()"}, {"S": "crps"}, plugins={"means": lambda: means}
    )
    assert found.table["value"][0] == pytest.approx(2 / 3)


@pytest.mark.parametrize("n", [3, 7, 200])
def test_a_statistic_at_each_position_is_a_curve(n):
    values = {
        "cdf": "sample_mean(outcome <= position)",
        "excess": "sample_mean(outcome - position, where=outcome > position - 9)",
        "centred": "sample_mean(outcome - sample_mean(outcome) + position)",
    }
    analysis = {"kind": "statistics", "positions": [-1, 0, 1], "values": values}
    found = table(n=n, replications=3000, outcome="Normal(0, 1)", analysis=analysis)
    expected = [*stats.norm.cdf([-1, 0, 1]), 1, 0, -1, -1, 0, 1]
    assert found["position"].tolist() == [-1, 0, 1] * 3
    assert found["value"].tolist() == pytest.approx(expected, abs=0.04)


@pytest.mark.parametrize(
    ("score", "part"),
    [
        ("restricted(crps, PART)", "largest(20)"),
        ("restricted(crps, PART > 0)", "median(forecast)"),
        ("twcrps(PART)", "below(0.5)"),
        ("PART + crps", "csl(above(1))"),
    ],
)
@pytest.mark.parametrize("kind", ["mean_scores", "mean_differences"])
def test_naming_a_part_changes_nothing(score, part, kind):
    analysis = {"kind": kind} | ({"baseline": "a"} if kind == "mean_differences" else {})
    written = table(scores={"S": score.replace("PART", part)}, analysis=analysis, replications=5)
    named = table(scores={"S": score}, parameters={"PART": part}, analysis=analysis, replications=5)
    assert_frame_equal(written, named, check_exact=True)


def test_a_named_model_is_fitted():
    study = {
        "data": {"simulate": {"times": 40, "by_case": {"y": "Normal(0, 1)"}}},
        "outcome": "y",
        "parameters": {"model": "rolling(AR(1), 30)"},
        "forecasters": {"named": "model", "written": "rolling(AR(1), 30)"},
        "scores": {"S": "crps"},
        "analysis": {"kind": "mean_scores"},
    }
    named, written = simstudy.run(study, workers=1).table["value"]
    assert named == written


def test_too_few_cases_for_a_score_are_refused_before_any_work():
    with pytest.raises(InputError, match=r"scores\.S: it needs at least 60 cases, and n=50"):
        table(scores={"S": "restricted(crps, top)"}, parameters={"top": "largest(60)"})


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize(
    "parameters",
    [{"w": "below(r)", "S": "twcrps(w)"}, {"S": "twcrps(weight=ramp(r))"}],
    ids=["named", "a plugin's"],
)
def test_a_new_score_gets_the_experiments_weight(parameters):
    study = STUDY | {"sweep": {"r": [-1, 1]}, "parameters": parameters, "scores": {"own": "S"}}
    found = Bench(
        ["twcrps"],
        ["replications=10"],
        study,
        read_plugins({"ramp": lambda z, r: np.clip(r - z, 0, 1)}),
    )
    setting = next(next(found.runs["experiment"].study().cases.trial_blocks()).settings())
    np.testing.assert_array_equal(setting.score("twcrps", "a"), setting.score("own", "a"))
