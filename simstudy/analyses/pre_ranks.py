"""The rank of a vector among its forecast's members, by a number that orders vectors."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from simstudy.distributions import VectorEnsemble
from simstudy.distributions.vectors import VectorForecast
from simstudy.errors import InputError
from simstudy.experiment.cases import Setting
from simstudy.language.expressions import Expression
from simstudy.language.names import Names
from simstudy.language.scope import Scope
from simstudy.language.values import OF_BLOCK, Dim, Value, numbers, per_case
from simstudy.numerics.arrays import Array, Index, Mask

_BUILT_IN = ("average", "band_depth")
_VALUES_AT_ONCE = 200_000
_MEND = "Write average, band_depth, or an expression such as component(outcome, 1)."


def expressions(pre_rank: str | None) -> list[Expression]:
    """What it depends on. That may be just an axis, whose levels are pre-ranks."""
    return [] if pre_rank in (None, *_BUILT_IN) else [Expression.parse(pre_rank, "pre_rank")]


def check(pre_rank: str, names: Names) -> None:
    """Refuse an expression that could not treat a member as it treats the outcome."""
    for level in names.axes[pre_rank].levels if pre_rank in names.axes else [pre_rank]:
        for expression in expressions(str(level)):
            is_unknown = expression.text.isidentifier() and expression.text not in names
            used = frozenset() if is_unknown else names.present(expression)
            if "outcome" not in used:
                raise InputError(f"pre_rank: '{level}' does not depend on the outcome. {_MEND}")
            if "forecast" in used:
                raise InputError(f"pre_rank: it cannot use forecast. {_MEND}")
            for variable in sorted(used & names.by_case - {"outcome"}):
                if any("outcome" in names.present(part) for part in names.parts(variable)):
                    raise InputError(
                        f"pre_rank: the variable '{variable}' is made from the outcome, and not "
                        "from each member. Write its expression here in its place."
                    )


def counts(setting: Setting, forecaster: str, pre_rank: str, draws: int) -> tuple[Index, ...]:
    """For each case, the numbers of members below the outcome, not above it, and in all.

    A forecast that is no ensemble is stood for by so many `draws`.
    """
    forecast = cast(VectorForecast, setting.forecast(forecaster))
    chosen = str(setting.scope.point.get(pre_rank, pre_rank))
    if chosen in _BUILT_IN:
        return _by_component_ranks(setting, forecast, chosen, draws)
    expression = Expression.parse(chosen, "pre_rank")
    of_outcome = _applied(expression, setting, setting.y)
    found = np.zeros((3, *setting.block.shape), np.intp)
    for member in _members(setting, forecast, draws):
        is_present = _is_present(member)
        vectors = np.where(is_present[..., np.newaxis], member, setting.y)
        value = _applied(expression, setting, vectors)
        found[:2] += is_present & np.array([value < of_outcome, value <= of_outcome])
        found[2] += is_present
    return tuple(found)


def _is_present(vectors: Array) -> Mask:
    return np.asarray(~np.isnan(vectors).any(axis=-1))


def _members(setting: Setting, forecast: VectorForecast, draws: int) -> Iterator[Array]:
    if isinstance(forecast, VectorEnsemble):
        yield from np.moveaxis(forecast.members, -2, 0)
    else:
        rng = setting.block.rng("members")
        yield from (forecast.sample(setting.block.shape, rng) for _ in range(draws))


def _applied(expression: Expression, setting: Setting, vectors: Array) -> Array:
    """The expression's value, with these vectors in the place of the outcomes."""
    scope = setting.scope
    # The order of an array in memory decides how its sums round, and so what ties.
    outcome = Value(np.ascontiguousarray(vectors), (*OF_BLOCK, Dim.COMPONENT))
    supply = replace(
        setting.block.supply,
        variable=lambda name, _: outcome if name == "outcome" else scope.lookup(name),
    )
    with np.errstate(all="ignore"):
        value = Scope(scope.names, scope.point, supply).compute(expression)
    try:
        if Dim.COMPONENT in (value.dims or ()):
            raise InputError("it gives a vector. Make it one number, as component(outcome, 1) is")
        values = numbers(per_case(value, setting.block.shape))
        if np.isnan(values).any():
            raise InputError("it is NaN for some vectors. Keep functions in their domains")
    except InputError as error:
        raise scope.failure(expression, error) from error
    return np.broadcast_to(values, setting.block.shape)


def _by_component_ranks(
    setting: Setting, forecast: VectorForecast, pre_rank: str, draws: int
) -> tuple[Index, ...]:
    """A few cases at a time, as a forecast that they share may stand for many members."""
    shape, y = setting.block.shape, setting.y
    if isinstance(forecast, VectorEnsemble):
        rng, draws = None, forecast.members.shape[-2]
    else:
        rng = setting.block.rng("members")
    if pre_rank == "band_depth" and draws < 2:
        raise InputError("band_depth needs at least two members. Use 'pre_rank: average'")
    size, step = math.prod(shape), max(_VALUES_AT_ONCE // ((draws + 1) * y.shape[-1]), 1)
    found = np.zeros((3, size), np.intp)
    for start in range(0, size, step):
        cases = np.arange(start, min(start + step, size))
        index = np.unravel_index(cases, shape)
        some = forecast.pick_hook(shape, index)
        if isinstance(some, VectorEnsemble):
            members = np.broadcast_to(some.members, (len(cases), draws, y.shape[-1]))
        else:
            members = some.sample((draws, len(cases)), rng).swapaxes(0, 1)
        vectors = np.concatenate([y[index][:, np.newaxis], members], axis=1)
        values = _pre_ranks(vectors, pre_rank)
        of_outcome, others = values[:, :1], values[:, 1:]
        found[:, cases] = np.sum([others < of_outcome, others <= of_outcome, others >= 0], axis=-1)
    return tuple(found.reshape(3, *shape))


def _pre_ranks(vectors: Array, pre_rank: str) -> Array:
    """Of (cases, vectors, components), after Thorarinsdottir, Scheuerer and Heinz (2016).

    They are whole numbers, so that ties are exact, and NaN for a vector that is missing.
    """
    is_present = _is_present(vectors)
    size = is_present.sum(axis=-1)[:, np.newaxis, np.newaxis]
    components = vectors.mT.copy()
    np.copyto(components, np.nan, where=~is_present[:, np.newaxis])
    below, up_to = _ranks(components)
    if pre_rank == "average":
        by_component = below + up_to  # Tied values share their mean rank.
    else:
        # Twice the number of pairs that do not lie wholly below the value, nor wholly above it.
        above = size - up_to
        by_component = size * (size - 1) - below * (below - 1) - above * (above - 1)
    return np.where(is_present, by_component.sum(axis=1), np.nan)


def _ranks(values: Array) -> tuple[Index, Index]:
    """Along the last axis, how many are below each value, and how many are not above it."""
    order, places = np.argsort(values, axis=-1), np.arange(values.shape[-1])

    def unsorted(counts: Index) -> Index:
        found = np.empty_like(order)
        np.put_along_axis(found, order, counts, -1)
        return found

    starts_tie = np.diff(np.sort(values, axis=-1), axis=-1, prepend=np.nan) != 0
    if starts_tie.all():
        below = unsorted(places)
        return below, below + 1
    first = np.maximum.accumulate(np.where(starts_tie, places, 0), axis=-1)
    ends = np.where(np.roll(starts_tie, -1, axis=-1), places + 1, len(places))
    last = np.minimum.accumulate(ends[..., ::-1], axis=-1)[..., ::-1]
    return unsorted(first), unsorted(last)
