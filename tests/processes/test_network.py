import numpy as np
import pytest

from simstudy.config.schema import NetworkSpec
from simstudy.errors import InputError
from simstudy.processes.simulated_table import simulate


def network(seed=1, **changes):
    settings = {
        "times": 40,
        "sites": 30,
        "by_time": {"weather": "Normal(0, 1)"},
        "by_site": {"climate": "Normal(10 * site, 1)"},
        "by_case": {"y": "Normal(weather + climate, 2)", "m": "draws(Normal(y, 1), 3)"},
    }
    return simulate(NetworkSpec(**settings | changes), seed)


def test_variables_are_shared_at_their_level_only():
    table = network()
    assert list(table.names) == ["time", "site", "weather", "climate", "y", "m_1", "m_2", "m_3"]
    time, _, weather, climate, y, first, second, _ = (
        table.numbers(name).reshape(40, 30) for name in table.names
    )
    assert (np.arange(1, 41) == time.T).all()
    assert (len(np.unique(weather)), np.ptp(weather, axis=1).max()) == (40, 0)
    assert (len(np.unique(climate)), np.ptp(climate, axis=0).max()) == (30, 0)
    assert np.std(y - weather - climate) == pytest.approx(2, rel=0.1)
    assert np.std(first - second) == pytest.approx(np.sqrt(2), rel=0.1)


def test_the_seed_decides_the_draws_and_a_further_variable_does_not():
    more = {"other": "Normal(0, 1)", "weather": "Normal(0, 1)"}
    y = network().numbers("y")
    assert (network(by_time=more).numbers("y") == y).all()
    assert (network(seed=2).numbers("y") != y).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"by_site": {"climate": "Normal(weather, 1)"}}, "Move this variable to by_case"),
        ({"by_case": {"weather": 1}}, "defined twice"),
        ({"by_case": {"m": "draws(Normal(0, 1), 2)", "m_1": 1}}, "'m_1' is defined twice"),
        ({"by_case": {"m_1": 1, "m": "draws(Normal(0, 1), 2)"}}, "'m_1' is defined twice"),
        ({"by_case": {"y": "Normal(wether, 1)"}}, "Did you mean 'weather'"),
        ({"times": 10**6}, "over the limit"),
    ],
)
def test_bad_networks_name_their_mend(changes, message):
    with pytest.raises(InputError, match=message):
        network(**changes)
