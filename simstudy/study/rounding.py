"""Keeps a stored result's numbers if a new run, as on another processor, only rounds otherwise."""

from pathlib import Path

import numpy as np
import pandas as pd

from simstudy.errors import InputError
from simstudy.output.results.overwriting import experiment_of
from simstudy.output.results.result import Result, read
from simstudy.output.results.stored_tables import lacks_samples

_RELATIVE = 2e-5
"""A fit's optimiser magnifies rounding to about this."""
_OF_STANDARD_ERROR = 1e-3
_ZERO = 1e-12
"""What is left of numbers that cancel, relative to the largest of their statistic."""
_NUMBERS = ("value", "mcse")


def with_stored_numbers(result: Result, folder: Path) -> Result:
    """The result, with the folder's table and versions if all that differs is rounding."""
    try:
        stored = read(folder)
    except InputError:
        return result
    has_samples = not lacks_samples(stored.samples, stored.record)
    if not (
        experiment_of(stored.record) == experiment_of(result.record)
        and differ_by_rounding(stored.table, result.table)
        and (not has_samples or differ_by_rounding(stored.samples, result.samples))
    ):
        return result
    record = result.record | {"versions": stored.record["versions"]}
    return Result(stored.table, stored.samples if has_samples else result.samples, record)


def differ_by_rounding(old: pd.DataFrame, new: pd.DataFrame) -> bool:
    """Whether the rows are the same, and no number has moved by more than rounding explains."""
    if len(old) != len(new) or not len(new):
        return len(old) == len(new)
    if set(old.columns) != set(new.columns):
        return False
    sizes = new["value"].abs().replace(np.inf, 0).groupby(new["statistic"])
    largest, typical = (sizes.transform(how).fillna(0).to_numpy() for how in ("max", "median"))
    errors = new["mcse"].to_numpy() if "mcse" in new else np.full(len(new), np.nan)
    # A test statistic near 0 moves as much as the others do.
    of_error = np.where(np.isfinite(errors), _OF_STANDARD_ERROR * errors, _RELATIVE * typical)
    slack = _ZERO * largest + of_error
    for name, column in new.items():
        if column.dtype.kind == "f":
            allowed = slack if name in _NUMBERS else _ZERO
            is_same = np.isclose(
                old[name].astype(float), column, _RELATIVE, allowed, equal_nan=True
            )
        else:
            is_same = old[name].astype(str).to_numpy() == column.astype(str).to_numpy()
        if not is_same.all():
            return False
    return True
