"""A block that is drawn in parts has the draws of the whole, in a fraction of the memory."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simstudy
from simstudy.distributions import Normal
from simstudy.processes import simulation
from simstudy.study import loading

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.SimstudyWarning")
BASE = {
    "replications": 7,
    "n": 6,
    "outcome": "Normal(0, 1)",
    "forecasters": {"e": "Ensemble(members)"},
    "scores": {"CRPS": "crps"},
}


class Rejecting(Normal):
    def sample(self, size=None, rng=None):
        values = rng.standard_normal(size)
        while (outside := np.abs(values) > 1).any():
            values[outside] = rng.standard_normal(outside.sum())
        return values


PLUGINS = {
    "skewed": lambda loc: stats.skewnorm(2, loc),
    "rejecting": lambda: Rejecting(0, 1),
    "noise": lambda x, rng: x + rng.normal(size=x.shape),
}


def members(law, **keys):
    latent = {"k": "LogNormal(0, 0.5)", "members": f"draws({law}, 5)"}
    return BASE | keys | {"latent": latent | keys.get("latent", {})}


def statistics(**values):
    return {"kind": "statistics", "values": values, "keep": dict.fromkeys(values, 6)}


VECTORS = {"forecasters": {"e": "VectorEnsemble(members)"}, "scores": {"energy": "energy"}}
RIVALS = {"e": "Ensemble(members)", "normal": "Normal(0, 1)"}
DIVISIBLE = {
    **{
        law: members(law)
        for law in (
            *("Normal(k, 1)", "Gamma(2, k)", "Gamma(k, 1)", "Beta(k, 2)", "StudentT(2 + k, 0, 1)"),
            *("Poisson(20 * k)", "Binomial(40, k / (1 + k))", "NegativeBinomial(k, 2)"),
            *("SkewT(4 + k, 1.5)", "GEV(k, 1, 0.1)", "Ensemble([k, 2, 3])", "skewed(k)"),
            "Mixture([Normal(k, 1), NegativeBinomial(k, 2), Gamma(k, 1)])",
            "Mixture(Gamma(k + [1, 2, 3], 1))",
        )
    },
    "an outcome that the members decide": members(
        "Gamma(k, 1)", outcome="NegativeBinomial(1 + mean(Ensemble(members)), 2)"
    ),
    "members of members": members(
        "Poisson(mean(Ensemble(first)))", latent={"first": "draws(Gamma(k, 1), 4)"}
    ),
    "by replication": BASE
    | {
        "per_replication": {"k": "Gamma(2, 1)", "own": "draws(Poisson(k), 4)"},
        "latent": {"members": "draws(Ensemble(own), 5)"},
    },
    "after a recursion": members(
        "Gamma(1 + mu**2, 1)",
        latent={"mu": "0.5 * previous(outcome)"},
        outcome="Normal(mu, 1)",
        burn_in=3,
    ),
    "before a recursion": members(
        "Normal(k, 1)", outcome="Normal(0.5 * previous(outcome) + mean(Ensemble(members)), 1)"
    ),
    "in a recursion": members(
        "Normal(0.5 * previous(outcome), 1)", outcome="Normal(mean(Ensemble(members)), 1)"
    ),
    "earlier members": members("Normal(k, 1)", forecasters={"e": "Ensemble(previous(members))"}),
    "beside a model": members(
        "Normal(0, 1)", burn_in=12, forecasters=RIVALS | {"ar": "rolling(AR(1), 12)"}
    ),
    "vector members": members(
        "MultivariateNormal(0, k * identity(2))", outcome="Normal(vector([0, k]), 1)", **VECTORS
    ),
    "components": members("Gamma(vector([1, k]), 1)", outcome="[k, 1]", **VECTORS),
    "levels": members(
        "Normal(0, 1)",
        forecasters={"q": "Quantiles([0.1, 0.5, 0.9], k + [-1, 0, 1])"},
        scores={"WIS": "wis"},
    ),
    "ranks": members("Poisson(k)", outcome="Poisson(k)", analysis={"kind": "calibration"}),
    "tests": members(
        "Normal(0, k)",
        forecasters=RIVALS,
        analysis={"kind": "rejection_rates"},
        also=[{"kind": "model_confidence_set"}, {"kind": "cases", "values": {"y": "outcome"}}],
    ),
    "kept values": members(
        "Poisson(k)", outcome="Poisson(k)", analysis=statistics(p="sample_mean(pit)")
    ),
}
INDIVISIBLE = {
    "a sampler that rejects": members("rejecting()"),
    "a plugin's generator": members("Normal(noise(k), 1)"),
    "shuffles": members("Normal(k, 1)", analysis=statistics(i="shuffle_index(crps, forecast)")),
}


@pytest.fixture
def whole_and_divided(monkeypatch):
    monkeypatch.setattr(simulation, "_MAX_BLOCK_SIZE", 11)

    def compare(study):
        """Returns how often a block had to be drawn whole."""
        whole = simstudy.run(study, plugins=PLUGINS, workers=1)
        block, sizes = simulation.Simulation.block, []

        def counted(cases, design, *others):
            sizes.append(design.block_size)
            return block(cases, design, *others)

        monkeypatch.setattr(simulation.Simulation, "block", counted)
        for values in (1, 200):
            monkeypatch.setattr(simulation, "_VALUES_PER_PART", values)
            divided = simstudy.run(study, plugins=PLUGINS, workers=1)
            for ours, theirs in ((divided.table, whole.table), (divided.samples, whole.samples)):
                columns = ours.columns.drop("mcse", errors="ignore")
                pd.testing.assert_frame_equal(ours[columns], theirs[columns], rtol=1e-10)
        return sizes.count(11)

    return compare


@pytest.mark.parametrize("name", DIVISIBLE)
def test_parts_have_the_draws_of_the_whole(whole_and_divided, name):
    assert whole_and_divided(DIVISIBLE[name]) == 0


@pytest.mark.parametrize("name", INDIVISIBLE)
def test_draws_that_cannot_be_divided_are_kept(whole_and_divided, name):
    assert whole_and_divided(INDIVISIBLE[name]) > 0


def test_parts_give_the_standard_errors_of_the_whole(monkeypatch):
    study = members("Normal(k, 1)", replications=1200)
    whole = simstudy.run(study, workers=1).table
    monkeypatch.setattr(simulation, "_VALUES_PER_PART", 5000)
    pd.testing.assert_frame_equal(simstudy.run(study, workers=1).table, whole, rtol=1e-10)


@pytest.mark.parametrize(
    "keys",
    [
        {"latent": {"members": "draws(Normal(0, 1), 100)"}},
        {"latent": {"members": "draws(NegativeBinomial(3, 2), 100)"}},
        {"latent": {"mu": "Normal(0, 1)", "members": "mu + linspace(-1, 1, 100)"}},
        {
            "latent": {"s": "LogNormal(0, 0.2)"},
            "outcome": "MultivariateNormal(0, s * identity(10))",
            "forecasters": {"a": "MultivariateNormal(0, identity(10))"},
            "scores": {"LogS": "logs"},
        },
        {
            "forecasters": {"a": "Quantiles(range(1, 101) / 101, range(100))"},
            "scores": {"WIS": "wis"},
            "replications": 1000,
        },
    ],
)
def test_a_block_never_holds_all_its_values(monkeypatch, keys):
    monkeypatch.setattr(simulation, "_VALUES_PER_PART", 200_000)
    cases, _ = loading.build(loading.compose(BASE | {"n": 30, "replications": 10} | keys))
    [design], [label], [name] = cases.designs, cases.experiment.scores, cases.experiment.forecasters
    tracemalloc.start()
    try:
        for part in cases.parts(design, 0, design.replications):
            next(part.settings()).score(label, name)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 0.3 * design.block_size * design.n * 100 * 8


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"latent": {"members": "draws(Normal(0, 1), 10000)"}}, "members|e"),
        (
            {"latent": {"mu": "Normal(0, 1)"}, "forecasters": {"e": "Ensemble(mu + range(9000))"}},
            "e",
        ),
        (
            {
                "sweep": {"m": [2, 9000]},
                "latent": {"mu": "Normal(0, 1)"},
                "forecasters": {"e": "Ensemble(mu + range(m))"},
            },
            "e",
        ),
    ],
)
def test_a_replication_past_the_limit_is_refused_before_any_work(keys, key, tmp_path):
    with pytest.raises(simstudy.InputError, match=rf"\.({key}): at n=100,000 .* limit of 500,000"):
        simstudy.run(BASE | keys | {"n": 100_000}, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_members_by_replication_do_not_count_for_each_case():
    keys = {"n": 100_000, "per_replication": {"members": "draws(Normal(0, 1), 10000)"}}
    cases, _ = loading.build(loading.compose(BASE | keys))
    assert len(list(cases.trial_blocks())) == 1


def test_a_block_that_was_past_the_limit_is_small():
    keys = {"n": 500, "latent": {"x": "previous(x) / 2", "members": "draws(Normal(x, 1), 2000)"}}
    cases, _ = loading.build(loading.compose(BASE | keys))
    assert cases.designs[0].block_size < 10
