"""Warnings about an experiment on a table, whose author may not know the field's traps."""

import ast
import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from simstudy import scores
from simstudy.errors import InputError
from simstudy.experiment.cases import Setting
from simstudy.scores.combinators import Bound, OutcomeWeighted, Restricted, parts_of
from simstudy.scores.functionals import are_probabilities
from simstudy.tables.cases import TableCases

_SUMMARY = re.compile(r"(?i)(mean|median|sd|std|stdev|spread|var|variance)$")


def cautions(cases: TableCases) -> Iterator[str]:
    experiment, block = cases.experiment, next(cases.trial_blocks())
    first = next(iter(experiment.forecasters))
    parts = {
        label: [part for at in block.settings(score) for part in parts_of(at.rule(label, first))]
        for label, score in experiment.scores.items()
    }
    yield from _stray_members(cases)
    yield from _improper_scores(cases, parts)
    yield from _probabilities(next(block.settings()), parts)


def _outcome_columns(cases: TableCases) -> set[str]:
    table, words = cases.whole.columns.table, cases.experiment.names.words_in
    return {
        table.resolve(word) for word in words(cases.whole.variables["outcome"]) if word in table
    }


def _stray_members(cases: TableCases) -> Iterator[str]:
    """A pattern such as "ens_*" also takes in the ensemble's mean, or even the outcome."""
    experiment, observed = cases.experiment, _outcome_columns(cases)
    for expression in (*experiment.forecasters.values(), *experiment.names.definitions.values()):
        for pattern in _patterns(expression.tree):
            with suppress(InputError):  # A pattern in use that matches nothing is reported there.
                names = cases.whole.columns.table.matching(pattern)
                strays = [name for name in names if name in observed or _SUMMARY.search(name)]
                if 0 < len(strays) < len(names) or (observed & {*strays} and len(names) > 1):
                    yield (
                        f'{expression.key}: columns("{pattern}") takes '
                        f"{' and '.join(map(repr, strays))} among the members. If that is not "
                        'meant, narrow the pattern, as in "ens_[0-9]*".'
                    )


def _patterns(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        match node:
            case ast.Call(func=ast.Name(id="columns"), args=arguments):
                yield from (str(item.value) for item in arguments if isinstance(item, ast.Constant))


def _improper_scores(cases: TableCases, parts: dict[str, list[object]]) -> Iterator[str]:
    """Choosing cases by their forecasts is sound. Choosing them by their outcomes is not."""
    experiment = cases.experiment
    of_outcome = {"outcome", *map(str.lower, _outcome_columns(cases))}

    def goes_by_outcome(part: object, label: str) -> bool:
        if isinstance(part, Restricted) and isinstance(part.to, np.ndarray):
            words = experiment.names.words_in(experiment.scores[label])
            return not of_outcome.isdisjoint(map(str.lower, words))
        return isinstance(part, Restricted | OutcomeWeighted)

    if improper := [s for s, own in parts.items() if any(goes_by_outcome(p, s) for p in own)]:
        yield (
            "A score that picks its cases by their outcomes is improper "
            f"({', '.join(improper)}): it rewards the forecaster who always predicts extremes. "
            "To rank forecasters, use twcrps or csl."
        )


def _probabilities(setting: Setting, parts: dict[str, list[object]]) -> Iterator[str]:
    misleading = (scores.crps, scores.absolute_error)
    labels = [
        label
        for label, own in parts.items()
        if any(isinstance(part, Bound) and part.function in misleading for part in own)
    ]
    if labels and np.isin(setting.y, (0, 1)).all():
        for name in setting.block.experiment.forecasters:
            if are_probabilities(setting.forecast(name), setting.y):
                yield (
                    f"The forecasts of {name} look like probabilities of a 0/1 outcome, for which "
                    f"{' and '.join(labels)} would reward exaggeration. Their Brier score is "
                    "squared_error."
                )
