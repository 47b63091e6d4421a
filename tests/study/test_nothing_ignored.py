"""What has no effect is named, and scores that measure different things are not compared."""

import pytest

import simstudy
from simstudy.study import loading
from simstudy.study.study import Study

STUDY = {
    "replications": 20,
    "n": 10,
    "parameters": {"s": 1},
    "outcome": "Normal(0, 1)",
    "forecasters": {"a": "Normal(0, s)", "b": "Normal(1, 1)"},
    "scores": {"CRPS": "crps"},
}
RATES = {"kind": "rejection_rates"}


def cautions(study, *overrides):
    return Study(loading.compose(study, overrides)).cautions


@pytest.mark.parametrize(
    ("keys", "overrides", "named"),
    [
        ({}, ["+parameters.df=3"], "+parameters.df=3"),
        ({}, ["+sweep.df=[3,4]"], "+sweep.df"),
        ({}, ["+latent.mu=Normal(0, 1)"], "+latent.mu"),
        ({}, ["+names.c=Third", "+names.a=First", "+names.mean=Score"], "+names.c"),
        ({}, ["+colours.c=black", "+colours.a=blue"], "+colours.c"),
        ({}, ["n=20", "n=30"], "n=20"),
        ({}, ["max_replications=50"], "max_replications"),
        ({"analysis": RATES}, ["analysis.null_replications=500"], "null_replications"),
        ({"analysis": {"kind": "calibration"}}, ["scores.CRPS=logs"], "scores.CRPS"),
        ({"parameters": {"s": 1, "df": 3}}, [], "parameters.df"),
        ({"sweep": {"r": [0, 1]}}, [], "sweep.r"),
        ({"analysis": {"forecasters": ["b"], "kind": "mean_scores"}}, [], "parameters.s"),
        ({"analysis": {"kind": "calibration", "level": 0.1}}, [], "analysis.level"),
    ],
)
def test_what_nothing_uses_is_named(keys, overrides, named):
    [caution] = cautions(STUDY | keys, *overrides)
    assert named in caution
    assert "has no effect" in caution


def test_a_name_that_only_an_unused_name_uses_is_unused():
    found = cautions(STUDY | {"parameters": {"s": 1, "df": 3, "t": "StudentT(df)"}})
    assert [caution.split()[0] for caution in found] == ["parameters.df", "parameters.t"]


@pytest.mark.parametrize(
    "keys",
    [
        {"sweep": {"size": [5, 9]}, "n": "size"},
        {"sweep": {"alpha": [0.1, 0.2]}, "analysis": RATES | {"level": "alpha"}},
        {"sweep": {"seed": [1, 2]}},
        {"sweep": {"s": [1, 2]}},
        {"latent": {"x": "Normal(0, 1)"}, "outcome": "Normal(previous(x), 1)"},
        {"sweep": {"law": ["Normal(0, t)", "Laplace(0, 1)"]}, "outcome": "law", "latent": {"t": 2}},
        {
            "sweep": {"q": [0.1, 0.9]},
            "also": [{"kind": "statistics", "values": {"u": "sample_quantile(outcome, q)"}}],
        },
    ],
)
def test_what_is_used_anywhere_gets_no_warning(keys):
    assert cautions(STUDY | keys, "s=2" if "s" not in keys.get("sweep", ()) else "n=9") == []


@pytest.mark.usefixtures("no_figures")
def test_an_idle_override_is_told_and_is_no_change(cli):
    words = ["lerch2017/neyman_pearson", "replications=20", "+parameters.df=3"]
    assert "'df'" in cli("run", *words, "--dry-run").err
    assert cli("run", *words, "--workers", 1, "--out", "out").err.count("has no effect") == 1
    assert "df=3" not in " ".join(simstudy.load("out").record["labels"])


def test_repeated_flags_are_all_used_or_named(cli, small, no_figures):
    assert "first is ignored" in cli("run", small, "--out", "first", "--out", "out").err
    both = cli("table", "out", "--where", "r=0", "--where", "r=1").out
    assert both == cli("table", "out", "--where", "r=0,1").out
    assert both != cli("table", "out", "--where", "r=1").out


def quantiles(levels):
    return f"Quantiles({levels}, quantile(Normal(0, 1), {levels}))"


UNLIKE_LEVELS = {"a": quantiles([0.25, 0.5, 0.75]), "b": quantiles([0.05, 0.5, 0.95])}
UNLIKE = [
    (UNLIKE_LEVELS, "wis"),
    (UNLIKE_LEVELS, "2 * wis(above(0))"),
    (UNLIKE_LEVELS, "wis(forecast, outcome) / 2"),
    ({"a": "Normal(3, 1)", "b": "Poisson(3)"}, "logs"),
]


def contest(forecasters, score, **keys):
    own = {"parameters": {}, "outcome": "Poisson(3)", "forecasters": forecasters}
    return STUDY | own | {"scores": {"S": score}} | keys


@pytest.mark.parametrize(("forecasters", "score"), UNLIKE)
@pytest.mark.parametrize(
    "analysis",
    [
        RATES,
        {"kind": "comparisons"},
        {"kind": "model_confidence_set"},
        {"kind": "statistics", "values": {"place": "rank(sample_mean(score))"}},
    ],
)
def test_unlike_scores_are_neither_tested_nor_ranked(forecasters, score, analysis):
    with pytest.raises(simstudy.InputError, match="cannot be compared"):
        cautions(contest(forecasters, score, also=[analysis]))


@pytest.mark.parametrize(("forecasters", "score"), UNLIKE)
def test_unlike_scores_get_a_warning_elsewhere(forecasters, score):
    [caution] = cautions(contest(forecasters, score))
    assert "cannot be compared" in caution


def test_a_score_at_a_shared_level_may_be_tested():
    assert cautions(contest(UNLIKE_LEVELS, "quantile_score(0.5)", analysis=RATES)) == []


def test_pairs_that_are_not_tested_are_no_obstacle():
    forecasters = UNLIKE_LEVELS | {"c": UNLIKE_LEVELS["a"]}
    [caution] = cautions(contest(forecasters, "wis", analysis=RATES | {"pairs": [["a", "c"]]}))
    assert "cannot be compared" in caution
