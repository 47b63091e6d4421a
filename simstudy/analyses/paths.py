"""Which path an analysis takes for each score that a sweep varies, and why."""

from collections.abc import Iterator
from typing import NamedTuple

from simstudy.analyses.base import Analysis
from simstudy.analyses.mean_scores import MeanScores
from simstudy.analyses.paired_tests import PairedTests
from simstudy.experiment.cases import Block
from simstudy.experiment.grid import Experiment
from simstudy.fast.sweeps import Unswept, obstacle_to, reasons_in, sweeps


class PathTaken(NamedTuple):
    score: str
    reason: str = ""
    """Why it is the plain path; empty for the fast one."""


def paths_taken(analysis: Analysis, block: Block) -> Iterator[PathTaken]:
    experiment = block.experiment
    for score in analysis.used_scores(experiment):
        for forecasters in _swept_together(analysis, experiment) or [[]]:
            axes = experiment.names.axes_of([experiment.scores[score]])
            shared = next(block.forecast_settings(forecasters)) if forecasters else None
            if len(experiment.group(shared.points if shared else block.points, axes)) < 2:
                continue
            if reason := _obstacle(analysis, block, score, has_sweeps=bool(forecasters)):
                yield PathTaken(score, reason)
            elif block.cases.fittings:  # The forecasts are not there yet.
                continue
            else:
                for found in sweeps(block, score, forecasters):
                    if isinstance(found, Unswept):
                        yield PathTaken(score, found.reason)
                        continue
                    for reason in ("", *reasons_in(found.obstacles(forecasters))):
                        yield PathTaken(score, reason)


def _swept_together(analysis: Analysis, experiment: Experiment) -> list[list[str]]:
    """The sets of forecasters for which it asks for a sweep."""
    if isinstance(analysis, MeanScores):
        return [[name] for name in analysis.chosen_forecasters(experiment)]
    return [analysis.paired_forecasters(experiment)] if isinstance(analysis, PairedTests) else []


def _obstacle(analysis: Analysis, block: Block, score: str, *, has_sweeps: bool) -> str:
    if not has_sweeps:
        return f"the analysis {analysis.kind} scores each setting by itself"
    if getattr(analysis, "plain", False):
        return "the option plain is set"
    if block.cases.has_own_cases and analysis.compares != "none":
        return "the forecasters have different cases"
    return obstacle_to(block, score)
