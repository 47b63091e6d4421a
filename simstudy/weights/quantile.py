"""Weights of the quantile level α, for the quantile-weighted CRPS (Gneiting and Ranjan, 2011)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions.parameters import Parametrised, checked, expression, require
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, quiet
from simstudy.numerics.containers import numbers
from simstudy.numerics.running_integral import RunningIntegral
from simstudy.weights.functions import evaluate, features

_GAUSS = (0.5 - 12**-0.5, 0.5 + 12**-0.5)
_NEAR = 2.0**-30
"""Closer than this to 1, a level has too few digits for a weight that has a pole there."""
# Each takes α and 1 − α, so that both ends keep their digits, and the knot.
_FORMULAS: dict[str, Callable[[Array, Array, Array], Any]] = {
    "quantile_centre": lambda a, b, _: a * b,
    "quantile_tails": lambda a, b, _: (a - b) ** 2,
    "quantile_right": lambda a, b, _: a * a,
    "quantile_left": lambda a, b, _: b * b,
    "quantile_above": lambda a, b, level: a >= level,
    "quantile_below": lambda a, b, level: a <= level,
    "quantile_triangle": lambda a, b, peak: np.fmin(a / peak, b / (1 - peak)),
}
_IS_UPPER = {"quantile_above": True, "quantile_below": False}


class QuantileWeight(Parametrised):
    """A weight v(α) on [0, 1]: at most quadratic on either side of one knot.

    Parameters
    ----------
    name
        The function whose formula it has, such as ``"quantile_above"``. Call that to make one.
    knot
        That function's `level` or `peak`, if it has one.

    References
    ----------
    - Gneiting and Ranjan (2011). Comparing density forecasts using threshold- and quantile-weighted
      scoring rules. *Journal of Business and Economic Statistics* 29.
    """

    def __init__(self, name: str, knot: ArrayLike | None = None) -> None:
        self.name = name
        self.knot = None if knot is None else numbers(knot)[()]

    @quiet
    def __call__(self, level: ArrayLike) -> Array:
        level = numbers(level)
        return self._value(level, 1 - level) + 0 * level

    def _value(self, level: Array, complement: Array) -> Array:
        return numbers(_FORMULAS[self.name](level, complement, self.knots_hook()[0]))

    def knots_hook(self) -> list[Array]:
        """The levels at which the weight has a kink or a jump."""
        return [numbers(1.0) if self.knot is None else self.knot]

    def side_hook(self) -> tuple[Array, bool] | None:
        """If it selects the levels on one side of a knot: that, and whether they lie above."""
        upper = _IS_UPPER.get(self.name)
        return None if upper is None or self.knot is None else (self.knot, upper)

    def moment_hook(self, p: Array, upper: bool) -> Array:
        """∫ 2α v(α) dα from 0 to p; if `upper`, the same for the mirror image of v."""
        knot = 1 - self.knots_hook()[0] if upper else self.knots_hook()[0]
        middle = np.minimum(p, knot)
        total = 0 * p
        for start, end in [(0 * p, middle), (middle, p)]:
            for node in _GAUSS:
                x = start + node * (end - start)
                weight = self._value(1 - x, x) if upper else self._value(x, 1 - x)
                total = total + (end - start) * x * weight
        return total

    def last_moment_hook(self, complement: Callable[[], Array], upper: bool) -> Array | float:
        """What `moment_hook` leaves out next to 1, given 1 − p, if v has a pole there."""
        return 0.0

    def __repr__(self) -> str:
        return f"{self.name}({'' if self.knot is None else expression(self.knot)})"


class QuantileFunction(QuantileWeight):
    """A user's function of the level."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        super().__init__(str(getattr(function, "__name__", function)))
        self.function = function

    def _value(self, level: Array, complement: Array) -> Array:
        return evaluate(self.function, np.clip(level, 1e-300, 1 - 1e-16))

    def knots_hook(self) -> list[Array]:
        found = self.cached_hook("knots", lambda: features(self, 0.5, 0.1))
        return [numbers(knot) for knot in found if 0 < knot < 1]

    def moment_hook(self, p: Array, upper: bool) -> Array:
        return self.cached_hook(upper, lambda: self._tabulate(upper))(np.asarray(p))

    def _pole(self, upper: bool) -> tuple[float, float] | None:
        """Detect a pole like (1 − x)^−k at the end of the moment's range.

        The result is v at the distance `_NEAR` from the pole, and k; or None if there is no pole.
        """
        gaps = _NEAR * np.array([1, 2, 2**10, 2**11])
        values = self(gaps if upper else 1 - gaps)
        if not values.min() > 0:
            return None
        power, further = np.log2(values[::2] / values[1::2])
        if power < 0.01:
            return None
        if 0.5 < power < 1.5 and abs(power - further) > 1e-3:
            raise InputError(
                f"qwcrps: the weight {self.name} grows so fast at level {0 if upper else 1} that "
                "its integral may be infinite. Use one that is bounded there, or a plain power."
            )
        return float(values[0]), 1.0 if abs(power - 1) < 1e-6 else float(power)

    def last_moment_hook(self, complement: Callable[[], Array], upper: bool) -> Array | float:
        pole = self.cached_hook(("pole", upper), lambda: self._pole(upper))
        if pole is None:
            return 0.0
        height, power = pole
        log_share = np.log(np.minimum(complement() / _NEAR, 1))
        area = -log_share if power == 1 else np.expm1((1 - power) * log_share) / (power - 1)
        return numbers(2 * height * _NEAR * area)

    def _tabulate(self, upper: bool) -> Callable[[Array], Array]:
        """The moment from polynomials, and from a power law at the very end.

        Near 1 the function sees a rounded level. No adaptive rule settles on that staircase, least
        of all inside another integral, so the table is read without its fallback.
        """
        halvings = 40 if upper else 118
        least = 2.0**-halvings

        def weight(x: Array) -> Array:
            return self(1 - x if upper else x)

        knots = [1 - knot if upper else knot for knot in self.knots_hook()]
        has_pole = self._pole(upper) is not None
        top = 1.0
        if has_pole:
            top -= _NEAR
            knots += list(1 - 2.0 ** -np.arange(2.0, 30))
        table = RunningIntegral(
            lambda x: np.where((x > least) & (x < top), 2 * x * weight(x), 0.0),
            [top, *knots, *2.0 ** -np.arange(2, halvings + 1)],
            0.5,
            0.1,
        )
        last, nearer = weight(np.array([least, least / 2]))
        power = 2 + np.log2(last / nearer) if last > 0 and nearer > 0 else 2.0
        head = 2 * last * least**2 / power if power > 0 else np.inf

        def moment(p: Array) -> Array:
            body = table.estimate(np.clip(p, least, top).ravel())[0].reshape(p.shape)
            end = np.where(p == 0, 0.0, head * np.minimum(p / least, 1) ** power)
            return end + np.where(p <= least, 0.0, np.maximum(body, 0))

        return moment


def _with_knot(name: str, parameter: str, value: ArrayLike) -> QuantileWeight:
    knot = checked(name, parameter, value, "finite")
    require(name, parameter, knot, (knot >= 0) & (knot <= 1), "between 0 and 1")
    return QuantileWeight(name, value)


def quantile_centre() -> QuantileWeight:
    """The quantile weight v(α) = α (1 − α), for the centre.

    Returns
    -------
    QuantileWeight
        The weight, for `simstudy.scores.qwcrps`.

    References
    ----------
    - Gneiting and Ranjan (2011). Comparing density forecasts using threshold- and quantile-weighted
      scoring rules. *Journal of Business and Economic Statistics* 29.

    Examples
    --------
    >>> print(quantile_centre()(0.5))
    0.25
    """
    return QuantileWeight("quantile_centre")


def quantile_tails() -> QuantileWeight:
    """The quantile weight v(α) = (2α − 1)², for both tails.

    Returns
    -------
    QuantileWeight
        The weight, for `simstudy.scores.qwcrps`.

    References
    ----------
    - Gneiting and Ranjan (2011). Comparing density forecasts using threshold- and quantile-weighted
      scoring rules. *Journal of Business and Economic Statistics* 29.

    Examples
    --------
    >>> print(quantile_tails()(0.75))
    0.25
    """
    return QuantileWeight("quantile_tails")


def quantile_right() -> QuantileWeight:
    """The quantile weight v(α) = α², for the right tail.

    Returns
    -------
    QuantileWeight
        The weight, for `simstudy.scores.qwcrps`.

    References
    ----------
    - Gneiting and Ranjan (2011). Comparing density forecasts using threshold- and quantile-weighted
      scoring rules. *Journal of Business and Economic Statistics* 29.

    Examples
    --------
    >>> print(quantile_right()(0.75))
    0.5625
    """
    return QuantileWeight("quantile_right")


def quantile_left() -> QuantileWeight:
    """The quantile weight v(α) = (1 − α)², for the left tail.

    Returns
    -------
    QuantileWeight
        The weight, for `simstudy.scores.qwcrps`.

    References
    ----------
    - Gneiting and Ranjan (2011). Comparing density forecasts using threshold- and quantile-weighted
      scoring rules. *Journal of Business and Economic Statistics* 29.

    Examples
    --------
    >>> print(quantile_left()(0.75))
    0.0625
    """
    return QuantileWeight("quantile_left")


def quantile_above(level: ArrayLike) -> QuantileWeight:
    """The quantile weight v(α) = 1{α ≥ level}.

    Parameters
    ----------
    level
        The lowest level that counts, from 0 to 1.

    Returns
    -------
    QuantileWeight
        The weight, for `simstudy.scores.qwcrps`.

    Examples
    --------
    >>> print(quantile_above(0.9)([0.5, 0.9]))
    [0. 1.]
    """
    return _with_knot("quantile_above", "level", level)


def quantile_below(level: ArrayLike) -> QuantileWeight:
    """The quantile weight v(α) = 1{α ≤ level}.

    Parameters
    ----------
    level
        The highest level that counts, from 0 to 1.

    Returns
    -------
    QuantileWeight
        The weight, for `simstudy.scores.qwcrps`.

    Examples
    --------
    >>> print(quantile_below(0.1)([0.1, 0.5]))
    [1. 0.]
    """
    return _with_knot("quantile_below", "level", level)


def quantile_triangle(peak: ArrayLike) -> QuantileWeight:
    """The triangular quantile weight that is 1 at `peak` and 0 at the levels 0 and 1.

    Parameters
    ----------
    peak
        The level with the most weight, from 0 to 1.

    Returns
    -------
    QuantileWeight
        The weight, for `simstudy.scores.qwcrps`.

    Examples
    --------
    >>> print(quantile_triangle(0.8)([0.4, 0.8]))
    [0.5 1. ]
    """
    return _with_knot("quantile_triangle", "peak", peak)
