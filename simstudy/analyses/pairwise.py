"""A ranking of forecasters that forecast different cases, from the cases that each pair shares."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from simstudy.analyses.base import Measure, check_known, gap
from simstudy.analyses.comparisons import Comparisons
from simstudy.analyses.skill_tests import Pair
from simstudy.analyses.testing import Question, tested
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases, Setting
from simstudy.experiment.rows import GAP, NO_SHARED_CASE, has_enough_cases
from simstudy.experiment.statistic import Statistic, Statistics
from simstudy.inference import summaries
from simstudy.numerics.arrays import Array, Mask
from simstudy.tables.cases import table_of

_STATISTICS = {
    "place": Statistic("Place", "Places, by relative skill", is_drawn=False),
    "relative_skill": Statistic(
        "Relative skill", "Relative skill; lower is better", repeats="scaled_relative_skill"
    ),
    "scaled_relative_skill": Statistic(
        "Relative skill (baseline = 1)", "Relative skill against the baseline; lower is better"
    ),
    "mean_difference": Statistic(
        "Mean difference from the others",
        "Mean difference from the others; lower is better",
        repeats="relative_skill",
    ),
    "difference": Statistic(
        "Difference in mean score",
        "Differences on the shared cases",
        is_drawn=False,
        of_scores="difference",
    ),
    "ratio": Statistic(
        "Ratio of mean scores", "Ratios of mean scores on the shared cases", is_drawn=False
    ),
}


class Pairwise(Comparisons):
    """`comparisons`, with each pair's difference and ratio, and the relative skill that follows.

    Relative skill is the geometric mean of a forecaster's ratios (Cramer et al., 2022, PNAS 119).
    """

    baseline: str | None = None
    most_pairs: Annotated[int, Field(ge=0)] = 1000
    """If there are more, only those with the baseline or the best forecaster are tested.

    With 0, it is only those with the baseline, if there is one.
    """
    with_tests: bool = True

    def check(self, cases: Cases, n: int) -> None:
        table_of(cases, self.kind)
        if self.tests:
            raise InputError("tests: a ranking takes one test. Name it with the option test.")
        super().check(cases, n)
        names = self.paired_forecasters(cases.experiment)
        check_known("baseline", filter(None, [self.baseline]), names)

    def statistics(self) -> Statistics:
        return {**_STATISTICS, **super().statistics()}

    def measure(self, block: Block) -> Iterator[Measure]:
        names = [
            name for name in self.paired_forecasters(block.experiment) if block.size_for([name])
        ]
        if not names:
            return
        for label in self.chosen_scores(block.experiment):
            for setting in block.scored_settings(label, names):
                scores = {name: block.scores(setting, label, name) for name in names}
                yield from self._of_setting(setting, label, scores)

    def _of_setting(
        self, setting: Setting, label: str, scores: Mapping[str, Array]
    ) -> Iterator[Measure]:
        names, block = list(scores), setting.block
        means = _shared_means(np.concatenate([np.ma.filled(s, np.nan) for s in scores.values()]))
        counts = np.array([block.size_for([name]) for name in names])
        baseline = names.index(self.baseline) if self.baseline in names else None
        ranking = _ranking(means, has_enough_cases(counts), baseline)
        for statistic, values in ranking.items():
            for name, value in zip(names, values, strict=True):
                summary = summaries.of_one_sample(value)
                yield Measure(setting.points, statistic, summary, name, score=label)
        if not self.with_tests:
            return
        pairs = self._tested_pairs(names, best=names[np.argsort(ranking["place"])[0]])
        place_of = {name: place for place, name in enumerate(names)}
        for pair in pairs:
            a, b = place_of[pair[0]], place_of[pair[1]]
            if not np.isnan(means[a, b]):
                yield from self._of_pair(setting, label, pair, scores, means[a, b], means[b, a])
        apart = sum(not block.size_for(pair) for pair in pairs)
        yield from gap(setting.points, NO_SHARED_CASE.removeprefix(GAP), apart, score=label)

    def _tested_pairs(self, names: Sequence[str], best: str) -> list[Pair]:
        """Among `names`, which have cases."""
        count = math.comb(len(names), 2)
        pairs: Iterable[Pair] = itertools.combinations(names, 2)
        if self.pairs is not None:
            pairs = listed = [pair for pair in self.pairs if {*pair} <= {*names}]
            count = len(listed)
        if count <= self.most_pairs:
            return list(pairs)
        wanted = {self.baseline, best} if self.most_pairs else {self.baseline or best}
        return [(a, b) for a, b in pairs if a in wanted or b in wanted]

    def _of_pair(
        self,
        setting: Setting,
        label: str,
        pair: Pair,
        scores: Mapping[str, Array],
        first: float,
        second: float,
    ) -> Iterator[Measure]:
        question = Question(pair, label, "", self.paired_tests[""])
        found = tested(setting, question, scores[pair[0]], scores[pair[1]])
        yield self.difference_of(found, "difference")
        if min(first, second) > 0:
            with np.errstate(all="ignore"):
                ratio = summaries.of_one_sample(first / second)
            yield Measure(setting.points, "ratio", ratio, *pair, label)
        yield from self.measures_of(found, setting.block)


@np.errstate(all="ignore")
def _shared_means(scores: Array) -> Array:
    """At [i, j], the mean score of i on the cases that j has too. NaN marks a case as absent."""
    present = (~np.isnan(scores)).astype(float)
    means: Array = np.where(np.isfinite(scores), scores, 0) @ present.T / (present @ present.T)
    for infinity in (np.inf, -np.inf):
        if (is_infinite := scores == infinity).any():
            means[is_infinite @ present.T > 0] = infinity
    return means


@np.errstate(all="ignore")
def _ranking(means: Array, is_eligible: Mask, baseline: int | None) -> dict[str, Array]:
    """By relative skill, or by mean differences if some mean score is not positive.

    Only the eligible are ranked, and only they count in the skill of the others.
    """
    overall = means.diagonal()
    is_self = np.eye(len(means), dtype=bool)
    is_rival = ~np.isnan(means) & np.isfinite(overall) & (is_eligible | is_self)
    is_compared = (is_rival & ~is_self).any(axis=1) | np.isinf(overall)
    if np.count_nonzero(is_eligible & np.isfinite(overall)) == 1:
        is_compared |= is_eligible & np.isfinite(overall)

    def average(by_pair: Array) -> Array:
        found = np.where(is_rival, by_pair, 0).sum(axis=1) / is_rival.sum(axis=1)
        return np.where(is_compared, np.where(np.isinf(overall), overall, found), np.nan)

    if (means[is_eligible][is_rival[is_eligible]] > 0).all():
        skill = np.exp(average(np.log(means / means.T)))
        found = {"relative_skill": skill}
        if baseline is not None:
            found["scaled_relative_skill"] = skill / skill[baseline]
    else:
        skill = average(means - means.T)
        found = {"mean_difference": skill}
    is_ranked = is_eligible & is_compared
    places = np.argsort(np.lexsort([skill, ~is_ranked])) + 1.0
    found = {"place": places} | found
    return {name: np.where(is_ranked, values, np.nan) for name, values in found.items()}
