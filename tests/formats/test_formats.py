"""Files that a release wrote must keep opening. The samples here are never rewritten."""

from pathlib import Path

import pandas as pd
import pytest

import simstudy
from simstudy.engine import tally
from simstudy.engine.checkpoints import Checkpoints
from simstudy.study import loading

FORMAT_1 = Path(__file__).parent / "1"


def test_results_open_whole():
    result = simstudy.load(FORMAT_1)
    assert (len(result.table), len(result.samples)) == (8, 4)
    assert set(result.table["forecaster"]) == {"ideal", "=wide"}
    assert list(result.figures()) == result.record["figures"]


def test_a_stored_experiment_gives_its_numbers_again():
    stored = simstudy.load(FORMAT_1)
    again = simstudy.run(stored.record["config"], workers=1)
    pd.testing.assert_frame_equal(again.table, stored.table, check_dtype=False, rtol=1e-9)


def test_checkpoints_open_and_add_up_to_their_table():
    stored, saved = simstudy.load(FORMAT_1), Checkpoints(FORMAT_1, {})
    [saved.folder] = (file.parent for file in FORMAT_1.glob("*/identity.json"))
    total = {}
    for name in ("0-0-1000", "0-1-500"):
        tally.add(total, saved.load(name))
    experiment, _ = loading.build(loading.compose(stored.record["config"]))
    table, _ = tally.tables(experiment, [total], [1500])
    for column in ("value", "mcse"):
        assert table[column].tolist() == pytest.approx(stored.table[column].tolist(), rel=1e-12)
