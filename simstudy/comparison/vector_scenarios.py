"""The experiments in which the power of a score of vectors is measured."""

from typing import Any

AXIS = "error"
LEAGUE_ERROR = 0.3
_MEMBERS = 20
_REPLICATIONS = 500
_SLOW_REPLICATIONS = 100


def scores(*, of_ensembles: bool) -> dict[str, str]:
    """Return the published scores. An ensemble has no density, and so no LogS."""
    of_density = {} if of_ensembles else {"LogS": "logs"}
    return of_density | {"DSS": "dss", "energy": "energy", "variogram": "variogram(0.5)"}


def contents(
    size: int, *, of_ensembles: bool, has_threshold: bool, is_slow: bool
) -> dict[str, dict[str, Any]]:
    """Return the experiments by their labels. Each has the truth, and a rival with one fault."""
    truth = "MultivariateNormal(0, 0.5 ** gaps)"
    rivals = {
        # A shift of all the components would leave their differences, and the variogram, as it is.
        "Wrong mean": (
            f"MultivariateNormal([{AXIS}{', 0' * (size - 1)}], 0.5 ** gaps)",
            "the first mean is off by the error",
        ),
        "Wrong spread": (
            f"MultivariateNormal(0, (1 + {AXIS}) ** 2 * 0.5 ** gaps)",
            "standard deviations of 1 + error, not 1",
        ),
        "Wrong correlation": (
            f"MultivariateNormal(0, (0.5 - {AXIS}) ** gaps)",
            "0.5 − error between neighbours, not 0.5",
        ),
    }
    members = max(_MEMBERS, 4 * size)
    sizes = f"{size} components" + (f", {members} members" if of_ensembles else "")

    def forecasts(laws: dict[str, str]) -> dict[str, Any]:
        if not of_ensembles:
            return {"forecasters": laws}
        # One fixed ensemble for all the cases would add a bias of its own to every test.
        return {
            "latent": {f"{name}_members": f"draws({law}, {members})" for name, law in laws.items()},
            "forecasters": {name: f"VectorEnsemble({name}_members)" for name in laws},
        }

    return {
        label: {
            "title": f"{fault} ({sizes})",
            "replications": _SLOW_REPLICATIONS if is_slow else _REPLICATIONS,
            "n": 100,
            "sweep": {AXIS: [0.1, 0.2, 0.3, 0.4, 0.5]} | ({"r": [0]} if has_threshold else {}),
            "parameters": {"gaps": f"distances(range({size}))"},
            "outcome": truth,
            **forecasts({"ideal": truth, "wrong": rival}),
            "scores": scores(of_ensembles=of_ensembles),
            "analysis": {"kind": "rejection_rates"},
        }
        for label, (rival, fault) in rivals.items()
    }
