"""What became of each file, row and model: it is scored, or counted under one cause."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from simstudy.data import Table
from simstudy.errors import InputError
from simstudy.numerics.arrays import Index, Mask
from simstudy.runtime.host import warn
from simstudy.tables.keys import listing

NOT_KEPT = "not selected by keep"
NOT_EVALUATED = "not selected by evaluate"
UNREAD = "none of its files is read"
NO_MODEL = ("", "NA")
"""The labels that a row has if it names no model."""


class Account:
    """Rows leave a table through this alone, so that none is lost from the count.

    A row of the table may stand for several of the files, once a long table is pivoted.
    """

    def __init__(
        self, table: Table, model: str | None, read: Collection[str], unread: Mapping[str, str]
    ) -> None:
        self._model = model
        self._files = {"read": len(read), "left_out": dict(unread)}
        self._sizes: Index | None = None
        self._read = self._rows_by_model(table)
        self._left_out: dict[str, Counter[str]] = {}
        self._models = [] if model is None else sorted(set(table.coded(model)[1]) - {*NO_MODEL})

    def leave_out(self, table: Table, is_out: Mask, cause: str) -> Table:
        """Count the rows that are out under the cause, and return the other rows."""
        if not is_out.any():
            return table
        self._left_out.setdefault(cause, Counter()).update(self._rows_by_model(table.take(is_out)))
        return table.take(~is_out)

    def leave_out_bad(
        self, table: Table, is_bad: Mask, cause: str, first: str, noun: str = "forecast"
    ) -> Table:
        """Leave bad rows out with a warning. `first` describes the first, and says what to do.

        A fault that most forecasts of every model have lies in the reading, and is an error.
        """
        if not is_bad.any():
            return table
        codes, models = table.coded(str(self._model))
        bad = np.bincount(codes[is_bad], minlength=len(models))
        given = np.bincount(codes, minlength=len(models))
        if (2 * bad > given)[given > 0].all():
            raise InputError(first)
        whose = [f"{bad[k]:,} of {models[k] or 'no model'}" for k in np.flatnonzero(bad)]
        more = f", and those of {len(whose) - 6:,} more models" if len(whose) > 6 else ""
        verb = "is" if bad.sum() == 1 else "are"
        warn(
            f"{bad.sum():,} of {len(table):,} {noun}s {verb} left out, for {cause} "
            f"({', '.join(whose[:6])}{more}). {first}"
        )
        return self.leave_out(table, is_bad, cause)

    def pivot(self, sizes: Index) -> None:
        """Record how many rows of the files each row of the table stands for from here on."""
        self._sizes = sizes

    def causes_of(self, model: str) -> list[str]:
        """List the causes for which a model's rows were left out, from the commonest down."""
        counts = Counter({cause: by_model[model] for cause, by_model in self._left_out.items()})
        return [cause for cause, count in counts.most_common() if count] or [UNREAD]

    def record(self, table: Table, scored: Mask, causes: Mapping[str, Mask]) -> dict[str, Any]:
        """Return the counts for `run.json`.

        `table` has the rows that remain. Each is `scored`, or falls under one of the `causes`.
        """
        left_out = {cause: by_model.copy() for cause, by_model in self._left_out.items()}
        for cause, is_out in causes.items():
            left_out.setdefault(cause, Counter()).update(self._rows_by_model(table.take(is_out)))
        rows_scored = self._rows_by_model(table.take(scored))
        rows = {
            "read": self._read.total(),
            "scored": rows_scored.total(),
            "left_out": {
                cause: by_model.total() for cause, by_model in left_out.items() if by_model.total()
            },
        }
        models = {
            model: {
                "read": self._read[model],
                "scored": rows_scored[model],
                "left_out": {
                    cause: by_model[model]
                    for cause, by_model in left_out.items()
                    if by_model[model]
                },
            }
            for model in self._models
        }
        return {"files": self._files, "rows": rows, "models": models}

    def _rows_by_model(self, table: Table) -> Counter[str]:
        sizes = None if self._sizes is None else self._sizes[table.cases]
        if self._model is None:
            return Counter({"": len(table)})
        codes, models = table.coded(self._model)
        counts = np.bincount(codes, sizes, len(models)).astype(int).tolist()
        return Counter(dict(zip(models, counts, strict=True)))


def unscored_models(record: Mapping[str, Any]) -> Iterator[str]:
    """Yield notes that name the models with no scored row, unless the user left them out."""
    by_cause: dict[str, list[str]] = {}
    for model, rows in record["models"].items():
        causes = Counter(rows["left_out"] or {UNREAD: 1})
        del causes[NOT_KEPT], causes[NOT_EVALUATED]
        if causes and not rows["scored"]:
            by_cause.setdefault(causes.most_common(1)[0][0], []).append(model)
    for cause, models in by_cause.items():
        subject = "These models are" if len(models) > 1 else "This model is"
        yield f"{subject} not scored: {listing(models, 50)} ({cause})."
