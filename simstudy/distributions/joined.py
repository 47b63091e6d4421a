"""One distribution on the left and another on the right, joined sharply or smoothly."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions import fallbacks
from simstudy.distributions.base import UNDERFLOW, Composite, Distribution
from simstudy.distributions.mixture import as_distribution, as_part
from simstudy.distributions.parameters import by_case, checked, patch, require
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, Mask, quiet
from simstudy.numerics.containers import numbers

_Side = Callable[["Spliced", Array], Array]
_SEARCH = np.sinh(np.linspace(-6, 6, 161))[:, None]


class Spliced(Composite):
    """The density of `left` up to `at` and that of `right` beyond it, scaled to a total of 1.

    Both are divided by left.cdf(at) + right.sf(at). If that is 1, as for two distributions with
    their median at the joint, each side keeps its density.

    Parameters
    ----------
    left, right
        The distributions on either side of the joint.
    at
        The joint. `left` must have some probability up to it, or `right` some beyond it.

    References
    ----------
    - Holzmann and Klar (2017). Focusing on regions of interest in forecast evaluation. *Annals of
      Applied Statistics* 11.

    Examples
    --------
    >>> from simstudy.distributions import Normal, StudentT
    >>> print(f"{Spliced(StudentT(4), Normal(0, 1), at=0).sf(1):.6f}")
    0.158655
    """

    _locations = ("at",)

    @quiet
    def __init__(self, left: Any, right: Any, at: ArrayLike) -> None:
        self.left, self.right = as_part(left), as_part(right)
        self.at = checked("Spliced", "at", at, "finite")
        _ = self.shape
        self._left_mass, self._right_mass = self.left.cdf(self.at), self.right.sf(self.at)
        self._total = self._left_mass + self._right_mass
        domain = "a point with some probability of left below it or of right above it"
        require("Spliced", "at", self.at, self._total > UNDERFLOW, domain)

    def _by_side(self, x: Array, on_left: Mask, left: _Side, right: _Side) -> Array:
        result = np.empty(np.broadcast_shapes(self.shape, np.shape(on_left)))
        return patch(patch(result, on_left, left, self, x), ~on_left, right, self, x)

    @quiet
    def cdf(self, x: ArrayLike) -> Array:
        def past_joint(d: Spliced, x: Array) -> Array:
            rough = d._total - d.right.sf(x)
            return patch(rough, rough < 0.01 * d._total, precisely, d, x)

        def precisely(d: Spliced, x: Array) -> Array:
            return d._left_mass + np.exp(d.right.log_interval_hook(d.at, x))

        x = numbers(x)
        return self._by_side(x, x <= self.at, lambda d, x: d.left.cdf(x), past_joint) / self._total

    @quiet
    def sf(self, x: ArrayLike) -> Array:
        def before_joint(d: Spliced, x: Array) -> Array:
            rough = d._total - d.left.cdf(x)
            return patch(rough, rough < 0.01 * d._total, precisely, d, x)

        def precisely(d: Spliced, x: Array) -> Array:
            value: Array = d._right_mass + np.exp(d.left.log_interval_hook(x, d.at))
            return value

        x = numbers(x)
        return self._by_side(x, x < self.at, before_joint, lambda d, x: d.right.sf(x)) / self._total

    def _log_tail(self, x: Array, side: int) -> Array:
        p = self.sf(x) if side > 0 else self.cdf(x)

        def outer(d: Spliced, x: Array) -> Array:
            value: Array = (d.right.logsf(x) if side > 0 else d.left.logcdf(x)) - np.log(d._total)
            return value

        result = patch(np.log(p), (p < UNDERFLOW) & (side * x >= side * self.at), outer, self, x)
        return self._log_near_one(result, x, side)

    def log_density_hook(self, x: Array) -> Array:
        sides = self._by_side(
            x,
            x <= self.at,
            lambda d, x: d.left.log_density_hook(x),
            lambda d, x: d.right.log_density_hook(x),
        )
        return sides - np.log(self._total)

    def log_atom_hook(self, x: Array) -> Array:
        sides = np.where(x <= self.at, self.left.log_atom_hook(x), self.right.log_atom_hook(x))
        return sides - np.log(self._total)

    def log_interval_hook(self, low: Array, high: Array) -> Array:
        if np.all(high == np.inf) or np.all(low == -np.inf):
            return super().log_interval_hook(low, high)
        left = self.left.log_interval_hook(low, np.minimum(high, self.at))
        right = self.right.log_interval_hook(np.maximum(low, self.at), high)
        value: Array = np.minimum(np.logaddexp(left, right) - np.log(self._total), 0.0)
        return value

    def tail_point_hook(self, p: Array, upper: bool) -> Array:
        def left(d: Spliced, p: Array) -> Array:
            below = np.minimum((1 - p if upper else p) * d._total, d._left_mass)
            return np.minimum(d.left.tail_point_hook(below, False), d.at)

        def right(d: Spliced, p: Array) -> Array:
            above = np.minimum((p if upper else 1 - p) * d._total, d._right_mass)
            return np.maximum(d.right.tail_point_hook(above, True), d.at)

        level = p * self._total
        on_left = level >= self._right_mass if upper else level <= self._left_mass
        # A small p that reaches across the joint would be lost in 1 − p.
        lost = (on_left == upper) & (p < 1e-4)
        result = self._by_side(p, on_left, left, right)
        return patch(result, lost, lambda d, p: fallbacks.invert(d, p, upper=upper), self, p)

    def support(self) -> tuple[Array, Array]:
        (left_low, left_high), (right_low, right_high) = self.left.support(), self.right.support()
        low = np.where(numbers(left_low) <= self.at, left_low, np.maximum(right_low, self.at))
        high = np.where(numbers(right_high) > self.at, right_high, np.minimum(left_high, self.at))
        return low, high

    def parts(self) -> tuple[Distribution, ...]:
        return self.left, self.right

    def atoms_hook(self) -> list[Array]:
        left = [np.where(atom <= self.at, atom, np.nan) for atom in self.left.atoms_hook()]
        return left + [np.where(atom > self.at, atom, np.nan) for atom in self.right.atoms_hook()]

    def marks_hook(self) -> list[ArrayLike]:
        left = [np.minimum(mark, self.at) for mark in self._marks_of(self.left)]
        return [self.at, *left, *(np.maximum(mark, self.at) for mark in self._marks_of(self.right))]

    def bulk_hook(self) -> tuple[Array, Array]:
        (left, left_spread), (right, right_spread) = self.left.bulk_hook(), self.right.bulk_hook()
        heavier = self._left_mass >= self._right_mass
        centre = np.where(heavier, np.minimum(left, self.at), np.maximum(right, self.at))
        return centre, np.where(heavier, left_spread, right_spread)


class Blended(Composite):
    """A smooth blend of two distributions: F = (1 − B) left + B right, point by point.

    These are G and H of Holzmann and Klar (2017). The density has a third term, b (right − left),
    which can make it negative; such a blend is refused.

    Parameters
    ----------
    left, right
        The distributions that prevail on the left and on the right. Both need densities.
    by
        The distribution whose cdf is B and whose density is b.

    References
    ----------
    - Holzmann and Klar (2017). Focusing on regions of interest in forecast evaluation. *Annals of
      Applied Statistics* 11.

    Examples
    --------
    >>> from simstudy.distributions import Normal, StudentT
    >>> print(Blended(StudentT(4), Normal(0, 1), by=Normal(0, 0.5)).cdf(0))
    0.5
    """

    _locations = ()

    @quiet
    def __init__(self, left: Any, right: Any, by: Any) -> None:
        self.left, self.right, self.by = (as_distribution(part) for part in (left, right, by))
        _ = self.shape
        if self.has_atoms_hook() or not self.has_density_hook():
            raise InputError("Blended: all three parts must have densities. Use Spliced for atoms.")
        by_case(Blended._search_for_descent, self, chunk=128)

    def _search_for_descent(self) -> Array:
        """Evaluate the density, which refuses to be negative, around every feature of the parts."""
        for part in self.parts():
            centre, spread = part.bulk_hook()
            ends = [
                numbers(mark) + step * spread
                for mark in part.marks_hook()[1:]
                for step in (-1e-9, 1e-9)
            ]
            self.log_density_hook(centre + spread * _SEARCH)
            for end in ends:
                self.log_density_hook(numbers(end))
        return np.zeros(self.shape)

    def cdf(self, x: ArrayLike) -> Array:
        return np.minimum(self.by.sf(x) * self.left.cdf(x) + self.by.cdf(x) * self.right.cdf(x), 1)

    def sf(self, x: ArrayLike) -> Array:
        value: Array = np.minimum(
            self.by.sf(x) * self.left.sf(x) + self.by.cdf(x) * self.right.sf(x), 1
        )
        return value

    def _log_tail(self, x: Array, side: int) -> Array:
        def in_logs(d: Blended, x: Array) -> Array:
            left, right = (p.logsf(x) if side > 0 else p.logcdf(x) for p in (d.left, d.right))
            return np.logaddexp(d.by.logsf(x) + left, d.by.logcdf(x) + right)

        p = self.sf(x) if side > 0 else self.cdf(x)
        result = patch(np.log(p), p < UNDERFLOW, in_logs, self, x)
        return self._log_near_one(result, x, side)

    def log_density_hook(self, x: Array) -> Array:
        below, x = (
            self.left.cdf(x),
            np.broadcast_to(x, np.broadcast_shapes(self.shape, np.shape(x))),
        )
        gap = patch(
            self.right.cdf(x) - below,
            below > 0.99,
            lambda d, x: d.left.sf(x) - d.right.sf(x),
            self,
            x,
        )
        density = self.by.sf(x) * self.left.pdf(x) + self.by.cdf(x) * self.right.pdf(x)
        density = density + self.by.pdf(x) * gap
        return patch(np.log(density), ~(density > UNDERFLOW), Blended._log_small_density, self, x)

    def _log_small_density(self, x: Array) -> Array:
        left, right, by = self.parts()
        upper = left.cdf(x) > 0.5
        gain = by.logpdf(x) + np.where(upper, left.logsf(x), right.logcdf(x))
        loss = by.logpdf(x) + np.where(upper, right.logsf(x), left.logcdf(x))
        plain = np.logaddexp(by.logsf(x) + left.logpdf(x), by.logcdf(x) + right.logpdf(x))
        gain = np.logaddexp(gain, plain)
        falling = loss > gain + 1e-9 * (1 + np.abs(loss))
        if falling.any():
            raise InputError(
                "Blended: the distribution function falls near "
                f"{np.broadcast_to(x, falling.shape)[falling][0]:.4g}, where left exceeds right. "
                "Make by wider, or move it to where the two are closer."
            )
        return fallbacks.log_difference(gain, loss)

    def _bracket(self, p: Array, upper: bool) -> tuple[Array, Array]:
        left, right = self.left.tail_point_hook(p, upper), self.right.tail_point_hook(p, upper)
        return np.minimum(left, right), np.maximum(left, right)

    def support(self) -> tuple[Array, Array]:
        (left_low, left_high), (right_low, right_high) = self.left.support(), self.right.support()
        start, end = self.by.support()
        low = np.minimum(
            np.where(numbers(left_low) < end, left_low, np.inf), np.maximum(right_low, start)
        )
        high = np.maximum(
            np.where(numbers(right_high) > start, right_high, -np.inf), np.minimum(left_high, end)
        )
        return low, high

    def parts(self) -> tuple[Distribution, ...]:
        return self.left, self.right, self.by

    def marks_hook(self) -> list[ArrayLike]:
        return [mark for part in self.parts() for mark in self._marks_of(part)]

    def bulk_hook(self) -> tuple[Array, Array]:
        (left, left_spread), (right, right_spread) = self.left.bulk_hook(), self.right.bulk_hook()
        return (left + right) / 2, (left_spread + right_spread) / 2
