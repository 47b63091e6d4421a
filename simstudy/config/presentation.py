"""The keys that declare figures, printed values and claims."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, Strict, model_validator

from simstudy.config.validation import Schema

TABLE_COLUMNS = (
    *("position", "n", "replications", "forecaster", "versus", "score", "statistic"),
    *("value", "mcse"),
)
"""The columns of a table of results, besides one for each axis."""
Filter = dict[str, Any]
"""Picks rows of the table: for each column a value, a list of values, or {from: a, to: b}."""
Facets = str | list[str] | dict[str, Filter]
"""The column or columns whose values tell groups apart, or a named filter for each group."""
Role = Literal["score", "forecaster"]
COLUMNS_OF: dict[Role, tuple[str, ...]] = {
    "score": ("score",),
    "forecaster": ("forecaster", "versus"),
}
"""The columns in which the label of each may stand."""

Colour = Literal[
    "black",
    "vermilion",
    "blue",
    "green",
    "orange",
    "purple",
    "sky",
    "grey",
    "indigo",
    "wine",
    "forest",
    "steel",
    "olive",
    "violet",
    "brown",
    "pine",
    "magenta",
    "teal",
]


class Layer(Schema):
    """One set of marks in every panel of a figure."""

    mark: Literal["line", "point", "bar", "stem", "band", "shade_above", "dot", "tile", "box"] = (
        "line"
    )
    where: Filter = {}
    x: str | Filter | None = None
    """A column, or the rows whose values are the x of the rows at the same position."""
    y: str | None = None
    """For tiles, the column that runs up the side."""
    contours: list[float] | None = None
    """For tiles, the values at which a line is drawn. By default, any target power."""
    low: Filter = {}
    """For a band, the rows of its lower edge."""
    lines: Facets | None = None
    across: list[str] = []
    """Columns whose panels all show this layer, as the outcomes beside each forecaster."""
    label: str = ""
    colour: Colour | None = None


class Axes(Schema):
    """What a figure may set for all its panels, and a named panel for itself."""

    xlabel: str | None = None
    ylabel: str | None = None
    xlim: tuple[float | None, float | None] | None = None
    ylim: tuple[float | None, float | None] | None = None
    xscale: Literal["linear", "log"] = "linear"
    yscale: Literal["linear", "log", "symlog"] = "linear"
    horizontal: dict[str, float | list[float]] | None = None
    """Reference lines, by their label in the legend."""
    vertical: dict[str, float | list[float]] = {}
    diagonal: bool | str = False
    """The line y = x, with this label in the legend if it is text."""


class FigureSpec(Layer, Axes):
    """A grid of panels. Its own layer keys serve as the only layer, or as the layers' defaults."""

    title: str = ""
    notes: list[str] | None = None
    """In place of the run's own, if those are about other cases than the figure shows."""
    more_notes: list[str] = []
    """After the run's own."""
    rows: Facets | None = None
    columns: Facets | None = None
    panels: Facets | None = None
    """Panels that wrap, in place of rows and columns."""
    wrap: Annotated[int, Field(ge=1, le=10)] = 3
    share_y: Literal["all", "row", "none"] = "row"
    sideways: bool = False
    """Whether names run down the left even if they would fit side by side."""
    layers: list[Layer] = []
    axes: dict[str, Axes] = {}
    """Settings for single rows, columns or panels, by their name."""
    bold: list[str] = []
    """The series to draw boldly over the others."""
    added: dict[Role, list[str]] = {}
    """Those to draw besides what its filters pick. A shipped figure gets this by itself."""

    @model_validator(mode="after")
    def _keys_suit_marks(self) -> Self:
        layers = self.all_layers()
        for layer in layers:
            if layer.mark == "tile" and not (
                isinstance(layer.x, str) and layer.y not in (None, layer.x)
            ):
                raise ValueError("tiles need two different columns, as in 'x: n' and 'y: bias'")
            if layer.mark == "box" and isinstance(layer.x, dict):
                raise ValueError("boxes stand over a column, as in 'x: forecaster'")
        has_tiles = any(layer.mark == "tile" for layer in layers)
        if not has_tiles and any(layer.y or layer.contours for layer in layers):
            raise ValueError("y and contours are for a heat map. Add 'mark: tile'")
        return self

    def all_layers(self) -> list[Layer]:
        defaults = self.model_dump(include=set(Layer.model_fields))
        changes = [layer.model_dump(exclude_unset=True) for layer in self.layers] or [{}]
        layers = []
        for change in changes:
            settings = defaults | change
            settings["where"] = self.where | change.get("where", {})
            if settings["mark"] == "box" and settings["x"] is None:
                settings["x"] = "forecaster"
            layers.append(Layer(**settings))
        return layers


class Difference(Schema):
    """A printed value that is known not to come out."""

    row: str | None = None
    column: str | None = None
    kind: Literal["misprint", "explained"]
    why: str
    right: Annotated[str, Strict()] = ""
    """What should have been printed in its cells. Ours are held to that."""


class PrintedSize(Schema):
    """The size of the source's own simulation, from which its standard error follows."""

    replications: Annotated[int, Field(ge=1)] = 1
    n: Annotated[int, Field(ge=1)] | None = None


class Tolerance(Schema):
    """How near is "close", where Monte Carlo error does not apply."""

    absolute: float = 0
    relative: float = 0


class Allowance(Schema):
    """By how much Monte Carlo error alone may make a table's state worse."""

    within: Annotated[int, Field(ge=0)] = 0
    rms: Annotated[float, Field(ge=0)] = 0


class Recorded(Schema):
    """The state of a table with a tolerance. It fails if it gets worse."""

    within: Annotated[int, Field(ge=0)]
    """How many of its printed values ours come within the tolerance of."""
    rms: Annotated[float, Field(ge=0)]
    """The root mean square of the differences."""
    allowance: Allowance = Allowance()


class TableSpec(Schema):
    """A table of our values, with the printed ones where there are any."""

    where: Filter = {}
    rows: Facets = "forecaster"
    columns: list[str] | dict[str, Filter]
    """Score labels, or a named filter for each column."""
    factor: dict[str, float] = {}
    """By column: 100 for one that is printed in per cent."""
    printed: dict[str, Annotated[str, Strict()]] = {}
    """For each row, the values as printed, with spaces between them and - for a blank."""
    size: PrintedSize | None = None
    tolerance: Tolerance | None = None
    tolerances: dict[str, Tolerance] = {}
    """For rows or columns, by name, that hold another kind of value than `tolerance` is for."""
    recorded: Recorded | None = None
    ranks: bool = False
    """Whether the values are ranks, which are never too noisy to tell."""
    repeats: list[str] = []
    """The columns whose values another item prints too. They are not counted again."""
    differences: list[Difference] = []
    words: dict[str, float] = {}
    """The value that each printed word stands for, such as {yes: 1, no: 0}."""


class Claim(Schema):
    """What a source's text says, as a condition on the table."""

    says: str
    holds: str
    explained: str = ""
    """Why it is known not to hold."""
    binding: bool = True
    """False where the data are not the source's, so that a miss is a finding and no fault."""


class Item(Schema):
    """A figure or table of a source."""

    caption: str = ""
    source: str | None = None
    """The source's key, if it is not the experiment's folder."""
    figures: list[str] = []
    table: TableSpec | None = None
    claims: list[Claim] = []
    note: str = ""
    cause: str = ""
    """Of whatever differs and has no reason of its own."""
    beside: bool = False
    """Whether this is the direct reading of an item for which a matched one is counted."""


def columns_used(spec: FigureSpec) -> Iterator[str]:
    layers = spec.all_layers()
    for facets in (spec.rows, spec.columns, spec.panels, *(layer.lines for layer in layers)):
        if isinstance(facets, Mapping):
            yield from itertools.chain(*facets.values())
        elif isinstance(facets, str):
            yield facets
        elif facets:
            yield from facets
    for layer in layers:
        yield from (*layer.where, *layer.low, *layer.across)
        if layer.y:
            yield layer.y
        if isinstance(layer.x, str):
            yield layer.x
        elif layer.x:
            yield from layer.x
