"""A user's function, called in the way that it can be called."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from simstudy.distributions.parameters import pick
from simstudy.experiment.rules import checked_scores
from simstudy.language.plugins import PluginFile
from simstudy.numerics.arrays import Array

Calling = Literal["all at once", "arrays of one", "scalars"]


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
        function = self._positional()
        if calling == "all at once":
            if varies:
                given = pick(given, y.shape, np.unravel_index(np.arange(y.size), y.shape))
            found = function(given[0], y.flatten(), *given[1:])
            return checked_scores(found, y.ravel(), allow_nan=True).reshape(y.shape)
        scores = []
        for index in np.ndindex(y.shape):
            of_case = pick(given, y.shape, index) if varies else given
            outcome = float(y[index]) if calling == "scalars" else np.array([y[index]])
            try:
                scores.append(function(of_case[0], outcome, *of_case[1:]))
            except (ValueError, ArithmeticError) as error:
                if not self.is_lenient or not _is_numerical(error):
                    raise
                scores.append(np.nan)
        return checked_scores(_stacked(scores, y.shape), y, allow_nan=True)

    def _positional(self) -> Callable[..., Any]:
        function, keyword = self.function, self.weight_keyword
        if keyword is None:
            return function
        return lambda forecast, y, weight: function(forecast, y, **{keyword: weight})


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
