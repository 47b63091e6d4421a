import math

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy.config import loading, yaml_text


def table_of(path, *overrides, **options):
    return simstudy.run(path, overrides, workers=1, **options).table


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8-sig", "\n"), ("utf-8", "\r\n"), ("utf-16", "\r\n")]
)
def test_files_as_editors_save_them(small, tmp_path, encoding, newline):
    other = tmp_path / "my studies [1], new" / "a b.yml"
    other.parent.mkdir()
    text = "defaults:\n  - _self_\n" + small.read_text()
    other.write_bytes(text.replace("\n", newline).encode(encoding))
    pd.testing.assert_frame_equal(table_of(other), table_of(small))


def test_names_stay_as_typed(small):
    names = ["no", "2.5", "2.50", "010", "null", "a, b", "$x^$ <b>", "${\\alpha}$"]
    lines = "".join(f"  {name}: Normal(0, 3)\n" for name in names)
    text = small.read_text().replace("  wide:", lines + "  wide:")
    small.write_text(text + "defaults: [_self_]\n")
    found = table_of(small, "forecasters.2.5=Normal(0, 4)", "~forecasters.wide")
    assert list(found["forecaster"].unique()) == ["good", *names]


def test_dump_reads_back():
    content = {"no": ["no", "1e3", 1e3, 1e-20, "2.30", None, True, "inf"], "2.5": {"a": "x: y"}}
    assert yaml_text.parse(yaml_text.dump(content), "text") == content


def test_own_file_reuses_shipped_and_own_groups(tmp_path):
    (tmp_path / "forecasters").mkdir()
    (tmp_path / "forecasters/mine.yaml").write_text("ideal: Normal(mu, 1)\n")
    path = tmp_path / "own.yaml"
    path.write_text(
        "defaults:\n  - process: normal_normal\n  - forecasters: mine\n  - scores: unweighted\n"
        "n: 1e4\nreplications: 10\n"
    )
    [crps] = table_of(path).query("score == 'CRPS'").itertuples()
    assert crps.value == pytest.approx(1 / math.sqrt(math.pi), abs=4 * crps.mcse)
    swapped = loading.compose(path, ["process=signal_and_noise", "forecasters=dilemma"]).content
    assert swapped["outcome"] == "Normal(mu, sigma)"
    assert list(swapped["forecasters"]) == ["perfect", "unconditional", "extremist"]


def test_show_is_a_valid_experiment(cli, tmp_path):
    overrides = [
        "replications=50",
        "sweep.r=[-1,0]",
        "+forecasters.wide=Normal(0, 2)",
        "~scores.CL",
    ]
    shown = tmp_path / "shown.yaml"
    shown.write_text(cli("show", "holzmann2017/scenario_a", *overrides).out, encoding="utf-8")
    expected = table_of("holzmann2017/scenario_a", *overrides)
    pd.testing.assert_frame_equal(table_of(shown), expected)
    assert len(expected) == 2 * 7 * 6


def test_comma_lists_add_axes(small):
    found = table_of(
        small,
        "n=10,2e1",
        "+parameters.s=1,2",
        "forecasters.wide=Normal(0, s)",
        "analysis.kind=rejection_rates",
        "analysis.level=0.01,0.2",
    )
    assert list(found.columns[:5]) == ["r", "s", "level", "n", "replications"]
    assert len(found) == 2**4 * 2 * 2
    power = found.query("s == 2 and forecaster == 'good'").groupby("level")["value"].mean()
    assert power[0.01] < power[0.2]
    assert (found.query("s == 1")["value"] == 0).all()


def test_an_override_of_a_swept_name_is_not_ignored(small):
    assert set(
        table_of("example", "n=30", "r=1", "replications=5")[["r", "n"]].itertuples(False)
    ) == {(1, 30)}


def test_an_axis_of_distributions(small):
    found = table_of(small, "outcome=Normal(0, 1),Normal(0, 2)").query("score == 'CRPS' and r == 0")
    best = found.loc[found.groupby("outcome_choice")["value"].idxmin(), "forecaster"]
    assert best.tolist() == ["good", "wide"]


def test_grids_hold_their_decimal_values(small):
    levels = table_of(small, "sweep.r=linspace(-5, 3, 81)", "replications=1")["r"].unique()
    assert levels.tolist() == [round(-5 + step / 10, 1) for step in range(81)]


def test_lists_of_latents_are_members_and_scores_add(small):
    found = table_of(
        small,
        "+latent.lambda=Uniform(1, 2)",
        "outcome=2 * lambda",
        "forecasters.good=Ensemble([2 * lambda - 1, 2 * lambda + 1])",
        "forecasters.wide=2 * lambda + 3",
        "scores.CSL=crps + 2 * absolute_error",
    ).set_index(["r", "forecaster", "score"])["value"]
    assert found[0, "good", "CRPS"] == pytest.approx(0.5)
    assert found[0, "wide", "CSL"] == pytest.approx(9)


PLUGIN = """
from simstudy.distributions import Normal
from simstudy.scores import twcrps

def doubled(f, x, w):
    return 2 * twcrps(f, x, w)

def spread(sd):
    return Normal(0, sd)

def ramp(z):
    return (z >= 1) * 1.0
"""


def test_a_plugin_adds_scores_distributions_and_weights(small, tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    overrides = [
        "scores.CRPS=doubled(ramp)",
        "scores.CSL=twcrps(above(1))",
        "forecasters.wide=spread(2)",
    ]
    found = table_of(small, *overrides, plugins=[tmp_path / "mine.py"]).set_index("score")["value"]
    assert found["CRPS"].tolist() == pytest.approx((2 * found["CSL"]).tolist(), rel=1e-8)


def test_a_plugin_cannot_replace_a_published_score(small):
    with pytest.raises(simstudy.InputError, match="'crps', which is taken"):
        table_of(small, plugins={"crps": lambda forecast, y: y})


def test_another_kind_drops_only_what_it_cannot_use():
    small = ["replications=5", "sweep.r=[0]"]
    assert set(table_of("lerch2017/diks", *small, "analysis.kind=mean_scores")["statistic"]) == {
        "mean"
    }
    tests = simstudy.run("lerch2017/diks", [*small, "analysis.kind=comparisons"])
    assert tests.record["config"]["analysis"]["variance"] == "bartlett"
    assert "kind = comparisons" in tests.figures()["dm_statistic"].texts[-1].get_text()


def test_a_value_of_a_case_goes_with_each_of_its_members(small):
    found = table_of(
        small,
        "n=7",
        "+latent.m=draws(Normal(0, 1), 7)",
        "+latent.shift=Normal(0, 100)",
        "outcome=shift",
        "forecasters.good=Ensemble(maximum(0 * m + shift, shift - 1) + 2)",
        "~scores.CSL",
    )
    assert found.query("forecaster == 'good' and score == 'CRPS'")[
        "value"
    ].tolist() == pytest.approx([2, 2])


def test_a_weight_with_a_parameter(small):
    overrides = ["scores.CRPS=twcrps(step(r))", "scores.CSL=twcrps(above(r))"]
    found = table_of(small, *overrides, plugins={"step": lambda z, r: z >= r}).set_index("score")[
        "value"
    ]
    assert found["CRPS"].tolist() == pytest.approx(found["CSL"].tolist(), rel=1e-8)


def test_an_experiment_as_a_mapping(small):
    content = loading.compose(small).content | {"sweep": {"r": np.arange(2)}, "n": np.int64(20)}
    pd.testing.assert_frame_equal(table_of(content), table_of(small))
    with pytest.raises(simstudy.InputError, match=r"outcome.*cannot stand here"):
        table_of(content | {"outcome": object()})
