"""The scoreboard counts each thing once, and no shipped table can be spoilt unnoticed."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import simstudy
from simstudy.config import catalogue, loading
from simstudy.config.schema import Config
from simstudy.output.verdicts import counting, findings
from simstudy.output.verdicts.printed_values import NOISY
from simstudy.reproduction import scoreboard

RESULTS = Path(__file__).parents[2] / "results"
STORED = [name for name in catalogue.shipped() if (RESULTS / name / "table.csv").exists()]
CLAIMED = """
reproduces:
  Table 1:
    table: {columns: [CRPS], where: {r: 0}, size: {n: 4000}, printed: {good: '0.56'}}
    claims:
      - {says: It is below 0.6., holds: 'value("CRPS", "good") < 0.6'}
"""


@pytest.fixture(scope="module")
def shipped():
    configs = {name: Config.model_validate(loading.compose(name).content) for name in STORED}
    return {name: (simstudy.load(RESULTS / name), config) for name, config in configs.items()}


@pytest.fixture(scope="module")
def judged(shipped):
    return [finding for pair in shipped.values() for finding in findings.judge(*pair)]


def test_each_spoilt_table_fails(shipped, judged):
    assert [failure for finding in judged for failure in finding.failures()] == []
    tables = [finding for finding in judged if finding.cells and not finding.is_stand_in]
    assert len(tables) > 25
    for finding in tables:
        result, config = shipped[finding.experiment]
        table_alone = {finding.name: finding.item.model_copy(update={"claims": []})}
        config = config.model_copy(update={"reproduces": table_alone})
        # Where none of our values is close, zeros are no worse a fit.
        recorded = finding.item.table.recorded
        for factor in (-50,) if recorded and not recorded.within else (0, -50):
            spoilt = result.table.assign(value=factor * result.table["value"])
            [again] = findings.judge(replace(result, table=spoilt), config)
            is_noticed = any(again.failures())
            assert is_noticed, (finding.experiment, finding.name, factor)


def test_the_stored_verdicts_are_those_of_the_stored_tables(judged):
    stored = pd.read_csv(RESULTS / "verdicts.csv")
    rows = [row for finding in judged for row in counting.rows_of(finding)]
    ours = Counter((row.experiment, row.item, row.verdict) for row in rows)
    assert ours == Counter(
        zip(stored["experiment"], stored["item"], stored["verdict"], strict=True)
    )
    assert "context" not in set(stored["verdict"])


def test_six_misprints_are_six(judged):
    assert counting.counted(judged, "value")["misprint"] == 6


def test_stand_in_data_are_no_evidence(judged):
    stand_ins = [finding for finding in judged if finding.is_stand_in]
    assert {row.verdict for each in stand_ins for row in counting.rows_of(each)} == {"illustration"}
    statuses = scoreboard.sections(stand_ins)
    assert {status for section in statuses for status in section.items} == {"stand-in data only"}


def test_run_judges_a_users_file(cli, small, no_figures):
    small.write_text(small.read_text() + CLAIMED)
    wrong = "forecasters.good=Normal(1, 1)"
    ended = cli("run", small, "--check")
    assert (ended.status, "The printed value agrees." in ended.out) == (0, True)
    ended = cli("run", small, wrong, "--out", "changed")
    assert (ended.status, "FAILS" in ended.out) == (0, False)
    assert "The claim is not applicable to this run." in ended.out
    page = Path("changed/report.html").read_text("utf-8")
    assert "not applicable to this run" in page and ">fails<" not in page
    assert "The claim holds." in cli("run", small, "title=Another title").out
    ended = cli("run", small, wrong, "--check")
    assert (ended.status, "It is below 0.6." in ended.out) == (1, True)
    assert "your overrides may be the cause" in ended.out


def test_a_check_of_nothing_is_refused(cli, small):
    ended = cli("run", small, "--check")
    assert (ended.status, "no printed value or claim" in ended.err) == (2, True)


@pytest.mark.parametrize(
    ("keys", "inapplicable"),
    [
        ("title: Mine", []),
        ("n: 100", []),
        ("n: 30", ["Figure 6"]),
        ("n: 30\nreproduces: {Mine: {caption: Mine}}", ["Figure 6"]),
    ],
)
@pytest.mark.parametrize("file", ["mine.yaml", "child.yaml"])
def test_inherited_claims_apply_only_to_the_sources_settings(tmp_path, keys, inapplicable, file):
    (tmp_path / "mine.yaml").write_text(f"defaults: [/lerch2017/scenario_a, _self_]\n{keys}\n")
    (tmp_path / "child.yaml").write_text("defaults: [mine, _self_]\ntitle: Its child\n")
    composed = loading.compose(tmp_path / file)
    assert composed.inapplicable_items == inapplicable
    assert "Statistical Science" in composed.content["citation"]


def test_the_headline_agrees_with_a_count_from_the_verdicts(judged):
    verdicts = pd.read_csv(RESULTS / "verdicts.csv")
    about = findings.sources()
    direct = {(each.experiment, each.name) for each in judged if each.item.beside}
    counts = Counter()
    for (source, item), rows in verdicts.groupby(["source", "item"]):
        is_numbered = item.startswith(("Figure", "Table")) or source == "lerch_talk"
        if not is_numbered or item in about[source].nothing_to_compute:
            continue
        is_direct = rows["experiment"].map(lambda name, item=item: (name, item) in direct)
        for reading, own in (("counted", rows[~is_direct]), ("direct", rows[is_direct])):
            found = (own if len(own) else rows)["verdict"]
            good = found.isin(counting.GOOD)
            if not found.isin(counting.BAD).any() and good.sum() > (found == NOISY).sum():
                counts[reading] += 1
                counts[reading, "numbers"] += bool((good & (found != "holds")).any())
    text = (RESULTS / "README.md").read_text("utf-8")
    assert " ".join(scoreboard.headline(scoreboard.sections(judged))) in text.replace("**", "")
    assert text.startswith(f"# Scoreboard\n\n**{counts['counted']} of the ")
    assert f"{counts['counted', 'numbers']} are checked against printed numbers" in text
    assert f"Under the direct readings, {counts['direct']} of" in text
    assert counts["direct"] < counts["counted"]


@pytest.mark.parametrize(
    ("allowance", "fails"),
    [
        ({}, True),
        ({"within": 1}, True),
        ({"rms": 0.5}, True),
        ({"within": 1, "rms": 0.1}, True),
        ({"within": 1, "rms": 0.5}, False),
    ],
)
def test_a_recorded_state_has_its_allowance(small, allowance, fails):
    table = {"columns": ["CRPS"], "where": {"r": 0}, "printed": {"good": "0.9"}}
    table |= {"tolerance": {}, "recorded": {"within": 1, "rms": 0.1, "allowance": allowance}}
    content = loading.compose(small).content | {"reproduces": {"Table 1": {"table": table}}}
    [finding] = findings.judge(simstudy.run(content, workers=1))
    assert bool(finding.regression) == fails


def test_own_claims_are_judged_beside_inherited_ones_that_are_not(tmp_path):
    mine = """{says: F wins., holds: 'value("LogS", "F") >= 0'}"""
    keys = f"replications: 5\nsweep: {{r: [0]}}\nreproduces: {{Mine: {{claims: [{mine}]}}}}\n"
    (tmp_path / "mine.yaml").write_text(f"defaults: [/lerch2017/scenario_a, _self_]\n{keys}")
    found = findings.as_reported(simstudy.run(tmp_path / "mine.yaml", workers=1))
    verdicts = {each.name: {claim.verdict for claim in each.claims} for each in found}
    assert verdicts == {"Figure 6": {"not applicable to this run"}, "Mine": {"holds"}}
