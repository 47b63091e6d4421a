"""The page of a comparison."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from simstudy.comparison import dilemma, layouts
from simstudy.comparison.league import SEPARATION, Measured
from simstudy.comparison.result import Comparison, basis_of
from simstudy.experiment.rows import axes_of, groups, select, size_of
from simstudy.output.naming import Naming
from simstudy.output.pages import templating
from simstudy.output.results.pivot import Pivot
from simstudy.output.results.result import Place
from simstudy.output.verdicts.printed_values import STANDARD_ERRORS

FILE = "compare.html"


def render(
    found: Comparison, measured: Sequence[Measured], places: dict[str, Place], remarks: list[str]
) -> str:
    def figures(run: str) -> list[str]:
        place = places[run]
        names = found.runs[run].record["figures"]
        return [templating.link(place.figure(name), place.figures) for name in names]

    return templating.render(
        "compare.html",
        found=found,
        remarks=remarks,
        gaps=found.notes[len(remarks) :],
        power_size=size_of(found.power),
        basis=basis_of(found),
        has_vectors=bool(measured[0].scenario.components),
        properties=[
            row | {"word": layouts.property_word(row)} for row in found.propriety.to_dict("records")
        ],
        standard_errors=STANDARD_ERRORS,
        dilemma_size=size_of(found.dilemma),
        dilemma_figures=figures(dilemma.NAME) if dilemma.NAME in found.runs else [],
        rankings={
            label: _rankings(found.dilemma, label)
            for label in found.scores
            if (found.dilemma["score"] == label).any()
        },
        standings=found.standings.set_index("score").to_dict("index"),
        separation=SEPARATION,
        league=_league(measured),
        sizes=size_of(pd.concat([each.sizes for each in measured])),
        referee=next((each.scenario.referee for each in measured if not each.scenario.desired), ""),
        scenarios=[
            {
                "label": each.scenario.label,
                "curves": figures(each.scenario.curves_name),
                "sizes": figures(each.scenario.sizes_name),
                "leads": _leads(each),
                "ranks": _ranks(each),
            }
            for each in measured
        ],
    )


def _rankings(table: pd.DataFrame, label: str) -> dict[float, dict[float, dict[str, Any]]]:
    """List the forecasters from best to worst under a score, for each noise and threshold."""
    cells: dict[float, dict[float, dict[str, Any]]] = {}
    for setting in groups(table, ["sigma", "r"]).values():
        rows = select(table, setting, {"score": label}).sort_values("rank", kind="stable")
        places = rows.groupby("rank")["forecaster"].agg(lambda names: "=".join(n[0] for n in names))
        cells.setdefault(setting["sigma"], {})[setting["r"]] = {
            "order": " ".join(places).upper() or "undefined",
            "is_lost": rows["beats_perfect"].any(),
        }
    return cells


def _settings(each: Measured) -> dict[str, dict[str, Any]]:
    """The columns that a scenario has in the league, by their titles."""
    rows = each.league
    axes = axes_of(each.sizes)
    if rows["n"].nunique() > 1:
        axes.append("n")
    wanted = groups(rows, [*axes, "forecaster", "versus"]).values()
    naming = Naming(each.scenario.composed.content.get("names", {}))
    return {naming.title(setting): setting for setting in wanted}


def _league(measured: Sequence[Measured]) -> list[dict[str, Any]]:
    return [
        {
            "scenario": each.scenario.label,
            "setting": title,
            "rows": select(each.league, setting).set_index("score").to_dict("index"),
        }
        for each in measured
        for title, setting in _settings(each).items()
    ]


def _ranks(each: Measured) -> Pivot:
    [(table, _)] = layouts.laid_out("ranks", each.with_scenario_column(each.ranks))
    return table


def _leads(each: Measured) -> dict[tuple[str, str], dict[str, dict[str, Any]]]:
    """Give each new score's lead over the others at the league's settings, in percentage points."""
    leads: dict[tuple[str, str], dict[str, dict[str, Any]]] = {}
    differences = each.differences()
    for title, setting in _settings(each).items():
        for row in select(differences, setting).to_dict("records"):
            value, error = 100 * row["value"], 100 * row["mcse"]
            leads.setdefault((row["score"], title), {})[row["reference"]] = {
                "text": f"{value:+.1f} ± {error:.1f}",
                "sign": value / abs(value) if abs(value) > STANDARD_ERRORS * error else 0,
            }
    return leads
