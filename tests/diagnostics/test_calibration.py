import numpy as np
import pytest
from scipy import stats

from simstudy.diagnostics import (
    ensemble_ranks,
    histogram,
    marginal_calibration,
    marginal_density,
    pit,
    rank_histogram,
)
from simstudy.distributions import Censored, Normal
from simstudy.errors import InputError


def test_the_pit_of_a_continuous_forecast_is_its_cdf():
    y = np.linspace(-3, 3, 7)
    np.testing.assert_allclose(pit(Normal(1, 2), y), stats.norm.cdf(y, 1, 2))
    np.testing.assert_allclose(pit(stats.gumbel_r(), y), stats.gumbel_r.cdf(y))


def test_the_pit_is_uniform_with_atoms():
    mean, noise = np.random.default_rng(1).normal(size=(2, 5000))
    forecast, y = Censored(Normal(mean, 1), 0, np.inf), np.maximum(mean + noise, 0)
    assert stats.kstest(pit(forecast, y, rng=2), "uniform").pvalue > 0.001
    with pytest.raises(InputError, match="rng"):
        pit(forecast, y)


def test_ties_take_every_possible_rank_equally_often():
    ranks = ensemble_ranks([0, 1, 1, np.nan, 2], np.ones(6000), rng=1)
    assert set(ranks) == {2, 3, 4}
    assert stats.chisquare(np.bincount(ranks)[2:]).pvalue > 0.001


def test_ranks_are_flat_with_ties_and_missing_members():
    rng = np.random.default_rng(3)
    members, y = rng.poisson(1, (20_000, 8)).astype(float), rng.poisson(1, 20_000)
    members[:, 1:][rng.random((20_000, 7)) < 0.3] = np.nan
    counts = rank_histogram(members, y, rng=4)
    assert (counts.shape, counts.sum()) == ((9,), 20_000)
    assert stats.chisquare(counts).pvalue > 0.001


def test_a_complete_ensemble_gives_the_plain_rank_histogram():
    draws = np.random.default_rng(5).normal(size=(2, 300, 6))
    y, ranks = draws[..., 0], stats.rankdata(draws, axis=-1)[..., 0].astype(int)
    counts = rank_histogram(draws[..., 1:], y, rng=1, where=y > 0)
    for i in range(2):
        assert counts[i].tolist() == np.bincount(ranks[i][y[i] > 0], minlength=7)[1:].tolist()


def test_histogram():
    rng = np.random.default_rng(6)
    u, chosen = rng.random((2, 3, 99)), rng.random(99) < 0.5
    counts = histogram(u, 7, where=chosen)
    for i in np.ndindex(2, 3):
        assert counts[i].tolist() == np.histogram(u[i][chosen], 7, (0, 1))[0].tolist()
    assert histogram(np.arange(101) / 100, 100).tolist() == [1] * 99 + [2]
    assert histogram([], 2).tolist() == [0, 0]


def test_marginals_against_scipy():
    mean, y = np.random.default_rng(7).normal(size=(2, 2, 50))
    grid = np.array([-1, 0, y[0, 0]])
    law = stats.norm(mean[..., None], 2)
    gap = (law.cdf(grid) - (y[..., None] <= grid)).mean(axis=1)
    np.testing.assert_allclose(marginal_calibration(Normal(mean, 2), y, grid), gap)
    np.testing.assert_allclose(marginal_density(Normal(mean, 2), grid), law.pdf(grid).mean(axis=1))


def test_bad_input():
    with pytest.raises(InputError, match="every member is missing"):
        ensemble_ranks([[1, 2], [np.nan, np.nan]], [1, 1], rng=1)
    with pytest.raises(InputError, match="broadcast"):
        ensemble_ranks(np.ones((3, 5)), np.ones(5), rng=1)
    with pytest.raises(InputError, match="NaN"):
        pit(Normal(0, 1), [np.nan])
    with pytest.raises(InputError, match="out-of-range"):
        histogram([0.5, 1.5])


def test_a_value_just_below_an_edge_is_in_the_lower_bin():
    assert (histogram(np.nextafter(np.arange(1, 101) / 100, 0), 100) == 1).all()
