"""The search for a forecast whose expected score beats the truth's."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from simstudy.numerics.arrays import Array
from simstudy.propriety.trials import Counterexample, Gain, Log, Trial, Variant
from simstudy.propriety.truths import TrialFamily, families, outcomes_of

_STEP = 0.01
# The third derivative alone moves the vertex of a parabola through ±_STEP by about _STEP².
_LEAST_VERTEX = 3e-4
_REACH = 3.0
# A shift and a log scale, for a score that is best at the truth only among its neighbours.
_LEAPS = (
    *((2, 0), (0, -1), (-2, 0), (0, 1), (0.4, 0), (0, -2)),
    *((-0.4, 0), (0, 2), (3, -1), (0, -0.25), (-3, 1), (0, 0.25)),
)
_PLAIN_GAIN = 1e-3
"""A gain of this share of the score's spread needs no search for a larger one."""
_SMALL_GAIN = 1e-4
SMALL_GAIN = "The margin is small: if the score does its own quadrature, that may be the cause."
_LEADS_FOLLOWED = 4
_EVALUATIONS_A_PARAMETER = 20


@dataclass(frozen=True)
class _Lead:
    """A step away from a truth that gave a clear gain, and so is worth searching around."""

    trial: Trial
    family: TrialFamily
    step: Array
    gain: Gain


def find_gain(variants: Sequence[Variant], log: Log) -> Counterexample | None:
    """The best forecast near the most promising leads, if it clearly beats its truth."""
    leads: list[_Lead] = []
    for lead in _leads(variants, log):
        if lead.gain.value > _PLAIN_GAIN * lead.gain.spread and len(leads) < _LEADS_FOLLOWED:
            if found := _followed(lead):
                return found
            lead = _Lead(lead.trial, lead.family, lead.step, Gain(0, 0, 1))
        leads.append(lead)
    leads.sort(key=lambda lead: -lead.gain.value)
    followed = [_followed(lead) for lead in leads[:_LEADS_FOLLOWED] if lead.gain.is_clear]
    return max(filter(None, followed), key=lambda found: found.margin, default=None)


def _leads(variants: Sequence[Variant], log: Log) -> Iterator[_Lead]:
    """For each truth and variant, the step with the largest gain, if that gain is clear."""
    leaps = itertools.cycle(_LEAPS)
    leaps_each = len(_LEAPS) if len(variants) == 1 else 3
    for number, variant in enumerate(variants):
        scale = 0.0
        for family in families(number, len(variants), variant.weight):
            trial = Trial(variant, outcomes_of(family), log, scale)
            tried = list(_near(trial, family))
            if not scale and np.isfinite(tried[0][1].spread):
                scale = tried[0][1].spread
            for leap in itertools.islice(leaps, leaps_each):
                step = np.pad(np.array(leap, dtype=float), (0, family.size - 2))
                tried.append((step, trial.gain(family.at(step))))
            if clear := [(step, gain) for step, gain in tried if gain.is_clear]:
                yield _Lead(trial, family, *max(clear, key=lambda pair: pair[1].value))
        next(leaps)  # The next variant meets other leaps at the same truth.


def _near(trial: Trial, family: TrialFamily) -> Iterator[tuple[Array, Gain]]:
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


def _followed(lead: _Lead) -> Counterexample | None:
    """Maximise the gain from a lead, and return a counterexample if finer panels confirm it."""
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
        bounds=[(-_REACH, _REACH)] * 2 + [(-1, 1)] * len(family.shape),
        options={
            "initial_simplex": np.vstack([lead.step, lead.step + inwards]),
            "maxfev": _EVALUATIONS_A_PARAMETER * family.size,
            "fatol": 1e-2,
            "xatol": size / 10,
        },
    ).x
    for step in (best, lead.step):
        forecast = family.at(step)
        if (gain := trial.exact_gain(forecast)).is_clear:
            reason = "The forecast's expected score is lower than the truth's, by the margin."
            if gain.value < _SMALL_GAIN * gain.spread:
                reason += f" {SMALL_GAIN}"
            return trial.counterexample(reason, forecast, gain.value, gain.error)
    return None
