"""Counterexamples to the five properties of Holzmann and Klar (2017, section 2).

The truths are normal, logistic, Student t, skewed t and bimodal. Further normal ones have scales
from 1e-6 to 1e9, or lie up to a million standard deviations from 0. The search moves each
parameter by 1%, then to the vertex of the parabola through those expected scores, and also
optimises some distant forecasts. A gain counts if it exceeds ten times the integration error, also
on finer intervals. Equal expected scores are sought among forecasts that differ from the truth on
one short interval and share its first three moments.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from simstudy.distributions import Distribution, Mixture, Normal
from simstudy.numerics.arrays import Array
from simstudy.propriety import rearranged
from simstudy.propriety.expectation import Truth
from simstudy.propriety.gains import find_gain
from simstudy.propriety.trials import CLEARLY, Counterexample, Log, ScalarTrial, Variant
from simstudy.propriety.truths import STANDARD, origin_for, outcomes_of
from simstudy.weights import Indicator, above, below, between

Verdict = Literal["violated", "no violation found", "not applicable"]
PROPERTIES = (
    "proper",
    "strictly proper",
    "localising",
    "strictly locally proper",
    "proportionally locally proper",
)
ONE_SIDED_WEIGHTS = ("above(0.5)", "below(-0.5)", "above(1.5)", "below(1)")
WEIGHTS = (
    *("above(0.5)", "below(-0.5)", "outside(-1, 1)", "between(-0.5, 1)"),
    *("normal_above(1, 1)", "above(1.5)", "tails(0, 1)", "normal_below(0, 0.5)"),
)

_WINDOWS = ((0.55, 0.73), (0.13, 0.19), (0.9915, 0.9945))
_MORE_WINDOWS = ((0.0055, 0.0085), (0.27, 0.45), (0.81, 0.87), (0.5255, 0.5285))
TIE = "The forecast is {}, yet its scores are the truth's to within rounding."


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    counterexample: Counterexample | None = None


@dataclass(frozen=True)
class Search:
    findings: dict[str, Finding]
    """The finding for each of the `PROPERTIES`."""
    comparisons: int
    undecided: int
    notes: list[str]


def search(variants: Sequence[Variant]) -> Search:
    """Look for counterexamples. Finding none shows nothing more than that.

    As in the paper's Table 1, strict propriety is asked of scores without a weight, and the two
    local forms of it of scores with one.
    """
    log = Log()
    gain = find_gain(variants, log)
    log.require_a_decision()
    found = {"proper": gain}
    if all(variant.weight is None for variant in variants):
        found["strictly proper"] = failing("proper", gain) or _first(_ties(variants, log))
        regions = (above(0.5), below(-0.5), between(-0.5, 1))
        ignoring = [replace(variants[0], weight=region) for region in regions]
        found |= _localising(ignoring, log)
    else:
        found |= _localising(variants, log)
        premise = failing("proper", gain) or failing("localising", found.get("localising"))
        if premise:
            found |= dict.fromkeys(PROPERTIES[3:], premise)
        elif "localising" in found:
            found |= _local(variants, log)
    return summed_up(found, log)


def _localising(variants: Sequence[Variant], log: Log) -> dict[str, Counterexample | None]:
    """Nothing, if no forecast could be tried: the weights are smooth, or the score refuses all."""
    before = log.decided
    leak = _first(_leaks(_on_regions(variants, log)))
    return {"localising": leak} if log.decided > before else {}


def summed_up(found: Mapping[str, Counterexample | None], log: Log) -> Search:
    """Make the search's result from what it `found` for each property that applies."""
    findings = dict.fromkeys(PROPERTIES, Finding("not applicable")) | {
        name: Finding("violated" if example else "no violation found", example)
        for name, example in found.items()
    }
    notes = [
        f"{count:,} of {log.made:,} comparisons decided nothing, as {cause}. "
        f"The first had {log.first[cause]}."
        for cause, count in log.undecided.items()
    ]
    return Search(findings, log.made, log.undecided.total(), notes)


def _first(examples: Iterable[Counterexample]) -> Counterexample | None:
    return next(iter(examples), None)


def failing(premise: str, example: Counterexample | None) -> Counterexample | None:
    if example is None:
        return None
    return replace(example, reason=f"It is not {premise}. {example.reason}")


def _standard_trial(variant: Variant, log: Log) -> ScalarTrial:
    origin = 0.0 if variant.weight is None else origin_for(variant.weight)
    return ScalarTrial(variant, outcomes_of(replace(STANDARD, loc=origin)), log)


def _on_regions(
    variants: Sequence[Variant], log: Log
) -> list[tuple[ScalarTrial, list[rearranged.Interval]]]:
    """Pair each variant that has an indicator weight with its region.

    Smooth weights are positive everywhere, so they leave no part of a forecast free.
    """
    return [
        (_standard_trial(variant, log), rearranged.inside(variant.weight))
        for variant in variants
        if isinstance(variant.weight, Indicator)
    ]


def _outcomes_for(trial: ScalarTrial, forecast: Distribution) -> Array:
    """Outcomes all over the truth, and within every piece of the forecast."""
    marks = np.unique(np.array(forecast.marks_hook(), dtype=float))
    marks = marks[np.isfinite(marks)]
    spread_out = trial.truth.mean() + np.linspace(-4, 4, 81) + 0.013
    between_marks = (marks[:-1] + 0.37 * np.diff(marks))[np.diff(marks) > 1e-5]
    return np.round(np.concatenate([spread_out, between_marks]), 7)


def _leaks(
    trials: Iterable[tuple[ScalarTrial, list[rearranged.Interval]]],
) -> Iterator[Counterexample]:
    """Yield counterexamples to localising: scores that depend on the forecast off the region."""
    reason = "The forecasts agree where the weight is positive, yet score y apart by the margin."
    for trial, region in trials:
        for forecast in rearranged.same_on(trial.truth, region):
            found = trial.contrast(forecast, _outcomes_for(trial, forecast))
            if found and found.size > CLEARLY * found.error:
                yield trial.counterexample(reason, forecast, found)


def _tied(
    trial: ScalarTrial, forecasts: Iterable[Distribution], what: str
) -> Iterator[Counterexample]:
    """Yield the forecasts whose scores equal those of the truth.

    A tie is sought outcome by outcome, where a change shows far more than in expectation.
    """
    for forecast in forecasts:
        found = trial.contrast(forecast, _outcomes_for(trial, forecast))
        if found and found.is_tie:
            gain = trial.gain(forecast, tolerance=1e-10, fineness=2)
            if abs(gain.value) <= gain.error:
                yield trial.counterexample(TIE.format(what), forecast, gain, is_tie=True)


def _ties(variants: Sequence[Variant], log: Log) -> Iterator[Counterexample]:
    """Yield counterexamples to strict propriety: other forecasts that score as the truth does."""
    for variant in variants:
        trial = _standard_trial(variant, log)
        truth = trial.truth
        alike = [Normal(0, 2), Normal(1, 1), Mixture([Normal(-0.8, 0.6), Normal(0.8, 0.6)])]
        yield from _tied(trial, alike, "not the truth")
        reshaped = rearranged.reshaped_on(truth, rearranged.WHOLE_LINE, _WINDOWS + _MORE_WINDOWS)
        yield from _tied(trial, reshaped, "not the truth")
        yield from _tied(trial, rearranged.proportional_on(truth, [(0, np.inf)]), "not the truth")
        yield from _tied(
            ScalarTrial(variant, Truth(Normal(1, 1)), log), [Normal(-1, 1)], "its mirror"
        )


def _local(variants: Sequence[Variant], log: Log) -> dict[str, Counterexample | None]:
    """Test the two local forms of strict propriety, if a score seems proper and localising."""
    trials = _on_regions(variants, log)
    smooth = [variant for variant in variants if not isinstance(variant.weight, Indicator)]
    blind = _first(
        example
        for trial, region in trials
        for example in _tied(
            trial,
            rearranged.reshaped_on(trial.truth, region, _WINDOWS),
            "no multiple of the truth where the weight is positive",
        )
    ) or _first(
        example
        for trial in (_standard_trial(variant, log) for variant in smooth)
        for example in _tied(
            trial,
            [Normal(trial.truth.mean(), 2), Normal(trial.truth.mean() + 1, 1)],
            "not the truth",
        )
    )
    multiples = [
        (trial, forecast)
        for trial, region in trials
        for forecast in rearranged.proportional_on(trial.truth, region)
    ]
    what = "a multiple of the truth where the weight is positive"
    tie = _first(example for trial, each in multiples for example in _tied(trial, [each], what))
    reason = f"The forecast is {what}, yet its expected score differs by the margin."
    told_apart = _first(
        trial.counterexample(reason, forecast, gain)
        for trial, forecast in multiples
        if _differs(trial, forecast)
        and abs((gain := trial.exact_gain(forecast)).value) > CLEARLY * gain.error
    )
    return {PROPERTIES[3]: tie or blind, PROPERTIES[4]: told_apart or blind}


def _differs(trial: ScalarTrial, forecast: Distribution) -> bool:
    found = trial.contrast(forecast, _outcomes_for(trial, forecast))
    return found is not None and found.size > found.error
