"""Any function as a step: checked to be monotone, and inverted and differentiated numerically."""

from collections.abc import Callable
from typing import Any

import numpy as np

from simstudy.distributions.base import Distribution
from simstudy.distributions.fallbacks import halfway
from simstudy.distributions.monotone import MEND
from simstudy.distributions.parameters import by_case, expression, refuse_cases
from simstudy.distributions.steps import Step
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, quiet
from simstudy.numerics.containers import numbers
from simstudy.numerics.derivatives import derivatives

_FAR_SPREADS = np.geomspace(300, 1e15, 30)
_SPREADS = np.concatenate([-_FAR_SPREADS[::-1], np.sinh(np.linspace(-6, 6, 481)), _FAR_SPREADS])
_SHARES = np.linspace(0, 1, 201)
_NEGLIGIBLE = 1e-12
"""A function may overflow, or be flat by rounding, where the forecast has this little mass."""
_CASES_AT_ONCE = 512
_BITS = 64


class NumericalStep(Step):
    """`function(x, *arguments)`, from `low` to `high`: the support, less where it overflows."""

    may_jump = True
    low: Array
    high: Array

    @quiet
    def __init__(
        self,
        function: Callable[..., Any],
        arguments: tuple[Array, ...],
        law: Distribution,
        *,
        may_be_flat: bool = False,
    ) -> None:
        self.function, self.arguments = function, arguments
        self.name = getattr(function, "__name__", "<function>")
        self._refuse_unless_pointwise(law)
        self.reach = numbers(law.bulk_hook()[1])
        self.low, self.high = (
            by_case(self._end, law, upper, *arguments, chunk=_CASES_AT_ONCE)
            for upper in (False, True)
        )
        self.sign = np.where(self(self.high) < self(self.low), -1.0, 1.0)[()]
        faults = [
            (_first_undefined, "has no finite value at", MEND),
            (_first_turn, "is not monotone on the forecast's support: it turns near", MEND),
        ]
        if not may_be_flat:
            faults.append(
                (
                    _first_flat,
                    "is flat, if only by rounding, near",
                    "To cap, use maximum or minimum.",
                )
            )
        for search, problem, mend in faults:
            place = by_case(search, self, law, chunk=_CASES_AT_ONCE)
            refuse_cases(~np.isnan(place), f"{self.name} {problem} {{:.6g}}", place, mend)

    def _batch_shape(self) -> tuple[int, ...]:
        return np.shape(self.low)

    def _refuse_unless_pointwise(self, law: Distribution) -> None:
        centre, spread = (np.ravel(each)[:1] for each in law.bulk_hook())
        x = np.clip(centre + spread * np.array([-0.3, 0.1, 0.5]), *_first_support(law))
        arguments = [np.ravel(each)[:1] for each in self.arguments]
        try:
            together = numbers(self.function(x, *arguments))
            alone = np.concatenate([numbers(self.function(each[None], *arguments)) for each in x])
            is_pointwise = together.shape == alone.shape == x.shape
        except (TypeError, ValueError):
            is_pointwise = False
        if not (is_pointwise and np.allclose(together, alone, 1e-12, 0, equal_nan=True)):
            raise InputError(
                f"{self.name} must work on arrays, point by point. Pass what differs by case as "
                "further arguments: Transformed(forecast, function, *arguments)."
            )

    def _end(self, law: Distribution, upper: bool, *arguments: Array) -> Array:
        """The outermost point at which the function has a value."""
        x = _ladder(law, *arguments)
        x = np.where(np.isnan(numbers(self.function(x, *arguments))), np.nan, x)
        end: Array = (np.fmax if upper else np.fmin).reduce(x, axis=0)
        return end

    def __call__(self, x: Array) -> Array:
        return self._unclipped(np.clip(x, self.low, self.high))

    def _unclipped(self, x: Array) -> Array:
        return numbers(self.function(np.asarray(x), *self.arguments))

    def inverse(self, z: Array) -> Array:
        """By bisection. Within a jump of the function, it is the place of the jump."""
        low, high, target = (
            np.array(each) for each in np.broadcast_arrays(self.low, self.high, self.sign * z)
        )
        for _ in range(_BITS):
            middle = halfway(low, high)
            is_reached = self.sign * self._unclipped(middle) >= target
            low, high = np.where(is_reached, low, middle), np.where(is_reached, middle, high)
        return np.where(np.isnan(target), np.nan, high)

    def log_slope(self, x: Array) -> Array:
        reach = np.maximum(self.reach, np.abs(x) / 100)
        slope = derivatives(self._unclipped, x, reach)[0]
        # Next to an end of its domain, only the shortest steps stay within it.
        room = np.minimum(x - self.low, self.high - x)
        if np.any(is_near := room < 1e-4 * reach):
            near = derivatives(self._unclipped, x, np.clip(room, 1e-300, reach))[0]
            has_digits = np.abs(near * room) > 1e-6 * np.abs(self._unclipped(x))
            slope = np.where(is_near & (has_digits | np.isnan(slope)), near, slope)
        # Where it is flat by rounding, there is no probability to speak of.
        return np.where(slope == 0, np.inf, np.log(np.abs(slope)))

    def written(self, inner: str) -> str:
        return f"Transformed({', '.join([inner, self.name, *map(expression, self.arguments)])})"


def _first_support(law: Distribution) -> list[Array]:
    return [np.ravel(end)[:1] for end in law.support()]


def _ladder(law: Distribution, *others: Any) -> Array:
    """Rising points all over the support, with a column for each case."""
    (centre, spread), (low, high) = law.bulk_hook(), map(numbers, law.support())
    shape = np.broadcast_shapes((1,), law.shape, *map(np.shape, others))
    across = np.where(np.isfinite(high - low), low + (high - low) * _SHARES[:, None], centre)
    rungs = [centre + spread * _SPREADS[:, None], across, low, high]
    x = np.concatenate([np.atleast_2d(each) + np.zeros(shape) for each in rungs])
    return np.sort(np.clip(x, low, high), axis=0)


def _first(x: Array, is_wrong: Any) -> Array:
    """Of each column, the wrong point that is nearest to the middle one; NaN if there is none."""
    distance = np.where(is_wrong, np.abs(x - x[len(x) // 2]), np.inf)
    point = np.take_along_axis(x, np.nan_to_num(distance, nan=np.inf).argmin(axis=0)[None], 0)[0]
    return np.where(is_wrong.any(axis=0), point, np.nan)


def _has_mass_beyond(law: Distribution, x: Array) -> Any:
    return np.minimum(law.cdf(x), law.sf(law.just_below_hook(x))) > _NEGLIGIBLE


def _first_undefined(step: NumericalStep, law: Distribution) -> Array:
    x = _ladder(law, step)
    is_undefined = ~np.isfinite(step._unclipped(x)) & np.isfinite(x)
    return _first(
        x, is_undefined & _has_mass_beyond(law, x) if is_undefined.any() else is_undefined
    )


def _first_turn(step: NumericalStep, law: Distribution) -> Array:
    x = _ladder(law, step)
    values = step(x)
    change = np.diff(values, axis=0)
    change = np.where(np.abs(change) > 1e-13 * np.abs(values[1:]), np.sign(change), 0.0)
    # Against the direction in which it first moves, from the middle on.
    from_middle = np.roll(change, -(len(x) // 2), axis=0)
    direction = np.take_along_axis(from_middle, (from_middle != 0).argmax(axis=0)[None], 0)
    return _first(x[1:], change * direction < 0)


def _first_flat(step: NumericalStep, law: Distribution) -> Array:
    x = _ladder(law, step)
    is_flat = (np.diff(step(x), axis=0) == 0) & (np.diff(x, axis=0) > 1e-9 * step.reach)
    if is_flat.any():
        is_flat &= np.diff(law.cdf(x), axis=0) > 100 * _NEGLIGIBLE
    return _first(x[1:], is_flat)
