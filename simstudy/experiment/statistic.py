"""How the rows of a table are shown. A run stores this, so that showing them needs no analysis."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal

import pandas as pd

from simstudy.experiment.rows import select

SELECTED = "cases selected"
"""The statistic of a kept value: how many of a sample's cases meet a condition."""


@dataclass(frozen=True)
class Statistic:
    """How the rows of one statistic are shown in tables and figures.

    Parameters
    ----------
    label
        The label of an axis of its values.
    meaning
        The title of a table of them. What follows a semicolon says how to read it, and goes into
        a note below a printed table.
    layout
        Keys of its default figure, where that differs from a curve for each forecaster.
    bounds
        The least and the greatest value possible. Bands stay within them.
    reference
        Horizontal lines by their labels, for any figure of it that declares none.
    repeats
        The name of a statistic beside which this one needs no figure.
    pair
        What a row's forecaster and its `versus` are called together.
    is_share
        Whether it is a share of the replications, and so gets Wilson's interval. That is known
        anyway of a row from `summaries.share`.
    edges
        The edges of a histogram's bins: an expression, or the numbers.
    is_of_cases
        Whether its kept values are one for each case.
    joint_table
        The title of a table in which it is one column.
    words
        What a table shows in place of some values.
    is_drawn
        Whether it gets a default figure, and not just a table.
    is_headline
        Whether the terminal shows it even if it does not come first.
    is_p_value
        Whether it is a p-value. If most are near 0, they get a logarithmic axis.
    of_scores
        ``"mean"`` for a mean score, and ``"difference"`` for a difference of two.
    test
        The name of the test of equal skill whose statistic it is.
    has_default_variance
        Whether that test takes its variance, and so its critical value, from a table's length.
    pair_of_two
        What takes the place of `pair` if there are only two forecasters.
    power
        The target of a share. Its curves get a line there, and its heat maps a contour.
    is_of_all_sizes
        Whether it sums up a sweep of n, so that its own `n` is only the largest of that.

    Examples
    --------
    >>> Statistic("Hit rate", bounds=(0, 1)).stored()
    {'label': 'Hit rate', 'bounds': [0, 1]}
    """

    label: str = ""
    meaning: str = ""
    layout: Mapping[str, object] = field(default_factory=dict)
    bounds: tuple[float, float] = (-math.inf, math.inf)
    reference: Mapping[str, float] = field(default_factory=dict)
    repeats: str = ""
    pair: str = "{} against {}"
    is_share: bool = False
    edges: object = None
    is_of_cases: bool = False
    joint_table: str = ""
    words: Mapping[float, str] = field(default_factory=dict)
    is_drawn: bool = True
    is_headline: bool = False
    is_p_value: bool = False
    of_scores: Literal["mean", "difference"] | None = None
    test: str = ""
    has_default_variance: bool = False
    pair_of_two: str = ""
    power: float | None = None
    is_of_all_sizes: bool = False

    def stored(self) -> dict[str, Any]:
        """The fields that differ from their defaults, as `run.json` holds them."""
        usual = Statistic()
        given = {
            item.name: getattr(self, item.name)
            for item in fields(self)
            if getattr(self, item.name) != getattr(usual, item.name)
        }
        if "bounds" in given:
            given["bounds"] = stored_bounds(self.bounds)
        content: dict[str, Any] = json.loads(json.dumps(given, allow_nan=False))
        return content

    @classmethod
    def from_stored(cls, content: Mapping[str, Any]) -> "Statistic":
        """The inverse of `stored`. It passes over the fields of a later release."""
        given = {item.name: content[item.name] for item in fields(cls) if item.name in content}
        given["bounds"] = bounds_from_stored(content)
        given["words"] = {float(value): word for value, word in content.get("words", {}).items()}
        return cls(**given)


Statistics = Mapping[str, Statistic]


def stored_bounds(bounds: Iterable[float]) -> list[float | None]:
    """JSON has no infinity, so an open end is None."""
    return [None if math.isinf(end) else end for end in bounds]


def bounds_from_stored(content: Mapping[str, Any]) -> tuple[float, float]:
    low, high = content.get("bounds", (None, None))
    return -math.inf if low is None else low, math.inf if high is None else high


@dataclass(frozen=True)
class Shown:
    """The entry `shown` of `run.json`."""

    statistics: Statistics
    scores: Mapping[str, Mapping[str, Any]]
    """By label, each score's bounds and whether it is a coverage."""
    references: Sequence[Mapping[str, Any]]
    """Each has an analysis's lines for a statistic, and a filter of the rows that they hold for."""

    @classmethod
    def from_stored(cls, content: Mapping[str, Any]) -> "Shown":
        stored = content.get("statistics", {})
        statistics = {name: Statistic.from_stored(entry) for name, entry in stored.items()}
        return cls(statistics, content.get("scores", {}), content.get("references", ()))

    def statistic(self, name: str) -> Statistic:
        return self.statistics.get(name, Statistic())

    def bounds(self, statistic: str, score: str) -> tuple[float, float]:
        """A mean score has the bounds of its score."""
        if self.statistic(statistic).of_scores == "mean":
            return bounds_from_stored(self.scores.get(score, {}))
        return self.statistic(statistic).bounds

    def is_coverage(self, score: str) -> bool:
        return bool(self.scores.get(score, {}).get("is_coverage"))

    def can_rank(self, score: str) -> bool:
        """Whether a lower value of the score is better."""
        return not (self.is_coverage(score) or self.scores.get(score, {}).get("is_descriptive"))

    def reference_lines(self, statistic: str, rows: pd.DataFrame) -> dict[str, float]:
        """The lines of each analysis that has the same ones in all of its `rows`."""
        lines: dict[str, float] = {}
        for each in self._agreed("lines", statistic, rows):
            lines |= each
        return lines | {power_text(power): power for power in self.targets(statistic, rows)}

    def targets(self, statistic: str, rows: pd.DataFrame) -> list[float]:
        """The target power of each analysis that has the same one in all of its `rows`."""
        return list(filter(None, self._agreed("power", statistic, rows)))

    def is_target(self, statistic: str, power: float) -> bool:
        entries = (entry for entry in self.references if entry["statistic"] == statistic)
        return any(entry.get("power") == power for entry in entries)

    def _agreed(self, key: str, statistic: str, rows: pd.DataFrame) -> list[Any]:
        by_analysis: dict[str, list[Any]] = {}
        for entry in self.references:
            if entry["statistic"] == statistic and len(select(rows, entry["where"])):
                by_analysis.setdefault(entry["analysis"], []).append(entry.get(key))
        return [first for first, *others in by_analysis.values() if all(x == first for x in others)]


def power_text(power: float) -> str:
    return f"{100 * power:.10g}% power"
