"""Tests of uniformity on [0, 1], for PIT values."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from simstudy.inference.checks import as_sample, refuse
from simstudy.inference.kolmogorov import ks_log_pvalue
from simstudy.inference.paired import row_products
from simstudy.inference.quadratic_laws import ad_log_pvalue, cvm_log_pvalue
from simstudy.numerics.arrays import Array, Index
from simstudy.numerics.checks import require_choice
from simstudy.numerics.compiling import kernels_for
from simstudy.numerics.lookup import KERNELS

Uniformity = Literal["ks", "ad", "cvm"]


@dataclass(frozen=True)
class UniformityTest:
    """The result of `uniformity`, with a value for each sample.

    Attributes
    ----------
    statistic
        D, A² or T.
    pvalue
        The probability of a statistic at least as large.
    log_pvalue
        Its logarithm, which stays finite where `pvalue` underflows to 0.
    """

    statistic: Array
    pvalue: Array
    log_pvalue: Array


def uniformity(values: ArrayLike, *, test: Uniformity = "ks") -> UniformityTest:
    """Test whether independent values are uniform on [0, 1].

    With u₁ ≤ … ≤ uₙ, the statistics are:

    - "ks", Kolmogorov–Smirnov: D = max(i/n − uᵢ, uᵢ − (i − 1)/n);
    - "ad", Anderson–Darling: A² = −n − Σ (2i − 1)(log uᵢ + log(1 − uₙ₊₁₋ᵢ))/n, which is infinite
      if a value is exactly 0 or 1;
    - "cvm", Cramér–von Mises: T = 1/(12n) + Σ (uᵢ − (2i − 1)/(2n))².

    P-values follow Simard and L'Ecuyer (2011), Marsaglia and Marsaglia (2004) and Csörgő and
    Faraway (1996), but are computed in the upper tail, not as 1 less a distribution function.
    Values that are already sorted are not sorted again.

    Parameters
    ----------
    values
        Numbers from 0 to 1, such as PIT values, with at least two cases on the last axis.
    test
        "ks", "ad" or "cvm".

    Returns
    -------
    UniformityTest
        The `statistic`, `pvalue` and `log_pvalue` of each sample.

    Notes
    -----
    - "ks" is exact for n ≤ 140, and otherwise uses the Pelz–Good expansion. In the tail it is twice
      the exact one-sided value. It is within a relative 1e-5 of SciPy's `kstwo`.
    - "ad" uses the limiting distribution, to a relative 1e-9, with an approximate correction for n.
      Below p = 0.001 that correction is a constant factor.
    - "cvm" uses the limiting distribution, to a relative 1e-9, with a term in 1/n and the exact
      large-deviation rate. At n = 100, importance sampling agrees within 10% at p = 1e-10, and
      within 25% at 1e-24.

    References
    ----------
    - Simard and L'Ecuyer (2011). Computing the two-sided Kolmogorov–Smirnov distribution. *Journal
      of Statistical Software* 39.
    - Marsaglia and Marsaglia (2004). Evaluating the Anderson–Darling distribution. *Journal of
      Statistical Software* 9.
    - Csörgő and Faraway (1996). The exact and asymptotic distributions of Cramér–von Mises
      statistics. *Journal of the Royal Statistical Society B* 58.

    Examples
    --------
    >>> result = uniformity([0.1, 0.2, 0.3, 0.4])
    >>> print(f"{result.statistic:.1f} {result.pvalue:.4f}")
    0.6 0.0674
    """
    require_choice(test, "test", get_args(Uniformity))
    given = as_sample(values, "values", at_least=2)
    n = given.shape[-1]
    u = given if (given[..., 1:] >= given[..., :-1]).all() else np.sort(given)
    if not ((u[..., 0] >= 0) & (u[..., -1] <= 1)).all():  # NaN sorts last
        refuse(~((given >= 0) & (given <= 1)), "values", "NaN or out-of-range", "Give PIT values.")
    u = u.reshape(-1, n)
    statistic = STATISTICS[test](u, None)
    log_pvalue = LOG_PVALUES[test](statistic, n).reshape(given.shape[:-1])[()]
    return UniformityTest(statistic.reshape(given.shape[:-1])[()], np.exp(log_pvalue), log_pvalue)


def ks_statistic(ordered: Array, counts: Index | None = None) -> Array:
    """The Kolmogorov–Smirnov statistic of each sorted row, or of its first `counts` values."""
    if kernels := kernels_for(KERNELS):
        sizes = np.full(len(ordered), ordered.shape[1]) if counts is None else counts
        found = np.empty(len(ordered))
        kernels.largest_deviations(ordered, sizes, found)
        return found + 0.5 / sizes
    places = np.arange(ordered.shape[1]) + 0.5
    if counts is None:
        deviation = ordered - places / len(places)
    else:
        deviation = (ordered - places / counts[:, None]) * (places < counts[:, None])
    np.abs(deviation, out=deviation)
    # For short rows this is twice as fast as `max`.
    largest: Array = deviation[np.arange(len(ordered)), deviation.argmax(axis=1)]
    return largest + 0.5 / (len(places) if counts is None else counts)


@np.errstate(divide="ignore")
def ad_statistic(ordered: Array, counts: Index | None = None) -> Array:
    """The Anderson–Darling statistic of each sorted row, or of its first `counts` values."""
    places = np.arange(ordered.shape[1])
    if counts is None:
        n, lower, upper = np.asarray(len(places)), ordered, 1 - ordered[:, ::-1]
    else:
        n, is_used = counts, places < counts[:, None]
        mirrored = np.take_along_axis(ordered, (counts[:, None] - 1 - places) * is_used, axis=1)
        lower, upper = np.where(is_used, ordered, 1), np.where(is_used, 1 - mirrored, 1)
    # One logarithm serves both factors, unless their product could underflow.
    if ordered[:, 0].min(initial=1) > 1e-290:
        logs = np.log(np.multiply(lower, upper, out=upper), out=upper)
    else:
        logs = np.log(lower) + np.log(upper)
    statistic: Array = -n - row_products(logs, 2.0 * places + 1) / n
    return statistic


def cvm_statistic(ordered: Array, counts: Index | None = None) -> Array:
    """The Cramér–von Mises statistic of each sorted row, or of its first `counts` values."""
    places = np.arange(ordered.shape[1]) + 0.5
    if counts is None:
        deviation = ordered - places / len(places)
        return 1 / (12 * len(places)) + row_products(deviation, deviation)
    deviation = np.where(places < counts[:, None], ordered - places / counts[:, None], 0)
    return 1 / (12 * counts) + row_products(deviation, deviation)


STATISTICS: dict[Uniformity, Callable[[Array, Index | None], Array]] = {
    "ks": ks_statistic,
    "ad": ad_statistic,
    "cvm": cvm_statistic,
}
LOG_PVALUES: dict[Uniformity, Callable[[Array, int | Index], Array]] = {
    "ks": ks_log_pvalue,
    "ad": ad_log_pvalue,
    "cvm": cvm_log_pvalue,
}
