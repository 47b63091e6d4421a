"""One forecaster's scores under all the weights of a sweep, to a given accuracy."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from simstudy.distributions import Distribution, Normal, Quantiles
from simstudy.distributions.discrete import Discrete
from simstudy.distributions.parameters import pick
from simstudy.fast.formulas import ScoreForm, ThresholdWeighted
from simstudy.fast.nodes import integrands
from simstudy.fast.nodes.closed_forms import ClosedFormMethod, has_closed_forms, outruns_tables
from simstudy.fast.nodes.counts import MOST_COUNTS, CountMethod
from simstudy.fast.nodes.estimates import Approximation
from simstudy.fast.nodes.interface import Method, Needs, Weighed
from simstudy.fast.nodes.layout import MOST_PANELS, Layout
from simstudy.fast.nodes.on_panels import PanelMethod
from simstudy.fast.nodes.steps import MemberMethod
from simstudy.fast.nodes.under_curves import UnderCurves
from simstudy.fast.nodes.under_intervals import UnderIntervals
from simstudy.fast.nodes.weight_sets import Curves, Intervals, SmoothCurves, WeightSet
from simstudy.fast.recognising import NotFast
from simstudy.numerics.arrays import Array, Index, Mask
from simstudy.numerics.containers import narrow_type
from simstudy.scores.combinators import Score

_MOST_ROUNDS = 24
_FEW_CASES = 64
_FEWEST_FOR_A_NORMAL = 8


class Accuracy(NamedTuple):
    tolerance: float
    """For the bounds on some scores' errors, as a share of the sum of those scores' sizes."""
    by_replication: bool
    """Whether each replication's scores count by themselves, or those of many together."""
    spare: float = 0.0
    """The share of the replications that may miss it."""
    bounds_all: bool = False
    """Whether closed forms too need bounds, which may be far below their usual one."""
    of_each: float = np.inf
    """The tolerance for each score by itself, however small it is."""


FOR_MEANS = Accuracy(8e-9, by_replication=False)
FOR_TESTS = Accuracy(4e-9, by_replication=True)
FOR_CLOSE_DECISIONS = FOR_TESTS._replace(bounds_all=True)
FOR_RANKS = FOR_TESTS._replace(of_each=1e-4)
FOR_DECISIONS = Accuracy(3e-5, by_replication=True, spare=0.1)
"""It settles all but the few decisions that are close."""


def method_for(
    formula: ScoreForm, forecast: Distribution, y: Array, weights: WeightSet
) -> Method | None:
    """How a block's forecasts are weighed, if the formula needs that. It may raise `NotFast`."""
    terms = formula.terms()
    if narrow_type(y) is not None:
        raise NotFast("the outcomes are in single precision")
    if isinstance(weights, Intervals) and not _meets_exactly(forecast, weights.thresholds):
        raise NotFast("a threshold meets an atom of the forecast only up to rounding")
    if formula.needs is Needs.NOTHING:
        return None
    if isinstance(forecast, Quantiles) or not np.isfinite(y).all():
        raise NotFast("the forecast is a set of quantiles, or an outcome is not finite")
    has_density = forecast.has_density_hook() and not forecast.has_members_hook()
    if any(term.uses_density for term in terms) and not has_density:
        raise NotFast("the forecast has no density")
    method = _method(formula.needs, forecast, y, weights)
    if not isinstance(method, ClosedFormMethod):
        _refuse_if_slower(terms, forecast, weights)
    if isinstance(method, PanelMethod) and len(method.layout.panels) > MOST_PANELS:
        raise NotFast("the forecast and the weights have too many jumps and peaks")
    return method


def _method(needs: Needs, forecast: Distribution, y: Array, weights: WeightSet) -> Method:
    if isinstance(forecast, Discrete):
        if type(weights) is Curves:
            raise NotFast("the weight is a function of your own, and the forecast an ensemble")
        return MemberMethod(forecast, weights)
    if forecast.has_counts_hook():
        return _of_counts(forecast, y, weights)
    kind = UnderIntervals if isinstance(weights, Intervals) else UnderCurves
    method = PanelMethod(kind, partial(Layout.first, forecast, y, weights), weights, needs)
    is_upwards = needs is Needs.TAILS and isinstance(weights, Intervals) and weights.upper
    if is_upwards and outruns_tables(forecast, y, weights.thresholds[-1]):
        return method
    few = np.unravel_index(np.arange(min(y.size, _FEW_CASES)), y.shape)
    if has_closed_forms(needs, pick(forecast, y.shape, few), len(few[0]), weights):
        return ClosedFormMethod(needs, forecast, weights, otherwise=method)
    return method


def _refuse_if_slower(terms: list[ScoreForm], forecast: Distribution, weights: WeightSet) -> None:
    """Nodes serve only where the plain path would integrate or add up case by case."""
    if isinstance(weights, Curves) and any(term.reweighs for term in terms):
        return
    if not forecast.shape:
        raise NotFast("the forecast is the same in every case, so a table serves each threshold")
    is_closed = type(forecast) is Normal and terms == [ThresholdWeighted(integrands.brier)]
    if is_closed and isinstance(weights, SmoothCurves) and len(weights) < _FEWEST_FOR_A_NORMAL:
        raise NotFast("a normal's closed form is quicker at so few thresholds")


def _meets_exactly(forecast: Distribution, thresholds: Array) -> bool:
    """Whether the plain path takes the atoms and the thresholds as they are."""
    some = pick(forecast, forecast.shape, (0,) * len(forecast.shape))
    is_narrow = forecast.at_thresholds_hook(list(thresholds)) is not forecast
    return not is_narrow and bool(np.all(some.on_atoms_hook(thresholds) == thresholds))


def _of_counts(forecast: Distribution, y: Array, weights: WeightSet) -> Method:
    if not forecast.is_on_integers_hook():
        raise NotFast("the forecast has both counts and other values")
    lattice = forecast.lattice_hook()
    middle = np.round(np.median(lattice.position(forecast.bulk_hook()[0])))
    if any(np.ptp(lattice.point(np.array([middle + step]))) for step in (0, 1)):
        raise NotFast("the possible values of the forecast differ by case")
    method = CountMethod(forecast, y, weights)
    if not method.range.size <= MOST_COUNTS:
        raise NotFast(f"the forecasts spread over more than {MOST_COUNTS:,} counts")
    return method


@dataclass
class Outcomes:
    """Some cases of a block, which its forecasters share."""

    cases: slice | Index
    """Their numbers, with the block's replications end to end."""
    y: Array
    group: int
    """So many cases in a row are of one replication."""
    weigh: Callable[[], Array | Mask]

    @cached_property
    def w(self) -> Array | Mask:
        return self.weigh()


@dataclass
class _ScoredCases:
    scorer: "Scorer"
    outcomes: Outcomes
    known: Weighed | None

    @property
    def y(self) -> Array:
        return self.outcomes.y

    @property
    def weights(self) -> WeightSet:
        return self.scorer.weights

    @property
    def weighed(self) -> Weighed:
        assert self.known
        return self.known

    @property
    def w(self) -> Array | Mask:
        return self.outcomes.w

    def of_each_case(self, function: Score) -> Array:
        return self.scorer.of_block(function)[self.outcomes.cases]


@dataclass(frozen=True)
class Scorer:
    formula: ScoreForm
    weights: WeightSet
    forecast: Distribution
    """That of the block."""
    shape: tuple[int, int]
    method: Method | None
    of_block: Callable[[Score], Array]
    """Applies a function to all the block's forecasts and outcomes, once."""

    def method_for(self, accuracy: Accuracy) -> Method | None:
        return self.method.with_bounds() if self.method and accuracy.bounds_all else self.method

    @cached_property
    def _end_to_end(self) -> Distribution:
        flat: Distribution = pick(self.forecast, self.shape, (np.ones(self.shape, bool),))
        return flat

    def totals(self, outcomes: Outcomes) -> Array | None:
        """`ScoreForm.totals` of the whole block."""
        return self.formula.totals(_ScoredCases(self, outcomes, None), self.shape[0])

    def scores(self, outcomes: Outcomes, accuracy: Accuracy) -> tuple[Approximation, Mask | None]:
        """The scores; and if some have to come from the plain path, which those are."""
        method = self.method_for(accuracy)
        if not method:
            return self.formula(_ScoredCases(self, outcomes, None)), None
        some = pick(self._end_to_end, (math.prod(self.shape),), (outcomes.cases,))
        if (y := some.on_atoms_hook(outcomes.y)) is not outcomes.y:
            outcomes = replace(outcomes, y=y, weigh=partial(self.weights.of_outcomes, y))
        weighed = method.weighed(some, y)
        for _ in range(_MOST_ROUNDS):
            found = self.formula(_ScoredCases(self, outcomes, weighed))
            if (doubtful := weighed.doubtful()) is not None:
                return found, _missed_in_closed_form(found, doubtful, outcomes.group, accuracy)
            cost = _cost_of_errors(found, outcomes.group, accuracy)
            if cost is None:
                return found, None
            if not (better := weighed.improved(list(found.error.blame(cost)))):
                break
            weighed = better
        assert cost is not None
        return found, None if accuracy.spare else ~(found.error.size * cost <= 1)


def _missed_in_closed_form(
    found: Approximation, doubtful: Mask, group: int, accuracy: Accuracy
) -> Mask | None:
    if not np.isfinite(found.value.sum()):
        doubtful = doubtful | ~np.isfinite(found.value)
    if not (found.error.is_zero or accuracy.spare):
        cost = _cost_of_errors(found, group, accuracy)
        doubtful = doubtful if cost is None else doubtful | ~(found.error.size * cost <= 1)
    return np.broadcast_to(doubtful, found.value.shape) if doubtful.any() else None


def _cost_of_errors(found: Approximation, group: int, accuracy: Accuracy) -> Array | None:
    """The share of the tolerance that a unit of each error takes; None if the accuracy is met.

    It is NaN where the score or its error is not known at all.
    """
    value = found.value
    shape = len(value), -1, group if accuracy.by_replication else value.shape[1]
    sizes = np.abs(value).reshape(shape)
    errors = np.broadcast_to(found.error.size, value.shape).reshape(shape)
    total = np.einsum("kij->ki", errors)
    is_met = (total <= accuracy.tolerance * np.einsum("kij->ki", sizes)) & (total < np.inf)
    if accuracy.of_each < np.inf:
        is_met &= (errors <= accuracy.of_each * sizes).all(axis=2)
    if 1 - is_met.all(axis=0).mean() <= accuracy.spare:
        return None
    is_known = (errors < np.inf) & ~np.isnan(sizes)
    sure = np.where(is_known & (sizes < np.inf), np.maximum(sizes - errors, 0), 0)
    allowed = accuracy.tolerance * sure.mean(axis=2, keepdims=True)
    if accuracy.of_each < np.inf:
        allowed = np.minimum(allowed, accuracy.of_each * sizes)
    # One round of new nodes gains no more than this.
    allowed = np.maximum(allowed, 1e-12 * errors) + 1e-300
    return np.where(is_known, 1 / allowed, np.nan).reshape(value.shape)
