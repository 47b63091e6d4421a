"""A real scheduler and real workers, on this machine's loopback."""

import os
import shutil
import signal
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy import InputError

pytestmark = [
    pytest.mark.usefixtures("no_figures"),
    pytest.mark.filterwarnings("ignore::simstudy.SimstudyWarning"),
]
STUDY = {
    "replications": 4000,
    "n": 10,
    "outcome": "Normal(0, 1)",
    "forecasters": {"a": "Normal(0, 1)"},
    "scores": {"mine": "mine"},
}


def run_on(cluster, mine, *overrides, study=STUDY, **options):
    plugins = {"mine": mine} if callable(mine) else [mine]
    return simstudy.run(study, overrides, plugins=plugins, scheduler=cluster.address, **options)


def process_number(forecast, y):
    return 0 * y + os.getpid()


def test_one_thread_gets_every_block_and_every_edit(cluster, tmp_path):
    worker = cluster.worker()
    out = tmp_path / "out"
    assert run_on(cluster, process_number, out=out).table["value"].item() == worker.pid
    [saved] = out.rglob("*.blocks")
    saved.write_bytes(saved.read_bytes()[:-1])
    assert run_on(cluster, process_number, out=out).table["value"].item() == worker.pid

    pd.DataFrame({"y": np.random.default_rng(1).normal(size=40)}).to_csv(tmp_path / "y.csv")
    fitted = {
        "data": {"file": "y.csv"},
        "outcome": "y",
        "forecasters": {"ar": "rolling(AR(1), 30)"},
        "scores": {"mine": "mine", "CRPS": "crps"},
        "analysis": {"kind": "mean_scores"},
    }
    there = run_on(cluster, process_number, study=fitted, data=tmp_path).table["value"]
    here = simstudy.run(fitted, plugins={"mine": process_number}, data=tmp_path, workers=1)
    assert there.tolist() == [worker.pid, here.table["value"][1]]

    for k, folder in enumerate([tmp_path / "a", tmp_path / "a", tmp_path / "b"]):
        folder.mkdir(exist_ok=True)
        (folder / "mine.py").write_text("import helper\ndef mine(f, y): return 0 * y + helper.K")
        (folder / "helper.py").write_text(f"K = {k}")
        assert run_on(cluster, folder / "mine.py").table["value"].item() == k


def test_workers_that_arrive_late_are_all_used(cluster, tmp_path):
    seen, late = tmp_path / "seen", threading.Timer(0.5, cluster.worker, [12])
    seen.mkdir()

    def meeting(forecast, y):
        (seen / f"{os.getpid()}-{threading.get_ident()}").touch()
        deadline = time.monotonic() + 40
        while len(list(seen.iterdir())) < 13 and time.monotonic() < deadline:
            time.sleep(0.05)
        return 0 * y + (time.monotonic() < deadline)

    cluster.worker()
    late.start()
    assert run_on(cluster, meeting, "replications=30000").table["value"].item() == 1


def test_a_block_that_kills_its_workers_ends_the_run(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr("simstudy.engine.cluster._SILENT_SECONDS", 3)
    cluster.worker()
    with pytest.raises(InputError, match="kills the workers"):
        run_on(
            cluster,
            lambda forecast, y: y if len(y) == 1000 else os._exit(1),
            "replications=9500",
            out=tmp_path / "out",
        )
    assert list(tmp_path.rglob("*.blocks"))


def test_workers_that_cannot_import_the_package_end_the_run(cluster, tmp_path):
    (tmp_path / "hidden").mkdir()
    (tmp_path / "hidden/simstudy.py").write_text("raise ImportError('No module named simstudy')")
    cluster.worker(PYTHONPATH=str(tmp_path / "hidden"))
    with pytest.raises(InputError, match=r"No module named simstudy.*Install"):
        run_on(cluster, process_number)


def test_a_worker_with_other_code_ends_the_run(cluster, tmp_path):
    other = shutil.copytree(Path(simstudy.__file__).parent, tmp_path / "other/simstudy")
    with (other / "scores/__init__.py").open("a") as file:
        file.write("# An edit.\n")
    cluster.worker(PYTHONPATH=str(other.parent))
    study = STUDY | {"scores": {"CRPS": "crps"}}
    with pytest.raises(InputError, match="another version of simstudy"):
        simstudy.run(study, scheduler=cluster.address, out=tmp_path / "out")
    assert not list(tmp_path.rglob("*.blocks"))


@pytest.mark.parametrize("how", ["SIGKILL", "SIGSTOP"])
def test_a_lost_scheduler_ends_the_run(cluster, tmp_path, monkeypatch, capfd, caplog, how):
    monkeypatch.setattr("simstudy.engine.cluster._SILENT_SECONDS", 3)
    cluster.worker()
    loss = cluster.scheduler.pid, getattr(signal, how)

    def fatal(forecast, y):
        if len(y) < 1000:
            os.kill(*loss)
        return y

    with pytest.raises(InputError, match=r"scheduler .* is lost"):
        run_on(cluster, fatal, "replications=9500", out=tmp_path / "out")
    assert list(tmp_path.rglob("*.blocks"))
    assert "Traceback" not in capfd.readouterr().err + caplog.text
