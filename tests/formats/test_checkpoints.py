"""The blocks of format 1's sample, as format 2 holds them. Neither sample is ever rewritten."""

import shutil
from pathlib import Path

import numpy as np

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
