"""The rows that take several designs' results: size-adjusted rates, and sample sizes needed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simstudy.analyses.base import Measure
from simstudy.analyses.power import EITHER, NominalLevel, TargetPower
from simstudy.engine import tally
from simstudy.engine.tally import Key, Tally
from simstudy.errors import first_few
from simstudy.experiment.cases import Cases
from simstudy.experiment.grid import Design
from simstudy.inference import summaries
from simstudy.inference.power import AdjustedTest, PowerCurve, SizeNeeded, adjusted_rate
from simstudy.language.scope import describe
from simstudy.numerics.arrays import Array

_MOST_SIZE = 0.5
"""A test that rejects more often than this is hardly under its null."""
ON_SIZES_NEEDED = _OVER, _AT_MOST, _ROUGH = (
    "n_needed is empty where the power is still below its target at the largest n, as it is for "
    "a forecaster that is no better. A table shows that as > n.",
    "n_needed is empty where the power has its target from the smallest n on, which a table shows "
    "as ≤ n. Add smaller sample sizes.",
    "Some n_needed lie next to a power of 0 or 1, so they are rough, and their standard errors "
    "allow for that. Add sample sizes near them.",
)


@dataclass
class Total:
    """What the blocks of one design have given so far."""

    design: Design
    sums: Tally = field(default_factory=dict)
    replicates: dict[str, list[Array]] = field(default_factory=dict)
    """By key, those of each block."""
    replications: int = 0

    def add(self, block: Tally, replications: int) -> None:
        self.replications += replications
        tally.add(self.sums, {k: v for k, v in block.items() if not tally.are_replicates(k)})
        for key in filter(tally.are_replicates, block):
            with np.errstate(over="ignore"):
                self.replicates.setdefault(key, []).append(block[key].astype(np.float32))


class _Needed(NamedTuple):
    """A row of a sample size."""

    measure: Measure
    power: float
    found: SizeNeeded
    nearest: int
    """The point of the first swept size that is enough, or else of the largest."""


class AcrossDesigns:
    def __init__(self, cases: Cases, totals: Sequence[Total]) -> None:
        self._experiment = cases.experiment
        self._totals = totals
        self._places = {
            point: (total, row) for total in totals for row, point in enumerate(total.design.points)
        }
        self._measures: list[Measure] = []
        self._needed: list[_Needed] = []
        self._without_critical_value: list[str] = []
        self._doubtful_nulls: list[str] = []
        self._high_sizes: dict[tuple[object, ...], float] = {}
        """By point and labels, the size at its null of a test that rejects too often there."""
        self.largest_error = 0.0
        """Of the size-adjusted rates."""
        for text in dict.fromkeys(key for total in totals for key in total.replicates):
            key = Key.of(text)
            if key.aim[0] == NominalLevel.__name__:
                self._adjust(text, key, NominalLevel(*key.aim[1:]))
            else:
                self._find_sizes(text, key, TargetPower(*key.aim[1:]))

    @property
    def statistics(self) -> set[str]:
        return {measure.statistic for measure in self._measures}

    def sums(self) -> list[Tally]:
        """Each design's sums, with these rows after its own."""
        by_design: list[list[Measure]] = [[] for _ in self._totals]
        for measure in self._measures:
            by_design[self._places[measure.points[0]][0].design.number].append(measure)
        return [
            total.sums | tally.tally_of(measures, total.design.points)
            for total, measures in zip(self._totals, by_design, strict=True)
        ]

    def _values(self, text: str, point: int) -> Array | None:
        total, row = self._places[point]
        blocks = total.replicates.get(text)
        if not (blocks and blocks[0][row, 0]):
            return None
        return np.concatenate([block[row, 1:] for block in blocks], dtype=float)

    def _along(self, axes: Sequence[str]) -> list[tuple[int, ...]]:
        """The points, in groups that differ only in these axes."""
        others = tuple(axis for axis in self._experiment.names.axes if axis not in axes)
        return self._experiment.group(range(len(self._experiment.points)), others)

    def _adjust(self, text: str, key: Key, aim: NominalLevel) -> None:
        null, grid = dict(aim.null), self._experiment.points
        for points in self._along(list(null)):
            at_null = next(point for point in points if null.items() <= grid[point].items())
            found = {point: self._values(text, point) for point in points}
            under_null = found[at_null]
            if all(evidence is None for evidence in found.values()):
                continue
            tests = {} if under_null is None else _adjusted_tests(under_null, aim)
            setting = ", ".join(filter(None, (key.test, describe(grid[at_null]))))
            if not tests.keys() >= ({-1, 1} if 0 in aim.signs else {*aim.signs}):
                self._without_critical_value.append(f"{key.score} ({setting})")
            for sign, test in tests.items():
                if aim.has_p_values and test.rejects_too_often():
                    size, way = test.own_size(), _way(key, sign)
                    self._high_sizes |= {(p, *way, key.score, key.test): size for p in points}
                    if size > _MOST_SIZE:
                        self._doubtful_nulls.append(f"{size:.0%} for {key.score} ({setting})")
            for point, evidence in found.items():
                if evidence is not None:
                    self._measures += self._adjusted_rows(point, key, aim, evidence, tests)

    def _adjusted_rows(
        self,
        point: int,
        key: Key,
        aim: NominalLevel,
        evidence: Array,
        tests: dict[int, AdjustedTest],
    ) -> Iterator[Measure]:
        for sign in aim.signs:
            signs = [sign] if sign else [-1, 1]
            rate = error = math.nan
            if all(each in tests for each in signs):
                rate, error = adjusted_rate(evidence, [(tests[each], each) for each in signs])
                self.largest_error = max(self.largest_error, error)
            way = _way(key, sign)
            name = key.statistic if sign else key.statistic + EITHER
            yield Measure(
                (point,), name, summaries.exact(rate, error), *way, key.score, test=key.test
            )

    def _find_sizes(self, text: str, key: Key, aim: TargetPower) -> None:
        share = Key("share", key.forecaster, key.versus, key.score, aim.share, test=aim.test).text
        for group in self._along(self._experiment.size_axes):
            by_size = {self._places[point][0].design.size_at(point): point for point in group}
            found = {n: self._values(text, by_size[n]) for n in sorted(by_size)}
            decisions = {n: values for n, values in found.items() if values is not None}
            if not decisions:
                continue
            places = (self._places[by_size[n]] for n in decisions)
            fields = np.array([total.sums[share][row, 0] for total, row in places])
            fewest = min(map(len, decisions.values()))
            counts = np.maximum(fields[:, summaries.B], 1)
            rates, errors = summaries.estimate("share", fields)
            curve = PowerCurve(
                np.array(list(decisions), float),
                rates,
                errors,
                counts,
                np.array([values[:fewest] for values in decisions.values()]),
            )
            needed = curve.size_for(aim.power)
            value = needed.n if needed.relation == "about" else math.nan
            point, labels = by_size[max(decisions)], (key.forecaster, key.versus, key.score)
            summary = summaries.exact(value, needed.error)
            measure = Measure((point,), key.statistic, summary, *labels, test=key.test)
            self._measures.append(measure)
            enough = next((n for n in decisions if n >= needed.n), max(decisions))
            self._needed.append(_Needed(measure, aim.power, needed, by_size[enough]))

    def sizes_needed(self, table: pd.DataFrame) -> list[dict[str, Any]]:
        """The entry `sizes_needed` of `run.json`: what the table's rows of those cannot say."""
        if not self._needed:
            return []
        labels = [label for label in tally.LABELS if label in table]
        rows = table[table["statistic"].isin({each.measure.statistic for each in self._needed})]
        # Rows that have the same labels are in the order of their points.
        numbers = {key: iter(alike.index) for key, alike in rows.groupby(labels)}
        found = []
        for measure, power, needed, nearest in sorted(self._needed, key=lambda x: x.measure.points):
            row = next(numbers[tuple(getattr(measure, label) for label in labels)])
            entry = {"row": int(row), "power": power, "is": needed.relation, "n": needed.n}
            key = nearest, measure.forecaster, measure.versus, measure.score, measure.test
            found.append(
                entry | {"size": self._high_sizes[key]} if key in self._high_sizes else entry
            )
        return sorted(found, key=lambda entry: entry["row"])

    def notes(self) -> Iterator[str]:
        if lacking := list(dict.fromkeys(self._without_critical_value)):
            yield (
                f"size_at gives no critical value for {first_few(lacking, 3)}, so those "
                "size-adjusted rates are empty. Either the two forecasters have the same scores "
                "there, or nearly no sample has a test, or there are too few replications for the "
                "level. Name a setting at which they differ but are equally good."
            )
        if doubtful := list(dict.fromkeys(self._doubtful_nulls)):
            yield (
                f"At size_at the rejection rate is {first_few(doubtful, 3)}. Check that the "
                "forecasters are equally good there, as the size-adjusted rates take them to be."
            )
        relations = {each.found.relation for each in self._needed}
        if "over" in relations:
            yield _OVER
        if "at most" in relations:
            yield _AT_MOST
        if any(each.found.is_rough for each in self._needed):
            yield _ROUGH


def _way(key: Key, sign: int) -> tuple[str, str]:
    """The forecaster that evidence of this sign favours, and the other."""
    return (key.versus, key.forecaster) if sign > 0 else (key.forecaster, key.versus)


def _adjusted_tests(null: Array, aim: NominalLevel) -> dict[int, AdjustedTest]:
    """By the sign of the evidence, the test that rejects for it, if there is one."""
    if aim.is_one_sided:
        tests = {sign: AdjustedTest(null, aim.level, sign) for sign in (-1, 1)}
    else:
        tests = dict.fromkeys((-1, 1), AdjustedTest(null, aim.level, 0))
    return {sign: test for sign, test in tests.items() if test.exists}
