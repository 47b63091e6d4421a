"""The decisions of tests at a level, by the fast path where that is sure of them."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from simstudy.analyses.base import Measure
from simstudy.analyses.testing import Question, Tested, tested
from simstudy.experiment.cases import Block, Setting
from simstudy.experiment.grid import Points
from simstudy.fast.decisions import QuickTest, Verdicts
from simstudy.fast.interface import Sweep
from simstudy.fast.sweeps import sweeps
from simstudy.inference.checks import is_significant
from simstudy.inference.power import evidence_of
from simstudy.numerics.arrays import Array, Index, Mask


@dataclass(frozen=True)
class Decisions:
    """The answers to one question. A replication that has no test rejects for neither."""

    points: Points
    question: Question
    preferred: dict[str, Mask]
    """By forecaster: where the test rejects in its favour, of shape (points, replications)."""
    gaps: tuple[Measure, ...] = ()
    evidence: Array | None = None
    """`evidence_of` the tests, in the same shape, if it was asked for."""


def decided(results: Sequence[Tested], level: float, *, with_evidence: bool = False) -> Decisions:
    """From the tests themselves, at a two-sided level."""
    rows = np.repeat(np.arange(len(results)), [len(each.points) for each in results])
    statistic = np.array([each.result.statistic for each in results])
    pvalue = np.array([each.result.pvalue for each in results])
    rejects, question = is_significant(pvalue, level), results[0].question
    ways = (rejects & (statistic < 0))[rows], (rejects & (statistic > 0))[rows]
    return Decisions(
        tuple(point for each in results for point in each.points),
        question,
        dict(zip(question.pair, ways, strict=True)),
        tuple(gap for each in results if each.gaps for gap in each.gap_measures()),
        evidence_of(statistic, pvalue)[rows] if with_evidence else None,
    )


@dataclass(frozen=True)
class QuickDecider:
    """Decides questions on one score, in a block of one sample size."""

    questions: Sequence[Question]
    forms: Mapping[str, QuickTest | None]
    """By label, the fast form of each test."""
    level: float

    def decisions(self, block: Block, forecasters: Sequence[str]) -> Iterator[Decisions]:
        score = self.questions[0].score
        for found in sweeps(block, score, forecasters):
            if isinstance(found, Sweep):
                yield from self._of_sweep(found, forecasters)
                continue
            for setting in (Setting(block, points) for points in found.settings):
                scores = {name: block.scores(setting, score, name) for name in forecasters}
                for question in self.questions:
                    first, second = (scores[name] for name in question.pair)
                    yield from self._of_scores(setting, question, first, second)

    def _of_sweep(self, sweep: Sweep, forecasters: Sequence[str]) -> Iterator[Decisions]:
        by_form, by_scores = [], []
        for question in self.questions:
            form = self.forms[question.label]
            if form and sweep.decides(form):
                by_form.append((question, form))
            else:
                by_scores.append(question)
        if by_form:
            contests = [(question.pair, form) for question, form in by_form]
            for number, run, verdicts in sweep.decisions(contests):
                yield from self._of_verdicts(sweep, run, *by_form[number], verdicts)
        if by_scores:
            are_of_means = all(question.test.is_of_mean for question in by_scores)
            for k, scores in sweep.for_tests(forecasters, are_of_means=are_of_means):
                for question in by_scores:
                    first, second = (scores[name] for name in question.pair)
                    yield decided([tested(sweep.setting(k), question, first, second)], self.level)

    def _of_verdicts(
        self, sweep: Sweep, run: slice, question: Question, form: QuickTest, verdicts: Verdicts
    ) -> Iterator[Decisions]:
        yield from _settled(sweep.settings[run], question, verdicts)
        for place in np.flatnonzero(~verdicts.settled.all(axis=1)).tolist():
            k, rows = run.start + place, np.flatnonzero(~verdicts.settled[place])
            both = (sweep.of_replications(k, name, rows, form) for name in question.pair)
            result = tested(sweep.setting(k), question, *both)
            yield self._completed(result, rows, Verdicts(*(each[place] for each in verdicts)))

    def _completed(self, result: Tested, rows: Index, verdicts: Verdicts) -> Decisions:
        """One threshold's verdicts, with the test's own in the replications that were open."""
        question = result.question
        gaps = Counter(result.gaps)
        gaps[question.test.cause_of_no_test] += int((verdicts.negative & verdicts.settled).sum())
        found = decided([replace(result, gaps=gaps)], self.level)
        preferred = {}
        for name, rejects in zip(question.pair, (verdicts.first, verdicts.second), strict=True):
            preferred[name] = np.tile(rejects, (len(found.points), 1))
            preferred[name][:, rows] = found.preferred[name]
        return replace(found, preferred=preferred)

    def _of_scores(
        self, setting: Setting, question: Question, first: Array, second: Array
    ) -> Iterator[Decisions]:
        form = self.forms[question.label]
        is_whole = not (np.ma.isMaskedArray(first) or np.ma.isMaskedArray(second))
        verdicts = form.of_scores(first, second) if form and is_whole else None
        if verdicts and verdicts.settled.all():
            yield from _settled([setting.points], question, verdicts)
        else:
            yield decided([tested(setting, question, first, second)], self.level)


def _settled(settings: list[Points], question: Question, verdicts: Verdicts) -> Iterator[Decisions]:
    """At the thresholds where no replication is open."""
    settled = np.asarray(verdicts.settled.all(axis=1))
    negative = np.count_nonzero(verdicts.negative, axis=1)
    gaps: list[Measure] = []
    for k in np.flatnonzero(settled * negative):
        gaps += question.gaps(settings[k], {question.test.cause_of_no_test: int(negative[k])})
    if points := tuple(itertools.chain(*itertools.compress(settings, settled))):
        rows = np.repeat(np.arange(len(settings)), settled * list(map(len, settings)))
        ways = verdicts.first[rows], verdicts.second[rows]
        yield Decisions(points, question, dict(zip(question.pair, ways, strict=True)), tuple(gaps))
