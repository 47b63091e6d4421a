"""The multivariate normal and t: a location, plus a normal vector times a random scale."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, special

from simstudy.distributions.base import Distribution
from simstudy.distributions.parameters import DomainError, checked, pick, pick_outer, require
from simstudy.distributions.student import StudentT
from simstudy.distributions.symmetric import LOG_ROOT_2PI, Normal
from simstudy.distributions.vectors import VectorForecast
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, Shape, quiet
from simstudy.numerics.checks import first_position
from simstudy.numerics.containers import agreed_labels, common_shape, labels_of

LEAST_SPARE_DF = 0.1
"""The moments of a t are found up to an order that is this much below its degrees of freedom."""
_NORMAL_DF = 1e18
_MOST_SCALED_DF = 1e11
_SCALE_TAIL = 1e-13


def cholesky_root(covariance: Array) -> tuple[Array, Any]:
    """The lower factor, and the cases in which the matrix is not positive definite."""
    variances = np.diagonal(covariance, axis1=-2, axis2=-1)
    try:
        root = np.linalg.cholesky(covariance).astype(float, copy=False)
    except np.linalg.LinAlgError:
        least = np.linalg.eigvalsh(covariance)[..., 0] / np.abs(variances).max(axis=-1).clip(1e-300)
        return covariance, least <= max(least.min(), 0)
    return root, (np.diagonal(root, axis1=-2, axis2=-1) ** 2 <= 1e-13 * variances).any(axis=-1)


def whitened(root: Array, vectors: Array) -> Array:
    """L⁻¹ v, for a lower factor L."""
    if root.ndim > 2:
        return np.linalg.solve(root, vectors[..., None])[..., 0].astype(float, copy=False)
    columns = vectors.reshape(-1, vectors.shape[-1]).T
    solved = linalg.solve_triangular(root, columns, lower=True, check_finite=False)
    result: Array = solved.T.reshape(vectors.shape)
    return result


def log_determinant(root: Array) -> Array:
    """Of the matrix whose factor this is."""
    value: Array = 2 * np.log(np.diagonal(root, axis1=-2, axis2=-1)).sum(axis=-1)
    return value


class Elliptical(VectorForecast, ABC):
    """The law of loc + s Z, for a normal Z with the covariance `matrix` and an independent s."""

    def _place(self, loc: ArrayLike, matrix: ArrayLike, names: tuple[str, str]) -> None:
        """Check and set the location and the matrix, which the user knows by these `names`."""
        name, (of_loc, of_matrix) = type(self).__name__, names
        centre = checked(name, of_loc, loc, "finite")
        given = checked(name, of_matrix, matrix, "finite")
        size = given.shape[-1] if given.ndim > 1 else 0
        if not size or given.shape[-2] != size or centre.shape[-1:] not in ((), (1,), (size,)):
            raise InputError(
                f"{name}: the {of_matrix} must be a square matrix with a row for each component of "
                f"the {of_loc}. Their shapes are {given.shape} and {centre.shape}."
            )
        self.loc = np.broadcast_to(centre, (*centre.shape[:-1], size))
        sds = np.sqrt(np.abs(np.diagonal(given, axis1=-2, axis2=-1)))
        is_even = np.abs(given - given.mT) <= 1e-6 * sds[..., None] * sds[..., None, :]
        require(name, of_matrix, given, is_even, "symmetric")
        self.matrix = (given + given.mT) / 2
        self.root, is_bad = cholesky_root(self.matrix)
        if np.any(is_bad):
            problem = f"{name}: the {of_matrix} is not positive definite"
            mend = ". Check that the variances are positive, and that such correlations can be."
            error, index = DomainError(problem + mend, of_matrix), first_position(is_bad)
            place = f"at position {', '.join(map(str, index))}"
            raise error.about(index, f"{problem} (", place, f"){mend}") if index else error
        labels = [labels_of(loc)[:-1], labels_of(matrix)[:-2]]
        self._labels = agreed_labels(f"the parameters of {name}", labels)
        _ = self.shape

    @abstractmethod
    def _univariate(self, loc: Array, scale: Array) -> Distribution: ...

    @abstractmethod
    def _log_height(self, square: Array) -> Array:
        """The log density of the standard form, where the squared length is `square`."""

    @abstractmethod
    def _height_slopes(self, square: Array) -> tuple[Array | float, Array | float]:
        """Its first two derivatives."""

    @abstractmethod
    def scales_hook(self, order: float) -> tuple[Array, Array]:
        """Values of s² and their weights, on a last axis, that give moments up to that order."""

    @property
    def components(self) -> int:
        return int(self.loc.shape[-1])

    def mean(self) -> Array:
        return np.broadcast_to(self.loc, (*self.shape, self.components))

    def marginal(self, component: int) -> Distribution:
        scale = np.sqrt(self.matrix[..., component, component])
        return self._univariate(self.loc[..., component], scale)

    def component_sum(self) -> Distribution:
        return self._univariate(self.loc.sum(axis=-1), np.sqrt(self.matrix.sum(axis=(-2, -1))))

    @quiet
    def logpdf(self, y: Array) -> Array:
        gap = y - self.loc
        z = whitened(self.root, gap)
        value = self._log_height(np.vecdot(z, z)) - log_determinant(self.root) / 2
        return np.where(np.isinf(gap).any(axis=-1), -np.inf, value)

    def slopes_hook(self, y: Array) -> tuple[Array, Array]:
        precision, gap = np.linalg.inv(self.matrix), y - self.loc
        pull = (gap[..., None, :] @ precision)[..., 0, :]
        first, second = (
            np.asarray(each)[..., None] for each in self._height_slopes(np.vecdot(pull, gap))
        )
        curvature = np.diagonal(precision, axis1=-2, axis2=-1)
        return 2 * first * pull, 2 * first * curvature + 4 * second * pull**2

    def moved_and_stretched(self, loc: Array, factors: Array) -> Self:
        """With a new location, and with each component times its factor."""
        loc = np.broadcast_to(loc, (*loc.shape[:-1], self.components))
        if np.all(factors == 1):
            return self._with(loc=loc)
        factors = np.broadcast_to(factors, (*factors.shape[:-1], self.components))
        rows, columns = factors[..., :, None], factors[..., None, :]
        root = rows * self.root * np.sign(columns)
        return self._with(loc=loc, matrix=rows * self.matrix * columns, root=root)

    def _noise(self, shape: Shape, rng: np.random.Generator) -> Array:
        z = rng.standard_normal((*shape, self.components))
        return z @ self.root.T if self.root.ndim == 2 else (self.root @ z[..., None])[..., 0]

    def _batch_shape(self) -> Shape:
        what = f"the parameters of {type(self).__name__}"
        return common_shape(what, self.loc.shape[:-1], self.matrix.shape[:-2])

    def pick_hook(self, shape: Shape, index: tuple[Any, ...]) -> Self:
        matrix, root = (pick_outer(each, 2, shape, index) for each in (self.matrix, self.root))
        return self._with(loc=pick_outer(self.loc, 1, shape, index), matrix=matrix, root=root)


class MultivariateNormal(Elliptical):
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
        self._place(mean, covariance, ("mean", "covariance"))

    def _arguments(self) -> list[object]:
        return [self.loc, self.matrix]

    def covariance(self) -> Array:
        return self.matrix

    def _univariate(self, loc: Array, scale: Array) -> Distribution:
        return Normal(loc, scale)

    def _log_height(self, square: Array) -> Array:
        return -square / 2 - self.components * LOG_ROOT_2PI

    def _height_slopes(self, square: Array) -> tuple[float, float]:
        return -0.5, 0.0

    def scales_hook(self, order: float) -> tuple[Array, Array]:
        return np.ones(1), np.ones(1)

    def _sample(self, shape: Shape, rng: np.random.Generator) -> Array:
        noise = self._noise(shape, rng)
        noise += self.loc
        return noise


class MultivariateT(Elliptical):
    """The multivariate t distribution, as a forecast of vectors.

    Parameters
    ----------
    df
        The degrees of freedom; positive.
    loc
        The centre, with the components on the last axis. One number holds for every component.
    shape
        A symmetric, positive definite matrix, on the last two axes. The covariance is
        df / (df − 2) times it.

    Examples
    --------
    >>> MultivariateT(5, 0, [[1, 0.5], [0.5, 4]]).marginal(1)
    StudentT(5, 0, 2)
    """

    def __init__(self, df: ArrayLike, loc: ArrayLike, shape: ArrayLike) -> None:
        self.df = checked("MultivariateT", "df", df, "any")
        require("MultivariateT", "df", self.df, self.df > 0, "positive")
        self._place(loc, shape, ("loc", "shape"))

    def _arguments(self) -> list[object]:
        return [self.df, self.loc, self.matrix]

    @property
    def finite_df(self) -> Array:
        return np.minimum(self.df, _NORMAL_DF)

    def mean(self) -> Array:
        """NaN if df ≤ 1."""
        return np.where(self.df[..., None] > 1, super().mean(), np.nan)

    @quiet
    def covariance(self) -> Array:
        """Infinite if df ≤ 2."""
        df = self.df[..., None, None]
        return np.where(df > 2, self.matrix / (1 - 2 / df), np.inf)

    def _univariate(self, loc: Array, scale: Array) -> Distribution:
        return StudentT(self.df, loc, scale)

    def _log_height(self, square: Array) -> Array:
        df, half = self.finite_df, self.components / 2
        peak = special.gammaln(half) - special.betaln(df / 2, half) - half * np.log(df * np.pi)
        value: Array = peak - (df / 2 + half) * np.log1p(square / df)
        return value

    def _height_slopes(self, square: Array) -> tuple[Array, Array]:
        df = self.finite_df
        first = -(df + self.components) / (2 * (df + square))
        return first, -first / (df + square)

    def scales_hook(self, order: float) -> tuple[Array, Array]:
        """The trapezoidal rule in u = −log s², where df eᵘ is χ² with df degrees of freedom."""
        df = np.minimum(self.df, _MOST_SCALED_DF)
        low = np.log(2 * special.gammaincinv((df - order) / 2, _SCALE_TAIL) / df)
        high = np.log(2 * special.gammainccinv(df / 2, _SCALE_TAIL) / df)
        longest_step = 0.27 / np.sqrt(1 + df / 12)
        count = int(np.max((high - low) / longest_step)) + 2
        u = np.linspace(low, high, count, axis=-1)
        weights = np.exp(df[..., None] / 2 * (u - np.expm1(u)))
        return np.exp(-u), weights / weights.sum(axis=-1, keepdims=True)

    def _sample(self, shape: Shape, rng: np.random.Generator) -> Array:
        noise, half = self._noise(shape, rng), self.finite_df / 2
        noise *= np.sqrt(half / rng.standard_gamma(half, shape))[..., None]
        noise += self.loc
        return noise

    def _batch_shape(self) -> Shape:
        return common_shape(
            "the parameters of MultivariateT", self.df.shape, super()._batch_shape()
        )

    def pick_hook(self, shape: Shape, index: tuple[Any, ...]) -> Self:
        return super().pick_hook(shape, index)._with(df=pick(self.df, shape, index))
