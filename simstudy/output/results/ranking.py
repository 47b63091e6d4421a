"""The forecasters of a table in order, and the differences between them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simstudy.config.presentation import FigureSpec
from simstudy.experiment.rows import (
    NO_SHARED_CASE,
    PAIRED,
    SKILLS,
    TEST,
    has_enough_cases,
    select,
    varying_axes,
)
from simstudy.output.naming import Naming
from simstudy.output.results.digits import Entry, TableValue, by_column
from simstudy.output.results.pivot import Pivot

LEVEL = 0.05
_MOST_LINES = 5


class Estimate(NamedTuple):
    value: float
    error: float
    n: int


_BLANK = Estimate(math.nan, math.nan, 0)


class Contrast(NamedTuple):
    """One forecaster's mean score less another's, on the cases that both forecast."""

    difference: float
    error: float
    share: float
    """The difference as a share of the other's mean, if both means are positive."""
    p_value: float
    agrees_with_test: bool
    """Whether the test favours the same one. Wilcoxon's, being of ranks, need not."""
    n: int
    test: str

    def p_value_among(self, ranked: int) -> float:
        """By Bonferroni's rule, since any of the others could have come out as the best."""
        return min(self.p_value * max(ranked - 1, 1), 1)

    def is_significant_among(self, ranked: int) -> bool:
        """An infinite score shows that the expected one is infinite too, and needs no test."""
        is_tested = self.p_value_among(ranked) < LEVEL and self.agrees_with_test
        return is_tested or math.isinf(self.difference)


@dataclass(frozen=True)
class Field:
    """The rows of one score at one setting, by statistic, forecaster and `versus`."""

    setting: Mapping[str, Any]
    rows: Mapping[tuple[str, str, str], Estimate]
    tests: Mapping[str, str]
    """The name of the test behind each statistic that has one."""

    @cached_property
    def skill(self) -> str:
        """The statistic that sums up a forecaster: a skill on shared cases, or else the mean."""
        present = {statistic for statistic, _, _ in self.rows}
        return next((name for name in SKILLS if name in present), "mean")

    @cached_property
    def _entrants(self) -> dict[str, Estimate]:
        """The row that each forecaster is ranked by: its mean score, or its place by skill."""
        wanted = "mean" if self.skill == "mean" else "place"
        return {name: row for (kind, name, _), row in self.rows.items() if kind == wanted}

    @property
    def has_strangers(self) -> bool:
        """Whether some pair shares no case."""
        return (NO_SHARED_CASE, "", "") in self.rows

    def cases(self, name: str) -> int:
        return self._entrants[name].n

    def with_few_cases(self) -> list[str]:
        """Return the forecasters that have too few cases to be ranked."""
        counts = np.array([row.n for row in self._entrants.values()])
        enough = has_enough_cases(counts) if len(counts) else ()
        return [name for name, has in zip(self._entrants, enough, strict=True) if not has]

    def order(self) -> list[str]:
        """Return the ranked forecasters, from the best down."""
        return self._order

    @cached_property
    def _order(self) -> list[str]:
        few = set(self.with_few_cases())
        values = {name: row.value for name, row in self._entrants.items()}
        ranked = (name for name in values if name not in few and not math.isnan(values[name]))
        return sorted(ranked, key=lambda name: values[name])

    def unranked(self) -> list[str]:
        ranked = set(self.order())
        return [name for name in self._entrants if name not in ranked]

    def is_significant(self, found: Contrast) -> bool:
        return found.is_significant_among(len(self.order()))

    def is_tie(self, found: Contrast, name: str) -> bool:
        """Whether the difference is only rounding error, beside the mean score of `name`."""
        mean = self.rows.get(("mean", name, ""))
        return abs(found.difference) <= 1e-12 * (abs(mean.value) if mean else 0)

    def unbeaten(self) -> str | None:
        """Return the first forecaster over which the leader has no significant lead.

        One with too few cases to be ranked counts only if it is significantly better.
        """
        best = self.order()[0]
        few = self.with_few_cases()
        incomparable = [name for name in self.unranked() if name not in few]
        for other in (*self.order()[1:], *incomparable):
            contrast = self.contrast(best, other)
            if not (contrast and contrast.difference < 0 and self.is_significant(contrast)):
                return other
        for other in few:
            contrast = self.contrast(best, other)
            if contrast and contrast.difference > 0 and self.is_significant(contrast):
                return other
        return None

    def contrast(self, name: str, other: str) -> Contrast | None:
        """Compare `name` with `other`. Return None if they share no case, or were not compared."""
        # The table has each pair in one order only.
        is_reversed = ("p_value", other, name) in self.rows
        pair = (other, name) if is_reversed else (name, other)
        sign = -1 if is_reversed else 1
        test = next((kind for kind in self.tests if (kind, *pair) in self.rows), "")
        test_statistic = sign * self.rows.get((test, *pair), _BLANK).value
        ours = self.rows.get(("mean", name, ""), _BLANK)
        theirs = self.rows.get(("mean", other, ""), _BLANK)
        ratio = ours.value / theirs.value if min(ours.value, theirs.value) > 0 else math.nan
        if tested := self.rows.get((PAIRED, *pair)) or self.rows.get(("difference", *pair)):
            difference = Estimate(sign * tested.value, tested.error, tested.n)
            if not ours.n == theirs.n == tested.n:  # The means are not those of the shared cases.
                ratio = self.rows.get(("ratio", *pair), _BLANK).value ** sign
        elif self.skill == "mean" and ours.n == theirs.n > 0:
            difference = Estimate(ours.value - theirs.value, math.nan, ours.n)
        else:
            return None
        return Contrast(
            difference=difference.value,
            error=difference.error,
            share=ratio - 1,
            p_value=self.rows.get(("p_value", *pair), _BLANK).value if test else math.nan,
            agrees_with_test=test_statistic * difference.value > 0,
            n=difference.n,
            test=self.tests.get(test, ""),
        )


def ranking_axes(table: pd.DataFrame, score: str) -> list[str]:
    """Return the axes along which the ranking by this score may change."""
    rows = select(table, {"score": score})
    means = select(rows, {"statistic": "mean"})
    return varying_axes(means if len(means) else select(rows, {"statistic": list(SKILLS)}))


def stored_differences(
    table: pd.DataFrame, paired: pd.DataFrame, score: str
) -> list[dict[str, Any]]:
    """The tested differences in one score, for `run.json`. JSON has no NaN, so that is None."""
    keys = [*ranking_axes(table, score), "forecaster", "versus"]
    rows = select(paired, {"score": score}).drop_duplicates(keys)[[*keys, "n", "value", "mcse"]]
    rows = rows[np.isfinite(rows["value"])]
    return [
        {str(key): None if pd.isna(value) else value for key, value in row.items()}
        for row in rows.to_dict("records")
    ]


class Ranking:
    def __init__(
        self,
        table: pd.DataFrame,
        score: str,
        baseline: str | None,
        naming: Naming,
        tests: Mapping[str, str],
        differences: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        """`differences` are what `stored_differences` gave when the experiment was run."""
        self.score = score
        self.baseline = baseline
        self.naming = naming
        self._rows = select(table, {"score": score})
        self.axes = ranking_axes(table, score)
        if TEST in table and (self._rows[TEST] == "").any():  # Of several tests, the first counts.
            first = next(iter(select(self._rows, {"statistic": list(tests)})[TEST]), "")
            self._rows = select(self._rows, {TEST: ["", first]})
            tests = dict.fromkeys(tests, naming.of(first)) if first else tests
        by_setting: dict[tuple[Any, ...], dict[tuple[str, str, str], Estimate]] = {}
        columns = ["statistic", "forecaster", "versus", "value", "mcse", "n", *self.axes]
        records = zip(*(self._rows[column].tolist() for column in columns), strict=True)
        for statistic, name, other, value, error, n, *levels in records:
            estimates = by_setting.setdefault(tuple(levels), {})
            estimates[statistic, name, other] = Estimate(value, error, n)
        for stored in differences:
            error = math.nan if stored["mcse"] is None else stored["mcse"]
            estimates = by_setting.setdefault(tuple(stored[axis] for axis in self.axes), {})
            key = PAIRED, stored["forecaster"], stored["versus"]
            estimates[key] = Estimate(stored["value"], error, stored["n"])
        self.fields: list[Field] = []
        for setting, estimates in by_setting.items():
            field = Field(dict(zip(self.axes, setting, strict=True)), estimates, tests)
            if field.order() or len(field.unranked()) > 1:
                self.fields.append(field)

    def leaders(self) -> list[str]:
        """Return all the ranked forecasters, in the order of their mean place over the settings."""
        places: dict[str, list[float]] = {}
        for order in map(Field.order, self.fields):
            for place, name in enumerate(order, 1):
                places.setdefault(name, []).append(place / (len(order) + 1))
        return sorted(places, key=lambda name: sum(places[name]) / len(places[name]))

    @property
    def reference(self) -> str:
        """The forecaster that the others are compared with: the baseline, or else the leader."""
        leaders = self.leaders()
        return self.baseline if self.baseline in leaders else leaders[0]

    def league(self, most_rows: int) -> Pivot:
        """Each setting's forecasters, from the best down, against the reference."""
        name_of = self.naming.of
        reference = self.reference
        skill = self.fields[0].skill
        rows = []
        for field in self.fields[:most_rows]:
            setting = [self.naming.level(*item) for item in field.setting.items()]
            unranked = field.unranked()
            for name in (*field.order(), *unranked):
                mean = field.rows.get(("mean", name, ""), _BLANK)
                label = f"{name_of(name)} (not ranked)" if name in unranked else name_of(name)
                cells: list[Entry] = [*setting, label, f"{field.cases(name):,}"]
                cells.append(TableValue(mean.value, mean.error) if mean.n else "")
                if skill != "mean":
                    value = field.rows.get((skill, name, ""), _BLANK).value
                    cells.append("" if math.isnan(value) else f"{value:.3f}")
                contrast = field.contrast(name, reference) if name != reference else None
                cells += (_change(contrast), p_text(contrast.p_value)) if contrast else ("", "")
                rows.append(cells)
        header = [*map(name_of, self.axes), "", "cases", f"mean {name_of(self.score)}"]
        if skill != "mean":
            header.append("mean diff." if skill == "mean_difference" else "rel. skill")
        against = name_of(reference)
        title = f"From the best down; the change and its own p-value are against {against}"
        is_excerpt = len(rows) > most_rows or len(self.fields) > most_rows
        body = by_column(rows[:most_rows])
        return Pivot(title, [*header, "change", "p"], body, len(self.axes) + 1, is_excerpt)

    def figure(self) -> FigureSpec:
        """Return the figure that shows the rows of `differences`."""
        score = self.naming.of(self.score)
        reference = self.naming.of(self.reference)
        others = [name for name in self.leaders() if name != self.reference]
        title = f"Paired differences from {reference}; below 0 is better"
        layout: dict[str, Any] = {"x": "forecaster"}
        where: dict[str, Any] = {"statistic": PAIRED}
        if self.axes:
            layout = {"x": self.axes[0], "lines": "forecaster"}
            where["forecaster"] = others[:_MOST_LINES]
            if len(others) > _MOST_LINES:
                title += f" (the best {_MOST_LINES} of {len(others)})"
        return FigureSpec(
            title=title,
            where=where,
            ylabel=f"Difference in mean {score}",
            horizontal={f"Equal to {reference}": 0},
            sideways=True,
            **layout,
        )

    def differences(self) -> pd.DataFrame:
        """Rows like the table's: each forecaster less the reference, with the test's error."""
        reference = self.reference
        template = dict(self._rows.iloc[0]) | {"statistic": PAIRED, "versus": reference}
        rows = []
        for field in self.fields:
            for name in field.order():
                if name != reference and (contrast := field.contrast(name, reference)):
                    row = {**template, **field.setting, "forecaster": name, "n": contrast.n}
                    rows.append(row | {"value": contrast.difference, "mcse": contrast.error})
        return pd.DataFrame(rows)


def percent_text(share: float, sign: str = "") -> str:
    precision = ".1f" if abs(share) >= 0.001 else ".2g"
    return format(100 * share, sign + precision) + "%"


def p_text(value: float) -> str:
    if math.isnan(value):
        return "no test"
    return "< 0.001" if value < 0.001 else f"{value:.3f}"


def _change(found: Contrast) -> str:
    if not math.isfinite(found.difference):
        return ""
    return f"{found.difference:+.4g}" if math.isnan(found.share) else percent_text(found.share, "+")
