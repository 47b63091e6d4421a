"""A standard error is right or empty, and `precision` stops on no mean of too few cases."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import simstudy

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.SimstudyWarning")
SEEDS = 40
STUDY = {
    "replications": 200,
    "n": 40,
    "latent": {"mu": "Normal(0, 1)"},
    "outcome": "Normal(mu, 1)",
    "forecasters": {"good": "Normal(mu, 1)", "biased": "Normal(mu + 0.4, 1)"},
    "scores": {"CRPS": "crps"},
}
WEIGHTED = {
    "sweep": {"r": [-1, 0, 0.5, 1, 2]},
    "scores": {"tw": "twcrps(above(r))", "cut": "restricted(crps, above(r))", "CRPS": "crps"},
}
SERIES = {"latent": {"mu": "0.7 * previous(outcome)"}, "forecasters": {"flat": "Normal(0, 1.4)"}}
FIXED = {"good": "Normal(0, 1)", "biased": "Normal(0.3, 1)"}
RATES = {"kind": "rejection_rates", "favouring": ["good"]}
ROWS = {
    "means": WEIGHTED,
    "means of one sample": WEIGHTED | {"replications": 1, "n": 3000},
    "means of few samples": {"replications": 4},
    "means of series": SERIES,
    "means of one series": SERIES | {"replications": 1, "n": 4000},
    "means with a level of their own": {
        "per_replication": {"s": "LogNormal(0, 0.3)"},
        "outcome": "Normal(mu, s)",
    },
    "differences": WEIGHTED | {"analysis": {"kind": "mean_differences", "baseline": "good"}},
    "rates": {"analysis": RATES | {"both_directions": True}},
    "likelihood ratios": {
        "forecasters": FIXED,
        "outcome": "Normal(0, 1)",
        "analysis": RATES | {"test": "likelihood_ratio", "null_replications": 1000},
    },
    "tests": {"analysis": {"kind": "comparisons"}},
    "leads": {
        "scores": {"CRPS": "crps", "LogS": "logs"},
        "analysis": RATES | {"kind": "paired_rates", "leads_of": ["LogS"]},
    },
    # Shares away from 0 and 1, where 30 replications are too few for the binomial formula.
    "confidence sets": {
        "replications": 30,
        "n": 10,
        "forecasters": {"low": "Normal(mu - 0.4, 1)", "high": "Normal(mu + 0.4, 1)"},
        "analysis": {"kind": "model_confidence_set", "resamples": 20, "level": 0.4},
    },
    "calibration": {
        "analysis": {
            "kind": "calibration",
            "given": {"all": True, "high": "mu > 0"},
            "bins": 4,
            "cumulative": True,
            "grid": [-1, 0, 1],
            "tests": ["ks"],
            "level": 0.3,
            "p_value_bins": 2,
        }
    },
    "calibration of one series": SERIES
    | {
        "replications": 1,
        "n": 4000,
        "analysis": {"kind": "calibration", "bins": 3, "grid": [0, 1]},
    },
    "coverage": {
        "forecasters": {"q": "Quantiles([0.2, 0.7], mu + [-1, 1])"},
        "scores": {},
        "analysis": {"kind": "calibration"},
    },
    "autocorrelations": {"analysis": {"kind": "autocorrelation", "lags": 2}},
    "statistics": {
        "replications": 500,
        "n": 10,
        "scores": {"tw": "twcrps(above(2))"},
        "analysis": {
            "kind": "statistics",
            "values": {
                "skewed": "sample_mean(score)",
                "large": "skewed > 0.02",
                "place": "rank(skewed)",
                "centre": "sample_mean(outcome)",
                "curve": "sample_mean(outcome <= position)",
            },
            "positions": [0, 1],
            "sd": ["skewed", "centre", "curve"],
            "histograms": {"centre": [-3, 0, 0.5, 3]},
        },
    },
    "events": {"n": 200, "analysis": {"kind": "binary_events", "threshold": 1}},
    "recalibrated events": {
        "n": 200,
        "analysis": {"kind": "binary_events", "base_rate": 0.2, "recalibrate": True},
    },
}


def check_errors(table, over):
    table = table[~table["statistic"].str.startswith("gap:")]
    keys = list(table.columns.drop([over, "value", "mcse"]))
    rows = table.groupby(keys, dropna=False).agg(spread=("value", "std"), error=("mcse", "mean"))
    varying = rows[rows["spread"] > 1e-12].dropna()
    ratios = varying["spread"] / varying["error"]
    # The spread of 40 values has a relative standard error of 11%, or more if they are skewed.
    assert ratios.between(0.6, 1.55).all(), ratios[~ratios.between(0.6, 1.55)]
    assert 0.75 < ratios.mean() < 1.3
    assert not (rows.loc[rows["spread"] <= 1e-12, "error"] > 1e-12).any()
    return rows


@pytest.mark.parametrize("name", ROWS)
def test_the_spread_over_seeds_matches_the_standard_error(name):
    study = STUDY | ROWS[name]
    study["sweep"] = study.get("sweep", {}) | {"seed": list(range(SEEDS))}
    rows = check_errors(simstudy.run(study, workers=1).table, "seed")
    assert rows.loc[rows["spread"] > 1e-12, "error"].notna().all()


@pytest.fixture
def of_tables(tmp_path):
    """Runs analyses on 40 independent tables, as the groups of one."""
    rng = np.random.default_rng(1)
    mu = rng.normal(size=SEEDS * 400)
    frame = {"group": np.arange(len(mu)) // 400, "mu": mu, "y": rng.normal(mu)}
    pd.DataFrame(frame).to_csv(tmp_path / "y.csv", index=False)
    study = {key: STUDY[key] for key in ("forecasters", "scores")} | {"outcome": "y"}

    def run(analysis, **data):
        keys = {"data": {"file": "y.csv", **data}, "analysis": analysis}
        return simstudy.run(study | keys, data=tmp_path, workers=1).table

    return run


@pytest.mark.parametrize(
    "analysis",
    [
        {"kind": "mean_differences", "baseline": "good"},
        {"kind": "pairwise"},
        {"kind": "calibration", "bins": 3, "grid": [0, 1], "tests": ["ks"]},
        {"kind": "binary_events", "base_rate": 0.2, "recalibrate": True},
    ],
)
def test_the_spread_over_tables_matches_any_standard_error(of_tables, analysis):
    check_errors(of_tables(analysis, by="group"), "group")


@pytest.mark.parametrize(
    "analysis",
    [
        {"kind": "rejection_rates"},
        {"kind": "comparisons"},
        {"kind": "model_confidence_set", "resamples": 20},
        {"kind": "autocorrelation", "lags": 2},
        {"kind": "calibration", "tests": ["ks"], "histogram": False},
        {"kind": "whole_series", "means": {"level": "y", "high": "y > 1"}},
        {"kind": "statistics", "values": {"m": "sample_mean(score)", "high": "m > 0"}},
    ],
)
def test_one_sample_gives_no_standard_error(of_tables, analysis):
    table = of_tables(analysis)
    assert table["value"].notna().all()
    assert table["mcse"].isna().all()


RARE = {
    "n": 100,
    "outcome": "Normal(0, 1)",
    "forecasters": {"a": "Normal(0, 1)"},
    "scores": {"tw": "twcrps(above(4.2))"},
}


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"sweep": {"r": [4.2, 4.3, 4.4]}, "scores": {"tw": "twcrps(above(r))"}},
        {"scores": {"tw": "twcrps(outside(-40, 4.2)) + 0.000001 * twcrps(above(9))"}},
        {"analysis": {"kind": "statistics", "values": {"m": "sample_mean(score)"}}},
    ],
)
def test_precision_waits_for_the_rare_cases(keys):
    expected, _ = integrate.quad(lambda z: stats.norm.cdf(z) * stats.norm.sf(z), 4.2, 12)
    table = simstudy.run(RARE | keys | {"precision": 1e-6, "seed": 3}, workers=1).table
    first = table.iloc[0]
    assert 2e-7 < first["mcse"] < 1e-6
    assert abs(first["value"] - expected) < 3.5 * first["mcse"]


@pytest.mark.parametrize("score", ["twcrps(above(4.2))", "brier(4.2)", "csl(below(-4.2))"])
def test_a_mean_of_no_event_has_a_note_and_no_standard_error(score):
    study = RARE | {"scores": {"rare": score}, "seed": 3, "n": 10}
    for keys in ({"replications": 100}, {"precision": 1e-6, "max_replications": 100}):
        result = simstudy.run(study | keys, workers=1)
        assert result.table["mcse"].isna().all()
        assert any("Too few cases" in note for note in result.notes)


def test_values_in_the_unit_interval_raise_no_doubt():
    values = {"p": "sample_mean(cdf(Normal(0, 1), outcome - 6))"}
    keys = {"replications": 50, "n": 500, "analysis": {"kind": "statistics", "values": values}}
    result = simstudy.run(RARE | keys, workers=1)
    assert (result.notes, result.table["statistic"].tolist()) == ([], ["p"])
