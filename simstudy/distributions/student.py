"""Student's t distribution and its skewed form."""

from math import comb
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from simstudy.distributions.family import ClosedFormFamily
from simstudy.distributions.incomplete import beta_tail, gamma_ratio
from simstudy.distributions.parameters import patch, require
from simstudy.distributions.pearson import Pearson
from simstudy.distributions.symmetric import LOG_ROOT_2PI, Symmetric
from simstudy.numerics.arrays import Array, Shape
from simstudy.numerics.containers import numbers

# With more degrees of freedom the formulas are those of the normal, to the last digit.
_NORMAL_DF = 1e25


def _log_peak(df: Array) -> Array:
    """The log density at zero."""
    series = -1 / (4 * df) + 1 / (24 * df**3) - 1 / (20 * df**5)
    exact = special.gammaln((df + 1) / 2) - special.gammaln(df / 2) - np.log(df / 2) / 2
    return np.where(df > 100, series, exact) - LOG_ROOT_2PI


def _log_kernel(df: Array, t: Array) -> Array:
    """log(1 + t² / df)."""
    # log1p takes twice as long, and only a large df magnifies what it saves.
    result = np.log(t * t / df + 1) if np.max(df, initial=0) <= 50 else np.log1p(t * t / df)
    return patch(result, result == np.inf, lambda n, t: 2 * np.log(np.abs(t)) - np.log(n), df, t)


def _logpdf(df: Array, t: Array) -> Array:
    capped = np.minimum(df, _NORMAL_DF)
    result = _log_kernel(capped, t)
    result *= -(capped + 1) / 2
    result += _log_peak(capped)
    return patch(result, df >= _NORMAL_DF, lambda t: -0.5 * t * t - LOG_ROOT_2PI, t)


def _slopes(df: Array, t: Array) -> tuple[Array, Array]:
    """The first two derivatives of the log density."""
    share = 1 / (1 + t * t / df)
    return -(1 + 1 / df) * t * share, (1 + 1 / df) * share * (1 - 2 * share)


def _whole_tail(df: int, t: Array) -> Array:
    """P(T > t) for t ≥ 0, in elementary functions, which are ten times as fast as SciPy's."""
    if df % 2 == 0:
        # The binomial sum for I_u(df/2, df/2) has positive terms only.
        root = np.sqrt(df + t * t)
        u = df / 2 / (root * (root + t))
        odds, half = u / (1 - u), df // 2
        total = np.ones_like(u)
        for j in range(df - 2, half - 1, -1):
            total = total * odds + comb(df - 1, j)
        return total * u * (u * (1 - u)) ** (half - 1)
    angle = np.arctan2(df**0.5, t)
    if df == 1:
        value: Array = angle / np.pi
        return value
    square, total = df / (df + t * t), np.ones_like(angle)
    for j in range(df // 2 - 1, 0, -1):
        total = 1 + total * square * (2 * j / (2 * j + 1))
    tail = (angle - t * square * total / df**0.5) / np.pi
    return patch(tail, ~(tail > 2e-3), lambda t: special.stdtr(df, -t), t)


def _cdf(df: Array, t: Array) -> Array:
    if np.ndim(df) == 0 and df <= 12 and df == int(df):
        tail = _whole_tail(int(df), np.abs(t))
        result = np.where(t < 0, tail, 1 - tail)
    else:
        result = special.stdtr(np.minimum(df, _NORMAL_DF), t)
        result = patch(result, df >= _NORMAL_DF, special.ndtr, t)
    # Here t² overflows, and the tail is a power law.
    far = (t < -1e100) & (t > -np.inf) & (df < 4)
    return patch(result, far, lambda n, t: np.exp(_logpdf(n, t) + np.log(-t / n)), df, t)


def _ppf(df: Array, p: Array) -> Array:
    df = np.minimum(df, _NORMAL_DF)
    tail = np.minimum(p, 1 - p)
    power_law = np.sqrt(df) * np.exp((_log_peak(df) - np.log(df) / 2 - np.log(tail)) / df)
    t = np.where(power_law > 1e8 * np.sqrt(df), power_law, -special.stdtrit(df, tail))

    def polish(df: Array, t: Array, tail: Array) -> Array:
        reached = _cdf(df, -t)
        step = np.log(reached / tail) * np.exp(np.log(reached) - _logpdf(df, t))
        return np.where(np.isfinite(step), t + step, t)

    # Older versions of stdtrit are good to eight digits only, and to fewer far out.
    polished = patch(t, tail < 0.49, polish, df, t, tail)
    t = patch(polished, ~np.isclose(polished, t, rtol=1e-7, atol=0), polish, df, polished, tail)
    return np.where(p < 0.5, -t, np.abs(t))


class StudentT(Symmetric, Pearson):
    """Student's t distribution, with a location and a scale.

    Parameters
    ----------
    df
        The degrees of freedom; positive. `df=inf` gives the normal.
    loc
        The median.
    scale
        Positive. The variance is scale² df / (df − 2), for df > 2.

    Examples
    --------
    >>> print(f"{StudentT(4).sf(2):.5f}")
    0.05806
    """

    parameters = {"df": "positive", "loc": "location", "scale": "scale"}
    _form = ("df",)

    def __init__(self, df: ArrayLike, loc: ArrayLike = 0, scale: ArrayLike = 1) -> None:
        self.df = self._check("df", df, "any")
        require("StudentT", "df", self.df, self.df > 0, "positive")
        self._place(loc, scale)

    def standard_cdf(self, z: Array) -> Array:
        return _cdf(self.df, z)

    def _logcdf(self, z: Array) -> Array:
        normal = np.ndim(self.df) == 0 and self.df >= _NORMAL_DF
        return special.log_ndtr(z) if normal else super()._logcdf(z)

    def standard_logpdf(self, z: Array) -> Array:
        return _logpdf(self.df, z)

    def _standard_slopes(self, z: Array) -> tuple[ArrayLike, ArrayLike]:
        return _slopes(self.df, z)

    def standard_quantile(self, p: Array) -> Array:
        return _ppf(self.df, p)

    def standard_moments(self) -> tuple[ArrayLike, ArrayLike]:
        sd = np.where(self.df > 2, (1 - 2 / self.df) ** -0.5, np.inf)
        return np.where(self.df > 1, 0.0, np.nan), sd

    def standard_sample(self, shape: Shape, rng: np.random.Generator) -> Array:
        return rng.standard_t(np.minimum(self.df, _NORMAL_DF), shape)

    def _peak(self) -> tuple[Array, Array]:
        """The finite df that stands for this one, and the density at zero."""
        df = np.minimum(self.df, _NORMAL_DF)
        return df, self.cached_hook("peak", lambda: gamma_ratio(df / 2) / np.sqrt(np.pi * df))

    def _partial_mean(self, z: Array) -> Array:
        df, peak = self._peak()
        return peak * df / (df - 1) * np.exp((1 - df) / 2 * _log_kernel(df, z))

    def _constants(self) -> tuple[float, Array]:
        (df, peak), (twin, stretch) = self._peak(), self.cached_hook("twin", self._twin)
        spread = 2 * peak**2 * df / ((df - 1) * stretch * twin._peak()[1])
        return 0.0, np.where(np.abs(df - 1) > 1e-3, spread, np.nan)

    def _twin(self) -> tuple[Self, Array]:
        return self._with(df=2 * self.df - 1), np.sqrt(2 - 1 / self.df)

    def _quick_mass(self, z: Array, partial: Array, side: Array) -> Array:
        df, square = self.df, z * z
        total = df + square
        front = np.abs(z) / total * (df - 1) * partial
        tail = beta_tail(df / 2, numbers(0.5), df / total, square / total, front, numbers(-1)) / 2
        return np.abs((side * z < 0) - tail)

    def _roundings(self, z: Array) -> Array:
        # Without a mean the first integral diverges.
        return np.where(self.df > 1, 30 + 2 * np.minimum(z * z, 700), np.nan)

    def standard_crps(self, z: Array) -> Array:
        # The formula holds for every df above 1/2, with a removable pole at 1.
        return patch(super().standard_crps(z), self.df <= 0.5, lambda z: np.inf + 0 * z, z)


class SkewT(ClosedFormFamily):
    """The skewed t of Fernández and Steel (1998), with mean `loc` and standard deviation `scale`.

    The right half of a t density is stretched by `skew` and the left half by 1 / `skew`, so 1 is
    symmetric. The standardisation, which needs df > 2, is that of R's rugarch.

    Parameters
    ----------
    df
        The degrees of freedom; greater than 2.
    skew
        Positive. Above 1, the distribution is skewed to the right.
    loc
        The mean.
    scale
        The standard deviation; positive.

    References
    ----------
    - Fernández and Steel (1998). On Bayesian modeling of fat tails and skewness. *Journal of the
      American Statistical Association* 93.

    Examples
    --------
    >>> print(f"{SkewT(5, 1.5).cdf(0):.4f}")
    0.5704
    """

    parameters = {"df": "positive", "skew": "positive", "loc": "location", "scale": "scale"}
    _form = ("df", "skew")

    def __init__(
        self, df: ArrayLike, skew: ArrayLike, loc: ArrayLike = 0, scale: ArrayLike = 1
    ) -> None:
        self.df = self._check("df", df, "any")
        require("SkewT", "df", self.df, self.df > 2, "greater than 2")
        self.skew = self._check("skew", skew, "positive")
        self._place(loc, scale)

    def _raw_moments(self) -> tuple[Array, Array]:
        """The mean and the standard deviation before standardising."""

        def compute() -> tuple[Array, Array]:
            df, skew = np.minimum(self.df, _NORMAL_DF), self.skew
            mean = 2 * np.exp(_log_peak(df)) * df / (df - 1) * (skew - 1 / skew)
            return mean, np.sqrt(df / (df - 2) * (skew**2 - 1 + skew**-2) - mean**2)

        return self.cached_hook("raw moments", compute)

    def _raw(self, z: Array) -> Array:
        mean, sd = self._raw_moments()
        return mean + sd * z

    def _raw_cdf(self, t: Array, skew: Array) -> Array:
        tail = 2 * _cdf(self.df, np.where(t < 0, t * skew, -t / skew))
        return np.where(t < 0, tail, 1 + skew**2 * (1 - tail)) / (1 + skew**2)

    def _raw_ppf(self, p: Array, skew: Array) -> Array:
        left = p * (1 + skew**2) < 1
        t = _ppf(self.df, np.where(left, p, (1 - p) / skew**2) * (1 + skew**2) / 2)
        return np.where(left, t / skew, -t * skew)

    def standard_cdf(self, z: Array) -> Array:
        return self._raw_cdf(self._raw(z), self.skew)

    def standard_sf(self, z: Array) -> Array:
        return self._raw_cdf(-self._raw(z), 1 / self.skew)

    def standard_logpdf(self, z: Array) -> Array:
        t, skew = self._raw(z), self.skew
        factor = 2 * self._raw_moments()[1] / (skew + 1 / skew)
        return _logpdf(self.df, np.where(t < 0, t * skew, t / skew)) + np.log(factor)

    def _standard_slopes(self, z: Array) -> tuple[ArrayLike, ArrayLike]:
        t = self._raw(z)
        squeeze = np.where(t < 0, self.skew, 1 / self.skew)
        first, second = _slopes(self.df, t * squeeze)
        factor = squeeze * self._raw_moments()[1]
        return factor * first, factor**2 * second

    def standard_quantile(self, p: Array) -> Array:
        mean, sd = self._raw_moments()
        return (self._raw_ppf(p, self.skew) - mean) / sd

    def standard_upper_quantile(self, p: Array) -> Array:
        mean, sd = self._raw_moments()
        return (-self._raw_ppf(p, 1 / self.skew) - mean) / sd

    def standard_moments(self) -> tuple[ArrayLike, ArrayLike]:
        return 0.0, 1.0

    def _middle(self) -> tuple[ArrayLike, ArrayLike]:
        mean, sd = self._raw_moments()
        return -mean / sd, np.maximum(self.skew, 1 / self.skew) / sd

    def standard_sample(self, shape: Shape, rng: np.random.Generator) -> Array:
        size = np.abs(rng.standard_t(np.minimum(self.df, _NORMAL_DF), shape))
        left = rng.random(shape) * (1 + self.skew**2) < 1
        mean, sd = self._raw_moments()
        return numbers((np.where(left, -size / self.skew, size * self.skew) - mean) / sd)
