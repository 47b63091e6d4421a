"""Rejection rates, and by how much those of some scores exceed the others' on the same draws."""

import itertools
from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from simstudy.analyses.base import Measure, check_known, first_draws, plain
from simstudy.analyses.deciding import Decisions
from simstudy.analyses.rejection_rates import RejectionRates
from simstudy.analyses.skill_tests import Pair
from simstudy.analyses.testing import key_of
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases
from simstudy.experiment.grid import Experiment
from simstudy.experiment.statistic import Statistics
from simstudy.inference import summaries
from simstudy.numerics.arrays import Mask

DECISION = "decision"
LEAD = "lead of "
"""Starts the statistic of a difference: the rate of the score it names, less that of the row's."""


class PairedRates(RejectionRates):
    leads_of: list[str]
    keep: Annotated[int, Field(ge=0, le=100_000)] = 0
    """How many of the first replications' decisions go to `samples.csv`."""
    keep_at: float | None = None
    """The threshold r whose decisions are kept: all by default."""

    def check(self, cases: Cases, n: int) -> None:
        if labels := list(self._likelihood_ratios):
            key = key_of(labels[0])
            raise InputError(f"{key}: likelihood_ratio uses no score. Use diebold_mariano.")
        super().check(cases, n)
        check_known("leads_of", self.leads_of, self.chosen_scores(cases.experiment))

    def statistics(self) -> Statistics:
        return {**super().statistics(), **plain(*(LEAD + score for score in self.leads_of))}

    def idle_options(self, experiment: Experiment) -> dict[str, str]:
        return super().idle_options(experiment) | ({} if self.keep else {"keep_at": "keep is 0"})

    def keeps_draws(self) -> bool:
        return self.keep > 0

    def measure(self, block: Block) -> Iterator[Measure]:
        row_of = {point: row for row, point in enumerate(block.points)}
        wins: dict[tuple[Pair, str], dict[str, Decisions]] = {}
        for score in self.chosen_scores(block.experiment):
            for found in self.decisions(block, score):
                rows = [row_of[point] for point in found.points]
                for way in self.directions(found.question.pair):
                    by_score = wins.setdefault((way, found.question.label), {})
                    if score not in by_score:
                        blank = np.zeros((len(row_of), block.shape[0]), bool)
                        by_score[score] = Decisions(block.points, found.question, {way[0]: blank})
                    by_score[score].preferred[way[0]][rows] = found.preferred[way[0]]
                yield from self.of_both_ways(block, found)
        for (way, label), by_score in wins.items():
            for score, found in by_score.items():
                yield from self.preferred(block, found, way)
                won = found.preferred[way[0]]
                yield from self._kept(block, won, way, score, label)
                for leader in (each for each in self.leads_of if each != score):
                    leads = by_score[leader].preferred[way[0]].astype(float) - won
                    name, lead = LEAD + leader, summaries.mean(leads.T)
                    yield Measure(block.points, name, lead, *way, score, by_point=True, test=label)

    def _kept(
        self, block: Block, won: Mask, way: Pair, score: str, label: str
    ) -> Iterator[Measure]:
        levels = (block.experiment.points[point].get("r") for point in block.points)
        is_kept = np.array([self.keep_at in (None, r) for r in levels])
        points = tuple(itertools.compress(block.points, is_kept))
        if points and (kept := first_draws(block, won[is_kept], self.keep)):
            draws, numbers = kept
            yield Measure(points, DECISION, draws, *way, score, numbers, by_point=True, test=label)
