"""A result in a few lines of the terminal."""

import shutil
import sys
import textwrap
from collections.abc import Sequence

from simstudy.cli.console import counted
from simstudy.experiment.rows import size_of
from simstudy.output.naming import Naming
from simstudy.output.results import provenance
from simstudy.output.results.result import PAGE, Place, Result, config_of, display_of
from simstudy.output.results.typesetting import as_text
from simstudy.output.verdicts.counting import in_sentences
from simstudy.output.verdicts.findings import ItemFinding

_MAX_ROWS = 24
_MAX_FIGURES = 6


def print_result(result: Result, place: Place) -> None:
    width = shutil.get_terminal_size().columns
    if answer := display_of(result).answer:
        print(*(_filled(sentence, width) for sentence in answer), "", sep="\n")
    title = config_of(result).title.rstrip(".")
    size = size_of(result.table, Naming(config_of(result).names).of)
    if title:
        size = f"{title}. {size}"
    for line in (size, *provenance.in_short(result.record), *result.record["labels"]):
        print(_filled(line, width))
    for pivot in display_of(result).headline_tables(_MAX_ROWS):
        print(f"\n{as_text(pivot, width=width)}")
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


def _filled(text: str, width: int) -> str:
    """Wrap the text for a terminal. Redirected text stays on one line, to be searched."""
    if not sys.stdout.isatty():
        return text
    return textwrap.fill(text, width, break_on_hyphens=False, break_long_words=False)


def print_verdicts(found: Sequence[ItemFinding], failures: Sequence[str], most: int | None) -> None:
    for sentence in in_sentences(found):
        print(sentence)
    if any(not finding.applies and (finding.cells or finding.claims) for finding in found):
        print("This run changes the settings that they are about. --check judges them even so.")
    for failure in failures[:most]:
        print(f"FAILS {failure}")
    if most and len(failures) > most:
        print(f"{len(failures) - most} more fail. --check lists them all.")
