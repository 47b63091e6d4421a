"""Checks that a user's analysis gives what the table, its record and its figures need."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from simstudy.analyses.base import Analysis, Measure
from simstudy.config.presentation import FigureSpec
from simstudy.config.validation import validated
from simstudy.errors import InputError
from simstudy.experiment.cases import Block
from simstudy.experiment.statistic import Statistic
from simstudy.inference import summaries


def check_statistics(analysis: Analysis) -> None:
    """Raise unless what a user's analysis says of its statistics can be stored and drawn."""
    statistics: object = analysis.statistics()
    if not isinstance(statistics, Mapping) or not all(
        isinstance(name, str) and isinstance(statistic, Statistic)
        for name, statistic in statistics.items()
    ):
        raise InputError('statistics() must return a dict such as {"worst": Statistic("Worst")}')
    for name, statistic in statistics.items():
        validated(FigureSpec, dict(statistic.layout), f"the layout of '{name}'")
        try:
            Statistic.from_stored(replace(statistic, edges=None).stored())
        except (TypeError, ValueError) as error:
            raise InputError(
                f"the Statistic of '{name}' cannot be stored ({error}). Give it only text, finite "
                "numbers, lists and dicts, and two bounds"
            ) from None


def checked(measures: object, block: Block) -> list[Measure]:
    """What its `measure` gave for a block."""
    if not isinstance(measures, Iterable):
        raise InputError("measure() must yield a Measure for each row. Write yield, not return")
    found = list(measures)
    rows: set[tuple[object, ...]] = set()
    for measure in found:
        if not isinstance(measure, Measure):
            raise InputError(f"measure() must yield a Measure for each row, not {measure!r:.60}")
        _check_labels(measure, block)
        _check_summary(measure, block)
        labels = measure.statistic, measure.forecaster, measure.versus, measure.score, measure.test
        positions = () if measure.positions is None else tuple(measure.positions)
        new = {(point, *labels, positions) for point in measure.points}
        if not rows.isdisjoint(new):
            raise InputError(
                f"it gives a row '{measure.statistic}' twice. Give each Measure its forecaster and "
                "its score, and the points of its own setting"
            )
        rows |= new
    return found


def _check_labels(measure: Measure, block: Block) -> None:
    if not isinstance(measure.points, tuple | list) or not {*measure.points} <= {*block.points}:
        raise InputError("the first argument of Measure must be setting.points, or block.points")
    for column in ("statistic", "forecaster", "versus", "score", "test"):
        if not isinstance(label := getattr(measure, column), str):
            raise InputError(f"the {column} of a Measure must be text, not {label!r:.60}")


def _check_summary(measure: Measure, block: Block) -> None:
    name, summary = measure.statistic, measure.summary
    if not isinstance(summary, summaries.Summary):
        raise InputError(
            f"the Measure '{name}' needs a summary as its third argument, such as "
            "summaries.mean(values) for one value a replication"
        )
    positions = 1 if measure.positions is None else len(measure.positions)
    wanted = positions * (len(measure.points) if measure.by_point else 1)
    if (rows := summary.fields.size // summaries.FIELDS) != wanted:
        raise InputError(
            f"the summary of '{name}' has {rows:,} values, where its Measure has {wanted:,}. Give "
            "summaries.mean one value for each replication, use summaries.pooled for a mean over "
            "the cases, or name the positions of a curve"
        )
    replications = summary.fields[..., summaries.REPLICATIONS]
    if np.any(replications > block.shape[0]):
        raise InputError(
            f"the summary of '{name}' counts {replications.max():,.0f} replications in a block of "
            f"{block.shape[0]:,}, so its standard error would be wrong. Reduce over the cases, "
            "with axis=1, or use summaries.pooled for a mean over them"
        )
    hits = summary.fields[..., summaries.A]
    if summary.kind == "share" and np.any((hits < 0) | (hits > replications)):
        raise InputError(
            f"the share '{name}' is not from 0 to 1. Write summaries.share(hits, replications), "
            "where hits counts replications"
        )
