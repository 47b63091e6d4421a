"""The decisions of tests at a level, by the fast path where that is sure of them."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from simstudy.analyses.base import Measure
from simstudy.analyses.testing import Question, Tested, tested
from simstudy.experiment.cases import Block, Setting
from simstudy.experiment.grid import Points
from simstudy.fast.decisions import QuickTest, Verdicts
from simstudy.fast.sweeps import Sweep, sweeps
from simstudy.inference.checks import is_significant
from simstudy.inference.power import evidence_of
from simstudy.numerics.arrays import Array, Mask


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
        found, rest = sweeps(block, score, forecasters)
        for sweep in found:
            yield from self._of_sweep(sweep, forecasters)
        for setting in (Setting(block, points) for points in rest):
            scores = {name: block.scores(setting, score, name) for name in forecasters}
            for question in self.questions:
                first, second = (scores[name] for name in question.pair)
                yield from self._of_scores(setting, question, first, second)

    def _of_sweep(self, sweep: Sweep, forecasters: Sequence[str]) -> Iterator[Decisions]:
        by_scores = []
        for question in self.questions:
            form = self.forms[question.label]
            if form and (form.is_by_sums or sweep.fixed):
                yield from self._by_form(form, sweep, question)
            else:
                by_scores.append(question)
        if by_scores:
            for setting, scores in sweep.for_tests(forecasters):
                for question in by_scores:
                    first, second = (scores[name] for name in question.pair)
                    yield decided([tested(setting, question, first, second)], self.level)

    def _by_form(self, form: QuickTest, sweep: Sweep, question: Question) -> Iterator[Decisions]:
        pair, is_by_sums = question.pair, form.is_by_sums
        is_tried, is_settled = np.zeros((2, len(sweep.settings)), bool)
        for run, verdicts in sweep.decisions(pair, form):
            is_tried[run], is_settled[run] = True, verdicts.settled
            yield from _settled(sweep.settings[run], question, verdicts)
        for k in np.flatnonzero(~is_settled).tolist():
            setting = sweep.setting(k)
            if is_tried[k] and is_by_sums:
                both = [setting.score(question.score, name) for name in pair]
            else:  # Ranks can turn on the last digit, since many differences tie.
                both = [sweep.exact(k, name, is_rough=is_by_sums) for name in pair]
            yield from self._of_scores(setting, question, *both)

    def _of_scores(
        self, setting: Setting, question: Question, first: Array, second: Array
    ) -> Iterator[Decisions]:
        form = self.forms[question.label]
        is_whole = not (np.ma.isMaskedArray(first) or np.ma.isMaskedArray(second))
        verdicts = form.of_scores(first, second) if form and is_whole else None
        if verdicts and verdicts.settled[0]:
            yield from _settled([setting.points], question, verdicts)
        else:
            yield decided([tested(setting, question, first, second)], self.level)


def _settled(settings: list[Points], question: Question, verdicts: Verdicts) -> Iterator[Decisions]:
    first, second, settled, negative = verdicts
    gaps: list[Measure] = []
    for k in np.flatnonzero(settled * negative):
        gaps += question.gaps(settings[k], {question.test.cause_of_no_test: int(negative[k])})
    if points := tuple(itertools.chain(*itertools.compress(settings, settled))):
        rows = np.repeat(np.arange(len(settings)), settled * list(map(len, settings)))
        preferred = dict(zip(question.pair, (first[rows], second[rows]), strict=True))
        yield Decisions(points, question, preferred, tuple(gaps))
