import itertools
import json
import os
import re
import shlex
import subprocess
import sys
from types import SimpleNamespace

import pandas as pd
import pytest

import simstudy
from simstudy.engine import checkpoints, pool
from simstudy.study.files import claimed

pytestmark = pytest.mark.usefixtures("no_figures")
BLOCKS = ["replications=3500", "n=50"]
RATES = [*BLOCKS, "analysis.kind=rejection_rates"]


def table_of(path, *overrides, workers=1):
    return simstudy.run(path, overrides, workers=workers).table


def saved_blocks(folder):
    """The file of each, by its name."""
    files = folder.rglob("*.blocks")
    return {name: file for file in files for name in re.findall(rb"block (\S+)", file.read_bytes())}


@pytest.mark.parametrize("overrides", [BLOCKS, RATES, [*RATES, "precision=0.005", "n=10"]])
def test_one_worker_and_two_give_the_same_bytes(small, overrides):
    one, two = (table_of(small, *overrides, workers=workers).to_csv() for workers in (1, 2))
    assert one == two


def test_adding_things_changes_no_other_number(small):
    few = table_of(small, *BLOCKS)
    more = table_of(
        small,
        *BLOCKS,
        "sweep.r=[-1,1,0]",
        "n=30,50",
        "+latent.noise=Normal(0, 1)",
        "+forecasters.noisy=Normal(noise, 1)",
        "+scores.LogS=logs",
    )
    assert len(few.merge(more)) == len(few)


def test_a_parameter_gives_the_same_draws_swept_or_fixed(small):
    common = ["outcome=Normal(0, s)"]
    fixed = table_of(small, *common, "+parameters.s=2.0")
    swept = table_of(small, *common, "+sweep.s=[1,2]").query("s == 2")
    assert fixed["value"].tolist() == swept["value"].tolist()
    assert (
        fixed["value"].tolist()
        != table_of(small, *common, "+parameters.s=2", "seed=4")["value"].tolist()
    )


def test_run_writes_nothing_unless_asked(small, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simstudy.run(small)
    assert list(tmp_path.iterdir()) == [small]


def test_more_replications_compute_only_the_new_blocks(cli, small, tmp_path):
    cli("run", small, *BLOCKS, "--out", "a")
    before = saved_blocks(tmp_path / "a")
    assert (
        "Reused 3 saved blocks" in cli("run", small, *BLOCKS, "replications=5000", "--out", "a").err
    )
    cli("run", small, *BLOCKS, "replications=5000", "--out", "b")
    assert before.items() <= saved_blocks(tmp_path / "a").items()
    assert (tmp_path / "a/table.csv").read_bytes() == (tmp_path / "b/table.csv").read_bytes()


def test_trials_get_their_own_folders_and_still_extend(cli, tmp_path):
    small_grid = ["sweep.r=[0]", "n=50"]
    cli("run", "example", *small_grid, "replications=1000")
    assert "Reused 1 saved block" in cli("run", "example", *small_grid, "replications=2000").err
    assert len(list((tmp_path / "results/runs").glob("example-*/table.csv"))) == 2
    assert not (tmp_path / "results/example").exists()


def test_precision_stops_at_the_first_precise_block(small):
    table = table_of(small, *RATES, "n=10", "precision=0.005")
    [done] = table["replications"].unique()
    assert table["mcse"].max() < 0.005
    assert table_of(small, *RATES, "n=10", f"replications={done - 1000}")["mcse"].max() >= 0.005
    pd.testing.assert_frame_equal(table, table_of(small, *RATES, "n=10", f"replications={done}"))


def test_precision_says_when_it_meets_its_cap(small):
    with pytest.warns(simstudy.SimstudyWarning, match="cap of 1,500"):
        table = table_of(small, "precision=1e-6", "max_replications=1500")
    assert set(table["replications"]) == {1500}


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("seed=4", "seed"),
        ("outcome=Normal(0, 3)", "design"),
        ("source", "plugin source"),
        ("numerics", "numerics"),
    ],
)
def test_blocks_of_another_run_are_not_reused(cli, small, tmp_path, monkeypatch, change, named):
    plugin = tmp_path / "mine.py"
    plugin.write_text("def mine(forecast, y):\n    return y\n")
    command = ["run", small, "+scores.M=mine", "--plugin", plugin, "--out", "out"]
    cli(*command)
    if change == "source":
        plugin.write_text("def mine(forecast, y):\n    return -y\n")
    if change == "numerics":
        monkeypatch.setattr(checkpoints, "NUMERICS", checkpoints.NUMERICS + 1)
    told = cli(*command, *[change] * ("=" in change)).err
    assert f"differ in their {named}. They are not reused" in told
    assert "Reused" not in told


@pytest.mark.parametrize("damage", ["cut", "flipped", "a lost stretch", "swapped"])
def test_a_damaged_block_is_computed_again(cli, small, tmp_path, damage):
    command = ["run", small, *BLOCKS, "--out", "out"]
    cli(*command)
    expected = (tmp_path / "out/table.csv").read_bytes()
    [file] = set(saved_blocks(tmp_path).values())
    content = file.read_bytes()
    damaged = {
        "cut": content[:-300],
        "flipped": content[:-400] + bytes([content[-400] ^ 1]) + content[-399:],
        "a lost stretch": content[:100] + content[200:],
        "swapped": content.replace(b"block 0-1-1000", b"block 0-0-1000"),
    }
    file.write_bytes(damaged[damage])
    told = cli(*command).err
    assert ("damaged" in told, f"Reused {2 if damage == 'swapped' else 3} saved" in told) == (
        True,
        True,
    )
    assert (tmp_path / "out/table.csv").read_bytes() == expected
    assert cli(*command).err == "Reused 4 saved blocks.\n"


def test_a_full_disk_stops_cleanly_and_the_run_carries_on(cli, small, tmp_path):
    resource = pytest.importorskip("resource")
    cli("run", small, *BLOCKS, "--out", "b")
    [file] = set(saved_blocks(tmp_path).values())
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    room = file.stat().st_size * 5 // 8
    ended = subprocess.run(
        [sys.executable, "-B", "-m", "simstudy", "run", small, *BLOCKS, "--out", "a"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1])),
        capture_output=True,
        text=True,
    )
    assert (ended.returncode, "Free some space" in ended.stderr) == (2, True)
    assert cli("run", small, *BLOCKS, "--out", "a").err == "Reused 2 saved blocks.\n"
    assert (tmp_path / "a/table.csv").read_bytes() == (tmp_path / "b/table.csv").read_bytes()


def test_a_folder_in_use_is_refused(cli, small, tmp_path):
    with claimed(tmp_path / "out"):
        ended = cli("run", small, "--out", "out")
    assert (ended.status, "in use" in ended.err) == (2, True)


def test_a_failure_names_its_block_and_can_be_replayed(cli, small, tmp_path):
    (tmp_path / "my score.py").write_text(
        "def frail(forecast, y):\n    if len(y) == 500:\n        return 1 / 0\n    return y\n"
    )
    ended = cli(
        "run",
        small,
        *BLOCKS,
        "+scores.F=frail",
        "--plugin",
        "my score.py",
        "--workers",
        "1",
        "--out",
        "out",
    )
    assert ended.status == 2
    assert all(word in ended.err for word in ("r=0", "block 0-3-500", "line 3", "return 1 / 0"))
    assert "Traceback" not in ended.err
    assert len(saved_blocks(tmp_path)) == 3
    replayed = cli(*shlex.split(ended.err.splitlines()[-1])[1:])
    assert (replayed.status, "Traceback" in replayed.err, "ZeroDivisionError" in replayed.err) == (
        2,
        True,
        True,
    )


def test_a_dry_run_estimates_and_writes_nothing(cli, small, tmp_path):
    printed = cli("run", small, "n=10,20,30", "replications=1e8", "--dry-run").out
    assert "6 points (2 r × 3 n)" in printed
    assert "Estimated time: about" in printed
    assert list(tmp_path.iterdir()) == [small]


def test_the_record_names_no_path(cli, small, tmp_path):
    (tmp_path / "mine.py").write_text("")
    cli("run", small, "--plugin", tmp_path / "mine.py", "--out", tmp_path / "out")
    text = (tmp_path / "out/run.json").read_text()
    record = json.loads(text)
    assert (record["format"], record["seed"], record["config"]["n"]) == (1, 3, 20)
    assert "numpy" in record["versions"]
    assert str(tmp_path) not in text


def shifted(forecast, y):
    return abs(y - forecast.mean() - SHIFT)


SHIFT = 0.5


def test_functions_given_in_python_reach_the_workers(small):
    one, two = (
        simstudy.run(
            small, [*BLOCKS, "+scores.S=mine"], plugins={"mine": shifted}, workers=workers
        ).table
        for workers in (1, 2)
    )
    pd.testing.assert_frame_equal(one, two)


def test_blocks_past_the_first_precise_one_are_left_out(small, monkeypatch):
    expected = table_of(small, *RATES, "n=10", "precision=0.005")
    # A large pool asks for many more blocks than are needed.
    monkeypatch.setattr("simstudy.engine.pool.Pool.size", 40)
    pd.testing.assert_frame_equal(table_of(small, *RATES, "n=10", "precision=0.005"), expected)
    assert expected["replications"].max() < 40_000


@pytest.mark.parametrize(("seconds", "here"), [(0.001, 40), (1, 2), (9, 1)])
def test_workers_start_only_once_the_jobs_prove_slow(seconds, here, monkeypatch):
    clock = itertools.count(0, seconds)
    monkeypatch.setattr(pool, "time", SimpleNamespace(perf_counter=lambda: next(clock)))
    monkeypatch.setattr(pool, "cores", lambda: 2)
    with pool.Pool() as workers:
        found = dict(workers.finished([os.getpid] * 40, may_be_quick=True))
    assert [found[k] == os.getpid() for k in range(40)] == [True] * here + [False] * (40 - here)
