"""Sweeps of any score, weight and kind of forecast, against the plain path."""

import os

import numpy as np
import pytest
import yaml
from pandas.testing import assert_frame_equal

from simstudy.errors import InputError
from simstudy.fast import weight_run, weight_sweep
from tests.fast.paths import decisions, table

LATENT = {
    "mu": "Normal(0, 1)",
    "s": "0.6 + Gamma(4, 8)",
    "k": "1.2 + Gamma(4, 2)",
    "one": "draws(Normal(mu, s), 7)",
    "other": "draws(Normal(mu + 0.3, s), 12)",
}
# The outcomes follow the first of each pair. Both are then shifted and scaled.
FORECASTS = {
    "location and scale": ("Normal(mu, s)", "StudentT(5, mu + 0.3, s)"),
    "kinks": ("Laplace(mu, s)", "TwoPieceNormal(mu, s, 1.5)"),
    "a shape by case": ("Gamma(k, 2 * s)", "Gamma(0.7 * k, s)"),
    "heavy tails": ("StudentT(2 + k, mu, s)", "GEV(mu - 1, 2 * s, 0.02 * s)"),
    "censored": ("Censored(Logistic(mu + 1, s), 0, inf)", "Censored(Normal(mu, 2 * s), 0, inf)"),
    "truncated": ("Truncated(Normal(mu, s), -1, 4)", "Truncated(Logistic(mu + 0.5, s), -1, inf)"),
    "transformed": ("exp(0.25 * Logistic(mu, s))", "LogNormal(0.3 * mu, 0.6 * s)"),
    "a mixture": ("Mixture([Normal(mu, s), Normal(2, 0.4)], [0.7, 0.3])", "Normal(mu + 1, 2)"),
    "counts": ("Poisson(k)", "NegativeBinomial(k * s, 3)"),
    "an ensemble": ("Ensemble(one)", "Ensemble(other)"),
    "one is fixed": ("Gamma(k, 2 * s)", "Logistic(1.5, 1)"),
}
WEIGHTS = (
    *("above(r)", "below(r)", "between(r, r + 1.3 * unit)", "outside(r - 1.3 * unit, r)"),
    *("normal_above(r, unit)", "normal_below(r, 0.2 * unit)", "centre(r, unit)", "tails(r, unit)"),
)
SCORES = (
    *(f"{name}(w)" for name in ("twcrps", "twcrls", "wcrps", "wscrps", "swcrps", "vrcrps")),
    *(f"{name}(w)" for name in ("cl", "csl", "pwl", "csl_quadratic", "mean_distance")),
    *("censored(quadratic, w)", "conditional(pseudospherical(alpha=1.5), w)"),
    *("conditional(logs, w)", "outcome_weighted(crps, w)", "0.5 * twcrps(w) + pwl(w)"),
    *("restricted(crps, above(r))", "brier(r)", "elementary_mean(r)"),
    *("elementary_quantile(r, 0.8)", "qwcrps(quantile_above(p))", "qwcrps(quantile_below(p))"),
)
PLACES = (-0.5, 0.0, 1.0, 1.7, 3.0)


def cell(forecasts, score, weight=WEIGHTS[0], *, origin=0.0, unit=1.0, places=PLACES, **more):
    first, second = FORECASTS.get(forecasts, forecasts)
    outcome = "Normal(mu, s)" if "Ensemble" in first else first
    moved = "{}" if (origin, unit) == (0, 1) else "origin + unit * {}"
    return {
        "replications": 30,
        "n": 8,
        "sweep": {"place": list(places)},
        "parameters": {
            "origin": origin,
            "unit": unit,
            "r": "origin + unit * place",
            "p": "cdf(Normal(1, 1), place)",
        },
        "latent": LATENT,
        "outcome": moved.format(outcome),
        "forecasters": {"a": moved.format(first), "b": moved.format(second)},
        "scores": {"S": score.replace("w)", f"{weight})")},
        "analysis": {"kind": "mean_scores"},
    } | more


def assert_same_means(config, **options):
    fast, plain = (table(config, plain=plain, **options) for plain in (False, True))
    assert_frame_equal(fast.drop(columns="mcse"), plain.drop(columns="mcse"), rtol=1e-8, atol=0)


def assert_same(config):
    """Also in refusing a score that is undefined."""
    try:
        plain = decisions(config, plain=True, level=0.3)
    except InputError:
        with pytest.raises(InputError):
            decisions(config, level=0.3)
        with pytest.raises(InputError):
            table(config)
    else:
        assert decisions(config, level=0.3) == plain
        assert_same_means(config)


@pytest.mark.parametrize("seed", range(int(os.environ.get("SIMSTUDY_TEST_CELLS", 44))))
def test_a_drawn_cell_with_odd_scales_and_thresholds(seed):
    rng = np.random.default_rng(seed)
    forecasts, weight = rng.choice(list(FORECASTS)), rng.choice(WEIGHTS)
    score = SCORES[seed % len(SCORES)]
    unit = float(rng.choice([1, 10 ** rng.uniform(-6, 6)]))
    origin = float(rng.choice([0, unit * rng.normal(0, 300)]))
    places = [*rng.uniform(-2, 5, 2).tolist(), *rng.choice([-1, 0, 1, 2, 4], 2, False).tolist()]
    sizes = {"seed": seed, "n": 4}
    assert_same(cell(forecasts, score, weight, origin=origin, unit=unit, places=places, **sizes))


@pytest.mark.parametrize("forecasts", [each for each in FORECASTS if each != "one is fixed"])
def test_each_kind_of_forecast_needs_no_plain_path(forecasts, plain_calls):
    scores = {weight: f"twcrps({weight})" for weight in WEIGHTS[2:5]}
    scores |= {"levels": "qwcrps(quantile_above(p))", "re-scaled": "vrcrps(above(r))"}
    places = np.linspace(0.2, 3, 8).tolist()
    found = decisions(cell(forecasts, "", scores=scores, places=places), level=0.3)
    assert plain_calls == []
    assert any(map(any, found.values()))


@pytest.mark.parametrize("score", SCORES)
@pytest.mark.parametrize("forecasts", ["a shape by case", "counts"])
def test_each_score_has_the_plain_means(forecasts, score):
    weight = WEIGHTS[2 if forecasts == "counts" else 4]
    assert_same_means(cell(forecasts, score, weight, places=(0.5, 1, 2.5), n=2))


@pytest.mark.parametrize(
    ("forecasts", "score", "weight", "places"),
    [
        ("censored", "cl(w)", "below(r)", (-1, 0, 1, 4)),
        ("censored", "twcrps(w)", "below(r)", (0, 1, 2)),
        ("censored", "twcrls(w)", WEIGHTS[3], (0, 1, 2)),
        (("LogNormal(0, s)", "LogNormal(mu, 1)"), "csl(w)", "above(r)", (0, 1, 2)),
        ("censored", "wcrps(w)", "below(r)", (-1, 0, 1, 4)),
        ("censored", "cl(w)", "above(r)", (-1, 0, 1, 4)),
        ("censored", "swcrps(w)", "above(r)", (-1, 0, 1)),
        ("censored", "wcrps(w)", "normal_above(r, 1)", (-1, 0, 1)),
        ("an ensemble", "twcrls(w)", WEIGHTS[2], (-9, 0, 9)),
        ("truncated", "brier(r)", "", (0.2, 2, 2.1, 4)),
        ("location and scale", "brier(r)", "", (-12, 0, 12)),
        ("transformed", "vrcrps(w)", WEIGHTS[2], (-1.2, -0.5, 0)),
    ],
)
def test_atoms_and_the_ends_of_the_support(forecasts, score, weight, places):
    assert_same(cell(forecasts, score, weight, places=places, n=4))


def test_the_range_of_counts_widens_for_a_long_tail(monkeypatch):
    monkeypatch.setattr(weight_run.WeightRun, "_plainly", None)
    assert_same_means(cell(("Poisson(k)", "NegativeBinomial(k, 0.3)"), "swcrps(w)"))


def test_a_sum_under_two_weights_is_not_taken_for_one():
    assert_same_means(cell("counts", "twcrps(above(r)) + twcrps(above(r + 1))"))


def test_forecasts_that_nearly_agree_keep_the_plain_statistics():
    config = cell(("Gamma(k, s)", "Gamma(k + 1e-7, s)"), "twcrps(w)", WEIGHTS[4], replications=1)
    assert_same_means(config, kind="comparisons")


@pytest.mark.parametrize("score", ["twcrps", "csl", "wcrps"])
@pytest.mark.parametrize("forecasts", ["censored", "counts"])
def test_a_users_weight_with_a_jump_on_an_atom(forecasts, score):
    def stepped(z, r):
        return np.where(z > r, 1 - 0.5 * np.exp(-np.abs(z)), 0.1)

    config = cell(forecasts, f"{score}(stepped(r))", places=(0, 1, 2), n=2)
    assert_same_means(config, plugins={"stepped": stepped})


def test_a_users_weight_with_kinks_needs_no_plain_scores(monkeypatch):
    monkeypatch.setattr(weight_run.WeightRun, "_plainly", None)
    config = cell("location and scale", "twcrps(ramp(r))", places=(0, 0.3, 1), n=2)
    assert_same_means(config, plugins={"ramp": lambda z, r: np.clip(z - r, 0, 1)})


def test_only_the_forecaster_that_is_fixed_takes_the_plain_path(plain_calls):
    config = cell("one is fixed", "twcrls(w)")
    fast = decisions(config, level=0.3)
    assert len(plain_calls) == len(PLACES)
    assert fast == decisions(config, plain=True, level=0.3)


@pytest.mark.parametrize(
    "options",
    [
        {"kind": "rejection_rates", "test": "wilcoxon", "level": 0.3},
        {"kind": "rejection_rates", "variance": "bartlett", "lags": 2, "level": 0.3},
        {"kind": "rejection_rates", "correction": "harvey", "level": 0.3},
    ],
    ids=str,
)
@pytest.mark.parametrize("score", ["swcrps(w)", "restricted(crps, above(r))"])
def test_other_tests(score, options):
    config = cell("a mixture", score, places=(-1, 0, 0.5), n=20)
    assert_frame_equal(table(config, **options), table(config, plain=True, **options))


def test_comparisons_of_one_long_sample_in_chunks_and_runs(monkeypatch):
    monkeypatch.setattr(weight_run, "_SCORES_AT_ONCE", 300)
    monkeypatch.setattr(weight_sweep, "_MOST_WEIGHTS", 2)
    config = cell("counts", "wscrps(w)", WEIGHTS[2], replications=1, n=450)
    assert_same_means(config, kind="comparisons")


@pytest.mark.parametrize("score", ["wscrps(w)", "restricted(crps, above(r))"])
def test_long_samples_in_parts(score, monkeypatch):
    monkeypatch.setattr(weight_run, "_SCORES_AT_ONCE", 300)
    config = cell("counts", score, WEIGHTS[2], n=250)
    assert_same(config)
    options = {"variance": "bartlett", "level": 1e-4}
    assert decisions(config, **options) == decisions(config, plain=True, **options)


@pytest.mark.parametrize("step", [-1e-13, 0, 1e-13])
def test_a_close_decision_is_the_plain_one(step):
    config = cell("a shape by case", "twcrps(w)", WEIGHTS[4], replications=1)
    p_values = table(config, kind="comparisons", plain=True).query("statistic == 'p_value'")
    level = p_values["value"].iloc[2] * (1 + step)
    assert decisions(config, level=level) == decisions(config, level=level, plain=True)


@pytest.mark.parametrize("score", ["elementary_mean(r)", "elementary_quantile(r, 0.5)"])
@pytest.mark.parametrize(
    "changes",
    [
        {"outcome": "Choice([-0.5, 0, 1, 3])"},
        {"outcome": "Normal(mu, s)", "places": (0, 1, 1e13, 2e13, 3e13)},
        {"forecasters": {"a": "StudentT(1, mu, s)", "b": "GPD(mu, 1, 1.5)"}},
        {"forecasters": {"a": "mu", "b": "Poisson(k)"}, "places": (1, 1.5, 2, 50)},
    ],
    ids=["ties", "far thresholds", "no mean", "points and counts"],
)
def test_murphy_diagrams(score, changes):
    assert_same(cell("location and scale", score, **changes))


def test_a_mean_that_is_undefined_is_not_taken_for_a_number():
    config = cell(("Normal(mu, s)", "StudentT(1, mu, s)"), "elementary_mean(r)")
    with pytest.raises(InputError, match="mean"):
        table(config)


@pytest.mark.parametrize("side", ["above", "below"])
@pytest.mark.parametrize("forecasts", ["censored", "kinks", "counts", "an ensemble"])
def test_quantile_weights_out_to_both_ends(forecasts, side):
    levels = {"sweep": {"place": [0, 0.001, 0.25, 4 / 7, 0.999, 1]}, "n": 2}
    assert_same_means(cell(forecasts, f"qwcrps(quantile_{side}(place))", **levels))


BURR = """
import numpy as np
from simstudy.distributions import Family


class Burr(Family):
    parameters = {"c": "positive", "spread": "scale"}

    def standard_support(self):
        return 0, np.inf

    def standard_cdf(self, z):
        return 1 - (1 + z**self.c) ** -3
"""


@pytest.mark.parametrize("score", ["twcrps(normal_above(r, 0.5))", "wcrps(between(r, r + 1))"])
def test_a_users_family_needs_its_distribution_function_alone(score, tmp_path, plain_calls):
    (plugin := tmp_path / "burr.py").write_text(BURR)
    pair = "Burr(k + 1, 2 * s)", "Burr(k, 2)"
    config = cell(pair, score, places=(0.2, 0.7, 1), outcome="Gamma(4, 3)", n=3)
    fast = table(config, [plugin])
    calls = len(plain_calls)
    assert_frame_equal(fast, table(config, [plugin], plain=True), rtol=1e-8, atol=0)
    # Each run first checks the experiment on a few cases.
    assert len(plain_calls) - 2 * calls == 2 * 3


def test_a_family_without_a_survival_function_is_not_integrated_far_out(tmp_path, monkeypatch):
    (plugin := tmp_path / "burr.py").write_text(BURR)
    monkeypatch.setattr("simstudy.fast.by_case.SweepByCase.scores", None)
    monkeypatch.setattr(weight_run.WeightRun, "_plainly", None)
    config = cell(("Burr(9, s)", "Burr(9, s)"), "twcrps(w)", outcome="Gamma(4, 3)")
    means = table(config | {"forecasters": {"a": "Burr(9, s)"}}, [plugin])["value"]
    assert means.is_monotonic_decreasing
    assert means.iloc[0] > 0


def test_a_dry_run_names_the_plain_path_and_its_cause(cli, tmp_path):
    scores = {
        "quick": "wcrps(normal_above(r, 1))",
        "half": "twcrls(above(r))",
        "own": "twcrps(above(r + mu))",
        "peaked": "qwcrps(quantile_triangle(p))",
        "not swept": "crps",
    }
    config = cell("one is fixed", "", scores=scores, analysis={"kind": "rejection_rates"}, n=2)
    path = tmp_path / "paths.yaml"
    path.write_text(yaml.safe_dump(config, sort_keys=False))
    lines = [line for line in cli("run", path, "--dry-run").out.splitlines() if " path" in line]
    assert [line.partition(", because ")[0] for line in lines] == [
        "Fast path: quick, half",
        "Plain path in part: half",
        "Plain path: own",
        "Plain path: peaked",
    ]
    assert "for 'b', the forecast is the same in every case" in lines[1]
    assert "differs by case" in lines[2]
    assert "qwcrps has no form for many weights" in lines[3]
