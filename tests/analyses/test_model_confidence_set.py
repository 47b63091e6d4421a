import numpy as np
import pandas as pd
import pytest
from arch.bootstrap import MCS

import simstudy

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.SimstudyWarning")


@pytest.mark.parametrize("method", ["range", "max"])
def test_the_p_values_of_a_table_are_those_of_arch(method, tmp_path):
    rng = np.random.default_rng(1)
    errors = rng.normal(size=(200, 3)) * [1.15, 1, 1.6]
    pd.DataFrame(errors, columns=[*"abc"]).assign(y=0.0).to_csv(tmp_path / "t.csv")
    study = {
        "data": {"file": "t.csv"},
        "outcome": "y",
        "forecasters": {"first": "a", "best": "b", "worst": "c", "twin": "a"},
        "scores": {"SE": "squared_error"},
        "analysis": {"kind": "model_confidence_set", "method": method, "resamples": 3000},
    }
    table = simstudy.run(study, data=tmp_path, workers=1).table.set_index("statistic")["value"]
    theirs = MCS(errors**2, 0.1, 3000, method="R" if method == "range" else "max", seed=2)
    theirs.compute()
    expected = theirs.pvalues["Pvalue"][[0, 1, 2, 0]].to_numpy()
    np.testing.assert_allclose(table["mcs_p_value"], expected, atol=0.035)
    assert table["included"].tolist() == (table["mcs_p_value"] >= 0.1).tolist()


def test_constant_differences_and_infinite_scores():
    study = {
        "replications": 4,
        "n": 20,
        "outcome": "Uniform(0, 1)",
        "forecasters": {"far": 3, "near": 2, "right": "Uniform(0, 1)"},
        "scores": {"AE": "absolute_error", "ruled out": "twcrls(above(0))"},
        "analysis": {"kind": "model_confidence_set", "resamples": 50},
    }
    result = simstudy.run(study, workers=1)
    included = result.table.query("statistic == 'included'")["value"]
    np.testing.assert_array_equal(included, [0, 0, 1, *[np.nan] * 3])
    assert any("samples with no set" in note for note in result.notes)
