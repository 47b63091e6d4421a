"""The base of the analyses that test each pair of forecasters, with one test or several."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from pydantic import PrivateAttr, field_validator

from simstudy.analyses.base import Analysis, Contest, check_known
from simstudy.analyses.choice_of_test import Test, chosen_test, expressions_in
from simstudy.analyses.function_tests import FunctionTest
from simstudy.analyses.skill_tests import DieboldMarianoTest, Pair, PairedTest, VarianceOptions
from simstudy.analyses.testing import Question, Tested, at_each_size, key_of
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases
from simstudy.experiment.grid import Experiment
from simstudy.fast.sweeps import scored
from simstudy.language.expressions import Expression
from simstudy.language.names import Names
from simstudy.language.scope import Scope


def _by_label(tests: Any) -> Any:
    """In a list, each test is its own label."""
    if isinstance(tests, str):
        tests = [tests]
    return {text: text for text in map(str, tests)} if isinstance(tests, list) else tests


class PairedTests(VarianceOptions, Analysis):
    test: str = DieboldMarianoTest.name
    """A built-in test or a plugin's, with any arguments, as in my_test(lags=3)."""
    tests: dict[str, str] | list[str] | str = {}
    """Several tests by their labels, in place of test. The table gets the column `test`."""
    pairs: list[Pair] | None = None
    """Every pair by default."""
    plain: bool = False
    """Score each threshold from scratch, as a check on the fast path."""
    uses_scores = True
    compares = "pairs"
    takes_all_sizes = True
    _tests: dict[str, Test] = PrivateAttr()

    @field_validator("test", mode="before")
    @classmethod
    def _is_one_test(cls, test: object) -> object:
        if isinstance(test, list | dict):
            raise ValueError("it takes one test. For several, write the key tests")
        return test

    @field_validator("tests")
    @classmethod
    def _labels_differ(cls, tests: dict[str, str] | list[str] | str) -> object:
        labels = Counter(label.strip() for label in ([tests] if isinstance(tests, str) else tests))
        if "" in labels:
            raise ValueError("a label is empty. Give each test a label")
        for label, count in labels.items():
            if count > 1:
                raise ValueError(f"two tests have the label '{label}'. Give each its own")
        return tests

    @classmethod
    def inner_expressions(cls, options: Mapping[str, object], names: Names) -> list[Expression]:
        written = _by_label(options.get("tests")) or {"": options.get("test")}
        if not isinstance(written, Mapping):
            return []
        texts = {key_of(label): text for label, text in written.items() if isinstance(text, str)}
        return [part for key, text in texts.items() for part in expressions_in(text, names, key)]

    def settle(self, scope: Scope) -> None:
        given = [name for name in VarianceOptions.model_fields if name in self.model_fields_set]
        beside = {name: getattr(self, name) for name in given}
        self._tests = {
            label: chosen_test(text, scope, beside, key_of(label))
            for label, text in (_by_label(self.tests) or {"": self.test}).items()
        }

    def needs_trial(self) -> bool:
        return any(isinstance(test, FunctionTest) for test in self._tests.values())

    def labels_of_tests(self) -> list[str]:
        return list(filter(None, self._tests))

    @property
    def paired_tests(self) -> dict[str, PairedTest]:
        """By label, the tests that take scores."""
        return {label: test for label, test in self._tests.items() if isinstance(test, PairedTest)}

    def check(self, cases: Cases, n: int) -> None:
        for label, test in self._tests.items():
            if not isinstance(test, PairedTest):
                raise InputError(
                    f"{key_of(label)}: {test.name} uses no score, and only rejection_rates takes "
                    f"it. Use {DieboldMarianoTest.name}."
                )
        self.check_tests(cases, n)

    def check_tests(self, cases: Cases, n: int) -> None:
        if self.paired_tests:
            super().check(cases, n)
        self._check_pairs(cases.experiment)
        for label, test in self.paired_tests.items():
            try:
                test.check(cases, n)
            except InputError as error:
                if not label:
                    raise
                raise InputError(f"{key_of(label)}: {str(error).removeprefix('test: ')}") from None

    def _check_pairs(self, experiment: Experiment) -> None:
        pairs = self.chosen_pairs(experiment)
        check_known("pairs", itertools.chain(*pairs), experiment.forecasters)
        if not pairs:
            raise InputError(f"kind: {self.kind} compares two forecasters. Add a second one.")
        if len(set(map(frozenset, pairs))) < len(pairs) or any(a == b for a, b in pairs):
            raise InputError("pairs: list each pair of two different forecasters once.")

    def chosen_pairs(self, experiment: Experiment) -> list[Pair]:
        every = itertools.combinations(self.chosen_forecasters(experiment), 2)
        return list(every if self.pairs is None else self.pairs)

    def paired_forecasters(self, experiment: Experiment) -> list[str]:
        return list(dict.fromkeys(itertools.chain(*self.chosen_pairs(experiment))))

    def used_forecasters(self, experiment: Experiment) -> list[str]:
        return self.paired_forecasters(experiment)

    def idle_options(self, experiment: Experiment) -> dict[str, str]:
        idle = {"test": "tests takes its place"} if self.tests else {}
        if any(isinstance(test, DieboldMarianoTest) for test in self._tests.values()):
            return idle
        names = " or ".join(dict.fromkeys(test.name for test in self._tests.values()))
        reason = f"the test {names} has no such option"
        return idle | dict.fromkeys(VarianceOptions.model_fields, reason)

    def contests(self, experiment: Experiment) -> Iterable[Contest]:
        return itertools.product(self.used_scores(experiment), self.chosen_pairs(experiment))

    def questions(self, experiment: Experiment, score: str) -> list[Question]:
        return [
            Question(pair, score, label, test)
            for pair in self.chosen_pairs(experiment)
            for label, test in self.paired_tests.items()
        ]

    def prepare(self, block: Block) -> None:
        if not self.plain:
            pairs = len(self.chosen_pairs(block.experiment)) / len(block.experiment.forecasters)
            for test in self.paired_tests.values():
                test.prepare_for(block.work_of_run * pairs)

    def scored_together(self, block: Block, score: str) -> Iterable[Block]:
        """The block itself if its scores serve several sample sizes, or else one for each size."""
        has_several = len(block.design.by_size(block.points)) > 1
        names = self.paired_forecasters(block.experiment)
        is_shared = has_several and not self.plain and block.serves_all_sizes(score, names)
        return [block] if is_shared else block.by_size()

    def results(self, block: Block, questions: Sequence[Question]) -> Iterator[list[Tested]]:
        """The answers to some questions on one score, at each setting, for each of its sizes.

        The block is one of `scored_together`.
        """
        self.prepare(block)
        names = self.paired_forecasters(block.experiment)
        is_plain = self.plain or block.cases.has_own_cases
        are_of_means = all(question.test.is_of_mean for question in questions)
        found = scored(block, questions[0].score, names, plain=is_plain, are_of_means=are_of_means)
        for setting, scores in found:
            for question in questions:
                first, second = (scores[name] for name in question.pair)
                yield at_each_size(setting, question, first, second)
