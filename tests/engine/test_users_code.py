"""No edit is answered from an old block or by a worker's old module."""

import functools
import importlib
import os
import sys

import numpy as np
import pytest

import simstudy
from simstudy import InputError, SimstudyWarning

pytestmark = pytest.mark.usefixtures("no_figures")
STUDY = {
    "replications": 3000,
    "n": 10,
    "outcome": "Normal(0, 1)",
    "forecasters": {"a": "Normal(0, 1)", "b": "Normal(1, 1)"},
    "scores": {"mine": "mine"},
}
CONSTANT = "def mine(forecast, y):\n    {}\n    return 0 * y + helper.K\n"


def value(plugins, workers=1, **options):
    return simstudy.run(STUDY, plugins=plugins, workers=workers, **options).table["value"][0]


@pytest.fixture
def helper(tmp_path, monkeypatch):
    """A module of the calling program."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "helper.py").write_text("K = 1\n")
    yield importlib.import_module("helper")
    del sys.modules["helper"]


def from_file(path, forecast, y):
    return float(path.read_text()) * abs(y - forecast.mean())


def test_an_edit_of_anything_that_is_read_sets_the_blocks_aside(tmp_path):
    factor, out = tmp_path / "factor", tmp_path / "out"
    plugins = {"mine": functools.partial(from_file, factor)}
    factor.write_text("1")
    first = value(plugins, out=out)
    with pytest.warns(SimstudyWarning, match="Reused 3 saved blocks"):
        assert value(plugins, out=out) == first
    factor.write_text("200")
    with pytest.warns(SimstudyWarning, match="other numbers"):
        assert value(plugins, out=out) == pytest.approx(200 * first)


def test_an_edit_shows_where_no_count_moves_and_at_one_setting_only(tmp_path):
    factor = tmp_path / "factor"

    def mine(forecast, y, s):
        return from_file(factor, forecast, y) if s == 2 else abs(y - forecast.mean())

    study = STUDY | {"sweep": {"s": [1, 2]}, "outcome": "Normal(0, s)", "scores": {"M": "mine(s)"}}
    run = functools.partial(simstudy.run, study, ["analysis.kind=rejection_rates"], workers=1)
    factor.write_text("1")
    run(plugins={"mine": mine}, out=tmp_path / "out")
    factor.write_text("1.0001")
    with pytest.warns(SimstudyWarning, match="block 1-0-1000 gives other numbers"):
        run(plugins={"mine": mine}, out=tmp_path / "out")


def test_a_plugins_neighbour_is_read_anew_and_leaves_no_trace(tmp_path):
    (tmp_path / "mine.py").write_text(CONSTANT.format("import helper"))
    path = list(sys.path)
    for k, workers in [(1, 1), (2, 1), (3, 2), (4, 2)]:
        (tmp_path / "helper.py").write_text(f"K = {k}\n")
        assert value([tmp_path / "mine.py"], workers) == k
    assert (sys.path, "helper" in sys.modules) == (path, False)


def test_workers_get_the_module_as_it_is_in_memory(helper):
    plugins = {"mine": lambda forecast, y: 0 * y + helper.K}
    helper.K = 200
    assert value(plugins, 2) == 200


def test_workers_that_cannot_have_the_same_code_are_found_out(helper, tmp_path):
    (tmp_path / "mine.py").write_text(CONSTANT.format("import helper"))
    helper.K = 200
    with pytest.raises(InputError, match="do not run the same code"):
        value([tmp_path / "mine.py"], 2, out=tmp_path / "out")
    assert not list(tmp_path.rglob("*.blocks"))
    (tmp_path / "helper.py").write_text("K = 30\n")
    with pytest.warns(SimstudyWarning, match="helper was edited"):
        value([tmp_path / "mine.py"])
    importlib.reload(helper)
    assert value([tmp_path / "mine.py"], 2) == 30


OWN = np.random.default_rng(0)


class Careless(simstudy.distributions.Normal):
    def sample(self, size=None, rng=None):
        return OWN.normal(size=size)


@pytest.mark.parametrize(
    ("keys", "function"),
    [
        ({}, lambda forecast, y: y + OWN.random()),
        ({"scores": {"S": "crps"}, "outcome": "Normal(mine(), 1)"}, lambda: OWN.random()),
        ({"scores": {"S": "crps"}, "outcome": "mine(0, 1)"}, Careless),
        (
            {"scores": {"S": "mine()"}},
            lambda: lambda forecast, y: y + os.urandom(9)[0] + OWN.random(),
        ),
    ],
)
def test_a_function_that_does_not_repeat_is_named(keys, function):
    with pytest.warns(SimstudyWarning):
        notes = simstudy.run(STUDY | keys, plugins={"mine": function}, workers=1).notes
    assert any(note.startswith("mine gives other numbers") for note in notes)


def in_place(noise, rho):
    for t in range(1, noise.shape[1]):
        noise[:, t] += rho * noise[:, t - 1]
    return noise


def jitter(x, rng):
    return x + rng.normal(size=x.shape)


@pytest.mark.filterwarnings("error")
def test_a_plugin_that_asks_for_a_generator_repeats():
    study = STUDY | {
        "latent": {"zero": 0, "a": "jitter(zero)", "b": "jitter(zero)"},
        "outcome": "a - b",
        "forecasters": {"zero": 0},
        "scores": {"MSE": "squared_error", "noisy": "mine"},
    }
    plugins = {"jitter": jitter, "mine": lambda forecast, y, *, rng: rng.random(y.shape)}
    one, two, other = (
        simstudy.run(study, [f"seed={seed}"], plugins=plugins, workers=workers).table
        for seed, workers in [(1, 1), (1, 2), (2, 1)]
    )
    assert one.to_csv() == two.to_csv()
    assert (abs(one["value"] - [2, 0.5]) < 4 * one["mcse"]).all()
    assert (one["value"] != other["value"]).all()
    first_block = simstudy.run(study, ["replications=1000"], plugins=plugins, workers=1).table
    assert (first_block["value"] != one["value"]).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("replications", [1, 3, 29, 40])
@pytest.mark.parametrize("rho", [0.95, -0.6])
def test_standard_errors_allow_for_a_plugins_dependence(replications, rho):
    study = {
        "n": 10_000,
        "replications": replications,
        "latent": {"noise": "Normal(0, 1)", "series": f"ar(1 * noise, {rho})"},
        "outcome": "series",
        "forecasters": {"far": 1000},
        "scores": {"AE": "absolute_error"},
    }
    error = simstudy.run(study, plugins={"ar": in_place}, workers=1).table["mcse"].item()
    exact = 1 / (1 - rho) / np.sqrt(10_000 * replications)
    assert 0.65 < error / exact < (1.8 if replications == 3 else 1.35)
