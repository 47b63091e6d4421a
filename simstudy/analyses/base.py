"""What an analysis is: options, and the measures that one block yields."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from simstudy.analyses import summaries
from simstudy.analyses.summaries import Summary
from simstudy.errors import InputError, suggestion
from simstudy.spec.block import Block
from simstudy.spec.experiment import Experiment
from simstudy.spec.validation import Schema

GAP = "gap: "
"""Starts the statistic of a row that counts what could not be computed. The cause follows."""


@dataclass(frozen=True)
class Measure:
    """One row of the table for each of `points`, and for each position if there are any.

    The summary's fields hold for all the points alike, unless `by_point` says that their first
    axis runs over them.
    """

    points: tuple[int, ...]
    statistic: str
    summary: Summary
    forecaster: str = ""
    versus: str = ""
    score: str = ""
    positions: Sequence[float] | None = None
    by_point: bool = False


def gap(points: tuple[int, ...], cause: str, number: int, **labels: str) -> Iterator[Measure]:
    """A count of what could not be computed, if there is any. It also becomes a note."""
    if number:
        yield Measure(points, GAP + cause, summaries.count(number), **labels)  # type: ignore[arg-type]


def is_series(block: Block, score: str, *forecasters: str) -> bool:
    """Whether a standard error has to come from the order of the cases in the block."""
    is_few = block.shape[0] < summaries.ENOUGH_IF_DEPENDENT
    return is_few and not block.experiment.has_independent_cases(forecasters, score)


class Analysis(Schema, ABC):
    """Options are fields. One that is a number or a choice may be swept or be an expression."""

    kind: str
    forecasters: list[str] | None = None
    """All of them by default."""
    scores: list[str] | None = None

    @abstractmethod
    def measure(self, block: Block) -> Iterable[Measure]:
        """All that the table needs of one block."""

    def check(self, experiment: Experiment, n: int) -> None:
        """Raise `InputError` if the options do not suit the experiment, before any work."""
        check_known("forecasters", self.forecasters or (), experiment.forecasters)
        check_known("scores", self.scores or (), experiment.scores)

    def statistics(self) -> Iterable[str]:
        """Those that it may give rows of. Default figures are named after them."""
        return ()

    def keeps_draws(self) -> bool:
        """Whether it has rows for `samples.csv`."""
        return False

    def chosen_forecasters(self, experiment: Experiment) -> list[str]:
        return list(experiment.forecasters if self.forecasters is None else self.forecasters)

    def chosen_scores(self, experiment: Experiment) -> list[str]:
        return list(experiment.scores if self.scores is None else self.scores)

    def need_scores(self, experiment: Experiment) -> None:
        if not self.chosen_scores(experiment):
            raise InputError(
                f"kind: {self.kind} needs a score. Add one under scores: 'CRPS: crps'."
            )


def check_known(option: str, names: Iterable[str], known: Iterable[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{option}: there is no '{name}'. {suggestion(name, known)}")
