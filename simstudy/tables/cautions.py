"""Warnings about an experiment on a table, whose author may not know the field's traps."""

import ast
import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from simstudy import scores
from simstudy.errors import InputError
from simstudy.scores.combinators import Bound, OutcomeWeighted, Restricted, parts_of, properties_of
from simstudy.tables import repeats
from simstudy.tables.cases import TableCases
from simstudy.tables.defaults import EXTREMES, with_probabilities
from simstudy.tables.headings import OUTCOMES, is_among
from simstudy.tables.keys import listing
from simstudy.tables.levels import look_like_levels
from simstudy.tables.references import columns_in, columns_read

Parts = dict[str, list[object]]
_SUMMARY = re.compile(r"(?i)(mean|median|sd|std|stdev|spread|var|variance)$")


def parts_by_score(cases: TableCases) -> Parts:
    """Return the scores, weights and selections within each score, over all its settings."""
    block = next(cases.trial_blocks())
    forecaster = block.forecasters[0]
    parts: Parts = {}
    for label, score in cases.experiment.scores.items():
        parts[label] = []
        for setting in block.settings(score):
            parts[label] += parts_of(setting.rule(label, forecaster))
    return parts


def cautions(cases: TableCases, parts: Parts) -> Iterator[str]:
    yield from _stray_members(cases)
    yield from _quantiles_as_members(cases)
    yield from _improper_scores(cases, parts)
    yield from _probabilities(cases, parts)
    yield from _kept_by_outcome(cases)
    if not cases.fittings:
        yield from repeats.cautions(cases)


def ranking_score(cases: TableCases, parts: Parts) -> str | None:
    """The first score of which less is better, and which is not known to mislead."""
    improper = _improper(cases, parts)
    suitable = [
        label
        for label in parts
        if label not in improper and all(properties_of(part).can_rank for part in parts[label])
    ]
    if (exaggerating := _exaggerating(parts)) and with_probabilities(cases):
        suitable.sort(key=lambda label: label in exaggerating)
    return next(iter(suitable), None)


def is_restricted(parts: list[object]) -> bool:
    return any(isinstance(part, Restricted) for part in parts)


def _calls(parts: list[object], *functions: object) -> bool:
    """Whether any of the parts is one of these scoring functions."""
    return any(isinstance(part, Bound) and part.function in functions for part in parts)


def _quantiles_as_members(cases: TableCases) -> Iterator[str]:
    experiment = cases.experiment
    table = cases.whole.columns.table
    written = {**experiment.names.definitions, **experiment.forecasters}
    distinct = {expression.text: expression for expression in written.values()}
    for expression in distinct.values():
        for node in ast.walk(expression.tree):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "Ensemble":
                with suppress(InputError):
                    if look_like_levels(names := columns_in(node, table)):
                        yield (
                            f"{expression.key}: the members {listing(names, 3)} are named like "
                            "quantile levels. The CRPS of an Ensemble of quantiles is not their "
                            "WIS. If they are quantiles, write Quantiles in place of Ensemble."
                        )


def _kept_by_outcome(cases: TableCases) -> Iterator[str]:
    table = cases.whole.columns.table
    data = cases.data
    read = set(columns_read([data.keep], table)) - {data.value}
    observed = _outcome_columns(cases)
    if len(observed) > 1:  # In obs / capacity, the capacity is known beforehand.
        observed = {name for name in observed if is_among(name, OUTCOMES)}
    if names := sorted(read & observed):
        yield (
            f"keep selects cases by their outcome, '{names[0]}'. If it picks the extremes, the "
            "scores reward the forecaster who always predicts them. Weight the score instead, as "
            "twcrps(above(r)) and wis(above(r)) do."
        )


def _outcome_columns(cases: TableCases) -> set[str]:
    """Return the columns that the outcome is computed from."""
    table = cases.whole.columns.table
    words = cases.experiment.names.words_in(cases.whole.variables["outcome"])
    return {table.resolve(word) for word in words if word in table}


def _stray_members(cases: TableCases) -> Iterator[str]:
    """A pattern such as "ens_*" also takes in the ensemble's mean, or even the outcome."""
    experiment = cases.experiment
    observed = _outcome_columns(cases)
    for expression in (*experiment.forecasters.values(), *experiment.names.definitions.values()):
        for pattern in _patterns(expression.tree):
            with suppress(InputError):  # A pattern in use that matches nothing is reported there.
                names = cases.whole.columns.table.matching(pattern)
                strays = [name for name in names if name in observed or _SUMMARY.search(name)]
                takes_outcome = len(names) > 1 and not observed.isdisjoint(strays)
                if 0 < len(strays) < len(names) or takes_outcome:
                    yield (
                        f'{expression.key}: columns("{pattern}") takes '
                        f"{' and '.join(map(repr, strays))} among the members. If that is not "
                        'meant, narrow the pattern, as in "ens_[0-9]*".'
                    )


def _patterns(tree: ast.AST) -> Iterator[str]:
    """Yield the patterns in the calls of `columns`."""
    for node in ast.walk(tree):
        match node:
            case ast.Call(func=ast.Name(id="columns"), args=arguments):
                yield from (str(item.value) for item in arguments if isinstance(item, ast.Constant))


def _improper(cases: TableCases, parts: Parts) -> list[str]:
    """Return the labels of the scores that select or weight cases by their outcomes.

    Choosing cases by their forecasts is sound.
    """
    experiment = cases.experiment
    of_outcome = {"outcome", *map(str.lower, _outcome_columns(cases))}

    def goes_by_outcome(part: object, label: str) -> bool:
        if isinstance(part, Restricted) and isinstance(part.to, np.ndarray):
            words = experiment.names.words_in(experiment.scores[label])
            return not of_outcome.isdisjoint(map(str.lower, words))
        return isinstance(part, Restricted | OutcomeWeighted)

    return [label for label in parts if any(goes_by_outcome(part, label) for part in parts[label])]


def _improper_scores(cases: TableCases, parts: Parts) -> Iterator[str]:
    if improper := [label for label in _improper(cases, parts) if label != EXTREMES]:
        yield (
            "A score that picks its cases by their outcomes is improper "
            f"({', '.join(improper)}): it rewards the forecaster who always predicts extremes. "
            "To rank forecasters, use twcrps or csl."
        )


def _exaggerating(parts: Parts) -> list[str]:
    """The scores under which a probability of a 0/1 outcome is best rounded to 0 or 1."""
    functions = (scores.crps, scores.twcrps, scores.absolute_error)
    return [label for label, score_parts in parts.items() if _calls(score_parts, *functions)]


def _probabilities(cases: TableCases, parts: Parts) -> Iterator[str]:
    if (labels := _exaggerating(parts)) and (names := with_probabilities(cases)):
        yield (
            f"The forecasts of {listing(names)} look like probabilities of a 0/1 outcome, for "
            f"which {' and '.join(labels)} would reward exaggeration. Their Brier score is "
            "squared_error."
        )
