"""A finished comparison, and its verdict."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from simstudy.experiment.rows import select, size_of
from simstudy.output.results.result import Result
from simstudy.propriety.gains import SMALL_GAIN

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TABLES = ("propriety", "dilemma", "power", "differences", "league", "standings")


@dataclass(frozen=True, eq=False)
class Comparison:
    """What `compare` found.

    Each table is written as the CSV file of its name.

    Attributes
    ----------
    scores
        The labels of the scores that were compared.
    propriety
        A verdict for each score and property, with any counterexample.
    dilemma
        Each forecaster's mean score, rank and difference from the perfect one, by σ and r.
    power
        The rejection rates in favour of `forecaster` against `versus`, by scenario and r.
    differences
        The rate of `score` less that of `reference` on the same draws, with its standard error.
    league
        The desired and undesired rejections, and the n needed for 80% power.
    runs
        The experiments behind the dilemma and the power, by name.
    notes
        Remarks and warnings from the search and the runs.
    standings
        Each score's mean rates over the league, its rank and ties, and whether it is improper.
    """

    scores: list[str]
    propriety: pd.DataFrame
    dilemma: pd.DataFrame
    power: pd.DataFrame
    differences: pd.DataFrame
    league: pd.DataFrame
    runs: dict[str, Result]
    notes: list[str]
    standings: pd.DataFrame

    def __repr__(self) -> str:
        return self.verdict

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in TABLES}

    def figures(self) -> "dict[str, Figure]":
        """The Matplotlib figures, by name."""
        return {
            f"{run}_{name}": figure
            for run, result in self.runs.items()
            for name, figure in result.figures().items()
        }

    @property
    def verdict(self) -> str:
        """Five lines: on propriety, other properties, the dilemma, power, and their basis."""
        return "\n".join(f"{heading}: {text}" for heading, text in self._by_heading().items())

    def _by_heading(self) -> dict[str, str]:
        parts = {
            "Proper": self._proper,
            "Other properties": self._properties,
            "Dilemma": self._dilemma,
            "Power": self._power,
        }
        texts = {
            heading: " ".join(f"{label}: {part(label)}." for label in self.scores)
            for heading, part in parts.items()
        }
        texts["Basis"] = f"{size_of(self.power)} A search can miss a violation."
        return {heading: " ".join(text.split()) for heading, text in texts.items()}

    def _proper(self, label: str) -> str:
        row = select(self.propriety, {"score": label, "property": "proper"}).iloc[0]
        if row["verdict"] != "violated":
            return str(row["verdict"])
        weight = f" under {row['weight']}" if row["weight"] else ""
        gain = f"beats the truth {row['truth']}{weight} by {row['margin']:.2g}"
        doubt = f". {SMALL_GAIN.rstrip('.')}" if SMALL_GAIN in row["reason"] else ""
        return f"violated, as {row['forecast']} {gain}{doubt}"

    def _properties(self, label: str) -> str:
        rows = select(self.propriety, {"score": label})
        rows = rows[rows["property"] != "proper"]

        def phrases() -> Iterator[str]:
            if len(violated := select(rows, {"verdict": "violated"})):
                yield ", ".join(f"not {name}" for name in violated["property"])
            if len(kept := select(rows, {"verdict": "no violation found"})):
                yield f"no violation found ({', '.join(kept['property'])})"

        return "; ".join(phrases())

    def _dilemma(self, label: str) -> str:
        rows = select(self.dilemma, {"score": label})
        perfect = select(rows, {"forecaster": "perfect"})
        beating = rows[rows["beats_perfect"]]
        count = len(perfect)
        undefined = int(perfect["rank"].isna().sum())
        gaps = f" ({undefined} are undefined)" if undefined else ""
        if beating.empty:
            return f"no forecaster clearly beats the perfect one in any of {count} settings{gaps}"
        lost = len(beating.groupby(["sigma", "r"]))
        rivals = beating["forecaster"].unique()
        return (
            f"caught, as the {' or '.join(rivals)} forecaster beats the perfect one in {lost} of "
            f"{count} settings{gaps}"
        )

    def _power(self, label: str) -> str:
        table = self.standings.set_index("score")
        standing = table.loc[label]
        rivals = table.drop(self.scores)
        remarks = []
        if bool(standing["tied_with"]):
            remarks.append(f"tied with {standing['tied_with']}".replace(";", ","))
        if bool(standing["improper"]):
            remarks.append("but improper")
        text = f"rank {standing['rank']} of {len(table)} in the league"
        if remarks:
            text += f" ({'; '.join(remarks)})"
        text += (
            f", with {standing['desired']:.1%} ± {standing['desired_mcse']:.1%} desired and "
            f"{standing['undesired']:.1%} undesired rejections"
        )
        if rivals.empty or label != self.scores[-1]:
            return text
        return f"{text}. Best of the rest: {rivals.index[0]}, with {rivals['desired'].iloc[0]:.1%}"


def verdict_by_heading(comparison: Comparison) -> dict[str, str]:
    """Return the text of each line of the verdict, under its heading."""
    return comparison._by_heading()
