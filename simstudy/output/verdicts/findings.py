"""What came out of each figure and table of the sources."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

from simstudy.config import catalogue, yaml_text
from simstudy.config.presentation import Colour, Item, columns_used
from simstudy.config.schema import Config, DataSpec
from simstudy.config.validation import Schema, validated
from simstudy.errors import InputError, suggestion
from simstudy.experiment.rows import check_columns
from simstudy.output.naming import Naming
from simstudy.output.results.digits import by_column
from simstudy.output.results.result import Result, config_of
from simstudy.output.verdicts import claims, printed_values
from simstudy.output.verdicts.claims import CheckedClaim
from simstudy.output.verdicts.printed_values import NOT_APPLICABLE, Cell

Judged = TypeVar("Judged", Cell, CheckedClaim)


class Source(Schema):
    """A publication."""

    short: str
    citation: str
    readings: list[str] = []
    nothing_to_compute: dict[str, str] = {}
    """What each item with no result of its own is: a list, a drawing, a definition, a repeat."""
    omitted: dict[str, str] = {}
    """The reason for each result that no experiment reproduces."""
    names: dict[str, str] = {}
    colours: dict[str, Colour] = {}


def sources() -> dict[str, Source]:
    files = sorted(catalogue.ROOT.glob(f"*/{catalogue.SOURCE_FILE}"))
    return {
        file.parent.name: validated(Source, yaml_text.read(file), file.parent.name)
        for file in files
    }


@dataclass(frozen=True)
class ItemFinding:
    """One item of a source, as one experiment reproduces it."""

    experiment: str
    name: str
    item: Item
    data: DataSpec | None
    result: Result | None = None
    """The experiment's result, or None if it has not been run."""
    rows: Mapping[str, list[Cell]] = field(default_factory=dict)
    claims: list[CheckedClaim] = field(default_factory=list)
    is_stand_in: bool = False
    applies: bool = True
    """Whether the run has the settings that the item is about."""

    @property
    def source(self) -> str:
        return self.item.source or self.experiment.partition("/")[0]

    @property
    def naming(self) -> Naming:
        return Naming(config_of(self.result).names if self.result else {})

    @property
    def needs_files(self) -> bool:
        return bool(self.data and self.data.files)

    @property
    def cells(self) -> list[Cell]:
        return [cell for row in self.rows.values() for cell in row if cell.verdict]

    @property
    def regression(self) -> str:
        """How a table is worse than its recorded state, if it is."""
        recorded = self.item.table.recorded if self.item.table else None
        if not (self.result and self.applies and recorded):
            return ""
        within, rms = printed_values.state_of(self.cells)
        fewest = recorded.within - recorded.allowance.within
        largest = recorded.rms + recorded.allowance.rms
        if within >= fewest and rms <= largest:
            return ""
        return (
            f"{within} of its {len(self.cells)} values are within tolerance, with an rms error of "
            f"{rms:.3g}. Its recorded state allows no fewer than {fewest}, and at most {largest:g}."
        )

    def shown_rows(self) -> Iterator[tuple[str, list[tuple[Cell, str]]]]:
        """Yield each row of the table: its name, and its cells with the texts of our values."""
        words = self.item.table.words if self.item.table else {}
        texts = by_column([[cell.entry(words) for cell in row] for row in self.rows.values()])
        for (name, cells), ours in zip(self.rows.items(), texts, strict=True):
            yield name, list(zip(cells, ours, strict=True))

    def failures(self) -> Iterator[str]:
        place = f"{self.experiment}, {self.name}"
        if self.regression:
            yield f"{place}: {self.regression}"
        for cell in self.cells:
            if cell.verdict == "fails":
                values = f"ours is {cell.ours}, printed {cell.printed}. {cell.why}".strip()
                yield f"{place}, {cell.row}, {cell.column}: {values}"
        for checked in self.claims:
            if checked.verdict == "fails":
                yield f'{place}: "{checked.claim.says}" ({"; ".join(checked.evidence)})'


def failures_of(found: Iterable[ItemFinding]) -> list[str]:
    return [failure for finding in found for failure in finding.failures()]


def judge(result: Result, config: Config | None = None) -> list[ItemFinding]:
    """Hold a result against its `reproduces`, or against those of a later `config` if given."""
    config = config or config_of(result)
    found = []
    for name, item in config.reproduces.items():
        rows = printed_values.compare(item.table, result.table) if item.table else {}
        checked = [claims.check(claim, result.table) for claim in item.claims]
        if config.stand_in:
            rows = {row: list(map(_illustrating, cells)) for row, cells in rows.items()}
            checked = list(map(_illustrating, checked))
        experiment = result.record["name"]
        found.append(
            ItemFinding(experiment, name, item, config.data, result, rows, checked, config.stand_in)
        )
    return found


def as_reported(result: Result) -> list[ItemFinding]:
    """The findings that a run shows. Those about other settings than its own have no verdicts."""
    inapplicable = result.record.get("not_applicable", ())
    return [_not_applied(each) if each.name in inapplicable else each for each in judge(result)]


def _not_applied(finding: ItemFinding) -> ItemFinding:
    return replace(
        finding,
        rows={row: list(map(_unjudged, cells)) for row, cells in finding.rows.items()},
        claims=list(map(_unjudged, finding.claims)),
        applies=False,
    )


def _unjudged(judged: Judged) -> Judged:
    return replace(judged, verdict=NOT_APPLICABLE) if judged.verdict else judged


def _illustrating(judged: Judged) -> Judged:
    """Mark a verdict on stand-in data as an illustration. A failure stays a failure."""
    is_kept = judged.verdict in (None, "fails")
    return judged if is_kept else replace(judged, verdict="illustration")


def check(config: Config) -> None:
    """Refuse, before any work, printed values and conditions that cannot be read."""
    for name, item in config.reproduces.items():
        try:
            if item.table:
                printed_values.printed_rows(item.table)
            for claim in item.claims:
                claims.parsed(claim)
        except InputError as error:
            raise InputError(f"reproduces.{name}: {error}") from None


def check_figures(config: Config, columns: list[str]) -> None:
    """Refuse, before any work, a figure that could not be drawn from a table with `columns`."""
    for name, spec in config.figures.items():
        check_columns(columns_used(spec), columns, f"figures.{name}")
    for name, item in config.reproduces.items():
        for figure in item.figures:
            if figure not in config.figures:
                hint = suggestion(figure, config.figures)
                raise InputError(f"reproduces.{name}.figures: there is no '{figure}'. {hint}")
