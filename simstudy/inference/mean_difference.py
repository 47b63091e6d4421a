"""The Diebold–Mariano test."""

import math
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from simstudy.errors import InputError
from simstudy.inference import fixed_b, variances
from simstudy.inference.paired import (
    Alternative,
    PairedScores,
    SkillTest,
    is_rounding_noise,
    paired_scores,
    row_products,
    tail_probability,
)
from simstudy.numerics.arrays import Array
from simstudy.numerics.checks import require_choice, whole_number
from simstudy.runtime.host import warn

Variance = Literal["truncated", "bartlett", "daniell", "cosine"]
WITHOUT_LAGS = ("daniell", "cosine")
NegativeVariance = Literal["no_test", "absolute", "reject"]
Critical = Literal["standard", "fixed_b"]


@dataclass(frozen=True)
class Reference:
    """The law that the statistic is referred to, once it is multiplied by `factor`."""

    degrees: int | None = None
    """Of Student's t. Without them or `b`, it is the standard normal."""
    factor: float = 1.0
    b: float = 0.0

    @classmethod
    def corrected(cls, n: int, horizon: int) -> "Reference":
        """That of Harvey, Leybourne and Newbold (1997)."""
        return cls(n - 1, math.sqrt((n - horizon) * (n - horizon + 1)) / n)

    @classmethod
    def at_fixed_b(cls, n: int, lags: int | None) -> "Reference":
        return cls(b=(usual_lags(n) if lags is None else lags) / n)

    def pvalue(self, statistic: Array, alternative: Alternative = "two-sided") -> Array:
        if not self.b:
            return tail_probability(statistic, alternative, self.degrees)
        if alternative == "two-sided":
            return 2 * fixed_b.lower_tail(-np.abs(statistic), self.b)
        return fixed_b.lower_tail(statistic if alternative == "less" else -statistic, self.b)

    def critical_value(self, level: float) -> float:
        """Of the two-sided test, for the statistic without its factor."""
        if self.b:
            return fixed_b.critical_value(level, self.b)
        if self.degrees is None:
            return -float(special.ndtri(level / 2))
        return -float(special.stdtrit(self.degrees, level / 2)) / self.factor


def diebold_mariano(
    first: ArrayLike,
    second: ArrayLike,
    *,
    horizon: int = 1,
    variance: Variance = "truncated",
    lags: int | None = None,
    correction: Literal["harvey"] | None = None,
    alternative: Alternative = "two-sided",
    centred: bool = True,
    negative_variance: NegativeVariance = "no_test",
    critical: Critical = "standard",
) -> SkillTest:
    """Test whether two series of scores have the same mean (Diebold and Mariano, 1995).

    With d = first − second, the statistic is √n·mean(d)/σ, so a negative one favours `first`.
    σ² = γ₀ + 2 Σⱼ wⱼγⱼ over j = 1, …, J, where the autocovariances γⱼ are divided by n.

    Differences that are zero up to rounding give 0 and a p-value of 1. Other constant ones have no
    centred variance, and give ±inf.

    Parameters
    ----------
    first, second
        Finite scores of the same n ≥ 2 cases, on the last axis. Other axes run over samples.
    horizon
        The forecast horizon h, from 1 to n − 1.
    variance
        "truncated" has wⱼ = 1, and "bartlett" has wⱼ = 1 − j/J. Two more suit short series, and
        take no lags or correction. "daniell" is the mean of the first m = ⌊n^⅓⌋ periodogram
        ordinates, with Student's t on 2m degrees of freedom. "cosine" is the mean square of the
        first ν = ⌊0.4 n^⅔⌋ cosine transforms, at least one, with t on ν degrees.
    lags
        J: below n and by default h − 1 if "truncated"; up to n and by default ⌊n^¼⌋ if "bartlett".
    correction
        "harvey" multiplies the statistic by √((n − h)(n − h + 1))/n, and refers it to Student's t
        with n − 1 degrees of freedom (Harvey et al., 1997). By default it is referred to the
        standard normal.
    alternative
        "two-sided", "less" (`first` has the lower scores) or "greater".
    centred
        Whether the autocovariances are taken about the mean of d.
    negative_variance
        What follows if σ² is not positive although d varies, which sets the result's
        `negative_variance`. With "no_test" the statistic and the p-value are NaN, and a warning is
        given. With "absolute", |σ²| takes its place. With "reject" it counts as 0, so the statistic
        is ±inf.
    critical
        "fixed_b" refers the statistic to its limit at a fixed b = J/n (Kiefer and Vogelsang, 2005),
        which allows for the noise in σ². It needs the centred "bartlett", with no correction.

    Returns
    -------
    SkillTest
        The statistic, the p-value and σ² for each sample.

    References
    ----------
    - Coroneo and Iacone (2020). Comparing predictive accuracy in small samples using
      fixed-smoothing asymptotics. *Journal of Applied Econometrics* 35.
    - Diebold and Mariano (1995). Comparing predictive accuracy. *Journal of Business and Economic
      Statistics* 13.
    - Harvey, Leybourne and Newbold (1997). Testing the equality of prediction mean squared errors.
      *International Journal of Forecasting* 13.
    - Kiefer and Vogelsang (2005). A new asymptotic theory for heteroskedasticity-autocorrelation
      robust tests. *Econometric Theory* 21.
    - Lazarus, Lewis, Stock and Watson (2018). HAR inference: recommendations for practice.
      *Journal of Business and Economic Statistics* 36.

    Examples
    --------
    >>> test = diebold_mariano([2, 0, 2, 0, 2, 0], [0] * 6, horizon=2, variance="bartlett",
    ...                        lags=2, correction="harvey")
    >>> print(f"{test.statistic:.6f} {test.pvalue:.6f}")
    4.472136 0.006566
    """
    require_choice(variance, "variance", get_args(Variance))
    require_choice(alternative, "alternative", get_args(Alternative))
    require_choice(negative_variance, "negative_variance", get_args(NegativeVariance))
    if correction is not None:
        require_choice(correction, "correction", ["harvey"])
    scores = paired_scores(first, second)
    n = scores.first.shape[1]
    horizon = whole_number(horizon, f"With {n} cases, horizon", 1, n - 1)
    estimator = estimator_of(n, horizon, variance, lags, is_corrected=correction is not None)
    require_choice(critical, "critical", get_args(Critical))
    reference = Reference(estimator.degrees)
    if critical == "fixed_b":
        check_fixed_b(variance, is_corrected=correction is not None, is_centred=centred)
        reference = Reference.at_fixed_b(n, lags)
    elif correction == "harvey":
        reference = Reference.corrected(n, horizon)
    return _test(scores, estimator, reference, alternative, centred, negative_variance)


def check_fixed_b(variance: Variance, *, is_corrected: bool, is_centred: bool) -> None:
    if variance != "bartlett" or is_corrected or not is_centred:
        raise InputError(
            "critical: fixed_b is the limit for Bartlett's centred variance, with no correction. "
            "Choose the variance bartlett, and leave out correction and centred."
        )


def default_test(first: Array, second: Array, horizon: int, times: int) -> SkillTest:
    """Of one sample from a table, with the variance that suits its length and its horizon.

    `times` is their effective number: if a few hold most of the cases, those decide the test.
    """
    scores = paired_scores(first, second)
    [differences] = scores.first - scores.second
    estimator = variances.default_for(differences, horizon)
    test = _test(scores, estimator, Reference(max(min(estimator.degrees or times, times - 1), 1)))
    # A constant difference has no variance. The evidence is then that all its signs agree.
    by_signs = 2.0 ** (1 - min(len(differences), times))
    return replace(test, pvalue=np.where(np.isinf(test.statistic), by_signs, test.pvalue))


def estimator_of(
    n: int, horizon: int, variance: Variance, lags: int | None, *, is_corrected: bool
) -> variances.Estimator:
    if variance not in WITHOUT_LAGS:
        weights = lag_weights(n, horizon=horizon, variance=variance, lags=lags)
        return variances.Autocovariances(weights)
    if lags is not None or is_corrected:
        option = "correction" if lags is None else "lags"
        raise InputError(
            f"{option}: the {variance} variance takes its terms and its degrees of freedom from "
            f"the length of the series. Leave out {option}, or choose the variance bartlett."
        )
    return variances.Daniell(n) if variance == "daniell" else variances.Cosine.of_length(n)


def _test(
    scores: PairedScores,
    estimator: variances.Estimator,
    reference: Reference,
    alternative: Alternative = "two-sided",
    centred: bool = True,
    negative_variance: NegativeVariance = "no_test",
) -> SkillTest:
    n, factor = scores.first.shape[1], reference.factor
    d = scores.first - scores.second
    mean = d.mean(axis=1)
    zero = is_rounding_noise(row_products(d, d), scores.squares)
    if centred:
        d -= mean[:, None]
    squares = row_products(d, d)
    # The second condition keeps differences that barely clear the noise from passing as constant.
    constant = is_rounding_noise(squares, scores.squares) & (squares <= 1e-6 * n * mean**2)
    long_run = estimator.of_sum(d)
    long_run[zero | constant] = 0
    # Autocovariances that cancel exactly leave rounding error of either sign.
    negative = (long_run <= 1e-13 * squares) & ~(zero | constant)
    is_skipped = negative & (negative_variance == "no_test")
    if negative_variance != "no_test":
        long_run[negative] = np.abs(long_run[negative]) * (negative_variance == "absolute")
        zero |= negative & (mean == 0)

    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        statistic = n * mean / np.sqrt(long_run) * factor
        estimate = long_run / n * scores.unit * scores.unit
        error = np.sqrt(long_run) / (n * factor) * scores.unit
    statistic[zero] = 0
    statistic[is_skipped] = error[is_skipped] = np.nan
    pvalue = reference.pvalue(statistic, alternative)
    pvalue[zero] = 1
    if is_skipped.any():
        warn(
            f"The variance estimate is negative or zero in {negative.sum()} of {negative.size} "
            "sample(s), so their Diebold–Mariano statistic is NaN. "
            "variance='bartlett' cannot be negative."
        )
    result = scores.result(statistic, pvalue, estimate, negative)
    return replace(result, standard_error=error.reshape(scores.shape)[()])


def lag_weights(n: int, *, horizon: int, variance: Variance, lags: int | None) -> Array:
    """The non-zero weights of the autocovariances at lags 1, 2, …"""
    if lags is not None:
        lags = whole_number(
            lags, f"With {n} cases, lags", 0, n - 1 if variance == "truncated" else n
        )
    if variance == "truncated":
        return np.ones(horizon - 1 if lags is None else lags)
    if lags is None:
        lags = usual_lags(n)
        if lags < horizon:
            warn(
                f"With {n} cases Bartlett's default, lags={lags}, leaves out autocorrelation that "
                f"forecasts at horizon {horizon} have. Set lags to {horizon} or more."
            )
    return 1 - np.arange(1, lags, dtype=np.float64) / lags


def usual_lags(n: int) -> int:
    return math.isqrt(math.isqrt(n))
