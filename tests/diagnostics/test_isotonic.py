import numpy as np
import pytest
from scipy import optimize

from simstudy import InputError
from simstudy.diagnostics import isotonic_fit


def samples(n):
    """With and without ties, in both the forecasts and the outcomes."""
    rng = np.random.default_rng(n)
    x = rng.normal(size=(8, n))
    y = x * rng.normal(size=(8, 1)) + rng.normal(size=x.shape)
    x[::2], y[:4] = np.round(x[::2]), np.round(y[:4])
    return x, y


def by_min_max(x, y, functional):
    """The fit at x is the largest, over the starts up to x, of the least over the ends."""
    values = np.unique(x)
    return [
        max(
            min(functional(y[(x >= start) & (x <= end)]) for end in values[values >= at])
            for start in values[values <= at]
        )
        for at in x
    ]


@pytest.mark.parametrize("n", [1, 2, 5, 9])
@pytest.mark.parametrize("level", [None, 0.25, 0.5, 0.9])
def test_the_fit_is_the_min_max_formula(n, level):
    def functional(y):
        return y.mean() if level is None else np.sort(y)[int(np.ceil(level * len(y))) - 1]

    x, y = samples(n)
    expected = [by_min_max(*sample, functional) for sample in zip(x, y, strict=True)]
    np.testing.assert_allclose(isotonic_fit(x, y, level=level), expected, atol=1e-12)


@pytest.mark.parametrize("level", [0.1, 0.7])
def test_quantiles_reach_the_optimum_of_a_linear_programme(level):
    xs, ys = samples(70)
    for x, y, fit in zip(xs, ys, isotonic_fit(xs, ys, level=level), strict=True):
        values, group = np.unique(x, return_inverse=True)
        k, n = len(values), len(y)
        best = optimize.linprog(
            np.repeat([0, level, 1 - level], [k, n, n]),
            A_ub=np.hstack([-np.diff(np.eye(k), axis=0), np.zeros((k - 1, 2 * n))]),
            b_ub=np.zeros(k - 1),
            A_eq=np.hstack([np.eye(k)[group], np.eye(n), -np.eye(n)]),
            b_eq=y,
            bounds=[(None, None)] * k + [(0, None)] * 2 * n,
        )
        assert (((y <= fit) - level) * (fit - y)).sum() == pytest.approx(best.fun)


def test_rounding_breaks_no_tie_and_small_forecasts_make_none():
    assert isotonic_fit([0.3, 0.1 + 0.2], [0, 1]).tolist() == [0.5, 0.5]
    assert isotonic_fit([0, 0.1 + 0.2 - 0.3, 1, 1], [0, 1, 1, 1]).tolist() == [0.5, 0.5, 1, 1]
    assert isotonic_fit([1e-30, 2e-30], [0, 1]).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("x", "y", "level"), [([1], [np.nan], None), ([], [], None), ([1], [1], 1)]
)
def test_bad_input_is_refused(x, y, level):
    with pytest.raises(InputError):
        isotonic_fit(x, y, level=level)
