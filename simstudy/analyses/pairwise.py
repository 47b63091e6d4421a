"""A ranking of forecasters that forecast different cases, from the cases that each pair shares."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from simstudy.analyses.base import Measure, Statistic, Statistics, check_known, gap
from simstudy.analyses.comparisons import Comparisons, Pair
from simstudy.arrays import Array
from simstudy.experiment.cases import Block, Cases, Setting
from simstudy.inference import summaries
from simstudy.tables.cases import table_of

_STATISTICS = {
    "place": Statistic("Place", "Places, by the comparisons won less those lost", is_drawn=False),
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
        "Difference in mean score", "Differences on the shared cases", is_drawn=False
    ),
    "ratio": Statistic(
        "Ratio of mean scores", "Ratios of mean scores on the shared cases", is_drawn=False
    ),
}


class Pairwise(Comparisons):
    """`comparisons`, with each pair's difference and ratio, and the relative skill that follows.

    Relative skill is the geometric mean of a forecaster's ratios (Cramer et al., 2022, PNAS 119).
    """

    test: Literal["diebold_mariano"] = "diebold_mariano"
    baseline: str | None = None
    most_pairs: Annotated[int, Field(ge=0)] = 1000
    """If there are more, only those with the baseline or the best forecaster are tested.

    With 0, it is only those with the baseline, if there is one.
    """
    with_tests: bool = True

    def check(self, cases: Cases, n: int) -> None:
        table_of(cases, self.kind)
        super().check(cases, n)
        names = self.paired_forecasters(cases.experiment)
        check_known("baseline", filter(None, [self.baseline]), names)

    def statistics(self) -> Statistics:
        return {**_STATISTICS, **super().statistics()}

    def measure(self, block: Block) -> Iterator[Measure]:
        names = [
            name for name in self.paired_forecasters(block.experiment) if block.size_for([name])
        ]
        for label in self.chosen_scores(block.experiment) if names else ():
            for setting in block.scored_settings(label, names):
                scores = {name: block.scores(setting, label, name) for name in names}
                yield from self._of_setting(setting, label, scores)

    def _of_setting(
        self, setting: Setting, label: str, scores: Mapping[str, Array]
    ) -> Iterator[Measure]:
        names, block = list(scores), setting.block
        means = _shared_means(np.concatenate([np.ma.filled(s, np.nan) for s in scores.values()]))
        ranking = _ranking(means)
        if "relative_skill" in ranking and self.baseline in names:
            skill = ranking["relative_skill"]
            ranking["scaled_relative_skill"] = skill / skill[names.index(self.baseline)]
        for statistic, values in ranking.items():
            for name, value in zip(names, values, strict=True):
                summary = summaries.exact(value, np.nan)
                yield Measure(setting.points, statistic, summary, name, score=label)
        if not self.with_tests:
            return
        pairs = [pair for pair in self.chosen_pairs(block.experiment) if {*pair} <= {*names}]
        if len(pairs) > self.most_pairs:
            best = names[np.argsort(ranking["place"])[0]]
            wanted = {self.baseline or best, *[best] * bool(self.most_pairs)}
            pairs = [pair for pair in pairs if not wanted.isdisjoint(pair)]
        places = [(names.index(a), names.index(b)) for a, b in pairs]
        for pair, (a, b) in zip(pairs, places, strict=True):
            if not np.isnan(means[a, b]):
                yield from self._of_pair(setting, label, pair, scores, means[a, b], means[b, a])
        apart = sum(not block.size_for(pair) for pair in pairs)
        yield from gap(setting.points, "pairs that share no case", apart, score=label)

    def _of_pair(
        self,
        setting: Setting,
        label: str,
        pair: Pair,
        scores: Mapping[str, Array],
        first: float,
        second: float,
    ) -> Iterator[Measure]:
        tested = self.tested(setting, pair, label, scores[pair[0]], scores[pair[1]])
        with np.errstate(all="ignore"):
            found = {"difference": summaries.exact(first - second, tested.error[0])}
            if min(first, second) > 0:
                found["ratio"] = summaries.exact(first / second, np.nan)
        for statistic, summary in found.items():
            yield Measure(setting.points, statistic, summary, *pair, label)
        yield from self.measures_of(tested)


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
def _ranking(means: Array) -> dict[str, Array]:
    """Places go by wins less losses, since relative skill can favour whoever skips hard cases.

    Ties go by relative skill, or by mean differences if some mean score is not positive.
    """
    own = means.diagonal()
    is_rival = ~np.isnan(means) & np.isfinite(own)
    is_ranked = (is_rival & ~np.eye(len(means), dtype=bool)).any(axis=1) | np.isinf(own)

    def average(by_pair: Array) -> Array:
        found = np.where(is_rival, by_pair, 0).sum(axis=1) / is_rival.sum(axis=1)
        return np.where(is_ranked, np.where(np.isinf(own), own, found), np.nan)

    name, skill = "mean_difference", average(means - means.T)
    if (means[~np.isnan(means)] > 0).all():
        name, skill = "relative_skill", np.exp(average(np.log(means / means.T)))
    losses = (means > means.T).sum(axis=1) - (means < means.T).sum(axis=1)
    places = np.argsort(np.lexsort([skill, losses, ~is_ranked])) + 1.0
    return {"place": np.where(is_ranked, places, np.nan), name: skill}
