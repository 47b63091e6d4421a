"""Each score's mean rates over the league, and the ranks that their errors allow."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import pandas as pd

from simstudy.comparison.league import Measured, ranked
from simstudy.experiment.rows import axes_of, groups, select


def standings(measured: Sequence[Measured], improper: Collection[str]) -> pd.DataFrame:
    """Rank the scores by power. A score's rank is 1 more than the number clearly ahead of it.

    Scores share their draws, and so do some scenarios. So the errors come from each replication's
    mean decision over the league.
    """
    league = pd.concat([each.league for each in measured])
    table = league.groupby("score", sort=False)[["desired", "undesired"]].mean()
    table = table.sort_values("desired", ascending=False, kind="stable")
    count = int(league["replications"].min())
    covariances = {}
    for column, is_desired in (("desired", True), ("undesired", False)):
        parts = [
            part[table.index]
            for each in measured
            for part in _decisions(each, is_desired=is_desired)
        ]
        shared = min(map(len, parts))
        means = np.mean([part.to_numpy()[:shared] for part in parts], axis=0)
        covariances[column] = np.atleast_2d(np.cov(means, rowvar=False, ddof=0)) / count
        table.insert(
            table.columns.tolist().index(column) + 1,
            f"{column}_mcse",
            np.sqrt(np.diag(covariances[column])),
        )
    rates = table["desired"].to_numpy()
    variances = np.diag(covariances["desired"])
    errors = np.sqrt(np.maximum(variances + variances[:, None] - 2 * covariances["desired"], 0))
    table["rank"], table["tied_with"] = ranked(list(table.index), rates, errors, count * len(parts))
    if len(parts) == 1:  # Its one column has errors from all the replications.
        table[["rank", "tied_with"]] = league.set_index("score")[["rank", "tied_with"]]
    table["improper"] = table.index.isin(list(improper))
    return table.sort_values("rank", kind="stable").reset_index()


def _decisions(each: Measured, *, is_desired: bool) -> Iterator[pd.DataFrame]:
    """Yield the tests' decisions for each column of the league, by replication and score."""
    league = each.league
    for setting in groups(league, [*axes_of(each.sizes), "n", "forecaster", "versus"]).values():
        reverse = {"forecaster": setting["versus"], "versus": setting["forecaster"]}
        rows = select(each.decisions, setting if is_desired else setting | reverse)
        yield rows.pivot(index="position", columns="score", values="value")
