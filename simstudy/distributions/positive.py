"""The gamma, exponential, log-normal and beta distributions."""

from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from simstudy.distributions.family import ClosedFormFamily
from simstudy.distributions.incomplete import beta_tail, gamma_ratio, gamma_tail
from simstudy.distributions.lognormal_squares import error_of, squared_tail
from simstudy.distributions.parameters import patch, require
from simstudy.distributions.pearson import Pearson
from simstudy.distributions.symmetric import LOG_ROOT_2PI, normal_cdf, normal_density
from simstudy.distributions.tails import ROUNDING, Tail
from simstudy.numerics.arrays import Array, Mask, Shape
from simstudy.numerics.containers import numbers


def _temme(k: Array, z: Array) -> Array:
    """The cdf of a gamma with a huge shape, well below its mean, by Temme's expansion."""
    excess = (z - k) / k
    eta = -np.sqrt(2 * (excess - np.log1p(excess)))
    t, series = eta * np.sqrt(k), 1 / excess - 1 / eta - 1 / (540 * k)
    return numbers(special.ndtr(t) - normal_density(t) / np.sqrt(k) * series)


class Gamma(Pearson):
    """The gamma distribution: f(x) ∝ x^(shape − 1) exp(−rate x) for x ≥ 0.

    Parameters
    ----------
    shape, rate
        Both positive. The mean is shape / rate.

    Examples
    --------
    >>> print(Gamma(4, 2).mean())
    2.0
    """

    parameters = {"shape": "positive", "rate": "rate"}
    _form = ("k",)

    def __init__(self, shape: ArrayLike, rate: ArrayLike) -> None:
        self.k = self._check("shape", shape, "positive")
        self.rate = self._check("rate", rate, "positive")
        self._place(0.0, 1 / self.rate)

    def _arguments(self) -> list[object]:
        return [self.k, self.rate]

    def _standard_slopes(self, z: Array) -> tuple[ArrayLike, ArrayLike]:
        return (self.k - 1) / z - 1, (1 - self.k) / z**2

    def standard_cdf(self, z: Array) -> Array:
        return patch(
            special.gammainc(self.k, np.maximum(z, 0)), self._too_slow(z), _temme, self.k, z
        )

    def standard_sf(self, z: Array) -> Array:
        result = special.gammaincc(self.k, np.maximum(z, 0))
        return patch(result, self._too_slow(z), lambda k, z: 1 - _temme(k, z), self.k, z)

    def _too_slow(self, z: Array) -> Mask | bool:
        """Where SciPy's series stops before it has converged."""
        k = self.k
        return bool(k.max(initial=0) > 2e5) and (k > 2e5) & (z > k / 2) & (z < k - 4 * np.sqrt(k))

    def standard_logpdf(self, z: Array) -> Array:
        def stirling(k: Array, z: Array) -> Array:
            # The three large terms of the plain formula cancel.
            excess = (z - k) / k
            log_ratio = np.where(excess > -0.5, np.log1p(excess), np.log(z / k))
            constant = np.log(k) / 2 + LOG_ROOT_2PI + 1 / (12 * k) - 1 / (360 * k**3)
            return (k - 1) * log_ratio - k * excess - constant

        result = special.xlogy(self.k - 1, z) - z - special.gammaln(self.k)
        result = patch(result, self.k > 500, stirling, self.k, z)
        return np.where((z < 0) | (z == np.inf), -np.inf, result)

    def standard_quantile(self, p: Array) -> Array:
        return special.gammaincinv(self.k, p)

    def standard_upper_quantile(self, p: Array) -> Array:
        return special.gammainccinv(self.k, p)

    def standard_moments(self) -> tuple[ArrayLike, ArrayLike]:
        return self.k, np.sqrt(self.k)

    def standard_support(self) -> tuple[ArrayLike, ArrayLike]:
        return 0.0, np.inf

    def _middle(self) -> tuple[ArrayLike, ArrayLike]:
        return self.standard_moments()

    def standard_sample(self, shape: Shape, rng: np.random.Generator) -> Array:
        return rng.standard_gamma(self.k, shape)

    def _partial_mean(self, z: Array) -> Array:
        k, z = self.k, np.maximum(z, 0)
        value = np.exp(k * np.log(z) - z - self.cached_hook("norm", lambda: special.gammaln(k)))
        return patch(value, k > 500, lambda some, z: z * np.exp(some.standard_logpdf(z)), self, z)

    def _constants(self) -> tuple[Array, Array]:
        return self.k, np.where(self.k > 1e-3, gamma_ratio(self.k) / np.pi**0.5, np.nan)

    def _twin(self) -> tuple[Self, float]:
        return self._with(k=2 * self.k), 2.0

    def _quick_mass(self, z: Array, partial: Array, side: Array) -> Array:
        return gamma_tail(self.k, np.maximum(z, 0), partial, side)

    def _roundings(self, z: Array) -> Array:
        z = np.maximum(z, 1e-300)
        return numbers(100 + 2 * (z + self.k * (np.abs(np.log(z)) + np.abs(np.log(self.k)))))

    def _standard_log_power(self, power: Array) -> Array:
        k = power * (self.k - 1) + 1
        exact = special.gammaln(k) - k * np.log(power) - power * special.gammaln(self.k)
        result = np.where(k > 0, exact, np.inf)
        return patch(result, self.k > 1e4, ClosedFormFamily._standard_log_power, self, power)


class Exponential(ClosedFormFamily):
    """The exponential distribution: P(Y > x) = exp(−rate x) for x ≥ 0.

    Parameters
    ----------
    rate
        The reciprocal of the mean; positive.

    Examples
    --------
    >>> print(Exponential(4).mean())
    0.25
    """

    parameters = {"rate": "rate"}
    _is_tail_costly = False

    def __init__(self, rate: ArrayLike) -> None:
        self.rate = self._check("rate", rate, "positive")
        self._place(0.0, 1 / self.rate)

    def standard_cdf(self, z: Array) -> Array:
        return -np.expm1(self._logsf(z))

    def standard_sf(self, z: Array) -> Array:
        return np.exp(self._logsf(z))

    def _logsf(self, z: Array) -> Array:
        return -np.maximum(z, 0.0)

    def standard_logpdf(self, z: Array) -> Array:
        return np.where(z < 0, -np.inf, -z)

    def standard_quantile(self, p: Array) -> Array:
        return -np.log1p(-p)

    def standard_upper_quantile(self, p: Array) -> Array:
        return -np.log(p)

    def standard_moments(self) -> tuple[ArrayLike, ArrayLike]:
        return 1.0, 1.0

    def standard_support(self) -> tuple[ArrayLike, ArrayLike]:
        return 0.0, np.inf

    def _middle(self) -> tuple[ArrayLike, ArrayLike]:
        return 1.0, 1.0

    def standard_sample(self, shape: Shape, rng: np.random.Generator) -> Array:
        return rng.standard_exponential(shape)

    def standard_crps(self, z: Array) -> Array:
        return np.abs(z) + 2 * self.standard_sf(z) - 1.5


class LogNormal(ClosedFormFamily):
    """The distribution whose logarithm is Normal(meanlog, sdlog).

    Parameters
    ----------
    meanlog
        The mean of the logarithm, between −700 and 700.
    sdlog
        The standard deviation of the logarithm; positive.

    Examples
    --------
    >>> print(LogNormal(0, 1).quantile(0.5))
    1.0
    """

    parameters = {"meanlog": "real", "sdlog": "positive"}
    _form = ("sdlog",)

    def __init__(self, meanlog: ArrayLike, sdlog: ArrayLike) -> None:
        self.meanlog = self._check("meanlog", meanlog, "finite")
        require("LogNormal", "meanlog", meanlog, np.abs(self.meanlog) < 700, "between -700 and 700")
        self.sdlog = self._check("sdlog", sdlog, "positive")
        self._place(0.0, np.exp(self.meanlog))

    @classmethod
    def spread_parameter(cls) -> str:
        return "sdlog"

    def point_without_spread(self) -> Array:
        return self.scale

    def _standard_slopes(self, z: Array) -> tuple[ArrayLike, ArrayLike]:
        pull = self._normal(z) / self.sdlog + 1
        return -pull / z, (pull - 1 / self.sdlog**2) / z**2

    def _normal(self, z: Array) -> Array:
        return np.log(np.maximum(z, 0)) / self.sdlog

    def standard_cdf(self, z: Array) -> Array:
        return special.ndtr(self._normal(z))

    def standard_sf(self, z: Array) -> Array:
        return special.ndtr(-self._normal(z))

    def quick_tail_hook(self, x: Array, upper: bool) -> tuple[Array, Array | float]:
        # The cases often share their points, and so their logarithms.
        t = np.log(np.maximum(x, 0)) - np.log(self.scale)
        return normal_cdf(t / (-self.sdlog if upper else self.sdlog)), 0.0

    def has_costly_tail_hook(self) -> bool:
        return False

    def _logcdf(self, z: Array) -> Array:
        return special.log_ndtr(self._normal(z))

    def _logsf(self, z: Array) -> Array:
        return special.log_ndtr(-self._normal(z))

    def standard_logpdf(self, z: Array) -> Array:
        t = self._normal(z)
        return np.where(
            z <= 0, -np.inf, -t * (t / 2 + self.sdlog) - np.log(self.sdlog) - LOG_ROOT_2PI
        )

    def standard_quantile(self, p: Array) -> Array:
        return np.exp(self.sdlog * special.ndtri(p))

    def standard_upper_quantile(self, p: Array) -> Array:
        return np.exp(-self.sdlog * special.ndtri(p))

    def standard_moments(self) -> tuple[ArrayLike, ArrayLike]:
        mean = np.exp(self.sdlog**2 / 2)
        return mean, mean * np.sqrt(np.expm1(self.sdlog**2))

    def standard_support(self) -> tuple[ArrayLike, ArrayLike]:
        return 0.0, np.inf

    def _middle(self) -> tuple[ArrayLike, ArrayLike]:
        return 1.0, self.sdlog

    def standard_sample(self, shape: Shape, rng: np.random.Generator) -> Array:
        return np.exp(self.sdlog * rng.standard_normal(shape))

    def standard_crps(self, z: Array) -> Array:
        s, t = self.sdlog, self._normal(z)
        partial = 2 * normal_cdf(t - s) - special.erfc(s / 2)
        crps = z * (2 * normal_cdf(t) - 1) - np.exp(s * s / 2) * partial
        return patch(crps, (s <= 1e-5) | (s >= 30), lambda: np.nan)

    def tail_hook(self, x: Array, side: Array) -> Tail["LogNormal"]:
        return _LogNormalTail(self, x, side)

    def _standard_log_power(self, power: Array) -> Array:
        normal = (1 - power) * (LOG_ROOT_2PI + np.log(self.sdlog)) - np.log(power) / 2
        return normal + ((1 - power) * self.sdlog) ** 2 / (2 * power)


class _LogNormalTail(Tail[LogNormal]):
    """By parts. The lower tail is the upper one of a negative sdlog."""

    @cached_property
    def t(self) -> Array:
        return self.side * np.clip(self.law._normal(self.z), -50, 50)

    @cached_property
    def mass(self) -> Array:
        return normal_cdf(-self.t)

    @cached_property
    def share(self) -> Array:
        """The share of the mean that comes from the tail."""
        return normal_cdf(self.side * self.law.sdlog - self.t)

    @property
    def mean(self) -> Array:
        s = self.law.sdlog
        return self.law.cached_hook("mean", lambda: np.exp(s * s / 2))

    @cached_property
    def first(self) -> Array:
        return self.side * (self.mean * self.share - self.z * self.mass)

    @cached_property
    def second(self) -> Array:
        return squared_tail(self.z, self.t, self.side * self.law.sdlog)

    def error(self) -> Array:
        s, beyond = self.law.sdlog, np.maximum(self.t, 0)
        # The two terms of `first` exceed it by about the last factor.
        rounding = ROUNDING * (16 + 4 * beyond**2) * (1 + (3 + 2 * beyond) / s)
        return numbers(rounding + error_of(self.second, s, self.mean))


class Beta(Pearson):
    """The beta distribution: f(x) ∝ x^(a − 1) (1 − x)^(b − 1) on [0, 1].

    Parameters
    ----------
    a, b
        The shapes; positive.

    Examples
    --------
    >>> print(Beta(1, 3).mean())
    0.25
    """

    parameters = {"a": "positive", "b": "positive"}
    _form = ("a", "b")

    def __init__(self, a: ArrayLike, b: ArrayLike) -> None:
        self.a, self.b = self._check("a", a, "positive"), self._check("b", b, "positive")
        self._place()

    def standard_cdf(self, z: Array) -> Array:
        return numbers(special.betainc(self.a, self.b, np.clip(z, 0, 1)))

    def standard_sf(self, z: Array) -> Array:
        # betaincc is slow, and needed only where 1 − z drops digits of z.
        result = special.betainc(self.b, self.a, np.clip(1 - z, 0, 1))
        return patch(result, (z > 0) & (z < 0.01), special.betaincc, self.a, self.b, z)

    def _standard_slopes(self, z: Array) -> tuple[ArrayLike, ArrayLike]:
        left, right = (self.a - 1) / z, (self.b - 1) / (1 - z)
        return left - right, -left / z - right / (1 - z)

    def standard_logpdf(self, z: Array) -> Array:
        kernel = special.xlogy(self.a - 1, z) + special.xlog1py(self.b - 1, -z)
        return np.where((z < 0) | (z > 1), -np.inf, kernel - special.betaln(self.a, self.b))

    def standard_quantile(self, p: Array) -> Array:
        return numbers(special.betaincinv(self.a, self.b, p))

    def standard_upper_quantile(self, p: Array) -> Array:
        return numbers(special.betainccinv(self.a, self.b, p))

    def standard_moments(self) -> tuple[ArrayLike, ArrayLike]:
        total = self.a + self.b
        return self.a / total, np.sqrt(self.a * self.b / (total + 1)) / total

    def standard_support(self) -> tuple[ArrayLike, ArrayLike]:
        return 0.0, 1.0

    def _middle(self) -> tuple[ArrayLike, ArrayLike]:
        return self.standard_moments()

    def standard_sample(self, shape: Shape, rng: np.random.Generator) -> Array:
        return rng.beta(self.a, self.b, shape)

    def _partial_mean(self, z: Array) -> Array:
        a, b = self.a, self.b
        z = np.clip(z, 0, 1)
        norm = self.cached_hook("norm", lambda: special.betaln(a, b))
        value: Array = np.exp(a * np.log(z) + b * np.log1p(-z) - norm) / (a + b)
        return value

    def _constants(self) -> tuple[Array, Array]:
        a, b, total = self.a, self.b, self.a + self.b
        spread = gamma_ratio(a) * gamma_ratio(b) / (gamma_ratio(total) * total * np.pi**0.5)
        return a / total, np.where((np.minimum(a, b) > 0.01) & (total < 1e4), spread, np.nan)

    def _twin(self) -> tuple[Self, float]:
        return self._with(a=2 * self.a, b=2 * self.b), 1.0

    def _quick_mass(self, z: Array, partial: Array, side: Array) -> Array:
        z = np.clip(z, 0, 1)
        return beta_tail(self.a, self.b, z, 1 - z, partial * (self.a + self.b), side)

    def _roundings(self, z: Array) -> Array:
        total, edge = self.a + self.b, np.maximum(z * (1 - z), 1e-300)
        return numbers(100 + 2 * total * (np.abs(np.log(total)) - np.log(edge)))

    def _standard_log_power(self, power: Array) -> Array:
        a, b = power * (self.a - 1) + 1, power * (self.b - 1) + 1
        exact = special.betaln(a, b) - power * special.betaln(self.a, self.b)
        return np.where((a > 0) & (b > 0), exact, np.inf)
