import numpy as np
import pytest
from scipy import stats

import simstudy
from simstudy import InputError, scores
from simstudy.comparison import checks, entrants
from simstudy.comparison.bench import Bench
from simstudy.distributions import VectorEnsemble


def squared(forecast, y):
    return ((y - forecast.mean()) ** 2).sum(axis=-1)


def for_one_outcome(forecast, y):
    x = forecast.members
    return np.linalg.norm(x - y, axis=1).mean() - np.linalg.norm(x[:, None] - x, axis=2).mean() / 2


def for_one_forecast(forecast, y):
    x = forecast.members
    spread = np.linalg.norm(x[:, None] - x[None], axis=-1).mean()
    return np.linalg.norm(x - y[:, None], axis=-1).mean(axis=1) - spread / 2


def for_a_forecast_by_case(forecast, y):
    x = forecast.members
    spread = np.linalg.norm(x[:, :, None] - x[:, None], axis=-1).mean(axis=(-1, -2))
    return np.linalg.norm(x - y[:, None], axis=-1).mean(axis=1) - spread / 2


@pytest.mark.parametrize("score", [for_one_outcome, for_one_forecast, for_a_forecast_by_case])
def test_every_way_of_writing_the_energy_score_gives_its_values(score):
    entrant, _ = checks.checked(entrants.read([score], [])[0], [], vectors=True)
    assert entrant.needs_members
    rng = np.random.default_rng(1)
    members, y = rng.normal(size=(2, 40, 5, 3)), rng.normal(size=(2, 40, 3))
    for forecast in (VectorEnsemble(members), VectorEnsemble(members[0, 0])):
        assert entrant.adapter(forecast, y) == pytest.approx(scores.energy(forecast, y))


@pytest.mark.parametrize(
    ("score", "options", "message"),
    [
        ("energy", {}, "score of vectors.* Add --vectors"),
        (for_one_outcome, {}, "score of vectors.* Add --vectors"),
        ("twcrps", {"vectors": True}, "score of one number.* Leave out --vectors"),
        ("logs", {"experiment": "gallery/variogram_score"}, "are vectors. Add --vectors"),
        ("logs", {"experiment": "example", "vectors": True}, "Leave out --vectors"),
        ("logs", {"newer": True, "vectors": True}, "Leave out --newer"),
    ],
)
def test_the_wrong_kind_of_score_is_named(score, options, message):
    with pytest.raises(InputError, match=message):
        Bench([score], **options)


def test_the_scenarios_give_the_power_that_theory_does():
    changes = ["replications=300", "sweep.error=[0.4]", "~scores.energy", "~scores.variogram"]
    found = simstudy.compare(squared, overrides=changes, vectors=True, workers=1)
    power = found.league.set_index(["score", "scenario"])["desired"]
    # The differences are normal, and their mean is δ / 2 standard deviations.
    for score, distance in (("squared", 0.4), ("LogS", 0.4 / np.sqrt(0.75))):
        expected = stats.norm.cdf(10 * distance / 2 - 1.96)
        assert power[score, "Wrong mean"] == pytest.approx(expected, abs=0.1)
    assert power["squared"].tolist()[1:] == [0, 0]
    assert power["DSS"].min() > 0.5
    assert "over 3 scenarios at error = 0.4" in found.verdict
    assert found.dilemma.empty
