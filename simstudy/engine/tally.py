"""A block's measures as plain arrays, which merge with other blocks' and become rows."""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simstudy.analyses.base import Measure
from simstudy.errors import InputError
from simstudy.experiment.cases import Cases
from simstudy.experiment.grid import Design
from simstudy.experiment.rows import MEAN
from simstudy.inference import summaries
from simstudy.numerics.arrays import Array

Tally = dict[str, Array]
"""By JSON [kind, forecaster, versus, score, statistic, positions]: (points, positions, fields).

The last field is 1 where the point has such a row. A row's own n, if it has one, ends the key.
"""
LABELS = ("forecaster", "versus", "score", "statistic")


def tally_of(measures: Iterable[Measure], points: Sequence[int]) -> Tally:
    row_of = {point: row for row, point in enumerate(points)}
    arrays: dict[tuple[Any, ...], Array] = {}
    for measure in measures:
        positions = None if measure.positions is None else tuple(map(float, measure.positions))
        key = (measure.summary.kind, *(getattr(measure, label) for label in LABELS), positions)
        if measure.n is not None:
            key += (measure.n,)
        width = 1 if positions is None else len(positions)
        if key not in arrays:
            arrays[key] = np.zeros((len(points), width, summaries.FIELDS + 1))
        rows = [row_of[point] for point in measure.points]
        if arrays[key][rows, :, -1].any():
            raise InputError(
                f"also: two analyses give the same row ({measure.statistic} {measure.score}). "
                "Sweep the option in which they differ, or give them different scores."
            )
        shape = (len(rows) if measure.by_point else 1, width, summaries.FIELDS)
        arrays[key][rows, :, :-1] = measure.summary.fields.reshape(shape)
        arrays[key][rows, :, -1] = 1
    return {json.dumps(key): array for key, array in arrays.items()}


def add(total: Tally, block: Tally) -> None:
    """Merge a block into `total`. The order of the blocks decides the last digits."""
    for key, array in _migrated(block).items():
        # Shares keep no squares, so plain sums merge them.
        merge = np.add if key.startswith('["share"') else summaries.merge
        total[key] = merge(total[key], array) if key in total else array


def _migrated(block: Tally) -> Tally:
    """The blocks of checkpoint formats 1 and 2 have no higher powers, and no count of events."""
    added = [np.nan, np.nan, 0]
    migrated = dict(block)
    for key, array in block.items():
        if array.shape[-1] <= summaries.FIELDS:
            migrated[key] = np.insert(array, [summaries.CUBES] * len(added), added, axis=-1)
    return migrated


def agree(first: Tally, second: Tally) -> bool:
    """Whether two computations of a block give the same rows, but for rounding."""

    def sums(key: str, fields: Array) -> Array:
        is_used = fields[..., summaries.REPLICATIONS] < summaries.ENOUGH_REPLICATIONS
        used = [fields[..., summaries.A], fields[..., summaries.B]]
        used.append(np.where(is_used, fields[..., summaries.WITHIN], 0))
        if key.startswith('["spread"'):
            used.append(fields[..., summaries.FOURTHS])
        return np.stack(used)

    first, second = _migrated(first), _migrated(second)
    return first.keys() == second.keys() and all(
        first[key].shape == second[key].shape
        and np.allclose(sums(key, first[key]), sums(key, second[key]), 1e-9, 0, equal_nan=True)
        for key in first
    )


class MeanScore(NamedTuple):
    """A row of the table, with what its sample has shown."""

    point: int
    forecaster: str
    score: str
    cases: int
    """How many it rests on."""
    is_flat: bool


def doubtful_means(total: Tally, design: Design) -> Iterator[MeanScore]:
    """The mean scores that rest on a few of their cases, or that are the same in all."""
    for key, array in total.items():
        kind, forecaster, _, score, statistic, *_ = json.loads(key)
        if (kind, statistic) != ("mean", MEAN) or not score:
            continue
        fields = array[:, 0]
        cases = summaries.cases_behind(fields)
        is_flat = summaries.is_flat(fields)
        drawn = fields[:, summaries.REPLICATIONS] * design.n
        are_few = (cases < summaries.ENOUGH_CASES) & (cases < drawn)
        for row in np.flatnonzero((fields[:, -1] > 0) & (are_few | is_flat)):
            yield MeanScore(
                design.points[row], forecaster, score, int(cases[row]), not are_few[row]
            )


def shares_in(total: Tally) -> set[str]:
    """The statistics that are shares of the replications."""
    keys = map(json.loads, total)
    return {statistic for kind, _, _, _, statistic, *_ in keys if kind == "share"}


def largest_error(total: Tally) -> float:
    errors = (
        summaries.uncertainty(json.loads(key)[0], array)[array[..., -1] > 0]
        for key, array in total.items()
    )
    return max((float(error.max(initial=0)) for error in errors), default=0.0)


def tables(
    cases: Cases,
    totals: Sequence[Tally],
    replications: Sequence[int],
    of_scores: Sequence[str] = (MEAN,),
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table of estimates, and the one of single draws, from each design's total.

    The statistics `of_scores` are means of scores, or of their differences.
    """
    parts = [
        part
        for design, total, done in zip(cases.designs, totals, replications, strict=True)
        for part in _parts(cases, design, total, done, of_scores)
    ]
    names = ("point", "place", "kept", "position", "n", "replications", *LABELS, "value", "mcse")
    columns = {
        name: np.concatenate([part[name] for part in parts] or [np.zeros(0, int)]) for name in names
    }
    order = np.lexsort([columns.pop("place"), columns["point"]])
    rows = pd.DataFrame({name: column[order] for name, column in columns.items()})
    settings = pd.DataFrame(list(cases.experiment.points)).drop(columns="n", errors="ignore")
    frame = pd.concat([settings.iloc[rows.pop("point")].reset_index(drop=True), rows], axis=1)
    kept = frame.pop("kept").astype(bool)
    table = frame[~kept].reset_index(drop=True)
    samples = frame[kept].reset_index(drop=True)
    if table["position"].isna().all():
        table = table.drop(columns="position")
    return table, samples.drop(columns="mcse")


def _parts(
    cases: Cases, design: Design, total: Tally, replications: int, of_scores: Sequence[str]
) -> Iterator[dict[str, Any]]:
    """Rows whose keys differ only in their labels and n are worked out together."""
    batches: dict[tuple[Any, ...], list[tuple[int, list[Any], Array]]] = {}
    for place, (key, array) in enumerate(total.items()):
        kind, forecaster, versus, score, statistic, positions, *rest = json.loads(key)
        n = rest[0] if rest else design.n
        is_independent = cases.are_independent([forecaster, versus], score)
        alike = kind, is_independent, tuple(positions or [np.nan])
        labels_and_n = [forecaster, versus, score, statistic, n]
        batches.setdefault(alike, []).append((place, labels_and_n, array))
    for (kind, is_independent, positions), batch in batches.items():
        places, named, arrays = zip(*batch, strict=True)
        fields = np.stack(arrays)
        texts = np.array(named, dtype=object)
        keys, rows, columns = np.nonzero(fields[..., -1])
        is_score = np.isin(texts[:, LABELS.index("statistic")], of_scores)[keys]
        value, error = summaries.estimate(
            kind, fields[keys, rows, columns], is_independent=is_independent, is_score=is_score
        )
        yield {
            "point": np.asarray(design.points)[rows],
            "place": np.asarray(places)[keys],
            "position": np.asarray(positions)[columns],
            "kept": np.full(len(rows), kind == "kept"),
            "n": texts[keys, -1].astype(int),
            "replications": np.full(len(rows), replications),
            **{name: texts[keys, number] for number, name in enumerate(LABELS)},
            "value": value,
            "mcse": error,
        }
