import numpy as np
import pytest
from scipy import integrate, linalg, stats

from simstudy import InputError
from simstudy.inference import diebold_mariano, fixed_b


def two_sided_by_imhof(x, eigenvalues):
    """P(Z² − x² Σ λ χ² > 0), by inverting the characteristic function."""
    weights = np.append(1, -(x**2) * eigenvalues)

    def integrand(u):
        angle = np.arctan(weights * u).sum() / 2
        return np.sin(angle) / u * np.exp(-np.log1p((weights * u) ** 2).sum() / 4)

    return 0.5 + integrate.quad(integrand, 0, np.inf, limit=500)[0] / np.pi


@pytest.mark.parametrize("b", [0.05, 0.3, 0.8])
def test_the_limit_is_the_exact_law_of_a_long_normal_sample(b):
    n = 600
    centring = np.eye(n) - 1 / n
    kernel = linalg.toeplitz(np.maximum(1 - np.arange(n) / (b * n), 0))
    eigenvalues = np.linalg.eigvalsh(centring @ kernel @ centring) / n
    for x in (0.5, 2, 4):
        exact = two_sided_by_imhof(x, eigenvalues)
        assert 2 * fixed_b.lower_tail(np.array(-x), b) == pytest.approx(exact, rel=2e-3)


def test_published_critical_values():
    # Kiefer and Vogelsang (2002) give the first from the exact law. The cubic is their fit of 2005.
    assert fixed_b.critical_value(0.05, 1) == pytest.approx(4.771, abs=5e-4)
    for b in np.linspace(0.02, 1, 25):
        cubic = 1.96 + 2.9694 * b + 0.4160 * b**2 - 0.5324 * b**3
        assert fixed_b.critical_value(0.05, b) == pytest.approx(cubic, rel=0.013)
    assert fixed_b.critical_value(0.01, 1e-7) == pytest.approx(stats.norm.isf(0.005), rel=1e-5)


def test_only_the_p_value_changes():
    first, second = np.random.default_rng(1).normal(size=(2, 50, 40))
    options = {"variance": "bartlett", "lags": 10}
    usual = diebold_mariano(first, second, **options)
    both, less, greater = (
        diebold_mariano(first, second, critical="fixed_b", alternative=side, **options)
        for side in ("two-sided", "less", "greater")
    )
    assert (both.statistic == usual.statistic).all()
    assert both.pvalue == pytest.approx(2 * fixed_b.lower_tail(-abs(usual.statistic), 0.25))
    assert less.pvalue + greater.pvalue == pytest.approx(1)
    assert ((less.pvalue < 0.5) == (usual.statistic < 0)).all()


@pytest.mark.parametrize(
    "options",
    [{}, {"variance": "daniell"}, {"variance": "bartlett", "correction": "harvey"}],
    ids=str,
)
def test_it_needs_bartletts_variance(options):
    with pytest.raises(InputError, match="critical: fixed_b is the limit for Bartlett"):
        diebold_mariano([1, 2, 4, 3], [0, 0, 0, 0], critical="fixed_b", **options)
