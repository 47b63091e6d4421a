"""What came out of each figure and table of the sources."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from simstudy.config import catalogue, yaml_text
from simstudy.config.presentation import Item, columns_used
from simstudy.config.schema import Config, DataSpec
from simstudy.config.validation import Schema, validated
from simstudy.errors import InputError, suggestion
from simstudy.report import claims, verdicts
from simstudy.report.claims import CheckedClaim
from simstudy.report.verdicts import Cell
from simstudy.results.result import Result, config_of
from simstudy.rows import check_columns


class Source(Schema):
    """A publication. `omitted` gives the reason for each item that no experiment reproduces."""

    short: str
    citation: str
    readings: list[str] = []
    omitted: dict[str, str] = {}


def sources() -> dict[str, Source]:
    files = sorted(catalogue.ROOT.glob(f"*/{catalogue.SOURCE_FILE}"))
    return {
        file.parent.name: validated(Source, yaml_text.read(file), file.parent.name)
        for file in files
    }


@dataclass(frozen=True)
class Finding:
    """One item of a source, as one experiment reproduces it."""

    experiment: str
    name: str
    item: Item
    data: DataSpec | None
    result: Result | None = None
    """None where the experiment has no results."""
    rows: Mapping[str, list[Cell]] = field(default_factory=dict)
    claims: list[CheckedClaim] = field(default_factory=list)

    @property
    def source(self) -> str:
        return self.item.source or self.experiment.partition("/")[0]

    @property
    def needs_files(self) -> bool:
        return bool(self.data and self.data.files)

    @property
    def cells(self) -> list[Cell]:
        return [cell for row in self.rows.values() for cell in row if cell.verdict]

    @property
    def counts(self) -> Counter[str]:
        return Counter(str(judged.verdict) for judged in (*self.cells, *self.claims))  # type: ignore[attr-defined]

    def failures(self) -> Iterator[str]:
        place = f"{self.experiment}, {self.name}"
        for cell in self.cells:
            if cell.verdict == "fails":
                values = f"ours is {cell.ours}, printed {cell.printed}. {cell.why}".strip()
                yield f"{place}, {cell.row}, {cell.column}: {values}"
        for checked in self.claims:
            if checked.verdict == "fails":
                yield f'{place}: "{checked.claim.says}" ({"; ".join(checked.evidence)})'


def judge(result: Result) -> list[Finding]:
    return [
        Finding(
            result.record["name"],
            name,
            item,
            config_of(result).data,
            result,
            verdicts.compare(item.table, result.table) if item.table else {},
            [claims.check(claim, result.table) for claim in item.claims],
        )
        for name, item in config_of(result).reproduces.items()
    ]


def check(config: Config) -> None:
    """Refuse, before any work, printed values and conditions that cannot be read."""
    for name, item in config.reproduces.items():
        try:
            if item.table:
                verdicts.printed_rows(item.table)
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
