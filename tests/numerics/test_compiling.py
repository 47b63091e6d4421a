"""When compiled loops are loaded. The seconds here are declared, and none is measured."""

import sys
from collections import defaultdict
from importlib import import_module

import pytest

from simstudy.numerics import compiling
from simstudy.numerics.compiling import START_SECONDS, kernels_for, repays_start

LOOPS = """\
from simstudy.numerics.compiling import compiled

COMPILE_SECONDS = 2

@compiled()
def doubled(x):
    return 2 * x
"""
LITTLE = 0.01


@pytest.fixture
def restart(tmp_path, monkeypatch):
    """Forgets all that a new process would not know. The cache on disk starts empty."""
    for name in ("loops", "other_loops"):
        (tmp_path / f"{name}.py").write_text(LOOPS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))

    def forget():
        monkeypatch.setattr(compiling, "_loaded", set())
        monkeypatch.setattr(compiling, "_forgone", defaultdict(float))
        compiling._seconds_to_compile.cache_clear()
        for name in ("loops", "other_loops"):
            sys.modules.pop(name, None)

    forget()
    yield forget
    forget()


def loads_from(seconds, module="loops"):
    """Whether the module is loaded for a run that saves just over so much, and not just under."""
    is_early = kernels_for(module, in_run=seconds - LITTLE) is not None
    return not is_early and kernels_for(module, in_run=seconds + LITTLE) is sys.modules[module]


def test_a_first_run_must_repay_the_start_and_the_compiling(restart):
    assert loads_from(START_SECONDS + 2)


def test_a_later_run_must_repay_only_the_start(restart):
    import_module("loops").doubled(1.0)
    restart()
    assert loads_from(START_SECONDS)


def test_the_code_of_another_revision_does_not_count(restart, monkeypatch):
    import_module("loops").doubled(1.0)
    restart()
    monkeypatch.setattr(compiling, "REVISION", "later")
    assert loads_from(START_SECONDS + 2)


def test_without_a_cache_every_run_is_the_first(restart, monkeypatch):
    def refuse(_):
        raise RuntimeError("no locator available")

    monkeypatch.setattr("numba.core.caching.FunctionCache", refuse)
    assert import_module("loops").doubled(1.0) == 2
    restart()
    assert loads_from(START_SECONDS + 2)


def test_the_start_is_paid_once_and_a_loaded_module_stays(restart):
    assert kernels_for("loops", in_run=9)
    assert kernels_for("loops")
    assert loads_from(2, "other_loops")


def test_short_runs_add_up(restart):
    each = (START_SECONDS + 2) / 2.5
    found = [bool(kernels_for("loops", in_run=each, now=each)) for _ in range(4)]
    assert found == [False, False, True, True]


def test_a_run_is_not_counted_twice(restart):
    whole = START_SECONDS + 2 - LITTLE
    assert not any(kernels_for("loops", in_run=whole, now=whole / 10) for _ in range(10))


def test_a_run_that_cannot_repay_the_start_imports_nothing(restart):
    assert not kernels_for("loops", in_run=START_SECONDS - LITTLE)
    assert "loops" not in sys.modules


def test_nothing_is_loaded_without_numba(restart, monkeypatch):
    monkeypatch.setattr(compiling, "_is_available", lambda: False)
    assert not kernels_for("loops", in_run=1e9)


def test_a_choice_that_shows_in_results_goes_by_the_job_alone(restart):
    def choices():
        return [repays_start(START_SECONDS + step) for step in (-LITTLE, LITTLE)]

    before = choices()
    kernels_for("loops", in_run=9).doubled(1.0)
    assert before == choices() == [False, True]


@pytest.mark.parametrize(
    "module", ["fast.kernels", "fast.fixed_kernels", "inference.rank_kernels", "processes.kernels"]
)
def test_each_module_declares_its_time(module):
    assert import_module(f"simstudy.{module}").COMPILE_SECONDS > 0
