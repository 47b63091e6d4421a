"""Who is best on a table of cases, by how much, and whether that is significant."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from simstudy.config.presentation import FigureSpec
from simstudy.figures.naming import Naming
from simstudy.results.pivot import Pivot, with_error
from simstudy.rows import select, varying_axes

LEVEL = 0.05
PAIRED = "paired difference"
"""The statistic of the rows that `Ranking.differences` makes."""
_TESTS = {"dm_statistic": "Diebold–Mariano test", "wilcoxon_statistic": "Wilcoxon test"}
_MOST_LINES = 5
_SKILLS = ("scaled_relative_skill", "relative_skill", "mean_difference")


class Row(NamedTuple):
    value: float
    error: float
    n: int


class Contrast(NamedTuple):
    """One forecaster's mean score less another's, on the cases that both forecast."""

    difference: float
    error: float
    share: float
    """The difference as a share of the other's mean, if both means are positive."""
    p_value: float
    is_significant: bool
    n: int
    test: str


@dataclass(frozen=True)
class Field:
    """The rows of one score at one setting, by statistic, forecaster and `versus`."""

    setting: Mapping[str, Any]
    rows: Mapping[tuple[str, str, str], Row]

    @property
    def skill(self) -> str:
        """The statistic that sums each one up."""
        present = {statistic for statistic, _, _ in self.rows}
        return next((name for name in _SKILLS if name in present), "mean")

    def order(self) -> list[str]:
        """From the best down, without those that cannot be ranked."""
        skill = "mean" if self.skill == "mean" else "place"
        values = {name: row.value for (kind, name, _), row in self.rows.items() if kind == skill}
        return sorted((n for n in values if not math.isnan(values[n])), key=values.__getitem__)

    def contrast(self, name: str, other: str) -> Contrast | None:
        """None if they share no case, or were not compared."""
        is_turned = ("p_value", other, name) in self.rows
        pair = (other, name) if is_turned else (name, other)
        sign, blank = -1 if is_turned else 1, Row(math.nan, math.nan, 0)
        kind = next((kind for kind in _TESTS if (kind, *pair) in self.rows), "")
        statistic = sign * self.rows.get((kind, *pair), blank).value
        if shared := self.rows.get(("difference", *pair)):
            difference, error, n = sign * shared.value, shared.error, shared.n
            ratio = self.rows.get(("ratio", *pair), blank).value ** sign
            # The test's error is that of the mean over times. Rescaled, a bar agrees with the test.
            if abs(difference) / 2 < abs(error * statistic) < 2 * abs(difference):
                error = abs(difference / statistic)
        else:
            ours, theirs = (self.rows.get(("mean", each, ""), blank) for each in (name, other))
            if self.skill != "mean" or ours.n != theirs.n or not ours.n:
                return None
            difference, n = ours.value - theirs.value, ours.n
            ratio = ours.value / theirs.value if min(ours.value, theirs.value) > 0 else math.nan
            is_known = kind == "dm_statistic" and statistic != 0
            error = abs(difference / statistic) if is_known else math.nan
        p_value = self.rows.get(("p_value", *pair), blank).value
        # A test weighs each time alike, and the mean each case, so their signs can differ.
        is_significant = p_value < LEVEL and statistic * difference > 0
        return Contrast(
            difference, error, ratio - 1, p_value, is_significant, n, _TESTS.get(kind, "")
        )


class Ranking:
    def __init__(
        self, table: pd.DataFrame, score: str, baseline: str | None, naming: Naming
    ) -> None:
        self.score, self.baseline, self._naming = score, baseline, naming
        self._rows = rows = select(table, {"score": score})
        self.axes = varying_axes(select(rows, {"statistic": "mean"}))
        by_setting: dict[tuple[Any, ...], dict[tuple[str, str, str], Row]] = {}
        columns = ["statistic", "forecaster", "versus", "value", "mcse", "n", *self.axes]
        for kind, name, other, value, error, n, *at in zip(
            *(rows[c].tolist() for c in columns), strict=True
        ):
            by_setting.setdefault(tuple(at), {})[kind, name, other] = Row(value, error, n)
        fields = (
            Field(dict(zip(self.axes, at, strict=True)), own) for at, own in by_setting.items()
        )
        self.fields = [field for field in fields if field.order()]

    def leaders(self) -> list[str]:
        """All the forecasters, by their mean place."""
        places: dict[str, list[float]] = {}
        for order in map(Field.order, self.fields):
            for place, name in enumerate(order, 1):
                places.setdefault(name, []).append(place / (len(order) + 1))
        return sorted(places, key=lambda name: sum(places[name]) / len(places[name]))

    @property
    def reference(self) -> str:
        leaders = self.leaders()
        return self.baseline if self.baseline in leaders else leaders[0]

    def sentences(self) -> list[str]:
        if len(self.fields) == 1:
            return list(self._of_field(self.fields[0]))
        return list(self._of_several())

    def _of_field(self, field: Field) -> Iterator[str]:
        best, *others = field.order()
        name, score = self._naming.of(best), self._naming.of(self.score)
        mean = field.rows.get(("mean", best, ""))
        size = (
            f"{_rounded(mean.value)} over {mean.n:,} case{'s' * (mean.n > 1)}"
            if mean
            else "unknown"
        )
        if not others:
            yield f"{name} has a mean {score} of {size}."
            return
        closest = field.contrast(best, others[0])
        is_tied = closest is not None and abs(closest.difference) <= 1e-12 * abs(
            mean.value if mean else 0
        )
        lead = f"ties with {self._naming.of(others[0])} for best" if is_tied else "is best"
        shared = " on the cases that each pair shares" * (field.skill != "mean")
        role = ", the baseline," * (best == self.baseline)
        yield f"{name}{role} {lead} by {score}{shared}. Its mean {score} is {size}."
        rivals = {self.baseline: "the baseline"} if self.baseline in others else {}
        for other, role in (rivals | {others[0]: rivals.get(others[0], "the runner-up")}).items():
            start = f"Against {role}, {self._naming.of(other)},"
            found = field.contrast(best, str(other))
            yield f"{start} {_in_words(found, score) if found else 'it shares no case.'}"

    def _of_several(self) -> Iterator[str]:
        of, count = self._naming.of, len(self.fields)
        wins = Counter(field.order()[0] for field in self.fields).most_common()
        settings = f"{count:,} settings of {' and '.join(map(of, self.axes))}"
        (first, most), *rest = wins
        others = "".join(f", {of(name)} in {n:,}" for name, n in rest[:3]) + ", and others" * bool(
            rest[3:]
        )
        yield f"By {of(self.score)}, {of(first)} is best in {most:,} of the {settings}{others}."
        rivals = [name for name in (self.baseline, *self.leaders()) if name and name != first]
        for other in rivals[:1]:
            found = [own for field in self.fields if (own := field.contrast(first, other))]
            signs = Counter(own.difference < 0 for own in found if own.is_significant)
            role = "the baseline, " * (other == self.baseline)
            yield (
                f"Against {role}{of(other)}, it is significantly better in {signs[True]:,} and "
                f"worse in {signs[False]:,} of {len(found):,}, at the {LEVEL:.0%} level in each."
            )

    def league(self, most_rows: int) -> Pivot:
        """Each setting's forecasters, from the best down, against the reference."""
        of, reference, skill = self._naming.of, self.reference, self.fields[0].skill
        rows = []
        for field in self.fields[:most_rows]:
            setting = [self._naming.level(*item) for item in field.setting.items()]
            for name in field.order():
                mean = field.rows.get(("mean", name, ""), Row(math.nan, math.nan, 0))
                cells = [*setting, of(name), f"{mean.n:,}", with_error(mean.value, mean.error)]
                own = field.rows.get((skill, name, ""))
                cells += [f"{own.value:.3f}" if own else ""] * (skill != "mean")
                found = field.contrast(name, reference) if name != reference else None
                rows.append([*cells, *((_change(found), _p(found.p_value)) if found else ("", ""))])
        header = [*map(of, self.axes), "", "cases", f"mean {of(self.score)}"]
        header += ["rel. skill" if "skill" in skill else "mean diff."] * (skill != "mean")
        title = f"From the best down; the change and its p-value are against {of(reference)}"
        is_excerpt = len(rows) > most_rows or len(self.fields) > most_rows
        return Pivot(
            title, [*header, "change", "p"], rows[:most_rows], len(self.axes) + 1, is_excerpt
        )

    def figure(self) -> FigureSpec:
        """Of the rows of `differences`."""
        score, reference = map(self._naming.of, (self.score, self.reference))
        others = [name for name in self.leaders() if name != self.reference]
        by_setting: dict[str, Any] = {"x": "forecaster"}
        where: dict[str, Any] = {"statistic": PAIRED}
        if self.axes:
            by_setting = {"x": self.axes[0], "lines": "forecaster"}
            where["forecaster"] = others[:_MOST_LINES]
        return FigureSpec(
            title=f"Paired differences from {reference}; below 0 is better"
            + f" (the best {_MOST_LINES} of {len(others)})"
            * (bool(self.axes) and len(others) > _MOST_LINES),
            where=where,
            ylabel=f"Difference in mean {score}",
            horizontal={f"Equal to {reference}": 0},
            sideways=True,
            **by_setting,
        )

    def differences(self) -> pd.DataFrame:
        """Rows like the table's: each forecaster less the reference, with the test's error."""
        reference, first = self.reference, dict(self._rows.iloc[0])
        labels = {"statistic": PAIRED, "versus": reference}
        return pd.DataFrame(
            {**first, **field.setting, **labels, "forecaster": name, "n": own.n}
            | {"value": own.difference, "mcse": own.error}
            for field in self.fields
            for name in field.order()
            if name != reference and (own := field.contrast(name, reference))
        )


def _in_words(found: Contrast, score: str) -> str:
    side = "lower" if found.difference < 0 else "higher"
    gap = _rounded(abs(found.difference))
    size = gap if math.isnan(found.share) else f"{_percent(abs(found.share))} ({gap})"
    change = f"{size} {side}" if found.difference else "the same"
    start = f"its {score} is {change} on {found.n:,} shared case{'s' * (found.n > 1)}"
    if math.isnan(found.p_value):
        return f"{start}. There is no test of that{'; the notes say why' * bool(found.test)}."
    verdict = "is significant" if found.is_significant else "is not significant"
    if found.p_value < LEVEL and not found.is_significant:
        verdict = "is contradicted by a test that is significant the other way"
    p_value = _p(found.p_value)
    return (
        f"{start}. That {verdict} at the {LEVEL:.0%} level ({found.test}, "
        f"p {'= ' * (p_value[0] != '<')}{p_value})."
    )


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def _percent(share: float, sign: str = "") -> str:
    return format(100 * share, sign + (".1f" if abs(share) >= 0.001 else ".2g")) + "%"


def _change(found: Contrast) -> str:
    return f"{found.difference:+.4g}" if math.isnan(found.share) else _percent(found.share, "+")


def _p(value: float) -> str:
    return "no test" if math.isnan(value) else "< 0.001" if value < 0.001 else f"{value:.3f}"
