"""Several experiments on one pool of workers."""

import pytest

import simstudy
from simstudy.config.loading import Composed
from simstudy.engine.pool import Pool
from simstudy.engine.runner import Observer
from simstudy.study.multiple_runs import PlannedRun, run_all

CONTENT = {
    "n": 10,
    "replications": 20,
    "outcome": "Normal(0, 1)",
    "forecasters": {"a": "Normal(0, 1)"},
    "scores": {"CRPS": "crps"},
}


class Progress(Observer):
    expected = done = 0

    def expect(self, work):
        self.expected += work

    def advance(self, work, *, reused=False):
        self.done += work


def test_short_and_long_runs_give_their_results_in_order_and_fill_the_progress():
    runs = [
        PlannedRun(name, Composed(CONTENT | {"seed": work}, name), work=work, is_long=name == "b")
        for work, name in enumerate("abcd", 1)
    ]
    progress = Progress()
    with Pool(1) as pool:
        results, others = run_all(runs, pool, progress, [lambda: "first", lambda: "second"])
    assert (list(results), others) == (list("abcd"), ["first", "second"])
    assert progress.expected == progress.done == 12
    for run, result in zip(runs, results.values(), strict=True):
        assert result.table.equals(simstudy.run(run.composed.content, workers=1).table)


def test_an_error_names_its_run_once():
    broken = PlannedRun("The title", Composed(CONTENT | {"outcome": "Nothing(1)"}, "broken"))
    with pytest.raises(simstudy.InputError, match=r"^The title: outcome"):
        run_all([broken], Pool(1), Observer())
