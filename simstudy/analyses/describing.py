"""Gathers what the analyses and scores say of their rows, as the entry `shown` of `run.json`."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from simstudy.analyses.base import Analysis
from simstudy.config.presentation import Filter
from simstudy.errors import InputError
from simstudy.experiment.cases import Cases
from simstudy.experiment.comparability import trials_by_design
from simstudy.experiment.statistic import Statistic, Statistics, power_text, stored_bounds
from simstudy.language.expressions import Expression
from simstudy.language.names import Names
from simstudy.language.scope import Scope
from simstudy.runtime.host import collected
from simstudy.scores.combinators import properties_of
from simstudy.scores.declarations import ScoreProperties


class AnalysisAt(NamedTuple):
    """An analysis with its options at one setting."""

    key: str
    setting: Filter | None
    """The levels of the axes that its options depend on. None if some options are not known."""
    analysis: Analysis


def described(
    analyses: Sequence[AnalysisAt],
    names: Names,
    present: Collection[str],
    shares: Collection[str],
    forecasters: int,
) -> dict[str, Any]:
    """The entries `statistics` and `references`, for the statistics that are `present`."""
    said = [(each, each.analysis.statistics()) for each in analyses]
    statistics = {}
    for name in present:
        statistic = next((given[name] for _, given in said if name in given), Statistic())
        targets = {given[name].power for _, given in said if name in given}
        if statistic.is_of_all_sizes and statistic.power and len(targets) == 1:
            aim = f" for {power_text(statistic.power)}"
            statistic = replace(
                statistic, label=statistic.label + aim, meaning=statistic.meaning + aim
            )
        statistic = replace(
            statistic,
            reference={},
            power=None,
            is_share=statistic.is_share or name in shares,
            edges=_edges(statistic.edges, names),
            pair=(forecasters == 2 and statistic.pair_of_two) or statistic.pair,
            pair_of_two="",
        )
        if content := statistic.stored():
            statistics[name] = content
    return {"statistics": statistics, "references": list(_references(said, present, shares))}


def _edges(edges: object, names: Names) -> list[float] | None:
    """None if they change with the setting. Bars then reach halfway to their neighbours."""
    if isinstance(edges, str | list):
        with suppress(InputError):
            return _edges(np.asarray(Scope(names, {}).evaluate(Expression.parse(edges, ""))), names)
        return None
    return None if edges is None else [*map(float, np.ravel(np.asarray(edges)))]


def _references(
    said: Sequence[tuple[AnalysisAt, Statistics]], present: Collection[str], shares: Collection[str]
) -> Iterator[dict[str, Any]]:
    by_setting: dict[tuple[str, str], list[tuple[AnalysisAt, dict[str, Any]]]] = {}
    for each, statistics in said:
        for name, statistic in statistics.items():
            if name in present and each.setting is not None:
                marks: dict[str, Any] = {"lines": dict(statistic.reference)}
                if statistic.power and (statistic.is_share or name in shares):
                    marks["power"] = statistic.power
                by_setting.setdefault((each.key, name), []).append((each, marks))
    for (key, name), found in by_setting.items():
        first_marks = found[0][1]
        is_constant = all(marks == first_marks for _, marks in found)
        if is_constant and not any(first_marks.values()):
            continue
        distinct = found[:1] if is_constant else found
        for each, marks in distinct:
            where = {} if is_constant else dict(each.setting or {})
            if each.analysis.scores:
                where["score"] = list(each.analysis.scores)
            yield {"analysis": key, "statistic": name, "where": where, **marks}


def described_scores(cases: Cases) -> dict[str, dict[str, Any]]:
    """The entry `scores`: each one's bounds over all its settings, and whether it can rank."""
    declarations: dict[str, set[ScoreProperties]] = {}
    with collected(Warning):  # The rehearsal has given them.
        for block, *_ in trials_by_design(cases):
            for label, expression in cases.experiment.scores.items():
                rules = (at.rule(label, block.forecasters[0]) for at in block.settings(expression))
                declarations.setdefault(label, set()).update(map(properties_of, rules))
    found: dict[str, dict[str, Any]] = {}
    for label, declared in declarations.items():
        bounds = min(each.lowest for each in declared), max(each.highest for each in declared)
        found[label] = {"bounds": stored_bounds(bounds)}
        if any(each.is_coverage for each in declared):
            found[label] |= {"is_coverage": True}
        elif not all(each.can_rank for each in declared):
            found[label] |= {"is_descriptive": True}
    return found
