"""Giacomini and White's test of conditional predictive ability."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from simstudy.errors import InputError
from simstudy.inference.checks import refuse
from simstudy.inference.paired import SkillTest, is_rounding_noise, paired_scores, row_products
from simstudy.numerics.arrays import Array
from simstudy.numerics.checks import whole_number
from simstudy.numerics.containers import numbers

_LEAST_EIGENVALUE = 1e-10
"""Of a correlation matrix. Below it, an instrument is taken to follow from the others."""


def giacomini_white(
    first: ArrayLike, second: ArrayLike, *, horizon: int = 1, instruments: ArrayLike | None = None
) -> SkillTest:
    """Test whether the score difference can be predicted (Giacomini and White, 2006).

    With d = first − second, and hₜ a constant and the instruments, the Wald statistic is
    m Z̄′Ω⁻¹Z̄ for the m products Zₜ = hₜdₜ. It is referred to a chi-square, with a degree of
    freedom for each entry of h that does not follow from the others. Ω is the mean of ZₜZₜ′, and
    beyond one step it has the lags j < `horizon` too, with the weights 1 − j/`horizon`.

    Parameters
    ----------
    first, second
        Finite scores of the same n ≥ 2 cases, on the last axis. Other axes run over samples.
    horizon
        The forecast horizon.
    instruments
        What was known when each case was forecast: an array like the scores, or with a further last
        axis for several. By default it is d, `horizon` cases earlier, so the first cases drop out.
        So does a case at which an instrument is NaN.

    Returns
    -------
    SkillTest
        The Wald statistic has the sign of the mean of d, so a negative one favours `first`. It is
        NaN if m does not exceed the length of h. The variance is the first entry of Ω.

    References
    ----------
    - Giacomini and White (2006). Tests of conditional predictive ability. *Econometrica* 74.

    Examples
    --------
    >>> test = giacomini_white([3, 3, 3, 3, 0, 0, 0, 0, 0, 0], [1] * 10)
    >>> print(f"{test.statistic:.4f} {test.pvalue:.4f}")
    6.9231 0.0314
    """
    scores = paired_scores(first, second)
    horizon = whole_number(horizon, "horizon", 1, 10**9)
    d = scores.first - scores.second
    if instruments is None:
        known, tested = d[:, :-horizon, np.newaxis], d[:, horizon:]
    else:
        known, tested = _by_case(instruments, (*scores.shape, d.shape[1])), d
    is_used = ~np.isnan(known.sum(axis=2))
    has_test = is_used.sum(axis=1) > 1 + known.shape[2]
    if not has_test.any():
        nothing = np.full(len(d), np.nan)
        return scores.result(nothing, nothing, nothing, np.zeros(len(d), bool))
    is_zero = is_rounding_noise(row_products(d, d), scores.squares)
    if not is_used.all():
        totals = np.where(is_used[..., np.newaxis], known, 0).sum(axis=1, keepdims=True)
        means = totals / np.maximum(is_used.sum(axis=1), 1)[:, np.newaxis, np.newaxis]
        known = np.where(is_used[..., np.newaxis], known, means)
    wald, degrees, squares = _wald(tested * (is_used & ~is_zero[:, np.newaxis]), known, horizon)
    wald[~has_test] = np.nan
    variance = squares / np.maximum(is_used.sum(axis=1), 1)
    return scores.result(
        np.where(d.sum(axis=1) < 0, -wald, wald),
        special.chdtrc(np.maximum(degrees, 1), wald),
        variance * scores.unit**2,
        np.zeros(len(d), bool),
    )


def _by_case(instruments: ArrayLike, shape: tuple[int, ...]) -> Array:
    """By sample, case and instrument."""
    values = numbers(instruments, "instruments")
    refuse(np.isinf(values), "instruments", "infinite", "Mark a missing value as NaN.")
    if values.ndim <= len(shape):
        values = values[..., np.newaxis]
    try:
        if values.shape[-2:-1] == shape[-1:]:
            each = values.shape[-2:]
            return np.broadcast_to(values, (*shape[:-1], *each)).reshape(-1, *each)
    except ValueError:
        pass
    raise InputError(
        f"instruments needs a value for each case, or a row of values. Give it the shape {shape} "
        "of the scores, with a further last axis for several."
    )


def _wald(d: Array, known: Array, horizon: int) -> tuple[Array, Array, Array]:
    """The statistic, its degrees of freedom, and m times the first entry of Ω."""
    instruments = np.ascontiguousarray(np.moveaxis(known, 2, 1))
    # Moving and scaling an instrument changes nothing but the rounding errors.
    deviations = instruments - instruments.mean(axis=2, keepdims=True)
    size = np.abs(deviations).max(axis=2, keepdims=True)
    varies = size > 1e-11 * np.abs(instruments).max(axis=2, keepdims=True)
    deviations /= np.where(varies, size, np.inf)
    products = np.concatenate([d[:, np.newaxis], deviations * d[:, np.newaxis]], axis=1)
    omega = np.vecdot(products[:, :, np.newaxis], products[:, np.newaxis])
    for lag in range(1, min(horizon, d.shape[1])):
        lagged = np.vecdot(products[:, :, np.newaxis, lag:], products[:, np.newaxis, :, :-lag])
        omega += (1 - lag / horizon) * (lagged + lagged.mT)
    sd = np.sqrt(np.diagonal(omega, axis1=1, axis2=2))
    sd = np.where(sd > 0, sd, 1)
    eigenvalues, vectors = np.linalg.eigh(omega / sd[:, np.newaxis] / sd[..., np.newaxis])
    along = np.einsum("ri,rij->rj", products.sum(axis=2) / sd, vectors)
    counts = eigenvalues > _LEAST_EIGENVALUE
    wald = (along**2 / np.where(counts, eigenvalues, np.inf)).sum(axis=1)
    return wald, counts.sum(axis=1), omega[:, 0, 0]
