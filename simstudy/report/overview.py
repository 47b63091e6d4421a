"""One statistic of a table, laid out to be read: scores and settings down, forecasters across."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from simstudy.analyses.base import Statistic, Statistics
from simstudy.report.verdicts import with_error
from simstudy.rows import groups, is_gap, select, varying_axes


@dataclass(frozen=True)
class Overview:
    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int
    """How many of the columns are labels."""
    is_excerpt: bool


def statistics_of(table: pd.DataFrame) -> list[str]:
    """Those that have one value a setting, unlike a histogram."""
    plain = ~is_gap(table) & (table["position"].isna() if "position" in table else True)
    return list(dict.fromkeys(table["statistic"][plain]))


def overview(
    table: pd.DataFrame, statistic: str, statistics: Statistics, max_rows: int, max_columns: int
) -> Overview:
    """A score appears once for an axis that it does not depend on. A long sweep is thinned."""
    table = select(table, {"statistic": statistic})
    down, across = groups(table, "score"), groups(table, ["forecaster", "versus"])
    if len(across) > max(4, len(down)):
        down, across = across, down
    is_excerpt = len(down) > max_rows or len(across) > max_columns
    across = dict(list(across.items())[:max_columns])
    rows = []
    for name, wanted in list(down.items())[:max_rows]:
        own = select(table, wanted)
        settings = list(groups(own, varying_axes(own)).items())
        count = min(len(settings), max(max_rows // len(down), 1))
        is_excerpt |= count < len(settings)
        # The middles of equal stretches, since the ends of a sweep are seldom of most interest.
        for number, place in enumerate((np.arange(count) + 0.5) * len(settings) / count):
            setting, at_setting = settings[int(place)]
            cells = (select(own, at_setting, column) for column in across.values())
            texts = [
                with_error(*cell.iloc[0][["value", "mcse"]]) if len(cell) else "" for cell in cells
            ]
            rows.append([name if number == 0 else "", setting, *texts])
    if not any(row[1] for row in rows):
        rows = [[row[0], *row[2:]] for row in rows]
    labels = len(rows[0]) - len(across)
    errors = " (± standard error)" if (table["mcse"] > 0).any() else ""
    title = (statistics.get(statistic, Statistic()).meaning or statistic) + errors
    return Overview(title, [""] * labels + list(across), rows, labels, is_excerpt)
