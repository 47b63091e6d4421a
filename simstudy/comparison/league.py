"""The tables of power: rates, paired differences, and the league."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from simstudy.analyses.paired_rates import LEAD
from simstudy.analyses.power import N_NEEDED
from simstudy.analyses.skill_tests import Pair
from simstudy.comparison.scenarios import Scenario
from simstudy.experiment.rows import TEST, axes_of, select
from simstudy.numerics.arrays import Array

SEPARATION = 2
"""A score is ahead of another if it leads by this many standard errors of their difference."""


def ranked(
    labels: Sequence[str], rates: Array, errors: Array, tests: int
) -> tuple[list[int], list[str]]:
    """Return the scores' ranks, and those that each ties with.

    A rank is 1 more than the number of scores clearly ahead. `errors` are those of the rates'
    differences, and each rate is the share of so many `tests`.
    """
    # A lead of a rejection or two is chance, however small its estimated error.
    is_behind = rates - rates[:, None] > SEPARATION * np.fmax(errors, 1 / tests) + 1e-12
    is_tied = ~(is_behind | is_behind.T | np.eye(len(rates), dtype=bool))
    order = np.argsort(-rates, kind="stable")
    ties = ["; ".join(labels[other] for other in order if row[other]) for row in is_tied]
    return (1 + is_behind.sum(axis=1)).tolist(), ties


def settings_of(table: pd.DataFrame) -> list[str]:
    """Return the sweep axes and `n` of a table of power, which follow its column `scenario`."""
    columns = list(table.columns)
    end = min(columns.index("forecaster"), columns.index("replications"))
    return [column for column in columns[1:end] if table[column].notna().any()]


@dataclass(frozen=True)
class Measured:
    """A scenario's tables: over thresholds, and over sample sizes at the league's threshold."""

    scenario: Scenario
    new_scores: list[str]
    """The labels of the scores that the user put forward."""
    curves: pd.DataFrame
    sizes: pd.DataFrame
    decisions: pd.DataFrame
    """The tests' decisions in the first replications, at the league's threshold."""
    sizes_needed: Sequence[Mapping[str, Any]]
    """The entry of that name in the record of the run over sample sizes."""

    def rates(self) -> pd.DataFrame:
        """Return the rejection rates in favour of each forecaster, at each threshold."""
        rows = select(self.curves, {"statistic": "preferred"})
        return rows.drop(columns="statistic")

    def differences(self) -> pd.DataFrame:
        """Return paired differences: `value` is the rate of `score` less that of `reference`."""
        score_of = {LEAD + label: label for label in self.new_scores}
        rows = self.curves[self.curves["statistic"].isin(list(score_of))]
        rows = rows.assign(score=rows["statistic"].replace(score_of), statistic=rows["score"])
        return rows.rename(columns={"statistic": "reference"})

    @cached_property
    def _axes(self) -> list[str]:
        return axes_of(self.curves)

    @cached_property
    def ranks(self) -> pd.DataFrame:
        """Each score's desired and undesired rejections, and its rank, at each threshold."""
        return pd.DataFrame(self._rank_rows())

    @cached_property
    def league(self) -> pd.DataFrame:
        """The ranks at the league's threshold, with the n for 80% power."""
        needed = select(self.sizes, {"statistic": N_NEEDED})
        keys = [*self._axes, "forecaster", "versus", "score"]
        sizes = [
            {**{key: row[key] for key in keys}, **self._size_needed(number, row["mcse"])}
            for number, row in needed.to_dict("index").items()
        ]
        rows = self.ranks.merge(pd.DataFrame(sizes), on=keys)
        return rows[[*rows.columns.drop(["rank", "tied_with"]), "rank", "tied_with"]]

    def _rank_rows(self) -> Iterator[dict[str, Any]]:
        keys = [*self._axes, "n"]
        estimates: dict[tuple[Any, ...], dict[tuple[str, ...], Any]] = {}
        for row in self.curves.to_dict("records"):
            name = row["statistic"], row["forecaster"], row["versus"], row["score"]
            estimates.setdefault(tuple(row[key] for key in keys), {})[name] = row
        for levels, rows in estimates.items():
            setting = dict(zip(keys, levels, strict=True))
            rates = [name[1:] for name in rows if name[0] == "preferred"]
            labels = list(dict.fromkeys(label for *_, label in rates))
            for a, b in self._desired(setting, [(a, b) for a, b, _ in rates]):
                good = [rows["preferred", a, b, label] for label in labels]
                errors = np.zeros((len(labels), len(labels)))
                for (i, one), (j, other) in itertools.permutations(enumerate(labels), 2):
                    errors[i, j] = rows[LEAD + one, a, b, other]["mcse"]
                values = np.array([row["value"] for row in good])
                places = ranked(labels, values, errors, good[0]["replications"])
                for row, rank, ties in zip(good, *places, strict=True):
                    bad = rows["preferred", b, a, row["score"]]
                    yield {
                        **setting,
                        **{
                            key: row[key]
                            for key in ("replications", "forecaster", "versus", "score")
                        },
                        "desired": row["value"],
                        "desired_mcse": row["mcse"],
                        "undesired": bad["value"],
                        "undesired_mcse": bad["mcse"],
                        "rank": rank,
                        "tied_with": ties,
                    }

    def _size_needed(self, number: object, error: float) -> dict[str, Any]:
        """Outside the simulated sizes, `n_80_is` says that `n_80` is only a bound."""
        entry = next(entry for entry in self.sizes_needed if entry["row"] == number)
        return {"n_80": round(entry["n"]), "n_80_mcse": round(error, 1), "n_80_is": entry["is"]}

    def _desired(self, setting: Mapping[str, Any], ways: Sequence[Pair]) -> list[Pair]:
        """Return each pair with the better forecaster first, by the referee if none is declared."""
        if self.scenario.desired and ways:
            return [self.scenario.desired]
        wanted = {key: level for key, level in setting.items() if key not in (TEST, "n")}
        wanted["statistic"] = "mean"
        # The run over sizes has most cases, but only at the league's threshold.
        means = select(self.sizes, wanted)
        means = (means if len(means) else select(self.curves, wanted)).sort_values("n")
        mean = dict(zip(means["forecaster"], means["value"], strict=True))
        ordered = (sorted(way, key=lambda name: (mean[name], name)) for way in ways)
        return list(dict.fromkeys((a, b) for a, b in ordered))

    def with_scenario_column(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Label the rows with the scenario, so that they can be stacked with those of others."""
        rows = rows.rename(columns={"scenario": "scenario (axis)"}).reset_index(drop=True)
        rows.insert(0, "scenario", self.scenario.label)
        return rows
