"""One odd file, row, column or model leaves the verdict between the others as it was."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy import InputError

WIS, MAE = {"WIS": "wis"}, {"MAE": "absolute_error"}
TWO = {"a": "a", "b": "b"}


def p_values(result):
    rows = result.table.query("statistic == 'p_value'")
    return {frozenset((row.forecaster, row.versus)): row.value for row in rows.itertuples()}


@pytest.mark.parametrize("column", ["target_end_date", "horizon", "reference_date"])
def test_a_file_that_lacks_a_date_takes_it_from_the_others(hubs, column):
    rows, truth = hubs.generate(2)
    rows = rows.assign(horizon=rows["horizon"] + 1)  # So the sum of origin and horizon misleads.
    hubs.write(rows)
    file = sorted(Path("hub/beta").iterdir())[1]
    pd.read_csv(file, dtype=str).drop(columns=column).to_csv(file, index=False)
    result = simstudy.evaluate("hub", truth=truth, scores=WIS)
    hubs.assert_scores(result, hubs.merged_wis(rows, truth).drop("beta"))
    assert hubs.said(result, f"'{column}' is not in", file.name, "taken from other files")
    assert hubs.means(result).loc["beta", "n"] >= hubs.merged_wis(rows, truth)["size"]["beta"] - 1


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [("target_end_date", "2024-01-32", "having no date"), ("location", "", "an empty 'location'")],
)
def test_a_bad_key_takes_only_its_forecast(hubs, column, cell, cause):
    rows, truth = hubs.generate(3)
    odd = rows.copy()
    odd.loc[:4, column] = cell
    result = simstudy.evaluate(odd, truth=truth, scores=WIS)
    hubs.assert_scores(result, hubs.merged_wis(rows[5:], truth))
    assert result.record["account"]["rows"]["left_out"][cause] == 5


def test_a_column_that_one_model_fills_is_no_key(hubs):
    rows, truth = hubs.generate(4)
    named = rows.assign(place=np.where(rows["model_id"] == "beta", "in " + rows["location"], ""))
    result = simstudy.evaluate(
        named, truth=truth.assign(place="in " + truth["location"]), scores=WIS
    )
    hubs.assert_scores(result, hubs.merged_wis(rows, truth))


@pytest.mark.parametrize("name", ["version", "issue_date"])
def test_the_truths_revisions_are_no_key(hubs, name):
    rows, truth = hubs.generate(5)
    if name == "version":
        named, first, last = rows.assign(version=1), 1, 2
    else:
        named, first, last = (
            rows.rename(columns={"reference_date": name}),
            "2024-01-06",
            "2025-01-04",
        )
    revised = pd.concat([truth.assign(**{name: first}, value=1), truth.assign(**{name: last})])
    result = simstudy.evaluate(named, truth=revised, scores=WIS)
    hubs.assert_scores(result, hubs.merged_wis(rows, truth))
    assert hubs.said(result, f"latest '{name}'")


def test_other_models_long_horizons_leave_a_pairs_test_alone(hubs):
    days = pd.date_range("2024-01-06", periods=60, freq="7D")
    rng = np.random.default_rng(1)

    def model(name, ahead, count):
        targets = days[-count:]
        values = {"model": name, "predicted": rng.normal(size=count), "observed": 0.0}
        origins = targets - pd.Timedelta(weeks=ahead)
        return pd.DataFrame({"origin_date": origins, "target_date": targets, **values})

    rows = pd.concat([model("a", 2, 60), model("b", 2, 60)])
    alone = p_values(simstudy.evaluate(rows, scores=MAE))
    for others in (["c"], ["c", "d"]):
        more = pd.concat([rows, *(model(name, 20, 25) for name in others)])
        result = simstudy.evaluate(more, scores=MAE)
        assert p_values(result)[frozenset("ab")] == pytest.approx(alone[frozenset("ab")])
        assert result.record["reading"]["horizon"] == (2 if others == ["c"] else 20)


def test_a_date_that_does_not_fit_its_horizon_is_named(hubs):
    rows, truth = hubs.generate(6)
    assert not hubs.said(simstudy.evaluate(rows, truth=truth, scores=WIS), "do not fit")
    rows.loc[:4, "reference_date"] = "2023-01-06"
    result = simstudy.evaluate(rows, truth=truth, scores=WIS)
    assert hubs.said(result, "do not fit the horizon", "2023-01-06")
    assert result.record["reading"]["horizon"] == 2


def test_the_advice_keeps_the_target_that_most_have(hubs):
    rows, truth = hubs.generate(7)
    rows["target"] = np.where(rows["model_id"] == "alpha", "flu hosps", "flu hosp")
    with pytest.raises(InputError, match=r"target == 'flu hosp'.*Only alpha has 'flu hosps'"):
        simstudy.evaluate(rows, truth=truth, scores=WIS)


def test_monthly_forecasts_of_daily_outcomes(hubs):
    days = pd.date_range("2024-01-01", periods=200)
    truth = pd.DataFrame({"date": days, "obs": 1.0})
    rows = pd.DataFrame({"date": ["2024-01", "2024-02", "2024-03"], "a": 1.5, "b": 2.5})
    with pytest.raises(InputError, match="outcomes are daily, and the forecasts monthly"):
        simstudy.evaluate(rows, forecasts=TWO, truth=truth)


@pytest.fixture
def overlapping():
    """Twelve months ahead, in a table with a row for each case."""
    noise = np.random.default_rng(1).normal(size=(2, 162))
    a, b = (np.convolve(series, np.ones(13), "valid") for series in noise)
    return pd.DataFrame({"obs": 0.0, "a": a, "b": b})


MONTHS = pd.date_range("2008-01-01", periods=162, freq="MS")
ORIGINS, TARGETS = MONTHS[:150], MONTHS[12:]


@pytest.mark.parametrize(
    "columns",
    [
        {"date": TARGETS, "h": 12},
        {"date": TARGETS.strftime("%Y-%m"), "step": 12},
        {"forecast_date": ORIGINS, "target_date": TARGETS},
        {"survey_date": ORIGINS, "target_period": TARGETS.strftime("%Y-%m")},
    ],
)
def test_a_plain_table_shows_its_horizon_in_any_order(hubs, overlapping, columns):
    expected = p_values(simstudy.evaluate(overlapping, "obs", TWO, MAE, horizon=12))
    dated = overlapping.assign(**columns)
    for rows in (dated, dated.sample(frac=1, random_state=1)):
        assert p_values(simstudy.evaluate(rows, "obs", TWO, MAE)) == pytest.approx(expected)


def test_rows_out_of_order_are_told_of_if_they_must_stay_so(hubs, overlapping):
    dated = overlapping.assign(date=TARGETS)
    for rows, is_told in ((dated[::-1], False), (dated.sample(frac=1, random_state=1), True)):
        result = simstudy.evaluate(rows, "obs", TWO, MAE, variance="bartlett")
        assert hubs.said(result, "not in the order of 'date'", "--time date") == is_told


@pytest.mark.parametrize(("is_hour_of_day", "horizon"), [(False, 3), (True, 1)])
def test_a_column_h_in_a_panel(hubs, is_hour_of_day, horizon):
    rng = np.random.default_rng(2)
    rows = pd.MultiIndex.from_product([TARGETS[:40], [1, 2, 3]], names=["date", "h"])
    outcomes = rng.normal(size=120) if is_hour_of_day else rng.normal(size=40).repeat(3)
    rows = rows.to_frame(index=False).assign(obs=outcomes, a=0.1, b=0.3)
    assert simstudy.evaluate(rows, "obs", TWO, MAE).record["reading"]["horizon"] == horizon
