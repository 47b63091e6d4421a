"""The statistic and the two-sided p-value of a test of equal skill, for each pair."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from simstudy.analyses.base import Measure, first_draws
from simstudy.analyses.paired_tests import PairedTests
from simstudy.analyses.skill_tests import P_VALUE, plain_statistic
from simstudy.analyses.testing import Tested
from simstudy.experiment.cases import Block
from simstudy.experiment.rows import PAIRED
from simstudy.experiment.statistic import Statistic, Statistics
from simstudy.inference import summaries

_DRAWS = " draws"


class Comparisons(PairedTests):
    """With several replications, each row is the mean over them."""

    keep: Annotated[int, Field(ge=0, le=100_000)] = 0
    """How many of the first replications' statistics and p-values go to `samples.csv`."""

    def statistics(self) -> Statistics:
        found: dict[str, Statistic] = {}
        for test in self.paired_tests.values():
            for name, statistic in test.statistics().items():
                if (other := found.setdefault(name, statistic)) == statistic:
                    continue
                # Tests share these rows.
                shared = replace(statistic, repeats="") if name == P_VALUE else plain_statistic()
                found[name] = shared if statistic.test and other.test else replace(shared, test="")
        for name, statistic in list(found.items()):
            layout = {**statistic.layout, "mark": "box"}
            found[name + _DRAWS] = Statistic(statistic.label, layout=layout)
        return found

    def keeps_draws(self) -> bool:
        return self.keep > 0

    def measure(self, block: Block) -> Iterator[Measure]:
        of_means = next(
            (label for label, test in self.paired_tests.items() if test.is_of_mean), None
        )
        for score in self.chosen_scores(block.experiment):
            questions = self.questions(block.experiment, score)
            for part in self.scored_together(block, score):
                for tested in itertools.chain.from_iterable(self.results(part, questions)):
                    yield from self.measures_of(tested, block)
                    if tested.question.label == of_means and not block.cases.can_replicate:
                        yield self.difference_of(tested, PAIRED)

    def measures_of(self, tested: Tested, block: Block) -> Iterator[Measure]:
        pair, score, label, test = tested.question
        by_name = {test.statistic_name: tested.result.statistic, P_VALUE: tested.result.pvalue}
        for statistic, values in by_name.items():
            is_defined = ~np.isnan(values)
            summary = summaries.ratio(np.where(is_defined, values, 0.0), is_defined)
            measure = Measure(tested.points, statistic, summary, *pair, score, test=label)
            yield measure
            if kept := first_draws(block, values, self.keep):
                draws, numbers = kept
                name = statistic + _DRAWS
                yield replace(measure, statistic=name, summary=draws, positions=numbers)
        yield from tested.gap_measures()

    def difference_of(self, tested: Tested, statistic: str) -> Measure:
        """The difference in mean score that was tested, with the test's standard error."""
        pair, score, label, _ = tested.question
        summary = summaries.exact(tested.difference, tested.result.standard_error[0])
        return Measure(tested.points, statistic, summary, *pair, score, test=label)
