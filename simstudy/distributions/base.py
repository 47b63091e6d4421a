"""The interface of a forecast distribution, with a fallback for every formula but the cdf."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions import expectation, fallbacks, pairs
from simstudy.distributions.lattice import WHOLE_NUMBERS, Lattice
from simstudy.distributions.operators import Operand
from simstudy.distributions.parameters import Parametrised, patch, pick, require
from simstudy.distributions.tails import Tail
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, Index, Shape, quiet
from simstudy.numerics.containers import common_shape, numbers
from simstudy.numerics.derivatives import derivatives

UNDERFLOW = 1e-290
# This many spreads from zero, rounding the nodes of a quadrature begins to show.
FAR = 1e3
# Two ways to compute a value, such as 3 * 0.1 and 0.3, differ by less than this share of it.
SAME_ATOM = 2.0**-49
COMPLEMENT_ERROR = 4e-16
"""That of 1 less a probability."""


class Distribution(Parametrised, Operand, ABC):
    """A distribution on the real line, or an array of them: one for each case.

    A subclass gives `cdf`, and `pdf` or `logpdf` if it has a density. The rest follows by
    identities, integration and inversion, and any of it can be overridden with a formula. Give
    `support` if it is bounded and `cdf_below` if there are atoms. Keep parameters in attributes
    named as in the constructor. Arithmetic with numbers gives a `Transformed` distribution.

    Examples
    --------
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
        if not self.has_density_hook() or self.has_atoms_hook():
            return rough[()]

        def from_density(some: Distribution, x: Array, rough: Array) -> Array:
            fine = np.exp(fallbacks.log_tail(some, x, 1))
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
        upper = (p > (0.999 if self.has_atoms_hook() else 0.5)) & (p < 1)
        result = patch(result, upper, lambda d, p: d.tail_point_hook(1 - p, True), self, p)
        lower = (p > 0) & (p < 1) & ~upper
        return patch(result, lower, lambda d, p: d.tail_point_hook(p, False), self, p)

    def support(self) -> tuple[Array | float, Array | float]:
        """The least and the greatest value possible."""
        return -np.inf, np.inf

    @quiet
    def mean(self) -> Array:
        """The mean: infinite if one tail is too heavy, and NaN if both are."""
        if self.has_counts_hook():
            return self.expect(lambda k: k)
        centred, origin = self.centred_hook()
        centre = centred.bulk_hook()[0]
        above = centred.integral_hook(lambda z, d: d.sf(z), centre, np.inf)
        return origin + (
            centre + (above - centred.integral_hook(lambda z, d: d.cdf(z), -np.inf, centre))
        )

    @quiet
    def sd(self) -> Array:
        """The standard deviation; inf if a tail is too heavy."""
        centred = self.centred_hook()[0]
        mean = centred.mean()
        if self.has_counts_hook():
            variance = self.expect(lambda k: (k - mean) ** 2)
            return np.where(np.isinf(mean), np.inf, np.sqrt(variance))[()]
        centre = np.where(np.isfinite(mean), mean, centred.bulk_hook()[0])
        above = centred.integral_hook(lambda z, d, c: (z - c) * d.sf(z), centre, np.inf, centre)
        below = centred.integral_hook(lambda z, d, c: (c - z) * d.cdf(z), -np.inf, centre, centre)
        return np.sqrt(2 * (above + below))

    @quiet
    def expect(self, function: Callable[[Array], Any]) -> Array:
        """E function(X) for each case, to 1e-8 of E |function(X)|; inf if that diverges.

        The function works on arrays, point by point. It may use arrays of its own with a value for
        each case, such as the outcomes.

        >>> from simstudy.distributions import Normal
        >>> y = np.array([0, 3])
        >>> print(Normal(0, 1).expect(lambda x: (x - y) ** 2).round(8))
        [ 1. 10.]
        """
        over = expectation.over_counts if self.is_on_integers_hook() else expectation.over_levels
        return over(self, function)

    @quiet
    def expect_pair(self, function: Callable[[Array, Array], Any]) -> Array:
        """E function(X, X′) for two independent draws in each case, as `expect` has it for one.

        It is quick if the function is smooth except where the two are equal.

        >>> from simstudy.distributions import Uniform
        >>> print(f"{Uniform(0, 3).expect_pair(lambda x, other: abs(x - other)):.8f}")
        1.00000000
        """
        return pairs.expected(self, function)

    @quiet
    def sample(self, size: int | Shape | None = None, rng: Any = None) -> Array:
        """Random draws. `size` is the whole shape; `rng` is a generator or a seed."""
        shape = self.shape if size is None else tuple(int(n) for n in np.atleast_1d(size))
        if common_shape("size and the parameters", shape, self.shape) != shape:
            raise InputError(f"size {shape} must include the shape {self.shape} of the parameters.")
        return np.asarray(self._sample(shape, np.random.default_rng(rng)))[()]

    # The methods that end in _hook are the protocol: all that scores and weights may ask besides
    # the above. Each has a default, which a family overrides where it has a formula.

    def _sample(self, shape: Shape, rng: np.random.Generator) -> Array:
        return self.quantile(np.maximum(rng.random(shape), 2.0**-54))

    def _probabilities(self, p: ArrayLike) -> Array:
        p = numbers(p, "p")
        require("quantile", "p", p, ~((p < 0) | (p > 1)), "between 0 and 1")
        common_shape("the distribution and p", self.shape, p.shape)
        return p

    def tail_point_hook(self, p: Array, upper: bool) -> Array:
        """The point with probability p below it, or above it if `upper`."""
        return self.on_atoms_hook(fallbacks.invert(self, p, upper=upper))

    def quick_tail_hook(self, x: Array, upper: bool) -> tuple[Array, Array | float]:
        """P(Y > x) if `upper`, and otherwise P(Y ≤ x), by the quickest formula.

        It may lose a relative 1e-12 of the smaller tail, and the second result in absolute terms.
        """
        x = np.broadcast_to(x, np.broadcast_shapes(x.shape, self.shape))
        if upper and not self.has_own_sf_hook():
            return 1 - self.cdf(x), COMPLEMENT_ERROR
        return self.sf(x) if upper else self.cdf(x), 0.0

    def has_own_sf_hook(self) -> bool:
        """Whether `sf` has more digits than 1 − F."""
        return type(self).sf is not Distribution.sf

    def has_costly_tail_hook(self) -> bool:
        """Whether `quick_tail_hook` may take several times as long as the density does."""
        return True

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
        if not self.has_density_hook() or not np.any(p < UNDERFLOW):
            return result
        lost = (p < UNDERFLOW) & (side * x < side * np.asarray(self.support()[side > 0]))
        return patch(result, lost, fallbacks.log_tail, self, x, side)

    def log_interval_hook(self, low: Array, high: Array) -> Array:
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
        result = np.where(high <= low, -np.inf, fallbacks.log_difference(larger, smaller))
        if self.has_atoms_hook() or not self.has_density_hook():
            return result

        def narrow(some: Distribution, low: Array, high: Array, rough: Array, size: Array) -> Array:
            # The density has the last word only within the rounding error of the difference.
            fine = fallbacks.log_narrow(some, low, high)
            gap = np.abs(np.exp(fine - size) - np.exp(rough - size))
            return np.where(gap < 1e-14 * (1 + np.abs(size)), fine, rough)

        cancelled = (larger - smaller < 0.01) & (high > low)
        return patch(result, cancelled, narrow, self, low, high, result, larger)

    def just_below_hook(self, x: ArrayLike) -> Array:
        """The open end of an interval that is to include x."""
        x = numbers(x)
        if not self.has_atoms_hook():
            return x
        below, atoms = np.nextafter(x, -np.inf), self.atoms_hook()
        if (offset := self._rounding_offset()) is not None:
            return np.fmin(below, x - 3 * SAME_ATOM * (np.abs(x) + offset))
        if self.has_counts_hook() or not 0 < len(atoms) <= 4:
            return below
        # Elsewhere the step would take in some of the density, which shows far from zero.
        return np.where(sum(atom == x for atom in atoms), below, x)

    def _rounding_offset(self) -> float | None:
        """If its values are computed from others, the largest number that was added to them.

        A value x is then rounded as one of the size |x| + offset is.
        """
        return None

    def has_density_hook(self) -> bool:
        """Whether `log_density_hook` is available."""
        return (
            type(self).pdf is not Distribution.pdf or type(self).logpdf is not Distribution.logpdf
        )

    def log_density_hook(self, x: Array) -> Array:
        """The log density of the continuous part."""
        return self.logpdf(x)

    def slopes_hook(self, x: Array) -> tuple[Array, Array]:
        """The first and the second derivative of the log density."""
        (centre, spread), (low, high) = self.bulk_hook(), self.support()
        room = np.minimum(x - low, high - x)
        reach = np.minimum(np.maximum(spread, np.abs(x - centre) / 8), 1024 * room)
        return derivatives(self.log_density_hook, x, reach)

    def has_atoms_hook(self) -> bool:
        """Whether any value has a positive probability."""
        return type(self).cdf_below is not Distribution.cdf_below

    def atoms_hook(self) -> list[Array]:
        """The positions of the atoms, NaN in the cases that lack one."""
        return []

    def log_atom_hook(self, x: Array) -> Array:
        """log P(Y = x)."""
        if not self.has_atoms_hook():
            return np.full(np.broadcast_shapes(self.shape, np.shape(x)), -np.inf)
        return np.log(np.maximum(self.cdf(x) - self.cdf_below(x), 0))

    def has_counts_hook(self) -> bool:
        """Whether there may be atoms on its lattice, besides those that are listed."""
        return False

    def lattice_hook(self) -> Lattice:
        """Where its counts lie."""
        return WHOLE_NUMBERS

    def lattice_masses_hook(self, positions: Array) -> Array:
        """The masses at consecutive positions of its lattice, by position and case."""
        points = self.lattice_hook().point(positions[:, np.newaxis])
        return np.exp(self.log_atom_hook(points))

    def on_atoms_hook(self, y: Array) -> Array:
        """The outcomes, with each that is a computed atom but for rounding put on that atom."""
        return y

    def is_on_integers_hook(self) -> bool:
        """Whether it has counts, and no probability elsewhere. Sums then replace integrals."""
        return self.has_counts_hook() and self._is_whole()

    def _is_whole(self) -> bool:
        return False

    def _hides_atoms(self) -> bool:
        """Whether it has atoms and does not say where, as a user's subclass may."""
        return self.has_atoms_hook() and not (self.has_counts_hook() or self.atoms_hook())

    def has_members_hook(self) -> bool:
        """Whether some of its atoms are a sample, whose masses are no likelihoods."""
        return False

    def sum_hook(self, function: Any, low: ArrayLike, high: ArrayLike, *arguments: Any) -> Array:
        """`integral_hook`, for the sum over its lattice within the support, from low to high."""

        def term(position: Array, some: Distribution, *arguments: Any) -> Any:
            return function(some.lattice_hook().point(position), some, *arguments)

        lattice, (first, last) = self.lattice_hook(), self.support()
        ends = lattice.position(np.maximum(low, first)), lattice.position(np.minimum(high, last))
        marks, spread = list(map(lattice.position, self.marks_hook())), lattice.spread(self)
        return fallbacks.whole_sum(term, (self, *arguments), *ends, marks, spread)

    def bulk_hook(self) -> tuple[Array, Array]:
        """A rough centre and spread, which tell quadrature where to look."""

        def from_quartiles() -> tuple[Array, Array]:
            p = np.reshape([0.25, 0.5, 0.75], (3,) + (1,) * len(self.shape))
            lower, median, upper = self.quantile(p)
            return median, (upper - lower) / 1.35

        return self.cached_hook("bulk", from_quartiles)

    def centred_hook(self) -> "tuple[Distribution, Array]":
        """The distribution as seen from its centre, if that is far from zero; and that origin."""

        def move() -> tuple[Distribution | None, Array]:
            centre, spread = self.bulk_hook()
            origin = np.where(np.abs(centre) > FAR * spread, centre, 0.0)[()]
            return self.moved_hook(origin) if origin.any() else None, origin

        moved, origin = self.cached_hook("centred", move)
        return (self, numbers(0.0)[()]) if moved is None else (moved, origin)

    def marks_hook(self) -> list[ArrayLike]:
        """The peaks, kinks and jumps."""
        return [self.bulk_hook()[0], *self.support()]

    def integral_hook(
        self, function: Any, low: ArrayLike, high: ArrayLike, *arguments: Any
    ) -> Array:
        """The integral of `function(z, self, *arguments)`."""
        return fallbacks.integral(
            function, (self, *arguments), low, high, self.marks_hook(), self.bulk_hook()[1]
        )

    def log_power_integral_hook(self, power: Array) -> Array:
        """log ∫ f^power."""
        if self.has_atoms_hook() and self._shows_atoms():
            raise self._no_density()
        centred, spread = self.centred_hook()[0], self.bulk_hook()[1]
        area = centred.integral_hook(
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

    def standard_form_hook(self) -> "tuple[Distribution, Array, Array] | None":
        """A fixed distribution, and the location and scale that make this one of it."""
        return None

    def crps_hook(self, y: Array) -> Array | None:
        """The CRPS in closed form, NaN in the cases where that is not accurate."""
        return None

    def crps_of_exp_hook(self, y: Array) -> Array | None:
        """`crps_hook` of exp(X)."""
        return None

    def distance_hook(self, y: Array) -> Array | None:
        """E|X − y| in closed form, NaN in the cases where that is not accurate."""
        return None

    def spread_hook(self) -> Array | None:
        """The same for E|X − X′|."""
        return None

    def tail_hook(self, x: Array, side: Array) -> Tail[Any] | None:
        """The integrals of S and S² above x where `side` is 1; of F and F² below where it is −1."""
        return None

    @quiet
    def _batch_shape(self) -> Shape:
        return np.shape(self.cdf(np.float64(0.5)))

    def pick_hook(self, shape: Shape, index: tuple[Any, ...]) -> Self:
        """From the attributes, if a trial shows that they are the parameters."""
        if not self.shape:
            return self
        if not self.cached_hook("pickable", self._attributes_are_parameters):
            numbered = np.arange(int(np.prod(self.shape))).reshape(self.shape)
            return Selection(self, np.asarray(pick(numbered, shape, index)))  # type: ignore[return-value]
        picked = Parametrised.pick_hook(self, shape, index)
        picked.cached_hook("pickable", lambda: True)
        return picked

    @quiet
    def _attributes_are_parameters(self) -> bool:
        size = int(np.prod(self.shape))
        trial = np.unravel_index(np.arange(size + 1)[::-1] % size, self.shape)
        try:
            picked = Parametrised.pick_hook(self, self.shape, trial)
            return all(
                np.allclose(picked.cdf(np.full(size + 1, x)), self.cdf(x)[trial], 1e-13, 0)
                for x in np.array([-30.0, -1.0, 0.3, 0.9, 4.0, 300.0, 1e5])
            )
        except (ValueError, IndexError, TypeError):
            return False


class BuiltIn(Distribution, ABC):
    """A distribution whose arrays are known to hold one value for each case."""

    def _each_case(self, value: ArrayLike) -> Array:
        return numbers(value) + np.zeros(self.shape)

    def _batch_shape(self) -> Shape:
        return Parametrised._batch_shape(self)

    def pick_hook(self, shape: Shape, index: tuple[Any, ...]) -> Self:
        return Parametrised.pick_hook(self, shape, index)


class Selection(BuiltIn):
    """Some cases of a distribution that can only be evaluated for all its cases at once."""

    _has_alternatives = True

    def __init__(self, whole: Distribution, cases: Index) -> None:
        self._whole, self.cases = [whole], cases  # In a list, which is not taken for a parameter.

    def _call(self, method: str, x: ArrayLike, *options: Any) -> Array:
        whole = self._whole[0]
        points, cases = np.broadcast_arrays(numbers(x), self.cases)
        order = np.argsort(cases, axis=None, kind="stable")
        column = cases.ravel()[order]
        row = np.arange(column.size) - np.searchsorted(column, column)
        grid = np.full((row.max(initial=0) + 1, int(np.prod(whole.shape))), 0.5)
        grid[row, column] = points.ravel()[order]
        values = getattr(whole, method)(grid.reshape(-1, *whole.shape), *options)
        result = np.empty(column.size)
        result[order] = values.reshape(grid.shape)[row, column]
        return result.reshape(points.shape)[()]

    def _select(self, value: ArrayLike) -> Array:
        return numbers(np.broadcast_to(value, self._whole[0].shape).ravel()[self.cases])

    def cdf(self, x: ArrayLike) -> Array:
        return self._call("cdf", x)

    def sf(self, x: ArrayLike) -> Array:
        return self._call("sf", x)

    def logpdf(self, x: ArrayLike) -> Array:
        return self._call("logpdf", x)

    def support(self) -> tuple[Array, Array]:
        low, high = self._whole[0].support()
        return self._select(low), self._select(high)

    def bulk_hook(self) -> tuple[Array, Array]:
        centre, spread = self._whole[0].bulk_hook()
        return self._select(centre), self._select(spread)

    def has_density_hook(self) -> bool:
        return self._whole[0].has_density_hook()

    def has_atoms_hook(self) -> bool:
        return self._whole[0].has_atoms_hook()


class Composite(BuiltIn, ABC):
    """A distribution made of others, which may bring atoms with them."""

    @abstractmethod
    def parts(self) -> tuple[Distribution, ...]: ...

    @abstractmethod
    def log_density_hook(self, x: Array) -> Array: ...

    @quiet
    def logpdf(self, x: ArrayLike) -> Array:
        """The log of the mass at an atom, and of the density elsewhere."""
        x = numbers(x)
        if not self.has_atoms_hook():
            return self.log_density_hook(x)[()]
        self._refuse_members()
        mass = self.log_atom_hook(self.on_atoms_hook(x))
        return np.where(mass > -np.inf, mass, self.log_density_hook(x))[()]

    def _refuse_members(self) -> None:
        if self.has_members_hook() and any(not np.isnan(atom).all() for atom in self.atoms_hook()):
            raise self._no_density()

    def log_power_integral_hook(self, power: Array) -> Array:
        """With the powers of the masses at the atoms."""
        if not self.has_atoms_hook() or self._hides_atoms():
            return super().log_power_integral_hook(power)
        self._refuse_members()

        def of_mass(x: Array, some: Distribution, power: Array) -> Array:
            return np.where(np.isnan(x), 0.0, np.exp(power * some.log_atom_hook(x)))

        atoms = np.array([np.broadcast_to(atom, self.shape) for atom in self.atoms_hook()])
        atoms.sort(axis=0)
        atoms[1:][atoms[1:] == atoms[:-1]] = np.nan
        total: Any = 0.0
        if self.has_counts_hook():
            total = self.sum_hook(of_mass, -np.inf, np.inf, power)
            if len(atoms):
                atoms[self.lattice_hook().position(atoms) % 1 == 0] = np.nan
        total = sum((of_mass(atom, self, power) for atom in atoms), total)
        if not self._is_whole():
            total = total + self.integral_hook(
                lambda z, d, a: np.exp(a * d.log_density_hook(z)), *self.support(), power
            )
        return numbers(np.log(total))[()]

    def has_counts_hook(self) -> bool:
        return any(part.has_counts_hook() for part in self.parts())

    def has_costly_tail_hook(self) -> bool:
        return any(part.has_costly_tail_hook() for part in self.parts())

    def _is_whole(self) -> bool:
        return all(part._is_whole() for part in self.parts())

    def lattice_hook(self) -> Lattice:
        """The parts share theirs."""
        return self.parts()[0].lattice_hook() if self.parts() else WHOLE_NUMBERS

    def _rounding_offset(self) -> float | None:
        offsets = (part._rounding_offset() for part in self.parts())
        return max((offset for offset in offsets if offset is not None), default=None)

    def on_atoms_hook(self, y: Array) -> Array:
        for part in self.parts():
            y = part.on_atoms_hook(y)
        return y

    def _hides_atoms(self) -> bool:
        return any(part._hides_atoms() for part in self.parts())

    def has_members_hook(self) -> bool:
        return any(part.has_members_hook() for part in self.parts())

    def cdf_below(self, y: ArrayLike) -> Array:
        return self.cdf(self.just_below_hook(y))

    def _marks_of(self, part: Distribution) -> list[ArrayLike]:
        """The marks of a part, with its flanks if it is much narrower than the whole."""
        centre, spread = part.bulk_hook()
        if not np.any((spread > 0) & (10 * spread < self.bulk_hook()[1])):
            return part.marks_hook()
        return [*part.marks_hook(), centre - 3 * spread, centre + 3 * spread]

    def has_atoms_hook(self) -> bool:
        return any(part.has_atoms_hook() for part in self.parts())

    def has_density_hook(self) -> bool:
        return all(part.has_density_hook() for part in self.parts())
