"""Finds the threshold sweeps in an experiment by their values, and the quickest way for each."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from simstudy.distributions import Distribution, Normal
from simstudy.experiment.cases import Block, Setting
from simstudy.experiment.grid import Points
from simstudy.fast.by_case import SweepByCase
from simstudy.fast.fixed import Fixed
from simstudy.fast.interface import Sweep
from simstudy.fast.nodes.closed_forms import outruns_tables
from simstudy.fast.nodes.interface import Needs
from simstudy.fast.one_sided import OneSidedSweep
from simstudy.fast.recognising import NotFast, Recognised, recognised
from simstudy.fast.terms import OneSided
from simstudy.fast.weight_sweep import WeightSweep
from simstudy.numerics.arrays import Array
from simstudy.scores.combinators import Bound, Score
from simstudy.weights import Indicator

_FEWEST_THRESHOLDS = 3
"""With fewer, a closed form at each is quicker than nodes for all."""


class Unswept(NamedTuple):
    """Settings of a score that are scored one at a time."""

    settings: list[Points]
    reason: str


class _Member(NamedTuple):
    points: Points
    rule: Score
    found: Recognised


def sweeps(
    block: Block, score: str, forecasters: Sequence[str], *, plain: bool = False
) -> Iterator[Sweep | Unswept]:
    """All the block's settings for one score, each once."""
    experiment = block.experiment
    reason = "the option plain is set" if plain else obstacle_to(block, score)
    if reason:
        yield Unswept([each.points for each in block.scored_settings(score, forecasters)], reason)
        return
    for shared in block.forecast_settings(forecasters):
        groups, others = experiment.memo.recall(
            ("sweeps", score, shared.points), partial(_grouped, block.at(shared.points), score)
        )
        yield from others
        for members in groups:
            yield from _of_group(shared, score, forecasters, members)


def obstacle_to(block: Block, score: str) -> str:
    """Why a score takes the plain path whatever the forecasts are; else nothing."""
    if block.cases.has_vectors:
        return "the outcomes are vectors"
    if block.experiment.names.varies_by_case(block.experiment.scores[score]):
        return "it uses the forecast, the outcome or another variable that differs by case"
    return ""


def _grouped(block: Block, score: str) -> tuple[list[list[_Member]], list[Unswept]]:
    """The settings that differ in their weight alone, and the settings that have none."""
    expression = block.experiment.scores[score]
    by_kind: dict[Hashable, list[_Member]] = {}
    by_reason: dict[str, list[Points]] = {}
    for setting in block.settings(expression):
        rule = setting.scope.evaluate(expression)
        try:
            found, reason = (
                recognised(rule),
                "the sweep varies no weight or threshold of a built-in score",
            )
        except NotFast as obstacle:
            found, reason = None, str(obstacle)
        if found:
            by_kind.setdefault(found.kind, []).append(_Member(setting.points, rule, found))
        else:
            by_reason.setdefault(reason, []).append(setting.points)
    groups = [sorted(members, key=lambda each: each.found.place) for members in by_kind.values()]
    return groups, [Unswept(settings, reason) for reason, settings in by_reason.items()]


def _of_group(
    shared: Setting, score: str, forecasters: Sequence[str], members: list[_Member]
) -> Iterator[Sweep | Unswept]:
    forecasts = {name: shared.forecast(name) for name in forecasters}
    key = "one-sided", score, members[0].points, shared.points
    by_form = shared.block.experiment.memo.recall(key, partial(_one_sided_forms, members))
    one_sided = [_one_sided(shared, score, forecasts, *each) for each in by_form]
    if one_sided and all(one_sided):
        yield from filter(None, one_sided)
        return
    settings = [each.points for each in members]
    if not _is_worth_it(members, list(forecasts.values())):
        yield Unswept(
            settings, f"fewer than {_FEWEST_THRESHOLDS} of its settings differ in the weight alone"
        )
        return
    rules, weights = [each.rule for each in members], [each.found.weight for each in members]
    sweep = WeightSweep(score, settings, shared, members[0].found.formula, rules, weights)
    obstacles = sweep.obstacles(forecasters)
    if len(obstacles) < len(forecasters):
        yield sweep
    else:
        yield Unswept(settings, "; ".join(reasons_in(obstacles)))


def reasons_in(obstacles: Mapping[str, str]) -> Iterator[str]:
    """`Sweep.obstacles`, in words."""
    return (f"for '{name}', {reason}" for name, reason in obstacles.items())


def _is_worth_it(members: list[_Member], forecasts: list[Distribution]) -> bool:
    """A few thresholds are, if the plain path would integrate case by case."""
    if len(members) >= _FEWEST_THRESHOLDS:
        return True
    formula, weight = members[0].found
    is_integrated = formula.needs > Needs.NOTHING and not isinstance(weight, Indicator)
    return is_integrated and any(each.shape and type(each) is not Normal for each in forecasts)


def _one_sided_forms(members: list[_Member]) -> list[tuple[OneSided, list[Points], Array]]:
    """Each form with its settings and edges. None at all, if the score has no such form."""
    by_form: dict[OneSided, list[tuple[float, Points]]] = {}
    for points, rule, (_, weight) in members:
        found = OneSided.recognise(rule.function, weight) if isinstance(rule, Bound) else None
        if not found:
            return []
        form, threshold = found
        by_form.setdefault(form, []).append((form.sign * threshold, points))
    ordered = {form: sorted(settings, reverse=True) for form, settings in by_form.items()}
    return [
        (form, [points for _, points in settings], np.array([edge for edge, _ in settings]))
        for form, settings in ordered.items()
    ]


def _one_sided(
    shared: Setting,
    score: str,
    forecasts: dict[str, Distribution],
    form: OneSided,
    settings: list[Points],
    edges: Array,
) -> OneSidedSweep | None:
    experiment = shared.block.experiment
    expressions = [experiment.forecasters[name] for name in forecasts]
    fixed = None
    if not any(map(experiment.names.varies_by_case, expressions)) and all(
        Fixed.suits(form, forecast) for forecast in forecasts.values()
    ):
        levels = tuple(forecasts), shared.levels(*expressions)
        new = partial(Fixed, form, forecasts, levels, edges)
        fixed = experiment.memo.recall(("fixed", score, shared.points, form, levels), new)

    def suits(forecast: Distribution) -> bool:
        is_integrated = form.upper and not form.of_density and bool(forecast.shape)
        return SweepByCase.suits(form, forecast, edges) and not (
            is_integrated and outruns_tables(forecast, shared.y, edges[0])
        )

    if fixed or all(map(suits, forecasts.values())):
        return OneSidedSweep(score, settings, shared, SweepByCase(form, edges, shared), fixed)
    return None


def scored(
    block: Block, score: str, forecasters: Sequence[str], *, plain: bool, are_of_means: bool
) -> Iterator[tuple[Setting, dict[str, Array]]]:
    """Each forecaster's scores at each setting, for tests that may all be of mean differences."""
    for found in sweeps(block, score, forecasters, plain=plain):
        if isinstance(found, Sweep):
            for k, scores in found.for_tests(forecasters, are_of_means=are_of_means):
                yield found.setting(k), scores
        else:
            for setting in (Setting(block, points) for points in found.settings):
                yield setting, {name: block.scores(setting, score, name) for name in forecasters}
