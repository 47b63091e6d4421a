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
        for factor in (0, -50):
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
    assert {status for section in statuses for status in section.items} == {
        "stand-in data only",
        "not attempted",
    }


def test_run_judges_a_users_file(cli, small, no_figures):
    small.write_text(small.read_text() + CLAIMED)
    wrong = "forecasters.good=Normal(1, 1)"
    ended = cli("run", small, "--check")
    assert (ended.status, "Of 1 printed value: agrees 1." in ended.out) == (0, True)
    assert cli("run", small, wrong).status == 0
    ended = cli("run", small, wrong, "--check")
    assert (ended.status, "It is below 0.6." in ended.out) == (1, True)
    assert "your overrides may be the cause" in ended.out


def test_a_check_of_nothing_is_refused(cli, small):
    ended = cli("run", small, "--check")
    assert (ended.status, "no printed value or claim" in ended.err) == (2, True)
