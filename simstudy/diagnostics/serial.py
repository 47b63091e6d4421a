"""Serial dependence of scores and of their differences."""

import numpy as np
from numpy.typing import ArrayLike

from simstudy.inference.checks import as_sample
from simstudy.inference.paired import is_rounding_noise, paired_scores, row_products
from simstudy.numerics.arrays import Array
from simstudy.numerics.checks import whole_number
from simstudy.runtime.host import warn


def autocorrelation(first: ArrayLike, second: ArrayLike | None = None, *, lags: int) -> Array:
    """The sample autocorrelation γⱼ/γ₀ of a series of scores, or of the difference of two.

    The autocovariances are those of `diebold_mariano`: centred, and divided by n. For independent
    cases about 95% of the values past lag 0 lie within ±1.96/√n. A series that is constant up to
    rounding gives NaN, with a warning.

    Parameters
    ----------
    first
        Finite values, with the n ≥ 2 cases in order of time on the last axis.
    second
        Values to subtract from `first`, if any.
    lags
        The highest lag, from 0 to n − 1.

    Returns
    -------
    numpy.ndarray
        The autocorrelations at j = 0, …, `lags`, along the last axis.

    References
    ----------
    - Diebold and Mariano (1995). Comparing predictive accuracy. *Journal of Business and Economic
      Statistics* 13.

    Examples
    --------
    >>> autocorrelation([1, -1, 1, -1], lags=2).tolist()
    [1.0, -0.75, 0.5]
    """
    n = as_sample(first, "first", at_least=2).shape[-1]
    scores = paired_scores(first, np.zeros(n) if second is None else second)
    lags = whole_number(lags, f"With {n} cases, lags", 0, n - 1)
    d = scores.first - scores.second
    d -= d.mean(axis=1, keepdims=True)
    products = np.stack([row_products(d[:, j:], d[:, : n - j]) for j in range(lags + 1)], axis=1)
    constant = is_rounding_noise(products[:, 0], scores.squares)
    if constant.any():
        warn(
            f"{constant.sum()} of {constant.size} series are constant, so their autocorrelation "
            "is NaN."
        )
        products[constant] = np.nan
    correlations: Array = products / products[:, :1]
    return correlations.reshape(*scores.shape, lags + 1)
