"""Ties the names in an experiment's expressions to the columns and rows of its table."""

import ast
import re
from collections.abc import Iterable, Sequence
from unicodedata import normalize

import numpy as np
import pandas as pd

from simstudy.config.presentation import TABLE_COLUMNS
from simstudy.config.schema import Config, DataSpec
from simstudy.data import Table
from simstudy.data.cells import folded
from simstudy.errors import InputError
from simstudy.language.expressions import Expression
from simstudy.language.functions import CONSTANTS
from simstudy.language.names import Names
from simstudy.language.plugins import Plugin
from simstudy.language.scope import Scope, Supply
from simstudy.language.signatures import is_score
from simstudy.language.values import Dim
from simstudy.language.vocabulary import RESERVED, built_in, vocabulary
from simstudy.numerics.arrays import Index, Mask
from simstudy.runtime.host import warn
from simstudy.tables.columns import BY_CASE, Columns, compared_with_text


class Binding:
    def __init__(self, config: Config, source: Table) -> None:
        self.config = config
        self.source = source
        self.data = data = config.data or DataSpec()
        sections = {
            "parameters": config.parameters,
            "forecasters": config.forecasters,
            "scores": config.scores,
            "data.columns": data.columns,
            "data": {"keep": data.keep, "evaluate": data.evaluate},
        }
        # Many models may have one expression. It is parsed once, under the first of their keys.
        distinct = {}
        for section, entries in sections.items():
            for key, written in reversed(entries.items()):
                distinct[section, str(written)] = (written, f"{section}.{key}")
        textual = compared_with_text(self.parse(*entry) for entry in distinct.values())
        self.columns = Columns(source, data.time, textual)

    def groups_by(self, column: str) -> tuple[str, dict[str, Index]]:
        """The axis that a column becomes, and the rows of each of its values."""
        table = self.columns.table
        name = table.resolve(column)
        codes, labels = pd.factorize(table.text(name))
        rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        is_taken = name in (
            *TABLE_COLUMNS,
            "outcome",
            "forecast",
            *self.config.sweep,
            *self.config.parameters,
        )
        axis = f"{name} (column)" if is_taken else name
        return axis, {label or "(empty)": group for label, group in zip(labels, rows, strict=True)}

    def check_groups(self, column: str) -> None:
        """Warn of a column whose groups are probably not the ones meant."""
        labels = pd.unique(self.columns.table.text(column))
        if not any(labels):
            warn(f"The column '{column}' is empty, so it splits the cases into no groups.")
        spellings: dict[str, list[str]] = {}
        for label in labels:
            spellings.setdefault(folded(label), []).append(label)
        twins = [" and ".join(map(repr, alike)) for alike in spellings.values() if len(alike) > 1]
        if twins:
            warn(
                f"In the column '{column}', {'; '.join(twins[:3])} differ only in case or spaces, "
                "and are separate groups. If they are one, spell them alike."
            )

    def kept(self, plugins: Sequence[Plugin]) -> Mask:
        """The rows that pass `data.keep`."""
        keep = self.parse(self.data.keep, "data.keep")
        columns = self.columns
        functions = vocabulary(plugins, keep.text) | columns.functions() | columns.grids()
        names = Names({}, {}, self.column_names({}), functions)
        supply = Supply(lambda name, _: columns.named(name), (Dim.CASE,))
        return self.condition(keep, Scope(names, {}, supply))

    def condition(self, expression: Expression, scope: Scope) -> Mask:
        truths = np.asarray(scope.evaluate(expression))
        if truths.dtype != bool or truths.ndim > 1:
            raise InputError(f'{expression.key}: write a condition, such as split == "test".')
        return np.broadcast_to(truths, len(self.columns.table))

    def parse(self, source: object, key: str) -> Expression:
        """Text that is a column's name means that column, whatever symbols it has."""
        if isinstance(source, str) and source in self.source and not source.isidentifier():
            source = f"column({source!r})"
        try:
            expression = Expression.parse(source, key)
        except InputError as error:
            odd = [
                name
                for name in self.source.names
                if not name.isidentifier() and name in str(source)
            ]
            hint = f' For the column {odd[0]}, write column("{odd[0]}").' if odd else ""
            raise InputError(f"{error}{hint}") from None
        self._refuse_bare_column(expression)
        hidden = self._hidden(
            in_score=key.startswith("scores."), textual=compared_with_text([expression])
        )
        clashing = {name: hidden[name] for name in expression.names if name in hidden}
        if not clashing:
            return expression
        for node in ast.walk(expression.tree):
            if isinstance(node, ast.Name) and node.id in clashing:
                node.id = f"column({clashing[node.id]!r})"
        return Expression.parse(ast.unparse(expression.tree), key)

    def _refuse_bare_column(self, expression: Expression) -> None:
        """Written bare, the column Naive-lo-90 reads as a difference of unknown names."""
        config = self.config
        known = {*config.parameters, *config.sweep, *self.data.columns}
        unknown = {name for name in expression.names if name not in self.source} - known
        unknown -= {*built_in(), *CONSTANTS, "forecast", "outcome"}
        if not unknown:
            return
        unquoted = re.sub(r"""(["']).*?\1""", "", expression.text)
        for name in sorted(self.source.names, key=len, reverse=True):
            has_unknown_word = not unknown.isdisjoint(re.findall(r"\w+", name))
            if not name.isidentifier() and name in unquoted and has_unknown_word:
                raise InputError(
                    f"{expression.key}: unknown name in '{name}'. For the column of that name, "
                    f'write column("{name}").'
                )

    def _hidden(self, *, in_score: bool, textual: set[str]) -> dict[str, str]:
        """The columns whose names would mean something else, by the name as Python reads it."""
        special = [] if in_score else ["forecast", "outcome"]
        names = {*special, *self.data.groups} - textual
        # Python normalises the letters of a name, so that µ is read as μ.
        names |= {name for name in self.source.names if normalize("NFKC", name) != name}
        return {normalize("NFKC", name): name for name in names if name in self.source}

    def column_names(self, variables: Iterable[str]) -> set[str]:
        """Each spelling of a column that the experiment may use as a name."""
        config = self.config
        words = {
            *re.findall(r"\w+", str(config.model_dump(exclude={"figures", "reproduces"}))),
            *self.source.names,
        }
        taken = {*config.parameters, *config.sweep, *variables}
        taken |= {name for name in RESERVED if is_score(built_in()[name])}
        columns = {word for word in words - taken if word.isidentifier() and word in self.source}
        return columns | {*BY_CASE, "fitted"}
