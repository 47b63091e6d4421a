"""The report of a reproduction, and its one-screen scoreboard."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from simstudy.experiment.rows import size_of
from simstudy.output.pages import templating
from simstudy.output.results import overwriting
from simstudy.output.results.result import Place
from simstudy.output.results.stored_tables import csv_text
from simstudy.output.verdicts import counting
from simstudy.output.verdicts.counting import STATUSES, CountedRow, Status
from simstudy.output.verdicts.findings import ItemFinding, Source, failures_of, sources
from simstudy.output.verdicts.printed_values import NOISY, STANDARD_ERRORS

_FILES = {"report.html": "report.html", "README.md": "scoreboard.md"}
"""The template of each file."""
_VERDICTS = "verdicts.csv"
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

    def status(self, name: str) -> Status:
        return counting.status(finding for finding in self.findings if finding.name == name)

    def verdict(self, finding: ItemFinding) -> str:
        if finding.item.beside:
            return "second reading, not counted"
        return "stand-in data" if finding.is_stand_in else self.status(finding.name)

    @property
    def items(self) -> Counter[str]:
        """Count the statuses of the source's tables and figures or, with none, of all items."""
        names = {*self.source.omitted, *(finding.name for finding in self.findings)}
        numbered = [name for name in names if re.match("(Figure|Table) ", name)]
        return Counter(map(self.status, numbered or names))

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


def boards(sections: Sequence[Section]) -> dict[str, tuple[list[str], list[list[object]]]]:
    """Return each board's header and rows, by its title. A source's row starts with its total."""

    def board(
        columns: Sequence[str], counts: list[Counter[str]]
    ) -> tuple[list[str], list[list[object]]]:
        used = [
            c for c in columns if c in (*STATUSES, "fails") or any(count[c] for count in counts)
        ]
        rows: list[list[object]] = [[count.total(), *(count[c] for c in used)] for count in counts]
        return ["of", *used], rows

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


def write(root: Path, findings: Sequence[ItemFinding], fresh: Collection[str]) -> Path:
    """Write the files below `root`. Results of experiments not in `fresh` are marked as stored."""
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
        "boards": boards(parts),
        "failures": failures_of(findings),
        "fresh": fresh,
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
