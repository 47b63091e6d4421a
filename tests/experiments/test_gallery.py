"""The gallery's designs, run small."""

import numpy as np
import pytest

import simstudy
from simstudy.config import catalogue
from simstudy.output.verdicts import findings

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.SimstudyWarning")
SMALL = {
    "censored_scores": ["sweep.r=[-1.00334]"],
    "counts": [],
    "diebold_mariano_size": ["sweep.n=[8,256]", "sweep.rho=[0.5]", "sweep.theta=[0.9]"],
    "e_process": ["sweep.n=[300,600]", "sweep.mu=[0.5,0.7]"],
    "fixed_b": [],
    "multivariate_ranks": ["replications=12"],
    "nested_models": [],
    "uniformity_power": ["sweep.bias=[0,0.2]", "sweep.d=[-0.4,0,0.4]"],
    "estimation_error": ["replications=1000"],
    "interval_forecasts": [],
    "log_scale": ["sweep.mu=[9,10]"],
    "spatial_field": ["replications=20"],
    "model_confidence_set": ["replications=20"],
    "murphy_diagram": ["sweep.theta=[0,1]"],
    "point_forecasts": [],
    "rolling_window": ["replications=200"],
    "scaled_tails": [],
    "score_decomposition": [],
    "small_sample_correction": ["sweep.n=[8]", "sweep.h=[4]"],
    "stochastic_volatility": ["replications=200", "sweep.delta=[0.1]"],
    "tail_calibration": ["replications=30", "sweep.p=[0.99]"],
    "variogram_score": ["replications=60", "sweep.n=[200]"],
}
NEED_THE_DEFAULT_SIZE = {"model_confidence_set"}


def test_each_design_is_run():
    shipped = {name for name in catalogue.shipped() if name.startswith("gallery/")}
    assert shipped == {f"gallery/{name}" for name in (*SMALL, "varying_scale", "de_punder")}


@pytest.mark.parametrize("name", SMALL)
def test_a_design_shows_what_it_claims(name):
    result = simstudy.run(f"gallery/{name}", SMALL[name], workers=1)
    claims = [claim for finding in findings.judge(result) for claim in finding.claims]
    assert claims
    for checked in claims[: 1 if name in NEED_THE_DEFAULT_SIZE else None]:
        assert checked.verdict == "holds", (checked.claim.says, checked.evidence)


@pytest.mark.parametrize("meaning", ["no_test", "absolute", "reject"])
def test_a_negative_variance_on_both_paths(meaning):
    small = ["n=8", "h=4", "correction=none", f"negative_variance={meaning}", "replications=4000"]
    fast, plain = (
        simstudy.run(
            "gallery/small_sample_correction", [*small, f"+analysis.plain={is_plain}"], workers=1
        ).table
        for is_plain in ("false", "true")
    )
    assert fast.equals(plain)
    rates = fast.groupby("statistic")["value"].sum()
    assert rates["rejected"] == pytest.approx(rates["preferred"])
    d = np.diff(np.random.default_rng(1).normal(size=(2, 40_000, 8)) ** 2, axis=0)[0]
    c = d - d.mean(1, keepdims=True)
    variance = sum((2 - (k == 0)) * (c[:, k:] * c[:, : 8 - k]).sum(1) for k in range(4))
    rejects = d.sum(1) ** 2 > 1.6449**2 * abs(variance)
    expected = {
        "no_test": rejects & (variance > 0),
        "absolute": rejects,
        "reject": rejects | (variance < 0),
    }
    assert rates["rejected"] == pytest.approx(expected[meaning].mean(), abs=0.03)
