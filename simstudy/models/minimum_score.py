"""Minimum-score estimation of a regression for the location and the scale of a distribution."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from simstudy.models.base import FitError
from simstudy.models.score_gradients import Score
from simstudy.numerics.arrays import Array

Link = Literal["identity", "square", "log"]
Objective = Callable[[Array], tuple[float, Array]]

# The likelihood has no maximum below −1, and the CRPS is infinite from 2, the mean from 1.
SHAPE_LIMITS = (-0.9, 0.95)
# Both are relative to the standard deviation of the outcomes.
VANISHING_SCALE = 1e-3
_SMALLEST_SCALE = 1e-4
_CONVERGED_GRADIENT = 1e-4
_RESTARTS = 4


def minimise(objective: Objective, starts: Iterable[Array], lower: Array, upper: Array) -> Array:
    """The minimum within bounds, from the first start that leads to one.

    The objective gives its value and gradient, and both it and its arguments are of order one.
    It may be infinite or NaN, as where an outcome falls outside the support.
    """
    from scipy.optimize import Bounds, minimize

    def capped(point: Array, ceiling: float) -> tuple[float, Array]:
        # L-BFGS-B stops at an infinite value, but backs away from a plateau above its start.
        value, gradient = objective(point)
        if value < ceiling and np.isfinite(value + gradient.sum()):
            return value, gradient
        return ceiling, np.zeros_like(point)

    with np.errstate(all="ignore"):
        for start in starts:
            point = np.clip(start, lower, upper)
            value, _ = capped(point, np.inf)
            if not np.isfinite(value):
                continue
            for _restart in range(_RESTARTS):
                point = minimize(
                    capped,
                    point,
                    args=(value + 1,),
                    jac=True,
                    method="L-BFGS-B",
                    bounds=Bounds(lower, upper),
                    options={"gtol": 1e-6, "ftol": 1e-14, "maxiter": 300, "maxcor": 20},
                ).x
                value, gradient = objective(point)
                downhill = np.clip(point - gradient, lower, upper) - point
                if np.isfinite(value) and np.abs(downhill).max() < _CONVERGED_GRADIENT:
                    return point
    raise FitError("the fit did not converge")


def linked(scale: float, link: Link) -> float:
    """Apply the link function to a scale."""
    if link == "log":
        return float(np.log(scale))
    if link == "square":
        return scale**2
    return scale


def unlinked(linear: Array, link: Link) -> tuple[Array, Array | float]:
    """The scale and its derivative in the linear predictor; NaN where it is not positive."""
    if link == "log":
        scale = np.exp(linear)
        return scale, scale
    linear = np.where(linear > 0, linear, np.nan)
    if link == "identity":
        return linear, 1.0
    scale = np.sqrt(linear)
    return scale, 0.5 / scale


@dataclass(frozen=True)
class Regression:
    """location = a + b·x and link(scale) = c + d·s, with coefficients (a, b, c, d, extra).

    `extra` is the shape, or the point of truncation. Slopes are not negative, nor is c, except
    for c and d under the log link.
    """

    score: Score
    in_outcome_units: bool
    """Whether the score has the units of the outcome, as the CRPS has and a likelihood has not."""
    link: Link
    y: Array
    x: Array
    """A column for each predictor of the location; there may be none."""
    s: Array
    intercept: float | None = None
    """The value of a if it is fixed, and None if it is estimated. The same holds for `extra`."""
    extra: float | None = None

    def predict(self, coefficients: Array, x: Array, s: Array) -> tuple[Array, Array]:
        """Locations and scales. A scale that vanishes or overflows is NaN."""
        c, d, _ = coefficients[-3:]
        with np.errstate(over="ignore"):
            scale, _ = unlinked(c + d * s, self.link)
        usable = np.isfinite(scale) & (scale > VANISHING_SCALE * self.y.std())
        return coefficients[0] + x @ coefficients[1:-3], np.where(usable, scale, np.nan)

    def mean_score(self, coefficients: Array) -> tuple[float, Array]:
        """The mean score over the training cases, and its gradient."""
        c, d, extra = coefficients[-3:]
        scale, by_linear = unlinked(c + d * self.s, self.link)
        scored = self.score(self.y, coefficients[0] + self.x @ coefficients[1:-3], scale, extra)
        by_c = scored.by_scale * by_linear
        gradient = np.empty_like(coefficients)
        gradient[0] = scored.by_loc.sum()
        gradient[1:-3] = scored.by_loc @ self.x
        gradient[-3:] = by_c.sum(), by_c @ self.s, np.sum(scored.by_shape)
        return float(scored.value.sum()) / len(self.y), gradient / len(self.y)

    def solve(self, start: Array | None) -> Array:
        """The coefficients of the least mean score, or `FitError`."""
        if np.ptp(self.y) == 0:
            raise FitError("the training outcomes are all equal")
        unit = float(self.y.std())
        score_unit = unit if self.in_outcome_units else 1.0
        basis = self._basis(unit)
        steps = np.diag(basis)
        lower, upper = self._bounds(unit)

        def objective(point: Array) -> tuple[float, Array]:
            value, gradient = self.mean_score(basis @ point)
            return value / score_unit, gradient @ basis / score_unit

        starts = [self._first_guess(unit)]
        if start is not None and start.shape == steps.shape:
            starts.insert(0, np.clip(start, lower, upper))
        points = (np.linalg.solve(basis, guess).astype(np.float64) for guess in starts)
        point = minimise(objective, points, lower / steps, upper / steps)
        coefficients: Array = np.clip(basis @ point, lower, upper)
        vanished = np.isnan(self.predict(coefficients, self.x, self.s)[1])
        # One exact fit makes a likelihood unbounded, whereas it does the CRPS no harm.
        has_collapsed = vanished.all() if self.in_outcome_units else vanished.any()
        if has_collapsed:
            raise FitError("the fitted scale collapses to zero, as it does on tied outcomes")
        return coefficients

    def _basis(self, unit: float) -> Array:
        """Return the matrix that takes centred coefficients of order one to the data's units."""
        c_step = 1.0 if self.link == "log" else linked(unit, self.link)
        b_steps = unit / np.where(np.ptp(self.x, axis=0) > 0, self.x.std(axis=0), unit)
        d_step = c_step / (np.abs(self.s).mean() or 1.0)
        basis = np.diag([unit, *b_steps, c_step, d_step, 1.0])
        basis[0, 1:-3] = -self.x.mean(axis=0) * b_steps
        return basis

    def _bounds(self, unit: float) -> tuple[Array, Array]:
        lower = np.zeros(self.x.shape[1] + 4)
        upper = np.full_like(lower, np.inf)
        lower[0] = -np.inf
        lower[-3] = linked(_SMALLEST_SCALE * unit, self.link)
        lower[-1], upper[-1] = SHAPE_LIMITS if self.extra is None else (self.extra, self.extra)
        if self.intercept is not None:
            lower[0] = upper[0] = self.intercept
        # A predictor that never varies says nothing about its slope.
        upper[1:-3][np.ptp(self.x, axis=0) == 0] = 0
        if np.ptp(self.s) <= 1e-12 * np.abs(self.s).max():
            upper[-2] = 0
        elif self.link == "log":
            lower[-3:-1] = -np.inf
        return lower, upper

    def _first_guess(self, unit: float) -> Array:
        """Least squares with equal slopes, a constant scale and a shape of 0: always feasible."""
        total = self.x.sum(axis=1)
        centred = total - total.mean()
        slope = max(centred @ self.y / (centred @ centred), 0.0) if np.ptp(total) > 0 else 0.0
        slopes = np.where(np.ptp(self.x, axis=0) > 0, slope, 0.0)
        residuals = self.y - self.x @ slopes
        a = residuals.mean() if self.intercept is None else self.intercept
        c = linked(max(float(residuals.std()), 0.1 * unit), self.link)
        return np.array([a, *slopes, c, 0.0, self.extra or 0.0])
