"""Real processes, really killed. Everything stays on this machine's loopback."""

import os
import signal
import socket
import subprocess
import sys
import time

import pytest

import simstudy
from simstudy.output.results.stored_tables import csv_text

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses process groups and signals")

# A block waits for its turn, which lets a test stop the run at a known moment.
PLUGIN = """
import os, time
from pathlib import Path

def gated(forecast, y):
    if gate := os.environ.get("GATE"):
        (Path(gate) / f"{os.getpid()}-{time.time_ns()}.started").touch()
        while len(list(Path(gate).glob("*.started"))) > int((Path(gate) / "open").read_text() or 0):
            time.sleep(0.02)
    return abs(y - forecast.mean())
"""
OVERRIDES = ["replications=12000", "n=50", "+scores.Gated=gated", "~forecasters.wide"]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_gone(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return state.stdout.strip()[:1] in ("", "Z")


class Rig:
    def __init__(self, folder, experiment):
        self.folder, self.gate, self.processes = folder, folder / "gate", []
        self.gate.mkdir()
        self.plugin = folder / "code" / "mine.py"
        self.plugin.parent.mkdir()
        self.plugin.write_text(PLUGIN)
        self.command = [
            "simstudy",
            "run",
            experiment,
            *OVERRIDES,
            "--plugin",
            self.plugin,
            "--out",
            folder / "out",
        ]
        unbroken = simstudy.run(experiment, OVERRIDES, plugins=[self.plugin], workers=1)
        self.expected = csv_text(unbroken.table).encode()

    def start(self, *words):
        process = subprocess.Popen(
            [sys.executable, "-m", *map(str, words)],
            env=os.environ | {"GATE": str(self.gate)},
            cwd=self.gate,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE if words[0] == "simstudy" else subprocess.DEVNULL,
            text=True,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        self.processes.append(process)
        return process

    def allow(self, blocks):
        """Let so many more blocks through."""
        self.limit = len(self.started()) + blocks
        (self.gate / "open").write_text(str(self.limit))

    def started(self):
        return [int(path.name.partition("-")[0]) for path in self.gate.glob("*.started")]

    def wait_at_gate(self):
        wait_for(lambda: len(self.started()) > self.limit)

    def table(self):
        return (self.folder / "out/table.csv").read_bytes()


@pytest.fixture
def rig(tmp_path, small):
    rig = Rig(tmp_path, small)
    yield rig
    for process in rig.processes:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def test_a_run_killed_at_several_moments_ends_with_the_same_bytes(rig):
    for blocks, workers, how in [(0, 1, "kill"), (3, 2, "ctrl-c"), (4, 2, "kill")]:
        rig.allow(blocks)
        run = rig.start(*rig.command, "--workers", workers)
        rig.wait_at_gate()
        if how == "kill":
            run.kill()  # The parent alone: its workers have to notice.
        else:
            os.killpg(run.pid, signal.SIGINT)
        errors = run.communicate(timeout=60)[1]
        wait_for(lambda: all(map(is_gone, set(rig.started()))))
        assert not (rig.folder / "out/table.csv").exists()
        if how == "ctrl-c":
            assert (run.returncode, "Traceback" in errors) == (130, False), errors
            assert not list(rig.folder.rglob("*.partial"))
    saved = sum(file.read_bytes().count(b"simstudy block") for file in rig.folder.rglob("*.blocks"))
    before = len(rig.started())
    rig.allow(100)
    assert rig.start(*rig.command, "--workers", 1).wait(120) == 0
    # The first block is computed again as a check, and calls the score twice.
    assert (saved > 0, len(rig.started()) - before) == (True, 12 - saved + 2)
    assert rig.table() == rig.expected


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def test_a_cluster_that_loses_a_worker_gives_the_same_bytes(rig):
    port, local = (
        free_port(),
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    address = f"tcp://127.0.0.1:{port}"
    rig.start("distributed.cli.dask_scheduler", "--port", port, *local)
    workers = [
        rig.start("distributed.cli.dask_worker", address, "--nthreads", 1, "--no-nanny", *local)
        for _ in range(2)
    ]

    def scheduler_answers():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    wait_for(scheduler_answers)
    rig.allow(3)
    run = rig.start(*rig.command, "--scheduler", address)
    wait_for(lambda: (rig.folder / "out").exists())
    rig.plugin.unlink()  # Workers must get it from the client.
    rig.wait_at_gate()
    [victim] = [worker for worker in workers if worker.pid == rig.started()[-1]]
    victim.kill()
    rig.allow(100)
    assert run.wait(120) == 0, run.stderr.read()
    assert set(rig.started()) == {worker.pid for worker in workers}
    assert rig.table() == rig.expected


def test_a_scheduler_that_does_not_answer(cli, small, monkeypatch):
    monkeypatch.setattr("simstudy.engine.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        silent.listen()
        ended = cli("run", small, "--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert (ended.status, "No Dask scheduler answers" in ended.err) == (2, True)
