"""The bivariate normal probability in the integral of a squared log-normal tail.

Its derivative in the correlation ρ is the density, which is integrated over
u = √((1 − ρ) / (1 + ρ)): from ρ = 0 in the bulk, and from ρ = −1 where that would cancel.
"""

from functools import partial

import numpy as np
from scipy import special

from simstudy.distributions.parameters import patch
from simstudy.numerics.arrays import Array

_END = 1 + 2**0.5
_FEW, _MANY = (np.polynomial.legendre.leggauss(count) for count in (8, 12))
_LAGUERRE = np.polynomial.laguerre.laggauss(12)


def wedge(h: Array, k: Array, above_h: Array) -> tuple[Array, Array]:
    """P(X > h, Y > k) at ρ = −1/√2, given P(X > h); and a bound on its absolute error."""
    a, b, far = (h + k) ** 2 / 8, (h - k) ** 2 / 8, h + k > 3
    apart = ~far * above_h * special.erfc(k * 0.5**0.5) / 2
    is_mild = (np.abs(k) < 1.1) & (h + k < 1.5)
    moved = patch(np.zeros(np.shape(a)), is_mild, partial(_from_zero, _FEW), a, b)
    result = apart - patch(moved, ~(far | is_mild), partial(_from_zero, _MANY), a, b)
    result = patch(result, far, _from_minus_one, a, b)
    # The bounds are the largest errors of the two rules, against rules of many more points.
    error = (4e-14 + 2e-12 * is_mild) * apart + 4e-12 * far * result
    return result, patch(error, np.abs(k) > 2.2, lambda: np.inf)


def _from_zero(rule: tuple[Array, Array], a: Array, b: Array) -> Array:
    """The integral of exp(−a (1 + u²) − b (1 + u⁻²)) / (π (1 + u²)), from 1 to `_END`."""
    total = 0 * a
    for node, weight in zip(*rule, strict=True):
        u = _END ** ((1 + node) / 2)
        term = a * (-1 - u * u)
        term -= b * (1 + u**-2)
        term = np.exp(term)
        term *= weight / (u + 1 / u)
        total += term
    value: Array = total * (np.log(_END) / (2 * np.pi))
    return value


def _from_minus_one(a: Array, b: Array) -> Array:
    """The same from `_END` on."""
    total = 0 * a
    for node, weight in zip(*_LAGUERRE, strict=True):
        square = _END**2 + node / a
        total += weight * np.exp(-b / square) / (np.sqrt(square) * (1 + square))
    return total * np.exp(-a * (1 + _END**2) - b) / (2 * np.pi * a)
