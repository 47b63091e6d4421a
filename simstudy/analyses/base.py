"""What an analysis is: options, and the measures that one block yields."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Literal

import numpy as np

from simstudy.config.validation import Schema
from simstudy.errors import InputError, suggestion
from simstudy.experiment.cases import Block, Cases
from simstudy.experiment.grid import Experiment
from simstudy.experiment.rows import GAP
from simstudy.inference import summaries
from simstudy.inference.dependence import DependentCases, stretches
from simstudy.inference.summaries import Summary
from simstudy.inference.variances import is_long_and_one_step

DENSITY, SHARE = (0, math.inf), (0, 1)
"""Bounds."""
SELECTED = "cases selected"
"""The statistic of a kept value: how many of a sample's cases meet a condition."""
Contest = tuple[str, Sequence[str]]
"""A score's label, and some forecasters."""
Layout = dict[str, object]
"""Keys of a figure."""


@dataclass(frozen=True)
class Statistic:
    """How the rows of one statistic are shown."""

    label: str = ""
    """Of an axis of its values."""
    meaning: str = ""
    """The heading of a table of them."""
    layout: Mapping[str, object] = field(default_factory=dict)
    """Where its default figure differs from curves, or points, for each forecaster and score."""
    bounds: tuple[float, float] = (-math.inf, math.inf)
    reference: Mapping[str, float] = field(default_factory=dict)
    """Horizontal lines for any figure of it that declares none."""
    repeats: str = ""
    """A statistic beside which it needs no figure."""
    pair: str = "{} against {}"
    """What a row's forecaster and its `versus` are called together."""
    is_share: bool = False
    """Whether it is a share of the replications."""
    edges: object = None
    """Of a histogram's bins: an expression, or the numbers."""
    is_of_cases: bool = False
    """Whether its kept values are one for each case."""
    joint_table: str = ""
    """The title of a table in which it is one column."""
    words: Mapping[float, str] = field(default_factory=dict)
    """What a table shows for some values."""
    is_drawn: bool = True
    """Whether it gets a default figure, and not just a table."""
    is_headline: bool = False
    """Whether the terminal shows it even if it does not come first."""


Statistics = Mapping[str, Statistic]


def plain(*names: str) -> Statistics:
    return dict.fromkeys(names, Statistic())


def histogram(xlabel: str) -> Layout:
    bars = {"mark": "bar", "lines": None, "panels": ["forecaster", "score"]}
    return {**bars, "share_y": "all", "xlabel": xlabel, "ylabel": "Density"}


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
    n: int | None = None
    """Of its cases, if they are not all those of the design."""


def gap(points: tuple[int, ...], cause: str, number: int, **labels: str) -> Iterator[Measure]:
    """A count of what could not be computed, if there is any. It also becomes a note."""
    if number:
        yield Measure(points, GAP + cause, summaries.count(number), **labels)  # type: ignore[arg-type]


def series_of(block: Block, score: str, *forecasters: str) -> DependentCases | None:
    """The order of the block's cases, if a standard error has to come from it."""
    horizon, n = block.horizon, block.shape[1]
    if block.times is not None:
        return DependentCases(block.times, are_times=True, horizon=horizon)
    if horizon and not is_long_and_one_step(n, horizon):
        return DependentCases(np.arange(n), are_times=True, horizon=horizon)
    is_few = block.shape[0] < summaries.ENOUGH_IF_DEPENDENT
    if is_few and not block.cases.are_independent(forecasters, score):
        return DependentCases(stretches(block.shape[1]))
    return None


class Analysis(Schema, ABC):
    """Options are fields. One that is a number or a choice may be swept or be an expression."""

    kind: str
    forecasters: list[str] | None = None
    """All of them by default."""
    scores: list[str] | None = None
    uses_scores: ClassVar[bool | None] = None
    """Whether it needs a score, or has no use for one. None if that is up to its options."""
    takes_vectors: ClassVar[bool] = True
    compares: ClassVar[Literal["none", "pairs", "all"]] = "all"
    """Which forecasters have to be seen on the same cases."""

    @abstractmethod
    def measure(self, block: Block) -> Iterable[Measure]:
        """All that the table needs of one block."""

    def measure_on_own_cases(self, block: Block) -> Iterator[Measure]:
        """`measure`, where the forecasters may have forecast different cases."""
        names = self.chosen_forecasters(block.experiment)
        parts: list[tuple[Analysis, Block | None]] = [(self, block)]
        if self.compares == "none":
            alone = (self.model_copy(update={"forecasters": [name]}) for name in names)
            parts = list(zip(alone, (block.shared_by([name]) for name in names), strict=True))
        elif self.compares == "all":
            parts = [(self, block.shared_by(names))]
            if parts[0][1] is None:
                raise InputError(
                    f"kind: {self.kind} needs cases that all its forecasters share, and there is "
                    "none. List fewer under its option 'forecasters'."
                )
        size = functools.cache(lambda part, *names: part.size_for(filter(None, names)))
        for analysis, part in parts:
            for each in analysis.measure(part) if part else ():
                yield replace(each, n=size(part, each.forecaster, each.versus))

    def check(self, cases: Cases, n: int) -> None:
        """Raise `InputError` if the options do not suit the experiment, before any work."""
        check_known("forecasters", self.forecasters or (), cases.experiment.forecasters)
        check_known("scores", self.scores or (), cases.experiment.scores)
        if cases.has_vectors and not self.takes_vectors:
            raise InputError(f"kind: {self.kind} needs outcomes that are single numbers.")
        if self.uses_scores:
            self.need_scores(cases.experiment)
        elif self.uses_scores is False and self.scores is not None:
            raise InputError(f"scores: {self.kind} uses no score. Remove this key.")

    def statistics(self) -> Statistics:
        """Those that it may give rows of, with how each is shown."""
        return {}

    def keeps_draws(self) -> bool:
        """Whether it has rows for `samples.csv`."""
        return False

    def used_forecasters(self, experiment: Experiment) -> list[str]:
        """Those that its rows depend on."""
        return self.chosen_forecasters(experiment)

    def used_scores(self, experiment: Experiment) -> list[str]:
        """Those that its rows depend on, besides any that its options name."""
        return self.chosen_scores(experiment) if self.uses_scores else []

    def idle_options(self, experiment: Experiment) -> Mapping[str, str]:
        """Those that have no effect beside the others, each with the reason."""
        return {}

    def contests(self, experiment: Experiment) -> Iterable[Contest]:
        """Each score by which it tests or ranks some forecasters against each other."""
        return ()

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
