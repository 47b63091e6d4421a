import functools
import math

import numpy as np
import pytest
from scipy import stats

import simstudy
from simstudy.inference import summaries


def merged(parts):
    return summaries.estimate(
        parts[0].kind, functools.reduce(summaries.merge, [p.fields for p in parts])
    )


@pytest.mark.parametrize("offset", [0, 1e9])
def test_blocks_merge_to_the_whole(offset):
    values = offset + np.random.default_rng(1).normal(size=(90, 7))
    value, error = merged([summaries.pooled(part) for part in np.split(values, [1, 40])])
    assert value == pytest.approx(values.mean(), rel=1e-13)
    assert error == pytest.approx(stats.sem(values.mean(1)), rel=1e-5)


def test_few_replications_take_the_error_from_the_cases():
    values = np.ma.masked_less(np.random.default_rng(2).normal(size=(3, 50)), 0)
    value, error = merged([summaries.pooled(part) for part in np.split(values, 3)])
    assert (value, error) == pytest.approx((values.mean(), stats.sem(values.compressed())))


def test_a_restricted_mean_is_a_ratio_with_the_delta_method_error():
    values = np.ma.masked_less(np.random.default_rng(3).normal(size=(200, 5)), 1)
    totals, counts = values.filled(0).sum(1), values.count(1)
    expected = stats.sem(totals - values.mean() * counts) / counts.mean()
    assert merged([summaries.pooled(part) for part in np.split(values, 200)]) == pytest.approx(
        (values.mean(), expected)
    )


def test_standard_errors_match_the_spread_between_seeds(small):
    overrides = [
        f"seed={','.join(map(str, range(150)))}",
        "scores.CSL=restricted(crps, above(1))",
        "~sweep.r",
        "replications=40",
    ]
    by_row = simstudy.run(small, overrides, workers=1).table.groupby(["forecaster", "score"])
    ratios = by_row["value"].std() / by_row["mcse"].mean()
    assert ratios.tolist() == pytest.approx([1] * 4, abs=4 / math.sqrt(2 * 150))


def test_an_infinite_score_is_kept_and_counted(small):
    with pytest.warns(simstudy.SimstudyWarning, match="infinite score"):
        table = simstudy.run(
            small, ["forecasters.wide=Uniform(-1, 1)", "scores.CRPS=logs", "~scores.CSL"]
        ).table
    mean, gap = table.query("forecaster == 'wide' and r == 0")["value"]
    assert mean == math.inf
    assert gap == pytest.approx(4000 * 2 * stats.norm.sf(1), rel=0.1)


def test_an_empty_selection_is_explained(small):
    with pytest.warns(simstudy.SimstudyWarning, match="no case was selected"):
        table = simstudy.run(small, ["scores.CSL=restricted(crps, above(20))"]).table
    assert table.query("score == 'CSL'")["value"].isna().all()


def test_a_histogram_has_the_sums_of_a_ratio():
    counts, widths = np.random.default_rng(1).poisson(3, (9, 4)), np.array([0.1, 0.2, 0.3, 0.4])
    found = summaries.frequencies(counts, counts.sum(1), widths).fields
    within = found[:, summaries.WITHIN]
    expected = summaries.ratio(counts / widths, counts.sum(1, keepdims=True), within).fields
    np.testing.assert_allclose(found, expected, rtol=1e-11)
