"""How a score ranks the perfect, the unconditional and the extremist forecaster."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from simstudy.comparison.entrants import Entrant
from simstudy.config import loading
from simstudy.config.loading import Composed
from simstudy.config.overrides import Override
from simstudy.output.verdicts.printed_values import STANDARD_ERRORS

NAME = "dilemma"
REFERENCES = {"twCRPS": "twcrps(above(r))", "rCRPS": "restricted(crps, above(r))"}
"""The twCRPS escapes the dilemma, and the restricted CRPS does not."""
_SWEEP = {"sigma": [0.2, 0.4, 0.6, 0.8, 0.95], "r": [0.0, 0.5, 1.0, 1.5, 2.0]}
_SIZE = {"replications": 500, "n": 100}
_SLOW_SIZE = {"replications": 50, "n": 20}


def experiment(entrants: Sequence[Entrant], overrides: Sequence[str]) -> Composed:
    """Make the experiment of Lerch et al. (2017, Figures 2 and 3), with a sweep of thresholds."""
    shipped = loading.compose("lerch2017/signal_to_noise").content
    scores = {entrant.label: entrant.expression() for entrant in entrants} | REFERENCES
    content = {key: shipped[key] for key in ("seed", "latent", "outcome", "forecasters")} | {
        "title": "The forecaster's dilemma",
        "sweep": _SWEEP,
        "scores": scores,
        "analysis": {"kind": "mean_differences", "baseline": "perfect"},
        "figures": {"differences": _figure()},
        **(_SLOW_SIZE if any(entrant.is_slow_by_case for entrant in entrants) else _SIZE),
    }
    shared = [
        change.text
        for change in map(Override.parse, overrides)
        if change.key in ("replications", "seed") and len(change.values) == 1
    ]
    return replace(loading.compose(content, shared), name=NAME, own_keys=())


def lenient(entrant: Entrant) -> Entrant:
    """Return the entrant with numerical errors of its function counted as gaps.

    The extremist is so far off that a formula may break down, which should not end the run.
    """
    if entrant.adapter is None:
        return entrant
    return replace(entrant, adapter=replace(entrant.adapter, is_lenient=True))


def _figure() -> dict[str, Any]:
    return {
        "title": "Mean score less the perfect forecaster's",
        "where": {"statistic": "difference"},
        "x": "sigma",
        "lines": "r",
        "rows": "score",
        "columns": "forecaster",
        "share_y": "none",
        "xlabel": "Noise σ (the signal has variance 1 − σ²)",
        "ylabel": "Difference",
        "horizontal": {"Below this, it beats the perfect forecaster": 0},
    }


def table(results: pd.DataFrame | None) -> pd.DataFrame:
    """Tabulate each forecaster's rank, and its paired difference from the perfect one."""
    keys = ["score", "sigma", "r", "forecaster"]
    if results is None:
        results = pd.DataFrame(columns=[*keys, "statistic", "n", "replications", "value", "mcse"])
        results = results.astype({"value": float, "mcse": float})
    means = results[results["statistic"] == "mean"][[*keys, "n", "replications", "value", "mcse"]]
    differences = results[results["statistic"] == "difference"][[*keys, "value", "mcse"]]
    frame = means.rename(columns={"value": "mean"}).merge(
        differences.rename(columns={"value": "difference", "mcse": "difference_mcse"}), how="left"
    )
    settings = frame.groupby(keys[:3])["mean"]
    frame["rank"] = settings.rank(method="min").where(settings.transform("count") == 3)
    frame["beats_perfect"] = (frame["difference"] == -np.inf) | (
        frame["difference"] < -STANDARD_ERRORS * frame["difference_mcse"].fillna(0)
    )
    return frame
