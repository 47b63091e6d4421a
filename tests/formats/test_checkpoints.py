"""The blocks of format 1's sample, as the later formats hold them. No sample is ever rewritten."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy

import simstudy
from simstudy.engine.checkpoints import Checkpoints

NAMES = ["0-0-1000", "0-1-500"]


def opened(root):
    saved = Checkpoints(root, {})
    [saved.folder] = (file.parent for file in root.glob("*/identity.json"))
    return saved


def test_both_formats_hold_the_same_blocks():
    first, second = (opened(Path(__file__).parent / number) for number in "12")
    assert first.names() == second.names() == NAMES
    for name in NAMES:
        np.testing.assert_equal(second.load(name), first.load(name))


def test_a_folder_of_format_1_is_carried_on(tmp_path):
    shutil.copytree(Path(__file__).parent / "1", tmp_path / "old")
    opened(tmp_path / "old").save("0-1-1000", {"new": np.eye(2)})
    both = opened(tmp_path / "old")
    assert both.names() == [*NAMES, "0-1-1000"]
    assert both.load(NAMES[0])
    np.testing.assert_equal(both.load("0-1-1000"), {"new": np.eye(2)})


def test_format_3_adds_the_higher_powers_and_the_events():
    second, third = (opened(Path(__file__).parent / number) for number in "23")
    assert third.names() == NAMES
    old, new = second.load(NAMES[0]), third.load(NAMES[0])
    assert old.keys() == new.keys()
    for key in old:
        assert new[key].shape[-1] == old[key].shape[-1] + 3
        np.testing.assert_allclose(new[key][..., :3], old[key][..., :3], rtol=1e-9)


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("number", "123")
def test_a_run_carries_on_from_each_format(number, tmp_path, monkeypatch):
    here = Path(__file__).parent
    record = simstudy.load(here / "1").record
    config = record["config"] | {"replications": 2000}
    whole = simstudy.run(config, out=tmp_path / "whole", workers=1)
    # Blocks are reused only under the versions of NumPy and SciPy that drew them.
    for library in (np, scipy):
        monkeypatch.setattr(library, "__version__", record["versions"][library.__name__])
    [sample] = (here / number).glob("*/identity.json")
    shutil.copytree(sample.parent, tmp_path / "old/.checkpoints" / sample.parent.name)
    with pytest.warns(simstudy.SimstudyWarning, match="Reused 1 saved block"):
        resumed = simstudy.run(config, out=tmp_path / "old", workers=1)
    pd.testing.assert_frame_equal(resumed.table, whole.table, rtol=1e-9)


@pytest.mark.usefixtures("no_figures")
def test_a_block_whose_name_is_damaged_is_computed_again(small, tmp_path):
    first = simstudy.run(small, out=tmp_path, workers=1)
    [file] = tmp_path.rglob("*.blocks")
    file.write_bytes(file.read_bytes().replace(b"block 0-0-", b"block p-0-"))
    assert simstudy.run(small, out=tmp_path, workers=1).table.equals(first.table)
