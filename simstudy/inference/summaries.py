"""Sums that merge from block to block, and the estimates and standard errors that follow.

Every estimate is a ratio Σa/Σb over replications: b counts a replication's cases, and a adds up
their values. Squares are kept about the ratio, so a large mean costs no accuracy.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from simstudy.arrays import Array
from simstudy.inference.long_run import Series

Kind = Literal["mean", "share", "spread", "count", "exact", "kept"]

REPLICATIONS, B, A, AA, AB, BB, WITHIN, SHARED = range(FIELDS := 8)
_ORDER = ("replications", "b", "a", "aa", "ab", "bb", "within", "shared")
ENOUGH_REPLICATIONS = 30
"""From here on, the standard error of a mean over cases comes from the replications' spread."""
ENOUGH_IF_DEPENDENT = 8
"""The same, for cases that may depend on each other."""


@dataclass(frozen=True)
class Summary:
    """`fields` has FIELDS on its last axis, after an axis for positions if there are any."""

    kind: Kind
    fields: Array


def _stack(**sums: Any) -> Array:
    fields = np.zeros((*np.broadcast(*sums.values()).shape, FIELDS))
    for name, value in sums.items():
        fields[..., _ORDER.index(name)] = value
    return fields


def _ratio(fields: Array) -> Array:
    with np.errstate(all="ignore"):
        return fields[..., A] / fields[..., B]


def ratio(a: ArrayLike, b: ArrayLike = 1.0, within: ArrayLike | None = None) -> Summary:
    """Σa/Σb, with replications on the first axis and positions, if any, on the second.

    `within` is the cases' own sum of squares about that ratio. It gives a standard error where
    there are few replications.
    """
    tops, bottoms = np.broadcast_arrays(np.asarray(a, dtype=float), np.asarray(b, dtype=float))
    with np.errstate(all="ignore"):
        top, bottom = tops.sum(0), bottoms.sum(0)
        residuals = tops - np.where(bottom > 0, top / bottom, 0) * bottoms
        squares = (residuals**2).sum(0)
        if within is None:
            within = np.where((bottoms <= 1).all(0), squares, np.nan)
        return Summary(
            "mean",
            _stack(
                replications=len(tops),
                b=bottom,
                a=top,
                aa=squares,
                ab=(residuals * bottoms).sum(0),
                bb=(bottoms**2).sum(0),
                within=within,
            ),
        )


def mean(values: ArrayLike) -> Summary:
    """The mean of one value a replication. Masked values are left out: report them as gaps."""
    present = ~np.ma.getmaskarray(np.asanyarray(values))
    return ratio(np.where(present, values, 0.0), present)


def spread(values: ArrayLike) -> Summary:
    """The standard deviation of one value a replication."""
    return Summary("spread", mean(values).fields)


def pooled(values: Array, series: Series | None = None) -> Summary:
    """The mean over all the cases, of shape (replications, n), that are not masked.

    In a `series`, the standard error allows for dependence between neighbouring cases.
    """
    kept = np.ma.filled(values, 0.0)
    with np.errstate(all="ignore"):
        totals = kept.sum(1)
        counts = (
            np.ma.count(values, 1)
            if np.ma.isMaskedArray(values)
            else np.full(len(kept), kept.shape[1])
        )
        deviations = kept - totals.sum() / max(counts.sum(), 1)
        if np.ma.isMaskedArray(values):
            deviations[np.ma.getmaskarray(values)] = 0
        squares = np.einsum("ij,ij->", deviations, deviations)
        if series:
            sizes = series.sums(~np.ma.getmaskarray(values))
            squares = series.squares(series.sums(deviations), sizes, squares)
        return ratio(totals, counts, squares)


def by_totals(totals: Array, n: int) -> Summary:
    """`pooled` for each row of `totals`, the sums of n cases in each of enough replications."""
    count, top = totals.shape[1], totals.sum(1)
    residuals = totals - top[:, np.newaxis] / count
    sums = {"a": top, "aa": (residuals**2).sum(1), "within": np.nan}
    return Summary(
        "mean", _stack(replications=count, b=count * n, bb=count * float(n) ** 2, **sums)
    )


def frequencies(
    counts: ArrayLike, totals: ArrayLike, widths: ArrayLike = 1.0, series: Series | None = None
) -> Summary:
    """A histogram's density, from counts (replications, bins) out of `totals` (replications).

    In a `series`, both have its stretches as their second axis.
    """
    hits, cases = np.asarray(counts, dtype=float), np.asarray(totals, dtype=float)
    found, width = hits.reshape(-1, hits.shape[-1]).sum(0), np.asarray(widths, dtype=float)
    shares = found / max(cases.sum(), 1)
    squares = found * (1 - shares)
    if series:
        deviations = np.moveaxis(hits - shares * cases[..., np.newaxis], -1, 0)
        squares = np.array(
            [
                series.squares(own, cases, each)
                for own, each in zip(deviations, squares, strict=True)
            ]
        )
        hits, cases = hits.sum(1), cases.sum(1)
    return ratio(hits / width, cases[:, np.newaxis], squares / width**2)


def share(hits: ArrayLike, replications: int, shared_error: ArrayLike = 0.0) -> Summary:
    """The share of replications that `hits` counts.

    `shared_error` is a further standard error that all blocks have in common, times their size.
    """
    fields = _stack(replications=replications, b=replications, a=hits, shared=shared_error)
    return Summary("share", fields)


def count(number: ArrayLike) -> Summary:
    """A count that adds up over the blocks."""
    return Summary("count", _stack(b=1.0, a=number))


def exact(values: ArrayLike, error: ArrayLike = 0.0) -> Summary:
    """Values that are the same in every block, with their own standard error if they have one."""
    return Summary("exact", _stack(b=1.0, a=values, shared=error))


def kept(values: ArrayLike) -> Summary:
    """Single draws, as for a scatter plot. They go to `samples.csv`, not to the table."""
    return Summary("kept", _stack(b=1.0, a=values))


def merge(first: Array, second: Array) -> Array:
    """The fields of two sets of replications taken together."""
    with np.errstate(all="ignore"):
        total = first + second
        centre = _ratio(total)
        for part in (first, second):
            shift = np.where(part[..., B] > 0, _ratio(part) - centre, 0.0)
            total[..., AA] += shift * (2 * part[..., AB] + shift * part[..., BB])
            total[..., AB] += shift * part[..., BB]
            total[..., WITHIN] += shift**2 * part[..., B]
    return total


def estimate(kind: Kind, fields: Array, *, is_independent: bool = True) -> tuple[Array, Array]:
    """The values and their Monte Carlo standard errors."""
    value, cases, replications = _ratio(fields), fields[..., B], fields[..., REPLICATIONS]
    with np.errstate(all="ignore"):
        shared = fields[..., SHARED] / cases
        if kind == "count":
            return fields[..., A], np.zeros_like(value)
        if kind in ("exact", "kept"):
            return value, shared
        if kind == "share":
            return value, np.sqrt(value * (1 - value) / cases + shared**2)
        if kind == "spread":
            deviation = np.sqrt(fields[..., AA] / (cases - 1))
            return deviation, deviation / np.sqrt(2 * (cases - 1))
        between = (
            np.sqrt(np.maximum(fields[..., AA], 0) * replications / (replications - 1)) / cases
        )
        by_case = np.sqrt(fields[..., WITHIN] / (cases * (cases - 1)))
        few = (replications < ENOUGH_REPLICATIONS) & ~np.isnan(by_case)
        error = np.where(few | (replications < 2), by_case, between)
        if not is_independent:
            larger = np.where(replications < 2, by_case, np.fmax(by_case, between))
            error = np.where(replications < ENOUGH_IF_DEPENDENT, larger, between)
        return value, np.where(np.isfinite(value) & (cases > 1), error, np.nan)


def uncertainty(kind: Kind, fields: Array) -> Array:
    """The error that a stopping rule goes by: a share of 0 in few trials is not yet precise."""
    value, error = estimate(kind, fields)
    if kind == "share":
        adjusted = (fields[..., A] + 2) / (fields[..., B] + 4)
        return np.maximum(error, np.sqrt(adjusted * (1 - adjusted) / (fields[..., B] + 4)))
    if kind in ("mean", "spread"):
        return np.where(np.isinf(value), 0.0, np.nan_to_num(error, nan=np.inf))
    return np.zeros_like(value)
