"""Formulas, vectors and atoms in an experiment, and the older programs that used their words."""

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy import InputError, scores
from simstudy.config.schema import Config
from simstudy.distributions import MultivariateNormal, VectorEnsemble
from simstudy.processes.simulation import Simulation
from simstudy.weights import above

BASE = {
    "replications": 3,
    "n": 3,
    "latent": {"mu": "Normal(0, 1)"},
    "outcome": "Normal(mu, 1)",
    "forecasters": {"a": "Normal(mu, 2)"},
    "scores": {"S": "crps"},
}
# Three of everything, so that no axis can be told by its length.
VECTORS = BASE | {
    "parameters": {"sigma": "exp(-distances(range(3)))"},
    "latent": {
        "mu": "Normal(0, 1)",
        "centre": "MultivariateNormal([mu, 0, 5], sigma)",
        "members": "draws(MultivariateNormal(centre, identity(3)), 3)",
    },
    "outcome": "Normal(centre, 1)",
    "forecasters": {"a": "VectorEnsemble(members + centre + [0, 10, 20])"},
    "scores": {"S": "energy"},
}


def run(base=BASE, plugins=(), **keys):
    return simstudy.run(base | keys, plugins=plugins, workers=1)


def means(base=BASE, plugins=(), **named):
    return run(base, plugins, scores=named).table["value"].tolist()


@pytest.mark.parametrize(
    ("formula", "score"),
    [
        ("2 * abs(median(forecast) - outcome) / sd(forecast)", "absolute_error"),
        ("mean_distance(forecast, outcome) - mean_spread(forecast) / 2", "crps"),
        ("twcrps(forecast, outcome, above(mu))", "twcrps(above(mu))"),
        ("restricted(abs(mu - outcome), above(0))", "restricted(absolute_error, above(0))"),
        ("sd(forecast) * 0 + logs(forecast, outcome)", "censored(logs, above(-inf))"),
        ("wis(Quantiles([0.5], [mu]), outcome) + 0 * sd(forecast)", "absolute_error"),
        ("crps(forecast, outcome) - crps(a, outcome) + dss(forecast, outcome)", "dss"),
    ],
)
def test_a_formula_is_a_score(formula, score):
    first, second = means(A=formula, B=score)
    assert first == pytest.approx(second)


def test_a_formula_has_an_expected_value():
    named = {"A": "(mean(forecast) - outcome)**2"}
    keys = {"latent": {}, "outcome": "Normal(0, 2)", "forecasters": {"a": "Normal(1, 1)"}}
    found = run(**keys, scores=named, analysis={"kind": "expected_scores"})
    assert found.table["value"].tolist() == pytest.approx([5, 1])


def test_vectors_keep_their_axes():
    forecasters = VECTORS["forecasters"] | {
        "b": "MultivariateNormal(centre, [[2 + mu**2, mu, 0], [mu, 2, 0], [0, 0, 1]])",
        "c": "[mu, 0, 5]",
    }
    named = {
        "by component": "twenergy(above([0, 1, 2]))",
        "by case": "conditional(energy, above(mu - 50))",
        "margin": "crps(component(forecast, 3), component(outcome, 3))",
    }
    cases = Simulation(
        Config.model_validate(VECTORS | {"forecasters": forecasters, "scores": named})
    )
    own = next(cases.block(cases.designs[0], 0, 3).settings())
    mu, centre, members = map(own.scope.value, ("mu", "centre", "members"))
    assert abs(members.mean((0, 1, 2))[2] - 5) < 1.5
    expected = VectorEnsemble(members + centre[:, :, None] + [0, 10, 20])
    np.testing.assert_array_equal(own.forecast("a").members, expected.members)
    np.testing.assert_array_equal(own.forecast("b").covariance()[..., 0, 1], mu)
    np.testing.assert_array_equal(own.forecast("c").mean()[..., 0], mu)
    for label, values in {
        "by component": scores.twenergy(expected, own.y, above([0, 1, 2])),
        "by case": scores.energy(expected, own.y),
        "margin": scores.crps(expected.marginal(2), own.y[..., 2]),
    }.items():
        np.testing.assert_allclose(own.score(label, "a"), values)


def test_a_vector_autoregression():
    law = "MultivariateNormal([0.9, -0.5] * previous(outcome), [[1, 0.5], [0.5, 1]])"
    found = run(outcome=law, forecasters={"a": law}, scores={"S": "logs"}, n=40, replications=200)
    entropy = scores.logs(MultivariateNormal(0, [[1, 0.5], [0.5, 1]]), [0, 0]) + 1
    assert abs(found.table["value"].item() - entropy) < 4 * found.table["mcse"].item()


def test_large_ensembles_get_small_blocks():
    latent = {"members": "draws(MultivariateNormal(0, identity(100)), 1000)"}
    keys = {"latent": latent, "outcome": "MultivariateNormal(0, identity(100))", "n": 20}
    cases = Simulation(
        Config.model_validate(BASE | keys | {"forecasters": {"a": "VectorEnsemble(members)"}})
    )
    assert cases.designs[0].block_size == 1


@pytest.mark.parametrize(
    ("base", "keys", "words"),
    [
        (VECTORS, {"scores": {"S": "crps"}}, "score 'S'.*scores of vectors"),
        (BASE, {"scores": {"S": "energy"}}, "score 'S'.*energy scores vectors"),
        (VECTORS, {"forecasters": {"a": "Normal(0, 1)"}}, "forecasters.a: the outcome is a vector"),
        (VECTORS, {"forecasters": {"a": "[1, 2]"}}, "forecasters.a: it has 2 components"),
        (BASE, {"forecasters": {"a": "VectorEnsemble([[0, 1]])"}}, "forecasters.a: .*a vector"),
        (VECTORS, {"outcome": "MultivariateNormal(0, [[1, 2], [2, 1]])"}, "outcome: .*definite"),
        (VECTORS, {"analysis": {"kind": "calibration"}}, "analysis.kind: .*single numbers"),
        (VECTORS, {"outcome": "centre + mu * [1, 2, 3]"}, r"outcome: .*vector\(...\)"),
        (BASE, {"forecasters": {"a": "Quantiles([0.5], [mu])"}}, "score 'S'.*with wis"),
        (BASE, {"scores": {"S": "crps / mu"}}, r"scores.S: .*crps\(forecast, outcome\)"),
    ],
)
def test_bad_input(base, keys, words):
    with pytest.raises(InputError, match=words):
        run(base, **keys)


@pytest.mark.filterwarnings("ignore::simstudy.SimstudyWarning")
@pytest.mark.parametrize(
    ("first", "second", "score", "warns"),
    [
        ("Censored(Normal(mu, 1), 0)", "Normal(mu, 1)", "logs", True),
        ("Censored(Normal(mu, 1), 0)", "Censored(Normal(mu, 1), -1)", "quadratic", True),
        ("Poisson(3)", "Normal(3, 2)", "csl(above(9))", True),
        ("Censored(Normal(mu, 1), 0)", "Normal(mu, 1)", "csl(above(1))", False),
        ("Censored(Normal(mu, 1), 0)", "Censored(Logistic(mu, 1), 0)", "logs", False),
        ("Poisson(3)", "Binomial(9, 0.3)", "logs", False),
        ("Poisson(3)", "Normal(3, 2)", "crps", False),
    ],
)
def test_a_mass_against_a_density_is_noted(first, second, score, warns):
    notes = run(
        outcome="Poisson(3)", forecasters={"a": first, "b": second}, scores={"S": score}
    ).notes
    assert any("cannot be compared" in note for note in notes) == warns


def test_later_words_yield_to_the_users_own():
    plugins = {"scrps": lambda forecast, y: 0 * y + 7, "previous": lambda x: x}
    assert means(BASE | {"outcome": "previous(Normal(0, 1))"}, plugins, S="scrps") == [7]
    forecasters = {"a": 'where(kind == "censored", 1, 2) + burn_in'}
    study = BASE | {"sweep": {"kind": ["censored", "energy"]}, "parameters": {"burn_in": 0}}
    found = simstudy.run(
        study | {"outcome": 0, "forecasters": forecasters}, ["burn_in=3"], workers=1
    )
    assert found.table["value"].tolist() == [4, 5]
    frame = pd.DataFrame({"energy": [1.0, 3], "wis": [0.0, 0]})
    assert simstudy.evaluate(frame, "energy", {"f": "wis"}).table["value"][0] == 2


def test_a_forecasters_name_takes_nothing_from_other_words():
    forecasters = {"crps": "Normal(mu, 2)", "mu": "Normal(mu, 2)", "scrps": "Normal(mu, 2)"}
    found = run(forecasters=forecasters, scores={"S": "crps", "T": "scrps"}).table["value"]
    assert found.tolist() == means(S="crps", T="scrps") * 3
