"""Rejection rates, and by how much those of some scores exceed the others' on the same draws."""

import itertools
from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from simstudy.analyses.base import Measure, check_known, plain
from simstudy.analyses.rejection_rates import RejectionRates
from simstudy.analyses.skill_tests import Pair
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
        if self._likelihood_ratio:
            raise InputError("test: likelihood_ratio uses no score. Use diebold_mariano.")
        super().check(cases, n)
        check_known("leads_of", self.leads_of, self.chosen_scores(cases.experiment))

    def statistics(self) -> Statistics:
        return {**super().statistics(), **plain(*(LEAD + score for score in self.leads_of))}

    def idle_options(self, experiment: Experiment) -> dict[str, str]:
        return super().idle_options(experiment) | ({} if self.keep else {"keep_at": "keep is 0"})

    def keeps_draws(self) -> bool:
        return self.keep > 0

    def measure(self, block: Block) -> Iterator[Measure]:
        points, replications = block.points, block.shape[0]
        row_of = {point: row for row, point in enumerate(points)}
        levels = (block.experiment.points[point].get("r") for point in points)
        is_kept = np.array([self.keep_at in (None, r) for r in levels])
        kept, first = tuple(itertools.compress(points, is_kept)), block.first_replication
        numbered = range(first + 1, min(first + replications, self.keep) + 1)
        wins: dict[Pair, dict[str, Mask]] = {}
        for score in self.chosen_scores(block.experiment):
            for found in self.decisions(block, score):
                rows = [row_of[point] for point in found.points]
                for way in self.directions(found.pair):
                    blank = np.zeros((len(points), replications), bool)
                    wins.setdefault(way, {}).setdefault(score, blank)[rows] = found.preferred[
                        way[0]
                    ]
                yield from (*self.together(found, score), *found.gaps)
        for way, by_score in wins.items():
            for score, won in by_score.items():
                rate = summaries.share(won.sum(1), replications)
                yield Measure(points, "preferred", rate, *way, score, by_point=True)
                if kept and numbered:
                    draws = summaries.kept(won[is_kept, : len(numbered)])
                    yield Measure(kept, DECISION, draws, *way, score, numbered, by_point=True)
                for leader in self.leads_of:
                    if leader != score:
                        lead = summaries.mean((by_score[leader].astype(float) - won).T)
                        yield Measure(points, LEAD + leader, lead, *way, score, by_point=True)
