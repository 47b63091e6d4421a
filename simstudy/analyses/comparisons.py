"""The statistic and the two-sided p-value of a test of equal skill, for each pair."""

from collections.abc import Iterable, Iterator

import numpy as np

from simstudy.analyses import summaries
from simstudy.analyses.base import Measure
from simstudy.analyses.pairs import PairedTests
from simstudy.spec.block import Block


class Comparisons(PairedTests):
    """With several replications, each row is the mean over them."""

    def statistics(self) -> Iterable[str]:
        return (
            ["dm_statistic"]
            if self.test == "diebold_mariano"
            else ["wilcoxon_statistic", "p_value"]
        )

    def measure(self, block: Block) -> Iterator[Measure]:
        name = "dm_statistic" if self.test == "diebold_mariano" else "wilcoxon_statistic"
        for score in self.chosen_scores(block.experiment):
            for tested in self.tests(block, score):
                for statistic, values in ((name, tested.statistic), ("p_value", tested.pvalue)):
                    summary = summaries.mean(np.ma.masked_where(np.isnan(values), values))
                    yield Measure(tested.points, statistic, summary, *tested.pair, score)
                yield from tested.gap_measures()
