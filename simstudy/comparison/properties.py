"""The table of what the search for counterexamples found."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

import pandas as pd

from simstudy.analyses.properties import searched
from simstudy.comparison.entrants import Entrant
from simstudy.language.plugins import Plugin
from simstudy.propriety.search import Search

_COLUMNS = (
    *("score", "property", "verdict", "truth", "forecast", "weight", "y"),
    *("margin", "error", "expression", "reason"),
)


def search(entrant: Entrant, plugins: Sequence[Plugin]) -> Search:
    return searched(entrant.label, entrant.variants(plugins))


def table(searches: Mapping[str, Search]) -> pd.DataFrame:
    rows = [
        {"score": label, "property": name, "verdict": finding.verdict}
        | (asdict(finding.counterexample) if finding.counterexample else {})
        for label, found in searches.items()
        for name, finding in found.findings.items()
    ]
    frame = pd.DataFrame(rows).reindex(columns=_COLUMNS)
    texts = frame.columns.drop(["y", "margin", "error"])
    frame[texts] = frame[texts].astype(object).where(frame[texts].notna(), "")
    return frame
