"""Input next to the usual: it is run as it is meant, or the advice names what was meant."""

import numpy as np
import pytest

import simstudy
from simstudy import scores
from simstudy.distributions import Ensemble, Mixture

STUDY = {
    "replications": 1,
    "n": 6,
    "outcome": "Normal(0, 1)",
    "forecasters": {"f": "Normal(0, 1)"},
    "scores": {"CRPS": "crps"},
}


def cases_of(expression, **keys):
    analysis = {"kind": "cases", "values": {"x": expression}}
    return simstudy.run(STUDY | keys | {"analysis": analysis}, workers=1).samples["value"].tolist()


def test_a_series_of_conditions_may_start_at_a_number():
    latent = {"b": "previous(a) != 0", "a": "previous(b, 1, p)"}
    keys = {"per_replication": {"p": "Uniform(0.2, 0.4)"}, "latent": latent}
    assert cases_of("a", **keys)[:3] == [cases_of("p + 0 * a", **keys)[0], 0, 1]


def test_in_works_within_another_comparison():
    keys = {"latent": {"s": "Choice([0, 1, 2])"}, "n": 30}
    assert cases_of("where(s in [0, 1], 1, 0) == 1", **keys) == cases_of("s < 2", **keys)


def test_a_plugin_of_two_arrays_is_no_score():
    analysis = {"kind": "statistics", "values": {"m": "sample_mean(resid(outcome + 2, outcome))"}}
    plugins = {"resid": lambda x, y: x - y}
    result = simstudy.run(STUDY | {"analysis": analysis}, plugins=plugins, workers=1)
    assert result.table["value"].item() == pytest.approx(2)


@pytest.mark.parametrize("kind", [np.float32, np.float16, float])
def test_a_threshold_at_a_narrow_number_falls_alike_for_members_and_outcome(kind):
    members = Ensemble(np.array([0.1, 0.1], kind))
    for forecast in (members, Mixture([members, members])):
        assert scores.brier(forecast, kind(0.1), 0.1) == 0


@pytest.mark.parametrize(
    ("keys", "overrides", "message"),
    [
        ({"outcome": "Poisson(1e19)"}, [], "^outcome"),
        ({"outcome": "Poisson(1e19)", "analysis": {"kind": "expected_scores"}}, [], "^outcome"),
        ({"sweep": {"n": "c(50, 200)"}}, [], r"square brackets"),
        ({"sweep": {"r": "-2:2"}}, [], r"linspace\(-2, 2, 5\)"),
        ({"sweep": {"r": "0:0.25:1"}}, [], r"linspace\(0, 1, 5\)"),
        ({"replications": "10,000"}, [], "10000"),
        ({}, ["replications=10,000"], "10000"),
        ({"analysis": {"kind": "power"}}, [], "rejection_rates"),
        ({"scores": {"mine": "my_score(above(1))"}}, [], "--plugin"),
        ({"scores": {"mine": "my_score"}}, [], "--plugin"),
        (
            {
                "latent": {"k": "Uniform(0, 1)"},
                "forecasters": {"f": "trained(Climatology(), on=k < 0.5)"},
            },
            [],
            "for tables of data",
        ),
    ],
)
def test_the_advice_names_what_was_meant(keys, overrides, message):
    with pytest.raises(simstudy.InputError, match=message):
        simstudy.run(STUDY | keys, overrides, workers=1)
