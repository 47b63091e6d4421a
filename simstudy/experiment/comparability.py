"""Finds the pairs of forecasters whose scores measure different things."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from simstudy.distributions import Distribution, Quantiles
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases, Setting
from simstudy.experiment.grid import Points
from simstudy.experiment.scores_in_formulas import scores_behind
from simstudy.numerics.arrays import Mask
from simstudy.scores.atoms import has_continuous_part, has_masses, unlike_atoms
from simstudy.scores.combinators import Score, properties_of, weight_of

Pair = tuple[str, str]
_LEVELS_SHOWN = 5


@dataclass(frozen=True)
class Obstacle:
    score: str
    pair: Pair
    points: Points
    message: str
    """The cause and the mend."""


def trials_by_design(cases: Cases) -> Iterator[list[Block]]:
    """The trial blocks of each design, which between them have every forecaster."""
    for _, blocks in itertools.groupby(cases.trial_blocks(), lambda block: block.design.number):
        yield list(blocks)


def obstacles(trials: Sequence[Block]) -> Iterator[Obstacle]:
    """Find the scores that cannot compare some pair of forecasters, in one design's trials."""
    if not trials[0].experiment.scores:
        return
    for pair, block in _suspects(trials):
        for label in block.experiment.scores:
            for setting in block.scored_settings(label, pair):
                if message := _obstacle(setting, label, pair):
                    yield Obstacle(label, pair, setting.points, message)


def has_unlike_atoms(cases: Cases) -> bool:
    """Whether the logarithmic score would have an obstacle."""
    return any(
        unlike_atoms(setting.forecast(pair[0]), setting.forecast(pair[1]), None)
        for trials in trials_by_design(cases)
        for pair, block in _suspects(trials)
        for setting in block.forecast_settings(pair)
    )


def _suspects(trials: Sequence[Block]) -> Iterator[tuple[Pair, Block]]:
    """The pairs that some score may be unable to compare, each with its shared cases."""
    cases = trials[0].cases
    if cases.has_vectors or len(cases.experiment.forecasters) < 2:
        return
    pairs = _suspect_pairs(trials)
    whole = cases.block(trials[0].design, 0, 1) if pairs and cases.has_own_cases else trials[0]
    for pair in pairs:
        if block := whole.shared_by(pair):
            yield pair, block


def _suspect_pairs(trials: Sequence[Block]) -> list[Pair]:
    """The pairs of point masses against a density, and the pairs of two quantile forecasts."""
    # These are sets of forecasters that keep their order.
    with_masses: dict[str, None] = {}
    continuous: dict[str, None] = {}
    of_quantiles: dict[str, None] = {}
    for block in trials:
        for name in block.forecasters:
            for setting in block.forecast_settings([name]):
                if isinstance(forecast := setting.forecast(name), Quantiles):
                    of_quantiles[name] = None
                    continue
                if has_masses(forecast):
                    with_masses[name] = None
                if has_continuous_part(forecast):
                    continuous[name] = None
    pairs = [(a, b) for a, b in itertools.product(with_masses, continuous) if a != b]
    if trials[0].cases.can_replicate:  # A table's levels are matched case by case as it is read.
        pairs += itertools.combinations(of_quantiles, 2)
    return pairs


def _obstacle(setting: Setting, label: str, pair: Pair) -> str:
    first, second = map(setting.forecast, pair)
    rules = scores_behind(setting, label, pair[0])
    return _obstacle_among(rules, label, pair, first, second)


def _obstacle_among(
    rules: Sequence[Score], label: str, pair: Pair, first: Distribution, second: Distribution
) -> str:
    if isinstance(first, Quantiles) and isinstance(second, Quantiles):
        averages = any(properties_of(rule).averages_over_levels for rule in rules)
        if not averages or _have_same_levels(first, second):
            return ""
        return (
            f"{label} is a mean over each forecast's own quantile levels, and '{pair[0]}' has "
            f"{_levels(first)} where '{pair[1]}' has {_levels(second)}, so the two cannot be "
            "compared by it. Give both the same levels, or use quantile_score at a shared one."
        )
    of_density = (rule for rule in rules if properties_of(rule).uses_density)
    if any(unlike_atoms(first, second, weight_of(rule)) for rule in of_density):
        return (
            f"{label} takes the mass of '{pair[0]}' at a point where '{pair[1]}' has a density, so "
            "the two cannot be compared by it. Censor or round both alike, or use the CRPS."
        )
    return ""


def refuse_unlike(
    setting: Setting, rules: Sequence[Score], label: str, names: Sequence[str]
) -> None:
    """For an analysis that compares forecasters by scores of its own, which `label` names."""
    if setting.block.cases.has_vectors:
        return
    for pair in itertools.permutations(names, 2):
        if message := _obstacle_among(rules, label, pair, *map(setting.forecast, pair)):
            raise InputError(message)


def _have_same_levels(first: Quantiles, second: Quantiles) -> bool:
    """Whether the two give the same quantile levels in each case. These may differ by case."""
    levels = np.union1d(first.levels.round(9), second.levels.round(9))

    def has(forecast: Quantiles) -> Mask:
        is_present = np.zeros((*forecast.shape, len(levels)), bool)
        is_given = ~np.isnan(forecast.values) if forecast.is_partial else True
        is_present[..., np.searchsorted(levels, forecast.levels.round(9))] = is_given
        return is_present

    return bool((has(first) == has(second)).all())


def _levels(forecast: Quantiles) -> str:
    levels = [f"{level:g}" for level in forecast.levels]
    if forecast.is_partial:
        return f"some of {len(levels):,} levels"
    if len(levels) > _LEVELS_SHOWN:
        return f"{len(levels):,} levels from {levels[0]} to {levels[-1]}"
    return ", ".join(levels)
