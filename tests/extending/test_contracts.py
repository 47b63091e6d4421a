"""A part that breaks its contract is named, with the cause, before any work."""

import numpy as np
import pytest
from scipy import stats

import simstudy
from simstudy import InputError
from simstudy.analyses import Analysis, Measure, Statistic, summaries
from simstudy.distributions import Family, Normal
from simstudy.engine.plan import Plan
from simstudy.models import Fit, Model

STUDY = {
    "replications": 50,
    "n": 12,
    "outcome": "Normal(0, 1)",
    "forecasters": {"a": "Normal(0, 1)", "b": "Normal(1, 1)"},
    "scores": {"CRPS": "crps"},
}


@pytest.fixture(autouse=True)
def no_work(monkeypatch):
    monkeypatch.setattr(Plan, "measure", lambda *_: pytest.fail("the work has started"))


def refusal(part, **keys):
    with pytest.raises(InputError) as caught:
        simstudy.run(STUDY | keys, plugins={"Mine": part}, workers=1)
    assert "Mine" in str(caught.value)
    return str(caught.value)


def t_test(first, second, **options):
    return tuple(stats.ttest_rel(first, second, axis=1, **options))


@pytest.mark.parametrize(
    ("test", "cause"),
    [
        (lambda first: first, "two arrays"),
        (lambda first, second, lags: t_test(first, second), "lags"),
        (lambda first, second: t_test(first, second)[1], "must return (statistic, pvalue)"),
        (lambda first, second: t_test(first, second)[::-1], "not from 0 to 1"),
        (lambda first, second: (0.0, 0.5), "for each row"),
        (lambda first, second: stats.ttest_rel(first, second), "axis=1"),
        (lambda first, second: ("low", "high"), "must give numbers"),
        (lambda first, second: t_test(second, first), "negative statistic"),
        (lambda first, second: t_test(first, second, alternative="less"), "one-sided"),
        (lambda first, second: first.missing, "missing"),
    ],
)
@pytest.mark.parametrize("kind", ["rejection_rates", "comparisons"])
def test_of_a_test(test, cause, kind):
    assert cause in refusal(test, analysis={"kind": kind, "test": "Mine"})


def analysis(measure, statistics=dict):
    members = {
        "__module__": __name__,
        "measure": lambda self, block: measure(next(block.settings())),
        "statistics": lambda self: statistics(),
    }
    return type("Mine", (Analysis,), members)


def row(setting, summary=None, **labels):
    summary = summaries.mean(setting.y[:, 0]) if summary is None else summary
    return Measure(setting.points, "first", summary, **labels)


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        (type("Mine", (Analysis,), {"__module__": __name__}), "no method measure"),
        (type("Mine", (), {}), "subclass"),
        (analysis(lambda at: None), "yield"),
        (analysis(lambda at: [at.y.mean()]), "a Measure for each row"),
        (analysis(lambda at: [row(at), row(at)]), "twice"),
        (analysis(lambda at: [row(at, at.y.mean())]), "needs a summary"),
        (analysis(lambda at: [row(at, summaries.mean(at.y))]), "one value for each replication"),
        (analysis(lambda at: [row(at, summaries.mean(at.y.ravel()))]), "would be wrong"),
        (analysis(lambda at: [row(at, summaries.share(at.y.size, len(at.y)))]), "from 0 to 1"),
        (analysis(lambda at: [row(at, summaries.mean(at.y.mean()))]), "for each replication"),
        (analysis(lambda at: [row(at, forecaster=1)]), "must be text"),
        (analysis(lambda at: [Measure(0, "x", summaries.count(1))]), "setting.points"),
        (analysis(lambda at: [row(at)], lambda: {"first": "First"}), "statistics()"),
        (analysis(lambda at: [row(at)], lambda: {"x": Statistic(layout={"mrk": 1})}), "mrk"),
    ],
)
def test_of_an_analysis(part, cause):
    assert cause in refusal(part, analysis={"kind": "Mine"})


@pytest.mark.parametrize(
    "keys",
    [
        {"scores": {"CRPS": "twcrps(above(r))"}},
        {"forecasters": {"a": "Normal(r, 1)"}},
    ],
)
def test_of_an_analysis_that_scores_once_for_several_settings(keys):
    part = analysis(lambda at: [row(at, summaries.pooled(at.score("CRPS", "a")))])
    assert "the axis 'r'" in refusal(part, sweep={"r": [-1, 1]}, analysis={"kind": "Mine"}, **keys)


def family(**members):
    logistic = {
        "parameters": {"m": "location", "s": "scale"},
        "standard_cdf": lambda self, z: stats.logistic.cdf(z),
    }
    return type("Mine", (Family,), logistic | members)


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        (family(parameters=["m", "s"]), "must be a dict"),
        (family(parameters={"m": "centre", "s": "scale"}), "unknown role"),
        (family(parameters={"m": "rate", "s": "scale"}), "only one"),
        (family(parameters={"m": "location"}), "Mine(m)"),
        (family(standard_cdf=Family.standard_cdf), "standard_cdf"),
        (family(standard_cdf=lambda self, z: stats.logistic.sf(z)), "rise from 0 to 1"),
        (family(standard_cdf=lambda self, z: -np.expm1(-z)), "standard_support"),
        (family(standard_cdf=lambda self, z: stats.poisson.cdf(z, 30)), "jumps"),
        (family(standard_logpdf=lambda self, z: stats.logistic.pdf(z)), "standard_logpdf"),
        (family(standard_sf=lambda self, z: stats.logistic.cdf(z)), "standard_sf"),
        (family(standard_quantile=lambda self, p: stats.norm.ppf(p)), "standard_quantile"),
        (family(standard_moments=lambda self: (0, np.pi**2 / 3)), "standard_moments"),
        (family(standard_crps=lambda self, z: abs(z)), "standard_crps"),
        (family(standard_sample=lambda self, shape, rng: rng.normal(size=shape)), "_sample"),
    ],
)
def test_of_a_family(part, cause):
    assert cause in refusal(part, outcome="Mine(1, 2)")


@pytest.mark.parametrize(
    "keys",
    [
        {"sweep": {"k": [1, 2]}, "outcome": "Mine(k)"},
        {"forecasters": {"a": "Mine(1)", "b": "Mine(2)"}},
        {"latent": {"k": "Choice([1, 1, 2])"}, "outcome": "Mine(k)"},
    ],
)
def test_of_a_family_that_is_right_at_its_first_shape(keys):
    weibull = family(
        parameters={"k": "positive"},
        standard_support=lambda self: (0, np.inf),
        standard_cdf=lambda self, z: -np.expm1(-(z**self.k)),
        standard_logpdf=lambda self, z: (self.k - 1) * np.log(z) - z**self.k,
    )
    assert "standard_logpdf" in refusal(weibull, **keys)


def fit_into_self(self, window, rng, start=None):
    self.mean = window.outcomes.mean()
    return Fit({"sd": 1.0})


def model(**members):
    working = {
        "fit": lambda self, window, rng, start=None: Fit({"m": window.outcomes.mean()}),
        "distribution": lambda self, parameters: Normal(parameters["m"], 1),
    }
    return type("Mine", (Model,), working | members)


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        (model(distribution=Model.distribution), "distribution"),
        (model(fit=lambda self, window, rng, start=None: {"m": 0}), "must return a Fit"),
        (model(fit=lambda self, window, rng, start=None: Fit({"m": "low"})), "must be numbers"),
        (model(fit=lambda self, window, *_: Fit({"m": window.outcomes})), "a row for each case"),
        (model(fit=lambda self, window: Fit({"m": 0})), "argument"),
        (model(distribution=lambda self, parameters: parameters["m"]), "return a distribution"),
        (model(distribution=lambda self, given: Normal(given["m"][:, None], 1)), "shape"),
        (model(predictors=("x",)), "x"),
        (model(fit=lambda self, window, *_: Fit({"m": np.nan})), "Raise FitError"),
        (model(distribution=lambda self, given: Normal(given["m"][0], 1)), "mixes up"),
        (model(distribution=lambda self, given: Normal(given["m"].mean(), 1)), "mixes up"),
        (
            model(fit=fit_into_self, distribution=lambda self, given: Normal(self.mean, 1)),
            "mixes up",
        ),
    ],
)
@pytest.mark.parametrize("source", ["process", "table"])
def test_of_a_model(part, cause, source, tmp_path):
    keys = {"forecasters": {"a": "rolling(Mine(), 5)"}, "burn_in": 5}
    if source == "table":
        np.savetxt(tmp_path / "y.csv", np.sin(np.arange(30)), header="y", comments="")
        keys |= {"data": {"file": str(tmp_path / "y.csv")}, "outcome": "y"}
        keys |= dict.fromkeys(["n", "replications", "burn_in"])
    assert cause in refusal(part, **keys)
