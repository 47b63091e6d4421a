"""What a simulation found, in a few sentences that only describe its table."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from simstudy.errors import first_few
from simstudy.experiment.rows import TEST, differing_columns, groups, select, varying_axes
from simstudy.experiment.statistic import Shown, Statistic
from simstudy.output.naming import Naming
from simstudy.output.results.digits import with_error
from simstudy.output.results.pivot import statistics_of

_MOST_SENTENCES = 4
_MOST_NAMES = 4
_RARE = 0.1
"""Below this rate, it is of no interest which test rejects most often."""


def sentences(table: pd.DataFrame, shown: Shown, naming: Naming) -> list[str]:
    """They are about the first statistic that has a value for each setting."""
    for name in statistics_of(table):
        statistic = shown.statistic(name)
        rows = select(table, {"statistic": name}).dropna(subset="value")
        if rows.empty:
            continue
        naming = replace(naming, pair=statistic.pair)
        ranked = rows[rows["score"].map(shown.can_rank).astype(bool)]
        found: list[str] = []
        if statistic.of_scores == "mean" and rows["forecaster"].nunique() > 1:
            found += _lowest_means(ranked, naming)
        elif statistic.is_share and (rows["versus"] != "").all():
            found += _rejections(ranked, naming)
        if not found:
            parts = (part for _, part in rows.groupby("score", sort=False))
            found += (_extent(part, statistic, naming) for part in parts)
        if (spare := len(found) - _MOST_SENTENCES) > 1:
            return [*found[:_MOST_SENTENCES], f"The tables have {spare:,} more such results."]
        return found
    return []


def _lowest_means(rows: pd.DataFrame, naming: Naming) -> Iterator[str]:
    """Who has the lowest mean of each score. Scores that agree on that share a sentence."""
    scores_by_finding: dict[str, list[str]] = {}
    for score, of_score in rows.groupby("score", sort=False):
        if finding := _winners(of_score, ["forecaster"], naming):
            scores_by_finding.setdefault(finding, []).append(naming.of(score))
    for finding, scores in scores_by_finding.items():
        yield f"Lowest mean score by {first_few(scores, _MOST_NAMES)}: {finding}."


def _winners(rows: pd.DataFrame, rivals: list[str], naming: Naming) -> str:
    """Which of the `rivals` has the lowest value, and in how many of the settings."""
    axes = [axis for axis in varying_axes(rows) if axis not in rivals]
    distinct = rows.drop_duplicates([*axes, *rivals])
    settings = [part for _, part in distinct.groupby(axes)] if axes else [distinct]
    found = [_lowest(part, rivals, naming) for part in settings if np.isfinite(part["value"]).any()]
    if not found:
        return ""
    if len(settings) == 1:
        return found[0]
    counts = [f"{name} in {count:,}" for name, count in pd.Series(found).value_counts().items()]
    counts[0] += f" of {len(found):,} settings"
    return first_few(counts, _MOST_NAMES)


def _lowest(rows: pd.DataFrame, rivals: list[str], naming: Naming) -> str:
    is_lowest = np.isclose(rows["value"], rows["value"].min(), rtol=1e-8, atol=0)
    names = [
        naming.title({key: row[key] for key in rivals})
        for row in rows[is_lowest].to_dict("records")
    ]
    if len(names) == 1:
        return names[0]
    return f"a tie of {' and '.join(names) if len(names) == 2 else len(names)}"


def _rejections(rows: pd.DataFrame, naming: Naming) -> Iterator[str]:
    """The range of each direction's rate, from the most frequent direction down."""
    directions = [select(rows, each) for each in groups(rows, ["forecaster", "versus"]).values()]
    for part in sorted(directions, key=lambda each: -each["value"].mean()):
        favoured, other = (naming.of(part[column].iloc[0]) for column in ("forecaster", "versus"))
        low, high = (f"{100 * rate:.1f}%" for rate in part["value"].agg(["min", "max"]))
        share = low if low == high else f"{low} to {high}"
        sentence = f"The tests prefer {favoured} to {other} in {share} of the samples"
        rivals = [key for key in ("score", TEST) if key in part and part[key].nunique() > 1]
        if rivals and low != high and part["value"].max() > _RARE:
            highest = _winners(part.assign(value=-part["value"]), rivals, naming)
            sentence += f". The highest rate is that of {highest}"
        yield f"{sentence}."


def _extent(rows: pd.DataFrame, statistic: Statistic, naming: Naming) -> str:
    """The least and the greatest value, each with its row unless others have the same."""
    name, score = rows[["statistic", "score"]].iloc[0]
    label = naming.names.get(name) or statistic.label or name
    label += f" by {naming.of(score)}" if score else ""
    telling = differing_columns(rows)
    ends = []
    for row in rows.sort_values("value", kind="stable").iloc[[0, -1]].to_dict("records"):
        value = statistic.words.get(row["value"]) or with_error(row["value"], row["mcse"])
        where = naming.title({column: row[column] for column in telling})
        is_alone = (rows["value"] == row["value"]).sum() == 1
        ends.append(f"{value} ({where})" if where and is_alone else value)
    return f"{label}: {ends[0]}." if ends[0] == ends[1] else f"{label}: from {' to '.join(ends)}."
