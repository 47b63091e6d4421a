"""The expectation of a user's function, which may hold a value of its own for each case."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from simstudy.distributions.parameters import patch, pick
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, Index, Shape
from simstudy.numerics.containers import common_shape, numbers
from simstudy.numerics.signed import integrated, summed

Function = Callable[[Array], Any]
_LOG_ODDS = np.array([0.0, 3, 8, 20, 45, 120, 300, 680])
_OVERFLOW_FROM = 230
_BEFORE_OVERFLOW = (220.0, 230.0)
_FLANKS = (-40, -10, 0, 10, 40)
_VALUES_AT_ONCE = 2**21


class CasewiseFunction:
    """A user's function, called with points whose last axes are those of the cases."""

    def __init__(self, function: Function, law: Any) -> None:
        self._function = function
        self._centre = numbers(law.bulk_hook()[0])
        try:
            value_shape = np.shape(function(np.array([np.mean(self._centre)])))
        except (TypeError, ValueError) as error:
            raise InputError(f"expect needs a function that takes arrays: {error}") from error
        self.is_by_case = value_shape not in ((), (1,))
        if not self.is_by_case:
            value_shape = ()
        self.shape: Shape = common_shape(
            "the forecast and the function's values", law.shape, value_shape
        )

    def on_grid(self, points: Array) -> Array:
        """Evaluate the function on an array whose first axis runs over the points of a case."""
        points = np.broadcast_to(points, (len(points), *self.shape))
        return np.broadcast_to(numbers(self._function(points)), points.shape)

    def __call__(self, case: Index, points: Array) -> Array:
        if not self.is_by_case:
            return np.broadcast_to(numbers(self._function(points)), points.shape)
        order = np.argsort(case, kind="stable")
        row = np.empty_like(case)
        result = np.empty(points.size)
        row[order] = np.arange(case.size) - np.searchsorted(case[order], case[order])
        centres = np.broadcast_to(self._centre, self.shape).ravel()
        step = max(_VALUES_AT_ONCE // centres.size, 1)
        rows = int(row.max(initial=-1)) + 1
        for start in range(0, rows, step):
            some = np.flatnonzero((row >= start) & (row < start + step))
            grid = np.tile(centres, (min(step, rows - start), 1))
            place = row[some] - start
            grid[place, case[some]] = points[some]
            values = self.on_grid(grid.reshape(-1, *self.shape))
            result[some] = values.reshape(grid.shape)[place, case[some]]
        return result


def over_counts(law: Any, function: Function) -> Array:
    """Return the expectation Σ g(k) P(Y = k) under a distribution of counts."""
    call = CasewiseFunction(function, law)
    full = call.shape or (1,)

    def flat(value: Any) -> Array:
        return np.broadcast_to(numbers(value), full).ravel()

    def terms(case: Index, position: Array) -> Array:
        some = pick(law, full, np.unravel_index(case, full))
        point = some.lattice_hook().point(position)
        mass = np.exp(some.log_atom_hook(point))
        return np.where(mass > 0, mass * call(case, point), 0.0)

    lattice = law.lattice_hook()
    centre, spread = lattice.position(law.bulk_hook()[0]), lattice.spread(law)
    low, high = map(lattice.position, law.support())
    marks = list(map(lattice.position, law.marks_hook()))
    marks += [centre + step * (spread + 1) for step in _FLANKS]
    ends = flat(np.ceil(low)), flat(np.floor(high))
    total = summed(terms, *ends, list(map(flat, marks)), flat(spread))
    return total.reshape(call.shape)[()]


def over_levels(law: Any, function: Function) -> Array:
    """Return the expectation ∫ g(quantile(p)) dp.

    The variable of integration is the log odds of p, in which atoms and poles do no harm.
    """
    call = CasewiseFunction(function, law)
    full = call.shape or (1,)

    def plain_terms(case: Index, t: Array) -> Array:
        some = pick(law, full, np.unravel_index(case, full))
        p = special.expit(-np.abs(t))
        z = np.empty(t.size)
        for upper in (False, True):
            z = patch(z, (t > 0) == upper, lambda d, p, s: d.tail_point_hook(p, s), some, p, upper)
        return call(case, z) * (p * (1 - p))

    def terms(case: Index, t: Array) -> Array:
        values = plain_terms(case, t)
        # So far out, a quantile or the function may overflow long after the terms have died out.
        return np.where((np.abs(t) > _OVERFLOW_FROM) & ~np.isfinite(values), 0.0, values)

    cases = np.arange(int(np.prod(full)))
    edges = np.append(-_LOG_ODDS[:0:-1], _LOG_ODDS)[:, None]
    total = integrated(terms, np.broadcast_to(edges, (len(edges), cases.size)))
    for side in (-1, 1):
        lost = cases[~np.isfinite(plain_terms(cases, np.full(cases.size, side * _LOG_ODDS[-1])))]
        if lost.size:
            near, far = (plain_terms(lost, np.full(lost.size, side * t)) for t in _BEFORE_OVERFLOW)
            still_grows = (np.abs(far) > 0.999 * np.abs(near)) & (far != 0)
            total[lost[still_grows]] += np.inf * far[still_grows]
    return total.reshape(call.shape)[()]
