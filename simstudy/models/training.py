"""What the post-processing models share: their checked inputs, and the gaps they leave."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from simstudy.errors import InputError
from simstudy.models.base import Fit, FitError
from simstudy.numerics.arrays import Array, Mask

CASES_PER_COEFFICIENT = 3
NO_MEMBERS = "every ensemble member is missing"


@dataclass(frozen=True)
class Members:
    """Ensemble forecasts, a row a case. Summaries are over the members that are not NaN."""

    values: Array

    @classmethod
    def read(cls, predictors: Mapping[str, Array], like: Self | None = None) -> Self:
        values = predictor(predictors, "members")
        if values.ndim != 2 or values.shape[1] == 0:
            raise InputError(
                f"members needs a row for each case and a column for each member, but has shape "
                f"{values.shape}."
            )
        if like is not None and like.size != values.shape[1]:
            raise InputError(
                f"The training cases have {like.size} members and the cases to forecast "
                f"{values.shape[1]}. Give both the same columns, with NaN for a missing member."
            )
        return cls(values)

    @property
    def size(self) -> int:
        return int(self.values.shape[1])

    @property
    def counts(self) -> Array:
        return np.asarray(np.sum(~np.isnan(self.values), axis=1), dtype=float)

    @property
    def available(self) -> Mask:
        return self.counts > 0

    def _average(self, values: Array) -> Array:
        counts = self.counts
        average: Array = np.nansum(values, axis=1) / np.where(counts > 0, counts, np.nan)
        return average

    def mean(self) -> Array:
        return self._average(self.values)

    def variance(self) -> Array:
        # Taken about a member, so that equal members give exactly zero.
        offsets = self.values - np.fmax.reduce(self.values, axis=1, keepdims=True)
        return self._average((offsets - self._average(offsets)[:, None]) ** 2)

    def median(self) -> Array:
        ordered = np.sort(self.values, axis=1)
        rows = np.arange(len(self.values))
        counts = self.counts.astype(np.intp)
        median: Array = (ordered[rows, (counts - 1) // 2] + ordered[rows, counts // 2]) / 2
        return median

    def filled(self) -> Array:
        """The members, with the mean of the others in place of a missing one."""
        return np.where(np.isnan(self.values), self.mean()[:, None], self.values)


def finite_or_missing(values: Array, name: str) -> Array:
    values = np.asarray(values, dtype=float)
    if np.isinf(values).any():
        raise InputError(f"There is an infinite value in {name}. Mark a missing value as NaN.")
    return values


def predictor(predictors: Mapping[str, Array], name: str) -> Array:
    if name not in predictors:
        raise InputError(
            f"This model needs the predictor '{name}': pass {name}=... with it. "
            f"It was given: {', '.join(predictors) or 'none'}."
        )
    return finite_or_missing(predictors[name], name)


def reaches(outcomes: Array, threshold: float | None) -> Mask:
    """Which outcomes were observed, and are at least the threshold if there is one."""
    return outcomes >= (-np.inf if threshold is None else threshold)


def require_cases(usable: Mask, coefficients: int) -> None:
    needed = CASES_PER_COEFFICIENT * coefficients
    if np.count_nonzero(usable) < needed:
        raise FitError(f"fewer than {needed} usable training cases")


def case_counts(used: Mask, incomplete: Mask) -> dict[str, float]:
    """Diagnostics that say how much of the window a fit rests on."""
    return {"training_cases": float(used.sum()), "incomplete_cases": float(incomplete.sum())}


def fit_with_gaps(
    parameters: Mapping[str, Array],
    gaps: Mapping[int, str],
    diagnostics: Mapping[str, float],
    estimate: Array | None = None,
) -> Fit:
    """A fit whose parameters are NaN in the rows of `gaps`."""
    blanked = {name: np.array(values, dtype=float) for name, values in parameters.items()}
    for values in blanked.values():
        values[list(gaps)] = np.nan
    return Fit(parameters=blanked, diagnostics=diagnostics, estimate=estimate, gaps=gaps)


def gaps_at(rows: Mask, cause: str) -> dict[int, str]:
    return dict.fromkeys(np.flatnonzero(rows).tolist(), cause)
