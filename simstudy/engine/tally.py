"""A block's measures as plain arrays, which merge with other blocks' and become rows."""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simstudy.analyses.base import Measure
from simstudy.analyses.power import Replicates
from simstudy.errors import InputError
from simstudy.experiment.cases import Cases
from simstudy.experiment.grid import Design
from simstudy.experiment.rows import MEAN, TEST
from simstudy.inference import summaries
from simstudy.numerics.arrays import Array

Tally = dict[str, Array]
"""By the text of a `Key`: (points, positions, fields).

The last field is 1 where the point has such a row. Replicates are (points, 1 + replications), and
the first column says that.
"""
LABELS = ("forecaster", "versus", "score", TEST, "statistic")
_REPLICATES = '["replicates"'


class Key(NamedTuple):
    kind: summaries.Kind
    forecaster: str
    versus: str
    score: str
    statistic: str
    positions: Sequence[float] | None = None
    n: int | None = None
    test: str = ""
    aim: Sequence[Any] = ()
    """Of replicates: the name of its class, and its fields."""

    @property
    def text(self) -> str:
        """JSON, without the last fields if they are empty, as they are in older checkpoints."""
        if self.test or self.aim:
            return json.dumps(self)
        return json.dumps(self[:6] if self.n is None else self[:7])

    @classmethod
    def of(cls, text: str) -> "Key":
        return cls(*json.loads(text))


def tally_of(measures: Iterable[Measure], points: Sequence[int]) -> Tally:
    row_of = {point: row for row, point in enumerate(points)}
    arrays: dict[Key, Array] = {}
    for measure in measures:
        summary, rows = measure.summary, _as_index([row_of[point] for point in measure.points])
        key = _key_of(measure)
        width = 1 if key.positions is None else len(key.positions)
        if key not in arrays:
            shape = [1 + summary.fields.shape[-1]] if key.aim else [width, summaries.FIELDS + 1]
            arrays[key] = np.zeros((len(points), *shape))
        array = arrays[key]
        if key.aim:
            array[rows, 0], array[rows, 1:] = 1, summary.fields
            continue
        if array[rows, :, -1].any():
            raise InputError(
                f"also: two analyses give the same row ({measure.statistic} {measure.score}). "
                "Sweep the option in which they differ, or give them different scores."
            )
        count = len(measure.points) if measure.by_point else 1
        array[rows, :, :-1] = summary.fields.reshape(count, width, summaries.FIELDS)
        array[rows, :, -1] = 1
    return {key.text: array for key, array in arrays.items()}


def _as_index(rows: list[int]) -> slice | list[int]:
    """Most measures are of one point, and a slice is several times as quick as a list."""
    return slice(rows[0], rows[0] + 1) if len(rows) == 1 else rows


def _key_of(measure: Measure) -> Key:
    summary = measure.summary
    positions = None if measure.positions is None else tuple(map(float, measure.positions))
    aim = (type(summary.aim).__name__, *summary.aim) if isinstance(summary, Replicates) else ()
    labels = measure.forecaster, measure.versus, measure.score, measure.statistic
    return Key(summary.kind, *labels, positions, measure.n, measure.test, aim)


def are_replicates(key: str) -> bool:
    return key.startswith(_REPLICATES)


def add(total: Tally, block: Tally) -> None:
    """Merge a block into `total`. The order of the blocks decides the last digits."""
    for key, array in _migrated(block).items():
        if key not in total:
            total[key] = array
        elif are_replicates(key):
            total[key] = np.hstack([total[key], array[:, 1:]])
        elif key.startswith('["share"'):  # Shares keep no squares, so plain sums merge them.
            total[key] = total[key] + array
        else:
            total[key] = summaries.merge(total[key], array)


def _migrated(block: Tally) -> Tally:
    """The blocks of checkpoint formats 1 and 2 have no higher powers, and no count of events."""
    added = [np.nan, np.nan, 0]
    migrated = dict(block)
    for key, array in block.items():
        if array.shape[-1] <= summaries.FIELDS and not are_replicates(key):
            migrated[key] = np.insert(array, [summaries.CUBES] * len(added), added, axis=-1)
    return migrated


def agree(first: Tally, second: Tally) -> bool:
    """Whether two computations of a block give the same rows, but for rounding."""

    def sums(key: str, fields: Array) -> Array:
        if are_replicates(key):
            return fields
        is_used = fields[..., summaries.REPLICATIONS] < summaries.ENOUGH_REPLICATIONS
        used = [fields[..., summaries.A], fields[..., summaries.B]]
        used.append(np.where(is_used, fields[..., summaries.WITHIN], 0))
        if key.startswith('["spread"'):
            used.append(fields[..., summaries.FOURTHS])
        return np.stack(used)

    first, second = _migrated(first), _migrated(second)
    return first.keys() == second.keys() and all(
        first[key].shape == second[key].shape
        and np.allclose(
            sums(key, first[key]), sums(key, second[key]), 1e-9, 1e-7 * are_replicates(key), True
        )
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
        kind, forecaster, _, score, statistic, *_ = Key.of(key)
        if (kind, statistic) != ("mean", MEAN) or not score:
            continue
        fields = array[:, 0]
        cases = summaries.cases_behind(fields)
        is_flat = summaries.is_flat(fields)
        drawn = fields[:, summaries.REPLICATIONS] * list(map(design.size_at, design.points))
        are_few = (cases < summaries.ENOUGH_CASES) & (cases < drawn)
        for row in np.flatnonzero((fields[:, -1] > 0) & (are_few | is_flat)):
            yield MeanScore(
                design.points[row], forecaster, score, int(cases[row]), not are_few[row]
            )


def shares_in(total: Tally) -> set[str]:
    """The statistics that are shares of the replications."""
    return {key.statistic for key in map(Key.of, total) if key.kind == "share"}


def largest_error(total: Tally) -> float:
    errors = (
        summaries.uncertainty(Key.of(key).kind, array)[array[..., -1] > 0]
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
    kept = columns.pop("kept").astype(bool)
    order = np.lexsort([columns.pop("place"), columns["point"], kept])
    points = columns.pop("point")[order]
    if (columns[TEST] == "").all():
        del columns[TEST]
    # Each step on a data frame is slow, so the columns are complete before they become one.
    settings = pd.DataFrame(list(cases.experiment.points))
    arrays = {axis: levels.array.take(points) for axis, levels in settings.items() if axis != "n"}
    arrays |= {name: _as_column(column[order]) for name, column in columns.items()}
    estimates = np.count_nonzero(~kept)
    table = {name: array[:estimates] for name, array in arrays.items()}
    samples = {name: array[estimates:] for name, array in arrays.items() if name != "mcse"}
    if np.isnan(columns["position"][~kept]).all():
        del table["position"]
    return pd.DataFrame(table), pd.DataFrame(samples)


def _as_column(values: NDArray[Any]) -> Any:
    """Text takes the type that pandas gives it, which a slice keeps even if it is empty."""
    return pd.Index(values).array if values.dtype == object else values


def _parts(
    cases: Cases, design: Design, total: Tally, replications: int, of_scores: Sequence[str]
) -> Iterator[dict[str, Any]]:
    """Rows whose keys differ only in their labels and n are worked out together."""
    batches: dict[tuple[Any, ...], list[tuple[int, list[Any], Array]]] = {}
    for place, (key, array) in enumerate(total.items()):
        kind, forecaster, versus, score, statistic, positions, n, test, _ = Key.of(key)
        is_independent = cases.are_independent([forecaster, versus], score)
        alike = kind, is_independent, tuple(positions or [np.nan])
        labels_and_n = [forecaster, versus, score, test, statistic, -1 if n is None else n]
        batches.setdefault(alike, []).append((place, labels_and_n, array))
    sizes = np.array(list(map(design.size_at, design.points)))
    for (kind, is_independent, positions), batch in batches.items():
        places, named, arrays = zip(*batch, strict=True)
        fields = np.stack(arrays)
        texts = np.array(named, dtype=object)
        keys, rows, columns = np.nonzero(fields[..., -1])
        is_score = np.isin(texts[:, LABELS.index("statistic")], of_scores)[keys]
        value, error = summaries.estimate(
            kind, fields[keys, rows, columns], is_independent=is_independent, is_score=is_score
        )
        own_sizes = texts[keys, -1].astype(int)
        yield {
            "point": np.asarray(design.points)[rows],
            "place": np.asarray(places)[keys],
            "position": np.asarray(positions)[columns],
            "kept": np.full(len(rows), kind == "kept"),
            "n": np.where(own_sizes < 0, sizes[rows], own_sizes),
            "replications": np.full(len(rows), replications),
            **{name: texts[keys, number] for number, name in enumerate(LABELS)},
            "value": value,
            "mcse": error,
        }
