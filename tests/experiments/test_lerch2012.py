"""The thesis's and the talk's experiments, against values found by integration."""

import numpy as np
import pytest

import simstudy
from simstudy.config import loading

THESIS = ("CRPS", "LogS", "MAE", "coverage", "rCRPS", "rLogS", "rMAE", "rcoverage")
POPULATION = {
    "lerch2012/five_forecasters": (
        THESIS,
        {
            "ideal": (0.5642, 1.4189, 0.7979, 0.8, 1.3904, 2.9691, 1.8870, 0.2078),
            "climatological": (0.7979, 1.7655, 1.1284, 0.8, 2.9758, 4.8655, 3.7691, 0),
            "unfocused": (0.6319, 1.5304, 0.8956, 0.8, 1.3770, 2.7812, 1.8934, 0.3158),
            "sign_biased": (1.3902, 3.4189, 1.7841, 0.4334, 5.0893, 17.3677, 5.6535, 0),
            "biased": (1.9796, 4.5439, 2.5040, 0.1114, 0.5480, 1.3821, 0.7859, 0.8101),
        },
    ),
    "lerch_talk/alice_and_bob": (
        ("CRPS", "LogS", "rCRPS", "rLogS"),
        {"Alice": (0.5642, 1.4189, 2.8031, 6.6214), "Bob": (3.4378, 9.4189, 0.4119, 1.1532)},
    ),
}
RIVALS = {
    "unfocused": "Mixture([Normal(mu, 1), Normal(mu + tau, 1)], [0.5, 0.5])",
    "biased": "Normal(mu + 2.5, 1)",
}


@pytest.mark.parametrize("experiment", POPULATION)
def test_mean_scores_match_the_population(experiment):
    scores, population = POPULATION[experiment]
    table = simstudy.run(experiment, workers=1).table
    means = table[table["statistic"] == "mean"].set_index(["forecaster", "score"])
    for forecaster, values in population.items():
        for score, value in zip(scores, values, strict=True):
            ours = means.loc[forecaster, score]
            error = np.nan_to_num(ours["mcse"])  # A score that is the same in every case has none.
            assert abs(ours["value"] - value) <= 4 * error + 1e-4, (forecaster, score)


@pytest.mark.parametrize(
    ("score", "rival", "n", "percentile"),
    [
        ("twCRPS", "unfocused", 10_000, 70),
        ("CL", "unfocused", 10_000, 60),
        ("CSL", "unfocused", 10_000, 95),
        ("CSL", "unfocused", 1000, 65),
        ("CL", "biased", 10_000, 97),
        ("CL", "biased", 1000, 95),
        ("CL", "biased", 100, 85),
    ],
)
def test_the_thesis_loses_significance_where_a_unit_variance_would(score, rival, n, percentile):
    """The ground for a reading: at each of its limits, √n times the mean difference is near 2."""
    experiment = {
        "n": 100_000,
        "replications": 1,
        "parameters": {"r": f"quantile(Normal(0, sqrt(2)), {percentile / 100})"},
        "latent": {"mu": "Normal(0, 1)", "tau": "Choice([-1, 1])"},
        "outcome": "Normal(mu, 1)",
        "forecasters": {"ideal": "Normal(mu, 1)", rival: RIVALS[rival]},
        "scores": {score: f"{score.lower()}(above(r))"},
    }
    ideal, other = simstudy.run(experiment, workers=1).table["value"]
    assert 1.96 / 2 < n**0.5 * (other - ideal) < 1.96 * 2


def test_the_matched_variance_is_built_from_autocorrelations():
    definition = loading.compose("lerch2012/variance_matched").content["analysis"]
    d = np.random.default_rng(3).normal(0.4, 5, 300)
    experiment = {
        "replications": 1,
        "n": len(d),
        "outcome": "z",
        "forecasters": {"any": "Normal(0, 1)"},
        "latent": {"z": "Normal(0, 1)", "x": "given(z)"},
        "analysis": definition
        | {"forecasters": ["any"], "define": definition["define"] | {"d": "x"}},
    }
    table = simstudy.run(experiment, plugins={"given": lambda z: np.resize(d, z.shape)}).table
    centred, lags = d - d.mean(), 4
    rho = [centred[j:] @ centred[:-j] / (centred @ centred) for j in range(1, lags)]
    variance = 1 + 2 * sum((1 - j / lags) * each for j, each in enumerate(rho, 1))
    ours = table.set_index("statistic")["value"]["bartlett"]
    assert ours == pytest.approx(len(d) ** 0.5 * d.mean() / variance**0.5)
