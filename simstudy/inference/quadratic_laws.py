"""The laws of the Cramér–von Mises and Anderson–Darling statistics, far into the upper tail.

In the limit each is a weighted sum of chi-squares, whose moment generating function M is known.
If M is first singular at c, then exp(cx)·P(X > x) varies slowly, and has the Laplace transform
(M(c − p) − 1)/(c − p). Inverting that keeps the relative accuracy for any x.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray
from scipy import special

from simstudy.numerics import smooth_cells
from simstudy.numerics.arrays import Array, Index

Complex = NDArray[np.complex128]

# The upper half of Talbot's contour, as tuned by Trefethen, Weideman and Schmelzer (2006).
_POINTS = 28
_ANGLES = np.pi * np.arange(1, _POINTS, 2) / _POINTS
_COT = 1 / np.tan(0.6407 * _ANGLES)
_NODES = _POINTS * (0.5017 * _ANGLES * _COT - 0.6122 + 0.2645j * _ANGLES)
_WEIGHTS = 2 * np.exp(_NODES) * (0.5017 * (_COT - 0.6407 * _ANGLES * (1 + _COT**2)) + 0.2645j)
_CVM_RATE = np.pi**2 / 2
# The tables reach from the least statistic to about 3,000.
_LEAST, _WIDTH, _CELLS = 0.01, 0.25, 50


def _invert(transform: Complex, x: Array) -> Array:
    return np.asarray((transform * _WEIGHTS).imag.sum(axis=-1) / x)


def _tabulated(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """A slowly varying function of a statistic, from a table over the statistic's logarithm."""

    @cache
    def coefficients() -> Array:
        places = np.arange(_CELLS)[:, None] + smooth_cells.POSITIONS
        return smooth_cells.fit(function(_LEAST * np.exp(places * _WIDTH)))

    def read(x: Array) -> Array:
        place = np.log(x.ravel() / _LEAST) / _WIDTH
        inside = (place >= 0) & (place < _CELLS)
        value = smooth_cells.read(coefficients(), np.where(inside, place, 0))
        if not inside.all():
            value[~inside] = function(x.ravel()[~inside])
        return value.reshape(x.shape)

    return read


def _cvm_inverses(statistic: Array) -> tuple[Array, Array]:
    """The limiting tail probability and its 1/n term, both times exp(cx)."""
    z = _CVM_RATE - _NODES / statistic[..., None]
    s = np.sqrt(-2 * z)
    decay = np.exp(-s / 2)
    gap = 1 - decay**4
    # M = √(s/sinh s), in factors that stay clear of the square root's branch cut.
    mgf = np.sqrt(2 * s) * decay / np.sqrt(gap)
    term = 1 / 12 + z / 72 - mgf**2 / 36 - mgf**4 / 32 - 7 / 288 * s * (2 - gap) / gap
    return _invert((mgf - 1) / z, statistic), _invert(mgf * term / z, statistic)


_cvm_limit = _tabulated(lambda x: _cvm_inverses(x)[0])
_cvm_term = _tabulated(lambda x: _cvm_inverses(x)[1])


def cvm_log_pvalue(statistic: Array, n: int | Index | Array) -> Array:
    """log P(T ≥ statistic), with the 1/n term (Csörgő and Faraway, 1996) and the tail's rate."""
    limit = _cvm_limit(statistic)
    # Added to the logarithm, the term cannot make a tail probability negative.
    correction = _cvm_term(statistic) / limit / n
    share = np.minimum(statistic / n, 1 / 3)
    correction -= n * share**3 * _cvm_rate_remainder()(share)
    log_pvalue: Array = np.minimum(np.log(limit) - _CVM_RATE * statistic + correction, 0)
    return log_pvalue


@cache
def _cvm_rate_remainder() -> Callable[[Array], Array]:
    """(I(t) − π²t/2 − π⁴t²/24)/t³, where P(T ≥ nt) falls like exp(−n·I(t)).

    The limit and its 1/n term supply the two terms taken off. By Sanov's theorem I(t) is the least
    ∫f log f among densities with ∫(F − u)² = t. The Euler–Lagrange equation gives, for some a,
    F − u = peak·sin φ and f − 1 − log f = a·cos²φ over 0 < φ < π.
    """
    a = np.geomspace(0.01, 300, 1000)[:, None]
    angle = np.pi * (np.arange(100) + 0.5) / 100
    cos = np.cos(angle)
    f = -special.lambertw(-np.exp(-1 - a * cos**2), np.where(cos > 0, -1, 0)).real
    du = cos / (f - 1)  # du/dφ over the peak, which the unit length of the range then fixes
    peak = 1 / (np.pi * du.mean(axis=1))
    t = peak**2 * (np.sin(angle) ** 2 * du).sum(axis=1) / du.sum(axis=1)
    rate = (special.xlogy(f, f) * du).sum(axis=1) / du.sum(axis=1)
    remainder = (rate - np.pi**2 / 2 * t - np.pi**4 / 24 * t**2) / t**3
    return lambda share: np.interp(share, t, remainder)


@_tabulated
def _ad_limit(x: Array) -> Array:
    """The limiting tail probability, times exp(x)."""
    z = 1 - _NODES / x[..., None]
    decay = np.exp(-np.pi / 4 * np.sqrt(-1 - 8 * z))
    # M = √(−2πz/cos(π/2·√(1 + 8z))), factored likewise.
    mgf = np.sqrt(-4 * np.pi * z) * decay / np.sqrt(1 + decay**4)
    return _invert((mgf - 1) / z, x)


def ad_log_pvalue(statistic: Array, n: int | Index) -> Array:
    """log P(A² ≥ statistic), with the finite-sample fit of Marsaglia and Marsaglia (2004)."""
    x = np.where(np.isfinite(statistic), statistic, 1)
    log_limit = np.minimum(np.log(_ad_limit(x)) - statistic, 0)
    # The fit is good only to an absolute error, so below 0.001 its ratio is held fixed.
    limit = np.maximum(np.exp(log_limit), 1e-3)
    log_pvalue: Array = np.minimum(log_limit + np.log1p(-_ad_cdf_error(1 - limit, n) / limit), 0)
    return log_pvalue


def _ad_cdf_error(cdf: Array, n: int | Index) -> Array:
    """The distribution function for n values less the limiting one, `cdf`."""
    knot = 0.01265 + 0.1757 / n
    t = cdf / knot
    low = np.sqrt(t) * (1 - t) * (49 * t - 102) * (0.00006 + 0.00078 / n + 0.0037 / n**2)
    middle = (0.04213 + 0.01365 / n) * polyval(
        (cdf - knot) / (0.8 - knot), [-0.00022633, 6.54034, -14.6538, 14.458, -8.259, 1.91864]
    )
    high = polyval(cdf, [-130.2137, 745.2337, -1705.091, 1950.646, -1116.360, 255.7844])
    return np.where(cdf < knot, low, np.where(cdf < 0.8, middle, high)) / n
