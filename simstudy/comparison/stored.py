"""Opens the folder that a comparison wrote, in this release or an earlier one."""

import html
from pathlib import Path

import pandas as pd

from simstudy.comparison import page
from simstudy.comparison.result import TABLES
from simstudy.errors import InputError
from simstudy.output.pages import templating
from simstudy.output.results import overwriting, stored_tables
from simstudy.output.results.result import Place, Result
from simstudy.propriety.trials import SMALL_MARGIN
from simstudy.study.opening import load

_NAMES = ("scenario", "score", "reference", "forecaster", "versus", "tied_with")
_EXPRESSIONS = ("truth", "forecast", "weight", "expression", "reason")
_RELEASED_CAVEAT = SMALL_MARGIN.partition(":")[0]


def place_of(folder: Path, run: str) -> Place:
    return Place(folder / "runs" / run, folder, f"{run}_")


def tables_in(folder: Path) -> dict[str, pd.DataFrame]:
    """Read the tables. An earlier release wrote fewer, and may have left others' behind."""
    tables = {}
    linked = _page_in(folder)
    for name in TABLES:
        path = folder / f"{name}.csv"
        if f'"{path.name}"' not in linked:
            continue
        if not (path.exists() and overwriting.is_ours(path)):
            raise InputError(
                f"{path} is not the table that {page.FILE} describes. Put the original back, or "
                "move the file away and run the comparison again."
            )
        tables[name] = stored_tables.as_written(path, (*_NAMES, *_EXPRESSIONS))
    propriety = tables["propriety"]
    if "is_small" not in propriety:  # Earlier releases stored this only as a sentence.
        propriety["is_small"] = propriety["reason"].str.contains(_RELEASED_CAVEAT)
    return tables


def runs_in(folder: Path) -> dict[str, Result]:
    """Open the runs that the page shows. Others are left from a comparison that it replaced."""
    linked = html.unescape(_page_in(folder))

    def is_shown(run: Path) -> bool:
        place, record = place_of(folder, run.name), overwriting.record_in(run) or {}
        links = (templating.link(place.figure(name), folder) for name in record.get("figures", ()))
        return any(f'"{link}"' in linked for link in links)

    return {run.name: load(run) for run in sorted(folder.glob("runs/*")) if is_shown(run)}


def _page_in(folder: Path) -> str:
    """The page says which of the folder's files belong to the comparison."""
    try:
        text = (folder / page.FILE).read_text("utf-8")
    except (OSError, ValueError):
        text = ""
    if '"propriety.csv"' not in text:
        raise InputError(
            f"{folder} holds no whole comparison: its {page.FILE} is absent or damaged. Run it "
            f"again, or give one of the folders in {folder / 'runs'}."
        )
    return text
