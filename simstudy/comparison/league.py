"""The tables of power: rates, paired differences, and the league."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from simstudy.analyses.paired_rates import LEAD
from simstudy.analyses.power import N_NEEDED
from simstudy.comparison.scenarios import Scenario
from simstudy.experiment.rows import axes_of, groups, select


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

    def league(self) -> pd.DataFrame:
        """Return each score's desired and undesired rejections, and the n for 80% power."""
        return pd.DataFrame(self._league_rows())

    def _league_rows(self) -> Iterator[dict[str, Any]]:
        for setting in groups(self.sizes, axes_of(self.sizes)).values():
            sizes = select(self.sizes, setting)
            rates = select(self.curves, setting, {"statistic": "preferred"})
            for a, b in self._desired(sizes):
                way = {"forecaster": a, "versus": b}
                back = {"forecaster": b, "versus": a}
                pairs = zip(
                    *(select(rates, each).to_dict("records") for each in (way, back)), strict=True
                )
                for good, bad in pairs:
                    yield {
                        **setting,
                        **{key: good[key] for key in ("n", "replications", *way, "score")},
                        "desired": good["value"],
                        "desired_mcse": good["mcse"],
                        "undesired": bad["value"],
                        "undesired_mcse": bad["mcse"],
                        **self._size_needed(select(sizes, way, {"score": good["score"]})),
                    }

    def _size_needed(self, rows: pd.DataFrame) -> dict[str, Any]:
        """Outside the simulated sizes, `n_80_is` says that `n_80` is only a bound."""
        [(number, error)] = select(rows, {"statistic": N_NEEDED})["mcse"].items()
        entry = next(entry for entry in self.sizes_needed if entry["row"] == number)
        return {"n_80": round(entry["n"]), "n_80_mcse": round(error, 1), "n_80_is": entry["is"]}

    def _desired(self, sizes: pd.DataFrame) -> list[tuple[str, str]]:
        """Return each pair with the better forecaster first, by the referee if none is declared."""
        if self.scenario.desired:
            return [self.scenario.desired]
        means = select(sizes, {"statistic": "mean", "n": sizes["n"].max()})
        mean = dict(zip(means["forecaster"], means["value"], strict=True))
        rates = select(sizes, {"statistic": "preferred"})
        ways = zip(rates["forecaster"], rates["versus"], strict=True)
        ordered = (sorted(way, key=lambda name: (mean[name], name)) for way in ways)
        return list(dict.fromkeys((a, b) for a, b in ordered))

    def with_scenario_column(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Label the rows with the scenario, so that they can be stacked with those of others."""
        rows = rows.rename(columns={"scenario": "scenario (axis)"}).reset_index(drop=True)
        rows.insert(0, "scenario", self.scenario.label)
        return rows
