"""GARCH's likelihood and its gradient, compiled. Importing this starts Numba.

`garch` has the plain path. Array expressions are avoided here, since they are slow to compile.
"""

import math

from simstudy.numerics.arrays import Array
from simstudy.numerics.compiling import compiled, inner


@inner()
def _digamma(x: float) -> float:
    total = 0.0
    while x < 15:
        total = total - 1 / x
        x = x + 1
    r = 1 / (x * x)
    return total + math.log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240)))


@compiled()
def scores(point: Array, returns: Array, backcast: float, shares: Array) -> float:
    """The log likelihood. Each return's share of its gradient goes into `shares`, of six rows.

    If `backcast` is NaN, the first variance is the mean squared residual of standardised returns.
    """
    mean = point[0]
    omega = point[1]
    alpha = point[2]
    beta = point[3]
    size = len(point)
    df = 1 / point[4] if size > 4 else 3.0
    skew = math.exp(point[5]) if size > 5 else 1.0
    # The t has variance 1. With its halves stretched by the skew, it has mean `shift` and `sd`.
    peak = math.lgamma((df + 1) / 2) - math.lgamma(df / 2) - math.log(math.pi * (df - 2)) / 2
    peak_by_df = (_digamma((df + 1) / 2) - _digamma(df / 2) - 1 / (df - 2)) / 2
    mean_size = 2 * math.exp(peak) * (df - 2) / (df - 1)
    minus, plus = skew - 1 / skew, skew + 1 / skew
    shift = mean_size * minus
    sd = math.sqrt(1 + minus * minus - shift * shift)
    shift_by_df = shift * (peak_by_df + 1 / (df - 2) - 1 / (df - 1))
    constant = peak + math.log(2 * sd / plus) if size > 4 else -math.log(2 * math.pi) / 2

    total = 0.0
    variance = omega + (alpha + beta) * backcast
    # These are the derivatives of the variance.
    by_mean = 0.0
    by_omega = 1.0
    by_alpha = by_beta = backcast
    if math.isnan(backcast):
        variance = 1 + mean * mean
        by_mean = 2 * mean
        by_omega = by_alpha = by_beta = 0.0
    for k in range(len(returns)):
        error = returns[k] - mean
        precision = 1 / math.sqrt(variance)
        z = error * precision
        by_z = -z
        kernel = z * z
        if size > 4:
            raw = shift + sd * z
            stretch = skew if raw < 0 else 1 / skew
            t = raw * stretch
            logarithm = math.log(1 + t * t / (df - 2))
            by_t = -(df + 1) * t / (df - 2 + t * t)
            by_raw = by_t * stretch
            by_z = by_raw * sd
            by_sd = by_raw * z + 1 / sd
            kernel = (df + 1) * logarithm
            by_shift = by_raw - shift / sd * by_sd
            by_df = peak_by_df - (logarithm + by_t * t / (df - 2)) / 2 + shift_by_df * by_shift
            by_minus = mean_size * by_shift + minus / sd * by_sd
            shares[4, k] = -df * df * by_df
            shares[5, k] = plus * by_minus - by_raw * abs(raw) - minus / plus
        total += constant + math.log(precision) - kernel / 2
        by_variance = -(1 + z * by_z) * precision * precision / 2
        shares[0, k] = by_variance * by_mean - by_z * precision
        shares[1, k] = by_variance * by_omega
        shares[2, k] = by_variance * by_alpha
        shares[3, k] = by_variance * by_beta
        by_mean = beta * by_mean - 2 * alpha * error
        by_omega = beta * by_omega + 1
        by_alpha = beta * by_alpha + error * error
        by_beta = beta * by_beta + variance
        variance = omega + alpha * error * error + beta * variance
    return total
