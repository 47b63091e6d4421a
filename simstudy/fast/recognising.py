"""From a score as an experiment has it, to a formula and the weight that a sweep varies."""

import inspect
from collections.abc import Callable, Hashable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from simstudy import scores
from simstudy.fast import formulas
from simstudy.fast.formulas import Once, ScoreForm
from simstudy.fast.nodes import integrands
from simstudy.fast.nodes.weight_sets import Curves, Intervals, SmoothCurves, WeightSet
from simstudy.scores.combinators import (
    MADE_OF_PARTS,
    Bound,
    CensoredScore,
    Combination,
    Conditional,
    OutcomeWeighted,
    Restricted,
    name_of,
    parts_of,
)
from simstudy.weights import Indicator, QuantileWeight, Weight, above, as_weight, below
from simstudy.weights.smooth import Smooth


class NotFast(Exception):
    """The plain path has to serve. The message says why."""


class Recognised(NamedTuple):
    formula: ScoreForm
    weight: Weight

    @property
    def kind(self) -> Hashable:
        """Settings that agree in this make one sweep."""
        weight = self.weight
        form = Intervals.form_of(weight) if isinstance(weight, Indicator) else ()
        return self.formula, type(weight), form

    @property
    def place(self) -> tuple[float, ...]:
        """Orders the weights of a sweep, so that neighbours are alike."""
        weight = self.weight
        if isinstance(weight, Indicator):
            return float(weight.low), float(weight.high)
        return (float(weight.sd), float(weight.loc)) if isinstance(weight, Smooth) else ()


_OF_WEIGHT: Mapping[Callable[..., Any], Callable[..., ScoreForm]] = {
    scores.cl: formulas.ConditionalLikelihood,
    scores.csl: formulas.CensoredLikelihood,
    scores.pwl: formulas.PenalisedLikelihood,
    scores.cl_quadratic: lambda: formulas.OfMatchingNormal(formulas.ConditionalLikelihood()),
    scores.csl_quadratic: lambda: formulas.OfMatchingNormal(formulas.CensoredLikelihood()),
    scores.twcrps: lambda: formulas.ThresholdWeighted(integrands.brier),
    scores.twcrls: lambda: formulas.ThresholdWeighted(integrands.logarithmic),
    scores.mean_distance: lambda: formulas.ThresholdWeighted(integrands.distance),
    scores.swcrps: formulas.Scaled,
    scores.wcrps: formulas.ConditionalCrps,
    scores.wscrps: formulas.ConditionalCrpsAndBrier,
    scores.vrcrps: lambda centre: formulas.VerticallyRescaled(_number(centre)),
}
"""Each takes the score's arguments after the weight."""
_OF_THEIR_OWN = formulas.OfMatchingNormal, formulas.QuantileWeighted
"""They weigh another forecast, or under other weights."""


def weight_set(weights: list[Weight]) -> WeightSet:
    """Of weights that are all of one kind."""
    if isinstance(weights[0], Indicator):
        return Intervals([weight for weight in weights if isinstance(weight, Indicator)])
    if isinstance(weights[0], Smooth):
        return SmoothCurves([weight for weight in weights if isinstance(weight, Smooth)])
    return Curves(weights)


def recognised(rule: object) -> Recognised | None:
    """None if the score has neither a weight nor a threshold. It may raise `NotFast`."""
    found = _split(rule)
    if found is None:
        return None
    weight = found.weight
    if weight.shape:
        raise NotFast("its weight differs by case")
    if isinstance(weight, Indicator):
        ends = np.array([weight.low, weight.high])
        is_one_sided = weight.inside and (ends[0] == -np.inf) != (ends[1] == np.inf)
        if np.isfinite(ends).sum() < 2 - is_one_sided:
            raise NotFast("its threshold is infinite")
    return found


def _split(rule: object) -> Recognised | None:
    match rule:
        case Bound():
            return _of_function(rule)
        case Restricted(to=Indicator() as region):
            return Recognised(formulas.Selected(_once(rule.score)), region)
        case OutcomeWeighted():
            return Recognised(formulas.TimesWeight(_once(rule.score)), rule.weight)
        case Conditional() | CensoredScore():
            return Recognised(_of_region(rule), rule.weight)
        case Combination():
            return _of_sum(rule)
    _refuse_weights(rule, "it")
    return None


def _refuse_weights(rule: object, name: str) -> None:
    if any(isinstance(part, Weight | QuantileWeight) for part in parts_of(rule)):
        raise NotFast(f"{name} has no form for many weights at once")


def _of_function(rule: Bound) -> Recognised | None:
    function = rule.function
    if function is scores.brier:
        return Recognised(formulas.Brier(), _event(*_arguments(rule)))
    if function in (scores.elementary_mean, scores.elementary_quantile):
        theta, *level = _arguments(rule)
        if level and not 0 < _number(level[0]) < 1:
            raise NotFast("its level is not between 0 and 1")
        return Recognised(formulas.Elementary(_number(*level) if level else None), _event(theta))
    if function is scores.qwcrps and (levels := _levels(*_arguments(rule))):
        return Recognised(formulas.QuantileWeighted(), levels)
    make = next((make for known, make in _OF_WEIGHT.items() if known is function), None)
    if make is None:
        _refuse_weights(rule, rule.name)
        return None
    weight, *others = _arguments(rule)
    if weight is None:
        return None
    if not callable(weight) or isinstance(weight, QuantileWeight):
        raise NotFast("its weight is not a function of the outcome")
    return Recognised(make(*others), as_weight(weight))


def _levels(weight: object) -> Indicator | None:
    """Those that a quantile weight selects."""
    if not (isinstance(weight, QuantileWeight) and (tail := weight.side_hook())):
        return None
    level, upper = _number(tail[0]), tail[1]
    if level in (0, 1):
        raise NotFast("its level is 0 or 1")
    return above(level) if upper else below(level)


def _of_region(rule: Conditional | CensoredScore) -> ScoreForm:
    inner = rule.score if isinstance(rule.score, Bound) else Bound("", rule.score)
    is_conditional = isinstance(rule, Conditional)
    of_power = formulas.ConditionalPower if is_conditional else formulas.CensoredPower
    if inner.function is scores.logs and not is_conditional:
        return formulas.CensoredLikelihood()
    if inner.function is scores.logs:
        return formulas.ConditionalLogs()
    if inner.function is scores.crps and is_conditional:
        return formulas.ConditionalCrps()
    if inner.function is scores.quadratic:
        return of_power(2.0, is_spherical=False)
    if inner.function is scores.pseudospherical and (power := _number(*_arguments(inner))) > 1:
        return of_power(power, is_spherical=True)
    word = "conditional" if is_conditional else "censored"
    raise NotFast(f"{word} has no form of {name_of(rule.score)} for many weights at once")


def _of_sum(rule: Combination) -> Recognised | None:
    terms = [(term, _split(term), factor) for term, factor in rule.terms()]
    weights = {repr(found.weight): found.weight for _, found, _ in terms if found}
    if not weights:
        return None
    parts = tuple(
        (found.formula if found else formulas.Unweighted(_once(term)), factor)
        for term, found, factor in terms
    )
    weight, *others = weights.values()
    are_alike = isinstance(weight, Indicator | Smooth) or all(
        found.weight is weight for _, found, _ in terms if found
    )
    if others or not are_alike:
        raise NotFast("its terms have different weights")
    if any(part.selects or isinstance(part, _OF_THEIR_OWN) for part, _ in parts):
        raise NotFast("its terms are of different cases or forecasts")
    return Recognised(formulas.Sum(parts), weight)


def _once(score: Any) -> Once:
    def identity(part: object) -> object:
        if isinstance(part, (*MADE_OF_PARTS, tuple, dict)):
            return type(part), *(part if isinstance(part, dict) else ())
        if isinstance(part, Indicator | Smooth | float | int | str | np.number):
            return repr(part)
        return id(part)  # The score keeps it alive.

    return Once(score, tuple(map(identity, parts_of(score))))


@cache
def _signature(function: Callable[..., Any]) -> inspect.Signature:
    return inspect.signature(function)


def _arguments(rule: Bound) -> tuple[Any, ...]:
    """Those after the forecast and the outcome, with their defaults."""
    try:
        bound = _signature(rule.function).bind(None, None, *rule.arguments, **rule.keywords)
    except TypeError:
        raise NotFast("its arguments do not fit") from None
    bound.apply_defaults()
    return bound.args[2:]


def _number(value: Any) -> float:
    if np.ndim(value) or np.asarray(value).dtype.kind not in "iuf" or not np.isfinite(value):
        raise NotFast("one of its arguments is not a finite number")
    return float(value)


def _event(threshold: Any) -> Indicator:
    return below(_number(threshold))
