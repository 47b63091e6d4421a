"""The Clenshaw–Curtis panel that every integral here is made of.

The rule includes the ends of a panel, so a step inside one cannot go unseen, as it can between
the last node of a Gauss rule and the end.
"""

import numpy as np
from numpy.polynomial import chebyshev

from simstudy.numerics.arrays import Array

DEGREE = 24
_POINTS = -np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)
NODES = ((_POINTS + 1) / 2)[:, None]
_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_POINTS, DEGREE))
# Values at the nodes to the Chebyshev coefficients, or the values, of their integral over [0, t].
ANTIDERIVATIVE = chebyshev.chebint(_COEFFICIENTS, lbnd=-1) / 2
RUNNING = chebyshev.chebvander(_POINTS, DEGREE + 1) @ ANTIDERIVATIVE
WEIGHTS = ANTIDERIVATIVE.sum(axis=0)
_RULE = np.vstack([WEIGHTS, _COEFFICIENTS[-4:]])


def nodes(low: Array, high: Array) -> Array:
    """The nodes of each panel, a column a panel."""
    points: Array = low + (high - low) * NODES
    points[-1] = high
    return points


def move_ends_inside(points: Array, scale: Array | float) -> None:
    """Make the end nodes one-sided limits, since jumps and poles sit on the edges of panels."""
    first, last = points[0], points[-1]
    step = np.copysign(1e-17 * np.minimum(np.abs(last - first), scale), last - first)
    points[0], points[-1] = np.nextafter(first + step, last), np.nextafter(last - step, first)


def mean_and_error(values: Array) -> tuple[Array, Array]:
    """The mean of the function over each panel, and a bound from the last coefficients."""
    result = _RULE @ values
    return result[0], np.abs(result[1:]).max(axis=0)


def divide(low: Array, high: Array, parts: int) -> tuple[Array, Array]:
    """Equal parts of each panel; the parts of one panel are next to each other."""
    edges = low[:, None] + (high - low)[:, None] * (np.arange(parts + 1) / parts)
    edges[:, -1] = high
    return edges[:, :-1].ravel(), edges[:, 1:].ravel()
