"""Forecasts of a vector. The last axis is the component, and the one before it the member."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions.base import Distribution
from simstudy.distributions.discrete import Ensemble
from simstudy.distributions.operators import Operand
from simstudy.distributions.parameters import Parametrised, pick_outer, require
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, Shape, quiet
from simstudy.numerics.containers import common_shape, labels_of, numbers


class VectorForecast(Parametrised, Operand, ABC):
    """`shape` is that of the cases, without the axis of the components."""

    _has_alternatives = True

    @property
    @abstractmethod
    def components(self) -> int: ...

    @abstractmethod
    def mean(self) -> Array: ...

    @abstractmethod
    def covariance(self) -> Array: ...

    @abstractmethod
    def marginal(self, component: int) -> Distribution:
        """The forecast of one component, counted from 0."""

    @abstractmethod
    def component_sum(self) -> Distribution:
        """The forecast of the sum of the components."""

    def component_mean(self) -> Distribution:
        """The forecast of their mean."""
        mean: Distribution = self.component_sum() / self.components
        return mean

    def component_max(self) -> Distribution:
        """The forecast of the greatest component, which only ensembles have."""
        raise self.needs_members("component_max")

    def component_min(self) -> Distribution:
        """The forecast of the least component, which only ensembles have."""
        raise self.needs_members("component_min")

    def expect(self, function: Callable[[Array], Any]) -> Array:
        """E function(X), of an ensemble. The function takes vectors on the last axis."""
        raise self.needs_members("expect")

    def expect_pair(self, function: Callable[[Array, Array], Any]) -> Array:
        """E function(X, X′) for independent draws, of an ensemble."""
        raise self.needs_members("expect_pair")

    def needs_members(self, name: str) -> InputError:
        kind = type(self).__name__.replace("VectorMixture", "Mixture")
        return InputError(
            f"{name} has no formula for a {kind}. Give a VectorEnsemble of its draws."
        )

    def logpdf(self, y: Array) -> Array:
        """The log of the density."""
        raise self._no_density()

    def slopes_hook(self, y: Array) -> tuple[Array, Array]:
        """The first and the second derivative of the log density along each component."""
        raise self._no_density()

    def _no_density(self) -> InputError:
        return InputError(f"{type(self).__name__} has no density. Use energy, variogram or dss.")

    def parts_hook(self) -> "list[tuple[Array | float, VectorForecast]]":
        """The forecasts that it is a mixture of, with their weights."""
        return [(1.0, self)]

    @abstractmethod
    def _sample(self, shape: Shape, rng: np.random.Generator) -> Array: ...

    def sample(self, size: int | Shape | None = None, rng: Any = None) -> Array:
        """Random vectors, on an axis after those of `size`. `rng` is a generator or a seed."""
        shape = self.shape if size is None else tuple(int(n) for n in np.atleast_1d(size))
        if common_shape("size and the parameters", shape, self.shape) != shape:
            raise InputError(f"size {shape} must include the shape {self.shape} of the parameters.")
        return self._sample(shape, np.random.default_rng(rng))


class VectorEnsemble(VectorForecast):
    """The empirical distribution of members that are vectors.

    A member with a NaN component is left out of its case. A case with no member scores NaN.

    Parameters
    ----------
    members
        A list of vectors, or an array whose last two axes are the member and the component.

    Examples
    --------
    >>> print(VectorEnsemble([[0, 1], [2, 5]]).mean())
    [1. 3.]
    """

    def __init__(self, members: ArrayLike) -> None:
        self.members = values = numbers(members, "VectorEnsemble: members")
        self._labels = labels_of(members)[:-2]
        if values.ndim < 2 or 0 in values.shape[-2:]:
            raise InputError(
                "VectorEnsemble: members must be a list of vectors, or an array whose last two "
                "axes are the member and the component."
            )
        # A finite sum spares a copy as large as the members.
        with np.errstate(all="ignore"):
            is_plain = np.isfinite(values.sum())
        if not is_plain:
            require("VectorEnsemble", "members", values, ~np.isinf(values), "finite, or NaN")

    def _arguments(self) -> list[object]:
        return [self.members]

    @property
    def components(self) -> int:
        return int(self.members.shape[-1])

    def filled(self) -> tuple[Array, Array]:
        """The members, with a copy of another for each that is missing; and their probabilities."""
        return self.cached_hook("filled", self._filled)

    def _filled(self) -> tuple[Array, Array]:
        members = self.members
        is_present = ~np.isnan(members @ np.ones(self.components))
        with np.errstate(invalid="ignore"):
            chances = is_present / is_present.sum(axis=-1, keepdims=True)
        if is_present.all():
            return members, chances
        first = np.take_along_axis(members, is_present.argmax(axis=-1)[..., None, None], -2)
        return np.where(is_present[..., None], members, first), chances

    def mean(self) -> Array:
        members, chances = self.filled()
        return (chances[..., None, :] @ members)[..., 0, :]

    def covariance(self) -> Array:
        """Divided by the number of members, as the variance of an `Ensemble` is."""
        members, chances = self.filled()
        deviations = members - self.mean()[..., None, :]
        value: Array = (chances[..., None] * deviations).mT @ deviations
        return value

    def marginal(self, component: int) -> Distribution:
        return Ensemble(np.where(self.filled()[1] > 0, self.members[..., component], np.nan))

    def component_sum(self) -> Distribution:
        return Ensemble(self.members.sum(axis=-1))

    def component_mean(self) -> Distribution:
        return Ensemble(self.members.mean(axis=-1))

    def component_max(self) -> Distribution:
        return Ensemble(self.members.max(axis=-1))

    def component_min(self) -> Distribution:
        return Ensemble(self.members.min(axis=-1))

    @quiet
    def expect(self, function: Callable[[Array], Any]) -> Array:
        members, chances = self.filled()
        pairs = zip(np.moveaxis(members, -2, 0), np.moveaxis(chances, -1, 0), strict=True)
        total = sum(chance * self._one_a_case(function(member)) for member, chance in pairs)
        return numbers(total)[()]

    def expect_pair(self, function: Callable[[Array, Array], Any]) -> Array:
        return self.expect(lambda first: self.expect(lambda second: function(first, second)))

    def _one_a_case(self, values: Any) -> Array:
        if np.shape(values) == (*self.shape, self.components) and self.shape:
            raise InputError(
                "The function must give one number for each vector. Sum over the last axis, or "
                "take np.linalg.norm(..., axis=-1)."
            )
        return numbers(values)

    def _sample(self, shape: Shape, rng: np.random.Generator) -> Array:
        members, chances = self.filled()
        places = np.where(chances > 0, np.arange(chances.shape[-1]), np.nan)
        chosen = Ensemble(places).sample(shape, rng).astype(np.intp)[..., None, None]
        members = np.broadcast_to(members, shape + members.shape[-2:])
        return np.take_along_axis(members, chosen, -2)[..., 0, :]

    def _batch_shape(self) -> Shape:
        return self.members.shape[:-2]

    def pick_hook(self, shape: Shape, index: tuple[Any, ...]) -> Self:
        return self._with(members=pick_outer(self.members, 2, shape, index))
