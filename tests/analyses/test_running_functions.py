"""The running functions of `statistics`, against loops over the kept outcomes."""

import numpy as np
import pytest

import simstudy
from simstudy import InputError

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.SimstudyWarning")
STUDY = {
    "replications": 5,
    "n": 12,
    "burn_in": 3,
    "latent": {"earlier": "previous(outcome)"},
    "outcome": "Normal(0, 1)",
    "forecasters": {"zero": 0},
    "scores": {"SE": "squared_error"},
}


def first_replication(expression, **plugins):
    analysis = {"kind": "statistics", "define": {"d": "outcome + 1"}, "values": {"v": expression}}
    cases = {"kind": "cases", "values": {"y": "outcome", "before": "earlier"}}
    study = STUDY | {"analysis": analysis | {"keep": {"v": 1}}, "also": [cases]}
    kept = simstudy.run(study, workers=1, plugins=plugins).samples.groupby("statistic")["value"]
    return (kept.get_group(name).to_numpy() for name in ("v draws", "y", "before"))


def bartlett(x, lags):
    x = x - x.mean()
    return sum((1 - abs(j) / lags) * x[abs(j) :] @ x[: 12 - abs(j)] for j in range(-3, 4)) / 12


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("sample_max(cumsum(outcome))", lambda y, _: max(sum(y[:k]) for k in range(1, 13))),
        (
            "sample_min(cumsum(SE) / cumsum(1))",
            lambda y, _: min(np.mean(y[:k] ** 2) for k in range(1, 13)),
        ),
        ("sample_max(outcome, where=outcome < 0)", lambda y, _: y[y < 0].max()),
        ("sample_mean(previous(SE, 2, start=7))", lambda y, _: (14 + y[:-2] @ y[:-2]) / 12),
        ("sample_mean(d * previous(d))", lambda y, _: (y[1:] + 1) @ (y[:-1] + 1) / 12),
        ("sample_mean(previous(cumsum(outcome)))", lambda y, _: np.cumsum(y)[:-1].sum() / 12),
        ("sample_mean(previous(outcome))", lambda _, before: before.mean()),
        ("sample_mean(previous(outcome > -9))", lambda *_: 1),
        ("long_run_variance(SE, lags=4)", lambda y, _: bartlett(y**2, 4)),
    ],
)
def test_against_a_loop(expression, expected):
    [value], y, before = first_replication(expression)
    assert value == pytest.approx(expected(y, before))


def test_a_plugin_of_the_same_name_keeps_its_meaning():
    [value], y, _ = first_replication("sample_max(outcome)", sample_max=lambda x: x[:, 0])
    assert value == y[0]


def test_a_curve_of_e_processes():
    values = {"peak": "sample_max(cumsum(position * outcome))"}
    analysis = {"kind": "statistics", "values": values, "positions": [1, 3]}
    once, thrice = simstudy.run(STUDY | {"analysis": analysis}, workers=1).table["value"]
    assert thrice == pytest.approx(3 * once)


def test_a_running_sum_is_no_statistic():
    with pytest.raises(InputError, match="one number for each replication"):
        first_replication("cumsum(outcome)")
