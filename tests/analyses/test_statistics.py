import gc

import numpy as np
import pytest
from scipy import stats

import simstudy
from simstudy.errors import InputError
from simstudy.experiment.formulas import Evaluator

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.errors.SimstudyWarning")

BASE = {
    "replications": 12,
    "n": 10_000,  # three blocks
    "latent": {"mu": "Normal(0, 1)"},
    "outcome": "Normal(mu, 1)",
    "forecasters": {"perfect": "Normal(mu, 1)", "biased": "Normal(mu + 1, 1)"},
    "scores": {"MAE": "absolute_error", "MSE": "squared_error"},
}


def run(analysis, plugins=(), **keys):
    config = BASE | keys | {"analysis": {"kind": "statistics", **analysis}}
    return simstudy.run(config, workers=1, plugins=plugins)


def rows(frame, statistic, **labels):
    chosen = frame[frame["statistic"] == statistic]
    for column, label in labels.items():
        chosen = chosen[chosen[column] == label]
    return chosen


def one(result, statistic, **labels):
    return rows(result.table, statistic, **labels)["value"].item()


def gaps(result):
    found = result.table[result.table["statistic"].str.startswith("gap")]
    return dict(zip(found["statistic"], found["value"], strict=True))


def with_cases(analysis, **keys):
    """The result, and the signals and outcomes that it saw."""
    seen = {}  # A function's first call is made twice.

    def spy(mu, outcomes):
        seen[outcomes[0, 0]] = mu, outcomes
        return outcomes[:, 0]

    values = analysis["values"] | {"first": "spy(mu, outcome)"}
    result = run(analysis | {"values": values}, {"spy": spy}, **keys)
    mu, y = map(np.concatenate, zip(*seen.values(), strict=True))
    assert rows(result.table, "first")["value"].iloc[0] == pytest.approx(y[:, 0].mean())
    return result, mu, y


def test_summaries_match_numpy_across_blocks():
    result, _, y = with_cases(
        {
            "values": {"top": "sample_quantile(outcome, 0.9)", "high": "top > 1.81"},
            "sd": ["top"],
            "histograms": {"top": [1.7, 1.8, 1.82]},
            "keep": {"top": 7},
        }
    )
    top = np.quantile(y, 0.9, axis=1)
    assert rows(result.table, "top")["mcse"].item() == pytest.approx(stats.sem(top))
    assert one(result, "top") == pytest.approx(top.mean())
    assert one(result, "top sd") == pytest.approx(top.std(ddof=1))
    assert one(result, "high") == pytest.approx((top > 1.81).mean())
    counts = np.histogram(top, [1.7, 1.8, 1.82])[0]
    density = rows(result.table, "top histogram")["value"]
    np.testing.assert_allclose(density, counts / 12 / [0.1, 0.02])
    assert list(gaps(result).values()) == [12 - counts.sum()]
    np.testing.assert_allclose(result.samples["value"], top[:7])
    assert result.samples["position"].tolist() == [1, 2, 3, 4, 5, 6, 7]


def test_forecasters_scores_and_axes_each_get_their_own_value():
    result, mu, y = with_cases(
        {
            "values": {
                "mean": "sample_mean(score)",
                "loss": 'mean - of(mean, "perfect")',
                "place": "rank(mean)",
                "tail": "sample_mean(MAE, where=outcome > r)",
            }
        },
        sweep={"r": [0, 2], "b": [1, 3]},
        forecasters={"perfect": "Normal(mu, 1)", "biased": "Normal(mu + b, 1)"},
    )
    for r, b in [(0, 1), (0, 3), (2, 1), (2, 3)]:
        at, error = {"r": r, "b": b, "forecaster": "biased"}, np.abs(y - mu - b)
        assert one(result, "mean", score="MAE", **at) == pytest.approx(error.mean())
        loss = (error**2 - (y - mu) ** 2).mean()
        assert one(result, "loss", score="MSE", **at) == pytest.approx(loss)
        assert one(result, "place", score="MSE", **at) == 2
        tail = error.mean(axis=1, where=y > r).mean()
        assert one(result, "tail", **at) == pytest.approx(tail)
    assert set(rows(result.table, "place", forecaster="perfect")["value"]) == {1}


def test_functions_match_scipy_and_naive_sums():
    values = {
        "p": 'uniformity_pvalue(pit, "ks")',
        "shape": "tail_shape(fit)",
        "scale": "tail_scale(fit)",
        "own": "sample_mean(empirical_score(crps, outcome))",
        "curve": "sample_quantile(outcome, position)",
        "spread": "sample_sd(outcome)",
    }
    options = {"define": {"fit": "fit_tail(outcome, 0)"}, "positions": [0.1, 0.5]}
    result, mu, y = with_cases(options | {"values": values}, n=300, replications=2)
    p = np.mean([stats.kstest(row, "norm").pvalue for row in y - mu])
    assert one(result, "p", forecaster="perfect") == pytest.approx(p, rel=1e-4)
    shape, _, scale = np.mean([stats.genpareto.fit(row[row > 0], floc=0) for row in y], axis=0)
    assert [one(result, "shape"), one(result, "scale")] == pytest.approx([shape, scale], abs=1e-3)
    assert one(result, "own") == pytest.approx(np.abs(y[:, None] - y[..., None]).mean() / 2)
    assert one(result, "spread") == pytest.approx(y.std(axis=1, ddof=1).mean())
    curve = rows(result.table, "curve")
    np.testing.assert_allclose(curve["value"], np.quantile(y, [0.1, 0.5], axis=1).mean(axis=1))
    assert curve["position"].tolist() == [0.1, 0.5]


def test_taillardat_index_matches_scipy():
    values = {
        "index": 'taillardat_index(MAE, of(MAE, "biased"), 0.5, fit, "statistic")',
        "log_p": 'taillardat_log_pvalue(outcome, 0.5, fit, centring="threshold")',
        "shape": "tail_shape(fit)",
        "scale": "tail_scale(fit)",
    }
    options = {"define": {"fit": "fit_tail(outcome, 0)"}, "values": values}
    result, (mu,), (y,) = with_cases(options, n=500, replications=1)
    shape = one(result, "shape")
    tail = stats.genpareto(shape, 0, one(result, "scale") + 0.5 * shape)

    def cvm(x):
        return stats.cramervonmises(np.maximum(x[y > 0.5] - 0.5, 0), tail.cdf)

    index = 1 - cvm(abs(y - mu - 1)).statistic / cvm(abs(y - mu)).statistic
    assert one(result, "index", forecaster="perfect") == pytest.approx(index)
    assert one(result, "log_p") == pytest.approx(np.log(cvm(y).pvalue), abs=1e-2)


def test_a_users_statistic_combines_with_the_cases():
    values = {"centred": "abs(sample_mean(outcome - average(outcome)))"}
    result = run({"values": values}, {"average": lambda x: x.mean(axis=1)}, n=12)
    assert one(result, "centred") == pytest.approx(0, abs=1e-14)


def test_shuffle_index_of_the_squared_error_is_twice_the_signal_variance():
    result = run({"values": {"index": "shuffle_index(squared_error, forecast, 2)"}})
    found = rows(result.table, "index")
    assert (abs(found["value"] - 2) < 4 * found["mcse"]).all()
    assert found["value"].iloc[0] == pytest.approx(found["value"].iloc[1])  # the same shuffles


def test_failed_fits_are_counted_by_cause_and_never_read_as_false():
    options = {
        "define": {"shape": "tail_shape(fit_tail(outcome, 1))"},
        "values": {"fitted": "shape > -1", "xi": "shape"},
        "keep": {"xi": 200},
    }
    result, _, y = with_cases(options, n=45, replications=200)
    few, empty = ((y > 1).sum(axis=1) < 10).sum(), result.samples["value"].isna().sum()
    assert 0 < few < empty < 200
    counts = {cause: count for cause, count in gaps(result).items() if "'fitted'" in cause}
    assert [count for cause, count in counts.items() if "too few" in cause] == [few]
    assert [count for cause, count in counts.items() if "converge" in cause] == [empty - few]
    assert len(counts) == 2
    assert one(result, "fitted") == 1
    assert any("did not converge" in note for note in result.notes)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("sample_mean(outcome, where=outcome > 99)", "no case selected"),
        ("sample_mean(log(outcome))", "not a number"),
        ("sample_mean(log(outcome)) > 0", "not a number"),
        ("sample_mean(log(outcome) > 0)", "not a number"),
        ("sample_mean(1 / (outcome > 0))", "infinite"),
        ("tail_shape(fit_tail(1 / (outcome > 0), 1))", "infinite"),
        ("rank(sample_mean(MAE, where=outcome > 99))", "no case selected"),
    ],
)
def test_what_has_no_value_is_counted(value, cause):
    result = run({"values": {"x": value}}, n=100)
    [(text, count)] = gaps(result).items()
    assert cause in text
    assert count == 12
    assert not np.isfinite(rows(result.table, "x")["value"]).any()


def test_a_score_with_no_finite_mean_is_reported():
    result = run(
        {"values": {"mean": "sample_mean(score)"}},
        outcome="Pareto(0.4)",
        scores={"CRPS": "crps", "fourth": "crps_outer_power(4)"},
        forecasters={"true": "Pareto(0.4)"},
    )
    [doubt] = [note for note in result.notes if "may be infinite" in note]
    assert "fourth" in doubt
    assert "CRPS" not in doubt
    assert set(result.table["statistic"]) == {"mean"}


@pytest.mark.parametrize(
    ("analysis", "keys", "message"),
    [
        ({"values": {}}, {}, "values"),
        ({"values": {"x": "outcome"}}, {}, "one number for each replication"),
        ({"values": {"x": "fit_tail(outcome, 1)"}}, {}, "one number for each replication"),
        ({"values": {"x": "sample_men(outcome)"}}, {}, "sample_mean"),
        ({"values": {"x": "y", "y": "1"}}, {}, "unknown name 'y'"),
        ({"values": {"mu": "1"}}, {}, "is taken"),
        ({"values": {"x": "position"}}, {}, "unknown name 'position'"),
        ({"values": {"x": "position"}, "positions": [2, 1]}, {}, "rising"),
        ({"values": {"x": "position"}, "positions": [1, 2], "keep": {"x": 1}}, {}, "curve"),
        ({"values": {"x": "1"}, "sd": ["z"]}, {}, "no 'z'"),
        ({"values": {"x": "1"}, "histograms": {"x": 20}}, {}, "edges"),
        ({"values": {"x": 'of(sample_mean(MAE), "perfct")'}}, {}, "perfect"),
        ({"values": {"x": "rank()"}}, {}, "write it as"),
        ({"values": {"x": "tail_shape(outcome)"}}, {}, "tail fit is needed"),
        ({"values": {"x": "sample_quantile(outcome, 90)"}}, {}, "from 0 to 1"),
        ({"values": {"x": "sample_mean(outcome, where=outcome)"}}, {}, "true or false"),
        ({"values": {"x": "sample_mean(score)"}}, {"scores": {}}, "needs a score"),
        (
            {"values": {"x": "sample_mean(2 * score)"}},
            {"scores": {"r": "restricted(crps, above(1))"}},
            "restricted",
        ),
    ],
)
def test_bad_input(analysis, keys, message):
    with pytest.raises(InputError, match=message):
        run(analysis, n=50, **keys)


def test_no_block_outlives_its_run():
    def evaluators():
        gc.collect()
        return sum(type(item) is Evaluator for item in gc.get_objects())

    before = evaluators()
    run({"values": {"x": "rank(sample_mean(MAE)) > 1"}})
    assert evaluators() == before
