"""A result in a few lines of the terminal."""

from collections import Counter
from collections.abc import Sequence

from simstudy.cli.console import counted, print_table
from simstudy.engine import options
from simstudy.report.counting import rows_of
from simstudy.report.findings import Finding
from simstudy.report.overview import overview, statistics_of
from simstudy.results.result import PAGE, Place, Result, config_of
from simstudy.rows import size_of

_MAX_ROWS = 24
_MAX_COLUMNS = 6
_MAX_FIGURES = 6


def print_result(result: Result, place: Place) -> None:
    title = config_of(result).title.rstrip(".")
    print(f"{title}. " * bool(title) + size_of(result.table))
    for label in result.record["labels"]:
        print(label)
    statistics = statistics_of(result.table)
    described = options.shown(config_of(result))
    leading = [*statistics[:1], *(name for name, own in described.items() if own.is_headline)]
    for statistic in (name for name in statistics if name in leading):
        shown = overview(result.table, statistic, described, _MAX_ROWS, _MAX_COLUMNS)
        print(f"\n{shown.title}{', an excerpt' * shown.is_excerpt}:")
        print_table(shown.header, shown.rows, text_columns=shown.labels)
    print(
        f"\nWrote {place.folder / 'table.csv'} ({counted(len(result.table), 'row')}) and run.json"
    )
    figures = result.record["figures"]
    for name in figures[:_MAX_FIGURES]:
        print(f"Wrote {place.figure(name)} and .pdf")
    if len(figures) > _MAX_FIGURES:
        print(f"Wrote {counted(len(figures) - _MAX_FIGURES, 'more figure')}")
    if result.record["page"]:
        print(f"Wrote {place.folder / PAGE}")


def print_verdicts(found: Sequence[Finding], failures: Sequence[str], most: int | None) -> None:
    rows = [row for finding in found for row in rows_of(finding)]
    for kind, noun in (("value", "printed value"), ("claim", "claim")):
        if counts := Counter(row.verdict for row in rows if row.kind == kind):
            parts = ", ".join(f"{verdict} {count}" for verdict, count in counts.most_common())
            print(f"Of {counted(counts.total(), noun)}: {parts}.")
    for failure in failures[:most]:
        print(f"FAILS {failure}")
    if most and failures[most:]:
        print(f"{len(failures) - most} more fail. --check lists them all.")
