"""Tables of the tail integrals, far out where each point would need a quadrature."""

from functools import partial

import numpy as np
import pytest

from simstudy.distributions import Gamma, Laplace, LogNormal, Normal
from simstudy.fast.quintics import Cells, CellTolerance, Quintics, tail_integrals
from simstudy.numerics import running_integral
from simstudy.scores.integrals import tail_integral


def tables_of(standard, upper, z):
    integrals = partial(tail_integrals, standard, upper=upper, floor=0)
    tables = Quintics(Cells.around(standard), integrals, [CellTolerance(2e-9, 0)] * 2)
    tables.cover(z, z)
    return [tables.read(number, tables.cells.locate(z.copy())) for number in range(2)]


@pytest.mark.parametrize(
    ("standard", "upper", "z"),
    [
        (Normal(0, 1), True, np.linspace(-3, 11.5, 30)),
        (Normal(0, 1), False, np.linspace(-11.5, 3, 30)),
        (Laplace(0, 1), True, np.linspace(10, 60, 30)),
        (Gamma(2.5, 1), False, np.geomspace(1e-6, 1, 30)),
        (LogNormal(0, 0.5), False, np.geomspace(0.02, 1, 30)),
    ],
)
def test_the_tables_keep_their_digits_far_into_a_tail(standard, upper, z):
    for power, found in enumerate(tables_of(standard, upper, z), 1):
        expected = tail_integral(standard, z, power=power, upper=upper)
        np.testing.assert_allclose(found, expected, rtol=3e-9)


def test_a_tail_that_falls_too_steeply_for_the_cells_is_not_a_number():
    _, squares = tables_of(Normal(0, 1), True, np.array([17.0, 1e9, -1e9, np.nan]))
    assert np.isnan(squares).all()


def test_a_stretch_of_cells_takes_one_quadrature_for_each_power(monkeypatch):
    standard, sizes = Normal(0, 1), []
    tables_of(standard, True, np.zeros(1))
    integrate = running_integral.integrate

    def counted(function, low, *others):
        sizes.append(low.size)
        return integrate(function, low, *others)

    monkeypatch.setattr(running_integral, "integrate", counted)
    tables_of(standard, True, np.array([11.0]))
    assert sizes == [1, 1]
