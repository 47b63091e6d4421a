"""A score that turns on rare outcomes is known for one, however it is written."""

import numpy as np
import pytest
from scipy import special

import simstudy
from simstudy import InputError
from simstudy.scores import twcrps
from simstudy.scores.combinators import Bound
from simstudy.scores.events import count_of_events
from simstudy.weights import as_weight, centre, normal_above

RARE = {
    "precision": 0.05,
    "max_replications": 2000,
    "n": 10,
    "latent": {"mu": "Normal(0, 0.3)"},
    "outcome": "Normal(mu, 1)",
    "forecasters": {"a": "Normal(mu, 1)"},
}
PAIR = {"replications": 5, "n": 20, "outcome": "Poisson(3)"}
pytestmark = pytest.mark.filterwarnings("ignore::simstudy.SimstudyWarning")


def statistic(text):
    return {"analysis": {"kind": "statistics", "values": {"v": text}}}


@pytest.mark.parametrize(
    ("score", "more", "is_rare"),
    [
        ("twcrps(normal_above(4.2, 0.1))", {}, True),
        ("twcrps(normal_above(1, 0.1))", {}, False),
        ("csl(normal_below(-4.2, 0.1))", {}, True),
        ("csl(normal_below(-1))", {}, False),
        ("csl(normal_below(-4.2, 0.1))", {"analysis": {"plain": True}}, True),
        ("twcrps(forecast, outcome, above(4.4)) / sd(forecast)", {}, True),
        ("twcrps(forecast, outcome, above(1)) / sd(forecast)", {}, False),
        ("1000 * brier(forecast, outcome, 4.4)", {}, True),
        ("crps + 1000 * brier(4.4)", {}, True),
        ("crps + twcrps(above(4.4))", {}, False),
        ("twcrps(above(4.4))", statistic("sample_mean(score)"), True),
        ("twcrps(above(4.4))", statistic("2 * sample_mean(S)"), True),
        ("crps", statistic("sample_mean(twcrps(forecast, outcome, above(4.4)))"), True),
        ("crps", statistic("sample_mean(score)"), False),
    ],
)
def test_precision_waits_for_the_rare_outcomes(score, more, is_rare):
    result = simstudy.run(RARE | {"scores": {"S": score}} | more, workers=1)
    assert any("rests on too few cases" in note for note in result.notes) == is_rare
    assert (result.table["replications"] == 2000).all() == is_rare


def test_each_outcome_counts_by_its_share_of_the_weights_peak():
    y = np.random.default_rng(1).normal(size=(3, 50))
    expected = {
        normal_above(3, 0.5): special.ndtr((y - 3) / 0.5).sum(),
        centre(4, 0.5): np.exp(-2 * (y - 4) ** 2).sum(),
        as_weight(lambda z: 7 * special.expit(z - 6)): special.expit(y - 6).sum(),
    }
    for weight, count in expected.items():
        assert count_of_events(Bound("twcrps", twcrps, (weight,)), y) == pytest.approx(count)


def test_an_event_that_never_occurred_is_not_taken_as_settled():
    never = RARE | statistic("sample_mean(outcome > 9)")
    [row] = simstudy.run(never | {"precision": None, "replications": 20}).table.itertuples()
    assert row.value == 0 and np.isnan(row.mcse)
    [row] = simstudy.run(never | {"precision": 0.002}, workers=1).table.itertuples()
    assert row.replications >= 3 / 0.002


def test_one_sample_does_not_show_the_error_of_its_largest_outcomes():
    scores = {"few": "restricted(crps, largest(30))", "all": "crps"}
    one = RARE | {"precision": None, "replications": 1, "n": 300, "scores": scores}
    assert simstudy.run(one, workers=1).table["mcse"].isna().tolist() == [True, False]


MASS_AND_DENSITY = {"a": "Poisson(3)", "b": "Normal(3, 1.7)"}
UNLIKE_LEVELS = {
    "a": "Quantiles([0.25, 0.5, 0.75], [2, 3, 4])",
    "b": "Quantiles([0.05, 0.5, 0.95], [0, 3, 6])",
}


@pytest.mark.parametrize(
    ("forecasters", "more"),
    [
        (MASS_AND_DENSITY, {"analysis": {"kind": "rejection_rates", "test": "likelihood_ratio"}}),
        (MASS_AND_DENSITY, {"scores": {"S": "-log(pdf(forecast, outcome))"}}),
        (MASS_AND_DENSITY, {"scores": {"S": "logs(forecast, outcome) / 2"}}),
        (MASS_AND_DENSITY, statistic("rank(sample_mean(logs(forecast, outcome)))")),
        (UNLIKE_LEVELS, statistic("rank(sample_mean(wis(forecast, outcome)))")),
    ],
)
def test_unlike_scores_are_refused_however_they_are_compared(forecasters, more):
    experiment = PAIR | {"forecasters": forecasters, "analysis": {"kind": "comparisons"}} | more
    with pytest.raises(InputError, match="cannot be compared"):
        simstudy.run(experiment, workers=1)


def test_a_step_that_no_value_uses_is_named_with_its_axis():
    analysis = statistic("sample_mean(outcome)")["analysis"]
    analysis |= {"define": {"u": "sample_mean(outcome > q)"}, "positions": [1, 2]}
    experiment = PAIR | {"forecasters": {"a": 3}, "sweep": {"q": [1, 2]}, "analysis": analysis}
    keys = [note.partition(" has no effect")[0] for note in simstudy.run(experiment).notes]
    assert sorted(keys) == ["analysis.define.u", "analysis.positions", "sweep.q"]
    analysis["values"] = {"v": "u + position"}
    assert simstudy.run(experiment).notes == []


def test_members_that_a_score_makes_count_towards_the_limit():
    scores = {"S": "crps(Ensemble(mean(forecast) + linspace(-1, 1, 20000)), outcome)"}
    with pytest.raises(InputError, match=r"^scores.S: at n=100,000 one replication has"):
        simstudy.run(RARE | {"n": 100_000, "scores": scores}, workers=1)
