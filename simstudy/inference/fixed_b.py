"""Kiefer and Vogelsang's (2005) limit of a t statistic with Bartlett's variance, at b = lags / n.

The limit is Z / √Q, where Q = Σ λᵢ χ²ᵢ is independent of the standard normal Z. The λᵢ are the
eigenvalues of Bartlett's kernel on [0, 1], once the mean is taken out.
"""

import functools
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from simstudy.numerics.arrays import Array

if TYPE_CHECKING:
    from scipy.interpolate import CubicSpline

_COSINES = 128
_ANGLES = 48
_KNOTS = np.sinh(np.linspace(0, 8, 241))
"""The sizes of the statistic at which its law is tabulated. At the last, p is below 1e-100."""


def lower_tail(statistic: Array, b: float) -> Array:
    """P(T ≤ statistic)."""
    beyond = np.exp(_log_two_sided(b)(np.minimum(np.abs(statistic), _KNOTS[-1]))) / 2
    return np.where(statistic > 0, 1 - beyond, beyond)


def critical_value(level: float, b: float) -> float:
    """The c for which P(|T| > c) is `level`."""
    return float(_log_two_sided(b).solve(np.log(level), extrapolate=False)[0])


@functools.lru_cache(maxsize=1000)
def _log_two_sided(b: float) -> "CubicSpline":
    """log P(|T| > x), from Craig's form of the normal tail: 2/π ∫ E exp(−x²Q / (2 sin²θ)) dθ."""
    from scipy.interpolate import CubicSpline  # It is slow to import.

    scales, degrees = _chi_squares(b)
    nodes, weights = special.roots_legendre(_ANGLES)
    # θ = π/2 u² puts more nodes near 0, where the integrand rises steeply for a small x.
    u = (nodes + 1) / 2
    rates = (_KNOTS[:, np.newaxis] / np.sin(np.pi / 2 * u**2)) ** 2
    log_transform = -np.log1p(rates[..., np.newaxis] * scales) @ degrees / 2
    log_p = special.logsumexp(log_transform, axis=1, b=weights * u)
    return CubicSpline(_KNOTS, log_p - log_p[0])


def _chi_squares(b: float) -> tuple[Array, Array]:
    """Q as a sum of scaled chi-squares: their scales, and their degrees of freedom.

    The largest come from the kernel's matrix in the first cosines. One more term has the mean and
    the variance of the rest.
    """
    frequencies = np.pi * np.arange(1, _COSINES + 1)
    row, column = frequencies[:, np.newaxis], frequencies

    def integral(frequency: Array) -> Array:
        """∫ cos(frequency · r + row · b) dr, from 0 to 1 − b."""
        half = frequency * (1 - b) / 2
        return (1 - b) * np.cos(half + row * b) * np.sinc(half / np.pi)

    # Integrating by parts twice leaves only the kernel's three kinks.
    shifted = integral(row - column) - integral(row + column)
    matrix = (2 * np.eye(_COSINES) - shifted - shifted.T) / (b * row * column)
    eigenvalues = np.maximum(np.linalg.eigvalsh(matrix), 0)
    lost_sum = 1 - b + b**2 / 3 - eigenvalues.sum()
    lost_squares = _sum_of_squared_eigenvalues(b) - eigenvalues @ eigenvalues
    scales = np.append(eigenvalues, lost_squares / lost_sum)
    return scales, np.append(np.ones(_COSINES), lost_sum**2 / lost_squares)


def _sum_of_squared_eigenvalues(b: float) -> float:
    """Half the variance of Q."""
    total = 2 * b / 3 - 7 * b**2 / 6 + 7 * b**3 / 15 + b**4 / 9
    if b > 0.5:  # The kernel then reaches both ends of the sample from some times.
        total -= (2 * b - 1) ** 5 / (30 * b**2)
    return total
