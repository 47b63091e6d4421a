"""The fast paths for threshold sweeps against the plain one, which scores each from scratch."""

import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import simstudy
from simstudy.distributions import Censored, Logistic, Normal, Truncated
from simstudy.errors import InputError
from simstudy.fast import by_case, fixed
from simstudy.fast.terms import OneSided
from simstudy.scores import crps, csl, wcrps
from simstudy.weights import above, below
from tests.fast.paths import decisions, table

SCORES = ("cl", "csl", "pwl", "twcrps", "wcrps", "wscrps")
UNCONDITIONAL = ("csl", "pwl", "twcrps")
NORMAL, HEAVY = "Normal(0, 1)", "StudentT(4)"


def content(*forecasters, side="above", scores=SCORES, r=(-2.5, -0.5, 0, 1, 2.5), **more):
    return {
        "replications": 60,
        "n": 30,
        "sweep": {"r": list(r)},
        "outcome": NORMAL,
        "forecasters": dict(zip("abc", forecasters or (NORMAL, HEAVY), strict=False)),
        "scores": {name: f"{name}({side}(r))" for name in scores},
        "analysis": {"kind": "rejection_rates"},
    } | more


SAME_RIGHT_TAIL = f"Spliced({HEAVY}, {NORMAL}, 0)"
WELL_CONDITIONED = {
    "above": content(),
    "below": content(side="below"),
    "zero or constant differences": content(NORMAL, SAME_RIGHT_TAIL, r=(-1, 0, 0.5, 3)),
    "one forecast twice": content(NORMAL, NORMAL),
    "rounding noise": content("Normal(0.3, 1)", "Normal(0.1 + 0.2, 1)"),
    "outcomes on the thresholds": content(outcome="Choice([-2.5, -0.5, 0, 1])"),
    "no case inside": content(r=(6, 9)),
    "heavy-tailed outcomes": content(outcome="StudentT(2)"),
    "three forecasters": content(NORMAL, HEAVY, "Logistic(0.3, 0.5)", scores=("csl", "wcrps")),
    "far from zero": content(
        "Normal(1e6, 1)", "Normal(1e6, 1.5)", outcome="Normal(1e6, 1)", r=(1e6 - 1, 1e6 + 1)
    ),
}
ILL_CONDITIONED = {
    "tiny differences": content(NORMAL, "Normal(1e-9, 1)"),
    "differences at the noise": content(NORMAL, "Normal(1e-11, 1)"),
    "proportional tails": content(NORMAL, f"Truncated({NORMAL}, -1, inf)", r=(-0.5, 1)),
    "underflow": content(NORMAL, "Normal(0, 1.1)", r=(1, 20, 27, 38, 60)),
    "outcomes where masses underflow": content(outcome="Normal(30, 5)", r=(10, 25, 40)),
    "infinite thresholds": content(r=("-inf", -1e9, 0, "inf")),
    "infinite scores": content(NORMAL, "Uniform(-2, 2)", scores=UNCONDITIONAL),
    "no finite mean": content(NORMAL, "StudentT(1)", r=(0, 1)),
    "tiny units": content(
        "Normal(0, 1e-170)", "Normal(0, 2e-170)", outcome="Normal(0, 1e-170)", r=(0, 1e-170)
    ),
    "atoms": content(NORMAL, f"Censored({NORMAL}, 0, inf)", scores=("twcrps", "wscrps")),
    "an ensemble": content(NORMAL, "Ensemble([-1, 0, 3])", scores=("twcrps",)),
}


@pytest.mark.parametrize("case", WELL_CONDITIONED)
def test_running_sums_alone_make_the_plain_decisions(case, plain_calls):
    fast = decisions(WELL_CONDITIONED[case])
    assert plain_calls == []
    assert fast == decisions(WELL_CONDITIONED[case], plain=True)
    assert plain_calls


@pytest.mark.parametrize("case", ILL_CONDITIONED)
def test_decisions_are_the_plain_ones_where_sums_may_fail(case):
    assert decisions(ILL_CONDITIONED[case]) == decisions(ILL_CONDITIONED[case], plain=True)


@pytest.mark.parametrize(
    "options",
    [
        {"centred": False},
        {"correction": "harvey", "level": 0.2},
        {"alternative": "one-sided"},
        {"variance": "bartlett", "lags": 3},
        {"horizon": 2},
        {"test": "wilcoxon"},
    ],
    ids=str,
)
def test_options_of_the_test(options, plain_calls, compiled):
    compiled(False)
    config = content(NORMAL, SAME_RIGHT_TAIL, n=12, replications=300, r=(-1.5, -0.5, 1))
    fast = decisions(config, **options)
    assert plain_calls == []
    assert fast == decisions(config, plain=True, **options)
    assert any(map(any, fast.values()))


@pytest.mark.parametrize("step", [-1e-6, -1e-15, 0, 1e-15, 1e-6])
def test_a_level_next_to_a_p_value(step):
    config = content(scores=("wcrps",), r=(0.5,), replications=1, outcome="Normal(0, 2)")
    p_value = table(config, kind="comparisons").query("statistic == 'p_value'")["value"].item()
    level = p_value * (1 + step)
    fast = decisions(config, level=level)
    assert fast == decisions(config, level=level, plain=True)
    if abs(step) > 1e-9:
        assert any(map(any, fast.values())) == (step > 0)


def test_the_form_is_found_from_values_and_not_from_names(plain_calls):
    config = content(
        "Normal(0, width)",
        HEAVY,
        sweep={"width": [1, 2], "p": [0.9, 0.1, 0.5], "unused": [1, 2], "rule": ["csl", "wcrps"]},
        parameters={"region": f"below(quantile({HEAVY}, p))"},
    )
    config["sweep"]["rule"] = ["csl(region)", "wcrps(weight=region)"]
    config["scores"] = {"LogS": "rule", "folded": "twcrps(above(abs(p - 0.5)))"}
    fast = decisions(config)
    assert plain_calls == []
    assert fast == decisions(config, plain=True)


def test_other_forms_take_the_plain_path(plain_calls):
    config = content(r=(0, 1), latent={"x": NORMAL})
    config["scores"] = {
        "smooth": "twcrps(normal_above(r, 1))",
        "two-sided": "csl(between(r, 2))",
        "by case": "csl(above(r + x))",
        "by forecaster": "csl(above(r + sd(forecast)))",
    }
    fast = decisions(config)
    assert len(plain_calls) == 4 * 2 * 2
    assert fast == decisions(config, plain=True)


def test_thresholds_in_several_runs(monkeypatch):
    config = content(r=np.linspace(-2, 2, 11).tolist(), scores=("pwl", "wscrps"))
    whole = decisions(config)
    monkeypatch.setattr(fixed, "_CELLS_AT_ONCE", 3 * config["replications"])
    assert decisions(config) == whole


def test_large_blocks_and_counts_of_gaps():
    config = content(NORMAL, "Uniform(-3, 3)", scores=UNCONDITIONAL, n=100, replications=600)
    fast = table(config)
    assert fast["statistic"].str.startswith("gap").any()
    assert_frame_equal(fast, table(config, plain=True), check_exact=True)


@pytest.mark.parametrize("kind", ["mean_scores", "comparisons"])
@pytest.mark.parametrize("side", ["above", "below"])
def test_values_agree_with_the_plain_ones(kind, side):
    config = content(side=side, r=(-1e7, -3, 0.5, 3), outcome="Normal(0, 2)")
    fast, plain = (table(config, kind=kind, plain=plain) for plain in (False, True))
    assert_frame_equal(fast.drop(columns="mcse"), plain.drop(columns="mcse"), rtol=1e-8, atol=0)


@pytest.mark.parametrize("kind", ["mean_scores", "comparisons", "rejection_rates"])
def test_a_row_does_not_depend_on_other_thresholds_or_scores(kind):
    sizes = {"n": 100, "replications": 120, "outcome": HEAVY}
    few = table(content(r=(1,), scores=("wcrps",), **sizes), kind=kind)
    many = table(content(r=(-2, 1, 2), scores=("twcrps", "wcrps"), **sizes), kind=kind)
    same = many.query("r == 1 and score == 'wcrps'").reset_index(drop=True)
    assert_frame_equal(few, same, check_exact=True)


@pytest.mark.parametrize("kind", ["mean_scores", "rejection_rates"])
@pytest.mark.parametrize("score", ["cl", "wcrps"])
def test_an_undefined_score_is_still_refused(kind, score):
    config = content(NORMAL, "Uniform(-9, 2)", scores=(score,), r=(0, 2.2))
    with pytest.raises(InputError, match=r"r=2\.2.*gives the region no probability"):
        table(config, kind=kind)


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize(("alternative", "size"), [("one-sided", 0.2), ("two-sided", 0.1)])
def test_a_true_hypothesis_is_rejected_at_its_level(plain, alternative, size):
    options = {"level": 0.2, "alternative": alternative, "plain": plain}
    study = {
        "replications": 4000,
        "n": 100,
        "outcome": "Normal(0, 1)",
        "forecasters": {"low": "Normal(-1, 1)", "high": "Normal(1, 1)"},
        "scores": {"CSL": "csl(above(-20))"},
        "analysis": {"kind": "rejection_rates", **options},
    }
    rates = simstudy.run(study, workers=1).table["value"]
    assert rates.tolist() == pytest.approx([size, size], abs=0.025)


def test_a_fault_in_the_fast_path_is_not_hidden(monkeypatch):
    monkeypatch.setattr("simstudy.fast.terms.OneSided.terms", lambda *_: [][0])
    with pytest.raises(IndexError):
        table(content())


def varying(first, second, outcome=None, **more):
    latent = {"mu": NORMAL, "s": "Gamma(4, 4)", "coin": "Choice([0, 1])"}
    return content(first, second, outcome=outcome or first, latent=latent, **({"n": 31} | more))


def smooth(config, weight="normal_above(r, 0.7)"):
    return config | {"scores": {name: f"{name}({weight})" for name in ("cl", "csl", "pwl")}}


SHIFTED, POSITIVE = ("Normal(mu, 1)", "Normal(mu + 0.2, 1.2)"), (0.01, 0.5, 1, 3)
BY_CASE = {
    "normal": varying(*SHIFTED),
    "below": varying(*SHIFTED, side="below"),
    "location and scale": varying("Normal(mu, s + 0.5)", "Logistic(mu, s + 0.2)"),
    "one is fixed": varying("StudentT(3, mu, s)", "Normal(0, 2)"),
    "exponential": varying("Exponential(s)", "Exponential(s / 1.2)", r=POSITIVE),
    "gamma": varying("Gamma(0.7, s)", "Gamma(3, 2 * s)", r=POSITIVE, side="below"),
    "from the start of the support": varying("Gamma(0.7, s)", "Gamma(1.5, s)", r=(0, 1e-3, 1)),
    "heavy tails": varying("GPD(0, s, 0.3)", "GEV(s, 2, 0.1)", r=POSITIVE),
    "smooth": smooth(varying("Normal(mu, s)", "Normal(mu + 0.2, 1.2)")),
    "smooth, below": smooth(varying("Normal(mu, 2)", "Normal(0, s)"), "normal_below(r)"),
}
CENSORED = {
    side: varying(
        f"Censored(Logistic(mu, s + 0.5), {bounds})",
        f"Censored(Normal(mu, 1.5), {bounds})",
        side=side,
        r=(-1, 0.5, 0.6, 2),
    )
    for side, bounds in (
        ("above", "0.5, inf"),
        ("below", "-inf, 0.6"),
    )
}
AWKWARD = {
    "one forecast twice": varying("Normal(mu, 1)", "Normal(mu, 1)"),
    "rounding noise": varying("Normal(mu + 0.3, 1)", "Normal(mu + 0.1 + 0.2, 1)"),
    "tiny differences": varying("Normal(mu, 1)", "Normal(mu + 1e-9, 1)"),
    "constant differences": varying("Laplace(mu, 1)", "Laplace(mu + 0.2, 1)"),
    "two kinds of case": varying("Normal(coin, 1)", "Normal(1 - coin, 1)"),
    "outcomes on the thresholds": varying(*SHIFTED, outcome="Choice([-2.5, -0.5, 0, 1])"),
    "underflow": varying(*SHIFTED, r=(1, 12, 20, 27, 38, 1e9)),
    "sharp forecasts": varying("Normal(9 * mu, 0.01 * s)", "Normal(9 * mu, 0.1)"),
    "far from zero": varying("Normal(1e6 + mu, 1)", "Normal(1e6, 1.5)", r=(1e6 - 1, 1e6 + 1)),
    "tiny units": varying("Normal(0, s * 1e-90)", "Normal(0, 2e-90)", r=(0, 1e-90)),
    "huge units": varying("Normal(0, s * 1e30)", "Normal(0, 2e30)", r=(0, 1e30)),
    "a kink": varying("Laplace(mu, s)", "Uniform(mu - 3, mu + 4)", scores=UNCONDITIONAL),
    "the end of the support": varying("Exponential(s)", "Gamma(2, s)", r=(-1, 0, 1e-12, 1)),
    "no finite mean": varying("Normal(mu, 1)", "StudentT(1, mu, 1)", r=(0, 1)),
    "lognormal": varying("LogNormal(mu, 0.5)", "LogNormal(mu, s)", r=POSITIVE),
    "censored": CENSORED["above"],
    "censored above": CENSORED["below"],
    "outcomes beyond the censoring": CENSORED["above"]
    | {"outcome": NORMAL, "scores": {"twcrps": "twcrps(above(r))"}},
    "two cases": varying(*SHIFTED, n=2),
}


@pytest.fixture
def compiled(monkeypatch):
    """Chooses between the kernels and NumPy, whatever the size of the job."""

    def choose(is_compiled):
        for module in (by_case, fixed):
            monkeypatch.setattr(
                module, "kernels_for", lambda name, **_: is_compiled and import_module(name)
            )

    return choose


@pytest.mark.parametrize("options", [{"test": "wilcoxon"}, {"variance": "bartlett"}], ids=str)
@pytest.mark.parametrize("case", WELL_CONDITIONED | ILL_CONDITIONED)
def test_the_kernels_of_fixed_forecasts_change_no_decision(case, options, compiled):
    config, found = (WELL_CONDITIONED | ILL_CONDITIONED)[case], []
    for is_compiled in (False, True):
        compiled(is_compiled)
        found.append(decisions(config, **options))
    assert found[0] == found[1]


@pytest.mark.parametrize("case", BY_CASE | AWKWARD)
def test_forecasts_that_differ_by_case_get_the_plain_decisions(case, compiled, plain_calls):
    config = (BY_CASE | AWKWARD)[case]
    plain = decisions(config, plain=True)
    calls = len(plain_calls)
    for is_compiled in (False, True):
        compiled(is_compiled)
        assert decisions(config) == plain
    if case in BY_CASE:
        assert len(plain_calls) == calls
    assert decisions(config, test="wilcoxon") == decisions(config, test="wilcoxon", plain=True)


@pytest.mark.parametrize("case", BY_CASE | AWKWARD)
def test_forecasts_that_differ_by_case_get_the_plain_means(case, compiled):
    config, found = (BY_CASE | AWKWARD)[case], []
    for is_compiled in (False, True):
        compiled(is_compiled)
        found.append(table(config, kind="mean_scores"))
    assert_frame_equal(*found, check_exact=True)
    plain = table(config, kind="mean_scores", plain=True)
    assert_frame_equal(found[0].drop(columns="mcse"), plain.drop(columns="mcse"), rtol=1e-8, atol=0)
    noise = 1e-9 * plain["value"].abs().where(np.isfinite, 0)
    assert np.isclose(found[0]["mcse"], plain["mcse"], 1e-6, noise, equal_nan=True).all()


@pytest.mark.parametrize("is_compiled", [False, True])
@pytest.mark.parametrize("config", [BY_CASE["normal"], content()], ids=["by case", "fixed"])
@pytest.mark.parametrize(
    "options",
    [
        {"centred": False, "variance": "bartlett", "lags": 3},
        {"correction": "harvey", "horizon": 6, "level": 0.2},
        {"alternative": "one-sided", "variance": "bartlett"},
    ],
    ids=str,
)
def test_lags_and_negative_variances(options, config, is_compiled, compiled):
    compiled(is_compiled)
    fast = table(config, **options)
    assert_frame_equal(fast, table(config, plain=True, **options), check_exact=True)
    assert fast["statistic"].str.contains("negative").any() == ("horizon" in options)


@pytest.mark.parametrize("step", [-1e-12, 0, 1e-12])
def test_a_close_decision_by_case_is_the_plain_one(step):
    config = varying(*SHIFTED, "Normal(mu + 1, 2)", scores=("wcrps",), r=(0.5,), replications=1)
    p_value = table(config, kind="comparisons").query("statistic == 'p_value'")["value"].item()
    level = p_value * (1 + step)
    assert decisions(config, level=level) == decisions(config, level=level, plain=True)


@pytest.mark.parametrize("kind", ["mean_scores", "comparisons", "rejection_rates"])
def test_by_case_a_row_depends_on_no_other_and_on_no_run_of_thresholds(kind, monkeypatch):
    few = table(varying(*SHIFTED, r=(1,), scores=("wcrps",)), kind=kind)
    monkeypatch.setattr(by_case, "_CELLS_AT_ONCE", 100)
    monkeypatch.setattr(by_case, "_CASES_AT_ONCE", 100)
    many = table(varying(*SHIFTED, r=(-2, 1, 9), scores=("twcrps", "wcrps")), kind=kind)
    same = many.query("r == 1 and score == 'wcrps'").reset_index(drop=True)
    assert_frame_equal(few, same, check_exact=True)


@pytest.mark.parametrize("side", CENSORED)
def test_regions_with_the_atom_of_a_censored_forecast_need_no_plain_path(side, plain_calls):
    decisions(CENSORED[side])
    assert plain_calls == []


@pytest.mark.parametrize(
    ("forecast", "sd"),
    [
        (Censored(Normal([0, 1], 1), 0, 9), 0),
        (Censored(Normal([0, 1], 1), [0, 1], np.inf), 0),
        (Censored(Normal([0, 1], 1), 0, np.inf), 1),
        (Logistic([0, 1], 1), 1),
    ],
)
def test_forecasts_that_the_tables_do_not_serve(forecast, sd):
    assert not by_case.SweepByCase.suits(OneSided(csl, upper=True, sd=sd), forecast, np.ones(1))


@pytest.mark.parametrize("region", [above(0), above(-1), above(0.1), below(9)], ids=repr)
def test_the_wcrps_of_a_censored_forecast_is_the_crps_of_its_part_in_the_region(region):
    forecast, y = Censored(Logistic([0, 1], 1), 0, np.inf), np.array([0.1, 2])
    expected = crps(Truncated(forecast, region.low, region.high), y)
    np.testing.assert_allclose(wcrps(forecast, y, region), expected, rtol=1e-8)


def test_smooth_scores_are_the_same_in_pieces(monkeypatch, compiled):
    compiled(False)
    whole = table(BY_CASE["smooth"], kind="mean_scores")
    monkeypatch.setattr(by_case, "_CASES_AT_ONCE", 500)
    assert_frame_equal(table(BY_CASE["smooth"], kind="mean_scores"), whole, check_exact=True)


def test_a_short_job_does_not_start_numba():
    code = f"import simstudy, sys; simstudy.run({BY_CASE['normal']}); print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
