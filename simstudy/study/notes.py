"""What a reader of a run's results has to be told."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from simstudy.experiment import rows
from simstudy.experiment.rows import GAP, NO_SHARED_CASE, SKILLS
from simstudy.experiment.statistic import Shown

_MAX_GAP_NOTES = 8
_NO_TEST = "samples with no test: "
FURTHER_GAPS = f"The table's rows with the statistic '{GAP}...' have further causes."


def changes(overrides: Iterable[str]) -> Iterator[str]:
    """A figure keeps its title under overrides, so it has to name them."""
    silent = re.compile(
        r"\W*(n|replications|title|names\S*?|colours\S*?|data\.file|data|figures\S*?)="
    )
    if named := [text for text in overrides if not silent.match(text)]:
        yield textwrap.shorten(f"Changed: {'; '.join(named)}.", 300, placeholder=" ...")


def reduction(content: Mapping[str, Any]) -> Iterator[str]:
    """The label of a run that falls short of its `full` settings."""

    def shortfalls(ours: Any, full: Any, name: str) -> Iterator[str]:
        if isinstance(full, Mapping) and isinstance(ours, Mapping):
            for key, value in full.items():
                yield from shortfalls(ours.get(key), value, key)
        elif isinstance(full, int | float) and isinstance(ours, int | float):
            yield from [f"{name} {ours:,.10g} in place of {full:,.10g}"] if ours < full else []
        elif isinstance(full, int) and isinstance(ours, str):
            yield f"{name} by setting, in place of {full:,}"
        elif ours != full and name not in ("notes", "title"):
            yield name

    if found := list(shortfalls(content, content.get("full") or {}, "")):
        yield f"Reduced run: {'; '.join(found)}. Use --full for the full size."


def of_gaps(table: pd.DataFrame, shown: Shown) -> Iterator[str]:
    gaps = rows.is_gap(table)
    notes, has_no_tests = [], False
    for statistic, own in table[gaps].groupby("statistic", sort=False):
        whose = rows.groups(own, ["score", "forecaster", "versus"])
        named = "; ".join(list(whose)[:3]) + ("; and others" if len(whose) > 3 else "")
        most, cause = int(own["value"].max()), str(statistic).removeprefix(GAP)
        place = f" ({named})" if named else ""
        count = f"up to {most:,} in each of {len(own):,} gap rows" if len(own) > 1 else f"{most:,}"
        if statistic == NO_SHARED_CASE:
            notes.append(
                f"Some pairs of forecasters ({most:,}) share no case, and are not compared."
            )
            continue
        if cause.startswith(_NO_TEST) and own["replications"].max() == 1:
            cause, has_no_tests = cause.removeprefix(_NO_TEST), True
            mend = " Bartlett's variance cannot be negative." * ("negative" in cause)
            notes.append(f"{len(own):,} of the tests cannot be made, for {cause}{place}.{mend}")
            continue
        notes.append(f"Gap{place}: {cause}. Count: {count}.")
    yield from notes[:_MAX_GAP_NOTES]
    if len(notes) > _MAX_GAP_NOTES:
        yield FURTHER_GAPS
    # The answer says who has no place, and a note above which tests cannot be made.
    told = ["place", *SKILLS]
    if has_no_tests:
        told += (name for name, each in shown.statistics.items() if each.test or each.is_p_value)
    is_told = table["statistic"].isin(told)
    if len(empty := table[table["value"].isna() & ~gaps & ~is_told]):
        scores = list(filter(None, dict.fromkeys(empty["score"])))
        named = f" ({scores[0]})" if len(scores) == 1 else ""
        yield (
            f"{len(empty):,} of the table's values{named} are empty: no case was selected there, "
            "or there is a gap."
        )
