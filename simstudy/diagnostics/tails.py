"""Generalised Pareto fits to the excesses over a threshold, for many samples at once."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simstudy.inference.checks import require_finite, same_cases
from simstudy.numerics.arrays import Array, Index, Mask
from simstudy.numerics.checks import require_choice, whole_number
from simstudy.numerics.containers import common_shape, numbers

Centring = Literal["threshold", "minimum", "none"]
Method = Literal["ml", "pwm"]
Status = NDArray[np.str_]

FINE = "fine"
TOO_FEW = "too few exceedances"
NOT_CONVERGED = "did not converge"


@dataclass(frozen=True)
class TailFit:
    """A generalised Pareto fit for each sample.

    Attributes
    ----------
    shape
        ξ; NaN unless `status` is "fine".
    scale
        σ; NaN unless `status` is "fine".
    threshold
        The threshold that selected the cases.
    exceedances
        The number of positive excesses, to which the distribution is fitted.
    status
        "fine", "too few exceedances" or "did not converge".
    """

    shape: Array
    scale: Array
    threshold: Array
    exceedances: Index
    status: Status


def fit_tail(
    values: ArrayLike,
    threshold: ArrayLike,
    *,
    given: ArrayLike | None = None,
    centring: Centring = "threshold",
    method: Method = "ml",
    min_exceedances: int = 10,
) -> TailFit:
    """Fit P(excess > x) = (1 + ξx/σ)^(−1/ξ) to the upper tail of each sample.

    Parameters
    ----------
    values
        Finite numbers, with the cases on the last axis.
    threshold
        One number, or one for each sample. The cases are those in which `given` exceeds it.
    given
        The numbers that select the cases; by default `values`.
    centring
        The excesses are `values` less the "threshold", less their own "minimum", or less nothing
        ("none"). The positive ones are fitted.
    method
        "ml" is maximum likelihood: the maximum with ξ > −1 that is reached uphill from the
        exponential fit. The likelihood is unbounded for ξ < −1, so a small or short-tailed sample
        may have none, and its status is "did not converge". "pwm" is by probability-weighted
        moments, with the plotting positions (i − 0.35)/m (Hosking and Wallis, 1987). It needs
        ξ < 1.
    min_exceedances
        The fewest positive excesses for which a fit is made; at least 2.

    Returns
    -------
    TailFit
        The `shape`, `scale`, `threshold`, `exceedances` and `status` of each sample.

    References
    ----------
    - Coles (2001). *An Introduction to Statistical Modeling of Extreme Values*. Springer.
    - Hosking and Wallis (1987). Parameter and quantile estimation for the generalized Pareto
      distribution. *Technometrics* 29.

    Examples
    --------
    >>> y = 4 * (np.linspace(0.0001, 1, 5000) ** -0.25 - 1)
    >>> fit = fit_tail(y, [2.0, 30.0])
    >>> fit.shape.round(2).tolist(), fit.status.tolist()
    ([0.25, nan], ['fine', 'too few exceedances'])
    """
    require_choice(centring, "centring", get_args(Centring))
    require_choice(method, "method", get_args(Method))
    fewest = whole_number(min_exceedances, "min_exceedances", 2, 10**9)
    values, given = same_cases(values=values, given=values if given is None else given)
    threshold = numbers(threshold, "threshold")
    for name, array in (("values", values), ("given", given), ("threshold", threshold)):
        require_finite(array, name)
    samples = common_shape("the samples and the threshold", values.shape[:-1], threshold.shape)

    level = np.broadcast_to(threshold, samples)[..., None]
    excess, counts = _packed(excesses(values, given > level, level, centring))
    shape, scale = np.full((2, counts.size), np.nan)
    enough = counts >= fewest
    if enough.any():
        largest = excess[enough].max(axis=1)
        estimate = _maximum_likelihood if method == "ml" else _weighted_moments
        shape[enough], scale[enough] = estimate(excess[enough] / largest[:, None], counts[enough])
        scale[enough] *= largest
    status = np.select([~enough, np.isnan(shape)], [TOO_FEW, NOT_CONVERGED], FINE)
    return TailFit(
        shape.reshape(samples)[()],
        scale.reshape(samples)[()],
        level[..., 0][()],
        counts.reshape(samples)[()],
        status.reshape(samples)[()],
    )


def excesses(values: Array, kept: Mask, threshold: Array, centring: Centring) -> Array:
    """The `kept` values, centred and raised to 0. The others become infinite, and so sort last."""
    chosen = np.where(kept, values, np.inf)
    if centring == "threshold":
        chosen -= threshold
    elif centring == "minimum":
        lowest = chosen.min(axis=-1, keepdims=True)
        chosen -= np.where(np.isfinite(lowest), lowest, 0)
    return np.maximum(chosen, 0, out=chosen)


def _packed(excess: Array) -> tuple[Array, Index]:
    """Move the positive excesses to the start of each row, and count them.

    Zeros fill up the rows, and add nothing to a sum.
    """
    excess = excess.reshape(-1, excess.shape[-1])
    positive = (excess > 0) & (excess < np.inf)
    counts = np.count_nonzero(positive, axis=1)
    filled = np.arange(counts.max(initial=0)) < counts[:, None]
    packed = np.zeros(filled.shape)
    packed[filled] = excess[positive]
    return packed, counts


def _weighted_moments(x: Array, counts: Index) -> tuple[Array, Array]:
    """Estimate the shape and the scale of each row by probability-weighted moments."""
    mean = x.sum(axis=1) / counts
    # 1 − (i − 0.35)/m, counted from the top so that the padding does not shift it.
    weighted = np.sort(x) @ (np.arange(x.shape[1])[::-1] + 0.35) / counts**2
    return 2 - mean / (mean - 2 * weighted), 2 * mean * weighted / (mean - 2 * weighted)


def _maximum_likelihood(x: Array, counts: Index) -> tuple[Array, Array]:
    """Estimate the shape and the scale of each row by maximising the profile likelihood.

    Given θ = ξ/σ, the best ξ is mean log(1 + θx) (Grimshaw, 1993), so one unknown is left.

    The largest x is 1, so t = log(1 + θ) ranges over the whole line.
    """
    from scipy.optimize.elementwise import find_root

    def theta_at(t: Array) -> Array:
        return np.where(np.abs(t) < 1e-8, 1e-8, np.expm1(t))  # the slope is 0/0 at θ = 0

    def slope(t: Array, rows: Index) -> Array:
        """θ·ξ(θ) is positive, so this has the sign of the profile likelihood's slope."""
        theta = theta_at(t)
        scaled = theta[:, None] * x[rows]
        shape = np.log1p(scaled).sum(axis=1) / counts[rows]
        share = (scaled / (1 + scaled)).sum(axis=1) / counts[rows]
        return np.asarray((shape - share * (1 + shape)) / shape**2)

    rows = np.arange(len(x))
    behind, ahead = np.zeros((2, len(x)))
    uphill = np.where(slope(behind, rows) > 0, 1.0, -1.0)
    climbing = rows
    while climbing.size:
        behind[climbing] = ahead[climbing]
        # Towards short tails a minimum follows the maximum closely, so the steps stay small.
        ahead[climbing] += np.where(uphill[climbing] > 0, 1 + ahead[climbing], -0.25)
        rising = uphill[climbing] * slope(ahead[climbing], climbing) > 0
        climbing = climbing[rising & (ahead[climbing] > -25) & (ahead[climbing] < 200)]

    bracket = np.minimum(behind, ahead), np.maximum(behind, ahead)
    root = find_root(slope, bracket, args=(rows,), tolerances={"xatol": 1e-10})
    theta = theta_at(np.where(root.success, root.x, np.nan))
    shape = np.log1p(theta[:, None] * x).sum(axis=1) / counts
    return shape, shape / theta
