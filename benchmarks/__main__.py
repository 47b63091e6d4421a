"""Prints a Markdown table for each part, and exits 1 if a required figure is missed."""

import argparse
import os
import sys
from importlib import import_module

PARTS = (
    *("sweep", "kernels", "recursion", "power", "commands", "scaling", "members", "workers"),
    *("hub", "levels", "transformed", "first_run", "matrix"),
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(PARTS)}; all by default")
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"there is no part '{min(unknown)}'. Choose from {', '.join(PARTS)}.")
    # These are read when NumPy and Numba are imported.
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    print(import_module("benchmarks.measuring").machine(), flush=True)
    misses = []
    for part in parts:
        report = import_module(f"benchmarks.{part}").measure()
        print(f"\n{report.markdown()}", flush=True)
        misses += report.misses
    for miss in misses:
        print(f"Missed: {miss}", file=sys.stderr)
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
