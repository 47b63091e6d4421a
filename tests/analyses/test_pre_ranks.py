from itertools import combinations

import numpy as np
import pytest
from scipy import stats

import simstudy
from simstudy import InputError
from simstudy.distributions import VectorEnsemble

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.SimstudyWarning")
DIFFERENCE = "component(outcome, 1) - component(outcome, 2)"
BASE = {
    "replications": 40,
    "n": 100,
    "parameters": {"truth": "MultivariateNormal(0, exp(-distances(range(3))))"},
    "latent": {"members": "draws(truth, 4)"},
    "outcome": "truth",
    "forecasters": {"ensemble": "VectorEnsemble(members)"},
}
ALL = {"sweep": {"by": ["average", "band_depth", DIFFERENCE]}}


def run(options, plugins=(), **changes):
    analysis = {"kind": "calibration", **options}
    return simstudy.run(BASE | changes | {"analysis": analysis}, workers=1, plugins=plugins).table


def naive_pre_ranks(vectors, by):
    if by == "average":
        return stats.rankdata(vectors, axis=0).sum(1)
    if by == "band_depth":
        bands = [np.sort(pair, axis=0) for pair in combinations(vectors, 2)]
        return np.array([sum(((a <= x) & (x <= b)).sum() for a, b in bands) for x in vectors])
    return vectors[:, 0] - vectors[:, 1]


@pytest.mark.parametrize("seed", range(6))
def test_a_fixed_case_has_the_ranks_that_it_ties_for(seed):
    rng = np.random.default_rng(seed)
    vectors = rng.integers(0, 4, (7, 3)).astype(float) if seed else rng.normal(size=(7, 3))
    members = np.insert(vectors[1:], 2, [np.nan, 9, -9], axis=0)
    table = run(
        {"pre_rank": "by"},
        {"fixed": lambda: VectorEnsemble(members)},
        latent={"zero": "Choice([0])"},
        outcome=f"vector({vectors[0].tolist()}) + zero",
        forecasters={"fixed": "fixed()"},
        **ALL,
    )
    for by, rows in table.groupby("by"):
        own, *others = naive_pre_ranks(vectors, by)
        ranks = np.arange(7)
        is_tied = (ranks >= np.sum(others < own)) & (ranks <= np.sum(others <= own))
        assert ((rows["value"] > 0) == is_tied).all()
        np.testing.assert_allclose(rows["value"] / 7, is_tied / is_tied.sum(), atol=0.03)


def test_exchangeable_members_are_flat_with_ties_and_gaps():
    def with_gaps(members, rng):
        is_lost = rng.random(members.shape) < 0.15
        is_lost[..., :2, :] = False
        return np.where(is_lost, np.nan, members)

    table = run(
        {"pre_rank": "by", "tests": ["ks"]},
        {"with_gaps": with_gaps},
        latent=BASE["latent"] | {"y": "truth", "some": "with_gaps(round(members))"},
        outcome="round(y)",
        forecasters={"ensemble": "VectorEnsemble(some)"},
        **ALL,
    )
    bins = table.query("statistic == 'pit'")
    assert len(bins) == 3 * 5 and (abs(bins["value"] - 1) < 4 * bins["mcse"]).all()
    assert (table.query("statistic == 'ks_rejected'")["value"] <= 0.2).all()


def test_a_law_is_stood_for_by_its_draws():
    forecasters = {"true": "truth", "narrow": "MultivariateNormal(0, identity(3) / 9)"}
    table = run({"pre_rank": "by", "members": 5}, forecasters=forecasters, **ALL)
    true = table.query("forecaster == 'true'")
    assert len(true) == 3 * 6 and (abs(true["value"] - 1) < 4 * true["mcse"]).all()
    assert (table.query("forecaster == 'narrow' and position < 0.1")["value"] > 1.5).all()
    assert table.equals(run({"pre_rank": "by", "members": 5}, forecasters=forecasters, **ALL))


def test_an_expression_is_the_calibration_of_that_number():
    given = {"given": {"high": "component(outcome, 3) > 0"}}
    vectors = run(
        {"pre_rank": "scaled", **given},
        parameters=BASE["parameters"] | {"scaled": "size * component(outcome, k)"},
        latent=BASE["latent"] | {"size": "Uniform(1, 2)"},
        sweep={"k": [1, 2]},
    )
    numbers = run(
        {"given": {"high": "component(y, 3) > 0"}},
        latent=BASE["latent"] | {"y": "truth"},
        outcome="component(y, k)",
        forecasters={"ensemble": "component(VectorEnsemble(members), k)"},
        sweep={"k": [1, 2]},
    )
    errors = np.hypot(vectors["mcse"], numbers["mcse"])
    assert (abs(vectors["value"] - numbers["value"]) < 4 * errors).all()
    assert vectors["value"].iloc[-1] > 1.2


@pytest.mark.parametrize(
    ("options", "changes", "words"),
    [
        ({}, {}, "Add 'pre_rank: average'"),
        ({"pre_rank": "average"}, {"outcome": "Normal(0, 1)", "forecasters": {"a": 0}}, "Remove"),
        ({"pre_rank": "depth"}, {}, "'depth' does not depend on the outcome. Write average"),
        ({"pre_rank": "2 * outcome"}, {}, r"analysis\.pre_rank: it gives a vector"),
        ({"pre_rank": "log(component(outcome, 1))"}, {}, "pre_rank: it is NaN"),
        ({"pre_rank": "energy(forecast, outcome)"}, {}, "cannot use forecast"),
        (
            {"pre_rank": "first + component(outcome, 2)"},
            {"latent": BASE["latent"] | {"first": "component(outcome, 1)"}},
            "'first' is made from the outcome",
        ),
        ({"pre_rank": "band_depth"}, {"forecasters": {"a": "[0, 0, 0]"}}, "two members"),
        ({"pre_rank": "average", "grid": [0, 1]}, {}, "grid: "),
        ({"pre_rank": "average", "ranks": False}, {}, "ranks: "),
        ({"pre_rank": "average", "given": {"high": "above(1)"}}, {}, "a weight selects numbers"),
    ],
)
def test_what_cannot_be_ranked_is_refused_before_the_run(options, changes, words):
    with pytest.raises(InputError, match=words):
        run(options, replications=10**8, **changes)
