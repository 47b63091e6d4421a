"""Finite mixtures, from two components to the thousands of an MCMC sample."""

import functools
import operator
import sys
from abc import ABC
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions.base import Composite, Distribution
from simstudy.distributions.discrete import count_up_to, enumerated, shares
from simstudy.distributions.from_scipy import as_single
from simstudy.distributions.lattice import WHOLE_NUMBERS
from simstudy.distributions.parameters import patch, pick
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, Index, Shape, quiet
from simstudy.numerics.containers import (
    Labels,
    agreed_labels,
    check_orientation,
    common_shape,
    numbers,
)
from simstudy.runtime.host import warn

_MOST_LISTED = 16
_VALUES_AT_ONCE = 2**18
_Term = Callable[..., ArrayLike]


@functools.singledispatch
def mixture_of(first: Any, *arguments: Any, **keywords: Any) -> Any:
    """The mixture of another kind that such a first component calls for, or None."""
    return None


class _OfAnyKind(Composite, ABC):
    """Has `Mixture(...)` ask `mixture_of` first. In `Mixture`, it would hide the signature."""

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        components = arguments[0] if arguments else keywords.get("components")
        is_list = isinstance(components, list | tuple) and len(components) > 0
        other = mixture_of(components[0] if is_list else components, *arguments, **keywords)  # type: ignore[index]
        return other or super().__new__(cls, *arguments, **keywords)


class Mixture(_OfAnyKind):
    """A finite mixture of distributions: F = Σ `weights[k]` `components[k]`.

    A component of weight 0 has no effect, so weights of 0 and 1 switch regimes.

    Parameters
    ----------
    components
        A list of distributions, or one distribution whose last axis runs over the components.
        A list of forecasts of vectors gives a forecast of vectors.
    weights
        They sum to 1, and are equal if left out. Weights that differ by case are a list of arrays,
        or have the components on their last axis.
    axis
        Where the components are, in the weights and in the one distribution.

    Examples
    --------
    >>> from simstudy.distributions import Normal
    >>> print(Mixture([Normal(0, 1), Normal(4, 1)], [0.75, 0.25]).mean())
    1.0
    >>> print(Mixture(Normal([[0, 4], [1, 2]], 1)).mean())
    [2.  1.5]
    """

    # Many components stay stacked in one distribution; a few are faster as a tuple.
    components: tuple[Distribution, ...] | Distribution
    _has_alternatives = True

    def __init__(
        self,
        components: Sequence[Any] | Any,
        weights: ArrayLike | None = None,
        *,
        axis: int | None = None,
    ) -> None:
        if isinstance(components, list | tuple):
            self.components = tuple(map(as_part, components))
            count = len(components)
            labels = [part.case_labels for part in self.components]
            shapes = [part.shape for part in self.components]
        else:
            stack, its_labels = _stack(as_part(components), axis)
            labels, shapes = [its_labels], [stack.shape[:-1]]
            count = stack.shape[-1] if stack.shape else 0
            self.components = stack
            if count <= _MOST_LISTED:
                self.components = tuple(_block(stack, stack.shape, k) for k in range(count))
        if not count:
            raise InputError(
                "Mixture: components must be a list of distributions, or one distribution whose "
                "parameters have the components on their last axis."
            )
        self.weights = np.full(count, 1 / count)
        if weights is not None:
            self.weights, its_labels = shares("Mixture", "weights", weights, count, axis)
            labels.append(its_labels)
        what = "the components and weights of Mixture"
        check_orientation(what, dict.fromkeys([*shapes, self.weights.shape[:-1]]))
        self._labels = agreed_labels(what, labels)
        _ = self.shape

    @classmethod
    def unchecked(cls, components: Sequence[Distribution], weights: Array) -> Self:
        """Of components that share a lattice, with weights on the last axis."""
        result = object.__new__(cls)
        vars(result).update(components=tuple(components), weights=weights)
        return result

    def _arguments(self) -> list[object]:
        return [self.components, self.weights]

    def at_thresholds_hook(self, thresholds: Sequence[ArrayLike]) -> Self:
        if isinstance(self.components, tuple):
            before = self.components
            parts = tuple(part.at_thresholds_hook(thresholds) for part in before)
            return self if all(map(operator.is_, parts, before)) else self._with(components=parts)
        stack = self.components.at_thresholds_hook([np.asarray(t)[..., None] for t in thresholds])
        return self if stack is self.components else self._with(components=stack)

    def on_atoms_hook(self, y: Array) -> Array:
        return super().on_atoms_hook(y) if isinstance(self.components, tuple) else y

    def _terms(self, function: _Term, *arguments: Any) -> Iterator[tuple[Array, Array]]:
        """Weights, and `function(component, *arguments)`; stacked ones have an axis more."""
        if isinstance(self.components, tuple):
            for k, part in enumerate(self.components):
                yield self.weights[..., k], numbers(function(part, *arguments))
            return
        shape = np.broadcast_shapes(self.shape, *(np.shape(a) for a in arguments))
        step = max(1, _VALUES_AT_ONCE // max(1, int(np.prod(shape))))
        widened = [pick(a, np.shape(a), (..., None)) for a in arguments]
        for start in range(0, self.weights.shape[-1], step):
            block = slice(start, start + step)
            part = _block(self.components, self.components.shape, block)
            yield self.weights[..., block], numbers(function(part, *widened))

    def _reduce(self, operation: np.ufunc, terms: Iterator[Array]) -> Array:
        if not isinstance(self.components, tuple):
            terms = (operation.reduce(term, axis=-1) for term in terms)
        return numbers(functools.reduce(operation, terms))[()]

    def _average(self, function: _Term, *arguments: Any) -> Array:
        terms = self._terms(function, *arguments)
        return self._reduce(
            np.add, (w * v if w.all() else np.where(w > 0, w * v, 0.0) for w, v in terms)
        )

    def log_average(self, function: _Term, *arguments: Any) -> Array:
        def in_logs(some: Mixture, *arguments: Any) -> Array:
            terms = some._terms(function, *arguments)
            return some._reduce(
                np.logaddexp, (np.where(w > 0, np.log(w) + v, -np.inf) for w, v in terms)
            )

        result = np.log(self._average(lambda *given: np.exp(function(*given)), *arguments))
        return patch(result, np.abs(result) > 650, in_logs, self, *arguments)

    def _extreme(self, operation: np.ufunc, function: _Term, *arguments: Any) -> Array:
        terms = self._terms(function, *arguments)
        return self._reduce(operation, (np.where(w > 0, v, np.nan) for w, v in terms))

    @quiet
    def cdf(self, x: ArrayLike) -> Array:
        return np.minimum(self._average(lambda d, x: d.cdf(x), numbers(x)), 1.0)

    @quiet
    def sf(self, x: ArrayLike) -> Array:
        return np.minimum(self._average(lambda d, x: d.sf(x), numbers(x)), 1.0)

    def quick_tail_hook(self, x: Array, upper: bool) -> tuple[Array, Array | float]:
        errors = [0.0]

        def tail(part: Distribution, x: Array) -> Array:
            found, error = part.quick_tail_hook(x, upper)
            errors.append(np.max(error))
            return found

        return self._average(tail, x), max(errors)

    def lattice_masses_hook(self, positions: Array) -> Array:
        if not isinstance(self.components, tuple):
            return super().lattice_masses_hook(positions)
        return self._average(lambda part: part.lattice_masses_hook(positions))

    def _log_tail(self, x: Array, side: int) -> Array:
        result = self.log_average(lambda d, x: d.logsf(x) if side > 0 else d.logcdf(x), x)
        return self._log_near_one(result, x, side)

    def log_density_hook(self, x: Array) -> Array:
        def from_right(part: Distribution, x: Array) -> Array:
            return np.where(x == part.support()[1], -np.inf, part.log_density_hook(x))

        def has_ends() -> bool:
            return any(np.isfinite(part.support()[1]).any() for part in self.parts())

        result = self.log_average(lambda d, x: d.log_density_hook(x), x)
        if not self.cached_hook("has ends", has_ends):
            return result
        # Where one component ends and another begins, only the second counts, as in a histogram.
        starts = self._extreme(np.fmax, lambda d, x: x == d.support()[0], x) > 0
        return patch(result, starts, lambda d, x: d.log_average(from_right, x), self, x)

    def slopes_hook(self, x: Array) -> tuple[Array, Array]:
        def moment(part: Distribution, x: Array, log_density: Array, about: Any) -> Array:
            """A slope of the part, times its density over the mixture's."""
            first, second = part.slopes_hook(x)
            value = first if about is None else second + (first - about) ** 2
            ratio = np.exp(part.log_density_hook(x) - log_density)
            return np.where(ratio == 0, 0.0, ratio * value)

        log_density = self.log_density_hook(x)
        first = self._average(moment, x, log_density, None)
        return first, self._average(moment, x, log_density, first)

    def log_atom_hook(self, x: Array) -> Array:
        return self.log_average(lambda d, x: d.log_atom_hook(x), x)

    @quiet
    def expect(self, function: Callable[[Array], Any]) -> Array:
        parts = self.components
        if not isinstance(parts, tuple):
            parts = tuple(_block(parts, parts.shape, k) for k in range(self.weights.shape[-1]))
        pairs = zip(np.moveaxis(self.weights, -1, 0), parts, strict=True)
        return numbers(sum(np.where(w > 0, w * part.expect(function), 0.0) for w, part in pairs))[
            ()
        ]

    def log_interval_hook(self, low: Array, high: Array) -> Array:
        if np.all(high == np.inf) or np.all(low == -np.inf):
            return super().log_interval_hook(low, high)

        def of_part(part: Distribution, low: Array, high: Array) -> Array:
            return part.log_interval_hook(low, high)

        return np.minimum(self.log_average(of_part, low, high), 0.0)

    def support(self) -> tuple[Array, Array]:
        low = self._extreme(np.fmin, lambda d: d.support()[0])
        return low, self._extreme(np.fmax, lambda d: d.support()[1])

    @quiet
    def mean(self) -> Array:
        return self._average(lambda d: d.mean())

    @quiet
    def sd(self) -> Array:
        mean = self.mean()
        variance = self._average(lambda d, m: d.sd() ** 2 + (d.mean() - m) ** 2, mean)
        return np.where(np.isfinite(mean), np.sqrt(variance), np.inf)[()]

    def _sample(self, shape: Shape, rng: np.random.Generator) -> Array:
        chosen = chosen_components(self.weights, shape, rng)
        if isinstance(self.components, tuple):
            result = np.empty(shape)
            for k, part in enumerate(self.components):
                np.copyto(result, part.sample(shape, rng), where=chosen == k)
            return result
        index = (*np.indices(shape, sparse=True), chosen)
        return self.components.pick_hook((*shape, self.weights.shape[-1]), index).sample(shape, rng)

    def _bracket(self, p: Array, upper: bool) -> tuple[Array, Array]:
        def point(part: Distribution, p: Array) -> Array:
            return part.tail_point_hook(p, upper)

        p = p[:1] if (p == p[:1]).all() else p
        return self._extreme(np.fmin, point, p), self._extreme(np.fmax, point, p)

    def parts(self) -> tuple[Distribution, ...]:
        return self.components if isinstance(self.components, tuple) else (self.components,)

    def _listed(self, function: Callable[[Distribution], Sequence[ArrayLike]]) -> list[Array]:
        """The points that `function` gives for all components, NaN where one has no weight."""
        if isinstance(self.components, tuple):
            weights = np.moveaxis(self.weights, -1, 0)
            pairs = zip(weights, self.components, strict=True)
            return [np.where(w > 0, point, np.nan) for w, part in pairs for point in function(part)]
        stacks = [np.where(self.weights > 0, point, np.nan) for point in function(self.components)]
        return [point for stack in stacks for point in np.moveaxis(stack, -1, 0)]

    def atoms_hook(self) -> list[Array]:
        return self._listed(lambda part: part.atoms_hook())

    def marks_hook(self) -> list[ArrayLike]:
        if isinstance(self.components, tuple):
            return list(self._listed(self._marks_of))
        if len(self.components.marks_hook()) == 1 and not self.has_counts_hook():
            # Smooth components that overlap leave no peak for quadrature to miss.
            low = self._extreme(np.fmin, lambda d: d.bulk_hook()[0])
            high = self._extreme(np.fmax, lambda d: d.bulk_hook()[0])
            gaps = (
                np.max((high - low) / self._extreme(np.fmin, lambda d: d.bulk_hook()[1]), initial=0)
                / 40
            )
            if gaps < self.weights.shape[-1]:
                return list(np.linspace(low, high, int(gaps) + 2))
        return list(self._listed(lambda part: part.marks_hook()))

    def bulk_hook(self) -> tuple[Array, Array]:
        def averaged() -> tuple[Array, Array]:
            return self._average(lambda d: d.bulk_hook()[0]), self._average(
                lambda d: d.bulk_hook()[1]
            )

        return self.cached_hook("bulk", averaged)

    def _batch_shape(self) -> Shape:
        shapes = [part.shape for part in self.parts()]
        if not isinstance(self.components, tuple):
            shapes = [shapes[0][:-1]]
        return common_shape(
            "the components and weights of Mixture", self.weights.shape[:-1], *shapes
        )

    def pick_hook(self, shape: Shape, index: tuple[Any, ...]) -> Self:
        if not self.shape:
            return self
        stacked, kept = (*shape, self.weights.shape[-1]), (*index, slice(None))
        weights = self.weights if self.weights.ndim == 1 else pick(self.weights, stacked, kept)
        if isinstance(self.components, tuple):
            return self._with(components=pick(self.components, shape, index), weights=weights)
        return self._with(components=self.components.pick_hook(stacked, kept), weights=weights)

    def moved_hook(self, origin: Array) -> Self | None:
        listed = isinstance(self.components, tuple)
        parts = [
            p.moved_hook(origin if listed else np.asarray(origin)[..., None]) for p in self.parts()
        ]
        if any(part is None for part in parts):
            return None
        return self._with(components=tuple(parts) if listed else parts[0])


def as_distribution(x: Any) -> Distribution:
    """Turn one of SciPy's distributions into one of ours.

    Parameters
    ----------
    x
        A `Distribution`, or one of SciPy's: a frozen distribution, a random variable or a mixture.

    Returns
    -------
    Distribution
        `x` itself if it is one of ours, and otherwise our equivalent or a wrapper.

    Examples
    --------
    >>> from scipy import stats
    >>> as_distribution(stats.norm(1, 2))
    Normal(1, 2)
    """
    if (stats := sys.modules.get("scipy.stats")) and isinstance(x, stats.Mixture):
        return Mixture(list(x.components), x.weights)
    return as_single(x)


def chosen_components(weights: Array, shape: Shape, rng: np.random.Generator) -> Index:
    """Draw the component that each value comes from."""
    steps = np.cumsum(weights, axis=-1)
    return count_up_to(steps / steps[..., -1:], np.asarray(rng.random(shape)))


def as_part(x: Any) -> Distribution:
    """A distribution to join with others, with which it shares the whole numbers as its lattice."""
    part = as_distribution(x)
    return part if part.lattice_hook() is WHOLE_NUMBERS else enumerated(part)


def _stack(stack: Distribution, axis: int | None) -> tuple[Distribution, Labels]:
    """With the components on the last axis; and the labels of the other axes."""
    shape, labels = stack.shape, stack.case_labels
    if axis is None or len(shape) < 2:
        square = len(shape) > 1 and shape[-2] == shape[-1] > 1
        if square and any(np.shape(value) == shape[-1:] for value in _parameters(stack)):
            warn(
                f"Mixture: with {shape[-1]} cases of {shape[-1]} components, a parameter with "
                f"{shape[-1]} values can be read two ways; it is taken as one for each component. "
                "If it is one for each case, make it a column, [:, None]; otherwise give axis=-1."
            )
        return stack, labels[:-1]
    if not -len(shape) <= axis < len(shape):
        raise InputError(f"Mixture: components of shape {shape} have no axis {axis}.")
    if axis in (-1, len(shape) - 1):
        return stack, labels[:-1]
    index = tuple(np.moveaxis(part, axis, -1) for part in np.indices(shape, sparse=True))
    others = labels[: axis % len(shape)] + labels[axis % len(shape) + 1 :]
    return stack.pick_hook(shape, index), others if len(labels) == len(shape) else ()


def _parameters(stack: Distribution) -> list[Array]:
    return [value for value in vars(stack).values() if isinstance(value, np.ndarray)]


def _block(stack: Distribution, shape: Shape, which: int | slice) -> Distribution:
    return stack.pick_hook(shape, (*[slice(None)] * (len(shape) - 1), which))
