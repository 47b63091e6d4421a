"""The interface of a threshold weight, and any function as one."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions import Distribution, as_distribution
from simstudy.distributions.fallbacks import integral, log_complement
from simstudy.distributions.parameters import Parametrised, patch
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, Shape, quiet
from simstudy.numerics.containers import case_shape, numbers
from simstudy.numerics.derivatives import derivatives
from simstudy.weights.functions import evaluate, features
from simstudy.weights.measure import log_expectation
from simstudy.weights.quantile import QuantileWeight


class Weight(Parametrised, ABC):
    """A non-negative function of the outcome, and the base class of such weights.

    A subclass gives `__call__`.
    """

    @abstractmethod
    def __call__(self, z: ArrayLike) -> Array:
        """The weight of each value."""

    @quiet
    def mass(self, forecast: Any) -> Array:
        """∫ w dF: the expected weight of an outcome drawn from the forecast.

        >>> from simstudy.distributions import Normal
        >>> print(f"{as_weight(lambda z: z > 1).mass(Normal(0, 1)):.6f}")
        0.158655
        """
        distribution = as_distribution(forecast)
        labels = (distribution.case_labels, self.case_labels)
        case_shape("the forecast and the weight", (distribution.shape, self.shape), labels)
        return np.exp(self.log_mass_hook(distribution))

    @quiet
    def chaining(self, z: ArrayLike) -> Array:
        """The function v with v′ = w, such as max(z, r) for `above(r)`. Only its differences count.

        >>> print(f"{as_weight(lambda z: z > 1).chaining(3):.6f}")
        2.000000
        """
        z = numbers(z, "z")
        return (np.sign(z) * self.integral_hook(np.minimum(z, 0), np.maximum(z, 0)))[()]

    # The methods that end in _hook are the protocol: all that scores may ask besides the above.

    def log_mass_hook(self, forecast: Distribution, rest: bool = False) -> Array:
        """log ∫ w dF, or log ∫ (1 − w) dF if `rest`."""
        return log_expectation(self, forecast, rest)

    def log_rest_hook(self, forecast: Distribution) -> Array:
        """log(1 − mass), with the digits of whichever of the two is small."""
        log_mass = self.log_mass_hook(forecast)
        return patch(
            log_complement(log_mass),
            log_mass > -0.1,
            lambda w, d: w.log_mass_hook(d, True),
            self,
            forecast,
        )

    def log_hook(self, z: Array, rest: bool = False) -> Array:
        """The logarithm of w, or with `rest` of 1 − w."""
        return np.log(self.rest_hook(z) if rest else self(z))

    def slopes_hook(self, z: Array, spread: Array) -> tuple[Array, Array]:
        """The first two derivatives of log w, for a forecast of about that spread."""
        return derivatives(self.log_hook, z, spread)

    def rest_hook(self, z: Array) -> Array:
        """Return 1 − w(z), and refuse a weight above 1."""
        values = self(z)
        self._refuse_above_one(values)
        return np.maximum(1 - values, 0)

    def _refuse_above_one(self, values: ArrayLike) -> None:
        if np.any(numbers(values) > 1 + 1e-12):
            raise InputError(
                f"This score needs a weight between 0 and 1, but {self!r} reaches "
                f"{np.nanmax(numbers(values)):.4g}. Scale it down."
            )

    def marks_hook(self, centre: Array, spread: Array) -> list[ArrayLike]:
        """The jumps and peaks, as far as they matter to forecasts with this bulk."""
        known = np.isfinite(centre + spread)
        if not known.any():
            return []
        centres, spreads = (np.broadcast_to(v, known.shape)[known] for v in (centre, spread))
        scale = max(float(np.median(spreads)), float(centres.std())) or 1.0
        return list(features(self, float(np.median(centres)), scale))

    def integral_hook(self, low: Array, high: Array) -> Array:
        """∫ w from `low` to `high`."""
        centre = np.where(np.isfinite(low), low, high)
        marks = self.marks_hook(centre, np.where(np.isfinite(high - low), high - low, 1.0))
        return integral(lambda z, w: w(z), (self,), low, high, marks, 1.0)

    def _batch_shape(self) -> Shape:
        return ()

    def moved_hook(self, origin: Array) -> Any:
        return Parametrised.moved_hook(self, origin) or Shifted(self, origin)


class BuiltInWeight(Weight, ABC):
    """A weight whose parameters may differ from case to case."""

    def _batch_shape(self) -> Shape:
        return Parametrised._batch_shape(self)


class Shifted(BuiltInWeight):
    """A weight as seen from another origin: w(z + origin)."""

    def __init__(self, weight: Weight, origin: Array) -> None:
        self.weight = weight
        self.origin = origin

    def __call__(self, z: ArrayLike) -> Array:
        return self.weight(numbers(z) + self.origin)

    def marks_hook(self, centre: Array, spread: Array) -> list[ArrayLike]:
        return [
            numbers(m) - self.origin for m in self.weight.marks_hook(centre + self.origin, spread)
        ]


class FunctionWeight(Weight):
    """A user's function of the outcome, as a weight."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.function = function

    def __call__(self, z: ArrayLike) -> Array:
        return evaluate(self.function, numbers(z))

    def __repr__(self) -> str:
        return str(getattr(self.function, "__name__", self.function))


def as_weight(weight: Any) -> Weight:
    """Turn any function of the outcome into a `Weight`.

    Parameters
    ----------
    weight
        A `Weight`, or a non-negative function of the outcome.

    Returns
    -------
    Weight
        `weight` itself if it is one, and otherwise the function, wrapped.
    """
    if isinstance(weight, Weight):
        return weight
    if isinstance(weight, QuantileWeight):
        raise InputError(
            f"{weight!r} weights quantile levels, so it goes with qwcrps only. "
            "Use a weight of the outcome, such as above(r)."
        )
    if not callable(weight):
        raise InputError(f"Expected a weight such as above(r), or a function, not {weight!r:.60}.")
    name = getattr(weight, "__name__", "")
    if getattr(sys.modules[__package__], name, None) is weight:
        raise InputError(f"Call the weight {name} with its parameters, as in above(1).")
    return FunctionWeight(weight)
