"""Generated hubs, and their scores by a short merge in pandas."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

LEVELS = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
CASE = ["reference_date", "horizon", "target_end_date", "location"]


def generate(seed):
    """Three models that each skip some cases, and outcomes for all but the last week."""
    rng = np.random.default_rng(seed)
    weeks = pd.date_range("2024-01-06", periods=rng.integers(7, 12), freq="7D")
    weeks, places = weeks.strftime("%Y-%m-%d"), ["06", "48", "US"][: rng.integers(2, 4)]
    truth = pd.MultiIndex.from_product([weeks[:-1], places], names=["date", "location"])
    truth = truth.to_frame(index=False).assign(value=rng.integers(40, 90, len(truth)))
    rows = [
        (model, weeks[start], ahead, weeks[start + ahead], place, "quantile", level, value)
        for model in ("alpha", "beta", "my-baseline")
        for start in range(len(weeks) - 2)
        for ahead in (1, 2)
        for place in places
        if rng.random() > 0.15
        for level, value in zip(
            LEVELS, (rng.normal(65, 9) + 8 * stats.norm.ppf(LEVELS)).round(2), strict=True
        )
    ]
    columns = ["model_id", *CASE, "output_type", "output_type_id", "value"]
    return pd.DataFrame(rows, columns=columns), truth


def merged_wis(rows, truth):
    """Each model's mean WIS, and its number of cases."""
    both = rows.merge(truth.rename(columns={"date": "target_end_date", "value": "y"}))
    losses = 2 * ((both.y <= both.value) - both.output_type_id) * (both.value - both.y)
    by_case = losses.groupby([both[name] for name in ("model_id", *CASE)]).mean()
    return by_case.groupby("model_id").agg(["mean", "size"])


def means(result, score="WIS"):
    rows = result.table.query("statistic == 'mean' and score == @score")
    return rows.set_index("forecaster")[["value", "n"]].groupby("forecaster").first()


def assert_scores(result, expected):
    found = means(result).loc[expected.index]
    np.testing.assert_allclose(found["value"], expected["mean"], rtol=1e-12)
    assert list(found["n"]) == list(expected["size"])


def write(rows, folder="hub"):
    """A folder for each model, and a file for each of its origins."""
    for (model, origin), own in rows.groupby(["model_id", "reference_date"]):
        Path(folder, model).mkdir(parents=True, exist_ok=True)
        own.drop(columns="model_id").to_csv(f"{folder}/{model}/{origin}-{model}.csv", index=False)


def said(result, *words):
    return any(all(word in note for word in words) for note in result.notes)


@pytest.fixture
def hubs(tmp_path, monkeypatch, no_figures):
    monkeypatch.chdir(tmp_path)
    functions = (generate, merged_wis, means, assert_scores, write, said)
    return SimpleNamespace(**{function.__name__: function for function in functions})
