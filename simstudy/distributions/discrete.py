"""Distributions on finitely many points: ensembles and random choices."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions.base import Composite, Distribution
from simstudy.distributions.expectation import CasewiseFunction
from simstudy.distributions.parameters import pick, require
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, Index, Shape, quiet
from simstudy.numerics.containers import (
    Labels,
    agreed_labels,
    alternatives,
    at_thresholds,
    check_orientation,
    common_shape,
    is_array,
    numbers,
)
from simstudy.runtime.host import warn

_LEAST_TAIL = 1e-300
_MOST_ENUMERATED = 2**24


def shares(owner: str, name: str, value: Any, count: int, axis: int | None) -> tuple[Array, Labels]:
    """Probabilities of `count` alternatives along the last axis, and the labels of the cases."""
    has_arrays = isinstance(value, list | tuple) and any(map(is_array, value))
    lists_them = has_arrays and (_has_ndarray(value) or not _are_cases(value, count))
    given, labels = alternatives(value, f"{owner}: {name}", axis, lists_them=lists_them)
    if given.shape[-1:] != (count,):
        hint = " Say with axis= where they are." if count in given.shape else ""
        raise InputError(
            f"{owner}: give {count} {name}, not an array of shape {given.shape}.{hint}"
        )
    require(owner, name, given, (given >= 0) & (given < np.inf), "non-negative and finite")
    total = given @ np.ones(count)
    miss = np.abs(total - 1)
    # What rounding each to two decimals can explain.
    require(owner, name, total, miss < min(0.005 * count, 0.05) + 1e-6, "shares with a sum of 1")
    if np.any(miss >= 1e-6):
        worst = np.ravel(total)[np.argmax(miss)]
        warn(f"{owner}: {name} with a sum such as {worst:.6g} are rescaled to a sum of 1.")
    return given / total[..., None], labels


def _has_ndarray(value: Any) -> bool:
    return isinstance(value, list | tuple) and any(isinstance(item, np.ndarray) for item in value)


def _are_cases(rows: Any, count: int) -> bool:
    """Whether each item of a list holds the probabilities of one case, as a table's rows do."""
    return all(
        np.shape(row)[-1:] == (count,) and np.all(np.abs(numbers(row).sum(-1) - 1) < 1e-6)
        for row in rows
    )


def gather(table: Array, position: Index) -> Array:
    """table[..., position], case by case."""
    if table.ndim == 1:
        return table[position]
    shape = np.broadcast_shapes(table.shape[:-1], position.shape)
    rows = np.broadcast_to(table, (*shape, table.shape[-1]))
    return np.take_along_axis(rows, np.broadcast_to(position, shape)[..., None], -1)[..., 0]


def count_up_to(table: Array, x: Array) -> Index:
    """How many entries of each sorted row are at most x."""
    if table.ndim == 1:
        return np.asarray(np.searchsorted(table, x, side="right"))
    size = table.shape[-1]
    count = np.zeros(np.broadcast_shapes(table.shape[:-1], np.shape(x)), dtype=np.intp)
    for power in reversed(range(size.bit_length())):
        trial = np.minimum(count + 2**power, size)
        count = np.where(gather(table, np.asarray(trial - 1)) <= x, trial, count)
    return count


class Discrete(Composite):
    """Points along the last axis of `values`, with `masses` in proportion to their probability."""

    values: Array
    masses: Array | None
    _has_alternatives = True

    def steps(self) -> tuple[Array, Array, Array]:
        """The points in order, then the probabilities below and above each of the gaps.

        Gap k follows the first k points. Missing points are copies of the last, without mass.
        """

        @quiet
        def compute() -> tuple[Array, Array, Array]:
            if self.masses is None:
                points = np.sort(self.values, axis=-1)
                masses = np.where(np.isnan(points), 0.0, 1.0)
            else:
                points, masses = np.broadcast_arrays(self.values, self.masses)
                points = np.where(masses > 0, points, np.nan)
                order = np.argsort(points, axis=-1)
                points = np.take_along_axis(points, order, -1)
                masses = np.where(np.isnan(points), 0.0, np.take_along_axis(masses, order, -1))
            zero = np.zeros((*points.shape[:-1], 1))
            below = np.concatenate([zero, np.cumsum(masses, axis=-1)], axis=-1)
            above = np.concatenate(
                [np.cumsum(masses[..., ::-1], axis=-1)[..., ::-1], zero], axis=-1
            )
            return (
                np.fmax.accumulate(points, axis=-1),
                below / below[..., -1:],
                above / above[..., :1],
            )

        return self.cached_hook("sorted", compute)

    def chances(self) -> Array:
        masses = np.where(np.isnan(self.values), 0.0, 1.0 if self.masses is None else self.masses)
        result: Array = masses / masses.sum(axis=-1, keepdims=True)
        return result

    def _expectation(self, values: Array) -> Array:
        chances = self.chances()
        result: Array = np.where(chances == 0, 0.0, chances * values).sum(axis=-1)
        return result

    def _at(self, table: Array, x: ArrayLike) -> Array:
        x = numbers(x)
        return np.where(np.isnan(x), np.nan, gather(table, count_up_to(self.steps()[0], x)))[()]

    def cdf(self, x: ArrayLike) -> Array:
        return self._at(self.steps()[1], x)

    def sf(self, x: ArrayLike) -> Array:
        return self._at(self.steps()[2], x)

    def log_atom_hook(self, x: Array) -> Array:
        is_there = self.values == numbers(x)[..., None]
        mass: Array = np.where(is_there, self.chances(), 0.0).sum(axis=-1)
        return np.log(mass)

    def _is_whole(self) -> bool:
        return not (self.values % 1 > 0).any()

    @quiet
    def expect(self, function: Callable[[Array], Any]) -> Array:
        call = CasewiseFunction(function, self)
        points, chances = (
            np.moveaxis(np.broadcast_to(each, (*call.shape, each.shape[-1])), -1, 0)
            for each in (self.values, self.chances())
        )
        result: Array = np.where(chances == 0, 0.0, chances * call.on_grid(points)).sum(axis=0)
        return result

    @quiet
    def expect_pair(self, function: Callable[[Array, Array], Any]) -> Array:
        total: Any = 0.0
        points, chances = (np.moveaxis(each, -1, 0) for each in (self.values, self.chances()))
        for point, chance in zip(points, chances, strict=True):
            given = self.expect(functools.partial(function, point))
            total = total + np.where(chance == 0, 0.0, chance * given)
        return numbers(total)[()]

    def quantile(self, p: ArrayLike) -> Array:
        return self.tail_point_hook(self._probabilities(p), False)

    def support(self) -> tuple[Array, Array]:
        points = self.steps()[0]
        return points[..., 0], points[..., -1]

    @quiet
    def mean(self) -> Array:
        return self._expectation(self.values)

    @quiet
    def sd(self) -> Array:
        deviation = self.values - self.steps()[0][..., :1]
        deviation = deviation - np.asarray(self._expectation(deviation))[..., None]
        return np.sqrt(self._expectation(deviation**2))

    def tail_point_hook(self, p: Array, upper: bool) -> Array:
        points, below, above = self.steps()
        # A level that is a step of the cdf but for rounding, such as (1 − 0.8) / 2, is that step.
        levels, level = (-above, -p * (1 + 4e-15)) if upper else (below, p * (1 - 4e-15))
        position = count_up_to(levels[..., 1:], np.nextafter(level, -np.inf))
        point = gather(points, np.asarray(np.minimum(position, points.shape[-1] - 1)))
        return np.where(np.isnan(p), np.nan, point)[()]

    def just_below_hook(self, x: ArrayLike) -> Array:
        return np.nextafter(numbers(x), -np.inf)

    def parts(self) -> tuple[Distribution, ...]:
        return ()

    def has_atoms_hook(self) -> bool:
        return True

    def atoms_hook(self) -> list[Array]:
        return list(np.moveaxis(self.steps()[0], -1, 0))

    def log_density_hook(self, x: Array) -> Array:
        return np.where(np.isnan(x), np.nan, np.full(self.shape, -np.inf))

    def bulk_hook(self) -> tuple[Array, Array]:
        return self.mean(), self.sd()

    def marks_hook(self) -> list[ArrayLike]:
        return list(self.atoms_hook())

    def _batch_shape(self) -> Shape:
        masses = () if self.masses is None else self.masses.shape[:-1]
        return common_shape("the values and their probabilities", self.values.shape[:-1], masses)

    def pick_hook(self, shape: Shape, index: tuple[Any, ...]) -> Self:
        if not self.shape:
            return self
        values, masses = pick((self.values, self.masses), (*shape, self.values.shape[-1]), index)
        return self._with(values=values, masses=masses)

    def at_thresholds_hook(self, thresholds: Sequence[ArrayLike]) -> Self:
        by_point = (np.asarray(each)[..., None] for each in thresholds)
        values = at_thresholds(self._narrow, self.values, by_point)
        return self if values is self.values else self._with(values=values)

    def moved_hook(self, origin: Array) -> Self:
        return self._with(values=self.values - np.asarray(origin)[..., None])


class Ensemble(Discrete):
    """The empirical distribution of the members, which run along the last axis.

    Parameters
    ----------
    members
        Finite numbers. One that is NaN is left out of its case. A case with no member scores NaN.
    axis
        Another axis for the members: 0 for a list with an array for each member.

    Examples
    --------
    >>> print(Ensemble([[1, 2, 3, 4], [1, 3, np.nan, np.nan]]).cdf(1))
    [0.25 0.5 ]
    """

    def __init__(self, members: ArrayLike, *, axis: int | None = None) -> None:
        self.values, self._labels = alternatives(
            members, "Ensemble: members", axis, lists_them=False
        )
        self.masses = None
        if self.values.ndim == 0 or self.values.shape[-1] == 0:
            raise InputError(
                "Ensemble: members must be a list, or an array with them on its last axis."
            )
        infinite = np.isinf(self.values)
        if infinite.any():
            require("Ensemble", "members", self.values, ~infinite, "finite, or NaN if missing")

    def has_members_hook(self) -> bool:
        return True

    def _refuse_members(self) -> None:
        raise InputError(
            "Ensemble puts probability on single points, so it has no density. "
            "Use crps, twcrps or dss, or fit a continuous distribution to the points."
        )

    @property
    def members(self) -> Array:
        return self.values

    def _arguments(self) -> list[object]:
        return [self.values]


class Choice(Discrete):
    """One of the `values`, all equally likely unless `probabilities` are given.

    Parameters
    ----------
    values
        Finite numbers: a list with an array for each alternative, or with them on the last axis.
    probabilities
        Their probabilities, which sum to 1, in either of the same forms.
    axis
        Where the alternatives are, in whichever of the two has more than one axis.

    Examples
    --------
    >>> print(Choice([-1, 1]).sd())
    1.0
    """

    def __init__(
        self, values: ArrayLike, probabilities: ArrayLike | None = None, *, axis: int | None = None
    ) -> None:
        self.values, labels = alternatives(
            values, "Choice: values", axis, lists_them=_has_ndarray(values)
        )
        if self.values.ndim == 0 or self.values.shape[-1] == 0:
            raise InputError("Choice: values must be a list of at least one number.")
        require("Choice", "values", self.values, np.isfinite(self.values), "finite")
        self.masses = None
        if probabilities is not None:
            count = self.values.shape[-1]
            self.masses, of_masses = shares("Choice", "probabilities", probabilities, count, axis)
            what = "the values and probabilities of Choice"
            check_orientation(what, [self.values.shape[:-1], self.masses.shape[:-1]])
            labels = agreed_labels(what, [labels, of_masses])
        self._labels = labels
        _ = self.shape

    @classmethod
    def unchecked(cls, values: Array, masses: Array) -> Self:
        result = object.__new__(cls)
        vars(result).update(values=values, masses=masses)
        return result

    def _arguments(self) -> list[object]:
        return [self.values] if self.masses is None else [self.values, self.masses]


@quiet
def enumerated(counts: Distribution) -> Choice:
    """Transformed counts as a list of their atoms, out to where the probabilities underflow."""
    lattice = counts.lattice_hook()
    centre = np.round(lattice.position(counts.bulk_hook()[0])) + np.zeros(counts.shape)
    reach = 16
    while counts.is_on_integers_hook() and reach * centre.size <= _MOST_ENUMERATED:
        below, above = lattice.point(centre - reach), lattice.point(centre + reach)
        if np.all(counts.cdf_below(below) + counts.sf(above) < _LEAST_TAIL):
            break
        reach *= 2
    else:
        raise InputError(
            f"{counts!r:.60} has too many possible values to be joined with other distributions. "
            "Join the counts first, and transform the whole."
        )
    first, last = (
        np.round(lattice.position(np.clip(x, *counts.support()))) for x in (below, above)
    )
    size = np.max(last - first) + 1
    positions = first + np.arange(size).reshape(-1, *(1 for _ in counts.shape))
    points = lattice.point(np.minimum(positions, last))
    masses = np.where(positions <= last, np.exp(counts.log_atom_hook(points)), 0.0)
    return Choice.unchecked(np.moveaxis(points, 0, -1), np.moveaxis(masses, 0, -1))
