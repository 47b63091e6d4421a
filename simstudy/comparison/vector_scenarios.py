"""The experiments in which the power of a score of vectors is measured."""

from typing import Any

AXIS = "error"
LEAGUE_ERROR = 0.3
SCORES = {"LogS": "logs", "DSS": "dss", "energy": "energy", "variogram": "variogram(0.5)"}
_REPLICATIONS = 500
_SLOW_REPLICATIONS = 100


def contents(size: int, *, is_slow: bool, has_threshold: bool) -> dict[str, dict[str, Any]]:
    """Return the experiments by their labels. Each has the truth, and a rival with one fault."""
    truth = "0.5 ** gaps"
    # A shift of all the components would leave their differences, and so the variogram, as it is.
    shift = f"[{AXIS}{', 0' * (size - 1)}]"
    rivals = {
        "Wrong mean": (f"{shift}, {truth}", "the first component's mean is off by the error"),
        "Wrong spread": (
            f"0, (1 + {AXIS}) ** 2 * {truth}",
            "the standard deviations are 1 + error, not 1",
        ),
        "Wrong correlation": (
            f"0, (0.5 - {AXIS}) ** gaps",
            "neighbours have the correlation 0.5 − error, not 0.5",
        ),
    }
    return {
        label: {
            "title": f"{fault}, with {size} components",
            "replications": _SLOW_REPLICATIONS if is_slow else _REPLICATIONS,
            "n": 100,
            "sweep": {AXIS: [0.1, 0.2, 0.3, 0.4, 0.5]} | ({"r": [0]} if has_threshold else {}),
            "parameters": {"gaps": f"distances(range({size}))"},
            "outcome": f"MultivariateNormal(0, {truth})",
            "forecasters": {
                "ideal": f"MultivariateNormal(0, {truth})",
                "wrong": f"MultivariateNormal({arguments})",
            },
            "scores": SCORES,
            "analysis": {"kind": "rejection_rates"},
        }
        for label, (arguments, fault) in rivals.items()
    }
