"""A finished comparison, and its verdict."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from simstudy.experiment.rows import size_of
from simstudy.output.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TABLES = ("propriety", "dilemma", "power", "differences", "league", "standings", "ranks")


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
        The desired and undesired rejections, the n needed for 80% power, and the rank.
    runs
        The experiments behind the dilemma and the power, by name.
    notes
        Remarks and warnings from the search and the runs.
    standings
        Each score's mean rates over the league, its rank and ties, and whether it is improper.
    ranks
        Each score's rank, with its desired and undesired rejections, by scenario and r.
    summary
        A few sentences on each score, by its label.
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
    ranks: pd.DataFrame = field(default_factory=pd.DataFrame)
    summary: dict[str, list[str]] = field(default_factory=dict)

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
        """A paragraph on each score, and what they rest on."""
        paragraphs = (f"{label}: {' '.join(texts)}" for label, texts in self.summary.items())
        return "\n\n".join([*paragraphs, basis_of(self)])


def basis_of(comparison: Comparison) -> str:
    return f"{size_of(comparison.power)} A search can miss a violation.".strip()
