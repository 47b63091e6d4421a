"""A user's function, called in the way that it can be called."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from simstudy.distributions import MultivariateNormal, VectorEnsemble
from simstudy.distributions.parameters import pick
from simstudy.distributions.vectors import VectorForecast
from simstudy.experiment.rules import checked_scores
from simstudy.language.plugins import PluginFile
from simstudy.numerics.arrays import Array

Calling = Literal["all at once", "repeated", "arrays of one", "scalars"]
"""With "repeated", each case gets a copy of the forecast. With "scalars", y is one outcome."""
_VECTORS_AT_ONCE = {"all at once": 2048, "repeated": 64}
"""A score of vectors may well make an array of all the cases, members and components."""


@dataclass(frozen=True)
class InFile:
    """A function in a user's file. It travels to the workers as the file's source."""

    file: PluginFile
    name: str


@dataclass(frozen=True, eq=False)
class Adapter:
    """Calls a user's score with a copy of the outcomes as a flat array, or one case at a time."""

    source: Callable[..., Any] | InFile
    weight_keyword: str | None = None
    """The keyword by which the function takes its weight, if not as its third argument."""
    one_forecast: Calling = "all at once"
    """How the function is called when all the cases have the same forecast."""
    forecast_by_case: Calling = "all at once"
    """How it is called when each case has a forecast of its own."""
    is_lenient: bool = False
    """Whether a scalar outside the domain of `math.log` gives NaN, as an array would."""

    @property
    def function(self) -> Callable[..., Any]:
        source = self.source
        return source.file.offers()[source.name] if isinstance(source, InFile) else source

    def __call__(self, forecast: Any, y: Any, *weight: Any) -> Array:
        y = np.asarray(y, dtype=float)
        given = (forecast, *weight)
        varies = any(part.shape for part in given)
        calling = self.forecast_by_case if varies else self.one_forecast
        function = self.positional()
        is_vector = isinstance(forecast, VectorForecast)
        cases = y.shape[:-1] if is_vector else y.shape
        if calling in _VECTORS_AT_ONCE:
            flat = y.reshape(-1, *y.shape[len(cases) :])
            step = _VECTORS_AT_ONCE[calling] if is_vector else max(len(flat), 1)
            parts = []
            for start in range(0, max(len(flat), 1), step):
                outcomes, some = flat[start : start + step], given
                if varies:
                    numbers = np.arange(start, start + len(outcomes))
                    some = pick(given, cases, np.unravel_index(numbers, cases))
                issued = _repeated(some[0], len(outcomes)) if calling == "repeated" else some[0]
                found = function(issued, outcomes.copy(), *some[1:])
                parts.append(
                    checked_scores(found, outcomes, allow_nan=True, cases=outcomes.shape[:1])
                )
            join: Any = np.ma.concatenate if np.ma.isMaskedArray(parts[0]) else np.concatenate
            joined: Array = join(parts) if len(parts) > 1 else parts[0]
            return joined.reshape(cases)
        scores = []
        for index in np.ndindex(cases):
            of_case = pick(given, cases, index) if varies else given
            outcome: Any = np.array([y[index]])
            if calling == "scalars":
                outcome = outcome[0] if is_vector else float(y[index])
            try:
                scores.append(function(of_case[0], outcome, *of_case[1:]))
            except (ValueError, ArithmeticError) as error:
                if not self.is_lenient or not _is_numerical(error):
                    raise
                scores.append(np.nan)
        return checked_scores(_stacked(scores, cases), y, allow_nan=True, cases=cases)

    def positional(self) -> Callable[..., Any]:
        function, keyword = self.function, self.weight_keyword
        if keyword is None:
            return function
        return lambda forecast, y, weight: function(forecast, y, **{keyword: weight})


def agree(first: Array, second: Array, share: float) -> bool:
    """Whether two arrays of scores agree to within a `share` of the largest finite one."""
    first, second = np.ma.filled(first, np.nan), np.ma.filled(second, np.nan)
    size = np.abs(second[np.isfinite(second)]).max(initial=0)
    return bool(np.allclose(first, second, rtol=0, atol=share * size, equal_nan=True))


def _repeated(forecast: Any, count: int) -> Any:
    if isinstance(forecast, VectorEnsemble):
        return VectorEnsemble(np.tile(forecast.members, (count, 1, 1)))
    if isinstance(forecast, MultivariateNormal):
        mean, covariance = forecast.mean(), forecast.covariance()
        return MultivariateNormal(np.tile(mean, (count, 1)), np.tile(covariance, (count, 1, 1)))
    return forecast


def _is_numerical(error: Exception) -> bool:
    return isinstance(error, ArithmeticError) or "math domain" in str(error)


def _stacked(scores: list[Any], shape: tuple[int, ...]) -> Any:
    """Stack the scores, or return the first that is no single number, for the check to report."""
    for score in scores:
        if not isinstance(score, float) and (
            np.size(score) != 1 or np.asarray(score).dtype.kind not in "biuf"
        ):
            return score if np.shape(score) != shape else None
    if any(np.ma.isMaskedArray(score) for score in scores):
        hidden = [np.ma.is_masked(score) for score in scores]
        return np.ma.MaskedArray(_stacked(list(map(np.ma.getdata, scores)), shape), hidden)
    return np.array([np.ravel(score)[0] for score in scores], dtype=float).reshape(shape)
