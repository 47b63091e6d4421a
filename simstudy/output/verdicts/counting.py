"""What is counted: each value and claim once, and from those each table and figure."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Literal, NamedTuple, get_args

from simstudy.output.verdicts.findings import ItemFinding
from simstudy.output.verdicts.printed_values import NOISY

Status = Literal[
    "reproduced", "partly reproduced", "not reproduced", "stand-in data only", "not attempted"
]
STATUSES: tuple[Status, ...] = get_args(Status)
GOOD, BAD = ("agrees", "close", "holds", "misprint"), ("explained", "differs", "fails")


class CountedRow(NamedTuple):
    """One of `verdicts.csv`."""

    source: str
    item: str
    experiment: str
    kind: Literal["value", "claim", "recorded state"]
    row: str
    """For a claim, what it says."""
    column: str
    printed: str
    ours: object
    mcse: float | None
    allowed: float | None
    verdict: str
    counted: bool
    """False for a repeat of what another row counts."""
    right: str
    cause: str


def rows_of(finding: ItemFinding) -> Iterator[CountedRow]:
    item = finding.item
    row = partial(CountedRow, finding.source, finding.name, finding.experiment)
    for cell in finding.cells:
        verdict, is_counted = str(cell.verdict), not (cell.is_repeat or item.beside)
        cause = cell.why or item.cause * (verdict in BAD)
        numbers = cell.printed, cell.value, cell.error, cell.allowed
        yield row("value", cell.row, cell.column, *numbers, verdict, is_counted, cell.right, cause)
    for checked in finding.claims:
        ours, claim = "holds" if checked.is_true else "does not hold", checked.claim
        cause = (claim.explained or item.cause) * (checked.verdict in BAD)
        judged = checked.verdict, not item.beside, "", cause
        yield row("claim", claim.says, "", "", ours, None, None, *judged)
    if finding.regression:
        yield row(
            "recorded state", "", "", "", finding.regression, None, None, "fails", False, "", ""
        )


def counted(findings: Iterable[ItemFinding], kind: str) -> Counter[str]:
    rows = (row for finding in findings for row in rows_of(finding))
    return Counter(row.verdict for row in rows if row.counted and row.kind == kind)


def status(findings: Iterable[ItemFinding]) -> Status:
    """Of one item, from all that was made of it. What nothing could check is partly reproduced."""
    made = [finding for finding in findings if finding.result]
    evidence = [finding for finding in made if not finding.is_stand_in]
    if not evidence:
        return "stand-in data only" if made else "not attempted"
    # A second reading counts where it is the only one that was run.
    chosen = [finding for finding in evidence if not finding.item.beside] or evidence
    rows = [row for finding in chosen for row in rows_of(finding)]
    verdicts = Counter(row.verdict for row in [row for row in rows if row.counted] or rows)
    good, bad = (sum(verdicts[verdict] for verdict in kind) for kind in (GOOD, BAD))
    if bad > good or any(finding.regression for finding in chosen):
        return "not reproduced"
    return "reproduced" if not bad and good > verdicts[NOISY] else "partly reproduced"
