"""The keys of an experiment file."""

from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import (
    AfterValidator,
    Field,
    PlainValidator,
    TypeAdapter,
    ValidationInfo,
    field_validator,
    model_validator,
)

from simstudy.config.presentation import Colour, FigureSpec, Item
from simstudy.config.validation import Schema, Whole
from simstudy.errors import InputError

MAX_REPLICATIONS = 1_000_000_000


def _expression(value: Any) -> Any:
    if value is None or isinstance(value, dict):
        raise ValueError("write a number or an expression, such as Normal(0, 1)")
    if isinstance(value, str) and value.count("(") > value.count(")") and "," not in value:
        raise ValueError("close the bracket; inside { }, put quotes round text that holds a comma")
    return value


Source = Annotated[Any, AfterValidator(_expression)]
"""An expression as YAML holds it: text, a number or a list."""
Replications = Annotated[Whole, Field(ge=1, le=MAX_REPLICATIONS)]


def _count_or_expression(value: Any) -> int | str:
    is_expression = isinstance(value, str) and any(letter.isalpha() for letter in value)
    return value if is_expression else TypeAdapter(Replications).validate_python(value)


class NetworkSpec(Schema):
    """Variables drawn once for each time, once for each site, and for each case, in that order."""

    times: Annotated[Whole, Field(ge=1)]
    sites: Annotated[Whole, Field(ge=1)] = 1
    by_time: dict[str, Source] = {}
    by_site: dict[str, Source] = {}
    by_case: dict[str, Source]


class SeriesSpec(Schema):
    file: str
    column: str
    time: str


class MonthlySpec(SeriesSpec):
    """A monthly column that is never revised. Each quarter gets its mean."""

    earlier: SeriesSpec | None = None
    """A quarterly column, for the quarters before this one starts."""


class RealTimeSpec(Schema):
    """Quarterly series as they stood at each date, by the names that their columns get."""

    vintages: Annotated[dict[str, str], Field(min_length=1)]
    monthly: dict[str, MonthlySpec] = {}
    estimate: Annotated[Whole, Field(ge=1, le=400)] = 2
    """The outcome for a quarter is its value this many vintages later."""
    final: list[str] = []
    """Series to take from their last vintage, as if they were never revised."""
    fill_unrebased: bool = False
    """A vintage that starts late takes its early levels from the one before, in that one's base."""


class DataSpec(Schema):
    """Where a table of cases comes from, and which of its rows count."""

    file: str | list[str] | None = None
    """Or a folder, or several of either."""
    simulate: NetworkSpec | None = None
    dataset: Literal["sp500", "us_quarterly"] | None = None
    real_time: RealTimeSpec | None = None
    covers: tuple[str, str] | None = None
    """The first and the last time that each file must reach. A shorter one is cut off."""
    published: str = ""
    """Where the file can be had, for whoever lacks it."""
    sheet: str | None = None
    missing: list[str] | str = []
    decimal: Literal[".", ","] | None = None
    separator: str | None = None
    encoding: str | None = None
    header_row: Annotated[Whole, Field(ge=1)] | None = None
    keep: Source = True
    """Other rows are as if they were not in the file."""
    time: str | None = None
    columns: dict[str, Source] = {}
    evaluate: Source = True
    """Other rows are not scored, though models may learn from them."""
    by: list[str] | str = []
    truth: str | None = None
    """The file of the outcomes, if they are not beside the forecasts."""
    join: list[str] = []
    """Its keys, each a shared name or OURS=ITS. By default, the columns that both files have."""
    model: str | None = None
    case: list[str] = []
    value: str | None = None
    member: str | None = None
    level: str | None = None
    parameter: str | None = None
    forecast: Source = None
    """An expression that holds for each model."""
    baseline: str | None = None
    horizon: Annotated[Whole, Field(ge=1)] | None = None
    """How many time steps ahead the forecasts are. By default the table tells."""
    horizon_unit: Literal["hour", "day", "week", "month", "quarter", "year"] | None = None
    """Of the values in a column of horizons."""

    @property
    def paths(self) -> list[str]:
        return [self.file] if isinstance(self.file, str) else self.file or []

    @property
    def groups(self) -> list[str]:
        return [self.by] if isinstance(self.by, str) else self.by

    @property
    def files(self) -> list[str]:
        if self.file or not self.real_time:
            return [*self.paths, *filter(None, [self.truth])]
        files = list(self.real_time.vintages.values())
        for series in self.real_time.monthly.values():
            files.append(series.file)
            if series.earlier:
                files.append(series.earlier.file)
        return list(dict.fromkeys(files))

    def check_files(self, folder: Path) -> None:
        if missing := [str(folder / name) for name in self.files if not (folder / name).exists()]:
            raise InputError(
                f"data: there is no file {', nor '.join(missing)}. Check its name, or give its "
                f"folder with --data. {self.published}".strip()
            )


class Config(Schema):
    """An experiment, before its expressions are read."""

    INCIDENTAL: ClassVar = (
        *("title", "notes", "figures", "reproduces", "full", "seconds", "on_request", "stand_in"),
        *("names", "colours", "citation"),
        *("replications", "precision", "max_replications"),
    )
    """The keys that change no block's numbers."""
    PRESENTATION: ClassVar = ("title", "citation", "names", "colours", "figures", "reproduces")
    """The keys that only say how the numbers are shown and judged."""
    WITHOUT_EXPRESSIONS: ClassVar = (*PRESENTATION, "notes")

    title: str = ""
    citation: str = ""
    """The publication whose design this is, for the run's page."""
    notes: list[str] = []
    seed: Annotated[Whole, Field(ge=0)] = 1
    """The same seed gives the same draws."""
    replications: Annotated[int | str, PlainValidator(_count_or_expression)] | None = None
    """How many samples are drawn at each setting: a number, or an expression of the axes."""
    precision: Annotated[float, Field(gt=0)] | None = None
    """In place of replications: go on until every standard error is below this."""
    max_replications: Replications = 1_000_000
    """The most replications that precision may take."""
    n: Any = None
    """The number of cases in each sample."""
    burn_in: Source = 0
    """The number of earlier cases that are drawn, and not scored."""
    common_draws: bool = False
    """Whether a smaller n is the start of a larger one, and all settings share random numbers."""
    data: DataSpec | None = None
    """A table of cases, in place of a simulated process."""
    parameters: dict[str, Source] = {}
    """Named constants and expressions."""
    sweep: dict[str, Source] = {}
    """The axes, each with its levels. Every combination is run."""
    per_replication: dict[str, Source] = {}
    """Variables that are drawn once for each replication."""
    latent: dict[str, Source] = {}
    """Variables that are drawn for each case."""
    outcome: Source
    """The outcome's distribution, or its column in a table."""
    forecasters: dict[str, Source]
    """By name, each one's forecast, such as Normal(mu, 1)."""
    scores: dict[str, Source] = {}
    """By label, each score, such as crps or twcrps(above(r))."""
    analysis: dict[str, Any] = {"kind": "mean_scores"}
    """What is estimated: its kind, and its options."""
    also: list[dict[str, Any]] = []
    """Further analyses of the same cases."""
    names: dict[str, str] = {}
    """What readers see for a forecaster, a score, a statistic, an axis or 'AXIS = LEVEL'."""
    colours: dict[str, Colour] = {}
    figures: dict[str, FigureSpec] = {}
    """By name, the figures that take the place of the default ones."""
    reproduces: dict[str, Item] = {}
    full: dict[str, Any] = {}
    """The keys that --full lays over the others."""
    seconds: Annotated[float, Field(gt=0)] = 2
    """A rough cost, by which `reproduce` orders its work and reckons the time left."""
    on_request: bool = False
    """Whether `reproduce` runs it only when given its name."""
    stand_in: bool = False
    """Whether the data are not the source's, so that its values and claims are illustrations."""

    @model_validator(mode="before")
    @classmethod
    def _empty_sections_are_absent(cls, content: dict[str, Any]) -> dict[str, Any]:
        given = {
            key: value
            for key, value in content.items()
            if value is not None or key not in cls.model_fields
        }
        if "data" in given:  # A table's layout may say what the outcome and the forecasters are.
            return {"outcome": "", "forecasters": {}} | given
        return given

    @field_validator("forecasters")
    @classmethod
    def _some_forecaster(cls, forecasters: dict[str, Any], known: ValidationInfo) -> dict[str, Any]:
        if not forecasters and known.data.get("data", True) is None:
            raise ValueError("name at least one, as in 'ideal: Normal(0, 1)'")
        return forecasters
