"""Each fault exits with 2, names its key and mend, and leaves earlier results alone."""

import pytest

import simstudy

LAUGHS = "a0: &a0 [1, 1]\n" + "".join(
    f"a{level}: &a{level} [{', '.join([f'*a{level - 1}'] * 9)}]\n" for level in range(1, 12)
)
DOUBLING = [f"+parameters.d{k}=Mixture([d{k - 1}, d{k - 1}])" for k in range(1, 40)]


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (["replicatons=5"], ["replicatons", "'replications'"]),
        (["forecasters.wid=Normal(0, 3)"], ["'wide'", "+forecasters.wid"]),
        (["+forecasters.wide=Normal(0, 3)"], ["exists"]),
        (["~scores.CRSP"], ["'CRPS'"]),
        (["n"], ["key=value"]),
        (["forecasters.wide=Nromal(0, 2)"], ["forecasters.wide", "'Normal'"]),
        (["scores.CRPS=crsp"], ["scores.CRPS", "'crps'"]),
        (["+parameters.sigma=2", "outcome=Normal(0, sigm)"], ["outcome", "'sigma'"]),
        (["forecasters.wide=Normal(0, sigma=2)"], ["no argument 'sigma'", "Normal(mean"]),
        (["forecasters.wide=Normal(0, -1)"], ["forecasters.wide", "sd"]),
        (["forecasters.wide=Normal(0, 1 - r)"], ["forecasters.wide at r=1", "sd"]),
        (["forecasters.wide=Normal(0, sqrt(-1))"], ["sqrt(-1)"]),
        (["forecasters.wide=Normal([0, 1], 1)"], ["forecasters.wide", "sweep"]),
        (["forecasters.wide=Normal(outcome, 1)"], ["cannot use the outcome"]),
        (["forecasters.wide=crps"], ["forecasters.wide"]),
        (["scores.CSL=csl"], ["scores.CSL", "weight", "csl(above(1))"]),
        (["scores.CSL=restricted(twcrps, above(1))"], ["scores.CSL", "weight"]),
        (["scores.CSL=csl(1.5)"], ["CSL", "weight"]),
        (["scores.CSL=crps - logs"], ["positive factors"]),
        (["scores.CSL=Normal(0, 1)"], ["not a score"]),
        (["n=0"], ["n:", "whole number"]),
        (["n=2.5"], ["n:", "whole number"]),
        (["n=1e15"], ["n:", "100,000,000"]),
        (["replications=true"], ["replications", "number"]),
        (["replications=1e12"], ["replications"]),
        (["replications=1e9", "n=1e7"], ["limit"]),
        (["seed=-1"], ["seed"]),
        (["n=9**9**9**9"], ["n:", "limit"]),
        (["n=1/0"], ["n:", "undefined"]),
        (["sweep.r=linspace(0, 1, 1e9)"], ["sweep.r", "100,000"]),
        (["sweep.r=linspace(0, 1, 1e4)", "+sweep.s=linspace(0, 1, 1e4)"], ["grid", "limit"]),
        (["sweep.r=[]"], ["sweep.r", "empty"]),
        (["sweep.r=[1, 1.0]"], ["sweep.r", "twice"]),
        (["+sweep.score=[1, 2]"], ["reserved"]),
        (["n=" + "-" * 500 + "1"], ["n:", "limit"]),
        (["n=" + "(" * 500 + "1" + ")" * 500], ["n:"]),
        (["+parameters.d0=Normal(0, 1)", *DOUBLING], ["limit"]),
        (["+parameters.a=b", "+parameters.b=a"], ["circular"]),
        (["n=open('x', 'w')"], ["unknown function 'open'"]),
        (["n=Normal(0, 1).mean()"], ["attributes"]),
        (["outcome=Choice([k for k in [1]])"], ["not allowed"]),
        (["n=2^3"], ["**"]),
        (["n=${oc.env:HOME}"], ["not expanded"]),
        (["analysis.kind=rejection_rate"], ["analysis.kind", "'rejection_rates'"]),
        (["analysis.kind=rejection_rates", "analysis.levle=0.1"], ["analysis.levle", "'level'"]),
        (["analysis.kind=rejection_rates", "analysis.level=5"], ["analysis.level"]),
        (["analysis.kind=rejection_rates", "analysis.test=wilcox"], ["'wilcoxon'"]),
        (["analysis.kind=rejection_rates", "~forecasters.wide"], ["two forecasters"]),
        (["analysis.kind=rejection_rates", "n=1"], ["n=1"]),
        (["+figures.f={x: rr}"], ["figures.f", "'r'"]),
        (["+figures.f={x: r, titel: T}"], ["figures.f.titel", "'title'"]),
        (["--workers", "0"], ["workers"]),
        (["--plugin", "absent.py"], ["absent.py"]),
    ],
)
def test_a_bad_override(cli, small, tmp_path, overrides, words):
    ended = cli("run", small, *overrides, "--out", "out")
    assert ended.status == 2
    assert all(word in ended.err for word in words), ended.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda text: "", ["empty"]),
        (lambda text: "# only a comment\n", ["empty"]),
        (lambda text: "- a\n- list\n", ["key: value"]),
        (lambda text: text + "n: 30\n", ["line 14", "'n' is given twice"]),
        (lambda text: text + "  CSL: logs\n", ["'CSL' is given twice"]),
        (lambda text: text + "latent: [1\n", ["line", "not valid YAML"]),
        (lambda text: text.replace("  good", "\tgood"), ["line 9", "spaces"]),
        (lambda text: text + "---\n" + text, ["second document"]),
        (lambda text: text.replace("forecasters", "forcasters"), ["'forecasters'"]),
        (lambda text: text.replace("outcome: Normal(0, 1)\n", ""), ["outcome", "needed"]),
        (lambda text: text.replace("n: 20\n", ""), ["n:", "needed"]),
        (lambda text: text.replace("Normal(0, 2)", ""), ["forecasters.wide"]),
        (lambda text: text.replace("Normal(0, 2)", "{_target_: os.system}"), ["forecasters.wide"]),
        (lambda text: text.replace("20", "!!python/object/apply:os.getpid []"), ["tag"]),
        (lambda text: text.replace("A small study", "${oc.env:HOME}"), ["resolvers"]),
        (lambda text: text + "hydra: {}\ndefaults: [_self_]\n", ["hydra"]),
        (lambda text: text + "defaults: [{process: normal_norml}]\n", ["process/normal_normal"]),
        (lambda text: text + "defaults: [small]\n", ["defaults"]),
        (lambda text: text + "defaults: 3\n", ["defaults"]),
        (lambda text: text + LAUGHS, ["limit", "aliases"]),
        (lambda text: text + "a: &a [*a]\n", ["alias"]),
        (lambda text: text + "a: " + "[" * 5000 + "]" * 5000, ["limit"]),
        (lambda text: text + "#" * 2_000_000, ["limit"]),
        (lambda text: text + "latent: {a: Normal(0, 1)}\n", ["latent.a", "quotes"]),
        (lambda text: text + "analysis: {test: wilcoxon}\n", ["analysis.test", "rejection_rates"]),
        (lambda text: text + "\0", ["control characters"]),
    ],
)
def test_a_bad_file(cli, small, change, words):
    small.write_text(change(small.read_text()))
    ended = cli("run", small)
    assert ended.status == 2
    assert all(word in ended.err for word in words), ended.err


def test_a_misspelt_experiment(cli):
    ended = cli("run", "holzman2017/scenario_a")
    assert (ended.status, "'holzmann2017/scenario_a'" in ended.err) == (2, True)
    assert "'holzmann2017'" in cli("reproduce", "holzmann").err


def test_a_failed_run_leaves_earlier_results(cli, small, tmp_path, no_figures):
    (tmp_path / "mine.py").write_text(
        "import numpy as np\ndef odd(forecast, y):\n    return np.sqrt(y)\n"
    )
    assert cli("run", small, "--out", "out").status == 0
    before = (tmp_path / "out/table.csv").read_bytes()
    ended = cli("run", small, "+scores.Odd=odd", "--plugin", "mine.py", "--out", "out")
    assert ended.status == 2
    assert all(word in ended.err for word in ("'Odd'", "'good'", "r=0", "NaN")), ended.err
    assert (tmp_path / "out/table.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("words", "told"),
    [
        (["example", "reps=20"], "'replications'"),
        (["lerch2017"], "simstudy reproduce lerch2017"),
        (["example", "outcome=t(4)"], "'StudentT'"),
        (["lerch2017/dilemma", "process=größe"], "no config 'process/größe'"),
    ],
)
def test_a_slip_is_met_with_what_was_meant(cli, words, told):
    ended = cli("run", *words)
    assert (ended.status, told in ended.err) == (2, True), ended.err


def test_a_setting_given_as_a_flag(cli, capsys):
    with pytest.raises(SystemExit):
        cli("run", "example", "--replications", 20)
    assert "write replications=20" in capsys.readouterr().err


@pytest.mark.parametrize("route", ["outcome", "leak", "via", "choice"])
def test_no_route_leads_a_forecaster_to_the_outcome(cli, small, route):
    routes = ["+latent.leak=outcome + 1", "+parameters.via=2 * leak", "+sweep.choice=[0, via]"]
    ended = cli("run", small, *routes, f"+forecasters.cheat=Normal({route}, 1)")
    assert (ended.status, "cannot use the outcome" in ended.err) == (2, True)


def test_one_item_serves_as_a_list(small):
    overrides = ["notes=some text", "analysis.scores=CSL"]
    result = simstudy.run(small, overrides, workers=1)
    assert (result.notes, set(result.table["score"])) == (["some text"], {"CSL"})
