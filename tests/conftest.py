import gc
import os
import socket
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from simstudy.language import vocabulary

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# The libraries and the collected tests are millions of objects, which each full collection visits.
gc.set_threshold(50_000, 20, 100)


@pytest.fixture(scope="session")
def real_data():
    """The folder of published data files, which the project may not redistribute."""
    folder = os.environ.get("SIMSTUDY_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set SIMSTUDY_TEST_DATA to the folder that holds the published data files")
    return Path(folder).resolve()


SMALL = """\
title: A small study
seed: 3
replications: 200
n: 20
sweep:
  r: [0, 1]
outcome: Normal(0, 1)
forecasters:
  good: Normal(0, 1)
  wide: Normal(0, 2)
scores:
  CRPS: crps
  CSL: csl(above(r))
"""


@pytest.fixture
def small(tmp_path):
    """An experiment file that runs in an instant."""
    path = tmp_path / "small.yaml"
    path.write_text(SMALL)
    return path


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in this process, in an empty folder."""
    from simstudy.cli import main

    monkeypatch.chdir(tmp_path)

    def call(*words):
        status = main([str(word) for word in words])
        printed = capsys.readouterr()
        return SimpleNamespace(status=status, out=printed.out, err=printed.err)

    return call


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes most of a small run's time."""
    monkeypatch.setattr("simstudy.output.results.result.Result.figures", lambda self: {})


LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    """A real scheduler and real workers, on this machine's loopback."""

    def __init__(self, folder):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        self.address, self.folder, self.processes = f"tcp://127.0.0.1:{port}", folder, []
        self.scheduler = self.start("dask_scheduler", "--port", port)
        for _ in range(3000):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    return
            time.sleep(0.02)

    def start(self, module, *words, **environment):
        command = [sys.executable, "-m", f"distributed.cli.{module}", *map(str, words), *LOCAL]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        env = os.environ | environment
        self.processes.append(subprocess.Popen(command, cwd=self.folder, env=env, **quiet))
        return self.processes[-1]

    def worker(self, threads=1, **environment):
        words = [self.address, "--nthreads", threads, "--no-nanny"]
        return self.start("dask_worker", *words, **environment)


@pytest.fixture
def cluster(tmp_path_factory):
    if os.name != "posix":
        pytest.skip("uses signals")
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    for process in cluster.processes:
        process.kill()
        process.wait()


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs a package `offering` with some entry points, whose modules are in `tmp_path`."""

    def with_entry_points(text):
        record = tmp_path / "offering-1.0.dist-info"
        record.mkdir()
        (record / "METADATA").write_text("Metadata-Version: 2.1\nName: offering\nVersion: 1.0\n")
        (record / "entry_points.txt").write_text(text)
        monkeypatch.syspath_prepend(tmp_path)
        vocabulary.installed.cache_clear()

    yield with_entry_points
    vocabulary.installed.cache_clear()
    for module in tmp_path.glob("*.py"):
        sys.modules.pop(module.stem, None)
