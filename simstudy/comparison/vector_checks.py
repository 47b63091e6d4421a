"""Finds out which forecasts a score of vectors takes, and how it has to be called."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from simstudy.comparison.adapter import Adapter, agree
from simstudy.comparison.entrants import Entrant
from simstudy.distributions import MultivariateNormal, VectorEnsemble
from simstudy.errors import InputError
from simstudy.experiment.rules import checked_scores
from simstudy.language.plugins import Plugin
from simstudy.language.scope import failure
from simstudy.numerics.arrays import Array, quiet
from simstudy.propriety.trials import Variant

_USUAL_SIZES = (3, 2, 5)
_OTHER_SIZES = (4, *range(6, 13))
"""A score may hold a matrix of weights, and so take only one number of components."""


def fitted(entrant: Entrant, plugins: Sequence[Plugin], size: int | None) -> Entrant:
    """Return the entrant, set for vectors. `size` is the number of components, if that is fixed."""
    failures: dict[bool, InputError] = {}
    for needs_members in (False, True):
        for count in [size] if size else (*_USUAL_SIZES, *_OTHER_SIZES):
            try:
                found = _for_inputs(entrant, plugins, _Inputs(count, needs_members=needs_members))
            except InputError as error:
                failures.setdefault(needs_members, error)
                continue
            variant = found.variants(plugins)[0]
            others = (
                other
                for other in _USUAL_SIZES
                if other != count
                and not _fault(variant, _Inputs(other, needs_members=needs_members))
            )
            return replace(found, sizes=(count, *others), needs_members=needs_members)
    raise InputError("\n".join(dict.fromkeys(map(str, failures.values()))))


def remarks(entrant: Entrant) -> Iterator[str]:
    if entrant.needs_members:
        yield f"{entrant.label} needs members, so the truths and the forecasts are ensembles."
    if entrant.is_slow or (entrant.needs_members and entrant.is_slow_by_case):
        yield (
            f"{entrant.label} takes only some shapes of input, which is slow, so the default runs "
            "are smaller. Count its axes from the end, as in y[..., 0] and axis=-1, to speed it up."
        )


class _Inputs:
    """Outcomes and forecasts whose axes all differ in length, so that none passes for another."""

    def __init__(self, size: int, *, needs_members: bool) -> None:
        rng = np.random.default_rng(size)
        cases = size + 8
        self.y: Array = rng.normal(0.5, 1.5, (cases, size))
        covariance = 0.5 ** np.abs(np.subtract.outer(range(size), range(size)))
        factors = np.linspace(1, 2, cases)[:, None, None]
        self.by_case: Any = MultivariateNormal(rng.random((cases, size)), factors * covariance)
        self.text = f"a MultivariateNormal of {size} components"
        if needs_members:
            draws = self.by_case.sample((2 * size + 53, cases), rng)
            self.by_case = VectorEnsemble(draws.swapaxes(0, 1))
            self.text = f"a VectorEnsemble of {size} components"
        self.shared = self.by_case.pick_hook((cases,), (0,))


def _for_inputs(entrant: Entrant, plugins: Sequence[Plugin], inputs: _Inputs) -> Entrant:
    if entrant.adapter is not None:
        weight = (entrant.variants(plugins)[0].weight,) if entrant.takes_weight else ()
        entrant = replace(entrant, adapter=_quickest(entrant.adapter, inputs, weight))
    variant = entrant.variants(plugins)[0]
    if error := _fault(variant, inputs):
        given = f"{inputs.text} and the weight {variant.weight}" if variant.weight else inputs.text
        raise failure(f"score '{entrant.label}' on {given}", {}, error)
    return entrant


@quiet
def _fault(variant: Variant, inputs: _Inputs) -> Exception | None:
    try:
        whole, part = (
            checked_scores(variant.rule(inputs.shared, y.copy()), y, cases=y.shape[:1])
            for y in (inputs.y, inputs.y[:-3])
        )
    except Exception as error:
        return error
    if agree(part, whole[:-3], 1e-3):
        return None
    return InputError(
        "an outcome's score changes with the other outcomes, or from call to call. Score each case "
        "by itself, and give any draws a seed, as in forecast.sample(1000, rng=0)"
    )


@quiet
def _quickest(adapter: Adapter, inputs: _Inputs, weight: tuple[Any, ...]) -> Adapter:
    """Set the adapter to the quickest way of calling that gives the right scores.

    A function may be written for one forecast, for one with an axis of cases, or for one outcome.
    Given another, it may broadcast wrongly with no error.
    """

    def scores(how: Adapter, forecast: Any, y: Array = inputs.y) -> Array | None:
        try:
            return how(forecast, y, *weight)
        except Exception:
            return None

    def are_alike(first: Array | None, second: Array | None) -> bool:
        return first is not None and second is not None and agree(first, second, 1e-6)

    repeating = replace(adapter, one_forecast="repeated")
    of_shared = scores(adapter, inputs.shared)
    of_cases = scores(adapter, inputs.by_case)
    alone = scores(repeating, inputs.shared, inputs.y[:1])
    if of_cases is not None and are_alike(alone, of_cases[:1]):
        return adapter if are_alike(of_shared, scores(repeating, inputs.shared)) else repeating
    singly = replace(adapter, one_forecast="scalars", forecast_by_case="scalars")
    if of_shared is None and scores(singly, inputs.shared) is not None:
        return singly
    return replace(adapter, forecast_by_case="arrays of one")
