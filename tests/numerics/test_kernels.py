"""The compiled loops for tables and PIT values, and the NumPy code that they stand in for."""

from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import simstudy
from simstudy.analyses import pit_values
from simstudy.distributions import LogNormal, Normal, lognormal_squares
from simstudy.inference import goodness_of_fit
from simstudy.numerics import lookup
from simstudy.scores import twcrps
from simstudy.weights import between

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.errors.SimstudyWarning")


@pytest.fixture
def both_ways(monkeypatch):
    def results(function):
        for kernels in (None, import_module(lookup.KERNELS)):
            for module in (lookup, lognormal_squares, goodness_of_fit, pit_values):
                monkeypatch.setattr(module, "kernels_for", lambda *_, chosen=kernels, **__: chosen)
            with np.errstate(all="ignore"):
                yield function()

    return results


def test_a_table_is_read_alike(both_ways):
    z = np.append(np.linspace(-12, 12, 4001), [np.nan, np.inf, -np.inf, 1e300, -1e300, -0.0])
    table = lookup.Lookup(special.ndtr, 0.0, 1.0)
    plain, compiled = both_ways(lambda: table(z))
    np.testing.assert_array_equal(compiled, plain)
    np.testing.assert_allclose(compiled, special.ndtr(z), rtol=1e-12)


def test_a_lognormal_is_scored_alike(both_ways):
    rng = np.random.default_rng(1)
    forecast = LogNormal(rng.normal(size=500), rng.uniform(0.05, 3.3, 500))
    y = forecast.sample(500, rng)
    np.testing.assert_array_equal(*both_ways(lambda: twcrps(forecast, y, between(0.7, 3))))


def calibration(outcome, forecasters, **options):
    experiment = {
        "n": 250,
        "replications": 40,
        "sweep": {"r": [0, 0.5]},
        "latent": {"mu": "Normal(0, 1)"},
        "outcome": outcome,
        "forecasters": forecasters,
        "analysis": {"kind": "calibration", "bins": 10, **options},
    }
    return simstudy.run(experiment, workers=1)


def test_a_sweep_of_pit_tests_is_alike(both_ways):
    given = {"all": True, "high": "mu > r", "rare": "mu > 2.5"}
    forecasters = {"narrow": "Normal(mu + r, 0.3)", "heavy": "StudentT(4, mu, 1)"}
    options = {"given": given, "tests": ["ks", "ad", "cvm"], "cumulative": True}
    tables = both_ways(lambda: calibration("Normal(mu, 1)", forecasters, **options).table)
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_selected_values_are_counted_and_tested_as_by_scipy(both_ways):
    rng = np.random.default_rng(2)
    pit, chosen = rng.random((6, 30)), rng.random((6, 30)) < 0.4
    pit[:, :3], chosen[:, :3], chosen[0] = [0, 0.29, 1], True, True

    def summarised():
        cases = pit_values.SelectedPits(pit, chosen)
        return cases.counts(100, None)[0], goodness_of_fit.ks_statistic(*cases.ordered())

    samples = [row[used] for row, used in zip(pit, chosen, strict=True)]
    for counts, statistics in both_ways(summarised):
        edges = np.arange(101) / 100
        np.testing.assert_array_equal(counts, [np.histogram(u, edges)[0] for u in samples])
        expected = [stats.kstest(u, "uniform").statistic for u in samples]
        np.testing.assert_allclose(statistics, expected, rtol=1e-13)


def test_a_quick_pit_keeps_its_distance_from_one():
    z = np.linspace(-9, 9, 20_001)
    pit = pit_values.quick_pit(Normal(0, 1), z)
    np.testing.assert_allclose(pit, special.ndtr(z), rtol=1e-12)
    np.testing.assert_allclose(1 - pit, 1 - special.ndtr(z), rtol=1e-8)
