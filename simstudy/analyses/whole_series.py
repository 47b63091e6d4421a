"""Describes a table's own series, over all its cases: also those that are not scored."""

from collections.abc import Iterator

import numpy as np

from simstudy.analyses.base import Analysis, Measure, plain
from simstudy.config.schema import Source
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases
from simstudy.experiment.grid import parse_section
from simstudy.experiment.statistic import Statistic, Statistics
from simstudy.inference import summaries
from simstudy.language.expressions import Expression
from simstudy.language.values import numbers
from simstudy.numerics.arrays import Array
from simstudy.tables.cases import table_of


class WholeSeries(Analysis):
    """Cases with no observation are left out."""

    means: dict[str, Source] = {}
    """Each gets a row `series mean`, with its name as the score. A condition gives a share."""
    values: dict[str, Source] = {}
    """These go to `samples.csv`, once only: at the first value of an axis that they do not use."""
    against: Source = None
    """The position of each value, such as `decimal_year()`. By default the row's number."""
    where: Source = True
    uses_scores = False

    def check(self, cases: Cases, n: int) -> None:
        super().check(cases, n)
        table_of(cases, self.kind)
        if not (self.means or self.values):
            raise InputError("values: there is nothing to do. Add values or means.")
        for section in ("means", "values"):
            for expression in parse_section(getattr(self, section), section).values():
                self._series(cases, expression, 0)

    def statistics(self) -> Statistics:
        return {**plain("series mean"), **dict.fromkeys(self.values, Statistic(is_of_cases=True))}

    def keeps_draws(self) -> bool:
        return bool(self.values)

    def measure(self, block: Block) -> Iterator[Measure]:
        for section in ("means", "values"):
            for name, expression in parse_section(getattr(self, section), section).items():
                for setting in block.settings(expression, *self._frame()):
                    points = setting.points
                    places, values = self._series(block.cases, expression, points[0])
                    if section == "means":
                        mean = summaries.of_one_sample(values.mean() if len(values) else np.nan)
                        yield Measure(points, "series mean", mean, score=name, n=len(values))
                    elif len(values):
                        kept = summaries.kept(values)
                        yield Measure(points[:1], name, kept, positions=places.tolist())

    def _frame(self) -> tuple[Expression, Expression]:
        against = 0 if self.against is None else self.against
        return Expression.parse(self.where, "where"), Expression.parse(against, "against")

    def _series(self, cases: Cases, expression: Expression, point: int) -> tuple[Array, Array]:
        table = table_of(cases, self.kind).whole
        scope, rows = table.scope(point), table.group_rows(point)

        def by_row(expression: Expression) -> Array:
            values = numbers(scope.evaluate(expression))
            if values.shape not in ((), (size := len(table.columns.table),)):
                raise InputError(f"{expression.key}: it must give one value for each case.")
            return np.asarray(np.broadcast_to(values, size)[rows])

        where, against = map(by_row, self._frame())
        chosen = (where > 0) & ~np.isnan(scope.value("outcome")[rows])
        places = rows + 1.0 if self.against is None else against
        return places[chosen], by_row(expression)[chosen]
