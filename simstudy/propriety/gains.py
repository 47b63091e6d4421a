"""The search for a forecast whose expected score beats the truth's."""

import itertools
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol

import numpy as np

from simstudy.distributions import Distribution, Normal
from simstudy.numerics.arrays import Array
from simstudy.propriety.trials import Counterexample, Gain, Log, ScalarTrial, Trial, Variant
from simstudy.propriety.truths import (
    LEAST_MASS,
    OFF_CENTRE,
    REMOTE,
    STANDARD,
    TrialFamily,
    families,
    outcomes_of,
)

_STEP = 0.01
# The third derivative alone moves the vertex of a parabola through ±_STEP by about _STEP².
_LEAST_VERTEX = 3e-4
_REACH = 3.0
# A shift and a log scale, for a score that is best at the truth only among its neighbours.
LEAPS = (
    *((2, 0), (0, -1), (-2, 0), (0, 1), (0.4, 0), (0, -2)),
    *((-0.4, 0), (0, 2), (3, -1), (0, -0.25), (-3, 1), (0, 0.25)),
)
# To the mean 0, and past the scales of the next truths on the ladder.
_REMOTE_LEAPS = ((OFF_CENTRE, 0), (-OFF_CENTRE, 0), (0, 1.25), (0, -1.25))
_RARE_WEIGHTS = ("above(3.5)", "below(-5)")
_PLAIN_GAIN = 1e-3
"""A gain of this share of the score's spread needs no search for a larger one."""
_LEADS_FOLLOWED = 4
_EVALUATIONS_A_PARAMETER = 20
_MOST_EVALUATIONS = 100
_SLOWDOWN = 20
_PATIENCE = 2.0
"""The seconds that a remote truth may always take."""


class Neighbourhood(Protocol):
    """The forecasts around a truth. A step holds a shift, a log scale, and changes of shape."""

    @property
    def size(self) -> int: ...

    def at(self, step: Array) -> Any: ...


@dataclass(frozen=True)
class Lead:
    """A step away from a truth that gave a clear gain, and so is worth searching around."""

    trial: Trial
    family: Neighbourhood
    step: Array
    gain: Gain


def find_gain(variants: Sequence[Variant], log: Log) -> Counterexample | None:
    """Search the truths of one number for a forecast that clearly beats its truth."""
    remote = (
        (ScalarTrial(variant, outcomes_of(family), log, is_remote=True), family)
        for family in itertools.starmap(partial(TrialFamily, Normal), REMOTE)
        if (variant := suited_to(family.truth, variants))
    )
    rare = itertools.chain(_with_rare_region(variants[0], log), remote)
    return best_gain(_usual_leads(variants, log), rare, log)


def _with_rare_region(variant: Variant, log: Log) -> Iterator[tuple[Trial, Neighbourhood]]:
    """A guard against a tiny mass, such as a floor under it, acts only there."""
    if variant.reweighted:
        for weight in _RARE_WEIGHTS:
            outcomes = outcomes_of(STANDARD)
            yield ScalarTrial(variant.reweighted(weight), outcomes, log, is_remote=True), STANDARD


def best_gain(
    usual: Iterable[Lead], remote: Iterable[tuple[Trial, Neighbourhood]], log: Log
) -> Counterexample | None:
    """Follow the `usual` leads, and try the `remote` truths unless those give a large gain."""
    found = _best_of(usual)
    if found and not found.is_small:
        return found
    far = _best_of(_remote_leads(remote, log))
    return far if far and not (found and far.is_small) else found


def _best_of(promising: Iterable[Lead]) -> Counterexample | None:
    """The best forecast near the most promising leads, if it clearly beats its truth."""
    leads: list[Lead] = []
    for lead in promising:
        if lead.gain.value > _PLAIN_GAIN * lead.gain.spread and len(leads) < _LEADS_FOLLOWED:
            if found := _followed(lead):
                return found
            lead = replace(lead, gain=Gain(0, 0, 1))
        leads.append(lead)
    leads.sort(key=lambda lead: -lead.gain.value)
    followed = [_followed(lead) for lead in leads[:_LEADS_FOLLOWED] if lead.gain.is_clear]
    return max(filter(None, followed), key=lambda found: found.margin, default=None)


def _usual_leads(variants: Sequence[Variant], log: Log) -> Iterator[Lead]:
    leaps = itertools.cycle(LEAPS)
    leaps_each = len(LEAPS) if len(variants) == 1 else 3
    for number, variant in enumerate(variants):
        scale = 0.0
        for family in families(number, len(variants), variant.weight):
            trial = ScalarTrial(variant, outcomes_of(family), log, scale)
            yield from lead_at(trial, family, list(itertools.islice(leaps, leaps_each)))
            scale = scale or trial.spread
        next(leaps)  # The next variant meets other leaps at the same truth.


def suited_to(truth: Distribution, variants: Sequence[Variant]) -> Variant | None:
    """Return the score with a weight that covers most of a remote truth, if there is one."""
    if reweighted := variants[0].reweighted:
        mean, reach = float(truth.mean()), 1.5 * float(truth.sd())
        text = f"above({mean - reach:.10g})" if mean > 0 else f"below({mean + reach:.10g})"
        return reweighted(text)

    def mass(variant: Variant) -> float:
        return 1.0 if variant.weight is None else float(variant.weight.mass(truth))

    best = max(variants, key=mass)
    return best if mass(best) > LEAST_MASS else None


def _remote_leads(truths: Iterable[tuple[Trial, Neighbourhood]], log: Log) -> Iterator[Lead]:
    """Stop where the score slows down: a grid with a fixed step would soon fill the memory."""
    usual_seconds, is_stopped = 0.0, False
    for trial, family in truths:
        if is_stopped:
            log.made += 1
            where = f"the truth {trial.written(trial.truth)}"
            log.skip("the score grows too slow on wide forecasts", where)
            continue
        start = time.process_time()
        leads = list(lead_at(trial, family, _REMOTE_LEAPS))
        seconds = time.process_time() - start
        usual_seconds = usual_seconds or seconds
        is_stopped = seconds > max(_PATIENCE, _SLOWDOWN * usual_seconds)
        yield from leads


def lead_at(
    trial: Trial, family: Neighbourhood, leaps: Iterable[Sequence[float]]
) -> Iterator[Lead]:
    """Yield the step with the largest gain, if that gain is clear."""
    tried = list(_near(trial, family))
    for leap in leaps:
        step = np.pad(np.array(leap, dtype=float), (0, family.size - len(leap)))
        tried.append((step, trial.gain(family.at(step))))
    if clear := [(step, gain) for step, gain in tried if gain.is_clear]:
        yield Lead(trial, family, *max(clear, key=lambda pair: pair[1].value))


def _near(trial: Trial, family: Neighbourhood) -> Iterator[tuple[Array, Gain]]:
    """Yield the gains of moving each parameter both ways, and to the top of their parabola."""
    for unit in np.eye(family.size):
        up, down = (trial.gain(family.at(side * unit)) for side in (_STEP, -_STEP))
        yield from ((_STEP * unit, up), (-_STEP * unit, down))
        slope = up.value - down.value
        bend = -(up.value + down.value)
        if np.isfinite(bend) and bend > 0 and abs(slope) > up.error + down.error:
            vertex = float(np.clip(_STEP * slope / (2 * bend), -1, 1))
            if abs(vertex) > _LEAST_VERTEX:
                yield vertex * unit, trial.gain(family.at(vertex * unit), tolerance=1e-9)


def _followed(lead: Lead) -> Counterexample | None:
    """Maximise the gain from a lead, and return a counterexample if `exact_gain` confirms it."""
    from scipy.optimize import minimize

    trial = lead.trial
    family = lead.family

    def loss(step: Array) -> float:
        gain = trial.gain(family.at(step))
        return -gain.value / lead.gain.value if gain.is_clear else 0.0

    size = float(np.clip(np.abs(lead.step).max(), _STEP, 0.5))
    inwards = np.diag(np.where(lead.step > _REACH - size, -size, size))
    best = minimize(
        loss,
        lead.step,
        method="Nelder-Mead",
        bounds=[(-_REACH, _REACH)] * 2 + [(-1, 1)] * (family.size - 2),
        options={
            "initial_simplex": np.vstack([lead.step, lead.step + inwards]),
            "maxfev": min(_EVALUATIONS_A_PARAMETER * family.size, _MOST_EVALUATIONS),
            "fatol": 1e-2,
            "xatol": size / 10,
        },
    ).x
    for step in (best, lead.step):
        forecast = family.at(step)
        if (gain := trial.exact_gain(forecast)).is_clear:
            reason = "The forecast's expected score is lower than the truth's, by the margin."
            return trial.counterexample(reason, forecast, gain)
    return None
