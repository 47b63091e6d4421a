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

_LEAPS = (*LEAPS, (0, 0, -1), (0, 0, 1), (0, 0, -0.3), (0, 0, 0.3))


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
    )
    gain = best_gain(_usual_leads(kind, variants, sizes, log), remote, log)
    log.require_a_decision()
    found = {"proper": gain}
    if all(variant.weight is None for variant in variants):
        ties = _ties(kind, variants[0], sizes[0], log)
        found["strictly proper"] = failing("proper", gain) or next(ties, None)
    return summed_up(found, log)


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
    for forecast in map(family.at, 0.5 * np.eye(family.size)):
        if trial.is_tie(forecast):
            reason = TIE.format("not the truth")
            yield trial.counterexample(reason, forecast, trial.gain(forecast), is_tie=True)
