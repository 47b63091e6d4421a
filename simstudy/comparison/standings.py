"""Each score's mean rates over the league, and the ranks that their errors allow."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import pandas as pd

from simstudy.comparison.league import Measured
from simstudy.experiment.rows import axes_of, groups, select

SEPARATION = 2
"""Standard errors of their paired difference, by which one score has to lead another."""


def standings(measured: Sequence[Measured], improper: Collection[str]) -> pd.DataFrame:
    """The most powerful first. A score's rank is 1 more than the number clearly ahead of it.

    Scores share their draws, and so do some scenarios. So the errors come from each replication's
    mean decision over the league.
    """
    league = pd.concat([each.league() for each in measured])
    table = league.groupby("score", sort=False)[["desired", "undesired"]].mean()
    table = table.sort_values("desired", ascending=False, kind="stable")
    count = int(league["replications"].min())
    covariances = {}
    for column, sides in (("desired", 1), ("undesired", -1)):
        parts = [part[table.index] for each in measured for part in _decisions(each, sides)]
        shared = min(map(len, parts))
        means = np.mean([part.to_numpy()[:shared] for part in parts], axis=0)
        covariances[column] = np.atleast_2d(np.cov(means, rowvar=False, ddof=0)) / count
        table.insert(
            table.columns.tolist().index(column) + 1,
            f"{column}_mcse",
            np.sqrt(np.diag(covariances[column])),
        )
    rates, own = table["desired"].to_numpy(), np.diag(covariances["desired"])
    errors = np.sqrt(np.maximum(own + own[:, None] - 2 * covariances["desired"], 0))
    # A lead of a rejection or two is chance, however small its estimated error.
    errors = np.maximum(errors, 1 / (count * len(parts)))
    is_behind = rates - rates[:, None] > SEPARATION * errors + 1e-12
    is_tied = ~(is_behind | is_behind.T | np.eye(len(rates), dtype=bool))
    table["rank"] = 1 + is_behind.sum(axis=1)
    table["tied_with"] = ["; ".join(table.index[row]) for row in is_tied]
    table["improper"] = table.index.isin(list(improper))
    return table.sort_values("rank", kind="stable").reset_index()


def _decisions(each: Measured, sides: int) -> Iterator[pd.DataFrame]:
    """For each column of the league: a row for each replication, and a column for each score."""
    league = each.league()
    for setting in groups(league, [*axes_of(each.sizes), "n", "forecaster", "versus"]).values():
        first, second = (setting["forecaster"], setting["versus"])[::sides]
        rows = select(each.decisions, setting | {"forecaster": first, "versus": second})
        yield rows.pivot(index="position", columns="score", values="value")
