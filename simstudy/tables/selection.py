"""The rows that `data.keep` selects."""

import ast
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from simstudy.config.schema import Config, DataSpec
from simstudy.data import Table
from simstudy.errors import InputError
from simstudy.language.expressions import Expression
from simstudy.language.functions import CONSTANTS
from simstudy.language.plugins import Plugin
from simstudy.numerics.arrays import Mask
from simstudy.tables import dates
from simstudy.tables.account import NOT_KEPT, Account
from simstudy.tables.binding import Binding
from simstudy.tables.keys import labels_of, listing
from simstudy.tables.references import columns_named, columns_read

_OF_TIMES = {"during", "decimal_year"}


@dataclass(frozen=True)
class RowSelection:
    """Conditions that must all hold. Each is applied once, as soon as its columns are there."""

    config: Config
    plugins: Sequence[Plugin]
    conditions: tuple[str, ...]

    @classmethod
    def of(cls, config: Config, plugins: Sequence[Plugin]) -> "RowSelection":
        keep = (config.data or DataSpec()).keep
        return cls(config, plugins, () if keep is True else (str(keep),))

    def split(self, table: Table) -> "tuple[RowSelection, RowSelection]":
        """The conditions that need no other columns than the table's, and the rest."""
        now: list[str] = []
        later: list[str] = []
        for text in self.conditions:
            for part in _parts(text, table):
                has_columns = all(name in table for name in columns_named(part) - {*CONSTANTS})
                is_ready = has_columns and _OF_TIMES.isdisjoint(part.calls)
                if is_ready:
                    now.append(part.text)
                else:
                    later.append(part.text)
        return replace(self, conditions=tuple(now)), replace(self, conditions=tuple(later))

    def apart_from(
        self, columns: Collection[str], table: Table
    ) -> "tuple[RowSelection, RowSelection]":
        """The conditions that read none of these columns, and the rest."""
        rest = tuple(c for c in self.conditions if {*columns} & {*columns_read([c], table)})
        others = tuple(text for text in self.conditions if text not in rest)
        return replace(self, conditions=others), replace(self, conditions=rest)

    def columns(self, table: Table) -> list[str]:
        return columns_read(self.conditions, table)

    def passes(self, table: Table) -> Mask:
        passes = np.ones(len(table), bool)
        for text in self.conditions:
            passes &= self._holds(text, table, None)
        return passes

    def applied(self, table: Table, account: Account, time: str | None = None) -> Table:
        """Apply the conditions in turn, so that none need make sense in rows that are gone."""
        for text in self.conditions:
            passes = self._holds(text, table, time)
            if not passes.any():
                has = (f" '{n}' has {listing(labels_of(table, n))}." for n in self.columns(table))
                raise InputError(f"data.keep: no row is left. Check the condition.{''.join(has)}")
            table = account.leave_out(table, ~passes, NOT_KEPT)
        return table

    def _holds(self, text: str, table: Table, time: str | None) -> Mask:
        if dates.ISO_DATE.search(text):
            table = dates.with_dates_spelt_alike(table, columns_read([text], table))
        alone = {"data": DataSpec(keep=text, time=time), "forecasters": {}, "scores": {}}
        return Binding(self.config.model_copy(update=alone), table).kept(self.plugins)


def _parts(text: str, table: Table) -> list[Expression]:
    """Split a condition at each `and` that joins its parts."""
    keep = Expression.parse(f"column({text!r})" if text in table else text, "data.keep")
    if isinstance(keep.tree, ast.BoolOp) and isinstance(keep.tree.op, ast.And):
        return [part for node in keep.tree.values for part in _parts(keep.part(node).text, table)]
    return [keep]
