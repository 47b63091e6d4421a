"""Python objects in an experiment give the table that their expressions give."""

import functools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simstudy
from simstudy import inference, scores
from simstudy.analyses import Analysis, Measure, summaries
from simstudy.distributions import Normal, StudentT
from simstudy.models import Fit, Model
from simstudy.weights import above

STUDY = {
    "replications": 60,
    "n": 15,
    "sweep": {"r": [0, 1]},
    "outcome": "Normal(0, 1)",
    "forecasters": {"a": "Normal(0, 1)", "b": "Normal(0.7, 1)"},
    "scores": {"S": "crps"},
}


def table_of(section, key, value, **keys):
    study = STUDY | keys
    study[section] = value if key is None else study.get(section, {}) | {key: value}
    return simstudy.run(study, workers=1).table


@pytest.mark.parametrize(
    ("section", "key", "python", "text"),
    [
        ("outcome", None, StudentT(5), "StudentT(5)"),
        ("outcome", None, lambda: StudentT(5), "StudentT(5)"),
        ("forecasters", "b", stats.t(5, 1, 2), "StudentT(5, 1, 2)"),
        ("forecasters", "b", lambda r: Normal(r, 1), "Normal(r, 1)"),
        ("forecasters", "b", lambda r, sd=2: Normal(r, sd), "Normal(r, 2)"),
        ("scores", "S", scores.logs, "logs"),
        ("scores", "S", scores.restricted(scores.crps, above(0)), "restricted(crps, above(0))"),
        ("scores", "S", functools.partial(scores.csl, weight=above(1)), "csl(above(1))"),
        ("scores", "S", lambda f, y, r: scores.csl(f, y, above(r)), "csl(above(r))"),
    ],
)
def test_an_object_is_as_its_expression(section, key, python, text):
    expected = table_of(section, key, text)
    pd.testing.assert_frame_equal(table_of(section, key, python), expected, rtol=1e-7)


@pytest.mark.parametrize("weight", [above(1), lambda z: 1.0 * (z >= 1)])
def test_a_weight(weight):
    found = table_of("parameters", "w", weight, scores={"S": "twcrps(w)"})
    pd.testing.assert_frame_equal(found, table_of("scores", "S", "twcrps(above(1))"), rtol=1e-6)


@pytest.mark.parametrize("test", [inference.wilcoxon, lambda a, b: inference.wilcoxon(a, b)])
def test_a_test(test):
    found, expected = (
        table_of("analysis", None, {"kind": "rejection_rates", "test": each})
        for each in (test, "wilcoxon")
    )
    pd.testing.assert_frame_equal(found, expected)


def test_a_test_gets_the_outcomes_and_forecasts_of_its_scores():
    def agreeing(first, second, outcome, first_forecast, second_forecast):
        np.testing.assert_allclose(first, scores.crps(first_forecast, outcome))
        np.testing.assert_allclose(second, scores.crps(second_forecast, outcome))
        return inference.diebold_mariano(first, second)

    keys = {
        "latent": {"mu": "Normal(0, 1)"},
        "forecasters": {"a": "Normal(mu, 1)", "b": "Normal(0, 2)"},
        "scores": {"all": "crps", "some": "restricted(crps, above(r))"},
    }
    found, expected = (
        table_of("analysis", None, {"kind": "rejection_rates", "test": each}, **keys)
        for each in (agreeing, "diebold_mariano")
    )
    columns = ["r", "score", "forecaster"]
    found, expected = (each.query("statistic == 'preferred'") for each in (found, expected))
    pd.testing.assert_series_equal(
        found.set_index(columns)["value"].sort_index(),
        expected.set_index(columns)["value"].sort_index(),
    )


@pytest.mark.usefixtures("no_figures")
def test_a_changed_object_does_not_resume_from_the_checkpoint(tmp_path):
    def mean_score(forecast):
        study = STUDY | {"forecasters": {"a": forecast}, "sweep": {}}
        return simstudy.run(study, out=tmp_path, workers=1).table["value"].item()

    assert mean_score(stats.laplace(0)) < 1 < mean_score(stats.laplace(3))


@pytest.mark.parametrize(("pvalue", "rate"), [(1 / 20, 1), (1 - 19 / 20, 1), (0.0501, 0)])
def test_a_p_value_at_the_level_rejects(pvalue, rate):
    def test(first, second):
        return np.sign(np.mean(first - second, axis=1)), np.full(len(first), pvalue)

    analysis = {"kind": "rejection_rates", "test": test, "both_directions": True}
    table = simstudy.run(STUDY | {"analysis": analysis}, workers=1).table
    assert set(table.query("statistic == 'rejected'")["value"]) == {rate}


def test_one_draw_for_a_whole_block_is_named():
    def notes(draw):
        latent = {"mu": "Normal(0, 1)", "u": draw}
        keys = {"latent": latent, "outcome": "Normal(mu + u, 1)"}
        return " ".join(simstudy.run(STUDY | keys, workers=1).notes)

    assert "draws a single number" in notes(lambda rng: rng.normal())
    assert "single number" not in notes(lambda mu, rng: rng.normal(size=mu.shape))


def test_a_score_with_its_arguments_reversed():
    with pytest.raises(simstudy.InputError, match=r"\(forecast, y\), in that order"):
        table_of("scores", "miss", lambda y, forecast: abs(forecast.mean() - y))


def test_an_analysis_as_a_class_alone():
    class MeanForecast(Analysis):
        def measure(self, block):
            for setting in block.forecast_settings(["a"]):
                means = np.broadcast_to(setting.forecast("a").mean(), block.shape)
                yield Measure(setting.points, "mean forecast", summaries.pooled(means), "a")

    keys = {"sweep": {"b": [1, 2]}, "forecasters": {"a": "Normal(b, 1)"}, "analysis": MeanForecast}
    assert list(simstudy.run(STUDY | keys, workers=1).table["value"]) == [1, 2]


@pytest.mark.parametrize(("predictor", "is_named"), [("y", True), ("x", False)])
def test_the_outcome_as_a_predictor_is_named(predictor, is_named, tmp_path):
    class Copy(Model):
        predictors = ("x",)

        def fit(self, window, rng, start=None):
            return Fit({"mean": window.upcoming["x"]})

        def distribution(self, parameters):
            return Normal(parameters["mean"], 1)

    times = np.arange(30)
    pd.DataFrame({"y": np.sin(times), "x": np.cos(times)}).to_csv(tmp_path / "y.csv", index=False)
    experiment = {
        "data": {"file": str(tmp_path / "y.csv")},
        "outcome": "y",
        "forecasters": {"a": f"rolling(Copy(), 5, x={predictor})"},
        "scores": {"CRPS": "crps"},
    }
    notes = simstudy.run(experiment, plugins={"Copy": Copy}, workers=1).notes
    assert any("is the outcome itself" in note for note in notes) == is_named
