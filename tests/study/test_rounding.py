"""A stored result stays as it is if a new run differs from it only by rounding."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy.config import catalogue
from simstudy.study.rounding import differ_by_rounding, with_stored_numbers
from simstudy.study.study import Study

TABLE = pd.DataFrame(
    {
        "r": [0.0, 1.0, 2.0, 3.0],
        "statistic": ["mean", "mean", "mean", "p_value"],
        "value": [1.0, 0.0, np.inf, np.nan],
        "mcse": [0.1, 0.0, np.nan, np.nan],
    }
)


@pytest.mark.parametrize(
    ("column", "row", "value", "is_rounding"),
    [
        ("value", 0, 1 + 5e-5, True),
        ("value", 0, 1 + 2e-4, False),
        ("value", 1, 1e-16, True),
        ("value", 1, 1e-9, False),
        ("value", 2, 1e300, False),
        ("value", 3, 0.5, False),
        ("mcse", 0, 0.11, False),
        ("r", 0, 1e-5, False),
        ("statistic", 1, "sd", False),
    ],
)
def test_what_counts_as_rounding(column, row, value, is_rounding):
    changed = TABLE.copy()
    changed.loc[row, column] = value
    assert differ_by_rounding(TABLE, changed) == is_rounding


def test_reproduce_changes_no_file_for_rounding_and_all_for_more(cli, small, tmp_path, monkeypatch):
    source = tmp_path / "experiments/paper"
    source.mkdir(parents=True)
    (source / "_source.yaml").write_text("short: A paper\ncitation: Its citation\n")
    (source / "one.yaml").write_text(small.read_text())
    monkeypatch.setattr(catalogue, "ROOT", source.parent)
    compute = Study._compute

    def files_after(factor, *command):
        def on_another_processor(*given):
            result = compute(*given)
            result.table["value"] *= factor
            result.record["versions"]["python"] = str(factor)
            return result

        monkeypatch.setattr(Study, "_compute", on_another_processor)
        assert cli(*command, "--workers", 1).status == 0
        found = (
            *Path().glob("results/paper/**/*.*"),
            *Path().glob("figures/*"),
            *Path().glob("own/*.*"),
        )
        return {path.name: path.read_bytes() for path in found if path.is_file()}

    first = files_after(1, "reproduce")
    assert files_after(1 + 1e-13, "reproduce") == first
    assert files_after(1.01, "reproduce")["table.csv"] != first["table.csv"]
    own = ("run", "paper/one", "--out", "own")
    assert files_after(1, *own)["table.csv"] != files_after(1 + 1e-13, *own)["table.csv"]


def test_stored_numbers_are_kept_only_for_the_same_experiment_and_draws(
    small, tmp_path, no_figures
):
    small.write_text(small.read_text() + "also: [{kind: cases, values: {y: outcome}}]\n")
    result = simstudy.run(small, out=tmp_path / "out", workers=1)
    assert with_stored_numbers(result, tmp_path / "out") is not result
    config = result.record["config"] | {"n": 7}
    for other in (
        replace(result, samples=result.samples.assign(value=result.samples["value"] + 1)),
        replace(result, record=result.record | {"config": config}),
    ):
        assert with_stored_numbers(other, tmp_path / "out") is other


@pytest.mark.parametrize(("shift", "is_rounding"), [(3e-6, True), (3e-4, False)])
def test_a_statistic_near_zero_may_move_as_much_as_the_others(shift, is_rounding):
    table = pd.DataFrame({"statistic": "t", "value": [0.02, -1.5, 3.0], "mcse": np.nan})
    assert differ_by_rounding(table, table.assign(value=table["value"] + shift)) == is_rounding
