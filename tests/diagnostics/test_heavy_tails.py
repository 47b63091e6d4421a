import numpy as np
import pytest
from scipy import stats

import simstudy
from simstudy.diagnostics.heavy_tails import NO_MEAN, NO_VARIANCE, doubts_about_mean

LEVELS = (np.arange(40_000) + 0.5) / 40_000


@pytest.mark.parametrize(
    ("values", "doubt"),
    [
        (LEVELS**-0.25, None),
        (LEVELS**-0.6, NO_VARIANCE),
        (LEVELS**-1.0, NO_MEAN),
        (1e9 - LEVELS**-2.0, NO_MEAN),
        (stats.norm.ppf(LEVELS) ** 4, None),
        (np.zeros(40_000), None),
        (1.0 * (LEVELS < 1e-4), None),
    ],
)
def test_only_power_laws_without_moments_are_doubted(values, doubt):
    assert doubts_about_mean(values) == ({doubt: 600} if doubt else {})


def test_a_mean_score_with_no_finite_expectation_is_noted(small):
    overrides = ["outcome=StudentT(1.5)", "scores.CRPS=squared_error", "~scores.CSL", "n=200"]
    with pytest.warns(simstudy.SimstudyWarning, match=r"mean may be infinite.*\(CRPS, "):
        result = simstudy.run(small, overrides)
    assert set(result.table["statistic"]) == {"mean"}


def test_a_rare_region_raises_no_doubt(small):
    overrides = [
        "+latent.mu=Normal(0, 0.6)",
        "outcome=Normal(mu, 0.8)",
        "forecasters.good=Normal(mu, 0.8)",
    ]
    result = simstudy.run(small, [*overrides, "scores.CSL=twcrps(above(3 + r))", "n=200"])
    assert not [note for note in result.notes if "infinite" in note]
