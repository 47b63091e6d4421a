"""What a model offers, so that one rolling-window mechanism serves them all."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np

from simstudy.distributions import Distribution
from simstudy.numerics.arrays import Array


class FitError(Exception):
    """Raised by a model that cannot be fitted to one window. The message is the cause.

    On a table, that window's cases are left out and counted, so word equal causes alike.

    Examples
    --------
    >>> str(FitError("the window is constant"))
    'the window is constant'
    """


@dataclass(frozen=True)
class Window:
    """All that is known at one forecast origin. The first axis is time, oldest first.

    Parameters
    ----------
    outcomes
        The past outcomes. In a table, a missing one is NaN.
    predictors
        The past values of each of the model's predictors.
    upcoming
        The predictors of the cases to forecast. It is empty for a `serial` model.
    horizon
        How many times after the last outcome those cases are.
    fits
        How many windows the forecaster is fitted to in all, which tells if compiling pays.

    Examples
    --------
    >>> Window(np.array([1.0, 2.0]), {"x": np.array([3.0, 4.0])}, {"x": np.array([5.0])}).horizon
    1
    """

    outcomes: Array
    predictors: Mapping[str, Array]
    upcoming: Mapping[str, Array]
    horizon: int = 1
    fits: int = 1

    @property
    def forecast_count(self) -> int:
        """The number of cases to forecast: one where nothing is known of them in advance."""
        return next((len(values) for values in self.upcoming.values()), 1)


@dataclass(frozen=True)
class Fit:
    """The forecasts made at one origin, as plain arrays that can be saved and joined.

    Parameters
    ----------
    parameters
        By name, a number for all the cases to forecast, or an array whose first axis runs over
        them. An ensemble for all of them has the shape (1, members).
    diagnostics
        Numbers that describe the fit, for the analysis `fit_diagnostics`.
    estimate
        Where the fit at the next origin may start.
    gaps
        The rows of `parameters` that hold NaN in place of a forecast, each with its cause.

    Examples
    --------
    >>> Fit({"mean": 0.5}).parameters
    {'mean': 0.5}
    """

    parameters: Mapping[str, Array]
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    estimate: Array | None = None
    gaps: Mapping[int, str] = field(default_factory=dict)


class Model(ABC):
    """The base of a forecaster that learns from the past. It needs `fit` and `distribution`.

    An instance holds settings only, never data. `predictors` names the keywords that `rolling`,
    `expanding` or `trained` must be given.

    Examples
    --------
    >>> from simstudy.distributions import Normal
    >>> class PastMoments(Model):
    ...     def fit(self, window, rng, start=None):
    ...         return Fit({"mean": window.outcomes.mean(), "sd": window.outcomes.std()})
    ...     def distribution(self, parameters):
    ...         return Normal(parameters["mean"], parameters["sd"])
    """

    serial: ClassVar[bool] = False
    """Whether it models one series in time. Then its windows have nothing `upcoming`."""
    joint: ClassVar[bool] = False
    """Whether one fit forecasts every horizon up to the window's, and the predictors too."""
    origins_per_batch: ClassVar[int] = 20
    """How many fits in a row make one task. A fit starts from the last within a batch only, so
    that no number depends on the workers."""

    later_settings: ClassVar[tuple[str, ...]] = ()
    """At their defaults these are left out of `settings`, so that older saved fits still serve."""

    def settings(self) -> list[tuple[str, object]]:
        unset = {k for k in self.later_settings if getattr(self, k) == getattr(type(self), k)}
        return sorted((key, value) for key, value in vars(self).items() if key not in unset)

    @property
    def predictors(self) -> tuple[str, ...]:
        """The names of the predictors that each window has to hold."""
        return ()

    def for_predictors(self, names: Sequence[str]) -> Self:
        """The model that takes the keywords given, if it takes whichever there are."""
        return self

    def is_compiled_for(self, fits: int) -> bool:
        """Whether so many fits take a compiled path, whose last digits differ."""
        return False

    @abstractmethod
    def fit(self, window: Window, rng: np.random.Generator, start: Array | None = None) -> Fit:
        """Fit to the window and forecast, or raise `FitError`."""

    def forecast_all(
        self, series: Array, first: int, longest: int | None, horizon: int
    ) -> Distribution | None:
        """The forecasts after `first` values and after each later one, if they need no single fits.

        `series` has a row for each replication, and no missing value.
        """
        return None

    def forecast_all_from(
        self,
        series: Array,
        predictors: Mapping[str, Array],
        first: int,
        longest: int | None,
        horizon: int,
    ) -> Distribution | None:
        """`forecast_all`, given the predictors too. They reach `horizon` cases beyond `series`."""
        return self.forecast_all(series, first, longest, horizon)

    @abstractmethod
    def distribution(self, parameters: Mapping[str, Array]) -> Distribution:
        """The forecasts, from the parameters of many fits joined along their first axis."""

    def select(
        self, parameters: Mapping[str, Array], *, horizon: int, variable: int = 0
    ) -> Mapping[str, Array]:
        """Cut a `joint` model's parameters down to one forecast, ready for `distribution`.

        Variable 0 is the outcome, and the predictors follow in order. Other models make only
        the forecast that their window asks for, so there is nothing to cut.
        """
        return parameters

    def of_predictors(self) -> "Model":
        """A `joint` model of the predictors alone, with the first in the place of the outcome."""
        raise NotImplementedError
