"""What a comparison found, in a few plain sentences for each score."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from simstudy.comparison.league import settings_of
from simstudy.comparison.scenarios import Scenario
from simstudy.experiment.rows import level_text, select, title_of
from simstudy.propriety.trials import SMALL_MARGIN

_SOME_POWER = 0.1


def _listed(words: Sequence[str], conjunction: str = "and") -> str:
    *others, last = words
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def counterexample(row: Mapping[Any, Any]) -> str:
    """State a counterexample to propriety, from its row of the table."""
    if row["weight"]:
        form = f"with the weight {row['weight']}, "
    else:  # Its expression then holds any threshold, or several weights.
        form = "" if row["expression"] == row["score"] else f"as {row['expression']}, "
    text = (
        f"{form}the forecast {row['forecast']} beats the truth {row['truth']} by "
        f"{row['margin']:.2g} in expected score."
    )
    return f"{text} {SMALL_MARGIN}" if row["is_small"] else text


def on_properties(rows: pd.DataFrame, *, vectors: bool) -> Iterator[str]:
    """Only propriety is required. The other properties describe a score, and follow from it."""
    proper, *others = rows.to_dict("records")
    if proper["verdict"] == "violated":
        yield f"It is not proper: {counterexample(proper)}"
        return
    yield "It seems proper: the search found no counterexample."
    if kept := [row["property"] for row in others if row["verdict"] == "no violation found"]:
        yield f"It also seems {_listed(kept)}{' among normal forecasts' if vectors else ''}."
    if lacked := [row for row in others if row["verdict"] == "violated"]:
        names = _listed([row["property"] for row in lacked], "or")
        yield f"It is not {names}, which a good score need not be."
        if any(row["is_small"] for row in lacked):
            yield SMALL_MARGIN


def on_dilemma(rows: pd.DataFrame) -> Iterator[str]:
    perfect = select(rows, {"forecaster": "perfect"})
    if perfect.empty:
        return
    undefined = int(perfect["rank"].isna().sum())
    settings = f"{len(perfect)} settings" + (f" ({undefined} are undefined)" if undefined else "")
    beating = rows[rows["beats_perfect"]]
    if beating.empty:
        yield f"In the dilemma, no forecaster clearly beats the perfect one in any of {settings}."
    else:
        yield (
            f"It is caught in the dilemma: the {' or '.join(beating['forecaster'].unique())} "
            f"forecaster beats the perfect one in {len(beating.groupby(['sigma', 'r']))} of "
            f"{settings}."
        )


def league_setting(league: pd.DataFrame) -> str:
    """Say where the league was measured: in which scenarios, and at which thresholds."""
    axes = [axis for axis in settings_of(league) if axis != "n" or league["n"].nunique() > 1]
    by_setting: dict[str, list[str]] = {}
    for scenario, rows in league.groupby("scenario", sort=False):
        levels = {axis: _listed(list(map(level_text, rows[axis].unique()))) for axis in axes}
        by_setting.setdefault(title_of(levels), []).append(str(scenario))
    count = league["scenario"].nunique()
    where = f"in {league['scenario'].iloc[0]}" if count == 1 else f"over {count} scenarios"
    if len(by_setting) == 1:
        return f"{where} at {next(iter(by_setting))}" if axes else where
    parts = [f"{setting} ({', '.join(names)})" for setting, names in by_setting.items()]
    return f"{where} at {_listed(parts)}"


def on_power(label: str, standings: pd.DataFrame, league: pd.DataFrame) -> Iterator[str]:
    table = standings.set_index("score")
    standing = table.loc[label]
    tied = str(standing["tied_with"])
    ties = f", tied with {_listed(tied.split('; '))}" if tied else ""
    yield f"In power it ranks {standing['rank']} of {len(table)} {league_setting(league)}{ties}."
    rivals = table.loc[~table["improper"], "desired"].drop(label, errors="ignore")
    best = (
        f"; the best proper rival, {rivals.idxmax()}, has {rivals.max():.1%}" if len(rivals) else ""
    )
    yield (
        f"It has {standing['undesired']:.1%} undesired and {standing['desired']:.1%} ± "
        f"{standing['desired_mcse']:.1%} desired rejections{best}."
    )
    ahead = table.index[table["improper"] & (table["rank"] < standing["rank"])]
    if len(ahead) and not standing["improper"]:
        yield f"Its rank counts {_listed(list(ahead))}, found improper, as ahead of it."
    if bool(standing["improper"]):
        yield "Power says nothing in favour of an improper score."


def on_thresholds(label: str, ranks: pd.DataFrame, scenario: Scenario) -> Iterator[str]:
    if (fixed := (scenario.composed.content.get("parameters") or {}).get("r")) is not None:
        yield f"That is at r = {fixed}, and no other r was tried."
    for axis in dict.fromkeys([scenario.axis, "r"]):
        yield from _changes_of_rank(label, ranks, axis)


def _changes_of_rank(label: str, ranks: pd.DataFrame, axis: str) -> Iterator[str]:
    """Say whether a score's rank depends on the `axis`."""
    if axis not in ranks:
        return
    if ranks[axis].nunique() == 1:
        yield f"No other {axis} was tried."
        return
    # Which forecaster of a pair is the better one may change along the axis.
    pairs = [repr(sorted(pair)) for pair in zip(ranks["forecaster"], ranks["versus"], strict=True)]
    ranks = ranks.assign(versus=pairs)
    keys = ["scenario", *(name for name in settings_of(ranks) if name != axis), "versus"]
    has_power = ranks.groupby([*keys, axis])["desired"].transform("max") > _SOME_POWER

    def changing_in(some: pd.DataFrame) -> list[pd.DataFrame]:
        curves = select(some, {"score": label}).groupby(keys, sort=False)
        return [curve for _, curve in curves if curve["rank"].nunique() > 1]

    if not (changing := changing_in(ranks)):
        yield f"Its rank does not change with {axis}."
        return
    # Where no score has power, all share the first rank, which makes a poor example.
    with_power = changing_in(ranks[has_power])
    examples = with_power or changing
    among = ", where some score has power" if with_power and not has_power.all() else ""
    widest = max(examples, key=lambda curve: curve["rank"].max() - curve["rank"].min())
    ordered = widest.sort_values(["rank", "desired"], ascending=[True, False])
    best, worst = (
        f"{row['rank']} at {title_of({axis: row[axis]})}"
        for row in ordered.iloc[[0, -1]].to_dict("records")
    )
    where = ""
    if (count := ranks["scenario"].nunique()) > 1:
        changed = len({curve["scenario"].iloc[0] for curve in changing})
        where = f" in {changed} of the {count} scenarios, as in {widest['scenario'].iloc[0]}"
    yield f"Its rank changes with {axis}{where}: from {best} to {worst}{among}."
