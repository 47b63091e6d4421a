"""The options `tests`, `size_at` and `power`, from an experiment to its rows and its answer."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simstudy
from simstudy import InputError, inference
from simstudy.experiment.rows import select

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.SimstudyWarning", "ignore:Precision loss")
FIXED_B = 'diebold_mariano(variance="bartlett", lags=5, critical="fixed_b")'
TESTS = {"DM": "diebold_mariano", "b": FIXED_B, "W": "wilcoxon", "GW": "giacomini_white"}
STUDY = {
    "replications": 400,
    "sweep": {"bias": [0, 0.4], "n": [15, 40, 90]},
    "outcome": "Normal(bias, 1)",
    "forecasters": {"high": "Normal(0.5, 1)", "low": "Normal(-0.5, 1)"},
    "scores": {"CRPS": "crps"},
}
EVERYTHING = {"kind": "rejection_rates", "tests": TESTS, "size_at": {"bias": 0}, "power": 0.8}


def t_test(first, second, shift=0):
    return stats.ttest_1samp(first - second, shift, axis=1)


def run(analysis, **keys):
    analysis = {"kind": "rejection_rates"} | analysis
    return simstudy.run(STUDY | {"analysis": analysis} | keys, workers=1, plugins={"t": t_test})


def rows(table, **where):
    return select(table, where)


@pytest.mark.parametrize("is_common", [False, True])
@pytest.mark.parametrize(
    "analysis",
    [
        {"both_directions": True},
        {"kind": "comparisons"},
        {"kind": "paired_rates", "leads_of": ["CRPS"], "power": 0.5},
    ],
    ids=str,
)
def test_several_tests_give_the_rows_of_each_alone(analysis, is_common):
    keys = {"scores": {"CRPS": "crps", "CSL": "csl(above(r))"}, "common_draws": is_common}
    keys |= {"sweep": {"bias": [0.3], "r": [0, 2], "n": [15, 40]}, "replications": 60}
    tests = TESTS | {"mine": "t(shift=0.01)"}
    together = run(analysis | {"tests": tests}, **keys).table
    for label, test in tests.items():
        alone = run(analysis | {"test": test}, **keys).table
        order = [*alone.columns.drop(["value", "mcse"])]
        ours = rows(together, test=label).drop(columns="test")
        pd.testing.assert_frame_equal(
            *(table.sort_values(order, ignore_index=True) for table in (ours, alone)), rtol=1e-7
        )


def test_tests_may_be_python_objects_and_the_likelihood_ratio():
    tests = {"mine": t_test, "GW": inference.giacomini_white, "LR": "likelihood_ratio"}
    result = simstudy.run(STUDY | {"analysis": EVERYTHING | {"tests": tests}}, workers=1)
    assert result.record["config"]["analysis"]["tests"]["GW"] == "giacomini_white"
    at_null = rows(result.table, statistic="size_adjusted", bias=0)
    sizes = at_null.groupby(["test", "n"])["value"].sum()
    assert sizes[["mine", "GW"]].tolist() == pytest.approx([0.05] * 6)
    assert rows(at_null, test="LR")["value"].tolist() == pytest.approx([0.05] * 6)


@pytest.mark.parametrize("alternative", ["two-sided", "one-sided"])
def test_size_adjusted_rates_follow_from_the_kept_statistics(alternative):
    kept = {"kind": "comparisons", "keep": 1000}
    result = run(
        {"size_at": {"bias": 0}, "alternative": alternative}, also=[kept], replications=1000
    )
    for n in STUDY["sweep"]["n"]:
        null, other = (
            rows(result.samples, statistic="dm_statistic draws", n=n, bias=bias)["value"]
            for bias in (0, 0.4)
        )
        critical = np.sort(abs(null) if alternative == "two-sided" else -null)[-50]
        found = rows(result.table, statistic="size_adjusted", n=n, bias=0.4, forecaster="high")
        assert found["value"].item() == pytest.approx(np.mean(-other > critical))


def test_a_test_that_rejects_too_often_gains_nothing_and_is_named():
    def inflated(first, second, factor):
        z = factor * t_test(first, second).statistic
        return z, 2 * stats.norm.sf(abs(z))

    tests = {f"times {factor}": f"inflated({factor})" for factor in (1, 2, 100)}
    study = STUDY | {"analysis": EVERYTHING | {"tests": tests, "favouring": ["high"]}}
    result = simstudy.run(study, plugins={"inflated": inflated}, workers=1)
    adjusted = rows(result.table, statistic="size_adjusted").groupby(["bias", "n"])["value"]
    assert (adjusted.nunique() == 1).all()
    honest, doubled, *_ = result.answer.split(". ")
    assert "size" not in honest and re.search(r"times 2.*has a size of 3\d% there", doubled)
    assert any(re.search(r"At size_at the rejection rate is 9\d%", note) for note in result.notes)


def test_identical_forecasters_give_no_critical_value():
    forecasters = {"ideal": "Normal(0, 1)", "biased": "Normal(bias, 1)"}
    result = run({"size_at": {"bias": 0}}, outcome="Normal(0, 1)", forecasters=forecasters)
    assert rows(result.table, statistic="size_adjusted")["value"].isna().all()
    assert any("no critical value for CRPS (bias=0, n=15)" in note for note in result.notes)


def test_the_sample_size_of_a_t_test_and_how_it_is_told(cli, tmp_path, no_figures):
    # The difference in LogS is the outcome itself, so this is Student's test.
    study = STUDY | {"replications": 6000, "scores": {"LogS": "logs"}, "common_draws": True}
    study["analysis"] = {"kind": "rejection_rates", "correction": "harvey", "power": 0.8}
    (tmp_path / "study.yaml").write_text(json.dumps(study))
    printed = cli("run", "study.yaml", "--out", "out", "--workers", 1).out
    result = simstudy.load("out")
    found = rows(result.table, statistic="n_needed")
    assert found["value"].notna().tolist() == [False, False, True, False]
    value, error = found[["value", "mcse"]].iloc[2]
    df = value - 1
    power = stats.nct.sf(stats.t.isf(0.025, df), df, 0.4 * np.sqrt(value))
    assert power == pytest.approx(0.8, abs=0.015)
    sentence = f"LogS reaches 80% power at n = {value:.0f} ± {np.ceil(error):.0f} (bias = 0.4; in"
    assert printed.startswith(sentence) and result.answer.startswith(sentence)
    assert sentence in (tmp_path / "out/report.html").read_text("utf-8")
    assert "LogS does not reach 80% power by n = 90 (bias = 0)." in result.answer
    assert result.tabulate(statistic="n_needed").count("> 90") == 3


def test_the_error_of_a_sample_size_allows_for_common_draws():
    analysis = {"kind": "paired_rates", "leads_of": ["CRPS"], "keep": 2000, "power": 0.8}
    sweep = {"bias": [0.4], "n": [40, 62]}
    result = run(
        analysis | {"favouring": ["high"]}, sweep=sweep, replications=2000, common_draws=True
    )
    hits = result.samples.pivot(index="position", columns="n", values="value").to_numpy()
    resampled = np.random.default_rng(0).multinomial(2000, [1 / 2000] * 2000, 2000) @ hits / 2000
    low, high = (stats.norm.ppf(resampled) - stats.norm.ppf(0.8)).T
    roots = (np.sqrt(40) * high - np.sqrt(62) * low) / (high - low)
    error = rows(result.table, statistic="n_needed")["mcse"].item()
    assert error == pytest.approx(np.std(roots**2), rel=0.07)


def test_a_swept_target_and_an_n_that_follows_from_an_axis():
    sweep = {"bias": [0.4], "k": [1, 2, 4, 8], "target": [0.1, 0.6, 0.9]}
    result = run({"power": "target", "favouring": ["high"]}, sweep=sweep, n="15 * k")
    entries = result.record["sizes_needed"]
    assert [(each["power"], each["is"]) for each in entries] == [
        (0.1, "at most"),
        (0.6, "about"),
        (0.9, "about"),
    ]
    assert result.table.loc[[each["row"] for each in entries], "target"].tolist() == sweep["target"]
    assert "≤ 15" in result.tabulate(statistic="n_needed")


def test_shares_of_statistics_and_of_calibration_take_power():
    values = {"p": "uniformity_pvalue(pit)", "small": "p <= 0.05"}
    also = [{"kind": "calibration", "tests": ["ks", "ad"], "histogram": False, "power": 0.8}]
    result = run({"kind": "statistics", "values": values, "power": 0.8}, also=also)
    found = rows(result.table, statistic="n_needed", forecaster="high", bias=0).set_index("test")
    assert list(found.index) == ["small", "ks", "ad"]
    assert found.loc["small", "value"] == found.loc["ks", "value"] > found.loc["ad", "value"]


def test_precision_holds_for_adjusted_rates_with_any_workers(tmp_path, no_figures):
    study = STUDY | {"analysis": EVERYTHING | {"tests": ["diebold_mariano"]}, "common_draws": True}
    study |= {"replications": None, "precision": 0.012}
    alone = simstudy.run(study, workers=1, out=tmp_path).table
    assert alone.equals(simstudy.run(study, workers=2).table)
    with pytest.warns(simstudy.SimstudyWarning, match="Reused"):
        assert alone.equals(simstudy.run(study, workers=1, out=tmp_path).table)
    assert 0.009 < rows(alone, statistic="size_adjusted")["mcse"].max() < 0.012
    capped = simstudy.run(study | {"max_replications": 2000}, workers=1)
    assert any("precision 0.012 was not reached" in note for note in capped.notes)


def test_a_cluster_gives_the_same_table(cluster):
    cluster.worker()
    study = STUDY | {"analysis": EVERYTHING, "common_draws": True, "replications": 1100}
    remote = simstudy.run(study, scheduler=cluster.address).table
    assert remote.equals(simstudy.run(study, workers=1).table)


def test_an_argument_may_differ_by_case():
    def covariance(first, second, x, *, outcome):
        assert x.shape == (*first.shape, 2) and (x[..., 0] == 2 * outcome).all()
        assert (x[:, 1:, 1] == outcome[:, :-1]).all()
        return x[:, -1, 0], np.ones(len(x))

    test = "covariance([2 * outcome, previous(outcome)])"
    analysis = {"kind": "comparisons", "test": test}
    study = STUDY | {"analysis": analysis, "common_draws": True}
    table = simstudy.run(study, plugins={"covariance": covariance}, workers=1).table
    found = rows(table, statistic="test_statistic", bias=0.4)["value"]
    assert found.tolist() == pytest.approx([0.8] * 3, abs=0.4)


def test_a_tables_answer_goes_by_the_first_test(tmp_path):
    y = np.random.default_rng(1).normal(size=150)
    pd.DataFrame({"y": y, "a": 0.6 * y, "b": 0.1 * y}).to_csv(tmp_path / "t.csv", index=False)
    study = {"data": {"file": str(tmp_path / "t.csv")}, "outcome": "y"}
    study |= {"forecasters": {"A": "a", "B": "b"}, "scores": {"MSE": "squared_error"}}

    def answer(**options):
        return simstudy.run(study | {"also": [{"kind": "comparisons", **options}]}).answer

    one = answer(test="diebold_mariano").replace("Diebold–Mariano test", "DM")
    assert answer(tests={"DM": "diebold_mariano", "lenient": FIXED_B.replace("5", "150")}) == one
    assert answer(tests={"GW": "giacomini_white", "DM": "diebold_mariano"}) == one
    assert "no test of its lead" in answer(test="giacomini_white")


@pytest.mark.parametrize(
    ("analysis", "keys", "message"),
    [
        ({"size_at": {"bias": 0.1}}, {}, r"analysis.size_at.bias: 0.1 is not on the grid"),
        ({"size_at": {"bais": 0}}, {}, r"analysis.size_at: there is no 'bais'. Did you mean"),
        ({"size_at": {"bias": 0}}, {"replications": 10**8}, "analysis.size_at: it would keep"),
        ({"power": 80}, {}, "analysis.power: must be less than 1"),
        ({"power": 0.8}, {"sweep": {"bias": [0], "n": [9]}}, "analysis.power: it needs at least"),
        ({"tests": ["wilcoxon", "wilcoxon"]}, {}, "analysis.tests: two tests have the label"),
        ({"tests": {"a": "wilcox"}}, {}, "analysis.tests.a: unknown test 'wilcox'"),
        ({"tests": {"a": "diebold_mariano(lags=20)"}}, {}, "analysis.tests.a: n=15 is too few"),
        ({"tests": {"CW": "clark_west"}}, {}, "analysis.tests.CW: .* 'CRPS'.*squared_error"),
        ({"test": "giacomini_white(instruments=[outcome])"}, {}, "analysis.test: .* known before"),
        ({"test": ["wilcoxon", "t"]}, {}, "analysis.test: it takes one test"),
        ({"size_at": {"bias": [0]}}, {}, "analysis.size_at.bias: give one level"),
        ({"critical": "fixed_b"}, {}, "analysis.critical: fixed_b is the limit for Bartlett"),
        ({"tests": TESTS}, {"sweep": STUDY["sweep"] | {"test": [1]}}, "sweep.test: the table"),
        (
            {"kind": "statistics", "values": {"m": "sample_mean(outcome)"}, "power": 0.8},
            {},
            "analysis.power: no value is one condition",
        ),
        ({"kind": "calibration", "power": 0.8}, {}, "analysis.power: there is no test"),
    ],
)
def test_bad_input_is_refused_before_any_work(analysis, keys, message, monkeypatch):
    monkeypatch.setattr("simstudy.engine.scheduler.Scheduler.run", None)
    with pytest.raises(InputError, match=message):
        run(analysis, **keys)


def test_a_level_of_a_sequence_is_found_despite_its_rounding():
    sweep = {"bias": "linspace(-0.1, 0.5, 7)", "n": [15]}
    table = run({"size_at": {"bias": 0.3}}, sweep=sweep).table
    assert rows(table, statistic="size_adjusted", bias=0.3)["value"].sum() == pytest.approx(0.05)
