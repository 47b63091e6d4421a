"""What is counted: each value and claim once, and from those each table and figure."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Literal, NamedTuple, get_args

from simstudy.output.verdicts.findings import ItemFinding
from simstudy.output.verdicts.printed_values import NOISY, NOT_APPLICABLE

Status = Literal[
    "reproduced",
    "partly reproduced",
    "not reproduced",
    "made, with no check",
    "stand-in data only",
    "not attempted",
]
STATUSES: tuple[Status, ...] = get_args(Status)
GOOD = ("agrees", "close", "holds", "misprint")
BAD = ("explained", "differs", "fails")
_PREDICATES = {
    **{verb: (verb, verb.removesuffix("s")) for verb in ("agrees", "holds", "differs", "fails")},
    "misprint": ("is a misprint", "are misprints"),
    "explained": ("differs for a known reason", "differ for a known reason"),
    "illustration": ("is only illustrated", "are only illustrated"),
    "context": ("is shown for context", "are shown for context"),
}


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


def evidence(findings: Iterable[ItemFinding], *, is_direct: bool = False) -> list[ItemFinding]:
    """Those of an item's findings that decide its status, under the counted or the direct reading.

    Either reading stands in for the other if only it was run.
    """
    real = [finding for finding in findings if finding.result and not finding.is_stand_in]
    return [finding for finding in real if finding.item.beside == is_direct] or real


def status(findings: Sequence[ItemFinding], *, is_direct: bool = False) -> Status:
    """Judge one item from all its findings."""
    chosen = evidence(findings, is_direct=is_direct)
    if not chosen:
        is_made = any(finding.result for finding in findings)
        return "stand-in data only" if is_made else "not attempted"
    cells = [cell for finding in chosen for cell in finding.cells]
    claims = [claim for finding in chosen for claim in finding.claims]
    # A repeat adds no evidence, but one that differs does so in this item too.
    telling = [cell for cell in cells if not cell.is_repeat or cell.verdict in BAD]
    is_new = any(not cell.is_repeat for cell in cells)
    verdicts = Counter[str | None](cell.verdict for cell in (telling if is_new else cells))
    verdicts.update(claim.verdict for claim in claims)
    good, bad = (sum(verdicts[verdict] for verdict in kind) for kind in (GOOD, BAD))
    if bad > good or any(finding.regression for finding in chosen):
        return "not reproduced"
    if not (good or verdicts[NOISY]):
        return "made, with no check"
    return "reproduced" if not bad and good > verdicts[NOISY] else "partly reproduced"


def in_sentences(findings: Sequence[ItemFinding]) -> Iterator[str]:
    """Say how many of a run's printed values, and of its claims, have each verdict."""
    rows = [row for finding in findings for row in rows_of(finding)]
    for kind, noun in (("value", "printed value"), ("claim", "claim")):
        counts = Counter(row.verdict for row in rows if row.kind == kind).most_common()
        total = sum(count for _, count in counts)
        if len(counts) > 1:
            *others, last = (f"{count} {_predicate(verdict, count)}" for verdict, count in counts)
            yield f"Of the {total} {noun}s, {', '.join(others)} and {last}."
        elif counts:
            [(verdict, _)] = counts
            article = "The" if total == 2 or verdict == NOT_APPLICABLE else "All"
            subject = f"The {noun}" if total == 1 else f"{article} {total} {noun}s"
            yield f"{subject} {_predicate(verdict, total)}."


def _predicate(verdict: str, count: int) -> str:
    for_one, for_several = _PREDICATES.get(verdict, (f"is {verdict}", f"are {verdict}"))
    return for_one if count == 1 else for_several
