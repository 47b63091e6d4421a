"""What a simulation found, in a few sentences that only describe its table."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from simstudy.errors import first_few
from simstudy.experiment.rows import TEST, axes_of, groups, select, varying_axes
from simstudy.experiment.statistic import Shown, Statistic
from simstudy.output.naming import Naming
from simstudy.output.results.digits import with_error
from simstudy.output.results.pivot import statistics_of

_MOST_SENTENCES = 4
_MOST_NAMES = 4


def sentences(table: pd.DataFrame, shown: Shown, naming: Naming) -> list[str]:
    """They are about the first statistic that has a value for each setting."""
    for name in statistics_of(table):
        statistic = shown.statistic(name)
        rows = select(table, {"statistic": name}).dropna(subset="value")
        if rows.empty:
            continue
        naming = replace(naming, pair=statistic.pair)
        if statistic.of_scores == "mean" and rows["forecaster"].nunique() > 1:
            ranked = rows[~rows["score"].map(shown.is_coverage).astype(bool)]
            found = list(_lowest_means(ranked, naming))
        elif statistic.is_share and (rows["versus"] != "").all():
            found = list(_rejections(rows, naming))
        else:
            found = []
        return found[:_MOST_SENTENCES] or [_extent(rows, statistic, naming)]
    return []


def _lowest_means(rows: pd.DataFrame, naming: Naming) -> Iterator[str]:
    """Who has the lowest mean of each score. Scores that agree on that share a sentence."""
    scores_by_finding: dict[str, list[str]] = {}
    for score, of_score in rows.groupby("score", sort=False):
        axes = varying_axes(of_score)
        distinct = of_score.drop_duplicates([*axes, "forecaster"])
        settings = [part for _, part in distinct.groupby(axes)] if axes else [distinct]
        winners = pd.Series([_lowest(part, naming) for part in settings]).value_counts()
        finding = str(winners.index[0])
        if len(winners) > 1:
            counts = [f"{name} in {count:,}" for name, count in winners.items()]
            counts[0] += f" of the {len(settings):,} settings"
            finding = first_few(counts, _MOST_NAMES)
        elif len(settings) > 1:
            finding += " in every setting"
        scores_by_finding.setdefault(finding, []).append(naming.of(score))
    for finding, scores in scores_by_finding.items():
        yield f"Lowest mean score by {first_few(scores, _MOST_NAMES)}: {finding}."


def _lowest(rows: pd.DataFrame, naming: Naming) -> str:
    is_lowest = np.isclose(rows["value"], rows["value"].min(), rtol=1e-8, atol=0)
    return "a tie" if is_lowest.sum() > 1 else naming.of(rows["forecaster"][is_lowest].iloc[0])


def _rejections(rows: pd.DataFrame, naming: Naming) -> Iterator[str]:
    """The range of each direction's rate, from the most frequent direction down."""
    directions = [select(rows, each) for each in groups(rows, ["forecaster", "versus"]).values()]
    for part in sorted(directions, key=lambda each: -each["value"].mean()):
        favoured, other = (naming.of(part[column].iloc[0]) for column in ("forecaster", "versus"))
        low, high = (f"{100 * rate:.1f}%" for rate in part["value"].agg(["min", "max"]))
        share = low if low == high else f"{low} to {high}"
        sentence = f"The tests prefer {favoured} to {other} in {share} of the samples"
        rivals = [key for key in ("score", TEST) if key in part and part[key].nunique() > 1]
        if rivals and low != high:
            means = part.groupby(rivals, sort=False)["value"].mean().reset_index()
            best = means.nlargest(1, "value").to_dict("records")[0]
            rate = best.pop("value")
            who = naming.title({str(key): label for key, label in best.items()})
            over = " on average over the settings" if len(part) > len(means) else ""
            sentence += f". The rate is highest for {who}: {100 * rate:.1f}%{over}"
        yield f"{sentence}."


def _extent(rows: pd.DataFrame, statistic: Statistic, naming: Naming) -> str:
    """The least and the greatest value, each with what tells it from the others."""
    name = rows["statistic"].iloc[0]
    label = naming.names.get(name) or statistic.label or name
    columns = ("forecaster", "versus", "score", *axes_of(rows), "n")
    telling = [column for column in columns if rows[column].nunique() > 1]
    ends = []
    for row in rows.sort_values("value", kind="stable").iloc[[0, -1]].to_dict("records"):
        value = statistic.words.get(row["value"]) or with_error(row["value"], row["mcse"])
        where = naming.title({column: row[column] for column in telling})
        ends.append(f"{value} ({where})" if where else value)
    return f"{label}: {ends[0]}." if len(rows) == 1 else f"{label}: from {' to '.join(ends)}."
