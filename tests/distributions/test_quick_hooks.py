"""The quicker formulas that sweeps use, against the ordinary ones."""

import numpy as np
import pytest

from simstudy import distributions as d

MU, S = np.array([-1.0, 0.3, 2.0]), np.array([0.5, 1.0, 3.0])
CONTINUOUS = [
    d.Normal(MU, S),
    d.StudentT(4, MU, S),
    d.Gamma(2.5, S),
    d.LogNormal(MU, S),
    d.Censored(d.Logistic(MU, S), 0, 4),
    d.Truncated(d.Normal(MU, S), 0, 4),
    d.Truncated(d.Normal(MU - 9, 1), 0, np.inf),
    d.Mixture([d.Normal(MU, S), d.Exponential(S)], [0.3, 0.7]),
    np.exp(d.Logistic(MU, S)),
    -d.Gamma(S, 1),
]
COUNTS = [
    d.Poisson(40 * S),
    d.NegativeBinomial(5 * S, S),
    d.Binomial(30, S / 4),
    d.Mixture([d.Poisson(S), d.Poisson(20)], [0.3, 0.7]),
    9 - 2 * d.Poisson(S),
]


@pytest.mark.parametrize("upper", [False, True])
@pytest.mark.parametrize("law", CONTINUOUS, ids=lambda law: type(law).__name__)
def test_a_quick_tail_keeps_its_bound(law, upper):
    x = np.linspace(-8, 12, 4001)[:, np.newaxis]
    with np.errstate(all="ignore"):
        tail, error = law.quick_tail_hook(x, upper)
    exact = law.sf(x) if upper else law.cdf(x)
    assert np.all(np.abs(tail - exact) <= error + 2e-12 * np.minimum(exact, 1 - exact) + 2e-15)


@pytest.mark.parametrize("first", [-40, 0])
@pytest.mark.parametrize("law", COUNTS, ids=lambda law: type(law).__name__)
def test_masses_by_recursion(law, first):
    last = law.lattice_hook().position(np.max(law.support()[1]))
    positions = np.arange(first, min(last + 1, 200.0))
    with np.errstate(all="ignore"):
        masses = law.lattice_masses_hook(positions)
    exact = law.pdf(law.lattice_hook().point(positions[:, np.newaxis]))
    np.testing.assert_allclose(masses, exact, rtol=1e-11, atol=1e-200)
