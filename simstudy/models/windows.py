"""One mechanism for every model: fit on a window of the past, forecast, move on."""

import contextlib
import copy
import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from simstudy.distributions import Distribution
from simstudy.errors import InputError
from simstudy.models.base import Fit, FitError, Model, Window
from simstudy.models.contract import check_own_row, fitted, forecasts_of
from simstudy.numerics.arrays import Array, Index, Mask
from simstudy.runtime.host import warn

NO_WINDOW = "before the first full window"
IN_TRAINING = "in the training set"
FAILED = "fit failed: "
_GAP, _PARAMETER, _DIAGNOSTIC = "gap: ", "parameter: ", "diagnostic: "


def checksum(*parts: Any) -> str:
    """Of arrays, by their content, and of anything else by its repr."""
    found = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            plain = part.astype(str) if part.dtype == object else part
            found.update(f"{plain.dtype}{plain.shape}".encode() + plain.tobytes())
        else:
            found.update(f"{part!r};".encode())
    return found.hexdigest()[:20]


@dataclass(frozen=True, eq=False)
class Schedule:
    """When a model is fitted, and to what. `training` replaces the windows by one fixed set."""

    model: Model
    predictors: Mapping[str, Any]
    longest: int | None = None
    shortest: int = 1
    horizon: int = 1
    by: str | None = None
    training: Mask | None = None


@dataclass(frozen=True, eq=False)
class System:
    """A model with its series, over all the rows. `variable` is the one to forecast."""

    model: Model
    outcomes: Array
    predictors: Mapping[str, Array]
    variable: int = 0

    @classmethod
    def of(cls, schedule: Schedule, outcomes: Any) -> "System":
        """A joint model whose predictors include the outcome models just those, in their order.

        It is then the same system whichever of them the outcome is.
        """
        model, outcomes = schedule.model, np.asarray(outcomes)
        predictors = {name: np.asarray(schedule.predictors[name]) for name in model.predictors}
        for variable, values in enumerate(predictors.values() if model.joint else ()):
            if np.array_equal(values, outcomes, equal_nan=values.dtype != object):
                first = predictors.pop(model.predictors[0])
                return cls(model.of_predictors(), first, predictors, variable)
        for name, values in () if model.serial else predictors.items():
            if np.array_equal(values, outcomes, equal_nan=values.dtype.kind == "f"):
                warn(
                    f"The predictor {name} of {type(model).__name__} is the outcome itself, so "
                    "each forecast sees what it forecasts. For the value before, use previous."
                )
        return cls(model, outcomes, predictors)

    @cached_property
    def checksum(self) -> str:
        """All that a fit depends on, which leaves out `variable`."""
        settings = type(self.model).__name__, self.model.settings()
        return checksum(settings, self.outcomes, *self.predictors.values())


@dataclass(frozen=True, eq=False)
class Origin:
    """One forecast: the rows that its fit may learn from, and those that it is for."""

    system: System
    horizon: int
    place: tuple[int, int]
    """The number of its station or series, and how many of that one's times have passed."""
    group: Index
    """All the rows of that station or series, in order of time."""
    known: slice | Index
    upcoming: Index

    def window(self, fits: int = 1) -> Window:
        """Only this reaches the model, so no forecast can see its own outcome or a later one."""
        system, past = self.system, self.group[self.known]
        upcoming = {} if system.model.serial else system.predictors
        return Window(
            system.outcomes[past],
            {name: values[past] for name, values in system.predictors.items()},
            {name: values[self.upcoming] for name, values in upcoming.items()},
            self.horizon,
            fits,
        )

    def results(self, fit: Fit | FitError) -> Iterator[tuple[str, Array]]:
        """What a fit has for this origin, as named arrays that `Fitting.with_results` takes."""
        rows, system = self.upcoming.astype(float), self.system
        if isinstance(fit, FitError):
            yield f"{_GAP}{FAILED}{fit}", rows
            return
        yield "rows", rows
        chosen = system.model.select(fit.parameters, horizon=self.horizon, variable=system.variable)
        for name, values in chosen.items():
            each = np.broadcast_to(values, (len(rows), *values.shape[1:]))
            yield _PARAMETER + name, each.astype(float)
        for name, value in fit.diagnostics.items():
            yield _DIAGNOSTIC + name, np.full(len(rows), value, dtype=float)
        for row, cause in fit.gaps.items():
            yield _GAP + cause, rows[[row]]


class Fitting:
    """A schedule laid over a table whose rows are in order of time.

    For data that get revised, `as_of` gives the system as it was known at the time of a row.
    """

    def __init__(
        self,
        schedule: Schedule,
        outcomes: Any,
        periods: Index,
        groups: Iterable[Index],
        wanted: Mask,
        as_of: Callable[[int], System] | None = None,
    ) -> None:
        self.schedule = schedule
        self.system = System.of(schedule, outcomes)
        self._as_of = as_of
        groups = list(groups)
        self.origins = [
            origin
            for number, group in enumerate(groups)
            for origin in self._origins(number, group, periods[group], wanted[group])
        ]
        self.family = checksum(
            *(self.system.checksum, schedule.longest, schedule.training, periods, *groups),
            *(() if schedule.model.joint else (schedule.horizon, wanted)),
        )
        """Fittings of one family can share their fits."""
        unreached = wanted.copy()
        for origin in self.origins:
            unreached[origin.upcoming] = False
        self.gaps = {NO_WINDOW if schedule.training is None else IN_TRAINING: unreached}
        """For each cause, the wanted rows that it leaves with no forecast."""
        self.diagnostics: dict[str, Array] = {}
        """For each row, those of the fit that forecast it."""
        self._parameters: dict[str, tuple[Array, Index]] = {}

    def _origins(self, number: int, group: Index, periods: Index, wanted: Mask) -> Iterator[Origin]:
        schedule, system, horizon = self.schedule, self.system, self.schedule.horizon
        if schedule.model.serial and (
            schedule.training is not None or (np.diff(periods) == 0).any()
        ):
            raise InputError(
                f"{type(schedule.model).__name__} models one series, with one row for each time. "
                'Use rolling or expanding, with by="COLUMN" if the table holds several'
            )
        if schedule.training is not None:
            if self._as_of:
                raise InputError("trained has no origin, and so no vintage. Use expanding")
            training = schedule.training[group]
            if len(rows := group[wanted & ~training]):
                yield Origin(system, horizon, (number, 0), group, np.flatnonzero(training), rows)
            return
        times, starts = np.unique(periods, return_index=True)
        ends = np.append(starts[1:], len(group))
        # A series begins with its first value: returns do so a row after the prices.
        begins_late = schedule.model.serial and not self._as_of
        late = int(np.isnan(system.outcomes[group]).argmin()) if begins_late else 0
        for time in np.flatnonzero(np.isin(times, periods[wanted])):
            known = int(time) - horizon + 1
            if known - late >= schedule.shortest:
                first = max(known - (schedule.longest or known), 0)
                cases = slice(starts[time], ends[time])
                yield Origin(
                    self._as_of(group[starts[known]]) if self._as_of else system,
                    horizon,
                    (number, known),
                    group,
                    slice(starts[first], starts[known]),
                    group[cases][wanted[cases]],
                )

    def with_results(self, batches: Sequence[Mapping[str, Array]]) -> Self:
        """A copy that has the `Origin.results` of all the origins, joined batch by batch."""
        done = copy.copy(self)
        done.gaps = dict(self.gaps)
        done.diagnostics, done._parameters = {}, {}
        size = len(self.system.outcomes)
        for key in dict.fromkeys(key for batch in batches for key in batch if key != "rows"):
            having = [batch for batch in batches if key in batch]
            values = joined([batch[key] for batch in having])
            if key.startswith(_GAP):
                done.gaps[key.removeprefix(_GAP)] = np.isin(np.arange(size), values)
                continue
            # Rows with no forecast all point to one last entry, of NaN.
            slots = np.full(size, len(values))
            rows = np.concatenate([batch["rows"] for batch in having]).astype(int)
            slots[rows] = np.arange(len(values))
            values = np.concatenate([values, np.full_like(values[:1], np.nan)])
            if key.startswith(_PARAMETER):
                done._parameters[key.removeprefix(_PARAMETER)] = values, slots
            else:
                done.diagnostics[key.removeprefix(_DIAGNOSTIC)] = values[slots]
        return done

    def try_two_fits(self) -> None:
        """Fit to the first and the last window, so that a fault in a user's model shows at once."""
        results, rows, alone = [], [], []
        for origin in dict.fromkeys(self.origins[:1] + self.origins[-1:]):
            with contextlib.suppress(FitError):
                fit = fitted(origin.system.model, origin.window(), np.random.default_rng(0), None)
                if len(has_forecast := np.delete(origin.upcoming, list(fit.gaps))):
                    results.append(dict(origin.results(fit)))
                    rows.append(has_forecast[0])
                    alone.append(self.with_results(results).forecasts(has_forecast[:1]))
        together = self.with_results(results).forecasts(np.tile(rows, 2))
        for row, forecast in enumerate(alone):
            if forecast is not None and together is not None:
                check_own_row(self.schedule.model, forecast, together, row, self.system.outcomes)

    def forecasts(self, rows: Index) -> Distribution | None:
        """Those of some rows. None before the fits."""
        chosen = {name: values[slots[rows]] for name, (values, slots) in self._parameters.items()}
        return forecasts_of(self.schedule.model, chosen) if chosen else None


def joined(parts: Sequence[Array]) -> Array:
    """Along the first axis. Ensembles of different sizes are filled up with missing members."""
    if len({part.shape[1:] for part in parts}) == 1:
        return np.concatenate(parts)
    widest = np.max([part.shape for part in parts], axis=0)
    padding = ([(0, 0), *((0, extra) for extra in (widest - part.shape)[1:])] for part in parts)
    return np.concatenate(
        [
            np.pad(part, pad, constant_values=np.nan)
            for part, pad in zip(parts, padding, strict=True)
        ]
    )
