import math
from collections import Counter

import pandas as pd
import pytest

import simstudy
from simstudy.config import catalogue
from simstudy.config.presentation import Claim, TableSpec
from simstudy.models.batches import Batch
from simstudy.output.verdicts import claims, findings, printed_values

TABLE = pd.DataFrame(
    {
        "r": [0, 1],
        "n": 100,
        "replications": 3,
        "forecaster": "a",
        "versus": "",
        "score": "S",
        "statistic": "mean",
        "value": [1.0, 2.0],
        "mcse": 0.01,
    }
)


def verdict_of(printed, **keys):
    spec = TableSpec(columns=["S"], where={"r": 0}, printed={"a": printed}, **keys)
    return printed_values.compare(spec, TABLE)["a"][0].verdict


@pytest.mark.parametrize(
    ("printed", "expected"),
    # The source's error is 0.01 √3, so the combined one is 0.02, and four of those are 0.08.
    [
        ("1.080", "agrees"),
        ("1.081", "fails"),
        ("1.1", "agrees"),
        ("1.10", "fails"),
        ("<0.92", "agrees"),
        ("<0.91", "fails"),
        ("<7", "agrees"),
    ],
)
def test_the_rule_of_agreement(printed, expected):
    assert verdict_of(printed, size={"n": 100}) == expected


def test_a_misprint_never_agrees_and_real_data_has_its_own_words():
    known = [{"kind": "misprint", "why": "It is."}]
    assert verdict_of("1.00", size={}, differences=known) == "misprint"
    assert verdict_of("1.30", tolerance={"absolute": 0.4}) == "close"
    assert verdict_of("1.50", tolerance={"absolute": 0.4}) == "differs"
    assert verdict_of("1.50") == "context"


def test_ours_is_held_to_the_right_value_of_a_misprint():
    for right, expected in (("1.05", "misprint"), ("1.20", "fails")):
        known = [{"row": "a", "kind": "misprint", "why": "It is.", "right": right}]
        assert verdict_of("7.00", size={"n": 100}, differences=known) == expected


def test_a_wide_allowance_tells_nothing_but_of_zeros_and_ranks():
    wide = {"tolerance": {"absolute": 1.1}}
    assert verdict_of("2.0", **wide) == "too noisy to tell"
    assert verdict_of("0.0", **wide) == verdict_of("2.0", ranks=True, **wide) == "close"
    assert verdict_of("-0.5", **wide) == "differs"
    spec = TableSpec(columns=["S"], where={"r": 0}, printed={"a": "2.0"}, **wide)
    assert printed_values.compare(spec, TABLE.assign(mcse=math.nan))["a"][0].verdict == "close"


def test_a_printed_value_with_no_single_counterpart_fails():
    for row in ("a", "absent"):
        spec = TableSpec(columns=["S"], printed={row: "1.0"}, size={})
        assert printed_values.compare(spec, TABLE)[row][0].verdict == "fails"


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ('value("S") > 0.5', "holds"),
        ('value("S") > 1.5', "fails"),
        ('any(value("S") > 1.5) and peak("r", "S") == 1', "holds"),
        ('value("S", r=above(0.5)) > 1.5', "holds"),
        ('value("absent") > 0', "fails"),
        ('diff(value("S", r=0)) > 0', "fails"),
        ("1 < 2", "fails"),
    ],
)
def test_claims(condition, expected):
    assert claims.check(Claim(says="", holds=condition), TABLE).verdict == expected


def test_values_are_shown_to_their_error():
    shown = [
        printed_values.with_error(*pair)
        for pair in [(1.23456, 0.0123), (2e-32, 0), (math.inf, math.nan)]
    ]
    assert shown == ["1.235 ± 0.012", "2e-32", "inf"]


def test_a_wrong_model_turns_verdicts():
    def counts(*overrides):
        result = simstudy.run("lerch2017/dilemma", ["replications=10", *overrides], workers=1)
        return {
            finding.name: Counter(each.verdict for each in (*finding.cells, *finding.claims))
            for finding in findings.judge(result)
        }

    right, wrong = counts(), counts("forecasters.extremist=Normal(mu + 2.2, sigma)")
    assert right["Table 3"] == {"agrees": 12, "holds": 1}
    assert right["Table 4"]["misprint"] == 1
    assert wrong["Table 3"]["fails"] >= 2


def test_reproduce_reports_and_exits_1_on_a_failure(cli, small, tmp_path, monkeypatch):
    source = tmp_path / "experiments/paper"
    source.mkdir(parents=True)
    (source / "_source.yaml").write_text(
        "short: A paper\ncitation: <i>\nomitted: {Figure 1: a diagram}\n"
    )
    table = (
        "reproduces:\n  Table 1:\n    table:\n"
        "      {columns: [CRPS], where: {r: 0}, size: {n: 4000}, printed: {good: '0.56'}}\n"
    )
    (source / "one.yaml").write_text(small.read_text() + table)
    monkeypatch.setattr(catalogue, "ROOT", source.parent)

    def files():
        return {path: path.read_bytes() for path in (tmp_path / "out").rglob("*") if path.is_file()}

    assert cli("reproduce", "--out", "out", "--workers", 1).status == 0
    first = files()
    report = first[tmp_path / "out/results/paper.html"].decode()
    assert all(
        text in report
        for text in ("printed 0.56", "simstudy run paper/one", "a diagram", "&lt;i&gt;")
    )
    assert tmp_path / "out/figures/paper_one_mean.png" in first
    cli("reproduce", "--out", "out", "--workers", 1)
    assert files() == first

    (source / "one.yaml").write_text(
        small.read_text().replace("good: Normal(0", "good: Normal(1") + table
    )
    ended = cli("reproduce", "--out", "out", "--workers", 1)
    assert (ended.status, "FAILS paper/one, Table 1, good, CRPS" in ended.out) == (1, True)
    assert "**Fails:**" in (tmp_path / "out/results/README.md").read_text()


def test_stored_results_outlive_their_data_and_an_absent_extra_stops_nothing(
    cli, tmp_path, monkeypatch, no_figures
):
    source = tmp_path / "experiments/paper"
    source.mkdir(parents=True)
    (source / "_source.yaml").write_text("short: A paper\ncitation: Its citation\n")
    common = (
        "outcome: close\nforecasters: {one: 1}\nscores: {CRPS: crps}\nreproduces: {Table 1: {}}\n"
    )
    (source / "filed.yaml").write_text(common + "data: {file: a.csv, published: At the archive.}")
    (source / "shipped.yaml").write_text(common + "data: {dataset: sp500}")
    (tmp_path / "a.csv").write_text("close,other\n2,0\n4,0\n")
    monkeypatch.setattr(catalogue, "ROOT", source.parent)
    monkeypatch.setattr("simstudy.tables.datasets.find_spec", lambda name: None)
    assert "a.csv" in cli("reproduce", "--data", source).err
    assert cli("reproduce", "--data", tmp_path).status == 0
    (tmp_path / "a.csv").unlink()
    ended = cli("reproduce")
    assert (ended.status, "extra 'economics'" in ended.out) == (0, True)
    report = (tmp_path / "results/paper.html").read_text(encoding="utf-8")
    assert all(text in report for text in ("Stored", "At the archive.", "SHA-256"))
    assert simstudy.load(tmp_path / "results/paper/filed").table["value"][0] == 2


def test_an_experiment_on_request_runs_only_by_name(cli, small, tmp_path, monkeypatch, no_figures):
    source = tmp_path / "experiments/paper"
    source.mkdir(parents=True)
    (source / "_source.yaml").write_text("short: A paper\ncitation: Its citation\n")
    extra = "on_request: true\nreproduces: {Table 1: {}}\n"
    (source / "long.yaml").write_text(small.read_text() + extra)
    monkeypatch.setattr(catalogue, "ROOT", source.parent)

    def labels(*names):
        out = cli("reproduce", *names, "--workers", 1).out
        report = (tmp_path / "results/paper.html").read_text(encoding="utf-8")
        return "was not run" in out, "This was not run" in report

    assert labels("paper") == (True, True)
    assert labels("paper/long") == (False, False)
    page = (tmp_path / "results/paper.html").read_bytes()
    assert labels() == (True, False)
    assert (tmp_path / "results/paper.html").read_bytes() == page


def test_experiments_on_the_same_data_share_their_fits(cli, tmp_path, monkeypatch, no_figures):
    source = tmp_path / "experiments/paper"
    source.mkdir(parents=True)
    (source / "_source.yaml").write_text("short: A paper\ncitation: Its citation\n")
    (tmp_path / "a.csv").write_text("t,y\n" + "".join(f"{t},{t * t % 7}\n" for t in range(12)))
    common = "data: {file: a.csv, time: t}\noutcome: y\n"
    for name, score, window in (("a", "crps", 5), ("b", "absolute_error", 5), ("c", "crps", 6)):
        own = f"scores: {{S: {score}}}\nforecasters:\n  past: rolling(Climatology(), {window})\n"
        (source / f"{name}.yaml").write_text(common + own)
    monkeypatch.setattr(catalogue, "ROOT", source.parent)
    runs, run = [], Batch.run
    monkeypatch.setattr(Batch, "run", lambda *given: runs.append(1) or run(*given))

    assert cli("reproduce", "--data", tmp_path, "--workers", 1).status == 0
    assert len(runs) == 2
    assert not list(tmp_path.rglob(".checkpoints"))
    for name in "bc":
        table = tmp_path / f"results/paper/{name}/table.csv"
        shared = table.read_bytes()
        cli("reproduce", f"paper/{name}", "--data", tmp_path, "--workers", 1)
        assert table.read_bytes() == shared


def test_each_number_of_a_claims_evidence_stands_by_its_label(small):
    table = simstudy.run(small, workers=1).table
    claim = Claim(says="Any", holds='value("CRPS", ["wide", "good"], r=0) > 0')
    (evidence,) = claims.check(claim, table).evidence
    rows = table.query("score == 'CRPS' and r == 0")
    assert len(rows) == 2
    for name, value in zip(rows["forecaster"], rows["value"], strict=True):
        assert f"{value:.4g} ({name})" in evidence
