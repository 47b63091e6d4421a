"""The gamma, exponential, log-normal and beta distributions."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from simstudy.arrays import Array, Shape
from simstudy.containers import numbers
from simstudy.distributions.family import Family
from simstudy.distributions.parameters import patch, require
from simstudy.distributions.symmetric import LOG_ROOT_2PI


class Gamma(Family):
    """f(x) ∝ x^(shape − 1) exp(−rate x) for x ≥ 0. The mean is shape / rate.

    >>> print(Gamma(4, 2).mean())
    2.0
    """

    _form = ("k",)

    def __init__(self, shape: ArrayLike, rate: ArrayLike) -> None:
        self.k = self._check("shape", shape, "positive")
        self.rate = self._check("rate", rate, "positive")
        self._place(0.0, 1 / self.rate)

    def _arguments(self) -> list[object]:
        return [self.k, self.rate]

    def _cdf(self, z: Array) -> Array:
        return special.gammainc(self.k, np.maximum(z, 0))

    def _sf(self, z: Array) -> Array:
        return special.gammaincc(self.k, np.maximum(z, 0))

    def _logpdf(self, z: Array) -> Array:
        def stirling(k: Array, z: Array) -> Array:
            # The three large terms of the plain formula cancel.
            excess = (z - k) / k
            log_ratio = np.where(excess > -0.5, np.log1p(excess), np.log(z / k))
            constant = np.log(k) / 2 + LOG_ROOT_2PI + 1 / (12 * k) - 1 / (360 * k**3)
            return (k - 1) * log_ratio - k * excess - constant

        result = special.xlogy(self.k - 1, z) - z - special.gammaln(self.k)
        result = patch(result, self.k > 500, stirling, self.k, z)
        return np.where((z < 0) | (z == np.inf), -np.inf, result)

    def _ppf(self, p: Array) -> Array:
        return special.gammaincinv(self.k, p)

    def _isf(self, p: Array) -> Array:
        return special.gammainccinv(self.k, p)

    def _moments(self) -> tuple[ArrayLike, ArrayLike]:
        return self.k, np.sqrt(self.k)

    def _ends(self) -> tuple[ArrayLike, ArrayLike]:
        return 0.0, np.inf

    def _middle(self) -> tuple[ArrayLike, ArrayLike]:
        return self._moments()

    def _draw(self, shape: Shape, rng: np.random.Generator) -> Array:
        return rng.standard_gamma(self.k, shape)

    def standard_crps(self, z: Array) -> Array:
        k = self.k
        moment = np.where(z > 0, np.exp(np.log(z) + self._logpdf(z)), 0.0)
        crps = (z - k) * (2 * self._cdf(z) - 1) + 2 * moment - special.poch(k, 0.5) / np.pi**0.5
        return np.where(k > 1e-3, crps, np.nan)

    def _standard_log_power(self, power: Array) -> Array:
        k = power * (self.k - 1) + 1
        exact = special.gammaln(k) - k * np.log(power) - power * special.gammaln(self.k)
        result = np.where(k > 0, exact, np.inf)
        return patch(result, self.k > 1e4, Family._standard_log_power, self, power)


class Exponential(Family):
    """P(Y > x) = exp(−rate x) for x ≥ 0.

    >>> print(Exponential(4).mean())
    0.25
    """

    def __init__(self, rate: ArrayLike) -> None:
        self.rate = self._check("rate", rate, "positive")
        self._place(0.0, 1 / self.rate)

    def _cdf(self, z: Array) -> Array:
        return -np.expm1(self._logsf(z))

    def _sf(self, z: Array) -> Array:
        return np.exp(self._logsf(z))

    def _logsf(self, z: Array) -> Array:
        return -np.maximum(z, 0.0)

    def _logpdf(self, z: Array) -> Array:
        return np.where(z < 0, -np.inf, -z)

    def _ppf(self, p: Array) -> Array:
        return -np.log1p(-p)

    def _isf(self, p: Array) -> Array:
        return -np.log(p)

    def _moments(self) -> tuple[ArrayLike, ArrayLike]:
        return 1.0, 1.0

    def _ends(self) -> tuple[ArrayLike, ArrayLike]:
        return 0.0, np.inf

    def _middle(self) -> tuple[ArrayLike, ArrayLike]:
        return 1.0, 1.0

    def _draw(self, shape: Shape, rng: np.random.Generator) -> Array:
        return rng.standard_exponential(shape)

    def standard_crps(self, z: Array) -> Array:
        return np.abs(z) + 2 * self._sf(z) - 1.5


class LogNormal(Family):
    """The distribution whose logarithm is Normal(meanlog, sdlog).

    >>> print(LogNormal(0, 1).quantile(0.5))
    1.0
    """

    _form = ("sdlog",)

    def __init__(self, meanlog: ArrayLike, sdlog: ArrayLike) -> None:
        self.meanlog = self._check("meanlog", meanlog, "finite")
        require("LogNormal", "meanlog", meanlog, np.abs(self.meanlog) < 700, "between -700 and 700")
        self.sdlog = self._check("sdlog", sdlog, "positive")
        self._place(0.0, np.exp(self.meanlog))

    def _normal(self, z: Array) -> Array:
        return np.log(np.maximum(z, 0)) / self.sdlog

    def _cdf(self, z: Array) -> Array:
        return special.ndtr(self._normal(z))

    def _sf(self, z: Array) -> Array:
        return special.ndtr(-self._normal(z))

    def _logcdf(self, z: Array) -> Array:
        return special.log_ndtr(self._normal(z))

    def _logsf(self, z: Array) -> Array:
        return special.log_ndtr(-self._normal(z))

    def _logpdf(self, z: Array) -> Array:
        t = self._normal(z)
        return np.where(
            z <= 0, -np.inf, -t * (t / 2 + self.sdlog) - np.log(self.sdlog) - LOG_ROOT_2PI
        )

    def _ppf(self, p: Array) -> Array:
        return np.exp(self.sdlog * special.ndtri(p))

    def _isf(self, p: Array) -> Array:
        return np.exp(-self.sdlog * special.ndtri(p))

    def _moments(self) -> tuple[ArrayLike, ArrayLike]:
        mean = np.exp(self.sdlog**2 / 2)
        return mean, mean * np.sqrt(np.expm1(self.sdlog**2))

    def _ends(self) -> tuple[ArrayLike, ArrayLike]:
        return 0.0, np.inf

    def _middle(self) -> tuple[ArrayLike, ArrayLike]:
        return 1.0, self.sdlog

    def _draw(self, shape: Shape, rng: np.random.Generator) -> Array:
        return np.exp(self.sdlog * rng.standard_normal(shape))

    def standard_crps(self, z: Array) -> Array:
        s, t = self.sdlog, self._normal(z)
        partial = special.ndtr(t - s) - special.ndtr(-s * 0.5**0.5)
        crps = z * (2 * special.ndtr(t) - 1) - 2 * np.exp(s * s / 2) * partial
        return np.where((s > 1e-5) & (s < 30), crps, np.nan)

    def _standard_log_power(self, power: Array) -> Array:
        normal = (1 - power) * (LOG_ROOT_2PI + np.log(self.sdlog)) - np.log(power) / 2
        return normal + ((1 - power) * self.sdlog) ** 2 / (2 * power)


class Beta(Family):
    """f(x) ∝ x^(a − 1) (1 − x)^(b − 1) on [0, 1].

    >>> print(Beta(1, 3).mean())
    0.25
    """

    _form = ("a", "b")

    def __init__(self, a: ArrayLike, b: ArrayLike) -> None:
        self.a, self.b = self._check("a", a, "positive"), self._check("b", b, "positive")
        self._place()

    def _cdf(self, z: Array) -> Array:
        return numbers(special.betainc(self.a, self.b, np.clip(z, 0, 1)))

    def _sf(self, z: Array) -> Array:
        # betaincc is slow, and needed only where 1 − z drops digits of z.
        result = special.betainc(self.b, self.a, np.clip(1 - z, 0, 1))
        return patch(result, (z > 0) & (z < 0.01), special.betaincc, self.a, self.b, z)

    def _logpdf(self, z: Array) -> Array:
        kernel = special.xlogy(self.a - 1, z) + special.xlog1py(self.b - 1, -z)
        return np.where((z < 0) | (z > 1), -np.inf, kernel - special.betaln(self.a, self.b))

    def _ppf(self, p: Array) -> Array:
        return numbers(special.betaincinv(self.a, self.b, p))

    def _isf(self, p: Array) -> Array:
        return numbers(special.betainccinv(self.a, self.b, p))

    def _moments(self) -> tuple[ArrayLike, ArrayLike]:
        total = self.a + self.b
        return self.a / total, np.sqrt(self.a * self.b / (total + 1)) / total

    def _ends(self) -> tuple[ArrayLike, ArrayLike]:
        return 0.0, 1.0

    def _middle(self) -> tuple[ArrayLike, ArrayLike]:
        return self._moments()

    def _draw(self, shape: Shape, rng: np.random.Generator) -> Array:
        return rng.beta(self.a, self.b, shape)

    def standard_crps(self, z: Array) -> Array:
        a, b = self.a, self.b
        moment = np.where((z > 0) & (z < 1), np.exp(np.log(z * (1 - z)) + self._logpdf(z)), 0.0)
        spread = np.exp(special.betaln(2 * a, 2 * b) - 2 * special.betaln(a, b))
        crps = (z - a / (a + b)) * (2 * self._cdf(z) - 1) + 2 * (moment - spread) / (a + b)
        return np.where((np.minimum(a, b) > 0.01) & (a + b < 1e4), crps, np.nan)

    def _standard_log_power(self, power: Array) -> Array:
        a, b = power * (self.a - 1) + 1, power * (self.b - 1) + 1
        exact = special.betaln(a, b) - power * special.betaln(self.a, self.b)
        return np.where((a > 0) & (b > 0), exact, np.inf)
