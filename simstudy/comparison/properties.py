"""The table of what the search for counterexamples found."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import partial

import pandas as pd

from simstudy.analyses.properties import searched
from simstudy.comparison.entrants import Entrant
from simstudy.language.plugins import Plugin
from simstudy.propriety.search import Search
from simstudy.propriety.vector_search import search_vectors

_COLUMNS = (
    *("score", "property", "verdict", "truth", "forecast", "weight", "y"),
    *("margin", "error", "expression", "reason", "is_small"),
)


def search(entrant: Entrant, plugins: Sequence[Plugin]) -> Search:
    variants = entrant.variants(plugins)
    if not entrant.sizes:
        return searched(entrant.label, variants)
    sizes = entrant.sizes[:1] if entrant.is_slow else entrant.sizes
    how = partial(search_vectors, sizes=sizes, needs_members=entrant.needs_members)
    return searched(entrant.label, variants, how)


def table(searches: Mapping[str, Search]) -> pd.DataFrame:
    rows = [
        {"score": label, "property": name, "verdict": finding.verdict}
        | (asdict(finding.counterexample) if finding.counterexample else {})
        for label, found in searches.items()
        for name, finding in found.findings.items()
    ]
    frame = pd.DataFrame(rows).reindex(columns=_COLUMNS)
    frame["is_small"] = frame["is_small"].eq(True)
    texts = frame.columns.drop(["y", "margin", "error", "is_small"])
    frame[texts] = frame[texts].astype(object).where(frame[texts].notna(), "")
    return frame
