"""One test of one pair in each replication, wherever its scores allow it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simstudy.analyses.base import Measure, gap
from simstudy.analyses.skill_tests import Pair, PairedResult, PairedTest, Samples
from simstudy.errors import InputError
from simstudy.experiment.cases import Setting
from simstudy.experiment.grid import Points
from simstudy.language.scope import failure
from simstudy.numerics.arrays import Array, Mask
from simstudy.runtime.host import collected


def key_of(label: str) -> str:
    """The option that declares the test of that label. A sole `test` has no label."""
    return f"tests.{label}" if label else "test"


class Question(NamedTuple):
    """What is tested, and how."""

    pair: Pair
    score: str
    label: str
    test: PairedTest

    def gaps(self, points: Points, counts: Mapping[str, int]) -> Iterator[Measure]:
        labels = {"forecaster": self.pair[0], "versus": self.pair[1], "score": self.score}
        for cause, number in counts.items():
            text = f"samples with no test: {cause}"
            yield from gap(points, text, number, test=self.label, **labels)


@dataclass(frozen=True)
class Tested:
    """A two-sided test in each replication. It is NaN for the causes that `gaps` counts."""

    points: Points
    question: Question
    result: PairedResult
    gaps: Mapping[str, int]
    observations: Sequence[Array] = ()

    @property
    @np.errstate(invalid="ignore")
    def difference(self) -> float:
        """The difference in mean score, in the first replication."""
        first, second = (np.ma.compressed(scores[0]) for scores in self.observations)
        return float(first.mean() - second.mean()) if len(first) else np.nan

    def gap_measures(self) -> Iterator[Measure]:
        return self.question.gaps(self.points, self.gaps)


def tested(
    setting: Setting, question: Question, first: Array, second: Array, known: Array | None = None
) -> Tested:
    """`known` has the result in some replications, and NaN in the others."""
    pair, score, label, test = question
    try:
        scores = {pair[0]: first, pair[1]: second}
        both = setting.block.observations(scores, by_case=test.is_of_mean)
        result, gaps = _where_defined(setting, question, both[0], both[1], known)
    except Exception as error:  # A user's test may fail in any way.
        what = f"{test.name} of '{pair[0]}' against '{pair[1]}' on score '{score}'"
        raise failure(f"{key_of(label)}: {what}", setting.scope.point, error) from error
    return Tested(setting.points, question, result, gaps, both)


def at_each_size(setting: Setting, question: Question, first: Array, second: Array) -> list[Tested]:
    """The test at each n of the setting's points, on the starts of the scores."""
    block = setting.block
    if not block.design.sizes:
        return [tested(setting, question, first, second)]
    by_size = block.design.by_size(setting.points)
    known = np.full((len(PairedResult._fields), len(by_size), len(first)), np.nan)
    if not (np.ma.isMaskedArray(first) or np.ma.isMaskedArray(second)):
        known = question.test.at_sizes(first, second, [n for n, _ in by_size])
    is_whole = ~np.isnan(known[0]).any(axis=1)
    found = []
    for k, (n, points) in enumerate(by_size):
        if is_whole[k]:
            found.append(Tested(points, question, PairedResult(*known[:, k]), {}))
        else:
            start = Setting(next(block.at(points).by_size()), points)
            found.append(tested(start, question, first[:, :n], second[:, :n], known[:, k]))
    return found


def _where_defined(
    setting: Setting, question: Question, first: Array, second: Array, known: Array | None
) -> tuple[PairedResult, dict[str, int]]:
    """The result for each replication, and for each cause how many have none."""
    test = question.test
    function = test.function(setting, question.pair, question.score)
    found = np.full((len(PairedResult._fields), len(first)), np.nan) if known is None else known
    too_few = "too few cases" if setting.block.times is None else "too few times"
    gaps = dict.fromkeys((too_few, "an infinite score", test.cause_of_no_test), 0)
    for every in _by_sample_size(first, second):
        samples = _only(every, np.isnan(found[0, every.replications]))
        if samples.first.shape[1] < test.fewest_observations:
            gaps[too_few] += len(samples.replications)
            continue
        finite = _only(samples, _are_finite(samples))
        gaps["an infinite score"] += len(samples.replications) - len(finite.replications)
        if len(finite.replications):
            with collected():
                result = function(finite)
            found[:, finite.replications] = result
            gaps[test.cause_of_no_test] += int(np.isnan(result.statistic).sum())
    return PairedResult(*found), gaps


def _by_sample_size(first: Array, second: Array) -> Iterator[Samples]:
    """A restricted score is tested on its selected cases, whose number differs by replication."""
    if not (np.ma.isMaskedArray(first) or np.ma.isMaskedArray(second)):
        yield Samples(first, second, np.arange(len(first)), None)
        return
    selected: Mask = ~np.ma.getmaskarray(first)
    if (selected == np.ma.getmaskarray(second)).any():
        raise InputError("the two are scored on different cases. Select the same ones for both")
    sizes = selected.sum(1)
    for size in np.unique(sizes):
        rows = np.flatnonzero(sizes == size)
        a, b = (np.ma.getdata(scores)[rows][selected[rows]] for scores in (first, second))
        yield Samples(a.reshape(len(rows), size), b.reshape(len(rows), size), rows, selected[rows])


@np.errstate(invalid="ignore", over="ignore")
def _are_finite(samples: Samples) -> Mask:
    """For each sample, whether no score is infinite."""
    ones = np.ones(samples.first.shape[1])
    return np.isfinite(samples.first @ ones + samples.second @ ones)


def _only(samples: Samples, rows: Mask) -> Samples:
    if rows.all():
        return samples
    selected = None if samples.selected is None else samples.selected[rows]
    return Samples(samples.first[rows], samples.second[rows], samples.replications[rows], selected)
