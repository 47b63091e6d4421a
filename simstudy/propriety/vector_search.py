"""Counterexamples to the propriety of a score of vectors."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from simstudy.propriety import vector_truths
from simstudy.propriety.gains import LEAPS, Lead, best_gain, lead_at, suited_to
from simstudy.propriety.search import TIE, Search, failing, summed_up
from simstudy.propriety.trials import Counterexample, Log, Variant
from simstudy.propriety.truths import origin_for
from simstudy.propriety.vector_trials import EnsembleTrial, VectorTrial
from simstudy.weights import Indicator

_LEAPS = (*LEAPS, (0, 0, -1), (0, 0, 1), (0, 0, -0.3), (0, 0, 0.3))
_WIDEST_FOR_SMOOTH = 30


def search_vectors(
    variants: Sequence[Variant], sizes: Sequence[int], *, needs_members: bool = False
) -> Search:
    """Search among normal truths, with each of the `sizes` as their number of components."""
    log = Log()
    kind = EnsembleTrial if needs_members else VectorTrial
    remote = (
        (kind(variant, family.truth, log, is_remote=True), family)
        for family in vector_truths.remote(min(sizes))
        if (variant := suited_to(family.truth.marginal(0), variants))
        and _resolves_weight(family, variant)
    )
    gain = best_gain(_usual_leads(kind, variants, sizes, log), remote, log)
    log.require_a_decision()
    found = {"proper": gain}
    if all(variant.weight is None for variant in variants):
        ties = _ties(kind, variants[0], sizes[0], log)
        found["strictly proper"] = failing("proper", gain) or next(ties, None)
    return summed_up(found, log)


def _resolves_weight(family: vector_truths.NormalVectors, variant: Variant) -> bool:
    """Under a wide truth no point falls where a smooth weight rises, and its slope may count."""
    is_smooth = variant.weight is not None and not isinstance(variant.weight, Indicator)
    return not is_smooth or family.sds.max() <= _WIDEST_FOR_SMOOTH


def _usual_leads(
    kind: type[VectorTrial], variants: Sequence[Variant], sizes: Sequence[int], log: Log
) -> Iterator[Lead]:
    """The variants share the truths out, so that a weighted score costs little more."""
    for number, variant in enumerate(variants):
        origin = 0.0 if variant.weight is None else origin_for(variant.weight)
        truths = [family for size in sizes for family in vector_truths.usual(size, origin)]
        stride = min(len(variants), 3)
        for family in itertools.islice(truths, number % stride, None, stride):
            yield from lead_at(kind(variant, family.truth, log), family, _LEAPS)


def _ties(
    kind: type[VectorTrial], variant: Variant, size: int, log: Log
) -> Iterator[Counterexample]:
    """Yield forecasts that differ from the truth in one respect, and score as it does."""
    family = next(vector_truths.usual(size, 0))
    trial = kind(variant, family.truth, log)
    steps = 0.5 * np.eye(family.size)
    # Opposite shifts of the first two means leave the sum of the components as it is.
    for forecast in map(family.at, [*steps, steps[3] - steps[4]]):
        if trial.is_tie(forecast):
            reason = TIE.format("not the truth")
            yield trial.counterexample(reason, forecast, trial.gain(forecast), is_tie=True)
