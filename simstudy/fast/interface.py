"""What the analyses ask of a threshold sweep."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from simstudy.experiment.cases import Block, Setting
from simstudy.experiment.grid import Points
from simstudy.fast.decisions import QuickTest, Verdicts
from simstudy.numerics.arrays import Array, Index

Contest = tuple[tuple[str, str], QuickTest]
"""Two forecasters, and a test."""


class Totals(NamedTuple):
    """The sums of a forecaster's scores by threshold and replication, for a run of thresholds.

    Those that are not finite need the scores themselves.
    """

    run: slice
    sums: Array
    counts: Array | None = None
    """How many cases each is of, if the score selects some."""


@dataclass(frozen=True)
class Sweep(ABC):
    """One score of a block, at settings that differ in its threshold or weight alone."""

    label: str
    settings: list[Points]
    """The points that have each threshold."""
    shared: Setting
    """All of them, for the outcomes and the forecasts."""

    @property
    def block(self) -> Block:
        return self.shared.block

    def setting(self, k: int) -> Setting:
        return Setting(self.block, self.settings[k])

    def plain(self, k: int, forecaster: str) -> Array:
        return self.block.scores(self.setting(k), self.label, forecaster)

    def obstacles(self, forecasters: Sequence[str]) -> dict[str, str]:
        """The forecasters whose scores it takes from the plain path, and why."""
        return {}

    @abstractmethod
    def events(self, most: int) -> Array:
        """`count_of_events` at each threshold. It may stop counting at `most`."""

    @abstractmethod
    def totals(self, forecaster: str) -> Iterator[Totals]: ...

    @abstractmethod
    def for_means(self, forecaster: str) -> Iterator[tuple[int, Array]]:
        """Each threshold's number, and scores whose mean is that of the plain path."""

    @abstractmethod
    def for_tests(
        self, forecasters: Sequence[str], *, are_of_means: bool
    ) -> Iterator[tuple[int, dict[str, Array]]]:
        """Each threshold's number, and scores whose differences are those of the plain path.

        Unless the tests `are_of_means`, even the smallest differences count.
        """

    @abstractmethod
    def decides(self, test: QuickTest) -> bool:
        """Whether `decisions` takes the test."""

    @abstractmethod
    def decisions(self, contests: Sequence[Contest]) -> Iterator[tuple[int, slice, Verdicts]]:
        """A contest's number, a run of thresholds, and the verdicts there."""

    @abstractmethod
    def of_replications(self, k: int, forecaster: str, rows: Index, test: QuickTest) -> Array:
        """The scores that the test itself needs, in replications whose verdict is not settled."""
