"""The code that runs is the code that is installed, whatever a cache or a worker holds."""

import dataclasses
import errno
import importlib
import pickle
import sys
import time
from importlib.metadata import EntryPoint

import pytest

import simstudy
from simstudy import InputError
from simstudy.engine import shipment
from simstudy.engine.runner import Task
from simstudy.numerics import compiling
from simstudy.runtime import revision

LOOP = """\
from constants import K
from simstudy.numerics.compiling import compiled

@compiled()
def scaled(x):
    return K * x
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """A compiled function as a new process would find it, with its constant in another file."""
    (tmp_path / "loop.py").write_text(LOOP)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))

    def started(k=2):
        monkeypatch.setitem(sys.modules, "constants", type("Constants", (), {"K": k}))
        monkeypatch.setattr(compiling, "REVISION", str(k))
        scaled = importlib.import_module("loop").scaled
        value = scaled(1.5)
        del sys.modules["loop"]
        return value, sum(scaled.stats.cache_hits.values())

    return started


def test_an_upgrade_of_another_file_is_compiled_anew(start):
    assert [start(2), start(2), start(4), start(4)] == [(3, 0), (3, 1), (6, 0), (6, 1)]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content.replace(b"loop", b"lolp").replace(b"float64", b"float46"),
    ],
)
def test_a_damaged_cache_costs_one_compilation(start, tmp_path, pattern, damage):
    start()
    [file] = tmp_path.rglob(pattern)
    file.write_bytes(damage(file.read_bytes()))
    assert [start(), start()] == [(3, 0), (3, 1)]


def test_a_full_cache_costs_time(start, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.replace", full)
    assert [start(), start()] == [(3, 0), (3, 0)]


def test_numba_may_be_turned_off(monkeypatch):
    monkeypatch.setattr("numba.config.DISABLE_JIT", 1)
    assert not compiling._is_available.__wrapped__()


def from_elsewhere(*, has_users_code=False, **changes):
    sender = shipment.Sender.here(has_users_code=has_users_code)
    return dataclasses.replace(sender, process="another", **changes)


@pytest.fixture
def work(monkeypatch):
    monkeypatch.setattr(shipment.imports, "unload_all", lambda: None)
    monkeypatch.setattr(shipment.imports, "edited", lambda *_: [])
    return lambda sender: shipment.run_checked(sender, pickle.dumps(int), b"")


@pytest.mark.parametrize("name", ["simstudy", "NumPy", "SciPy"])
def test_a_worker_with_another_version_does_no_work(work, name):
    assert work(from_elsewhere()) == 0
    sender = from_elsewhere(numerics=from_elsewhere().numerics | {name: "0.1"})
    for _ in range(2):
        with pytest.raises(InputError, match=f"another version of {name}"):
            work(sender)


def test_a_worker_with_another_installed_plugin_is_found(work, monkeypatch):
    offered = {"mine": EntryPoint("mine", "yaml.dumper:Dumper", "simstudy.scores")}
    monkeypatch.setattr(shipment, "installed", lambda: offered)
    modules = from_elsewhere(has_users_code=True).modules
    assert "yaml.loader" in modules
    with pytest.raises(InputError, match=r"another version of the module yaml\.loader"):
        work(from_elsewhere(modules=modules | {"yaml.loader": "another"}))


def test_every_source_file_is_watched(tmp_path):
    names = ["a.py", "b/c/d.py", "b/.hidden.py", "b/e.txt", "b/__pycache__/d.pyc"]
    for name in names:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(name)
    sizes = {file: size for file, (_, size) in revision._states(str(tmp_path)).items()}
    assert sizes == {str(tmp_path / name): len(name) for name in names[:2]}


def test_thread_pools_are_sought_again_only_after_an_import(monkeypatch):
    searches = []
    find = shipment.ThreadpoolController
    monkeypatch.setattr(shipment, "ThreadpoolController", lambda: searches.append(1) or find())
    for name in ("one_library", "one_library", "another_library"):
        monkeypatch.setitem(sys.modules, name, sys)
        with shipment.ONE_THREAD:
            pass
    assert len(searches) == 2


def test_an_upgrade_under_a_running_process_is_told(work, small, monkeypatch):
    monkeypatch.setattr(revision, "_WHEN_IMPORTED", {})
    assert not revision.is_outdated()  # The files were only touched.
    monkeypatch.setattr(revision, "REVISION", "earlier")
    with pytest.raises(InputError, match="Restart the workers"):
        work(from_elsewhere())
    with pytest.warns(simstudy.SimstudyWarning, match="Restart Python"):
        simstudy.run(small, workers=1)


def test_a_dry_run_does_not_take_compiling_for_the_pace(monkeypatch):
    clock, passes = [0.0], iter([8.0, 0.5])

    class Compiling(Task):
        def compute(self):
            clock[0] += next(passes)
            return {}

    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    assert Compiling("block", 10, None).pace() == 0.05
