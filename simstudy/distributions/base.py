"""The interface of a forecast distribution, with a fallback for every formula but the cdf."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from simstudy.arrays import Array, Shape
from simstudy.containers import common_shape, numbers
from simstudy.distributions import numerics
from simstudy.distributions.parameters import Parametrised, patch, require
from simstudy.errors import InputError
from simstudy.quadrature import quiet

UNDERFLOW = 1e-290
# This many spreads from zero, rounding the nodes of a quadrature begins to show.
FAR = 1e3


class Distribution(Parametrised, ABC):
    """A distribution on the real line, or an array of them: one for each case.

    A subclass gives `cdf`, and `pdf` or `logpdf` if it has a density. The rest follows by
    identities, integration and inversion, and any of it can be overridden with a formula. Give
    `support` if it is bounded and `cdf_below` if there are atoms. Keep parameters in attributes
    named as in the constructor.

    >>> class Rayleigh(Distribution):
    ...     def cdf(self, x):
    ...         return -np.expm1(-np.maximum(x, 0) ** 2 / 2)
    >>> print(f"{Rayleigh().mean():.6f} {Rayleigh().quantile(0.5):.6f}")
    1.253314 1.177410
    """

    @abstractmethod
    def cdf(self, x: ArrayLike) -> Array:
        """P(Y ≤ x)."""

    def cdf_below(self, y: ArrayLike) -> Array:
        """P(Y < y), which differs from the cdf at an atom."""
        return self.cdf(y)

    @quiet
    def sf(self, x: ArrayLike) -> Array:
        """P(Y > x)."""
        x = numbers(x)
        rough = np.array(1 - self.cdf(x))
        if not self._has_density() or self._has_atoms():
            return rough[()]

        def from_density(some: Distribution, x: Array, rough: Array) -> Array:
            fine = np.exp(numerics.log_tail(some, x, 1))
            return np.where(np.abs(fine - rough) < 1e-13, fine, rough)

        return patch(rough, (rough < 1e-4) & (x < self.support()[1]), from_density, self, x, rough)

    @quiet
    def pdf(self, x: ArrayLike) -> Array:
        """The density."""
        value: Array = np.exp(self.logpdf(x))
        return value

    @quiet
    def logpdf(self, x: ArrayLike) -> Array:
        """The log of the density."""
        if type(self).pdf is Distribution.pdf:
            raise InputError(f"{type(self).__name__} has no density: give it a pdf or a logpdf.")
        value: Array = np.log(self.pdf(numbers(x)))
        return value

    @quiet
    def logcdf(self, x: ArrayLike) -> Array:
        """log P(Y ≤ x), also where the probability underflows or rounds to 1."""
        return self._log_tail(numbers(x), -1)

    @quiet
    def logsf(self, x: ArrayLike) -> Array:
        """log P(Y > x), also where the probability underflows or rounds to 1."""
        return self._log_tail(numbers(x), 1)

    @quiet
    def quantile(self, p: ArrayLike) -> Array:
        """The least x with cdf(x) ≥ p; at 0 and 1, the ends of the support."""
        p = self._probabilities(p)
        low, high = self.support()
        result = np.where(p == 0, low, np.where(p == 1, high, np.nan))
        result = np.broadcast_to(result, np.broadcast_shapes(self.shape, p.shape))
        # With atoms, 1 − p may round to the other side of a step.
        upper = (p > (0.999 if self._has_atoms() else 0.5)) & (p < 1)
        result = patch(result, upper, lambda d, p: d._tail_point(1 - p, True), self, p)
        lower = (p > 0) & (p < 1) & ~upper
        return patch(result, lower, lambda d, p: d._tail_point(p, False), self, p)

    def support(self) -> tuple[Array | float, Array | float]:
        """The least and the greatest value possible."""
        return -np.inf, np.inf

    @quiet
    def mean(self) -> Array:
        """The mean: infinite if one tail is too heavy, and NaN if both are."""
        centred, origin = self._centred()
        centre = centred._bulk()[0]
        above = centred._integral(lambda z, d: d.sf(z), centre, np.inf)
        return origin + (
            centre + (above - centred._integral(lambda z, d: d.cdf(z), -np.inf, centre))
        )

    @quiet
    def sd(self) -> Array:
        """The standard deviation; inf if a tail is too heavy."""
        centred = self._centred()[0]
        mean = centred.mean()
        centre = np.where(np.isfinite(mean), mean, centred._bulk()[0])
        above = centred._integral(lambda z, d, c: (z - c) * d.sf(z), centre, np.inf, centre)
        below = centred._integral(lambda z, d, c: (c - z) * d.cdf(z), -np.inf, centre, centre)
        return np.sqrt(2 * (above + below))

    @quiet
    def sample(self, size: int | Shape | None = None, rng: Any = None) -> Array:
        """Random draws. `size` is the whole shape; `rng` is a generator or a seed."""
        shape = self.shape if size is None else tuple(int(n) for n in np.atleast_1d(size))
        if common_shape("size and the parameters", shape, self.shape) != shape:
            raise InputError(f"size {shape} must include the shape {self.shape} of the parameters.")
        return np.asarray(self._sample(shape, np.random.default_rng(rng)))[()]

    # What follows is for the scores and for distributions made of others.

    def _sample(self, shape: Shape, rng: np.random.Generator) -> Array:
        return self.quantile(np.maximum(rng.random(shape), 2.0**-54))

    def _probabilities(self, p: ArrayLike) -> Array:
        p = numbers(p, "p")
        require("quantile", "p", p, ~((p < 0) | (p > 1)), "between 0 and 1")
        common_shape("the distribution and p", self.shape, p.shape)
        return p

    def _tail_point(self, p: Array, upper: bool) -> Array:
        """The point with probability p below it, or above it if `upper`."""
        return numerics.invert(self, p, upper=upper)

    def _log_near_one(self, log_p: Array, x: Array, side: int) -> Array:
        """The log of a tail, mended from the other tail where the probability is close to 1."""
        return patch(
            log_p,
            log_p > -0.01,
            lambda d, x: np.log1p(-(d.cdf(x) if side > 0 else d.sf(x))),
            self,
            x,
        )

    def _bracket(self, p: Array, upper: bool) -> tuple[ArrayLike, ArrayLike]:
        return self.support()

    def _log_tail(self, x: Array, side: int) -> Array:
        p = self.sf(x) if side > 0 else self.cdf(x)
        result = self._log_near_one(np.log(p), x, side)
        if not self._has_density() or not np.any(p < UNDERFLOW):
            return result
        lost = (p < UNDERFLOW) & (side * x < side * np.asarray(self.support()[side > 0]))
        return patch(result, lost, numerics.log_tail, self, x, side)

    def _log_interval(self, low: Array, high: Array) -> Array:
        """log P(low < Y ≤ high)."""
        if np.all(high == np.inf):
            return self.logsf(low + np.zeros_like(high))
        if np.all(low == -np.inf):
            return self.logcdf(high + np.zeros_like(low))
        beyond = self.logsf(low)
        right = beyond < -0.7
        if np.all(right):
            larger, smaller = beyond, self.logsf(high)
        elif not np.any(right):
            larger, smaller = self.logcdf(high), self.logcdf(low)
        else:
            larger = np.where(right, beyond, self.logcdf(high))
            smaller = np.where(right, self.logsf(high), self.logcdf(low))
        result = np.where(high <= low, -np.inf, numerics.log_difference(larger, smaller))
        if self._has_atoms() or not self._has_density():
            return result

        def narrow(some: Distribution, low: Array, high: Array, rough: Array, size: Array) -> Array:
            # The density has the last word only within the rounding error of the difference.
            fine = numerics.log_narrow(some, low, high)
            gap = np.abs(np.exp(fine - size) - np.exp(rough - size))
            return np.where(gap < 1e-14 * (1 + np.abs(size)), fine, rough)

        cancelled = (larger - smaller < 0.01) & (high > low)
        return patch(result, cancelled, narrow, self, low, high, result, larger)

    def _just_below(self, x: ArrayLike) -> Array:
        """The open end of an interval that is to include x."""
        x = numbers(x)
        if not self._has_atoms():
            return x
        below, atoms = np.nextafter(x, -np.inf), self._atoms()
        if not 0 < len(atoms) <= 4:
            return below
        # Elsewhere the step would take in some of the density, which shows far from zero.
        return np.where(sum(atom == x for atom in atoms), below, x)

    def _has_density(self) -> bool:
        """Whether `_log_density` is available."""
        return (
            type(self).pdf is not Distribution.pdf or type(self).logpdf is not Distribution.logpdf
        )

    def _log_density(self, x: Array) -> Array:
        """The log density of the continuous part."""
        return self.logpdf(x)

    def _has_atoms(self) -> bool:
        return type(self).cdf_below is not Distribution.cdf_below

    def _atoms(self) -> list[Array]:
        """The positions of the atoms, NaN in the cases that lack one."""
        return []

    def _bulk(self) -> tuple[Array, Array]:
        """A rough centre and spread, which tell quadrature where to look."""

        def from_quartiles() -> tuple[Array, Array]:
            p = np.reshape([0.25, 0.5, 0.75], (3,) + (1,) * len(self.shape))
            lower, median, upper = self.quantile(p)
            return median, (upper - lower) / 1.35

        return self._cached("bulk", from_quartiles)

    def _centred(self) -> "tuple[Distribution, Array]":
        """The distribution as seen from its centre, if that is far from zero; and that origin."""

        def move() -> tuple[Distribution | None, Array]:
            centre, spread = self._bulk()
            origin = np.where(np.abs(centre) > FAR * spread, centre, 0.0)[()]
            return self._moved(origin) if origin.any() else None, origin

        moved, origin = self._cached("centred", move)
        return (self, numbers(0.0)[()]) if moved is None else (moved, origin)

    def _marks(self) -> list[ArrayLike]:
        """The peaks, kinks and jumps."""
        return [self._bulk()[0], *self.support()]

    def _integral(self, function: Any, low: ArrayLike, high: ArrayLike, *arguments: Any) -> Array:
        """The integral of `function(z, self, *arguments)`."""
        return numerics.integral(
            function, (self, *arguments), low, high, self._marks(), self._bulk()[1]
        )

    def _log_power_integral(self, power: Array) -> Array:
        """log ∫ f^power."""
        if self._has_atoms() and self._shows_atoms():
            raise self._no_density()
        centred, spread = self._centred()[0], self._bulk()[1]
        area = centred._integral(
            lambda z, d, a, s: np.exp(a * (d.logpdf(z) + np.log(s))),
            *centred.support(),
            power,
            spread,
        )
        if np.any(area == 0):  # Its logpdf is the log of a mass.
            raise self._no_density()
        return np.log(area) - power * np.log(spread)

    def _shows_atoms(self) -> bool:
        """Whether one lies at an end of the support, or at one of a hundred quantiles."""
        points = self.quantile(np.linspace(0, 1, 101).reshape(-1, *(1 for _ in self.shape)))
        return bool(np.any(self.cdf(points) - self.cdf_below(points) > 1e-9))

    def _no_density(self) -> InputError:
        return InputError(
            f"{type(self).__name__} puts probability on single points, so it has no density. "
            "Use a score of the distribution function, such as crps or twcrps."
        )

    def _standard_form(self) -> "tuple[Distribution, Array, Array] | None":
        """A fixed distribution, and the location and scale that make this one of it."""
        return None

    def _crps(self, y: Array) -> Array | None:
        """The CRPS in closed form, NaN in the cases where that is not accurate."""
        return None

    @quiet
    def _batch_shape(self) -> Shape:
        return np.shape(self.cdf(np.float64(0.5)))

    def _pick(self, shape: Shape, index: tuple[Any, ...]) -> Self:
        from simstudy.distributions.foreign import pick_foreign

        return pick_foreign(self, shape, index) if self.shape else self  # type: ignore[return-value]


class BuiltIn(Distribution, ABC):
    """A distribution whose arrays are known to hold one value for each case."""

    def _batch_shape(self) -> Shape:
        return Parametrised._batch_shape(self)

    def _pick(self, shape: Shape, index: tuple[Any, ...]) -> Self:
        return Parametrised._pick(self, shape, index)


class Composite(BuiltIn, ABC):
    """A distribution made of others, which may bring atoms with them."""

    @abstractmethod
    def _parts(self) -> tuple[Distribution, ...]: ...

    @abstractmethod
    def _log_density(self, x: Array) -> Array: ...

    @quiet
    def logpdf(self, x: ArrayLike) -> Array:
        if self._has_atoms() and any(not np.isnan(atom).all() for atom in self._atoms()):
            raise self._no_density()
        return self._log_density(numbers(x))[()]

    def cdf_below(self, y: ArrayLike) -> Array:
        return self.cdf(self._just_below(y))

    def _marks_of(self, part: Distribution) -> list[ArrayLike]:
        """The marks of a part, with its flanks if it is much narrower than the whole."""
        centre, spread = part._bulk()
        if not np.any((spread > 0) & (10 * spread < self._bulk()[1])):
            return part._marks()
        return [*part._marks(), centre - 3 * spread, centre + 3 * spread]

    def _has_atoms(self) -> bool:
        return any(part._has_atoms() for part in self._parts())

    def _has_density(self) -> bool:
        return all(part._has_density() for part in self._parts())
