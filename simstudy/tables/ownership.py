"""Whose forecast each row is, in a table with a row for each model and case."""

import numpy as np

from simstudy.config.schema import DataSpec
from simstudy.errors import InputError, suggestion
from simstudy.numerics.arrays import Index, Mask
from simstudy.tables import keys
from simstudy.tables.missing_values import is_absent
from simstudy.tables.references import columns_in
from simstudy.tables.whole_table import WholeTable


class Ownership:
    def __init__(self, whole: WholeTable, data: DataSpec) -> None:
        self._whole = whole
        self._data = data
        self._table = whole.columns.table
        self.case_of = keys.ids_of(self._table, data.case)
        """Each row's case. Cases are counted in order of time."""
        codes, labels = self._table.coded(str(data.model))
        # The labels include the models that have no row left, which must not take any other's.
        order = np.argsort(codes, kind="stable")
        sizes = np.bincount(codes, minlength=len(labels))
        self._of_model = dict(zip(labels, np.split(order, np.cumsum(sizes)[:-1]), strict=True))
        self._refuse_other_rows()

    def rows(self, point: int, usable: Mask) -> Index:
        """Return the row of each forecast, indexed [forecaster, case], with −1 for none."""
        forecasters = self._whole.experiment.forecasters
        scope = self._whole.scope(point)
        found = np.full((len(forecasters), self.case_of.max() + 1), -1, np.int32)
        distinct = {expression.text: expression for expression in forecasters.values()}
        present = {text: usable & ~np.asarray(is_absent(e, scope)) for text, e in distinct.items()}
        for row_of_case, (name, expression) in zip(found, forecasters.items(), strict=True):
            # One that is not a model, such as a fixed baseline, takes any row that it can.
            rows = self._of_model[name] if name in self._of_model else np.arange(len(usable))
            rows = rows[present[expression.text][rows]]
            row_of_case[self.case_of[rows[::-1]]] = rows[::-1]
            if len(repeats := rows[row_of_case[self.case_of[rows]] != rows]):
                self._check_repeats(name, repeats, row_of_case[self.case_of[repeats]])
        return found.astype(np.intp)

    def is_of_a_forecaster(self) -> Mask:
        """Whether some forecaster may take each row."""
        names = self._whole.experiment.forecasters.keys()
        found = np.full(len(self._table), not names <= self._of_model.keys())
        for name in names & self._of_model.keys():
            found[self._of_model[name]] = True
        return found

    def _check_repeats(self, name: str, rows: Index, firsts: Index) -> None:
        """Refuse a forecaster's further rows for a case, unless they repeat its first forecast."""
        table = self._table
        experiment = self._whole.experiment
        expression = experiment.forecasters[name]
        names = experiment.names
        reached = (names.definitions[n] for n in names.reach(expression) if n in names.definitions)
        is_same = np.ones(len(rows), bool)
        for column in {c for each in (expression, *reached) for c in columns_in(each.tree, table)}:
            values = table.numbers(column).reshape(len(table), -1)
            is_same &= np.isclose(values[rows], values[firsts], 0, 0, equal_nan=True).all(axis=1)
        place = int(np.argmin(is_same))
        both = f"{table.where(firsts[place])} and {table.where(rows[place])}"
        if is_same.all():
            return
        mend = "Remove one, or name all the columns that identify a case with --case."
        if name not in self._of_model:
            mend = (
                "No model or file has that name. To give each its own forecaster, leave the name "
                f"out, as in --forecast '{expression.text}'. {suggestion(name, self._of_model)}"
            )
        case = keys.described(table, self._data.case, rows[place])
        raise InputError(f"{name} has two forecasts for {case}, in {both}. {mend}")

    def _refuse_other_rows(self) -> None:
        """Refuse a forecast that would have to read other rows than its own."""
        experiment = self._whole.experiment
        names = experiment.names
        for name, expression in experiment.forecasters.items():
            rivals = (
                names.reach(expression) & experiment.forecasters.keys() & names.definitions.keys()
            )
            used = names.calls_in(expression) | names.calls_in(self._whole.variables["outcome"])
            if rivals or name in self._whole.models or "previous" in used:
                raise InputError(
                    f"{expression.key}: here each model has rows of its own, so a forecast cannot "
                    "use another forecaster, a fitted model or previous. Add it as a further model "
                    "to the files."
                )
