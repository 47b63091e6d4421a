"""Incomplete gamma and beta functions of whole arrays, several times as fast as SciPy's.

Each takes the costly factor in front of its series or continued fraction, which callers have at
hand, and is NaN for parameters that would need too many terms.
"""

import numpy as np
from scipy import special

from simstudy.distributions.parameters import patch
from simstudy.numerics.arrays import Array
from simstudy.numerics.containers import numbers

_LARGEST = 100.0
# log(Γ(a + ½) / (Γ(a) √a)) in odd powers of 1 / a, highest first.
_EVEN = np.arange(16, 0, -2)
_RATIO_SERIES = (2.0 ** (1 - _EVEN) - 2) * special.bernoulli(16)[_EVEN] / (_EVEN * (_EVEN - 1))


def gamma_ratio(a: Array) -> Array:
    """Γ(a + ½) / Γ(a) to the last digit or two, from the asymptotic series at a + 8."""
    inverse = 1 / (a + 8)
    square = inverse * inverse
    series = 0 * square
    for coefficient in _RATIO_SERIES:
        series *= square
        series += coefficient
    ratio: Array = np.exp(series * inverse) / np.sqrt(inverse)
    # The eight steps down are taken in pairs: (a + j) (a + 7 − j) = a (a + 7) + j (7 − j).
    above = a * (a + 7)
    below = above + a + 3.75
    for step in (0, 6, 10, 12):
        ratio *= (above + step) / (below + step)
    return ratio


def gamma_fraction(k: Array, x: Array) -> Array:
    """Γ(k, x) exp(x) / x^k by Legendre's continued fraction, for x ≥ max(k, 0) + 2."""
    depth = 46 if np.min(k) < 0.25 else 39
    gap = x - k
    rest = gap + (2 * depth + 1)
    for n in range(depth, 0, -1):
        rest = (k - n) / rest
        rest *= n
        rest += gap
        rest += 2 * n - 1
    return 1 / rest


def _gamma_series(k: Array, x: Array) -> Array:
    """γ(k, x) exp(x) / x^k, for x < k + 2."""
    total = 1 + 0 * (x + k)
    for n in range(int(14 + 7.8 * np.sqrt(np.max(k) + 1)), 0, -1):
        total *= x
        total /= k + n
        total += 1
    return total / k


def gamma_tail(k: Array, x: Array, front: Array, side: Array) -> Array:
    """Q(k, x) where `side` is 1, and P(k, x) where it is −1; `front` is x^k exp(−x) / Γ(k)."""
    served, right = (k >= 0.25) & (k <= _LARGEST), x >= k + 2
    tail = patch(np.full(front.shape, np.nan), served & right, gamma_fraction, k, x)
    tail = front * patch(tail, served & ~right, _gamma_series, k, x)
    return numbers(np.abs((right != (side > 0)) - tail))


def _beta_fraction(a: Array, b: Array, x: Array) -> Array:
    """I_x(a, b) B(a, b) / (x^a (1 − x)^b), for x ≤ (a + 1) / (a + b + 2)."""
    both = a + b
    depth = int(4 + 8 * np.max(both) ** 0.37)
    # A small a, as in the centre of Student's t, needs few terms whatever b is.
    depth = min(depth, 12) if np.max(a) <= 0.5 else depth
    value = a + 2 * depth + 0 * (x + b)
    for m in range(depth, 0, -1):
        value = x / value
        value *= m * (b - m)
        value += a + (2 * m - 1)
        value = x / value
        value *= (1 - m) - a
        value *= both + (m - 1)
        value += a + (2 * m - 2)
    return 1 / value


def beta_tail(a: Array, b: Array, x: Array, rest: Array, front: Array, side: Array) -> Array:
    """I_x(a, b) where `side` is −1, and 1 less that where it is 1.

    `rest` is 1 − x, and `front` is x^a rest^b / B(a, b).
    """
    served = (np.minimum(a, b) >= 0.25) & (a + b <= _LARGEST)
    right = x * (a + b + 2) > a + 1
    tail = patch(np.full(front.shape, np.nan), served & right, _beta_fraction, b, a, rest)
    tail = front * patch(tail, served & ~right, _beta_fraction, a, b, x)
    return numbers(np.abs((right != (side > 0)) - tail))
