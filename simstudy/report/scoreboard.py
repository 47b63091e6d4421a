"""The report of a reproduction, and its one-screen scoreboard."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simstudy import atomic
from simstudy.report import pages
from simstudy.report.findings import Finding, Source, sources
from simstudy.report.verdicts import STANDARD_ERRORS
from simstudy.results.result import Place
from simstudy.rows import size_of

FILES = {"report.html": "report.html", "README.md": "scoreboard.md"}
"""Each with its template."""
HEADINGS = {
    "agrees": "values agree",
    "holds": "claims hold",
    "misprint": "misprints",
    "explained": "explained",
    "close": "close",
    "differs": "differ",
    "fails": "fail",
}


@dataclass(frozen=True)
class Section:
    key: str
    source: Source
    findings: list[Finding]

    @property
    def counts(self) -> Counter[str]:
        return sum((finding.counts for finding in self.findings), Counter())

    @property
    def made(self) -> int:
        return len({finding.name for finding in self.findings if finding.result})


def sections(findings: Sequence[Finding]) -> list[Section]:
    ordered = sorted(findings, key=lambda finding: _order(finding.name))
    return [
        Section(key, source, [finding for finding in ordered if finding.source == key])
        for key, source in sources().items()
    ]


def write(root: Path, findings: Sequence[Finding], fresh: Collection[str]) -> Path:
    """Write both files below `root`. Results of experiments not in `fresh` are marked as stored."""
    folder = root / "results"

    def figures(finding: Finding) -> list[str]:
        place = Place.of_reproduction(root, finding.experiment)
        drawn = finding.result.record["figures"] if finding.result else []
        copies = (
            name
            for wanted in finding.item.figures
            for name in ([wanted] if wanted in drawn else drawn)
            if name == wanted or name.startswith(f"{wanted}_")
        )
        return [pages.link(place.figure(name), folder) for name in copies]

    context: dict[str, Any] = {
        "sections": sections(findings),
        "headings": HEADINGS,
        "failures": [failure for finding in findings for failure in finding.failures()],
        "fresh": fresh,
        "figures": figures,
        "size_of": size_of,
        "standard_errors": STANDARD_ERRORS,
    }
    atomic.write_all(
        {folder / name: pages.render(template, **context) for name, template in FILES.items()}
    )
    return folder / "report.html"


def _order(name: str) -> tuple[Any, ...]:
    """Figures, then tables, then the rest, each by number: 3.2 comes before 3.10 and A.1."""
    kind = 0 if name.startswith("Figure") else 1 if name.startswith("Table") else 2
    numbered = re.sub(r"^(Figure|Table)s? ", "", name)
    return kind, re.sub(r"\d+", lambda digits: digits[0].zfill(4), numbered)
