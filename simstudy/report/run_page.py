"""One HTML page for a run on a table of cases."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from simstudy.config.schema import Config
from simstudy.engine.options import shown
from simstudy.report import pages
from simstudy.report.overview import overview, statistics_of
from simstudy.rows import size_of

_MAX_ROWS = 200
_MAX_COLUMNS = 15


def page(
    config: Config, table: pd.DataFrame, notes: list[str], figures: Mapping[str, Path], folder: Path
) -> str:
    return pages.render(
        "evaluation.html",
        title=config.title or "Evaluation of forecasts",
        size=size_of(table),
        notes=notes,
        config=config,
        overviews=[
            overview(table, name, shown(config), _MAX_ROWS, _MAX_COLUMNS)
            for name in statistics_of(table)
        ],
        figures={name: pages.link(path, folder) for name, path in figures.items()},
    )
