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
GOOD = ("agrees", "close", "holds", "misprint")
BAD = ("explained", "differs", "fails")


class CountedRow(NamedTuple):
    """A row of `verdicts.csv`."""

    source: str
    item: str
    experiment: str
    kind: Literal["value", "claim", "recorded state"]
    row: str
    """The row of the printed table or, for a claim, what the claim says."""
    column: str
    printed: str
    ours: object
    mcse: float | None
    allowed: float | None
    verdict: str
    counted: bool
    """Whether the row counts. A repeat of what another row counts does not."""
    right: str
    cause: str


def rows_of(finding: ItemFinding) -> Iterator[CountedRow]:
    item = finding.item
    row = partial(CountedRow, finding.source, finding.name, finding.experiment)
    for cell in finding.cells:
        cause = cell.why
        if not cause and cell.verdict in BAD:
            cause = item.cause
        yield row(
            kind="value",
            row=cell.row,
            column=cell.column,
            printed=cell.printed,
            ours=cell.value,
            mcse=cell.error,
            allowed=cell.allowed,
            verdict=str(cell.verdict),
            counted=not (cell.is_repeat or item.beside),
            right=cell.right,
            cause=cause,
        )
    row_without_numbers = partial(row, column="", printed="", mcse=None, allowed=None, right="")
    for checked in finding.claims:
        cause = ""
        if checked.verdict in BAD:
            cause = checked.claim.explained or item.cause
        yield row_without_numbers(
            kind="claim",
            row=checked.claim.says,
            ours="holds" if checked.is_true else "does not hold",
            verdict=checked.verdict,
            counted=not item.beside,
            cause=cause,
        )
    if finding.regression:
        yield row_without_numbers(
            kind="recorded state",
            row="",
            ours=finding.regression,
            verdict="fails",
            counted=False,
            cause="",
        )


def counted(findings: Iterable[ItemFinding], kind: str) -> Counter[str]:
    rows = (row for finding in findings for row in rows_of(finding))
    return Counter(row.verdict for row in rows if row.counted and row.kind == kind)


def status(findings: Iterable[ItemFinding]) -> Status:
    """Judge one item from all its findings. One that nothing could check is partly reproduced."""
    made = [finding for finding in findings if finding.result]
    evidence = [finding for finding in made if not finding.is_stand_in]
    if not evidence:
        return "stand-in data only" if made else "not attempted"
    # A second reading counts where it is the only one that was run.
    chosen = [finding for finding in evidence if not finding.item.beside] or evidence
    rows = [row for finding in chosen for row in rows_of(finding)]
    counted_rows = [row for row in rows if row.counted]
    verdicts = Counter(row.verdict for row in counted_rows or rows)
    good, bad = (sum(verdicts[verdict] for verdict in kind) for kind in (GOOD, BAD))
    if bad > good or any(finding.regression for finding in chosen):
        return "not reproduced"
    return "reproduced" if not bad and good > verdicts[NOISY] else "partly reproduced"
