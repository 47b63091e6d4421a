"""simstudy leaves the program that calls it as it was."""

import errno
import os
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import hydra
import pytest
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.utils import JobRuntime
from omegaconf import OmegaConf
from threadpoolctl import threadpool_info, threadpool_limits

import simstudy
from simstudy.engine.pool import Pool

pytestmark = pytest.mark.usefixtures("no_figures")


def test_runs_in_threads_keep_their_warnings_apart_from_the_hosts(small):
    meeting = threading.Barrier(3, timeout=60)

    def run(name):
        calls = []

        def mine(forecast, y):
            warnings.warn(name, stacklevel=1)
            if not calls:
                calls.append(meeting.wait() + meeting.wait())
            return y

        return simstudy.run(small, ["+scores.M=mine"], plugins={"mine": mine}, workers=1).notes

    with warnings.catch_warnings(record=True) as caught, threadpool_limits(2):
        before = list(warnings.filters), warnings.showwarning, threadpool_info()
        with ThreadPoolExecutor(2) as threads:
            notes = threads.map(run, ["first", "second"])
            meeting.wait()
            warnings.warn("the host's", stacklevel=1)
            meeting.wait()
            assert list(notes) == [["first"], ["second"]]
        simstudy.run(small, ["replications=2000"], workers=2)
        assert (warnings.filters, warnings.showwarning, threadpool_info()) == before
    assert str(caught[0].message) == "the host's"


def test_a_hydra_program_keeps_its_state(tmp_path):
    (tmp_path / "mine.yaml").write_text("defaults: [/example, _self_]\nreplications: 10")

    def state():
        own = GlobalHydra.instance().hydra, hydra.version.getbase(), JobRuntime().get("name")
        return *own, set(ConfigStore.instance().repo)

    with hydra.initialize(version_base="1.2", job_name="host"):
        before = state()
        config = simstudy.run(tmp_path / "mine.yaml", workers=1).record["config"]
        assert state() == before
    assert simstudy.run(OmegaConf.create(config), workers=1).record["config"] == config


@pytest.mark.parametrize("name", ["SLURM_CPUS_PER_TASK", "NSLOTS"])
def test_a_batch_job_keeps_to_its_cores(monkeypatch, name):
    monkeypatch.setenv(name, "1")
    assert (Pool().size, Pool(2).size) == (1, 2)


def test_workers_follow_a_change_of_folder(tmp_path, monkeypatch):
    for folder in (tmp_path, tmp_path.parent):
        monkeypatch.chdir(folder)
        with Pool(2) as pool:
            assert {there for _, there in pool.finished([os.getcwd] * 2)} == {str(folder)}


@pytest.mark.skipif(os.name != "posix", reason="uses flock")
@pytest.mark.parametrize("code", ["ENOSYS", "ENOLCK", "EOPNOTSUPP"])
def test_a_file_system_without_locks(cli, small, monkeypatch, code):
    def refuse(*_):
        raise OSError(getattr(errno, code), "no locks")

    monkeypatch.setattr("fcntl.flock", refuse)
    assert [cli("run", small, "--out", "out").status for _ in range(2)] == [0, 0]
