import numpy as np
import pytest
from numpy import inf, nan
from numpy.testing import assert_allclose
from scipy import special

from simstudy.errors import SimstudyWarning
from simstudy.numerics.adaptive import integrate
from simstudy.numerics.arrays import quiet
from simstudy.numerics.lookup import Lookup
from simstudy.numerics.running_integral import RunningIntegral


def single(function, low, high):
    return integrate(lambda _, z: function(z), np.array([low]), np.array([high]), [0.0], 1.0)[0]


def test_power_laws_converge_and_diverge():
    powers = np.array([0.5, 1, 1.001, 1.5, 8])
    found = integrate(lambda case, z: z ** -powers[case], np.ones(5), np.full(5, inf), [], 1.0)
    assert_allclose(found, [inf, inf, 1000, 2, 1 / 7], rtol=1e-9)


@pytest.mark.parametrize(
    ("function", "low", "high", "expected"),
    [
        (lambda z: 1.0 * (z > 0.999), 0.0, 1.0, 0.001),
        (lambda z: z**-0.5, 0.0, 1.0, 2),
        (lambda z: z * np.exp(-z * z), 0.0, 1e9, 0.5),
        (lambda z: 1 / (1 + z * z), -1e100, inf, np.pi),
        (np.ones_like, nan, 1.0, nan),
    ],
)
def test_jumps_poles_and_long_ranges(function, low, high, expected):
    assert_allclose(single(function, low, high), expected, rtol=1e-8)


def test_a_missed_accuracy_is_reported():
    with pytest.warns(SimstudyWarning, match="missed"):
        single(lambda z: np.sin(1e9 * z) ** 2, 0.0, 1.0)


@pytest.mark.parametrize("size", [50, 500, 20_000])
def test_a_table_keeps_relative_accuracy(size):
    z = np.linspace(-30, 30, size)
    table = RunningIntegral(
        lambda x: np.exp(-x * x / 2) / (2 * np.pi) ** 0.5, [], 0.0, 1.0, upper=True
    )
    assert_allclose(table(z), special.ndtr(-z), rtol=1e-10)


def test_a_lookup_leaves_kinks_and_outliers_to_the_function():
    def function(z):
        return np.abs(z - 0.3) + np.exp(-z * z)

    z = np.concatenate([np.linspace(0.29, 0.31, 999), np.linspace(-20, 20, 999), [nan, inf, -1e30]])
    assert_allclose(quiet(Lookup(function, 0.0, 1.0))(z), function(z), rtol=1e-12)
