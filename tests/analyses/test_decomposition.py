import ast
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy import InputError
from simstudy.analyses import decomposition
from simstudy.scores import ScoreProperties

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.SimstudyWarning")
PARTS = ["miscalibration", "discrimination", "uncertainty"]
BASE = {
    "replications": 20,
    "n": 40,
    "latent": {"mu": "Normal(0, 1)", "members": "draws(Normal(mu, 1), 4)"},
    "outcome": "Normal(mu, 1)",
    "forecasters": {"wide": "Normal(mu, 2)", "ensemble": "Ensemble(members)", "fixed": 0.3},
    "scores": {"S": "squared_error"},
    "analysis": {"kind": "decomposition"},
}


def run(plugins=(), **changes):
    return simstudy.run(BASE | changes, workers=1, plugins=plugins)


def parts(result, *axes):
    """Checks that they add up to the mean score."""
    table = result.table.query("statistic in @PARTS or statistic == 'mean'")
    found = table.pivot(index=["forecaster", "score", *axes], columns="statistic", values="value")
    found = found.dropna(subset=PARTS)
    np.testing.assert_allclose(found[PARTS] @ [1, -1, 1], found["mean"], atol=1e-12)
    return found[PARTS]


def test_the_parts_add_up_for_each_functional_and_threshold():
    scores = {
        "squared": "squared_error",
        "absolute": "absolute_error",
        "Brier": "brier(r)",
        "Brier by case": "brier(mu + r)",
        "quantile": "quantile_score(level=0.8)",
        "pinball": "0.5 * quantile_score(0.8)",
    }
    result = run(scores=scores, sweep={"r": [-1, 0.5, 99]}, also=[{"kind": "mean_scores"}])
    found = parts(result, "r")
    assert len(found) == 3 * 6 * 3
    np.testing.assert_allclose(found.loc["wide", "quantile"], 2 * found.loc["wide", "pinball"])
    fixed = found.loc["fixed"].drop("Brier by case")
    np.testing.assert_allclose(fixed["discrimination"], 0, atol=1e-12)
    assert (found.loc["wide", "Brier", 99] < 1e-12).all()


def test_probabilities_in_a_table_by_hand():
    frame = pd.DataFrame({"p": [0.2] * 4 + [0.5] * 2 + [0.9] * 2, "y": [0, 0, 1, 1, 0, 0, 1, 1]})
    result = simstudy.evaluate(frame, "y", {"p": "p"}, decompose=True)
    # The first six cases are pooled, at 1/3.
    mean = ((frame["p"] - frame["y"]) ** 2).mean()
    assert parts(result).loc["p", "Brier"].tolist() == pytest.approx([mean - 1 / 6, 1 / 12, 1 / 4])
    curve = result.table.query("statistic in ['forecast_value', 'reliability']")
    points = curve.pivot(index="position", columns="statistic", values="value").drop_duplicates()
    np.testing.assert_allclose(points, [[0.2, 1 / 3], [0.5, 1 / 3], [0.9, 1]])
    assert {"miscalibration", "discrimination", "reliability"} <= result.figures().keys()


def test_the_brier_curve_is_of_exceedances_and_quantiles_are_not_means():
    scores = {"Brier": "brier(1)", "quantile": "quantile_score(0.9)"}
    result = run(scores=scores, n=2000, forecasters={"ideal": "Normal(mu, 1)"})
    middle = result.table.query("position == 0.5").groupby("score")["value"]
    for score, expected in {"Brier": 0.1587, "quantile": 1.2816}.items():
        np.testing.assert_allclose(middle.get_group(score), expected, rtol=0.15)


def test_groups_of_a_long_table_whose_models_lack_cases():
    rng = np.random.default_rng(1)
    rows = [
        (model, site, day, level, np.round(y + noise, 1) + level, y)
        for site in "AB"
        for day, y in enumerate(rng.normal(size=30))
        for model, noise in zip("ab", rng.normal(size=2), strict=True)
        if model == "a" or day % 3
        for level in (0.1, 0.5, 0.9)
    ]
    columns = ["model", "site", "day", "quantile_level", "predicted", "observed"]
    frame = pd.DataFrame(rows, columns=columns)
    scores = {"WIS": "wis", "upper": "quantile_score(0.9)"}
    found = parts(simstudy.evaluate(frame, scores=scores, by="site", decompose=True), "site")
    for (model, site), own in frame.query("quantile_level == 0.9").groupby(["model", "site"]):
        y = own["observed"].to_numpy()
        least = min(np.mean(2 * ((y <= q) - 0.9) * (q - y)) for q in y)
        assert found.loc[(model, "upper", site), "uncertainty"] == pytest.approx(least)
    with pytest.raises(InputError, match="decompose: none of the scores"):
        simstudy.evaluate(frame, scores={"WIS": "wis"}, decompose=True)


def test_an_infinite_forecast_is_counted():
    result = run(forecasters={"heavy": "GPD(0, 1, 2)"})
    assert result.table.query("statistic in @PARTS")["value"].isna().all()
    assert any("infinite forecast" in note and "Count: 20" in note for note in result.notes)


@pytest.mark.parametrize(
    "score",
    [
        "crps",
        "(mean(forecast) - outcome)**2",
        "restricted(squared_error, above(0))",
        "outcome_weighted(squared_error, above(0))",
        "squared_error + absolute_error",
        "brier(0) + brier(1)",
    ],
)
def test_other_scores_are_refused_whatever_their_label(score):
    with pytest.raises(InputError, match=r"analysis\.scores: 'squared_error' .* Use squared_error"):
        run(scores={"squared_error": score}, replications=10**8)


def test_a_users_score_declares_what_it_elicits():
    @ScoreProperties(elicits="quantile")
    def of_arctan(forecast, y, level=0.3):
        q = forecast.quantile(level)
        return ((y <= q) - level) * (np.arctan(q) - np.arctan(y))

    result = run({"mine": of_arctan}, scores={"S": "mine"}, also=[{"kind": "mean_scores"}])
    assert (parts(result).loc["wide", "S"] > 0).all()


@pytest.mark.parametrize(
    ("function", "elicits", "words"),
    [
        (lambda forecast, y: forecast.sd() + (forecast.mean() - y) ** 2, "mean", "depends on more"),
        (lambda forecast, y: np.abs(forecast.mean() - y - 3), "mean", "makes it worse"),
        (lambda forecast, y: np.abs(forecast.mean() - y), "quantile", "argument 'level'"),
    ],
)
def test_a_false_declaration_is_named(function, elicits, words):
    with pytest.raises(InputError, match=words):
        run({"mine": ScoreProperties(elicits=elicits)(function)}, scores={"S": "mine"})


def test_it_needs_only_what_a_plugin_has(tmp_path):
    source = Path(decomposition.__file__).read_text(encoding="utf-8")
    modules = (simstudy, simstudy.analyses, simstudy.diagnostics)
    public = {name: getattr(module, name) for module in modules for name in module.__all__}
    for node in ast.parse(source).body:
        if isinstance(node, ast.ImportFrom) and node.module.startswith("simstudy"):
            for alias in node.names:
                assert getattr(import_module(node.module), alias.name) is public[alias.name]
    manual = (Path(__file__).parents[2] / "docs/extending.md").read_text(encoding="utf-8")
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Attribute(ast.Name("block" | "trial" | "setting" | "cases" | "functional")):
                assert f"`{node.attr}" in manual or f".{node.attr}" in manual
    (tmp_path / "own.py").write_text(source, encoding="utf-8")
    as_plugin = run([tmp_path / "own.py"], analysis={"kind": "Decomposition"})
    assert as_plugin.table.equals(run().table)
