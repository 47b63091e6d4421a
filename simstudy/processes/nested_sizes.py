"""A block under common draws, whose smaller sample sizes are its first cases."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from simstudy.experiment.cases import Block, Cases, Setting
from simstudy.experiment.grid import Design, Points
from simstudy.numerics.arrays import Array
from simstudy.processes.series import BlockSeries
from simstudy.runtime.host import collected

_SCORES_KEPT = 8_000_000
"""Once a block keeps so many values, each further sample size is scored by itself."""
_TRIAL_REPLICATIONS = 2


class NestedBlock(Block):
    """It has the cases of the largest n, and scores them once for all sizes where that is valid."""

    def __init__(
        self, cases: Cases, design: Design, replications: int, series: BlockSeries
    ) -> None:
        super().__init__(cases, design, replications, series.supply(), series.rows.start)
        self._series = series
        self._kept: dict[tuple[object, ...], Array] = {}

    def by_size(self) -> Iterator[Block]:
        for n, points in self.design.by_size(self.points):
            yield self._start(n, points)

    def _start(self, n: int, points: Points) -> "_Start":
        design = replace(self.design, points=points, n=n, sizes={})
        series = self._series
        start = _Start(self.cases, design, self.shape[0], series.supply(n), series.rows.start)
        start.whole = self
        start.trace = self.trace
        return start

    def serves_all_sizes(self, label: str, forecasters: Iterable[str]) -> bool:
        return all(
            self.experiment.memo.recall(
                ("is by case", self.design.number, label, name),
                lambda name=name: self._is_by_case(label, name),  # type: ignore[misc]
            )
            for name in forecasters
        )

    def _is_by_case(self, label: str, forecaster: str) -> bool:
        """Whether a case's score depends neither on n nor on the later cases."""
        experiment, names = self.experiment, self.experiment.names
        used = experiment.scores[label], experiment.forecasters[forecaster]
        if not set(names.axes_of(used)).isdisjoint(experiment.size_axes):
            return False
        if "largest" in names.calls_in(used[0]):
            return False
        if not experiment.has_users_code(*used):
            return True
        # A user's function may well look at the whole sample, and only a trial can tell.
        design = self.cases.designs[self.design.number]
        rows = _TRIAL_REPLICATIONS
        trial = self.cases.block(replace(design, block_size=rows, replications=rows), 0, rows)
        assert isinstance(trial, NestedBlock)
        with collected(Warning):
            return all(
                trial._starts_alike(setting.points, label, forecaster)
                for setting in trial.scored_settings(label, [forecaster])
            )

    def _starts_alike(self, points: Points, label: str, forecaster: str) -> bool:
        n, smallest = self.design.by_size(points)[0]
        alone = self._start(n, smallest)
        # With allow_nan, no score is taken from the whole block.
        ours, theirs = (
            np.ma.filled(Setting(block, smallest).score(label, forecaster, allow_nan=True), np.nan)
            for block in (self, alone)
        )
        return np.allclose(ours[:, :n], theirs, 1e-9, 0, equal_nan=True)

    def kept_scores(self, points: Points, label: str, forecaster: str) -> Array | None:
        experiment = self.experiment
        setting = Setting(self, points)
        used = experiment.scores[label], experiment.forecasters[forecaster]
        key = label, forecaster, setting.levels(*used)
        if key not in self._kept:
            is_full = len(self._kept) * self.shape[0] * self.shape[1] > _SCORES_KEPT
            if is_full or not self.serves_all_sizes(label, [forecaster]):
                return None
            self._kept[key] = setting.score(label, forecaster)
        return self._kept[key]


class _Start(Block):
    whole: NestedBlock

    def known_scores(self, points: Points, label: str, forecaster: str) -> Array | None:
        scores = self.whole.kept_scores(points, label, forecaster)
        # An analysis may work in place.
        return None if scores is None else scores[:, : self.shape[1]].copy()
