import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simstudy
from simstudy.distributions import Ensemble
from simstudy.errors import InputError
from simstudy.scores import crps

RAW = 'Ensemble(columns("ens_[0-9]*"))'
FORECASTS = {"raw": RAW, "fit": "Normal(mu, sd)"}
FLAGS = ["--observed", "obs", "--forecast", f"raw={RAW}", "--forecast", "fit=Normal(mu, sd)"]


@pytest.fixture
def frame():
    rng = np.random.default_rng(5)
    mu = rng.normal(10, 3, 60)
    members = {f"ens_{k}": rng.normal(mu, 1) for k in range(1, 5)}
    columns = {"site": ["007", "=A1", "<b>"] * 20, "obs": rng.normal(mu, 2), "mu": mu, "sd": 2.0}
    return pd.DataFrame(columns | members)


def value(result, statistic, **labels):
    rows = result.table[result.table["statistic"] == statistic]
    for column, label in labels.items():
        rows = rows[rows[column] == label]
    [found] = rows["value"].unique()
    return found


def naive_crps(members, y):
    members = members[~np.isnan(members)]
    return np.abs(members - y).mean() - np.abs(members[:, None] - members).mean() / 2


def test_means_and_tests_against_a_naive_loop(frame):
    frame.loc[3, "ens_2"] = np.nan
    raw = np.array(
        [
            naive_crps(row.filter(like="ens_").to_numpy(float), row["obs"])
            for _, row in frame.iterrows()
        ]
    )
    z = (frame["obs"] - frame["mu"]).to_numpy() / 2
    fit = 2 * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi))
    result = simstudy.evaluate(
        frame, "obs", FORECASTS, {"CRPS": "crps"}, horizon=2, variance="truncated"
    )
    centred = raw - fit - (raw - fit).mean()
    statistic = (
        (raw - fit).mean() * 60 / np.sqrt(centred @ centred + 2 * centred[1:] @ centred[:-1])
    )
    assert value(result, "mean", forecaster="raw") == pytest.approx(raw.mean())
    one_step = simstudy.evaluate(frame, "obs", FORECASTS, {"CRPS": "crps"})
    assert one_step.table["mcse"][0] == pytest.approx(stats.sem(raw))
    assert value(one_step, "p_value") == pytest.approx(stats.ttest_rel(raw, fit).pvalue)
    assert value(result, "dm_statistic", forecaster="raw", versus="fit") == pytest.approx(statistic)
    assert value(result, "p_value") == pytest.approx(2 * stats.norm.sf(abs(statistic)))


def test_a_case_that_one_forecaster_lacks_is_left_out_for_all(frame):
    complete = simstudy.evaluate(frame[3:], "obs", FORECASTS, {"CRPS": "crps"})
    frame.loc[0, "obs"] = frame.loc[1, "sd"] = np.nan
    frame.loc[2, frame.filter(like="ens_").columns] = -999
    result = simstudy.evaluate(frame, "obs", FORECASTS, {"CRPS": "crps"}, missing=[-999])
    pd.testing.assert_frame_equal(result.table, complete.table)
    assert result.notes == [
        "3 of 60 cases are left out for all forecasters: 1 with no observation; "
        "1 with no forecast from raw; 1 with no forecast from fit."
    ]


def test_listed_members_may_be_missing_too(frame):
    frame.loc[0, "ens_1"] = np.nan
    listed = {"raw": RAW, "listed": "Ensemble([ens_1, ens_2, ens_3, ens_4])"}
    result = simstudy.evaluate(frame, "obs", listed, {"CRPS": crps})
    assert set(result.table["n"]) == {60}
    assert value(result, "mean", forecaster="raw") == value(result, "mean", forecaster="listed")


def test_columns_with_awkward_names(frame):
    plain = simstudy.evaluate(frame, "obs", {"f": "Normal(mu, sd)"}, {"CRPS": "crps"})
    frame = frame.rename(columns={"obs": "gust [m/s]", "mu": "forecast", "sd": " Spread (1) "})
    frame["CRPS"] = frame["n"] = frame["outcome"] = "text"
    odd = simstudy.evaluate(
        frame, "gust [m/s]", {"f": 'Normal(forecast, column("spread (1)"))'}, {"CRPS": "crps"}
    )
    pd.testing.assert_frame_equal(odd.table, plain.table)


def test_by_equals_each_group_alone(frame):
    split = simstudy.evaluate(frame, "obs", FORECASTS, {"CRPS": "crps"}, by="site")
    alone = simstudy.evaluate(frame[frame["site"] == "007"], "obs", FORECASTS, {"CRPS": "crps"})
    assert value(split, "dm_statistic", site="007") == value(alone, "dm_statistic")


def test_default_scores_suit_the_forecasts(frame):
    with_density = simstudy.evaluate(frame, "obs", {"fit": FORECASTS["fit"]}).table
    assert {"CRPS", "MAE", "LogS", "twCRPS"} <= set(with_density["score"])
    assert with_density["r"].nunique() > 3
    assert "LogS" not in set(simstudy.evaluate(frame, "obs", FORECASTS).table["score"])


def test_only_selection_by_the_outcome_is_called_improper(frame):
    scores = {
        "a": "restricted(crps, above(9))",
        "b": "restricted(crps, obs > 9)",
        "c": "restricted(crps, mu > 9)",
    }
    with pytest.warns(simstudy.SimstudyWarning, match=r"improper \(a, b\)"):
        simstudy.evaluate(frame, "obs", FORECASTS, scores)


def test_the_command_and_its_yaml_give_one_table_and_a_safe_page(cli, frame, tmp_path):
    frame.to_csv(tmp_path / "my data.csv", index=False)
    scores = ["--score", "CRPS=crps", "--score", "tw=twcrps(above(r))", "--sweep", "r=8,12"]
    assert (
        cli(
            "evaluate", tmp_path / "my data.csv", *FLAGS, *scores, "--by", "site", "--out", "a"
        ).status
        == 0
    )
    page, table = ((tmp_path / "a" / name).read_text() for name in ("report.html", "table.csv"))
    assert ("&lt;b&gt;" in page, "<b>" in page, "\n'=A1," in table) == (True, False, True)
    assert str(tmp_path) not in (tmp_path / "a/run.json").read_text()
    (tmp_path / "e.yaml").write_text(
        "data: {file: my data.csv, by: site}\noutcome: obs\nsweep: {r: [8, 12]}\n"
        f"forecasters:\n  raw: {RAW}\n  fit: Normal(mu, sd)\n"
        "scores:\n  CRPS: crps\n  tw: twcrps(above(r))\n"
    )
    pd.testing.assert_frame_equal(
        simstudy.run("e.yaml").table, simstudy.load("a").table, check_dtype=False
    )


@pytest.mark.parametrize(
    ("column", "cell", "words"),
    [("sd", -1, ["row 9", "'sd' is -1"]), ("ens_3", "calm", ["row 9", "'ens_3'", "calm"])],
)
def test_a_bad_cell_is_named(cli, frame, tmp_path, column, cell, words):
    frame = frame.astype(object)
    frame.loc[2, "obs"], frame.loc[7, column] = None, cell
    frame.to_csv(tmp_path / "a.csv", index=False)
    ended = cli("evaluate", "a.csv", *FLAGS)
    assert ended.status == 2
    assert all(word in ended.err for word in words), ended.err


@pytest.mark.parametrize(
    ("extra", "word"),
    [
        (["--forecast", "Normal(mu, sd)"], "NAME=EXPRESSION"),
        (["--forecast", "fit=Normal(mu, 1)"], "twice"),
        (["--forecast", "x=Normal(muu, 1)"], "'mu'"),
        (["--forecast", "x=Ensemble(mu)"], "Ensemble([a, b])"),
        (["--score", "LogS=logs"], "density"),
        (["--sweep", "sd=1,2"], "is a column"),
        (["--by", "sight"], "'site'"),
    ],
)
def test_bad_flags(cli, frame, tmp_path, extra, word):
    frame.to_csv(tmp_path / "a.csv", index=False)
    ended = cli("evaluate", "a.csv", *FLAGS, *extra)
    assert (ended.status, word in ended.err) == (2, True), ended.err


def test_published_data(real_data):
    scores = {"CRPS": "crps", "twCRPS": "twcrps(above(14))"}
    forecasts = {"raw": RAW, "fit": "Normal(ens_mean, ens_sd)"}
    gusts = simstudy.evaluate(real_data / "cosmo_de_eps_gusts_noised.csv", "obs", forecasts, scores)
    found = [
        value(gusts, "mean", forecaster=name, score=score)
        for name, score in [("raw", "CRPS"), ("raw", "twCRPS"), ("fit", "CRPS")]
    ]
    assert found == pytest.approx([1.422108, 0.210550, 1.406863], abs=5e-7)
    members = {"raw": "Ensemble([gfs, cmcg, eta, gasp, jma, ngps, tcwb, ukmo])"}
    wind = simstudy.evaluate(
        real_data / "uwme_maxwind_2stations.csv", "obs", members, {"CRPS": "crps"}
    )
    assert value(wind, "mean") == pytest.approx(1.482274, abs=5e-7)
    draws, actuals = (
        pd.read_csv(real_data / f"gdp_mcmc_{part}.csv") for part in ("draws", "actuals")
    )
    assert crps(Ensemble(draws.to_numpy().T), actuals.iloc[:, -1]).mean() == pytest.approx(
        1.283838, abs=5e-7
    )


@pytest.mark.parametrize("members", ["(ens_1, ens_2)", "members=[ens_1, ens_2]", "pair"])
def test_a_member_may_be_missing_however_the_list_is_written(frame, tmp_path, members):
    frame.loc[3, "ens_2"] = np.nan
    frame.to_csv(tmp_path / "a.csv", index=False)
    result = simstudy.run(
        {
            "data": {"file": str(tmp_path / "a.csv")},
            "parameters": {"pair": "[ens_1, ens_2]"},
            "outcome": "obs",
            "forecasters": {"raw": f"Ensemble({members})"},
            "scores": {"CRPS": "crps"},
        },
        workers=1,
    )
    scores = map(naive_crps, frame[["ens_1", "ens_2"]].to_numpy(), frame["obs"])
    assert value(result, "mean") == pytest.approx(np.mean(list(scores)))


@pytest.mark.parametrize(
    ("pattern", "strays"), [("ens_*", "'ens_obs' and 'ens_mean'"), ("ens_[0-9]*", None)]
)
def test_a_pattern_that_takes_in_more_than_members_is_noted(frame, pattern, strays):
    frame = frame.rename(columns={"obs": "ens_obs", "mu": "ens_mean"})
    result = simstudy.evaluate(frame, "ens_obs", {"raw": f'Ensemble(columns("{pattern}"))'})
    noted = [note for note in result.notes if "among the members" in note]
    assert [strays in note for note in noted] == [True] * bool(strays)


def test_an_absent_file_is_named_with_the_nearest(tmp_path):
    (tmp_path / "gusts.csv").touch()
    with pytest.raises(InputError, match=r"no file .*Did you mean 'gusts.csv'"):
        simstudy.evaluate(tmp_path / "gust.csv", "obs", FORECASTS)


@pytest.mark.parametrize("name", ["<script>alert(1)</script>", "<b>wind</b> [m/s]", "${wind}"])
def test_the_first_column_may_have_markup_for_a_name(frame, tmp_path, name):
    frame[["obs", "mu"]].rename(columns={"obs": name}).to_csv(tmp_path / "a.csv", index=False)
    result = simstudy.evaluate(
        tmp_path / "a.csv", name, {"a": "mu"}, {"CRPS": "crps"}, by=None, missing=np.array([-9, -8])
    )
    assert value(result, "mean") == pytest.approx((frame["obs"] - frame["mu"]).abs().mean())


def test_arrays_are_refused_in_place_of_names(frame):
    with pytest.raises(InputError, match="name of a column"):
        simstudy.evaluate(frame, frame["obs"], FORECASTS)
    with pytest.raises(InputError, match="'a' must be an expression"):
        simstudy.evaluate(frame, "obs", {"a": frame["mu"].to_numpy()})


@pytest.mark.parametrize(
    ("text", "mend"),
    [
        ("```yaml\noutcome: obs\n```", "``` of line 1"),
        ("title:\xa0a\nseed: 1", "Line 1 .*no-break"),
    ],
)
def test_yaml_pasted_from_a_page_is_told_its_fault(tmp_path, text, mend):
    (tmp_path / "a.yaml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=mend):
        simstudy.run(tmp_path / "a.yaml")
