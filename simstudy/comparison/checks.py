"""Tries a score on a few ordinary inputs, so that a fault shows before any long work."""

import re
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from simstudy.comparison import vector_checks
from simstudy.comparison.adapter import Adapter, Calling, agree
from simstudy.comparison.entrants import FLAG, Entrant
from simstudy.distributions import (
    Distribution,
    Mixture,
    MultivariateNormal,
    Normal,
    Spliced,
    StudentT,
)
from simstudy.errors import InputError
from simstudy.experiment.rules import checked_scores
from simstudy.language.plugins import Plugin
from simstudy.language.scope import failure
from simstudy.numerics.arrays import quiet
from simstudy.propriety.expectation import Truth
from simstudy.propriety.trials import Log, ScalarTrial, ScoreFailure, Trial, Variant
from simstudy.propriety.vector_trials import EnsembleTrial, VectorTrial
from simstudy.runtime.host import collected

_Y = np.array([0.3, 1.2, -0.7, 2.1, -1.6, 0.8, 3.2, -2.9, 1.7, 4.6, -4.4])
_ARRAY_REFUSED = re.compile("ambiguous|scalar|arrays can be|not callable|unhashable|__round__")
_TIMED_CASES = 1000
_SLOW_SECONDS = 4e-5
_WORSE = ((0.5, 1), (-0.5, 1), (2, 1), (-2, 1), (0, 2))
"""The means and standard deviations of some forecasts that are wrong for a standard normal."""


def checked(
    entrant: Entrant, plugins: Sequence[Plugin], *, vectors: bool = False, size: int | None = None
) -> tuple[Entrant, list[str]]:
    """Return the entrant, set to be called in a way that works, and remarks for its author.

    `size` is the number of components of the `vectors`, if an experiment fixes it.
    """

    def fitted(*, vectors: bool) -> Entrant:
        if vectors:
            return vector_checks.fitted(entrant, plugins, size)
        return _for_numbers(entrant, plugins)

    with collected(Warning):
        try:
            found = fitted(vectors=vectors)
        except InputError as error:
            try:
                fitted(vectors=not vectors)
            except InputError:
                raise error from None
            raise _of_other_kind(entrant, error, vectors=vectors) from None
        remarks = list(vector_checks.remarks(found) if vectors else _remarks(found))
        if not vectors and not found.is_slow:
            remarks += _on_cost(found, found.variants(plugins)[0])
        if _is_upside_down(found, found.variants(plugins)[0]):
            remarks.append(
                f"{entrant.label} looks as if higher were better: the truth scores higher than "
                "wrong forecasts. Here lower is better, so return its negative."
            )
        return found, remarks


def _of_other_kind(entrant: Entrant, error: InputError, *, vectors: bool) -> InputError:
    if vectors:
        text = f"'{entrant.label}' is a score of one number, not of vectors. Leave out {FLAG}."
    else:
        text = f"'{entrant.label}' is a score of vectors, not of one number. Add {FLAG}."
    # A user's function may only look like one of the other kind.
    return InputError(f"{text}\nIf it is not, mend this: {error}" if entrant.adapter else text)


def _for_numbers(entrant: Entrant, plugins: Sequence[Plugin]) -> Entrant:
    """Fit the entrant under the first weight that it takes, as it may refuse some."""
    refusals = []
    for number, variant in enumerate(entrant.variants(plugins)):
        weight = (variant.weight,) if entrant.takes_weight else ()
        if refusal := _refusal(entrant, variant, weight):
            refusals.append(refusal)
            continue
        if entrant.adapter is not None:
            entrant = replace(entrant, adapter=_fitted(entrant, entrant.adapter, weight))
        _try_forecasts(entrant.label, entrant.variants(plugins)[number])
        return entrant
    raise refusals[0]


def _refusal(entrant: Entrant, variant: Variant, weight: tuple[Any, ...]) -> InputError | None:
    """Return the error by which the score itself declines the standard normal, if it does."""
    try:
        if entrant.adapter is None:
            variant.rule(Normal(0, 1), _Y.copy())
        else:
            entrant.adapter.positional()(Normal(0, 1), _Y.copy(), *weight)
    except InputError as error:
        return _failure(entrant.label, Normal(0, 1), _Y, variant.weight, error)
    except Exception:
        pass  # The function may work if it is called in another way.
    return None


def _remarks(entrant: Entrant) -> Iterator[str]:
    if entrant.is_slow:
        yield (
            f"{entrant.label} takes only scalars, so it is called once for each case, which is "
            "slow. Write it with NumPy (np.where for if, np.log for math.log) to speed it up."
        )
    elif entrant.is_slow_by_case:
        yield (
            f"{entrant.label} takes only one forecast at a time, which is slow where each case has "
            "its own, as in the dilemma. Let the forecast's parameters be arrays to speed it up."
        )


def _on_cost(entrant: Entrant, variant: Variant) -> Iterator[str]:
    """A score that integrates for each outcome, as by `expect`, would seem to hang."""
    y = np.linspace(-3, 3, _TIMED_CASES)
    try:
        variant.rule(Normal(0, 1), _Y.copy())  # Any tables are made once.
        start = time.process_time()
        variant.rule(Normal(0, 1), y)
    except InputError:
        return
    if (seconds := (time.process_time() - start) / y.size) > _SLOW_SECONDS:
        yield (
            f"{entrant.label} takes about {1e3 * seconds:.1g} ms for each outcome. The search then "
            "takes minutes, and the default runs hours. For a first look, add replications=100 "
            "and --experiment holzmann2017/scenario_a."
        )


def _is_upside_down(entrant: Entrant, variant: Variant) -> bool:
    trial: Trial
    forecasts: list[Any]
    if entrant.sizes:
        truth, *forecasts = (
            MultivariateNormal(mean, sd**2 * np.eye(entrant.sizes[0]))
            for mean, sd in ((0, 1), *_WORSE)
        )
        trial = (EnsembleTrial if entrant.needs_members else VectorTrial)(variant, truth, Log())
    else:
        trial = ScalarTrial(variant, Truth(Normal(0, 1)), Log())
        forecasts = [Normal(*worse) for worse in _WORSE]
    return _prefers_all(trial, forecasts)


def _prefers_all(trial: Trial, forecasts: Sequence[Any]) -> bool:
    try:
        gains = [trial.gain(forecast) for forecast in forecasts]
    except ScoreFailure:
        return False  # The search reports it.
    return sum(gain.is_clear for gain in gains) > 1 and all(g.value >= -g.error for g in gains)


def _failure(label: str, forecast: Any, y: Any, weight: Any, error: Exception) -> InputError:
    outcomes = (
        f"y={y:g}" if np.ndim(y) == 0 else f"{y.size} values of y from {y.min()} to {y.max()}"
    )
    inputs = [f"the forecast {forecast!r:.100}"]
    if weight:
        inputs.append(f"the weight {weight!r}")
    return failure(f"score '{label}' on {', '.join(inputs)} and {outcomes}", {}, error)


@quiet
def _try_forecasts(label: str, variant: Variant) -> None:
    normal, heavy = Normal(0, 1), StudentT(5)
    for forecast in (normal, Normal(1, 2), heavy, Mixture([normal, Spliced(normal, heavy, 0)])):
        try:
            try:
                scores = variant.rule(forecast, _Y.copy())
            except InputError:
                if forecast is normal:
                    raise
                continue  # It declines such forecasts, as one may that needs a smooth density.
            whole = checked_scores(scores, _Y)
            part = checked_scores(variant.rule(forecast, _Y[:4].copy()), _Y[:4])
            # Some play is left for a score that integrates on a grid made to fit the outcomes.
            if not agree(part, whole[:4], 0.02):
                raise InputError(
                    "an outcome's score changes with the other outcomes, or from call to call. "
                    "Score each case by itself, and draw no random numbers"
                )
        except Exception as error:
            raise _failure(label, forecast, _Y, variant.weight, error) from None


@quiet
def _fitted(entrant: Entrant, adapter: Adapter, weight: tuple[Any, ...]) -> Adapter:
    """Return the adapter, set to the quickest way of calling that gives the right scores."""
    calling = _calling(entrant, adapter, weight)
    if calling == "scalars":
        return replace(adapter, one_forecast=calling, forecast_by_case=calling)
    one_by_one = replace(adapter, forecast_by_case="arrays of one")
    by_case = Normal(np.linspace(-1, 1, _Y.size), np.linspace(0.8, 2, _Y.size))
    try:
        # A function that expects one forecast may broadcast many in the wrong way, with no error.
        if agree(adapter(by_case, _Y, *weight), one_by_one(by_case, _Y, *weight), 1e-6):
            return adapter
    except Exception:
        pass
    return one_by_one


def _calling(entrant: Entrant, adapter: Adapter, weight: tuple[Any, ...]) -> Calling:
    """Find out whether the function takes an array of outcomes, or only scalars."""
    forecast: Distribution = Normal(0, 1)

    def failed(y: Any, error: Exception) -> InputError:
        found = _failure(entrant.label, forecast, y, weight[0] if weight else None, error)
        if weight and isinstance(error, TypeError) and "Indicator" in str(error):
            return InputError(
                f"{found}\nIts third parameter is given a weight, to be called as weight(y). If it "
                "is something else, give it a default."
            )
        return found

    try:
        adapter(forecast, _Y, *weight)
    except InputError as error:
        raise failed(_Y, error) from None
    except Exception as error:
        for y in _Y:
            try:
                replace(adapter, one_forecast="scalars")(forecast, [y], *weight)
            except Exception as alone:
                is_real = _ARRAY_REFUSED.search(str(error)) or str(alone) == str(error)
                if is_real:
                    raise failed(y, alone) from None
                raise failed(_Y, error) from None
        return "scalars"
    return "all at once"
