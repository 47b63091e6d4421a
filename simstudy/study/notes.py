"""What a reader of a run's results has to be told."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from simstudy.config.overrides import Override
from simstudy.experiment import rows
from simstudy.experiment.rows import GAP, NO_SHARED_CASE, SKILLS, TEST
from simstudy.experiment.statistic import Shown
from simstudy.output.labels import CHANGED, FULL_HINT, REDUCED
from simstudy.output.naming import Naming

_MAX_GAP_NOTES = 8
_NO_TEST = "samples with no test: "
FURTHER_GAPS = f"The table's rows with the statistic '{GAP}...' have further causes."


def changes(overrides: Iterable[str], naming: Naming) -> Iterator[str]:
    """A figure keeps its title under overrides, so it has to name them."""
    silent = re.compile(r"n|replications|title|citation|(names|colours|figures).*|data(\.file)?")
    parsed = map(Override.parse, overrides)
    if named := [_in_words(each, naming) for each in parsed if not silent.fullmatch(each.key)]:
        yield textwrap.shorten(f"{CHANGED}{'; '.join(named)}.", 300, placeholder=" ...")


def _in_words(change: Override, naming: Naming) -> str:
    """The override without its sign, and without the section that holds its key."""
    section, _, name = change.key.partition(".")
    name = naming.of(name or section)
    if change.prefix == "~":
        return f"without {name}"
    setting = f"{name} = {change.text.partition('=')[2]}"
    return f"added {setting}" if change.prefix == "+" else setting


def reduction(content: Mapping[str, Any]) -> Iterator[str]:
    """The label of a run that falls short of its `full` settings."""
    naming = Naming(content.get("names") or {})

    def shortfalls(ours: Any, full: Any, key: str) -> Iterator[str]:
        name = naming.of(key)
        if isinstance(full, Mapping) and isinstance(ours, Mapping):
            for inner, value in full.items():
                yield from shortfalls(ours.get(inner), value, inner)
        elif isinstance(full, int | float) and isinstance(ours, int | float):
            if ours < full:
                size = f"n = {ours:,.10g}" if key == "n" else f"{ours:,.10g} {name}"
                yield f"{size} in place of {full:,.10g}"
        elif isinstance(full, int) and isinstance(ours, str):
            yield f"the full size has {full:,} {name}"
        elif ours != full and key not in ("notes", "title"):
            yield name

    if found := list(shortfalls(content, content.get("full") or {}, "")):
        yield f"{REDUCED}{'; '.join(found)}.{FULL_HINT}"


def of_tests_that_cannot_rank(table: pd.DataFrame, shown: Shown) -> Iterator[str]:
    tested = table.loc[table["versus"] != "", "score"].unique()
    if scores := [score for score in tested if not shown.can_rank(score)]:
        yield (
            f"Lower is not better for {', '.join(scores)}, so a test in favour of a forecaster "
            "says only that its value is lower. To rank forecasters, use a proper score."
        )


def of_gaps(table: pd.DataFrame, shown: Shown, explained: Iterable[str] = ()) -> Iterator[str]:
    """A note for each cause of gaps in the table, and one on the values that are empty.

    Those of the `explained` statistics have notes of their own.
    """
    gaps = rows.is_gap(table)
    if not (gaps.any() or table["value"].hasnans):
        return
    notes = []
    has_no_tests = False
    for statistic, gap_rows in table[gaps].groupby("statistic", sort=False):
        labels = ["score", "forecaster", "versus"]
        if TEST in table and (gap_rows[TEST] != "").all():
            labels.append(TEST)
        affected = list(rows.groups(gap_rows, labels))
        named = "; ".join(affected[:3])
        if len(affected) > 3:
            named += "; and others"
        place = f" ({named})" if named else ""
        most = int(gap_rows["value"].max())
        cause = str(statistic).removeprefix(GAP)
        if statistic == NO_SHARED_CASE:
            note = f"Some pairs of forecasters ({most:,}) share no case, and are not compared."
        elif cause.startswith(_NO_TEST) and gap_rows["replications"].max() == 1:
            has_no_tests = True
            cause = cause.removeprefix(_NO_TEST)
            note = f"{len(gap_rows):,} of the tests cannot be made, for {cause}{place}."
            if "negative" in cause:
                note += " Bartlett's variance cannot be negative."
        else:
            count = f"{most:,}"
            if len(gap_rows) > 1:
                count = f"up to {most:,} in each of {len(gap_rows):,} gap rows"
            note = f"Gap{place}: {cause}. Count: {count}."
        notes.append(note)
    yield from notes[:_MAX_GAP_NOTES]
    if len(notes) > _MAX_GAP_NOTES:
        yield FURTHER_GAPS
    # The answer says who has no place, and a note above which tests cannot be made.
    told = ["place", *SKILLS, *explained]
    if has_no_tests:
        told += (name for name, each in shown.statistics.items() if each.test or each.is_p_value)
    is_told = table["statistic"].isin(told)
    empty = table[table["value"].isna() & ~gaps & ~is_told]
    if len(empty):
        scores = list(filter(None, dict.fromkeys(empty["score"])))
        named = f" ({scores[0]})" if len(scores) == 1 else ""
        yield (
            f"{len(empty):,} of the table's values{named} are empty: no case was selected there, "
            "or the value could not be computed."
        )
