"""The likelihood ratio test of one fully specified forecast against another."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import InputError
from simstudy.inference.checks import refuse, same_cases
from simstudy.numerics.arrays import Array, Mask
from simstudy.numerics.checks import probability
from simstudy.numerics.containers import numbers


@dataclass(frozen=True)
class LikelihoodRatioTest:
    """The result of `likelihood_ratio_test`.

    Attributes
    ----------
    statistic
        The log likelihood ratio of each sample.
    pvalue
        The Monte Carlo p-value of each sample.
    critical_value
        The null statistic that has to be exceeded.
    reject
        `statistic > critical_value`, which is the same as `pvalue <= level`.
    """

    statistic: Array
    pvalue: Array
    critical_value: float
    reject: Mask


def log_likelihood_ratio(first: ArrayLike, second: ArrayLike) -> Array:
    """The log likelihood ratio Σ log f₁(y) − Σ log f₀(y), from logarithmic scores.

    A negative value favours `first`. It is infinite if one density rules the sample out.

    Parameters
    ----------
    first, second
        The logarithmic scores of f₀ and of f₁, with the cases on the last axis.

    Returns
    -------
    numpy.ndarray
        The ratio for each sample.

    References
    ----------
    - Neyman and Pearson (1933). On the problem of the most efficient tests of statistical
      hypotheses. *Philosophical Transactions of the Royal Society A* 231.
    - Lerch, Thorarinsdottir, Ravazzolo and Gneiting (2017). Forecaster's dilemma: extreme events
      and forecast evaluation. *Statistical Science* 32.

    Examples
    --------
    >>> float(log_likelihood_ratio([1.0, 4.0], [1.5, 2.0]))
    1.5
    """
    a, b = same_cases(first=first, second=second)
    with np.errstate(invalid="ignore"):
        ratio: Array = (a - b).sum(axis=-1)
    mend = "A score is NaN, or both forecasts have an infinite score in the same sample."
    refuse(np.isnan(ratio), "The log likelihood ratio", "undefined", mend)
    return ratio


def likelihood_ratio_test(
    statistic: ArrayLike, null_statistics: ArrayLike, *, level: float = 0.05
) -> LikelihoodRatioTest:
    """The most powerful test of f₀ against f₁ (Lerch et al., 2017, section 3.3).

    The p-value is (1 + the number of null statistics ≥ `statistic`)/(B + 1), so the test keeps its
    level for any B.

    Parameters
    ----------
    statistic
        The `log_likelihood_ratio` of each sample under test.
    null_statistics
        That of B other samples of the same size, drawn from f₀. B must be at least 1/level − 1.
    level
        The significance level, strictly between 0 and 1.

    Returns
    -------
    LikelihoodRatioTest
        The `statistic`, its `pvalue`, the `critical_value`, and whether to `reject` f₀.

    References
    ----------
    - Neyman and Pearson (1933). On the problem of the most efficient tests of statistical
      hypotheses. *Philosophical Transactions of the Royal Society A* 231.
    - Lerch, Thorarinsdottir, Ravazzolo and Gneiting (2017). Forecaster's dilemma: extreme events
      and forecast evaluation. *Statistical Science* 32.

    Examples
    --------
    >>> test = likelihood_ratio_test([90.0, 97.5], np.arange(1, 100))
    >>> test.critical_value, test.pvalue.tolist(), test.reject.tolist()
    (95.0, [0.11, 0.03], [False, True])
    """
    level = probability(level, "level")
    observed = numbers(statistic, "statistic")
    null = np.sort(numbers(null_statistics, "null_statistics"), axis=None)
    for name, values in (("statistic", observed), ("null_statistics", null)):
        refuse(np.isnan(values), name, "NaN", "Compute it with log_likelihood_ratio.")
    # Counted among the attainable p-values, since level·(B + 1) can round to the wrong side.
    rejecting = np.count_nonzero(np.arange(1, null.size + 1) / (null.size + 1) <= level)
    if rejecting == 0:
        raise InputError(
            f"A test at level {level:g} needs at least {math.ceil(1 / level) - 1} null "
            f"statistics, and has {null.size}. Simulate more."
        )
    critical = float(null[-rejecting])
    pvalue = (1.0 + null.size - np.searchsorted(null, observed, side="left")) / (null.size + 1)
    return LikelihoodRatioTest(observed[()], pvalue, critical, observed > critical)
