"""The one number of a forecast that a score judges: a mean, a quantile or a probability."""

import inspect
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions import Choice, Distribution, Ensemble
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array
from simstudy.scores.arguments import at_threshold
from simstudy.scores.combinators import Bound, Combination, Score, name_of, properties_of
from simstudy.scores.declarations import Elicits
from simstudy.scores.functionals import median

_ARGUMENTS = {"quantile": "level", "probability": "threshold"}


class _Exceedance(Choice):
    """It exceeds every threshold with the same probability. `Choice` would sort each case."""

    def __init__(self, probability: Array) -> None:
        self.values = np.array([-np.inf, np.inf])
        self.masses = np.stack([1 - probability, probability], axis=-1)
        self._probability = probability

    def cdf(self, x: ArrayLike) -> Array:
        return 1 - self._probability

    def sf(self, x: ArrayLike) -> Array:
        return self._probability


@dataclass(frozen=True, eq=False)
class Functional:
    """What a score elicits. A probability is the mean of an outcome that is 1 or 0."""

    rule: Score
    name: Elicits
    argument: Array
    """The level of a quantile, or the threshold of a probability."""

    @property
    def level(self) -> float | None:
        """That of a quantile or a median. None for a mean or a probability."""
        return {"median": 0.5, "quantile": float(self.argument.flat[0])}.get(self.name)

    def pairs(self, forecast: Distribution, y: Array) -> tuple[Array, Array]:
        """Each case's forecast of it, and the outcome that is held against that."""
        if self.name == "probability":
            forecast, y, threshold = at_threshold(forecast, y, self.argument, self.argument)
            predicted, y = forecast.sf(threshold), (y > threshold).astype(float)
        elif self.name == "quantile":
            predicted = forecast.quantile(self.argument)
        else:
            predicted = median(forecast) if self.name == "median" else forecast.mean()
        return np.broadcast_to(predicted, y.shape), y

    def score(self, predicted: Array, y: Array) -> Array:
        """The scores of forecasts that give just these values of it."""
        forecast: Distribution
        if self.name == "probability":
            forecast = _Exceedance(predicted)
        else:
            forecast = Ensemble(predicted[..., np.newaxis])
        with np.errstate(all="ignore"):
            return np.asarray(self.rule(forecast, y), float)


def functional_of(rule: Score) -> Functional | None:
    """What a score declares that it elicits. A sum elicits what all its terms do."""
    terms = [term for term, _ in rule.terms()] if isinstance(rule, Combination) else [rule]
    name, *others = {properties_of(term).elicits for term in terms}
    if name is None or others:
        return None
    first, *rest = (_argument(term, name) for term in terms)
    if any(np.any(argument != first) for argument in rest):
        return None
    if name == "quantile" and np.ptp(first) > 0:
        raise InputError("its level differs by case, so it elicits no one quantile. Give a number")
    return Functional(rule, name, first)


def _argument(score: Score, name: Elicits) -> Array:
    if name not in _ARGUMENTS:
        return np.array(0.0)
    bound = score if isinstance(score, Bound) else Bound(name_of(score), score)
    given = inspect.signature(bound.function).bind(None, None, *bound.arguments, **bound.keywords)
    given.apply_defaults()
    if (wanted := _ARGUMENTS[name]) not in given.arguments:
        raise InputError(
            f"{bound.name} declares that it elicits a {name}, so it needs an argument '{wanted}'"
        )
    return np.asarray(given.arguments[wanted], float)
