"""Prints the `recorded` state of an experiment's tables, with its allowance, from several seeds."""

import argparse
import math
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy import stats

import simstudy
from simstudy.output.verdicts import findings, printed_values

COVERAGE = 0.995


def allowance(values: np.ndarray) -> float:
    """How far from their mean another seed's value may lie, on one side."""
    count = len(values)
    return stats.t.ppf(COVERAGE, count - 1) * values.std(ddof=1) * math.sqrt(1 + 1 / count)


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.recorded_states", description=__doc__
    )
    parser.add_argument("experiment")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    states = defaultdict(list)
    for seed in range(1, options.seeds + 1):
        folder = Path("results/runs/seeds", options.experiment, str(seed))
        result = simstudy.run(
            options.experiment,
            [f"seed={seed}"],
            out=folder,
            data=options.data,
            workers=options.workers,
        )
        for finding in findings.judge(result):
            if finding.item.table and finding.item.table.recorded:
                states[finding.name].append(printed_values.state_of(finding.cells))
    for name, found in states.items():
        within, rms = np.transpose(found)
        # A count that did not vary over a few seeds may still lose a value.
        spare = max(math.ceil(allowance(within)), 1)
        print(f"{name}: within {within.astype(int).tolist()}, rms {np.round(rms, 5).tolist()}")
        print(
            f"  recorded: {{within: {round(within.mean())}, rms: {rms.mean():.3g}, "
            f"allowance: {{within: {spare}, rms: {allowance(rms):.2g}}}}}"
        )


if __name__ == "__main__":
    main()
