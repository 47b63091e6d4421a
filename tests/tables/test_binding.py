import pandas as pd
import pytest

import simstudy


@pytest.mark.parametrize("name", ["seed", "forecast", "µ", "wind speed", "lead"])
def test_a_column_is_never_taken_for_something_else(name):
    frame = pd.DataFrame({"obs": [1.0, 2, 3, 4], name: [24, 24, 48, 48]})
    by = ["lead"] if name == "lead" else []
    table = simstudy.evaluate(frame, "obs", {"point": name}, {"MAE": "absolute_error"}, by=by).table
    assert table.query("statistic == 'mean'")["value"].mean() == 33.5


def test_a_name_with_a_space_gets_its_mend():
    frame = pd.DataFrame({"obs": [1.0, 2], "s d": 1.0})
    with pytest.raises(simstudy.InputError, match=r'column\("s d"\)'):
        simstudy.evaluate(frame, "obs", {"f": "Normal(0, s d)"})


def test_too_few_lags_are_judged_on_the_real_number_of_cases():
    frame = pd.DataFrame({"obs": range(60), "a": 30.0, "b": 20.0})
    with pytest.warns(simstudy.SimstudyWarning, match="With 60 cases"):
        simstudy.evaluate(
            frame, "obs", {"a": "a", "b": "b"}, {"CRPS": "crps"}, horizon=3, variance="bartlett"
        )
