"""Tests of uniformity on [0, 1], for PIT values."""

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
    if test == "ks":
        deviation = u - (np.arange(n) + 0.5) / n
        statistic = np.maximum(deviation.max(axis=1), -deviation.min(axis=1)) + 0.5 / n
        log_pvalue = ks_log_pvalue(statistic, n)
    elif test == "ad":
        weights = (2 * np.arange(n) + 1.0) / n
        with np.errstate(divide="ignore"):
            logs = row_products(np.log(u), weights) + row_products(np.log(1 - u), 2 - weights)
        statistic = -n - logs
        log_pvalue = ad_log_pvalue(statistic, n)
    else:
        statistic = cvm_statistic(u)
        log_pvalue = cvm_log_pvalue(statistic, n)
    log_pvalue = log_pvalue.reshape(given.shape[:-1])[()]
    return UniformityTest(statistic.reshape(given.shape[:-1])[()], np.exp(log_pvalue), log_pvalue)


def cvm_statistic(ordered: Array, counts: Index | None = None) -> Array:
    """The Cramér–von Mises statistic of each sorted row, or of its first `counts` values."""
    places = np.arange(ordered.shape[1]) + 0.5
    if counts is None:
        deviation = ordered - places / len(places)
        return 1 / (12 * len(places)) + row_products(deviation, deviation)
    deviation = np.where(places < counts[:, None], ordered - places / counts[:, None], 0)
    return 1 / (12 * counts) + row_products(deviation, deviation)
