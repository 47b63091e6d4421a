import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import integrate, stats

from simstudy import InputError, SimstudyWarning, diagnostics, inference, scores
from simstudy.distributions import (
    Censored,
    Choice,
    Distribution,
    Ensemble,
    Mixture,
    Normal,
    Truncated,
    Uniform,
)
from simstudy.scores import crps
from simstudy.weights import above, normal_above

pytestmark = pytest.mark.filterwarnings("error")
ROW = np.ma.masked_values([1.0, 3, -999], -999)
MU = pd.Series([0.0, 10, 20])
P = np.array([[0.2, 0.3, 0.5], [0.5, 0.2, 0.3], [0.3, 0.5, 0.2]])


@pytest.mark.parametrize(
    "members",
    [
        [ROW, ROW],
        (ROW, [1, 3, np.ma.masked]),
        [list(ROW), [1, Decimal(3), None]],
        [[1, 3, pd.NA]] * 2,
        np.ma.masked_equal([[1, 3, 9]] * 2, 9),
        pd.DataFrame({"a": [1, 1], "b": [3.0, 3], "c": [None, None]}, dtype="Float64"),
        pd.DataFrame({"a": [1, 1], "b": [3, 3], "c": [None, None]}, dtype="int64[pyarrow]"),
    ],
)
def test_a_missing_member_stays_missing(members):
    assert crps(Ensemble(members), [2, 2]).tolist() == [0.5, 0.5]
    assert diagnostics.ensemble_ranks(members, [2, 0], rng=1).tolist() == [2, 1]


def test_a_missing_outcome_or_selection_stays_missing():
    assert np.isnan(crps(Normal(0, 1), [ROW, ROW])).tolist() == [[False, False, True]] * 2
    for chosen in (ROW > 2, pd.Series([False, True, None], dtype="boolean")):
        found = scores.restricted(scores.absolute_error, chosen)(Normal(0, 1), [1, 3, 5])
        np.testing.assert_array_equal(found.compressed(), [3, np.nan])


@pytest.mark.parametrize(
    "times",
    [
        np.timedelta64(120, "m"),
        [np.timedelta64(1, "h"), None],
        pd.Series(pd.to_timedelta([1, 2], "h")),
        pd.Series(pd.date_range("2024", periods=2, tz="UTC")),
        np.ma.masked_array(np.array([1, 2], "M8[D]")),
    ],
)
def test_times_are_not_numbers(times):
    with pytest.raises(InputError, match="one unit"):
        crps(Normal(0, 1), times)


PAIRINGS = {
    "score": lambda a, b: crps(Normal(a, 1), b),
    "scipy": lambda a, b: scores.logs(stats.gamma(3, loc=a - 30), b),
    "parameters": lambda a, b: Normal(a, b + 1).mean(),
    "nested": lambda a, b: crps(Censored(Mixture([Normal(a, 1), Normal(0, 1)]), 0), b),
    "weight": lambda a, b: scores.twcrps(Normal(0, 1), a, above(b)),
    "smooth weight": lambda a, b: scores.csl(Normal(a, 1), 0, normal_above(b)),
    "threshold": lambda a, b: scores.brier(Normal(a, 1), 0, b),
    "approximated": lambda a, b: scores.logs_quadratic(Normal(a, 1), b),
    "restricted": lambda a, b: scores.restricted(crps, above(-1))(Normal(a, 1), b).data,
    "pit": lambda a, b: diagnostics.pit(Normal(a, 1), b),
}
OF_SAMPLES = {
    "test": lambda a, b: inference.diebold_mariano(a**2, b).statistic,
    "ranks test": lambda a, b: inference.wilcoxon(a**2, b).statistic,
    "autocorrelation": lambda a, b: diagnostics.autocorrelation(a**2, b, lags=1),
    "events": lambda a, b: diagnostics.contingency_table(a > 5, b > 5).hits,
}


@pytest.mark.parametrize("name", PAIRINGS | OF_SAMPLES)
@pytest.mark.parametrize("wrap", [lambda series: series, xr.DataArray], ids=["pandas", "xarray"])
def test_labels_that_disagree_are_told_and_change_nothing(name, wrap):
    call, plain = (PAIRINGS | OF_SAMPLES)[name], MU.to_numpy()
    np.testing.assert_array_equal(call(wrap(MU), wrap(MU)), call(plain, plain))
    with pytest.warns(SimstudyWarning, match="labels .* disagree") as caught:
        found = call(wrap(MU), wrap(MU[::-1]))
    np.testing.assert_array_equal(found, call(plain, plain[::-1]))
    assert caught[0].filename == __file__


def test_the_labels_of_members_are_not_those_of_cases():
    members = pd.DataFrame(np.arange(9.0).reshape(3, 3), columns=list("abc"))
    crps(Ensemble(members), MU)
    diagnostics.rank_histogram(members, MU, rng=1)
    cube = xr.DataArray(np.ones((2, 2, 2)), dims=("member", "time", "site"))
    crps(Ensemble(cube, axis=0), cube[0])
    for call in (
        lambda: crps(Ensemble(members[::-1]), MU),
        lambda: crps(Mixture(Normal(members[::-1], 1)), MU),
        lambda: diagnostics.rank_histogram(members[::-1], MU, rng=1),
        lambda: crps(Ensemble(cube), cube[0]),
        lambda: crps(Normal(cube[0], 1), cube[0].T),
    ):
        with pytest.warns(SimstudyWarning, match="disagree"):
            call()


@pytest.mark.parametrize("name", PAIRINGS)
def test_a_column_against_a_row_is_told(name):
    call, row = PAIRINGS[name], MU.to_numpy()
    for column in (row[:, None], MU.to_frame()):
        with pytest.warns(SimstudyWarning, match="column of shape"):
            found = call(row, column)
        np.testing.assert_array_equal(found, call(row[None], row[:, None]))
    assert call(row, row[:2, None]).shape == (2, 3)


def test_a_column_of_outcomes_in_a_rank_histogram_is_told():
    with pytest.warns(SimstudyWarning, match="column of shape"):
        diagnostics.rank_histogram(np.ones((3, 4)), np.ones((3, 1)), rng=1)


@pytest.mark.parametrize(
    ("make", "plain_axis"),
    [
        (lambda p, **axis: Choice([1, 2, 3], p, **axis), 0),
        (lambda p, **axis: Mixture([Normal(k, 1) for k in (1, 2, 3)], p, **axis), 0),
        (lambda p, **axis: Ensemble(p, **axis), -1),
    ],
)
def test_a_square_list_of_arrays_is_told_and_an_axis_settles_it(make, plain_axis):
    def scored(p, **axis):
        return crps(make(p, **axis), 0).tolist()

    rows = P * [[1], [1], [1]] if plain_axis == 0 else P * [[1], [2], [3]]
    assert scored(list(rows), axis=-1) == scored(rows.tolist()) == scored(rows)
    assert scored(list(rows), axis=0) == scored(rows.T) != scored(rows)
    with pytest.warns(SimstudyWarning, match="two ways"):
        assert scored(list(rows)) == scored(rows, axis=plain_axis)


def test_a_mixtures_components_on_another_axis():
    means = np.arange(6.0).reshape(2, 3)
    assert Mixture(Normal(means, 1), axis=0).mean().tolist() == means.mean(0).tolist()
    with pytest.warns(SimstudyWarning, match="two ways"):
        Mixture(Normal(P, np.array([1.0, 2, 3])))


def test_mixture_weights_as_series_and_rounded():
    parts, share = [Normal(0, 1), Normal(1, 1)], pd.Series([0.1, 0.5, 1])
    assert Mixture(parts, [1 - share, share]).mean().tolist() == share.tolist()
    rows = [pd.Series([1 - each, each]) for each in share]
    assert Mixture(parts, rows).mean().tolist() == share.tolist()
    with pytest.warns(SimstudyWarning, match="rescaled"):
        assert Choice([0, 3, 6], [0.333] * 3).mean() == pytest.approx(3)
    with pytest.raises(InputError, match="sum of 1"):
        Choice([0, 3, 6], [0.3] * 3)


def test_single_precision_outcomes_lie_on_their_threshold():
    y = np.float32([0.1, 0.7])
    for score in (
        lambda y: scores.brier(Normal(0, 1), y, 0.1),
        lambda y: scores.csl(Normal(0, 1), y, above(0.7)),
    ):
        np.testing.assert_allclose(score(y), score([0.1, 0.7]), rtol=1e-6)


def test_the_fair_score_of_a_wrapped_ensemble():
    members = Ensemble([1, 2, 5])
    assert scores.fair_crps(Censored(members, 1.5, np.inf), 3) == pytest.approx(1 / 3)
    assert scores.fair_crps(Censored(Truncated(members, 1.5), high=4), 5) == pytest.approx(1)
    with pytest.raises(InputError, match="within a Mixture"):
        scores.fair_crps(Censored(Mixture([members, Normal(0, 1)]), 0), 3)


def test_a_shared_edge_counts_once():
    edges = np.arange(21.0)
    assert scores.logs(Mixture(Uniform([0, 1], [1, 2])), [0, 1, 2]) == pytest.approx(np.log(2))
    assert scores.logs(Mixture(Uniform(edges[:-1], edges[1:])), edges) == pytest.approx(np.log(20))
    halves = Mixture([Truncated(Normal(0, 1), high=0), Truncated(Normal(0, 1), low=0)])
    assert scores.csl(halves, 0, above(-1)) == pytest.approx(-stats.norm.logpdf(0))


class Counts(Distribution):
    law = stats.nbinom(5, 0.3)

    def cdf(self, x):
        return self.law.cdf(x)

    def cdf_below(self, y):
        return self.law.cdf(np.ceil(y) - 1)

    def logpdf(self, x):
        return self.law.logpmf(x)


@pytest.mark.parametrize("score", [scores.quadratic, scores.pseudospherical])
def test_a_mass_is_not_taken_for_a_density(score):
    for forecast in (Counts(), Mixture([Counts(), Normal(0, 1)])):
        with pytest.raises(InputError, match="no density"):
            score(forecast, 3)


def test_a_quantile_weight_with_a_pole():
    members = Ensemble([1, 2, 5])
    found = scores.qwcrps(members, [0, 2, 6], lambda a: 1 / (a * (1 - a)))
    assert found == pytest.approx([np.inf, 8 * np.log(1.5), np.inf], rel=1e-8)
    # ∫ 2α (1 − α)^−0.9 dα = 2 B(2, 0.1)
    beyond = scores.qwcrps(Ensemble([0]), 1, lambda a: (1 - a) ** -0.9)
    assert beyond == pytest.approx(2 / (0.1 * 1.1), rel=1e-7)
    assert scores.qwcrps(members, 2, lambda a: (1 - a) ** -2.0) == np.inf

    def loss(z):  # For v = 1 / (1 − α), below y it is −2 (log S + F), and above y it is 2 S.
        return -2 * (stats.norm.logsf(z) + stats.norm.cdf(z)) if z < 9 else 2 * stats.norm.sf(z)

    expected = integrate.quad(loss, -12, 9)[0] + integrate.quad(loss, 9, 20)[0]
    with warnings.catch_warnings(action="ignore"):
        found = scores.qwcrps(Normal(0, 1), 9, lambda a: 1 / (1 - a))
    assert found == pytest.approx(expected, rel=1e-7)
