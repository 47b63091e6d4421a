"""Sweeps of any weighted score and forecast as a careful NumPy script, with nothing from simstudy.

Arrays have the cases last, and before them the thresholds, a grid's points or the members. Every
score is made of a few terms, such as m = ∫ w dF. `Forecast` finds them for all thresholds at once
on a shared grid, and its subclasses replace that by a formula where one is simple. The general
script takes the distribution function on the grid. The tuned one adds up the density there, which
is several times quicker for most families. Both are right to about 1%.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special

from benchmarks.scenario_a import Array

N, THRESHOLDS, POINTS, MEMBERS, LEVEL = 100, 21, 400, 20, 0.05
QUANTILE = 0.9
_Z = -special.ndtri(LEVEL / 2)
_ROOT_PI = np.sqrt(np.pi)


def _phi(z: Array) -> Array:
    return np.exp(z * z * -0.5) / np.sqrt(2 * np.pi)


def _excess(z: Array) -> Array:
    """E(Z − z)⁺ of a standard normal."""
    return _phi(z) - z * special.ndtr(-z)


def _absolute(mean: Array, sd: Array) -> Array:
    """E|X| of a normal."""
    return mean + 2 * sd * _excess(mean / sd)


class Interval:
    """The indicator of low ≤ z ≤ high, for a column of thresholds."""

    def __init__(self, low: Array, width: float = np.inf) -> None:
        self.low, self.high, self.is_bounded = low, (low + width).round(9), width < np.inf
        ends = np.append(low, self.high) if self.is_bounded else low.ravel()
        self._ends, self._places = np.unique(ends, return_inverse=True)

    def __call__(self, z: Array) -> Array:
        return (z >= self.low) & (z <= self.high) if self.is_bounded else z >= self.low

    def chain(self, z: Array) -> Array:
        return np.clip(z, self.low, self.high) if self.is_bounded else np.maximum(z, self.low)

    def at_ends(self, tail: Callable[[Array], Array]) -> tuple[Array, Array | float]:
        """A function that vanishes at infinity, at both ends. Shared ends are evaluated once."""
        values = tail(self._ends[:, None])
        if not self.is_bounded:
            return values, 0.0
        return values[self._places[: len(self.low)]], values[self._places[len(self.low) :]]


@dataclass(eq=False)
class Smooth:
    """Φ((z − r) / sd), for a column of thresholds."""

    r: Array
    sd: float

    def __call__(self, z: Array) -> Array:
        return special.ndtr((z - self.r) / self.sd)

    def chain(self, z: Array) -> Array:
        return self.sd * _excess((self.r - z) / self.sd)


Weight = Interval | Smooth


class Grid:
    """A column of points that stand for cells of these widths, with the weights' matrices."""

    def __init__(self, points: Array, widths: Array, weight: Weight, by_density: bool) -> None:
        self.z, self.widths, self.weight = points[:, None], widths[:, None], weight
        self.by_density = by_density
        self.edges = points[0] + np.cumsum(self.widths[:-1], axis=0)
        self.w, self.v = weight(points).astype(float), weight.chain(points)
        self.dv = np.diff(self.v)


def _running_sums(rows: Array) -> Array:
    """Of the rows from each to the last. Row by row is faster than `cumsum` along this axis."""
    sums = np.empty_like(rows)
    sums[-1] = rows[-1]
    for j in range(len(rows) - 2, -1, -1):
        np.add(sums[j + 1], rows[j], out=sums[j])
    return sums


def _spread_of(masses: Iterator[Array], gaps: Array, total: Array) -> Array:
    """ΣΣ|zᵢ − zⱼ| pᵢ pⱼ = 2 ∫ A (total − A), where A is the running sum of the masses p."""
    below, spread = np.zeros_like(total), np.zeros_like(total)
    for gap, mass in zip(gaps, masses, strict=False):
        below += mass
        term = total - below
        term *= below
        term *= gap
        spread += term
    return 2 * spread


class Forecast:
    """The terms of the scores. X and X′ are draws, w is the weight and v its chaining function."""

    grid: Grid

    def pdf(self, x: Array) -> Array:
        raise NotImplementedError

    def sf(self, x: Array) -> Array:
        raise NotImplementedError

    def crps(self, y: Array) -> Array:
        raise NotImplementedError

    @cached_property
    def masses(self) -> Array:
        if not self.grid.by_density:
            return -np.diff(self.beyond, axis=0, prepend=1, append=0)
        masses = self.pdf(self.grid.z)
        masses *= self.grid.widths
        return masses

    @cached_property
    def beyond(self) -> Array:
        """S between each point and the next."""
        if not self.grid.by_density:
            return self.sf(self.grid.edges)
        sums = _running_sums(self.masses)
        sums[1:] *= 1 / sums[0]
        return sums[1:]

    def mass(self) -> Array:
        """m = E w(X), for a score that has no other use for the grid."""
        if isinstance(self.grid.weight, Smooth):
            return self.summed_mass
        first, last = self.grid.weight.at_ends(self.sf)
        return first - last

    @cached_property
    def summed_mass(self) -> Array:
        """m, with the same error as `distance` and `spread`."""
        return self.grid.w @ self.masses

    def squares(self) -> Array:
        """∫ (w f)², in which an atom counts with its mass."""
        widths = np.where(self.grid.widths > 0, self.grid.widths, 1).T
        return (self.grid.w**2 / widths) @ self.masses**2

    def integral(self, loss: Callable[[Array], Array], y: Array) -> Array:
        """∫ w(z) loss(|F(z) − 1{y ≤ z}|) dz."""
        grid, z = self.grid, self.grid.z
        gaps = self.beyond - (z[:-1] < y)
        total = grid.dv @ loss(np.abs(gaps, out=gaps))
        if grid.widths[0, 0] > 0:  # Counts lie on the points.
            return total
        # The cell that holds y is split there.
        after = np.searchsorted(z[:, 0], y).clip(0, len(z) - 1)
        s = self.beyond[np.maximum(after - 1, 0), np.arange(len(y))]
        return total + (grid.v[:, after] - grid.weight.chain(y)) * (loss(s) - loss(1 - s))

    def twcrps(self, y: Array) -> Array:
        return self.integral(np.square, y)

    def chained(self, y: Array) -> tuple[Array, Array]:
        """E|v(X) − v(y)| and E|v(X) − v(X′)|."""
        s = self.beyond
        return self.integral(lambda gap: gap, y), 2 * self.grid.dv @ (s * (1 - s))

    def distance(self, y: Array | float) -> Array:
        """E|X − y| w(X)."""
        grid = self.grid
        if isinstance(y, float):
            return (grid.w * np.abs(grid.z.T - y)) @ self.masses
        gaps = np.abs(grid.z - y)
        gaps *= self.masses
        return grid.w @ gaps

    def spread(self) -> Array:
        """E|X − X′| w(X) w(X′)."""
        grid, weight, m = self.grid, self.grid.weight, self.summed_mass
        if isinstance(weight, Smooth):
            masses = (w[:, None] * p for w, p in zip(grid.w.T, self.masses, strict=True))
            return _spread_of(masses, np.diff(grid.z[:, 0]), m)
        s = _running_sums(self.masses)[1:]
        first, second = grid.dv @ s, grid.dv @ s**2
        if not weight.is_bounded:
            return 2 * (m * first - second)
        last = (weight.high < grid.z.T) @ self.masses
        return 2 * (
            (m + 2 * last) * first - second - (m + last) * last * (weight.high - weight.low)
        )


class WithTails(Forecast):
    """A forecast with formulas for ∫ S and ∫ S² above a point, which serve under indicators."""

    def excess(self, x: Array) -> Array:
        raise NotImplementedError

    def tails(self, x: Array) -> tuple[Array, Array, Array]:
        """S, ∫ S and ∫ S²."""
        raise NotImplementedError

    def crps(self, y: Array) -> Array:
        """Of a forecast that starts at 0."""
        _, first, second = self.tails(np.zeros(1))
        return y - 2 * (first - self.excess(y)) + second

    @cached_property
    def _over_interval(self) -> tuple[Array, Array, Array, Array, Array | float, Array | float]:
        """m; ∫ S and ∫ S² over the interval; ∫ S above both ends; and S at the upper."""
        weight = self.grid.weight
        assert isinstance(weight, Interval)
        if not weight.is_bounded:
            s, first, second = self.tails(weight.low)
            return s, first, second, first, 0.0, 0.0
        low, high = weight.at_ends(lambda x: np.stack(self.tails(x), axis=1))
        assert isinstance(high, np.ndarray)
        m, first, second = (low - high).swapaxes(0, 1)
        return m, first, second, low[:, 1], high[:, 1], high[:, 0]

    def _up_to(self, y: Array | float) -> tuple[Array, Array]:
        """The length of the interval's part below y, and ∫ S over it."""
        weight = self.grid.weight
        assert isinstance(weight, Interval)
        _, _, _, from_low, from_high, _ = self._over_interval
        from_y = np.minimum(self.excess(np.asarray(y)), from_low)
        if weight.is_bounded:
            from_y = np.maximum(from_y, from_high)
        return weight.chain(np.asarray(y)) - weight.low, from_low - from_y

    @cached_property
    def summed_mass(self) -> Array:
        if isinstance(self.grid.weight, Smooth):
            return super().summed_mass
        return self._over_interval[0]

    def twcrps(self, y: Array) -> Array:
        if isinstance(self.grid.weight, Smooth):
            return super().twcrps(y)
        length, passed = self._up_to(y)
        return length - 2 * passed + self._over_interval[2]

    def chained(self, y: Array) -> tuple[Array, Array]:
        if isinstance(self.grid.weight, Smooth):
            return super().chained(y)
        (length, passed), (_, first, second, *_) = self._up_to(y), self._over_interval
        return length - 2 * passed + first, 2 * (first - second)

    def distance(self, y: Array | float) -> Array:
        weight = self.grid.weight
        if isinstance(weight, Smooth):
            return super().distance(y)
        (length, passed), (m, first, *_, last) = self._up_to(y), self._over_interval
        distance = m * (length + np.abs(y - weight.low - length)) - 2 * passed + first
        if weight.is_bounded:
            distance += last * (2 * length - (weight.high - weight.low))
        return distance

    def spread(self) -> Array:
        weight = self.grid.weight
        if isinstance(weight, Smooth):
            return super().spread()
        m, first, second, *_, last = self._over_interval
        if not weight.is_bounded:
            return 2 * (m * first - second)
        return 2 * (
            (m + 2 * last) * first - second - (m + last) * last * (weight.high - weight.low)
        )


@dataclass
class Normal(WithTails):
    mean: Array
    sd: Array

    def pdf(self, x: Array) -> Array:
        return np.exp((x - self.mean) ** 2 * (-0.5 / self.sd**2)) * (_phi(np.zeros(1)) / self.sd)

    def sf(self, x: Array) -> Array:
        return special.ndtr((self.mean - x) / self.sd)

    def excess(self, x: Array) -> Array:
        return self.sd * _excess((x - self.mean) / self.sd)

    def tails(self, x: Array) -> tuple[Array, Array, Array]:
        z = (x - self.mean) / self.sd
        s, height = special.ndtr(-z), _phi(z)
        first = height - z * s
        second = s * (height + first) - special.ndtr(-(2**0.5) * z) / _ROOT_PI
        return s, self.sd * first, self.sd * second

    def crps(self, y: Array) -> Array:
        return _absolute(y - self.mean, self.sd) - self.sd / _ROOT_PI

    def mass(self) -> Array:
        weight = self.grid.weight
        if isinstance(weight, Smooth):
            return special.ndtr((self.mean - weight.r) / np.hypot(self.sd, weight.sd))
        return super().mass()


class TruncatedNormal(WithTails):
    """Given that it is positive."""

    def __init__(self, mean: Array, sd: Array) -> None:
        self.base, self.factor = Normal(mean, sd), 1 / special.ndtr(mean / sd)

    def pdf(self, x: Array) -> Array:
        return self.base.pdf(x) * self.factor

    def sf(self, x: Array) -> Array:
        return self.base.sf(x) * self.factor

    def excess(self, x: Array) -> Array:
        return self.base.excess(x) * self.factor

    def tails(self, x: Array) -> tuple[Array, Array, Array]:
        s, first, second = self.base.tails(x)
        return s * self.factor, first * self.factor, second * self.factor**2


@dataclass
class CensoredLogistic(WithTails):
    """With an atom at 0, which is the grid's first point."""

    loc: Array
    scale: Array

    def sf(self, x: Array) -> Array:
        return 1 / (1 + np.exp((x - self.loc) / self.scale))

    def pdf(self, x: Array) -> Array:
        s = self.sf(x)
        return (1 - s) * np.where(x > 0, s / self.scale, 1)

    @cached_property
    def masses(self) -> Array:
        s = self.sf(self.grid.z)
        masses = s * (1 - s) * self.grid.widths / self.scale
        masses[0] = 1 - s[0]
        return masses

    @cached_property
    def beyond(self) -> Array:
        return self.sf(self.grid.edges)

    def excess(self, x: Array) -> Array:
        return self.scale * np.log1p(np.exp((self.loc - x) / self.scale))

    def tails(self, x: Array) -> tuple[Array, Array, Array]:
        odds = np.exp((self.loc - x) / self.scale)
        s, first = odds / (1 + odds), self.scale * np.log1p(odds)
        return s, first, first - self.scale * s


@dataclass
class StudentT5(Forecast):
    loc: Array
    scale: Array

    def pdf(self, x: Array) -> Array:
        base = 1 + (x - self.loc) ** 2 * (0.2 / self.scale**2)
        return 8 / (3 * np.pi * 5**0.5) / self.scale / (base * base * base)

    def sf(self, x: Array) -> Array:
        return special.stdtr(5, (self.loc - x) / self.scale)

    def crps(self, y: Array) -> Array:
        z = (y - self.loc) / self.scale
        half_spread = 5**0.5 / 2 * special.beta(0.5, 4.5) / special.beta(0.5, 2.5) ** 2
        distance = z * (1 - 2 * self.sf(y)) + self.scale * self.pdf(y) * (5 + z * z) / 2
        return self.scale * (distance - half_spread)


@dataclass
class Gamma(Forecast):
    shape: Array
    rate: Array

    def pdf(self, x: Array) -> Array:
        constant = self.shape * np.log(self.rate) - special.gammaln(self.shape)
        return np.exp((self.shape - 1) * np.log(x) - self.rate * x + constant)

    def sf(self, x: Array) -> Array:
        return special.gammaincc(self.shape, self.rate * x)

    def crps(self, y: Array) -> Array:
        distance = (y - self.shape / self.rate) * (1 - 2 * self.sf(y))
        return distance + (2 * y * self.pdf(y) - 1 / special.beta(0.5, self.shape)) / self.rate


@dataclass
class LogLogistic(Forecast):
    loc: Array
    scale: Array

    def sf(self, x: Array) -> Array:
        return 1 / (1 + np.exp((np.log(x) - self.loc) / self.scale))

    def pdf(self, x: Array) -> Array:
        s = self.sf(x)
        return s * (1 - s) / self.scale * np.where(x > 0, 1 / x, 0)

    @cached_property
    def beyond(self) -> Array:
        return self.sf(self.grid.edges)

    def crps(self, y: Array) -> Array:
        s, cdf = self.scale, 1 - self.sf(y)
        mean = np.exp(self.loc) / np.sinc(s)
        return y * (2 * cdf - 1) - mean * (2 * special.betainc(1 + s, 1 - s, cdf) + s - 1)


@dataclass
class LogNormal(Forecast):
    meanlog: Array
    sdlog: Array

    def pdf(self, x: Array) -> Array:
        return Normal(self.meanlog, self.sdlog).pdf(np.log(x)) / x

    def sf(self, x: Array) -> Array:
        return Normal(self.meanlog, self.sdlog).sf(np.log(x))


@dataclass
class Mixture(Forecast):
    """Of two normals, in equal shares."""

    first: Normal
    second: Normal

    def pdf(self, x: Array) -> Array:
        return (self.first.pdf(x) + self.second.pdf(x)) * 0.5

    def sf(self, x: Array) -> Array:
        return (self.first.sf(x) + self.second.sf(x)) * 0.5

    def mass(self) -> Array:
        self.first.grid = self.second.grid = self.grid
        return (self.first.mass() + self.second.mass()) * 0.5

    def crps(self, y: Array) -> Array:
        a, b = self.first, self.second
        spread = (a.sd + b.sd) / _ROOT_PI + _absolute(a.mean - b.mean, np.hypot(a.sd, b.sd))
        return (_absolute(y - a.mean, a.sd) + _absolute(y - b.mean, b.sd)) / 2 - spread / 4


@dataclass
class Counts(Forecast):
    """Negative binomial, or Poisson if the size is infinite. Its grid is the integers."""

    mean: Array
    size: float = np.inf

    def pdf(self, x: Array) -> Array:
        mean, size = self.mean, self.size
        if size == np.inf:
            return np.exp(x * np.log(mean) - mean - special.gammaln(x + 1))
        ways = special.gammaln(x + size) - special.gammaln(x + 1) - special.gammaln(size)
        return np.exp(x * np.log(mean / (mean + size)) - size * np.log1p(mean / size) + ways)

    def mass(self) -> Array:
        return self.summed_mass

    def crps(self, y: Array) -> Array:
        gaps = self.beyond - (self.grid.z[:-1] < y)
        return np.einsum("ij,ij->j", gaps, gaps)


class Ensemble(Forecast):
    """Each term is a sum over the sorted members, one member at a time."""

    # The mean distance between members is the product of these with the sorted members.
    _FACTORS = 2 * (2 * np.arange(MEMBERS) + 1 - MEMBERS) / MEMBERS**2

    def __init__(self, members: Array) -> None:
        self.members = np.ascontiguousarray(np.sort(members).T)

    def crps(self, y: Array) -> Array:
        return np.abs(self.members - y).mean(axis=0) - self._FACTORS @ self.members / 2

    def chained(self, y: Array) -> tuple[Array, Array]:
        chain = self.grid.weight.chain
        at_y = chain(y)
        distance, spread = np.zeros_like(at_y), np.zeros_like(at_y)
        for factor, member in zip(self._FACTORS, self.members, strict=True):
            v = chain(member)
            spread += factor * v
            v -= at_y
            distance += np.abs(v, out=v)
        return distance / MEMBERS, spread

    def twcrps(self, y: Array) -> Array:
        distance, spread = self.chained(y)
        return distance - spread / 2

    @cached_property
    def masses(self) -> Array:
        return self.grid.weight(self.members[:, None]) * (1 / MEMBERS)

    @cached_property
    def summed_mass(self) -> Array:
        return self.masses.sum(axis=0)

    def distance(self, y: Array | float) -> Array:
        return np.einsum("jki,ji->ki", self.masses, np.abs(self.members - y))

    def spread(self) -> Array:
        return _spread_of(iter(self.masses), np.diff(self.members, axis=0), self.summed_mass)


def _twcrls(f: Forecast, y: Array) -> Array:
    return -f.integral(lambda gap: np.log((1 + 1e-15) - gap), y)


def _conditional_crps(f: Forecast, y: Array) -> Array:
    return (f.distance(y) - f.spread() / (2 * f.summed_mass)) / f.summed_mass


def _wscrps(f: Forecast, y: Array, w: Array) -> Array:
    m = f.summed_mass
    return w * (_conditional_crps(f, y) + 1 - 2 * m) + m * m


def _swcrps(f: Forecast, y: Array) -> Array:
    distance, spread = f.chained(y)
    return distance / spread + np.log(spread) / 2


def _vrcrps(f: Forecast, y: Array, w: Array) -> Array:
    centring = (f.distance(0.0) - np.abs(y) * w) * (f.summed_mass - w)
    return w * f.distance(y) - f.spread() / 2 + centring


def _csl(f: Forecast, y: Array, w: Array) -> Array:
    logs, rest = -np.log(f.pdf(y)), -np.log(np.maximum(1 - f.mass(), 1e-300))
    return np.where(w, logs, rest) if w.dtype == bool else rest + w * (logs - rest)


def _censored_quadratic(f: Forecast, y: Array, w: Array) -> Array:
    rest = 1 - f.grid.w @ f.masses
    return f.squares() + rest * rest - 2 * (rest + w * (w * f.pdf(y) - rest))


def _conditional_quadratic(f: Forecast, y: Array, w: Array) -> Array:
    m = f.grid.w @ f.masses
    return w * (f.squares() / m - 2 * f.pdf(y) * w) / m


SCORES: dict[str, Callable[[Forecast, Array, Array], Array]] = {
    "twcrps": lambda f, y, w: f.twcrps(y),
    "twcrls": lambda f, y, w: _twcrls(f, y),
    "wcrps": lambda f, y, w: w * _conditional_crps(f, y),
    "wscrps": _wscrps,
    "swcrps": lambda f, y, w: _swcrps(f, y),
    "vrcrps": _vrcrps,
    "cl": lambda f, y, w: w * np.log(f.mass() / f.pdf(y)),
    "csl": _csl,
    "pwl": lambda f, y, w: f.mass() - w * (np.log(f.pdf(y)) + 1),
    "censored": _censored_quadratic,
    "conditional": _conditional_quadratic,
    "outcome_weighted": lambda f, y, w: w * f.crps(y),
}
"""Each is a function of the forecast, the outcomes and their weights."""
_WITHOUT_W = ("twcrps", "twcrls", "swcrps")

Cases = tuple[Array, Forecast, Forecast]
"""The outcomes and two forecasts."""


def _location_scale(rng: np.random.Generator, mu: Array, s: Array) -> Cases:
    return mu + s * rng.standard_normal(len(mu)), Normal(mu, s), StudentT5(mu + 0.1, 0.9 * s)


def _gamma(rng: np.random.Generator, mu: Array, s: Array) -> Cases:
    shape = 4 * np.exp(0.3 * mu)
    return rng.standard_gamma(shape) / s, Gamma(shape, s), Gamma(0.8 * shape, 0.75 * s)


def _censored(rng: np.random.Generator, mu: Array, s: Array) -> Cases:
    y = np.maximum(mu + 1 + s * rng.logistic(size=len(mu)), 0)
    return y, CensoredLogistic(mu + 1, s), CensoredLogistic(mu + 1.2, 1.2 * s)


def _truncated(rng: np.random.Generator, mu: Array, s: Array) -> Cases:
    y = mu + 1 - s * special.ndtri(rng.random(len(mu)) * special.ndtr((mu + 1) / s))
    return y, TruncatedNormal(mu + 1, s), TruncatedNormal(mu + 1.1, 1.2 * s)


def _transformed(rng: np.random.Generator, mu: Array, s: Array) -> Cases:
    y = np.exp(0.3 * (mu + s * rng.logistic(size=len(mu))))
    return y, LogLogistic(0.3 * mu, 0.3 * s), LogLogistic(0.3 * (mu + 0.2), 0.36 * s)


def _mixture(rng: np.random.Generator, mu: Array, s: Array) -> Cases:
    is_second, z = rng.random(len(mu)) < 0.5, rng.standard_normal(len(mu))
    y = mu + np.where(is_second, 1 + 1.5 * s * z, s * z - 1)
    ideal = Mixture(Normal(mu - 1, s), Normal(mu + 1, 1.5 * s))
    return y, ideal, Mixture(Normal(mu - 0.5, 1.2 * s), Normal(mu + 1, 1.8 * s))


def _counts(rng: np.random.Generator, mu: Array, s: Array) -> Cases:
    mean = 12 * np.exp(0.2 * mu)
    return rng.poisson(mean).astype(float), Counts(mean), Counts(mean * s, 20)


def _ensemble(rng: np.random.Generator, mu: Array, s: Array) -> Cases:
    first, second = rng.standard_normal((2, len(mu), MEMBERS)) * s[:, None]
    y = mu + s * rng.standard_normal(len(mu))
    return y, Ensemble(mu[:, None] + first), Ensemble(mu[:, None] + 0.2 + 1.2 * second)


def _lognormal(rng: np.random.Generator, mu: Array, s: Array) -> Cases:
    y = np.exp(mu + 0.5 * s * rng.standard_normal(len(mu)))
    return y, LogNormal(mu, 0.5 * s), LogNormal(mu + 0.1, 0.6 * s)


@dataclass(frozen=True)
class Kind:
    """A kind of forecast. The thresholds run from `first` in steps of `step`."""

    draw: Callable[[np.random.Generator, Array, Array], Cases]
    first: float
    step: float
    span: tuple[float, float]
    """Of the grid."""

    @property
    def thresholds(self) -> Array:
        return (self.first + self.step * np.arange(THRESHOLDS)).round(9)

    @property
    def width(self) -> float:
        """Of `between`."""
        return round(6 * self.step, 9)

    @property
    def sd(self) -> float:
        """Of `normal_above`."""
        return round(4 * self.step, 9)

    def cases(self, rng: np.random.Generator, count: int) -> Cases:
        return self.draw(rng, *latents(rng, count))


KINDS = {
    "location_scale": Kind(_location_scale, -1, 0.15, (-60, 60)),
    "gamma": Kind(_gamma, 2, 0.35, (0, 60)),
    "censored": Kind(_censored, 0.2, 0.22, (0, 40)),
    "truncated": Kind(_truncated, 0.4, 0.14, (0, 14)),
    "transformed": Kind(_transformed, 0.6, 0.12, (0, 3000)),
    "mixture": Kind(_mixture, -1.5, 0.25, (-16, 18)),
    "counts": Kind(_counts, 4, 1, (0, 70)),
    "ensemble": Kind(_ensemble, -1, 0.15, (-10, 10)),
    "lognormal": Kind(_lognormal, 0.5, 0.15, (0, 100)),
}


def latents(rng: np.random.Generator, count: int) -> tuple[Array, Array]:
    return rng.normal(0, 0.5, count), rng.uniform(0.8, 1.25, count)


@cache
def grid_for(script: str, forecast: str, weight: str) -> Grid:
    """Its cells are narrowest among the thresholds, which lie on their edges."""
    kind = KINDS[forecast]
    r = kind.thresholds[:, None]
    weights: dict[str, Weight] = {
        "above": Interval(r),
        "between": Interval(r, kind.width),
        "smooth": Smooth(r, kind.sd),
    }
    if forecast == "counts":
        integers = np.arange(kind.span[1] + 1.0)
        return Grid(integers, np.ones_like(integers), weights[weight], by_density=True)
    centre, scale = kind.first + 5 * kind.step, 8 * kind.step
    ends = np.arcsinh((np.array(kind.span) - centre) / scale)
    edges = centre + scale * np.sinh(np.linspace(*ends, POINTS))
    marks = np.append(r, r + kind.width)
    edges[np.abs(edges[:, None] - marks).argmin(axis=0)] = marks
    edges[0] = kind.span[0]
    points = np.append(edges[0], (edges[1:] + edges[:-1]) / 2)
    return Grid(points, np.append(0, np.diff(edges)), weights[weight], script == "tuned")


@np.errstate(all="ignore")
def scores_of(cases: Cases, score: str, grid: Grid) -> list[Array]:
    """Each forecaster's, by threshold and case."""
    y, *forecasts = cases
    w = y if score in _WITHOUT_W else grid.weight(y)
    for forecast in forecasts:
        forecast.grid = grid
    return [SCORES[score](forecast, y, w) for forecast in forecasts]


Script = Callable[[np.random.Generator, int], Array]
"""Draws some replications. The result has a value for each forecaster, setting and replication."""


def in_pieces(script: Script, replications: int, piece: int) -> Array:
    rng = np.random.default_rng(1)
    sizes = np.diff([*range(0, replications, piece), replications])
    return np.concatenate([script(rng, size) for size in sizes], axis=-1)


def _means(scores: list[Array]) -> Array:
    return np.array([each.reshape(THRESHOLDS, -1, N).mean(axis=-1) for each in scores])


@np.errstate(all="ignore")
def _preferred(first: Array, second: Array) -> Array:
    """By the Diebold–Mariano test."""
    d = (first - second).reshape(THRESHOLDS, -1, N)
    total = d.sum(axis=-1)
    statistic = total / np.sqrt(np.maximum(np.vecdot(d, d) - total**2 / N, 0))
    return np.array([statistic < -_Z, statistic > _Z])


def weighted(
    script: str,
    analysis: str,
    score: str,
    forecast: str,
    weight: str,
    rng: np.random.Generator,
    size: int,
) -> Array:
    grid = grid_for(script, forecast, weight)
    scores = scores_of(KINDS[forecast].cases(rng, size * N), score, grid)
    return _means(scores) if analysis == "mean_scores" else _preferred(*scores)


LEVELS = np.linspace(0.5, 0.98, THRESHOLDS).round(9)


def quantile_weighted(forecast: str, rng: np.random.Generator, size: int) -> Array:
    """Below the outcome the loss is (F² − p²)⁺, and above it min(S, 1 − p)²."""
    y, *forecasts = KINDS[forecast].cases(rng, size * N)
    grid, scores = grid_for("general", forecast, "above"), []
    gaps, is_below = np.diff(grid.z[:, 0]), (grid.z[:-1] + grid.z[1:]) / 2 < y
    for each in forecasts:
        each.grid = grid
        lower, upper = ((1 - each.beyond) * is_below) ** 2, (each.beyond * ~is_below) ** 2
        losses = (np.maximum(lower - p * p, 0) + np.minimum(upper, (1 - p) ** 2) for p in LEVELS)
        scores.append(np.array([gaps @ loss for loss in losses]))
    return _means(scores)


def restricted(rng: np.random.Generator, size: int) -> Array:
    """The CRPS summed over the outcomes above r, in units of their expected number."""
    kind = KINDS["location_scale"]
    y, *forecasts = kind.cases(rng, size * N)
    chosen = (y.reshape(size, 1, N) >= kind.thresholds[:, None]).astype(float)
    scores = np.stack([forecast.crps(y) for forecast in forecasts], axis=-1)
    sums = chosen @ scores.reshape(size, N, 2)
    return sums.T / chosen.sum(axis=-1).mean(axis=0)[:, None]


def murphy(functional: str, rng: np.random.Generator, size: int) -> Array:
    kind, (mu, s) = KINDS["location_scale"], latents(rng, size * N)
    y, theta = mu + s * rng.standard_normal(len(mu)), kind.thresholds[:, None]
    passed = y > theta
    if functional == "mean":
        half = np.abs(y - theta) / 2
        return _means([((point > theta) != passed) * half for point in (mu, mu + 0.1)])
    first = mu + s * special.ndtri(QUANTILE)
    second = mu + 0.1 + 0.9 * s * special.stdtrit(5, QUANTILE)
    return _means([((q > theta) != passed) * np.abs((y < q) - QUANTILE) for q in (first, second)])


BIASES = np.linspace(0, 0.5, THRESHOLDS).round(9)


def _rejects(test: str, u: Array, n: Array | int) -> Array:
    """From sorted PITs, by one critical value. With `ks`, NaNs may follow the first n."""
    i = np.arange(1, N + 1)
    if test == "ks":
        gaps = np.abs(u - (i - 0.5) / np.asarray(n)[..., None])
        largest = gaps.max(axis=-1) if isinstance(n, int) else np.fmax.reduce(gaps, axis=-1)
        stephens = np.sqrt(n) + 0.12 + 0.11 / np.sqrt(n)
        return (largest + 0.5 / n) * stephens > special.kolmogi(LEVEL)
    if test == "cvm":
        gaps = u - (i - 0.5) / N
        return np.vecdot(gaps, gaps) + 1 / (12 * N) > 0.461
    return -N - (np.log(u) @ (2 * i - 1.0) + np.log(1 - u) @ (2 * (N - i) + 1.0)) / N > 2.492


def pit_by_bias(test: str, rng: np.random.Generator, size: int) -> Array:
    mu, s = (each.reshape(size, N) for each in latents(rng, size * N))
    error = mu + s * rng.standard_normal(mu.shape) - mu
    pits = (special.ndtr((error - bias) / sd) for sd in (s, 1.1 * s) for bias in BIASES)
    return np.reshape([_rejects(test, np.sort(u), N) for u in pits], (2, THRESHOLDS, size))


def pit_by_threshold(rng: np.random.Generator, size: int) -> Array:
    """Of the cases whose forecast mean exceeds r."""
    mu, s = (each.reshape(size, N) for each in latents(rng, size * N))
    error = mu + s * rng.standard_normal(mu.shape) - mu
    pits = special.ndtr([error / s, (error - 0.2) / (1.1 * s)])
    masks = (mu > r for r in BIASES)
    rejects = [_rejects("ks", np.sort(np.where(m, pits, np.nan)), m.sum(axis=-1)) for m in masks]
    return np.stack(rejects, axis=1)
