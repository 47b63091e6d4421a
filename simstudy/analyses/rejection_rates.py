"""How often a test of equal skill rejects in favour of each forecaster."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from simstudy.analyses.base import Measure, check_known
from simstudy.analyses.deciding import Decisions, QuickDecider, decided
from simstudy.analyses.likelihood_ratio import SimulatedLikelihoodRatio
from simstudy.analyses.paired_tests import PairedTests
from simstudy.analyses.power import (
    EITHER,
    SIZE_ADJUSTED,
    NominalLevel,
    PowerOption,
    Replicates,
    null_setting,
    require_replications,
)
from simstudy.analyses.skill_tests import Pair
from simstudy.analyses.testing import Question
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases
from simstudy.experiment.grid import Experiment
from simstudy.experiment.statistic import Statistic, Statistics
from simstudy.inference import summaries
from simstudy.language.names import Level
from simstudy.numerics.arrays import Mask

_MOST_EVIDENCE = 500_000_000
"""`size_at` keeps four bytes for each test in each replication."""
_PREFERRED = Statistic(
    "Rejection rate",
    "Rejection rates",
    bounds=(0, 1),
    pair="In favour of {} over {}",
    pair_of_two="In favour of {}",
    is_share=True,
)
_REJECTED = Statistic(
    "Rejection rate",
    "Rejection rates in favour of either",
    bounds=(0, 1),
    is_share=True,
)


class RejectionRates(PowerOption, PairedTests):
    level: Annotated[float, Field(gt=0, lt=0.5)] = 0.05
    alternative: Literal["two-sided", "one-sided"] = "two-sided"
    """The likelihood ratio test is always one-sided."""
    favouring: list[str] | None = None
    """Whose rejections get a row: everybody's by default."""
    both_directions: bool = False
    """Add a row `rejected` for each pair, with the rejections in favour of either."""
    size_at: dict[str, Any] = {}
    """Add rows `size_adjusted`, with the critical values that give the level at this setting."""
    null_replications: Annotated[int, Field(ge=100, le=10_000_000)] = 10_000
    """For the critical value of the likelihood ratio test."""

    @property
    def _likelihood_ratios(self) -> dict[str, SimulatedLikelihoodRatio]:
        tests = self._tests.items()
        return {label: test for label, test in tests if isinstance(test, SimulatedLikelihoodRatio)}

    def check(self, cases: Cases, n: int) -> None:
        experiment = cases.experiment
        check_known("favouring", self.favouring or (), experiment.forecasters)
        if self._likelihood_ratios and self.both_directions:
            raise InputError(
                "both_directions: the likelihood ratio test is one-sided. Remove the option."
            )
        self.check_tests(cases, n)
        for test in self._likelihood_ratios.values():
            test.check(cases, self.chosen_pairs(experiment))
        self.check_power(cases)
        if self.size_at:
            self._check_size_at(cases)

    def _check_size_at(self, cases: Cases) -> None:
        experiment = cases.experiment
        require_replications(cases, "size_at")
        null_setting(self.size_at, experiment)
        if experiment.config.precision:
            return
        samples = experiment.memo.recall(
            "samples", lambda: sum(len(each.points) * each.replications for each in cases.designs)
        )
        scores, pairs = self.used_scores(experiment), self.chosen_pairs(experiment)
        if (count := samples * len(scores) * len(pairs) * len(self._tests)) > _MOST_EVIDENCE:
            raise InputError(
                f"size_at: it would keep the results of {count:,} tests, over the limit of "
                f"{_MOST_EVIDENCE:,}. Lower the replications, or split the sweep."
            )

    def used_scores(self, experiment: Experiment) -> list[str]:
        return super().used_scores(experiment) if self.paired_tests else []

    def idle_options(self, experiment: Experiment) -> dict[str, str]:
        idle = super().idle_options(experiment)
        if not self._likelihood_ratios:
            idle["null_replications"] = "only the test likelihood_ratio has this option"
        if not self.paired_tests:
            idle["scores"] = "the test likelihood_ratio uses no score"
            if self.alternative == "two-sided":
                idle["alternative"] = "the test likelihood_ratio is always one-sided"
        return idle

    def directions(self, pair: Pair) -> list[Pair]:
        """(favoured, other), for each direction that gets a row."""
        both = (pair, (pair[1], pair[0]))
        return [way for way in both if self.favouring is None or way[0] in self.favouring]

    def statistics(self) -> Statistics:
        one_way = {}
        if self.alternative == "one-sided" or self._likelihood_ratios:
            one_way[f"Nominal level {self.level:g}"] = self.level
        if self.alternative == "two-sided" and self.paired_tests:
            one_way[f"Nominal level, {self.level / 2:g} each way"] = self.level / 2
        size = self._two_sided_level
        shares = {"preferred": ("", replace(_PREFERRED, reference=one_way))}
        if self.both_directions:
            rejected = replace(_REJECTED, reference={f"Nominal level {size:g}": size})
            shares = {"rejected": (EITHER, rejected)} | shares
        found = {}
        for name, (ending, share) in shares.items():
            found[name] = self.with_target(share)
            found |= self.of_sizes_needed(ending)
            if self.size_at:
                found[SIZE_ADJUSTED + ending] = replace(
                    found[name],
                    label="Size-adjusted rejection rate",
                    meaning=f"Size-adjusted {share.meaning.lower()}",
                    is_headline=not ending,
                )
        return found

    def measure(self, block: Block) -> Iterator[Measure]:
        for score in self.used_scores(block.experiment):
            # The table's rows keep the order of the questions, whichever path decides each.
            questions = self.questions(block.experiment, score)
            rows: dict[object, list[Measure]] = {(each.pair, each.label): [] for each in questions}
            for found in self.decisions(block, score):
                pair, _, label, _ = found.question
                for way in self.directions(pair):
                    rows[pair, label] += self.preferred(block, found, way)
                rows[pair, label] += self.of_both_ways(block, found)
            yield from itertools.chain(*rows.values())
        for label, test in self._likelihood_ratios.items():
            for part in block.by_size():
                yield from self._of_likelihood_ratio(part, label, test)

    def preferred(self, block: Block, found: Decisions, way: Pair) -> Iterator[Measure]:
        return self._share(block, found, "preferred", way, found.preferred[way[0]])

    def of_both_ways(self, block: Block, found: Decisions) -> Iterator[Measure]:
        pair, score, label, _ = found.question
        if self.both_directions:
            either = np.logical_or(*found.preferred.values())
            yield from self._share(block, found, "rejected", pair, either, EITHER)
        if found.evidence is not None:
            signs = [-1 if way == pair else 1 for way in self.directions(pair)]
            if self.both_directions:
                signs.append(0)
            aim = NominalLevel(
                self.level, self.alternative == "one-sided", self._null(block), (*signs,)
            )
            summary = Replicates("replicates", found.evidence, aim)
            yield Measure(found.points, SIZE_ADJUSTED, summary, *pair, score, test=label)
        yield from found.gaps

    def _share(
        self, block: Block, found: Decisions, name: str, way: Pair, hits: Mask, ending: str = ""
    ) -> Iterator[Measure]:
        _, score, label, _ = found.question
        counts = np.bitwise_count(np.packbits(hits, axis=1)).sum(1)
        summary = summaries.share(counts, block.shape[0])
        share = Measure(found.points, name, summary, *way, score, by_point=True, test=label)
        yield share
        yield from self.sizes_needed(block, share, hits, ending)

    def _null(self, block: Block) -> tuple[tuple[str, Level], ...]:
        return tuple(null_setting(self.size_at, block.experiment).items())

    def _of_likelihood_ratio(
        self, block: Block, label: str, test: SimulatedLikelihoodRatio
    ) -> Iterator[Measure]:
        for way in itertools.chain(*map(self.directions, self.chosen_pairs(block.experiment))):
            for found in test.decisions(block, way, self.level, self.null_replications):
                summary = summaries.share(found.rejects.sum(), block.shape[0], found.shared_error)
                share = Measure(found.points, "preferred", summary, *way, "LRT", test=label)
                yield share
                yield from self.sizes_needed(block, share, found.rejects)
                if self.size_at:
                    aim = NominalLevel(
                        self.level, True, self._null(block), (-1,), has_p_values=False
                    )
                    summary = Replicates("replicates", -found.statistic, aim)
                    yield replace(share, statistic=SIZE_ADJUSTED, summary=summary)

    def decisions(self, block: Block, score: str) -> Iterator[Decisions]:
        """Each question's decisions at each of the block's points, once, some points at a time."""
        questions, tests = self.questions(block.experiment, score), self.paired_tests
        level = self._two_sided_level
        needs_tests = self.plain or self.size_at or block.cases.has_own_cases
        may_be_quick = not needs_tests and block.times is None
        # Ranks have a fast form for each size, and none for all the sizes at once.
        is_quicker_by_size = may_be_quick and any(
            not test.has_running_form and test.fast_form(block, level) for test in tests.values()
        )
        for part in block.by_size() if is_quicker_by_size else self.scored_together(block, score):
            if may_be_quick and not part.design.sizes:
                yield from self._quickly(part, questions)
            else:
                for results in self.results(part, questions):
                    yield decided(results, level, with_evidence=bool(self.size_at))

    def _quickly(self, block: Block, questions: list[Question]) -> Iterator[Decisions]:
        level = self._two_sided_level
        forms = {label: test.fast_form(block, level) for label, test in self.paired_tests.items()}
        self.prepare(block)
        forecasters = self.paired_forecasters(block.experiment)
        return QuickDecider(questions, forms, level).decisions(block, forecasters)

    @property
    def _two_sided_level(self) -> float:
        # One tail at the level is the two-sided test at twice the level.
        return self.level * (2 if self.alternative == "one-sided" else 1)
