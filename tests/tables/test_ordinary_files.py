"""Small made-up files that were once misread or refused, and others of their kinds."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy import InputError

FAULTS = Path(__file__).parent / "faults"
WIS = {"WIS": "wis"}
USUAL, WIDER = {"alpha": 4.0498, "baseline": 6.4262}, {"alpha": 5.7625, "baseline": 8.6292}
LOGS = {"observed": "log(observed)", "forecasts": "Quantiles(log(predicted))"}


def evaluated(folder, **options):
    [file], truth = (FAULTS / folder).glob("f.*"), FAULTS / folder / "t.csv"
    return simstudy.evaluate(file, truth=truth if truth.exists() else None, **options)


@pytest.mark.parametrize(
    ("folder", "expected", "words"),
    [
        ("late-model", {"good": 0.4889}, ["not scored: 'late'", "no outcome yet"]),
        ("late-model-in-hub", {"a": 1.3333, "b": 1.6111}, ["not scored: 'newcomer'"]),
        ("versions", USUAL, ["latest 'as_of'"]),
        ("leading-zero", USUAL, ["'6' of t.csv", "'06'"]),
        ("header-words", WIDER, []),
        ("missing-quantile", {"alpha": 4.2487, "baseline": 6.4262}, ["alpha lacks 0.95"]),
        ("crossing", {"alpha": 4.0498}, ["baseline", "row 2 of f.csv", "cross"]),
        ("crossing-by-rounding", {"alpha": 4.0498, "baseline": 6.4117}, []),
        ("median-only", {}, ["not scored: 'beta'", "quantile levels"]),
        ("older-layout", USUAL, ["24 of 'point'"]),
        ("sample-column", USUAL, []),
        ("origin-and-horizon", {"a": 0.5, "b": 3}, ["'origin_date' plus 'horizon' in days"]),
        ("compact-time", {"f": 0.8}, []),
        ("serial-dates", {"alpha": 172.875}, ["45297", "2024-01-06"]),
        ("read-me-sheet", WIDER, []),
        ("label-case", WIDER, ["'BASELINE' and 'baseline'"]),
        ("daily-truth", {}, ["outcomes are daily", "forecasts weekly", "--truth"]),
    ],
)
def test_a_file_gives_its_scores_and_its_note(hubs, folder, expected, words):
    result = evaluated(folder, scores=WIS)
    found = hubs.means(result)["value"]
    assert dict(found[list(expected)]) == pytest.approx(expected, abs=5e-5)
    assert not words or hubs.said(result, *words), result.notes


def test_cases_that_would_share_an_outcome(hubs):
    with pytest.raises(InputError, match=r"column 'age_group'.*--keep \"age_group == '0-130'\""):
        evaluated("age-groups")
    result = evaluated("age-groups", scores=WIS, keep='age_group == "0-130"')
    assert dict(hubs.means(result)["value"]) == pytest.approx(USUAL, abs=5e-5)
    confirmed = evaluated("age-groups", scores=WIS, join=["location", "target_end_date"])
    assert hubs.said(confirmed, "column 'age_group'")
    rows, truth = hubs.generate(1)
    with pytest.raises(InputError, match="no key for the column 'target_end_date'"):
        simstudy.evaluate(rows, truth=truth.drop(columns="date").drop_duplicates("location"))
    beside = rows.merge(truth.set_axis(["target_end_date", "location", "observed"], axis=1))
    twice = pd.concat([beside.assign(age=age) for age in (0, 65)])
    assert hubs.said(simstudy.evaluate(twice, scores=WIS), "only in the column 'age'", "--by age")
    unknown = beside.drop(columns="output_type").rename(columns={"output_type_id": "tau"})
    with pytest.raises(InputError, match=r"column 'tau'.*--level"):
        simstudy.evaluate(unknown, value="value")


def test_two_scales_are_kept_apart(hubs):
    result = evaluated("two-scales", scores=WIS)
    found = result.table.query("statistic == 'mean'").set_index(["scale", "forecaster"])["value"]
    assert dict(found["natural"]) == pytest.approx(USUAL, abs=5e-5)
    assert dict(found["log"]) == pytest.approx({"alpha": 0.0605, "baseline": 0.0989}, abs=5e-5)
    assert hubs.said(result, "column 'scale'")
    rows = pd.read_csv(FAULTS / "two-scales/f.csv").rename(columns={"scale": "form"})
    assert hubs.said(simstudy.evaluate(rows, scores=WIS), "column 'form'", "--by form")


def test_a_column_that_splits_shared_cases(hubs):
    shared = evaluated("issue-day", scores=WIS).table.query("statistic == 'difference'")["n"]
    assert shared.item() == 16
    rows, truth = hubs.generate(1)
    spelt = np.where((rows["model_id"] == "beta") & (rows["location"] == "06"), "Calif.", "other")
    result = simstudy.evaluate(rows.assign(name=spelt), scores=WIS, truth=truth)
    case = "reference_date,horizon,target_end_date,location"
    assert hubs.said(result, "differ in 'name'", f"--case '{case}'")
    mended = simstudy.evaluate(rows.assign(name=spelt), truth=truth, case=case.split(","))
    assert mended.answer == simstudy.evaluate(rows, truth=truth).answer
    assert not hubs.said(mended, "differ in")


def test_the_truths_date_is_the_targets(hubs):
    rows, truth = hubs.generate(2)
    rows = rows.query("horizon == 2")
    result = simstudy.evaluate(rows.rename(columns={"reference_date": "date"}), truth=truth)
    hubs.assert_scores(result, hubs.merged_wis(rows, truth))


def test_outcomes_of_two_targets_are_not_versions(hubs):
    rows, truth = hubs.generate(2)
    other = truth.assign(target="cases", as_of="2024-07-01", value=0)
    both = pd.concat([truth.assign(target="deaths", as_of="2024-06-01"), other])
    with pytest.raises(InputError, match="differ in 'target'"):
        simstudy.evaluate(rows, truth=both)
    for keep in ('target == "deaths"', 'as_of < "2024-06-15"'):
        result = simstudy.evaluate(rows, scores=WIS, truth=both, keep=keep)
        hubs.assert_scores(result, hubs.merged_wis(rows, truth))


def test_points_that_may_group_thousands(hubs):
    with pytest.raises(InputError, match=r"'2\.160' is ambiguous.*--decimal"):
        evaluated("thousands")
    assert hubs.means(evaluated("thousands", decimal=","))["value"]["alpha"] == 172.875
    rows, truth = hubs.generate(1)
    rows = rows.assign(value=(100 * rows["value"]).round())
    hubs.write(rows)
    [file, *_] = sorted(Path("hub/beta").iterdir())
    own = pd.read_csv(file, dtype={"location": str})
    own = own.assign(value=[f"{value / 1000:.3f}" for value in own["value"]])
    own.to_csv(file, index=False, sep=";", decimal=",")
    assert hubs.said(simstudy.evaluate("hub", scores=WIS, truth=truth), file.name, "--decimal")
    result = simstudy.evaluate("hub", scores=WIS, truth=truth, decimal=",")
    hubs.assert_scores(result, hubs.merged_wis(rows, truth))


def test_a_bare_forecast_holds_for_each_file(hubs, cli):
    files = [FAULTS / "bare-forecast" / name for name in ("a.csv", "b.csv")]
    assert cli("evaluate", *files, "--forecast", "fcst", "--out", "o").status == 0
    found = hubs.means(simstudy.load("o"), "CRPS")["value"]
    assert dict(found) == pytest.approx({"a": 2 / 3, "b": 3})
    assert hubs.said(simstudy.evaluate(files, forecasts={"f": "fcst"}), "rows are pooled")
    first, second = (pd.read_csv(file) for file in files)
    stations = {"a": first, "b": second.assign(obs=[7, 8, 9])}
    assert list(hubs.means(simstudy.evaluate(stations, "obs", {"fcst": "fcst"}), "CRPS")["n"]) == [
        6
    ]


def test_probabilities_are_ranked_by_the_brier_score(hubs):
    named = {"sure": "sure", "honest": "honest"}
    result = evaluated("probabilities", forecasts=named)
    assert dict(hubs.means(result, "Brier")["value"]) == pytest.approx(
        {"honest": 0.21, "sure": 0.3}
    )
    assert result.answer.startswith("honest ranks first by Brier")
    asked = evaluated("probabilities", forecasts=named, scores={"C": "crps", "B": "squared_error"})
    assert asked.answer.startswith("honest ranks first by B,")


def test_each_model_may_have_its_own_outcomes(hubs):
    result = evaluated("outcome-per-model", scores={"Brier": "squared_error"})
    assert dict(hubs.means(result, "Brier")["value"]) == pytest.approx({"a": 0.1, "b": 0.125})
    assert hubs.said(result, "outcomes differ in 2 of 2 cases")


def test_a_logarithm_that_does_not_exist_is_the_cause(hubs):
    result = evaluated("log-of-quantile", scores=WIS, **LOGS)
    assert hubs.said(result, "row 2 of f.csv", "from -3", "log(predicted)) is undefined")
    assert list(hubs.means(result)["n"]) == [12, 11] and not hubs.said(result, "levels")
    result = evaluated("log-of-outcome", scores=WIS, **LOGS)
    assert hubs.said(result, "undefined log(observed)", "-4", "row 22")
    members = pd.DataFrame({"obs": [1.0, 2], "a": [1.0, -2], "b": [3.0, 4]})
    with pytest.raises(InputError, match=r"row 1 .* from -2 to 4"):
        simstudy.evaluate(members, "log(obs)", {"f": "Ensemble(log([a, b]))"})


@pytest.mark.parametrize("cell", [-1, "wide"])
def test_a_bad_parameter_takes_only_its_forecast(hubs, cell):
    days = pd.DataFrame({"day": range(9), "obs": np.sin(range(9)), "mu": 0.0, "sd": 1.0})
    bad = days.assign(sd=[cell, *[1.0] * 8])
    result = simstudy.evaluate({"a": days, "b": bad}, "obs", "Normal(mu, sd)")
    assert list(hubs.means(result, "CRPS")["n"]) == [9, 8] and hubs.said(result, "row 0 of b")


def test_every_file_in_a_folder_is_read_or_named(hubs):
    rows, truth = hubs.generate(1)
    hubs.write(rows)
    Path("hub/alpha/run.json").write_text("{}")
    Path("hub/alpha/metadata-alpha.txt").write_text("team_name: Alpha\nlicense: none\n")
    Path("hub/README.md").write_text("About")
    Path("hub/up").symlink_to("..")
    Path("hub/beta/up").symlink_to("..")
    Path("hub/0-alias").symlink_to("beta")
    Path("hub/gamma").mkdir()
    Path("hub/gamma/all.nc").write_bytes(b"CDF\x01" + bytes(40))
    truth.to_csv("truth.csv", index=False)
    result = simstudy.evaluate("hub", scores=WIS, truth=truth)
    hubs.assert_scores(result, hubs.merged_wis(rows, truth))
    files = result.record["account"]["files"]
    assert files["read"] == len(rows.groupby(["model_id", "reference_date"]))
    unread = {"alpha/run.json", "alpha/metadata-alpha.txt", "hub/README.md", "gamma/all.nc"}
    assert files["left_out"].keys() == unread and "NetCDF" in files["left_out"]["gamma/all.nc"]
    assert hubs.said(result, "not scored: 'gamma'") and not hubs.said(result, "README")


def test_folders_of_years_are_no_models(hubs):
    rows, truth = hubs.generate(1)
    for (model, is_late), own in rows.groupby(["model_id", rows["reference_date"] > "2024-02"]):
        (folder := Path("hub", model, str(2023 + is_late))).mkdir(parents=True)
        own.drop(columns="model_id").to_csv(folder / "forecasts.csv", index=False)
    hubs.assert_scores(simstudy.evaluate("hub", truth=truth), hubs.merged_wis(rows, truth))


def test_a_broken_part_of_one_table_is_an_error(hubs):
    Path("a.csv").write_text("obs,x\n1,2\n3,4\n")
    Path("b.csv").write_text("obs,x\n1,2\n3\n4,5\n")
    with pytest.raises(InputError, match=r"Row 3 of b\.csv"):
        simstudy.evaluate(["a.csv", "b.csv"], "obs", {"f": "x"})


def test_results_in_the_folder_that_is_read_are_no_input(hubs, cli):
    rows, truth = hubs.generate(1)
    Path("all").mkdir()
    rows.to_csv("all/rows.csv", index=False)
    truth.to_csv("all/truth.csv", index=False)
    records = []
    for _ in range(2):
        ended = cli("evaluate", "all", "--truth", "all/truth.csv", "--score", "wis", "--out", "all")
        assert ended.status == 0, ended.err
        records.append(json.loads(Path("all/run.json").read_text()))
    assert records[0] == records[1]
    assert "Read as: models: model_id; values: value; levels: output_type_id;" in ended.out
    assert f" of {len(rows)} rows and 3 of 3 models." in ended.out
    page = Path("all/report.html").read_text()
    assert "target_end_date=date" in page and "left out: no outcome yet" in page


@pytest.mark.parametrize("keep", ['model_id != "beta"', 'model != "beta"', "value > 0"])
def test_conditions_on_a_hub_in_folders(hubs, keep):
    rows, truth = hubs.generate(1)
    hubs.write(rows)
    result = simstudy.evaluate("hub", scores=WIS, truth=truth, keep=keep)
    expected = hubs.merged_wis(rows.query(keep.replace("model ", "model_id ")), truth)
    assert list(hubs.means(result).index) == list(expected.index)
    hubs.assert_scores(result, expected)
    assert not hubs.said(result, "not scored")


def test_a_condition_on_the_outcome_is_the_dilemma(hubs):
    rows, truth = hubs.generate(1)
    result = simstudy.evaluate(rows, scores=WIS, truth=truth, keep="observed > 60")
    hubs.assert_scores(result, hubs.merged_wis(rows, truth.query("value > 60")))
    assert hubs.said(result, "selects cases by their outcome")


@pytest.mark.parametrize("column", ["value", "output_type_id"])
def test_what_makes_up_a_forecast_cannot_group_cases(hubs, column):
    rows, truth = hubs.generate(1)
    with pytest.raises(InputError, match=f"--by {column}: that column holds"):
        simstudy.evaluate(rows, truth=truth, by=column)


def test_the_unit_of_a_horizon_is_asked_for_where_it_is_not_clear(hubs):
    rows, truth = hubs.generate(1)
    days = pd.date_range("2024-01-01", truth["date"].max()).strftime("%Y-%m-%d")
    daily = pd.MultiIndex.from_product([days, set(truth["location"])], names=["date", "location"])
    daily = daily.to_frame(index=False).merge(truth, how="left").fillna(0)
    bare = rows.drop(columns="target_end_date")
    with pytest.raises(InputError, match="--horizon-unit week"):
        simstudy.evaluate(bare, truth=daily)
    result = simstudy.evaluate(bare, scores=WIS, truth=daily, horizon_unit="week")
    hubs.assert_scores(result, hubs.merged_wis(rows, truth))


def test_months_are_added_as_months(hubs):
    ends = pd.date_range("2023-01-31", periods=8, freq="ME").strftime("%Y-%m-%d")
    rows = pd.DataFrame({"model": "a", "origin": ends[:6], "lead": 2, "predicted": 0.0})
    truth = pd.DataFrame({"date": ends, "value": range(8)})
    assert hubs.means(simstudy.evaluate(rows, truth=truth), "MAE")["value"].item() == 4.5


@pytest.mark.parametrize("spelling", [lambda leads: leads, lambda leads: leads.astype(str)])
def test_a_lead_time_may_be_a_duration(hubs, spelling):
    starts, leads = pd.date_range("2024-01-01", periods=3), pd.to_timedelta([6, 30], "h")
    rows = pd.MultiIndex.from_product([starts, leads], names=["init_time", "lead_time"])
    rows = rows.to_frame(index=False).assign(model="a", predicted=0.0)
    truth = pd.DataFrame({"time": pd.date_range("2024-01-01", periods=99, freq="h")})
    rows["lead_time"] = spelling(rows["lead_time"])
    result = simstudy.evaluate(rows, truth=truth.assign(value=range(99)))
    assert hubs.means(result, "MAE")["value"].item() == 24 + (6 + 30) / 2


def test_of_two_forecasts_in_one_round_the_later_counts(hubs):
    rows, truth = hubs.generate(1)
    early = rows.query("model_id == 'beta'").assign(value=lambda own: own["value"] + 9)
    early["reference_date"] = pd.to_datetime(early["reference_date"]) - pd.Timedelta(days=1)
    both = pd.concat([early.astype({"reference_date": str}), rows])
    result = simstudy.evaluate(both, scores=WIS, truth=truth)
    hubs.assert_scores(result, hubs.merged_wis(rows, truth))
    assert hubs.said(result, "'beta' are left out", "later 'reference_date'")


def test_a_model_that_counts_its_horizons_from_0(hubs):
    rows, truth = hubs.generate(1)
    shifted = rows.assign(horizon=rows["horizon"] - (rows["model_id"] == "beta"))
    result = simstudy.evaluate(shifted, scores=WIS, truth=truth)
    assert hubs.said(result, "differ in 'horizon'", "'reference_date,target_end_date,location'")
    assert "no clear winner" in result.answer


@pytest.mark.parametrize("change", ["value + 273", "value * 100", "log(value)"])
def test_forecasts_in_another_unit(hubs, change):
    rows, truth = hubs.generate(1)
    assert not hubs.said(simstudy.evaluate(rows, scores=WIS, truth=truth), "same unit")
    rows["value"] = rows["value"].mask(rows["model_id"] == "beta", rows.eval(change))
    assert hubs.said(simstudy.evaluate(rows, scores=WIS, truth=truth), "of 'beta' are far from")


def test_a_forecast_may_take_the_value_as_one_number(hubs):
    rows = pd.DataFrame({"model": [*"aabb"], "day": [1, 2] * 2, "predicted": 0.0, "observed": 0.0})
    result = simstudy.evaluate(rows.assign(sd=[1, 1, 2, 2]), forecasts="Normal(predicted, sd)")
    expected = np.log(np.array([1, 2]) * np.sqrt(2 * np.pi))
    assert list(hubs.means(result, "LogS")["value"]) == pytest.approx(expected)


def test_the_advice_on_levels_works_beside_samples(hubs):
    rows, truth = hubs.generate(1)
    both = pd.concat([rows, rows[:5].assign(output_type="sample", output_type_id=[*"abcde"])])
    keep = "output_type_id in [0.25, 0.5]"
    result = simstudy.evaluate(both, scores=WIS, truth=truth, keep=keep)
    hubs.assert_scores(result, hubs.merged_wis(rows.query(keep), truth))


def test_a_stored_outcome_of_two_columns_runs_again(hubs):
    rows, truth = hubs.generate(1)
    rows.to_csv("f.csv", index=False)
    truth.assign(share=0.9).to_csv("t.csv", index=False)
    result = simstudy.evaluate("f.csv", "value * share", scores=WIS, truth="t.csv")
    hubs.assert_scores(result, hubs.merged_wis(rows, truth.assign(value=0.9 * truth["value"])))
    pd.testing.assert_frame_equal(simstudy.run(result.record["config"]).table, result.table)


def test_times_with_and_without_a_zone(hubs):
    hours = [f"2024-03-01 {hour:02}:00" for hour in range(9)]
    rows = pd.DataFrame({"time": [f"{hour}+01:00" for hour in hours], "x": 1.0})
    truth = pd.DataFrame({"time": hours, "value": 2.0})
    assert hubs.said(simstudy.evaluate(rows, None, {"f": "x"}, truth=truth), "no time zone")


def test_a_forecast_may_compare_a_column_with_text(hubs):
    rows = pd.DataFrame({"model": "a", "day": range(3), "site": ["06", "US", ""], "obs": 0, "x": 1})
    result = simstudy.evaluate(rows, "obs", 'where(site == "US", 4 * x, x)')
    assert hubs.means(result, "MAE")["value"].item() == 2
