"""The distribution of g(X), for a strictly monotone g."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions.base import SAME_ATOM, Composite, Distribution
from simstudy.distributions.family import ONE, ZERO
from simstudy.distributions.lattice import WHOLE_NUMBERS, Lattice
from simstudy.distributions.parameters import one_if_equal, patch
from simstudy.distributions.steps import MIRROR, Linear, Named, Shift, Step
from simstudy.numerics.arrays import Array, Shape, quiet
from simstudy.numerics.containers import numbers

_PAST_A_STEP = 1e-14
"""A level moved by this share is past a step of the cdf, with what the base allows for rounding."""
_TINY = 1e-300


class Image(Composite):
    """The distribution of `step(X)`, where X has the distribution `base`."""

    def __init__(self, base: Distribution, step: Step) -> None:
        self.base, self.step = base, step
        _ = self.shape

    def __repr__(self) -> str:
        return self.step.written(repr(self.base))

    def parts(self) -> tuple[Distribution, ...]:
        return (self.base,)

    @quiet
    def image(self, x: ArrayLike) -> Array:
        """The step, at the nearest point of the base's support."""
        return self.step(np.clip(numbers(x), *self.base.support()))

    def support(self) -> tuple[Array, Array]:
        @quiet
        def ends() -> tuple[Array, Array]:
            low, high = self.base.support()
            first, last = self.step(one_if_equal(low)), self.step(one_if_equal(high))
            zeros = np.zeros(np.broadcast(low, high).shape)
            return np.minimum(first, last) + zeros, np.maximum(first, last) + zeros

        return self.cached_hook("support", ends)

    @quiet
    def preimage(self, z: ArrayLike) -> Array:
        """The x with step(x) = z; infinite beyond the support.

        It is an atom if z is that atom's image, and else on the right side of it.
        """
        z, sign = numbers(z), self.step.sign
        (low, high), of_base = self.support(), self.base.support()
        # If all the supports hold all the points, the cases may share their preimages.
        if not self.has_atoms_hook() and _is_within(z, low, high):
            x = self.step.inverse(z)
            return x if _is_within(x, *of_base) else np.clip(x, *of_base)
        x = np.clip(self.step.inverse(np.clip(z, low, high)), *of_base)
        on_atom: Any = np.nan
        for atom in self._atoms_near(x):
            image = self.image(atom)
            side, step = sign * (z - image), atom - self.base.just_below_hook(atom)
            x = np.where(side > 0, np.fmax(x, atom + step), np.fmin(x, atom - step))
            # Quadrature looks just beside an atom of a continuous law, and must see that side.
            is_on = self._is_on(image, z) if self.has_counts_hook() else side == 0
            on_atom = np.where(is_on, atom, on_atom)
        x = np.where(z < low, -sign * np.inf, np.where(z > high, sign * np.inf, x))
        if not self.has_atoms_hook():
            return x
        return np.where(np.isnan(on_atom), np.where(np.isnan(z), np.nan, x), on_atom)

    def _is_on(self, atom: Array, z: Array) -> Any:
        return np.abs(z - atom) <= SAME_ATOM * (np.abs(atom) + self._rounding_offset())

    def _rounding_offset(self) -> float:
        return 0.0

    def _atoms_near(self, x: Array) -> list[Array]:
        """The base's listed atoms, and the count that is nearest to x."""
        atoms = self.base.atoms_hook()
        if self.base.has_counts_hook() or self.base._hides_atoms():
            lattice = self.base.lattice_hook()
            count = lattice.point(np.round(lattice.position(x)))
            low, high = self.base.support()
            is_atom = np.isfinite(count) & (count >= low) & (count <= high)
            atoms = [*atoms, np.where(is_atom, count, np.nan)]
        return atoms

    @quiet
    def on_atoms_hook(self, y: Array) -> Array:
        if not self.has_atoms_hook():
            return y
        for atom in map(self.image, self._atoms_near(self.preimage(np.clip(y, *self.support())))):
            if np.any(is_off := self._is_on(atom, y) & (atom != y)):
                y = np.where(is_off, atom, y)[()]
        return y

    def _by_direction(
        self, rising: Callable[..., Array], falling: Callable[..., Array], *arguments: Any
    ) -> Array:
        """One of two functions of the base and the arguments, in each case."""
        rises = self.step.sign > 0
        if not np.ndim(rises):
            return (rising if rises else falling)(self.base, *arguments)
        result = np.empty(np.broadcast_shapes(self.shape, *map(np.shape, arguments)))
        result = patch(result, rises, rising, self.base, *arguments)
        return patch(result, ~rises, falling, self.base, *arguments)

    def _tail(self, z: ArrayLike, method: str, opposite: str) -> Array:
        return self._by_direction(
            lambda base, x: getattr(base, method)(x),
            lambda base, x: getattr(base, opposite)(_just_below(base, x)),
            self.preimage(z),
        )

    def cdf(self, x: ArrayLike) -> Array:
        return self._tail(x, "cdf", "sf")

    def sf(self, x: ArrayLike) -> Array:
        return self._tail(x, "sf", "cdf")

    def quick_tail_hook(self, x: Array, upper: bool) -> tuple[Array, Array | float]:
        if self.has_atoms_hook() or np.ndim(self.step.sign):
            return super().quick_tail_hook(x, upper)
        return self.base.quick_tail_hook(self.preimage(x), upper == bool(self.step.sign > 0))

    def lattice_masses_hook(self, positions: Array) -> Array:
        if self.lattice_hook() is WHOLE_NUMBERS:
            return super().lattice_masses_hook(positions)
        if self.step.sign > 0:
            return self.base.lattice_masses_hook(positions)
        return self.base.lattice_masses_hook(-positions[::-1])[::-1]

    def _log_tail(self, x: Array, side: int) -> Array:
        return self._tail(x, "logsf", "logcdf") if side > 0 else self._tail(x, "logcdf", "logsf")

    def log_interval_hook(self, low: Array, high: Array) -> Array:
        return self._by_direction(
            lambda base, a, b: base.log_interval_hook(a, b),
            lambda base, a, b: base.log_interval_hook(_just_below(base, b), _just_below(base, a)),
            self.preimage(low),
            self.preimage(high),
        )

    @quiet
    def log_density_hook(self, x: Array) -> Array:
        def at(some: Image, x: Array) -> Array:
            return some.base.log_density_hook(x) - some.step.log_slope(x)

        inner = self.preimage(x)
        nearest = self.step(inner)
        is_beyond = np.isinf(inner) | np.isinf(nearest)
        if self.step.may_jump:
            is_beyond = is_beyond | (np.abs(nearest - x) > 1e-9 * (np.abs(x) + self.bulk_hook()[1]))
        result = np.where(is_beyond, -np.inf, at(self, inner))
        if not np.isnan(result).any():
            return result
        # Where the density and the slope both vanish, or both have a pole, it is their limit.
        is_limit = np.isnan(result) & ~np.isnan(inner)
        result = patch(result, is_limit, at, self, np.where(inner == 0, _TINY, inner))
        return np.where(np.isnan(result) & ~np.isnan(inner), -np.inf, result)

    def log_atom_hook(self, x: Array) -> Array:
        return self.base.log_atom_hook(self.preimage(x))

    def atoms_hook(self) -> list[Array]:
        return list(map(self.image, self.base.atoms_hook()))

    @quiet
    def tail_point_hook(self, p: Array, upper: bool) -> Array:
        def mirrored(base: Distribution, p: Array) -> Array:
            # Of the points that share a level, the least is the image of the greatest.
            level = np.minimum(p * (1 + (_PAST_A_STEP if upper else -_PAST_A_STEP)), 1.0)
            return base.tail_point_hook(level, not upper)

        x = self._by_direction(lambda base, p: base.tail_point_hook(p, upper), mirrored, p)
        return self.image(x)

    def _sample(self, shape: Shape, rng: np.random.Generator) -> Array:
        return self.step(self.base.sample(shape, rng))

    def crps_hook(self, y: Array) -> Array | None:
        is_exp = isinstance(self.step, Named) and self.step.function is np.exp
        return self.base.crps_of_exp_hook(y) if is_exp else None

    def lattice_hook(self) -> Lattice:
        is_whole = self._keeps_whole_numbers() and self.base.lattice_hook() is WHOLE_NUMBERS
        return WHOLE_NUMBERS if is_whole or not self.has_counts_hook() else _ImageLattice(self)

    def _keeps_whole_numbers(self) -> bool:
        return False

    def _is_whole(self) -> bool:
        return self.base._is_whole() and (self.has_counts_hook() or self._keeps_whole_numbers())

    def marks_hook(self) -> list[ArrayLike]:
        marks = [*self.base.marks_hook(), *self.step.marks()]
        return [self.bulk_hook()[0], *map(self.image, marks)]

    def bulk_hook(self) -> tuple[Array, Array]:
        if not self.has_atoms_hook():
            return super().bulk_hook()
        return self.cached_hook("bulk", self._bulk_by_slopes)

    @quiet
    def _bulk_by_slopes(self) -> tuple[Array, Array]:
        """With atoms, the quartiles may coincide."""
        (centre, spread), (low, high) = self.base.bulk_hook(), self.base.support()
        centre = np.clip(centre, low, high)
        flanks = np.maximum(centre - spread, low), np.minimum(centre + spread, high)
        middle = self.image(centre)
        slopes = [np.abs((self.image(x) - middle) / (x - centre)) for x in flanks]
        return middle, np.nan_to_num(np.fmin(*slopes) * spread, posinf=1.0)


class LinearImage(Image):
    """A distribution moved or stretched, which keeps the formulas and the tables of its base."""

    step: Linear

    def _keeps_whole_numbers(self) -> bool:
        return self.cached_hook("keeps whole numbers", self.step.keeps_whole_numbers)

    def _rounding_offset(self) -> float:
        def largest() -> float:
            added = np.abs(self.step(numbers(0.0)))
            inherited = self.step.stretch * (self.base._rounding_offset() or 0.0)
            return float(np.max(np.maximum(added, inherited), initial=0.0))

        return self.cached_hook("rounding offset", largest)

    @quiet
    def mean(self) -> Array:
        return self.step(self.base.mean())

    @quiet
    def sd(self) -> Array:
        return self._each_case(self.step.stretch * self.base.sd())

    def bulk_hook(self) -> tuple[Array, Array]:
        centre, spread = self.base.bulk_hook()
        return self.step(centre), self.step.stretch * spread

    def marks_hook(self) -> list[ArrayLike]:
        return list(map(self.image, self.base.marks_hook()))

    def slopes_hook(self, x: Array) -> tuple[Array, Array]:
        first, second = self.base.slopes_hook(self.step.inverse(x))
        return first * self.step.sign / self.step.stretch, second / self.step.stretch**2

    def distance_hook(self, y: Array) -> Array | None:
        distance = self.base.distance_hook(self.step.inverse(y))
        return None if distance is None else self.step.stretch * distance

    def spread_hook(self) -> Array | None:
        spread = self.base.spread_hook()
        return None if spread is None else self._each_case(self.step.stretch * spread)

    def log_power_integral_hook(self, power: Array) -> Array:
        if self.has_atoms_hook():
            return super().log_power_integral_hook(power)
        area = self.base.log_power_integral_hook(power)
        return self._each_case(area + (1 - power) * np.log(self.step.stretch))

    def standard_form_hook(self) -> tuple[Distribution, Array, Array] | None:
        base, step = self.base, self.step
        if self.has_atoms_hook() or np.ndim(step.sign):
            return None
        form = base.standard_form_hook()
        if form is None and base.shape:
            return None
        standard, loc, scale = form or (base, ZERO, ONE)
        if step.sign < 0:
            plain = standard
            standard = plain.cached_hook("mirrored", lambda: LinearImage(plain, MIRROR))
        return standard, *step.of_location_and_scale(loc, scale)

    def moved_hook(self, origin: Array) -> Self | None:
        if self.has_atoms_hook():
            return None
        if isinstance(self.step, Shift):
            return self._with(step=Shift(self.step.by - origin))
        base = self.base.moved_hook(self.step.inverse(origin))
        return None if base is None else self._with(base=base)


def _is_within(x: Array, low: ArrayLike, high: ArrayLike) -> bool:
    """Whether all the points lie inside all the intervals."""
    bottom, top = np.max(low, initial=-np.inf), np.min(high, initial=np.inf)
    return bool(np.min(x, initial=np.inf) > bottom and np.max(x, initial=-np.inf) < top)


def _just_below(law: Distribution, x: Array) -> Array:
    return np.where(x == np.inf, x, law.just_below_hook(x))


class _ImageLattice(Lattice):
    """The images of the base's points, numbered so that they rise."""

    def __init__(self, law: Image) -> None:
        self._law, self._inner = law, law.base.lattice_hook()

    def point(self, position: Array) -> Array:
        return self._law.image(self._inner.point(self._law.step.sign * position))

    def position(self, outcome: ArrayLike) -> Array:
        position: Array = self._law.step.sign * self._inner.position(self._law.preimage(outcome))
        return position

    def spread(self, law: Any) -> Array:
        return self._inner.spread(self._law.base)
