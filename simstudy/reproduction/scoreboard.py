"""The report of a reproduction, and its one-screen scoreboard."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from simstudy.experiment.rows import size_of
from simstudy.output.pages import templating
from simstudy.output.results import overwriting
from simstudy.output.results.result import NO_SAMPLES, Place
from simstudy.output.results.stored_tables import csv_text
from simstudy.output.verdicts import counting
from simstudy.output.verdicts.counting import STATUSES, CountedRow, Status
from simstudy.output.verdicts.findings import ItemFinding, Source, failures_of, sources
from simstudy.output.verdicts.printed_values import NOISY, STANDARD_ERRORS

_FILES = {"report.html": "report.html", "README.md": "scoreboard.md"}
"""The template of each file."""
_VERDICTS = "verdicts.csv"
_NUMBERED = re.compile("(Figure|Table) ")
COLUMNS = {
    "value": (
        "agrees",
        "close",
        "misprint",
        NOISY,
        "explained",
        "differs",
        "fails",
        "illustration",
        "context",
    ),
    "claim": ("holds", "explained", "differs", "fails", "illustration"),
}


class Discrepancy(NamedTuple):
    """The values and claims of one item that differ from the source for one cause."""

    finding: ItemFinding
    anchor: str
    verdict: str
    rows: list[CountedRow]


@dataclass(frozen=True)
class Section:
    """The part of the report that is about one source."""

    key: str
    source: Source
    findings: list[ItemFinding]

    def _of_item(self, name: str) -> list[ItemFinding]:
        return [finding for finding in self.findings if finding.name == name]

    def status(self, name: str, *, is_direct: bool = False) -> Status:
        return counting.status(self._of_item(name), is_direct=is_direct)

    def is_matched(self, name: str) -> bool:
        """Whether the item counts under a reading that was found by looking for a match."""
        direct, counted = (
            counting.evidence(self._of_item(name), is_direct=x) for x in (True, False)
        )
        return any(each.item.beside for each in direct) and not any(
            each.item.beside for each in counted
        )

    def has_printed_numbers(self, name: str) -> bool:
        cells = (cell for each in counting.evidence(self._of_item(name)) for cell in each.cells)
        return any(cell.verdict in counting.GOOD for cell in cells)

    def verdict(self, finding: ItemFinding) -> str:
        if finding.name in self.source.nothing_to_compute:
            return "nothing to compute"
        if finding.is_stand_in:
            return "stand-in data"
        return counting.status([finding]) if finding.item.beside else self.status(finding.name)

    def reading(self, finding: ItemFinding) -> str:
        """Which of an item's two readings the finding has, if there are two."""
        if finding.item.beside:
            return "direct reading, not counted"
        has_two = any(other.item.beside for other in self._of_item(finding.name))
        return "matched reading" if has_two and not finding.is_stand_in else ""

    def _numbered(self, names: Iterable[str]) -> list[str]:
        """The source's tables and figures among these items or, if it numbers none, all of them."""
        about = self.source
        known = (*about.omitted, *about.nothing_to_compute, *(each.name for each in self.findings))
        has_numbers = any(map(_NUMBERED.match, known))
        return [name for name in dict.fromkeys(names) if _NUMBERED.match(name) or not has_numbers]

    @property
    def computed(self) -> list[str]:
        """The items that count: those with something to compute."""
        names = self._numbered((*self.source.omitted, *(each.name for each in self.findings)))
        return [name for name in names if name not in self.source.nothing_to_compute]

    @property
    def not_computed(self) -> list[str]:
        return self._numbered(self.source.nothing_to_compute)

    @property
    def items(self) -> Counter[str]:
        return Counter(map(self.status, self.computed))

    def counts(self, kind: str) -> Counter[str]:
        return counting.counted(self.findings, kind)

    def differences(self) -> Iterator[Discrepancy]:
        for number, finding in enumerate(self.findings, 1):
            by_cause: dict[tuple[str, str], list[CountedRow]] = {}
            for row in counting.rows_of(finding):
                if row.verdict in (*counting.BAD, "misprint"):
                    by_cause.setdefault((row.verdict, row.cause), []).append(row)
            for (verdict, _), rows in by_cause.items():
                yield Discrepancy(finding, f"{self.key}-{number}", verdict, rows)


def headline(sections: Sequence[Section]) -> list[str]:
    """The total in one sentence, and then what it rests on."""
    items = [(section, name) for section in sections for name in section.computed]
    statuses = Counter[str](section.status(name) for section, name in items)
    reproduced = [(each, name) for each, name in items if each.status(name) == "reproduced"]
    found = [
        f"{len(reproduced)} of the {len(items)} tables and figures that have something to compute "
        "are reproduced."
    ]
    if others := [f"{statuses[status]} {status}" for status in STATUSES[1:] if statuses[status]]:
        found.append(f"The rest: {'; '.join(others)}.")
    by_numbers = sum(section.has_printed_numbers(name) for section, name in reproduced)
    found.append(
        f"Of the {len(reproduced)}, {by_numbers} {'is' if by_numbers == 1 else 'are'} checked "
        "against printed numbers, and "
        f"{len(reproduced) - by_numbers} by the words of the text alone."
    )
    if matched := sum(section.is_matched(name) for section, name in items):
        direct = sum(each.status(name, is_direct=True) == "reproduced" for each, name in items)
        found.append(
            f"For {matched} items we tried several readings of the source, and count the one that "
            f"matches best. Under the direct readings, {direct} of the {len(items)} are "
            "reproduced."
        )
    if idle := sum(len(section.not_computed) for section in sections):
        found.append(f"The sources' other {idle} are lists, drawings, definitions or repeats.")
    return found


def boards(sections: Sequence[Section]) -> dict[str, tuple[list[str], list[list[object]]]]:
    """Return each board's header and rows, by its title.

    There is a row for each source, and last their sum. Each starts with its own total.
    """

    def board(
        columns: Sequence[str], counts: list[Counter[str]]
    ) -> tuple[list[str], list[list[object]]]:
        total = sum(counts, Counter[str]())
        used = [c for c in columns if c in (*STATUSES[:3], "fails") or total[c]]
        rows: list[list[object]] = [
            [count.total(), *(count[c] for c in used)] for count in (*counts, total)
        ]
        return ["in all", *used], rows

    return {
        "Tables and figures": board(STATUSES, [section.items for section in sections]),
        "Printed values": board(COLUMNS["value"], [each.counts("value") for each in sections]),
        "Claims": board(COLUMNS["claim"], [each.counts("claim") for each in sections]),
    }


def sections(findings: Sequence[ItemFinding]) -> list[Section]:
    ordered = sorted(findings, key=lambda finding: _order(finding.name))
    return [
        Section(key, source, [finding for finding in ordered if finding.source == key])
        for key, source in sources().items()
    ]


def file_names() -> list[str]:
    """List the files that `write` puts into the folder of results."""
    return [*_FILES, _VERDICTS, *(f"{key}.html" for key in sources())]


def write(root: Path, findings: Sequence[ItemFinding]) -> Path:
    """Write the files below `root`. They depend on the stored tables, not on which ran last."""
    folder = root / "results"

    def figures(finding: ItemFinding) -> list[str]:
        place = Place.of_reproduction(root, finding.experiment)
        drawn = finding.result.record["figures"] if finding.result else []
        copies = (
            name
            for wanted in finding.item.figures
            for name in ([wanted] if wanted in drawn else drawn)
            if name == wanted or name.startswith(f"{wanted}_")
        )
        return [templating.link(place.figure(name), folder) for name in copies]

    parts = sections(findings)
    context: dict[str, Any] = {
        "sections": parts,
        "headline": headline(parts),
        "boards": boards(parts),
        "failures": failures_of(findings),
        "no_samples": NO_SAMPLES,
        "version": version("simstudy"),
        "figures": figures,
        "size_of": size_of,
        "standard_errors": STANDARD_ERRORS,
    }
    rows = [row for part in parts for each in part.findings for row in counting.rows_of(each)]
    files: dict[Path, bytes | str] = {
        folder / _VERDICTS: csv_text(pd.DataFrame(rows, columns=CountedRow._fields))
    }
    files |= {
        folder / name: templating.render(template, **context) for name, template in _FILES.items()
    }
    for part in parts:
        files[folder / f"{part.key}.html"] = templating.render(
            "source.html", section=part, **context
        )
    overwriting.write(files)
    return folder / "report.html"


def _order(name: str) -> tuple[Any, ...]:
    """Sort figures, then tables, then the rest, each by number: 3.2 comes before 3.10 and A.1."""
    if name.startswith("Figure"):
        kind = 0
    elif name.startswith("Table"):
        kind = 1
    else:
        kind = 2
    numbered = re.sub(r"^(Figure|Table)s? ", "", name)
    return kind, re.sub(r"\d+", lambda digits: digits[0].zfill(4), numbered)
