"""Forecasts of a vector. The last axis is the component, and the one before it the member."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions.base import Distribution
from simstudy.distributions.discrete import Ensemble
from simstudy.distributions.parameters import (
    DomainError,
    Parametrised,
    checked,
    pick_outer,
    require,
)
from simstudy.distributions.symmetric import Normal
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, Shape
from simstudy.numerics.checks import first_position
from simstudy.numerics.containers import agreed_labels, common_shape, labels_of, numbers


class VectorForecast(Parametrised, ABC):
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
    def _sample(self, shape: Shape, rng: np.random.Generator) -> Array: ...

    def sample(self, size: int | Shape | None = None, rng: Any = None) -> Array:
        """Random vectors, on an axis after those of `size`. `rng` is a generator or a seed."""
        shape = self.shape if size is None else tuple(int(n) for n in np.atleast_1d(size))
        if common_shape("size and the parameters", shape, self.shape) != shape:
            raise InputError(f"size {shape} must include the shape {self.shape} of the parameters.")
        return self._sample(shape, np.random.default_rng(rng))


def cholesky_root(covariance: Array) -> tuple[Array, Any]:
    """The lower factor, and the cases in which the matrix is not positive definite."""
    variances = np.diagonal(covariance, axis1=-2, axis2=-1)
    try:
        root = np.linalg.cholesky(covariance).astype(float, copy=False)
    except np.linalg.LinAlgError:
        least = np.linalg.eigvalsh(covariance)[..., 0] / np.abs(variances).max(axis=-1).clip(1e-300)
        return covariance, least <= max(least.min(), 0)
    return root, (np.diagonal(root, axis1=-2, axis2=-1) ** 2 <= 1e-13 * variances).any(axis=-1)


class MultivariateNormal(VectorForecast):
    """The multivariate normal distribution, as a forecast of vectors.

    Parameters
    ----------
    mean
        The means, with the components on the last axis. One number holds for every component.
    covariance
        A symmetric, positive definite matrix, on the last two axes.

    Examples
    --------
    >>> MultivariateNormal(0, [[1, 0.5], [0.5, 4]]).marginal(1)
    Normal(0, 2)
    """

    def __init__(self, mean: ArrayLike, covariance: ArrayLike) -> None:
        name = "MultivariateNormal"
        loc = checked(name, "mean", mean, "finite")
        self.matrix = matrix = checked(name, "covariance", covariance, "finite")
        size = matrix.shape[-1] if matrix.ndim > 1 else 0
        if not size or matrix.shape[-2] != size or loc.shape[-1:] not in ((), (1,), (size,)):
            raise InputError(
                f"{name}: the covariance must be a square matrix with a row for each component of "
                f"the mean. Their shapes are {matrix.shape} and {loc.shape}."
            )
        self.loc = np.broadcast_to(loc, (*loc.shape[:-1], size))
        sds = np.sqrt(np.abs(np.diagonal(matrix, axis1=-2, axis2=-1)))
        is_even = np.abs(matrix - matrix.mT) <= 1e-6 * sds[..., None] * sds[..., None, :]
        require(name, "covariance", matrix, is_even, "symmetric")
        self.matrix = (matrix + matrix.mT) / 2
        self.root, is_bad = cholesky_root(self.matrix)
        if np.any(is_bad):
            problem = f"{name}: the covariance is not positive definite"
            mend = ". Check that the variances are positive, and that such correlations can be."
            error, index = DomainError(problem + mend, "covariance"), first_position(is_bad)
            place = f"at position {', '.join(map(str, index))}"
            raise error.about(index, f"{problem} (", place, f"){mend}") if index else error
        labels = [labels_of(mean)[:-1], labels_of(covariance)[:-2]]
        self._labels = agreed_labels(f"the parameters of {name}", labels)
        _ = self.shape

    def _arguments(self) -> list[object]:
        return [self.loc, self.matrix]

    @property
    def components(self) -> int:
        return int(self.loc.shape[-1])

    def mean(self) -> Array:
        return np.broadcast_to(self.loc, (*self.shape, self.components))

    def covariance(self) -> Array:
        return self.matrix

    def marginal(self, component: int) -> Distribution:
        return Normal(self.loc[..., component], np.sqrt(self.matrix[..., component, component]))

    def _sample(self, shape: Shape, rng: np.random.Generator) -> Array:
        z = rng.standard_normal((*shape, self.components))
        noise = z @ self.root.T if self.root.ndim == 2 else (self.root @ z[..., None])[..., 0]
        noise += self.loc
        return noise

    def _batch_shape(self) -> Shape:
        return common_shape("the mean and covariance", self.loc.shape[:-1], self.matrix.shape[:-2])

    def pick_hook(self, shape: Shape, index: tuple[Any, ...]) -> Self:
        matrix, root = (pick_outer(each, 2, shape, index) for each in (self.matrix, self.root))
        return self._with(loc=pick_outer(self.loc, 1, shape, index), matrix=matrix, root=root)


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
