"""The answer to how many cases a test needs, in sentences and in a table's cells."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from simstudy.experiment.rows import TEST, axes_of
from simstudy.experiment.statistic import Shown, power_text
from simstudy.output.naming import Naming

_MOST_SENTENCES = 6
Entries = Sequence[Mapping[str, Any]]
"""The entry `sizes_needed` of `run.json`."""


@dataclass(frozen=True)
class _Answer:
    row: Mapping[Any, Any]
    power: float
    relation: str
    n: float
    size: float | None
    """That of the test near n, if it is known to be too high."""

    def predicate(self) -> str:
        power = power_text(self.power)
        if self.relation == "over":
            return f"does not reach {power} by n = {self.n:,.0f}"
        if self.relation == "at most":
            return f"has {power} already at n = {self.n:,.0f}"
        return f"reaches {power} at n = {self.n:,.0f} ± {max(round(self.row['mcse']), 1):,}"


def cells(entries: Entries) -> dict[int, str]:
    """By row, the bound that a table shows in place of an empty value."""
    signs = {"over": ">", "at most": "≤"}
    return {
        entry["row"]: f"{signs[entry['is']]} {entry['n']:.0f}"
        for entry in entries
        if entry["is"] in signs
    }


def sentences(entries: Entries, table: pd.DataFrame, shown: Shown, naming: Naming) -> list[str]:
    """One for each answer. Of many, only each score's least sample size is named."""
    rows = table.loc[[entry["row"] for entry in entries]]
    axes = [axis for axis in axes_of(rows) if rows[axis].nunique() > 1]
    answers = [
        _Answer(row, entry["power"], entry["is"], entry["n"], entry.get("size"))
        for row, entry in zip(rows.to_dict("records"), entries, strict=True)
    ]
    answers = list(_in_the_favoured_direction(answers, axes))
    answers.sort(key=lambda answer: answer.relation == "over")
    are_many = len(answers) > _MOST_SENTENCES
    named = _least_of_each(answers)[:_MOST_SENTENCES] if are_many else answers
    found = [_sentence(answer, answers, axes, shown, naming) for answer in named]
    return [*found, _range_of(answers)] if are_many else found


def _range_of(answers: list[_Answer]) -> str:
    """What the sentences on the least sample sizes leave out."""

    def counted(sizes: list[float]) -> str:
        return "1 needs" if len(sizes) == 1 else f"{len(sizes):,} need"

    parts = []
    if within := [answer.n for answer in answers if answer.relation != "over"]:
        parts.append(f"{counted(within)} up to n = {max(within):,.0f}")
    if beyond := [answer.n for answer in answers if answer.relation == "over"]:
        parts.append(f"{counted(beyond)} more than n = {min(beyond):,.0f}")
    return f"Of all the {len(answers):,} curves of power, {' and '.join(parts)}."


def _in_the_favoured_direction(answers: list[_Answer], axes: Sequence[str]) -> Iterator[_Answer]:
    """Of a pair's rows, the first that reaches the power, if any does."""
    by_pair: dict[tuple[object, ...], list[_Answer]] = {}
    for answer in answers:
        row = answer.row
        pair = frozenset((row["forecaster"], row["versus"]))
        by_pair.setdefault((pair, *(row[name] for name in ("score", *axes))), []).append(answer)
    for alike in by_pair.values():
        reached = [answer for answer in alike if answer.relation != "over"]
        yield (reached or alike)[0]


def _subject(row: Mapping[Any, Any]) -> str:
    """A test of scores goes by its score, and any other share by its own name."""
    return "score" if row["versus"] else TEST


def _least_of_each(answers: list[_Answer]) -> list[_Answer]:
    least: dict[tuple[str, str], _Answer] = {}
    for answer in sorted(answers, key=lambda answer: (answer.relation == "over", answer.n)):
        least.setdefault((answer.row["score"], answer.row.get(TEST, "")), answer)
    return list(least.values())


def _sentence(
    answer: _Answer, answers: list[_Answer], axes: Sequence[str], shown: Shown, naming: Naming
) -> str:
    row, subject = answer.row, _subject(answer.row)
    setting = {axis: row[axis] for axis in axes if axis != subject}
    details = [naming.title(setting)]
    if subject != "score":
        details.append(naming.title({name: row[name] for name in ("forecaster", "score")}))
    elif answer.relation != "over":
        pair = shown.statistic(row["statistic"]).pair
        who = replace(naming, pair=pair[:1].lower() + pair[1:])
        details.append(who.title({name: row[name] for name in ("forecaster", "versus")}))
    elif len({frozenset((each.row["forecaster"], each.row["versus"])) for each in answers}) > 1:
        details.append(naming.title({name: row[name] for name in ("forecaster", "versus")}))
    detail = "; ".join(filter(None, details))
    sentence = f"{naming.of(row[subject])} {answer.predicate()}"
    if detail:
        sentence += f" ({detail})"
    if answer.size and answer.relation != "over":
        sentence += f", but the test has a size of {answer.size:.0%} there, which flatters it"
    return f"{sentence}."
