from pathlib import Path

import cloudpickle
import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy import scores
from simstudy.cli import main
from simstudy.comparison.bench import Bench
from simstudy.distributions import Normal
from simstudy.output.figures.style import looks
from simstudy.weights import above

EXAMPLE = Path(__file__).parents[2] / "examples" / "tail_score.py"
OWN = {
    "replications": 40,
    "n": 50,
    "sweep": {"r": [0, 1]},
    "outcome": "Normal(0, 1)",
    "forecasters": {"biased": "Normal(0.5, 1)", "<b>right": "Normal(0, 1)"},
    "scores": {"CSL": "csl(below(r))"},
}


def test_the_example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("own.yaml").write_text(str(OWN))
    words = [f"{EXAMPLE}:tail_score", "--experiment", "own.yaml", "replications=20"]
    assert main(["compare", *words, "--workers", "1"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[:2] == ["tail_score", "  It seems proper: the search found no counterexample."]
    assert "not proportionally locally proper, which a good score need not be" in lines[3]
    assert "of 2 in own at r = 1" in lines[5]
    [out] = Path("results/runs").iterdir()
    properties = pd.read_csv(out / "propriety.csv").set_index("property")
    assert set(properties.score) == {"tail_score"}
    assert properties.verdict["strictly locally proper"] == "no violation found"
    assert properties.expression["proportionally locally proper"] == "tail_score(above(0.5))"
    page = (out / "compare.html").read_text()
    assert "&lt;b&gt;right" in page
    assert "proved" not in page
    assert "violated" not in page
    pictures = [part.partition('"')[0] for part in page.split('<img src="')[1:]]
    assert sorted(pictures) == sorted(path.name for path in out.glob("*.png"))
    assert len(pictures) == 3


def test_scores_travel_to_workers():
    for entrant in Bench([f"{EXAMPLE}:tail_score", lambda f, y: y], experiment=OWN).entrants:
        arguments = Normal(0, 1), np.arange(3.0), *[above(1)] * entrant.takes_weight
        content = cloudpickle.dumps(entrant.adapter)
        assert b"simstudy_plugin" not in content
        assert cloudpickle.loads(content)(*arguments) == pytest.approx(entrant.adapter(*arguments))


@pytest.mark.filterwarnings("ignore::simstudy.SimstudyWarning")
def test_functions_of_a_notebook_in_a_scenario_of_ones_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    restricted = "restricted(crps, above(r))"
    found = simstudy.compare(
        [lambda f, y, w: 3 * scores.csl(f, y, w), restricted],
        overrides=["replications=60"],
        experiment=OWN,
        workers=1,
    )
    assert not list(tmp_path.iterdir())
    # A multiple of a score, under the scenario's own weight, makes the same decisions.
    twins = found.differences.query("score == '<lambda>' and reference == 'CSL'")
    assert len(twins) == 4
    assert not twins[["value", "mcse"]].to_numpy().any()
    assert set(found.league.forecaster) == {"<b>right"}
    caught = found.dilemma[found.dilemma.beats_perfect]
    assert set(caught.score) == {restricted, "rCRPS"}
    assert set(caught.forecaster) == {"extremist"}
    proper = found.propriety.query("property == 'proper'")
    assert "not proper: with the weight above(0.5), the forecast" in found.verdict
    assert proper.verdict.tolist() == ["no violation found", "violated"]


def test_the_published_scenarios_give_the_numbers_of_their_experiments():
    overrides = ["replications=20", "sweep.r=[1]"]
    found = simstudy.compare("CSL", *overrides, workers=1)
    assert found.league.scenario.nunique() == 7
    for name, label in [
        ("holzmann2017/scenario_a", "Holzmann–Klar A"),
        ("lerch2017/scenario_a", "Lerch A"),
    ]:
        table = simstudy.run(name, overrides, workers=1).table
        league = found.league[found.league.scenario == label]
        both = table.merge(league, on=["forecaster", "score"])
        assert len(both) == table.score.nunique()
        assert both.value.tolist() == both.desired.tolist()


@pytest.fixture
def installed(tmp_path, install):
    (tmp_path / "offering.py").write_text(
        "from simstudy.distributions import Normal\n"
        "from simstudy.weights import above\n"
        "def miss(F, x): return (x - F.mean()) ** 2\n"
        "def Unit(mean): return Normal(mean, 1)\n"
        "def high(): return above(1)\n"
    )
    install(
        "[simstudy.scores]\nmiss = offering:miss\nbroken = offering:absent\n"
        "[simstudy.distributions]\nUnit = offering:Unit\n"
        "[simstudy.weights]\nhigh = offering:high\n"
    )


def test_entry_points(installed):
    def means(forecast, *chosen):
        own = {"forecasters": {"a": forecast}, "scores": dict(zip("ST", chosen, strict=True))}
        return simstudy.run(OWN | own, workers=1).table.value.tolist()

    assert means("Unit(1)", "miss", "cl(high())") == means(
        "Normal(1, 1)", "squared_error", "cl(above(1))"
    )
    [entrant] = Bench(["miss"], experiment=OWN).entrants
    assert (entrant.label, entrant.takes_weight) == ("miss", False)
    with pytest.raises(simstudy.InputError, match="offers 'broken' fails to load"):
        Bench(["broken"])


@pytest.mark.filterwarnings("ignore::simstudy.SimstudyWarning")
def test_the_standings_show_errors_ties_and_impropriety():
    def rough(f, y):  # A quadrature that is a little off.
        return scores.logs(f, y) + 0.004 * np.log(f.sd())

    own = OWN | {"replications": 400, "n": 40, "scores": {"LogS": "logs", "CSL": "csl(above(r))"}}
    found = simstudy.compare(rough, experiment=own, workers=1, newer=True)
    table = found.standings.set_index("score")
    assert {"SCRPS", "swCRPS", "vrCRPS", "cQS", "cSphS"} < set(table.index)
    league = found.league.set_index("score").loc[table.index]
    np.testing.assert_allclose(table["desired_mcse"], league["desired_mcse"])
    assert table.loc["rough", "rank"] == table.loc["LogS", "rank"] < table["rank"].max()
    assert "LogS" in table.loc["rough", "tied_with"]
    assert table.index[table["improper"]].tolist() == ["rough"]
    assert "its own quadrature" in found.verdict
    assert "nothing in favour of an improper score" in found.verdict
    colours = [look.colour for look in looks([*table.index, "CL", "a", "b", "c"]).values()]
    assert len(set(colours)) == len(colours)


@pytest.mark.usefixtures("no_figures")
def test_an_axis_may_be_called_scenario(tmp_path):
    study = OWN | {
        "sweep": {"r": [0], "scenario": [0.3, 0.6]},
        "forecasters": {"biased": "Normal(scenario, 1)", "right": "Normal(0, 1)"},
    }
    found = simstudy.compare("crps", experiment=study, workers=1, out=tmp_path)
    assert set(found.league["scenario (axis)"]) == {0.3, 0.6}
    assert "scenario = 0.6" in (tmp_path / "compare.html").read_text("utf-8")
