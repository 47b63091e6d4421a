"""However a hub is stored, and whatever else is in it, a model's scores are those of a merge."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy

WIS = {"WIS": "wis"}
SEEDS = range(2)
VERDICT = ["place", "relative_skill", "difference", "p_value"]


def verdict(result):
    rows = result.table.query("statistic in @VERDICT or statistic == 'mean'")
    return rows.set_index(["statistic", "forecaster", "versus"])[["value", "mcse"]].sort_index()


def check_account(result, rows_given):
    account = result.record["account"]
    rows, models = account["rows"], account["models"]
    assert rows["read"] == rows_given == rows["scored"] + sum(rows["left_out"].values())
    cases = result.table.query("statistic == 'mean'").set_index("forecaster")["n"]
    for name, own in models.items():
        assert own["read"] == own["scored"] + sum(own["left_out"].values())
        assert own["scored"] == 5 * cases.get(name, 0)


def shuffled(rows, truth, rng):
    both = (table.sample(frac=1, random_state=rng) for table in (rows, truth))
    return next(both), {"truth": next(both)}


def split_into_files(rows, truth, rng):
    Path("parts").mkdir()
    for part, own in rows.groupby(rng.integers(4, size=len(rows))):
        own = own[rng.permutation(own.columns)]
        [
            lambda own=own: own.to_csv("parts/a.csv", index=False, sep=";", decimal=","),
            lambda own=own: own.to_parquet("parts/b.parquet", index=False),
            lambda own=own: own.reset_index(drop=True).to_feather("parts/c.arrow"),
            lambda own=own: own.to_csv("parts/d.txt", index=False, sep="\t"),
        ][part]()
    for place, own in truth.groupby("location"):
        Path(f"truth/location={place}").mkdir(parents=True)
        own.drop(columns="location").to_csv(f"truth/location={place}/part-0.csv", index=False)
    return "parts", {"truth": "truth"}


def renamed(rows, truth, _):
    names = ["who", "made", "wks", "due", "geo", "kind", "p", "q"]
    flags = {"model": "who", "value": "q", "level": "p", "observed": "count"}
    truth = truth.set_axis(["week", "state", "count"], axis=1)
    flags |= {"join": ["due=week", "geo=state"], "truth": truth}
    return rows.set_axis(names, axis=1), flags


def in_words(rows, truth, _):
    rows, truth = (
        table.rename(columns=lambda name: name.replace("_", " ").title()) for table in (rows, truth)
    )
    return rows, {"truth": truth}


def revised(rows, truth, rng):
    versions = [
        truth.assign(as_of=np.where(rng.random(len(truth)) < 0.5, "2024-09-01", "2024-08-01"))
    ]
    for date in ("2024-06-01", "2024-07-01"):
        some = truth.sample(frac=0.7, random_state=rng)
        versions.append(some.assign(as_of=date, value=rng.integers(200, size=len(some))))
    versions = pd.concat(versions).sample(frac=1, random_state=rng)
    return rows, {"truth": versions.rename(columns={"date": "time_value"})}


def without_leading_zeros(rows, truth, _):
    is_bare = rows["model_id"] == "beta"
    rows = rows.assign(location=rows["location"].mask(is_bare, rows["location"].str.lstrip("0")))
    return rows, {"truth": truth.assign(location=truth["location"].str.lstrip("0").str.lower())}


def issued_a_day_early(rows, truth, _):
    early = (pd.to_datetime(rows["reference_date"]) - pd.Timedelta(days=1)).dt.strftime("%Y-%m-%d")
    rows = rows.assign(
        reference_date=rows["reference_date"].mask(rows["model_id"] == "beta", early)
    )
    return rows, {"truth": truth}


def without_target_dates(rows, truth, _):
    return rows.drop(columns="target_end_date"), {"truth": truth}


def in_the_older_layout(rows, truth, _):
    rows = rows.assign(horizon=rows["horizon"].astype(str) + " wk ahead inc death")
    names = ["model", "forecast_date", "target", "target_end_date", "location", "type", "quantile"]
    return rows.set_axis([*names, "value"], axis=1), {"truth": truth}


def beside_their_outcomes(rows, truth, _):
    truth = truth.set_axis(["target_end_date", "location", "observed"], axis=1)
    return rows.merge(truth, how="left"), {}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "stored",
    [
        *(shuffled, split_into_files, renamed, in_words, revised, without_leading_zeros),
        *(issued_a_day_early, without_target_dates, in_the_older_layout, beside_their_outcomes),
    ],
)
def test_the_storage_changes_nothing(hubs, stored, seed):
    rows, truth = hubs.generate(seed)
    cases, options = stored(rows, truth, np.random.default_rng(seed))
    result = simstudy.evaluate(cases, scores=WIS, **options)
    hubs.assert_scores(result, hubs.merged_wis(rows, truth))
    check_account(result, len(rows))
    plain = simstudy.evaluate(rows, scores=WIS, truth=truth)
    pd.testing.assert_frame_equal(verdict(result), verdict(plain))
    assert result.record["reading"]["horizon"] == 2


BROKEN = {
    "late": lambda own: own.assign(target_end_date=own["target_end_date"].str.replace("24", "25")),
    "elsewhere": lambda own: own.assign(location="x" + own["location"]),
    "crossing": lambda own: own.assign(value=-own["value"]),
    "median": lambda own: own.query("output_type_id == 0.5"),
    "other levels": lambda own: own.assign(output_type_id=own["output_type_id"] / 2),
    "per cent": lambda own: own.assign(output_type_id=own["output_type_id"] * 100),
    "text": lambda own: own.assign(value="high"),
    "infinite": lambda own: own.assign(value=np.inf),
    "empty": lambda own: own.assign(value=np.nan),
    "twice": lambda own: pd.concat([own, own.assign(value=own["value"] + 1)]),
    "samples": lambda own: own.assign(output_type="sample"),
    "means": lambda own: own.assign(output_type="mean"),
    "no values": lambda own: own.drop(columns="value"),
    "no places": lambda own: own.drop(columns="location"),
    "no dates": lambda own: own.assign(target_end_date="soon"),
}


@pytest.mark.parametrize("name", ["0-first", "z-last"])
@pytest.mark.parametrize("fault", BROKEN)
def test_a_broken_model_is_named_and_leaves_the_others_as_they_were(hubs, fault, name):
    rows, truth = hubs.generate(len(fault))
    broken = BROKEN[fault](rows.query("model_id == 'alpha'").assign(model_id=name))
    hubs.write(rows)
    plain = simstudy.evaluate("hub", scores=WIS, truth=truth)
    hubs.write(broken)
    result = simstudy.evaluate("hub", scores=WIS, truth=truth)
    hubs.assert_scores(result, hubs.merged_wis(rows, truth))
    pd.testing.assert_frame_equal(verdict(result), verdict(plain))
    check_account(result, len(rows) + len(broken))
    assert hubs.said(result, f"not scored: '{name}'")


@pytest.mark.parametrize("seed", SEEDS)
def test_the_account_adds_up_under_many_faults_at_once(hubs, seed):
    rows, truth = hubs.generate(seed)
    rng = np.random.default_rng(seed)
    crossed, cut, doubled = 5 * rng.choice(len(rows) // 5, 3, replace=False)
    given = rows.assign(value=rows["value"].mask(rows.index == crossed, 1e3)).drop(cut)
    given = pd.concat([given, rows.loc[[doubled]], rows[:4].assign(output_type="pmf")])
    result = simstudy.evaluate(given, scores=WIS, truth=truth, keep='location != "US"')
    good = rows.drop([*range(crossed, crossed + 5), *range(cut, cut + 5)])
    hubs.assert_scores(result, hubs.merged_wis(good.query("location != 'US'"), truth))
    check_account(result, len(given))
    causes = result.record["account"]["rows"]["left_out"]
    assert causes["an output type that cannot be scored"] == 4
    unwanted = given.query("location == 'US' and output_type != 'pmf'")
    assert causes.get("not selected by keep", 0) == len(unwanted)


def test_a_stored_experiment_reads_its_files_in_the_same_way(hubs):
    rows, truth = hubs.generate(1)
    hubs.write(rows.drop(columns="target_end_date"))
    truth.to_csv("truth.csv", index=False)
    result = simstudy.evaluate("hub", truth="truth.csv")
    again = simstudy.run(result.record["config"], workers=1)
    pd.testing.assert_frame_equal(again.table, result.table)
    assert again.record["account"] == result.record["account"]


def test_a_named_model_with_no_rows_takes_no_others(hubs):
    rows, truth = hubs.generate(1)
    alpha = rows.query("model_id == 'alpha'")
    both = pd.concat([alpha, BROKEN["late"](alpha.assign(model_id="late"))])
    named = dict.fromkeys(["alpha", "late"], "Quantiles(value)")
    result = simstudy.evaluate(both, forecasts=named, scores=WIS, truth=truth)
    assert list(hubs.means(result).index) == ["alpha"] and hubs.said(result, "not scored: 'late'")
    with pytest.raises(simstudy.InputError, match=r"'late' is not scored \(no outcome yet\)"):
        simstudy.evaluate(both, truth=truth, baseline="late")
    others = simstudy.evaluate(rows, forecasts={"alpha": "Quantiles(value)"}, truth=truth)
    assert hubs.said(others, "not scored: 'beta', 'my-baseline'")


def test_medians_never_outvote_a_distribution(hubs):
    rows, truth = hubs.generate(1)
    alpha = rows.query("model_id == 'alpha'")
    medians = [BROKEN["median"](alpha).assign(model_id=name) for name in ("x", "y")]
    result = simstudy.evaluate(pd.concat([alpha, *medians]), scores=WIS, truth=truth)
    hubs.assert_scores(result, hubs.merged_wis(alpha, truth))


def test_a_lacking_level_counts_where_no_other_model_forecasts(hubs):
    rows, truth = hubs.generate(1)
    first = rows.query("model_id == 'alpha' and horizon == 1").iloc[:5]
    is_other = rows[first.columns[1:5]].ne(first.iloc[0, 1:5]).any(axis=1)
    given = pd.concat([rows[is_other], first[1:]])
    result = simstudy.evaluate(given, scores=WIS, truth=truth)
    hubs.assert_scores(result, hubs.merged_wis(rows[is_other], truth))
