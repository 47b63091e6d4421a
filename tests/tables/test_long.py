"""Forecasts as they are published: long tables, quantiles, and outcomes in another file."""

import bz2
import gzip
import itertools
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simstudy
from simstudy import scores
from simstudy.data import bulk_csv, concatenation
from simstudy.distributions import Quantiles
from simstudy.errors import InputError
from simstudy.weights import above, normal_above

pytestmark = pytest.mark.usefixtures("no_figures")

LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]
DATES = list(pd.date_range("2024-01-06", periods=14, freq="7D").strftime("%Y-%m-%d"))
CASE = ["target_end_date", "location"]
WIS = {"WIS": "wis"}


def naive_wis(levels, q, y):
    """Bracher et al.'s definition, by central intervals."""
    count, total = len(q) // 2, abs(y - q[len(q) // 2]) / 2
    for k in range(count):
        alpha, low, high = 2 * levels[k], q[k], q[-1 - k]
        total += alpha / 2 * (high - low + 2 / alpha * (max(low - y, 0) + max(y - high, 0)))
    return total / (count + 0.5)


@pytest.fixture
def rows():
    """Three models' quantiles. 'late' misses the first four weeks, which are the hardest."""
    rng, found = np.random.default_rng(3), []
    for week, date in enumerate(DATES):
        shock = rng.normal(0, 3)
        for location in ("06", "6", "US"):
            y = round(100 + (8 if week < 4 else 1) * (shock + rng.normal(0, 2)), 1)
            for model, (mean, sd) in {
                "my-baseline": (112, 9),
                "good": (100, 4),
                "late": (103, 4),
            }.items():
                q = (mean + rng.normal() + sd * stats.norm.ppf(LEVELS)).round(2)
                if model != "late" or week >= 4:
                    found += [
                        (model, date, location, *pair, y) for pair in zip(LEVELS, q, strict=True)
                    ]
    return pd.DataFrame(found, columns=["model", *CASE, "quantile_level", "predicted", "observed"])


def by_case(rows):
    def score(own):
        return naive_wis([*own["quantile_level"]], [*own["predicted"]], own["observed"].iloc[0])

    return rows.groupby([*CASE, "model"]).apply(score).unstack()


def write_hub(rows, folder=Path("hub")):
    hub = rows.rename(columns={"quantile_level": "output_type_id", "predicted": "value"})
    hub = hub.assign(output_type="quantile", target="hosp", horizon=0)
    for number, ((model, date), own) in enumerate(hub.groupby(["model", "target_end_date"])):
        (folder / model).mkdir(parents=True, exist_ok=True)
        own = own.drop(columns=["model", "observed"]).iloc[:, :: (-1) ** (number // 3)]
        own.to_csv(folder / model / f"{date}-{model}.csv", index=False, quoting=number % 2)
    truth = (
        rows[[*CASE, "observed"]].drop_duplicates().set_axis(["date", "location", "value"], axis=1)
    )
    truth.to_csv("truth.csv", index=False)
    return truth


@pytest.fixture
def hub(rows, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_hub(rows)


def values(result, statistic="mean", score="WIS", column="value"):
    table = result.table.query("statistic == @statistic and score == @score")
    names = table["forecaster"] + (" " + table["versus"]).str.rstrip()
    return dict(zip(names, table[column], strict=True))


def said(result, *words):
    return any(all(word in note for word in words) for note in result.notes)


def test_means_are_over_own_cases_and_tests_over_shared_times(rows):
    result, each = simstudy.evaluate(rows), by_case(rows)
    assert values(result) == pytest.approx(dict(each.mean()))
    assert values(result, column="n") == dict(each.count())
    weekly = (each["good"] - each["late"]).dropna().groupby("target_end_date").mean()
    statistic = weekly.mean() / weekly.std() * np.sqrt(len(weekly))
    assert values(result, "dm_statistic")["good late"] == pytest.approx(statistic)
    assert values(result, "dm_statistic", column="n")["good late"] == 30
    ratios = [each[["late", other]].dropna().mean() for other in ("good", "my-baseline")]
    skill = np.prod([own.iloc[0] / own.iloc[1] for own in ratios]) ** (1 / 3)
    assert values(result, "relative_skill")["late"] == pytest.approx(skill)
    parts = (
        values(result, score=name) for name in ("dispersion", "overprediction", "underprediction")
    )
    assert dict(sum(map(pd.Series, parts))) == pytest.approx(values(result))
    inside = rows.pivot(
        index=["model", *CASE, "observed"], columns="quantile_level", values="predicted"
    )
    y = inside.index.get_level_values("observed")
    covered = ((inside[0.05] <= y) & (y <= inside[0.95])).groupby("model").mean()
    assert values(result, score="coverage 90%") == pytest.approx(dict(covered))
    curve = result.table.query("statistic == 'quantile_coverage' and forecaster == 'good'")
    assert list(curve["value"][:5]) == pytest.approx(list(inside.ge(y, axis=0).loc["good"].mean()))


def test_the_answer_is_not_fooled_by_a_model_that_skips_the_hard_weeks(rows):
    result, each = simstudy.evaluate(rows, scores=WIS), by_case(rows)
    assert each.mean().idxmin() == "late"
    assert "no clear winner: good does better on the cases that those two share" in result.answer
    gain = 1 - each["late"].mean() / each.dropna()["my-baseline"].mean()
    assert f"the baseline, my-baseline, its WIS is {gain:.1%}" in result.answer
    assert said(result, "cover different cases", "30 to 42")


@pytest.mark.parametrize("has_arrow", [True, False])
def test_a_hub_gives_what_its_table_gives(rows, hub, monkeypatch, has_arrow):
    monkeypatch.setattr(bulk_csv, "find_spec", lambda _: has_arrow)
    Path("hub/README.md").write_text("About")
    found, expected = simstudy.evaluate("hub", truth="truth.csv"), simstudy.evaluate(rows)
    pd.testing.assert_frame_equal(found.table, expected.table)
    file = Path(f"hub/good/{DATES[6]}-good.csv")
    lines = file.read_text().splitlines()
    file.write_text("\n".join([*lines[:3], lines[3].rpartition(",")[0], *lines[4:]]))
    result = simstudy.evaluate("hub", scores=WIS, truth="truth.csv")
    assert said(result, "not read", f"Row 4 of good/{DATES[6]}-good.csv has")
    assert values(result, column="n") == {"good": 39, "late": 30, "my-baseline": 42}


def test_a_large_file_is_read_the_quick_way_with_the_same_result(rows, tmp_path, monkeypatch):
    monkeypatch.setattr(concatenation, "LARGE_BYTES", 1000)
    monkeypatch.setattr(concatenation, "_START_BYTES", 1000)
    rows.to_csv(tmp_path / "a.csv", index=False)
    found, expected = (simstudy.evaluate(own, scores=WIS) for own in (tmp_path / "a.csv", rows))
    pd.testing.assert_frame_equal(found.table, expected.table)
    rows.assign(predicted=rows["predicted"].mask(rows.index == 502, 0)).to_csv(
        tmp_path / "a.csv", index=False
    )
    assert said(simstudy.evaluate(tmp_path / "a.csv", scores=WIS), "row 502 of a.csv", "cross")


def test_the_command_its_yaml_and_its_record_agree(rows, hub, cli):
    keep = 'location in ["06", "US"] and quantile_level > 0.1 and quantile_level < 0.9'
    each = by_case(rows.query(keep))
    keep = keep.replace("quantile_level", "output_type_id")
    ended = cli("evaluate", "hub", "--truth", "truth.csv", "--keep", keep, "--out", "a")
    assert ended.out.startswith("good ranks first"), ended.err
    stored = simstudy.load("a")
    assert values(stored) == pytest.approx(dict(each.mean()))
    page = Path("a/report.html").read_text()
    assert page.index("good ranks first") < page.index("<table")
    Path("e.yaml").write_text(f"data:\n  file: hub\n  truth: truth.csv\n  keep: {keep}\n")
    for again in ("e.yaml", stored.record["config"]):
        pd.testing.assert_frame_equal(simstudy.run(again).table, stored.table, check_dtype=False)


@pytest.mark.parametrize(
    "spelling", ["%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%Y-%m-%dT00:00:00Z", "%d %b %Y", "%Y/%m/%d"]
)
def test_a_date_matches_however_it_is_spelt(rows, hub, spelling):
    truth = hub.assign(date=pd.to_datetime(hub["date"]).dt.strftime(spelling))
    file = Path(f"hub/good/{DATES[2]}-good.csv")
    file.write_text(file.read_text().replace(DATES[2], pd.Timestamp(DATES[2]).strftime(spelling)))
    result = simstudy.evaluate("hub", scores=WIS, truth=truth)
    assert values(result) == pytest.approx(dict(by_case(rows).mean()))
    assert values(result, "p_value", column="n")["good my-baseline"] == 42


def test_what_cannot_be_scored_is_counted(rows, hub):
    names = "target_end_date,location,target,horizon,output_type,output_type_id,value"
    extra = [
        f"{DATES[0]},US,hosp,0,{rest}" for rest in ("pmf,up,0.4", "pmf,down,0.6", "sample,a,90")
    ]
    Path("hub/good/more.csv").write_text("\n".join([names, *extra]))
    result = simstudy.evaluate("hub", scores=WIS, truth=hub[hub["date"] < DATES[-1]])
    assert said(result, "2 of 'pmf'") and said(result, "1 rows of samples")
    assert said(result, "9 of 114 forecasts have no outcome yet")
    assert values(result) == pytest.approx(dict(by_case(rows[rows[CASE[0]] < DATES[-1]]).mean()))


def test_a_hubs_oracle_output_and_its_versions(rows, hub):
    now = hub.rename(columns={"date": CASE[0], "value": "oracle_value"})
    now = now.assign(output_type="quantile", output_type_id="NA", as_of="2024-06-01")
    others = (
        now.assign(output_type="pmf", oracle_value=1),
        now.assign(as_of="2024-05-01", oracle_value=0),
    )
    result = simstudy.evaluate("hub", scores=WIS, truth=pd.concat([now, *others]))
    assert values(result) == pytest.approx(dict(by_case(rows).mean()))


def test_forecasts_may_be_transformed(rows, hub):
    logged = rows.assign(predicted=np.log(rows["predicted"]), observed=np.log(rows["observed"]))
    result = simstudy.evaluate("hub", "log(value)", "Quantiles(log(value))", WIS, truth="truth.csv")
    assert values(result) == pytest.approx(dict(by_case(logged).mean()))


def test_a_named_variance_takes_its_lags_from_the_horizons(rows):
    both = pd.concat(
        [rows.assign(horizon=1), rows.assign(horizon=2, predicted=rows["predicted"] + 1)]
    )
    options = ({}, {"time": CASE[0]})
    tests = [simstudy.evaluate(both, scores=WIS, variance="truncated", **own) for own in options]
    assert said(tests[0], "use --horizon 2") and said(tests[1], "only under --horizon 2")
    careful, bare = (values(own, "p_value") for own in tests)
    assert all(careful[pair] > bare[pair] for pair in bare)


def wide(rows, spelling="q{}"):
    found = rows.pivot(
        index=["model", *CASE, "observed"], columns="quantile_level", values="predicted"
    )
    return found.rename(columns=spelling.format).reset_index()


@pytest.mark.parametrize("spelling", ["q{}", "{}", "quantile_{:.3f}", "{:.1%}", "X{}"])
def test_wide_quantiles(rows, tmp_path, spelling):
    expected, table = dict(by_case(rows).mean()), wide(rows, spelling)
    table.to_csv(tmp_path / "all.csv", index=False)
    assert values(simstudy.evaluate(tmp_path / "all.csv", scores=WIS)) == pytest.approx(expected)
    for model, own in table.groupby("model"):
        own = wide(rows).query("model == 'good'") if model == "good" else own
        own.drop(columns=["model", "observed"]).to_csv(tmp_path / f"{model}.csv", index=False)
    files, truth = (
        [tmp_path / f"{name}.csv" for name in expected],
        rows[[*CASE, "observed"]].drop_duplicates(),
    )
    assert values(simstudy.evaluate(files, scores=WIS, truth=truth)) == pytest.approx(expected)


def test_files_that_share_no_case_are_one_model_and_dates_have_an_order(rows):
    own = wide(rows).query("model == 'good'").drop(columns="model")
    keep = f'{CASE[0]} >= "{DATES[2]}"'
    result = simstudy.evaluate({"x": own[:20], "y": own[20:]}, scores=WIS, keep=keep)
    assert [*values(result).values()] == pytest.approx([by_case(rows.query(keep))["good"].mean()])
    with pytest.raises(InputError, match="'06' has no order"):
        simstudy.evaluate(rows, keep='location > "2024-01-01"')


def test_wide_files_with_one_forecaster_each():
    rng = np.random.default_rng(1)
    days = pd.DataFrame({"day": range(30), "obs": rng.normal(size=30)})
    a, b = (
        days.assign(mu=rng.normal(size=30), sd=1.5),
        days[["day"]].assign(x=rng.normal(size=30))[5:],
    )
    named = {"normal": "Normal(mu, sd)", "point": "x"}
    result = simstudy.evaluate({"a": a, "b": b[::-1]}, "obs", named, {"MAE": "absolute_error"})
    errors = {
        "normal": (a["mu"] - a["obs"]).abs().mean(),
        "point": (b["x"] - a["obs"]).abs().mean(),
    }
    assert values(result, score="MAE") == pytest.approx(errors)
    twins = {"a": a, "b": a.assign(mu=a["mu"] + 9)}
    assert simstudy.evaluate(twins, "obs", "Normal(mu, sd)").answer.startswith("a is best")
    with pytest.raises(InputError, match="fit has two forecasts for day 0"):
        simstudy.evaluate(twins, "obs", {"a": "mu", "fit": "Normal(mu, sd)"})


def test_samples_members_and_parameters_by_any_names():
    tiny = pd.DataFrame({"case": 1, "obs": 0, "x": [-1, 1]})
    assert values(simstudy.evaluate(tiny, "obs", value="x"), score="CRPS") == {"forecast": 0.5}
    assert said(simstudy.evaluate(tiny, "obs", {"f": "x"}), "repeats the case")
    rng = np.random.default_rng(2)
    cells = [(w, d, k) for w, m in (("few", 2), ("many", 7)) for d in range(9) for k in range(m)]
    long = pd.DataFrame(cells, columns=["who", "d", "k"]).sample(frac=1, random_state=1)
    long = long.assign(x=rng.normal(size=len(long)), y=np.sin(long["d"]))
    result = simstudy.evaluate(long, "y", model="who", value="x", member="k")

    def crps(own):
        x = own["x"].to_numpy()
        return np.abs(x - own["y"]).mean() - np.abs(x[:, None] - x).mean() / 2

    expected = long.groupby(["who", "d"]).apply(crps).groupby("who").mean()
    assert values(result, score="CRPS") == pytest.approx(dict(expected))
    bins = result.table.query("statistic == 'pit'").groupby("forecaster")["position"].nunique()
    assert dict(bins) == {"few": 3, "many": 8}
    two = long[long["k"] < 2].assign(
        k=lambda t: t["k"].map({0: "mu", 1: "s"}), x=lambda t: t["x"].abs()
    )
    result = simstudy.evaluate(two, "y", "Normal(mu, s)", model="who", value="x", parameter="k")
    own = two[two["who"] == "few"].pivot(index="y", columns="k", values="x")
    logs = -stats.norm.logpdf(own.index, own["mu"], own["s"]).mean()
    assert values(result, score="LogS")["few"] == pytest.approx(logs)


def test_levels_may_differ_between_cases_but_not_between_models(rows):
    is_outer = rows["quantile_level"].isin([0.05, 0.95])
    fewer = rows[~(is_outer & (rows["location"] == "US"))]
    result = simstudy.evaluate(fewer)
    assert values(result) == pytest.approx(dict(by_case(fewer).mean()))
    assert said(result, "2 different sets") and not values(result, score="coverage 90%")
    narrow = rows[~(is_outer & (rows["model"] == "late"))]
    result = simstudy.evaluate(narrow, scores=WIS)
    assert said(result, "late lacks 0.05, 0.95", "location 06", "in [0.25, 0.5, 0.75]")
    assert list(values(result)) == ["good", "my-baseline"]
    # A score of the levels that all have needs no others.
    result = simstudy.evaluate(narrow, scores={"IS": "interval_score(0.5)"})
    assert len(values(result, score="IS")) == 3
    result = simstudy.evaluate(narrow, scores={"IS": "interval_score(0.9)"})
    assert said(result, "late lacks a quantile that the score IS needs")


def test_groups_and_other_analyses_take_their_own_cases(rows, tmp_path):
    rows = rows[(rows["model"] != "late") | (rows["location"] != "US")]
    split = simstudy.evaluate(rows, scores=WIS, by="location")
    alone = simstudy.evaluate(rows[rows["location"] == "6"], scores=WIS)
    own = split.table.query("location == '6'").drop(columns="location").reset_index(drop=True)
    pd.testing.assert_frame_equal(own, alone.table)
    assert "of the 3 settings of location" in split.answer
    rows.to_csv(tmp_path / "a.csv", index=False)
    analysis = {"kind": "mean_differences", "baseline": "good"}
    result = simstudy.run(
        {"data": {"file": tmp_path / "a.csv"}, "scores": WIS, "analysis": analysis}
    )
    assert values(result) == pytest.approx(dict(by_case(rows).dropna().mean()))
    assert set(result.table["n"]) == {20}


@pytest.mark.parametrize(
    ("column", "cell", "words"),
    [
        (
            "predicted",
            0,
            "good for target_end_date 2024-01-06, location 06 .row 7 of a.csv.* cross, not 0",
        ),
        ("quantile_level", 50, "row 9 of a.csv: the quantile level '50'"),
        ("quantile_level", 0.25, "two values for .* row 8 of a.csv, and .* row 9"),
        ("observed", -1, "two outcomes for .*location 06.* row 7 of a.csv, and -1 in row 9"),
        ("predicted", "high", "row 9 of a.csv: 'high' is not a number"),
        ("model", "", "row 9 of a.csv: name the model"),
    ],
)
def test_a_bad_row_is_named_and_takes_only_its_forecast(rows, tmp_path, column, cell, words):
    expected = dict(by_case(rows.drop(range(5, 10))).mean())
    rows = rows.astype(object)
    rows.loc[7, column] = cell
    rows.to_csv(tmp_path / "a.csv", index=False)
    result = simstudy.evaluate(tmp_path / "a.csv", scores=WIS)
    assert any(re.search(words, note) for note in result.notes), result.notes
    assert values(result) == pytest.approx(expected)


def test_a_fault_of_every_model_lies_in_the_reading(rows):
    with pytest.raises(InputError, match=r"Write 0\.975, not 97\.5"):
        simstudy.evaluate(rows.assign(quantile_level=100 * rows["quantile_level"]))
    with pytest.raises(InputError, match=r"two values for .* --case"):
        simstudy.evaluate(rows, case=[CASE[0]])
    with pytest.raises(InputError, match="cross"):
        simstudy.evaluate(rows.assign(quantile_level=1 - rows["quantile_level"]))


def test_bad_joins(rows, hub):
    def refused(truth, words, **options):
        with pytest.raises(InputError, match=words):
            simstudy.evaluate("hub", truth=truth, **options)

    refused(
        hub.assign(location="x" + hub["location"]), "No forecast matches .* has no location '06'"
    )
    refused(
        pd.concat([hub, hub[:1].assign(value=1)], ignore_index=True),
        "two outcomes for location 06, date 2024-01-06",
    )
    refused(hub.rename(columns={"location": "geo"}), "two outcomes .* differ in 'geo'.* --join")
    refused(
        hub.query("location == 'US'").drop(columns="location"), "no key for the column 'location'"
    )
    renamed = hub.rename(columns={"location": "geo", "value": "VALUE"})
    result = simstudy.evaluate(
        "hub", scores=WIS, truth=renamed, join=["location=geo", f"{CASE[0]}=date"]
    )
    assert values(result) == pytest.approx(dict(by_case(rows).mean()))
    result = simstudy.evaluate("hub", scores=WIS, truth=hub.query("location != '06'"))
    assert said(result, "has no location '06'; it has '6'")


def test_columns_that_split_a_forecast_or_a_case_are_refused(rows):
    with pytest.raises(InputError, match=r"No two rows .*'id'.* --case"):
        simstudy.evaluate(rows.assign(id=range(len(rows))))
    with pytest.raises(InputError, match=r"No two forecasters share a case.*'team'"):
        simstudy.evaluate(rows.assign(team=rows["model"]))


def test_warnings_of_tables_that_are_not_what_they_are_taken_for(rows):
    result = simstudy.evaluate(pd.concat([rows, rows[:3]], ignore_index=True), scores=WIS)
    assert said(result, "3 of 573 rows are exact duplicates")
    assert values(result) == pytest.approx(dict(by_case(rows).mean()))
    one = wide(rows).query("model == 'good'")
    members = {"f": 'Ensemble(columns("q*"))'}
    notes = simstudy.evaluate(one, "observed", members, time=CASE[0]).notes
    assert ["named like quantile levels" in note for note in notes] == [False, True]
    assert said(
        simstudy.evaluate(pd.concat([one, one[:1]]), "observed", members), "exact duplicates"
    )
    assert said(simstudy.evaluate(rows, "observed", {"f": "predicted"}), "repeats the case")
    rng = np.random.default_rng(4)
    counts = pd.DataFrame(
        {"site": rng.integers(3, size=99), "y": rng.poisson(1, 99), "x": rng.poisson(1, 99)}
    )
    assert simstudy.evaluate(counts, "y", {"f": "x"}, {"MAE": "absolute_error"}).notes == []


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"CDF\x01" + bytes(40), "NetCDF.*xarray"),
        (b"\x89HDF\r\n\x1a\n" + bytes(40), "NetCDF.*xarray"),
        (gzip.compress(b"RDX3\nX\n" + bytes(40), mtime=0), "R data.*write.csv"),
        (bz2.compress(b"RDX2\nX\n" + bytes(40)), "R data.*write.csv"),
    ],
    ids=["netcdf3", "netcdf4", "rda", "rda with bzip2"],
)
def test_other_formats_are_told_how_to_convert(tmp_path, content, words):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=words):
        simstudy.evaluate(tmp_path / "a")


@pytest.mark.parametrize("weight", [above(0.3), normal_above(0.3, 1e-7)])
def test_the_weighted_wis_is_that_of_censored_values(weight):
    q, y = np.sort(np.random.default_rng(5).normal(size=(40, 5))), np.linspace(-2, 2, 40)
    expected = list(
        map(naive_wis, itertools.repeat(LEVELS), np.maximum(q, 0.3), np.maximum(y, 0.3))
    )
    assert scores.wis(Quantiles(LEVELS, q), y, weight) == pytest.approx(expected, abs=1e-6)


def test_the_owners_published_scores(real_data):
    flu = real_data / "flusight"
    result = simstudy.evaluate(
        flu,
        truth=flu / "target-data/target-hospital-admissions.csv",
        keep='location == "US" and target == "wk inc flu hosp" and horizon >= 0',
    )
    assert [*values(result).values()] == pytest.approx(
        [6545.348265, 4299.832596, 4446.862281], abs=5e-7
    )
    assert [*values(result, column="n").values()] == [104, 104, 100]
    file = real_data / "scoringutils/example_quantile.csv.gz"
    result = simstudy.evaluate(file, keep='target_type == "Deaths"')
    assert [*values(result).values()] == pytest.approx(
        [159.40387, 41.42249, 52.65195, 66.64282], abs=5e-6
    )
    assert [*values(result, column="n").values()] == [128, 128, 128, 119]
