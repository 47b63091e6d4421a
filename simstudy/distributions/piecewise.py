"""The forecasts of central banks and surveys: the fan chart, the histogram and bare quantiles."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from simstudy.distributions.base import BuiltIn
from simstudy.distributions.discrete import count_up_to, gather, shares
from simstudy.distributions.family import ClosedFormFamily
from simstudy.distributions.parameters import by_case, expression, pick_outer, require
from simstudy.distributions.symmetric import LOG_ROOT_2PI, normal_density
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, Shape, quiet
from simstudy.numerics.containers import agreed_labels, alternatives, common_shape, numbers

_VALUES_AT_ONCE = 2**16


class TwoPieceNormal(ClosedFormFamily):
    """Halves of two normals, joined at the mode so that the density is continuous.

    Parameters
    ----------
    mode
        The point at which the halves join.
    sd_below, sd_above
        The standard deviations of the normals on either side; positive.

    References
    ----------
    - Wallis (2014). The two-piece normal, binormal, or double Gaussian distribution: its origin and
      rediscoveries. *Statistical Science* 29.

    Examples
    --------
    >>> print(TwoPieceNormal(0, 1, 3).cdf(0))
    0.25
    """

    parameters = {"mode": "location", "sd_below": "positive", "sd_above": "positive"}
    _form = ("ratio",)

    def __init__(self, mode: ArrayLike, sd_below: ArrayLike, sd_above: ArrayLike) -> None:
        self.loc = self._check("mode", mode, "finite")
        self.scale = self._check("sd_below", sd_below, "positive")
        self.sd_above = self._check("sd_above", sd_above, "positive")
        _ = self.shape
        self.ratio = self.sd_above / self.scale

    def _arguments(self) -> list[object]:
        return [self.loc, self.scale, self.sd_above]

    def _tail(self, z: Array, near: Array | float, far: Array | float) -> Array:
        """The probability below z, if these are the sds below and above the mode."""
        beyond = near + far * special.erf(z / far * 0.5**0.5)
        return np.where(z < 0, 2 * near * special.ndtr(z / near), beyond) / (near + far)

    def _point(self, p: Array, near: Array | float, far: Array | float) -> Array:
        level = p * (near + far)
        beyond = far * 2**0.5 * special.erfinv(np.minimum((level - near) / far, 1))
        inside = np.where(level < near, near * special.ndtri(level / (2 * near)), beyond)
        return np.where(p == 1, np.inf, inside)

    def standard_cdf(self, z: Array) -> Array:
        return self._tail(z, 1.0, self.ratio)

    def standard_sf(self, z: Array) -> Array:
        return self._tail(-z, self.ratio, 1.0)

    def standard_logpdf(self, z: Array) -> Array:
        size = np.where(z < 0, z, z / self.ratio)
        value: Array = -0.5 * size**2 - LOG_ROOT_2PI - np.log((1 + self.ratio) / 2)
        return value

    def _standard_slopes(self, z: Array) -> tuple[ArrayLike, ArrayLike]:
        variance = np.where(z < 0, 1.0, self.ratio**2)
        return -z / variance, -1 / variance

    def standard_quantile(self, p: Array) -> Array:
        return self._point(p, 1.0, self.ratio)

    def standard_upper_quantile(self, p: Array) -> Array:
        return -self._point(p, self.ratio, 1.0)

    def standard_moments(self) -> tuple[ArrayLike, ArrayLike]:
        gap = self.ratio - 1
        return (2 / np.pi) ** 0.5 * gap, np.sqrt((1 - 2 / np.pi) * gap**2 + self.ratio)

    def _middle(self) -> tuple[ArrayLike, ArrayLike]:
        return 0.0, np.minimum(self.ratio, 1)

    def standard_crps(self, z: Array) -> Array:
        """Gneiting and Thorarinsdottir (2010)."""
        ratio, both = self.ratio, 1 + self.ratio
        # The scales of the piece that holds z, and of the other piece.
        near, far = np.where(z < 0, 1.0, ratio), np.where(z < 0, ratio, 1.0)
        t = -np.abs(z) / near
        constant = math.sqrt(2) * far * (far - near) * both - 1 - ratio**3
        value: Array = 4 * near**2 / both * (t * special.ndtr(t) + normal_density(t)) + np.abs(z)
        value += 2 / math.sqrt(np.pi) * constant / both**2
        return value


class Histogram(BuiltIn):
    """A distribution that is uniform within each bin.

    A bin holds its lower edge, and the last also its upper one.

    Parameters
    ----------
    edges
        Finite, rising edges, one more than there are bins.
    probabilities
        The probability of each bin. They sum to 1.
    axis
        The axis of the bins, for edges and probabilities that differ by case; by default the last.

    Examples
    --------
    >>> print(Histogram([0, 1, 3], [0.5, 0.5]).cdf(2))
    0.75
    """

    _has_alternatives = True

    def __init__(
        self, edges: ArrayLike, probabilities: ArrayLike, *, axis: int | None = None
    ) -> None:
        self.edges, labels = alternatives(edges, "Histogram: edges", axis, lists_them=False)
        if self.edges.ndim == 0 or self.edges.shape[-1] < 2:
            raise InputError("Histogram: edges must be a list of at least two numbers.")
        finite = "finite (close an open bin where it should end)"
        require("Histogram", "edges", self.edges, np.isfinite(self.edges), finite)
        require("Histogram", "edges", self.edges[..., 1:], np.diff(self.edges) > 0, "rising")
        bins = self.edges.shape[-1] - 1
        self.probabilities, of_bins = shares(
            "Histogram", "probabilities", probabilities, bins, axis
        )
        self._labels = agreed_labels("the edges and probabilities of Histogram", [labels, of_bins])
        _ = self.shape

    def _arguments(self) -> list[object]:
        return [self.edges, self.probabilities]

    def _side(self, upper: bool) -> tuple[Array, Array]:
        """The edges and the probability before each; of −Y if `upper`."""

        def make() -> tuple[Array, Array]:
            sign = -1 if upper else 1
            before = np.cumsum(np.insert(self.probabilities[..., ::sign], 0, 0, axis=-1), axis=-1)
            return sign * self.edges[..., ::sign], before / before[..., -1:]

        return self.cached_hook(upper, make)

    @quiet
    def cdf(self, x: ArrayLike) -> Array:
        return _interpolated(numbers(x), *self._side(False))

    @quiet
    def sf(self, x: ArrayLike) -> Array:
        return _interpolated(-numbers(x), *self._side(True))

    @quiet
    def logpdf(self, x: ArrayLike) -> Array:
        x, edges = numbers(x), self.edges
        height = gather(self.probabilities / np.diff(edges), count_up_to(edges[..., 1:-1], x))
        return np.where(
            (x < edges[..., 0]) | (x > edges[..., -1]), -np.inf, np.log(height) + 0 * x
        )[()]

    @quiet
    def tail_point_hook(self, p: Array, upper: bool) -> Array:
        edges, before = self._side(upper)
        return _interpolated(p, before, edges, is_least=not upper) * (-1 if upper else 1)

    def support(self) -> tuple[Array, Array]:
        is_used = self.probabilities > 0
        low = np.where(is_used, self.edges[..., :-1], np.inf).min(axis=-1)
        return low, np.where(is_used, self.edges[..., 1:], -np.inf).max(axis=-1)

    def mean(self) -> Array:
        value: Array = np.vecdot(self.probabilities, self.edges[..., 1:] + self.edges[..., :-1]) / 2
        return value

    def sd(self) -> Array:
        gaps = (self.edges[..., 1:] + self.edges[..., :-1]) / 2 - self.mean()[..., None]
        value: Array = np.vecdot(self.probabilities, gaps**2 + np.diff(self.edges) ** 2 / 12) ** 0.5
        return value

    def bulk_hook(self) -> tuple[Array, Array]:
        return self.mean(), self.sd()

    def marks_hook(self) -> list[ArrayLike]:
        return list(np.moveaxis(self.edges, -1, 0))

    def log_power_integral_hook(self, power: Array) -> Array:
        widths = np.diff(self.edges)
        heights = (self.probabilities / widths) ** power[..., None]
        value: Array = np.log(np.vecdot(widths, heights))
        return value

    def crps_hook(self, y: Array) -> Array:
        def of_chunk(some: Histogram, y: Array) -> Array:
            total = np.abs(y - np.clip(y, some.edges[..., 0], some.edges[..., -1]))
            for sign, (edges, before) in [(1, some._side(False)), (-1, some._side(True))]:
                widths, start = np.diff(edges), before[..., :-1]
                length = np.clip(sign * y[..., None] - edges[..., :-1], 0, widths)
                rise = np.diff(before) * length / widths
                total = total + np.vecdot(length, start * (start + rise) + rise**2 / 3)
            return total

        return by_case(of_chunk, self, y, chunk=max(_VALUES_AT_ONCE // self.edges.shape[-1], 1))

    def _batch_shape(self) -> Shape:
        shapes = self.edges.shape[:-1], self.probabilities.shape[:-1]
        return common_shape("the edges and probabilities of Histogram", *shapes)

    def pick_hook(self, shape: Shape, index: tuple[Any, ...]) -> Self:
        edges, probabilities = (
            pick_outer(each, 1, shape, index) for each in (self.edges, self.probabilities)
        )
        return self._with(edges=edges, probabilities=probabilities) if self.shape else self

    def moved_hook(self, origin: Array) -> Self:
        return self._with(edges=self.edges - np.asarray(origin)[..., None])


def _interpolated(x: Array, knots: Array, values: Array, *, is_least: bool = False) -> Array:
    """Where knots coincide, the last one's value, or the first's if `is_least`."""
    x = np.clip(x, knots[..., 0], knots[..., -1])
    place = count_up_to(knots[..., 1:-1], np.nextafter(x, -np.inf) if is_least else x)
    (a, b), (low, high) = ((gather(t, place), gather(t, place + 1)) for t in (knots, values))
    return np.where(x == b, high, low + (high - low) * ((x - a) / (b - a)))[()]


def _rounding_error(values: Array) -> Array:
    """How far quantiles may cross: by single precision of their range, or double of any value."""
    spread = np.fmax.reduce(values, axis=-1) - np.fmin.reduce(values, axis=-1)
    return np.asarray(1e-6 * spread + 1e-14 * np.nanmax(np.abs(values)))[..., np.newaxis]


class Quantiles(BuiltIn):
    """A forecast of some quantiles and no more: no distribution is made up between them.

    Parameters
    ----------
    levels
        Distinct levels strictly between 0 and 1, in any order, and the same for all cases.
    values
        The quantile at each level. They must not cross by more than rounding error. A NaN makes
        the case's WIS NaN.
    axis
        The axis of the levels, for `values` that differ by case; by default the last.
    partial
        If true, a NaN is a level that the case does not have.

    Examples
    --------
    >>> print(Quantiles([0.1, 0.5, 0.9], [[1, 2, 4], [0, 3, 5]]).quantile(0.9))
    [4. 5.]
    """

    _has_alternatives = True

    def __init__(
        self,
        levels: ArrayLike,
        values: ArrayLike,
        *,
        axis: int | None = None,
        partial: bool = False,
    ) -> None:
        self.is_partial = bool(partial)
        levels = numbers(levels, "Quantiles: levels")
        values, self._labels = alternatives(values, "Quantiles: values", axis, lists_them=False)
        if levels.ndim != 1 or not levels.size or values.shape[-1:] != levels.shape:
            raise InputError(
                "Quantiles: give a list of levels, and as many values for each case. The shapes "
                f"are {levels.shape} and {values.shape}."
            )
        require("Quantiles", "levels", levels, (levels > 0) & (levels < 1), "between 0 and 1")
        order = np.argsort(levels)
        self.levels, self.values = levels[order], values[..., order]
        require("Quantiles", "levels", self.levels[1:], np.diff(self.levels) > 1e-9, "distinct")
        require("Quantiles", "values", values, ~np.isinf(values), "finite, or NaN if missing")
        highest = np.fmax.accumulate(self.values, axis=-1)
        if (falls := self.values < highest).any():
            crosses = highest - self.values > _rounding_error(self.values)
            domain = "at least those of lower levels, so as not to cross"
            require("Quantiles", "values", self.values, ~crosses, domain)
            self.values = np.where(falls, highest, self.values)

    def _arguments(self) -> list[object]:
        return [self.levels, self.values]

    def cdf(self, x: ArrayLike) -> Array:
        raise InputError(
            "Quantiles give no distribution between their levels. Score them with wis, which takes "
            "the place of the CRPS, or with quantile_score or interval_score."
        )

    def logpdf(self, x: ArrayLike) -> Array:
        return self.cdf(x)

    def bulk_hook(self) -> tuple[Array, Array]:
        return self.cdf(0), self.cdf(0)

    def quantile(self, p: ArrayLike) -> Array:
        p = self._probabilities(p)
        place = np.abs(p[..., None] - self.levels).argmin(axis=-1)
        if (is_absent := np.abs(self.levels[place] - p) > 1e-9).any():
            raise InputError(
                f"The forecast has no quantile at the level {p[is_absent].flat[0]:.6g}. Its levels "
                f"are {expression(self.levels)}."
            )
        return gather(self.values, np.asarray(place))[()]

    def _batch_shape(self) -> Shape:
        return self.values.shape[:-1]

    def pick_hook(self, shape: Shape, index: tuple[Any, ...]) -> Self:
        return self._with(values=pick_outer(self.values, 1, shape, index))
