"""Rows that share a time are one observation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simstudy

FORECASTS = {"a": "a", "b": "b"}
MAE = {"MAE": "absolute_error"}


@pytest.fixture
def network():
    rng = np.random.default_rng(7)
    day = np.repeat(np.arange(40), 25)
    errors = {name: rng.normal(size=40)[day] + rng.normal(0, 0.3, 1000) for name in "ab"}
    frame = pd.DataFrame({"day": day, "obs": rng.normal(size=1000)})
    return frame.assign(**{name: frame["obs"] + own for name, own in errors.items()}).sample(
        frac=1, random_state=1
    )


def daily(frame):
    errors = frame[["a", "b"]].sub(frame["obs"], axis=0).abs()
    return errors.groupby(frame["day"]).mean().assign(obs=0.0).reset_index()


def run(frame, folder, time, **analysis):
    frame.to_csv(folder / "a.csv", index=False)
    study = {"data": {"file": folder / "a.csv", "time": time}, "outcome": "obs"}
    return simstudy.run(
        study | {"forecasters": FORECASTS, "scores": MAE, "analysis": analysis}
    ).table


@pytest.mark.parametrize(
    "analysis",
    [
        {"kind": "comparisons", "horizon": 3, "correction": "harvey"},
        {"kind": "comparisons", "test": "wilcoxon"},
        {"kind": "rejection_rates", "level": 0.2},
        {"kind": "autocorrelation", "lags": 3},
    ],
)
def test_a_test_sees_the_daily_means(network, tmp_path, analysis):
    # A test of the mean weighs the days by their cases. The others take each day's mean as it is.
    is_of_mean = analysis["kind"] != "autocorrelation" and "test" not in analysis
    cases = network if is_of_mean else network[:700]
    found, expected = (run(own, tmp_path, "day", **analysis) for own in (cases, daily(cases)))
    np.testing.assert_allclose(found["value"], expected["value"])


def test_standard_errors_are_those_of_the_daily_means(network):
    table = simstudy.evaluate(network, "obs", FORECASTS, MAE, time="day").table
    assert table["mcse"][0] == pytest.approx(stats.sem(daily(network)["a"]))
    below = (network["obs"] < network["a"]).groupby(network["day"]).mean()
    ranks = simstudy.evaluate(network, "obs", {"a": "Normal(a, 1e6)"}, MAE, time="day").table
    assert ranks.query("position == 0.475")["mcse"].item() == pytest.approx(20 * stats.sem(below))


def test_a_restricted_score_has_the_days_on_which_a_case_is_selected(network):
    score = {"high": "restricted(absolute_error, above(1.8))"}
    whole = simstudy.evaluate(network, "obs", FORECASTS, score, time="day").table
    part = simstudy.evaluate(network.query("obs >= 1.8"), "obs", FORECASTS, MAE, time="day").table
    np.testing.assert_allclose(whole[["value", "mcse"]][:3], part[["value", "mcse"]][:3])


def test_one_time_gives_no_test_and_an_unnamed_time_a_warning(network):
    result = simstudy.evaluate(network.assign(day=1), "obs", FORECASTS, MAE, time="day")
    assert "There is no test" in result.answer and result.table["mcse"][:2].isna().all()
    [note] = simstudy.evaluate(network, "obs", FORECASTS, MAE).notes
    assert "give --time day" in note


def test_the_answer_on_a_wide_table(network):
    frame = daily(network).assign(c=lambda table: table["a"] + 1 + table["b"] / 9)
    result = simstudy.evaluate(frame, "obs", FORECASTS | {"c": "c"}, MAE, baseline="c")
    best, second = frame[["a", "b"]].mean().sort_values().index
    gain = 1 - frame[best].mean() / frame["c"].mean()
    first, against_baseline, against_second = result.answer.split(" Against ")
    assert first.startswith(f"{best} ranks first by MAE, but there is no clear winner")
    assert f"{gain:.1%}" in against_baseline and "is significant" in against_baseline
    p_value = result.table.query("statistic == 'p_value'")["value"].iloc[0]
    assert f"runner-up, {second}" in against_second and f"p = {p_value:.3f}" in against_second
    [points] = result.figures()["differences"].axes[0].lines[:1]
    assert list(points.get_xdata()) == pytest.approx(
        list(frame[[best, second]].mean() - frame["c"].mean())
    )
